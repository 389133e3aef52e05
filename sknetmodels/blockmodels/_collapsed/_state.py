"""A hierarchy of partitions with its sufficient statistics.

The *items* of level 0 are the nodes, and those of each later level are the blocks of the one below.
A flat model has one level. In a nested one, the last level has one block for each mode, and each
level's cells are shared out uniformly among the cells below them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array, internal, uncounted
from ...families import Poisson
from .._partition import Objective, SufficientStatistics, block_sums
from ._counting import log_factorial, log_multisets
from ._scores import HISTOGRAM, NO_DEGREES, ROUGH, Score, cell_score, count_score, degree_score

MOST_BLOCKS = 2000
_SPARE_BLOCKS = 32  # beyond twice as many as a state starts with
SIZE, LOOPS, LOOP_EXPOSURE = range(3)  # of what is moving


class Target(NamedTuple):
    """The data, and the posterior over their partitions."""

    statistics: SufficientStatistics
    score: Score
    scales: Array  # [side, node]: a pair's exposure is the product of its ends'
    free: Array
    totals: Array  # [node, side, DEGREE to CONCENTRATION]
    degree_classes: Array
    table: Array  # of `log_partitions`
    screened_from: int = 16  # so many blocks, and more for a node with many ties

    @classmethod
    def of(cls, statistics: SufficientStatistics, score: Score, free: Array) -> Target:
        """Return a target without terms for the degrees."""
        shape = statistics.n_nodes, len(statistics.exposure)
        of_degrees = np.zeros((*shape, 3)), np.zeros(shape[0], dtype=np.int64), np.zeros((1, 1))
        return cls(statistics, score, np.ones(shape[::-1]), free, *of_degrees)

    def with_totals(self) -> Target:
        """Fill in what ROUGH needs, where the score has no terms for the degrees."""
        if self.score.degrees != NO_DEGREES:
            return self
        ones = np.ones((len(self.free), 1))
        degrees = [self.statistics.multiply(side, ones)[:, 0] for side in range(len(self.scales))]
        return self._replace(totals=np.array([degrees, self.scales, self.scales]).T.copy())

    def cell_sums(self, labels: Array, n_blocks: int) -> tuple[Array, Array, Array]:
        """Return each cell's ties and exposure, with an undirected tie once; and the reach."""
        n_sides = len(self.scales)
        objective = Objective.of(self.statistics, Poisson(), self.scales)
        cells, reach = block_sums(objective, labels, n_blocks)
        cells = cells[[0, n_sides]] / (1 + np.eye(n_blocks) * (n_sides == 1))
        return cells[0], np.maximum(cells[1], 0), reach[n_sides:]


class State(NamedTuple):
    """Most arrays begin with the level, and have room for more blocks than are in use."""

    target: Target
    labels: Array  # [level, item]
    sizes: Array
    modes: Array
    order: Array  # the blocks in use, and then the others
    n_blocks: Array
    counts: Array  # [0, mode] of nodes, and [level + 1, mode] of blocks
    cells: Array
    # Of level 0 alone.
    exposures: Array
    reach: Array  # [side, group, block]: the exposure that the mask's table gives
    totals: Array
    histograms: Array  # [block, degree class]
    # Of what is moving.
    moving: Array
    moving_totals: Array
    sums: Array  # [level, side, block]
    seen: Array  # [side, block]
    touched: Array  # [level, how many and then which blocks have a sum]

    @classmethod
    def of(cls, target: Target, levels: Sequence[Array], may_grow: bool = True) -> State:
        """Each level's labels must leave none of 0..max unused."""
        statistics, (n_sides, n_nodes), depth = target.statistics, target.scales.shape, len(levels)
        n_blocks = np.array([labels.max() + 1 for labels in levels], dtype=np.int64)
        room = int(n_blocks[0])
        room = max(room, min(2 * room + _SPARE_BLOCKS, n_nodes, MOST_BLOCKS)) if may_grow else room
        target = target.with_totals() if n_nodes >= target.screened_from else target
        labels = np.zeros((depth, n_nodes), dtype=np.int64)
        sizes, modes = np.zeros((depth, room)), np.zeros((depth, room), dtype=np.int64)
        counts, cells = np.zeros((depth + 1, 2)), np.zeros((depth, room, room))
        exposures, reach = np.zeros((room, room)), np.zeros((n_sides, len(statistics.table), room))
        used, below = slice(n_blocks[0]), statistics.modes
        ties, exposures[used, used], reach[..., used] = target.cell_sums(levels[0], n_blocks[0])
        counts[0] = np.bincount(below, minlength=2)
        for level, (own, size) in enumerate(zip(levels, n_blocks, strict=True)):
            labels[level, : len(own)], modes[level, own] = own, below
            sizes[level, :size], below = np.bincount(own), modes[level, :size]
            counts[level + 1] = np.bincount(below, minlength=2)
            ties = coarsened(ties, own, n_sides == 2) if level else ties
            cells[level, :size, :size] = ties
        totals = np.zeros((room, n_sides, 3))
        histograms = np.zeros((room, target.degree_classes.max() + 1))
        state = cls(
            *(target, labels, sizes, modes, np.tile(np.arange(room), (depth, 1)), n_blocks, counts),
            *(cells, exposures, reach, totals, histograms, np.zeros(3), np.zeros((n_sides, 3))),
            *(np.zeros((depth, n_sides, room)), np.zeros((n_sides, room))),
            np.zeros((depth, room + 1), dtype=np.int64),
        )
        _add_totals(state)
        return state

    def levels(self) -> list[Array]:
        """Return each level's labels, with the blocks in use numbered in their order."""
        items: Any = slice(None)
        levels = []
        for labels, order, size in zip(self.labels, self.order, self.n_blocks, strict=True):
            used = np.sort(order[:size])
            levels.append(np.searchsorted(used, labels[items]))
            items = used
        return levels


def coarsened(cells: Array, labels: Array, directed: bool) -> Array:
    """Sum a matrix of cells over blocks of its blocks."""
    members = np.eye(labels.max() + 1)[labels]
    if directed:
        return members.T @ cells @ members
    sums = members.T @ (cells + np.diag(cells.diagonal())) @ members
    return sums - np.diag(sums.diagonal() / 2)


@uncounted
def _add_totals(state: State) -> None:
    target = state.target
    for node in range(len(target.free)):
        block = state.labels[0, node]
        state.histograms[block, target.degree_classes[node]] += 1
        for side in range(len(target.scales)):
            for k in range(3):
                state.totals[block, side, k] += target.totals[node, side, k]


@uncounted
def log_posterior(state: State) -> float:
    """Return the sum of all terms that depend on the partitions."""
    total = 0.0
    for level in range(len(state.labels)):
        for mode in range(2):
            total += count_score(
                state.target.score, state.counts[level, mode], state.counts[level + 1, mode]
            )
        for place in range(state.n_blocks[level]):
            block = state.order[level, place]
            total += block_score(state, level, block, 0.0)
            total += row_score(state, level, block, 0.5)
            if level == 0 and state.target.score.degrees == HISTOGRAM:
                for count in state.histograms[block]:
                    total += log_factorial(count)
    return total


@uncounted
def row_score(state: State, level: int, block: int, share: float) -> float:
    """Sum over a block's own cell, and a ``share`` of its cells with others."""
    total, n_sides = 0.0, len(state.target.scales)
    for place in range(state.n_blocks[level]):
        other = state.order[level, place]
        for side in range(n_sides if other != block else 1):
            first, second = (other, block) if side else (block, other)
            ties, exposure = (
                state.cells[level, first, second],
                cell_exposure(state, level, first, second),
            )
            value = level_score(
                state.target.score, level, ties, exposure, n_sides == 1 and other == block
            )
            total += value * (share if other != block else 1.0)
    return total


@internal
def cell_exposure(state: State, level: int, first: int, second: int) -> float:
    """Above level 0, that is the number of cells below."""
    if level == 0:
        return state.exposures[first, second]
    size = state.sizes[level, first]
    if first == second and len(state.target.scales) == 1:
        return size * (size + 1) / 2
    return size * state.sizes[level, second]


@internal
def level_score(score: Score, level: int, ties: float, exposure: float, is_inside: bool) -> float:
    if level == 0:
        return cell_score(score, ties, exposure, is_inside)
    return -log_multisets(exposure, ties) if ties > 0 else 0.0


@internal
def block_score(state: State, level: int, block: int, sign: float) -> float:
    """Return a block's terms, were what is moving added to it ``sign`` times."""
    target, size = state.target, state.sizes[level, block] + sign * state.moving[SIZE]
    if level > 0 or (target.score.degrees == NO_DEGREES and target.score.cells != ROUGH):
        return log_factorial(size)
    # The order of the degrees, given their histogram, has a term that cancels this one.
    total = 0.0 if target.score.degrees == HISTOGRAM else log_factorial(size)
    own, more = state.totals, state.moving_totals
    for side in range(len(more)):
        total += degree_score(
            target.score,
            target.table,
            size,
            own[block, side, 0] + sign * more[side, 0],
            own[block, side, 1] + sign * more[side, 1],
            own[block, side, 2] + sign * more[side, 2],
        )
    return total
