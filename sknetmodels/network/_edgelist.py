"""Read a table with one row a tie."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array, Sparse, canonical, entries, from_entries, lookup, warn
from ._answers import column_of_answers, values_of_words
from ._cells import Cells, check_finite
from ._covariates import stacked
from ._frames import as_node_table, as_pandas, find_ends, find_name, has_labels, library_of
from ._graphs import is_graph, tie_values
from ._ids import find_ids, is_own_id
from ._labels import as_index, as_text, pair_positions, show, show_pair, unique_labels
from ._matrices import as_numbers
from ._modes import from_rectangle, is_pair, modes_by_attribute, modes_by_ends, with_modes
from ._rounding import NEARLY, differ


def read_edgelist(
    table: Any,
    directed: bool,
    source: Any,
    target: Any,
    weight: Any,
    node_data: Any,
    two_mode: Any = None,
) -> Cells:
    """Return the square cells of an edge list; see ``Network.from_edgelist`` for the rules."""
    table = _as_frame(table, source, target, weight)
    source, target = _end_columns(table, source, target)
    ends = table[[source, target]].set_axis(range(2), axis=1)
    blank = ends.isna().any(axis=1).to_numpy()
    if blank.any():
        raise ValueError(
            f"Row {table.index[blank].tolist()[0]!r} of the table lacks a node. Fill in or drop it."
        )
    values = _values(table, (source, target), weight)
    if two_mode and (tables := _table_of_each_mode(node_data, two_mode)):
        return _between_modes(ends, values, tables)
    nodes, node_data = _nodes(ends, node_data)
    rows, columns = pair_positions(ends, nodes, nodes, "The table, compared with node_data,")
    matrix = from_entries(rows, columns, values, (len(nodes), len(nodes)))
    check_finite(Cells(matrix, nodes, nodes, True))
    if not directed:
        matrix = mirrored(matrix, rows, columns, nodes)
    cells = Cells(matrix, nodes, nodes, True, directed, node_data)
    if two_mode and not isinstance(two_mode, str):
        return with_modes(cells, modes_by_ends(rows, columns, node_data))
    return cells


def _table_of_each_mode(node_data: Any, two_mode: Any) -> Sequence[Any] | None:
    """Return the two modes' tables of nodes, unless one table names all nodes apart."""
    if is_pair(node_data) or (node_data is None and not isinstance(two_mode, str)):
        return node_data or (None, None)
    table = as_node_table(node_data)
    if not isinstance(table, pd.DataFrame):
        return None
    name = two_mode if isinstance(two_mode, str) else find_name(table.columns, "mode")
    ids = [table.index] if has_labels(table.index) else map(table.get, filter(is_own_id, table))
    if name not in table.columns or any(column.is_unique for column in ids):
        return None
    modes = modes_by_attribute(table, name)
    parts = table[modes == 1], table[modes == 2]
    return parts if has_labels(table.index) else [part.reset_index(drop=True) for part in parts]


def _between_modes(ends: pd.DataFrame, values: Array, tables: Sequence[Any]) -> Cells:
    """Read the sources and the targets as two sets of nodes, which may use the same labels."""
    (first, of_first), (second, of_second) = map(_nodes, (ends[[0, 0]], ends[[1, 1]]), tables)
    rows, columns = pair_positions(ends, first, second, "The table, compared with node_data,")
    matrix = from_entries(rows, columns, values, (len(first), len(second)))
    # A name marks an index as labels, though they be 0, 1, 2 and so on.
    cells = from_rectangle(Cells(matrix, first.rename("id"), second.rename("id"), True))
    nodes = cells.rows.rename(None)
    node_data = stacked(of_first.reindex(first), of_second.reindex(second)).set_axis(nodes)
    return replace(cells, rows=nodes, columns=nodes, node_data=node_data)


def _as_frame(given: Any, source: Any, target: Any, weight: Any) -> pd.DataFrame:
    """Return a table whose columns have names."""
    table = as_pandas(given)
    if is_graph(table) or not pd.api.types.is_list_like(table):
        raise TypeError(
            f"table must be a DataFrame or a sequence of rows, not {type(table).__name__}. "
            "A graph is read by Network(graph)."
        )
    names = [source, target, "weight" if weight in (..., None) else weight]
    if not isinstance(table, pd.DataFrame | np.ndarray | dict):
        table = _from_rows(table, names, weight)
    frame = pd.DataFrame(table)
    if frame.shape == (0, 0):
        return pd.DataFrame(columns=names)
    if has_labels(frame.columns):
        first_two = frame.columns[:2]
        has_ends = find_ends(frame.columns) or any(find_name(first_two, x) for x in names)
        if has_ends or not library_of(given) or frame.shape[1] not in (2, 3):
            return frame
        warn(
            f"The table's columns {frame.columns.tolist()} are read, in that order, as "
            f"{names[: frame.shape[1]]}. Name them in source=, target= and weight=."
        )
    elif source in frame.columns:
        return frame
    if frame.shape[1] not in (2, 3):
        raise ValueError(
            f"The table's rows have {frame.shape[1]} items. Give (source, target) or "
            "(source, target, weight), or a DataFrame with named columns."
        )
    return frame.set_axis(names[: frame.shape[1]], axis=1)


def _from_rows(table: Any, names: list[Any], weight: Any) -> pd.DataFrame:
    """Read tuples, which may end in a weight, or as networkx lists them in a key or a dict."""
    has_keys = type(table).__name__.endswith("MultiEdgeView")
    rows = list(table)
    if not rows or not set(map(type, rows)) <= {tuple, list}:
        return pd.DataFrame(rows)
    lengths = set(map(len, rows))
    if lengths <= {2, 3, 4} and any(isinstance(row[-1], Mapping) for row in rows if len(row) > 2):
        data = [
            row[-1] if isinstance(row[-1], Mapping) else dict(zip(names[2:], row[2:], strict=False))
            for row in rows
        ]
        keys = dict.fromkeys(key for edge in data for key in edge if key not in names[:2])
        columns = {key: pd.Series([edge.get(key, 1) for edge in data]) for key in keys}
        ends = pd.DataFrame([row[:2] for row in rows], columns=names[:2])
        return ends.join(pd.DataFrame(columns, index=ends.index))
    if lengths == {2, 3}:
        return pd.DataFrame([(*row, 1)[:3] for row in rows])
    frame = pd.DataFrame(rows)
    if not has_keys and lengths == {3} and weight in (..., None) and _counts_repeats(frame):
        has_keys = True
        warn(
            "The third items of the rows count each pair's rows from 0, so they are read as the "
            "keys of a multigraph, and each row counts 1. If they are weights, pass "
            "weight='weight'; if keys, give the graph itself to Network."
        )
    return frame.iloc[:, :2] if has_keys else frame


def _counts_repeats(frame: pd.DataFrame) -> bool:
    if frame[2].dtype.kind not in "iu" or frame[2].min() != 0 or not len(frame):
        return False
    by_pair = frame.groupby([0, 1], sort=False)[2]
    return bool((frame[2] < by_pair.transform("size")).all()) and not frame.duplicated().any()


def _end_columns(table: pd.DataFrame, source: Any, target: Any) -> tuple[Any, Any]:
    if (source, target) == ("source", "target") and (usual := find_ends(table.columns)):
        return usual
    return _named(table, "source", source), _named(table, "target", target)


def _named(table: pd.DataFrame, argument: str, name: Any) -> Any:
    found = find_name(table.columns, name)
    if found is None:
        raise ValueError(
            f"{argument}={name!r}, but the table's columns are {table.columns.tolist()}. "
            f"Name one of them in {argument}=."
        )
    return found


def _values(table: pd.DataFrame, ends: tuple[Any, Any], weight: Any) -> Array:
    others = [name for name in table.columns if name not in ends]
    name = find_name(others, "weight") if weight in (..., None) else _named(table, "weight", weight)
    words = {x: _words(table[x]) for x in (others if name is None else [name])}
    if name is None:
        name = column_of_answers(words, warns=weight is ...)
    if name is None:
        numeric = [name for name in others if table[name].infer_objects().dtype.kind in "iuf"]
        if weight is ... and (unused := [x for x in numeric if not (table[x] == 1).all()]):
            warn(
                f"The table has no column called weight, so each row counts 1 and {unused} is not "
                f"used. Pass weight={unused[0]!r}, or weight=None to confirm."
            )
        return np.ones(len(table))
    column = table[name]
    if numbers := values_of_words(words[name]):
        column = column.astype(object).map(numbers)
    if weight is None:
        return tie_values(column.tolist(), binary=True)
    return as_numbers(column.to_numpy(), f"The column {name!r}")


def _words(column: pd.Series) -> set[Any]:
    """Return the distinct values of a column of text or truths, but for blanks."""
    cells = column.dropna().tolist() if column.dtype.kind in "Ob" else []
    return (
        {x for x in set(cells) if str(x).strip()} if set(map(type, cells)) <= {str, bool} else set()
    )


def _nodes(ends: pd.DataFrame, node_data: Any) -> tuple[pd.Index, pd.DataFrame]:
    """Return the nodes of ``node_data``, or else those of the ties as they first appear; and it."""
    table = as_node_table(node_data)
    if table is not None and not isinstance(table, pd.DataFrame):
        raise TypeError(
            "node_data of an edge list must be a DataFrame indexed by node, or with a column of "
            f"ids, not {type(node_data).__name__}."
        )
    if ends.dtypes.iloc[0] == ends.dtypes.iloc[1] and ends.dtypes.iloc[0].kind in "iu":
        nodes = as_index(pd.unique(ends.to_numpy().ravel()))
    else:
        nodes = as_index(pd.unique(ends.to_numpy(dtype=object).ravel()).tolist())
    if nodes.inferred_type.startswith("mixed") and not (texts := as_text(nodes)).is_unique:
        warn(
            f"The table has {show(texts[texts.duplicated()])} both as a number and as text, which "
            "are read as one node. If they are two, give them different labels."
        )
        nodes = texts.unique()
    if table is None:
        return nodes, pd.DataFrame()
    ids = find_ids(table, nodes, complete=False)
    nodes = unique_labels(table.index if ids is None else ids, "node_data")
    return nodes, table.set_axis(nodes).copy()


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
    for k in np.flatnonzero(differ(ours, theirs, values, NEARLY))[:1]:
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
