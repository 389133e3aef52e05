"""The stack of valued ties: a mixture of the members' distributions (Yao et al. 2018)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from .._utils import Array, Sparse, entries, from_entries
from ..base import AveragedPredictive, PredictiveDistribution, unwrap
from ._inputs import Inputs
from ._members import member_distribution
from ._predictive import FoldedPredictive

_PSEUDO_DYADS, _MOST_STEPS, _TOLERANCE = 1.0, 2000, 1e-6


def fit_weights(logs: Array, weights: Array) -> Array:
    """Return by EM the shares under which [dyad, member] log probabilities are likeliest.

    Each member is given one dyad more, so that none that would have caught an outlier is lost.
    """
    is_possible = np.isfinite(logs).any(axis=1)
    chances, weights = special.softmax(logs[is_possible], axis=1), weights[is_possible]
    shares = np.full(logs.shape[1], 1 / logs.shape[1])
    for _ in range(_MOST_STEPS):
        counts = shares * (weights / (chances @ shares) @ chances) + _PSEUDO_DYADS
        last, shares = shares, counts / counts.sum()
        if abs(shares - last).max() < _TOLERANCE:
            break
    return shares


@dataclass(frozen=True, eq=False)
class MixedPredictive(FoldedPredictive):
    inputs: Inputs
    shares: Array

    def mean(self, rows: Array, columns: Array) -> Array:
        return self._by_turn("mean", rows, columns)

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        return self._by_turn("log_probability", rows, columns, sent, received)

    def draws(self, rng: np.random.Generator) -> Iterator[Sparse]:
        """Each dyad takes its ties from the draw of one member, in one fold."""
        size = self.inputs.network.shape[0]
        models = [unwrap(x)[0] for own in self.inputs.members for x in own.values()]
        streams = [(model, model.draw_ties(rng)) for model in models]
        while True:
            drawn = [entries(model._as_adjacency(next(ties))) for model, ties in streams]
            rows, columns, values = map(np.concatenate, zip(*drawn, strict=True))
            sources = np.repeat(np.arange(len(drawn)), [len(x[0]) for x in drawn])
            cells = np.minimum(rows, columns).astype(np.int64) * size + np.maximum(rows, columns)
            dyads, places = np.unique(cells, return_inverse=True)
            turns = self.turns(*np.divmod(dyads, size))
            turns = np.where(
                turns < 0, rng.integers(self.inputs.folds.size, size=len(dyads)), turns
            )
            chosen = turns * len(self.shares) + rng.choice(
                len(self.shares), len(dyads), p=self.shares
            )
            kept = chosen[places] == sources
            yield from_entries(rows[kept], columns[kept], values[kept], (size, size))

    @cached_property
    def _of_turns(self) -> list[PredictiveDistribution]:
        of_folds = [
            AveragedPredictive([member_distribution(x) for x in own.values()], self.shares)
            for own in self.inputs.members
        ]
        return [*of_folds, AveragedPredictive(of_folds)]

    def _by_turn(self, method: str, rows: Array, columns: Array, *ties: Any) -> Array:
        turns, found = self.turns(rows, columns), np.zeros(len(rows))
        for turn in np.unique(turns):
            at = turns == turn
            found[at] = getattr(self._of_turns[turn], method)(
                *(x[at] for x in (rows, columns, *ties))
            )
        return found
