"""The posterior mode of a log-linear model, by Newton's method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._inference import Objective, Point, Step, newton
from .._utils import Array
from ._curvature import Curvature, Prior
from ._likelihood import DyadLikelihood, Expansion

_LONGEST_STEP = 5.0


class Maximum(NamedTuple):
    x: Array
    expansion: Expansion  # within one small step of x
    n_iter: int
    converged: bool
    last_step: float  # the most by which it moved a predictor, or 0 if rounding hides its gain

    @property
    def log_likelihood(self) -> float:
        return self.expansion.value + float(self.expansion.gradient @ (self.x - self.expansion.x))


def maximize(
    likelihood: DyadLikelihood,
    prior: Prior,
    start: Array,
    max_iter: int,
    tol: float,
    spreads: Array | None = None,
) -> Maximum:
    """Take Newton steps until none moves a predictor by ``tol``."""
    point, step, n_iter, converged = newton(
        _LogPosterior(likelihood, prior, tol, spreads), start, max_iter
    )
    x = point.x + step.direction if converged else point.x
    reach = likelihood.layout.reach(step.direction)
    is_hidden = step.gain <= 1e-15 + _rounding(likelihood, x) ** 2
    return Maximum(x, point.work, n_iter, converged, 0.0 if is_hidden else reach)


def _rounding(likelihood: DyadLikelihood, x: Array) -> float:
    return float(1e-16 * (1 + abs(likelihood.totals) @ (1 + abs(x))))


@dataclass(frozen=True)
class _LogPosterior(Objective):
    likelihood: DyadLikelihood
    prior: Prior
    tol: float
    spreads: Array | None

    def evaluate(self, x: Array) -> Point:
        expected = self.spreads is not None or self.likelihood.is_concave
        expansion = self.likelihood.expand(x, self.spreads, expected)
        return Point(x, expansion.value - self.prior.penalty(x), expansion)

    def propose(self, point: Point) -> Step:
        x, _, expansion = point
        gradient = expansion.gradient - self.prior.times(x - self.prior.centre)
        direction = Curvature(expansion, self.prior).solve(
            gradient, tolerance=1e-4 if self.spreads is None else 1e-2
        )
        gain = float(gradient @ direction)
        # Where the likelihood is flat, rounding can keep the steps long; their gain tells.
        rounding = _rounding(self.likelihood, x)
        negligible = np.clip(self.tol**2 * 1e-3, 1e-18, 1e-15) + rounding**2
        if self.likelihood.layout.reach(direction) <= self.tol or gain <= negligible:
            return Step(direction, gain, True)
        direction *= min(1, max(_LONGEST_STEP, abs(x).max() / 2) / abs(direction).max())
        return Step(direction, gain, False, 1e3 * rounding + 1e-13 * abs(expansion.value))
