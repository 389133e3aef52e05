"""One layout of a network's data for every blockmodel's compiled loops.

Each *statistic* is an n-by-n matrix whose sums over pairs of blocks are sufficient: the ties sent,
the ties received, the mutual dyads. Each has an *exposure*, a further matrix that says where such a
tie could have been seen. The transpose of a statistic is its *mirror*.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils import Array, Sparse, compiled, internal
from ...network import Mask, Network


class SufficientStatistics(NamedTuple):
    """The statistics, then their exposures, stacked: row i of the c-th is row ``c * n + i``.

    An exposure stores only its mask's exceptions. If it ``spans``, the ``table`` of the nodes'
    ``groups`` adds to them.
    """

    indptr: Array
    partners: Array
    values: Array
    exposure: Array  # of each statistic of ties
    mirror: Array
    spans: Array
    groups: Array
    table: Array
    modes: Array  # of the nodes, from 0

    @classmethod
    def stack(
        cls,
        ties: Sequence[Sparse],
        masks: Sequence[Mask],
        exposure: Sequence[int],
        mirror: Sequence[int],
    ) -> SufficientStatistics:
        """Stack the statistics. Only the masks that share the first one's table may have one."""
        stacked = sparse.vstack([*ties, *(mask.exceptions for mask in masks)], format="csr")
        return cls(
            stacked.indptr.astype(np.int64),
            stacked.indices.astype(np.int32, copy=False),
            stacked.data,
            np.array(exposure, dtype=np.int64),
            np.array(mirror, dtype=np.int64),
            np.array([False] * len(ties) + [mask.table.any() for mask in masks]),
            np.array(masks[0].row_groups, dtype=np.uint8),
            np.array(masks[0].table, dtype=bool, order="C"),
            np.zeros(stacked.shape[1], dtype=np.uint8),
        )

    @classmethod
    def of(
        cls, network: Network, ties: Sparse | None = None, mask: Mask | None = None
    ) -> SufficientStatistics:
        """Return `of_arcs` on the modes of a network; by default, of its own ties and mask."""
        ties = network.adjacency if ties is None else ties
        statistics = cls.of_arcs(ties, mask or network._mask, network.directed)
        return statistics._replace(modes=(network.modes - 1).astype(np.uint8))

    @classmethod
    def of_arcs(cls, ties: Sparse, mask: Mask, directed: bool) -> SufficientStatistics:
        """Return those of independent ties: the ties sent and, if directed, those received."""
        if not directed:
            return cls.stack([ties], [mask], exposure=[1], mirror=[0, 1])
        both_ways = [ties, ties.T.tocsr()], [mask, mask.transpose()]
        return cls.stack(*both_ways, exposure=[2, 3], mirror=[1, 0, 3, 2])

    @property
    def n_nodes(self) -> int:
        return len(self.groups)

    def by_group(self, nodes: Array) -> Array:
        """Order nodes as the compiled sweeps expect them."""
        return nodes[np.argsort(self.groups[nodes], kind="stable")]

    def by_mode(self, nodes: Array, log_weights: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each mode's nodes, `by_group`, and its row of the blocks' ``log_weights``."""
        for mode, own in enumerate(np.atleast_2d(log_weights)):
            yield self.by_group(nodes[self.modes[nodes] == mode]), own

    def stored(self, statistic: int) -> Sparse:
        """Return a view of the stored cells of one statistic."""
        indptr = self.indptr[statistic * self.n_nodes : (statistic + 1) * self.n_nodes + 1]
        cells = slice(indptr[0], indptr[-1])
        narrow = np.int32 if indptr[-1] - indptr[0] < 2**31 else np.int64
        parts = self.values[cells], self.partners[cells], (indptr - indptr[0]).astype(narrow)
        return sparse.csr_array(parts, shape=(self.n_nodes, self.n_nodes))

    def multiply(self, statistic: int, weights: Array) -> Array:
        """Return the product of one statistic and an n-by-K matrix."""
        weights = np.ascontiguousarray(weights, dtype=float)
        if self.spans[statistic]:
            product = (self.table @ group_totals(self, weights)).take(self.groups, axis=0)
        else:
            product = np.zeros(weights.shape)
        _add_product(self, statistic, weights, product)
        return product


@compiled
def _add_product(
    statistics: SufficientStatistics, statistic: int, weights: Array, product: Array
) -> None:
    for node in range(len(weights)):
        add_stored(statistics, statistic, node, weights, product[node])


@compiled
def group_totals(statistics: SufficientStatistics, weights: Array) -> Array:
    """Sum the rows of ``weights`` by group."""
    totals = np.zeros((len(statistics.table), weights.shape[1]))
    for node in range(len(weights)):
        for k in range(weights.shape[1]):
            totals[statistics.groups[node], k] += weights[node, k]
    return totals


@internal
def reach_of_group(
    statistics: SufficientStatistics, group: int, totals: Array, reach: Array
) -> None:
    """Set ``reach`` to the sum of ``totals`` over the groups that the table joins to ``group``."""
    for k in range(len(reach)):
        reach[k] = 0
    for other in range(len(totals)):
        if statistics.table[group, other]:
            for k in range(len(reach)):
                reach[k] += totals[other, k]


@internal
def add_stored(
    statistics: SufficientStatistics, statistic: int, node: int, weights: Array, sums: Array
) -> None:
    """Add to ``sums`` the product of one stored row and ``weights``."""
    row = statistic * len(weights) + node
    for p in range(statistics.indptr[row], statistics.indptr[row + 1]):
        partner, value = statistics.partners[p], statistics.values[p]
        for k in range(len(sums)):
            sums[k] += value * weights[partner, k]
