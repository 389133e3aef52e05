"""The Metropolis-Hastings sampler. It is compiled once, and calls the terms by address.

Births and deaths of ties keep their direction until one is refused, which crosses the range of
densities faster than a random walk does and has the same stationary distribution (Turitsyn,
Chertkov and Vucelja 2011). A birth is proposed at a random pair, across a two-path, or against an
arc; a death at a random tie. Random pairs are drawn among those that may change.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import Array, compiled, floats, int64s, internal
from ..families import NORMAL_MEASURE, log_reference
from ..terms import add_changes, graph as g, n_ties, set_tie, tie_end
from ._draws import Plan, any_pair, any_tie, below, is_free, likely_pair, uniform
from ._space import DEGREES, FREE
from ._swaps import MOST_CHANGES, propose_rotation, propose_swap, put

FINISHED, CROWDED, EXPLODED = range(3)


@internal
def _n_arcs(graph: int, node: int) -> int:
    return g.degree(graph, node, g.OUT) + (
        g.degree(graph, node, g.IN) if g.is_directed(graph) else 0
    )


@internal
def _along_arc(graph: int, node: int, place: int) -> int:
    n_out = g.degree(graph, node, g.OUT)
    if place < n_out:
        return g.neighbour(graph, node, g.OUT, place)
    return g.neighbour(graph, node, g.IN, place - n_out)


@internal
def _propose_birth(graph: int, plan: Plan) -> tuple[int, int]:
    """Return a pair, or one node twice if the proposal comes to nothing."""
    kind = uniform(plan.seed)
    if kind >= plan.triadic_share + plan.reverse_share:
        return likely_pair(graph, plan) if plan.strata.n_classes else any_pair(graph, plan)
    if n_ties(graph) == 0:
        return 0, 0
    if kind < plan.reverse_share:
        j, i = any_tie(graph, plan.seed, 0, False)
        return i, j
    # Follow a tie from i to k, then another tie of k.
    pick = below(plan.seed, 2 * n_ties(graph))
    end = pick & 1
    i, k = int(tie_end(graph, pick >> 1, end)), int(tie_end(graph, pick >> 1, 1 - end))
    n_others = _n_arcs(graph, k) - 1
    place = below(plan.seed, n_others)
    j = _along_arc(graph, k, place)
    came_by = not g.is_directed(graph) or (place < g.degree(graph, k, g.OUT)) == end
    return i, _along_arc(graph, k, n_others) if j == i and came_by else j


@internal
def _birth_probability(graph: int, plan: Plan, i: int, j: int) -> float:
    """Return the chance that `_propose_birth` returns (i, j), which has no tie."""
    by_ties, directed = 0.0, g.is_directed(graph)
    if plan.triadic_share > 0 and g.may_share(graph, i, j):
        a, b = (i, j) if _n_arcs(graph, i) < _n_arcs(graph, j) else (j, i)
        for place in range(_n_arcs(graph, a)):
            k = _along_arc(graph, a, place)
            n_paths = g.has_tie(graph, b, k) + (
                g.is_neighbour(graph, b, g.IN, k) if directed else 0
            )
            if n_paths:
                by_ties += n_paths / (_n_arcs(graph, k) - 1)
        by_ties *= plan.triadic_share * (0.5 if directed else 1.0)
    by_ties += plan.reverse_share * g.has_tie(graph, j, i)
    strata = plan.strata
    if strata.n_classes:
        cell = int64s(strata.classes)[i] * strata.n_classes + int64s(strata.classes)[j]
        at_random = floats(strata.cells)[3 * cell + 2]
    else:
        at_random = 1 / plan.free.n_pairs
    return (1 - plan.triadic_share - plan.reverse_share) * at_random + by_ties / max(
        n_ties(graph), 1
    )


@compiled
def kinds_of(graph: int, rows: Array, columns: Array) -> tuple[float, float]:
    """Return the shares of some ties whose ends have a common neighbour, and that are returned."""
    n_closed = n_returned = 0
    for p in range(len(rows)):
        i, j, is_closed = rows[p], columns[p], 0
        for place in range(_n_arcs(graph, i)):
            k = _along_arc(graph, i, place)
            is_closed |= g.has_tie(graph, j, k) | g.has_tie(graph, k, j)
        n_closed, n_returned = n_closed + is_closed, n_returned + g.has_tie(graph, j, i)
    return n_closed / len(rows), n_returned / len(rows)


@internal
def _born_value(plan: Plan) -> float:
    cdf, low, high = floats(plan.birth_cdf), 1, plan.most_born
    draw = uniform(plan.seed) if high > 1 else 0.0
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if draw < cdf[middle] else (middle + 1, high)
    return float(low)


@internal
def _born_probability(plan: Plan, y: float) -> float:
    cdf = floats(plan.birth_cdf)
    return cdf[int(y)] - cdf[int(y) - 1] if y <= plan.most_born else 0.0


@internal
def _nearby_value(plan: Plan, y: float) -> float:
    """Step up or down, on any scale up to the plan's."""
    sign, spread = (1.0 if uniform(plan.seed) < 0.5 else -1.0), uniform(plan.seed)
    if plan.measure.code == NORMAL_MEASURE:
        return y + sign * plan.scale * spread * (1.0 if uniform(plan.seed) < 0.6 else spread**4)
    return 1 - y if plan.scale == 0 else y + sign * math.floor(plan.scale**spread)


@internal
def _accepts(plan: Plan, log_ratio: float, factor: float) -> bool:
    return uniform(plan.seed) < factor * math.exp(min(log_ratio, 600.0))


def advance(graph: int, formula: int, plan: Plan, eta: Array, *progress: Array | int) -> int:
    """Call `_advance` with room for its work."""
    room = np.zeros(len(eta)), np.zeros(len(eta)), np.zeros((MOST_CHANGES, 3))
    return _advance(graph, formula, plan, eta, *progress, room, plan.constraint != FREE or None)


@compiled
def _advance(
    graph: int,
    formula: int,
    plan: Plan,
    eta: Array,
    current: Array,
    clock: Array,
    last_step: int,
    interval: int,
    trace: Array,
    room: tuple[Array, Array, Array],
    swaps: bool | None,
) -> int:
    """Step until ``last_step``, keeping the ``current`` statistics in ``trace`` at each interval.

    ``clock`` holds the steps taken so far, and whether births are due. ``swaps`` is None unless
    there is a constraint, so that other models do not wait for its moves to compile.
    """
    size, measure = len(eta), plan.measure
    gained, lost, changes = room
    gains, losses = np.int64(gained.ctypes.data), np.int64(lost.ctypes.data)
    step, growing, status = clock[0], clock[1], FINISHED
    countdown = interval - step % interval
    while step < last_step and status == FINISHED:
        for k in range(size):
            gained[k] = lost[k] = 0.0
        kind, n_movable = uniform(plan.seed), n_ties(graph) - plan.n_fixed
        accepted, n_changes, factor, y = False, 0, 1.0, 0.0

        if kind < plan.turnover_share:
            i = j = 0
            if growing:
                i, j = _propose_birth(graph, plan)
                y = _born_value(plan)
                if g.has_tie(graph, i, j) or not is_free(graph, plan, i, j):
                    j = i
            elif n_movable > 0:
                i, j = any_tie(graph, plan.seed, plan.n_fixed, False)
                y = g.tie(graph, i, j)
                set_tie(graph, i, j, 0.0)
            if i != j:
                add_changes(graph, formula, i, j, y, gains if growing else losses)
                log_ratio = log_reference(measure, y) - log_reference(measure, 0.0)
                log_ratio = log_ratio if growing else -log_ratio
                for k in range(size):
                    log_ratio += eta[k] * (gained[k] - lost[k])
                # The chance of proposing this birth over that of proposing this death.
                odds = _birth_probability(graph, plan, i, j) * _born_probability(plan, y)
                odds *= n_movable + growing
                accepted = _accepts(plan, log_ratio, 1 / odds if growing else odds)
                if accepted == growing:
                    set_tie(graph, i, j, y)
            growing = growing if accepted else 1 - growing

        elif swaps is not None:
            if plan.constraint == DEGREES and plan.free.n_partners:
                n_changes, factor = propose_rotation(graph, plan, changes)
            else:
                n_changes = propose_swap(graph, plan, changes)
        elif kind >= plan.turnover_share + plan.revalue_share:
            i, j = any_pair(graph, plan)
            y = _nearby_value(plan, g.tie(graph, i, j))
            put(changes, 0, i, j, y)
            n_changes = int(measure.low <= y <= measure.high)
        elif n_movable > 0:
            i, j = any_tie(graph, plan.seed, plan.n_fixed, False)
            old = g.tie(graph, i, j)
            if uniform(plan.seed) < 0.5:
                y = _born_value(plan)
                factor = _born_probability(plan, old) / _born_probability(plan, y)
            else:
                y = _nearby_value(plan, old)
            put(changes, 0, i, j, y)
            n_changes = int(0 < y <= measure.high and y != old)

        if n_changes:
            log_ratio = 0.0
            for at in range(n_changes):
                i, j, y = int(changes[at, 0]), int(changes[at, 1]), changes[at, 2]
                old = changes[at, 2] = g.tie(graph, i, j)
                set_tie(graph, i, j, 0.0)
                add_changes(graph, formula, i, j, old, losses)
                add_changes(graph, formula, i, j, y, gains)
                set_tie(graph, i, j, y)
                log_ratio += log_reference(measure, y) - log_reference(measure, old)
            for k in range(size):
                log_ratio += eta[k] * (gained[k] - lost[k])
            accepted = _accepts(plan, log_ratio, factor)
            for at in range(-1 if accepted else n_changes - 1, -1, -1):
                set_tie(graph, int(changes[at, 0]), int(changes[at, 1]), changes[at, 2])

        if accepted:
            for k in range(size):
                current[k] += gained[k] - lost[k]
            if n_ties(graph) > plan.most_ties or abs(y) > plan.most_value:
                status = EXPLODED
        if status == FINISHED and int64s(graph)[g.CROWDED]:
            status = CROWDED
        step, countdown = step + 1, countdown - 1
        if countdown == 0:
            countdown = interval
            for k in range(size):
                trace[step // interval - 1, k] = current[k]
    clock[0], clock[1] = step, growing
    return status
