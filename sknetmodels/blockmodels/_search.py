"""The search for a good partition, from which EM starts."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..network._arrays import Array
from . import _moves, _spectral
from ._em import VariationalEM

_PATIENCE = 2  # failed rounds of splits and merges, before a search stops
_MAX_ROUNDS = 10
_SPARE_BLOCKS = 16  # how many more than needed a merging search starts from, at least
_KEPT_SHARE = 0.7  # of the blocks, in one step of merges
_FULL, _BRIEF = (2.5, 60), (2.0, 15)  # the first temperature of an annealing, and its sweeps


class PartitionSearch:
    """One seeded search. Its partitions number their blocks from 0, and leave none empty."""

    def __init__(self, em: VariationalEM, rng: np.random.Generator) -> None:
        self._em, self._known, self._rng = em, em.known, rng
        self._movable = np.flatnonzero(em.known.free)
        self._n_nodes = em.emission.n_nodes
        self._retune(np.zeros(self._n_nodes, dtype=np.int64))
        self._embedding, self._n_dimensions = np.zeros((self._n_nodes, 0)), 0

    def with_count(self, n_blocks: int) -> Array:
        """Return a partition into ``n_blocks``.

        A direct start does best where structure is faint, and one merged from many blocks where
        there is more structure than the blocks can hold.
        """
        direct = self._start(n_blocks)
        self._settle(direct)
        finer = self._start(min(n_blocks + max(n_blocks, _SPARE_BLOCKS), self._known.most_blocks))
        self._anneal(finer, *_BRIEF)
        labels = max(direct, self._coarsen(finer, n_blocks), key=self._quench)
        return self._improve(labels)

    def with_best_count(self) -> Array:
        """Return the partition of least ICL that rounds of splits, then merges, reach."""
        fewest = max(len(self._known.names), 1)
        # With blocks of one node on average, normal ties would be fitted exactly.
        most = max(fewest, min(self._known.most_blocks, self._n_nodes // 2))
        finer = self._start(min(fewest + _SPARE_BLOCKS, most))
        self._anneal(finer, *_FULL)
        best, least = self._best_by_merging(finer, fewest, most)
        n_failures = 0
        while n_failures < _PATIENCE and most > fewest:
            self._retune(best)
            finer = self._split(best)
            if n_failures:  # some structure only shows with several more blocks
                finer = self._split(finer)
            labels, icl = self._best_by_merging(finer, fewest, most)
            n_failures = 0 if icl < least - 1 else n_failures + 1
            if icl < least:
                best, least = labels, icl
        self._retune(best)
        polished = self._improve(best)
        return polished if self._icl(polished) < least else best

    def _best_by_merging(self, labels: Array, fewest: int, most: int) -> tuple[Array, float]:
        if _count(labels) > most:
            labels = self._merge(labels, most)
        best, least, n_worse = labels, self._icl(labels), 0
        while _count(labels) > fewest and (n_worse < 3 or _count(labels) <= fewest + 3):
            self._retune(labels)
            labels = self._merge(labels, _count(labels) - 1)
            self._anneal(labels, 0.1, 4)
            icl = self._icl(labels)
            best, least, n_worse = (labels, icl, 0) if icl <= least else (best, least, n_worse + 1)
        return best, least

    def _settle(self, labels: Array) -> None:
        """Anneal in place, and again if that changed the dispersion behind the scores."""
        for attempt in range(3):
            dispersion = self._objective.dispersion
            self._retune(labels)
            if attempt > 0 and abs(np.log(self._objective.dispersion / dispersion)) < 0.2:
                return
            trial = labels.copy()
            if self._anneal(trial, *_FULL) > self._quench(labels):
                labels[:] = trial

    def _improve(self, best: Array) -> Array:
        """Split every block and merge back, for as long as that helps."""
        n_blocks, n_failures = _count(best), 0
        if n_blocks == 1:
            return best
        best = best.copy()
        self._settle(best)
        highest = self._quench(best)
        for _ in range(_MAX_ROUNDS):
            finer = self._split(best)
            if n_failures and n_blocks < _SPARE_BLOCKS:
                finer = self._split(finer)
            labels = self._coarsen(finer, n_blocks)
            score = self._quench(labels)
            n_failures = 0 if score > highest + 1e-3 * self._n_nodes else n_failures + 1
            if score > highest:
                best, highest = labels, score
            if n_failures == _PATIENCE:
                break
        return best

    def _coarsen(self, labels: Array, n_blocks: int) -> Array:
        """Merge down to ``n_blocks`` in steps, letting nodes move after each."""
        while _count(labels) > n_blocks:
            labels = self._merge(labels, max(n_blocks, int(_count(labels) * _KEPT_SHARE)))
            self._anneal(labels, *_BRIEF)
        return labels

    def _quench(self, labels: Array) -> float:
        """Make in place the moves that help, and return the score."""
        return self._anneal(labels, 0.1, 0)

    def _start(self, n_blocks: int) -> Array:
        if n_blocks == 1:
            return np.zeros(self._n_nodes, dtype=np.int64)
        labels = _spectral.cluster(self._objective, self._embed(n_blocks), n_blocks, self._rng)
        fixed = ~self._known.free
        if fixed.any():
            overlap = np.zeros((n_blocks, n_blocks))
            np.add.at(overlap, (labels[fixed], self._known.labels[fixed]), 1)
            renamed = linear_sum_assignment(overlap, maximize=True)[1]
            labels = np.where(fixed, self._known.labels, renamed[labels])
        for block in np.setdiff1d(np.arange(n_blocks), labels):
            spare = self._known.free & (np.bincount(labels)[labels] > 1)
            labels[self._rng.choice(np.flatnonzero(spare))] = block
        return labels

    def _split(self, labels: Array) -> Array:
        """Cut every block in two; its known nodes stay."""
        n_blocks, finer = _count(labels), labels.copy()
        embedding = self._embed(n_blocks)
        for block in range(_count(labels)):
            members = np.flatnonzero(labels == block)
            free = self._known.free[members]
            leaving = _spectral.bisect(self._objective, embedding[members], self._rng)
            if 2 * leaving[~free].sum() > (~free).sum():
                leaving = ~leaving
            leaving &= free
            if leaving.any() and not leaving.all():
                finer[members[leaving]] = n_blocks
                n_blocks += 1
        self._anneal(finer, *_BRIEF)
        return finer

    def _merge(self, labels: Array, n_left: int) -> Array:
        n_named = len(self._known.names)
        destination = _moves.merge(self._objective, labels, _count(labels), n_left, n_named)
        return np.unique(destination, return_inverse=True)[1][labels]

    def _anneal(self, labels: Array, hottest: float, n_sweeps: int) -> float:
        """Cool ``labels`` in place, and return their score."""
        cooling = np.geomspace(hottest * self._objective.heat, 0.1, n_sweeps)
        temperatures = np.r_[cooling, np.zeros(4)]
        n_blocks = _count(labels)
        return _moves.anneal(
            self._objective, labels, n_blocks, self._movable, temperatures, self._rng
        )

    def _embed(self, n_blocks: int) -> Array:
        wanted = 2 * n_blocks + 1
        if self._n_dimensions < wanted:
            self._embedding = _spectral.embed(self._objective, wanted, self._rng)
            self._n_dimensions = wanted
        return self._embedding[:, :wanted]

    def _retune(self, labels: Array) -> None:
        fit = self._em.fit_partition(labels, _count(labels), rough=True)
        self._objective = self._em.emission.objective(fit.parameters)

    def _icl(self, labels: Array) -> float:
        return self._em.icl(self._em.fit_partition(labels, _count(labels), rough=True))


def _count(labels: Array) -> int:
    return int(labels.max()) + 1
