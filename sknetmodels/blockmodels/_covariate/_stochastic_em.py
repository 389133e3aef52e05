"""Stochastic EM for the blockmodel with covariates (Choi, Wolfe and Airoldi, Algorithm 1).

The E step draws the blocks by Gibbs sampling, cooled to a standstill. The M step is the
log-linear model's Newton fit; between two of them, single steps keep cells and effects in tune.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special
from sklearn.utils.extmath import randomized_svd

from ..._loglinear import (
    DEVIATION,
    Layout,
    LoglinearFit,
    Problem,
    check_covariates,
    fit_fixed,
    maximize,
    with_learnt_pooling,
)
from ..._utils import Array
from ...families import Family
from .._partition import (
    Fit,
    LocalSearch,
    Settings,
    SufficientStatistics,
    count_ends,
    index_of_dispersion,
)
from . import _gibbs

MOST_NODES = 5000  # where blocks are inferred
_LEAST_STRENGTH = 0.05  # of the prior during a search, in which an infinite cell would be a trap
_N_SWEEPS = 8


class Point(NamedTuple):
    """Parameters at hard labels."""

    cells: Array
    slopes: Array
    effects: Array  # [side, node]
    log_likelihood: float
    shifts: Array | None = None  # [side, node, block]: of the effects, were the node in that block

    def reordered(self, order: Array) -> Point:
        shifts = None if self.shifts is None else self.shifts[:, :, order]
        return self._replace(cells=self.cells[np.ix_(order, order)], shifts=shifts)


class StochasticEM(LocalSearch):
    def __init__(self, settings: Settings, family: Family, layout: Layout) -> None:
        super().__init__(settings)
        network, known = settings.network, settings.known
        layout = replace(layout, effect_strength=settings.node_strength)
        self._family, self._layout, self.by_direction = family, layout, bool(layout.roles)
        self._strength = settings.prior_strength or _LEAST_STRENGTH
        self._statistics = SufficientStatistics.of(network)
        labels = known.node_modes if known.free.any() else known.labels
        check_covariates(self.problem(labels, labels.max() + 1), random=False)

    def problem(
        self, labels: Array, n_blocks: int, searching: bool = False, modes: Array | None = None
    ) -> Problem:
        strength = self._strength if searching else self.settings.prior_strength
        modes = self.settings.known.modes_of(labels, n_blocks) if modes is None else modes
        model = self._family, self._layout.on_modes(modes), labels
        return Problem(self.settings.network, *model, strength, pooled=not searching)

    def learnt_settings(self, memberships: Array) -> Settings:
        used, labels = np.unique(memberships.argmax(axis=1), return_inverse=True)
        pooled = with_learnt_pooling(self.problem(labels, len(used)))
        return self.settings._replace(node_strength=pooled.layout.effect_strength)

    def refit(self, fit: Fit) -> Fit:
        if not self.settings.n_weights(fit.modes).any():
            return super().refit(fit)
        return self.finish(fit)

    def solve(self, problem: Problem) -> LoglinearFit:
        return fit_fixed(problem, self.settings.max_iter, self.settings.tol)

    def fit(self, labels: Array, n_blocks: int) -> Fit:
        """Fit the parameters to a partition, which stays."""
        best, size = self.solve(self.problem(labels, n_blocks)), 1 + self._layout.directed
        point = Point(
            np.zeros((n_blocks, n_blocks)), np.zeros(0), np.zeros((size, 0)), best.log_likelihood
        )
        return self._at(labels, point)._replace(n_iter=best.n_iter, converged=best.converged)

    def search(self, counts: Array | None, rng: np.random.Generator) -> Fit:
        if (size := self.settings.network.shape[0]) > MOST_NODES:
            raise ValueError(
                f"Inferring blocks beside covariates keeps a number for every pair of nodes, and "
                f"so is limited to {MOST_NODES:,} nodes; X has {size:,}. Use "
                "StochasticBlockModel(degree_corrected=True), or give every node's block."
            )
        return super().search(counts, rng)

    def embed(self, n_dimensions: int, rng: np.random.Generator) -> Array:
        """Return the leading singular vectors of what the model of one block leaves."""
        network, labels = self.settings.network, self.settings.known.node_modes
        state = self._state(labels, self._maximize(labels, labels.max() + 1, None, 0.1))
        means = state.offsets[0]
        means *= np.exp(state.cells[0, -1] + state.effects[0])[:, None]
        means *= np.exp(state.effects[-1])
        residuals = means if state.counts else means / (1 + means)
        sizes = residuals.sum(axis=0) + residuals.sum(axis=1)
        damping = 1 / np.sqrt(sizes + sizes.mean() + 1e-300)
        residuals -= network.adjacency
        residuals = np.asarray(residuals) * np.outer(damping, damping)
        both = np.hstack([residuals, residuals.T]) if network.directed else residuals
        both = both[np.ix_(*network._sides)] if network.mode_sizes else both
        seed = int(rng.integers(2**31))
        left, values, right = randomized_svd(
            both, min(n_dimensions, *both.shape), random_state=seed
        )
        vectors = np.zeros((len(labels), len(values)))
        vectors[labels == 0], vectors[labels == 1] = left, right.T if network.mode_sizes else 0
        return vectors * values**2

    def refine(self, labels: Array, n_blocks: int, rng: np.random.Generator) -> Fit:
        point, free = self._maximize(labels, n_blocks, None, 1.0), self._free
        if n_blocks == self.settings.known.n_modes:
            return self._at(labels, self._maximize(labels, n_blocks, point, 0.01))
        counts = self._family.kind == "count"
        temperature_unit = (
            index_of_dispersion(self.settings.network) ** rng.random() if counts else 1.0
        )
        for hottest, tol in ((temperature_unit, 1.0), (0.5, 0.05)):
            state = self._state(labels, point)
            _gibbs.anneal(state, free, hottest * np.linspace(1, 0, _N_SWEEPS) ** 0.5, rng)
            labels, point = state.labels, point._replace(cells=state.cells, effects=state.effects)
            point = self._maximize(labels, n_blocks, point, tol)
        return self._at(labels, point)

    def finish(self, fit: Fit) -> Fit:
        """Move nodes to their best blocks until none moves; their chances there are then final."""
        labels, point, n_blocks = fit.labels, fit.parameters, len(fit.weights)
        if n_blocks == self.settings.known.n_modes:
            return self.fit(labels, n_blocks)
        unused, n_iter, n_moved = np.random.default_rng(0), 0, 1
        while n_moved and n_iter < self.settings.max_iter:
            n_iter += 1
            point = self._maximize(labels, n_blocks, point, 1e-3)
            state = self._state(labels, point)
            n_moved, gains, effects = _gibbs.sweep(state, self._free, 0.0, unused)
            if n_moved:
                _gibbs.anneal(state, self._free, np.zeros(3), unused)
            labels, point = state.labels, point._replace(cells=state.cells, effects=state.effects)
        if self.settings.prior_strength == 0:
            final = self.fit(labels, n_blocks)
            return final._replace(n_iter=n_iter, converged=final.converged and not n_moved)

        nodes = np.arange(len(labels))
        gains[nodes, labels] = np.nan_to_num(gains[nodes, labels], neginf=0) + 1e-9
        memberships = special.softmax(gains, axis=1)
        memberships[memberships < 1e-7] = 0
        shifts = effects - effects[:, nodes, labels][:, :, None]
        return self._at(labels, point._replace(shifts=shifts))._replace(
            memberships=memberships / memberships.sum(axis=1, keepdims=True),
            n_iter=n_iter,
            converged=not n_moved,
        )

    def n_parameters(self, n_blocks: int) -> int:
        roles = self._layout.roles
        n_effects = count_ends(self.settings.network) - len(roles) * n_blocks if roles else 0
        return replace(self._layout, n_blocks=n_blocks).n_coefficients + n_effects

    def patience(self, n_blocks: int) -> int:
        size = self.settings.network.shape[0]
        return int(np.clip(500_000 // size**2, 1, 2 * n_blocks))

    @property
    def _free(self) -> Array:
        return np.flatnonzero(self.settings.known.free)

    def _at(self, labels: Array, point: Point) -> Fit:
        memberships = np.eye(len(point.cells))[labels]
        modes = self.settings.modes_of(memberships)
        weights = self.settings.weights(memberships, modes)
        of_blocks = special.xlogy(self.settings.known.free @ memberships, weights).sum()
        return Fit(memberships, weights, point, point.log_likelihood + of_blocks, 1, True, modes)

    def _maximize(self, labels: Array, n_blocks: int, start: Point | None, tol: float) -> Point:
        problem = self.problem(labels, n_blocks, searching=True)
        layout, x = problem.layout, problem.start(shrunk=True)
        (coefficients, effects), classes = layout.split(x), problem.likelihood.classes
        if start is not None:
            pairs = layout.block_pairs(0)
            coefficients[layout.cells[0][pairs]] = start.cells[pairs]
            coefficients[layout.slopes[0]] = start.slopes
            effects[:] = start.effects[:, classes.members] if layout.roles else 0
        best = maximize(problem.likelihood, problem.prior(), x, 100, tol)
        coefficients, effects = layout.split(best.x)
        effects = layout.ends(effects, labels).effects[: layout.n_statistics, classes.labels]
        cells, slopes = coefficients[layout.cells[0]], coefficients[layout.slopes[0]]
        return Point(cells, slopes, effects, best.log_likelihood)

    def _state(self, labels: Array, point: Point) -> _gibbs.State:
        network, design = self.settings.network, self._layout.design
        offsets = np.zeros((len(point.effects), *network.shape))
        for rows, columns in network._mask.cells():
            offsets[0, rows, columns] = (
                np.exp(np.clip(point.slopes @ design.values(rows, columns), -200, 200))
                if design
                else 1
            )
        offsets[1:] = offsets[0].T
        return _gibbs.State(
            self._statistics,
            offsets,
            self._family.kind == "count",
            bool(self._layout.roles),
            self._strength / DEVIATION**2,
            (self.settings.node_strength or self._strength) / DEVIATION**2,
            labels.astype(np.int64),
            self.settings.known.modes_of(labels, len(point.cells)),
            np.array(point.cells, order="C"),
            np.array(point.effects, order="C"),
        )
