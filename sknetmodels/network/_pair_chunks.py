"""The observed dyads of a network in strips, between classes of like nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils import Array, entries, lookup
from ._network import Network

CELLS_PER_CHUNK = 1 << 15
KEPT_CELLS = 16_000_000  # so many numbers stay in memory; beyond that they are made anew


class Classes(NamedTuple):
    """Nodes that the likelihood cannot tell apart, and that therefore share their parameters."""

    labels: Array
    sizes: Array
    members: Array  # one node of each class

    @classmethod
    def of(cls, network: Network, traits: Sequence[Array]) -> Classes:
        """Group nodes with the same ``traits`` whose dyads were observed alike; mode 1 first."""
        rows, columns = _listed_arcs(network)
        listed = np.zeros(network.shape[0], dtype=int)
        listed[rows], listed[columns] = rows + 1, columns + 1
        labels = np.zeros(len(listed), dtype=np.int64)
        for trait in (listed, network._mask.row_groups, network.modes, *traits):
            codes, values = pd.factorize(trait)
            labels = labels if len(values) == 1 else pd.factorize(labels * len(values) + codes)[0]
        members = np.zeros(labels.max() + 1, dtype=np.int64)
        members[labels] = np.arange(len(labels))
        order = np.argsort(network.modes[members], kind="stable")
        labels, members = np.argsort(order)[labels], members[order]
        return cls(labels, np.bincount(labels).astype(float), members)


class Halves(NamedTuple):
    """Dyads of which one arc was observed."""

    rows: Array
    columns: Array
    statistics: Array  # of the observed arc
    values: Array
    is_alone: Array  # whether the other arc is impossible, and not just unobserved


class PairChunk(NamedTuple):
    """Some rows of the upper triangle, from the diagonal on; or of mode 1, against mode 2."""

    rows: slice
    columns: slice
    weights: Array  # the number of dyads with an observed arc
    halves: Halves
    covariates: Sequence[Array | None]


class PairChunks:
    """Iterate over these any number of times, in bounded memory.

    ``covariates(rows, columns)`` gives the values of ``n_covariates`` arrays for a chunk's pairs.
    """

    def __init__(
        self,
        network: Network,
        classes: Classes,
        covariates: Callable[[Array, Array], Sequence[Array | None]] | None = None,
        n_covariates: int = 0,
    ) -> None:
        self._classes, self._covariates, mask = classes, covariates, network._mask
        self._table, self._groups = mask.table, mask.row_groups[classes.members]
        ends = np.array(_listed_arcs(network))
        ends = np.take_along_axis(ends, np.argsort(classes.labels[ends], axis=0), axis=0)
        self._listed = classes.labels[ends]
        order = np.unique(self._listed[0] * len(classes.sizes) + self._listed[1], True)[1]
        ends, self._listed = ends[:, order], self._listed[:, order]
        self._seen = np.array([mask.contains(*ends), mask.contains(*ends[::-1])])
        self._sums = lookup(network.adjacency, *ends) + lookup(network.adjacency, *ends[::-1])
        self._is_alone = ~network._possible.both_arcs().contains(*ends)
        self.has_halves = bool(((self._seen[0] != self._seen[1]) & ~self._is_alone).any())

        size, self._n_rows = len(classes.sizes), int((network.modes[classes.members] == 1).sum())
        n_cells = self._n_rows * (size - self._n_rows) or size * (size + 1) // 2
        self.n_cells, self._kept = n_cells, None
        if n_cells * (1 + n_covariates) <= KEPT_CELLS:
            self._kept = list(self)

    def __iter__(self) -> Iterator[PairChunk]:
        if self._kept is not None:
            yield from self._kept
            return
        start, size = 0, len(self._groups)
        while start < self._n_rows:
            first = start if self._n_rows == size else self._n_rows
            stop = min(self._n_rows, start + max(1, CELLS_PER_CHUNK // (size - first)))
            yield self._chunk(slice(start, stop), slice(first, size))
            start = stop

    def _chunk(self, rows: slice, columns: slice) -> PairChunk:
        sizes, members = self._classes.sizes, self._classes.members
        weights = np.outer(sizes[rows], sizes[columns])
        if rows.start == columns.start:
            corner = weights[:, : len(weights)]
            corner[:] = np.triu(corner, 1) + np.diag(sizes[rows] * (sizes[rows] - 1) / 2)
        if not self._table.all():
            weights *= self._table[self._groups[rows]][:, self._groups[columns]]

        listed = slice(*np.searchsorted(self._listed[0], [rows.start, rows.stop]))
        i, j = self._listed[:, listed] - [[rows.start], [columns.start]]
        sent, received = self._seen[:, listed]
        weights[i, j], half = sent | received, sent != received
        parts = i, j, received.astype(int), self._sums[listed], self._is_alone[listed]
        halves = Halves(*(part[half] for part in parts))
        pairs = members[rows, None], members[None, columns]
        covariates = self._covariates(*pairs) if self._covariates else ()
        return PairChunk(rows, columns, weights, halves, covariates)


def _listed_arcs(network: Network) -> tuple[Array, Array]:
    """Return the arcs that are observed, or not, against the rule of their round."""
    rows, columns, _ = entries(network._mask.exceptions)
    return rows[rows != columns], columns[rows != columns]
