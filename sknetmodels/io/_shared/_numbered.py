"""What the text formats that number their nodes from 1 share. Each is read a piece at a time."""

from __future__ import annotations

import io
import itertools
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import show
from ._cells import Entries
from ._grid import words
from ._limits import check_matrix_ties
from ._listing import Listing
from ._values import as_numbers

Row = tuple[int, list[str]]  # the number of a line, and words of it
_PIECE, _BATCH = 1 << 20, 1 << 16  # characters and words that are held at a time
_BREAK = re.compile(r"[\s,]|\Z")


class Section(NamedTuple):
    """A stretch of a file, and the number of its first line."""

    text: str
    line: int

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines that are neither empty nor comments."""
        line, at = self.line, 0
        for found in re.finditer(r"\S.*", self.text):
            line, at = line + self.text.count("\n", at, found.start()), found.start()
            if not found[0].startswith("%"):
                yield line, found[0]

    def rows(self) -> Iterator[Row]:
        return ((line, words(text)) for line, text in self.lines())

    def pieces(self) -> Iterator[tuple[int, str]]:
        """Yield the lines, a very long one in several pieces."""
        for line, text in self.lines():
            at = 0
            while at < len(text):
                found = _BREAK.search(text, at + _PIECE) if '"' not in text else None
                stop = found.end() if found else len(text)
                yield line, text[at:stop]
                at = stop


class Ties(NamedTuple):
    rows: Array
    columns: Array
    values: Array


def count(word: str, line: int) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise ValueError(f"Line {line} has {word[:30]!r} where a whole number belongs.")
    return int(word)


def _batches(rows: Iterable[Row]) -> Iterator[Array]:
    """Yield the numbers that some rows hold."""
    cells: list[str] = []
    lines: list[int] = []
    stops: list[int] = []

    def where(k: int) -> str:
        return f"Line {lines[np.searchsorted(stops, k, 'right')]}"

    for row in itertools.chain(rows, [None]):
        if row:
            cells += row[1]
            lines.append(row[0])
            stops.append(len(cells))
        if row is None or len(cells) > _BATCH:
            yield as_numbers(np.array(cells, dtype=object), where, ".")
            del cells[:], lines[:], stops[:]


def nonzero_values(rows: Iterable[Row], size: int) -> tuple[Array, Array]:
    """Return the places and values of those among ``size`` numbers that are not zero."""
    places, values, n_values = array("q"), array("d"), 0
    for batch in _batches(rows):
        kept = np.flatnonzero(batch)
        if n_values <= size:
            check_matrix_ties(len(places) + len(kept))
            places.frombytes((kept + n_values).astype(np.int64).tobytes())
            values.frombytes(batch[kept].tobytes())
        n_values += len(batch)
    if n_values != size:
        raise ValueError(f"Its matrix has {n_values:,} values where {size:,} are declared.")
    return np.asarray(places), np.asarray(values)


def count_cells(shape: tuple[int, int], form: str = "full", has_diagonal: bool = True) -> int:
    n_off_diagonal = shape[0] * shape[1] - min(shape)
    return n_off_diagonal // (1 if form == "full" else 2) + min(shape) * has_diagonal


def placed(
    places: Array,
    values: Array,
    shape: tuple[int, int],
    form: str = "full",
    has_diagonal: bool = True,
) -> Entries:
    """Find the cells of values that fill a "full" matrix, or a "lower" or "upper" half, by rows."""
    each = np.arange(shape[0])
    whole = np.full(shape[0], shape[1])
    lengths = {"lower": each + 1, "upper": whole - each}.get(form, whole) - (not has_diagonal)
    stops = np.cumsum(lengths)
    rows = np.searchsorted(stops, places, "right").astype(np.int32)
    columns = (places - (stops - lengths)[rows]).astype(np.int32)
    if form == "upper":
        columns += rows
    if form != "lower" and not has_diagonal:
        columns += columns >= rows
    entries = Entries(rows, columns, values, shape)
    return entries if form == "full" else entries.mirrored()


def matrix_of(section: Section, shape: tuple[int, int], form: str = "full") -> Entries:
    rows = ((line, text.split()) for line, text in section.pieces())
    return placed(*nonzero_values(rows, count_cells(shape, form)), shape, form)


def numbered_ties(ties: Iterable[Row], shape: tuple[int, int]) -> Ties:
    """Read rows of two numbers of nodes and a value."""
    ends = array("i"), array("i")

    def values() -> Iterator[Row]:
        for line, row in ties:
            for side, word, size in zip(ends, row, shape, strict=False):
                if not 1 <= (number := count(word, line)) <= size:
                    raise ValueError(f"Line {line} names a node outside 1 to {size}.")
                side.append(number - 1)
            yield line, row[2:]

    found = np.concatenate(list(_batches(values())))
    return Ties(np.asarray(ends[0]), np.asarray(ends[1]), found)


def regular_ties(section: Section, width: int, shape: tuple[int, int]) -> Ties | None:
    """Read quickly what holds only sound lines of ``width`` numbers; else return None."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            stream, kinds = io.BytesIO(section.text.encode()), "i4,i4" + ",f8" * (width - 2)
            table = np.loadtxt(stream, kinds, comments="%", ndmin=1)
    except (ValueError, OverflowError, Warning):
        return None
    ends = table["f0"] - 1, table["f1"] - 1
    values = table["f2"].copy() if width == 3 else np.ones(len(table))
    is_sound = all(0 <= x.min() <= x.max() < size for x, size in zip(ends, shape, strict=True))
    return Ties(*ends, values) if is_sound and not np.isinf(values).any() else None


def numbered_listing(ties: Ties, labels: pd.Index, directed: bool | None) -> Listing:
    listing = Listing(labels, *ties, directed, is_numbered=isinstance(labels, pd.RangeIndex))
    if labels.has_duplicates:
        warn(f"Nodes share the label {show(labels[labels.duplicated()])}, so all go by number.")
        listing.labels = pd.RangeIndex(1, len(labels) + 1)
        listing.node_data = pd.DataFrame({"label": labels})
    return listing
