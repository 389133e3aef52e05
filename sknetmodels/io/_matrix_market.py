"""Matrix Market. SciPy's reader allocates what a file declares, and names no line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ._shared import (
    Entries,
    Listing,
    Options,
    Row,
    Section,
    Source,
    check_declared,
    count,
    matrix_listing,
    matrix_of,
    numbered_ties,
    regular_ties,
    square_listing,
)

_BANNER = re.compile(r"\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)", re.I)


def read_matrix_market(source: Source, options: Options) -> Listing:
    text = source.text
    banner, sizes = _BANNER.match(text), re.search(r"^[^\S\n]*([^%\s].*)$", text, re.MULTILINE)
    if not banner or not sizes or banner[2].lower() == "complex":
        raise ValueError("It does not start as a Matrix Market matrix of real numbers does.")
    form, field, symmetry = (word.lower() for word in banner.groups())
    body = Section(text[sizes.end() :], text.count("\n", 0, sizes.start()) + 1)
    declared = [count(word, body.line) for word in sizes[1].split(maxsplit=3)]
    is_general = symmetry == "general"
    if len(declared) != 2 + (form == "coordinate") or not (
        is_general or (symmetry == "symmetric" and declared[0] == declared[1])
    ):
        raise ValueError(f"Line {body.line} must give the sizes of a general or symmetric matrix.")
    shape = check_declared(declared[0], len(text)), check_declared(declared[1], len(text))
    if form == "array":  # by columns
        columns, rows, values, _ = matrix_of(body, shape[::-1], "full" if is_general else "upper")
    else:
        width = 2 if field == "pattern" else 3
        ties = regular_ties(body, width, shape) or numbered_ties(_entries(body, width), shape)
        rows, columns, values = ties
        if len(rows) != declared[2]:
            raise ValueError(f"It has {len(rows):,} entries where {declared[2]:,} are declared.")
    entries, labels = Entries(rows, columns, values, shape), pd.RangeIndex(1, shape[0] + 1)
    if shape[0] != shape[1] or (is_general and options.two_mode is True):
        return matrix_listing(entries, None, None, options)
    if form == "array" and is_general:
        return square_listing(entries, labels, options.directed)
    listing = Listing(labels, rows, columns, values, None, is_numbered=True)
    return replace(listing, is_matrix=True) if is_general else replace(listing, directed=False)


def _entries(body: Section, width: int) -> Iterator[Row]:
    for line, row in body.rows():
        if len(row) != width:
            raise ValueError(f"Line {line} has {len(row)} fields where {width} are expected.")
        yield line, [*row, "1"][:3]
