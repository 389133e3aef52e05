"""The E step of the degree-corrected blockmodel, and the sums for its M step, compiled.

A tie from node i in block k to node j in block l has rate λ = θ_ik θ_jl ω_kl. Each node has a
membership τ_ik, and a propensity θ_ik for every block that it might be in, under a gamma prior of
mean 1 and shape s. A directed network has two *sides*, sending and receiving, with a θ for each.
With the other nodes held fixed, node i's part of the variational bound in block k is

    F_k(θ) = log π_k + Σ_sides [ (d + s) log θ - θ E_k + L_k + Σ_ties τ_jl correction(y, λ) ],

    d   = Σ_j y_ij                                   its degree,
    E_k = s + Σ_l ω_kl Σ_{j observed} τ_jl θ_jl      its expected degree at θ = 1, and the prior's,
    L_k = Σ_l log ω_kl Σ_j τ_jl y_ij.

The correction, and the gain and loss in its derivative, are those of `_tie_terms`. Node by node,
`sweep` then

1. sums over the node's partners, block by block (`_sum_partners`);
2. for each block k, multiplies θ_ik by gain / loss, and evaluates F_k (`_step_propensity`),
   skipping a block that a cheap upper bound on F_k rules out (`_upper_bound`);
3. sets τ_i = softmax(F), and brings the totals of τ θ up to date.

Memberships are sparse, so every loop runs only over the blocks that a node *holds*, with τ > 0.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array, compiled, internal, prefetch
from ...families import NEGATIVE_BINOMIAL, POISSON, POISSON_THRESHOLD
from .._partition import (
    LOG_NEGLIGIBLE,
    SufficientStatistics,
    add_stored,
    reach_of_group,
    set_softmax,
    track_change,
)
from ._tie_terms import NEWTON_SHARE, tie_terms

CORRECTION, GAIN, LOSS, TIES, INFORMATION = range(5)  # of `listed_sums`
_VALUE, _SHARE, _PROPENSITY = range(3)  # of a listed tie: y_ij, τ_jl and θ_jl
_UNCACHED_NODES = 10_000  # beyond so many, waiting for the partners' rows is most of the time


class _Partners(NamedTuple):
    """Room for one node's ties, each listed once for every block that its partner holds."""

    held: Array  # for every node: how many blocks it holds, and then those blocks
    blocks: Array  # [entry]: l
    ties: Array  # [entry, _VALUE or _SHARE or _PROPENSITY]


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
    """Update each node's propensities, then its memberships, in place.

    ``rates[side]`` is ω for sent ties and its transpose for received ones. Only a ``thorough``
    sweep tries the blocks that a node does not hold. ``weighted`` is τ θ, and ``totals`` its sums
    by side and by the mask's group.
    """
    n_sides, _, n_blocks = propensities.shape
    partners = _make_room(statistics, memberships)
    held, blocks, listed = partners
    reach, logits = np.zeros((n_sides, n_blocks)), np.zeros(n_blocks)
    # [side, l], over the node's partners: Σ τ y, and Σ τ θ of those observed and of those tied.
    ties, exposure, tied = np.zeros(reach.shape), np.zeros(reach.shape), np.zeros(reach.shape)
    # [side]: d + s, and for the block at hand L and E.
    powers, log_terms, expected = np.zeros(n_sides), np.zeros(n_sides), np.zeros(n_sides)
    starts, group = np.zeros(n_sides + 1, dtype=np.int64), -1  # of each side's entries
    for node in order:
        if statistics.groups[node] != group:
            group = statistics.groups[node]
            for side in range(n_sides):
                reach_of_group(statistics, group, totals[side], reach[side])

        for side in range(n_sides):
            start, far, seen = starts[side], statistics.mirror[side], statistics.exposure[side]
            stop = _list_ties(
                statistics, side, node, np.int64(0), memberships, propensities, partners, start
            )
            starts[side + 1] = stop
            powers[side] = shape + _sum_partners(blocks, listed, start, stop, side, ties, tied)
            spans = code != NEGATIVE_BINOMIAL and statistics.spans[seen]
            for k in range(n_blocks):
                exposure[side, k] = reach[far, k] if spans else 0.0
            if code != NEGATIVE_BINOMIAL:
                add_stored(statistics, seen, node, weighted[far], exposure[side])

        # The held blocks come first, so that the bound can rule out most of the others.
        highest, n_held = -np.inf, held[node, 0]
        for k in range(n_blocks):
            logits[k] = -np.inf
        for place in range(n_held + (n_blocks if thorough and free[node] else 0)):
            is_new = place >= n_held
            k = place - n_held if is_new else held[node, place + 1]
            if is_new and (memberships[node, k] > 0 or log_weights[k] == -np.inf):
                continue
            bound = log_weights[k]
            for side in range(n_sides):
                of_logs, of_seen, of_tied = 0.0, shape, 0.0
                for other in range(n_blocks):
                    of_logs += log_rates[side, k, other] * ties[side, other]
                    of_seen += rates[side, k, other] * max(exposure[side, other], 0.0)
                    of_tied += rates[side, k, other] * tied[side, other]
                log_terms[side], expected[side] = of_logs, of_seen
                if is_new:
                    bound += of_logs + _upper_bound(code, powers[side], of_seen, of_tied, shape)
            if is_new and code != NEGATIVE_BINOMIAL and bound < highest + LOG_NEGLIGIBLE:
                continue

            logits[k] = log_weights[k]
            for side in range(n_sides):
                theta = propensities[side, node, k]
                correction, gain, loss = log_terms[side], shape, 0.0
                for t in range(np.uint64(starts[side]), np.uint64(starts[side + 1])):
                    rate = theta * listed[t, _PROPENSITY] * rates[side, k, blocks[t]]
                    terms, share = (
                        tie_terms(code, listed[t, _VALUE], rate, dispersion),
                        listed[t, _SHARE],
                    )
                    correction += share * terms[CORRECTION]
                    gain += share * terms[GAIN]
                    loss += share * terms[LOSS]
                theta, value = _step_propensity(theta, powers[side], expected[side], gain, loss)
                propensities[side, node, k] = theta
                logits[k] += correction + value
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


@internal
def _sum_partners(
    blocks: Array, listed: Array, start: int, stop: int, side: int, ties: Array, tied: Array
) -> float:
    """Set ``ties[side]`` to Σ τ y and ``tied[side]`` to Σ τ θ, by block; return the degree."""
    degree = 0.0
    for k in range(ties.shape[1]):
        ties[side, k] = tied[side, k] = 0
    for t in range(np.uint64(start), np.uint64(stop)):
        degree += listed[t, _SHARE] * listed[t, _VALUE]
        ties[side, blocks[t]] += listed[t, _SHARE] * listed[t, _VALUE]
        tied[side, blocks[t]] += listed[t, _SHARE] * listed[t, _PROPENSITY]
    return degree


@internal
def _upper_bound(code: int, power: float, expected: float, of_ties: float, shape: float) -> float:
    """Bound  power log θ - θ E + the corrections  over all θ.

    A correction is at most λ, and the ties' λ sum to θ ``of_ties``; then θ = power / E is best.
    """
    least = expected if code == POISSON else max(expected - of_ties, shape)
    return power * (math.log(power / least) - 1)


@internal
def _step_propensity(
    theta: float, power: float, expected: float, gain: float, loss: float
) -> tuple[float, float]:
    """Return the new θ, and  power log θ - θ E  there, with the corrections' change.

    Were θ multiplied by r, F would change by about  gain log r - (loss + θ E) (r - 1).
    """
    ratio = gain / (loss + theta * expected)
    return theta * ratio, power * math.log(theta) + loss + gain * (math.log(ratio) - 1)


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

    Return [k, l, `CORRECTION` to `INFORMATION`], and if asked [side, node, block] of the
    information. That is about log λ, and leaves out the factorised λ.
    """
    n_sides, n_nodes, n_blocks = propensities.shape
    partners = _make_room(statistics, memberships)
    held, blocks, listed = partners
    cells = np.zeros((n_blocks, n_blocks, 5))
    nodes = np.zeros((n_sides, n_nodes if by_node else 0, n_blocks))
    by_halves = n_sides == 1 and not by_node  # an undirected tie is then visited from one end
    to_information = 1 / NEWTON_SHARE if code == POISSON_THRESHOLD else 1.0
    for side in range(n_sides if by_node else 1):
        for node in range(n_nodes):
            first = node if by_halves else 0
            n_entries = _list_ties(
                statistics, side, node, first, memberships, propensities, partners, np.int64(0)
            )
            for place in range(held[node, 0]):
                k = held[node, place + 1]
                theta, own_share = propensities[side, node, k], memberships[node, k]
                information = 0.0
                for t in range(n_entries):
                    other, y, share = blocks[t], listed[t, _VALUE], own_share * listed[t, _SHARE]
                    omega = rates[other, k] if side else rates[k, other]
                    rate = theta * listed[t, _PROPENSITY] * omega
                    correction, gain, loss = tie_terms(code, y, rate, dispersion)
                    information += listed[t, _SHARE] * loss
                    if side == 0:
                        cells[k, other, CORRECTION] += share * correction
                        cells[k, other, GAIN] += share * gain
                        cells[k, other, LOSS] += share * loss
                        cells[k, other, TIES] += share * y
                if by_node:
                    nodes[side, node, k] = to_information * information
    for k in range(n_blocks):
        for other in range(n_blocks):
            cells[k, other, INFORMATION] = to_information * cells[k, other, LOSS]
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


@internal
def _list_held(shares: Array, held: Array) -> None:
    """Set ``held`` to the number of blocks in which a node has a share, and then those blocks."""
    count = 0
    for k in range(len(shares)):
        held[count + 1] = k
        count += shares[k] > 0
    held[0] = count


@internal
def _make_room(statistics: SufficientStatistics, memberships: Array) -> _Partners:
    n_nodes, n_blocks = memberships.shape
    held, longest = np.empty((n_nodes, n_blocks + 1), dtype=np.uint16), 0
    for node in range(n_nodes):
        _list_held(memberships[node], held[node])
    for row in range(n_nodes * len(statistics.exposure)):
        longest = max(longest, statistics.indptr[row + 1] - statistics.indptr[row])
    size = longest * n_blocks * len(statistics.exposure)
    return _Partners(held, np.empty(size, dtype=np.uint16), np.empty((size, 3)))


@internal
def _list_ties(
    statistics: SufficientStatistics,
    side: int,
    node: int,
    first: Any,
    memberships: Array,
    propensities: Array,
    partners: _Partners,
    count: Any,
) -> int:
    """List a node's ties to nodes from ``first`` on, after ``count`` entries; return the count."""
    held, blocks, listed = partners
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
                blocks[at], listed[at, _VALUE] = other, statistics.values[p]
                listed[at, _SHARE] = 1.0 if n_held == 1 else memberships[partner, other]
                listed[at, _PROPENSITY] = propensities[far, partner, other]
                count += 1
    return count
