"""Given a partition, the ties as Poisson counts of rate θ_i θ_j ω[z_i, z_j].

A binary tie says that its count is positive. Under gamma priors every step is conjugate, and is
taken either by a draw or by the mean.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._utils import Array, compiled, entries
from ...families import Poisson, PoissonThreshold
from .._collapsed import Target
from .._partition import SufficientStatistics, reach_of_group, track_change


class Rates:
    """``target`` holds the current counts, and θ as its scales."""

    def __init__(self, target: Target, is_binary: bool) -> None:
        self.target, self._is_binary = target, is_binary
        statistics, self._n_sides = target.statistics, len(target.scales)
        self._order = statistics.by_group(np.arange(statistics.n_nodes))
        self._rows, self._columns, _ = entries(statistics.stored(0))
        # For each tie that is stored as received, where it is stored as sent.
        self._mirror = np.lexsort((self._rows, self._columns))

    def degrees(self) -> Array:
        """Return [side, node]."""
        statistics = self.target.statistics
        return np.array([statistics.stored(side).sum(axis=1) for side in range(self._n_sides)])

    def update_counts(
        self, labels: Array, rates: Array, rng: np.random.Generator | None = None
    ) -> None:
        if not self._is_binary:
            return
        rows, columns, means = self._rows, self._columns, self._means(labels, rates)
        counts = Poisson().draw_nonzero(means, rng) if rng else means / -np.expm1(-means)
        values = self.target.statistics.values.copy()
        if self._n_sides == 1:
            values[: len(rows)] = np.where(rows < columns, counts, counts[self._mirror])
        else:
            values[: 2 * len(rows)] = np.append(counts, counts[self._mirror])
        self.target = self.target._replace(
            statistics=self.target.statistics._replace(values=values)
        )

    def log_likelihood(self, ties: Array, labels: Array, rates: Array) -> float:
        """``ties`` are the values that were observed, in the order in which they are stored."""
        means, family = (
            self._means(labels, rates),
            PoissonThreshold() if self._is_binary else Poisson(),
        )
        expected = rates * self.target.cell_sums(labels, len(rates))[1]
        expected = expected if self._n_sides == 2 else np.triu(expected)
        of_ties = (family.log_density(ties, means) + means).sum() * self._n_sides / 2
        return float(of_ties - expected.sum())

    def _means(self, labels: Array, rates: Array) -> Array:
        rows, columns, theta = self._rows, self._columns, self.target.scales
        return theta[0, rows] * theta[-1, columns] * rates[labels[rows], labels[columns]] + 1e-300

    def update_propensities(
        self, labels: Array, rates: Array, shape: Any, rng: np.random.Generator | None = None
    ) -> Array:
        """Step θ under a gamma prior of mean 1; return each node's expected degree at θ = 1."""
        shapes, theta = self.degrees() + shape, self.target.scales.copy()
        numerators = np.maximum(rng.standard_gamma(shapes), 1e-100) if rng else shapes
        oriented = np.ascontiguousarray([rates, rates.T][: self._n_sides])
        given = (
            self.target.statistics,
            self._order,
            labels,
            oriented,
            numerators,
            shape + np.zeros(len(labels)),
        )
        expected = _divide_by_exposure(*given, theta)
        self.target = self.target._replace(scales=theta)
        return expected


@compiled
def _divide_by_exposure(
    statistics: SufficientStatistics,
    order: Array,
    labels: Array,
    rates: Array,
    numerators: Array,
    shapes: Array,
    theta: Array,
) -> Array:
    """Set θ_i = numerator / (shape + Σ_j ω θ_j), node by node, over the observed pairs."""
    (n_sides, n_nodes), n_blocks = theta.shape, rates.shape[1]
    expected, reach = np.zeros(theta.shape), np.zeros(n_blocks)
    for side in range(n_sides):
        far, group = theta[n_sides - 1 - side], -1
        totals = np.zeros((len(statistics.table), n_blocks))
        for node in range(n_nodes):
            totals[statistics.groups[node], labels[node]] += far[node]
        for node in order:
            if statistics.groups[node] != group:
                group = statistics.groups[node]
                reach_of_group(statistics, group, totals, reach)
            own, total, row = rates[side, labels[node]], 0.0, (n_sides + side) * n_nodes + node
            for block in range(n_blocks):
                total += own[block] * reach[block]
            for p in range(statistics.indptr[row], statistics.indptr[row + 1]):
                partner = statistics.partners[p]
                total += statistics.values[p] * far[partner] * own[labels[partner]]
            expected[side, node], before = max(total, 0.0), theta[side, node]
            theta[side, node] = numerators[side, node] / (shapes[node] + expected[side, node])
            if n_sides == 1:
                track_change(statistics, group, labels[node], far[node] - before, totals, reach)
    return expected
