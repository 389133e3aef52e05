"""Tables with one row and one column for each node."""

from __future__ import annotations

import re

import numpy as np

from .._arrays import Array, check_dense_size
from ._edge_lists import decimal_of
from ._grid import Grid
from ._listing import Listing, Options, key, two_mode
from ._values import are_numbers, as_numbers

_MOST_TITLE_ROWS = 10


def read_matrix(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Return None if the table is no matrix; unless that is ``forced``, which then is an error."""
    for n_titles, row in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
        if found := _square(grid.after(n_titles), options, forced):
            return found
        below = _width(grid.rows[n_titles + 1 : n_titles + 4])
        is_header = sum(map(bool, row)) in (below - 1, below) and sum(map(bool, row)) > 1
        if is_header or (any(row[1:]) and are_numbers(row[1:])):
            break
    _refuse_other_shapes(grid, forced)
    return None


def _width(rows: list[list[str]]) -> int:
    return max((k + 1 for row in rows for k, cell in enumerate(row) if cell), default=0)


def _square(grid: Grid, options: Options, forced: bool) -> Listing | None:
    n_rows = len(grid.rows)
    if n_rows > max(map(len, grid.rows[:3])) + 1:
        return None
    check_dense_size(n_rows**2, "A matrix of this size", "Save it as an edge list.")
    found = _with_both_labels(grid, options, forced) if options.header is not False else None
    return found or _with_fewer_labels(grid, options, forced)


def _with_both_labels(grid: Grid, options: Options, forced: bool) -> Listing | None:
    header, names = grid.rows[0][: _width(grid.rows[:1])], [row[0] for row in grid.rows[1:]]
    size, width = len(names), max(_width(grid.rows), len(grid.rows[-1]))
    if (
        size < 2
        or len(header) not in (size, size + 1)
        or _width(grid.rows) > size + 1
        or width <= size
    ):
        return None
    columns, has_corner = header[-size:], len(header) > size and bool(header[0])
    # The first row of a bare symmetric matrix equals its first column too.
    is_bare = has_corner and are_numbers(header[:1]) and not options.header
    if is_bare and columns == names and are_numbered(names) and size > 2 and options.header is None:
        raise ValueError(
            "Its first row and column may be labels or ties. Pass header=True or False."
        )
    if are_numbers(names) and (len(set(names)) < size or is_bare):
        return None
    if set(columns) == set(names):
        return _labelled(grid.after(1), names, columns, options)
    if list(map(_mangled, columns)) == list(map(_mangled, names)):
        return _labelled(grid.after(1), names, names, options)
    # R and pandas number the side that has no labels.
    sides = [side for side in (columns, names) if not are_numbered(side)]
    if len(sides) < 2 and not has_corner and (size > 3 or forced or not sides):
        listing = _labelled(grid.after(1), labels := (sides or [names])[0], labels, options)
        if sides and np.nan_to_num(listing.values[listing.rows == listing.columns]).any():
            raise two_mode("its rows and columns have different labels, and its diagonal has ties")
        return listing
    return None


def _with_fewer_labels(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Try a header alone, a column of labels alone, and neither."""
    width = _width(grid.rows)
    for top, left in ((1, 0), (0, 1), (0, 0)):
        size, body = len(grid.rows) - top, grid.after(top)
        labels = grid.rows[0][:width] if top else [row[0] for row in grid.rows] if left else []
        if size < 2 or width != size + left or options.header == (not top):
            continue
        stated = forced and options.header
        if labels and (
            len(set(labels)) != size
            or not (stated or not are_numbers(labels) or are_numbered(labels))
        ):
            continue
        cells = body.cells(width)[:, left:]
        if not (
            are_numbers(cells[~np.eye(size, dtype=bool)]) or (width > 3 and _mostly_numbers(cells))
        ):
            continue
        if width <= 3 and not forced:
            raise ValueError(
                "It could be a matrix or an edge list. Pass format='matrix' or format='edgelist'."
            )
        _check_lengths(body, cells, width)
        return Listing.of_matrix(_numbers(body, cells, options), labels or None, options.directed)
    return None


def _labelled(body: Grid, names: list[str], columns: list[str], options: Options) -> Listing:
    cells = body.cells(len(names) + 1)[:, 1:]
    if len(set(columns)) == len(columns):
        places = {name: k for k, name in enumerate(columns)}
        cells = cells[:, [places[name] for name in names]]
    if "" in names:
        raise ValueError(f"Line {body.lines[names.index('')]} has no label.")
    _check_lengths(body, cells, len(names) + 1)
    return Listing.of_matrix(_numbers(body, cells, options), names, options.directed)


def _check_lengths(body: Grid, cells: Array, width: int) -> None:
    """Only a sheet's rows, and those of a lower triangle, may be short."""
    if body.delimiter and np.triu(cells != "", 1).any():
        for row, line in zip(body.rows, body.lines, strict=True):
            if len(row) < width:
                size = len(cells)
                raise ValueError(f"Line {line} has {len(row) - width + size} values, not {size}.")


def _numbers(body: Grid, cells: Array, options: Options) -> Array:
    """People fill the diagonal with dashes and crosses."""
    size = len(cells)
    for k in range(size):
        cells[k, k] = cells[k, k] if are_numbers([cells[k, k]]) else ""
    decimal = decimal_of(body, cells, options)
    return as_numbers(cells, lambda k: f"Line {body.lines[k // size]}", decimal)


def _mostly_numbers(cells: Array) -> bool:
    return bool(np.mean([are_numbers([cell]) for cell in cells.ravel()[:5000]]) > 0.9)


def _mangled(label: str) -> str:
    """R puts X before a name that starts with a digit, and dots for other signs."""
    return key(re.sub(r"^X(?=[\d.])", "", label))


def are_numbered(labels: list[str]) -> bool:
    numbers = [label.removeprefix("V") for label in labels]
    return any(numbers == [str(k + start) for k in range(len(labels))] for start in (0, 1))


def _refuse_other_shapes(grid: Grid, forced: bool) -> None:
    start = next((k for k, row in enumerate(grid.rows) if sum(map(bool, row)) > 1), 0)
    header, *rows = grid.rows[start : start + 2000] or [[]]
    names, width = [row[0] for row in rows], _width(rows)
    numeric = (
        bool(rows) and all(are_numbers(row[1:]) for row in rows) and len(set(names)) == len(names)
    )
    labelled = not are_numbers(names) or header[:1] == [""]
    if numeric and labelled and width > 2 and (width > 4 or not are_numbers(names) or forced):
        if len(set(header[1:]) & set(names)) * 2 < min(len(names), width - 1):
            raise two_mode("the rows and the columns of its matrix have different labels")
        odd = sorted(set(filter(None, header[1:])) ^ set(names))[:5]
        raise ValueError(f"Its matrix has labels in only the rows or only the columns: {odd}.")
    if forced or (width > 5 and all(map(are_numbers, [header, *rows]))):
        raise ValueError(
            f"It is no square matrix: it has {len(grid.rows)} rows of up to {width} fields. If "
            "it is not a two-mode network, mend it or pass format='edgelist'."
        )
