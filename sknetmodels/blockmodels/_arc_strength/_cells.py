"""The parameters of the arc strength blockmodel, and Newton's method for them.

Each pair of blocks r ≤ s is a cell with five coordinates: the log of its mean total, the tilt
log(τ_rs / τ_sr), logit π, log ν and log φ. Under the paper's quasi-symmetry the tilt is d_r - d_s.
Within a block the tilt and the logit are zero.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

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


class Sums(NamedTuple):
    """For each cell: the log-likelihood, its gradient in the coordinates, and Σ score score'."""

    values: Array
    slopes: Array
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
    total, tilt, logit = np.moveaxis(coordinates[..., :SHAPE], -1, 0)
    values, shapes = np.empty(coordinates.shape), coordinates[..., SHAPE:]
    values[..., 0] = np.exp(total) * expit(tilt + logit) / expit(logit)
    values[..., 1] = np.exp(total) * expit(-tilt - logit) / expit(-logit)
    values[..., 2] = expit(logit)
    values[..., SHAPE:] = np.where(shapes >= HIGHEST[SHAPE:], np.inf, np.exp(shapes))
    return values


class CellProblem:
    """The weighted log-likelihood of some pairs, plus a normal prior on the free parameters."""

    def __init__(self, layout: CellLayout, pairs: Pairs, log_total: float, strength: float) -> None:
        self._layout, self._pairs = layout, pairs
        self._centre = log_total * (layout.kinds == TOTAL)
        self._precision = strength / _DEVIATIONS[layout.kinds] ** 2
        self._lowest, self._highest = LOWEST[layout.kinds], HIGHEST[layout.kinds]

    def by_cell(self, coordinates: Array) -> Sums:
        counts, cells, weights = self._pairs
        described = posterior(counts, natural(coordinates), cells)
        slopes, logit = described[:, GRADIENT], coordinates[cells, LOGIT]
        first, total = slopes[:, 0].copy(), slopes[:, 0] + slopes[:, 1]
        sent = expit(coordinates[cells, TILT] + logit)
        slopes[:, TOTAL], slopes[:, TILT] = total, first - sent * total
        slopes[:, LOGIT] -= (sent - expit(logit)) * total
        shares = (cells == np.arange(len(coordinates))[:, None]) * weights
        squares = shares @ (slopes[:, :, None] * slopes[:, None, :]).reshape(len(cells), 25)
        values = np.maximum(described[:, LOG_PROBABILITY], -1e100)
        return Sums(shares @ values, shares @ slopes, squares.reshape(-1, 5, 5))

    def information(self, free: Array, sums: Sums | None = None, exact: bool = True) -> Array:
        """Differentiate the gradient, in all cells at once; or else take the squared scores."""
        coordinates, step = self._layout.coordinates(free), -1e-5
        sums = sums or self.by_cell(coordinates)
        bends = sums.squares.copy()
        for k in range(5 * exact):
            shifted = coordinates + step * (np.arange(5) == k) * (coordinates < HIGHEST)
            bends[:, k] = (sums.slopes - self.by_cell(shifted).slopes) / step
        spread = self._layout.spread
        bent = ((bends + bends.swapaxes(1, 2)) / 2 @ spread).reshape(-1, len(free))
        return spread.reshape(bent.shape).T @ bent + np.diag(self._precision)

    def maximize(
        self, free: Array, max_iter: int, tol: float, exact: bool
    ) -> tuple[Array, float, bool]:
        """Return the parameters, the objective, and whether a step gains under ``tol``."""
        value, sums = self._evaluate(free)
        for _ in range(max_iter):
            gradient = np.tensordot(sums.slopes, self._layout.spread)
            gradient -= self._precision * (free - self._centre)
            moving = np.where(gradient < 0, free > self._lowest, free < self._highest)
            information = self.information(free, sums, exact)[np.ix_(moving, moving)]
            scales = np.sqrt(abs(information.diagonal()) + 1e-10)
            bends, axes = np.linalg.eigh(information / np.outer(scales, scales))
            axes = axes / scales[:, None]
            lengths = axes.T @ gradient[moving] / np.maximum(abs(bends), 1e-7)
            # Each axis moves no parameter by more than 2, so that a flat one stalls no other.
            lengths /= np.maximum(1, abs(axes * lengths).max(axis=0, initial=0) / 2)
            step = np.zeros(len(free))
            step[moving] = axes @ lengths
            if gradient @ step < tol:
                last = np.clip(free + step, self._lowest, self._highest)
                return last if exact and abs(step).max() < 1e-3 else free, value, True
            for shrink in 0.5 ** np.arange(20):
                trial = np.clip(free + shrink * step, self._lowest, self._highest)
                found, trial_sums = self._evaluate(trial)
                if found > value:
                    free, value, sums = trial, found, trial_sums
                    break
            else:
                return free, value, bool(gradient @ step < 1e-4)
        return free, value, False

    def at_limits(self, free: Array) -> Array:
        """Make ν or φ infinite wherever the likelihood is as high there."""
        coordinates = self._layout.coordinates(free)
        for k in (PRECISION, SHAPE):
            limits = coordinates.copy()
            limits[:, k] = HIGHEST[k]
            better = self.by_cell(limits)[0] >= self.by_cell(coordinates)[0] - 1e-9
            coordinates[better & (coordinates[:, k] > 5), k] = HIGHEST[k]
        return self._layout.free(coordinates)

    def _evaluate(self, free: Array) -> tuple[float, Sums]:
        sums, gaps = self.by_cell(self._layout.coordinates(free)), free - self._centre
        return float(sums.values.sum() - self._precision @ gaps**2 / 2), sums
