"""The degree-corrected blockmodel beside graph-tool and graspologic, on one thread each.

    python examples/benchmarks/blockmodel_speed.py [folder of networks]

A peer runs in the Python named by GRAPH_TOOL_PYTHON or GRASPOLOGIC_PYTHON, or else in this one or
the system's. What is absent is skipped.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _tools import load, planted, python_with, run_peer, timed
from scipy import sparse
from sklearn.metrics import normalized_mutual_info_score

from sknetmodels import StochasticBlockModel

N_BLOCKS = {"football": 12, "polblogs": 2, "email_eu_core": 42, "cora": 7, "pubmed": 3}
N_SEEDS = 5


def symmetrised(name: str) -> sparse.csr_array | None:
    if (arcs := load(name, directed=True)) is None:
        return None
    ties = (arcs.adjacency + arcs.adjacency.T > 0) * 1.0
    if name != "polblogs":
        return ties
    components = sparse.csgraph.connected_components(ties)[1]
    largest = np.flatnonzero(components == np.bincount(components).argmax())
    return ties[largest][:, largest]


def quality(ties: sparse.csr_array, labels: Any) -> float:
    """Return ½ Σ m_rs log(m_rs M / (k_r k_s)), Karrer and Newman's objective."""
    blocks = np.equal.outer(labels, np.unique(labels)) * 1.0
    ends = blocks.T @ (ties @ blocks)
    expected = np.outer(ends.sum(axis=0), ends.sum(axis=0)) / ends.sum()
    return (ends[ends > 0] * np.log(ends[ends > 0] / expected[ends > 0])).sum() / 2


def ours(ties: sparse.csr_array, n_blocks: Any, seed: int) -> np.ndarray:
    model = StochasticBlockModel(n_blocks, degree_corrected=True, random_state=seed)
    return model.fit_predict(ties)


def theirs(peer: str, ties: sparse.csr_array, n_blocks: Any, n_seeds: int) -> list[Any]:
    if python_with(peer) is None:
        return []
    with tempfile.TemporaryDirectory() as folder:
        sparse.save_npz(file := f"{folder}/ties.npz", sparse.csr_matrix(ties))
        return run_peer(peer, "_blockmodel_peers.py", peer, file, n_blocks, n_seeds)


def compare(
    title: str,
    ties: sparse.csr_array,
    n_blocks: Any,
    merit: Callable[[Any], float],
    peer: str = "graph_tool",
    n_peer_seeds: int = N_SEEDS,
) -> None:
    def describe(runs: list[Any]) -> tuple[str, float]:
        merits, seconds = [merit(z) for z, _ in runs], np.median([took for _, took in runs])
        counts = sorted({len(set(z)) for z, _ in runs})
        quality = f"quality {np.median(merits):.5g} (worst {min(merits):.5g})"
        return f"{seconds:.2f} s, {quality}, {counts} blocks", seconds

    own, seconds = describe([timed(partial(ours, ties, n_blocks, s)) for s in range(N_SEEDS)])
    if runs := theirs(peer, ties, n_blocks, n_peer_seeds):
        other, their_seconds = describe(runs)
        print(f"{title}: ours {own}; {peer} {other}; {their_seconds / seconds:.1f}x", flush=True)
    else:
        print(f"{title}: ours {own}; {peer} is not installed, and is skipped", flush=True)


if __name__ == "__main__":
    ours(planted(1000)[0], 10, 0)  # to compile
    for name, n_blocks in N_BLOCKS.items():
        if (ties := symmetrised(name)) is not None:
            compare(name, ties, n_blocks, partial(quality, ties))
    for n_nodes, inside, n_blocks, peer, n_peer_seeds in [
        (2000, 0.7, 10, "graspologic", N_SEEDS),
        *(
            (10_000, share, count, "graph_tool", 1)
            for share in (0.7, 0.4)
            for count in (10, "auto")
        ),
    ]:
        ties, blocks = planted(n_nodes, inside)
        title = f"{n_nodes:,} planted, {inside:.0%} inside, {n_blocks}"
        recovery = partial(normalized_mutual_info_score, blocks)
        compare(title, ties, n_blocks, recovery, peer, n_peer_seeds)
