"""A move of the latent positions that keeps the density of ties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ._priors import Known, Move


@dataclass(frozen=True, eq=False)
class KeepLevel:
    """Follow a move of the positions by the intercept, so that close pairs keep their mean."""

    positions: Array
    pairs: Array
    intercept: Known

    def __call__(self, move: Move, x: Array, step: float) -> tuple[Array, float]:
        moved, log_ratio = move(x, step)
        at, centre, precision = self.intercept.at, self.intercept.centre, self.intercept.precision
        moved[at] += self._mean_distance(moved) - self._mean_distance(x)
        squares = (moved[at] - centre) ** 2 - (x[at] - centre) ** 2
        return moved, log_ratio - precision * squares.item() / 2

    def _mean_distance(self, x: Array) -> float:
        first, second = x[self.positions][self.pairs]
        return float(np.linalg.norm(first - second, axis=1).sum() / max(len(first), 1))
