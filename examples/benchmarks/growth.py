"""Time and memory of every estimator at a usual size and at ten times that, with a plot.

    python examples/benchmarks/growth.py

Networks are directed, with four planted blocks, uneven degrees and ten ties a node. Memory is the
whole process's. The plot goes to growth.png, if matplotlib is installed.
"""

import importlib.util
import warnings
from functools import partial
from typing import Any

import numpy as np
from _tools import in_own_process, peak_megabytes, timed
from sklearn.base import clone

import sknetmodels as sn
from sknetmodels.datasets import make_blockmodel

# The estimator, its usual size, and whether its ties are counts.
CASES = {
    "ErdosRenyi": (sn.ErdosRenyi(), 10_000, False),
    "StochasticBlockModel": (sn.StochasticBlockModel(4), 10_000, False),
    "Degree-corrected": (sn.StochasticBlockModel(4, degree_corrected=True), 10_000, False),
    "SenderBlockModel": (sn.SenderBlockModel(4), 1000, False),
    "ReceiverBlockModel": (sn.ReceiverBlockModel(4), 1000, False),
    "MixedMembershipBlockModel": (sn.MixedMembershipBlockModel(4), 1000, False),
    "CovariateBlockModel": (sn.CovariateBlockModel(4), 200, False),
    "ArcStrengthBlockModel": (sn.ArcStrengthBlockModel(4), 100, True),
    "P1Model": (sn.P1Model(), 10_000, False),
    "QuasiIndependence": (sn.QuasiIndependence(), 10_000, True),
    "P2Model": (sn.P2Model(), 32, False),
    "NetworkGLM": (sn.NetworkGLM(), 24, False),
    "NetworkGLM, map": (sn.NetworkGLM(method="map"), 100, False),
    "LatentSpaceModel, map": (sn.LatentSpaceModel(method="map"), 100, False),
    "LatentFactorModel, map": (sn.LatentFactorModel(method="map"), 48, False),
    "ERGM": (sn.ERGM("edges + mutual + nodematch('block') + gwesp(0.25, fixed=TRUE)"), 200, False),
    "ValuedERGM": (sn.ValuedERGM("sum + nonzero + transitiveweights"), 40, True),
}


def draw(n_nodes: int, counts: bool) -> sn.Network:
    theta = np.random.default_rng(0).gamma(8, 1 / 8, (2, n_nodes))
    settings = {"family": "poisson" if counts else "bernoulli", "propensities": theta}
    rates = (4 + 24 * np.eye(4)) / n_nodes
    return make_blockmodel([n_nodes // 4] * 4, rates, directed=True, random_state=0, **settings)


def measure(name: str, network: sn.Network) -> tuple[float, float, bool]:
    model, _, counts = CASES[name]
    model.set_params(random_state=0)
    warnings.simplefilter("ignore")  # convergence is reported
    quick = {"n_draws": 10, "effective_size": 30, "n_init": 1, "prior_strength": 1}
    quick = {key: value for key, value in quick.items() if key in model.get_params()}
    clone(model).set_params(**quick).fit(draw(24, counts))  # to compile
    _, seconds = timed(partial(model.fit, network))
    return seconds, peak_megabytes(), bool(model.converged_)


def plot(results: dict[str, Any]) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    for k, (name, (sizes, seconds, megabytes)) in enumerate(results.items()):
        style = {"color": f"C{k}", "marker": "o" if k < 10 else "s", "ls": "-" if k < 10 else "--"}
        axes[0].loglog(sizes, seconds, label=name, **style)
        axes[1].semilogx(sizes, megabytes, **style)
    axes[0].set(xlabel="Nodes", ylabel="Seconds to fit")
    axes[1].set(xlabel="Nodes", ylabel="Peak memory of the process, MB")
    figure.legend(loc="outside right upper", fontsize=8, frameon=False)
    figure.savefig("growth.png", dpi=90)


if __name__ == "__main__":
    results = {}
    for name, (_, usual, counts) in CASES.items():
        sizes = usual, 10 * usual
        runs = [in_own_process(measure, name, draw(n_nodes, counts)) for n_nodes in sizes]
        seconds, megabytes, converged = zip(*runs, strict=True)
        results[name] = sizes, seconds, megabytes
        print(
            f"{name}: {sizes[0]:,} and {sizes[1]:,} nodes, "
            f"{seconds[0]:.2g} and {seconds[1]:.3g} s, "
            f"{megabytes[0]:.0f} and {megabytes[1]:.0f} MB; converged: {converged}",
            flush=True,
        )
    if importlib.util.find_spec("matplotlib"):
        plot(results)
