"""Compiled sums over the short paths and the walks between given pairs of nodes.

Pairs come sorted by source, so that its neighbourhood is spread out once. No path uses a tie
between the pair itself: a source is spread out anew, without it, for each pair that ``is_tied``.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._utils import Array, Sparse, compiled, internal

# A path counts the product of its ties' values, over a function of each inner node's degree d.
PLAIN, BY_LOG, BY_DEGREE, BY_ROOT = range(4)
CONTINUING, N_STEPS = 0.85, 8  # of a walk


class Steps(NamedTuple):
    """For each node, the others that one step leads to."""

    indptr: Array
    partners: Array
    values: Array
    totals: Array

    @classmethod
    def of(cls, ties: Sparse) -> Steps:
        parts = ties.indptr, ties.indices, ties.data, ties.sum(axis=1)
        kinds = np.int64, np.int32, float, float
        return cls(*(np.require(x, kind, ["C", "W"]) for x, kind in zip(parts, kinds, strict=True)))


@internal
def _is_new_source(sources: Array, is_tied: Array, p: int) -> bool:
    return p == 0 or sources[p] != sources[p - 1] or is_tied[p] or is_tied[p - 1]


@compiled
def sum_paths(
    first: Steps,
    second: Steps,
    lasts: tuple[Steps, ...],
    degrees: Array,
    sources: Array,
    targets: Array,
    is_tied: Array,
) -> Array:
    """Return [pair, length, weighting]: for two steps, and then for three by each of ``lasts``.

    Those lead back from the target.
    """
    sums, reached = np.zeros((len(sources), 1 + len(lasts), 4)), np.zeros((len(degrees), 4))
    touched, n_touched = np.zeros(len(degrees), dtype=np.int32), 0
    for p in range(len(sources)):
        i, j = sources[p], targets[p]
        if _is_new_source(sources, is_tied, p):
            for k in range(n_touched):
                reached[touched[k]] = 0
            n_touched = 0
            for a in range(first.indptr[i], first.indptr[i + 1]):
                middle = first.partners[a]
                if middle == j:
                    continue
                degree = degrees[middle]
                by_log, by_degree, by_root = 1 / math.log(max(degree, 2)), 1 / degree, degree**-0.5
                for b in range(second.indptr[middle], second.indptr[middle + 1]):
                    end, value = np.uint32(second.partners[b]), first.values[a] * second.values[b]
                    if reached[end, PLAIN] == 0 and value > 0:
                        touched[n_touched], n_touched = end, n_touched + 1
                    reached[end, PLAIN] += value
                    reached[end, BY_LOG] += value * by_log
                    reached[end, BY_DEGREE] += value * by_degree
                    reached[end, BY_ROOT] += value * by_root
        for k in range(4):
            sums[p, 0, k] = reached[j, k]
        for k in range(len(lasts)):
            last = lasts[k]
            for c in range(last.indptr[j], last.indptr[j + 1]):
                end, value = np.uint32(last.partners[c]), last.values[c]
                if end != i and reached[end, PLAIN] > 0:
                    sums[p, k + 1, PLAIN] += value * reached[end, PLAIN]
                    sums[p, k + 1, BY_DEGREE] += value * reached[end, BY_DEGREE] / degrees[end]
                    sums[p, k + 1, BY_ROOT] += (
                        value * reached[end, BY_ROOT] / math.sqrt(degrees[end])
                    )
    return sums


@internal
def _total_without(steps: Steps, node: int, other: int) -> float:
    total = 0.0
    for a in range(steps.indptr[node], steps.indptr[node + 1]):
        total += steps.values[a] * (steps.partners[a] != other)
    return total


@compiled
def sum_walks(
    forth: Steps, back: Steps, least: float, sources: Array, targets: Array, is_tied: Array
) -> Array:
    """Return Σ_t CONTINUING^t P(a walk from the source is at the target after t steps).

    A walk is not followed along ties that would each get less than the ``least`` of its chance.
    """
    size, sums = len(forth.totals), np.zeros(len(sources))
    # `visits` are per unit of a node's ties, ready for the last step.
    visits, arriving, chances = np.zeros(size), np.zeros(size), np.zeros(size)
    touched, at = np.zeros(size, dtype=np.int32), np.zeros((2, size), dtype=np.int32)
    n_touched = 0
    for p in range(len(sources)):
        i, j = sources[p], targets[p]
        if _is_new_source(sources, is_tied, p):
            for k in range(n_touched):
                visits[touched[k]] = 0
            n_touched, n_at, at[0, 0], chances[0] = 0, 1, i, 1.0
            for step in range(N_STEPS):
                n_next = 0
                for k in range(n_at):
                    node = at[step % 2, k]
                    barred = i + j - node if is_tied[p] and node in (i, j) else -1
                    total = (
                        forth.totals[node] if barred < 0 else _total_without(forth, node, barred)
                    )
                    start, stop = forth.indptr[node], forth.indptr[node + 1]
                    if total == 0 or chances[k] == 0:
                        continue
                    if visits[node] == 0:
                        touched[n_touched], n_touched = node, n_touched + 1
                    share = CONTINUING * chances[k] / total
                    visits[node] += share
                    n_ties = stop - start - (total < forth.totals[node] * (1 - 1e-12))
                    if step == N_STEPS - 1 or (step > 0 and chances[k] < least * n_ties):
                        continue
                    for a in range(start, stop):
                        end = np.uint32(forth.partners[a])
                        if end != barred and share * forth.values[a] > 0:
                            if arriving[end] == 0:
                                at[1 - step % 2, n_next], n_next = end, n_next + 1
                            arriving[end] += share * forth.values[a]
                for k in range(n_next):
                    end = np.uint32(at[1 - step % 2, k])
                    chances[k], arriving[end] = arriving[end], 0.0
                n_at = n_next
        for c in range(back.indptr[j], back.indptr[j + 1]):
            if back.partners[c] != i:
                sums[p] += back.values[c] * visits[np.uint32(back.partners[c])]
    return sums


@compiled
def count_triangles(steps: Steps, nodes: Array) -> Array:
    """Count those at some nodes of an undirected network."""
    counts, is_partner = np.zeros(len(nodes)), np.zeros(len(steps.totals), dtype=np.uint8)
    for p in range(len(nodes)):
        partners = steps.partners[steps.indptr[nodes[p]] : steps.indptr[nodes[p] + 1]]
        for middle in partners:
            is_partner[middle] = 1
        for middle in partners:
            for b in range(steps.indptr[middle], steps.indptr[middle + 1]):
                counts[p] += is_partner[np.uint32(steps.partners[b])] / 2
        for middle in partners:
            is_partner[middle] = 0
    return counts
