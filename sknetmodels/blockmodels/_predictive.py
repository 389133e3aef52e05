"""The predictive distribution of a blockmodel's ties: a mixture over both nodes' blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._utils import Array, as_positions, compiled
from ..base import PredictiveDistribution
from ..families import POISSON_THRESHOLD, Family, NegativeBinomial, log_density


class Placements(NamedTuple):
    """For each node, the blocks that it may be in, with its probability and propensities there."""

    starts: Array
    blocks: Array
    shares: Array
    sending: Array
    receiving: Array

    @classmethod
    def of(cls, memberships: Array, propensities: Array | None) -> Placements:
        nodes, blocks = np.nonzero(memberships)
        starts = np.searchsorted(nodes, np.arange(len(memberships) + 1))
        theta = np.ones((1, len(nodes))) if propensities is None else propensities[:, nodes, blocks]
        sending, receiving = np.array(theta[0]), np.array(theta[-1])
        return cls(starts, np.array(blocks), memberships[nodes, blocks], sending, receiving)

    @classmethod
    def of_labels(cls, labels: Array, propensities: Array | None) -> Placements:
        """``propensities`` are [side, node]."""
        ones = np.ones(len(labels))
        sending, receiving = (ones, ones) if propensities is None else propensities[[0, -1]]
        return cls(np.arange(len(labels) + 1), labels.astype(np.int64), ones, sending, receiving)

    @classmethod
    def certain(cls, block: int, propensity: float) -> Placements:
        theta = np.array([propensity])
        return cls(np.arange(2), np.array([block]), np.ones(1), theta, theta)

    def weighted(self, propensities: Array, n_blocks: int) -> Array:
        """Return share times propensity, as a node-by-block matrix."""
        nodes = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        matrix = np.zeros((len(self.starts) - 1, n_blocks))
        matrix[nodes, self.blocks] = self.shares * propensities
        return matrix


@dataclass(frozen=True)
class BlockPredictive(PredictiveDistribution):
    sources: Placements
    targets: Placements
    family: Family
    block_matrix: Array
    directed: bool
    dyad_probabilities: Array | None = None

    def mean(self, rows: Array, columns: Array) -> Array:
        threshold = self.family.code == POISSON_THRESHOLD
        rates = np.array(self.block_matrix, order="C")
        means = _mean(self.sources, self.targets, *as_positions(rows, columns), rates, threshold)
        if self.family.kind == "binary":
            return np.minimum(means, np.nextafter(1, 0) if threshold else 1)
        return means

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        states = self.dyad_probabilities
        with np.errstate(divide="ignore"):
            log_states = np.zeros((0, 0, 2, 2)) if states is None else np.log(states)
        return _log_probability(
            self.sources,
            self.targets,
            *as_positions(rows, columns),
            np.array([sent, received], dtype=float),
            self.family.code,
            float(self.family.dispersion),
            np.array(self.block_matrix, order="C"),
            np.array(log_states, order="C"),
        )

    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        """Return the factors of the log probability's expectation over the blocks."""
        nodes, n_blocks = self.targets, len(self.block_matrix)
        if isinstance(self.family, NegativeBinomial) and (nodes.sending != 1).any():
            return None
        sending, receiving = (nodes.weighted(x, n_blocks) for x in (nodes.sending, nodes.receiving))
        if self.dyad_probabilities is not None:
            empty = np.log(np.maximum(self.dyad_probabilities[:, :, 0, 0], 1e-100))
            return sending @ empty, receiving
        _, log_zero = self.family.linear_form(self.block_matrix)
        if not self.directed:
            return sending @ log_zero, receiving
        left = np.hstack([sending @ log_zero, receiving @ log_zero.T])
        return left, np.hstack([receiving, sending])


@compiled
def _mean(
    sources: Placements,
    targets: Placements,
    rows: Array,
    columns: Array,
    rates: Array,
    threshold: bool,
) -> Array:
    means = np.zeros(len(rows))
    for p in range(len(rows)):
        for a in range(sources.starts[rows[p]], sources.starts[rows[p] + 1]):
            for b in range(targets.starts[columns[p]], targets.starts[columns[p] + 1]):
                rate = rates[sources.blocks[a], targets.blocks[b]]
                rate *= sources.sending[a] * targets.receiving[b]
                mean = -math.expm1(-rate) if threshold else rate
                means[p] += sources.shares[a] * targets.shares[b] * mean
    return means


@compiled
def _log_probability(
    sources: Placements,
    targets: Placements,
    rows: Array,
    columns: Array,
    arcs: Array,
    code: int,
    dispersion: float,
    rates: Array,
    log_states: Array,
) -> Array:
    result = np.empty(len(rows))
    for p in range(len(rows)):
        sent, received = arcs[0, p], arcs[1, p]
        has_sent, has_received = not math.isnan(sent), not math.isnan(received)
        highest, scaled_sum = -np.inf, 0.0  # a running log-sum-exp
        for a in range(sources.starts[rows[p]], sources.starts[rows[p] + 1]):
            for b in range(targets.starts[columns[p]], targets.starts[columns[p] + 1]):
                own, other, term = sources.blocks[a], targets.blocks[b], 0.0
                if len(log_states) and has_sent and has_received:
                    term = log_states[own, other, int(sent), int(received)]
                else:
                    if has_sent:
                        rate = rates[own, other] * sources.sending[a] * targets.receiving[b]
                        term += log_density(code, sent, rate, dispersion)
                    if has_received:
                        rate = rates[other, own] * sources.receiving[a] * targets.sending[b]
                        term += log_density(code, received, rate, dispersion)
                share = sources.shares[a] * targets.shares[b]
                if term > highest:
                    scaled_sum, highest = scaled_sum * math.exp(highest - term) + share, term
                elif term > -np.inf:
                    scaled_sum += share * math.exp(term - highest)
        result[p] = highest + np.log(scaled_sum)
    return result
