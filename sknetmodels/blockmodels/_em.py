"""Variational EM, for any emission."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import entr, xlogy

from ..base._known_blocks import KnownBlocks
from ..network._arrays import Array
from ._emission import Emission, Parameters

_THOROUGH_EVERY = 5


class Fit(NamedTuple):
    memberships: Array
    weights: Array
    parameters: Parameters
    bound: float  # on the log-likelihood; of the ties and the blocks, if these are certain
    n_iter: int
    converged: bool


@dataclass(frozen=True)
class VariationalEM:
    """Raise  E_τ log p(y | z) + Σ_ik τ_ik log(π_k / τ_ik)  in τ and in the parameters by turns."""

    emission: Emission
    known: KnownBlocks
    prior_strength: float
    max_iter: int
    tol: float

    def fit(self, labels: Array, n_blocks: int) -> Fit:
        """Start from a partition, and let the memberships of unknown nodes move."""
        return self._iterate(self.fit_partition(labels, n_blocks, rough=True), self.known.free)

    def fit_partition(self, labels: Array, n_blocks: int, rough: bool = False) -> Fit:
        """Fit the parameters to a fixed partition; roughly, to compare partitions, if asked."""
        memberships = np.zeros((len(labels), n_blocks))
        memberships[np.arange(len(labels)), labels] = 1
        start = self._maximize(memberships, None)
        if self.emission.closed_form:
            return start._replace(converged=True)
        return self._iterate(start, np.zeros(len(labels), dtype=bool), rough)

    def icl(self, partition: Fit) -> float:
        """Return the integrated classification likelihood of a `fit_partition`, as a deviance."""
        n_nodes, n_blocks = partition.memberships.shape
        penalty = self.emission.n_parameters(n_blocks) * np.log(self.emission.n_observed)
        return float(-2 * partition.bound + penalty + self.n_weights(n_blocks) * np.log(n_nodes))

    def n_weights(self, n_blocks: int) -> int:
        return n_blocks - 1 if self.known.free.any() else 0

    def _iterate(self, fit: Fit, free: Array, rough: bool = False) -> Fit:
        tolerance = max(self.tol, 1e-3 if rough else 0) * len(free)
        n_calm = 0
        for n_iter in range(1, self.max_iter + 1):
            log_weights = np.log(np.maximum(fit.weights, 1e-300))
            thorough = n_calm > 0 or n_iter % _THOROUGH_EVERY == 1
            self.emission.sweep(fit.memberships, fit.parameters, log_weights, free, thorough)
            before, fit = fit.bound, self._maximize(fit.memberships, fit.parameters)
            # Under a prior the bound may turn, so one small change does not show convergence.
            calm = abs(fit.bound - before) <= tolerance + 1e-13 * abs(before)
            n_calm = n_calm + 1 if calm else 0
            if n_calm == (1 if rough else 2):
                return fit._replace(n_iter=n_iter, converged=True)
        return fit._replace(n_iter=self.max_iter)

    def _maximize(self, memberships: Array, previous: Parameters | None) -> Fit:
        n_nodes, n_blocks = memberships.shape
        sizes = memberships.sum(axis=0)
        weights = (sizes + self.prior_strength / n_blocks) / (n_nodes + self.prior_strength)
        parameters = self.emission.maximize(memberships, previous)
        of_blocks = xlogy(self.known.free @ memberships, weights).sum() + entr(memberships).sum()
        return Fit(
            memberships, weights, parameters, parameters.log_likelihood + of_blocks, 1, False
        )
