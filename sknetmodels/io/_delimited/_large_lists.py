"""Large edge lists, read without making a string of every cell."""

from __future__ import annotations

import contextlib
import re

import numpy as np
import pandas as pd

from ..._utils import Array
from .._shared import (
    HEAD,
    Grid,
    Listing,
    Options,
    Source,
    as_numbers,
    as_presence,
    choose_kind,
    key,
)
from . import _scan
from ._edge_lists import decimal_of, stated_direction, weight_column
from ._layouts import Layout

# The white space beyond ASCII, which Python trims and the compiled loop does not know.
_WIDE_SPACES = [rb"\xc2[\x85\xa0]", rb"\xe1\x9a\x80", rb"\xe2\x80[\x80-\x8a\xa8\xa9\xaf]"]
_WIDE_SPACES += [rb"\xe2\x81\x9f", rb"\xe3\x80\x80"]


def read_ties_quickly(
    source: Source, head: Grid, layout: Layout, options: Options
) -> Listing | None:
    """Read a large file, given its ``head``. Return None at any irregularity, for `read_ties` to
    read or to report with its line."""
    body, content = head.after(layout.n_skipped), source.content
    cells = body.cells(len(layout.names))
    column = weight_column(head, layout, cells, options)
    constant = ("type", "relation", "layer")  # or else the slow way tells their rows apart
    roles = np.array([_scan.CONSTANT if key(x) in constant else _scan.OTHER for x in layout.names])
    taken = [*layout.ends] + ([] if column is None else [column])
    if (
        head.margin
        or (options.relation is not None and choose_kind(layout.names) is not None)
        or head.delimiter not in ",;|\t "
        or len(set(taken)) < len(taken)
        or (roles[taken] == _scan.CONSTANT).any()
        or (not content.isascii() and any(re.search(x, content) for x in _WIDE_SPACES))
    ):
        return None
    roles[taken] = [_scan.SOURCE, _scan.TARGET, _scan.VALUE][: len(taken)]
    start = sum(len(line) + 1 for line in content[:HEAD].split(b"\n")[: body.lines[0] - 1])
    text = np.frombuffer(content if content.endswith(b"\n") else content + b"\n", np.uint8)[start:]

    most = min(_scan.count_lines(text), len(text) // 4 + 1)
    keys = np.empty(2 * most, np.int64)
    values = np.ones(most) if column is None else np.empty(most)
    for whole in (True, False):
        spans = np.empty((1 if whole else 3, most), np.int64)
        count, has_point = _scan.scan(text, ord(head.delimiter), roles, whole, keys, spans, values)
        if count != _scan.NOT_WHOLE:
            break
    if count <= 0:
        return None
    keys, spans, values = keys[: 2 * count], spans[:, :count], values[:count]
    if len(odd := np.flatnonzero(np.isnan(values))):
        lines = _scan.gather(text, spans[-1, odd])[0].tobytes()
        values[odd] = _odd_values(lines, has_point, head, options)
    ends, firsts = _numbered(keys)
    labels = pd.Index(keys[firsts]) if whole else _texts(text, spans, ends, firsts)
    if labels is None or (has_point and options.decimal == ","):
        return None
    if head.quoted and not whole and "NA" in labels:  # whose own quotes tell if it is a node
        return None
    names = [layout.names[k] for k in layout.ends]
    if all(isinstance(name, str) for name in names) and _may_repeat(names, labels):
        return None
    return Listing(labels, ends[0], ends[1], values, stated_direction(head, layout, cells))


def _odd_values(lines: bytes, has_point: bool, head: Grid, options: Options) -> Array:
    """Read the values that the compiled loop left: long ones, blanks and other spellings."""
    if options.weight is None:
        return as_presence(np.array(lines.decode().split("\n")[:-1], dtype=object))
    if options.decimal != "," and not lines.translate(None, b"0123456789.eE+-\n"):
        with contextlib.suppress(ValueError):
            values = np.fromiter(map(float, lines.split(b"\n")[:-1]), float)
            if np.isfinite(values).all():
                return values
    if has_point and b"," in lines:
        raise ValueError("It has both points and commas, which only all the values can settle.")
    cells = np.array(lines.decode().split("\n")[:-1], dtype=object)
    return as_numbers(cells, str, "." if has_point else decimal_of(head, cells, options))


def _numbered(keys: Array) -> tuple[Array, Array]:
    """Return the two ends' numbers, in order of appearance, and where each node first appears."""
    size = int(keys.view(np.uint64).max()) + 1
    if size > 4 * len(keys):
        keys, distinct = pd.factorize(keys)
        size = len(distinct)
    index = np.int32 if len(keys) < 2**31 else np.int64
    ends, firsts = np.empty((2, len(keys) // 2), index), np.empty(size, np.int64)
    return ends, firsts[: _scan.number_ends(keys, np.full(size, -1, index), ends, firsts)]


def _texts(text: Array, spans: Array, ends: Array, firsts: Array) -> pd.Index | None:
    """Return the labels, unless two of them share a hash."""
    lines, places = _scan.gather(text, spans[firsts % 2, firsts // 2])
    if not all(_scan.all_equal(text, spans[k], lines, places[ends[k]]) for k in (0, 1)):
        return None
    return pd.Index(lines.tobytes().decode().split("\n")[:-1])


def _may_repeat(names: list[str], labels: pd.Index) -> bool:
    """Tell whether the header may stand among the ties again."""
    if labels.dtype.kind == "i":
        return all(name.isdigit() for name in names)
    return all(name in labels for name in names)
