"""Values of x that stand for a fit: its centre, and other nodes like its own."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist

from .._utils import Array
from ._alignment import aligned_factors, aligned_positions
from ._model import Model
from ._priors import Pooled


def centre_of(model: Model, draws: Array) -> Array:
    """Return the mean of [draw, place], with latent variables aligned before they are averaged."""
    x = draws.mean(axis=0)
    if distance := model.distance:
        positions = aligned_positions(draws[:, distance.at]).mean(axis=0)
        # Means lie closer together than the draws, to which the intercept belongs.
        typical = np.mean([pdist(draw[distance.at]).mean() for draw in draws])
        x[distance.at] = positions * typical / pdist(positions).mean()
    if clusters := model.clusters:
        # Draws number their clusters as they like, so one's are refitted to the mean positions.
        x[clusters.memberships] = draws[-1, clusters.memberships]
        clusters.estimate(x, np.full(len(x), np.inf))
    if factors := model.factors:
        vectors, sizes = (part.mean(axis=0) for part in aligned_factors(factors, draws))
        x[factors.at], x[factors.signs] = vectors, np.copysign(1, sizes)
        pools = [p for p in model.priors if isinstance(p, Pooled) and p.at[0, 0] in factors.at]
        for pool, size in zip(pools, sizes, strict=True):
            x[pool.covariance] = abs(size)
    return x


def with_new_nodes(model: Model, x: Array, rng: np.random.Generator) -> Array:
    """Return x with all that is random about the nodes drawn anew, from its prior."""
    x = x.copy()
    for prior in model.priors:
        prior.redraw(x, rng)
    return x
