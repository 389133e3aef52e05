"""Small operations on the dense and sparse arrays that hold a network."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = sparse.csr_array

MAX_DENSE_CELLS = 400_000_000


def from_entries(rows: Array, columns: Array, values: Any, shape: tuple[int, int]) -> Sparse:
    """Build a canonical CSR array: repeated cells add up and zeros are not stored."""
    index = np.int32 if max(*shape, len(rows)) < 2**31 else np.int64
    values = np.broadcast_to(np.asarray(values, dtype=float), len(rows))
    cells = (np.asarray(rows, dtype=index), np.asarray(columns, dtype=index))
    return canonical(sparse.coo_array((values, cells), shape=shape).tocsr())


def as_adjacency(rows: Array, columns: Array, values: Array, size: int, directed: bool) -> Sparse:
    """Return the adjacency matrix of ties that are each listed once."""
    if not directed:
        rows, columns, values = np.r_[rows, columns], np.r_[columns, rows], np.r_[values, values]
    return from_entries(rows, columns, values, (size, size))


def as_positions(rows: Array, columns: Array) -> tuple[Array, Array]:
    """Give compiled loops one type of array, so that each is compiled once."""
    return np.array(rows, dtype=np.int64), np.array(columns, dtype=np.int64)


def canonical(matrix: Sparse) -> Sparse:
    """Sort and prune ``matrix`` in place, so that equal networks have equal bytes."""
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def entries(matrix: Sparse) -> tuple[Array, Array, Array]:
    """Return the row, column and value of each stored cell."""
    rows = np.arange(matrix.shape[0], dtype=matrix.indices.dtype)
    return np.repeat(rows, np.diff(matrix.indptr)), matrix.indices, matrix.data


def each_tie(adjacency: Sparse, directed: bool) -> tuple[Array, Array, Array]:
    """Return `entries`, but an undirected tie once: the inverse of `as_adjacency`."""
    rows, columns, values = entries(adjacency)
    once = directed | (rows < columns)
    return rows[once], columns[once], values[once]


def with_values(matrix: Sparse, values: Array) -> Sparse:
    """Return a new array with the pattern of ``matrix`` and other values, less any zeros."""
    parts = (np.array(values, dtype=float), matrix.indices.copy(), matrix.indptr.copy())
    return canonical(sparse.csr_array(parts, shape=matrix.shape))


def lookup(matrix: Sparse, rows: Array, columns: Array) -> Array:
    """Return ``matrix[rows[p], columns[p]]`` for each ``p``."""
    if len(rows) == 0 or matrix.nnz == 0:
        return np.zeros(len(rows))
    return np.asarray(matrix[rows, columns]).ravel()


def take(matrix: Array | Sparse, rows: Array, columns: Array) -> Array | Sparse:
    """Return a copy of the block at ``rows`` by ``columns``."""
    if sparse.issparse(matrix):
        return canonical(matrix[rows][:, columns])
    return matrix[np.ix_(rows, columns)]


def read_only(matrix: Array | Sparse) -> Array | Sparse:
    """Return a view through which ``matrix`` cannot be changed."""
    if isinstance(matrix, np.ndarray):
        view = matrix.view()
        view.flags.writeable = False
        return view
    parts = tuple(read_only(part) for part in (matrix.data, matrix.indices, matrix.indptr))
    view = sparse.csr_array(parts, shape=matrix.shape)
    view.has_canonical_format = True
    return view


def check_dense_size(n_cells: float, what: str, remedy: str) -> None:
    """Refuse, before allocating, work that needs a number for every pair of many nodes."""
    if n_cells > MAX_DENSE_CELLS:
        raise ValueError(
            f"{what} needs {n_cells:,.0f} cells, above the limit of {MAX_DENSE_CELLS:,}. {remedy}"
        )
