"""What every format is read into, and how that becomes a network."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array, Sparse, from_entries, lookup, warn
from ...network import Cells, listed_cells, mirrored, show_pair


class Options(NamedTuple):
    """The arguments of `read_network` that the formats share."""

    directed: bool | None = None
    weight: Any = ...
    source: Any = None
    target: Any = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: Any = None
    label: str | None = None
    relation: str | None = None
    two_mode: bool | str | None = None


class TwoModes(NamedTuple):
    """That the nodes are of two modes, whose labels may then repeat, and what shows it."""

    evidence: str
    is_second: Array  # for each node
    is_declared: bool = True  # or else it only seems so, and the user must confirm it
    declared: tuple[range | int | None, ...] = (None, None)  # as in a `Listing`, for each mode


@dataclass
class Listing:
    """Ties by the positions of their ends among ``labels``, which are text or integers."""

    labels: pd.Index
    rows: Array
    columns: Array
    values: Array
    directed: bool | None  # as the file states it
    is_matrix: bool = False  # so that symmetry shows the direction
    is_numbered: bool = False  # so that a file of nodes may name the nodes in order
    is_list: bool = False  # of a matrix's cells, so that it may give an undirected tie once
    implies_direction: bool = False  # as a header of senders and receivers does
    is_table: bool = False  # in which a word such as NA may stand for no node
    node_data: pd.DataFrame = field(default_factory=pd.DataFrame)
    kinds: pd.Series | None = None  # each tie's relation, under the name of its column
    two_modes: TwoModes | None = None
    declared: range | int | None = None  # all the nodes that a header counts, or just how many
    node_tables: dict[str, Callable[[], Any]] = field(default_factory=dict)  # grids beside it

    @property
    def has_order(self) -> bool:
        """Whether the file fixes the nodes' order, which an edge list does not."""
        return not self.is_table

    @property
    def modes(self) -> Array:
        """The mode of each node, 1 or 2."""
        return 1 + (self.two_modes.is_second if self.two_modes else np.zeros(len(self.labels), int))

    @property
    def n_partners(self) -> Array:
        """The number of nodes with which each node could have a tie."""
        if not self.two_modes:
            return np.full(len(self.labels), len(self.labels) - 1)
        return np.bincount(self.modes, minlength=3)[3 - self.modes]

    def of_mode(self, mode: int) -> Listing:
        """Return the nodes of one mode, without any tie."""
        assert self.two_modes
        kept, data = np.flatnonzero(self.modes == mode), self.node_data
        labels = self.labels[kept].infer_objects()
        return replace(
            self.among(np.zeros(0, int)),
            labels=labels,
            # Labels that a reader made up are integers, but so are those of a large list.
            is_numbered=labels.dtype.kind == "i" and not self.is_table,
            node_data=data.iloc[kept] if data.shape[1] else pd.DataFrame(),
            two_modes=None,
            declared=self.two_modes.declared[mode - 1],
        )

    def among(self, ties: Array, keeps_kinds: bool = True) -> Listing:
        """Return some of the ties, on all of the nodes."""
        kinds = self.kinds.iloc[ties] if keeps_kinds and self.kinds is not None else None
        rows, columns, values = self.rows[ties], self.columns[ties], self.values[ties]
        return replace(self, rows=rows, columns=columns, values=values, kinds=kinds)

    def with_directions(self, is_arc: Array) -> Listing:
        """Beside arcs an edge goes both ways, unless it is written both ways already."""
        if is_arc.all() or not is_arc.any():
            return replace(self, directed=bool(is_arc[0])) if len(is_arc) else self
        edges, size = np.flatnonzero(~is_arc), np.int64(len(self.labels))
        rows, columns = self.rows[edges], self.columns[edges]
        once = edges[~np.isin(columns * size + rows, rows * size + columns)]
        both = self.among(np.concatenate([np.arange(len(is_arc)), once]))
        both.rows[len(is_arc) :], both.columns[len(is_arc) :] = self.columns[once], self.rows[once]
        return replace(both, directed=True)

    def cells(self, nodes: pd.Index, directed: bool | None, binary: bool) -> Cells:
        """``rows`` and ``columns`` are by now positions among ``nodes``."""
        rows, columns, shape = self.rows, self.columns, (len(nodes), len(nodes))
        matrix = from_entries(rows, columns, abs(self.values) if binary else self.values, shape)
        if binary:
            matrix.data[~np.isnan(matrix.data)] = 1
        elif matrix.nnz < np.count_nonzero(self.values):
            self._warn_of_repeats(nodes)
        if directed and self.directed is False:  # each stated tie then goes both ways
            matrix = mirrored(matrix, rows, columns, nodes, must_agree=False)
        directed = self.directed if directed is None else directed
        if directed is None and not self.is_matrix:
            directed = self._evident_direction(matrix, nodes)
        # A matrix that has nothing on one side of its diagonal lists each tie once too.
        is_once = (
            self.is_list or not self.is_matrix or (rows <= columns).all() or (rows >= columns).all()
        )
        if directed is not None and not directed and is_once:
            matrix = mirrored(matrix, rows, columns, nodes)
        return Cells(matrix, nodes, nodes, True, directed)

    def _warn_of_repeats(self, nodes: pd.Index) -> None:
        keys = pd.Index(self.rows.astype(np.int64) * len(nodes) + self.columns)
        repeats = np.flatnonzero(keys.duplicated() & (self.rows != self.columns))
        if len(repeats):
            pair = show_pair(nodes, nodes, self.rows[repeats[0]], self.columns[repeats[0]])
            warn(
                f"{len(repeats)} row(s) repeat a tie, such as {pair}, and their values add up. "
                "Pass weight=None for ties that are only present or absent."
            )

    def _evident_direction(self, matrix: Sparse, nodes: pd.Index) -> bool:
        if self.implies_direction:
            return True
        if not len(self.rows):
            warn("It lists no tie, and is read as undirected. Pass directed= to choose.")
            return False
        if not self._has_reverse(listed_cells(matrix, self.rows, self.columns)):
            raise ValueError(
                "No tie is listed in both directions, so the list does not show whether it is "
                "directed. Pass directed=True or directed=False."
            )
        if (np.diff(matrix.indptr) != np.bincount(matrix.indices, minlength=len(nodes))).any():
            return True  # which spares most large lists the full comparison
        return Cells(matrix, nodes, nodes, True).asymmetric_cell() is not None

    def _has_reverse(self, listed: Sparse) -> bool:
        """Tell whether any tie is listed both ways. Often one of the first few is."""
        rows, columns = self.rows[:1000], self.columns[:1000]
        if (lookup(listed, columns, rows)[rows != columns] != 0).any():
            return True
        pattern = listed.astype(bool)
        return bool(pattern.multiply(pattern.T).nnz > np.count_nonzero(pattern.diagonal()))


def key(name: Any) -> str:
    """Return a column's name without its case and punctuation."""
    return re.sub(r"[\W_]", "", str(name)).lower()


def is_parted_by_type(listing: Listing, data: pd.DataFrame) -> bool:
    """igraph marks the two modes with a truth called type."""
    if "type" not in data or data["type"].dtype.kind not in "biuf" or not len(listing.rows):
        return False
    types = data["type"].to_numpy(dtype=float, na_value=np.nan)
    return bool(
        np.isin(types, [0, 1]).all() and (types[listing.rows] != types[listing.columns]).all()
    )


def warn_of_two_modes(evidence: str) -> None:
    warn(
        f"{evidence}, so this looks like a two-mode network. It is read as one mode, in which "
        "any two nodes could have a tie. Pass two_mode=True, or two_mode=False to confirm."
    )


def two_mode_error(evidence: str) -> ValueError:
    return ValueError(
        f"It seems to hold a two-mode network: {evidence}. Pass two_mode=True if its rows, or its "
        "sources, are one kind of node, and its columns or targets another."
    )
