"""Step 3 of reading a network: attach the covariates of its nodes and pairs, by label."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import (
    Array,
    Sparse,
    as_adjacency,
    check_dense_size,
    entries,
    from_entries,
    take,
    warn,
)
from ._cells import Cells
from ._direction import from_triangle
from ._frames import as_node_table, as_pandas, has_labels
from ._graphs import is_graph, read_graph
from ._ids import find_ids, is_own_id, may_be_row_numbers
from ._labels import (
    as_index,
    is_numbering,
    labels_within_mode,
    match_labels,
    same_labels,
    show,
    spelled_like,
    unique_labels,
)
from ._matrices import matrix_and_axes
from ._modes import is_pair
from ._table import TieTable

_SMALL_SQUARE = 4_000_000


def attach_node_data(cells: Cells, node_data: Any, has_order: bool) -> Cells:
    """Add attributes to those that the container brought, and replace any of the same name."""
    nodes, own = cells.rows, cells.node_data
    if own is None or not (own.shape[1] or cells.mask):
        own = pd.DataFrame(index=nodes)
    elif not cells.mask:  # a network's own are on its labels already
        own = own.set_axis(nodes)
    if node_data is None:
        return replace(cells, node_data=own)
    if is_pair(node_data) and cells.modes is not None:
        added = _of_each_mode(node_data, nodes, cells.modes, has_order, own)
    else:
        added = align_node_data(node_data, nodes, has_order, own)
    kept = own.drop(columns=added.columns, errors="ignore")
    return replace(cells, node_data=kept.join(added) if kept.shape[1] else added)


def attach_dyad_data(cells: Cells, dyad_data: Any, has_order: bool) -> Cells:
    if dyad_data is None:
        return cells
    return replace(cells, dyad_data=cells.dyad_data | _align_dyad_data(dyad_data, cells, has_order))


def _of_each_mode(
    tables: Any, nodes: pd.Index, modes: Array, has_order: bool, known: pd.DataFrame
) -> pd.DataFrame:
    """Join a table of each mode, or None. Where it is silent, the ``known`` attributes stay."""
    parts = []
    for mode, table in enumerate(tables, start=1):
        labels = labels_within_mode(nodes[modes == mode], mode)
        own = known[modes == mode].set_axis(labels)
        given = own[[]] if table is None else align_node_data(table, labels, has_order, own, nodes)
        parts.append((own, given))
    names = parts[0][1].columns.union(parts[1][1].columns, sort=False)
    filled = [given.join(own.filter(names.difference(given.columns))) for own, given in parts]
    order = np.argsort(np.argsort(modes, kind="stable"))
    return stacked(*filled)[names].iloc[order].set_axis(nodes)


def stacked(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """Return one table under another. A column of only one is empty on the other's rows."""
    tables = [table.reset_index(drop=True) for table in (first, second)]
    for table, other in (tables, tables[::-1]):
        for name in table.columns.difference(other.columns, sort=False):
            if table[name].dtype.kind in "biu":  # NaN would turn these into other types
                table[name] = table[name].convert_dtypes()
    return pd.concat(tables, ignore_index=True)


def align_node_data(
    node_data: Any,
    nodes: pd.Index,
    has_order: bool = True,
    known: pd.DataFrame | None = None,
    among: pd.Index | None = None,
) -> pd.DataFrame:
    """Return a copy of ``node_data`` with one row a node, in the order of ``nodes``.

    The network ``has_order`` if the user stated it. ``known`` are the attributes that it has.
    The nodes of one mode are ``among`` those of both.
    """
    by_number = None if has_order else _by_number(nodes, among)

    def joined(rows: pd.DataFrame, what: str, is_pandas: bool, by_hand: bool) -> pd.DataFrame:
        ids = _by_shared_ids(rows, known)
        ids = find_ids(rows, nodes, complete=True, by_hand=by_hand) if ids is None else ids
        if ids is None and not _labels_nodes(rows.index, nodes, is_pandas):
            return _by_position(rows, nodes, by_number, what)
        order = _order(rows.index if ids is None else ids.rename("id"), nodes, "node_data")
        return rows.iloc[order].set_axis(nodes)

    def column(values: Any, what: str) -> pd.Series:
        if isinstance(values, Mapping):
            values = pd.Series(list(values.values()), as_index(list(values)))
        if not _labels_nodes(values.index, nodes):
            return _by_position(values, nodes, by_number, what)
        return values.iloc[_order(values.index, nodes, what)].set_axis(nodes)

    table = as_node_table(node_data)
    if isinstance(table, pd.DataFrame):
        is_pandas = isinstance(node_data, pd.DataFrame | pd.Series)
        return joined(table, "node_data", is_pandas, by_hand=False).copy()
    if not isinstance(table, Mapping):
        raise TypeError(
            "node_data must be a DataFrame or a mapping from attribute names to values, or for two "
            f"modes a pair of them, not {type(node_data).__name__}."
        )
    labelled = {name: x for name, x in table.items() if isinstance(x, Mapping | pd.Series)}
    columns = {name: column(x, f"node_data[{name!r}]") for name, x in labelled.items()}
    bare = {
        name: _bare(x, nodes, f"node_data[{name!r}]")
        for name, x in table.items()
        if name not in labelled
    }
    if bare:
        what = f"node_data[{next(iter(bare))!r}]"
        rows = joined(pd.DataFrame(bare), what, is_pandas=False, by_hand=True)
        columns |= dict(zip(bare, (values for _, values in rows.items()), strict=True))
    return pd.DataFrame({name: columns[name] for name in table}, index=nodes, copy=True)


def _align_dyad_data(dyad_data: Any, ties: Cells, has_order: bool) -> dict[str, Array | Sparse]:
    """Return a copy of each covariate of pairs, as an n-by-n matrix in the order of the nodes."""
    if not isinstance(dyad_data, Mapping):
        raise TypeError(
            "dyad_data must map names to n-by-n matrices, such as {'distance': D}, "
            f"not {type(dyad_data).__name__}."
        )
    aligned = {}
    for name, values in dyad_data.items():
        what = f"dyad_data[{name!r}]"
        if isinstance(values, TieTable):
            aligned[name] = _on_nodes(_with_gaps(values, what), values.nodes, ties.rows, what)
        elif is_graph(values):
            cells = read_graph(values, "weight", preferred=name)
            is_bare = not cells.labelled and not is_numbering(ties.rows)
            labels = ties.rows if is_bare and len(cells.rows) == len(ties.rows) else cells.rows
            aligned[name] = _on_nodes(cells.values, labels, ties.rows, what)
        else:
            aligned[name] = _from_matrix(values, ties, has_order, what)
    return aligned


def _from_matrix(values: Any, ties: Cells, has_order: bool, what: str) -> Array | Sparse:
    nodes, (matrix, axes) = ties.rows, matrix_and_axes(values, what, ties.modes is not None)
    if ties.modes is not None and matrix.shape != (len(nodes), len(nodes)):
        return _from_rectangle(matrix, axes, nodes, ties.modes, has_order, what)
    if matrix.shape != (len(nodes), len(nodes)):
        raise ValueError(
            f"{what} has shape {matrix.shape}, but the network has {len(nodes)} nodes. "
            "Give it one row and one column for each node."
        )
    order = np.arange(len(nodes))
    if axes:
        # Row numbers are labels only where the nodes are those very numbers.
        rows, columns = (
            own if has_labels(own) or same_labels(own, other) else other
            for own, other in (axes, axes[::-1])
        )
        order = _order(rows, nodes, f"the rows of {what}")
        matching = _order(columns, nodes, f"the columns of {what}")[np.argsort(order)]
        matrix = take(matrix, np.arange(len(nodes)), matching)
    if not ties.directed:
        matrix = _completed(matrix)
    if axes and _labels_nodes(rows, nodes):
        return take(matrix, order, order)
    by_number = None if has_order else _by_number(nodes)
    if by_number is not None and not _same_cells(matrix, take(matrix, by_number, by_number)):
        _warn_of_order(nodes, what)
    return matrix


def _from_rectangle(
    matrix: Array | Sparse,
    axes: tuple[pd.Index, ...],
    nodes: pd.Index,
    modes: Array,
    has_order: bool,
    what: str,
) -> Array | Sparse:
    """Return a covariate of mode 1 by mode 2 as a symmetric matrix, with zeros within the modes."""
    members = [np.flatnonzero(modes == mode) for mode in (1, 2)]
    if matrix.shape != (sizes := tuple(map(len, members))):
        raise ValueError(
            f"{what} has shape {matrix.shape}, but the modes have {sizes[0]} and {sizes[1]} nodes. "
            "Give it a row for each node of mode 1, and a column for each of mode 2."
        )
    labels = [labels_within_mode(nodes[own], k) for k, own in enumerate(members, start=1)]
    for side, own in enumerate(labels):
        is_settled = has_order or (bool(axes) and _labels_nodes(axes[side], own))
        if not is_settled and (by_number := _by_number(own, nodes)) is not None:
            places = [by_number if k == side else np.arange(sizes[k]) for k in (0, 1)]
            if not _same_cells(matrix, take(matrix, *places)):
                _warn_of_order(own, what)
    if axes:
        sides = (f"the rows of {what}", f"the columns of {what}")
        matrix = take(matrix, *map(_order, axes, labels, sides))
    rows, columns, values = entries(sparse.csr_array(matrix))
    whole = as_adjacency(members[0][rows], members[1][columns], values, len(nodes), directed=False)
    # Where one mode is far smaller, the dense square would be nearly all zeros.
    is_compact = len(nodes) ** 2 <= max(8 * sizes[0] * sizes[1], _SMALL_SQUARE)
    return whole.toarray() if is_compact and not sparse.issparse(matrix) else whole


def _completed(matrix: Array | Sparse) -> Array | Sparse:
    """Fill in what an undirected network's covariate gives on one side of the diagonal only."""
    if not sparse.issparse(matrix):
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        if np.triu(matrix, 1).any() and np.tril(matrix, -1).any():
            return matrix
    whole = from_triangle(sparse.csr_array(matrix))
    # One value throughout a triangle and its diagonal marks which node comes first.
    if whole is None or (whole.nnz == matrix.shape[0] ** 2 and np.ptp(whole.data) == 0):
        return matrix
    return whole if sparse.issparse(matrix) else whole.toarray()


def _with_gaps(network: TieTable, what: str) -> Sparse:
    """Return the ties of a network, and NaN where they were not observed."""
    table = network._table
    if not table.nodes.equals(table.columns):
        raise ValueError(f"{what} holds rows of new nodes. Give a square network.")
    size, gaps = len(table.nodes), network._possible.minus(table.mask)
    check_dense_size(4 * gaps.count(), f"Listing the unobserved ties of {what}", "Fill them in.")
    rows, columns = map(np.concatenate, zip(*gaps.cells(), strict=True))
    apart = rows != columns
    return table.adjacency + from_entries(rows[apart], columns[apart], np.nan, (size, size))


def _on_nodes(matrix: Sparse, labels: pd.Index, nodes: pd.Index, what: str) -> Sparse:
    """Return a graph's matrix on ``nodes``. It may lack some of them or have more, but not both."""
    places = nodes.get_indexer(spelled_like(labels, nodes))
    if (places < 0).any() and (places >= 0).sum() < len(nodes):
        match_labels(labels, nodes, what)
    rows, columns, values = entries(matrix)
    rows, columns = places[rows], places[columns]
    kept = (rows >= 0) & (columns >= 0)
    return from_entries(rows[kept], columns[kept], values[kept], (len(nodes), len(nodes)))


def _order(index: pd.Index, nodes: pd.Index, what: str) -> Array:
    if has_labels(index):
        return match_labels(unique_labels(index, what), nodes, what)
    _check_length(len(index), nodes, what)
    # Row numbers are labels only where the nodes are those very numbers.
    order = index.get_indexer(nodes)
    return order if (order >= 0).all() else np.arange(len(nodes))


def _labels_nodes(index: pd.Index, nodes: pd.Index, is_pandas: bool = True) -> bool:
    """pandas' row numbers are labels only where the nodes are those very numbers."""
    return has_labels(index) or (is_pandas and same_labels(index, nodes))


def _by_shared_ids(rows: pd.DataFrame, known: pd.DataFrame | None) -> pd.Index | None:
    """Return the node of each row, by ids that the network holds as an attribute too."""
    if known is None or rows.shape[1] < 2 or not may_be_row_numbers(rows.index):
        return None
    for name in filter(is_own_id, rows.columns.intersection(known.columns)):
        ours, theirs = as_index(known[name]), as_index(rows[name])
        if ours.is_unique and theirs.is_unique and not ours.hasnans:
            theirs = spelled_like(theirs, ours)
            if same_labels(ours, theirs):
                return known.index[ours.get_indexer(theirs)]
    return None


def _bare(values: Any, nodes: pd.Index, what: str) -> pd.Series:
    values = as_pandas(values)
    if not pd.api.types.is_list_like(values, allow_sets=False) or getattr(values, "ndim", 1) != 1:
        raise ValueError(
            f"{what} has shape {np.shape(values)}. Give it one value for each of the "
            f"{len(nodes)} nodes."
        )
    column = pd.Series(values).reset_index(drop=True)
    _check_length(len(column), nodes, what)
    return column


def _by_position(rows: Any, nodes: pd.Index, by_number: Array | None, what: str) -> Any:
    _check_length(len(rows), nodes, what)
    rows = rows.set_axis(nodes)
    if by_number is not None and not rows.iloc[by_number].set_axis(nodes).equals(rows):
        _warn_of_order(nodes, what)
    return rows


def _by_number(nodes: pd.Index, among: pd.Index | None = None) -> Array | None:
    """Return the positions that the nodes' numbers suggest, if those are not their own."""
    is_numbered = is_numbering(nodes) or (among is not None and is_numbering(among))
    if not is_numbered or nodes.is_monotonic_increasing:
        return None
    return np.argsort(nodes.argsort())


def _same_cells(first: Array | Sparse, second: Array | Sparse) -> bool:
    pairs = zip(*(entries(sparse.csr_array(x)) for x in (first, second)), strict=True)
    return all(np.array_equal(own, other, equal_nan=True) for own, other in pairs)


def _warn_of_order(nodes: pd.Index, what: str) -> None:
    warn(
        f"{what} has no labels, and is taken to be in the network's order of nodes, which is "
        f"{show(nodes)}, and not in the order of their numbers. Give it the labels as an index, "
        "or state its order with Network(X, nodes=...)."
    )


def _check_length(length: int, nodes: pd.Index, what: str) -> None:
    if length != len(nodes):
        raise ValueError(
            f"{what} has length {length}, but the network has {len(nodes)} nodes. "
            "Give it one value for each node."
        )
