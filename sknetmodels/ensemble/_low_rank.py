"""A low-rank reconstruction of the ties, in which an unobserved one is not a zero.

It is the product of the ends' degrees, and the leading singular vectors of what that leaves in the
observed cells. They come from a subspace iteration (Halko, Martinsson and Tropp 2011).
"""

from __future__ import annotations

import numpy as np

from .._utils import Array
from ..network import Network
from ._neighbourhoods import relative_rates

RANKS = 4, 16
_N_SPARE, _N_ROUNDS, _MOST_EXACT = 8, 4, 200


def factorise(network: Network) -> Array:
    """Return [side, node, 1 + rank]. The reconstruction is the product of the two sides."""
    ties, mask = network._binarized().adjacency, network._mask
    size, reverse = ties.shape[0], mask.transpose() if network.directed else mask
    rates, density = relative_rates(network)
    sending, receiving = np.sqrt(density) * rates[..., None]

    def times(x: Array) -> Array:
        return ties @ x - sending * (mask @ (receiving * x))

    def transposed_times(x: Array) -> Array:
        return ties.T @ x - receiving * (reverse @ (sending * x))

    # Two modes hold each singular value twice.
    rank, basis = RANKS[-1] * (2 if network.mode_sizes else 1), np.eye(min(size, _MOST_EXACT))
    if size > _MOST_EXACT:
        basis = np.random.default_rng(0).standard_normal((size, rank + _N_SPARE))
        for _ in range(_N_ROUNDS):
            basis = np.linalg.qr(times(transposed_times(basis)))[0]
    right, values, turn = np.linalg.svd(transposed_times(basis), full_matrices=False)
    left = basis @ turn[:rank].T * values[:rank] * network._possible.count() / max(mask.count(), 1)
    sides = np.hstack([sending, left]), np.hstack([receiving, right[:, :rank]])
    return np.array(sides, dtype=np.float32)


def reconstruct(factors: Array, two_mode: bool, rows: Array, columns: Array) -> dict[str, Array]:
    terms = factors[0, rows] * factors[1, columns]
    return {f"low_rank.{k}": terms[:, : 1 + k * (1 + two_mode)].sum(axis=1) for k in RANKS}
