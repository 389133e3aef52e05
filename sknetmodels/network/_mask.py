"""Which tie variables can exist, or were observed, without an n-by-n array."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._utils import (
    Array,
    Sparse,
    canonical,
    check_dense_size,
    entries,
    from_entries,
    lookup,
    take,
    with_values,
)

_CELLS_PER_CHUNK = 1 << 20
_SPARSE = 8  # cells of the square for each that is observed
_MOST_GROUPS = 255  # they are numbered in a byte


@dataclass(frozen=True, eq=False)
class Mask:
    """A 0/1 matrix ``M[i, j] = table[row_groups[i], column_groups[j]] + exceptions[i, j]``.

    The small symmetric ``table`` holds the two modes, crossed with the rounds of a ``Dyads``. The
    sparse ``exceptions`` are -1 for the diagonal and for impossible or missing cells, and +1 for
    cells listed as observed.
    """

    row_groups: Array
    column_groups: Array
    table: Array
    exceptions: Sparse

    @classmethod
    def constant(cls, shape: tuple[int, int], observed: bool) -> Mask:
        """Return the mask in which every cell, or none, is observed."""
        nothing = np.zeros(0, dtype=np.int32)
        return cls(
            np.zeros(shape[0], dtype=np.uint8),
            np.zeros(shape[1], dtype=np.uint8),
            np.full((1, 1), observed),
            from_entries(nothing, nothing, 1, shape),
        )

    @classmethod
    def off_diagonal(cls, n_nodes: int) -> Mask:
        """Return the mask of a fully observed network."""
        starts, groups = np.arange(n_nodes + 1, dtype=np.int32), np.zeros(n_nodes, dtype=np.uint8)
        diagonal = Sparse((np.full(n_nodes, -1.0), starts[:-1].copy(), starts), (n_nodes, n_nodes))
        return cls(groups, groups.copy(), np.full((1, 1), True), diagonal)

    @classmethod
    def across(cls, row_modes: Array, column_modes: Array) -> Mask:
        """Return the mask of the pairs whose ends differ in mode, which is 1 or 2."""
        rows, columns = (np.asarray(x - 1, dtype=np.uint8) for x in (row_modes, column_modes))
        nothing = cls.constant((len(rows), len(columns)), False).exceptions
        return cls(rows, columns, ~np.eye(2, dtype=bool), nothing)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_groups), len(self.column_groups)

    def count(self) -> int:
        """Return the number of observed cells."""
        rows = np.bincount(self.row_groups, minlength=len(self.table))
        columns = np.bincount(self.column_groups, minlength=len(self.table))
        return int(rows @ self.table @ columns) + int(self.exceptions.data.sum())

    def contains(self, rows: Array, columns: Array) -> Array:
        """Tell whether each cell ``(rows[p], columns[p])`` is observed."""
        if len(self.table) == 1:
            return self.table[0, 0] + lookup(self.exceptions, rows, columns) > 0
        by_group = self.table[self.row_groups[rows], self.column_groups[columns]]
        return by_group + lookup(self.exceptions, rows, columns) > 0

    def __matmul__(self, weights: Array) -> Array:
        """Sum ``weights`` (one row a column of the mask) over each row's observed cells."""
        n_columns = self.shape[1]
        if len(self.table) == 1:
            return self.table[0, 0] * weights.sum(axis=0) + self.exceptions @ weights
        shape = (len(self.table), n_columns)
        indicator = from_entries(self.column_groups, np.arange(n_columns), 1, shape)
        return (self.table @ (indicator @ weights))[self.row_groups] + self.exceptions @ weights

    def transpose(self) -> Mask:
        return Mask(self.column_groups, self.row_groups, self.table, self.exceptions.T.tocsr())

    def complement(self) -> Mask:
        return replace(self, table=~self.table, exceptions=-self.exceptions)

    def minus(self, part: Mask) -> Mask:
        """Return the cells outside ``part``, a mask that was made by restricting this one."""
        # The part's groups divide this mask's, unless its table is empty.
        exceptions = canonical(self.exceptions - part.exceptions)
        if not part.table.any():
            return replace(self, exceptions=exceptions)
        within = np.zeros(len(part.table), dtype=int)
        within[part.row_groups], within[part.column_groups] = self.row_groups, self.column_groups
        table = self.table[np.ix_(within, within)] & ~part.table
        return Mask(part.row_groups, part.column_groups, table, exceptions)

    def either_arc(self) -> Mask:
        """Return the symmetric mask of dyads with at least one observed arc."""
        return replace(self, exceptions=canonical(self.exceptions.maximum(self.exceptions.T)))

    def both_arcs(self) -> Mask:
        """Return the symmetric mask of dyads with both arcs observed."""
        return replace(self, exceptions=canonical(self.exceptions.minimum(self.exceptions.T)))

    def without_exceptions(self) -> Mask:
        """Return the square mask that only the table and the diagonal restrict."""
        nodes = np.flatnonzero(self.table.diagonal()[self.row_groups])
        return replace(self, exceptions=from_entries(nodes, nodes, -1, self.shape))

    def take(self, rows: Array, columns: Array) -> Mask:
        exceptions = take(self.exceptions, rows, columns)
        return Mask(self.row_groups[rows], self.column_groups[columns], self.table, exceptions)

    def without(self, rows: Array, columns: Array) -> Mask:
        """Return this mask less the given cells."""
        removed = self.only(rows, columns).exceptions
        return replace(self, exceptions=canonical(self.exceptions - removed))

    def only(self, rows: Array, columns: Array) -> Mask:
        """Return the mask of those of the given cells that are observed."""
        kept = self.contains(rows, columns)
        cells = from_entries(rows[kept], columns[kept], 1, self.shape)
        cells.data[:] = 1  # a cell may be given twice
        return replace(Mask.constant(self.shape, False), exceptions=cells)

    def listed(self) -> Mask:
        """Return the same mask with every observed cell as an exception."""
        check_dense_size(self.count(), "Listing the observed dyads", "Use a smaller network.")
        return self.only(*(np.concatenate(side) for side in zip(*self.cells(), strict=True)))

    def within_groups(self, groups: Array, table: Array) -> Mask:
        """Keep the cells of a square mask whose two ``groups`` are allowed by ``table``."""
        if table.all():
            return self
        own, own_groups = self.table, self.row_groups
        if own.all() or not own.any():
            own, own_groups = own[:1, :1], np.zeros_like(own_groups)
        parents = np.zeros(len(table), dtype=np.uint8)
        parents[groups] = own_groups
        is_finer = np.array_equal(parents[groups], own_groups)
        if len(own) * len(table) > _MOST_GROUPS and not is_finer:
            return self.listed().within_groups(groups, table)
        rows, columns, signs = entries(self.exceptions)
        exceptions = with_values(self.exceptions, signs * table[groups[rows], groups[columns]])
        if is_finer:
            return Mask(groups, groups, own[np.ix_(parents, parents)] & table, exceptions)
        crossed = (own_groups.astype(int) * len(table) + groups).astype(np.uint8)
        return Mask(crossed, crossed, np.kron(own, table), exceptions)

    def apply(self, matrix: Sparse) -> Sparse:
        """Return ``matrix`` without its unobserved cells."""
        rows, columns, values = entries(matrix)
        return with_values(matrix, np.where(self.contains(rows, columns), values, 0))

    def ties(self, directed: bool) -> Iterator[tuple[Array, Array]]:
        """Yield `cells`, but each undirected tie once."""
        for rows, columns in self.cells():
            once = directed | (rows < columns)
            yield rows[once], columns[once]

    def cells(self) -> Iterator[tuple[Array, Array]]:
        """Yield the rows and columns of the observed cells, in chunks of bounded size."""
        if not self.table.any():
            rows, columns, _ = entries(self.exceptions)
            for start in range(0, max(len(rows), 1), _CELLS_PER_CHUNK):
                chunk = slice(start, start + _CELLS_PER_CHUNK)
                yield rows[chunk], columns[chunk]
            return
        if self.shape[0] * self.shape[1] > max(_CELLS_PER_CHUNK, _SPARSE * self.count()):
            yield from self._sparse_cells()
            return
        for strip, observed in self.strips():
            rows, columns = np.nonzero(observed)
            yield rows + strip.start, columns

    def _sparse_cells(self) -> Iterator[tuple[Array, Array]]:
        """Yield `cells` without a look at the rest of the square, as between unequal modes."""
        reached = sparse.vstack([Sparse(row[None, self.column_groups]) for row in self.table])
        ends = np.cumsum(np.diff(reached.indptr)[self.row_groups])
        step = max(_CELLS_PER_CHUNK // _SPARSE, 1)  # as many as a dense strip would hold, at most
        cuts = np.searchsorted(ends, np.arange(step, ends[-1], step))
        for start, stop in pairwise(np.unique([0, *cuts, self.shape[0]])):
            strip = reached[self.row_groups[start:stop]] + self.exceptions[start:stop]
            rows, columns, _ = entries(canonical(strip))
            yield rows.astype(np.int64) + start, columns.astype(np.int64)

    def strips(self) -> Iterator[tuple[slice, Array]]:
        """Yield some rows at a time, and the mask's dense form in them."""
        n_rows, n_columns = self.shape
        step = max(1, _CELLS_PER_CHUNK // max(n_columns, 1))
        for start in range(0, max(n_rows, 1), step):
            strip = slice(start, start + step)
            observed = self.table[self.row_groups[strip]][:, self.column_groups]
            rows, columns, signs = entries(self.exceptions[strip])
            observed[rows, columns] = signs > 0
            yield strip, observed
