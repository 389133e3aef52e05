"""The search for a good partition, from which EM starts.

Moves and merges follow a quick profile score. The partitions that they reach are compared by the
model's own likelihood. A model without such a score cannot afford its thousands of merges, and
uses `LocalSearch`.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._utils import Array
from ...families import NORMAL
from . import _moves, _spectral
from ._annealing import cooling
from ._em import VariationalEM
from ._likelihood import StatisticLikelihood
from ._pooling import learn_priors
from ._solver import Fit, Settings
from ._starts import Starts

_SPARE_BLOCKS = 16  # how many more than needed a merging search starts from, at least
_KEPT_SHARE = 0.7  # of the blocks, in one step of merges
# An annealing's first temperature, its sweeps down to the last, and its sweeps at zero.
_Schedule = tuple[float, int, int]
_FULL, _BRIEF, _COLD = (2.5, 40, 6), (2.0, 9, 2), (0.0, 0, 6)
_LAST_TEMPERATURE = 0.35
_SMALL_NETWORK = 1000  # below so many nodes, slower cooling costs next to nothing
_MAX_ROUNDS = 30
# The search is cut short for blocks of this mean size, whose best split gains under this share of
# what the cheapest merge loses.
_PLAIN_SIZE, _PLAIN_MARGIN = 50, 0.5
# Rounds of splits and merges that may fail in a row: the most while ties times blocks are few.
_PATIENCE_RANGE, _PATIENCE_BUDGET = (2, 8), 200_000


class _Partition(NamedTuple):
    labels: Array  # from 0, with no block empty
    icl: float
    fit: Fit


class StatisticSolver(VariationalEM):
    likelihood: StatisticLikelihood
    likeness: StatisticSolver | None = None

    def learnt_settings(self, memberships: Array) -> Settings:
        kind = self.likelihood.maximize(memberships, None).family.kind
        if kind == "real":  # their pooling follows from their variance already
            return self.settings
        return learn_priors(self.settings, memberships, kind == "binary")

    def refit(self, fit: Fit) -> Fit:
        return self.finish(self.maximize(fit.memberships, fit.parameters, fit.modes))

    def for_search(self) -> StatisticSolver:
        return self.likeness or self

    def adopt(self, fit: Fit) -> Fit:
        return self.refit(fit) if self.likeness else fit

    def search(self, counts: Array | None, rng: np.random.Generator) -> Fit:
        search = PartitionSearch(self, rng)
        if counts is None:
            return self.finish(search.with_best_count().fit)
        best = search.with_counts(counts)
        fits = [self.finish(best.fit)]
        # Where a node's ties say little of its block, no hard partition pays for its labels: the
        # best one is lopsided. Soft memberships may still find the blocks.
        if not search.pays_for_labels(best):
            start = self.settings.softened(search.spectral(counts), counts.sum(), 0.3)
            fits.append(self.finish(self.maximize(start, None)))
        return max(fits, key=attrgetter("bound"))


class PartitionSearch:
    """One seeded search. Its *counts* are the numbers of blocks in each mode."""

    def __init__(self, em: StatisticSolver, rng: np.random.Generator) -> None:
        self._em, self._known, self._rng = em, em.settings.known, rng
        self._movable = np.flatnonzero(self._known.free)
        self._n_nodes = em.likelihood.n_nodes
        one_block = em.likelihood.maximize(np.ones((self._n_nodes, 1)), None)
        if one_block.family.has_dispersion:  # which may take several steps to fit
            one_block = self._judge(self._known.node_modes).fit.parameters
        self._objective = em.likelihood.objective(one_block)
        self._starts = Starts(
            lambda size: _spectral.embed(self._objective, size, rng),
            self._objective.degree_corrected,
            self._known,
            rng,
        )

    def with_counts(self, counts: Array) -> _Partition:
        """Return a partition into so many blocks.

        A direct start does best where structure is faint, and one merged from many blocks where
        there is more structure than the blocks can hold.
        """
        settled = self._anneal(self.spectral(counts), *_COLD)
        if self._is_plain(settled):
            return self._judge(settled)
        direct = self._settle(self._judge(settled))
        return self._improve(_better(direct, self._judge(self._merged(counts))))

    def pays_for_labels(self, partition: _Partition) -> bool:
        return partition.icl < self._judge(self._known.coarsest()).icl

    def spectral(self, counts: Array) -> Array:
        return self._starts.spectral(self._known.block_modes(counts))

    def _merged(self, counts: Array) -> Array:
        n_spare = np.maximum(counts, _SPARE_BLOCKS // len(counts))
        finer = self.spectral(np.minimum(counts + n_spare, self._known.most_blocks))
        with self._sizes_ignored(True):
            coarse = self._coarsen(self._anneal(finer, *_BRIEF), counts, _BRIEF)
        return self._anneal(coarse, *_COLD)

    def _is_plain(self, labels: Array) -> bool:
        """Tell whether no split of a block comes near to paying for the cheapest merge."""
        n_blocks = _count(labels)
        # Without degree correction, uneven degrees give optima that no split or merge reveals.
        if self._n_nodes < _PLAIN_SIZE * n_blocks or not self._objective.degree_corrected:
            return False
        least_loss = -_moves.merge_gains(self._objective, labels, n_blocks).max()
        halves = self._halve(labels, n_dimensions=self._counts(labels).min() + 5)
        if least_loss <= 0 or _count(halves) < 2 * n_blocks:
            return False
        # With the sizes counted, a split would be charged for the labels that it has got right.
        by_ties = self._objective._replace(size_weight=0.0)
        losses = -_moves.merge_gains(by_ties, self._anneal(halves, *_COLD), 2 * n_blocks)
        return bool(np.diag(losses, n_blocks).max() < _PLAIN_MARGIN * least_loss)

    def with_best_count(self) -> _Partition:
        """Return the partition of least ICL that rounds of splits, then merges, reach."""
        known = self._known
        fewest, most = known.fewest_blocks, known.most_blocks
        if self._objective.code == NORMAL:  # blocks of one node would fit such ties exactly
            most = np.clip(known.per_mode(known.node_modes) // 2, fewest, most)
        finer = self._settle(self._judge(self.spectral(np.minimum(fewest + _SPARE_BLOCKS, most))))
        best, n_failures = self._best_by_merging(finer.labels, fewest, most), 0
        while n_failures < _PATIENCE_RANGE[0] and (most > fewest).any():
            self._tune_to(best)
            found = self._best_by_merging(
                self._split(best.labels, n_failures, _BRIEF), fewest, most
            )
            n_failures = 0 if self._is_progress(found, best) else n_failures + 1
            best = _better(best, found)
        return self._improve(best)

    def _best_by_merging(self, labels: Array, fewest: Array, most: Array) -> _Partition:
        """Merge one pair at a time, in the mode where that is best, until the ICL has turned."""
        best = current = self._judge(self._coarsen(labels, most, _COLD))
        while ((counts := self._counts(current.labels)) > fewest).any():
            if fewest.sum() + 3 < counts.sum() <= _count(best.labels) - 3:
                break
            self._tune_to(current)
            steps = np.eye(len(counts), dtype=int)[counts > fewest]
            merged = (self._merge(current.labels, counts - step) for step in steps)
            current = reduce(_better, [self._judge(self._anneal(x, *_COLD)) for x in merged])
            best = _better(current, best)
        return best

    def _settle(self, best: _Partition) -> _Partition:
        """Anneal, and again if that changed the dispersion behind the scores."""
        for _ in range(3):
            self._tune_to(best)
            before = best.fit.parameters.family.dispersion
            best = _better(best, self._judge(self._anneal(best.labels, *_FULL)))
            if abs(np.log(best.fit.parameters.family.dispersion / before)) < 0.2:
                break
        self._tune_to(best)
        return best

    def _improve(self, best: _Partition) -> _Partition:
        """Split every block and merge back, for as long as that helps."""
        counts, n_failures = self._counts(best.labels), 0
        if counts.max() == 1:
            return best
        best = self._settle(best)
        size = len(self._objective.statistics.values) * counts.max()
        patience = np.clip(_PATIENCE_BUDGET // max(size, 1), *_PATIENCE_RANGE)
        for _ in range(_MAX_ROUNDS):
            # Every other round is cooler, and so keeps more of what has been found.
            schedule = (_BRIEF[0] * (self._rng.random() ** 2 if n_failures % 2 else 1), *_BRIEF[1:])
            with self._sizes_ignored(self._rng.random() < 0.5):
                finer = self._split(best.labels, n_failures, schedule)
                coarse = self._coarsen(finer, counts, schedule)
            found = self._judge(self._anneal(coarse, *_COLD))
            n_failures = 0 if self._is_progress(found, best) else n_failures + 1
            best = _better(best, found)
            if n_failures == patience:
                break
        return best

    def _split(self, labels: Array, n_failures: int, schedule: _Schedule) -> Array:
        """Cut every block in two, or in four if they are few and halves have failed."""
        twice = n_failures % 3 == 1 and _count(labels) < _SPARE_BLOCKS
        for _ in range(1 + twice):
            labels = self._anneal(
                self._halve(labels, 2 * self._counts(labels).min() + 1), *schedule
            )
        return labels

    def _halve(self, labels: Array, n_dimensions: int) -> Array:
        n_blocks, finer = _count(labels), labels.copy()
        for block in range(_count(labels)):
            leaving = self._starts.leaving(labels, block, n_dimensions)
            finer[leaving] = n_blocks
            n_blocks += bool(leaving.any())
        return finer

    def _coarsen(self, labels: Array, most: Array, schedule: _Schedule) -> Array:
        """Merge down to so many blocks in steps, letting nodes move after each."""
        while ((counts := self._counts(labels)) > most).any():
            n_left = np.minimum(np.maximum(most, (counts * _KEPT_SHARE).astype(int)), counts)
            labels = self._anneal(self._merge(labels, n_left), *schedule)
        return labels

    def _counts(self, labels: Array) -> Array:
        return self._known.per_mode(self._known.modes_of(labels, _count(labels)))

    def _merge(self, labels: Array, n_left: Array) -> Array:
        n_named = len(self._known.names)
        destination = _moves.merge(self._objective, labels, _count(labels), n_left, n_named)
        return np.unique(destination, return_inverse=True)[1][labels]

    def _anneal(self, labels: Array, hottest: float, n_warm: int, n_cold: int) -> Array:
        hottest = max(hottest * self._objective.temperature_unit, 0.1)
        n_warm *= int(np.clip(_SMALL_NETWORK // self._n_nodes, 1, 3))
        temperatures, labels = cooling(hottest, _LAST_TEMPERATURE, n_warm, n_cold), labels.copy()
        n_blocks = _count(labels)
        _moves.anneal(self._objective, labels, n_blocks, self._movable, temperatures, self._rng)
        return labels

    def _judge(self, labels: Array) -> _Partition:
        fit = self._em.fit_partition(labels, _count(labels), rough=True)
        return _Partition(labels, self._em.icl_of_partition(fit), fit)

    def _tune_to(self, partition: _Partition) -> None:
        self._objective = self._em.likelihood.objective(partition.fit.parameters)

    @contextmanager
    def _sizes_ignored(self, ignored: bool) -> Iterator[None]:
        """The term in the sizes draws doubtful nodes to the largest block, which can be a trap."""
        objective = self._objective
        self._objective = objective._replace(size_weight=0.0 if ignored else 1.0)
        yield
        self._objective = objective

    def _is_progress(self, found: _Partition, best: _Partition) -> bool:
        return found.icl < best.icl - 2e-3 * self._n_nodes


def _better(first: _Partition, second: _Partition) -> _Partition:
    return first if first.icl <= second.icl else second


def _count(labels: Array) -> int:
    return int(labels.max()) + 1
