"""Draws from the sender-specific blockmodel, in time proportional to their ties."""

from __future__ import annotations

import numpy as np

from ..._utils import Array, Sparse, from_entries


def draw_out_nets(labels: Array, theta: Array, rng: np.random.Generator) -> Sparse:
    """Draw each tie u → v with probability θ[v, block of u]."""
    ends = [_draw_block(np.flatnonzero(labels == k), theta[:, k], rng) for k in np.unique(labels)]
    rows, columns = np.concatenate(ends, axis=1)
    return from_entries(rows, columns, rows != columns, (len(labels), len(labels)))


def _draw_block(members: Array, chances: Array, rng: np.random.Generator) -> Array:
    """Return the ties from some senders to every node, by geometric gaps between the senders."""
    targets = np.flatnonzero(chances > 1e-15)
    places, found = np.full(len(targets), -1), [np.zeros((2, 0), dtype=int)]
    while len(targets):
        places = places + rng.geometric(chances[targets])
        targets, places = targets[places < len(members)], places[places < len(members)]
        found.append(np.array([members[places], targets]))
    return np.concatenate(found, axis=1)
