"""Let a search take unobserved ties for zeros, where that cannot mislead it.

Every step of a search visits each cell that is listed as unobserved, and in a sparse network those
far outnumber the ties. If they are scattered evenly, reading them as zeros lowers all rates alike,
and the same partitions win. What is uneven in the mask acts like a planted structure of relative
strength λ, the largest singular value of that part over the mean number of observed cells in a row.
With d ties a node, no method can even detect it unless d λ² > 1 (Decelle et al. 2011).

The estimates always come from EM under the true mask.
"""

from __future__ import annotations

import numpy as np

from ..._utils import Array
from ...network import Network

_WORTHWHILE = 5  # listed cells for each node and tie
_HARMLESS = 0.25  # d λ²
_N_POWERS = 6


def with_gaps_as_zeros(network: Network, degree_corrected: bool) -> Network | None:
    """Return the network to search in, or None if it must be the true one."""
    mask, n_nodes, n_ties = network._mask, network.shape[0], network.adjacency.nnz
    if mask.exceptions.nnz < _WORTHWHILE * (n_nodes + n_ties):
        return None
    filled = (mask if mask.table.any() else network._possible).without_exceptions()
    ones = np.ones(n_nodes)
    share, sides = mask.count() / filled.count(), (mask, mask.transpose())
    shares = [np.full(n_nodes, share)] * 2
    if degree_corrected:  # a node's own share goes into its propensity
        shares = [side @ ones / np.maximum(filled @ ones, 1) for side in sides]

    def uneven(side: int, vector: Array) -> Array:
        return sides[side] @ vector - shares[side] * (filled @ (shares[1 - side] * vector)) / share

    vector = np.random.default_rng(0).standard_normal(n_nodes)
    for _ in range(_N_POWERS):
        vector = uneven(1, uneven(0, vector / (np.linalg.norm(vector) + 1e-300)))
    squared_strength = np.linalg.norm(vector) / (mask.count() / n_nodes) ** 2
    if (
        abs(network.adjacency).sum() / n_nodes * squared_strength * (1 + network.directed)
        > _HARMLESS
    ):
        return None
    return Network._from_table(network._table.masked(filled))
