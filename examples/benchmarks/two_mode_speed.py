"""The latent block model beside a one-mode fit, and beside scikit-learn's biclustering.

python examples/benchmarks/two_mode_speed.py
"""

import warnings
from functools import partial

import numpy as np
import sklearn
from _tools import in_own_process, peak_megabytes, timed
from sklearn.cluster import SpectralBiclustering, SpectralCoclustering
from sklearn.metrics import adjusted_rand_score

from sknetmodels import Network, StochasticBlockModel
from sknetmodels.datasets import make_blockmodel

N_SEEDS = 3


def planted(
    shape: tuple[int, ...], pattern: np.ndarray, n_ties: int, seed: int, uneven: bool = False
) -> Network:
    """Draw equal blocks in one mode or two, with about so many ties, and shuffle each mode."""
    rng, is_two_mode = np.random.default_rng(seed), len(shape) == 2
    sizes = [[size // count] * count for size, count in zip(shape, pattern.shape, strict=False)]
    n_pairs = shape[0] * shape[-1] / (1 if is_two_mode else 2)
    network = make_blockmodel(
        sizes if is_two_mode else sizes[0],
        pattern / pattern.mean() * n_ties / n_pairs,
        two_mode=is_two_mode,
        propensities=rng.gamma(3, 1 / 3, sum(shape)) if uneven else None,
        random_state=rng,
    )
    order = np.lexsort((rng.random(sum(shape)), network.modes))
    return network[np.ix_(order, order)]


def diagonal(n_blocks: int, inside: float) -> np.ndarray:
    return np.where(np.eye(n_blocks), inside, (1 - inside) / (n_blocks - 1))


def agreement(network: Network, *labels: np.ndarray) -> float:
    """Return the adjusted Rand index, as a mean over the modes."""
    truth = (network.node_data["block"][network.modes == mode] for mode in (1, 2))
    return float(np.mean(list(map(adjusted_rand_score, truth, labels))))


def large_fit(shape: tuple[int, ...], corrected: bool, seed: int) -> tuple[float, float, float]:
    model = StochasticBlockModel(10, degree_corrected=corrected, random_state=seed)
    model.fit(planted(tuple(size // 100 for size in shape), diagonal(10, 0.7), 10_000, seed))
    network = planted(shape, diagonal(10, 0.7), 1_000_000, seed)
    seconds = timed(partial(model.fit, network))[1]
    labels = (model.labels_[network.modes == mode] for mode in np.unique(network.modes))
    return seconds, peak_megabytes(), agreement(network, *labels)


def beside_one_mode() -> None:
    print("A million ties, and 10 blocks in each mode: seconds, MB, adjusted Rand index")
    for corrected in (True, False):
        two, one = np.swapaxes(
            [
                [
                    in_own_process(large_fit, x, corrected, seed)
                    for x in ((100_000, 20_000), (120_000,))
                ]
                for seed in range(N_SEEDS)
            ],
            0,
            1,
        )
        ratios = two[:, 0] / one[:, 0]
        print(
            f"degree_corrected={corrected}: 100,000 by 20,000 {np.median(two, axis=0).round(3)}, "
            f"120,000 in one mode {np.median(one, axis=0).round(3)}; time ratio "
            f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
        )


def beside_biclustering() -> None:
    print(
        f"4,000 by 1,000, beside scikit-learn {sklearn.__version__}: adjusted Rand index, seconds"
    )
    checkerboard = np.array([[6, 1, 1, 3], [1, 6, 1, 3], [3, 1, 6, 1], [1, 3, 3, 6], [6, 6, 1, 1]])
    cases = {
        "plain diagonal": (diagonal(5, 0.7), 40_000, False),
        "faint diagonal": (diagonal(5, 0.45), 40_000, False),
        "fainter diagonal": (diagonal(5, 0.41), 40_000, False),
        "diagonal, uneven degrees": (diagonal(5, 0.6), 40_000, True),
        "checkerboard": (checkerboard, 80_000, False),
    }
    for name, (pattern, n_ties, uneven) in cases.items():
        runs: dict[str, list[tuple[float, float]]] = {}
        for seed in range(N_SEEDS):
            network = planted((4000, 1000), pattern, n_ties, seed, uneven)
            # The peers divide by the degrees, so isolates are left out for all.
            tied = np.flatnonzero(network.adjacency.sum(axis=1))
            network = network[np.ix_(tied, tied)]
            for model, X in (
                (StochasticBlockModel(pattern.shape, degree_corrected=True), network),
                (SpectralBiclustering(pattern.shape), network.biadjacency),
                (SpectralCoclustering(max(pattern.shape)), network.biadjacency),
            ):
                seconds = timed(partial(model.set_params(random_state=seed).fit, X))[1]
                score = agreement(network, model.row_labels_, model.column_labels_)
                runs.setdefault(type(model).__name__, []).append((score, seconds))
        print(name, {kind: np.median(x, axis=0).round(3).tolist() for kind, x in runs.items()})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    beside_biclustering()
    beside_one_mode()
