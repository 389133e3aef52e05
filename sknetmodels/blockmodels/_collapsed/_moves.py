"""Moves of a `State` that keep detailed balance, under its posterior to the power 1 / temperature.

Partitions are unlabelled. At temperature 0 the same moves only climb.

A proposal asks *partners* of a node: other nodes, reached by one or two steps along its ties. Their
distribution does not depend on the partition, so the chance of the reverse move is known at once.

Where exposures count, a move's gain has a term for every block. So among many blocks a rough gain
screens the move first, and the exact one corrects for that (Christen and Fox 2005).
"""

from __future__ import annotations

import math

import numpy as np

from ..._utils import Array, compiled, internal, uncounted
from ._changes import (
    close_block,
    gain_of_merging,
    gain_of_moving,
    gather,
    move,
    open_block,
    rough_gain,
)
from ._scores import NORMAL, is_exposed
from ._state import State

_N_PARTNERS = 6
_ANY_BLOCK, _NEW_BLOCK = 0.1, 0.02  # the chances of such proposals
_ANY_ANCHOR = 0.3
_SLACK = 2.0  # nats by which the screen errs on the side of a move
_N_SCANS = 3  # that prepare a split


@internal
def _accepts(gain: float, log_ratio: float, temperature: float, threshold: float) -> bool:
    """``threshold`` is the log of a uniform draw."""
    return gain > (temperature * (threshold - log_ratio) if temperature > 0 else 1e-9)


@internal
def _log_uniform(rng: np.random.Generator) -> float:
    return math.log(1 - rng.random())


@internal
def _any(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@uncounted
def _partner(state: State, node: int, rng: np.random.Generator) -> int:
    """Return a neighbour, or a neighbour's neighbour; the node itself if it has no tie."""
    statistics, (n_sides, n_nodes) = state.target.statistics, state.target.scales.shape
    indptr, draw = statistics.indptr, 2 * rng.random()
    for _ in range(2 if draw < 1 or state.counts[0, 1] > 0 else 1):
        row, degree = node, indptr[node + 1] - indptr[node]
        received = (indptr[n_nodes + node + 1] - indptr[n_nodes + node]) * (n_sides - 1)
        if degree + received == 0:
            break
        draw = (draw - int(draw)) * (degree + received)
        pick = int(draw)
        if pick >= degree:
            row, pick = row + n_nodes, pick - degree
        node = int(statistics.partners[indptr[row] + pick])
    return node


@internal
def _any_item(state: State, level: int, rng: np.random.Generator) -> int:
    if level == 0:
        return _any(len(state.target.free), rng)
    return state.order[level - 1, _any(state.n_blocks[level - 1], rng)]


@internal
def _are_siblings(state: State, level: int, first: int, second: int) -> bool:
    if level + 1 == len(state.labels):
        return state.modes[level, first] == state.modes[level, second]
    return state.labels[level + 1, first] == state.labels[level + 1, second]


@internal
def _is_worth_screening(state: State, node: int) -> bool:
    """The exact gain visits every block, and the node's exceptions in the mask."""
    target, indptr = state.target, state.target.statistics.indptr
    row = node + target.scales.size
    n_ties, n_exceptions = indptr[node + 1] - indptr[node], indptr[row + 1] - indptr[row]
    is_costly = is_exposed(target.score) and target.score.cells != NORMAL
    work = state.n_blocks[0] + n_exceptions / 8
    return is_costly and work >= target.screened_from * (1 + n_ties / 32)


@uncounted
def sweep(
    state: State, level: int, temperature: float, may_resize: bool, rng: np.random.Generator
) -> float:
    """Offer as many moves as the level has items, and return the gain.

    If the level ``may_resize``, an item may found a block, and a lone one may join a sibling's.
    """
    labels, total = state.labels[level], 0.0
    any_block, founding = _ANY_BLOCK if level == 0 else 1.0, _NEW_BLOCK if may_resize else 0.0
    for turn in range(len(state.target.free) if level == 0 else state.n_blocks[level - 1]):
        item = turn if level == 0 else _any_item(state, level, rng)
        if level == 0 and not state.target.free[item]:
            continue
        old, draw, n_before, n_asked = labels[item], rng.random(), state.n_blocks[level], 0
        founds, is_alone, gain = draw < founding, state.sizes[level, old] == 1, 0.0
        if founds:
            if is_alone or n_before == state.order.shape[1]:
                continue
            new, gain = open_block(state, level, old)
        elif draw < founding + (1 - founding) * any_block:
            new = state.order[level, _any(n_before, rng)]
        else:
            new, n_asked = labels[_partner(state, item, rng)], 1
        if new == old or state.modes[level, new] != state.modes[level, old]:
            continue
        if is_alone and not (may_resize and _are_siblings(state, level, old, new)):
            continue

        log_ratio, threshold = 0.0, _log_uniform(rng)
        if temperature > 0:
            in_old, in_new = 0, n_asked
            for _ in range(n_asked, _N_PARTNERS if level == 0 else 0):
                partner = _partner(state, item, rng)
                if partner != item:
                    in_old += labels[partner] == old
                    in_new += labels[partner] == new
            each, n_after = (1 - any_block) / _N_PARTNERS, n_before + founds
            forward = (
                founding if founds else (1 - founding) * (each * in_new + any_block / n_before)
            )
            back = founding if is_alone else (1 - founding) * (each * in_old + any_block / n_after)
            log_ratio = math.log(back / forward)
        if level == 0 and not (founds or is_alone) and _is_worth_screening(state, item):
            rough = rough_gain(state, item, new) / (temperature or 1.0) + log_ratio
            if _log_uniform(rng) > rough + _SLACK:
                continue
            log_ratio += min(0.0, _SLACK - rough) - min(0.0, _SLACK + rough)
        if is_alone:
            gain = gain_of_merging(state, level, new, old)
        gather(state, level, item)
        gain += 0.0 if is_alone else gain_of_moving(state, level, item, new)
        if _accepts(gain, log_ratio, temperature, threshold):
            move(state, level, item, new)
            total += gain
            if is_alone:
                close_block(state, level, old)
        elif founds:
            close_block(state, level, new)
    return total


@uncounted
def _anchors(state: State, level: int, rng: np.random.Generator) -> tuple[int, int]:
    """Return two items, by chances that do not depend on this level's partition."""
    second = _any_item(state, level, rng)
    if level > 0 or rng.random() < _ANY_ANCHOR:
        return _any_item(state, level, rng), second
    return _partner(state, second, rng), second


@uncounted
def _list_members(state: State, level: int, first: int, second: int, members: Array) -> int:
    """List the movable items in the anchors' blocks, and whether each is with the second.

    The second anchor comes first, and the first not at all. Return their number, or 0 if the blocks
    can be neither split nor merged.
    """
    labels, free = state.labels[level], state.target.free
    kept, lost, count = labels[first], labels[second], 1
    if first == second or (level == 0 and not free[second]):
        return 0
    if not _are_siblings(state, level, kept, lost):
        return 0
    members[0, 0], members[0, 1] = second, 1
    for place in range(len(free) if level == 0 else state.n_blocks[level - 1]):
        item = place if level == 0 else state.order[level - 1, place]
        if (labels[item] != kept and labels[item] != lost) or item in (first, second):
            continue
        if level > 0 or free[item]:
            members[count, 0], members[count, 1] = item, labels[item] == lost
            count += 1
        elif labels[item] != kept:
            return 0
    return count


@uncounted
def _put(state: State, level: int, item: int, block: int, is_scored: bool) -> float:
    if state.labels[level, item] == block:
        return 0.0
    gather(state, level, item)
    gain = gain_of_moving(state, level, item, block) if is_scored else 0.0
    move(state, level, item, block)
    return gain


@uncounted
def _join(state: State, level: int, first: int, members: Array) -> None:
    kept, lost = state.labels[level, first], state.labels[level, members[0, 0]]
    for k in range(len(members)):
        _put(state, level, members[k, 0], kept, False)
    close_block(state, level, lost)


@uncounted
def _part(state: State, level: int, first: int, members: Array) -> None:
    """Undo `_join`."""
    block = open_block(state, level, state.labels[level, first])[0]
    for k in range(len(members)):
        if members[k, 1]:
            _put(state, level, members[k, 0], block, False)


@uncounted
def _divide(
    state: State,
    level: int,
    first: int,
    members: Array,
    is_forced: bool,
    temperature: float,
    rng: np.random.Generator,
) -> float:
    """Split a block at random, improve that by Gibbs scans, and return the last one's log chance.

    If it ``is_forced``, that scan leads to the listed split (Jain and Neal 2004).
    """
    kept, share, log_chance = state.labels[level, first], rng.random(), 0.0
    block = open_block(state, level, kept)[0]
    for k in range(len(members)):
        if k == 0 or rng.random() < share:
            _put(state, level, members[k, 0], block, False)
    for scan in range(_N_SCANS + 1):
        warmth = max(temperature, 1e-3 if scan == _N_SCANS else 0.5)
        for k in range(1, len(members)):
            item = members[k, 0]
            other = kept + block - state.labels[level, item]
            gather(state, level, item)
            odds = gain_of_moving(state, level, item, other) / warmth
            leaves = _log_uniform(rng) < -np.logaddexp(0.0, -odds)
            if scan == _N_SCANS:
                leaves = (other == block) == members[k, 1] if is_forced else leaves
                log_chance -= np.logaddexp(0.0, -odds if leaves else odds)
            if leaves:
                move(state, level, item, other)
    return log_chance


@internal
def _gain_of_joining(state: State, level: int, first: int, second: int) -> float:
    return gain_of_merging(state, level, state.labels[level, first], state.labels[level, second])


@compiled
def merge_or_split(
    state: State, level: int, n_tries: int, temperature: float, rng: np.random.Generator
) -> float:
    """Draw two anchors, and offer to split their block or merge their two. Return the gain."""
    room, total = np.zeros((len(state.target.free), 2), dtype=np.int64), 0.0
    for _ in range(n_tries):
        (first, second), threshold = _anchors(state, level, rng), _log_uniform(rng)
        kept, lost = state.labels[level, first], state.labels[level, second]
        if kept == lost:
            members = room[: _list_members(state, level, first, second, room)]
            if len(members) == 0 or state.n_blocks[level] == state.order.shape[1]:
                continue
            log_chance = _divide(state, level, first, members, False, temperature, rng)
            gain = -_gain_of_joining(state, level, first, second)
            if _accepts(gain, -log_chance, temperature, threshold):
                total += gain
            else:
                _join(state, level, first, members)
        elif _are_siblings(state, level, kept, lost):
            # The chance of the way back is at most 1, and seldom needs to be found.
            gain = gain_of_merging(state, level, kept, lost)
            if not _accepts(gain, 0.0, temperature, threshold):
                continue
            members = room[: _list_members(state, level, first, second, room)]
            if len(members) == 0:
                continue
            _join(state, level, first, members)
            if temperature > 0:
                log_chance = _divide(state, level, first, members, True, temperature, rng)
                if not _accepts(gain, log_chance, temperature, threshold):
                    continue
                _join(state, level, first, members)
            total += gain
    return total


@compiled
def merge_and_split(
    state: State, n_tries: int, temperature: float, rng: np.random.Generator
) -> None:
    """Offer to merge two blocks of a flat model and split one of their mode, keeping the count."""
    room, labels = np.zeros((2, len(state.target.free), 2), dtype=np.int64), state.labels[0]
    for _ in range(n_tries):
        (first, second), (third, fourth) = _anchors(state, 0, rng), _anchors(state, 0, rng)
        kept, lost = labels[first], labels[second]
        ends = [kept if labels[item] == lost else labels[item] for item in (third, fourth)]
        if kept == lost or ends[0] != ends[1] or state.modes[0, ends[0]] != state.modes[0, kept]:
            continue
        merged = room[0, : _list_members(state, 0, first, second, room[0])]
        if len(merged) == 0:
            continue
        gain = _gain_of_joining(state, 0, first, second)
        _join(state, 0, first, merged)
        divided = room[1, : _list_members(state, 0, third, fourth, room[1])]
        if len(divided) == 0:
            _part(state, 0, first, merged)
            continue
        log_ratio = _divide(state, 0, first, merged, True, temperature, rng)
        _join(state, 0, first, merged)
        log_ratio -= _divide(state, 0, third, divided, False, temperature, rng)
        gain -= _gain_of_joining(state, 0, third, fourth)
        if not _accepts(gain, log_ratio, temperature, _log_uniform(rng)):
            _join(state, 0, third, divided)
            _part(state, 0, first, merged)


@compiled
def gains_of_merging(state: State, level: int, pairs: Array) -> Array:
    gains = np.zeros(len(pairs))
    for k in range(len(pairs)):
        gains[k] = gain_of_merging(state, level, pairs[k, 0], pairs[k, 1])
    return gains
