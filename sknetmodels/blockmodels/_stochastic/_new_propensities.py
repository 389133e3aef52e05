"""The distribution of a new node's propensity to send ties."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..._utils import Array

_TAIL, _FEWEST_POINTS, _MOST_POINTS = 1e-6, 8, 256
_POOLED_NODES = 2  # the weight, in each block's variance, of the variance over all blocks


def propensity_grids(
    memberships: Array, propensities: Array, precisions: Array, mean_degrees: Array
) -> Iterator[tuple[Array, Array]]:
    """Yield, for each block, the points and probabilities of a discretised gamma of mean 1.

    Its variance is that of the block's fitted propensities, less their sampling noise. The fitted
    values themselves would not do: a row of many ties falls in the gaps between them.
    """
    sizes = memberships.sum(axis=0)
    noise = np.minimum(propensities / precisions, 1)
    excess = (memberships * ((propensities - 1) ** 2 - noise)).sum(axis=0)
    pooled = max(excess.sum() / sizes.sum(), 0)
    variances = (np.maximum(excess, 0) + _POOLED_NODES * pooled) / (sizes + _POOLED_NODES)
    for variance, degree in zip(variances, mean_degrees, strict=True):
        # The floor is the variance that a block of this size could not have told from none.
        yield _discretised_gamma(1 / max(variance, 1 / (1 + degree * sizes.sum())), degree)


def _discretised_gamma(shape: float, degree: float) -> tuple[Array, Array]:
    # On the square-root scale a Poisson degree has constant noise: one point per deviation.
    low, high = np.sqrt(special.gammaincinv(shape, [_TAIL, 1 - _TAIL]) / shape)
    n_points = int(np.clip(2 * np.sqrt(degree) * (high - low), _FEWEST_POINTS, _MOST_POINTS))
    edges = shape * np.r_[0, np.linspace(low, high, n_points + 1)[1:-1] ** 2, np.inf]
    probabilities = np.diff(special.gammainc(shape, edges))
    return np.diff(special.gammainc(shape + 1, edges)) / probabilities, probabilities
