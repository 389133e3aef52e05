"""Draws of a hierarchy, and the rates of ties that follow from each.

A cell's rate is shrunk to that of the cell above it, and a node's propensity to 1. How strongly is
learnt from the ties, for each level and each mode. A cell that was not observed thus has the rate
of the cell above, and the counts behind binary ties may exceed 1.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..._inference import MarkovChain
from ..._utils import Array
from ...families import best_shape
from .._collapsed import State, Target, coarsened
from .._sampled import Draw, Rates, count_traces
from ._description import Description
from ._search import iterate, padded, pruned

_WORK_OF_A_DRAW, _MOST_ROUNDS = 100_000, 12  # in nodes and ties
_FEWEST_STEPS, _MOST_STEPS, _UNSATURATED = 3, 15, 0.1
N_SPARE_LEVELS = 2


class NestedChain(MarkovChain):
    target: Description

    def __init__(
        self,
        description: Description,
        levels: list[Array],
        rates: HierarchicalRates,
        rng: np.random.Generator,
    ) -> None:
        self.target, self._levels, self._rng = description, padded(levels, N_SPARE_LEVELS), rng
        self._rates = rates
        size = len(levels[0]) + description.target.statistics.stored(0).nnz
        self._n_rounds = int(np.clip(_WORK_OF_A_DRAW // size, 1, _MOST_ROUNDS))

    def warm_up(self, n_iterations: int, tick: Callable[[], Any]) -> None:
        for _ in range(n_iterations):
            self._advance()
            tick()
        self._rates.draws(pruned(self._levels), 0, self._rng)

    def draw(self) -> tuple[Draw, dict[str, float]]:
        state = self._advance()
        traces = {"log_posterior": -self.target.of_state(state)} | count_traces(state)
        return self._rates.draws(pruned(self._levels), 1, self._rng, is_warm=True)[0], traces

    def _advance(self) -> State:
        state = State.of(self.target.posterior, self._levels)
        for _ in range(self._n_rounds):
            iterate(state, 1.0, self._rng)
        self._levels = state.levels()
        return state


class HierarchicalRates:
    """Each fit starts from the propensities and counts of the last."""

    def __init__(self, given: Target, is_binary: bool, has_propensities: bool) -> None:
        self.given_blocks = Rates(Target.of(given.statistics, given.score, given.free), is_binary)
        self._has_propensities, self._is_binary = has_propensities, is_binary
        self._modes, self._shapes = given.statistics.modes, np.ones(2)

    def draws(
        self, levels: list[Array], n_draws: int, rng: np.random.Generator, is_warm: bool = False
    ) -> list[Draw]:
        """Fit the rates and propensities, and draw the rates around their means."""
        rates, labels = self.given_blocks, levels[0]
        shapes, sizes, exposures = self._cells(levels)
        is_saturated = self._is_binary and (shapes / sizes).max() > _UNSATURATED
        for _ in range(_FEWEST_STEPS * (1 + is_saturated) if is_warm else _MOST_STEPS):
            rates.update_counts(labels, shapes / sizes)
            if self._has_propensities:
                self._step_propensities(labels, shapes / sizes)
            shapes, sizes, exposures = self._cells(levels)
        means, shapes = shapes / sizes, self._honest_shapes(shapes / sizes, shapes, exposures)
        drawn = rng.standard_gamma(shapes, (n_draws, *shapes.shape)) * means / shapes
        if len(rates.target.scales) == 1:
            drawn = np.triu(drawn) + np.triu(drawn, 1).swapaxes(1, 2)
        theta = rates.target.scales if self._has_propensities else None
        labels = labels.astype(np.uint16)
        return [Draw(labels, means, own, theta, 1.0, self._shapes.tolist()) for own in drawn]

    def _honest_shapes(self, means: Array, shapes: Array, exposures: Array) -> Array:
        """A prior learnt from the ties, and counts imputed behind them, are no more data."""
        information = means * exposures
        if self._is_binary:
            information /= special.exprel(means)
        return np.minimum(shapes, information + 0.5)

    def _step_propensities(self, labels: Array, means: Array) -> None:
        rates = self.given_blocks
        expected = rates.update_propensities(labels, means, self._shapes[self._modes])
        degrees = rates.degrees()
        for mode in np.unique(self._modes):
            own = self._modes == mode
            self._shapes[mode] = best_shape(degrees[:, own], expected[:, own], 1.0)

    def _cells(self, levels: list[Array]) -> tuple[Array, Array, Array]:
        """Return the shape and the rate of each cell's gamma posterior, and its exposure."""
        target = self.given_blocks.target
        directed = len(target.scales) == 2
        sums = [target.cell_sums(levels[0], levels[0].max() + 1)[:2]]
        for labels in levels[1:]:
            sums.append(
                (coarsened(sums[-1][0], labels, directed), coarsened(sums[-1][1], labels, directed))
            )
        ties, exposures = sums[-1]
        shapes, sizes = ties + 0.5, exposures + 1
        for labels, (ties, exposures) in zip(levels[:0:-1], sums[-2::-1], strict=True):
            centres = (shapes / sizes)[np.ix_(labels, labels)]
            # Inside a parent, blocks may be more or less tied to themselves than to each other.
            is_own = np.eye(len(labels), dtype=bool)
            for kind in (is_own, (labels[:, None] == labels) & ~is_own):
                centres[kind] *= (ties[kind].sum() + 1) / (exposures[kind] @ centres[kind] + 1)
            once = np.ones_like(is_own) if directed else ~np.tri(len(labels), k=-1, dtype=bool)
            shape = best_shape(ties[once], exposures[once], centres[once])
            shapes, sizes = ties + shape, exposures + shape / centres
        return shapes, sizes, sums[0][1]
