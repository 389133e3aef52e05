"""The samplers of network GLMs beside amen and NumPyro, on one thread.

    python examples/benchmarks/glm_speed.py [folder of networks]

amen is not run here. Its figure is from amen 1.4.5 on a similar machine. NumPyro runs in the Python
named by NUMPYRO_PYTHON, or else in this one or the system's, and is skipped if absent.
"""

import tempfile
from functools import partial
from typing import Any

import numpy as np
from _tools import load, python_with, run_peer, timed

from sknetmodels import LatentSpaceModel, Network, NetworkGLM
from sknetmodels._inference import diagnose

AMEN_DRAWS, AMEN_SECONDS = 41, 73


def fits(model: Any, network: Network) -> Any:
    """Yield the fit and its seconds for each of three seeds, after one that compiles."""
    model.set_params(random_state=0).fit(network)
    return (timed(partial(model.set_params(random_state=s).fit, network)) for s in range(3))


def beside_amen(lawyers: Network) -> None:
    glm = NetworkGLM(covariates="nodematch('office') + nodematch('status')")
    for model, seconds in fits(glm, lawyers):
        least = model.summary()["effective_size"].min()
        print(
            f"friendship: a smallest effective size of {least:.0f} in {seconds:.1f} s, "
            f"{least / seconds / (AMEN_DRAWS / AMEN_SECONDS):.0f} times amen's rate "
            f"({AMEN_DRAWS} in {AMEN_SECONDS} s, not run beside it)"
        )


def rates(positions: np.ndarray, seconds: float) -> str:
    """Describe the effective draws a second of the distances, from [chain, draw, node, axis]."""
    rows, columns = np.triu_indices(positions.shape[2], 1)
    distances = np.linalg.norm(positions[:, :, rows] - positions[:, :, columns], axis=-1)
    sizes = diagnose(distances)[1] / seconds
    return (
        f"{seconds:.1f} s, mean distance {distances.mean():.2f}, effective draws a second: median "
        f"{np.median(sizes):.0f}, 10% point {np.quantile(sizes, 0.1):.0f}, least {sizes.min():.1f}"
    )


def beside_nuts(lawyers: Network) -> None:
    for seed, (model, seconds) in enumerate(fits(LatentSpaceModel(2), lawyers)):
        print(f"advice, ours: {rates(model.draws_['positions'], seconds)}")
        if python_with("numpyro") is None:
            print("NumPyro is not installed, and is skipped")
            continue
        with tempfile.TemporaryDirectory() as folder:
            np.save(ties := f"{folder}/ties.npy", lawyers.to_numpy())
            version, seconds = run_peer("numpyro", "_nuts_peer.py", ties, seed, f"{folder}/z.npy")
            print(f"advice, NumPyro {version}: {rates(np.load(f'{folder}/z.npy'), seconds)}")


if __name__ == "__main__":
    for relation, compare in (("friendship", beside_amen), ("advice", beside_nuts)):
        if (lawyers := load(f"lazega_law/{relation}", directed=True)) is not None:
            compare(lawyers)
