"""The variational fit of the mixed-membership blockmodel, with nothing stored for a dyad.

Node i has the posterior Dirichlet(γ_i). With p = π_i' B π_j, the objective is

    Σ_ties E log p + Σ_non-ties E log(1 - p) - Σ_i KL(γ_i ‖ α).

The paper's bound keeps the roles, counts every non-tie as a draw of them, and so makes γ too sure.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from ..._utils import Array
from ...families import Bernoulli, MeanPrior
from .._partition import Fit, LocalSearch, Objective, Settings, SufficientStatistics, embed
from ._sums import LARGEST_CELL, NonTies, SparseNonTies, Sum, Ties

# Sums over non-ties are exact up to the first size, and up to the second where B is large.
ALWAYS_EXACT, MOST_EXACT = 1000, 5000
# Past this size and under this density, only the fit that follows the search has them exact.
_QUICK_SEARCH = 300, 0.03
_CYCLE = 40  # iterations, after which the variables are scaled anew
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
        self._ties = Ties(network.adjacency)
        self._non_ties = NonTies(network) if self._exact else SparseNonTies(self._statistics)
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
        means, known = posteriors / posteriors.sum(axis=1, keepdims=True), self.settings.known
        means[~known.free] = np.eye(means.shape[1])[known.labels[~known.free]]
        return means

    def exposures(self, means: Array) -> Array:
        """Return the expected number of observed ordered pairs in each pair of roles."""
        return np.maximum(
            means.T @ self._statistics.multiply(self._statistics.exposure[0], means), 0
        )

    def objective(self, mixing: Mixing) -> tuple[float, Mixing]:
        """Return the objective, and its gradient in γ, B and α."""
        gamma, matrix, alpha = mixing
        free, share = self.settings.known.free, self._share
        totals = gamma.sum(axis=1, keepdims=True)
        means, logs = self.means(gamma), special.digamma(gamma) - special.digamma(totals)
        # E ππ' is m m' + (diag m - m m') / (Σγ + 1), where the second term is zero if pure.
        outer = means[:, :, None] * means[:, None, :]
        spread = (means[:, :, None] * np.eye(len(matrix)) - outer) / (totals + 1)[:, None]
        moments = means, (outer + spread).reshape(len(means), -1), matrix
        parts: Any = self._ties(*moments), self._non_ties(*moments)
        sums = Sum(*(share * (first + second) for first, second in zip(*parts, strict=True)))

        by_role = (gamma - alpha) * logs - special.gammaln(gamma) + special.gammaln(alpha)
        divergences = by_role.sum(axis=1) + special.gammaln(totals[:, 0])
        divergences -= special.gammaln(alpha.sum())
        value = sums.value - divergences[free].sum()

        by_squares = sums.by_squares.reshape(outer.shape)
        through = 2 * np.einsum("ikl,il->ik", by_squares, means) * totals
        by_means = sums.by_means + (through + np.einsum("ikk->ik", by_squares)) / (totals + 1)
        by_gamma = (by_means - (by_means * means).sum(axis=1, keepdims=True)) / totals
        by_gamma -= np.einsum("ikl,ikl->i", by_squares, spread)[:, None] / (totals + 1)
        surplus = alpha - gamma
        by_gamma += _trigamma(gamma) * surplus - _trigamma(totals) * surplus.sum(axis=1)[:, None]
        expected_logs = special.digamma(alpha) - special.digamma(alpha.sum())
        by_alpha = free @ (logs - expected_logs)
        return float(value), Mixing(by_gamma * free[:, None], sums.by_matrix, by_alpha)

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
                exact._non_ties = NonTies(network)
                return exact._iterate(mixing, tol)
        return self._iterate(mixing, tol)

    def _iterate(self, mixing: Mixing, tol: float) -> Fit:
        n_iter, converged, n_nodes = 0, False, len(self._degrees)
        while not converged and n_iter < self.settings.max_iter:
            mixing, gain, n_steps = self._cycle(
                mixing, min(_CYCLE, self.settings.max_iter - n_iter)
            )
            n_iter, converged = n_iter + max(n_steps, 1), gain <= tol * n_nodes * max(n_steps, 1)
        means = self.means(mixing.posteriors)
        weights = self.settings.weights(means)
        return Fit(means, weights, mixing, self.objective(mixing)[0], n_iter, converged)

    def _cycle(self, start: Mixing, n_steps: int) -> tuple[Mixing, float, int]:
        """Run L-BFGS in log γ, logit B and log α, each scaled to about unit curvature."""
        cells, strength, prior = start.block_matrix, self.settings.prior_strength, self._prior
        n_blocks, cuts = len(cells), np.cumsum([start.posteriors.size, cells.size])
        variances = self.exposures(self.means(start.posteriors)) * cells * (1 - cells)
        # The pseudo-ties of an undirected cell are shared between its two copies.
        pseudo = prior.size * (1 if self._share == 1 else (1 + np.eye(n_blocks)) / 2)
        curvatures = 1 + start.posteriors, 0.01 + variances, np.full(n_blocks, len(self._degrees))
        scales = np.sqrt(np.concatenate([part.ravel() for part in curvatures]))

        def unpack(z: Array) -> Mixing:
            gamma, logits, alpha = np.split(z / scales, cuts)
            matrix = special.expit(logits).reshape(n_blocks, n_blocks)
            return Mixing(np.exp(gamma).reshape(-1, n_blocks), matrix, np.exp(alpha))

        def pack(gamma: Array, matrix: Array, alpha: Array) -> Array:
            parts = np.log(gamma), special.logit(matrix), np.log(alpha)
            return scales * np.concatenate([part.ravel() for part in parts])

        def loss(z: Array) -> tuple[float, Array]:
            gamma, matrix, alpha = mixing = unpack(z)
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
            by_gamma = gradients.posteriors * gamma
            return -value, -np.r_[by_gamma.ravel(), by_logits.ravel(), by_alpha] / scales

        ranges = *_RANGES[:2], (self._concentration,) * 2 if self._concentration else _RANGES[2]
        lower, upper = (pack(*map(np.full_like, start, ends)) for ends in np.transpose(ranges))

        def bounded(z: Array) -> tuple[float, Array]:
            value, gradient = loss(np.clip(z, lower, upper))
            return value, np.where((z < lower) | (z > upper), 0, gradient)

        z = pack(*start)
        options = {"maxiter": n_steps, "ftol": 1e-13, "gtol": 1e-7}
        result = optimize.minimize(bounded, z, jac=True, method="L-BFGS-B", options=options)
        return unpack(np.clip(result.x, lower, upper)), bounded(z)[0] - result.fun, result.nit


def _trigamma(x: Array) -> Array:
    """By recurrence and the asymptotic series, which is several times quicker than SciPy's."""
    y = 1 / (x + 6)
    series = y * (1 + y * (1 / 2 + y * (1 / 6 + y**2 * (-1 / 30 + y**2 * (1 / 42 - y**2 / 30)))))
    return series + sum(1 / (x + shift) ** 2 for shift in range(6))
