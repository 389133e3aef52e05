"""Edge lists that count their nodes and ties: in a first line, or in SNAP's or KONECT's remark."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils import warn
from .._shared import (
    HEAD,
    Entries,
    Grid,
    Listing,
    Options,
    Source,
    as_labels,
    check_declared,
    two_mode_error,
    two_mode_listing,
)

_REMARKS = rb"(?:[ \t]*(?:[#%].*)?\n)*+"
_COUNTS = re.compile(_REMARKS + rb"[ \t]*(\d{1,18}(?:[ \t,;]+\d{1,18}){0,2})[ \t,;]*\n")
_ROW = re.compile(rb"^[ \t]*[^\s#%]", re.MULTILINE)
_PAIR = re.compile(r"^[ \t]*(\d{1,18})[ \t,;]+(\d{1,18})[ \t,;]*\S*(.*)", re.MULTILINE)
_HAS_NUMBER = re.compile(r"^[ \t]*([^\s,;]+[ \t,;]+)?\d+[\s,;]", re.MULTILINE)  # as an end
_THIRD_FIELD = re.compile(r"^[ \t]*\d+[ \t,;]+\d+[ \t,;]+[^\s,;]", re.MULTILINE)
_NUMBER = r"(\d{1,3}(?:,\d{3}){1,5}|\d{1,18})"
_BYTES_A_ROW = 12


class Counts(NamedTuple):
    """A first line that may give the numbers of nodes and of ties."""

    line: int
    n_nodes: int
    n_ties: int | None
    rest: Source  # with that line empty
    is_doubled: bool  # so that each tie must be listed both ways
    numbers: tuple[int, ...]  # as they stand

    def may_be_tie(self) -> bool:
        """Tell whether the line could be one more tie, whose number of ties is a node below."""
        head = self.rest.head()
        pairs = {(int(first), int(second)) for first, second, _ in _PAIR.findall(head)}
        if (
            self.is_doubled
            or len(self.numbers) != 2
            or self.n_nodes == self.n_ties
            or self.numbers in pairs
        ):
            return False
        return any(self.n_ties in pair for pair in pairs) and not _THIRD_FIELD.search(head)

    def fit(self) -> bool:
        """Tell whether the lines below are ties of that many nodes, and name many of them."""
        head = self.rest.head()
        rows = _PAIR.findall(head)
        if any(rest.strip(" \t,;") for _, _, rest in rows):
            return False
        pairs = {(int(first), int(second)) for first, second, _ in rows}
        if self.is_doubled and len(head) < HEAD // 2 and pairs != {x[::-1] for x in pairs}:
            return False
        if not (numbers := {end for pair in pairs for end in pair}):  # the labels are words
            return self.n_ties is not None and not (self.is_doubled or _HAS_NUMBER.search(head))
        if self.n_ties is None and len(rows) == self.n_nodes <= 3:
            return False  # it may be the size of a matrix
        n_named = len(numbers) * max(1, len(self.rest.content) // HEAD)
        is_within = max(numbers) < self.n_nodes + (0 not in numbers)
        return is_within and (self.n_ties is None or self.n_nodes <= 3 * n_named)


def first_line_counts(source: Source) -> Counts | None:
    """Find 'n m', 'm n', 'n n m' or 'n', where m is the number of lines below."""
    content = source.content
    if not (found := _COUNTS.match(content[:20_000])):
        return None
    written = tuple(int(x) for x in re.findall(rb"\d+", found[1]))
    numbers = list(written)
    if len(numbers) == 3 and numbers[0] == numbers[1]:
        del numbers[0]
    n_ties, is_doubled = None, False
    if len(numbers) > 1:
        most = content.count(b"\n", found.end()) + 1
        if len(numbers) > 2 or not any(most // 5 - 5 <= x <= most for x in numbers):
            return None
        n_rows = sum(1 for _ in _ROW.finditer(content, found.end()))
        is_doubled = n_rows not in numbers
        if n_rows < 2 or (is_doubled and n_rows != 2 * numbers[1]):
            return None
        n_ties = numbers.pop(1 if is_doubled or numbers[1] == n_rows else 0)
    rest = content[: found.start(1)] + content[found.end() - 1 :]
    line = content.count(b"\n", 0, found.start(1)) + 1
    return Counts(line, numbers[0], n_ties, source._replace(content=rest), is_doubled, written)


def with_counts(listing: Listing, counts: Counts, is_stated: bool) -> Listing:
    if not is_stated:
        warn(
            f"Line {counts.line} is read as a header of counts, with {counts.n_nodes} as the "
            "number of nodes. If it is a tie, pass header=False."
        )
    if listing.two_modes:
        return with_count(listing, counts.n_nodes)
    if counts.n_nodes <= len(listing.labels):
        return listing
    return replace(listing, declared=_numbers(listing, counts.n_nodes, 1) or counts.n_nodes)


def _numbers(listing: Listing, size: int, start: int) -> range | None:
    """Return the ``size`` numbers that hold all the labels; from ``start`` if they allow."""
    if (labels := as_labels(listing.labels)).dtype.kind != "i" or not len(labels):
        return None
    for first in (start, 1 - start):
        if first <= labels.min() and labels.max() < first + size:
            return range(first, first + size)
    return None


def with_remarks(listing: Listing, grid: Grid, options: Options) -> Listing:
    """Apply what the comments above the ties declare."""
    remarks, (n_ties, *sizes) = "\n".join(grid.comments), grid.konect_sizes or [0]
    if not grid.konect and n_ties != len(listing.rows):
        n_ties, sizes = 0, []
    is_two_mode = grid.konect == "bip" or (
        bool(sizes) and not grid.konect and (sizes[0] != sizes[1] or options.two_mode is True)
    )
    # Unlike KONECT's, this remark does not say that each column holds one mode.
    has_remark = re.search(r"^bipartite", remarks, re.I | re.MULTILINE)
    if has_remark and not is_two_mode and options.two_mode is None:
        raise two_mode_error("its comments say so")
    of_modes = sizes
    if not sizes:
        n_ties, *sizes = _stated("edges|arcs|links", remarks), _stated("nodes|vertices", remarks)
    if len(listing.rows) < n_ties != 2 * len(listing.rows):
        warn(f"It declares {n_ties:,} ties, but lists {len(listing.rows):,}. It may be cut short.")
    if is_two_mode:
        return _with_sizes(as_two_modes(listing, "its comments say so"), of_modes)
    if (size := max(sizes, default=0)) <= len(listing.labels):
        return listing
    numbers = _numbers(listing, size, int(bool(grid.konect_sizes)))
    return replace(listing, declared=numbers or size)


def _stated(words: str, remarks: str) -> int:
    """Return the number in 'Nodes: 7' or '7 nodes', or else 0."""
    for pattern in (rf"\b(?:{words})\s*[:=] *{_NUMBER}", rf"\b{_NUMBER} +(?:{words})\b"):
        if found := re.search(pattern, remarks, re.IGNORECASE):
            return int(found[1].replace(",", ""))
    return 0


def warn_of_counts(listing: Listing, line: int) -> None:
    """A first row may count the nodes rightly, and the ties wrongly."""
    labels, (first, second) = listing.labels, (listing.rows[0], listing.columns[0])
    if str(labels[first]) != str(len(labels) - 1) or not str(labels[second]).isdecimal():
        return
    n_mentions = sum(np.count_nonzero(side == second) for side in (listing.rows, listing.columns))
    if n_mentions == 1 and int(labels[second]) > len(labels):
        warn_of_first_row(line)


def warn_of_first_row(line: int) -> None:
    warn(
        f"Line {line} is read as a tie, but may be a header with the numbers of nodes and of "
        "ties. Pass header=True or header=False."
    )


def as_two_modes(listing: Listing, evidence: str) -> Listing:
    """Each column has labels of its own."""
    (rows, left), (columns, top) = pd.factorize(listing.rows), pd.factorize(listing.columns)
    entries = Entries(rows, columns, listing.values, (len(left), len(top)))
    split = two_mode_listing(entries, listing.labels[left], listing.labels[top], evidence)
    kept = {name: getattr(listing, name) for name in ("is_table", "kinds", "node_tables")}
    return replace(split, is_numbered=False, **kept)


def _with_sizes(listing: Listing, sizes: list[int]) -> Listing:
    """KONECT numbers each mode from 1, and may count its nodes."""
    assert listing.two_modes
    declared: list[range | int | None] = [None, None]
    for k, size in enumerate(sizes):
        if size > len((own := listing.of_mode(k + 1)).labels):
            declared[k] = _numbers(own, size, 1) or size
    return replace(listing, two_modes=listing.two_modes._replace(declared=tuple(declared)))


def with_count(listing: Listing, declared: range | int | None) -> Listing:
    """One count of both modes' nodes does not say of which the isolates are."""
    size = len(declared) if isinstance(declared, range) else declared or 0
    return replace(listing, declared=size) if size > len(listing.labels) else listing


def warn_of_sizes(listing: Listing, line: int) -> None:
    """A first row may count the nodes of each mode, and the ties, as in Matrix Market."""
    labels = as_labels(listing.labels).to_numpy()
    if labels.dtype.kind == "i" and listing.values[0] == len(listing.rows) - 1 > 1:
        ends = labels[listing.rows], labels[listing.columns]
        if all(side[0] == side.max() for side in ends):
            warn(f"Line {line} is read as a tie. If it counts nodes and ties, start it with '% '.")


def with_isolates(listing: Listing, n_ties: int) -> Listing:
    """Add the declared nodes that are in no tie, after the others."""
    if (numbers := listing.declared) is None:
        return listing
    if isinstance(numbers, int):
        warn(
            f"It declares {numbers:,} nodes, but its ties name {len(listing.labels):,}. The labels "
            "of the isolates are unknown; list all the nodes in nodes=."
        )
        return listing
    check_declared(len(numbers), _BYTES_A_ROW * n_ties)
    labels, is_isolate = as_labels(listing.labels).to_numpy(), np.ones(len(numbers), bool)
    is_isolate[labels - numbers.start] = False
    return replace(
        listing, labels=pd.Index(np.r_[labels, np.flatnonzero(is_isolate) + numbers.start])
    )
