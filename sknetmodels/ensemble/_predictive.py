"""The predictive distribution of an ensemble's binary ties.

A dyad of which anything was observed is predicted by its own fold, whose features, members and
learners never saw it. Any other is predicted by every fold, and their probabilities are averaged.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._utils import Array, Sparse, as_adjacency, as_positions, lookup, one_blas_thread
from ..base import PredictiveDistribution
from ..network import Mask
from ._combiner import MOST_LOG_ODDS, Combiner
from ._features import oriented
from ._inputs import Inputs
from ._neighbourhoods import observed_shares
from ._reciprocity import log_states
from ._training import near_pairs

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
    reciprocity: Array | None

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
        parts = [
            (
                *x,
                np.exp(self._log_states(*x))
                .reshape(4, -1)[:0:-1]
                .cumsum(axis=0)
                .astype(np.float32),
            )
            for x in dyads.ties(directed=False)
        ]
        while True:
            arcs = []
            for rows, columns, chances in parts:
                states = (rng.random(len(rows)) < chances).sum(axis=0)
                arcs += [
                    np.array([rows, columns])[:, states >= 2],
                    np.array([columns, rows])[:, states % 2 == 1],
                ]
            senders, receivers = np.hstack(arcs)
            yield as_adjacency(
                senders, receivers, np.ones(len(senders)), network.shape[0], network.directed
            )

    def log_odds(self, rows: Array, columns: Array) -> Array:
        """Return those of each arc, whatever its reverse."""
        return self.log_odds_under(
            rows, columns, lambda *ends: iter([self.inputs.of_covariates(*ends)]), 1
        )[0]

    def log_odds_under(
        self, rows: Array, columns: Array, covariates: Covariates, n_versions: int
    ) -> Array:
        inputs, combiner = self.inputs, self.combiner
        rows, columns = as_positions(rows, columns)
        turns, sums = self.turns(rows, columns), np.zeros((2, n_versions, len(rows)))
        by_source = np.argsort(oriented(inputs.network, rows, columns)[0], kind="stable")
        with one_blas_thread():
            for fold in range(inputs.folds.size):
                asked = by_source[np.isin(turns[by_source], (fold, -1))]
                for at in np.split(asked, range(_CHUNK, len(asked), _CHUNK)) if len(asked) else ():
                    ends = rows[at], columns[at]
                    of_ties = inputs.of_ties(fold, *ends)
                    for version, own in enumerate(covariates(*ends)):
                        values = (
                            np.array([*(of_ties | own).values()], dtype=float)
                            .reshape(-1, len(at))
                            .T
                        )
                        found = combiner.log_odds(fold, values)
                        sums[:, version, at] += self._tempered(
                            found, values[:, : combiner.n_members], *ends
                        )
        return np.log(sums[1] / sums[0])

    def _tempered(self, log_odds: Array, of_members: Array, rows: Array, columns: Array) -> Array:
        """Return the chances of no tie and of a tie.

        Features say little of a node that was barely observed, and few training pairs are such.
        There the members take over, or else the ends' rates of ties.
        """
        trust, log_rates, level = self._of_nodes
        shares = trust[0, rows] * trust[-1, columns]
        chances = special.expit([-log_odds, log_odds])
        if shares.min() == 1:
            return chances
        by_rates = level + log_rates[0, rows] + log_rates[-1, columns]
        plain = of_members if of_members.size else by_rates[:, None]
        return shares * chances + (1 - shares) * special.expit([-plain, plain]).mean(axis=2)

    @cached_property
    def _of_nodes(self) -> tuple[Array, Array, float]:
        """Return [side, node] of the trust in its features and its log relative rate; the log odds."""
        network = self.inputs.network
        shares, ones = observed_shares(network), np.ones(network.shape[0])
        typical = (shares**2).sum(axis=1, keepdims=True) / shares.sum(axis=1, keepdims=True)
        density = (network.n_ties + 0.5) / (network.n_observed + 1)
        sides = (network.adjacency, network._mask), (network.adjacency.T, network._mask.transpose())
        rates = [(ties @ ones + 1) / (density * (mask @ ones) + 1) for ties, mask in sides]
        return np.minimum(2 * shares / typical, 1), np.log(rates), special.logit(density)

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


def _log_margins(log_odds: Array) -> Array:
    return special.log_expit([-log_odds, log_odds])
