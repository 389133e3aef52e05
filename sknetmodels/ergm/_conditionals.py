"""Compiled loops over the values that one tie, or one dyad, could take given the rest."""

from __future__ import annotations

import math

import numpy as np

from .._utils import Array, compiled, int64s, internal
from ..families import Measure, log_reference
from ..terms import add_changes, graph as g, set_tie
from ._space import Support

_LOG_NEGLIGIBLE, _LOG_CUT_OFF = 32.0, 14.0


@compiled
def _fill(
    graph: int, formula: int, i: int, j: int, values: Array, joint: bool, out: int, size: int
) -> None:
    """Add the change from zero to each value, or if ``joint`` each pair of values, at ``out``."""
    sent, received, n_values = g.tie(graph, i, j), g.tie(graph, j, i), len(values)
    if sent:
        set_tie(graph, i, j, 0.0)
    for b in range(n_values if joint else 1):
        first = out + 8 * size * n_values * b
        if joint:
            set_tie(graph, j, i, 0.0)
            for a in range(n_values):
                add_changes(graph, formula, j, i, values[b], first + 8 * size * a)
            set_tie(graph, j, i, values[b])
        for a in range(n_values):
            add_changes(graph, formula, i, j, values[a], first + 8 * size * a)
    if joint:
        set_tie(graph, j, i, received)
    if sent:
        set_tie(graph, i, j, sent)


@compiled
def changes_by_state(
    graph: int, formula: int, rows: Array, columns: Array, values: Array, joint: bool, size: int
) -> Array:
    """Return the changes of the statistics, with a row for each state of each pair."""
    n_states = len(values) ** (1 + joint)
    changes = np.zeros((len(rows) * n_states, size))
    for p in range(len(rows)):
        out = np.int64(changes.ctypes.data) + 8 * p * n_states * size
        _fill(graph, formula, rows[p], columns[p], values, joint, out, size)
    return changes


@compiled
def observed_changes(graph: int, formula: int, rows: Array, columns: Array, size: int) -> Array:
    """Sum the changes from zero to each tie's own value, given all the others."""
    total = np.zeros(size)
    for p in range(len(rows)):
        own = np.full(1, g.tie(graph, rows[p], columns[p]))
        _fill(graph, formula, rows[p], columns[p], own, False, np.int64(total.ctypes.data), size)
    return total


@compiled
def group_alike(
    graph: int,
    formula: int,
    rows: Array,
    columns: Array,
    values: Array,
    joint: bool,
    size: int,
    groups: Array,
    n_groups: int,
) -> int:
    """Count pairs by their changes, in a hash table whose rows are (key, count, i, j).

    Return the number of groups, and stop early once the table is half full.
    """
    changes = np.zeros(len(values) ** (1 + joint) * size)
    words, last_slot = changes.view(np.int64), len(groups) - 1
    for p in range(len(rows)):
        _fill(
            graph, formula, rows[p], columns[p], values, joint, np.int64(changes.ctypes.data), size
        )
        key = 1
        for k in range(len(words)):
            if words[k]:
                key = (key ^ words[k] ^ (words[k] >> 32)) * 0x2545F4914F6CDD1D + k
                key = (key ^ (key >> 29)) * 0x2545F4914F6CDD1D
                words[k] = 0
        slot = (key ^ (key >> 32)) & last_slot
        while groups[slot, 1] and groups[slot, 0] != key:
            slot = (slot + 1) & last_slot
        if groups[slot, 1] == 0:
            groups[slot, 0], groups[slot, 2], groups[slot, 3] = key, rows[p], columns[p]
            n_groups += 1
        groups[slot, 1] += 1
        if 2 * n_groups > len(groups):
            break
    return n_groups


@internal
def _log_weight_change(
    graph: int, formula: int, i: int, j: int, y: float, eta: Array, buffer: Array
) -> float:
    add_changes(graph, formula, i, j, y, np.int64(buffer.ctypes.data))
    gain = 0.0
    for k in range(len(eta)):
        gain += eta[k] * buffer[k]
        buffer[k] = 0.0
    return gain


@internal
def _accumulate(
    top: float, total: float, moment: float, log_weight: float, y: float
) -> tuple[float, float, float]:
    """Add one weight to running sums of weights and of weighted values, both over exp(top)."""
    if log_weight > top:
        scale = math.exp(top - log_weight)
        return log_weight, total * scale + 1, moment * scale + y
    weight = math.exp(log_weight - top)
    return top, total + weight, moment + weight * y


@internal
def _is_cut_off(measure: Measure, first: float, last: float, top: float) -> bool:
    """Tell whether an open end of the support still has weight."""
    edge = max(first, last) if measure.low == -np.inf else last
    return measure.high == np.inf and edge > top - _LOG_CUT_OFF


@compiled
def _arc_conditional(
    graph: int,
    formula: int,
    i: int,
    j: int,
    y: float,
    eta: Array,
    measure: Measure,
    support: Support,
    buffer: Array,
) -> tuple[float, float, float]:
    """Return log p(y), the mean, and the log normaliser of a tie that is zero in the graph."""
    top, total, moment, first, log_weight = -np.inf, 0.0, 0.0, 0.0, 0.0
    for a in range(len(support.values)):
        value = support.values[a]
        log_weight = support.log_weights[a] + _log_weight_change(
            graph, formula, i, j, value, eta, buffer
        )
        top, total, moment = _accumulate(top, total, moment, log_weight, value)
        first = log_weight if a == 0 else first
        if a >= support.n_sure and log_weight < top - _LOG_NEGLIGIBLE:
            break
    if _is_cut_off(measure, first, log_weight, top):
        return np.nan, np.nan, top
    log_p = 0.0
    if not math.isnan(y):
        log_p = log_reference(measure, y) + _log_weight_change(graph, formula, i, j, y, eta, buffer)
        log_p = (log_p - top) - math.log(total)
    return log_p, moment / total, top + math.log(total)


@compiled
def pair_conditionals(
    graph: int,
    formula: int,
    pairs: Array,
    arcs: Array,
    joint: bool,
    eta: Array,
    measure: Measure,
    support: Support,
    keep: bool,
) -> Array:
    """Return each pair's log p(sent, received) and mean sent tie, given the rest of the graph.

    NaN in ``arcs`` is not scored. If ``joint``, the reverse tie is summed out. Otherwise the
    sent tie is given the reverse in the graph, and the received one is given the sent: averaged
    over draws of the graph, that is the joint probability too. With ``keep``, each sent tie stays
    in the graph for the pairs after it. The result is NaN where the support is too narrow.
    """
    results, buffer = np.zeros((2, pairs.shape[1])), np.zeros(len(eta))
    for p in range(pairs.shape[1]):
        i, j, sent, received = pairs[0, p], pairs[1, p], arcs[0, p], arcs[1, p]
        was_sent, was_received = g.tie(graph, i, j), g.tie(graph, j, i)
        both = not math.isnan(received)
        if was_sent:
            set_tie(graph, i, j, 0.0)
        if joint:
            top, total, moment = -np.inf, 0.0, 0.0
            top_sent, total_sent, first, log_weight, top_cut = -np.inf, 0.0, 0.0, 0.0, -np.inf
            for b in range(len(support.values)):
                set_tie(graph, j, i, 0.0)
                log_weight = _log_weight_change(
                    graph, formula, j, i, support.values[b], eta, buffer
                )
                set_tie(graph, j, i, support.values[b])
                log_p, mean, rest = _arc_conditional(
                    graph, formula, i, j, sent, eta, measure, support, buffer
                )
                log_weight += support.log_weights[b] + rest
                first = log_weight if b == 0 else first
                if math.isnan(mean):  # it matters only if this reverse tie is likely
                    top_cut = max(top_cut, log_weight)
                    continue
                top, total, moment = _accumulate(top, total, moment, log_weight, mean)
                top_sent, total_sent, _ = _accumulate(
                    top_sent, total_sent, 0.0, log_weight + log_p, 0.0
                )
            log_p, mean = top_sent - top + np.log(total_sent / total), moment / total
            if _is_cut_off(measure, first, max(log_weight, top_cut), top):
                log_p = mean = np.nan
        else:
            log_p, mean, _ = _arc_conditional(
                graph, formula, i, j, sent, eta, measure, support, buffer
            )
        if both:
            set_tie(graph, j, i, 0.0)
            set_tie(graph, i, j, sent)
            log_p += _arc_conditional(
                graph, formula, j, i, received, eta, measure, support, buffer
            )[0]
        if both or joint:
            set_tie(graph, j, i, was_received)
        if keep or both or was_sent:
            set_tie(graph, i, j, sent if keep else was_sent)
        results[0, p], results[1, p] = log_p, mean
    return results


@compiled
def log_weight_changes(
    graph: int, formula: int, rows: Array, columns: Array, y: float, eta: Array
) -> Array:
    """Return η times the change in the statistics as each zero tie becomes y."""
    gains, buffer = np.empty(len(rows)), np.zeros(len(eta))
    for p in range(len(rows)):
        gains[p] = _log_weight_change(graph, formula, rows[p], columns[p], y, eta, buffer)
    return gains


@compiled
def gibbs_sweep(
    graph: int,
    formula: int,
    pairs: Array,
    uniforms: Array,
    eta: Array,
    measure: Measure,
    support: Support,
) -> tuple[int, float]:
    """Draw each tie in turn given the rest, until the graph is crowded.

    Return how many were drawn, and the log of the chance of those draws. A point of a quadrature
    rule stands for the values around it, so its chance is spread over them.
    """
    weights, buffer, log_chance = np.empty(len(support.values)), np.zeros(len(eta)), 0.0
    for p in range(len(uniforms)):
        i, j, top, total = pairs[0, p], pairs[1, p], -np.inf, 0.0
        if g.tie(graph, i, j):
            set_tie(graph, i, j, 0.0)
        for a in range(len(weights)):
            gain = _log_weight_change(graph, formula, i, j, support.values[a], eta, buffer)
            weights[a] = support.log_weights[a] + gain
            top = max(top, weights[a])
        for a in range(len(weights)):
            weights[a] = math.exp(weights[a] - top)
            total += weights[a]
        drawn, left = 0, uniforms[p] * total - weights[0]
        while left >= 0 and drawn < len(weights) - 1:
            drawn += 1
            left -= weights[drawn]
        log_width = support.log_weights[drawn] - log_reference(measure, support.values[drawn])
        log_chance += math.log(weights[drawn] / total) - log_width
        if support.values[drawn]:
            set_tie(graph, i, j, support.values[drawn])
            if int64s(graph)[g.CROWDED]:
                return p + 1, log_chance
    return len(uniforms), log_chance
