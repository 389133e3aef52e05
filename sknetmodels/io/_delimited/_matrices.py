"""Tables with one row and one column for each node."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._utils import Array, check_dense_size, warn
from .._shared import (
    Entries,
    Grid,
    Listing,
    Options,
    are_numbers,
    as_attribute,
    as_numbers,
    is_blank,
    is_number,
    key,
    square_listing,
    two_mode_error,
    width_of,
)
from ._edge_lists import decimal_of
from ._layouts import SAMPLE
from ._totals import TOTALS, warn_of_totals, without_totals

_MOST_TITLE_ROWS = 10
MATRIX_OR_LIST = "It could be a matrix or an edge list. Pass format='matrix' or format='edgelist'."


def read_matrix(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Return None if the table is no matrix; unless that is ``forced``, which then is an error."""
    for n_titles, row in enumerate(grid.rows[:_MOST_TITLE_ROWS]):
        rest = grid.after(n_titles).without_margin()
        if found := _with_empty_nodes(rest, options, forced) or _square(rest, options, forced):
            return found
        below = width_of(grid.rows[n_titles + 1 : n_titles + 4])
        is_header = sum(map(bool, row)) in (below - 1, below) and sum(map(bool, row)) > 1
        if is_header or (any(row[1:]) and are_numbers(row[1:])):
            break
    _refuse_other_shapes(grid, forced)
    return None


def _with_empty_nodes(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Where a side has no labels, an unobserved node's row or column looks like a margin. It is a
    node if that makes the table square."""
    n_columns = grid.margin + max(map(len, grid.rows[:_MOST_TITLE_ROWS]))
    surplus = len(grid.rows) + len(grid.gaps) - n_columns
    if abs(surplus) > 1 or len(grid.rows) < 2 or _has_both_labels(grid):
        return None
    top, left, width = int(surplus > 0), int(surplus < 0), width_of(grid.rows)
    if width + grid.margin > n_columns or (width == n_columns and not grid.gaps):
        return None
    whole, size = grid.untrimmed(), n_columns - left
    check_dense_size(size**2, "A matrix of this size", "Save it as an edge list.")
    labels = whole.rows[0][:size] if top else [row[0] for row in whole.rows] if left else None
    if labels is None:
        sides = grid.rows[0][:width], [row[0] for row in grid.rows]
        if options.header is not False and any(len(x) > 2 and are_numbered(x) for x in sides):
            return None
    elif len(set(labels) - {""}) < size or (are_numbers(labels) and not are_numbered(labels)):
        return None
    body = whole.after(top)
    cells = body.cells(n_columns)[:, left:]
    if options.header == (not top) or not are_numbers(cells[~np.eye(size, dtype=bool)]):
        return None
    # Self-ties are rare, so a hollow diagonal shows where the matrix lies.
    is_hollow, is_square = are_zeros(cells.diagonal()), width == len(grid.rows)
    if is_square and not is_hollow and are_zeros(grid.cells(width).diagonal()):
        return None
    if not forced and (n_columns <= 3 or (width <= 3 and not is_hollow)):
        raise ValueError(MATRIX_OR_LIST)
    if labels is None and is_square and options.header is None:
        warn(
            f"Line {grid.gaps[0]} and a column are empty, and are read as a node's unobserved "
            "ties. Pass header=False if they are; if they are a margin, remove them."
        )
    return _bare(body, cells, labels, options)


def _has_both_labels(grid: Grid) -> bool:
    (corner, *header), names = grid.rows[0], {row[0] for row in grid.rows[1:]}
    return not is_number(corner) and len(names) == len(grid.rows) - 1 and names <= set(header)


def are_zeros(cells: Iterable[str]) -> bool:
    return not any(is_number(cell) and re.search("[1-9]", cell) for cell in cells)


def _warn_of_margins(grid: Grid) -> None:
    """Empty cells on one side of a bare matrix, both beside it and above or below it."""
    before = grid.margin and grid.gaps and grid.gaps[0] < grid.lines[0]
    after = len(grid.rows[0]) > len(grid.rows) and grid.gaps and grid.gaps[-1] > grid.lines[-1]
    if before or after:
        warn("The empty rows and columns are read as margins. Write NA in those of a node.")


def _bare(body: Grid, cells: Array, labels: list[str] | None, options: Options) -> Listing:
    matrix = _numbers(body, cells, options)
    warn_of_totals(matrix, labels, body.lines)
    return square_listing(Entries.of(matrix), labels, options.directed)


def _square(grid: Grid, options: Options, forced: bool) -> Listing | None:
    n_rows = len(grid.rows)
    if n_rows > max(map(len, grid.rows[:3])) + 1:
        return None
    check_dense_size(n_rows**2, "A matrix of this size", "Save it as an edge list.")
    found = None
    if options.header is not False:
        grid = without_totals(grid)
        found = _with_both_labels(grid, options, forced) or _with_extras(grid, options, forced)
    return found or _with_fewer_labels(grid, options, forced)


def _with_extras(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Every row has its column, and the other columns are attributes of the nodes."""
    body, width = grid.after(1), max(width_of(grid.rows), len(grid.rows[0]))
    header, cells = grid.cells(width)[0], body.cells(width)
    for side in range(width):
        names = list(cells[:, side])
        known = set(names) - {""}
        places = [k for k in range(width) if k != side and header[k] in known]
        if len(names) > 1 and sorted(header[places]) == sorted(set(names)) == sorted(names):
            break
    else:
        return None
    off_diagonal = cells[:, places][cells[:, [side]] != header[places]]
    if (header[side] and are_numbers([header[side]])) or not _mostly_numbers(off_diagonal):
        return None
    extras = [k for k in range(width) if k not in {side, *places} and any(cells[:, k])]
    extras = [k for k in extras if header[k] or not are_numbered(list(cells[:, k]))]
    seen, data = set(cells[:, places].ravel()), {}
    for k in extras:
        name = header[k] or f"column_{k}"
        if set(cells[:, k]) <= seen and key(name) not in TOTALS and not forced:
            raise ValueError(
                f"The column {name!r} has no row. If it is a node, add a row of NA; if it is an "
                "attribute, pass format='matrix'."
            )
        data[name] = as_attribute(cells[:, k], name, decimal_of(grid, cells[:, k], options))
    if data and not forced:
        warn(f"The columns {list(data)[:5]} have no rows, and are read as attributes of the nodes.")
    _check_lengths(body, cells[:, places], max(places) + 1)
    column_of = dict(zip(header[places], places, strict=True))
    listing = _bare(body, cells[:, [column_of[name] for name in names]], names, options)
    return replace(listing, node_data=pd.DataFrame(data))


def _with_both_labels(grid: Grid, options: Options, forced: bool) -> Listing | None:
    header, names = grid.rows[0][: width_of(grid.rows[:1])], [row[0] for row in grid.rows[1:]]
    size, width = len(names), max(width_of(grid.rows), len(grid.rows[-1]))
    if (
        size < 2
        or len(header) not in (size, size + 1)
        or width_of(grid.rows) > size + 1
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
    if list(map(mangled, columns)) == list(map(mangled, names)):
        return _labelled(grid.after(1), names, names, options)
    # R and pandas number the side that has no labels.
    sides = [side for side in (columns, names) if not are_numbered(side)]
    if (
        len(sides) < 2
        and not has_corner
        and (size > 3 or forced or not sides or is_no_list(header, grid.rows[1:]))
    ):
        listing = _labelled(grid.after(1), labels := (sides or [names])[0], labels, options)
        if sides and np.nan_to_num(listing.values[listing.rows == listing.columns]).any():
            raise two_mode_error(
                "its rows and columns have different labels, and its diagonal has ties"
            )
        return listing
    return None


def _with_fewer_labels(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Try a header alone, a column of labels alone, and neither."""
    width = width_of(grid.rows)
    for top, left in ((1, 0), (0, 1), (0, 0)):
        size, body = len(grid.rows) - top, grid.after(top)
        labels = grid.rows[0][:width] if top else [row[0] for row in grid.rows] if left else []
        if size < 2 or width != size + left or options.header == (not top):
            continue
        stated = forced and options.header
        if not (top or left or any(grid.rows[0][1:]) or _fits_diagonal(grid.rows[0][0])):
            continue  # a title
        if top and ("" in labels or (not stated and _is_incidence(body.rows))):
            continue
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
            raise ValueError(MATRIX_OR_LIST)
        _check_lengths(body, cells, width)
        if not labels:
            _warn_of_margins(grid)
        return _bare(body, cells, labels or None, options)
    return None


def _fits_diagonal(cell: str) -> bool:
    return len(cell) < 3 or are_numbers([cell])


def _is_incidence(rows: list[list[str]]) -> bool:
    """Tell whether numbers that could be ids stand before three or more columns of 0 and 1."""
    ids = {row[0] for row in rows}
    diagonal = [cell for k, row in enumerate(rows) for cell in row[k : k + 1]]
    return (
        len(ids) == len(rows) > 1
        and width_of(rows) > 3
        and not (len(rows) == width_of(rows) and are_zeros(diagonal))
        and {cell for row in rows for cell in row[1:]} <= {"0", "1", ""}
    )


def _labelled(body: Grid, names: list[str], columns: list[str], options: Options) -> Listing:
    cells = body.cells(len(names) + 1)[:, 1:]
    if len(set(columns)) == len(columns):
        places = {name: k for k, name in enumerate(columns)}
        cells = cells[:, [places[name] for name in names]]
    if "" in names:
        raise ValueError(f"Line {body.lines[names.index('')]} has no label.")
    _check_lengths(body, cells, len(names) + 1)
    return _bare(body, cells, names, options)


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


def mangled(label: str) -> str:
    """R puts X before a name that starts with a digit, and dots for other signs."""
    return key(re.sub(r"^X(?=[\d.])", "", label))


def are_numbered(labels: list[str]) -> bool:
    numbers = [label.removeprefix("V") for label in labels]
    return any(numbers == [str(k + start) for k in range(len(labels))] for start in (0, 1))


def is_no_list(header: list[str], rows: list[list[str]]) -> bool:
    """After row numbers, a few columns of numbers may be ties; not if they hold only 0 and 1, or
    are a series such as e1, e2, e3 that no program gives to unnamed columns."""
    stems = {re.sub(r"\d+$", "#", name.lower()) for name in header[1:]}
    is_series = len(header) > 3 and len(stems) == 1
    is_series &= not re.fullmatch(r"(|v|x|var|col|column)[\W_]?#", min(stems, default=""))
    cells = {cell for row in rows for cell in row[1:3] if not is_blank(cell)}
    return is_series or (len(rows) > 1 and cells <= {"0", "1", "0.0", "1.0"})


def _refuse_other_shapes(grid: Grid, forced: bool) -> None:
    start = next((k for k, row in enumerate(grid.rows) if sum(map(bool, row)) > 1), 0)
    header, *rows = grid.rows[start : start + SAMPLE] or [[]]
    names, width = [row[0] for row in rows], width_of(rows)
    numeric = (
        bool(rows) and all(are_numbers(row[1:]) for row in rows) and len(set(names)) == len(names)
    )
    labelled = not are_numbers(names) or header[:1] == [""]
    labelled |= not are_numbers(header[:1]) and _is_incidence(rows)
    is_matrix = forced or width > 4 or not are_numbers(names) or is_no_list(header, rows)
    if numeric and labelled and width > 2 and is_matrix:
        if len(set(header[1:]) & set(names)) * 2 < min(len(names), width - 1):
            raise two_mode_error("the rows and the columns of its matrix have different labels")
        odd = sorted(set(filter(None, header[1:])) ^ set(names))[:5]
        raise ValueError(
            f"Its matrix has labels in only the rows or only the columns: {odd}. "
            "Mend them; or if the rows and the columns are two kinds of node, pass two_mode=True."
        )
    if forced or (width > 5 and all(map(are_numbers, [header, *rows]))):
        raise ValueError(
            f"It is no square matrix: it has {len(grid.rows)} rows of up to {width} fields. For "
            "a two-mode network, pass two_mode=True. Otherwise mend it, or pass format='edgelist'."
        )
