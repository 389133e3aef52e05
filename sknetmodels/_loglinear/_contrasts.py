"""From the solver's parameters to the reported ones, which are linear in them.

Effects are reported around their mean in each block, which goes into the cells; cells around
their own mean, the intercept; and covariates in the user's units. Means are over what is finite.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array
from ._fixed import Limit, LoglinearFit
from ._identification import MOST_DENSE
from ._newton import Curvature, invert_blocks
from ._problem import Problem

_INTERCEPTS = {0: "density", 2: "reciprocity"}
_CELLS = {0: "block_effect", 2: "block_reciprocity"}


class Reported(NamedTuple):
    coefficients: Array  # those of `Contrasts.names`
    effects: Array  # [role, class]


class Contrasts:
    """Unless ``centred``, effects stay around their population's mean. Without ``intercepts``,
    cells are reported whole."""

    def __init__(
        self,
        problem: Problem,
        limit: Limit | None,
        centred: bool,
        block_names: Sequence[Any] = (),
        intercepts: bool = True,
    ) -> None:
        layout, size = problem.layout, len(problem.likelihood.totals)
        finite = np.ones(size, dtype=bool) if limit is None else limit.finite
        # What is at rest must not seem to move once the user's units have magnified it.
        self._problem, self._limit = problem, limit and Limit(*(x * ~finite for x in limit))
        self._means = np.zeros((3, layout.n_blocks, size))  # [role, block, parameter]
        places = layout.split(np.arange(size))[1]
        for role, at, groups in zip(layout.roles, places, problem.likelihood.groups, strict=True):
            blocks = np.arange(layout.n_blocks)[:, None] * (role < 2)
            weights = (groups == blocks) * problem.sizes * finite[at] * centred
            self._means[role][:, at] = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)

        named: list[tuple[str, Array]] = []
        by_cell: list[tuple[str, Array]] = []
        self.cell_places: dict[int, Array] = {}
        for part in layout.parts:
            slopes, (intercept, cells, ends) = self._slopes(part), self._cells(part)
            named += [(_INTERCEPTS[part], intercept)] * intercepts + slopes
            stem = _CELLS[part] if intercepts else "block_matrix"
            if block_names and (part == 0 or layout.mutual == "block"):
                self.cell_places[part] = (
                    len(by_cell) + layout.cells[part] - layout.cells[part].min()
                )
                names = [f"{stem}[{block_names[k]}, {block_names[m]}]" for k, m in ends]
                by_cell += zip(names, cells - intercept * intercepts, strict=True)
        self.n_coefficients = len(named)
        self.names = [name for name, _ in named + by_cell]
        self.matrix = np.array([row for _, row in named + by_cell])

    def apply(self, x: Array) -> Reported:
        layout, blocks = self._problem.layout, self._problem.likelihood.blocks
        means = (self._means @ x)[list(layout.roles)][:, blocks]
        return Reported(self.matrix @ x, layout.split(x)[1] - means)

    def values(self, x: Array) -> tuple[Reported, Reported]:
        """Return the estimates, and which of them are finite and determined."""
        values = self.apply(x)
        if self._limit is None:
            return values, Reported(*(np.ones(part.shape, dtype=bool) for part in values))
        drift, sway = map(self.apply, self._limit)
        units = abs(self.matrix).max(axis=1, where=~self._limit.finite, initial=1e-300)
        units = np.where(np.count_nonzero(self.matrix, axis=1) == 1, units, 1)
        limits = Limit(drift[0] / units, sway[0] / units), Limit(drift[1], sway[1])
        resolved = (limit.resolve(part) for limit, part in zip(limits, values, strict=True))
        return Reported(*resolved), Reported(*(limit.finite for limit in limits))

    def errors(self, fit: LoglinearFit) -> Reported:
        """Return standard errors; those of effects are of a single node."""
        problem, layout = self._problem, self._problem.layout
        expected = fit.spreads is not None or problem.likelihood.is_concave
        expansion = problem.likelihood.expand(fit.x, fit.spreads, expected)
        curvature = Curvature(expansion, fit.prior, dense=len(fit.x) <= MOST_DENSE)
        covariances = curvature.solve(self.matrix.T, 1e-6)
        coefficients = (self.matrix.T * covariances).sum(axis=0)
        expansion, roles = curvature.expansion, list(layout.roles)
        sizes = problem.sizes[:, None, None]
        # An anchor's pin holds the mean of its class, and leaves the members free.
        prior = fit.prior.effects / sizes
        if problem.prior_strength == 0 and fit.covariance is None:
            prior = problem.prior().effects / sizes
        if not curvature.is_dense:
            alone = np.einsum("crr->rc", invert_blocks(expansion.own / sizes + prior))
            effects = self._effect_variances(alone, covariances, self.values(fit.x)[1])
            return Reported(np.sqrt(coefficients), np.sqrt(effects))

        within = invert_blocks(expansion.within_classes() + prior) * (1 - 1 / sizes)
        effects = np.einsum("crr->rc", within) + layout.split(curvature.diagonal_of_inverse())[1]
        places, blocks = layout.split(np.arange(len(fit.x)))[1], problem.likelihood.blocks
        for variances, at, means in zip(effects, places, self._means[roles], strict=True):
            covariances = curvature.solve(means.T)
            variances += (means.T * covariances).sum(axis=0)[blocks] - 2 * covariances[at, blocks]
        return Reported(*(np.sqrt(np.maximum(part, 0)) for part in (coefficients, effects)))

    def _effect_variances(self, alone: Array, covariances: Array, finite: Reported) -> Array:
        """Add what the coefficients explain to each effect's variance were all else known."""
        problem, variances = self._problem, alone.copy()
        for role, groups in enumerate(problem.likelihood.groups if self._means.any() else []):
            totals = np.bincount(groups, problem.sizes * alone[role] * finite.effects[role])
            variances[role] *= np.clip(
                1 - alone[role] / (totals[groups] + 1e-9 * alone[role]), 0, 1
            )
        among, with_effects = self.apply(covariances[:, finite.coefficients])
        among = among[finite.coefficients]
        scales = 1 / np.sqrt(among.diagonal() + 1e-300)
        inverse = np.linalg.pinv(among * np.outer(scales, scales), 1e-5, hermitian=True)
        return variances + ((with_effects * scales) @ inverse * (with_effects * scales)).sum(axis=2)

    def _slopes(self, part: int) -> list[tuple[str, Array]]:
        layout = self._problem.layout
        design, first = layout.designs[part], layout.slopes[part].start
        if design is None:
            return []
        rows = np.eye(len(design.names), self._means.shape[2], first) / design.scales[:, None]
        names = ["reciprocity." * (part == 2) + name for name in design.names]
        return list(zip(names, rows, strict=True))

    def _cells(self, part: int) -> tuple[Array, Array, Array]:
        """Return the rows of the intercept and of the distinct cells, and the cells' blocks."""
        layout = self._problem.layout
        places, firsts = np.unique(layout.cells[part], return_index=True)
        senders, receivers = np.divmod(firsts, layout.n_blocks)
        cells = self._means[part, senders] + self._means[layout.opposite[part], receivers]
        cells[np.arange(len(places)), places] = 1
        if design := layout.designs[part]:
            cells[:, layout.slopes[part]] = -design.centres / design.scales
        finite = np.zeros(len(cells), dtype=bool)
        if self._limit is not None:
            finite = Limit(*(cells @ movement for movement in self._limit)).finite
        intercept = cells[finite | ~finite.any()].mean(axis=0)
        return intercept, cells, np.column_stack([senders, receivers])
