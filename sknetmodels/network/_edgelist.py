"""Read a table with one row a tie."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Array, Sparse, canonical, entries, from_entries, lookup
from ._covariates import has_labels
from ._inputs import Cells, as_numbers, check_finite
from ._labels import as_index, pair_positions, show_pair, unique_labels


def read_edgelist(
    table: Any, directed: bool, source: Any, target: Any, weight: Any, node_data: Any
) -> Cells:
    """Return the square cells of an edge list; see ``Network.from_edgelist`` for the rules."""
    table = _as_frame(table, source, target, weight)
    if weight is ...:
        weight = "weight" if "weight" in table.columns else None
    for argument, name in (("source", source), ("target", target), ("weight", weight)):
        if name is not None and name not in table.columns:
            raise ValueError(
                f"{argument}={name!r}, but the table's columns are {table.columns.tolist()}. "
                f"Name one of them in {argument}=."
            )
    ends = table[[source, target]]
    blank = ends.isna().any(axis=1).to_numpy()
    if blank.any():
        raise ValueError(
            f"Row {table.index[blank].tolist()[0]!r} of the table lacks a node. Fill in or drop it."
        )
    nodes = _nodes(ends, node_data)
    rows, columns = pair_positions(ends, nodes, nodes, "The table, compared with node_data,")
    values = np.ones(len(table))
    if weight is not None:
        values = as_numbers(table[weight].to_numpy(), f"The column {weight!r}")
    matrix = from_entries(rows, columns, values, (len(nodes), len(nodes)))
    check_finite(Cells(matrix, nodes, nodes, True))
    if not directed:
        matrix = mirrored(matrix, rows, columns, nodes)
    return Cells(matrix, nodes, nodes, True, directed)


def _as_frame(table: Any, source: Any, target: Any, weight: Any) -> pd.DataFrame:
    if not pd.api.types.is_list_like(table):
        raise TypeError(
            f"table must be a DataFrame or a sequence of rows, not {type(table).__name__}."
        )
    frame = pd.DataFrame(table)
    if isinstance(table, pd.DataFrame) or has_labels(frame.columns) or source in frame.columns:
        return frame
    names = [source, target, "weight" if weight in (..., None) else weight]
    if frame.shape == (0, 0):
        return pd.DataFrame(columns=names)
    if frame.shape[1] not in (2, 3):
        raise ValueError(
            f"The table's rows have {frame.shape[1]} items. Give (source, target) or "
            "(source, target, weight), or a DataFrame with named columns."
        )
    return frame.set_axis(names[: frame.shape[1]], axis=1)


def _nodes(ends: pd.DataFrame, node_data: Any) -> pd.Index:
    """Return the index of ``node_data``, or else the labels in order of first appearance."""
    if isinstance(node_data, pd.DataFrame | pd.Series):
        return unique_labels(node_data.index, "node_data")
    if node_data is not None:
        raise TypeError(
            "node_data of an edge list must be a DataFrame indexed by node, "
            f"not {type(node_data).__name__}."
        )
    if ends.dtypes.iloc[0] == ends.dtypes.iloc[1] and ends.dtypes.iloc[0].kind in "iu":
        return as_index(pd.unique(ends.to_numpy().ravel()))
    return as_index(pd.unique(ends.to_numpy(dtype=object).ravel()).tolist())


def mirrored(
    matrix: Sparse, rows: Array, columns: Array, nodes: pd.Index, must_agree: bool = True
) -> Sparse:
    """Fill in the direction that is not listed; where both are, they must agree."""
    listed, values = listed_cells(matrix, rows, columns), matrix.data
    if listed is not matrix:
        values = lookup(matrix, *entries(listed)[:2])
    # Each cell of the sum holds two places among the values, from 1: its own and its mirror's.
    places = Sparse((np.arange(1, listed.nnz + 1), listed.indices, listed.indptr), matrix.shape)
    mirror = places.T.tocsr()
    mirror.data <<= 32
    both = places + mirror
    own, other = both.data & 0xFFFFFFFF, both.data >> 32
    twice = np.flatnonzero((own > 0) & (other > 0) & must_agree)
    ours, theirs = values[own[twice] - 1], values[other[twice] - 1]
    for k in np.flatnonzero(~np.isclose(ours, theirs, rtol=1e-12, atol=0, equal_nan=True))[:1]:
        row, column = (end[twice[k]] for end in entries(both)[:2])
        raise ValueError(
            f"The undirected tie {show_pair(nodes, nodes, row, column)} is listed "
            f"in both directions, with values {ours[k]:g} and {theirs[k]:g}. "
            "Pass directed=True, or combine the two into one row."
        )
    filled = values[np.where(own > 0, own, other) - 1]
    return canonical(Sparse((filled, both.indices, both.indptr), matrix.shape))


def listed_cells(matrix: Sparse, rows: Array, columns: Array) -> Sparse:
    """Return an array that stores every listed cell, which ``matrix`` does unless some are zero."""
    return matrix if matrix.nnz == len(rows) else from_entries(rows, columns, 1, matrix.shape)
