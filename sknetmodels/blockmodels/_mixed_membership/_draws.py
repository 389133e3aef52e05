"""Draws from the mixed-membership blockmodel, in time proportional to their ties."""

from __future__ import annotations

import numpy as np

from ..._utils import Array, Sparse, as_adjacency, check_dense_size


def draw_dirichlet(gamma: Array, allowed: Array, rng: np.random.Generator) -> Array:
    """Draw a row for the ``allowed`` part of each row of γ."""
    # In logs, since a gamma variable of small shape underflows.
    logs = np.log(rng.gamma(gamma + 1)) - rng.exponential(size=gamma.shape) / gamma
    logs[~allowed] = -np.inf
    shares = np.exp(logs - logs.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)


def draw_mixed_ties(
    shares: Array, matrix: Array, directed: bool, rng: np.random.Generator
) -> Sparse:
    """Scatter pairs at the rate π_i' Λ π_j, for Λ = -log(1 - B), and thin them."""
    size = len(shares)
    rates, totals = -np.log1p(-matrix), shares.sum(axis=0)
    check_dense_size(totals @ rates @ totals, "A sample of this model", "It is too dense.")
    counts = rng.poisson(rates * np.outer(totals, totals))
    roles = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(counts))
    rows, columns = (_draw_nodes(shares, side, rng) for side in roles)
    wanted = rows != columns if directed else rows < columns
    rows, columns = np.divmod(np.unique(rows[wanted] * size + columns[wanted]), size)
    chance, rate = (((shares @ x)[rows] * shares[columns]).sum(axis=1) for x in (matrix, rates))
    kept = rng.random(len(rows)) * -np.expm1(-rate) < chance
    return as_adjacency(rows[kept], columns[kept], np.ones(kept.sum()), size, directed)


def _draw_nodes(shares: Array, roles: Array, rng: np.random.Generator) -> Array:
    """Draw a node for each of the ``roles``, in proportion to its share in it."""
    nodes = np.zeros(len(roles), dtype=np.int64)
    for role, cumulative in enumerate(shares.cumsum(axis=0).T):
        wanted = roles == role
        nodes[wanted] = np.searchsorted(cumulative, rng.random(wanted.sum()) * cumulative[-1])
    return nodes
