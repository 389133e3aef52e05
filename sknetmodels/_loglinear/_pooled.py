"""Learn the prior of fixed effects, by Laplace's approximation to their marginal likelihood."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._utils import Array
from ..families import typical_value
from ._maximum import maximize
from ._problem import DEVIATION, Problem

_VARIANCES = np.geomspace(0.003, 30, 41)
_MOST_ROUNDS, _SETTLED = 10, 0.05


def with_learnt_pooling(problem: Problem) -> Problem:
    """Return the problem in which all effects have the variance that their ties suggest."""
    network, family, layout, blocks, strength, pooled = problem.arguments
    if not layout.roles:
        return problem
    x, variance = problem.start(shrunk=True), 1.0
    for _ in range(_MOST_ROUNDS):
        prior = problem.prior(variance * np.eye(len(layout.roles) * (layout.modes.max() + 1)))
        best = maximize(problem.likelihood, prior, x, 50, 1e-2)
        # Near the fit, the likelihood of one node's effect u is exp(h u - D u² / 2).
        information = np.einsum("crr->rc", best.expansion.own) / problem.sizes
        gradients = layout.split(best.x)[1] * (np.maximum(information, 0) + 1 / variance)
        sizes = np.tile(problem.sizes, len(layout.roles))
        evidence = partial(_evidence, np.maximum(information, 0).ravel(), gradients.ravel(), sizes)
        x, before, variance = best.x, variance, typical_value(evidence, _VARIANCES)
        if abs(np.log(variance / before)) < _SETTLED:
            break
    layout = replace(layout, effect_strength=DEVIATION**2 / variance)
    return Problem(network, family, layout, blocks, strength, pooled)


def _evidence(information: Array, gradients: Array, sizes: Array, variances: Array) -> Array:
    shrinkage = 1 + variances * information
    return sizes * (gradients**2 * variances / shrinkage - np.log(shrinkage)) / 2
