"""Predictions and draws of the arc strength blockmodel, given the blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._utils import Array, Sparse, each_tie, from_entries
from ...base import PredictiveDistribution
from ...families import (
    LOG_PROBABILITY,
    Bernoulli,
    Family,
    NegativeBinomial,
    Poisson,
    draw_block_ties,
    posterior,
)

_WITHOUT_COUNTS = np.array([[0, 0], [np.nan, 0], [0, np.nan], [np.nan, np.nan]])


@dataclass(frozen=True)
class ArcPredictive(PredictiveDistribution):
    """A node's position counts only modulo the number of blocks, which gives its block."""

    cells: Array  # [r, s]: τ_rs, τ_sr, π, ν, φ

    def mean(self, rows: Array, columns: Array) -> Array:
        return (self.cells[..., 0] * self.cells[..., 2]).ravel()[self._cell(rows, columns)]

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        return self.describe(rows, columns, sent, received, LOG_PROBABILITY)

    def describe(
        self, rows: Array, columns: Array, sent: Array, received: Array, column: int
    ) -> Array:
        """Return one column of `posterior`, evaluated only once for the dyads without counts."""
        cells, values = self._cell(rows, columns), self.cells.reshape(-1, 5)
        usual = posterior(
            np.tile(_WITHOUT_COUNTS, (len(values), 1)), values, np.arange(4 * len(values)) // 4
        )
        result = usual[4 * cells + np.isnan(sent) + 2 * np.isnan(received), column]
        other = (sent > 0) | (received > 0)
        result[other] = posterior(np.column_stack([sent, received])[other], values, cells[other])[
            :, column
        ]
        return result

    def draw(self, labels: Array, rng: np.random.Generator) -> Sparse:
        """Propose dyads at the highest chance of a count that any share gives, and thin them."""
        size, highest = len(self.cells), self.cells[..., :2].max(axis=2)
        families = [_family(shape) for shape in self.cells[..., 3].ravel()]
        bounds = np.array([*map(Family.nonzero_probability, families, highest.ravel())])
        present = draw_block_ties(labels, bounds.reshape(size, size), Bernoulli(), False, rng)
        rows, columns, _ = each_tie(present, directed=False)
        cells, counts = self._cell(labels[rows], labels[columns]), np.zeros((2, len(rows)))
        for cell in np.unique(cells):
            first, second, mean, _, precision = self.cells.reshape(-1, 5)[cell]
            at, family = np.flatnonzero(cells == cell), families[cell]
            shares = np.full(len(at), mean)
            if np.isfinite(precision):
                shares = rng.beta(precision * mean, precision * (1 - mean), len(at))
            sent, totals = first * shares, first * shares + second * (1 - shares)
            kept = rng.random(len(at)) * bounds[cell] < family.nonzero_probability(totals)
            drawn = family.draw_nonzero(totals[kept], rng).astype(np.int64)
            counts[0, at[kept]] = rng.binomial(drawn, sent[kept] / totals[kept])
            counts[1, at[kept]] = drawn - counts[0, at[kept]]
        ends = np.concatenate([rows, columns]), np.concatenate([columns, rows])
        return from_entries(*ends, counts.ravel(), (len(labels), len(labels)))

    def _cell(self, rows: Array, columns: Array) -> Array:
        size = len(self.cells)
        return rows.astype(np.int64) % size * size + columns % size


def _family(shape: float) -> Family:
    return Poisson() if np.isinf(shape) else NegativeBinomial(1 / shape)
