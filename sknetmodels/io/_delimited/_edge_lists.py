"""Tables with one row a tie, among them those of SNAP and KONECT."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import values_of_words
from .._shared import (
    SPACE,
    Grid,
    Listing,
    Options,
    as_presence,
    as_tie_values,
    choose_kind,
    choose_weight,
    is_blank,
    is_error,
    is_number,
    key,
    may_be_weights,
    sizes_of,
    warn_of_two_modes,
    words_of,
)
from ._declared import as_two_modes, warn_of_counts, warn_of_sizes, with_count, with_remarks
from ._ends import (
    check_empty_ends,
    check_first_row,
    check_marked_rows,
    check_missing_egos,
    whole_alters,
    with_plain_spaces,
    without_labels,
)
from ._layouts import SAMPLE, Layout

_AMOUNT = re.compile(r"[-+$€£<>~]?\s?[\d.,]+(e[-+]?\d+)?[+%]?|yes|no|true|false", re.IGNORECASE)
_ADVICE = "Pass weight=2 if it holds the ties' values, or else weight=None."
_LIKE_TIMES = f"Its third column has no name, and looks like times. {_ADVICE}"
_UNNAMED = re.compile(r"|unnamed\d+|x")  # as pandas and R call a column without a name


def read_ties(grid: Grid, layout: Layout, options: Options) -> Listing:
    body = grid.after(layout.n_skipped)
    cells = body.cells(len(layout.names))
    ends = whole_alters(cells[:, layout.ends])
    for k in np.flatnonzero((ends == [layout.names[end] for end in layout.ends]).all(axis=1))[:1]:
        if isinstance(layout.names[0], str):
            raise ValueError(f"Line {body.lines[k]} repeats the header. Remove it.")
    if grid.delimiter == SPACE:  # which cannot show an empty field
        usual = Counter(map(len, body.rows)).most_common(1)
        for row, line in zip(body.rows, body.lines, strict=True):
            if len(row) != usual[0][0]:
                raise ValueError(
                    f"Line {line} has {len(row)} fields, and most have {usual[0][0]}. Write one "
                    "tie a line, with quotes around any label that holds a space."
                )
    column, values = weight_column(grid, layout, cells, options), np.ones(len(cells))
    if column is not None and options.weight is None:
        values = as_presence(cells[:, column])
        values[[len(row) <= column and bool(body.delimiter) for row in body.rows]] = 1
    elif column is not None:
        _check_complete(body, column, ends)
        values = as_tie_values(
            cells[:, column],
            lambda k: f"Line {body.lines[k]}",
            decimal_of(grid, cells[:, column], options),
        )
    check_empty_ends(body, layout, ends, None if column is None else values)
    check_missing_egos(body, layout, ends[:, 0])
    codes, labels = pd.factorize(ends.ravel())
    listing = Listing(
        pd.Index(labels), codes[::2], codes[1::2], values, stated_direction(grid, layout, cells)
    )
    others = {name: k for k, name in enumerate(layout.names) if k not in (*layout.ends, column)}
    if (kind := choose_kind(others)) is not None:
        listing.kinds = pd.Series(cells[:, others[kind]], name=kind, dtype=object)
    return finished(listing, body, layout, options)


def decimal_of(grid: Grid, cells: Array, options: Options) -> str | None:
    """Semicolons part the fields where the comma is decimal."""
    has_commas = grid.delimiter == ";" and any("," in cell for cell in set(np.ravel(cells)))
    return options.decimal or ("," if has_commas else None)


def _check_complete(body: Grid, column: int, ends: Array) -> None:
    for row, line, alter in zip(body.rows, body.lines, ends[:, 1], strict=True):
        if len(row) <= column and body.delimiter and alter:
            raise ValueError(f"Line {line} has no value. Give it one, or NA if it is unobserved.")


def finished(listing: Listing, body: Grid, layout: Layout, options: Options) -> Listing:
    """Raise the doubts that need all of the ties. ``body`` need hold only the first rows."""
    whole = with_plain_spaces(replace(listing, is_table=True))
    listing = with_remarks(_without_empty_ends(whole), body, options)
    if listing.two_modes:
        return listing
    size, has_header = len(listing.labels), isinstance(layout.names[0], str)
    is_guess = options.header is None and not has_header and len(listing.rows)
    if is_guess and not any(map(is_number, body.rows[0])):
        check_first_row(listing, body, layout.is_sure)
    elif is_guess and len(body.rows[0]) == 2 and not body.konect:
        warn_of_counts(listing, body.lines[0])
    check_marked_rows(listing)
    if options.weight is None and layout.names[2:] == [2] and not body.konect:
        _check_zeros(listing.values)
    is_unnamed = options.weight is ... and layout.names[2:] == [2] and not body.konect
    if is_unnamed and sizes_of(cell for row in body.rows[:SAMPLE] for cell in row[2:3]):
        _check_third_column(listing.values, body)
    if options.two_mode is True:
        if is_guess:
            warn_of_sizes(listing, body.lines[0])
        split = as_two_modes(whole, "two_mode=True says so")
        return with_count(_without_empty_ends(split), listing.declared)
    if (
        options.two_mode is None
        and len(listing.rows) >= max(size, 8)
        and not any(
            np.isin(listing.rows[:count], listing.columns[:count]).any() for count in (20_000, None)
        )
    ):
        warn_of_two_modes("No node is in both columns")
    return replace(listing, implies_direction=key(layout.names[layout.ends[0]]) == "sender")


def _without_empty_ends(listing: Listing) -> Listing:
    if listing.labels.dtype.kind == "i" or "" not in listing.labels:
        return listing
    return without_labels(listing, np.asarray(listing.labels == ""))


def _check_zeros(values: Array) -> None:
    if n_zeros := np.count_nonzero(values == 0):
        warn(
            f"{n_zeros} row(s) have 0 in the third column, and are no ties. If that column holds "
            "no values, pass source=0 and target=1 too."
        )


def _check_third_column(values: Array, body: Grid) -> None:
    """Without a header, nothing tells counts from days or waves."""
    if re.search(r"\bweight", " ".join(body.comments), re.IGNORECASE):
        return
    known = values[~np.isnan(values)] if np.isnan(values).any() else values
    if not len(known) or (least := known.min()) < 0 or least == known.max() == 1:
        return
    if _are_like_times(known):
        raise ValueError(_LIKE_TIMES)
    if (known == np.floor(known)).all():
        warn(
            f"The third column has no name. It is read as values, though it may be times. {_ADVICE}"
        )


def _are_like_times(values: Array) -> bool:
    least, most = values.min(), values.max()
    is_ordered = len(values) > 5 and least < most and bool((values[1:] >= values[:-1]).all())
    return is_ordered or 1800 <= least <= most <= 2100


def weight_column(grid: Grid, layout: Layout, cells: Array, options: Options) -> int | None:
    weight, names = options.weight, list(layout.names)
    for k, name in enumerate(names):
        is_unnamed = k > min(layout.ends) and _UNNAMED.fullmatch(key(name))
        if weight is ... and is_unnamed and not _are_row_numbers(list(cells[:SAMPLE, k])):
            names[k] = k  # which is no name that excuses it
    others = {name: k for k, name in reversed(list(enumerate(names))) if k not in layout.ends}

    def is_numeric(name: Any) -> bool:
        """A few bad cells must not make a column of values pass for one of notes."""
        filled = [x for x in cells[:SAMPLE, others[name]] if is_error(x) or not is_blank(x)]
        return 2 * sum(bool(_AMOUNT.fullmatch(x) or is_error(x)) for x in filled) > len(filled)

    names = sorted(others, key=others.__getitem__)
    may_guess = weight is ... or (weight is None and options.source is None)
    if may_guess and names[:1] == [2] and layout.names[0] == 0:  # without a header
        if grid.konect:
            return 2
        if len(names) == 1 and (sizes := sizes_of(cells[:SAMPLE, 2])):
            are_seconds = np.median(sizes) >= 1e8  # since 1970
            if weight is None:
                return None if are_seconds or _are_like_times(np.array(sizes)) else 2
            if are_seconds:
                raise ValueError(_LIKE_TIMES)
            return 2
        if len(names) == 1 and values_of_words(words_of(cells[:SAMPLE, 2])):
            return 2
    if isinstance(weight, int) and weight in others.values():
        return weight
    chosen = choose_weight(names, lambda name: cells[:, others[name]], is_numeric, options)
    if chosen is None and weight is None and may_guess and isinstance(layout.names[0], str):
        for name in may_be_weights(names, is_numeric):
            if (as_presence(cells[:SAMPLE, others[name]]) != 1).any():
                warn(
                    f"Every row is a tie, also where {name!r} is zero or missing. If it holds the "
                    "values, call it weight; if not, name the ends as source= and target=."
                )
    return others.get(chosen)


def _are_row_numbers(cells: list[str]) -> bool:
    counts = ([str(k + start) for k in range(len(cells))] for start in (0, 1))
    return len(cells) > 2 and cells in counts


def stated_direction(grid: Grid, layout: Layout, cells: Array) -> bool | None:
    remarks = "\n".join(grid.comments).lower()
    if grid.konect:
        return grid.konect == "asym"
    if stated := re.search(r"^(un)?directed\b", remarks, re.MULTILINE):
        return not stated[1]
    for k, name in enumerate(layout.names):
        types = {cell.lower() for cell in set(cells[:, k])} if key(name) == "type" else set()
        if types == {"directed", "undirected"}:
            raise ValueError("Its column of types mixes directed and undirected ties. Choose one.")
        if types in ({"directed"}, {"undirected"}):
            return "directed" in types
    return None
