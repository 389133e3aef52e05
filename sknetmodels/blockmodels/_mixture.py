"""Ties as a mixture over both nodes' blocks, for any distribution of ties given the blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._utils import Array
from ..base import PredictiveDistribution
from ._predictive import Placements

_TERMS_PER_CHUNK = 1 << 18


@dataclass(frozen=True)
class MixturePredictive(PredictiveDistribution):
    """In ``given``, node i in block k stands at i × n_blocks + k."""

    given: PredictiveDistribution
    n_blocks: int
    sources: Placements
    targets: Placements
    factors: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, given: PredictiveDistribution, memberships: Array) -> MixturePredictive:
        nodes = Placements.of(memberships, None)
        return cls(given, memberships.shape[1], nodes, nodes)

    def sent_from(self, block: int) -> MixturePredictive:
        """Return the distribution of the ties that a new node of one block, at row 0, sends."""
        return replace(self, sources=Placements.certain(block, 1.0))

    def mean(self, rows: Array, columns: Array) -> Array:
        return self.average(lambda _, *ends: self.given.mean(*ends), rows, columns)

    def average(
        self, function: Callable[[Array, Array, Array], Array], rows: Array, columns: Array
    ) -> Array:
        """Average a function of the pairs' numbers and of their placed ends."""
        means = np.zeros(len(rows))
        for pairs, firsts, shares, ends in self._terms(rows, columns):
            means[pairs[firsts]] = np.add.reduceat(shares * function(pairs, *ends), firsts)
        return means

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        logs = np.zeros(len(rows))
        for pairs, firsts, shares, ends in self._terms(rows, columns):
            terms = np.log(shares) + self.given.log_probability(*ends, sent[pairs], received[pairs])
            logs[pairs[firsts]] = np.logaddexp.reduceat(terms, firsts)
        return logs

    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        return self.factors

    def _terms(
        self, rows: Array, columns: Array
    ) -> Iterator[tuple[Array, Array, Array, tuple[Array, Array]]]:
        """Yield each term's pair, where each pair's terms start, their shares, and their ends."""
        sources, targets = self.sources, self.targets
        widths = np.diff(targets.starts)[columns]
        counts = np.diff(sources.starts)[rows] * widths
        step = max(1, _TERMS_PER_CHUNK * len(rows) // max(counts.sum(), 1))
        for start in range(0, len(rows), step):
            sizes = counts[start : start + step]
            pairs, firsts = start + np.repeat(np.arange(len(sizes)), sizes), sizes.cumsum() - sizes
            own, other = np.divmod(np.arange(len(pairs)) - firsts[pairs - start], widths[pairs])
            own, other = own + sources.starts[rows[pairs]], other + targets.starts[columns[pairs]]
            ends = (
                rows[pairs] * self.n_blocks + sources.blocks[own],
                columns[pairs] * self.n_blocks + targets.blocks[other],
            )
            yield pairs, firsts, sources.shares[own] * targets.shares[other], ends
