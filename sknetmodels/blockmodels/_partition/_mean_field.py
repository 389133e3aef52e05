"""The mean-field update of memberships, where the log-likelihood is linear in the statistics."""

from __future__ import annotations

import math

import numpy as np

from ..._utils import Array, compiled, inlined
from ._statistics import SufficientStatistics, add_stored, group_totals, reach_of_group

# Memberships below this share of a node's largest are set to zero, which keeps them sparse.
LOG_NEGLIGIBLE = math.log(1e-7)


@inlined
def set_softmax(logits: Array, probabilities: Array) -> None:
    highest, total = -np.inf, 0.0
    for logit in logits:
        highest = max(highest, logit)
    for k in range(len(logits)):
        gap = logits[k] - highest
        probabilities[k] = math.exp(gap) if gap > LOG_NEGLIGIBLE else 0.0
        total += probabilities[k]
    for k in range(len(logits)):
        probabilities[k] /= total


@inlined
def track_change(
    statistics: SufficientStatistics,
    group: int,
    block: int,
    change: float,
    totals: Array,
    reach: Array,
) -> None:
    """Keep the groups' totals, and the current group's reach, in step with one node."""
    totals[group, block] += change
    if statistics.table[group, group]:
        reach[block] += change


@compiled
def sweep(
    statistics: SufficientStatistics,
    order: Array,
    coefficients: Array,
    log_weights: Array,
    memberships: Array,
) -> None:
    """Set log τ_ik = log π_k + Σ_c Σ_l coefficients[c, k, l] (statistic c · τ)_il, node by node.

    Unlike a simultaneous update this cannot oscillate. ``order`` lists the nodes group by group,
    so that a mask's table is summed once a group.
    """
    n_blocks = len(log_weights)
    totals = group_totals(statistics, memberships)
    reach, sums = np.zeros(n_blocks), np.zeros(n_blocks)
    logits, updated = np.zeros(n_blocks), np.zeros(n_blocks)
    group = -1
    for node in order:
        if statistics.groups[node] != group:
            group = statistics.groups[node]
            reach_of_group(statistics, group, totals, reach)
        for k in range(n_blocks):
            logits[k] = log_weights[k]
        for statistic in range(len(coefficients)):
            for k in range(n_blocks):
                sums[k] = reach[k] if statistics.spans[statistic] else 0.0
            add_stored(statistics, statistic, node, memberships, sums)
            for other in range(n_blocks):
                if sums[other] != 0:
                    for k in range(n_blocks):
                        logits[k] += coefficients[statistic, k, other] * sums[other]
        set_softmax(logits, updated)
        for k in range(n_blocks):
            track_change(statistics, group, k, updated[k] - memberships[node, k], totals, reach)
            memberships[node, k] = updated[k]
