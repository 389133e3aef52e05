"""What the formats that number their nodes from 1 share; and Matrix Market, the plainest."""

from __future__ import annotations

import io
import re
import warnings

import numpy as np
import pandas as pd

from .._arrays import Array
from .._labels import show
from .._warn import warn
from ._listing import Listing, Options, two_mode
from ._source import check_declared
from ._values import as_numbers

Lines = list[tuple[int, list[str]]]  # each with its number


def count(word: str, line: int) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise ValueError(f"Line {line} has {word[:30]!r} where a whole number belongs.")
    return int(word)


def numbers_of(lines: Lines, size: int) -> Array:
    """Return the ``size`` numbers that some lines hold, wherever they break."""
    cells = np.array([word for _, row in lines for word in row], dtype=object)
    if len(cells) != size:
        raise ValueError(f"Its matrix has {len(cells):,} values where {size:,} are declared.")
    places = np.repeat([line for line, _ in lines], [len(row) for _, row in lines])
    return as_numbers(cells, lambda k: f"Line {places[k]}", ".")


def matrix_of(lines: Lines, size: int) -> Array:
    return numbers_of(lines, size * size).reshape(size, size)


def numbered_ties(ties: Lines, labels: pd.Index, directed: bool | None) -> Listing:
    """Read lines of two numbers of nodes and a value."""
    ends = np.array([[count(word, line) for word in row[:2]] for line, row in ties], dtype=np.int64)
    ends = ends.reshape(-1, 2) - 1
    for k in np.flatnonzero(((ends < 0) | (ends >= len(labels))).any(axis=1))[:1]:
        raise ValueError(f"Line {ties[k][0]} names a node outside 1 to {len(labels)}.")
    values = numbers_of([(line, row[2:]) for line, row in ties], len(ties))
    listing = Listing(labels, ends[:, 0], ends[:, 1], values, directed)
    listing.is_numbered = isinstance(labels, pd.RangeIndex)
    if labels.has_duplicates:
        warn(f"Nodes share the label {show(labels[labels.duplicated()])}, so all go by number.")
        listing.labels, listing.node_data = (
            pd.RangeIndex(1, len(labels) + 1),
            pd.DataFrame({"label": labels}),
        )
    return listing


def read_matrix_market(text: str, options: Options) -> Listing:
    """SciPy's reader allocates what a file declares, and names no line."""
    banner = re.match(
        r"\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)", text, re.I
    )
    sizes = re.search(r"^[ \t]*([^%\s].*)$", text, re.MULTILINE)
    if not banner or not sizes or banner[2].lower() == "complex":
        raise ValueError("It does not start as a Matrix Market matrix of real numbers does.")
    form, field, symmetry = (word.lower() for word in banner.groups())
    start = text.count("\n", 0, sizes.start()) + 1
    declared = [count(word, start) for word in sizes[1].split()]
    if len(declared) != 2 + (form == "coordinate") or symmetry not in ("general", "symmetric"):
        raise ValueError(f"Line {start} must give the sizes of a general or symmetric matrix.")
    if declared[0] != declared[1]:
        raise two_mode(f"its matrix is {declared[0]} by {declared[1]}")
    labels, body = pd.RangeIndex(1, check_declared(declared[0]) + 1), text[sizes.end() :]
    size, directed = len(labels), None if symmetry == "general" else False

    def lines() -> Lines:
        numbered = enumerate(map(str.split, body.split("\n")), start)
        return [(line, row) for line, row in numbered if row and not row[0].startswith("%")]

    if form == "array":
        if directed is None:
            return Listing.of_matrix(matrix_of(lines(), size).T, labels, options.directed)
        values = numbers_of(lines(), size * (size + 1) // 2)
        return Listing(labels, *np.triu_indices(size), values, False, is_numbered=True)
    width = 2 if field == "pattern" else 3
    listing = _regular_entries(body, width, labels, directed)
    if listing is None:
        for line, row in (ties := lines()):
            if len(row) != width:
                raise ValueError(f"Line {line} has {len(row)} fields where {width} are expected.")
        listing = numbered_ties([(line, [*row, "1"][:3]) for line, row in ties], labels, directed)
    if len(listing.rows) != declared[2]:
        raise ValueError(
            f"It has {len(listing.rows):,} entries where {declared[2]:,} are declared."
        )
    listing.is_matrix = directed is None
    return listing


def _regular_entries(
    body: str, width: int, labels: pd.Index, directed: bool | None
) -> Listing | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            table = np.loadtxt(
                io.StringIO(body), "i8,i8" + ",f8" * (width - 2), comments="%", ndmin=1
            )
    except (ValueError, Warning):
        return None
    rows, columns, values = (
        table["f0"] - 1,
        table["f1"] - 1,
        table["f2"] if width == 3 else np.ones(len(table)),
    )
    if (
        min(rows.min(), columns.min()) < 0
        or max(rows.max(), columns.max()) >= len(labels)
        or np.isinf(values).any()
    ):
        return None
    return Listing(labels, rows, columns, values, directed, is_numbered=True)
