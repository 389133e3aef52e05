"""Fit graph-tool's nested blockmodel, in its own Python.

    python _nested_peer.py TIES.npz N_SEEDS [N_DRAWS]

It prints, as JSON, each seed's description length, seconds and hierarchy; or with N_DRAWS, so many
hierarchies from the posterior.
"""

import json
import sys
import time

import numpy as np
from _blockmodel_peers import seeded_graph
from graph_tool.all import minimize_nested_blockmodel_dl
from scipy import sparse

N_WARM_SWEEPS, N_SWEEPS = 1000, 100  # before the draws, and between two


def of_nodes(state: object) -> list[list[int]]:
    levels = [np.asarray(state.get_bs()[0])]
    for labels in state.get_bs()[1:]:
        levels.append(np.asarray(labels)[levels[-1]])
    return [np.unique(labels, return_inverse=True)[1].tolist() for labels in levels]


def fit(ties: sparse.csr_matrix, seed: int, n_draws: int) -> object:
    graph = seeded_graph(ties, seed)
    start = time.process_time()
    state = minimize_nested_blockmodel_dl(graph)
    if not n_draws:
        return state.entropy(), time.process_time() - start, of_nodes(state)
    draws = []
    for n_sweeps in [N_WARM_SWEEPS] + [N_SWEEPS] * (n_draws - 1):
        for _ in range(n_sweeps // 10):
            state.multiflip_mcmc_sweep(niter=10)
        draws.append(of_nodes(state))
    return draws, time.process_time() - start


if __name__ == "__main__":
    file, n_seeds, n_draws = (*sys.argv[1:], 0)[:3]
    ties = sparse.load_npz(file)
    print(json.dumps([fit(ties, seed, int(n_draws)) for seed in range(int(n_seeds))]))
