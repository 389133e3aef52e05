"""From the solver's parameters x to the reported ones, and to their standard errors.

The solver has a cell for each pair of blocks, slopes of standardised covariates, and effects whose
level is arbitrary. What is reported are linear contrasts of these, under sum-to-zero constraints:

    effect_i   = x_i - m[block of i],  where m[k] is the mean effect in block k, in that role
    level_kl   = cell_kl + m_sender[k] + m_receiver[l] - Σ slope × covariate's centre / its scale
    intercept  = mean of the level_kl
    block_kl   = level_kl - intercept
    slope      = solver's slope / covariate's scale

Means are over what is finite. Each contrast is a row r of a matrix, so that its estimate is r·x,
its variance r' H⁻¹ r for the curvature H, and its drift r·drift: an infinite parameter makes only
those contrasts infinite in which it does not cancel.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils import Array
from ._curvature import Curvature, invert_blocks
from ._fixed import Limit, LoglinearFit
from ._identification import MOST_DENSE
from ._problem import Problem

# By the part of the layout: 0 for arcs, and 2 for mutual dyads.
_INTERCEPTS = {0: "density", 2: "reciprocity"}
_CELLS = {0: "block_effect", 2: "block_reciprocity"}


class Reported(NamedTuple):
    coefficients: Array  # those of `Contrasts.names`
    effects: Array  # [role, class]


class Contrasts:
    """The reported parameters: intercepts and slopes, then cells, and beside them the effects.

    Unless ``centred``, effects stay around their population's mean. Without ``intercepts``, the
    levels of the cells are reported whole.
    """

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
        self._mean_rows = _rows_of_mean_effects(problem, counted=finite & centred)

        coefficients: list[tuple[str, Array]] = []
        cells: list[tuple[str, Array]] = []
        self.cell_places: dict[int, Array] = {}  # by part: [block, block] among the cells' rows
        for part in layout.parts:
            levels, block_pairs = self._rows_of_levels(part)
            intercept = self._row_of_intercept(levels)
            if intercepts:
                coefficients.append((_INTERCEPTS[part], intercept))
            coefficients += self._rows_of_slopes(part)
            if block_names and (part == 0 or layout.mutual == "block"):
                self.cell_places[part] = len(cells) + layout.cells[part] - layout.cells[part].min()
                stem = _CELLS[part] if intercepts else "block_matrix"
                names = [f"{stem}[{block_names[k]}, {block_names[m]}]" for k, m in block_pairs]
                cells += zip(names, levels - intercept if intercepts else levels, strict=True)
        self.n_coefficients = len(coefficients)
        self.names = [name for name, _ in coefficients + cells]
        self.matrix = np.array([row for _, row in coefficients + cells])

    def apply(self, x: Array) -> Reported:
        """Return the contrasts of a vector of the solver's parameters, or of several columns."""
        layout, blocks = self._problem.layout, self._problem.likelihood.blocks
        means = (self._mean_rows @ x)[list(layout.roles)][:, blocks]
        return Reported(self.matrix @ x, layout.split(x)[1] - means)

    def values(self, x: Array) -> tuple[Reported, Reported]:
        """Return the estimates, and which of them are finite and determined."""
        values = self.apply(x)
        if self._limit is None:
            return values, Reported(*(np.ones(part.shape, dtype=bool) for part in values))
        drift, sensitivity = map(self.apply, self._limit)
        # A slope's row has one entry, the user's unit. Its drift is judged in the solver's.
        units = abs(self.matrix).max(axis=1, where=~self._limit.finite, initial=1e-300)
        units = np.where(np.count_nonzero(self.matrix, axis=1) == 1, units, 1)
        of_coefficients = Limit(drift.coefficients / units, sensitivity.coefficients / units)
        of_effects = Limit(drift.effects, sensitivity.effects)
        return (
            Reported(of_coefficients.resolve(values[0]), of_effects.resolve(values[1])),
            Reported(of_coefficients.finite, of_effects.finite),
        )

    def errors(self, fit: LoglinearFit) -> Reported:
        """Return standard errors; those of effects are of a single node."""
        likelihood = self._problem.likelihood
        expected = fit.spreads is not None or likelihood.is_concave
        expansion = likelihood.expand(fit.x, fit.spreads, expected)
        curvature = Curvature(expansion, fit.prior, dense=len(fit.x) <= MOST_DENSE)
        covariances = curvature.solve(self.matrix.T, 1e-6)  # of x with each contrast
        of_coefficients = (self.matrix.T * covariances).sum(axis=0)
        if curvature.is_dense:
            of_effects = self._exact_effect_variances(fit, curvature)
        else:
            of_effects = self._approximate_effect_variances(fit, curvature, covariances)
        return Reported(*(np.sqrt(np.maximum(part, 0)) for part in (of_coefficients, of_effects)))

    def _exact_effect_variances(self, fit: LoglinearFit, curvature: Curvature) -> Array:
        """Return var(x_i - m) = var(x_i) + var(m) - 2 cov(x_i, m).

        The solver has one effect for a class of like nodes, which is their mean. One node's effect
        also varies around that.
        """
        problem, layout = self._problem, self._problem.layout
        within = invert_blocks(curvature.expansion.within_classes() + self._prior_of_a_node(fit))
        variances = np.einsum("crr->rc", within) * (1 - 1 / problem.sizes)
        variances += layout.split(curvature.diagonal_of_inverse())[1]
        places, blocks = layout.split(np.arange(len(fit.x)))[1], problem.likelihood.blocks
        for of_role, at, role in zip(variances, places, layout.roles, strict=True):
            with_means = curvature.solve(self._mean_rows[role].T)
            of_means = (self._mean_rows[role].T * with_means).sum(axis=0)
            of_role += of_means[blocks] - 2 * with_means[at, blocks]
        return variances

    def _approximate_effect_variances(
        self, fit: LoglinearFit, curvature: Curvature, covariances: Array
    ) -> Array:
        """Return each effect's variance given all else, plus what the coefficients explain of it.

        This leaves out the other nodes' effects, each of which matters little in a large network.
        """
        problem, finite = self._problem, self.values(fit.x)[1]
        information = curvature.expansion.own / problem.sizes[:, None, None]
        given_all = np.einsum("crr->rc", invert_blocks(information + self._prior_of_a_node(fit)))
        variances = given_all.copy()
        for role, groups in enumerate(problem.likelihood.groups if self._mean_rows.any() else []):
            # Centring conditions on the group's sum, which takes away the node's share in that.
            own = given_all[role]
            of_sum = np.bincount(groups, problem.sizes * own * finite.effects[role])[groups]
            variances[role] *= np.clip(1 - own / (of_sum + 1e-9 * own), 0, 1)

        # The regression of the effects on the coefficients explains c' V⁻¹ c.
        among, with_effects = self.apply(covariances[:, finite.coefficients])
        among = among[finite.coefficients]
        scales = 1 / np.sqrt(among.diagonal() + 1e-300)
        inverse = np.linalg.pinv(among * np.outer(scales, scales), 1e-5, hermitian=True)
        return variances + ((with_effects * scales) @ inverse * (with_effects * scales)).sum(axis=2)

    def _prior_of_a_node(self, fit: LoglinearFit) -> Array:
        """Return [class, role, role]. What holds a reference holds only the mean of its class."""
        problem = self._problem
        has_references = problem.prior_strength == 0 and fit.covariance is None
        prior = problem.prior() if has_references else fit.prior
        return prior.effects / problem.sizes[:, None, None]

    def _rows_of_slopes(self, part: int) -> list[tuple[str, Array]]:
        layout = self._problem.layout
        design, first = layout.designs[part], layout.slopes[part].start
        if design is None:
            return []
        rows = np.eye(len(design.names), self._mean_rows.shape[2], first) / design.scales[:, None]
        prefix = "reciprocity." if part == 2 else ""
        return [(prefix + name, row) for name, row in zip(design.names, rows, strict=True)]

    def _rows_of_levels(self, part: int) -> tuple[Array, Array]:
        """Return a row for each distinct cell, and that cell's two blocks."""
        layout = self._problem.layout
        senders, receivers = layout.block_pairs(part)
        places = layout.cells[part][senders, receivers]
        rows = self._mean_rows[part, senders] + self._mean_rows[layout.opposite[part], receivers]
        rows[np.arange(len(places)), places] = 1
        if design := layout.designs[part]:
            rows[:, layout.slopes[part]] = -design.centres / design.scales
        return rows, np.column_stack([senders, receivers])

    def _row_of_intercept(self, levels: Array) -> Array:
        """Average the finite levels, or all if none is finite."""
        if self._limit is not None:
            finite = Limit(*(levels @ derivative for derivative in self._limit)).finite
            levels = levels[finite] if finite.any() else levels
        return levels.mean(axis=0)


def _rows_of_mean_effects(problem: Problem, counted: Array) -> Array:
    """Return [role, block, parameter]: the weights that give m from the ``counted`` parameters."""
    layout = problem.layout
    rows = np.zeros((3, layout.n_blocks, len(counted)))
    places = layout.split(np.arange(len(counted)))[1]
    for role, at, groups in zip(layout.roles, places, problem.likelihood.groups, strict=True):
        # Effects on reciprocity are one group, whatever the blocks.
        group_of_block = np.arange(layout.n_blocks)[:, None] * (role < 2)
        weights = (groups == group_of_block) * problem.sizes * counted[at]
        rows[role][:, at] = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    return rows
