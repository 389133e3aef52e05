"""UCINET's DL files."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ._shared import (
    Entries,
    Found,
    Listing,
    Options,
    Row,
    Section,
    Source,
    check_declared,
    check_unnamed,
    count_cells,
    matrix_listing,
    named,
    nonzero_values,
    numbered_listing,
    numbered_ties,
    placed,
    regular_ties,
    two_mode_listing,
    words,
)
from ._ucinet import with_gaps

_FORMS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf"}
_FORMS |= {"el1": "edgelist1", "nl1": "nodelist1", "el2": "edgelist2", "nl2": "nodelist2"}
_LABELS = re.compile(r"\b(?:(row|col|column|level|matrix)[ \t]+)?labels[ \t]*:", re.IGNORECASE)
_SETTING = re.compile(
    r"^[ \t]*(?:format\s*=|(?:(?:row|col|column)[ \t]+)?labels\s+embedded|diagonal\b).*$",
    re.I | re.MULTILINE,
)
_SEPARATOR = re.compile(r"^[ \t]*![ \t]*$", re.MULTILINE)


class _Header(NamedTuple):
    form: str
    shape: tuple[int, int]
    names: list[str]  # of the matrices
    left: list[str] | None
    top: list[str] | None
    has_diagonal: bool
    embedded: set[str]  # "row", "col", or "" where no side is named

    @property
    def half(self) -> str:
        return self.form.removesuffix("half").removesuffix("matrix")


def read_dl(source: Source, options: Options) -> Found:
    text = source.text
    data = re.search(r"\bdata[ \t]*:", text, re.IGNORECASE)
    if not data:
        raise ValueError("It has no 'data:', as a DL file must.")
    header = _header(text[: data.start()], len(text))
    body = Section(text[data.end() :], text.count("\n", 0, data.start()) + 1)
    if "list" in header.form:
        return _from_lists(body, header)
    return _from_matrices(body, header, options)


def _header(head: str, n_bytes: int) -> _Header:
    preamble, *lists = _LABELS.split(head)
    settings = " ".join([preamble, *_SETTING.findall(head)]).lower()
    stated = dict(re.findall(r"\b(n|nr|nc|nm|format)\b[ \t]*=?[ \t]*(\w{1,18})", settings))
    form = _FORMS.get(form := stated.get("format", "fm"), form)
    sizes = [stated.get(side, stated.get("n", "")) for side in ("nr", "nc")]
    sizes.append(stated.get("nm", "1"))
    if not all(x.isascii() and x.isdigit() for x in sizes) or form not in _FORMS.values():
        raise ValueError(f"It must declare n=, and a format among {list(_FORMS.values())}.")
    n_rows, n_columns = (check_declared(int(size), n_bytes) for size in sizes[:2])
    if not 0 < (n_matrices := int(sizes[2])) <= n_bytes:
        raise ValueError(f"It cannot hold the nm={n_matrices} matrices that it declares.")
    has_diagonal = "absent" not in settings
    if n_rows != n_columns and ("half" in form or not has_diagonal):
        raise ValueError("A half matrix, or one without its diagonal, must be square.")
    labels = {}
    for kind, part in zip(lists[::2], lists[1::2], strict=True):
        side, part = (kind or "row").lower()[:3], _SETTING.sub("", part)
        size = {"row": n_rows, "col": n_columns}.get(side, n_matrices)
        found, lines = _words(part), [x.strip() for x in part.split("\n") if x.strip()]
        found = lines if len(lines) == size != len(found) else found  # one a line, with spaces
        if found and len(found) != size and (side in ("row", "col") or size > 1):
            raise ValueError(f"It has {len(found)} labels for n={size}.")
        labels[side] = found or None
    names = (labels.get("lev") or labels.get("mat") or [""] * n_matrices)[:n_matrices]
    embedded = set(re.findall(r"(?:\b(row|col)\w*\s+)?labels\s+embed", settings))
    embedded = embedded or ({""} if "embed" in settings else set())
    left, top = labels.get("row"), labels.get("col")
    return _Header(form, (n_rows, n_columns), names, left, top, has_diagonal, embedded)


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.replace(",", " ").split()
    return [x.strip() for x in words(re.sub(r'("[^"]*")|,', lambda x: x[1] or " ", line))]


def _spelled_as(known: list[str] | None, labels: list[str] | None) -> list[str] | None:
    """Labels match whatever their case, unless the known ones differ only in that."""
    spellings = {label.casefold(): label for label in known or []}
    if not (labels and known) or len(spellings) < len(known):
        return labels
    return [spellings.get(label.casefold(), label) for label in labels]


def _from_matrices(body: Section, header: _Header, options: Options) -> Found:
    def rows() -> Iterator[Row]:
        return ((line, row) for line, text in body.pieces() if (row := _words(text)) != ["!"])

    n_matrices = len(header.names)
    size = count_cells(header.shape, header.half, header.has_diagonal)
    sides: list[tuple[list[str], list[str]]] = []
    numbers = rows()
    if header.embedded:
        n_labels = sum(len(row) for _, row in rows()) - size * n_matrices
        numbers = _without_labels(numbers, header, n_labels, sides)
    places, values = nonzero_values(numbers, size * n_matrices)

    def read(k: int) -> Listing:
        own = slice(*np.searchsorted(places, [k * size, (k + 1) * size]))
        layout = header.shape, header.half, header.has_diagonal
        entries = placed(places[own] - k * size, with_gaps(values[own]), *layout)
        own_left, own_top = sides[k] if sides else ([], [])
        left = _spelled_as(header.left, own_left) or header.left
        top = own_top or header.top or header.left
        if header.shape[0] != header.shape[1] or options.two_mode is True:
            return matrix_listing(entries, left, own_top or header.top, options)
        return matrix_listing(entries, left, _spelled_as(left, top), options)

    return named((name, partial(read, k)) for k, name in enumerate(header.names))


def _without_labels(
    rows: Iterator[Row], header: _Header, n_labels: int, sides: list[tuple[list[str], list[str]]]
) -> Iterator[Row]:
    """Yield the values, and add each matrix's labels of rows and of columns to ``sides``. Lines
    break anywhere, and the columns' labels may stand above the first matrix only."""
    (n_rows, n_columns), n_matrices = header.shape, len(header.names)
    has_left, n_tops = True, {n_columns * n_matrices: n_matrices, n_columns: 1, 0: 0}
    if header.embedded == {"col"} and n_labels in n_tops:
        has_left = False
    n_top = n_tops.get(n_labels - has_left * n_rows * n_matrices)
    if n_top is None or (not n_top and header.embedded >= {"row", "col"}):
        raise ValueError(f"Beside its values it has {n_labels:,} embedded labels, for n={n_rows}.")
    line, row, at = 0, [""], 1

    def take(n_words: int) -> Iterator[Row]:
        nonlocal line, row, at
        while n_words:
            if at == len(row):
                (line, row), at = next(rows), 0
            part = row[at : at + n_words]
            at, n_words = at + len(part), n_words - len(part)
            yield line, part

    top: list[str] = []
    for matrix in range(n_matrices):
        top = [x for _, part in take(n_columns) for x in part] if matrix < n_top else top
        sides.append((left := [], top))
        for k in range(n_rows):
            left += [x for _, part in take(has_left) for x in part]
            length = {"lower": k + 1, "upper": n_columns - k}.get(header.half, n_columns)
            yield from take(length - (not header.has_diagonal))


def _sections(body: Section, n_matrices: int) -> list[Section]:
    """A line with '!' ends each relation's list."""
    if n_matrices == 1:
        return [body._replace(text=_SEPARATOR.sub("", body.text))]
    texts = _SEPARATOR.split(body.text)
    while len(texts) > n_matrices and not texts[-1].strip():
        texts.pop()
    if len(texts) != n_matrices:
        raise ValueError(f"It has {len(texts)} lists, parted by '!', for nm={n_matrices}.")
    lines = itertools.accumulate((text.count("\n") for text in texts), initial=body.line)
    return list(map(Section, texts, lines))


class _Numbering:
    """Gives embedded labels their numbers: those of the list first, and others as they come."""

    def __init__(self, known: list[str] | None, found: list[str], size: int) -> None:
        labels = list(dict.fromkeys([*(known or []), *found]))
        # Labels that differ in case are two nodes only if just that makes up the declared number.
        fold = str if len(labels) == size else str.casefold
        spellings: dict[str, str] = {}
        for label in labels:
            spellings.setdefault(fold(label), label)
        if len(spellings) > size:
            raise ValueError(f"It has {len(spellings)} labels for n={size}.")
        check_unnamed(size - len(spellings) if labels else 0)
        places = {folded: str(k) for k, folded in enumerate(spellings, 1)}
        self.numbers = {label: places[fold(label)] for label in labels}
        unnamed = (f"unnamed {k}" for k in range(len(spellings) + 1, size + 1))
        self.labels = pd.Index([*spellings.values(), *unnamed] if labels else range(1, size + 1))


def _from_lists(body: Section, header: _Header) -> Found:
    by_node, shape = "node" in header.form, header.shape
    has_two_modes = header.form.endswith("2") or shape[0] != shape[1]
    if header.left and header.top and not has_two_modes:
        has_two_modes = not set(_spelled_as(header.left, header.top) or []) & set(header.left)
    sections = _sections(body, len(header.names))

    def rows(section: Section) -> Iterator[Row]:
        return ((line, row) for line, text in section.lines() if (row := _words(text)))

    senders: dict[str, None] = {}
    receivers = {} if has_two_modes else senders
    for _, row in itertools.chain(*map(rows, sections if header.embedded else [])):
        senders[row[0]] = None
        receivers.update(dict.fromkeys(row[1 : None if by_node else 2]))
    if has_two_modes:
        left = _Numbering(header.left, list(senders), shape[0])
        top = _Numbering(header.top, list(receivers), shape[1])
    else:
        left = top = _Numbering(header.left or header.top, list(senders), shape[0])

    def pairs(section: Section) -> Iterator[Row]:
        for line, row in rows(section):
            if len(row) > 3 and not by_node:
                raise ValueError(f"Line {line} has {len(row)} fields where 2 or 3 are expected.")
            value = "1" if by_node or len(row) < 3 else row[2]
            for end in row[1 : None if by_node else 2]:
                ends = [left.numbers[row[0]], top.numbers[end]] if senders else [row[0], end]
                yield line, [*ends, value]

    def read(section: Section) -> Listing:
        width = 0 if by_node or header.embedded else len(next(rows(section), (0, []))[1])
        ties = regular_ties(section, width, shape) if width in (2, 3) else None
        ties = ties or numbered_ties(pairs(section), shape)
        ties = ties._replace(values=with_gaps(ties.values))
        if has_two_modes:
            evidence = "its rows and its columns differ"
            listing = two_mode_listing(Entries(*ties, shape), left.labels, top.labels, evidence)
            return replace(listing, is_matrix=True)
        # UCINET's lists are a way to fill a matrix.
        return replace(numbered_listing(ties, left.labels, None), is_matrix=True, is_list=True)

    return named((name, partial(read, x)) for name, x in zip(header.names, sections, strict=True))
