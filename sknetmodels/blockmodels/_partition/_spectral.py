"""Starting partitions, and splits of blocks, from the leading directions of the residual ties."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..._utils import Array, Sparse, from_entries
from ._moves import Objective

_LLOYD_STEPS = 15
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
    """
    statistics, n_nodes = objective.statistics, objective.statistics.n_nodes
    used = {c: ties for c in range(len(statistics.exposure)) if (ties := statistics.stored(c)).nnz}
    if not used:
        return np.zeros((n_nodes, 1))
    energy = sum(ties.power(2) @ np.ones(n_nodes) for ties in used.values())
    # The numerator frees the residuals of the ties' unit, which could overflow single precision.
    damping = np.mean(energy) ** 0.25 / np.sqrt(energy + np.mean(energy))
    residuals = {c: _Residual(objective, c, damping) for c in used}

    basis = rng.standard_normal((n_nodes, min(n_dimensions, n_nodes)), dtype=np.float32)
    # The sparser the network, the closer its leading singular values.
    mean_degree = sum(ties.nnz for ties in used.values()) / n_nodes
    for _ in range(int(np.clip(150 / mean_degree, 8, 25))):
        previous = _orthonormal(basis)
        images = (residuals[c] @ (residuals[statistics.mirror[c]] @ previous) for c in used)
        basis = sum(images, start=next(images))
    _, directions = linalg.eigh(previous.T @ basis)
    return np.asarray(basis @ directions[:, ::-1], dtype=float)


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
    from sklearn.cluster import kmeans_plusplus  # slow to import

    points = _coordinates(embedding[:, :n_blocks], by_direction)
    # scikit-learn's KMeans is threaded, so its rounding would depend on the machine.
    centres, _ = kmeans_plusplus(points, n_blocks, random_state=int(rng.integers(2**31)))
    labels, columns = np.full(len(points), -1), np.arange(len(points) + 1)
    for _ in range(_LLOYD_STEPS):
        closeness = points @ centres.T
        closeness -= (centres**2).sum(axis=1) / 2
        before, labels = labels, closeness.argmax(axis=1)
        if np.mean(before != labels) < _SETTLED:
            break
        members = Sparse((np.ones(len(points)), labels, columns), (len(points), n_blocks)).T
        centres = members @ points / np.maximum(np.bincount(labels, minlength=n_blocks), 1)[:, None]
    return labels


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
