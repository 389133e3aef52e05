"""Tables with one row a tie, among them those of SNAP and KONECT."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._warn import warn
from ._grid import SPACE, Grid, split
from ._listing import Listing, Options, choose_weight, key, two_mode, warn_of_two_modes
from ._values import are_numbers, as_numbers, is_blank, is_number

_ENDS = [("source", "target"), ("from", "to"), ("ego", "alter"), ("sender", "receiver")]
_ENDS += [("sender", "recipient"), ("src", "dst"), ("source", "destination"), ("tail", "head")]
_ENDS += [("origin", "destination"), ("node1", "node2"), ("nodea", "nodeb"), ("id1", "id2")]
_ENDS += [("actor1", "actor2"), ("vertex1", "vertex2"), ("person1", "person2"), ("name1", "name2")]
_SUFFIXES = ("", "id", "nodeid", "node", "name")
_AMOUNT = re.compile(r"[-+$€£<>~]?\s?[\d.,]+(e[-+]?\d+)?[+%]?|yes|no|true|false", re.IGNORECASE)
_MOST_TITLE_ROWS = 30


class Layout(NamedTuple):
    n_skipped: int  # rows above the ties
    names: list[Any]  # of the columns; their numbers from 0 if there is no header
    ends: tuple[int, int]


def named_layout(grid: Grid, options: Options) -> Layout | None:
    """Find a header that names the two ends; whatever is above it is a title."""
    if (options.source is None) != (options.target is None):
        raise ValueError("Name both source= and target=, or neither.")
    by_name = isinstance(options.source, str)
    if options.header is False or not (by_name or options.source is None):
        return None
    pairs = [(key(options.source), key(options.target))] if by_name else _ENDS
    remarks = [split(x, grid.delimiter or ",").rows for x in grid.comments[-1:]]
    headers = [(k + 1, row) for k, row in enumerate(grid.rows[:_MOST_TITLE_ROWS])]
    width = len(grid.rows[0]) if grid.rows else 0
    for n_skipped, row in headers + [(0, x[0]) for x in remarks if x and len(x[0]) == width]:
        below = grid.rows[n_skipped : n_skipped + 50]
        if grid.delimiter == SPACE and below and len(row) > max(map(len, below)):
            continue  # a title, whatever its words
        keys = list(map(key, row))
        for pair, suffix in itertools.product(pairs, _SUFFIXES[: 1 if by_name else None]):
            if all(name + suffix in keys for name in pair):
                # R's write.table gives the column of row names no header.
                extra = int(bool(below) and all(len(x) > len(row) and x[len(row)] for x in below))
                first, second = (extra + keys.index(name + suffix) for name in pair)
                return Layout(n_skipped, [""] * extra + row, (first, second))
    if by_name:
        raise ValueError(f"No header has the columns {options.source!r} and {options.target!r}.")
    return None


def guessed_layout(grid: Grid, options: Options) -> Layout:
    """The first two columns are the ends, after any column of row numbers."""
    n_titles = next((k for k, row in enumerate(grid.rows) if sum(map(bool, row)) > 1), None)
    if n_titles is None:
        raise ValueError("It holds no row of two fields. If it is a table, pass delimiter=.")
    if n_titles:
        warn(f"Line {grid.lines[0]} is read as a title: {grid.rows[0][0][:40]!r}.")
    first, *rest = grid.rows[n_titles : n_titles + 100_000]
    has_header = (
        _has_header(first, rest, grid.lines[n_titles]) if options.header is None else options.header
    )
    body = rest[:50] if has_header else [first, *rest[:50]]
    width = max(k + 1 for row in [first, *body] for k, cell in enumerate(row) if cell)
    names: list[Any] = column_names(first, body) if has_header else list(range(width))
    start = int(has_header and len(names) > 2 and not names[0])
    ends = (start, start + 1) if options.source is None else (options.source, options.target)
    if not set(ends) <= set(range(len(names))):
        raise ValueError(f"source= and target= must be names, or numbers below {len(names)}.")
    return Layout(n_titles + has_header, names, ends)


def column_names(header: list[str], rows: list[list[str]]) -> list[str]:
    """Add an empty name for a column of row names, to which R gives no header."""
    has_row_names = bool(rows) and all(len(row) == len(header) + 1 and row[-1] for row in rows)
    return [""] * has_row_names + header


def _has_header(first: list[str], rest: list[list[str]], line: int) -> bool:
    if not first[0] and len(first) > 2 and all(first[1:3]):
        return True
    if first[:3] in (["0", "1"], ["0", "1", "2"]) and rest and not is_number(rest[0][0]):
        return True  # pandas' own names for columns
    for k, cell in enumerate(first):
        below = [row[k] for row in rest[:1000] if len(row) > k]
        if any(map(is_number, below)) and are_numbers(below) and not are_numbers([cell]):
            return k > 1 or not any(map(is_number, first[:2]))
    if any(map(is_number, first)) or len(rest) < 4:
        return False
    labels = pd.Series([cell for row in rest for cell in row[:2]])
    unlike = "".join(first[:2]).islower() != "".join(labels[:50]).islower()
    if not labels.isin(first[:2]).any() and (unlike or labels.duplicated(keep=False).mean() > 0.7):
        raise ValueError(
            f"Line {line}, {first}, may be a header or a tie. Pass header=True or header=False."
        )
    return False


def read_ties(grid: Grid, layout: Layout, options: Options) -> Listing:
    body = grid.after(layout.n_skipped)
    cells = body.cells(len(layout.names))
    ends = cells[:, layout.ends]
    for k in np.flatnonzero((ends == "").any(axis=1))[:1]:
        raise ValueError(f"Line {body.lines[k]} lacks a node. List isolates in a file of nodes=.")
    for k in np.flatnonzero((ends == [layout.names[end] for end in layout.ends]).all(axis=1))[:1]:
        if isinstance(layout.names[0], str):
            raise ValueError(f"Line {body.lines[k]} repeats the header. Remove it.")
    if grid.delimiter == SPACE:  # which cannot show an empty field
        usual = Counter(map(len, body.rows)).most_common(1)
        for row, line in zip(body.rows, body.lines, strict=True):
            if len(row) != usual[0][0]:
                raise ValueError(f"Line {line} has {len(row)} fields, and most have {usual[0][0]}.")
    column, values = weight_column(grid, layout, cells, options), np.ones(len(cells))
    if column is not None:
        _check_complete(body, column)
        values = as_numbers(
            cells[:, column],
            lambda k: f"Line {body.lines[k]}",
            decimal_of(grid, cells[:, column], options),
        )
    codes, labels = pd.factorize(ends.ravel())
    listing = Listing(
        pd.Index(labels), codes[::2], codes[1::2], values, stated_direction(grid, layout, cells)
    )
    return finished(listing, layout)


def decimal_of(grid: Grid, cells: Array, options: Options) -> str | None:
    """Semicolons part the fields where the comma is decimal."""
    has_commas = grid.delimiter == ";" and any("," in cell for cell in set(np.ravel(cells)))
    return options.decimal or ("," if has_commas else None)


def _check_complete(body: Grid, column: int) -> None:
    for row, line in zip(body.rows, body.lines, strict=True):
        if len(row) <= column and body.delimiter:
            raise ValueError(f"Line {line} has no value. Give it one, or NA if it is unobserved.")


def finished(listing: Listing, layout: Layout) -> Listing:
    size = len(listing.labels)
    sends, receives = (np.bincount(end, None, size) > 0 for end in (listing.rows, listing.columns))
    if len(listing.rows) >= max(size, 8) and not (sends & receives).any():
        warn_of_two_modes("No node is in both columns")
    return replace(listing, implies_direction=key(layout.names[layout.ends[0]]) == "sender")


def weight_column(grid: Grid, layout: Layout, cells: Array, options: Options) -> int | None:
    others = {
        name: k for k, name in reversed(list(enumerate(layout.names))) if k not in layout.ends
    }

    def is_numeric(name: Any) -> bool:
        """A few bad cells must not make a column of values pass for one of notes."""
        filled = [cell for cell in cells[:2000, others[name]] if not is_blank(cell)]
        return 2 * sum(bool(_AMOUNT.fullmatch(cell)) for cell in filled) > len(filled)

    weight, names = options.weight, list(others)[::-1]
    if weight is ... and names[:1] == [2]:  # without a header
        is_konect = bool(grid.comments) and grid.comments[0].startswith(("sym", "asym"))
        numbers = [float(x) for x in cells[:200, 2] if x.isascii() and x.isdigit()]
        if is_konect or (
            len(names) == 1
            and any(map(is_number, cells[:200, 2]))
            and min(numbers, default=0) < 1e8
        ):
            return 2  # larger ones are likely to be times
    if isinstance(weight, int) and weight in others.values():
        return weight
    return others.get(choose_weight(names, is_numeric, weight))


def stated_direction(grid: Grid, layout: Layout, cells: Array) -> bool | None:
    remarks = "\n".join(grid.comments).lower()
    if re.match(r"bip\b", remarks) or re.search(r"^bipartite", remarks, re.MULTILINE):
        raise two_mode("its comments say so")
    if stated := re.search(r"\A(a?)sym\b|^(un)?directed\b", remarks, re.MULTILINE):
        return bool(stated[1]) if stated[1] is not None else not stated[2]
    for k, name in enumerate(layout.names):
        types = {cell.lower() for cell in set(cells[:, k])} if key(name) == "type" else set()
        if types == {"directed", "undirected"}:
            raise ValueError("Its column of types mixes directed and undirected ties. Choose one.")
        if types in ({"directed"}, {"undirected"}):
            return "directed" in types
    return None
