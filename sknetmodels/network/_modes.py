"""Two modes: who is of which, and one symmetric matrix for the ties between them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from .._utils import Array, Sparse, as_adjacency, canonical, entries, warn, with_values
from ._cells import Cells, check_finite
from ._frames import has_labels, plain_name
from ._labels import as_index, labels_of_two_modes, show, show_pair, unique_labels
from ._mask import Mask

_EVIDENT_CELLS = 8  # fewer may be symmetric by chance
_MARKS = ("bipartite", "type")  # networkx's and igraph's
_SPELLED = ("0", "1", "2", "false", "true")  # text that is in the order of its values


def check_two_mode(two_mode: Any, directed: bool | None) -> None:
    if not (two_mode is None or isinstance(two_mode, bool | np.bool_ | str)):
        raise TypeError(
            "two_mode must be True, False, None or the name of the node attribute that holds the "
            f"modes, not a {type(two_mode).__name__}. Attach the modes with node_data=."
        )
    if two_mode and directed:
        raise ValueError(
            "A tie between two modes has no direction. Leave out directed=True, or two_mode."
        )


def from_rectangle(cells: Cells, nodes: Any = None) -> Cells:
    """Return the square cells of a matrix with mode 1 in its rows and mode 2 in its columns.

    ``nodes`` label a bare one: all in one sequence, or the rows and the columns in a pair.
    """
    check_finite(cells, skip_loops=False)
    sizes = cells.values.shape
    if not all(sizes):
        raise ValueError(f"X has shape {sizes}, but each of two modes needs a node.")
    labelled = cells.labelled and (has_labels(cells.rows) or has_labels(cells.columns))
    if labelled:
        labels = labels_of_two_modes(cells.rows, cells.columns)
    else:
        labels = pd.RangeIndex(sum(sizes)) if nodes is None else _given_labels(nodes, sizes)
    rows, columns, values = entries(cells.values)
    ties = as_adjacency(rows, columns + sizes[0], values, len(labels), directed=False)
    return Cells(ties, labels, labels, labelled, False, modes=np.repeat([1, 2], sizes))


def warn_if_of_all_nodes(cells: Cells) -> None:
    """Point out a matrix with both modes in its rows and its columns, where each node is twice."""
    values, size = cells.values, len(cells.rows)
    if values.shape != (size, size) or values.nnz < _EVIDENT_CELLS:
        return
    ties = canonical(with_values(values, np.nan_to_num(values.data)))
    if ties.nnz < _EVIDENT_CELLS or (ties != ties.T).nnz:
        return
    # Taking every node twice parts each component in two just if it has no odd cycle.
    twice = sparse.block_array([[None, ties], [ties, None]])
    n_once, n_twice = (csgraph.connected_components(x, directed=False)[0] for x in (ties, twice))
    if n_twice == 2 * n_once:
        warn(
            "X is symmetric and bipartite, as is a matrix of both modes' nodes, but two_mode=True "
            "takes its rows for one mode and its columns for another. Pass only the part between "
            "the modes, or name the node attribute that holds them: two_mode='name'."
        )


def is_pair(given: Any) -> bool:
    """Tell something for each of two modes from one thing for all nodes."""
    return (
        isinstance(given, tuple | list)
        and len(given) == 2
        and not any(map(np.isscalar, given))
        and not all(isinstance(part, tuple) and len(part) == 2 for part in given)
    )


def _given_labels(nodes: Any, sizes: tuple[int, int]) -> pd.Index:
    by_mode = is_pair(nodes) or (isinstance(nodes, tuple | list) and len(nodes) == 2 < sum(sizes))
    parts = [unique_labels(part, "nodes") for part in (nodes if by_mode else [nodes])]
    if (lengths := tuple(map(len, parts))) != (sizes if by_mode else (sum(sizes),)):
        raise ValueError(
            f"nodes has {' and '.join(map(str, lengths))} labels, but X has {sizes[0]} rows and "
            f"{sizes[1]} columns. Give one label for each, the rows' first."
        )
    return labels_of_two_modes(*parts) if by_mode else parts[0]


def settle_modes(cells: Cells, two_mode: Any, is_graph: bool) -> Cells:
    """Return square cells with their modes, if they have two, and then as a symmetric matrix."""
    if two_mode is None and is_graph and (mark := _evident_mark(cells)):
        warn(
            f"The graph is marked as bipartite, by its nodes' {mark!r}, but is read as one mode, "
            "in which any two nodes could have a tie. Pass Network(X, two_mode=True), or "
            "two_mode=False to confirm."
        )
    if not two_mode:
        return cells if two_mode is None or cells.modes is None else _as_one_mode(cells)
    if cells.modes is not None and not isinstance(two_mode, str):
        return cells
    modes = modes_by_attribute(cells.node_data, two_mode)
    if cells.modes is None:
        return with_modes(cells, modes)
    if len(np.unique(2 * cells.modes + modes)) > 2:
        raise ValueError(f"X has two modes already, which are not those of {two_mode!r}.")
    return replace(
        cells, modes=modes, possible=cells.possible and _regrouped(cells.possible, modes)
    )


def modes_by_attribute(node_data: pd.DataFrame, two_mode: Any) -> Array:
    """Mode 1 has the lower number, the first category, or else the text that comes first."""
    names = [two_mode] if isinstance(two_mode, str) else _MARKS
    name = next((name for name in names if name in node_data.columns), None)
    if name is None:
        raise ValueError(
            f"two_mode={two_mode!r} needs the node attribute {' or '.join(map(repr, names))}, but "
            f"those of X are {node_data.columns.tolist()}. Name the one that holds the modes."
        )
    column = node_data[name].infer_objects()
    if column.hasnans:
        raise ValueError(
            f"The node attribute {name!r} gives no mode to {show(column.index[column.isna()])}. "
            "Give each node one."
        )
    is_text = column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype)
    is_spelled = is_text and all(str(x).lower() in _SPELLED for x in column.unique())
    codes, values = pd.factorize(column, sort=is_spelled or not is_text)
    if len(values) != 2:
        raise ValueError(
            f"The node attribute {name!r} must have two values to hold the modes, but has "
            f"{len(values)}: {show(as_index(values))}."
        )
    return codes.astype(np.int64) + 1


def modes_by_ends(sources: Array, targets: Array, node_data: pd.DataFrame) -> Array:
    """Return mode 1 for the sources of ties and 2 for their targets.

    An isolate's is known only from a column of ``node_data`` that is named for the modes.
    """
    nodes, modes = node_data.index, np.zeros(len(node_data), dtype=np.int64)
    modes[sources] = 1
    if (is_both := modes[targets] == 1).any():
        raise ValueError(
            f"{show(nodes[np.unique(targets[is_both])])} is among both the sources and the "
            "targets. If that is a node of each mode, give node_data a table for each, as a pair; "
            "if the rows list their ends in either order, name the modes' column in two_mode=."
        )
    modes[targets] = 2
    if modes.all():
        return modes
    for name in (name for name in node_data if plain_name(name) in ("mode", *_MARKS)):
        codes, values = pd.factorize(node_data[name])
        tied = [np.unique(codes[modes == mode]) for mode in (1, 2)]
        if len(values) == 2 and codes.min() == 0 and sorted(np.concatenate(tied)) == [0, 1]:
            return np.where(codes == tied[0][0], 1, 2)
    raise ValueError(
        f"No tie shows the mode of {show(nodes[modes == 0])}. Give node_data a table for each "
        "mode, as a pair, or name its column of modes in two_mode=."
    )


def with_modes(cells: Cells, modes: Array) -> Cells:
    """Return the cells between two modes, which may be given in either direction, or in both."""
    rows, columns, values = entries(cells.values)
    within = modes[rows] == modes[columns]
    for k in np.flatnonzero(within & ~np.isnan(values) & (rows != columns))[:1]:
        raise ValueError(
            f"The tie {show_pair(cells.rows, cells.rows, rows[k], columns[k])} joins two nodes of "
            f"mode {modes[rows[k]]}, which a two-mode network cannot have. Drop it, or check the "
            "modes."
        )
    values = np.where(within, 0, values)
    if cells.mask is not None:  # a network's unobserved ties become NaN, to be masked anew
        return with_modes(_unmasked(cells, modes), modes)
    down, up = (with_values(cells.values, np.where(modes[rows] == k, values, 0)) for k in (1, 2))
    ties = _either_direction(down, up.T.tocsr(), cells.rows)
    return replace(cells, values=canonical(ties + ties.T), directed=False, modes=modes)


def _either_direction(down: Sparse, up: Sparse, nodes: pd.Index) -> Sparse:
    """Return the block from mode 1 to mode 2, given it and the transpose of the reverse block."""
    has_ties = [not np.isnan(block.data).all() for block in (down, up)]
    if not all(has_ties):
        return up if has_ties[1] or not down.nnz else down
    own, other = (with_values(x, np.nan_to_num(x.data, nan=np.inf)) for x in (down, up))
    for row, column in zip(*(own != other).nonzero(), strict=True):
        raise ValueError(
            f"X has ties from each mode to the other, and {show_pair(nodes, nodes, row, column)} "
            f"differs from {show_pair(nodes, nodes, column, row)}, but a tie between two modes has "
            "no direction. Keep one direction, or make X symmetric."
        )
    return down


def _unmasked(cells: Cells, modes: Array) -> Cells:
    """Return a one-mode network's cells with NaN for its gaps, and its structural zeros kept."""
    assert cells.mask is not None
    everywhere, across = Mask.off_diagonal(len(modes)), Mask.across(modes, modes)
    possible, gaps = cells.possible or everywhere, []
    for rows, columns in possible.minus(cells.mask).cells():
        kept = modes[rows] != modes[columns]
        gaps.append((rows[kept], columns[kept]))
    rows, columns = map(np.concatenate, zip(*gaps, strict=True))
    unobserved = sparse.csr_array((np.full(len(rows), np.nan), (rows, columns)), across.shape)
    rows, columns, _ = entries(possible.exceptions.minimum(possible.exceptions.T).tocsr())
    values = canonical(cells.values + unobserved)
    return replace(cells, values=values, mask=None, possible=across.without(rows, columns))


def _as_one_mode(cells: Cells) -> Cells:
    """Return the cells in which the pairs within a mode are observed, and have no tie."""
    if cells.mask is None or cells.possible is None:
        return replace(cells, modes=None)
    possible = Mask.off_diagonal(len(cells.rows)).without(*entries(cells.possible.exceptions)[:2])
    gaps = map(np.concatenate, zip(*cells.possible.minus(cells.mask).cells(), strict=True))
    listed = possible if cells.possible.exceptions.nnz else None
    return replace(cells, modes=None, mask=possible.without(*gaps), possible=listed)


def _regrouped(possible: Mask, modes: Array) -> Mask:
    return replace(Mask.across(modes, modes), exceptions=possible.exceptions)


def _evident_mark(cells: Cells) -> str | None:
    """Return the attribute by which a graph's library calls it bipartite, if its ties agree."""
    assert cells.node_data is not None
    rows, columns, _ = entries(cells.values)
    for name in filter(cells.node_data.columns.__contains__, _MARKS):
        column = cells.node_data[name].infer_objects()
        if name == "type" and (column.dtype.kind not in "biu" or not column.isin([0, 1]).all()):
            continue
        codes = pd.factorize(column.map(str))[0]
        if codes.max(initial=0) == 1 and (codes[rows] != codes[columns]).all():
            return name
    return None
