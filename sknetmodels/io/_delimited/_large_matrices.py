"""Large matrices as text, read a row at a time."""

from __future__ import annotations

import io
import itertools
from array import array
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._shared import (
    Entries,
    Listing,
    Options,
    Source,
    are_numbers,
    as_numbers,
    check_matrix_ties,
    fields,
    find_delimiter,
    key,
    square_listing,
)
from ._matrices import are_numbered, mangled
from ._totals import TOTALS


def read_matrix_by_rows(source: Source, options: Options) -> Listing | None:
    """Return None unless it is a square matrix with nothing but labels around it."""
    delimiter = options.delimiter or find_delimiter(source.head())

    def rows() -> Iterator[tuple[int, list[str]]]:
        for line, content in enumerate(io.BytesIO(source.content), 1):
            text = content.decode().removesuffix("\n")
            if text and not text.isspace() and not text.startswith(("# ", "% ")):
                is_plain = '"' not in text and delimiter != " "
                yield line, text.split(delimiter) if is_plain else next(fields(text, delimiter))[1]

    n_rows = sum(not text.startswith(("# ", "% ")) for _, text in source.lines())
    first, second, *_ = [row for _, row in itertools.islice(rows(), 2)] + [[], []]
    first, width = [cell.strip() for cell in first], len(second)
    if not any(x[-1:] != [""] for x in (first, second)) and width - n_rows in (1, 2):
        width -= 1  # each line ends with the delimiter
        first.pop()
    is_counted = are_numbered(first[1:]) or are_numbered(first)
    is_header = is_counted or not are_numbers(first[1:]) or len(first) < width
    is_header |= first[:1] == [""] and len(set(first)) == len(first)
    top = n_rows > width or (is_header if options.header is None else options.header)
    size = n_rows - top
    if (left := width - size) not in (0, 1) or len(first) not in (size, width):
        return None
    decimal = options.decimal or ("," if delimiter == ";" and b"," in source.content else None)
    header = first[-size:] if top else []
    places = {label: k for k, label in enumerate(header)}
    names, lengths, columns, values = [], [], array("i"), array("d")
    for k, (line, row) in enumerate(itertools.islice(rows(), top, None)):
        if len(row) < width or any(row[width:]):
            return None
        names += [row[0].strip()] * left
        cells = np.array(row[left:width], dtype=object)
        filled = np.flatnonzero(cells != "0")
        codes, distinct = pd.factorize(cells[filled])
        cells = np.array([cell.strip() for cell in distinct], dtype=object)[codes]
        for at in np.flatnonzero(filled == (places.get(names[-1], k) if left else k)):
            cells[at] = cells[at] if are_numbers([cells[at]]) else ""  # a dash on the diagonal
        found = as_numbers(cells, f"Line {line}".format, decimal)
        kept = np.flatnonzero(found)
        check_matrix_ties(len(values) + len(kept))
        columns.frombytes(filled[kept].astype(np.int32).tobytes())
        values.frombytes(found[kept].tobytes())
        lengths.append(len(kept))
    senders, receivers = np.repeat(np.arange(size, dtype=np.int32), lengths), np.asarray(columns)
    labels = names or header
    if labels and (len(set(labels) - {""}) < size or key(labels[-1]) in TOTALS):
        return None
    if names and header and list(map(mangled, names)) != list(map(mangled, header)):
        if set(names) == set(header):
            receivers = pd.Index(names).get_indexer(header).astype(np.int32)[receivers]
        elif are_numbered(names) or are_numbered(header):
            labels = names if are_numbered(header) else header
        else:
            return None
    entries = Entries(senders, receivers, np.asarray(values), (size, size))
    return square_listing(entries, labels or None, options.directed)
