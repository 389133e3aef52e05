"""Variational EM, for any likelihood."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import entr, xlogy

from ..._utils import Array, with_values
from ...families import Bernoulli
from ._likelihood import BlockLikelihood
from ._moves import Objective
from ._solver import Fit, LocalSearch, Settings, Solver
from ._spectral import embed
from ._statistics import SufficientStatistics

_THOROUGH_EVERY = 5


class VariationalEM(Solver):
    """Raise  E_τ log p(y | z) + Σ_ik τ_ik log(π_k / τ_ik)  in τ and in the parameters by turns."""

    def __init__(self, settings: Settings, likelihood: BlockLikelihood) -> None:
        super().__init__(settings)
        self.likelihood = likelihood

    def fit(self, labels: Array, n_blocks: int) -> Fit:
        return self.finish(self.fit_partition(labels, n_blocks, rough=True))

    def finish(self, fit: Fit, rough: bool = False) -> Fit:
        """Let the memberships of unknown nodes move."""
        return self._iterate(fit, self.settings.known.free, rough)

    def fit_partition(
        self, labels: Array, n_blocks: int, rough: bool = False, modes: Array | None = None
    ) -> Fit:
        """Fit the parameters to a fixed partition; roughly, to compare partitions, if asked."""
        memberships = np.zeros((len(labels), n_blocks))
        memberships[np.arange(len(labels)), labels] = 1
        return self.fit_memberships(memberships, modes, rough)

    def fit_memberships(self, memberships: Array, modes: Array | None, rough: bool = False) -> Fit:
        start = self.maximize(memberships, None, modes)
        if self.likelihood.closed_form:
            return start._replace(converged=True)
        return self._iterate(start, np.zeros(len(memberships), dtype=bool), rough)

    def icl(self, fit: Fit) -> float:
        partition = self.fit_partition(fit.labels, len(fit.weights), modes=fit.modes)
        return self.icl_of_partition(partition)

    def icl_of_partition(self, partition: Fit) -> float:
        return Solver.icl(self, partition)

    def n_parameters(self, n_blocks: int) -> int:
        return self.likelihood.n_parameters(n_blocks)

    def n_parameters_in(self, cells: Array) -> int:
        return self.likelihood.n_parameters_in(cells)

    def maximize(self, memberships: Array, previous: Any, modes: Array | None = None) -> Fit:
        """The M step. The blocks' ``modes`` are needed where one may be empty."""
        modes = self.settings.modes_of(memberships) if modes is None else modes
        weights, free = self.settings.weights(memberships, modes), self.settings.known.free
        parameters = self.likelihood.maximize(memberships, previous)
        of_blocks = xlogy(free @ memberships, weights).sum() + entr(memberships).sum()
        bound = parameters.log_likelihood + of_blocks
        return Fit(memberships, weights, parameters, bound, 1, False, modes)

    def _iterate(self, fit: Fit, free: Array, rough: bool = False) -> Fit:
        tolerance = max(self.settings.tol, 1e-3 if rough else 0) * len(free)
        n_calm = 0
        for n_iter in range(1, self.settings.max_iter + 1):
            log_weights = np.log(np.maximum(fit.weights, 1e-300))
            if fit.modes.any():
                log_weights = np.where(fit.modes == [[0], [1]], log_weights, -np.inf)
            thorough = n_calm > 0 or n_iter % _THOROUGH_EVERY == 1
            self.likelihood.sweep(fit.memberships, fit.parameters, log_weights, free, thorough)
            before, fit = fit.bound, self.maximize(fit.memberships, fit.parameters, fit.modes)
            # Under a prior the bound may turn, so one small change does not show convergence.
            calm = abs(fit.bound - before) <= tolerance + 1e-13 * abs(before)
            n_calm = n_calm + 1 if calm else 0
            if n_calm == (1 if rough else 2):
                return fit._replace(n_iter=n_iter, converged=True)
        return fit._replace(n_iter=self.settings.max_iter)


class EMSearch(VariationalEM, LocalSearch):
    """A whole solver for any `BlockLikelihood`: EM from spectral starts and their disturbances."""

    def embed(self, n_dimensions: int, rng: np.random.Generator) -> Array:
        network = self.settings.network
        present = with_values(network.adjacency, np.ones(network.adjacency.nnz))
        statistics = SufficientStatistics.of(network, present)
        return embed(Objective.of(statistics, Bernoulli()), n_dimensions, rng)

    def refine(self, labels: Array, n_blocks: int, rng: np.random.Generator) -> Fit:
        # From a hard partition, an estimate of 0 or 1 would keep nodes out of a block for good.
        memberships = self.settings.softened(labels, n_blocks, 0.05)
        return self.finish(self.maximize(memberships, None), rough=True)

    def patience(self, n_blocks: int) -> int:
        return n_blocks
