"""Weighted logistic regressions under normal priors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._inference import Objective, Point, Step, newton
from .._utils import Array

_SLOPE_DEVIATION, LEVEL_DEVIATION = 0.3, 5.0
_NEGLIGIBLE, _MOST_STEPS = 0.01, 50  # nats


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
        roots = self.design * np.sqrt(self.weights * chances * (1 - chances))[:, None]
        step = np.linalg.solve(roots.T @ roots + np.diag(self.deviations**-2.0), gradient)
        return Step(step, gradient @ step, gradient @ step < _NEGLIGIBLE)

    def mode(self) -> Array:
        return newton(self, self.means, _MOST_STEPS).point.x


def fit_pool(outputs: Array, ties: Array, weights: Array) -> tuple[float, Array]:
    """Return an intercept, and slopes that are not negative. A priori, they take the mean."""
    centres, size = np.average(outputs, axis=0, weights=weights), outputs.shape[1]
    design = np.column_stack([np.ones(len(ties)), outputs - centres])
    means = np.r_[special.logit(share_of_ties(ties, weights)), np.full(size, 1 / max(size, 1))]
    deviations = np.r_[LEVEL_DEVIATION, np.full(size, _SLOPE_DEVIATION)]
    posterior = LogisticPosterior(design, ties, weights, means, deviations)

    def loss(x: Array) -> tuple[float, Array]:
        point = posterior.evaluate(x)
        return -point.value, -point.work[1]

    bounds = [(None, None), *[(0, None)] * size]
    x = optimize.minimize(loss, means, jac=True, method="L-BFGS-B", bounds=bounds).x
    return float(x[0] - centres @ x[1:]), x[1:]
