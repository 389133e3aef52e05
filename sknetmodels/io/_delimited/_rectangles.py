"""Tables with one mode in their rows, and the other in their columns."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import values_of_words
from .._shared import (
    WEIGHTS,
    Entries,
    Grid,
    Listing,
    Options,
    are_numbers,
    as_attribute,
    as_tie_values,
    is_blank,
    is_number,
    key,
    sizes_of,
    two_mode_listing,
    width_of,
    words_of,
)
from ._edge_lists import decimal_of
from ._layouts import SAMPLE, are_kinds, are_roles, is_kind
from ._matrices import MATRIX_OR_LIST, are_numbered, is_no_list
from ._totals import without_margins

_MOST_TITLE_ROWS = 10
_MARKS = frozenset("xX✓✔*")  # of presence, among empty cells
_NARROW = 3  # columns of numbers, which an edge list may have too


def read_rectangle(grid: Grid, options: Options, forced: bool) -> Listing | None:
    """Return None if the table is an edge list; unless a matrix is ``forced``."""
    grid = grid.after(_count_titles(grid.rows)).without_margin()
    if not grid.rows:
        return None
    first, *rest = grid.rows[:SAMPLE]
    first = first[: width_of([first])]
    if not forced and _names_a_list(first):
        return None
    width = width_of(grid.rows)
    if len(first) == width - 1 and rest and _are_values([row[0] for row in rest]):
        first += [""] * _is_text(np.array([row[-1] for row in rest]))  # the labels come last
    is_short = bool(rest) and len(first) == width - 1 and _are_labels([x[0] for x in rest])
    is_short &= len(grid.rows[0]) < width or not (_are_values(first[1:]) or is_kind(first[0]))
    has_header = options.header
    if has_header is None:
        has_header = is_short or _is_header(first, rest, forced or width > _NARROW)
    header = [""] * is_short + first if has_header else []
    body = grid.after(bool(has_header))
    if not body.rows or (len(grid.rows) == 1 and width > 2 and _is_text(np.array(first[2:]))):
        raise ValueError("It has a header, and no row below it.")
    body, header = _with_labels_first(body, header, width)
    cells = body.cells(width)
    is_text = [_is_text(column[:SAMPLE]) for column in cells.T]
    if not forced and not _is_matrix(header, cells[:SAMPLE], is_text):
        return None
    return _listing(body, header, cells, is_text, options)


def _with_labels_first(body: Grid, header: list[str], width: int) -> tuple[Grid, list[str]]:
    """Under a header, the rows' labels may be in any one column of text or of ids."""
    cells = body.cells(width)[:SAMPLE]
    if len(header) != width or width <= _NARROW or not header[0] or is_kind(header[0]):
        return body, header
    found = [k for k in range(width) if _is_text(cells[:, k]) or key(header[k]) == "id"]
    if len(found) != 1 or not _are_labels(cells[:, (k := found[0])]):
        return body, header
    header, *rows = (row[k : k + 1] + row[:k] + row[k + 1 :] for row in [header, *body.rows])
    return replace(body, rows=rows), header


def _count_titles(rows: list[list[str]]) -> int:
    """A title is narrower than the table, and holds no values."""
    width = width_of(rows[:SAMPLE])
    for k, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        n_filled, below = sum(map(bool, row)), rows[k + 1 : k + 2]
        is_above_header = bool(below) and not _are_values(below[0][1:]) and n_filled < width - 1
        is_above_header |= bool(below) and not below[0][0] and all(below[0][1:width])
        is_alone = n_filled == 1 < width - 1 and not are_numbers(row)
        if not (is_alone or (is_above_header and n_filled < max(width - 1, 2) and bool(row[0]))):
            return k
    return 0


def _names_a_list(header: list[str]) -> bool:
    names = [key(name) for name in header[not header[0] :]]
    has_weight = len(names) <= 4 and any(WEIGHTS.fullmatch(x) for x in names[2:] if len(x) > 1)
    return len(names) > 1 and (are_kinds(*names[:2]) or has_weight)


def _are_values(cells: list[str] | Array) -> bool:
    words = {cell for cell in words_of(cells) if not is_number(cell)}
    return words <= _MARKS or bool(values_of_words(words))


def _is_text(column: Array) -> bool:
    """A few bad cells must not make a column of ties pass for an attribute."""
    filled = [cell for cell in column if not is_blank(cell)]
    return not _are_values(column) and 2 * sum(map(is_number, filled)) < len(filled)


def _are_labels(cells: list[str] | Array) -> bool:
    return len(set(cells) - {""}) == len(cells)


def _are_whole(cells: list[str] | Array) -> bool:
    return all(re.fullmatch(r"\d+", cell) for cell in cells)


def _stand_apart(labels: list[str], values: list[str]) -> bool:
    """Tell whether distinct whole numbers count, or lie beyond the values, as ids and years do."""
    most = max(sizes_of(set(values)), default=0)
    is_beyond = min(map(int, labels)) > 3 * most or (most <= 1 and max(map(int, labels)) > 1)
    return is_beyond or (len(labels) > 4 and are_numbered(labels))


def _is_header(first: list[str], rest: list[list[str]], may_doubt: bool) -> bool:
    names = first[1:]
    if not rest or not names:
        return False
    columns = [[row[k] for row in rest if k < len(row)] for k in range(1, len(first))]
    if any(
        not _are_values([x]) and not _is_text(np.array(y))
        for x, y in zip(names, columns, strict=True)
    ):
        return True
    if not _are_labels(names):
        return False
    lefts = [row[0] for row in rest]
    if not first[0] or is_kind(first[0]) or not (is_number(first[0]) or _is_text(np.array(lefts))):
        return _are_labels(lefts) or bool(first[0] and not is_blank(first[0]))
    labels = first if is_number(first[0]) else names
    if not (_are_whole(labels) and _are_labels(labels)):
        return False
    if not (may_doubt or (len(labels) > 2 and set(np.diff(list(map(int, labels)))) == {1})):
        return False
    if _stand_apart(labels, [cell for column in columns for cell in column]):
        return True
    if len(labels) > 2 and labels == sorted(labels, key=int):
        raise ValueError("Its first row may be labels or ties. Pass header=True or header=False.")
    return False


def _is_matrix(header: list[str], cells: Array, is_text: list[bool]) -> bool:
    n_values, lefts = is_text.count(False), list(cells[:, 0])
    if any(is_text[1:]):
        return n_values > (_NARROW if is_text[1] else 1) and bool(header) and _are_labels(lefts)
    has_corner = header[:1] == [""]
    if cells.shape[1] < 3:
        is_binary = len(cells) > 4 and set(cells[1:].ravel()) == {"0", "1"}
        if not has_corner and (is_binary or (_is_series(header) and not any(is_text))):
            raise ValueError(MATRIX_OR_LIST)
        return has_corner
    if is_text[0] and not _are_labels(lefts):
        return has_corner or n_values > _NARROW
    if (is_text[0] and (has_corner or n_values > 2)) or _is_series(header[1:]):
        return True
    if is_no_list(header or [""], cells.tolist()) and (header or n_values > _NARROW or is_text[0]):
        return True
    ends = cells[:, has_corner:][:, is_text[0] : 2]
    n_columns = cells.shape[1] - has_corner
    if not _are_whole(ends.ravel()) or n_columns > _NARROW + 2:
        return True
    # The numbers of two nodes seldom repeat as a pair, and zeros are rare among them.
    has_zeros = np.mean(ends == "0") > 0.3
    if n_columns > _NARROW and (ends == "0").any():
        return True
    if has_zeros or is_text[0] or n_columns > _NARROW or has_corner:
        raise ValueError(MATRIX_OR_LIST)
    return False


def _is_series(names: list[str]) -> bool:
    """Tell e1, e2 or 2001, 2002 from node1, node2 and from the names that programs make up."""
    stems = {key(name).rstrip("0123456789") for name in names}
    if len(stems) != 1 or not all(name[-1:].isdigit() for name in names) or are_numbered(names):
        return False
    return stems != {"x"} and not are_roles(key(names[0]), key(names[-1]))


def _has_labels(header: list[str], cells: Array, is_text: bool, line: int) -> bool:
    """Tell whether the first column names the rows."""
    lefts = list(cells[:, 0])
    if is_text or (header and (not header[0] or is_kind(header[0]))):
        return True
    if not _are_values(lefts[:SAMPLE]) and _are_labels(lefts):
        return True
    if len(lefts) < 3 or cells.shape[1] < 2 or not (_are_labels(lefts) and _are_whole(lefts)):
        return False
    stems = {re.sub(r"\d+$", "", name) for name in header}
    if len(stems) == 1:  # the first of a series, such as e1, e2, e3
        return False
    if _stand_apart(lefts, list(cells[:SAMPLE, 1:].ravel())):
        if not header:
            warn("The first column is read as the rows' labels. If it holds ties, add labels.")
        return True
    if len(lefts) > 5 and not any(_are_labels(column) for column in cells.T[1:]):
        raise ValueError(
            f"From line {line} on, its first column may be labels or ties. Call it id in a header, "
            "or put a column of labels before it."
        )
    return False


def _listing(
    body: Grid, header: list[str], cells: Array, is_text: list[bool], options: Options
) -> Listing:
    start, width = int(_has_labels(header, cells, is_text[0], body.lines[0])), cells.shape[1]
    if header and "" in (header + [""] * width)[start:width]:
        raise ValueError("A column of its matrix has no label. Give it one, or remove it.")
    for row, line in zip(body.rows, body.lines, strict=True):
        if body.delimiter and len(row) < width:
            raise ValueError(f"Line {line} has {len(row) - start} values, not {width - start}.")
        if start and not row[0]:
            raise ValueError(f"Line {line} has no label.")
    if not start and (gaps := [x for x in body.gaps if body.lines[0] < x < body.lines[-1]]):
        warn(f"Line {gaps[0]} is empty, and is left out. If it is a node, write NA in its cells.")
    extras = [k for k in range(start, width) if is_text[k] and header]
    places = [k for k in range(start, width) if k not in extras]
    if not places:
        raise ValueError("It has no column of numbers, as a matrix must. Leave format= out.")
    values = _values(body, cells[:, places], options)
    left, top = list(cells[:, 0]) if start else None, [header[k] for k in places if header] or None
    values = without_margins(values, left, top, body.lines)
    n_rows, n_columns = values.shape
    listing = two_mode_listing(
        Entries.of(values),
        left[:n_rows] if left else pd.RangeIndex(n_rows),
        top[:n_columns] if top else pd.RangeIndex(n_rows, n_rows + n_columns),
        "two_mode=True says so",
    )
    if extras:
        names = [header[k] for k in extras]
        warn(f"The columns {names[:5]} hold text, and are read as attributes of the rows.")
        data = {header[k]: as_attribute(cells[:n_rows, k], header[k], None) for k in extras}
        listing.node_data = pd.DataFrame(data).reindex(range(n_rows + n_columns))
    return replace(listing, is_matrix=True)


def _values(body: Grid, cells: Array, options: Options) -> Array:
    """People mark who came to what, and leave the other cells empty."""
    filled, is_empty = set(cells.ravel()) - {""}, cells == ""
    marks = words_of(filled)
    if marks and marks <= _MARKS | {"0"}:
        cells = np.where(np.isin(cells, list(_MARKS)), "1", cells).astype(object)
    values = as_tie_values(
        cells.ravel(),
        lambda k: f"Line {body.lines[k // cells.shape[1]]}",
        decimal_of(body, cells, options),
    ).reshape(cells.shape)
    if is_empty.any() and not (values == 0).any():
        if (values[~np.isnan(values)] == 1).all():
            warn("Only ties are marked, so an empty cell is read as no tie. Unobserved is NA.")
            return np.where(is_empty, 0, values)
        warn("No cell is 0, and empty ones are read as unobserved. If they are no ties, write 0.")
    return values
