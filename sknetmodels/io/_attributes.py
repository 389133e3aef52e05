"""The table of nodes that may come with the ties."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array, warn
from ..network import as_node_table, as_text, find_ids, show, unique_labels
from ._delimited import (
    are_numbered,
    check_errors,
    column_names,
    decimal_of,
    is_one_short,
)
from ._shared import (
    Grid,
    Listing,
    Options,
    are_numbers,
    as_attribute,
    as_labels,
    is_number,
    key,
    split,
)

LABEL_NAMES = ("node", "id", "nodeid", "name", "label", "vertex", "actor")
_MOST_TITLE_ROWS = 10


def read_nodes(grid: Grid, listing: Listing, options: Options) -> tuple[pd.DataFrame, Array]:
    """Return the attributes, indexed by the labels' text, and each listed node's row among them."""
    labels = listing.labels.astype(str)
    if grid.is_numbered:
        ids = _vertices(listing, len(grid.rows) - 1)
        rows = [[label, *row[1:]] for label, row in zip(ids, grid.rows[1:], strict=True)]
        grid, options = Grid([grid.rows[0], *rows], grid.lines), options._replace(label="id")
    names, body = find_header(grid, labels, options.label)
    cells = body.cells(len(names))

    column, places = _label_column(names, cells, listing, options.label)
    check_errors(index := pd.Index(cells[:, column]))
    for k in np.flatnonzero(index.duplicated() | (index == ""))[:1]:
        raise ValueError(f"Line {body.lines[k]} has an empty or a repeated label, {index[k]!r}.")

    data = pd.DataFrame(index=range(len(index)))
    for k, name in enumerate(names):
        if name in data:
            raise ValueError(f"Two of its columns are called {name!r}.")
        if k != column and name:
            data[name] = as_attribute(cells[:, k], name, decimal_of(grid, cells[:, k], options))
    return data.set_axis(index), places_among(index, labels) if places is None else places


def _vertices(listing: Listing, size: int) -> list[str]:
    """Return the nodes that Pajek's ``size`` values are of: in the file's order, or by number."""
    labels = listing.labels.astype(str)
    if listing.has_order:
        if size != len(labels):
            raise ValueError(f"It has values for {size} nodes, but the network has {len(labels)}.")
        return labels.tolist()
    for start in (1, 0):
        if labels.isin(numbers := [str(start + k) for k in range(size)]).all():
            return numbers
    raise ValueError(
        f"It has values for {size} nodes in order, but an edge list gives its nodes no order. "
        f"Number them from 1 to {size}, or pass a table of their labels and values."
    )


def _label_column(
    names: list[str], cells: Array, listing: Listing, given: str | None
) -> tuple[int, Array | None]:
    """Return the column of labels, and the rows of numbered nodes that it does not spell.

    Only the first column, the one after row numbers, and those with a usual name can be it: any
    other may hold the nodes' numbers by chance.
    """
    if given is not None and given not in names:
        raise ValueError(f"label={given!r}, but its columns are {names}.")
    is_index = not names[0] and len(names) > 1 and are_numbered(list(cells[:, 0]))
    usual = [k for k, name in enumerate(names) if key(name) in LABEL_NAMES] * bool(
        names[0] or is_index
    )
    candidates = [*usual, *[1] * is_index, 0] if given is None else [names.index(given)]
    labels = listing.labels.astype(str)
    fitting = {
        tuple(cells[:, k]): k
        for k in reversed(candidates)
        if labels.isin(cells[:, k]).all() and len(set(cells[:, k])) == len(cells)
    }
    is_unmatched = not any(
        labels.isin(cells[:, k]).any() for k in candidates if names[k] or not is_index
    )
    is_numbered = listing.is_numbered or (not fitting and is_unmatched and has_defaults(listing))
    can_count = is_numbered and len(cells) == len(labels)
    if len(fitting) > 1 and names[0] == "index" and 0 in fitting.values() and "_pos" in names:
        return 0, None  # Netzschleuder's ties go by this, though its names may be numbers too
    if len(fitting) > 1:
        found = [names[k] for k in fitting.values()]
        raise ValueError(f"Each of the columns {found} could hold the labels. Pass one as label=.")
    if fitting and not (can_count and is_index and usual and given is None):
        return next(iter(fitting.values())), None
    if not can_count:
        return max(candidates, key=lambda k: labels.isin(cells[:, k]).sum()), None
    for k in candidates:
        if (places := _shuffled(cells[:, k])) is None:
            continue
        if given is None:
            raise ValueError(
                f"The column {names[k]!r} numbers the nodes, but out of order. Pass "
                f"label={names[k]!r} if its lowest number is the network's first node, and so on. "
                "If the rows are in the network's order, pass another column as label=."
            )
        return k, places
    return (usual or [0])[0] if given is None else candidates[0], np.arange(len(cells))


def _shuffled(labels: Iterable[str]) -> Array | None:
    """Return the order that sorts labels, if they count from 0 or 1 and are not sorted."""
    texts = list(labels)
    order = sorted(range(len(texts)), key=lambda k: (len(texts[k]), texts[k]))
    is_shuffled = are_numbered([texts[k] for k in order]) and not are_numbered(texts)
    return np.array(order) if is_shuffled else None


def has_defaults(listing: Listing) -> bool:
    """pandas and R number the rows and columns of a matrix that has no labels."""
    return listing.is_matrix and are_numbered(listing.labels.astype(str).tolist())


def read_frame(nodes: Any, listing: Listing, label: str | None) -> tuple[pd.DataFrame, Array]:
    """Return a table of any library indexed by its labels, and each listed node's row in it."""
    table = as_node_table(nodes)
    if label is None:
        ids = find_ids(table, unique_labels(as_labels(listing.labels), "the file"), complete=False)
    elif label in table.columns or label in ("", table.index.name):
        ids = table.get(label)
    else:
        raise ValueError(f"label={label!r}, but the columns of nodes are {list(table.columns)}.")
    if ids is not None:
        table = table.set_axis(unique_labels(ids, "nodes"))
    texts = as_text(unique_labels(table.index, "nodes")).astype(str)
    is_known = listing.labels.astype(str).isin(texts)
    if len(texts) == len(is_known) and has_defaults(listing) and not is_known.all():
        order = _shuffled(texts)
        if label is not None and listing.is_numbered:
            return table, np.arange(len(texts)) if order is None else order
        if order is None and not is_known.any():
            return table, np.arange(len(texts))
    return table, places_among(table.index, listing.labels)


def find_header(grid: Grid, labels: pd.Index, given: str | None) -> tuple[list[str], Grid]:
    """Return the names of the columns, and the rows below them."""
    if not grid.rows:
        raise ValueError("It is empty.")
    if not any(any(row[1:]) for row in grid.rows):
        top = grid.rows[0][0]
        has_header = top not in labels and key(top).removesuffix("s") in LABEL_NAMES
        if not (has_header or top in labels or top.isdigit()):
            warn(f"{top!r} heads the list of nodes, and is read as an isolate. A header is 'name'.")
        return ["name"], grid.after(has_header)
    grid = grid.after(next(k for k, row in enumerate(grid.rows) if any(row[1:])))
    if names := _commented_header(grid, labels):
        return names, grid
    grid = grid.after(_count_titles(grid, set(labels), given))
    first, *rest = grid.rows
    if (first[0] in labels or first[0].isdigit()) and all(row[0] != first[0] for row in rest):
        return [f"column_{k}" for k in range(len(first))], grid
    is_named = any(key(name) in LABEL_NAMES for name in first)
    if is_one_short(first, rest) and not is_named and labels.isin([x[0] for x in rest]).all():
        return ["", *first], grid.after(1)  # the labels are R's row names
    return column_names(first, grid.after(1), Options()), grid.after(1)


def _commented_header(grid: Grid, labels: pd.Index) -> list[str] | None:
    """A header may stand behind a #, but so may a title above the header."""
    first, remarks = grid.rows[0], split("".join(grid.comments[-1:]), grid.delimiter or ",").rows
    names = remarks[0] if remarks else []
    if len(set(names)) != len(first) or any(map(is_number, names)):
        return None
    is_usual = key(names[0]) in ("index", *LABEL_NAMES)
    if first[0] in labels or first[0].isdigit():
        return names if is_usual or grid.delimiter != " " else None
    has_own = not first[0] or any(key(cell) in LABEL_NAMES for cell in first)
    return names if is_usual and not has_own else None


def _count_titles(grid: Grid, labels: set[str], given: str | None) -> int:
    """A title may hold the delimiter, and the rows above the first known label may be isolates."""
    rows = grid.rows[:200]
    found = {(k, cell) for row in rows for k, cell in enumerate(row) if cell in labels}
    known = Counter(k for k, _ in found)
    column = min(known, key=lambda k: (-known[k], k), default=0)
    cells = ["".join(row[column : column + 1]) for row in grid.rows]
    # A number in a title may be a label by chance, which then has its own row below.
    firsts = (k for k, x in enumerate(cells) if x in labels and x not in cells[k + 1 :])
    above = rows[: min(next(firsts, len(cells)), _MOST_TITLE_ROWS)]
    if given and (stated := [k for k, row in enumerate(above) if given in row]):
        return stated[0]
    named = [k for k in range(len(above)) if key(cells[k]) in LABEL_NAMES]
    if named:
        return max((k for k in named if not any(map(is_number, rows[k]))), default=named[0])
    if any(key(cell) in LABEL_NAMES for cell in rows[0]):
        return 0
    for k, row in enumerate(above[1:], 1):
        below = [[x[at] for x in rows[k + 1 :] if at < len(x)] for at in range(len(row))]
        heads_numbers = any(
            not are_numbers([cell]) and are_numbers(x) and any(map(is_number, x))
            for cell, x in zip(row, below, strict=True)
        )
        heads_kinds = (
            " " in cells[0]
            and " " not in cells[k]
            and any(
                cell and cell not in x and 0 < 2 * len(set(x)) <= len(x)
                for cell, x in zip(row, below, strict=True)
            )
        )
        if (heads_numbers or heads_kinds) and not any(map(is_number, row)):
            if any(key(cell) in LABEL_NAMES for cell in row):
                return k
            raise ValueError(
                f"Its header may be line {grid.lines[0]} or line {grid.lines[k]}. Pass the name "
                "of the column of labels as label=."
            )
    return 0


def places_among(nodes: pd.Index, labels: pd.Index) -> Array:
    places = nodes.astype(str).get_indexer(labels.astype(str))
    if (places < 0).any() and nodes.dtype.kind == "f":  # 7.0 is 7
        places = as_text(nodes).astype(str).get_indexer(labels.astype(str))
    if (places < 0).any():
        raise ValueError(f"The nodes lack {show(labels[places < 0])}. Add them, spelled the same.")
    return places
