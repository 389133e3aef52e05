"""Labelled sparse cells: what every container is read into, and the steps hand on."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .._utils import Array, Sparse, entries
from ._labels import show_pair
from ._mask import Mask
from ._rounding import asymmetric_cell
from ._table import Kind


@dataclass(frozen=True, eq=False)
class Cells:
    """A matrix as the user gave it: NaN and the diagonal are still in ``values``."""

    values: Sparse
    rows: pd.Index
    columns: pd.Index
    labelled: bool
    directed: bool | None = None
    node_data: pd.DataFrame | None = None
    may_be_triangle: bool = False
    dyad_data: dict[str, Array | Sparse] = field(default_factory=dict)
    had_loops: bool = False
    modes: Array | None = None  # of square cells' nodes, if there are two
    # Only what is a network already has these.
    mask: Mask | None = None
    kind: Kind | None = None
    possible: Mask | None = None

    def loops(self) -> Array:
        """Return the positions whose diagonal cell holds a tie."""
        diagonal = self.values.diagonal()
        return np.flatnonzero((diagonal != 0) & ~np.isnan(diagonal))

    @cached_property
    def is_own_transpose(self) -> bool:
        """Whether a square matrix is symmetric exactly, and without NaN: the quick, usual case."""
        own, mirrored = self.values, self.values.T.tocsr()
        parts = ("indptr", "indices", "data")
        return all(np.array_equal(getattr(own, part), getattr(mirrored, part)) for part in parts)

    def asymmetric_cell(self, tolerance: float = 0) -> tuple[int, int] | None:
        """Return a cell of a square matrix that differs from its mirror image, if one does."""
        return None if self.is_own_transpose else asymmetric_cell(self.values, tolerance)


def check_finite(cells: Cells, skip_loops: bool = True) -> None:
    infinite = np.isinf(cells.values.data)
    if not infinite.any():
        return
    rows, columns, _ = entries(cells.values)
    if skip_loops and cells.values.shape[0] == cells.values.shape[1]:
        # The diagonal of a square matrix is dropped, whatever it holds.
        infinite &= cells.columns.get_indexer(cells.rows)[rows] != columns
    if infinite.any():
        first = np.argmax(infinite)
        pair = show_pair(cells.rows, cells.columns, rows[first], columns[first])
        raise ValueError(
            f"The tie {pair} is infinite. Give it a finite value, or NaN if it was not observed."
        )
