"""Starting partitions, and splits of blocks, from the leading directions of the residual ties."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..._utils import Array, Sparse, from_entries
from ._moves import Objective

_LLOYD_STEPS = 15
_SAMPLED_POINTS, _N_TRIES = 10_000, 4
_SETTLED = 1e-3  # the share of nodes that may still change their cluster


class _Residual:
    """One statistic of ties less what one block expects, with damped rows and columns.

    Single precision is ample for a start, and halves the memory that a product reads.
    """

    def __init__(self, objective: Objective, statistic: int, damping: Array) -> None:
        statistics, exposure = objective.statistics, objective.statistics.exposure[statistic]
        near, far = objective.scales[[exposure, statistics.mirror[exposure]]]
        ties = statistics.stored(statistic)
        mean = ties.data.sum() / (near @ statistics.multiply(exposure, far[:, None])[:, 0])
        near, far = -mean * damping * near, damping * far
        self._listed = _scaled(damping, ties, damping)
        self._listed += _scaled(near, statistics.stored(exposure), far)
        self._table = (statistics.table & statistics.spans[exposure]).astype(np.float32)
        nodes, shape = np.arange(len(near)), (len(near), len(self._table))
        self._near, self._far = (
            from_entries(nodes, statistics.groups, side, shape).astype(np.float32)
            for side in (near, far)
        )

    def between(self, rows: Array, columns: Array) -> _Residual:
        part = copy.copy(self)
        part._listed = self._listed[rows][:, columns]
        part._near, part._far = self._near[rows], self._far[columns]
        return part

    def __matmul__(self, vectors: Array) -> Array:
        product = self._listed @ vectors
        product += self._near @ (self._table @ (self._far.T @ vectors))
        return product


def _scaled(left: Array, matrix: Sparse, right: Array) -> Sparse:
    values = right[matrix.indices]
    values *= matrix.data
    values *= np.repeat(left, np.diff(matrix.indptr))
    return Sparse((values.astype(np.float32), matrix.indices, matrix.indptr), shape=matrix.shape)


def embed(objective: Objective, n_dimensions: int, rng: np.random.Generator) -> Array:
    """Return the nodes' coordinates on the leading singular vectors of what one block leaves.

    Singular values rank disassortative structure as high as assortative. Unobserved ties leave
    no residual. Rows are damped by their regularised size, so that hubs do not take every vector.
    Two modes get the left and the right singular vectors.
    """
    statistics, n_nodes = objective.statistics, objective.statistics.n_nodes
    used = {c: ties for c in range(len(statistics.exposure)) if (ties := statistics.stored(c)).nnz}
    if not used:
        return np.zeros((n_nodes, 1))
    energy = np.sum([ties.power(2) @ np.ones(n_nodes) for ties in used.values()], axis=0)
    sides = [np.flatnonzero(statistics.modes == mode) for mode in range(statistics.modes.max() + 1)]
    damping = np.zeros(n_nodes)
    for side in sides:
        # The numerator frees the residuals of the ties' unit, which could overflow in float32.
        damping[side] = np.mean(energy) ** 0.25 / np.sqrt(energy[side] + np.mean(energy[side]))
    residuals = {c: _Residual(objective, c, damping) for c in used}

    # The sparser the network, the closer its leading singular values.
    mean_degree = sum(ties.nnz for ties in used.values()) / n_nodes
    n_steps = int(np.clip(150 / mean_degree, 8, 25))
    if len(sides) > 1:
        return _of_two_modes(residuals[0], sides, n_dimensions, n_steps, rng)

    def squared(vectors: Array) -> Array:
        images = (residuals[c] @ (residuals[statistics.mirror[c]] @ vectors) for c in used)
        return sum(images, start=next(images))

    return np.asarray(_leading(squared, n_nodes, n_dimensions, n_steps, rng)[1], dtype=float)


def _leading(
    squared: Callable[[Array], Array],
    size: int,
    n_dimensions: int,
    n_steps: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the leading eigenvectors of a product, and their images, by subspace iteration."""
    basis = rng.standard_normal((size, min(n_dimensions, size)), dtype=np.float32)
    for _ in range(n_steps):
        previous = _orthonormal(basis)
        basis = squared(previous)
    directions = linalg.eigh(previous.T @ basis)[1][:, ::-1]
    return previous @ directions, basis @ directions


def _of_two_modes(
    residual: _Residual,
    sides: list[Array],
    n_dimensions: int,
    n_steps: int,
    rng: np.random.Generator,
) -> Array:
    small, large = sorted(sides, key=len)
    up, down = residual.between(large, small), residual.between(small, large)
    vectors, images = _leading(lambda x: down @ (up @ x), len(small), n_dimensions, n_steps, rng)
    coordinates = np.zeros((len(small) + len(large), images.shape[1]))
    coordinates[small], coordinates[large] = images, up @ vectors
    coordinates[large] *= np.sqrt(np.linalg.norm(images, axis=0))
    return coordinates


def _orthonormal(vectors: Array) -> Array:
    """Gram-Schmidt by a Cholesky factor, with a ridge for columns that others already span."""
    precise = vectors.astype(float)
    gram = precise.T @ precise
    gram[np.diag_indices_from(gram)] += 1e-10 * np.diag(gram) + 1e-40
    return vectors @ np.linalg.inv(np.linalg.cholesky(gram)).T.astype(np.float32)


def _coordinates(embedding: Array, by_direction: bool) -> Array:
    """Drop each row's length where it only reflects a degree that the model corrects for."""
    if not by_direction or embedding.shape[1] == 1:
        return embedding
    return embedding / (np.sqrt(np.einsum("ik,ik->i", embedding, embedding))[:, None] + 1e-300)


def cluster(embedding: Array, by_direction: bool, n_blocks: int, rng: np.random.Generator) -> Array:
    """Return a k-means partition, in which blocks may be empty."""
    points = _coordinates(embedding, by_direction)
    if len(points) <= _SAMPLED_POINTS:
        return _lloyd(points, _seeds(points, n_blocks, rng))[0]
    # Here a poor start is costly to mend, so the best of a few is found on a sample.
    sample = points[rng.choice(len(points), max(_SAMPLED_POINTS // 2, n_blocks), replace=False)]
    tries = [_lloyd(sample, _seeds(sample, n_blocks, rng)) for _ in range(_N_TRIES)]
    _, centres = min(tries, key=lambda found: np.square(sample - found[1][found[0]]).sum())
    return _lloyd(points, centres)[0]


def _seeds(points: Array, n_blocks: int, rng: np.random.Generator) -> Array:
    from sklearn.cluster import kmeans_plusplus  # slow to import

    return kmeans_plusplus(points, n_blocks, random_state=int(rng.integers(2**31)))[0]


def _lloyd(points: Array, centres: Array) -> tuple[Array, Array]:
    """scikit-learn's KMeans is threaded, so its rounding would depend on the machine."""
    n_blocks = len(centres)
    labels, columns = np.full(len(points), -1), np.arange(len(points) + 1)
    for _ in range(_LLOYD_STEPS):
        closeness = points @ centres.T
        closeness -= (centres**2).sum(axis=1) / 2
        before, labels = labels, closeness.argmax(axis=1)
        if np.mean(before != labels) < _SETTLED:
            break
        members = Sparse((np.ones(len(points)), labels, columns), (len(points), n_blocks)).T
        centres = members @ points / np.maximum(np.bincount(labels, minlength=n_blocks), 1)[:, None]
    return labels, centres


def bisect(embedding: Array, by_direction: bool, rng: np.random.Generator) -> Array:
    """Return which of some nodes lie on one side of a cut near their principal direction."""
    points = _coordinates(embedding, by_direction)
    points = points - np.einsum("ik->k", points) / len(points)
    direction = rng.standard_normal(points.shape[1])
    for _ in range(rng.integers(1, 6)):  # few steps, so that tries differ
        direction = points.T @ (points @ direction)
        direction /= np.linalg.norm(direction) + 1e-300
    side = points @ direction > 0
    for _ in range(3):
        if side.all() or not side.any():
            return rng.permutation(len(points)) % 2 == 1
        first, second = (part @ points / np.count_nonzero(part) for part in (side, ~side))
        side = points @ (first - second) > (first + second) @ (first - second) / 2
    return side
