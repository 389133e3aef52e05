"""Fit one network with a peer, in the peer's own Python.

    python _blockmodel_peers.py PEER TIES.npz N_BLOCKS N_SEEDS

It prints, as JSON, the labels and seconds of each seed. N_BLOCKS may be "auto".
"""

import json
import sys
import time

import numpy as np
from scipy import sparse


def seeded_graph(ties: sparse.csr_matrix, seed: int) -> object:
    """Return graph-tool's graph, and leave that library seeded and on one thread."""
    import graph_tool as gt

    gt.openmp_set_num_threads(1)
    gt.seed_rng(seed + 1)
    np.random.seed(seed)  # noqa: NPY002 (the peer draws from it)
    graph = gt.Graph(directed=False)
    graph.add_vertex(ties.shape[0])
    graph.add_edge_list(np.transpose(sparse.triu(ties).nonzero()))
    return graph


def graph_tool(ties: sparse.csr_matrix, n_blocks: str, seed: int) -> tuple[list, float]:
    from graph_tool.all import minimize_blockmodel_dl

    graph = seeded_graph(ties, seed)
    counts = {} if n_blocks == "auto" else {"B_min": int(n_blocks), "B_max": int(n_blocks)}
    start = time.perf_counter()
    state = minimize_blockmodel_dl(graph, multilevel_mcmc_args=counts)
    return state.get_blocks().a.tolist(), time.perf_counter() - start


def graspologic(ties: sparse.csr_matrix, n_blocks: str, seed: int) -> tuple[list, float]:
    from graspologic.models import DCSBMEstimator

    counts = {"min_comm": int(n_blocks), "max_comm": int(n_blocks)}
    model = DCSBMEstimator(directed=False, cluster_kws={"random_state": seed}, **counts)
    dense, start = ties.toarray(), time.perf_counter()
    return model.fit(dense).vertex_assignments_.tolist(), time.perf_counter() - start


if __name__ == "__main__":
    peer, file, n_blocks, n_seeds = sys.argv[1:]
    fit, ties = {"graph_tool": graph_tool, "graspologic": graspologic}[peer], sparse.load_npz(file)
    print(json.dumps([fit(ties, n_blocks, seed) for seed in range(int(n_seeds))]))
