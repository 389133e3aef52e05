"""Covariates that are missing, which is harmless where the tie is unobserved too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Array, Sparse, entries, from_entries, lookup, warn, with_values
from ..network import Network, NewNodes, Table, show, show_pair
from ._context import Context
from ._expression import Expression


class Reading(NamedTuple):
    """A covariate that a term reads: of pairs, or of a tie's sender, receiver or both.

    Of two modes, it may read only one ``mode``.
    """

    name: Any
    of_pairs: bool
    ends: tuple[bool, bool] = (True, True)
    mode: int | None = None

    def sources(self, table: Table) -> list[Any]:
        """Return the covariates of a network that it comes from."""
        data = table.dyad_data if self.of_pairs else table.node_data
        names = self.name._attributes() if isinstance(self.name, Expression) else [self.name]
        return [data[name] for name in names if name in data]


class Lenient(Context):
    """The context of one term. It notes what is read, and puts stand-ins for missing values.

    Whoever builds a formula must check its `Gaps`, so that no stand-in passes for data.
    """

    @classmethod
    def like(cls, context: Context) -> Lenient:
        return cls(**{field.name: getattr(context, field.name) for field in fields(context)})

    @cached_property
    def readings(self) -> list[Reading]:
        return []

    def matrix(self, name: Any) -> Array | Sparse:
        matrix = super().matrix(name)
        self.readings.append(Reading(name, of_pairs=True))
        values = matrix.data if sparse.issparse(matrix) else matrix
        unknown = np.isnan(values)
        if not unknown.any():
            return matrix
        fitted = sparse.csr_array(matrix[: self.n_fitted, : self.n_fitted])
        rows, columns, cells = entries(fitted)
        cells = cells[self._possible.contains(rows, columns)]
        n_known = self._n_fitted_variables * (2 - self.directed) - np.isnan(cells).sum()
        filled = np.where(unknown, np.nansum(cells) / max(n_known, 1), values)
        return with_values(matrix, filled) if sparse.issparse(matrix) else filled

    def _complete(self, column: pd.Series, mode: int | None) -> pd.Series:
        self.readings.append(Reading(column.name, of_pairs=False, mode=mode))
        modes = self.modes[self._members(mode, fitted=True)]
        is_known = column.notna().to_numpy()[: len(modes)]
        if not column.hasnans or set(modes[is_known]) != set(modes):
            return super()._complete(column, mode)
        known = column.iloc[: len(modes)][is_known].infer_objects()
        # A value that occurs, so that no level is added.
        if pd.api.types.is_numeric_dtype(known):
            stand_in = known.sort_values().iloc[len(known) // 2]
        else:
            stand_in = known.value_counts().index[0]
        return column.where(column.notna(), stand_in)


class _Gap(NamedTuple):
    what: str
    senders: Array
    receivers: Array
    pairs: Sparse


class Gaps:
    """The ties, from the rows of ``ties`` to ``fitted`` nodes, that lack a covariate."""

    def __init__(
        self,
        readings: Sequence[Reading],
        ties: Network | NewNodes,
        fitted: Table | Context | None = None,
    ) -> None:
        self._ties = ties
        receivers = ties._table.node_data if fitted is None else fitted.node_data
        found = (_find(reading, ties, receivers) for reading in dict.fromkeys(readings))
        self._gaps = [
            gap for gap in found if gap.senders.any() or gap.receivers.any() or gap.pairs.nnz
        ]

    def __bool__(self) -> bool:
        return bool(self._gaps)

    def __str__(self) -> str:
        return " and ".join(dict.fromkeys(gap.what for gap in self._gaps))

    def at(self, rows: Array, columns: Array) -> Array:
        """Tell whether each tie lacks a covariate."""
        lacking = np.zeros(len(rows), dtype=bool)
        for _, senders, receivers, pairs in self._gaps:
            lacking |= senders[rows] | receivers[columns] | (lookup(pairs, rows, columns) > 0)
        return lacking & self._ties._possible.contains(rows, columns) if self else lacking

    def cells(self) -> tuple[Array, Array]:
        """Return the rows and columns of the ties that lack a covariate; some may repeat."""
        rows, columns = map(np.concatenate, zip(*self._listed(), strict=True))
        kept = self.at(rows, columns)
        return rows[kept], columns[kept]

    def refuse_observed(self, other: Network | None = None) -> None:
        """Refuse covariates that are missing at a tie that is observed, here or in ``other``."""
        ties, mask = self._ties, (self._ties if other is None else other)._mask
        for what, senders, receivers, pairs in self._gaps:
            sending = senders & (mask @ np.ones(mask.shape[1]) > 0)
            receiving = receivers & (mask.transpose() @ np.ones(mask.shape[0]) > 0)
            nodes = ties.nodes[sending].append(ties.columns[receiving]).unique()
            rows, columns, _ = entries(pairs)
            seen = np.flatnonzero(mask.contains(rows, columns))
            if len(nodes) or len(seen):
                at = show(nodes) or show_pair(
                    ties.nodes, ties.columns, rows[seen[0]], columns[seen[0]]
                )
                raise ValueError(
                    f"{what[0].upper()}{what[1:]} has missing values, at {at}, where ties are "
                    "observed. Fill them in, drop those nodes, or mark those ties as unobserved."
                )

    def warn_of_stand_ins(self, depends_on: str) -> None:
        """Warn if other ties depend on those that lack a covariate, as in `Term.depends_on`."""
        if not self or depends_on == "tie":
            return
        if depends_on == "network" or not self.at(*self.cells()[::-1]).all():
            warn(
                f"{self} is missing at some unobserved ties, on which others depend in this model. "
                "A typical value stands in there: a pair covariate's mean, or a node attribute's "
                "median or commonest level. Fill in your own to see whether it matters."
            )

    def blanked(
        self, means: Array, rows: Array | None = None, columns: Array | None = None
    ) -> Array:
        """Return predictions, of the ties given or all, with NaN where a covariate is missing."""
        if self:
            lacking = self.cells() if rows is None or columns is None else self.at(rows, columns)
            means = np.array(means)
            means[lacking] = np.nan
            if means[lacking].size:
                self.warn_of_blanks()
        return means

    def warn_of_blanks(self) -> None:
        warn(f"Where {self} is missing, the predictions are NaN. Fill it in to get them.")

    def left_unobserved(self, samples: list[Network]) -> list[Network]:
        """Return drawn networks, in which the ties that lack a covariate are unobserved."""
        if not self or not samples:
            return samples
        warn(
            f"Where {self} is missing, no tie can be drawn. Those ties are unobserved in the "
            "sample, which in a graph or a sparse matrix looks like no tie."
        )
        mask = samples[0]._mask.without(*self.cells())
        return [Network._from_table(sample._table.masked(mask)) for sample in samples]

    def _listed(self) -> Iterator[tuple[Array, Array]]:
        possible = self._ties._possible
        for _, senders, receivers, pairs in self._gaps:
            yield entries(pairs)[:2]
            for row_group, column_group in np.argwhere(possible.table):
                own, other = (
                    possible.row_groups == row_group,
                    possible.column_groups == column_group,
                )
                for ends in ((own & senders, other), (own, other & receivers)):
                    rows, columns = np.meshgrid(*map(np.flatnonzero, ends))
                    yield rows.ravel(), columns.ravel()


def _is_missing(name: Any, nodes: pd.DataFrame, fitted: pd.DataFrame) -> Array:
    if isinstance(name, Expression):
        return name._evaluate(nodes, fitted).isna().to_numpy()
    return nodes[name].isna().to_numpy() if name in nodes else np.ones(len(nodes), dtype=bool)


def _find(reading: Reading, ties: Network | NewNodes, receivers: pd.DataFrame) -> _Gap:
    name, table, (n_rows, n_columns) = reading.name, ties._table, ties.shape
    nowhere = np.zeros(0, dtype=int)
    pairs = from_entries(nowhere, nowhere, 1, ties.shape)
    if not reading.of_pairs:
        fitted = (
            receivers if reading.mode is None else receivers[ties._column_modes == reading.mode]
        )
        sides = (table.node_data, receivers), (ties.modes, ties._column_modes), reading.ends
        ends = (
            _is_missing(name, data, fitted)
            & (counts if reading.mode is None else counts & (modes == reading.mode))
            for data, modes, counts in zip(*sides, strict=True)
        )
        return _Gap(f"the node attribute {name!r}", next(ends), next(ends), pairs)
    matrix = table.dyad_data.get(name)
    if matrix is not None:
        unknown = (
            with_values(matrix, np.isnan(matrix.data))
            if sparse.issparse(matrix)
            else np.isnan(matrix)
        )
        rows, columns = unknown.nonzero()
        apart = table.columns.get_indexer(table.nodes)[rows] != columns if len(rows) else nowhere
        pairs = from_entries(rows[apart], columns[apart], 1, ties.shape)
        pairs = pairs if table.possible is None else table.possible.apply(pairs)
    everyone = np.full(n_rows, matrix is None)
    return _Gap(f"dyad_data[{name!r}]", everyone, np.zeros(n_columns, dtype=bool), pairs)
