"""The variational fit of the mixed-membership blockmodel, with nothing stored for a dyad.

Node i has the posterior Dirichlet(γ_i). With p = π_i' B π_j, the objective is

    Σ_ties E log p + Σ_non-ties E log(1 - p) - Σ_i KL(γ_i ‖ α).

The paper's bound keeps the roles, counts every non-tie as a draw of them, and so makes γ too sure.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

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
    modes: Array  # of the blocks. A node's γ in the other mode's is a placeholder.

    def reordered(self, order: Array) -> Mixing:
        gamma, matrix, alpha, modes = self
        return Mixing(gamma[:, order], matrix[np.ix_(order, order)], alpha[order], modes[order])

    @property
    def highest_cell(self) -> float:
        across = self.modes[:, None] != self.modes
        return float(self.block_matrix[across | ~across.any()].max())


class MixedSolver(LocalSearch):
    """Known nodes are pure. ``concentration`` is α for every block, or None to estimate it."""

    def __init__(
        self, settings: Settings, concentration: float | None, is_pooled: bool = False
    ) -> None:
        super().__init__(settings)
        network, self._concentration = settings.network, concentration
        self._statistics = SufficientStatistics.of(network)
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
        least = 1 / max(2 * network.n_ties / n_nodes, 1) ** 2 if is_pooled else 0.0
        self._alphas = max(least, _RANGES[2][0]), _RANGES[2][1]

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

    def count_parameters(self, modes: Array) -> int:
        """Count B, and the one parameter that an α has beyond the weights, if it is estimated."""
        n_weights = self.settings.n_weights(modes)
        of_alpha = (n_weights > 0) if self._concentration is None else -n_weights
        return super().count_parameters(modes) + int(of_alpha.sum())

    def n_parameters(self, n_blocks: int) -> int:
        return n_blocks**2 if self._share == 1 else n_blocks * (n_blocks + 1) // 2

    def means(self, mixing: Mixing) -> Array:
        return self._means_and_totals(mixing)[0]

    def _means_and_totals(self, mixing: Mixing) -> tuple[Array, Array]:
        gamma, known = mixing.posteriors, self._known
        if mixing.modes.any():
            gamma = gamma * (self.settings.known.node_modes[:, None] == mixing.modes)
        totals = gamma @ np.ones((gamma.shape[1], 1))
        means = gamma / totals
        if len(known):
            means[known] = np.eye(means.shape[1])[self.settings.known.labels[known]]
        return means, totals

    def _dirichlets(self, modes: Array) -> list[tuple[Any, Any]]:
        """Return for each mode where the γ of its free nodes stand, and where its α do."""
        known = self.settings.known
        if not modes.any():
            return [(known.free if len(self._known) else slice(None), slice(None))]
        members = [(known.free & (known.node_modes == mode), modes == mode) for mode in (0, 1)]
        return [(np.ix_(nodes, blocks), blocks) for nodes, blocks in members]

    def exposures(self, means: Array) -> Array:
        """Return the expected number of observed ordered pairs in each pair of roles."""
        return np.maximum(
            means.T @ self._statistics.multiply(self._statistics.exposure[0], means), 0
        )

    def objective(self, mixing: Mixing) -> tuple[float, Mixing]:
        """Return the objective, and its gradient in γ, B and α."""
        gamma, matrix, alpha, modes = mixing
        ones, (means, totals) = np.ones((len(alpha), 1)), self._means_and_totals(mixing)
        spreads = 1 / (totals + 1)
        value, by_means, by_spreads, by_matrix = self._pairs(means, spreads[:, 0], matrix)
        of_ties = (by_means - (by_means * means) @ ones) / totals
        of_ties = self._share * (of_ties - by_spreads[:, None] * spreads**2)
        value, by_gamma, by_alpha = self._share * value, np.zeros(gamma.shape), 0 * alpha
        for at, blocks in self._dirichlets(modes):
            penalty, of_gamma, of_alpha = divergence(gamma[at], alpha[blocks])
            value, by_gamma[at], by_alpha[blocks] = (
                value - penalty,
                of_ties[at] - of_gamma,
                -of_alpha,
            )
        return value, Mixing(by_gamma, self._share * by_matrix, by_alpha, modes)

    def _start(self, labels: Array, n_blocks: int, modes: Array | None = None) -> Mixing:
        hard, alpha = np.eye(n_blocks)[labels], np.full(n_blocks, self._concentration or 0.3)
        totals = hard.T @ (self.settings.network.adjacency @ hard)
        matrix = (totals + 0.5) / (self.exposures(hard) + 1)
        modes = self.settings.known.modes_of(labels, n_blocks) if modes is None else modes
        soft = self.settings.softened(labels, n_blocks, 0.2)
        return Mixing(alpha + soft * self._degrees[:, None], matrix, alpha, modes)

    def _converge(self, mixing: Mixing) -> Fit:
        network, tol = self.settings.network, self.settings.tol
        if not self._exact and network.shape[0] <= MOST_EXACT:
            mixing = self._iterate(mixing, max(tol, 3e-4)).parameters
            is_misled = mixing.highest_cell > LARGEST_CELL
            if is_misled:  # start afresh, since nodes that the approximation made pure stay so
                labels = self.means(mixing).argmax(axis=1)
                mixing = self._start(labels, len(mixing.modes), mixing.modes)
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
        means = self.means(mixing)
        weights = self.settings.weights(means, mixing.modes)
        return Fit(
            means, weights, mixing, self.objective(mixing)[0], n_iter, converged, mixing.modes
        )

    def _cycle(
        self, optimiser: LimitedMemoryBFGS, start: Mixing, n_steps: int
    ) -> tuple[Mixing, float, int]:
        """Climb in log γ, logit B and log α, each of which is clipped to its range."""
        cells, strength, prior = start.block_matrix, self.settings.prior_strength, self._prior
        n_blocks, n_gammas = len(cells), start.posteriors.size
        variances = self.exposures(self.means(start)) * cells * (1 - cells)
        # The pseudo-ties of an undirected cell are shared between its two copies.
        pseudo = prior.size * (1 if self._share == 1 else (1 + np.eye(n_blocks)) / 2)
        places = [at for at, _ in self._dirichlets(start.modes)]
        inverses = [inverse_information(start.posteriors[at]) for at in places]
        n_nodes = np.bincount(self.settings.known.node_modes)[start.modes]
        curvatures = np.append(0.01 + variances, n_nodes)
        n_peers = np.bincount(start.modes)[start.modes]

        def guess(gradient: Array) -> Array:
            by_gamma, steps = gradient[:n_gammas].reshape(-1, n_blocks), 0 * start.posteriors
            for at, inverse in zip(places, inverses, strict=True):
                steps[at] = inverse(by_gamma[at])
            return np.concatenate([steps, gradient[n_gammas:] / curvatures], axis=None)

        def unpack(x: Array) -> Mixing:
            gamma, alpha = np.exp(x[:n_gammas]).reshape(-1, n_blocks), np.exp(x[-n_blocks:])
            matrix = special.expit(x[n_gammas:-n_blocks]).reshape(cells.shape)
            return Mixing(gamma, matrix, alpha, start.modes)

        def pack(gamma: Array, matrix: Array, alpha: Array) -> Array:
            return np.concatenate([np.log(gamma), special.logit(matrix), np.log(alpha)], axis=None)

        ranges = *_RANGES[:2], (self._concentration,) * 2 if self._concentration else self._alphas
        lower, upper = (pack(*map(np.full_like, start[:3], ends)) for ends in np.transpose(ranges))

        def log_posterior(x: Array) -> tuple[float, Array]:
            clipped = np.minimum(np.maximum(x, lower), upper)
            gamma, matrix, alpha, _ = mixing = unpack(clipped)
            value, gradients = self.objective(mixing)
            of_prior = prior.centre * np.log(matrix) + (1 - prior.centre) * np.log1p(-matrix)
            value += (pseudo * of_prior).sum()
            by_logits = gradients.block_matrix * matrix * (1 - matrix)
            by_logits += pseudo * (prior.centre - matrix)
            if self._share < 1:
                by_logits = (by_logits + by_logits.T) / 2
            gaps = np.log(alpha * n_peers) / _LOG_ALPHA_DEVIATION
            value -= strength * gaps @ gaps / 2
            by_alpha = gradients.concentration * alpha - strength * gaps / _LOG_ALPHA_DEVIATION
            by_alpha *= self._concentration is None
            parts = gradients.posteriors * gamma, by_logits, by_alpha
            return value, np.concatenate(parts, axis=None) * (x == clipped)

        x = np.clip(pack(*start[:3]), lower, upper)
        best = optimiser.run(log_posterior, x, guess, n_steps, 1e-11)
        return unpack(np.clip(best.x, lower, upper)), best.gain, best.n_iter
