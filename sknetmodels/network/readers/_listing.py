"""What every format is read into, and how that becomes a network."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array, Sparse, from_entries, lookup
from .._edgelist import listed_cells, mirrored
from .._inputs import Cells
from .._labels import show, show_pair, unique_labels
from .._warn import warn

WEIGHTS = re.compile(r"(edge|tie)?(weights?|values?|counts?|strength|freq(uency)?)|w|n")
_NO_WEIGHTS = re.compile(
    r"|(edge|tie|row|node|source|target|ego|alter)?id|key|index|row|no|nr|unnamed\d+|x|year|wave|date|time(stamp)?|label|start|end"
)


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
    node_data: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def of_matrix(cls, matrix: Array, labels: Any, directed: bool | None) -> Listing:
        """A matrix with nothing on one side of its diagonal is a triangle of undirected ties."""
        size = len(matrix)
        empty = [np.isnan(side[np.triu_indices(size, 1)]).all() for side in (matrix, matrix.T)]
        if size > 2 and sum(empty) == 1 and not directed:
            if directed is None:
                raise ValueError(
                    "Only one triangle of the matrix is filled. Pass directed=False if it stands "
                    "for both, or directed=True if the other is unobserved."
                )
            matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        rows, columns = np.nonzero(matrix)
        index = pd.RangeIndex(size) if labels is None else unique_labels(labels, "the matrix")
        return cls(index, rows, columns, matrix[rows, columns], None, True, labels is None)

    def cells(self, nodes: pd.Index, directed: bool | None, binary: bool) -> Cells:
        """``rows`` and ``columns`` are by now positions among ``nodes``."""
        rows, columns, shape = self.rows, self.columns, (len(nodes), len(nodes))
        matrix = from_entries(rows, columns, self.values, shape)
        if binary:
            matrix.data[~np.isnan(matrix.data)] = 1
        elif matrix.nnz < len(rows):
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


def choose_weight(names: Sequence[Any], is_numeric: Callable[[Any], bool], weight: Any) -> Any:
    """Return which of the columns or attributes beside the ends holds the values, if one does."""
    if weight is not ...:
        found = [name for name in names if name == weight] or [
            n for n in names if key(n) == key(weight)
        ]
        if weight is not None and not found:
            raise ValueError(
                f"weight={weight!r}, but beside their ends the ties have only {list(names)}."
            )
        return None if weight is None else found[0]
    named = [name for name in names if WEIGHTS.fullmatch(key(name))]
    named = [name for name in named if key(name) == "weight"] or named
    if len(named) == 1:
        return named[0]
    if doubtful := named or [
        n for n in names if not _NO_WEIGHTS.fullmatch(key(n)) and is_numeric(n)
    ]:
        raise ValueError(
            f"It is not clear whether one of {show(pd.Index(doubtful))} holds the ties' values. "
            f"Pass weight={doubtful[0]!r} or another, or weight=None. For a matrix that is not "
            "recognised, pass format='matrix' and header=."
        )
    return None


def warn_of_two_modes(evidence: str) -> None:
    warn(
        f"{evidence}, so this looks like a two-mode network. The models take the ties within a "
        "mode for absent, unless you mark them as unobserved."
    )


def two_mode(evidence: str) -> ValueError:
    return ValueError(
        f"It holds a two-mode network: {evidence}. The models are of one mode. Project it, or list "
        "its ties with distinct labels for the two modes."
    )
