"""UCINET's DL files."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ._grid import words
from ._listing import Listing, Options, two_mode
from ._numbered import Lines, numbered_ties, numbers_of
from ._source import check_declared

_FORMS = {
    "fm": "fullmatrix",
    "el1": "edgelist1",
    "nl1": "nodelist1",
    "uh": "upperhalf",
    "lh": "lowerhalf",
}
_MISSING = 1e37  # UCINET writes 1E+38 for a missing value
_LABELS = re.compile(r"\b(?:(row|col|column|level|matrix)[ \t]+)?labels[ \t]*:", re.IGNORECASE)
_SETTING = re.compile(
    r"^[ \t]*(?:format\s*=|(?:(?:row|col|column)[ \t]+)?labels\s+embedded|diagonal\b).*$",
    re.I | re.MULTILINE,
)


def read_dl(text: str, options: Options) -> Listing:
    data = re.search(r"\bdata[ \t]*:", text, re.IGNORECASE)
    if not data:
        raise ValueError("It has no 'data:', as a DL file must.")
    head = text[: data.start()]
    preamble, *lists = _LABELS.split(head)
    settings = " ".join([preamble, *_SETTING.findall(head)]).lower()
    stated = dict(re.findall(r"\b(n|nr|nc|nm|format)\b[ \t]*=?[ \t]*(\w{1,18})", settings))
    named = {
        (kind or "row").lower()[:3]: _words(_SETTING.sub("", part))
        for kind, part in zip(lists[::2], lists[1::2], strict=True)
    }
    form = _FORMS.get(form := stated.get("format", "fm"), form)
    labels = named.get("row") or named.get("col")
    if (
        form.endswith("2")
        or stated.get("nr") != stated.get("nc")
        or (not set(named.get("col", [])) & set(labels or []) and "col" in named)
    ):
        raise two_mode("its rows and its columns differ")
    if stated.get("nm", "1") != "1":
        raise ValueError(f"It holds {stated['nm']} matrices. Export the one to read on its own.")
    size = stated.get("n", stated.get("nr", ""))
    if not (size.isascii() and size.isdigit()) or form not in _FORMS.values():
        raise ValueError(f"It must declare n=, and a format among {list(_FORMS.values())}.")
    n_nodes = check_declared(int(size))
    if labels and len(labels) != n_nodes:
        raise ValueError(f"It has {len(labels)} labels for n={n_nodes}.")

    numbered = enumerate(map(_words, text[data.end() :].split("\n")), head.count("\n") + 1)
    lines, embedded = (
        [(line, row) for line, row in numbered if row not in ([], ["!"])],
        "embed" in settings,
    )
    if "list" in form:
        return _from_lists(lines, form == "nodelist1", n_nodes, labels, embedded)
    columns = named.get("col", labels)
    has_diagonal = "absent" not in settings
    if embedded:
        sides = set(re.findall(r"(?:\b(row|col)\w*\s+)?labels\s+embed", settings))
        lines, left, top = _without_labels(lines, n_nodes, form, has_diagonal, sides)
        labels, columns = left or labels or top, top or columns
    matrix = _matrix(lines, n_nodes, form, has_diagonal)
    if labels and columns and labels != columns:
        if sorted(labels) != sorted(columns):
            raise two_mode("its rows and its columns have different labels")
        matrix = matrix[:, [columns.index(label) for label in labels]]
    return Listing.of_matrix(matrix, labels or pd.RangeIndex(1, n_nodes + 1), options.directed)


def _words(line: str) -> list[str]:
    return words(re.sub(r'("[^"]*")|,', lambda found: found[1] or " ", line))


def _count_values(size: int, form: str, has_diagonal: bool) -> int:
    return size * (size - 1) // (1 if form == "fullmatrix" else 2) + size * has_diagonal


def _matrix(lines: Lines, size: int, form: str, has_diagonal: bool) -> Any:
    values = numbers_of(lines, _count_values(size, form, has_diagonal))
    matrix = np.zeros((size, size))
    given = {"lowerhalf": np.tril, "upperhalf": np.triu}.get(form, np.copy)(
        np.ones((size, size), bool)
    )
    np.fill_diagonal(given, has_diagonal)
    matrix[given] = np.where(values >= _MISSING, np.nan, values)
    return np.where(given, matrix, matrix.T)


def _without_labels(
    lines: Lines, size: int, form: str, has_diagonal: bool, sides: set[str]
) -> tuple[Lines, list[str], list[str]]:
    """Return the values, and the labels of the rows and of the columns. Lines break anywhere."""
    cells = [(line, word) for line, row in lines for word in row]
    n_labels = len(cells) - _count_values(size, form, has_diagonal)
    if n_labels != 2 * size and (n_labels != size or sides >= {"row", "col"}):
        raise ValueError(f"Beside its values it has {n_labels:,} embedded labels, for n={size}.")
    at = size if n_labels > size or sides == {"col"} else 0
    top, left = [word for _, word in cells[:at]], []
    values: Lines = []
    for k in range(size):
        if sides != {"col"} or n_labels > size:
            left.append(cells[at][1])
            at += 1
        length = {"lowerhalf": k, "upperhalf": size - 1 - k}.get(form, size - 1) + has_diagonal
        values += [(line, [word]) for line, word in cells[at : at + length]]
        at += length
    return values, left, top


def _from_lists(
    lines: Lines, by_node: bool, size: int, labels: list[str] | None, embedded: bool
) -> Listing:
    ties: Lines = []
    numbers = {label: str(k) for k, label in enumerate(labels or [], 1)}
    for line, row in lines:
        n_nodes = len(row) if by_node else 2
        if len(row) > 3 and not by_node:
            raise ValueError(f"Line {line} has {len(row)} fields where 2 or 3 are expected.")
        if embedded:
            row = [numbers.setdefault(x, str(len(numbers) + 1)) for x in row[:n_nodes]] + row[
                n_nodes:
            ]
        pairs = (
            [[row[0], end, "1"] for end in row[1:]]
            if by_node
            else [[*row, "1"][:3]] * (len(row) > 1)
        )
        ties += [(line, pair) for pair in pairs]
    if len(numbers) > size:
        raise ValueError(f"It has {len(numbers)} labels for n={size}.")
    unnamed = (f"unnamed {k}" for k in range(len(numbers) + 1, size + 1))
    listing = numbered_ties(
        ties, pd.Index([*numbers, *unnamed]) if numbers else pd.RangeIndex(1, size + 1), None
    )
    listing.values = np.where(listing.values >= _MISSING, np.nan, listing.values)
    listing.is_matrix = listing.is_list = True  # UCINET's lists are a way to fill a matrix
    return listing
