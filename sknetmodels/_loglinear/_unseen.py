"""Predictions for nodes that were never observed as senders, or never as receivers.

The data say nothing of such a node's fixed effect, which is reported as zero. But where degrees are
skewed, an effect of zero gives far fewer ties than the mean. So in those of its ties it takes the
effects of the other nodes of its block in turn, as a new node would.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._utils import Array
from ..base import AveragedPredictive, PredictiveDistribution
from ._layout import Ends
from ._predictive import EffectsPredictive, Nodes

_FEWEST_TURNS, _MOST_TURNS, _MOST_EVALUATIONS = 8, 200, 2e7


@dataclass(frozen=True)
class StoodIn(PredictiveDistribution):
    plain: EffectsPredictive
    turns: Sequence[EffectsPredictive]  # each with other stand-ins
    unseen: Array  # [as sender or as receiver, node]

    def mean(self, rows: Array, columns: Array) -> Array:
        means, at = self.plain.mean(rows, columns), self._lacks(rows, columns)
        if at.any():
            means[at] = AveragedPredictive(self.turns).mean(rows[at], columns[at])
        return means

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        logs = self.plain.log_probability(rows, columns, sent, received)
        at = self._lacks(rows, columns) & ~np.isnan(sent)
        at |= self._lacks(columns, rows) & ~np.isnan(received)
        if at.any():
            dyads = (part[at] for part in (rows, columns, sent, received))
            logs[at] = AveragedPredictive(self.turns).log_probability(*dyads)
        return logs

    def empty_dyad_factors(self) -> tuple[Array, Array] | None:
        return self.plain.empty_dyad_factors()

    def classes(self) -> Array | None:
        if (labels := self.plain.classes()) is None:
            return None
        return np.where(self.unseen.any(axis=0), -1 - np.arange(len(labels)), labels)

    def one_turn(self, rng: np.random.Generator) -> EffectsPredictive:
        return self.turns[int(rng.integers(len(self.turns)))]

    def _lacks(self, senders: Array, receivers: Array) -> Array:
        return self.unseen[0, senders] | self.unseen[1, receivers]


def with_stand_ins(
    plain: EffectsPredictive, unseen: Array, eligible: Array | bool = True
) -> EffectsPredictive | StoodIn:
    """Let the ``eligible`` nodes stand in for the ``unseen``, [as sender or as receiver, node]."""
    if not unseen.any():
        return plain
    (effects, blocks), drift, _ = plain.senders
    n_pairs = unseen.sum() * len(blocks)
    n_turns = int(np.clip(_MOST_EVALUATIONS // n_pairs, _FEWEST_TURNS, _MOST_TURNS))
    donors = np.tile(np.arange(len(blocks)), (n_turns, 3, 1))  # [turn, role, node]
    # A node has the same quantile in each role, and so one donor's effects in all of them.
    rng, lacking = np.random.default_rng(0), np.flatnonzero(unseen.any(axis=0))
    quantiles = (
        rng.permuted(np.tile(np.arange(n_turns), (len(lacking), 1)), axis=1).T + 0.5
    ) / n_turns
    by_role = np.vstack([unseen, unseen.any(axis=0)])
    for block in np.unique(blocks[lacking]):
        in_block = eligible & (blocks == block)
        complete = in_block & ~by_role[2]
        for role in plain.layout.roles:
            pool = np.flatnonzero(complete if complete.any() else in_block & ~by_role[role])
            pool = pool[np.argsort(effects[:, pool].sum(axis=0), kind="stable")]
            at = (blocks[lacking] == block) & by_role[role, lacking]
            if len(pool):
                donors[:, role, lacking[at]] = pool[(quantiles[:, at] * len(pool)).astype(int)]

    def turn(chosen: Array) -> EffectsPredictive:
        def borrowed(values: Array) -> Ends:
            return Ends(np.take_along_axis(values, chosen, axis=1), blocks)

        nodes = Nodes(borrowed(effects), drift and borrowed(drift.effects))
        return replace(plain, senders=nodes, receivers=nodes)

    return StoodIn(plain, list(map(turn, donors)), unseen)
