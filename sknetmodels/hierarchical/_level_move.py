"""A move of the latent positions that keeps the density of ties."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._utils import Array
from ._kernels import distances_along
from ._priors import Known, Move


@dataclass(frozen=True, eq=False)
class KeepLevel:
    """Follow a move of the positions by the intercept, so that close pairs keep their mean."""

    positions: Array  # the places, [dimension, node]
    runs: Array  # of one close pair each
    intercept: Known

    @classmethod
    def of(cls, positions: Array, pairs: Array, intercept: Known) -> KeepLevel:
        runs = np.column_stack([np.arange(pairs.shape[1]), *pairs, np.ones(pairs.shape[1])])
        return cls(np.ascontiguousarray(positions.T), runs.astype(np.uint64), intercept)

    def __call__(self, move: Move, x: Array, step: float) -> tuple[Array, float]:
        moved, log_ratio = move(x, step)
        at, centre, precision = self.intercept.at, self.intercept.centre, self.intercept.precision
        moved[at] += self._mean_distance(moved) - self._mean_distance(x)
        squares = (moved[at] - centre) ** 2 - (x[at] - centre) ** 2
        return moved, log_ratio - precision * squares.item() / 2

    def _mean_distance(self, x: Array) -> float:
        distances = distances_along(x[self.positions], 0.0, self.runs, len(self.runs))
        return float(np.add.reduce(distances)) / max(len(distances), 1)
