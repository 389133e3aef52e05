"""The change that a move or a merge makes to a `State`, and to its log posterior.

A move takes two steps: `gather` sums an item's ties by block, and then it is scored or made.
"""

from __future__ import annotations

import numpy as np

from ..._utils import Array, internal, uncounted
from ._counting import log_factorial
from ._scores import HISTOGRAM, ROUGH, Score, count_score, is_exposed
from ._state import (
    LOOP_EXPOSURE,
    LOOPS,
    SIZE,
    State,
    Target,
    block_score,
    cell_exposure,
    level_score,
    row_score,
)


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
    state.moving[SIZE], state.moving[LOOPS], state.moving[LOOP_EXPOSURE] = 1.0, 0.0, 0.0
    _clear(sums, touched, 0)
    for side in range(n_sides):
        for k in range(3):
            state.moving_totals[side, k] = target.totals[item, side, k]
        if is_exposed(target.score):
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
    state.moving[SIZE], state.moving[LOOPS] = size, state.cells[source, block, block]
    state.moving[LOOP_EXPOSURE] = cell_exposure(state, level, block, block) if is_whole else 1.0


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
            gain += (1 if times else -1) * block_score(state, level, block, times)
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
def rough_gain(state: State, node: int, new: int) -> float:
    """Return a node's `gain_of_moving` under ROUGH, at a cost in proportion to its ties."""
    own = state.target.score
    score = Score(ROUGH, own.degrees, own.a, 1.0, 1.0, 0.0, own.is_labelled, 0.0)
    rough = State(Target(state.target.statistics, score, *state.target[2:]), *state[1:])
    gather(rough, 0, node)
    return gain_of_moving(rough, 0, node, new)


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
            if is_exposed(target.score) and target.statistics.spans[n_sides + side]:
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
        exposed = level == start and (level > 0 or is_exposed(score))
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
            ties = _at_corner(sums[level], state.moving[LOOPS], corner, old, new)
            exposure = _at_corner(seen, state.moving[LOOP_EXPOSURE], corner, old, new)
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
    score, size = state.target.score, cell_exposure(state, level, first, second)
    is_inside = is_undirected and first == second
    after = level_score(score, level, before + ties, size + exposure, is_inside)
    return after - level_score(score, level, before, size, is_inside)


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
            value += row_score(state, level + 1, parent, 1.0)
            state.sizes[level + 1, parent] += step * (sign < 0)
        counts[level + 1, mode] += step * (sign < 0)
        gain += sign * value
    return gain
