"""The distribution of a new node's propensity to send ties."""

from __future__ import annotations

import numpy as np
from scipy import special

from .._utils import Array

_TAIL, _FEWEST_POINTS, _MOST_POINTS = 1e-6, 8, 256
_POOLED_NODES = 2  # the weight, in each block's variance, of the variance over all blocks


def new_node_types(
    memberships: Array, weights: Array, propensities: Array, precisions: Array, mean_degrees: Array
) -> tuple[Array, Array, Array]:
    """Return the block, propensity and probability of each type: in each block, a gamma of mean 1.

    Its variance is that of the block's fitted propensities, less their sampling noise. The fitted
    values themselves would not do: a row of many ties falls in the gaps between them.
    """
    sizes = memberships.sum(axis=0)
    noise = np.minimum(propensities / precisions, 1)
    excess = (memberships * ((propensities - 1) ** 2 - noise)).sum(axis=0)
    pooled = max(excess.sum() / sizes.sum(), 0)
    variances = (np.maximum(excess, 0) + _POOLED_NODES * pooled) / (sizes + _POOLED_NODES)
    # The floor is the variance that a block of this size could not have told from none.
    shapes = 1 / np.maximum(variances, 1 / (1 + mean_degrees * sizes.sum()))
    points, shares = zip(*map(discretised_gamma, shapes, mean_degrees), strict=True)
    blocks = np.repeat(np.arange(len(weights)), [len(grid) for grid in points])
    probabilities = weights[blocks] * np.concatenate(shares)
    possible = probabilities > 0
    return blocks[possible], np.concatenate(points)[possible], probabilities[possible]


def discretised_gamma(shape: float, degree: float) -> tuple[Array, Array]:
    # On the square-root scale a Poisson degree has constant noise: one point per deviation.
    low, high = np.sqrt(special.gammaincinv(shape, [_TAIL, 1 - _TAIL]) / shape)
    n_points = int(np.clip(2 * np.sqrt(degree) * (high - low), _FEWEST_POINTS, _MOST_POINTS))
    edges = shape * np.r_[0, np.linspace(low, high, n_points + 1)[1:-1] ** 2, np.inf]
    probabilities = np.diff(special.gammainc(shape, edges))
    return np.diff(special.gammainc(shape + 1, edges)) / probabilities, probabilities
