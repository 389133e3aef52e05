"""The observed dyads of a network, diagonal by diagonal, so that they come in long runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._utils import Array, Sparse, entries
from ..families import Margin
from ..network import Network
from ._pairs import CHUNK, Covariates, Pairs

_KEPT_NUMBERS = 100_000_000
_LEAST_SEEN = 0.4  # of a chunk; with fewer, leaving out the others is worth breaking the runs


class Observed(NamedTuple):
    pairs: Pairs
    codes: Array
    seen: Array

    @classmethod
    def of(cls, pairs: Pairs, ties: Array, margin: Margin) -> Observed:
        seen = np.ascontiguousarray(~np.isnan(ties))
        return cls(pairs, np.ascontiguousarray(margin.encode(np.where(seen, ties, 0))), seen)


class _ByOffset:
    """The stored cells of a matrix, in the order of the diagonals |i - j| on which they lie."""

    def __init__(self, matrix: Sparse) -> None:
        rows, columns, values = entries(matrix)
        order = np.argsort(abs(rows - columns), kind="stable")
        self._offsets, self._values = abs(rows - columns)[order], values[order]
        self._sides, self._lower = (rows > columns)[order] * 1, np.minimum(rows, columns)[order]

    def add_to(self, cells: Array, offsets: Array, starts: Array) -> None:
        """Add to [side, dyad] of consecutive diagonals, which begin at the dyads ``starts``."""
        at = slice(*np.searchsorted(self._offsets, [offsets[0], offsets[-1] + 1]))
        dyads = starts[self._offsets[at] - offsets[0]] + self._lower[at]
        cells[self._sides[at], dyads] += self._values[at]


class Data:
    """Chunks of `Observed`. Those of a large network are built anew at each visit."""

    def __init__(self, network: Network, covariates: Covariates, margin: Margin) -> None:
        self._mask, self._covariates, self._margin = network._mask, covariates, margin
        self._ties, self._exceptions = map(_ByOffset, (network.adjacency, self._mask.exceptions))
        self._n_sides, self.n_dyads = 1 + network.directed, self._mask.either_arc().count() // 2
        example = covariates.pairs(np.array([0]), np.array([1]), self._n_sides)
        size = self.n_dyads * (2 + sum(part.size for part in example[:-1]))
        self._kept = list(self._build()) if size <= _KEPT_NUMBERS else None

    def __iter__(self) -> Iterator[Observed]:
        return iter(self._kept) if self._kept else self._build()

    def _build(self) -> Iterator[Observed]:
        n_nodes, groups = self._mask.shape[0], self._mask.row_groups
        offsets = np.arange(1, n_nodes)
        chunk_numbers = (np.cumsum(n_nodes - offsets) - 1) // max(CHUNK, 8 * n_nodes)
        for some in np.split(offsets, 1 + np.flatnonzero(np.diff(chunk_numbers))):
            lengths = n_nodes - some
            starts = np.cumsum(lengths) - lengths
            rows = np.arange(lengths.sum()) - np.repeat(starts, lengths)
            columns = rows + np.repeat(some, lengths)
            ties, seen = np.zeros((2, 2, len(rows)))
            seen += self._mask.table[groups[rows], groups[columns]]
            self._ties.add_to(ties, some, starts)
            self._exceptions.add_to(seen, some, starts)
            ties, kept = np.where(seen > 0, ties, np.nan)[: self._n_sides], seen.any(axis=0)
            if kept.mean() < _LEAST_SEEN:
                rows, columns, ties = rows[kept], columns[kept], ties[:, kept]
            if len(rows):
                pairs = self._covariates.pairs(rows, columns, self._n_sides)
                yield Observed.of(pairs, ties, self._margin)
