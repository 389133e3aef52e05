"""Fixed effects, and the extended maximum-likelihood fit where some are infinite.

Maximum likelihood is the end of a path x(ε) of fits under a prior of precision ε. Along it a finite
parameter comes to rest, and an infinite one keeps a *drift* dx / d log(1/ε) of order 1. A state of
a dyad whose log-odds drift downwards is impossible in the limit.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._utils import Array
from ._newton import Curvature, Maximum, Prior, maximize
from ._problem import VANISHING, Problem

_AT_REST, _DRIFTING = 1e-6, 0.25


class Limit(NamedTuple):
    """How parameters, or combinations of them, move as the vanishing prior is changed."""

    drift: Array
    sway: Array  # when its centre moves; only what the data determine stays put

    @property
    def finite(self) -> Array:
        return (abs(self.sway) < _AT_REST) & (abs(self.drift) < 100 * _AT_REST)

    def resolve(self, values: Array) -> Array:
        """Replace stand-ins by ±inf, and by 0 where the data say nothing."""
        ends = np.where(abs(self.drift) > _DRIFTING, np.copysign(np.inf, self.drift), 0)
        return np.where(self.finite, values, ends)


class LoglinearFit(NamedTuple):
    x: Array
    prior: Prior
    log_likelihood: float
    n_iter: int
    converged: bool
    limit: Limit | None = None  # if some parameter is not finite
    covariance: Array | None = None  # of random effects
    spreads: Array | None = None  # their posterior covariances, [role, role, class]


def fit_fixed(problem: Problem, max_iter: int, tol: float) -> LoglinearFit:
    prior, start = problem.prior(), problem.start(shrunk=problem.prior_strength > 0)
    if problem.prior_strength > 0:
        best = maximize(problem.likelihood, prior, start, max_iter, tol)
        return LoglinearFit(best.x, prior, best.log_likelihood, best.n_iter, best.converged)

    # One node of each group is held still, so that the finite effects do not drift together.
    balance, n_iter = _balance(problem), 0
    anchors = _best_of_groups(problem, balance, balance)
    for _ in range(3):
        pinned = _pinned(problem, prior, anchors, start)
        best = maximize(problem.likelihood, pinned, start, max_iter, tol)
        limit, n_iter = find_limit(best, pinned, len(start)), n_iter + best.n_iter
        if limit is None:
            break
        company = _company(problem, problem.layout.split(limit.sway)[1], balance > 0)
        anchors, before = _best_of_groups(problem, balance, company + anchors / 2), anchors
        if np.array_equal(anchors, before):
            break
    if limit is not None:
        best = best._replace(x=best.x + limit.drift)  # which undoes the prior's last pull
        _make_typical(problem, best, limit)
    return LoglinearFit(best.x, pinned, best.log_likelihood, n_iter, best.converged, limit)


def find_limit(best: Maximum, prior: Prior, n_flat: int) -> Limit | None:
    """Differentiate the path, on which the first ``n_flat`` parameters have the vanishing prior."""
    likelihood, rng = best.expansion.likelihood, np.random.default_rng(0)
    layout, sizes = likelihood.layout, likelihood.classes.sizes
    precisions = (
        VANISHING * np.r_[np.ones(layout.n_coefficients), np.tile(sizes, len(layout.roles))]
    )
    precisions[n_flat:] = 0
    shifts = rng.uniform(1, 2, len(best.x)) * rng.choice([-1, 1], len(best.x))
    pulls = precisions[:, None] * np.column_stack([best.x - prior.centre, shifts])
    limit = Limit(*Curvature(best.expansion, prior).solve(pulls).T)
    return None if limit.finite.all() else limit


def _make_typical(problem: Problem, best: Maximum, limit: Limit) -> None:
    """Give an effect that no observed dyad involves the mean of its group, as it is reported."""
    effects, finite = (problem.layout.split(x)[1] for x in (best.x, limit.finite))
    for role, groups in enumerate(problem.likelihood.groups):
        weights, idle = problem.sizes * finite[role], best.expansion.own[:, role, role] == 0
        means = np.bincount(groups, weights * effects[role]) / np.bincount(groups, weights).clip(1)
        effects[role, idle] = means[groups[idle]]


def _balance(problem: Problem) -> Array:
    """[role, class]: the count of a node's rarest outcome; at zero its effect is infinite."""
    degrees, exposures = problem.degrees, problem.exposures
    if problem.likelihood.counts:
        return degrees
    balance = np.minimum(degrees, exposures - degrees)
    if len(degrees) < 3:
        return balance
    sent, received, mutual = degrees
    states = [mutual, sent - mutual, received - mutual, exposures[0] - sent - received + mutual]
    joint = np.min(states, axis=0)
    return np.tile(joint, (3, 1)) if joint.max() > 0 else balance


def _best_of_groups(problem: Problem, balance: Array, merit: Array) -> Array:
    chosen = np.zeros(balance.shape, dtype=bool)
    for role, groups in enumerate(problem.likelihood.groups):
        order = np.lexsort((-balance[role], -merit[role], groups))
        order = order[balance[role, order] > 0]
        chosen[role, order[np.unique(groups[order], return_index=True)[1]]] = True
    return chosen


def _company(problem: Problem, sways: Array, eligible: Array) -> Array:
    """Count the nodes whose effects lie at a finite distance from those of each class."""
    company = np.zeros(sways.shape)
    for role, groups in enumerate(problem.likelihood.groups):
        order = np.lexsort((sways[role], groups))
        breaks = (np.diff(groups[order]) != 0) | (np.diff(sways[role, order]) > _AT_REST)
        sets = np.concatenate([[0], np.cumsum(breaks)])
        company[role, order] = np.bincount(sets, (problem.sizes * eligible[role])[order])[sets]
    return company


def _pinned(problem: Problem, prior: Prior, anchors: Array, start: Array) -> Prior:
    if not anchors.any():
        return prior
    centre, effects = prior.centre.copy(), prior.effects.copy()
    roles, classes = np.nonzero(anchors)
    problem.layout.split(centre)[1][anchors] = problem.layout.split(start)[1][anchors]
    effects[classes, roles, roles] = 1 + problem.network.n_ties
    return replace(prior, centre=centre, effects=effects)
