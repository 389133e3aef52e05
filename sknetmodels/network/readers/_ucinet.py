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
_LABELS = re.compile(r"\b(?:(row|col|column|level|matrix)[ \t]+)?labels[ \t]*:", re.IGNORECASE)
_SETTING = re.compile(r"^[ \t]*(?:format\s*=|labels\s+embedded|diagonal\b).*$", re.I | re.MULTILINE)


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
    if embedded:
        lines, labels, columns = _without_labels(lines, n_nodes)
    matrix = _matrix(lines, n_nodes, form, has_diagonal="absent" not in settings)
    if labels and columns and labels != columns:
        if sorted(labels) != sorted(columns):
            raise two_mode("its rows and its columns have different labels")
        matrix = matrix[:, [columns.index(label) for label in labels]]
    return Listing.of_matrix(matrix, labels or pd.RangeIndex(1, n_nodes + 1), options.directed)


def _words(line: str) -> list[str]:
    return words(re.sub(r'("[^"]*")|,', lambda found: found[1] or " ", line))


def _matrix(lines: Lines, size: int, form: str, has_diagonal: bool) -> Any:
    n_values = size * (size - 1) // (1 if form == "fullmatrix" else 2) + size * has_diagonal
    values, matrix = numbers_of(lines, n_values), np.zeros((size, size))
    given = {"lowerhalf": np.tril, "upperhalf": np.triu}.get(form, np.copy)(
        np.ones((size, size), bool)
    )
    np.fill_diagonal(given, has_diagonal)
    matrix[given] = np.where(values >= 1e37, np.nan, values)  # UCINET's code for a missing value
    return np.where(given, matrix, matrix.T)


def _without_labels(lines: Lines, size: int) -> tuple[Lines, list[str], list[str]]:
    if len(lines) != size + 1 or len(lines[0][1]) != size:
        raise ValueError("With embedded labels, a line of them must precede one line a node.")
    return (
        [(line, row[1:]) for line, row in lines[1:]],
        [row[0] for _, row in lines[1:]],
        lines[0][1],
    )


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
    listing.is_matrix = True  # UCINET's lists are a way to fill a matrix
    return listing
