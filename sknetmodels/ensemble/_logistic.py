"""Weighted logistic regressions under normal priors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._inference import Objective, Point, Step, newton
from .._utils import Array

_LEVEL_DEVIATION, _SLOPE_DEVIATION, _FREE_DEVIATION = 1.0, 0.3, 3.0  # of a pool
# A chance pattern of ties, such as a star or a triangle, helps to predict each of them in turn. So
# a gain in nats is divided by the first of these. The second is the price of having a slope.
_N_COUNTINGS, _DOUBT = 2.0, 1.5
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


def fit_pool(
    outputs: Array, ties: Array, weights: Array, are_log_odds: bool = True
) -> tuple[float, Array, float]:
    """Return an intercept, slopes that are not negative, and the belief that they beat a constant.

    A priori, log odds are averaged. The slopes are shrunk by that belief.
    """
    centres, size = np.average(outputs, axis=0, weights=weights), outputs.shape[1]
    scales = np.ones(size) if are_log_odds else outputs.std(axis=0) + 1e-300
    design = np.column_stack([np.ones(len(ties)), (outputs - centres) / scales])
    level = special.logit(share_of_ties(ties, weights))
    slope, deviation = (1 / size, _SLOPE_DEVIATION) if are_log_odds else (0.0, _FREE_DEVIATION)
    means, deviations = np.repeat(
        [[level, slope], [_LEVEL_DEVIATION, deviation]], [1, size], axis=1
    )
    posterior = LogisticPosterior(design, ties, weights, means, deviations)

    def best_within(lower: Array, upper: Array) -> Array:
        def loss(x: Array) -> tuple[float, Array]:
            point = posterior.evaluate(x)
            return -point.value, -point.work[1]

        bounds = optimize.Bounds(np.r_[-np.inf, lower], np.r_[np.inf, upper])
        return optimize.minimize(loss, means, jac=True, method="L-BFGS-B", bounds=bounds).x

    x = best_within(np.zeros(size), np.full(size, np.inf))
    gain = weights @ (log_losses(level, ties) - log_losses(design @ x, ties))
    belief = float(special.expit(gain / _N_COUNTINGS - _DOUBT))
    x = best_within(belief * x[1:], belief * x[1:])
    return float(x[0] - centres @ (x[1:] / scales)), x[1:] / scales, belief
