"""Tables with one row a tie, among them those of SNAP and KONECT."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Array
from .._warn import warn
from ._grid import SPACE, Grid
from ._layouts import SAMPLE, Layout
from ._listing import Listing, Options, choose_weight, key, two_mode, warn_of_two_modes
from ._values import as_numbers, is_blank, sizes_of

_AMOUNT = re.compile(r"[-+$€£<>~]?\s?[\d.,]+(e[-+]?\d+)?[+%]?|yes|no|true|false", re.IGNORECASE)
_ADVICE = "Pass weight=2 if it holds the ties' values, or else weight=None."
_LIKE_TIMES = f"Its third column has no name, and looks like times. {_ADVICE}"
_UNNAMED = re.compile(r"|unnamed\d+|x")  # as pandas and R call a column without a name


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
                raise ValueError(
                    f"Line {line} has {len(row)} fields, and most have {usual[0][0]}. Write one "
                    "tie a line, with quotes around any label that holds a space."
                )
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
    return finished(listing, body, layout, options)


def decimal_of(grid: Grid, cells: Array, options: Options) -> str | None:
    """Semicolons part the fields where the comma is decimal."""
    has_commas = grid.delimiter == ";" and any("," in cell for cell in set(np.ravel(cells)))
    return options.decimal or ("," if has_commas else None)


def _check_complete(body: Grid, column: int) -> None:
    for row, line in zip(body.rows, body.lines, strict=True):
        if len(row) <= column and body.delimiter:
            raise ValueError(f"Line {line} has no value. Give it one, or NA if it is unobserved.")


def finished(listing: Listing, body: Grid, layout: Layout, options: Options) -> Listing:
    """Raise the doubts that need all of the ties. ``body`` need hold only the first rows."""
    size = len(listing.labels)
    if not layout.is_sure:
        _check_first_row(listing, body)
    _check_marked_rows(listing)
    if options.weight is ... and layout.names[2:] == [2] and not body.konect:
        _check_third_column(listing.values, body)
    if len(listing.rows) >= max(size, 8) and not any(
        np.isin(listing.rows[:count], listing.columns[:count]).any() for count in (20_000, None)
    ):
        warn_of_two_modes("No node is in both columns")
    return replace(listing, implies_direction=key(layout.names[layout.ends[0]]) == "sender")


def _check_first_row(listing: Listing, body: Grid) -> None:
    """A header's words occur nowhere else, whereas most labels do."""
    counts = np.bincount(np.concatenate([listing.rows, listing.columns]))
    first, *rest = body.rows[:26]
    others = "".join(cell for row in rest for cell in row[:2])
    unlike = "".join(first[:2]).islower() != others.islower()
    is_alone = counts[listing.rows[0]] == counts[listing.columns[0]] == 1
    if is_alone and (unlike or counts[counts > 1].sum() > 0.7 * (counts.sum() - 2)):
        raise ValueError(
            f"Line {body.lines[0]}, {first}, may be a header or a tie. Pass header=True or "
            "header=False."
        )


def _check_marked_rows(listing: Listing) -> None:
    """'#1 2' is a tie of a hashtag, or one that was commented out."""
    labels = listing.labels
    if labels.dtype.kind == "i":
        return
    marked = np.flatnonzero([label[0] in "#%" for label in labels.tolist()])
    if len(marked) and not np.isin(listing.columns, marked).any():
        rests = pd.Index([label[1:] for label in labels[marked]])
        if (doubtful := rests.isin(labels)).any():
            warn(
                f"{labels[marked[doubtful][0]]!r} is read as a node. If its row is a comment, "
                "start it with '# '."
            )


def _check_third_column(values: Array, body: Grid) -> None:
    """Without a header, nothing tells counts from days or waves."""
    if re.search(r"\bweight", " ".join(body.comments), re.IGNORECASE):
        return
    known = values[~np.isnan(values)] if np.isnan(values).any() else values
    if not len(known) or (least := known.min()) < 0 or least == (most := known.max()) == 1:
        return
    is_whole = bool((known == np.floor(known)).all())
    is_ordered = len(known) > 5 and least < most and bool((known[1:] >= known[:-1]).all())
    if is_ordered or 1800 <= least <= most <= 2100:
        raise ValueError(_LIKE_TIMES)
    if is_whole:
        warn(
            f"The third column has no name. It is read as values, though it may be times. {_ADVICE}"
        )


def weight_column(grid: Grid, layout: Layout, cells: Array, options: Options) -> int | None:
    weight, names = options.weight, list(layout.names)
    for k, name in enumerate(names):
        is_unnamed = k > min(layout.ends) and _UNNAMED.fullmatch(key(name))
        if weight is ... and is_unnamed and not _are_row_numbers(list(cells[:SAMPLE, k])):
            names[k] = k  # which is no name that excuses it
    others = {name: k for k, name in reversed(list(enumerate(names))) if k not in layout.ends}

    def is_numeric(name: Any) -> bool:
        """A few bad cells must not make a column of values pass for one of notes."""
        filled = [cell for cell in cells[:SAMPLE, others[name]] if not is_blank(cell)]
        return 2 * sum(bool(_AMOUNT.fullmatch(cell)) for cell in filled) > len(filled)

    names = sorted(others, key=others.__getitem__)
    if weight is ... and names[:1] == [2] and layout.names[0] == 0:  # without a header
        if grid.konect:
            return 2
        if len(names) == 1 and (sizes := sizes_of(cells[:SAMPLE, 2])):
            if np.median(sizes) >= 1e8:  # seconds since 1970
                raise ValueError(_LIKE_TIMES)
            return 2
    if isinstance(weight, int) and weight in others.values():
        return weight
    return others.get(choose_weight(names, is_numeric, weight))


def _are_row_numbers(cells: list[str]) -> bool:
    counts = ([str(k + start) for k in range(len(cells))] for start in (0, 1))
    return len(cells) > 2 and cells in counts


def stated_direction(grid: Grid, layout: Layout, cells: Array) -> bool | None:
    remarks = "\n".join(grid.comments).lower()
    if grid.konect == "bip" or re.search(r"^bipartite", remarks, re.MULTILINE):
        raise two_mode("its comments say so")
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
