"""Fixed effects, and the extended maximum-likelihood fit where some are infinite.

A node that sends no tie has a sender effect of -∞, and other patterns make combinations of
parameters infinite. The likelihood still has a limit, in which some states of some dyads are
impossible and all else has an ordinary estimate (Rinaldo, Petrović and Fienberg 2013).

That limit is the end of a path of fits under a normal prior of centre c and vanishing precision ε,

    x(ε) = argmax ℓ(x) - ½ ε |x - c|².

Differentiating the optimum's condition, with H the information, gives for each parameter

    drift       = dx / d log(1/ε) = (H + ε)⁻¹ ε (x - c),
    sensitivity = dx / dc · v     = (H + ε)⁻¹ ε v,  for a random direction v.

A parameter that the data determine has neither. An infinite one keeps a drift of order 1, with the
sign of its infinity. One that the data leave undetermined has no drift, but follows the centre. So
one fit at a tiny ε, and one solve for both derivatives, sort all parameters into the three kinds.

Adding a constant to all effects of a *group* (one role, in one block) changes nothing but the
cells. Left alone, an infinite effect would thus drag its whole group along. One effect in each
group, its *reference*, is therefore held still, as a factor's first level is in a regression.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._utils import Array
from ._curvature import Curvature, Prior
from ._maximum import Maximum, maximize
from ._problem import VANISHING, Problem

_AT_REST, _DRIFTING = 1e-6, 0.25
_MOST_CHOICES_OF_REFERENCES = 3


class Limit(NamedTuple):
    """The two derivatives of some parameters, or of linear combinations of them."""

    drift: Array
    sensitivity: Array

    @property
    def finite(self) -> Array:
        return (abs(self.sensitivity) < _AT_REST) & (abs(self.drift) < 100 * _AT_REST)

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
    """Return the posterior mode, or without a prior the extended maximum-likelihood fit."""
    if problem.prior_strength == 0:
        return _fit_extended(problem, max_iter, tol)
    prior = problem.prior()
    best = maximize(problem.likelihood, prior, problem.start(shrunk=True), max_iter, tol)
    return LoglinearFit(best.x, prior, best.log_likelihood, best.n_iter, best.converged)


def _fit_extended(problem: Problem, max_iter: int, tol: float) -> LoglinearFit:
    start, n_iter = problem.start(shrunk=False), 0
    rarest = _rarest_outcomes(problem)
    references = _choose_references(problem, rarest, merit=rarest)
    for _ in range(_MOST_CHOICES_OF_REFERENCES):
        prior = _prior_holding(problem, references, start)
        best = maximize(problem.likelihood, prior, start, max_iter, tol)
        limit, n_iter = find_limit(best, prior, len(start)), n_iter + best.n_iter
        if limit is None:
            return LoglinearFit(best.x, prior, best.log_likelihood, n_iter, best.converged)
        # A reference may itself be infinite beside most of its group. Choose it from the largest
        # set of effects that stay together, and keep the present one among equals.
        companions = _count_companions(problem, limit, eligible=rarest > 0)
        previous = references
        references = _choose_references(problem, rarest, merit=companions + previous / 2)
        if np.array_equal(references, previous):
            break
    assert limit is not None
    best = best._replace(x=best.x + limit.drift)  # to first order, this removes the prior's bias
    _give_unobserved_their_mean(problem, best, limit)
    return LoglinearFit(best.x, prior, best.log_likelihood, n_iter, best.converged, limit)


def find_limit(best: Maximum, prior: Prior, n_flat: int) -> Limit | None:
    """Differentiate the path, on which the first ``n_flat`` parameters have the vanishing prior.

    Return None if all are finite.
    """
    likelihood, rng = best.expansion.likelihood, np.random.default_rng(0)
    layout, class_sizes = likelihood.layout, likelihood.classes.sizes
    n_sharing = np.r_[np.ones(layout.n_coefficients), np.tile(class_sizes, len(layout.roles))]
    epsilon = VANISHING * n_sharing
    epsilon[n_flat:] = 0
    direction = rng.uniform(1, 2, len(best.x)) * rng.choice([-1, 1], len(best.x))
    right_sides = epsilon[:, None] * np.column_stack([best.x - prior.centre, direction])
    limit = Limit(*Curvature(best.expansion, prior).solve(right_sides).T)
    return None if limit.finite.all() else limit


def _rarest_outcomes(problem: Problem) -> Array:
    """[role, class]: the count of a node's rarest outcome; at zero its effect is infinite."""
    degrees, exposures = problem.degrees, problem.exposures
    if problem.likelihood.counts:
        return degrees
    of_arcs = np.minimum(degrees, exposures - degrees)
    if len(degrees) < 3:
        return of_arcs
    sent, received, mutual = degrees
    states = [mutual, sent - mutual, received - mutual, exposures[0] - sent - received + mutual]
    of_dyads = np.min(states, axis=0)
    return np.tile(of_dyads, (3, 1)) if of_dyads.max() > 0 else of_arcs


def _choose_references(problem: Problem, rarest: Array, merit: Array) -> Array:
    """[role, class]: mark each group's effect of highest ``merit``, of those that can be finite."""
    chosen = np.zeros(rarest.shape, dtype=bool)
    for role, groups in enumerate(problem.likelihood.groups):
        order = np.lexsort((-rarest[role], -merit[role], groups))
        order = order[rarest[role, order] > 0]
        first_of_group = np.unique(groups[order], return_index=True)[1]
        chosen[role, order[first_of_group]] = True
    return chosen


def _prior_holding(problem: Problem, references: Array, start: Array) -> Prior:
    """Return the vanishing prior, but with a firm one that holds the references at the start."""
    prior = problem.prior()
    if not references.any():
        return prior
    centre, precisions = prior.centre.copy(), prior.effects.copy()
    roles, classes = np.nonzero(references)
    problem.layout.split(centre)[1][roles, classes] = problem.layout.split(start)[1][roles, classes]
    precisions[classes, roles, roles] = 1 + problem.network.n_ties
    return replace(prior, centre=centre, effects=precisions)


def _count_companions(problem: Problem, limit: Limit, eligible: Array) -> Array:
    """[role, class]: count the ``eligible`` nodes whose effects lie at a finite distance from it.

    Those are the ones of equal sensitivity, since the data determine their difference.
    """
    sensitivities = problem.layout.split(limit.sensitivity)[1]
    counts = np.zeros(sensitivities.shape)
    for role, groups in enumerate(problem.likelihood.groups):
        order = np.lexsort((sensitivities[role], groups))
        breaks = (np.diff(groups[order]) != 0) | (np.diff(sensitivities[role, order]) > _AT_REST)
        sets = np.concatenate([[0], np.cumsum(breaks)])
        counts[role, order] = np.bincount(sets, (problem.sizes * eligible[role])[order])[sets]
    return counts


def _give_unobserved_their_mean(problem: Problem, best: Maximum, limit: Limit) -> None:
    """Set an effect that no observed dyad involves to the mean of its group, as it is reported."""
    effects, finite = (problem.layout.split(x)[1] for x in (best.x, limit.finite))
    for role, groups in enumerate(problem.likelihood.groups):
        weights, unobserved = problem.sizes * finite[role], best.expansion.own[:, role, role] == 0
        means = np.bincount(groups, weights * effects[role]) / np.bincount(groups, weights).clip(1)
        effects[role, unobserved] = means[groups[unobserved]]
