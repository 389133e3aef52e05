"""A hierarchy of partitions with its sufficient statistics, and the change that a move makes.

The *items* of level 0 are the nodes, and those of each later level are the blocks of the one below.
A flat model has one level. In a nested one, the last level has one block for each mode, and each
level's cells are shared out uniformly among the cells below them.

A move takes two steps: `gather` sums an item's ties by block, and `shift` scores or makes the move.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array, internal, uncounted
from ...families import Poisson
from .._partition import Objective, SufficientStatistics, block_sums
from ._counting import log_factorial, log_multisets
from ._scores import (
    HISTOGRAM,
    MICROCANONICAL,
    NO_DEGREES,
    Score,
    cell_score,
    count_score,
    degree_score,
)

MOST_BLOCKS = 2000
_SPARE_BLOCKS = 32  # beyond twice as many as a state starts with
_SIZE, _LOOPS, _LOOP_EXPOSURE = range(3)  # of what is moving


class Target(NamedTuple):
    """The data, and the posterior over their partitions."""

    statistics: SufficientStatistics
    score: Score
    scales: Array  # [side, node]: a pair's exposure is the product of its ends'
    free: Array
    totals: Array  # [node, side, DEGREE to CONCENTRATION]
    degree_classes: Array
    table: Array  # of `log_partitions`

    @classmethod
    def of(cls, statistics: SufficientStatistics, score: Score, free: Array) -> Target:
        """Return a target without terms for the degrees."""
        shape = statistics.n_nodes, len(statistics.exposure)
        of_degrees = np.zeros((*shape, 3)), np.zeros(shape[0], dtype=np.int64), np.zeros((1, 1))
        return cls(statistics, score, np.ones(shape[::-1]), free, *of_degrees)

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
            total += _block_score(state, level, block, 0.0)
            total += _row_score(state, level, block, 0.5)
            if level == 0 and state.target.score.degrees == HISTOGRAM:
                for count in state.histograms[block]:
                    total += log_factorial(count)
    return total


@uncounted
def _row_score(state: State, level: int, block: int, share: float) -> float:
    """Sum over a block's own cell, and a ``share`` of its cells with others."""
    total, n_sides = 0.0, len(state.target.scales)
    for place in range(state.n_blocks[level]):
        other = state.order[level, place]
        for side in range(n_sides if other != block else 1):
            first, second = (other, block) if side else (block, other)
            ties, exposure = (
                state.cells[level, first, second],
                _exposure(state, level, first, second),
            )
            value = _score(
                state.target.score, level, ties, exposure, n_sides == 1 and other == block
            )
            total += value * (share if other != block else 1.0)
    return total


@internal
def _exposure(state: State, level: int, first: int, second: int) -> float:
    """Above level 0, that is the number of cells below."""
    if level == 0:
        return state.exposures[first, second]
    size = state.sizes[level, first]
    if first == second and len(state.target.scales) == 1:
        return size * (size + 1) / 2
    return size * state.sizes[level, second]


@internal
def _score(score: Score, level: int, ties: float, exposure: float, is_inside: bool) -> float:
    if level == 0:
        return cell_score(score, ties, exposure, is_inside)
    return -log_multisets(exposure, ties) if ties > 0 else 0.0


@internal
def _block_score(state: State, level: int, block: int, sign: float) -> float:
    """Return a block's terms, were what is moving added to it ``sign`` times."""
    target, size = state.target, state.sizes[level, block] + sign * state.moving[_SIZE]
    if level > 0 or target.score.degrees == NO_DEGREES:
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


@internal
def _clear(sums: Array, touched: Array, level: int) -> None:
    # Real ties can cancel, list a block twice, and so fill the list.
    is_full = touched[level, 0] == sums.shape[2]
    for place in range(touched[level, 0]):
        for side in range(sums.shape[1]):
            sums[level, side, place if is_full else touched[level, place + 1]] = 0
    touched[level, 0] = 0


@internal
def _add(sums: Array, touched: Array, level: int, side: int, block: int, value: float) -> None:
    if sums[level, 0, block] == 0 and sums[level, sums.shape[1] - 1, block] == 0:
        if value == 0:
            return
        count = min(touched[level, 0], touched.shape[1] - 2)
        touched[level, 0], touched[level, count + 1] = count + 1, block
    sums[level, side, block] += value


@uncounted
def gather(state: State, level: int, item: int) -> None:
    """Let one item be what is moving."""
    target, labels, sums, touched = state.target, state.labels, state.sums, state.touched
    if level > 0:
        _gather_row(state, level, level - 1, item)
        return
    statistics, scales = target.statistics, target.scales
    n_sides, n_nodes = scales.shape
    state.moving[_SIZE], state.moving[_LOOPS], state.moving[_LOOP_EXPOSURE] = 1.0, 0.0, 0.0
    _clear(sums, touched, 0)
    is_exposed = target.score.cells != MICROCANONICAL
    for side in range(n_sides):
        for k in range(3):
            state.moving_totals[side, k] = target.totals[item, side, k]
        if is_exposed:
            own, group = scales[side, item], statistics.groups[item]
            for place in range(state.n_blocks[0]):
                block = state.order[0, place]
                state.seen[side, block] = own * state.reach[side, group, block]
            row = (n_sides + side) * n_nodes + item
            for p in range(statistics.indptr[row], statistics.indptr[row + 1]):
                partner = np.uint32(statistics.partners[p])
                weight = own * scales[n_sides - 1 - side, partner] * statistics.values[p]
                state.seen[side, np.uint64(labels[0, partner])] += weight
    for side in range(n_sides):
        row = side * n_nodes + item
        for p in range(statistics.indptr[row], statistics.indptr[row + 1]):
            block = labels[0, np.uint32(statistics.partners[p])]
            _add(sums, touched, 0, side, block, statistics.values[p])


@uncounted
def _gather_row(state: State, level: int, source: int, block: int) -> None:
    """Gather the cells of a block of the level ``source``: as an item above it, or as a whole."""
    n_sides, is_whole = len(state.target.scales), source == level
    size = state.sizes[level, block] if is_whole else 1.0
    _clear(state.sums, state.touched, level)
    for place in range(state.n_blocks[source]):
        other = state.order[source, place]
        label = other if is_whole else state.labels[level, other]
        for side in range(n_sides if other != block else 0):
            first, second = (other, block) if side else (block, other)
            _add(state.sums, state.touched, level, side, label, state.cells[source, first, second])
    own = block if is_whole else state.labels[level, block]
    for place in range(state.n_blocks[level]):
        other = state.order[level, place]
        for side in range(n_sides):
            if level > 0:
                state.seen[side, other] = size * (state.sizes[level, other] - size * (other == own))
            else:
                first, second = (other, block) if side else (block, other)
                state.seen[side, other] = state.exposures[first, second] * (other != block)
    state.moving[_SIZE], state.moving[_LOOPS] = size, state.cells[source, block, block]
    state.moving[_LOOP_EXPOSURE] = _exposure(state, level, block, block) if is_whole else 1.0


@uncounted
def gain_of_merging(state: State, level: int, kept: int, lost: int) -> float:
    """Return what merging two blocks of one parent would add to the log posterior."""
    gain = 0.0
    _gather_row(state, level, level, lost)
    if level == 0:
        for side in range(len(state.moving_totals)):
            for k in range(3):
                state.moving_totals[side, k] = state.totals[lost, side, k]
        for k in range(state.histograms.shape[1] if state.target.score.degrees == HISTOGRAM else 0):
            first, second = state.histograms[kept, k], state.histograms[lost, k]
            gain += log_factorial(first + second) - log_factorial(first) - log_factorial(second)
    gain += _shift_cells(state, level, lost, kept, False) + _shift_blocks(state, level, lost, kept)
    gain += _count(state, level, lost, -1.0)
    _count(state, level, lost, 1.0)
    return gain


@internal
def _shift_blocks(state: State, level: int, old: int, new: int) -> float:
    gain = 0.0
    for block, sign in ((old, -1.0), (new, 1.0)):
        for times in (sign, 0.0):
            gain += (1 if times else -1) * _block_score(state, level, block, times)
    return gain


@uncounted
def gain_of_moving(state: State, level: int, item: int, new: int) -> float:
    """Return what moving the gathered item would add, but for closing a block that it empties."""
    old = state.labels[level, item]
    gain = _shift_cells(state, level, old, new, False) + _shift_blocks(state, level, old, new)
    if level == 0 and state.target.score.degrees == HISTOGRAM:
        k = state.target.degree_classes[item]
        gain += np.log((state.histograms[new, k] + 1) / state.histograms[old, k])
    return gain


@uncounted
def move(state: State, level: int, item: int, new: int) -> None:
    """Move the gathered item."""
    target, old = state.target, state.labels[level, item]
    _shift_cells(state, level, old, new, True)
    state.labels[level, item], n_sides = new, len(target.scales)
    for block, sign in ((old, -1.0), (new, 1.0)):
        state.sizes[level, block] += sign
        if level > 0:
            continue
        state.histograms[block, target.degree_classes[item]] += sign
        table, group = target.statistics.table, target.statistics.groups[item]
        for side in range(n_sides):
            for k in range(3):
                state.totals[block, side, k] += sign * target.totals[item, side, k]
            if target.score.cells != MICROCANONICAL and target.statistics.spans[n_sides + side]:
                step = sign * target.scales[n_sides - 1 - side, item]
                for other in range(len(table)):
                    state.reach[side, other, block] += step * table[group, other]


@uncounted
def _shift_cells(state: State, start: int, old: int, new: int, commit: bool) -> float:
    """Score or make the change of cells, on each level up to the blocks' common ancestor."""
    sums, seen, touched, score = state.sums, state.seen, state.touched, state.target.score
    gain, last = 0.0, sums.shape[1] - 1
    for level in range(start, len(sums)):
        if level > start:
            old, new = state.labels[level, old], state.labels[level, new]
            if old == new:
                break
            _clear(sums, touched, level)
            for place in range(touched[level - 1, 0]):
                block = touched[level - 1, place + 1]
                for side in range(last + 1):
                    parent = state.labels[level, block]
                    _add(sums, touched, level, side, parent, sums[level - 1, side, block])
        # Exposures change only on the level of the move, and there in every cell of both blocks.
        exposed = level == start and (level > 0 or score.cells != MICROCANONICAL)
        n_others = state.n_blocks[level] if exposed else touched[level, 0]
        for place in range(n_others):
            other = state.order[level, place] if exposed else touched[level, place + 1]
            for side in range(last + 1 if other != old and other != new else 0):
                ties, exposure = sums[level, side, other], seen[side, other] if exposed else 0.0
                for block, sign in ((old, -1.0), (new, 1.0)):
                    if ties != 0 or exposure != 0:
                        first, second = (other, block) if side else (block, other)
                        gain += _alter(
                            state, level, first, second, sign * ties, sign * exposure, commit
                        )
        # A tie to the old block now runs between the two, and one to the new block lies within it.
        for corner in range(3 + last):
            first, second = (old, new, old, new)[corner], (old, new, new, old)[corner]
            ties = _at_corner(sums[level], state.moving[_LOOPS], corner, old, new)
            exposure = _at_corner(seen, state.moving[_LOOP_EXPOSURE], corner, old, new)
            gain += _alter(state, level, first, second, ties, exposure if exposed else 0.0, commit)
    return gain


@internal
def _at_corner(sums: Array, loops: float, corner: int, old: int, new: int) -> float:
    """Return the change of the cell (old, old), (new, new), (old, new) or (new, old)."""
    last = len(sums) - 1
    if corner == 0:
        return -(sums[0, old] + last * sums[last, old] + loops)
    if corner == 1:
        return sums[0, new] + last * sums[last, new] + loops
    return sums[last, old] - sums[0, new] if corner == 2 else sums[0, old] - sums[last, new]


@internal
def _alter(
    state: State, level: int, first: int, second: int, ties: float, exposure: float, commit: bool
) -> float:
    """Add to a cell, or else return what that would gain."""
    is_undirected, before = len(state.target.scales) == 1, state.cells[level, first, second]
    if commit:
        state.cells[level, first, second] += ties
        if is_undirected:
            state.cells[level, second, first] = before + ties
        if level == 0 and exposure != 0:
            state.exposures[first, second] += exposure
            if is_undirected:
                state.exposures[second, first] = state.exposures[first, second]
        return 0.0
    score, size = state.target.score, _exposure(state, level, first, second)
    is_inside = is_undirected and first == second
    after = _score(score, level, before + ties, size + exposure, is_inside)
    return after - _score(score, level, before, size, is_inside)


@uncounted
def open_block(state: State, level: int, sibling: int) -> tuple[int, float]:
    """Add an empty block beside another; return it, and the gain. The last closed is the first."""
    block = state.order[level, state.n_blocks[level]]
    state.n_blocks[level] += 1
    state.modes[level, block] = state.modes[level, sibling]
    if level + 1 < len(state.labels):
        state.labels[level + 1, block] = state.labels[level + 1, sibling]
    return block, _count(state, level, block, 1.0)


@uncounted
def close_block(state: State, level: int, block: int) -> float:
    """Remove an empty block that has a sibling, and return the gain."""
    order, last = state.order[level], state.n_blocks[level] - 1
    for place in range(last):
        if order[place] == block:
            order[place], order[last] = order[last], block
    state.n_blocks[level] = last
    return _count(state, level, block, -1.0)


@uncounted
def _count(state: State, level: int, block: int, step: float) -> float:
    """Count a block in or out, of its mode and of its parent."""
    counts, mode, gain = state.counts, state.modes[level, block], 0.0
    for sign in (-1.0, 1.0):
        value = count_score(state.target.score, counts[level, mode], counts[level + 1, mode])
        if level + 1 < len(state.labels):
            parent = state.labels[level + 1, block]
            value += count_score(
                state.target.score, counts[level + 1, mode], counts[level + 2, mode]
            )
            value += log_factorial(state.sizes[level + 1, parent])
            value += _row_score(state, level + 1, parent, 1.0)
            state.sizes[level + 1, parent] += step * (sign < 0)
        counts[level + 1, mode] += step * (sign < 0)
        gain += sign * value
    return gain
