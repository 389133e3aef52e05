"""Karrer and Newman's blockmodel: a tie has rate θ_i θ_j ω_kl, with θ of mean 1 in each block."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._utils import Array, Sparse, entries, lookup, with_values
from ...families import (
    NO_EXPOSURE,
    Family,
    MeanPrior,
    Poisson,
    PoissonThreshold,
    overdispersion_variance,
    step_overdispersion,
)
from ...network import Mask, Network
from .._partition import (
    Objective,
    Parameters,
    Precision,
    StatisticLikelihood,
    SufficientStatistics,
    count_ends,
    group_totals,
    index_of_dispersion,
)
from . import _propensity_updates
from ._propensity_updates import CORRECTION, GAIN, INFORMATION, LOSS, TIES

MAX_OVERDISPERSED_NODES = 2000
# Stand-ins for zero, so that logarithms stay finite under maximum likelihood.
_LEAST_SHAPE, _LEAST_RATE = 1e-10, 1e-100
_ONE_BLOCK_STEPS = 4
_UNSATURATED = 0.05  # a rate below which a binary tie is as good as a count


class DegreeCorrected(StatisticLikelihood):
    """Poisson counts, or binary ties that say whether such a count is positive."""

    closed_form = False
    _factorises = True  # whether the log-density has a term -λ

    def __init__(
        self, network: Network, family: Family, prior_strength: float, shape: float | None = None
    ) -> None:
        super().__init__(network)
        binary = family.kind == "binary"
        self._family = PoissonThreshold() if binary else family
        self._shape, self._n_ends = max(shape or prior_strength, _LEAST_SHAPE), count_ends(network)
        self._temperature_unit = index_of_dispersion(network)
        self.statistics = SufficientStatistics.of(network, self._listed(network))

        share = 1 if self.directed else 0.5
        total = share * network.adjacency.sum()
        self._prior = MeanPrior.for_ties(total, self.n_observed, binary, prior_strength)
        if binary:
            self._prior = self._prior.behind_binary_ties()
        self._values, counts = np.unique(network.adjacency.data, return_counts=True)
        self._counts = share * counts

        sides, ones = range(len(self.statistics.exposure)), np.ones((self.n_nodes, 1))
        self._degrees = np.array([self.statistics.multiply(side, ones)[:, 0] for side in sides])
        seen = np.array([self.statistics.multiply(c, ones)[:, 0] for c in self.statistics.exposure])
        self._relative_degrees = (self._degrees + self._shape) / (
            seen * total / self.n_observed + self._shape
        )
        self._silent = (self._degrees == 0) & (seen > 0) & (prior_strength == 0)

    def maximize(self, memberships: Array, previous: Parameters | None) -> Parameters:
        n_blocks = memberships.shape[1]
        if previous is None:
            theta = np.repeat(self._relative_degrees[:, :, None], n_blocks, axis=2)
            rates, family = np.ones((n_blocks, n_blocks)), self._family
        else:
            assert previous.propensities is not None
            theta, rates, family = previous.propensities, previous.block_matrix, previous.family

        sizes = np.einsum("ik->k", memberships) + 1e-12
        scales = (np.einsum("sik,ik->sk", theta, memberships) + 1e-12) / sizes
        theta = theta / scales[:, None, :]
        exposures = self._exposures(memberships, theta)
        if previous is None:
            gains, losses = self.cells(self.block_sums(0, memberships)), exposures
        else:
            sums, _ = self._listed_sums(family, rates, memberships, theta)
            gains = self.cells(sums[:, :, GAIN])
            losses = self._factorises * exposures + self.cells(sums[:, :, LOSS] / rates)
        rates = self.matrix(np.maximum(self._prior.update(gains, losses), _LEAST_RATE), n_blocks)
        fit = Parameters(rates, family, np.nan, propensities=theta)
        fit = replace(fit, family=self._refit_family(memberships, fit))
        return replace(fit, log_likelihood=self._log_likelihood(memberships, fit, exposures))

    def sweep(
        self,
        memberships: Array,
        parameters: Parameters,
        log_weights: Array,
        free: Array,
        thorough: bool,
    ) -> None:
        omega, family = parameters.block_matrix, parameters.family
        rates = np.ascontiguousarray([omega, omega.T] if self.directed else [omega])
        weighted = parameters.propensities * memberships
        totals = np.array([group_totals(self.statistics, side) for side in weighted])
        for order, own in self.statistics.by_mode(np.arange(self.n_nodes), log_weights):
            _propensity_updates.sweep(
                self.statistics,
                order,
                free,
                thorough,
                family.code,
                float(family.dispersion),
                rates,
                np.log(rates),
                float(self._shape),
                own,
                memberships,
                parameters.propensities,
                weighted,
                totals,
            )

    def objective(self, parameters: Parameters) -> Objective:
        return self._poisson_objective

    @cached_property
    def _poisson_objective(self) -> Objective:
        """Score partitions as Poisson counts, with the propensities of one block.

        Binary ties give way to the counts expected behind them. Otherwise, in a dense network,
        blocks would be spent on the saturation of its hubs.
        """
        if self._family.kind != "binary":
            return Objective.of(
                self.statistics, Poisson(), self._relative_degrees, self._temperature_unit
            )
        together, nobody = np.ones((self.n_nodes, 1)), np.zeros(self.n_nodes, dtype=bool)
        fit = self.maximize(together, None)
        saturates = self._relative_degrees.max() ** 2 * fit.block_matrix[0, 0] > _UNSATURATED
        for _ in range(_ONE_BLOCK_STEPS if saturates else 0):
            self.sweep(together, fit, np.zeros((2, 1)), nobody, False)
            fit = self.maximize(together, fit)
        assert fit.propensities is not None
        theta, values = fit.propensities[:, :, 0], self.statistics.values.copy()
        for side in range(len(theta)):
            rows, columns, _ = entries(self.statistics.stored(side))
            rates = theta[side, rows] * theta[-1 - side, columns] * fit.block_matrix[0, 0]
            values[side * len(rates) : (side + 1) * len(rates)] = rates / -np.expm1(-rates)
        return Objective.of(self.statistics._replace(values=values), Poisson(), theta)

    def n_parameters(self, n_blocks: int) -> int:
        n_propensities = self._n_ends - len(self._degrees) * n_blocks
        return self.n_cells(n_blocks) + n_propensities + self._family.has_dispersion

    def precision(self, memberships: Array, parameters: Parameters) -> Precision:
        theta, rates = parameters.propensities, parameters.block_matrix
        assert theta is not None
        weighted = theta * memberships
        sums, information = self._listed_sums(parameters.family, rates, memberships, theta, True)
        noise = []
        for side, oriented in enumerate([rates, rates.T][: len(theta)]):
            reach = self.statistics.multiply(self.statistics.exposure[side], weighted[-1 - side])
            information[side] += self._factorises * theta[side] * (reach @ oriented.T)
            information[side] = np.maximum(information[side], 0) + self._shape
            noise.append(_error_of_scale(memberships, theta[side], information[side], self._shape))
        listed = self.cells(sums[:, :, INFORMATION] / rates)
        sizes = listed + self._factorises * self._exposures(memberships, theta)
        sizes = self.matrix(np.maximum(sizes, 0), len(rates))
        shrinkage = self._prior.size / np.maximum(sizes, NO_EXPOSURE)
        variances, biases = (
            np.add.outer(*sides) for sides in zip(noise[0], noise[-1], strict=True)
        )
        return Precision(
            sizes,
            np.maximum(rates + shrinkage * (rates - self._prior.centre), 0),
            self._dispersion_variance(memberships, parameters),
            variances * (1 + np.eye(len(rates)) * (not self.directed)) + biases**2,
            information / theta,
        )

    def with_true_zeros(self, parameters: Parameters) -> tuple[Array, Array]:
        """Return the rates and propensities, with zero where maximum likelihood puts it."""
        assert parameters.propensities is not None
        rates = np.where(parameters.block_matrix > _LEAST_RATE, parameters.block_matrix, 0)
        return rates, parameters.propensities * ~self._silent[:, :, None]

    def _listed(self, network: Network) -> Sparse:
        return network.adjacency

    def _refit_family(self, memberships: Array, fit: Parameters) -> Family:
        return fit.family

    def _dispersion_variance(self, memberships: Array, parameters: Parameters) -> float:
        return np.nan

    def _exposures(self, memberships: Array, theta: Array) -> Array:
        weighted = theta * memberships
        sums = self.block_sums(self.statistics.exposure[0], weighted[0], weighted[-1])
        return np.maximum(self.cells(sums), 0)

    def _listed_sums(
        self, family: Family, rates: Array, memberships: Array, theta: Array, by_node: bool = False
    ) -> tuple[Array, Array]:
        rates, dispersion = np.ascontiguousarray(rates), float(family.dispersion)
        return _propensity_updates.listed_sums(
            self.statistics, family.code, dispersion, rates, memberships, theta, by_node
        )

    def _log_likelihood(self, memberships: Array, fit: Parameters, exposures: Array) -> float:
        theta, rates = fit.propensities, fit.block_matrix
        assert theta is not None
        sums, _ = self._listed_sums(fit.family, rates, memberships, theta)
        listed = self.cells(sums[:, :, CORRECTION] + sums[:, :, TIES] * np.log(rates)).sum()
        by_node = _propensity_updates.sum_of_logs(self._degrees, memberships, theta)
        expected = self._factorises * exposures @ self.once(rates)
        return float(listed + by_node - expected + self._counts @ fit.family.log_base(self._values))


class DegreeCorrectedOverdispersed(DegreeCorrected):
    """Negative binomial counts, whose zeros do not factorise and so are all listed."""

    _factorises = False

    def __init__(
        self, network: Network, family: Family, prior_strength: float, shape: float | None = None
    ) -> None:
        n_pairs = network._possible.without_exceptions().count() // 2
        if n_pairs > MAX_OVERDISPERSED_NODES**2 // 2:
            raise ValueError(
                "The degree-corrected negative binomial visits every pair of nodes, so it is "
                f"limited to {MAX_OVERDISPERSED_NODES:,} nodes, or as many pairs across two modes; "
                f"X has {n_pairs:,} pairs. Use family='poisson', or degree_corrected=False."
            )
        self._network = network
        super().__init__(network, family, prior_strength, shape)

    def objective(self, parameters: Parameters) -> Objective:
        """Return a Poisson score in which each tie is weighted by mean over variance."""
        ties, theta = self.statistics.stored(0), self._relative_degrees
        rows, columns, values = entries(ties)
        means = theta[0][rows] * theta[-1][columns] * self._prior.centre
        weights = 1 / (1 + parameters.family.dispersion * means)
        mask = replace(Mask.constant(ties.shape, False), exceptions=with_values(ties, weights))
        statistics = SufficientStatistics.of(
            self._network, with_values(ties, weights * values), mask
        )
        return Objective.of(statistics, Poisson(), theta)

    def _listed(self, network: Network) -> Sparse:
        rows, columns = map(np.concatenate, zip(*network._mask.cells(), strict=True))
        values = lookup(network.adjacency, rows, columns)
        return sparse.coo_array((values, (rows, columns)), shape=network.shape).tocsr()

    def _refit_family(self, memberships: Array, fit: Parameters) -> Family:
        return step_overdispersion(
            lambda family: self._profile(memberships, fit, family),
            fit.family.dispersion,
            self._squared_means(memberships, fit),
        )

    def _dispersion_variance(self, memberships: Array, parameters: Parameters) -> float:
        return overdispersion_variance(
            lambda family: self._profile(memberships, parameters, family),
            parameters.family.dispersion,
            self._squared_means(memberships, parameters),
        )

    def _squared_means(self, memberships: Array, fit: Parameters) -> float:
        assert fit.propensities is not None
        squares = self._exposures(memberships, fit.propensities**2)
        return float(squares @ self.once(fit.block_matrix) ** 2)

    def _profile(self, memberships: Array, fit: Parameters, family: Family) -> float:
        """Return the terms of the log-likelihood that depend on the dispersion.

        Fitted propensities absorb some of the ties' variance. Under a prior they are integrated
        out, by Laplace's method, which is Cox and Reid's correction for that bias.
        """
        theta, rates = fit.propensities, fit.block_matrix
        assert theta is not None
        sums, information = self._listed_sums(family, rates, memberships, theta, True)
        total = self.cells(sums[:, :, CORRECTION]).sum()
        total += self._counts @ family.log_base(self._values)
        if self._prior.size > 0:
            total -= (memberships * np.log(information + self._shape * theta)).sum() / 2
        return float(total)


def _error_of_scale(
    memberships: Array, theta: Array, information: Array, shape: float
) -> tuple[Array, Array]:
    """Return the variance and the prior's bias that θ's scaling to mean 1 adds to log rates.

    Both arise where a node's share of θ differs from its share of the information about log θ, as
    for a hub whose binary ties are saturated. They vanish for Poisson counts.
    """
    of_theta, of_information = (
        x / np.maximum((memberships * x).sum(axis=0), NO_EXPOSURE) for x in (theta, information)
    )
    leverage = (of_theta - of_information) / information
    variance = (memberships * leverage**2 * information).sum(axis=0)
    return variance, (memberships * leverage * shape * (theta - 1)).sum(axis=0)
