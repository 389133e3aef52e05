"""Partition quality and time of the degree-corrected blockmodel, beside spectral clustering.

    python examples/benchmarks/blockmodel_quality.py [folder of networks]

Each network in the folder is a sub-folder with nodes.csv and edges.csv. Those that are absent are
skipped. Planted networks then show how the cost grows with the size.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.cluster import SpectralClustering
from sklearn.metrics import normalized_mutual_info_score
from threadpoolctl import threadpool_limits

from sknetmodels import Network, StochasticBlockModel
from sknetmodels.datasets import make_blockmodel

# The number of blocks, and the median quality that graph-tool 2.45 reaches with that many.
NETWORKS = {
    "football": (12, 739.8),
    "polblogs": (2, 7204.6),
    "email_eu_core": (42, 15103.6),
    "cora": (7, 7451.9),
    "pubmed": (3, 36204.8),
}
SEEDS = range(5)


def read_symmetrised(folder: Path) -> sparse.csr_array:
    nodes = pd.read_csv(folder / "nodes.csv").set_index("node")
    arcs = Network.from_edgelist(pd.read_csv(folder / "edges.csv"), directed=True, node_data=nodes)
    ties = (arcs.adjacency + arcs.adjacency.T > 0) * 1.0
    if folder.name != "polblogs":
        return ties
    components = sparse.csgraph.connected_components(ties)[1]
    largest = np.flatnonzero(components == np.bincount(components).argmax())
    return ties[largest][:, largest]


def quality(ties: sparse.csr_array, labels: np.ndarray) -> float:
    """Return ½ Σ m_rs log(m_rs M / (k_r k_s)), Karrer and Newman's objective."""
    blocks = np.eye(labels.max() + 1)[labels]
    ends = blocks.T @ (ties @ blocks)
    expected = np.outer(ends.sum(axis=0), ends.sum(axis=0)) / ends.sum()
    return (ends[ends > 0] * np.log(ends[ends > 0] / expected[ends > 0])).sum() / 2


def ours(ties: sparse.csr_array, n_blocks: int, seed: int) -> np.ndarray:
    return StochasticBlockModel(n_blocks, degree_corrected=True, random_state=seed).fit_predict(
        ties
    )


def spectral(ties: sparse.csr_array, n_blocks: int, seed: int) -> np.ndarray:
    model = SpectralClustering(
        n_blocks, affinity="precomputed", eigen_solver="lobpcg", random_state=seed
    )
    with warnings.catch_warnings(action="ignore"):
        return model.fit_predict(ties)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def real_networks(folder: Path) -> None:
    print("Quality over graph-tool's, and time over spectral clustering's")
    for name, (n_blocks, peer) in NETWORKS.items():
        if not (folder / name).is_dir():
            print(f"{name}: skipped, not in {folder}")
            continue
        ties, runs = read_symmetrised(folder / name), {}
        for method in (ours, spectral):
            results = [timed(partial(method, ties, n_blocks, seed)) for seed in SEEDS]
            runs[method] = np.array([(quality(ties, z) / peer, took) for z, took in results])
        (median, seconds), (their_median, their_seconds) = (np.median(x, 0) for x in runs.values())
        print(
            f"{name:14} ours {median:.3f} (worst {runs[ours][:, 0].min():.3f}), "
            f"spectral {their_median:.3f}; {seconds:.1f} s, {seconds / their_seconds:.0f}x"
        )


def planted_networks() -> None:
    print("\n10 planted blocks, mean degree 20, 70% of ties inside blocks")
    for n_nodes in (10_000, 100_000):
        means = (6 / 0.9 + (140 - 6 / 0.9) * np.eye(10)) / n_nodes
        network = make_blockmodel([n_nodes // 10] * 10, means, random_state=0)
        ties = network.adjacency.copy()
        labels, seconds = timed(partial(ours, ties, 10, 0))
        _, their_seconds = timed(partial(spectral, ties, 10, 0))
        tracemalloc.start()
        ours(ties, 10, 0)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        recovery = normalized_mutual_info_score(network.node_data["block"], labels)
        print(
            f"{n_nodes:7,} nodes: NMI {recovery:.3f}; {seconds:.1f} s, "
            f"{seconds / their_seconds:.0f}x spectral clustering; {megabytes:.0f} MB"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        ours(make_blockmodel([20, 20], 0.1 + 0.5 * np.eye(2)).adjacency, 2, 0)  # compile
        real_networks(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data"))
        planted_networks()
