"""Starting partitions, and splits of blocks, from the leading directions of the residual ties."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from sklearn.cluster import kmeans_plusplus

from ..network._arrays import Array
from ._moves import Objective

_LLOYD_STEPS = 15


def embed(objective: Objective, n_dimensions: int, rng: np.random.Generator) -> Array:
    """Return the nodes' coordinates on the leading singular vectors of what one block leaves.

    Singular values rank disassortative structure as high as assortative. Unobserved ties leave
    no residual. Rows are damped by their regularised size, so that hubs do not take every vector.
    """
    channels, scales = objective.channels, objective.scales[:, :, None]
    tie_channels, ones = range(len(channels.exposure)), np.ones((channels.n_nodes, 1))

    def expected(channel: int, vectors: Array) -> Array:
        exposure = channels.exposure[channel]
        far = scales[channels.mirror[exposure]]
        return scales[exposure] * channels.multiply(exposure, far * vectors)

    used = [c for c in tie_channels if channels.stored(c).nnz]
    if not used:
        return np.zeros((channels.n_nodes, 1))
    means = {c: channels.multiply(c, ones).sum() / expected(c, ones).sum() for c in used}
    energy = sum(channels.stored(c).power(2).sum(axis=1) for c in used)
    damping = 1 / np.sqrt(energy + np.mean(energy))[:, None]

    def residual(channel: int, vectors: Array) -> Array:
        damped = damping * vectors
        ties = channels.multiply(channel, damped)
        return damping * (ties - means[channel] * expected(channel, damped))

    basis = rng.standard_normal((channels.n_nodes, min(n_dimensions, channels.n_nodes)))
    # The sparser the network, the closer its leading singular values.
    mean_degree = sum(channels.stored(c).nnz for c in used) / channels.n_nodes
    for _ in range(int(np.clip(150 / mean_degree, 8, 25))):
        basis = linalg.qr(basis, mode="economic", overwrite_a=True, check_finite=False)[0]
        images = (residual(c, residual(channels.mirror[c], basis)) for c in used)
        previous, basis = basis, sum(images, start=next(images))
    _, directions = linalg.eigh(previous.T @ basis)
    return basis @ directions[:, ::-1]


def _coordinates(embedding: Array, by_direction: bool) -> Array:
    """Drop each row's length where it only reflects a degree that the model corrects for."""
    if not by_direction or embedding.shape[1] == 1:
        return embedding
    return embedding / (np.linalg.norm(embedding, axis=1, keepdims=True) + 1e-300)


def cluster(embedding: Array, by_direction: bool, n_blocks: int, rng: np.random.Generator) -> Array:
    """Return a k-means partition, in which blocks may be empty."""
    points = _coordinates(embedding[:, :n_blocks], by_direction)
    # scikit-learn's KMeans is threaded, so its rounding would depend on the machine.
    centres, _ = kmeans_plusplus(points, n_blocks, random_state=int(rng.integers(2**31)))
    labels = np.zeros(len(points), dtype=np.int64)
    for _ in range(_LLOYD_STEPS):
        before, labels = (
            labels,
            np.argmax(points @ centres.T - (centres**2).sum(axis=1) / 2, axis=1),
        )
        if np.array_equal(before, labels):
            break
        sizes = np.maximum(np.bincount(labels, minlength=n_blocks), 1)
        centres = np.array([np.bincount(labels, axis, n_blocks) / sizes for axis in points.T]).T
    return labels


def bisect(embedding: Array, by_direction: bool, rng: np.random.Generator) -> Array:
    """Return which of some nodes lie on one side of a cut near their principal direction."""
    points = _coordinates(embedding, by_direction)
    points = points - points.mean(axis=0)
    direction = rng.standard_normal(points.shape[1])
    for _ in range(rng.integers(1, 6)):  # few steps, so that tries differ
        direction = points.T @ (points @ direction)
        direction /= np.linalg.norm(direction) + 1e-300
    side = points @ direction > 0
    for _ in range(3):
        if side.all() or not side.any():
            return rng.permutation(len(points)) % 2 == 1
        first, second = points[side].mean(axis=0), points[~side].mean(axis=0)
        side = (points - (first + second) / 2) @ (first - second) > 0
    return side
