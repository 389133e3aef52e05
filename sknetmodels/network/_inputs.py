"""Read the containers that users hold into labelled sparse cells."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from os import PathLike
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from ._arrays import Array, Sparse, canonical, entries, from_entries, take, with_values
from ._labels import match_labels, show_pair, unique_labels

# Products and correlations of floats are symmetric only up to rounding.
_SYMMETRY_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Cells:
    """A matrix as the user gave it: NaN and the diagonal are still in ``values``."""

    values: Sparse
    rows: pd.Index
    columns: pd.Index
    labelled: bool
    directed: bool | None = None
    node_data: pd.DataFrame = field(default_factory=pd.DataFrame)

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

    def asymmetric_cell(self) -> tuple[int, int] | None:
        """Return a cell of a square matrix that differs from its mirror image, if one does."""
        if self.is_own_transpose:
            return None
        rows, columns, values = entries(self.values)
        unobserved = np.isnan(values)
        gaps = with_values(self.values, unobserved)
        ties = with_values(self.values, np.where(unobserved | (rows == columns), 0, values))
        excess = abs(ties - ties.T) - _SYMMETRY_TOLERANCE * abs(ties)
        rows, columns = ((excess > 0) + (gaps != gaps.T)).nonzero()
        return (int(rows[0]), int(columns[0])) if len(rows) else None


def read_cells(X: Any, weight: Any = "weight") -> Cells:
    """Read a graph, a DataFrame, a sparse matrix or an array-like, of any 2-D shape."""
    if isinstance(X, nx.Graph):
        return _read_graph(X, weight)
    if weight not in ("weight", None):
        raise ValueError(
            f"weight={weight!r} names an edge attribute, which only a networkx graph has. "
            "Leave it out, or use Network.from_edgelist for a table of ties."
        )
    values = sparse.csr_array(as_matrix(X, "X"))
    if isinstance(X, pd.DataFrame):
        rows = unique_labels(X.index, "the rows of X")
        cells = Cells(values, rows, unique_labels(X.columns, "the columns of X"), labelled=True)
    else:
        n_rows, n_columns = values.shape
        cells = Cells(values, pd.RangeIndex(n_rows), pd.RangeIndex(n_columns), labelled=False)
    check_finite(cells)
    if weight is None:
        cells.values.data[~np.isnan(cells.values.data)] = 1
    return cells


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


def square(cells: Cells, nodes: Any) -> Cells:
    """Put rows and columns in one order: that of ``nodes`` if given, else of the rows."""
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
    order = cells.rows if nodes is None else unique_labels(nodes, "nodes")
    if not cells.labelled:
        if len(order) != n_rows:
            raise ValueError(
                f"nodes has {len(order)} labels, but X has {n_rows} rows. Give one label a row."
            )
        return replace(cells, rows=order, columns=order)
    if nodes is None and cells.rows is cells.columns:
        return cells
    match_labels(cells.columns, cells.rows, "the columns of X", "its rows")
    rows = match_labels(cells.rows, order, "X", "nodes")
    values = take(cells.values, rows, cells.columns.get_indexer(order))
    node_data = cells.node_data.iloc[rows] if cells.node_data.shape[1] else cells.node_data
    return replace(cells, values=values, rows=order, columns=order, node_data=node_data)


def _as_array(X: Any, what: str) -> Array:
    if isinstance(X, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(X), np.nan, np.ma.getdata(X))
    if isinstance(X, str | bytes | PathLike) or not (
        hasattr(X, "__array__") or isinstance(X, list | tuple)
    ):
        raise TypeError(
            f"{what} cannot be of type {type(X).__name__}. Pass an array, a sparse matrix or a "
            "DataFrame" + (", a networkx graph or a Network." if what == "X" else ".")
        )
    try:
        return np.asarray(X)
    except ValueError as error:
        raise ValueError(f"The rows of {what} differ in length. Pass a square matrix.") from error


def _read_graph(graph: nx.Graph, weight: Any) -> Cells:
    nodes = unique_labels(list(graph), "the graph's nodes")
    position = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    if weight not in ("weight", None) and edges and not any(weight in e[2] for e in edges):
        known = sorted({repr(name) for edge in edges for name in edge[2]})
        raise ValueError(
            f"weight={weight!r}, but no edge has that attribute. Name one that edges have "
            f"({', '.join(known) or 'there are none'}), or pass weight=None."
        )
    values = np.array([_edge_value(edge, weight) for edge in edges], dtype=float)
    rows, columns = (np.array([position[e[end]] for e in edges], dtype=int) for end in (0, 1))
    matrix = from_entries(rows, columns, values, (len(nodes), len(nodes)))
    if not graph.is_directed():
        matrix = canonical(matrix + matrix.T)
    node_data = pd.DataFrame([data for _, data in graph.nodes(data=True)], index=nodes)
    cells = Cells(matrix, nodes, nodes, True, graph.is_directed(), node_data)
    check_finite(cells)
    return cells


def _edge_value(edge: tuple[Any, Any, dict[Any, Any]], weight: Any) -> float:
    source, target, data = edge
    value = data.get("weight" if weight is None else weight, 1)
    if value is None or value is pd.NA or (isinstance(value, Real) and np.isnan(float(value))):
        return np.nan
    if weight is None:
        return 1.0
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise TypeError(
            f"The edge ({source!r}, {target!r}) has {weight}={value!r}, which is not a number. "
            "Convert it, or pass weight=None."
        )
    return float(value)
