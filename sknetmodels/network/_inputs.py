"""Labelled sparse cells, and how matrices and square tables are read into them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Array, Sparse, canonical, entries, take
from ._frames import as_pandas, find_ends, has_labels
from ._ids import is_id_name
from ._labels import as_index, match_labels, same_labels, show_pair, spelled_like, unique_labels
from ._rounding import asymmetric_cell


@dataclass(frozen=True, eq=False)
class Cells:
    """A matrix as the user gave it: NaN and the diagonal are still in ``values``."""

    values: Sparse
    rows: pd.Index
    columns: pd.Index
    labelled: bool
    directed: bool | None = None
    node_data: pd.DataFrame = field(default_factory=pd.DataFrame)
    may_be_triangle: bool = False

    def loops(self) -> Array:
        """Return the positions whose diagonal cell holds a tie."""
        diagonal = self.values.diagonal()
        return np.flatnonzero((diagonal != 0) & ~np.isnan(diagonal))

    @cached_property
    def is_own_transpose(self) -> bool:
        """Whether a square matrix is symmetric exactly, and without NaN: the quick, usual case."""
        own, mirrored = self.values, self.values.T.tocsr()
        parts = ("indptr", "indices", "data")
        return all(np.array_equal(getattr(own, part), getattr(mirrored, part)) for part in parts)

    def asymmetric_cell(self, tolerance: float = 0) -> tuple[int, int] | None:
        """Return a cell of a square matrix that differs from its mirror image, if one does."""
        return None if self.is_own_transpose else asymmetric_cell(self.values, tolerance)


def read_matrix(X: Any, weight: Any) -> Cells:
    """Read a table of any library, a sparse matrix or an array-like, of any 2-D shape."""
    if weight not in ("weight", None):
        raise ValueError(
            f"weight={weight!r} names an edge attribute, which only a graph has. "
            "Leave it out, or use Network.from_edgelist for a table of ties."
        )
    matrix, axes = matrix_and_axes(X, "X")
    rows, columns = axes or map(pd.RangeIndex, matrix.shape)
    cells = Cells(sparse.csr_array(matrix), rows, columns, bool(axes), may_be_triangle=True)
    check_finite(cells)
    if weight is None:
        cells.values.data[~np.isnan(cells.values.data)] = 1
    return cells


def matrix_and_axes(X: Any, what: str) -> tuple[Array | Sparse, tuple[pd.Index, ...]]:
    """Return `as_matrix`, and the labels of the rows and columns if it has any."""
    table = as_pandas(X)
    if not isinstance(table, pd.DataFrame):
        return as_matrix(table, what), ()
    table = with_row_labels(table, what)
    matrix = as_matrix(table, what)
    if not isinstance(X, pd.DataFrame) and not any(map(has_labels, table.axes)):
        return matrix, ()
    sides = zip(table.axes, ("rows", "columns"), strict=True)
    return matrix, tuple(unique_labels(axis, f"the {side} of {what}") for axis, side in sides)


def as_matrix(X: Any, what: str) -> Array | Sparse:
    """Return a 2-D float copy of ``X``, sparse if it was, with NaN for its missing cells."""
    if not sparse.issparse(X):
        X = _as_array(X, what)
    if X.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {what} must hold real numbers.")
    if X.ndim != 2:
        raise ValueError(
            f"{what} must be a 2-D matrix, but has shape {X.shape}. Reshape your data so that "
            "it has one row and one column for each node."
        )
    if sparse.issparse(X):
        return canonical(sparse.csr_array(X.astype(float), copy=True))
    return as_numbers(X, what)


def as_numbers(values: Array, what: str) -> Array:
    """Return a float copy of ``values``. Text is refused, even where it spells a number."""
    if values.dtype.kind == "O":
        values = np.where(pd.isna(values), np.nan, values)
        text = next((value for value in values.flat if isinstance(value, str | bytes)), None)
        if text is not None:
            raise TypeError(f"{what} must hold numbers, but holds the text {text!r}. Convert it.")
    elif values.dtype.kind not in "biuf":
        raise TypeError(f"{what} must hold numbers, but has dtype {values.dtype}. Convert it.")
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} must hold numbers: {error}.") from error


def check_finite(cells: Cells, skip_loops: bool = True) -> None:
    infinite = np.isinf(cells.values.data)
    if not infinite.any():
        return
    rows, columns, _ = entries(cells.values)
    if skip_loops and cells.values.shape[0] == cells.values.shape[1]:
        # The diagonal of a square matrix is dropped, whatever it holds.
        infinite &= cells.columns.get_indexer(cells.rows)[rows] != columns
    if infinite.any():
        first = np.argmax(infinite)
        pair = show_pair(cells.rows, cells.columns, rows[first], columns[first])
        raise ValueError(
            f"The tie {pair} is infinite. Give it a finite value, or NaN if it was not observed."
        )


def square(cells: Cells) -> Cells:
    """Put the columns in the order of the rows. Under a header alone, the rows are in its order."""
    n_rows, n_columns = shape = cells.values.shape
    if n_columns == 0:  # worded as scikit-learn's checks expect
        raise ValueError(
            f"X has no nodes: 0 feature(s) (shape={shape}) while a minimum of 1 is required. "
            "Give it one row and one column for each node."
        )
    if n_rows != n_columns:
        raise ValueError(
            "X must be a square matrix with one row and one column for each node, but has shape "
            f"{shape}. For a table of ties, use Network.from_edgelist."
        )
    if not cells.labelled or cells.rows is cells.columns:
        return cells
    nodes, order = square_axes(cells.rows, cells.columns, "X")
    return replace(
        cells, values=take(cells.values, np.arange(n_rows), order), rows=nodes, columns=nodes
    )


def square_axes(rows: pd.Index, columns: pd.Index, what: str) -> tuple[pd.Index, Array]:
    """Return the labels of a square table's rows, and which column belongs to each."""
    if not same_labels(columns, rows):
        if not has_labels(rows):
            return columns, np.arange(len(rows))
        if not has_labels(columns):
            return rows, np.arange(len(rows))
    return rows, match_labels(columns, rows, f"the columns of {what}", "its rows")


def with_row_labels(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Return a matrix with its column of ids, if it has one, as its index."""
    (n_rows, n_columns), has_index = table.shape, has_labels(table.index)
    if n_columns < 2 or not has_labels(table.columns) or (has_index and n_columns != n_rows + 1):
        return table
    ends = find_ends(table.columns) if n_columns < 5 else None
    holds_text = np.flatnonzero([dtype.kind == "O" for dtype in table.dtypes])
    for k in (*holds_text[:1], 0, n_columns - 1):
        ids, header = as_index(table.iloc[:, k]), table.columns.delete(k)
        if not (ids.is_unique and header.is_unique):
            continue
        is_named = n_rows != n_columns and is_id_name(table.columns[k])
        is_evident = (is_named or ids.inferred_type == "string") and not (has_index or ends)
        if is_evident or same_labels(spelled_like(ids, header), header):
            return table.iloc[:, np.arange(n_columns) != k].set_axis(ids)
    if ends and not has_index:
        raise ValueError(
            f"{what} has the columns {ends[0]!r} and {ends[1]!r}, so it is a table of ties and not "
            "a square matrix. Read it with Network.from_edgelist."
        )
    return table


def _as_array(X: Any, what: str) -> Array:
    if isinstance(X, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(X), np.nan, np.ma.getdata(X))
    if isinstance(X, str | bytes | PathLike) or not (
        hasattr(X, "__array__") or isinstance(X, list | tuple)
    ):
        raise TypeError(
            f"{what} cannot be of type {type(X).__name__}. Pass an array, a sparse matrix, a "
            "DataFrame, a networkx or igraph graph, or a Network."
        )
    try:
        return np.asarray(X)
    except ValueError as error:
        raise ValueError(f"The rows of {what} differ in length. Pass a square matrix.") from error
