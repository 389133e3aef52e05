"""Arrays, sparse matrices and square tables of any library, as cells."""

from __future__ import annotations

from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Array, Sparse, canonical, warn
from ._cells import Cells, check_finite
from ._frames import as_pandas, find_ends, has_labels
from ._ids import is_id_name, is_like_id
from ._labels import as_index, same_labels, spelled_like, unique_labels

_FEW_ROWS = 4  # whose ties may well all differ


def read_matrix(X: Any, weight: Any = "weight", *, two_mode: bool = False) -> Cells:
    """Read a table of any library, a sparse matrix or an array-like, of any 2-D shape."""
    if weight not in ("weight", None):
        raise ValueError(
            f"weight={weight!r} names an edge attribute, which only a graph has. "
            "Leave it out, or use Network.from_edgelist for a table of ties."
        )
    is_plain = type(X) is np.ndarray and X.ndim == 2 and X.dtype.kind in "biuf"
    matrix, axes = (
        (np.asarray(X, dtype=float), ()) if is_plain else matrix_and_axes(X, "X", two_mode)
    )
    rows, columns = axes or map(pd.RangeIndex, matrix.shape)
    cells = Cells(sparse.csr_array(matrix), rows, columns, bool(axes), may_be_triangle=True)
    check_finite(cells)
    if weight is None:
        cells.values.data[~np.isnan(cells.values.data)] = 1
    return cells


def matrix_and_axes(
    X: Any, what: str, two_mode: bool = False
) -> tuple[Array | Sparse, tuple[pd.Index, ...]]:
    """Return a 2-D float copy of ``X``, sparse if it was; and its labels, if it has any."""
    table, axes = as_pandas(X), []
    if isinstance(table, pd.DataFrame):
        table = _with_row_labels(table, what)
        table = _with_labels_of_modes(table, what) if two_mode else table
        if isinstance(X, pd.DataFrame) or any(map(has_labels, table.axes)):
            axes = list(zip(table.axes, ("rows", "columns"), strict=True))
    matrix = table if sparse.issparse(table) else _as_array(table, what)
    if matrix.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {what} must hold real numbers.")
    if matrix.ndim != 2:
        raise ValueError(
            f"{what} must be a 2-D matrix, but has shape {matrix.shape}. Reshape your data so "
            "that it has one row and one column for each node."
        )
    if sparse.issparse(matrix):
        return canonical(sparse.csr_array(matrix.astype(float), copy=True)), ()
    matrix = as_numbers(matrix, what)
    return matrix, tuple(unique_labels(axis, f"the {side} of {what}") for axis, side in axes)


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


def _with_row_labels(table: pd.DataFrame, what: str) -> pd.DataFrame:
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


def _with_labels_of_modes(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Find ids where any shape is right, so that a column of them would pass for a node."""
    # Filtering and sorting leave row numbers without a name.
    has_index = table.index.name is not None or table.index.dtype.kind not in "iu"
    n_rows, n_columns = table.shape
    for k in (0, n_columns - 1) if n_columns > 1 and has_labels(table.columns) else ():
        name, ids = table.columns[k], as_index(table.iloc[:, k])
        is_text, others = ids.inferred_type == "string", table.iloc[:, np.arange(n_columns) != k]
        if not (ids.is_unique and (is_text or (ids.dtype.kind in "iu" and n_rows > 2))):
            continue
        if not has_index and (is_text or is_like_id(name)):
            table = others.set_axis(ids)
            break
        if is_text or (has_index and not is_like_id(name)) or n_rows <= _FEW_ROWS:
            continue
        is_run = ids.max() - ids.min() == n_rows - 1
        if is_like_id(name) or is_run or ((others == 0) | (others == 1)).all(axis=None):
            warn(
                f"The column {name!r} of {what} looks like ids, but is read as a node's ties. If "
                f"it names the rows, drop it or use set_index({name!r}). If not, give the table "
                "a named index, and that column a name unlike an id's."
            )
    # A name marks 0, 1, 2 and so on as labels, but is not kept.
    for axis, labels in enumerate(table.axes):
        if isinstance(labels, pd.RangeIndex) and labels.name is not None:
            table = table.set_axis(pd.Index(labels.to_numpy()), axis=axis)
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
