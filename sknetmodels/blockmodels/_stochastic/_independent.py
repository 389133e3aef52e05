"""The plain blockmodel: independent ties, with one mean for each pair of blocks."""

from __future__ import annotations

import numpy as np

from ..._utils import Array
from ...families import CellMeans, Family, MeanPrior, Poisson
from ...network import Network
from .._partition import (
    Objective,
    Parameters,
    Precision,
    StatisticLikelihood,
    SufficientStatistics,
    index_of_dispersion,
    sweep,
)


class IndependentTies(StatisticLikelihood):
    def __init__(self, network: Network, family: Family, prior_strength: float) -> None:
        super().__init__(network)
        self._means = CellMeans(network, family, prior_strength)
        self._temperature_unit = (
            index_of_dispersion(network) if isinstance(family, Poisson) else 1.0
        )
        self.offset = self._means.offset
        self.statistics = SufficientStatistics.of(network, self._means.ties)

    def maximize(self, memberships: Array, previous: Parameters | None) -> Parameters:
        fit = self._means.fit(*self._cell_totals(memberships))
        block_matrix = self.matrix(fit.means, memberships.shape[1])
        return Parameters(block_matrix, fit.family, fit.log_likelihood)

    def sweep(
        self,
        memberships: Array,
        parameters: Parameters,
        log_weights: Array,
        free: Array,
        thorough: bool,
    ) -> None:
        natural, log_zero = parameters.family.linear_form(parameters.block_matrix)
        by_statistic = (
            [natural, natural.T, log_zero, log_zero.T] if self.directed else [natural, log_zero]
        )
        coefficients = np.ascontiguousarray(by_statistic)
        for order, own in self.statistics.by_mode(np.flatnonzero(free), log_weights):
            sweep(self.statistics, order, coefficients, own, memberships)

    def objective(self, parameters: Parameters) -> Objective:
        return Objective.of(
            self.statistics, parameters.family, temperature_unit=self._temperature_unit
        )

    def n_parameters(self, n_blocks: int) -> int:
        return self.n_cells(n_blocks) + self._means.family.has_dispersion

    def precision(self, memberships: Array, parameters: Parameters) -> Precision:
        cell_totals = self._cell_totals(memberships)
        fit = self._means.fit(*cell_totals)
        plain = MeanPrior(0, 0).update(*cell_totals) + self.offset
        plain = np.clip(plain, *fit.family.mean_range)
        sizes, unshrunk = (self.matrix(x, memberships.shape[1]) for x in (cell_totals[1], plain))
        return Precision(sizes, unshrunk, self._means.dispersion_variance(fit, *cell_totals))

    def _cell_totals(self, memberships: Array) -> tuple[Array, Array]:
        totals = self.cells(self.block_sums(0, memberships))
        exposures = self.cells(self.block_sums(self.statistics.exposure[0], memberships))
        return totals, np.maximum(exposures, 0)
