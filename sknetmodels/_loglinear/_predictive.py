"""Predictions and draws, given coefficients and the effects of nodes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._utils import Array, Sparse, as_adjacency, each_tie
from ..base import IndependentPredictive, PredictiveDistribution
from ..families import Bernoulli, Poisson, draw_block_ties
from ..network import Mask
from ._layout import Covariates, Ends, Layout
from ._moments import STATES, softmax, state_logits
from ._noise import Noise, average_over

_OUTWEIGHED = 0.5  # a state whose drift is so far below the best is impossible
_FEW_NODES, _MOST_BINS = 300, 1000


class Nodes(NamedTuple):
    """The senders or the receivers of some ties. All three roles are present."""

    ends: Ends
    drift: Ends | None = None
    spreads: Array | None = None  # [role, role, node]

    def at(self, nodes: Array) -> Nodes:
        spreads = None if self.spreads is None else self.spreads[:, :, nodes]
        return Nodes(self.ends.at(nodes), self.drift and self.drift.at(nodes), spreads)


@dataclass(frozen=True, eq=False)
class EffectsPredictive(PredictiveDistribution):
    layout: Layout
    coefficients: Array
    drift: Array | None
    senders: Nodes
    receivers: Nodes
    covariates: Callable[[Array, Array], Covariates]
    # Where arcs depend on each other: which [sender, receiver] can exist, and which reverses.
    may_send: Mask | None = None
    may_receive: Mask | None = None

    def draw(self, rng: np.random.Generator) -> Sparse:
        raise NotImplementedError

    def one_turn(self, rng: np.random.Generator) -> Self:
        """Return the effects behind one drawn network; here they are always the same."""
        return self

    def _predictors(
        self, rows: Array, columns: Array
    ) -> tuple[list[Array], list[Array] | None, Noise | None]:
        """Return the predictors, their drifts, and their noise."""
        layout, first, second = self.layout, self.senders.at(rows), self.receivers.at(columns)
        covariates = self.covariates(rows, columns)
        drifts = noise = None
        if self.drift is not None and first.drift and second.drift:
            drifts = layout.predictors(self.drift, first.drift, second.drift, covariates)
        if first.spreads is not None and second.spreads is not None:
            noise = Noise.of_pairs(first.spreads, second.spreads, layout.directed)
        eta = layout.predictors(self.coefficients, first.ends, second.ends, covariates)
        return eta, drifts, noise


class BinaryPredictive(EffectsPredictive):
    def mean(self, rows: Array, columns: Array) -> Array:
        return np.minimum(STATES[:, 0] @ softmax(self.logits(rows, columns))[1], 1)

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        return _log_share(self.logits(rows, columns), _compatible(sent, received))

    def logits(self, rows: Array, columns: Array) -> Array:
        eta, drifts, noise = self._predictors(rows, columns)
        logits = state_logits(eta)
        for arc, possible in enumerate((self.may_send, self.may_receive)):
            if possible is not None:
                logits[np.ix_(STATES[:, arc] == 1, ~possible.contains(rows, columns))] = -np.inf
        if drifts is not None:
            state_drifts = np.where(np.isneginf(logits), -np.inf, state_logits(drifts))
            logits[state_drifts < state_drifts.max(axis=0) - _OUTWEIGHED] = -np.inf
        return logits if noise is None else average_over(logits, noise)[0]

    def classes(self) -> Array | None:
        if self.layout.has_covariates:
            return None
        ends = self.senders.ends
        return np.unique([*ends.effects, ends.blocks], axis=1, return_inverse=True)[1].ravel()

    def draw(self, rng: np.random.Generator) -> Sparse:
        nodes, size = self.senders, len(self.senders.ends.blocks)
        if nodes.spreads is not None:
            variances, axes = np.linalg.eigh(nodes.spreads.T)
            normals = np.sqrt(np.maximum(variances, 0)) * rng.standard_normal((size, 3))
            effects = nodes.ends.effects + np.einsum("nrs,ns->rn", axes, normals)
            nodes = Nodes(Ends(effects, nodes.ends.blocks), nodes.drift)
            return replace(self, senders=nodes, receivers=nodes).draw(rng)
        if size <= _FEW_NODES or self.layout.has_covariates:
            pairs = self.layout.pairs(nodes.ends.blocks).ties(directed=False)
            drawn = [self._draw_states(*ends, 1.0, rng) for ends in pairs]
        else:
            bins, bounds = self._bounds()
            proposed = draw_block_ties(bins, bounds, Bernoulli(), False, rng)
            rows, columns, _ = each_tie(proposed, directed=False)
            drawn = [self._draw_states(rows, columns, bounds[bins[rows], bins[columns]], rng)]
        rows, columns = np.concatenate(drawn, axis=1)
        return as_adjacency(rows, columns, np.ones(len(rows)), size, self.layout.directed)

    def _draw_states(
        self, rows: Array, columns: Array, proposed: Array | float, rng: np.random.Generator
    ) -> Array:
        """Return the arcs of dyads that were each ``proposed`` with some probability."""
        above = softmax(self.logits(rows, columns))[1][:0:-1].cumsum(axis=0)
        states = STATES[(rng.random(len(rows)) * proposed < above).sum(axis=0)].T == 1
        return np.hstack(
            [np.array([rows, columns])[:, states[0]], np.array([columns, rows])[:, states[1]]]
        )

    def _bounds(self) -> tuple[Array, Array]:
        """Bin like nodes, and bound the chance that a dyad between two bins is not empty."""
        effects, blocks = self.senders.ends
        for width in 0.5 * 1.5 ** np.arange(40):
            keys = [*np.floor((effects - effects.min(axis=1, keepdims=True)) / width), blocks]
            _, members, bins = np.unique(keys, axis=1, return_index=True, return_inverse=True)
            if len(members) <= _MOST_BINS:
                break
        highest = np.full((len(members), 3), -np.inf)
        np.maximum.at(highest, bins.ravel(), effects.T)
        ends, everyone = Ends(highest.T, blocks[members]), slice(None)
        first, second = ends.at(everyone, None), ends.at(None, everyone)
        eta = self.layout.predictors(
            self.coefficients, first, second, [None] * self.layout.n_statistics
        )
        bounds = np.minimum(softmax(state_logits(eta))[1][1:].sum(axis=0), 1)
        has_cell = self.layout.has_cell[np.ix_(ends.blocks, ends.blocks)]
        return bins.ravel(), np.maximum(bounds, bounds.T) * (has_cell | has_cell.T)


class CountPredictive(IndependentPredictive, EffectsPredictive):
    def mean(self, rows: Array, columns: Array) -> Array:
        (eta, *_), drifts, _ = self._predictors(rows, columns)
        if drifts is not None:
            eta = np.where(abs(drifts[0]) > _OUTWEIGHED, np.copysign(np.inf, drifts[0]), eta)
        return np.exp(eta)

    def log_density(self, rows: Array, columns: Array, ties: Array) -> Array:
        means = self.mean(rows, columns)
        return np.where(np.isinf(means), -np.inf, Poisson().log_density(ties, means))

    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        if not self._factorises:
            return None
        level, factors = self._factors()
        return -level * factors.T, factors[::-1].T

    def draw(self, rng: np.random.Generator) -> Sparse:
        size, directed = len(self.senders.ends.blocks), self.layout.directed
        if self._factorises and not self._may_be_infinite():
            (level, factors), blocks = self._factors(), self.senders.ends.blocks
            ends, modes = (factors[0], factors[-1]), self.layout.modes if blocks.any() else None
            means = np.full((2, 2), level)
            return draw_block_ties(blocks, means, Poisson(), directed, rng, ends, modes)
        ties = []
        for rows, columns in self.layout.pairs(self.senders.ends.blocks).ties(directed):
            if np.isinf(means := self.mean(rows, columns)).any():
                raise ValueError(
                    "Some unobserved ties have an infinite mean, so no network can be drawn. "
                    "Use a positive prior_strength."
                )
            counts = rng.poisson(means)
            ties.append(np.array([rows, columns, counts])[:, counts > 0])
        rows, columns, counts = np.concatenate(ties, axis=1)
        return as_adjacency(rows, columns, counts, size, directed)

    @property
    def _factorises(self) -> bool:
        return self.layout.has_cell.sum() == 1 and not self.layout.has_covariates

    def _may_be_infinite(self) -> bool:
        if self.drift is None or self.senders.drift is None:
            return False
        (effects, blocks), roles = self.senders.drift, (0, self.layout.opposite[0])
        sides = blocks == 0, blocks == blocks.max()
        highest = sum(effects[role, side].max() for role, side in zip(roles, sides, strict=True))
        return bool(self.drift[0] + highest > _OUTWEIGHED)

    def _factors(self) -> tuple[float, Array]:
        effects = self.senders.ends.effects[: self.layout.n_statistics]
        return float(np.exp(self.coefficients[0])), np.exp(effects)


def _compatible(sent: Array, received: Array) -> Array:
    """[state, dyad]: NaN is compatible with anything."""
    return (STATES[:, :1] != 1 - sent) & (STATES[:, 1:2] != 1 - received)


def _log_share(logits: Array, chosen: Array) -> Array:
    reduce = np.logaddexp.reduce
    return reduce(np.where(chosen, logits, -np.inf), axis=0) - reduce(logits, axis=0)
