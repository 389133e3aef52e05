"""Undo what the likelihood cannot see: rotations of the latent space, and the blocks' numbers."""

from __future__ import annotations

import numpy as np

from .._utils import Array
from ..network import matching_order
from ._latent_terms import Factors


def rotated(points: Array, weights: Array | float = 1.0) -> Array:
    """Turn each of [draw, row, dimension] towards the mean of all, by Procrustes' method.

    ``weights`` of 0 and 1 say which pairs of dimensions may mix.
    """
    target = points[-1]
    for _ in range(3):
        left, _, right = np.linalg.svd(points.swapaxes(1, 2) @ target * weights)
        turned = points @ (left @ right)
        target = turned.mean(axis=0)
    return turned


def aligned_positions(positions: Array) -> Array:
    """Centre and rotate [draw, node, dimension], onto the principal axes of their mean."""
    positions = rotated(positions - positions.mean(axis=1, keepdims=True))
    mean = positions.mean(axis=0)
    axes = np.linalg.svd(mean, full_matrices=False)[2].T
    return positions @ (axes * np.copysign(1, ((mean @ axes) ** 3).sum(axis=0)))


def aligned_factors(factors: Factors, draws: Array) -> tuple[Array, Array]:
    """Return [draw, u or v, node, factor], and the spectrum of each draw's product over n.

    That is the singular values, or if undirected the eigenvalues, in falling order. For two
    modes n is √(n₁ n₂), and the factors of both have the same mean square.
    """
    (n_sides, n_nodes, rank), (left, right) = factors.at.shape, factors.sides(draws)
    if factors.modes is not None:
        return _aligned_across(left, factors.modes)
    if n_sides == 1:
        basis, triangle = np.linalg.qr(right)
        values, vectors = np.linalg.eigh(basis.swapaxes(1, 2) @ left @ triangle.swapaxes(1, 2))
        values, vectors = values[:, ::-1], basis @ vectors[:, :, ::-1]
    else:
        vectors, values = _singular(left, right)
    positive = values.mean(axis=0) > 0
    vectors = rotated(vectors * np.sqrt(abs(values))[:, None], np.equal.outer(positive, positive))
    return vectors.reshape(-1, n_sides, n_nodes, rank), values / n_nodes


def _aligned_across(factors: Array, modes: Array) -> tuple[Array, Array]:
    sizes = np.bincount(modes)
    stacked, values = _singular(factors[:, modes == 0], factors[:, modes == 1])
    values, vectors = values / np.sqrt(sizes.prod()), np.empty(stacked.shape)
    vectors[:, np.argsort(modes, kind="stable")] = stacked
    return rotated(vectors * np.sqrt(sizes[modes, None] * values[:, None]))[:, None], values


def _singular(left: Array, right: Array) -> tuple[Array, Array]:
    """Return the singular vectors of each draw's left right', stacked, and its singular values."""
    basis, triangle = np.linalg.qr(right)
    vectors, values, turn = np.linalg.svd(left @ triangle.swapaxes(1, 2), full_matrices=False)
    return np.hstack([vectors, basis @ turn.swapaxes(1, 2)]), values


def block_orders(probabilities: Array) -> Array:
    """Return, for each of [draw, node, block], the order in which its blocks best match the mean.

    The largest block comes first.
    """
    target = probabilities[-1]
    for _ in range(3):
        orders = np.array([matching_order(part, target) for part in probabilities])
        target = np.take_along_axis(probabilities, orders[:, None], axis=2).mean(axis=0)
    return orders[:, np.argsort(-target.sum(axis=0), kind="stable")]
