"""The predictive distribution of an ensemble's binary ties.

A dyad of which anything was observed is predicted by its own fold, whose features, members and
learners never saw it. Any other is predicted by every fold, and their probabilities are averaged
and sharpened.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .._utils import Array, Sparse, as_adjacency, as_positions, lookup, one_blas_thread
from ..base import PredictiveDistribution
from ..network import Mask, Network
from ._combiner import MOST_LOG_ODDS, Combiner
from ._features import oriented
from ._inputs import Inputs
from ._neighbourhoods import observed_shares
from ._reciprocity import log_states
from ._sharpening import UNCHANGED, fit_sharpening
from ._training import near_pairs, unobserved_sample

_CHUNK, _MOST_DRAWN = 1 << 16, 25_000_000

# For some pairs' rows and columns, each version of their covariates.
Covariates = Callable[[Array, Array], Iterator[dict[str, Array]]]


class FoldedPredictive(PredictiveDistribution):
    inputs: Inputs

    def turns(self, rows: Array, columns: Array) -> Array:
        """Return the fold that predicts each pair, or -1 for all."""
        is_observed = self._observed_dyads.contains(rows, columns)
        return np.where(is_observed, self.inputs.folds.of_pairs(rows, columns).astype(int), -1)

    def empty_dyad_factors(self) -> tuple[Array, Array]:
        """Nothing factorises, so the sum over very many empty dyads is wholly that of a sample."""
        nothing = np.zeros((self.inputs.network.shape[0], 1))
        return nothing, nothing

    @cached_property
    def _observed_dyads(self) -> Mask:
        return self.inputs.network._mask.either_arc()


@dataclass(frozen=True, eq=False)
class BinaryPredictive(FoldedPredictive):
    inputs: Inputs
    combiner: Combiner
    fallback: Combiner | None  # without the features, if they are not everywhere `trusted`
    reciprocity: Array | None
    sharpening: tuple[float, float] = UNCHANGED

    def sharpened(self, rng: np.random.Generator) -> BinaryPredictive:
        rows, columns, weights = unobserved_sample(self.inputs.network, rng)
        absent, present, squares = self._moments(rows, columns, self._own_covariates, 1)[:, 0]
        return replace(
            self,
            sharpening=fit_sharpening(
                np.log(present / absent), squares, weights, self.combiner.belief
            ),
        )

    def mean(self, rows: Array, columns: Array) -> Array:
        return special.expit(self._given_reverse(rows, columns, self.log_odds(rows, columns)))

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        states = self._log_states(rows, columns)
        for ties in (sent, received):  # choose the state of the first axis, or sum over both
            states = np.where(
                np.isnan(ties), np.logaddexp(*states), np.where(ties == 1, states[1], states[0])
            )
        return states

    def candidates(self) -> Iterator[tuple[Array, Array, Array]]:
        return near_pairs(self.inputs.network)

    def draws(self, rng: np.random.Generator) -> Iterator[Sparse]:
        network = self.inputs.network
        dyads = network._possible.either_arc()
        if dyads.count() // 2 > _MOST_DRAWN:
            raise ValueError(
                f"A sample needs a prediction for each of {dyads.count() // 2:,} dyads, above the "
                f"limit of {_MOST_DRAWN:,}. Sample from a blockmodel."
            )
        parts = []
        for pairs in dyads.ties(directed=False):
            from_last = np.exp(self._log_states(*pairs)).reshape(4, -1)[:0:-1].cumsum(axis=0)
            parts.append((np.array(pairs, dtype=np.int32), from_last.astype(np.float32)))
        while True:
            arcs = []
            for ends, chances in parts:
                sent, received = np.divmod((rng.random(ends.shape[1]) < chances).sum(axis=0), 2)
                arcs += [ends[:, sent == 1], ends[::-1, received == 1]]
            rows, columns = np.hstack(arcs)
            yield as_adjacency(
                rows, columns, np.ones(len(rows)), len(network.nodes), network.directed
            )

    def log_odds(self, rows: Array, columns: Array) -> Array:
        """Return those of each arc, whatever its reverse."""
        return self.log_odds_under(rows, columns, self._own_covariates, 1)[0]

    def log_odds_under(
        self, rows: Array, columns: Array, covariates: Covariates, n_versions: int
    ) -> Array:
        absent, present, _ = self._moments(rows, columns, covariates, n_versions)
        log_odds, (level, slope) = np.log(present / absent), self.sharpening
        log_odds = np.where(self.turns(rows, columns) < 0, level + slope * log_odds, log_odds)
        return np.clip(log_odds, -MOST_LOG_ODDS, MOST_LOG_ODDS)

    def _own_covariates(self, rows: Array, columns: Array) -> Iterator[dict[str, Array]]:
        yield self.inputs.of_covariates(rows, columns)

    def _moments(
        self, rows: Array, columns: Array, covariates: Covariates, n_versions: int
    ) -> Array:
        """Return [1 - p, p or p²; version; pair], as means over the folds that predict the pair."""
        inputs, (rows, columns) = self.inputs, as_positions(rows, columns)
        turns, sums = self.turns(rows, columns), np.zeros((3, n_versions, len(rows)))
        by_source = np.argsort(oriented(inputs.network, rows, columns)[0], kind="stable")
        for fold in range(inputs.folds.size):
            asked = by_source[np.isin(turns[by_source], (fold, -1))]
            for start in range(0, len(asked), _CHUNK):
                at = asked[start : start + _CHUNK]
                for version, own in enumerate(
                    self._in_fold(fold, rows[at], columns[at], covariates)
                ):
                    sums[:, version, at] += [*own, own[1] ** 2]
        return sums / np.where(turns < 0, inputs.folds.size, 1)

    def _in_fold(
        self, fold: int, rows: Array, columns: Array, covariates: Covariates
    ) -> list[Array]:
        found = []
        with one_blas_thread():
            of_ties = self.inputs.of_ties(fold, rows, columns)
            for own in covariates(rows, columns):
                values = np.array([*(of_ties | own).values()], dtype=float).T
                found.append(self._chances(fold, values, rows, columns))
        return found

    def _chances(self, fold: int, values: Array, rows: Array, columns: Array) -> Array:
        """Return those of no tie and of a tie."""
        log_odds, trust = (
            self.combiner.log_odds(fold, values),
            self._trust[0, rows] * self._trust[-1, columns],
        )
        chances = special.expit([-log_odds, log_odds])
        if self.fallback is None or trust.min() == 1:
            return chances
        plain = self.fallback.log_odds(
            fold, self.inputs.without_features(fold, values, rows, columns)
        )
        return trust * chances + (1 - trust) * special.expit([-plain, plain])

    @cached_property
    def _trust(self) -> Array:
        return trusted(self.inputs.network)

    def _is_half_seen(self, rows: Array, columns: Array) -> Array:
        mask = self.inputs.network._mask
        return ~mask.contains(rows, columns) & mask.contains(columns, rows)

    def _given_reverse(self, rows: Array, columns: Array, log_odds: Array) -> Array:
        """An unobserved arc is predicted given its reverse, where the fit observed that."""
        if self.reciprocity is None or not (at := self._is_half_seen(rows, columns)).any():
            return log_odds
        reverse, log_odds = (columns[at], rows[at]), log_odds.copy()
        states = log_states(log_odds[at], self.log_odds(*reverse), self.reciprocity)
        odds = np.where(
            lookup(self.inputs.network.adjacency, *reverse) > 0, *(states[1] - states[0])[::-1]
        )
        log_odds[at] = np.clip(odds, -MOST_LOG_ODDS, MOST_LOG_ODDS)
        return log_odds

    def _log_states(self, rows: Array, columns: Array) -> Array:
        """Return [sent, received, dyad]. In an undirected network nothing is received."""
        if self.reciprocity is None:
            return _log_margins(self.log_odds(rows, columns))[:, None] + np.array([[0], [-np.inf]])
        senders, receivers = np.r_[rows, columns], np.r_[columns, rows]
        margins = self._given_reverse(senders, receivers, self.log_odds(senders, receivers))
        forth, back = margins.reshape(2, -1)
        is_half_seen = self._is_half_seen(senders, receivers).reshape(2, -1).any(axis=0)
        apart = _log_margins(forth)[:, None] + _log_margins(back)
        return np.where(is_half_seen, apart, log_states(forth, back, self.reciprocity))


def trusted(network: Network) -> Array:
    """Return [side, node]: how far its features count, which is wholly from half the usual share.

    They say little of a node that was barely observed, and few training pairs are of such nodes.
    """
    shares = observed_shares(network)
    usual = (shares**2).sum(axis=1, keepdims=True) / shares.sum(axis=1, keepdims=True)
    return np.minimum(2 * shares / usual, 1)


def _log_margins(log_odds: Array) -> Array:
    return special.log_expit([-log_odds, log_odds])
