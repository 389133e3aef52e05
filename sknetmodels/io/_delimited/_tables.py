"""Whether a table is a matrix or an edge list, and which way a large one is read."""

from __future__ import annotations

from ..._utils import warn
from .._shared import (
    Grid,
    Listing,
    Options,
    Source,
    are_numbers,
    check_lines,
    read_grid,
    split,
    without_padding,
)
from ._declared import first_line_counts, warn_of_first_row, with_counts
from ._edge_lists import finished, read_ties
from ._ends import check_odd_rows
from ._large_lists import read_ties_quickly
from ._large_matrices import read_matrix_by_rows
from ._layouts import SAMPLE, Layout, check_ends, guessed_layout, named_layout
from ._matrices import are_zeros, read_matrix
from ._nominations import read_nominations
from ._rectangles import read_rectangle

_LARGE = 1 << 20  # bytes; a smaller edge list is read sooner than the quick loops are compiled
_LARGE_MATRIX = 1 << 23  # bytes; a smaller matrix is held cell by cell
_HEAD_LINES, _LEAST_ROWS = 3 * SAMPLE, SAMPLE + 100  # from which a large list's layout is told
_WIDE = 500  # bytes a line


def read_text_table(source: Source, format: str | None, options: Options) -> Listing:
    check_lines((source := without_padding(source)).content)
    may_count = options.header is not False and format != "matrix" and options.source is None
    counts = first_line_counts(source) if may_count else None
    if counts and counts.fit():
        if options.header or not counts.may_be_tie():
            listing = _read_text(counts.rest, "edgelist", options._replace(header=None))
            return with_counts(listing, counts, is_stated=bool(options.header))
        warn_of_first_row(counts.line)
    return _read_text(source, format, options)


def _read_text(source: Source, format: str | None, options: Options) -> Listing:
    head, listing = source.head(), None
    is_wide = len(head) > _WIDE * (head.count("\n") + 1)
    may_be_matrix = (
        format != "edgelist" and options.source is None and options.weight in (..., None)
    )
    if (
        len(source.content) > _LARGE_MATRIX
        and is_wide
        and may_be_matrix
        and options.two_mode is not True
    ):
        listing = read_matrix_by_rows(source, options)
    elif len(source.content) > _LARGE and format != "matrix":
        listing = _read_large_list(source, head, format, options)
    return listing or read_table(read_grid(source, options.delimiter), format, options)


def read_table(grid: Grid, format: str | None, options: Options) -> Listing:
    found = _matrix_or_layout(grid, format, options)
    if isinstance(found, Listing):
        return found
    listing = read_ties(grid, found, options)
    titles = [row for row in grid.rows[: max(found.n_skipped - 1, 0)] if any(row[1:])]
    if sum(row[0] in listing.labels for row in titles) > 1:
        warn(
            f"The rows above the header, line {grid.lines[found.n_skipped - 1]}, name nodes but "
            "are read as a title. Move them below it, or to a file of nodes=."
        )
    return _checked(listing, format, options)


def _checked(listing: Listing, format: str | None, options: Options) -> Listing:
    if format is None and options.source is None and listing.is_table:
        check_odd_rows(listing)
    return listing


def _matrix_or_layout(grid: Grid, format: str | None, options: Options) -> Listing | Layout:
    if format != "matrix" and (nominations := read_nominations(grid, options)):
        return nominations
    layout = None if format == "matrix" else named_layout(grid, options)
    may_be_square = format is None and options.source is None and options.two_mode is not True
    if layout and may_be_square and _heads_matrix(grid, layout):
        layout = None
    is_konect = grid.konect or grid.konect_sizes[:1] == [len(grid.rows)]
    is_list = format == "edgelist" or is_konect or options.source is not None
    may_be_matrix = format == "matrix" or not (layout or is_list)
    read = read_rectangle if options.two_mode is True else read_matrix
    if may_be_matrix and (listing := read(grid, options, format == "matrix")):
        if options.weight not in (..., None):
            raise ValueError("It is a matrix, which has no column to name as weight=.")
        return listing
    found = layout or guessed_layout(grid, options)
    if options.source is None:
        check_ends(grid, found, is_guessed=layout is None)
    return found


def _heads_matrix(grid: Grid, layout: Layout) -> bool:
    """A matrix's nodes may happen to be called id1 and id2, or from and to."""
    rows, names = grid.rows[layout.n_skipped :], [name for name in layout.names if name]
    firsts = {row[0] for row in rows}
    if {layout.names[k] for k in layout.ends} <= firsts and firsts <= set(layout.names):
        return True
    cells = [row[-len(names) :] for row in rows[: len(names) + 1]]
    if len(rows) != len(names) or len(rows) < 3 or not all(map(are_numbers, cells)):
        return False
    is_series = len({name.rstrip("0123456789") for name in names}) == 1
    is_series |= len({name[:-1] for name in names}) == 1
    return is_series or (len(rows) > 3 and are_zeros(x[k] for k, x in enumerate(cells) if x[k:]))


def _read_large_list(
    file: Source, head: str, format: str | None, options: Options
) -> Listing | None:
    try:
        grid = split("\n".join(head.split("\n")[:_HEAD_LINES]), options.delimiter)
        if len(grid.rows) < _LEAST_ROWS or "{" in head:  # such long lines are a matrix's
            return None
        layout = _matrix_or_layout(grid, format, options)
        if isinstance(layout, Listing):
            return None
        listing = read_ties_quickly(file, grid, layout, options)
    except ValueError:
        return None  # the whole file has the last word
    body = grid.after(layout.n_skipped)
    return listing and _checked(finished(listing, body, layout, options), format, options)
