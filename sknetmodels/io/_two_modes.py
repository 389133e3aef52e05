"""From ties between two modes, and their tables of nodes, to a network's cells."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._utils import Array, warn
from ..network import (
    Cells,
    labels_of_two_modes,
    modes_by_attribute,
    modes_by_ends,
    show,
    stacked,
    unique_labels,
    with_modes,
)
from ._attributes import find_header, places_among
from ._delimited import as_two_modes, with_isolates
from ._nodes import Nodes, NodeTable, read_tables, succeeds, with_own_attributes
from ._shared import Grid, Listing, Options, as_attribute, as_labels, key

ByMode = list[Nodes | None]
_MODE_COLUMNS = ("mode", "bipartite", "type")
_PAIR = "Pass nodes= a table for each mode, as a pair, with None for a mode that has none"


def nodes_by_mode(tables: Sequence[NodeTable | None], listing: Listing, options: Options) -> ByMode:
    """Two tables are one for each mode, unless both list the nodes of both."""
    if len(tables) == 2 and not (all(tables) and succeeds(_of_both, tables, listing, options)):
        return [x and x.read(listing.of_mode(k), options) for k, x in enumerate(tables, 1)]
    if len(tables) == 1 and not succeeds(_of_both, tables, listing, options):
        # A further row could be a node of either mode, so only an exact list shows its own.
        found = [succeeds(read_tables, tables, listing.of_mode(k), options) for k in (1, 2)]
        is_exact = [x is not None and len(x[0]) == len(x[1]) for x in found]
        if sum(is_exact) == 1:
            return nodes_by_mode([tables[0] if x else None for x in is_exact], listing, options)
    return _of_both(tables, listing, options)


def own_nodes_by_mode(listing: Listing, options: Options) -> ByMode:
    """Return what the tables beside the ties say of the modes, if they fit in just one way."""
    grids = {name: succeeds(load) for name, load in listing.node_tables.items()}
    tables = [NodeTable(name, grid) for name, grid in grids.items() if grid]
    choices: list[Sequence[NodeTable]] = [tables] if tables else []
    if not all(table.content.is_numbered for table in tables):
        choices = [*itertools.permutations(tables, 1), *itertools.permutations(tables, 2)]
    found = [succeeds(nodes_by_mode, choice, listing, options) or [] for choice in choices]
    ranks = [(sum(map(bool, x)), -len(y)) for x, y in zip(found, choices, strict=True)]
    best = [x for x, rank in zip(choices, ranks, strict=True) if rank == max(ranks) and rank[0]]
    used = best[0] if len(best) == 1 else []
    if unread := [name for name in grids if name not in [table.name for table in used]]:
        warn(f"{unread} is not read as a table of nodes, for it fits no mode alone. {_PAIR}.")
    return nodes_by_mode(used, listing, options) if used else [None, None]


def split_by_ends(
    tables: Sequence[NodeTable | None], listing: Listing, options: Options
) -> Listing:
    """Where a table numbers each mode by itself, only the ends' order tells two nodes apart."""
    if not (tables and listing.is_table) or succeeds(read_tables, tables, listing, options):
        return listing
    split = as_two_modes(listing, "two_mode= says so")
    is_split = _shares_labels(split) and succeeds(_of_both, tables, split, options)
    return split if is_split else listing


def _shares_labels(listing: Listing) -> bool:
    return not listing.labels.astype(str).is_unique


def _of_both(tables: Sequence[NodeTable | None], listing: Listing, options: Options) -> ByMode:
    """Read tables that each list the nodes of both modes."""
    if _shares_labels(listing):
        parts = zip(*(_parted(table, listing, options) for table in tables if table), strict=True)
        return [read_tables(x, listing.of_mode(k), options) for k, x in enumerate(parts, 1)]
    table, places = read_tables(tables, listing, options)
    known = [places[listing.modes == mode] for mode in (1, 2)]
    marks = table
    if isinstance(options.two_mode, str):
        marks = pd.DataFrame({"mode": modes_by_attribute(table, options.two_mode)}, table.index)
    try:
        modes = modes_by_ends(known[0], known[1], marks)
    except ValueError:
        unknown = table.index.delete(places)
        raise ValueError(
            f"No tie shows the mode of {show(unknown)}. {_PAIR}; or name the table's column of "
            "modes in two_mode=."
        ) from None
    return [(table[modes == k], np.cumsum(modes == k)[own] - 1) for k, own in enumerate(known, 1)]


def _parted(table: NodeTable, listing: Listing, options: Options) -> list[NodeTable]:
    """Return each mode's rows of a table, in which a label may stand once for each."""
    cells = table.cells(listing)
    if isinstance(cells, Grid):
        names, body = find_header(cells, listing.labels.astype(str), options.label)
        frame = pd.DataFrame(body.cells(len(names)), columns=names)
    else:
        frame = cells
    usual = [name for word in _MODE_COLUMNS for name in frame.columns if key(name) == word]
    name = options.two_mode if isinstance(options.two_mode, str) else next(iter(usual), "mode")
    is_in_order = listing.is_numbered or getattr(cells, "is_numbered", False) is True
    if name in frame.columns:
        column = frame[name]
        if isinstance(cells, Grid):
            column = as_attribute(column.to_numpy(object), name, ".")
        modes = modes_by_attribute(column.to_frame(name), name)
    elif is_in_order and len(frame) == len(listing.labels):
        modes = listing.modes
    else:
        shared = listing.labels[listing.labels.astype(str).duplicated()]
        raise ValueError(
            f"{show(shared)} is a label in both modes, and {table.name} has no column 'mode' to "
            f"tell them apart. {_PAIR}. If the rows of ties list their ends in either order, name "
            "the column of modes in two_mode=."
        )
    if not isinstance(cells, Grid):
        return [table._replace(content=frame[modes == mode]) for mode in (1, 2)]

    def part(kept: Array) -> NodeTable:
        rows, lines = [body.rows[k] for k in kept], [body.lines[k] for k in kept]
        return table._replace(content=replace(body, rows=[names, *rows], lines=[0, *lines]))

    return [part(np.flatnonzero(modes == mode)) for mode in (1, 2)]


def placed_anew(given: ByMode, listing: Listing) -> ByMode:
    """Find the rows of a listing's nodes again, after it has changed."""
    return [
        x and (x[0], places_among(x[0].index, listing.of_mode(mode).labels))
        for mode, x in enumerate(given, 1)
    ]


def two_mode_cells(listing: Listing, given: ByMode, options: Options) -> Cells:
    """Return the cells with mode 1 first, and each mode in the order of its table."""
    if not all(given):
        with_isolates(listing, len(listing.rows))  # which warns of those that have no mode
    labels: list[pd.Index] = []
    tables, places = [], np.zeros(len(listing.labels), dtype=np.int64)
    for mode, nodes in enumerate(given, 1):
        own = listing.of_mode(mode)
        if nodes is None:
            whole = unique_labels(with_isolates(own, len(listing.rows)).labels, f"mode {mode}")
            nodes = pd.DataFrame(index=as_labels(whole)), np.arange(len(own.labels))
        if not len(nodes[0]):
            raise ValueError(f"It holds no node of mode {mode}.")
        places[listing.modes == mode] = nodes[1] + sum(map(len, labels))
        labels.append(unique_labels(nodes[0].index, "nodes"))
        tables.append(with_own_attributes(own, nodes))
    index, modes = labels_of_two_modes(*labels), np.repeat([1, 2], list(map(len, labels)))
    ties = replace(listing, rows=places[listing.rows], columns=places[listing.columns])
    cells = ties.cells(index, False, binary=options.weight is None)
    if len(loops := cells.loops()):
        warn(f"Dropped {len(loops)} self-loop(s), at {show(index[loops])}: no model uses them.")
    return with_modes(replace(cells, node_data=stacked(*tables).set_axis(index)), modes)
