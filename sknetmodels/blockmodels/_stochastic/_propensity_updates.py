"""Compiled steps of the degree-corrected model, in which a tie has rate λ = θ_i θ_j ω_kl.

Up to constants, each family's log-density is ``y log λ + correction(y, λ)``, less λ for Poisson
counts and for binary ties. That last term factorises over the exposures, and the rest vanishes
on non-ties. The negative binomial has no such term, and its statistic lists its zeros too.

The derivative of the listed part in log λ is ``gain - loss``. A parameter that scales λ is
multiplied by its total gain over its total loss: exact for Poisson, a damped Newton step for binary
ties, and a step of quasi-likelihood for the negative binomial.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.special import bernoulli

from ..._utils import Array, compiled, inlined, internal, prefetch
from ...families import NEGATIVE_BINOMIAL, POISSON, POISSON_THRESHOLD, log_zero
from .._partition import (
    LOG_NEGLIGIBLE,
    SufficientStatistics,
    add_stored,
    reach_of_group,
    set_softmax,
    track_change,
)

# λ / (1 - exp(-λ)) = 1 + λ/2 + Σ_n B_2n λ^2n / (2n)!, and λ less its logarithm is
# λ/2 + Σ_n B_2n λ^2n / (2n (2n)!), for the Bernoulli numbers B. Below each rate, so many terms are
# exact to rounding, and much faster than the functions.
_SHORT_SERIES, _LONG_SERIES = (0.01, 2), (1.0, 9)
_COUNT_TERMS = np.array([bernoulli(n)[n] / math.factorial(n) for n in range(2, 20, 2)])
_CORRECTION_TERMS = _COUNT_TERMS / np.arange(2, 20, 2)
# 0 would be EM on the counts behind binary ties, and 1 a Newton step, which saturation can upset.
_NEWTON_SHARE = 0.98
_UNCACHED_NODES = 10_000  # beyond so many, waiting for the partners' rows is most of the time


@internal
def _series(rate: float, n_terms: int) -> tuple[float, float]:
    square, correction, count = rate * rate, 0.0, 0.0
    for n in range(n_terms - 1, -1, -1):
        correction = (correction + _CORRECTION_TERMS[n]) * square
        count = (count + _COUNT_TERMS[n]) * square
    return rate / 2 + correction, 1 + rate / 2 + count


@inlined
def tie_terms(code: int, y: float, rate: float, dispersion: float) -> tuple[float, float, float]:
    """Return the correction, the gain and the loss of one listed tie."""
    if code == POISSON:
        return 0.0, y, 0.0
    if code == POISSON_THRESHOLD:
        if rate < _SHORT_SERIES[0]:
            correction, count = _series(rate, _SHORT_SERIES[1])
        elif rate < _LONG_SERIES[0]:
            correction, count = _series(rate, _LONG_SERIES[1])
        else:
            count = rate / -math.expm1(-rate)
            correction = rate - math.log(count)
        # The mean of the count behind the tie is the derivative, and its variance the curvature.
        curvature = _NEWTON_SHARE * count * (1 - (count - rate))
        return correction, count - curvature, -curvature
    damping = 1 / (1 + dispersion * rate)
    return (1 + dispersion * y) * log_zero(code, rate, dispersion), y * damping, rate * damping


@internal
def _list_held(shares: Array, held: Array) -> None:
    """Set ``held`` to the number of blocks in which a node has a share, and then those blocks."""
    count = 0
    for k in range(len(shares)):
        held[count + 1] = k
        count += shares[k] > 0
    held[0] = count


@internal
def _prepare(statistics: SufficientStatistics, memberships: Array) -> tuple[Array, Array, Array]:
    """Return the blocks that each node holds, and room for any node's `_gather`."""
    n_nodes, n_blocks = memberships.shape
    held, longest = np.empty((n_nodes, n_blocks + 1), dtype=np.uint16), 0
    for node in range(n_nodes):
        _list_held(memberships[node], held[node])
    for row in range(n_nodes * len(statistics.exposure)):
        longest = max(longest, statistics.indptr[row + 1] - statistics.indptr[row])
    size = longest * n_blocks * len(statistics.exposure)
    return held, np.empty(size, dtype=np.uint16), np.empty((size, 3))


@internal
def _gather(
    statistics: SufficientStatistics,
    side: int,
    node: int,
    first: Any,
    memberships: Array,
    propensities: Array,
    held: Array,
    count: Any,
    blocks: Array,
    terms: Array,
) -> int:
    """List a node's ties to nodes from ``first`` on, once for each block that the partner holds.

    ``terms`` gets the tie, and the partner's share and propensity, after the ``count`` that it
    has. Return the new count.
    """
    row, far = side * len(held) + node, np.uint64(statistics.mirror[side])
    start, stop = np.uint64(statistics.indptr[row]), np.uint64(statistics.indptr[row + 1])
    if len(held) > _UNCACHED_NODES:
        theirs = (
            np.int64(propensities.ctypes.data) + statistics.mirror[side] * propensities.strides[0]
        )
        for p in range(start, stop):
            ahead = max(statistics.partners[p], first)
            prefetch(np.int64(held.ctypes.data) + ahead * held.strides[0])
            prefetch(theirs + ahead * propensities.strides[1])
            prefetch(theirs + (ahead + 1) * propensities.strides[1] - 1)
    for p in range(start, stop):
        partner = np.uint32(statistics.partners[p])
        if partner >= first:
            n_held = held[partner, 0]
            for place in range(n_held):
                other, at = held[partner, place + 1], np.uint64(count)
                blocks[at], terms[at, 0] = other, statistics.values[p]
                terms[at, 1] = 1.0 if n_held == 1 else memberships[partner, other]
                terms[at, 2] = propensities[far, partner, other]
                count += 1
    return count


@compiled
def sweep(
    statistics: SufficientStatistics,
    order: Array,
    free: Array,
    thorough: bool,
    code: int,
    dispersion: float,
    rates: Array,
    log_rates: Array,
    shape: float,
    log_weights: Array,
    memberships: Array,
    propensities: Array,
    weighted: Array,
    totals: Array,
) -> None:
    """Update each node's propensities for every block, then its memberships, node by node.

    ``rates[side]`` is ω for sent ties and its transpose for received ones. The propensities have
    a gamma prior of mean 1 and the given ``shape``. Only a ``thorough`` sweep tries the blocks in
    which a node has no share. ``weighted`` is θ times the memberships, and ``totals`` its sums by
    side and group.
    """
    n_sides, _, n_blocks = propensities.shape
    factorises = code != NEGATIVE_BINOMIAL
    held, others, terms = _prepare(statistics, memberships)
    reach, logits = np.zeros((n_sides, n_blocks)), np.zeros(n_blocks)
    # Over a node's partners in each block: its ties, and the θ of those seen and of those tied.
    ties, exposure, tied = np.zeros(reach.shape), np.zeros(reach.shape), np.zeros(reach.shape)
    fitted, expected = np.zeros(n_sides), np.zeros(n_sides)
    ends, powers, group = np.zeros(n_sides + 1, dtype=np.int64), np.zeros(n_sides), -1
    for node in order:
        if statistics.groups[node] != group:
            group = statistics.groups[node]
            for side in range(n_sides):
                reach_of_group(statistics, group, totals[side], reach[side])
        for side in range(n_sides):
            far, seen = statistics.mirror[side], statistics.exposure[side]
            ends[side + 1] = _gather(
                statistics,
                side,
                node,
                np.int64(0),
                memberships,
                propensities,
                held,
                ends[side],
                others,
                terms,
            )
            degree = 0.0
            for k in range(n_blocks):
                ties[side, k] = tied[side, k] = 0
                exposure[side, k] = reach[far, k] if factorises and statistics.spans[seen] else 0.0
            for t in range(np.uint64(ends[side]), np.uint64(ends[side + 1])):
                degree += terms[t, 1] * terms[t, 0]
                ties[side, others[t]] += terms[t, 1] * terms[t, 0]
                tied[side, others[t]] += terms[t, 1] * terms[t, 2]
            powers[side] = degree + shape
            if factorises:
                add_stored(statistics, seen, node, weighted[far], exposure[side])

        highest, n_held = -np.inf, held[node, 0]
        for k in range(n_blocks):
            logits[k] = -np.inf
        for place in range(n_held + (n_blocks if thorough and free[node] else 0)):
            is_new = place >= n_held
            k = place - n_held if is_new else held[node, place + 1]
            if is_new and memberships[node, k] > 0:
                continue
            bound = log_weights[k]
            for side in range(n_sides):
                of_logs, of_seen, of_tied = 0.0, shape, 0.0
                for other in range(n_blocks):
                    of_logs += log_rates[side, k, other] * ties[side, other]
                    of_seen += rates[side, k, other] * max(exposure[side, other], 0.0)
                    of_tied += rates[side, k, other] * tied[side, other]
                fitted[side], expected[side] = of_logs, of_seen
                if is_new:  # a correction is at most λ, which bounds the objective at any θ
                    least = max(of_seen - of_tied, shape) if code != POISSON else of_seen
                    bound += of_logs + powers[side] * (math.log(powers[side] / least) - 1)
            if is_new and factorises and bound < highest + LOG_NEGLIGIBLE:
                continue

            logits[k] = log_weights[k]
            for side in range(n_sides):
                own, logit, gain, loss = propensities[side, node, k], fitted[side], shape, 0.0
                for t in range(np.uint64(ends[side]), np.uint64(ends[side + 1])):
                    y, share = terms[t, 0], terms[t, 1]
                    rate = own * terms[t, 2] * rates[side, k, others[t]]
                    correction, up, down = tie_terms(code, y, rate, dispersion)
                    logit += share * correction
                    gain += share * up
                    loss += share * down
                step = gain / (loss + own * expected[side])
                # The objective at the old propensity, and what the step adds to it.
                logits[k] += logit + powers[side] * math.log(own) + loss
                logits[k] += gain * (math.log(step) - 1)
                propensities[side, node, k] = own * step
            highest = max(highest, logits[k])

        if free[node]:
            set_softmax(logits, memberships[node])
            _list_held(memberships[node], held[node])
        for side in range(n_sides):
            for k in range(n_blocks):
                updated = memberships[node, k] * propensities[side, node, k]
                change = updated - weighted[side, node, k]
                if change != 0:
                    track_change(statistics, group, k, change, totals[side], reach[side])
                    weighted[side, node, k] = updated


@compiled
def listed_sums(
    statistics: SufficientStatistics,
    code: int,
    dispersion: float,
    rates: Array,
    memberships: Array,
    propensities: Array,
    by_node: bool,
) -> tuple[Array, Array]:
    """Sum over the listed ties, under the memberships.

    Return, for each pair of blocks, the correction, gain, loss, ties and information; and if asked,
    for each side, node and block, the information. That is about log λ, and leaves out the
    factorised λ.
    """
    n_sides, n_nodes, n_blocks = propensities.shape
    held, others, terms = _prepare(statistics, memberships)
    cells = np.zeros((n_blocks, n_blocks, 5))
    nodes = np.zeros((n_sides, n_nodes if by_node else 0, n_blocks))
    by_halves = n_sides == 1 and not by_node  # an undirected tie is then visited from one end
    to_information = 1 / _NEWTON_SHARE if code == POISSON_THRESHOLD else 1.0
    for side in range(n_sides if by_node else 1):
        for node in range(n_nodes):
            first = node if by_halves else 0
            n_terms = _gather(
                statistics,
                side,
                node,
                first,
                memberships,
                propensities,
                held,
                np.int64(0),
                others,
                terms,
            )
            for place in range(held[node, 0]):
                k = held[node, place + 1]
                own, own_share = propensities[side, node, k], memberships[node, k]
                information = 0.0
                for t in range(n_terms):
                    other, y, share = others[t], terms[t, 0], own_share * terms[t, 1]
                    rate = own * terms[t, 2] * (rates[other, k] if side else rates[k, other])
                    correction, gain, loss = tie_terms(code, y, rate, dispersion)
                    information += terms[t, 1] * loss
                    if side == 0:
                        cells[k, other, 0] += share * correction
                        cells[k, other, 1] += share * gain
                        cells[k, other, 2] += share * loss
                        cells[k, other, 3] += share * y
                if by_node:
                    nodes[side, node, k] = to_information * information
    for k in range(n_blocks):
        for other in range(n_blocks):
            cells[k, other, 4] = to_information * cells[k, other, 2]
        for other in range(k + 1 if by_halves else 0):
            for part in range(5):
                both = cells[k, other, part] + cells[other, k, part]
                cells[k, other, part] = cells[other, k, part] = both
    return cells, nodes


@compiled
def sum_of_logs(degrees: Array, memberships: Array, propensities: Array) -> float:
    """Return Σ degree × share × log θ over the sides, nodes and blocks."""
    total = 0.0
    for side in range(len(degrees)):
        for node in range(len(memberships)):
            for k in range(memberships.shape[1]):
                share = memberships[node, k]
                if share > 0:
                    total += degrees[side, node] * share * math.log(propensities[side, node, k])
    return total
