"""From the cells of a matrix, whichever format held them, to ties."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array
from ...network import unique_labels
from ._limits import check_matrix_ties
from ._listing import Listing, TwoModes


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
    entries: Entries, left: Sequence[str] | None, top: Sequence[str] | None, directed: bool | None
) -> Listing:
    """Join the columns to the rows by label. Without labels, the nodes count from 1."""
    n_rows, n_columns = entries.shape
    if n_rows != n_columns:
        return two_mode_listing(entries, left, top, f"its matrix is {n_rows} by {n_columns}")
    if left and top and list(left) != list(top):
        if sorted(left) != sorted(top):
            evidence = "its rows and its columns have different labels"
            return two_mode_listing(entries, left, top, evidence)
        places = unique_labels(left, "the matrix").get_indexer(top)
        entries = entries._replace(columns=places[entries.columns])
    listing = square_listing(entries, left or top or pd.RangeIndex(1, n_rows + 1), directed)
    return replace(listing, is_numbered=not (left or top))


def two_mode_listing(entries: Entries, left: Any, top: Any, evidence: str) -> Listing:
    """The rows are the first mode, and the columns the second."""
    rows, columns, values, shape = entries
    first, second = (
        pd.RangeIndex(1, size + 1) if labels is None else pd.Index(labels)
        for labels, size in zip((left, top), shape, strict=True)
    )
    modes = TwoModes(evidence, np.arange(sum(shape)) >= shape[0])
    return Listing(first.append(second), rows, columns + shape[0], values, False, two_modes=modes)
