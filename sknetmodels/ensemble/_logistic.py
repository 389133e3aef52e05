"""Weighted logistic regressions under normal priors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._inference import Objective, Point, Step, newton
from .._utils import Array

_LEVEL_DEVIATION, _SLOPE_DEVIATION = 1.0, 0.3  # of a pool
_NEGLIGIBLE, _MOST_STEPS, _CHUNK = 0.01, 50, 4096  # the first in nats


def log_losses(log_odds: Array, ties: Array) -> Array:
    return np.logaddexp(0, (1 - 2 * ties) * log_odds)


def share_of_ties(ties: Array, weights: Array) -> float:
    return float((weights @ ties + 0.5) / (weights.sum() + 1))


@dataclass(frozen=True)
class LogisticPosterior(Objective):
    design: Array
    ties: Array
    weights: Array
    means: Array
    deviations: Array

    def evaluate(self, x: Array) -> Point:
        """The point's work is the ties' probabilities, and the gradient."""
        log_odds, gaps = self.design @ x, (x - self.means) / self.deviations
        chances = special.expit(log_odds)
        gradient = (self.weights * (self.ties - chances)) @ self.design - gaps / self.deviations
        value = -self.weights @ log_losses(log_odds, self.ties) - gaps @ gaps / 2
        return Point(x, float(value), (chances, gradient))

    def propose(self, point: Point) -> Step:
        chances, gradient = point.work
        information = np.diag(self.deviations**-2.0)
        roots = np.sqrt(self.weights * chances * (1 - chances))[:, None]
        for start in range(0, len(roots), _CHUNK):
            part = self.design[start : start + _CHUNK] * roots[start : start + _CHUNK]
            information += part.T @ part
        step = np.linalg.solve(information, gradient)
        return Step(step, gradient @ step, gradient @ step < _NEGLIGIBLE)

    def mode(self) -> Array:
        return newton(self, self.means, _MOST_STEPS).point.x


def fit_pool(outputs: Array, ties: Array, weights: Array) -> tuple[float, Array]:
    """Return an intercept, and slopes that are not negative. A priori, they take the mean."""
    centres, size = np.average(outputs, axis=0, weights=weights), outputs.shape[1]
    design = np.column_stack([np.ones(len(ties)), outputs - centres])
    means = np.r_[special.logit(share_of_ties(ties, weights)), np.full(size, 1 / max(size, 1))]
    deviations = np.r_[_LEVEL_DEVIATION, np.full(size, _SLOPE_DEVIATION)]
    posterior = LogisticPosterior(design, ties, weights, means, deviations)

    def loss(x: Array) -> tuple[float, Array]:
        point = posterior.evaluate(x)
        return -point.value, -point.work[1]

    bounds = [(None, None), *[(0, None)] * size]
    x = optimize.minimize(loss, means, jac=True, method="L-BFGS-B", bounds=bounds).x
    return float(x[0] - centres @ x[1:]), x[1:]
