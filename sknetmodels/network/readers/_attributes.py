"""The files of nodes and of dyads that may come with the ties."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Array, Sparse, from_entries
from .._edgelist import mirrored
from .._labels import show
from .._warn import warn
from ._edge_lists import decimal_of
from ._grid import Grid
from ._layouts import column_names, guessed_layout, named_layout
from ._listing import Listing, Options, key
from ._matrices import are_numbered, read_matrix
from ._values import as_attribute, as_numbers

_LABEL_NAMES = ("node", "id", "nodeid", "name", "label", "vertex", "actor")


def read_nodes(grid: Grid, listing: Listing, options: Options) -> tuple[pd.DataFrame, Array]:
    """Return the attributes, indexed by the labels' text, and each listed node's row among them."""
    labels = listing.labels.astype(str)
    names, body = _header(grid, labels)
    cells = body.cells(len(names))

    column, by_position = _label_column(names, cells, listing, options.label)
    index = pd.Index(cells[:, column])
    for k in np.flatnonzero(index.duplicated() | (index == ""))[:1]:
        raise ValueError(f"Line {body.lines[k]} has an empty or a repeated label, {index[k]!r}.")

    data = pd.DataFrame(index=range(len(index)))
    for k, name in enumerate(names):
        if name in data:
            raise ValueError(f"Two of its columns are called {name!r}.")
        if k != column and name:
            data[name] = as_attribute(cells[:, k], name, decimal_of(grid, cells[:, k], options))
    return data.set_axis(index), np.arange(len(index)) if by_position else places_among(
        index, labels
    )


def _label_column(
    names: list[str], cells: Array, listing: Listing, given: str | None
) -> tuple[int, bool]:
    """Return the column of labels, and whether it names numbered nodes in their order.

    Only the first column, the one after row numbers, and those with a usual name can be it: any
    other may hold the nodes' numbers by chance.
    """
    if given is not None and given not in names:
        raise ValueError(f"label={given!r}, but its columns are {names}.")
    is_index = not names[0] and len(names) > 1 and are_numbered(list(cells[:, 0]))
    usual = [k for k, name in enumerate(names) if key(name) in _LABEL_NAMES] * bool(
        names[0] or is_index
    )
    candidates = [*usual, *[1] * is_index, 0] if given is None else [names.index(given)]
    labels = listing.labels.astype(str)
    fitting = {
        tuple(cells[:, k]): k
        for k in reversed(candidates)
        if labels.isin(cells[:, k]).all() and len(set(cells[:, k])) == len(cells)
    }
    can_count = listing.is_numbered and len(cells) == len(labels)
    if len(fitting) > 1:
        found = [names[k] for k in fitting.values()]
        raise ValueError(f"Each of the columns {found} could hold the labels. Pass one as label=.")
    if fitting and not (can_count and is_index and usual and given is None):
        return next(iter(fitting.values())), False
    if can_count:
        return (usual or [0])[0] if given is None else candidates[0], True
    return max(candidates, key=lambda k: labels.isin(cells[:, k]).sum()), False


def _header(grid: Grid, labels: pd.Index) -> tuple[list[str], Grid]:
    """Return the names of the columns, and the rows below them."""
    if not grid.rows:
        raise ValueError("It is empty.")
    if not any(any(row[1:]) for row in grid.rows):
        top = grid.rows[0][0]
        has_header = top not in labels and key(top).removesuffix("s") in _LABEL_NAMES
        if not (has_header or top in labels or top.isdigit()):
            warn(f"{top!r} heads the list of nodes, and is read as an isolate. A header is 'name'.")
        return ["name"], grid.after(has_header)
    grid = grid.after(next(k for k, row in enumerate(grid.rows) if any(row[1:])))
    first, *rest = grid.rows
    if (first[0] in labels or first[0].isdigit()) and all(row[0] != first[0] for row in rest):
        return [f"column_{k}" for k in range(len(first))], grid
    return column_names(first, rest), grid.after(1)


def places_among(nodes: pd.Index, labels: pd.Index) -> Array:
    places = nodes.astype(str).get_indexer(labels.astype(str))
    if (places < 0).any():
        raise ValueError(f"The nodes lack {show(labels[places < 0])}. Add them, spelled the same.")
    return places


def read_dyads(
    grid: Grid, name: str, nodes: pd.Index, directed: bool, has_order: bool, options: Options
) -> dict[str, Sparse]:
    """A matrix is one covariate, called ``name``. In a list, a pair that is left out is zero; and
    one direction stands for both if the network is undirected, or if every pair is listed once."""
    plain = Options(header=True, decimal=options.decimal)
    layout = named_layout(grid, plain)
    if layout is None and (matrix := _dyad_matrix(grid, nodes, has_order, options)) is not None:
        return {name: matrix}
    layout = layout or guessed_layout(grid, plain)
    if nodes.astype(str).isin([layout.names[k] for k in layout.ends]).sum() == 2:
        raise ValueError("It needs a header, which names the covariates.")
    body = grid.after(layout.n_skipped)
    cells, size = body.cells(len(layout.names)), len(nodes)
    rows, columns = (places_among(nodes, pd.Index(cells[:, k])) for k in layout.ends)
    for k in np.flatnonzero(pd.Index(rows * size + columns).duplicated())[:1]:
        raise ValueError(f"Line {body.lines[k]} repeats a pair.")
    pairs = (np.minimum(rows, columns) * size + np.maximum(rows, columns))[rows != columns]
    once = len(pairs) == len(np.unique(pairs)) == size * (size - 1) // 2
    covariates = {}
    for k, name in enumerate(layout.names):
        if k not in layout.ends and name:
            decimal = decimal_of(grid, cells[:, k], options)
            values = as_numbers(cells[:, k], lambda at: f"Line {body.lines[at]}", decimal)
            matrix = from_entries(rows, columns, values, (size, size))
            covariates[name] = (
                mirrored(matrix, rows, columns, nodes) if once or not directed else matrix
            )
    return covariates


def _dyad_matrix(grid: Grid, nodes: pd.Index, has_order: bool, options: Options) -> Sparse | None:
    """Return None if the table is a list of pairs."""
    size, texts = len(nodes), nodes.astype(str)
    is_labelled = any(texts.isin(row).all() and (size > 2 or not row[0]) for row in grid.rows[:10])
    is_square = len(grid.rows) >= size and min(map(len, grid.rows[-2:]), default=0) >= size > 3
    if not (is_labelled or is_square):
        return None
    try:
        listing = read_matrix(grid, Options(directed=False, decimal=options.decimal), False)
    except ValueError:
        if is_labelled:
            raise
        return None
    if listing is None:
        return None
    if len(listing.labels) != size:
        raise ValueError(f"Its matrix has {len(listing.labels)} nodes, and the network {size}.")
    if listing.is_numbered and not has_order:
        raise ValueError("Its matrix has no labels. Add them, or give their order as nodes=.")
    places = np.arange(size) if listing.is_numbered else places_among(nodes, listing.labels)
    return from_entries(places[listing.rows], places[listing.columns], listing.values, (size, size))
