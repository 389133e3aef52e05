"""Where an edge list's ties start, and which of its columns are their ends."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

from .._warn import warn
from ._grid import SPACE, Grid, split
from ._listing import Options, key
from ._values import are_numbers, is_number

_ENDS = [("source", "target"), ("from", "to"), ("ego", "alter"), ("sender", "receiver")]
_ENDS += [("sender", "recipient"), ("src", "dst"), ("source", "destination"), ("tail", "head")]
_ENDS += [("origin", "destination"), ("node1", "node2"), ("nodea", "nodeb"), ("id1", "id2")]
_ENDS += [("actor1", "actor2"), ("vertex1", "vertex2"), ("person1", "person2"), ("name1", "name2")]
_SUFFIXES = ("", "id", "nodeid", "node", "name")
_MOST_TITLE_ROWS = 30
SAMPLE = 900  # rows that settle the layout, so that the head of a large file settles it alike


class Layout(NamedTuple):
    n_skipped: int  # rows above the ties
    names: list[Any]  # of the columns; their numbers from 0 if there is no header
    ends: tuple[int, int]
    is_sure: bool = True  # that the first row of ties is no header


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
    first, *rest = grid.rows[n_titles : n_titles + SAMPLE]
    has_header = _has_header(first, rest) if options.header is None else options.header
    body = rest[:50] if has_header else [first, *rest[:50]]
    width = max(k + 1 for row in [first, *body] for k, cell in enumerate(row) if cell)
    names: list[Any] = column_names(first, body) if has_header else list(range(width))
    start = int(bool(has_header) and len(names) > 2 and not names[0])
    ends = (start, start + 1) if options.source is None else (options.source, options.target)
    if not set(ends) <= set(range(len(names))):
        raise ValueError(f"source= and target= must be names, or numbers below {len(names)}.")
    return Layout(n_titles + bool(has_header), names, ends, has_header is not None)


def column_names(header: list[str], rows: list[list[str]]) -> list[str]:
    """Add an empty name for a column of row names, to which R gives no header."""
    has_row_names = bool(rows) and all(len(row) == len(header) + 1 and row[-1] for row in rows)
    return [""] * has_row_names + header


def _has_header(first: list[str], rest: list[list[str]]) -> bool | None:
    """Return None where only the whole list can tell."""
    if not first[0] and len(first) > 2 and all(first[1:3]):
        return True
    if first[:3] in (["0", "1"], ["0", "1", "2"]) and rest and not is_number(rest[0][0]):
        return True  # pandas' own names for columns
    for k, cell in enumerate(first):
        below = [row[k] for row in rest if len(row) > k]
        if any(map(is_number, below)) and are_numbers(below) and not are_numbers([cell]):
            if k > 1:  # unless it is a tie between known nodes, with a bad value
                return not set(first[:2]) <= {cell for row in rest for cell in row[:2]}
            return not any(map(is_number, first[:2]))
    return False if any(map(is_number, first)) or len(rest) < 4 else None
