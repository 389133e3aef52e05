"""The variational fit of the mixed-membership blockmodel, with nothing stored for a dyad.

Node i has the posterior Dirichlet(γ_i). With p = π_i' B π_j, the objective is

    Σ_ties E log p + Σ_non-ties E log(1 - p) - Σ_i KL(γ_i ‖ α).

The paper's bound keeps the roles, counts every non-tie as a draw of them, and so makes γ too sure.
"""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._inference import LimitedMemoryBFGS
from ..._utils import Array
from ...families import Bernoulli, MeanPrior
from .._partition import Fit, LocalSearch, Objective, Settings, SufficientStatistics, embed
from ._dirichlet import divergence, inverse_information
from ._sums import LARGEST_CELL, AllPairs, SparsePairs

# Sums over non-ties are exact up to the first size, and up to the second where B is large.
ALWAYS_EXACT, MOST_EXACT = 1000, 5000
# Past this size and under this density, only the fit that follows the search has them exact.
_QUICK_SEARCH = 300, 0.03
_CYCLE = 10  # iterations, after which the curvature is guessed anew
_LOG_ALPHA_DEVIATION = 2.5
_RANGES = (1e-3, 1e7), (1e-11, 1 - 1e-11), (1e-3, 1e3)  # of γ, B and α


class Mixing(NamedTuple):
    posteriors: Array  # γ
    block_matrix: Array
    concentration: Array  # α

    def reordered(self, order: Array) -> Mixing:
        cells = np.ix_(order, order)
        return Mixing(
            self.posteriors[:, order], self.block_matrix[cells], self.concentration[order]
        )


class MixedSolver(LocalSearch):
    """Known nodes are pure. ``concentration`` is α for every block, or None to estimate it."""

    def __init__(self, settings: Settings, concentration: float | None) -> None:
        super().__init__(settings)
        network, self._concentration = settings.network, concentration
        self._statistics = SufficientStatistics.of_arcs(
            network.adjacency, network._mask, network.directed
        )
        n_nodes, density = network.shape[0], network.n_ties / network.n_observed
        is_sparse = n_nodes > _QUICK_SEARCH[0] and density < _QUICK_SEARCH[1]
        self._exact = n_nodes <= ALWAYS_EXACT and not is_sparse
        self._pairs = (
            AllPairs(network) if self._exact else SparsePairs(network.adjacency, self._statistics)
        )
        self._known = np.flatnonzero(~settings.known.free)
        self._share = 1.0 if network.directed else 0.5  # each pair is met twice
        ties, size, strength = network.adjacency, network.n_observed, settings.prior_strength
        self._prior = MeanPrior.for_ties(network.n_ties, size, True, strength)
        self._degrees = self._share * (ties.sum(axis=0) + ties.sum(axis=1))

    def fit(self, labels: Array, n_blocks: int) -> Fit:
        return self._converge(self._start(labels, n_blocks))

    def embed(self, n_dimensions: int, rng: np.random.Generator) -> Array:
        return embed(Objective.of(self._statistics, Bernoulli()), n_dimensions, rng)

    def refine(self, labels: Array, n_blocks: int, rng: np.random.Generator) -> Fit:
        return self._iterate(self._start(labels, n_blocks), max(self.settings.tol, 3e-4))

    def finish(self, fit: Fit) -> Fit:
        return self._converge(fit.parameters)

    def patience(self, n_blocks: int) -> int:
        return 2 if self.settings.network.shape[0] <= 300 else 1

    def icl(self, fit: Fit) -> float:
        return self.settings.icl(fit.bound, self.n_parameters(len(fit.weights)), len(fit.weights))

    def n_parameters(self, n_blocks: int) -> int:
        """Count B, and the one parameter that α has beyond the weights, if it is estimated."""
        n_cells = n_blocks**2 if self._share == 1 else n_blocks * (n_blocks + 1) // 2
        n_weights = self.settings.n_weights(n_blocks)
        return n_cells + ((n_weights > 0) if self._concentration is None else -n_weights)

    def means(self, posteriors: Array) -> Array:
        means, known = (
            posteriors / (posteriors @ np.ones(posteriors.shape[1]))[:, None],
            self._known,
        )
        if len(known):
            means[known] = np.eye(means.shape[1])[self.settings.known.labels[known]]
        return means

    def exposures(self, means: Array) -> Array:
        """Return the expected number of observed ordered pairs in each pair of roles."""
        return np.maximum(
            means.T @ self._statistics.multiply(self._statistics.exposure[0], means), 0
        )

    def objective(self, mixing: Mixing) -> tuple[float, Mixing]:
        """Return the objective, and its gradient in γ, B and α."""
        gamma, matrix, alpha = mixing
        free = self.settings.known.free if len(self._known) else slice(None)
        ones = np.ones((len(alpha), 1))
        totals, means = gamma @ ones, self.means(gamma)
        spreads = 1 / (totals + 1)
        value, by_means, by_spreads, by_matrix = self._pairs(means, spreads[:, 0], matrix)
        by_gamma = (by_means - (by_means * means) @ ones) / totals
        by_gamma = self._share * (by_gamma - by_spreads[:, None] * spreads**2)
        penalty, of_gamma, of_alpha = divergence(gamma[free], alpha)
        by_gamma[free] -= of_gamma
        by_gamma[self._known] = 0
        return self._share * value - penalty, Mixing(by_gamma, self._share * by_matrix, -of_alpha)

    def _start(self, labels: Array, n_blocks: int) -> Mixing:
        hard, alpha = np.eye(n_blocks)[labels], np.full(n_blocks, self._concentration or 0.3)
        totals = hard.T @ (self.settings.network.adjacency @ hard)
        matrix = (totals + 0.5) / (self.exposures(hard) + 1)
        soft = self.settings.softened(labels, n_blocks, 0.2)
        return Mixing(alpha + soft * self._degrees[:, None], matrix, alpha)

    def _converge(self, mixing: Mixing) -> Fit:
        network, tol = self.settings.network, self.settings.tol
        if not self._exact and network.shape[0] <= MOST_EXACT:
            mixing = self._iterate(mixing, max(tol, 3e-4)).parameters
            is_misled = mixing.block_matrix.max() > LARGEST_CELL
            if is_misled:  # start afresh, since nodes that the approximation made pure stay so
                labels = self.means(mixing.posteriors).argmax(axis=1)
                mixing = self._start(labels, len(mixing.block_matrix))
            if is_misled or network.shape[0] <= ALWAYS_EXACT:
                exact = copy(self)  # restarts may share this solver
                exact._pairs = AllPairs(network)
                return exact._iterate(mixing, tol)
        return self._iterate(mixing, tol)

    def _iterate(self, mixing: Mixing, tol: float) -> Fit:
        n_iter, converged, n_nodes = 0, False, len(self._degrees)
        optimiser = LimitedMemoryBFGS()
        while not converged and n_iter < self.settings.max_iter:
            n_steps = min(_CYCLE, self.settings.max_iter - n_iter)
            mixing, gain, n_steps = self._cycle(optimiser, mixing, n_steps)
            n_iter, converged = n_iter + max(n_steps, 1), gain <= tol * n_nodes * max(n_steps, 1)
        means = self.means(mixing.posteriors)
        weights = self.settings.weights(means)
        return Fit(means, weights, mixing, self.objective(mixing)[0], n_iter, converged)

    def _cycle(
        self, optimiser: LimitedMemoryBFGS, start: Mixing, n_steps: int
    ) -> tuple[Mixing, float, int]:
        """Climb in log γ, logit B and log α, each of which is clipped to its range."""
        cells, strength, prior = start.block_matrix, self.settings.prior_strength, self._prior
        n_blocks, n_gammas = len(cells), start.posteriors.size
        variances = self.exposures(self.means(start.posteriors)) * cells * (1 - cells)
        # The pseudo-ties of an undirected cell are shared between its two copies.
        pseudo = prior.size * (1 if self._share == 1 else (1 + np.eye(n_blocks)) / 2)
        of_gamma = inverse_information(start.posteriors)
        curvatures = np.append(0.01 + variances, np.full(n_blocks, len(self._degrees)))

        def guess(gradient: Array) -> Array:
            parts = of_gamma(gradient[:n_gammas]), gradient[n_gammas:] / curvatures
            return np.concatenate(parts, axis=None)

        def unpack(x: Array) -> Mixing:
            gamma, alpha = np.exp(x[:n_gammas]).reshape(-1, n_blocks), np.exp(x[-n_blocks:])
            return Mixing(gamma, special.expit(x[n_gammas:-n_blocks]).reshape(cells.shape), alpha)

        def pack(gamma: Array, matrix: Array, alpha: Array) -> Array:
            return np.concatenate([np.log(gamma), special.logit(matrix), np.log(alpha)], axis=None)

        ranges = *_RANGES[:2], (self._concentration,) * 2 if self._concentration else _RANGES[2]
        lower, upper = (pack(*map(np.full_like, start, ends)) for ends in np.transpose(ranges))

        def log_posterior(x: Array) -> tuple[float, Array]:
            clipped = np.minimum(np.maximum(x, lower), upper)
            gamma, matrix, alpha = mixing = unpack(clipped)
            value, gradients = self.objective(mixing)
            of_prior = prior.centre * np.log(matrix) + (1 - prior.centre) * np.log1p(-matrix)
            value += (pseudo * of_prior).sum()
            by_logits = gradients.block_matrix * matrix * (1 - matrix)
            by_logits += pseudo * (prior.centre - matrix)
            if self._share < 1:
                by_logits = (by_logits + by_logits.T) / 2
            gaps = np.log(alpha * n_blocks) / _LOG_ALPHA_DEVIATION
            value -= strength * gaps @ gaps / 2
            by_alpha = gradients.concentration * alpha - strength * gaps / _LOG_ALPHA_DEVIATION
            by_alpha *= self._concentration is None
            parts = gradients.posteriors * gamma, by_logits, by_alpha
            return value, np.concatenate(parts, axis=None) * (x == clipped)

        x = np.clip(pack(*start), lower, upper)
        best = optimiser.run(log_posterior, x, guess, n_steps, 1e-11)
        return unpack(np.clip(best.x, lower, upper)), best.gain, best.n_iter
