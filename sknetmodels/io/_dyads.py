"""The file of covariates of pairs that may come with the ties."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._utils import Sparse, as_adjacency, from_entries
from ..network import Network, labels_within_mode, mirrored
from ._attributes import has_defaults, places_among
from ._delimited import (
    are_numbered,
    decimal_of,
    guessed_layout,
    named_layout,
    read_matrix,
    read_rectangle,
)
from ._shared import Grid, Listing, Options, as_numbers, width_of

_NO_ORDER = "Its matrix has no labels. Add them, or give their order as nodes=."


def read_dyads(
    grid: Grid, name: str, network: Network, has_order: bool, options: Options
) -> dict[str, Sparse]:
    """A matrix is one covariate, called ``name``. In a list, a pair that is left out is zero; and
    one direction stands for both if the network is undirected, or if every pair is listed once."""
    plain = Options(header=True, decimal=options.decimal)
    nodes, directed, layout = network.nodes, network.directed, named_layout(grid, plain)
    if (
        layout is None
        and (matrix := _dyad_rectangle(grid, network, has_order, options)) is not None
    ):
        return {name: matrix}
    if layout is None and (matrix := _dyad_matrix(grid, nodes, has_order, options)) is not None:
        return {name: matrix}
    layout = layout or guessed_layout(grid, plain)
    if nodes.astype(str).isin([layout.names[k] for k in layout.ends]).sum() == 2:
        raise ValueError("It needs a header, which names the covariates.")
    body = grid.after(layout.n_skipped)
    cells, size = body.cells(len(layout.names)), len(nodes)
    if network.mode_sizes:
        rows, columns = network._positions(cells[:, layout.ends], "It")
    else:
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
    is_counted = any(not x[0] and len(x) == size + 1 and are_numbered(x[1:]) for x in grid.rows[:1])
    # Under V1, V2, V3, three rows that do not start with nodes are no pairs.
    is_small = size == len(grid.rows) - 1 and grid.rows[0] == ["V1", "V2", "V3"][:size]
    is_small = is_small and not all(row[0] in texts for row in grid.rows[1:])
    if not (is_labelled or is_square or is_counted or is_small):
        return None
    try:
        listing = read_matrix(grid, Options(directed=False, decimal=options.decimal), is_small)
    except ValueError:
        if is_labelled:
            raise
        return None
    if listing is None:
        return None
    if len(listing.labels) != size:
        raise ValueError(f"Its matrix has {len(listing.labels)} nodes, and the network {size}.")
    is_bare = _is_bare(listing, nodes)
    if is_bare and not has_order:
        raise ValueError(_NO_ORDER)
    places = np.arange(size) if is_bare else places_among(nodes, listing.labels)
    return from_entries(places[listing.rows], places[listing.columns], listing.values, (size, size))


def _dyad_rectangle(
    grid: Grid, network: Network, has_order: bool, options: Options
) -> Sparse | None:
    """Return None unless the table has a row for each node of mode 1, and a column for mode 2."""
    sizes = network.mode_sizes
    if not sizes or width_of(grid.rows) - sizes[1] not in (0, 1):
        return None
    is_plain = len(grid.rows) - sizes[0] in (0, 1) and sizes[1] > 3
    listing = read_rectangle(grid, Options(decimal=options.decimal), forced=is_plain)
    if listing is None:
        return None
    if (shape := tuple(np.bincount(listing.modes)[1:].tolist())) != sizes:
        raise ValueError(f"Its matrix has the shape {shape}, but the modes have {sizes} nodes.")
    places = []
    for mode, members in enumerate(network._sides, 1):
        nodes, own = labels_within_mode(network.nodes[members], mode), listing.of_mode(mode)
        is_bare = _is_bare(own, nodes)
        if is_bare and not has_order:
            raise ValueError(_NO_ORDER)
        places.append(members if is_bare else members[places_among(nodes, own.labels)])
    rows, columns = (np.concatenate(places)[side] for side in (listing.rows, listing.columns))
    return as_adjacency(rows, columns, listing.values, network.shape[0], directed=False)


def _is_bare(listing: Listing, nodes: pd.Index) -> bool:
    is_foreign = has_defaults(listing) and not nodes.astype(str).isin(listing.labels).any()
    return listing.is_numbered or is_foreign
