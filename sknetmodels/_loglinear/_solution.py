"""A fitted log-linear model: what it reports, and what it predicts."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._inference import warn_of_infinite
from .._utils import Array, one_blas_thread
from ..base import WaldEstimates
from ..network import Network, show
from ._contrasts import Contrasts, Reported
from ._fixed import Limit, LoglinearFit
from ._identification import count_parameters
from ._layout import Ends
from ._predictive import BinaryPredictive, CountPredictive, EffectsPredictive, Nodes
from ._problem import Problem

_ROLE_NAMES = ("sender", "receiver", "node_reciprocity")
_LARGEST_ERROR = 1e3  # of an effect that anything but the vanishing prior holds


class Solution:
    """Keeps a fit, but not its `Problem`, which is large and is posed anew when needed."""

    def __init__(
        self,
        problem: Problem,
        fit: LoglinearFit,
        block_names: Sequence[Any] = (),
        centred: bool = True,
        intercepts: bool = True,
    ) -> None:
        self.fit, self.layout, self.nodes = fit, problem.layout, problem.network.nodes
        self._arguments, self._style = problem.arguments, (list(block_names), intercepts)
        self.classes, self._counts = problem.likelihood.classes.labels, problem.likelihood.counts
        self.blocks = problem.likelihood.blocks[self.classes]
        contrasts = Contrasts(problem, fit.limit, centred, *self._style)
        self.names, self.n_coefficients = contrasts.names, contrasts.n_coefficients
        self.values, self._finite = map(self._by_node, contrasts.values(fit.x))
        self.effects = self.layout.ends(self.values.effects, self.blocks).effects
        self._cell_places = contrasts.cell_places

    def problem(self) -> Problem:
        return Problem(*self._arguments)

    def with_covariates(self, network: Network) -> Solution:
        """Return the same estimates, to predict under the covariates of ``network``."""
        twin = copy.copy(self)
        twin.layout = self.layout._with_covariates(network)
        return twin

    def with_effects(self, effects: Array | None = None, blocks: Array | None = None) -> Solution:
        """Return the same coefficients, for nodes of other effects [role, node] or other blocks.

        Given effects are certain. A node that changes block keeps its reported effects.
        """
        fit, blocks = self.fit, self.blocks if blocks is None else blocks
        network, family, _, _, prior_strength, _ = self._arguments
        problem = Problem(network, family, self.layout, blocks, prior_strength, pooled=False)
        members = problem.likelihood.classes.members

        def by_node(vector: Array, own: Array | None = None) -> Array:
            own = self.node_effects(vector) if own is None else own
            return np.append(self.layout.split(vector)[0], own[:, members])

        spreads = None if fit.spreads is None else fit.spreads[:, :, self.classes[members]]
        if effects is None:
            levels = self.block_levels()[list(self.layout.roles)]
            effects = self.node_effects(fit.x) + levels[:, blocks] - levels[:, self.blocks]
        elif spreads is not None:
            spreads = 0 * spreads
        moved = fit._replace(
            x=by_node(fit.x, effects),
            prior=problem.prior(fit.covariance),
            limit=fit.limit and Limit(*map(by_node, fit.limit)),
            spreads=spreads,
        )
        return Solution(problem, moved, self._style[0], fit.covariance is None, self._style[1])

    def node_effects(self, x: Array) -> Array:
        """Return [role, node] of a vector of the solver's parameters."""
        return self._for_nodes(self.layout.split(x)[1])

    def block_levels(self) -> Array:
        """Return [role, block]: how far the solver's effects lie above the reported ones."""
        levels, finite = np.zeros((3, self.layout.n_blocks)), self._finite.effects
        gaps = self.node_effects(self.fit.x) - self.values.effects
        for role, own, known in zip(self.layout.roles, gaps, finite, strict=True):
            levels[role, self.blocks[known]] = own[known]
        return levels

    def cells(self, part: int) -> Array | None:
        """Return the reported value of each pair of blocks, in one part of the layout."""
        if part not in self._cell_places:
            return None
        places, modes = self._cell_places[part], self.layout.modes
        places = places[np.ix_(modes == 0, modes == modes.max())]
        return self.values.coefficients[self.n_coefficients + places]

    def role_name(self, role: int) -> str:
        return _ROLE_NAMES[role] if self.layout.directed else "effect"

    def effect_names(self) -> list[str]:
        roles = map(self.role_name, self.layout.roles)
        return [f"{role}[{node}]" for role in roles for node in self.nodes]

    def unseen(self) -> Array:
        """Return [as sender or as receiver, node]: which fixed effects have no observed tie."""
        mask, ones = self._arguments[0]._mask, np.ones(len(self.nodes))
        is_fixed = bool(self.layout.roles) and self.fit.covariance is None
        return np.array([side @ ones == 0 for side in (mask, mask.transpose())]) & is_fixed

    def predictive(self) -> EffectsPredictive:
        fit = self.fit
        return self.predictive_at(fit.x, fit.limit.drift if fit.limit else None, fit.spreads)

    def predictive_at(
        self, x: Array, drift: Array | None, spreads: Array | None
    ) -> EffectsPredictive:
        layout = self.layout

        def ends(vector: Array) -> Ends:
            return layout.ends(self.node_effects(vector), self.blocks)

        nodes = Nodes(
            ends(x),
            None if drift is None else ends(drift),
            None if spreads is None else spreads[:, :, self.classes],
        )
        kind = CountPredictive if self._counts else BinaryPredictive
        predictive = kind(layout, x, drift, nodes, nodes, layout.covariates)
        possible = self._arguments[0]._table.possible
        if possible is None or not layout.mutual:
            return predictive
        return replace(predictive, may_send=possible, may_receive=possible.transpose())

    def n_parameters(self) -> int:
        problem, covariance = self.problem(), self.fit.covariance
        expansion = problem.likelihood.expand(np.zeros(len(self.fit.x)))
        n_variances = 0 if covariance is None else self.layout.n_variances
        return count_parameters(problem, expansion, random=covariance is not None) + n_variances

    def estimates(self) -> tuple[WaldEstimates, WaldEstimates]:
        """Return the rows of the coefficients, and of the nodes' effects."""
        fit, names = self.fit, (self.names, self.effect_names())
        with one_blas_thread():
            contrasts = Contrasts(self.problem(), fit.limit, fit.covariance is None, *self._style)
            errors = self._by_node(contrasts.errors(fit))
        parts = zip(names, self.values, self._finite, errors, (np.inf, _LARGEST_ERROR), strict=True)
        coefficients, effects = (
            WaldEstimates(
                names, values.ravel(), np.where(finite & (error < limit), error, np.inf).ravel()
            )
            for names, values, finite, error, limit in parts
        )
        return coefficients, effects

    def warn_of_limits(self) -> None:
        """Name, in one warning, all that maximum likelihood leaves infinite or undetermined."""
        warn_of_infinite(*map(self._names_shown_as, (-np.inf, np.inf, 0)))

    def _names_shown_as(self, value: float) -> list[str]:
        named, effects = (
            ~finite & (values == value)
            for values, finite in zip(self.values, self._finite, strict=True)
        )
        return [", ".join(np.array(self.names)[named][:10])] * bool(named.any()) + [
            f"the {self.role_name(role)} term of {show(self.nodes[nodes], limit=20)}"
            for role, nodes in zip(self.layout.roles, effects, strict=True)
            if nodes.any()
        ]

    def _by_node(self, reported: Reported) -> Reported:
        return reported._replace(effects=self._for_nodes(reported.effects))

    def _for_nodes(self, effects: Array) -> Array:
        if not self.layout.roles:
            return np.zeros((0, len(self.nodes)), dtype=effects.dtype)
        return effects[:, self.classes]
