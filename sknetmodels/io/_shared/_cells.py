"""From the cells of a matrix, whichever format held them, to ties."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import show, unique_labels
from ._limits import check_matrix_ties
from ._listing import Listing, Options, TwoModes


class Entries(NamedTuple):
    """The cells of a matrix that are not zero."""

    rows: Array
    columns: Array
    values: Array
    shape: tuple[int, int]

    @classmethod
    def of(cls, matrix: Array) -> Entries:
        check_matrix_ties(int(np.count_nonzero(matrix)))
        rows, columns = (side.astype(np.int32) for side in np.nonzero(matrix))
        return cls(rows, columns, matrix[rows, columns].astype(float), matrix.shape)

    def mirrored(self) -> Entries:
        """Return the symmetric matrix of which this is one half."""
        rows, columns, values, shape = self
        back = rows != columns
        rows, columns = np.r_[rows, columns[back]], np.r_[columns, rows[back]]
        return Entries(rows, columns, np.r_[values, values[back]], shape)


def square_listing(entries: Entries, labels: Any, directed: bool | None) -> Listing:
    """A matrix with nothing on one side of its diagonal is a triangle of undirected ties."""
    rows, columns, values, (size, _) = entries
    gaps, sides = np.isnan(values), (rows < columns, rows > columns)
    empty = [side for side in sides if (gaps & side).sum() == size * (size - 1) // 2]
    if size > 2 and len(empty) == 1 and not directed:
        if directed is None:
            raise ValueError(
                "Only one triangle of the matrix is filled. Pass directed=False if it stands "
                "for both, or directed=True if the other is unobserved."
            )
        kept = ~empty[0]
        half = Entries(rows[kept], columns[kept], values[kept], entries.shape)
        rows, columns, values, _ = half.mirrored()
    index = pd.RangeIndex(size) if labels is None else unique_labels(labels, "the matrix")
    return Listing(index, rows, columns, values, None, is_matrix=True, is_numbered=labels is None)


def matrix_listing(
    entries: Entries,
    left: Sequence[str] | None,
    top: Sequence[str] | None,
    options: Options,
    declares_modes: bool = True,
) -> Listing:
    """Join the columns to the rows by label. Without labels, the nodes count from 1.

    In a format that ``declares_modes``, a matrix whose sides differ can be nothing but two modes.
    """
    n_rows, n_columns = entries.shape
    differ = bool(left and top and sorted(left) != sorted(top))
    if n_rows != n_columns or differ or options.two_mode is True:
        evidence = f"its matrix is {n_rows} by {n_columns}"
        if n_rows == n_columns:
            evidence = "its rows and its columns have different labels"
        listing = two_mode_listing(entries, left, top, evidence, declares_modes)
        return replace(listing, is_matrix=True)
    if left and top and list(left) != list(top):
        places = unique_labels(left, "the matrix").get_indexer(top)
        entries = entries._replace(columns=places[entries.columns])
    labels = left or top or pd.RangeIndex(1, n_rows + 1)
    listing = square_listing(entries, labels, options.directed)
    return replace(listing, is_numbered=not (left or top))


def two_mode_listing(
    entries: Entries, left: Any, top: Any, evidence: str, is_declared: bool = True
) -> Listing:
    """The rows are the first mode, and the columns the second."""
    rows, columns, values, shape = entries
    first, second = (
        pd.RangeIndex(1, size + 1) if labels is None else pd.Index(labels)
        for labels, size in zip((left, top), shape, strict=True)
    )
    # Each mode may count from 1, but the same names on both sides suggest one mode.
    is_declared &= 2 * len(_shared_names(first, second)) <= min(shape)
    modes = TwoModes(evidence, np.arange(sum(shape)) >= shape[0], is_declared)
    labels = first.append(second)
    listing = Listing(labels, rows, columns + shape[0], values, False, two_modes=modes)
    return replace(listing, is_list=True, is_numbered=labels.dtype.kind == "i")


def _shared_names(first: pd.Index, second: pd.Index) -> pd.Index:
    if "i" in (first.dtype.kind, second.dtype.kind):
        return first[:0]
    shared = first.intersection(second)
    return shared[[not re.fullmatch(r"V?[\d.]*|unnamed \d+", label) for label in shared]]


def warn_of_shared_names(listing: Listing) -> None:
    shared = _shared_names(listing.of_mode(1).labels, listing.of_mode(2).labels)
    if len(shared):
        warn(
            f"{show(shared)} stands on both sides, and is read as a node of each mode. If it is "
            "one node, give the modes in a column of nodes=, and name that in two_mode=."
        )
