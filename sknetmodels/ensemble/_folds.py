"""Inner folds of dyads. Every pair of nodes has one, whether or not it was observed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils import Array
from ..network import Network

MOST_FOLDS = 120


class Folds(NamedTuple):
    """As in `Dyads`, a Latin square over groups of nodes. These divide the mask's own groups."""

    groups: Array
    table: Array
    size: int

    @classmethod
    def of(cls, network: Network, n_folds: int, rng: np.random.Generator) -> Folds:
        own, n_nodes = network._mask.row_groups.astype(np.int64), network.shape[0]
        n_own = len(network._mask.table)
        n_parts = max(min(n_nodes, MOST_FOLDS) // n_own, 1)
        turns = np.argsort(np.lexsort((rng.random(n_nodes), own)))
        n_groups = n_own * n_parts
        places, n_folds = rng.permutation(n_groups), min(n_folds, n_groups)
        # Rounds go to folds at random: in order, a fold would look like blocks without ties.
        table = (rng.permutation(n_groups) % n_folds)[np.add.outer(places, places) % n_groups]
        groups = (own * n_parts + turns % n_parts).astype(np.uint8)
        return cls(groups, table.astype(np.uint8), n_folds)

    def of_pairs(self, rows: Array, columns: Array) -> Array:
        return self.table[self.groups[rows], self.groups[columns]]

    def without(self, fold: int, network: Network) -> Network:
        """Return the network in which a fold is unobserved."""
        mask = network._mask.within_groups(self.groups, self.table != fold)
        return Network._from_table(network._table.masked(mask))
