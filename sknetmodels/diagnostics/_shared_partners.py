"""The partners that two nodes of one mode share, counted without a number for each pair."""

from __future__ import annotations

import numpy as np

from .._utils import Array, as_positions, compiled
from ..network import Network


def count_pairs(network: Network, mode: int) -> Array:
    """Return how many pairs within a mode share no partner, one, and so on up to all."""
    members, ties = np.flatnonzero(network.modes == mode), network.adjacency
    counts = np.zeros(network.shape[0] - len(members) + 1, dtype=np.int64)
    _count_sharing(*as_positions(ties.indptr, ties.indices), members.astype(np.int64), counts)
    counts[0] = len(members) * (len(members) - 1) // 2 - counts.sum()
    return counts


def count_four_cycles(network: Network) -> float:
    """Either mode's pairs give the count, at a cost of the other's squared degrees."""
    squares = np.diff(network.adjacency.indptr).astype(float) ** 2
    costs = np.bincount(network.modes, squares, minlength=3)
    counts = count_pairs(network, 1 if costs[2] <= costs[1] else 2)
    shared = np.arange(len(counts), dtype=float)
    return float(counts @ (shared * (shared - 1) / 2))


@compiled
def _count_sharing(starts: Array, targets: Array, members: Array, counts: Array) -> None:
    shared, met = np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int64)
    for node in members:
        n_met = 0
        for partner in targets[starts[node] : starts[node + 1]]:
            for other in targets[starts[partner] : starts[partner + 1]]:
                if other > node:
                    if shared[other] == 0:
                        met[n_met] = other
                        n_met += 1
                    shared[other] += 1
        for other in met[:n_met]:
            counts[shared[other]] += 1
            shared[other] = 0
