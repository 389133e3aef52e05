"""Nowicki and Snijders' blockmodel of the four states of a directed binary dyad."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._utils import Array, canonical
from ...families import NO_EXPOSURE, Bernoulli, MeanPrior
from ...network import Mask, Network
from .._partition import (
    Objective,
    Parameters,
    Precision,
    StatisticLikelihood,
    SufficientStatistics,
    sweep,
)

# Dyads with both arcs observed, by state; arcs whose reverse is unobserved; exposures.
_MUTUAL, _SENT, _RECEIVED, _LONE_SENT, _LONE_RECEIVED, _WHOLE, _HALF_SENT, _HALF_RECEIVED = range(8)
_MAX_INNER_STEPS = 200


class DyadStates(StatisticLikelihood):
    """Arrays over states are indexed [k, l, y_ij, y_ji], for i in block k and j in block l."""

    def __init__(self, network: Network, prior_strength: float) -> None:
        super().__init__(network)
        whole = network._mask.both_arcs()
        if whole.count() == 0:
            raise ValueError(
                "reciprocity='block' needs dyads with both arcs observed, and X has none. "
                "Use reciprocity=None."
            )
        half = replace(
            Mask.constant(network.shape, False),
            exceptions=canonical(network._mask.exceptions - whole.exceptions),
        )
        paired, lone = whole.apply(network.adjacency), half.apply(network.adjacency)
        mutual = canonical(paired.multiply(paired.T).tocsr())
        sent = canonical(paired - mutual)
        self.statistics = SufficientStatistics.stack(
            [mutual, sent, sent.T.tocsr(), lone, lone.T.tocsr()],
            [whole, half, half.transpose()],
            exposure=[_WHOLE, _WHOLE, _WHOLE, _HALF_SENT, _HALF_RECEIVED],
            mirror=[0, 2, 1, 4, 3, 5, 7, 6],
        )
        self._has_halves = half.count() > 0
        self._strength = prior_strength

        # The prior's centre: the network's own states, and one more dyad of independent arcs.
        density = MeanPrior.for_ties(network.n_ties, self.n_observed, True, 1).centre
        arc = np.array([1 - density, density])
        counts = self._counts(np.ones((self.n_nodes, 1)))[0][0, 0] / 2 + np.outer(arc, arc)
        self._centre = counts / counts.sum()

    def maximize(self, memberships: Array, previous: Parameters | None) -> Parameters:
        whole, half = self._counts(memberships)
        states = self._update(whole)
        if self._has_halves:
            states = self._update(whole + self._centre)  # no state starts out impossible
            for _ in range(_MAX_INNER_STEPS):
                # Share each half-observed dyad between the two states that it may be in.
                sent = np.maximum(states.sum(axis=3, keepdims=True), 1e-300)
                shared = half[..., None] * states / sent
                before, states = states, self._update(whole + shared + _mirrored(shared))
                if np.allclose(before, states, rtol=1e-10, atol=1e-14):
                    break
        sent = states.sum(axis=3)
        log_likelihood = (whole * _log(states)).sum() / 2 + (half * _log(sent)).sum()
        block_matrix = np.minimum(sent[:, :, 1], 1)
        return Parameters(block_matrix, Bernoulli(), log_likelihood, dyad_probabilities=states)

    def sweep(
        self,
        memberships: Array,
        parameters: Parameters,
        log_weights: Array,
        free: Array,
        thorough: bool,
    ) -> None:
        assert parameters.dyad_probabilities is not None
        logs = _log(parameters.dyad_probabilities)
        empty = logs[:, :, 0, 0]
        states = [logs[:, :, a, b] - empty for a, b in ((1, 1), (1, 0), (0, 1))]
        natural, log_zero = parameters.family.linear_form(parameters.block_matrix)
        coefficients = np.ascontiguousarray(
            [*states, natural, natural.T, empty, log_zero, log_zero.T]
        )
        order = self.statistics.by_group(np.flatnonzero(free))
        sweep(self.statistics, order, coefficients, log_weights, memberships)

    def objective(self, parameters: Parameters) -> Objective:
        return Objective.of(self.statistics, parameters.family)

    def n_parameters(self, n_blocks: int) -> int:
        return n_blocks**2 + n_blocks * (n_blocks + 1) // 2

    def n_parameters_in(self, cells: Array) -> int:
        """A mutual dyad needs both of its arcs."""
        return super().n_parameters_in(cells) + int(np.triu(cells | cells.T).sum())

    def precision(self, memberships: Array, parameters: Parameters) -> Precision:
        assert parameters.dyad_probabilities is not None
        whole, half = self._counts(memberships)
        paired = whole.sum(axis=(2, 3))
        arcs = paired + half.sum(axis=2)
        # Within a block both arcs of a dyad estimate one probability, and they are correlated.
        p, mutual = parameters.block_matrix, parameters.dyad_probabilities[:, :, 1, 1]
        correlation = np.eye(len(p)) * (mutual - p * p) / np.maximum(p * (1 - p), 1e-300)
        inflation = 1 + correlation * paired / np.maximum(arcs, NO_EXPOSURE)
        sizes = arcs / np.maximum(inflation, NO_EXPOSURE)
        dyads = paired / (1 + np.eye(len(p)))
        shrinkage = self._strength / np.maximum(arcs / (1 + np.eye(len(p))), NO_EXPOSURE)
        states = parameters.dyad_probabilities
        plain = np.clip(states + shrinkage[:, :, None, None] * (states - self._centre), 0, 1)
        sent = np.minimum(plain[:, :, 1].sum(axis=2), 1)
        return Precision(sizes, sent, dyad_sizes=dyads, unshrunk_mutual=plain[:, :, 1, 1])

    def _counts(self, memberships: Array) -> tuple[Array, Array]:
        """Count ordered pairs of nodes: whole dyads by state, and lone arcs by value."""
        mutual, sent, n_whole = (self.block_sums(c, memberships) for c in (_MUTUAL, _SENT, _WHOLE))
        whole = np.array([[n_whole - mutual - sent - sent.T, sent.T], [sent, mutual]])
        whole = np.maximum(whole.transpose(2, 3, 0, 1), 0)
        half = np.zeros(whole.shape[:3])
        if self._has_halves:
            half[:, :, 1] = self.block_sums(_LONE_SENT, memberships)
            half[:, :, 0] = np.maximum(self.block_sums(_HALF_SENT, memberships) - half[:, :, 1], 0)
        return (whole + _mirrored(whole)) / 2, half

    def _update(self, counts: Array) -> Array:
        counts = counts / (1 + np.eye(len(counts)))[:, :, None, None]
        empty = counts.sum(axis=(2, 3), keepdims=True) < NO_EXPOSURE
        counts = np.where(empty, self._centre, counts + self._strength * self._centre)
        return counts / counts.sum(axis=(2, 3), keepdims=True)


def _mirrored(by_state: Array) -> Array:
    return by_state.transpose(1, 0, 3, 2)


def _log(probabilities: Array) -> Array:
    return np.log(np.maximum(probabilities, 1e-100))
