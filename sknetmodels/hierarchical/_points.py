"""Values of x that stand for a fit: its centre, other nodes, and points to predict by."""

from __future__ import annotations

import numpy as np
from scipy import special
from scipy.spatial.distance import pdist

from ..network import Network
from ..network._arrays import Array
from ._alignment import aligned_factors, aligned_positions
from ._model import Model
from ._pairs import Observed
from ._priors import Pooled

_N_POINTS, _MOST_DONORS = 32, 500


def centre_of(model: Model, draws: Array) -> Array:
    """Return the mean of [draw, place], with latent variables aligned before they are averaged."""
    x = draws.mean(axis=0)
    if distance := model.distance:
        positions = aligned_positions(draws[:, distance.at]).mean(axis=0)
        # Means lie closer together than the draws, to which the intercept belongs.
        typical = np.mean([pdist(draw[distance.at]).mean() for draw in draws])
        x[distance.at] = positions * typical / pdist(positions).mean()
    if clusters := model.clusters:
        for at in (clusters.centres, clusters.variances, clusters.weights):
            x[at] = draws[-1, at]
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


def with_unseen_nodes_spread(
    model: Model, points: Array, mode: Array, network: Network, rng: np.random.Generator
) -> Array:
    """Give each node of whose dyads few were observed the positions of others, in turn.

    Its own mode is near the origin, which is closer to everyone than any real node is. Each other
    node's position counts by the likelihood that it gives to what was observed.
    """
    assert model.distance
    at, n_seen = model.distance.at, network._mask.either_arc() @ np.ones(model.n_nodes)
    unseen = n_seen < np.average(n_seen, weights=n_seen) / 2
    if not unseen.any():
        return points
    points, donors = np.resize(points, (_N_POINTS, len(mode))), np.flatnonzero(~unseen)
    # In order from the centre outwards, so that evenly spaced picks give the right number of ties.
    donors = donors[np.argsort((mode[at[donors]] ** 2).sum(axis=1), kind="stable")]
    donors = donors[:: -(-len(donors) // _MOST_DONORS)]
    for node in np.flatnonzero(unseen).tolist():
        shares = special.softmax(_log_likelihoods(model, mode, network, node, donors))
        picks = np.searchsorted(shares.cumsum(), (rng.permutation(_N_POINTS) + 0.5) / _N_POINTS)
        points[:, at[node]] = np.take_along_axis(points, at[donors[picks]], axis=1)
    return points


def _log_likelihoods(model: Model, x: Array, network: Network, node: int, donors: Array) -> Array:
    """Return that of one node's observed ties, were it at each donor's position."""
    assert model.distance
    others, own = np.arange(model.n_nodes), np.full(model.n_nodes, node)
    ties = np.array([network._arcs(own, others), network._arcs(others, own)])[: model.n_sides]
    seen = np.flatnonzero(~np.isnan(ties).all(axis=0))
    if not len(seen):
        return np.zeros(len(donors))
    pairs = model.covariates.pairs(own[seen], seen, model.n_sides)
    observed, x, logs = Observed.of(pairs, ties[:, seen], model.margin), x.copy(), []
    for position in x[model.distance.at[donors]]:
        x[model.distance.at[node]] = position
        logs.append(model.evaluate(x, observed)[0].sum())
    return np.array(logs)
