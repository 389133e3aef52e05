"""Whether a matrix is directed, and how one triangle stands for the whole."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from .._utils import Sparse, canonical, entries, warn, with_values
from ._cells import Cells
from ._labels import show_pair
from ._rounding import NEARLY

_TOO_MANY_FOR_CHANCE = 6  # cells, all on one side of the diagonal


def settle_direction(cells: Cells, directed: bool | None) -> Cells:
    """Return square cells that state their direction, and are exactly symmetric if undirected."""
    directed = cells.directed if directed is None else directed
    if directed or cells.is_own_transpose:
        return replace(cells, directed=bool(directed))
    cell = cells.asymmetric_cell(NEARLY)
    if cell is None:
        if directed is None and cells.asymmetric_cell() is not None:
            warn(
                "X is symmetric to six digits but not exactly, and is read as directed. If the "
                "rest is rounding, pass Network(X, directed=False); else directed=True."
            )
            return replace(cells, directed=True)
        return replace(cells, values=_from_side(cells.values, upper=True), directed=False)
    whole = from_triangle(cells.values, evident=directed is None) if cells.may_be_triangle else None
    if whole is not None:
        if directed is not None or _is_blank_on_a_side(cells.values):
            return replace(cells, values=whole, directed=False)
        if not _is_hierarchy(cells.values):
            warn(
                "X has ties on one side of its diagonal only, and is read as directed. If it is "
                "one triangle of a symmetric matrix, pass Network(X, directed=False); else "
                "directed=True."
            )
    if directed is not None:
        raise asymmetry(cells.rows, *cell)
    return replace(cells, directed=True)


def from_triangle(matrix: Sparse, evident: bool = False) -> Sparse | None:
    """Return the symmetric matrix of one that has only zeros, or only NaN, on one side.

    It is ``evident`` if it has too many cells for that to be chance.
    """
    rows, columns, values = entries(matrix)
    n_pairs = matrix.shape[0] * (matrix.shape[0] - 1) // 2
    above, below = rows < columns, rows > columns
    for upper, own, other in ((True, above, below), (False, below, above)):
        n_other = np.count_nonzero(other)
        is_empty = n_other == 0 and not _is_blank(values[own], n_pairs)
        if is_empty or (n_other == n_pairs and _is_blank(values[other], n_pairs)):
            n_cells = n_other or np.count_nonzero(own)
            return None if evident and n_cells < _TOO_MANY_FOR_CHANCE else _from_side(matrix, upper)
    return None


def asymmetry(nodes: pd.Index, row: int, column: int) -> ValueError:
    return ValueError(
        f"The network is undirected, but X is not symmetric: the tie "
        f"{show_pair(nodes, nodes, row, column)} differs from "
        f"{show_pair(nodes, nodes, column, row)}. Pass directed=True, or make X symmetric."
    )


def _is_hierarchy(triangle: Sparse) -> bool:
    """Tell whether a triangle has as few ties as a tree, or ranks every pair."""
    size = triangle.shape[0]
    is_ranking = triangle.nnz == size * (size - 1) // 2 and (triangle.data == 1).all()
    return bool(triangle.nnz < size or is_ranking)


def _is_blank(values: np.ndarray, n_pairs: int) -> bool:
    return len(values) == n_pairs and bool(np.isnan(values).all())


def _is_blank_on_a_side(matrix: Sparse) -> bool:
    n_pairs = matrix.shape[0] * (matrix.shape[0] - 1) // 2
    sides = sparse.triu(matrix, 1), sparse.tril(matrix, -1)
    return any(_is_blank(side.data, n_pairs) for side in sides)


def _from_side(matrix: Sparse, upper: bool) -> Sparse:
    """Return the diagonal and one side of a matrix, and that side's mirror image."""
    rows, columns, values = entries(matrix)
    side = rows < columns if upper else rows > columns
    own = with_values(matrix, np.where(side | (rows == columns), values, 0))
    return canonical(own + with_values(matrix, np.where(side, values, 0)).T)
