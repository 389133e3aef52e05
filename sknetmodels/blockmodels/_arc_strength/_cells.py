"""The parameters of the arc strength blockmodel, and Newton's method for them.

Each pair of blocks r ≤ s is a cell with five coordinates: the log of its mean total, the tilt
log(τ_rs / τ_sr), logit π, log ν and log φ. Under the paper's quasi-symmetry the tilt is d_r - d_s.
Within a block the tilt and the logit are zero.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._inference import Objective, Point, Step, newton, principal_axes
from ..._utils import Array
from ...families import GRADIENT, LOG_PROBABILITY, posterior

TOTAL, TILT, LOGIT, SHAPE, PRECISION = range(5)
LOWEST, HIGHEST = np.array([-40, -20, -12, -20, -14]), np.array([40, 20, 12, 20, 20])
_DEVIATIONS = np.array([2.5, 1.5, 1.5, 2.5, 2.5])  # of the prior


class Pairs(NamedTuple):
    """Distinct pairs of counts, each with its weight in one cell."""

    counts: Array
    cells: Array
    weights: Array
    rough: Array  # whether a coarse quadrature will do


class Sums(NamedTuple):
    """For each cell: the log-likelihood, its gradient in the coordinates, and Σ score score'."""

    values: Array
    gradients: Array
    squares: Array


class CellLayout:
    """The free parameters: d for each block, then the other coordinates of each cell."""

    def __init__(self, n_blocks: int) -> None:
        self.n_blocks, self.ends = n_blocks, np.triu_indices(n_blocks)
        first, second = self.ends
        self._own = np.ones((len(first), 5), dtype=bool)
        self._own[:, TILT], self._own[:, LOGIT] = False, first != second
        self.kinds = np.concatenate([np.full(n_blocks, TILT), np.nonzero(self._own)[1]])
        spread = np.zeros((len(first), 5, len(self.kinds)))
        spread[:, TILT, :n_blocks] = np.eye(n_blocks)[first] - np.eye(n_blocks)[second]
        spread[self._own, n_blocks:] = np.eye(self._own.sum())
        self.spread = spread  # [cell, coordinate, free parameter]

    def coordinates(self, free: Array) -> Array:
        return self.spread @ free

    def free(self, coordinates: Array) -> Array:
        tilts = np.zeros((self.n_blocks, self.n_blocks))
        tilts[self.ends] = coordinates[:, TILT]
        return np.concatenate([(tilts - tilts.T).mean(axis=1), coordinates[self._own]])

    def square(self, coordinates: Array) -> Array:
        """Return [r, s, coordinate]; the reverse of a cell has the opposite tilt and logit."""
        square = np.zeros((self.n_blocks, self.n_blocks, 5))
        square[self.ends[::-1]] = coordinates * [1, -1, -1, 1, 1]
        square[self.ends] = coordinates
        return square


cell_layout = lru_cache(maxsize=16)(CellLayout)


def natural(coordinates: Array) -> Array:
    """Return τ1, τ2, π, ν and φ in the last axis. At their upper ends ν and φ are infinite."""
    total, tilt, logit = (coordinates[..., k] for k in (TOTAL, TILT, LOGIT))
    values, shapes = np.empty(coordinates.shape), coordinates[..., SHAPE:]
    values[..., 0] = np.exp(total) * expit(tilt + logit) / expit(logit)
    values[..., 1] = np.exp(total) * expit(-tilt - logit) / expit(-logit)
    values[..., 2] = expit(logit)
    values[..., SHAPE:] = np.where(shapes >= HIGHEST[SHAPE:], np.inf, np.exp(shapes))
    return values


class CellProblem:
    """The weighted log-likelihood of some pairs, plus a normal prior on the free parameters."""

    def __init__(self, layout: CellLayout, pairs: Pairs, log_total: float, strength: float) -> None:
        self.layout, self._pairs = layout, pairs
        self.centre = log_total * (layout.kinds == TOTAL)
        self.precision = strength / _DEVIATIONS[layout.kinds] ** 2
        self.lowest, self.highest = LOWEST[layout.kinds], HIGHEST[layout.kinds]

    def by_cell(self, coordinates: Array) -> Sums:
        counts, cells, weights, rough = self._pairs
        described = posterior(counts, natural(coordinates), cells, rough)
        gradients, logit = described[:, GRADIENT], coordinates[cells, LOGIT]
        first, total = gradients[:, 0].copy(), gradients[:, 0] + gradients[:, 1]
        sent = expit(coordinates[cells, TILT] + logit)
        gradients[:, TOTAL], gradients[:, TILT] = total, first - sent * total
        gradients[:, LOGIT] -= (sent - expit(logit)) * total
        shares = (cells == np.arange(len(coordinates))[:, None]) * weights
        squares = shares @ (gradients[:, :, None] * gradients[:, None, :]).reshape(len(cells), 25)
        values = np.maximum(described[:, LOG_PROBABILITY], -1e100)
        return Sums(shares @ values, shares @ gradients, squares.reshape(-1, 5, 5))

    def information(self, free: Array, sums: Sums | None = None, exact: bool = True) -> Array:
        """Differentiate the gradient, in all cells at once; or else take the squared scores."""
        coordinates, step = self.layout.coordinates(free), -1e-5
        sums = sums or self.by_cell(coordinates)
        curvatures = sums.squares.copy()
        for k in range(5 * exact):
            shifted = coordinates + step * (np.arange(5) == k) * (coordinates < HIGHEST)
            curvatures[:, k] = (sums.gradients - self.by_cell(shifted).gradients) / step
        spread = self.layout.spread
        product = ((curvatures + curvatures.swapaxes(1, 2)) / 2 @ spread).reshape(-1, len(free))
        return spread.reshape(product.shape).T @ product + np.diag(self.precision)

    def maximize(self, free: Array, max_iter: int, tol: float, exact: bool) -> tuple[Point, bool]:
        """Return the maximum with its `Sums`, and whether a step gains under ``tol``."""
        objective = _BoundedAscent(self, tol, exact)
        point, step, _, converged = newton(objective, free, max_iter)
        if exact and step.is_negligible and abs(step.direction).max() < 1e-3:
            point = objective.evaluate(objective.moved(point.x, step.direction))
        return point, converged

    def at_limits(self, free: Array) -> Array:
        """Make ν or φ infinite wherever the likelihood is as high there."""
        coordinates = self.layout.coordinates(free)
        for k in (PRECISION, SHAPE):
            limits = coordinates.copy()
            limits[:, k] = HIGHEST[k]
            better = self.by_cell(limits)[0] >= self.by_cell(coordinates)[0] - 1e-9
            coordinates[better & (coordinates[:, k] > 5), k] = HIGHEST[k]
        return self.layout.free(coordinates)


@dataclass(frozen=True)
class _BoundedAscent(Objective):
    problem: CellProblem
    tol: float
    exact: bool  # whether to use the observed information

    @property
    def n_halvings(self) -> int:  # type: ignore[override]
        return 20 if self.exact else 6

    def evaluate(self, x: Array) -> Point:
        problem = self.problem
        sums, gaps = problem.by_cell(problem.layout.coordinates(x)), x - problem.centre
        return Point(x, float(sums.values.sum() - problem.precision @ gaps**2 / 2), sums)

    def propose(self, point: Point) -> Step:
        problem, (x, _, sums) = self.problem, point
        gradient = sums.gradients.ravel() @ problem.layout.spread.reshape(-1, len(x))
        gradient -= problem.precision * (x - problem.centre)
        moving = np.where(gradient < 0, x > problem.lowest, x < problem.highest)
        information = problem.information(x, sums, self.exact)[np.ix_(moving, moving)]
        curvatures, axes = principal_axes(information, least_diagonal=1e-10)
        lengths = axes.T @ gradient[moving] / np.maximum(curvatures, 1e-7)
        # Each axis moves no parameter by more than 2, so that a flat one stalls no other.
        lengths /= np.maximum(1, abs(axes * lengths).max(axis=0, initial=0) / 2)
        direction = np.zeros(len(x))
        direction[moving] = axes @ lengths
        gain = float(gradient @ direction)
        return Step(direction, gain, gain < self.tol, flat_gain=1e-4)

    def moved(self, x: Array, direction: Array) -> Array:
        return np.clip(x + direction, self.problem.lowest, self.problem.highest)
