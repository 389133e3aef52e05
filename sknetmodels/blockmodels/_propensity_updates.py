"""Compiled steps of the degree-corrected model, in which a tie has rate λ = θ_i θ_j ω_kl.

Up to constants, each family's log-density is ``y log λ + correction(y, λ)``, less λ for Poisson
counts and for binary ties. That last term factorises over the exposures, and the rest vanishes
on non-ties. The negative binomial has no such term, and its channel lists its zeros too.

The derivative of the listed part in log λ is ``gain - loss``. A parameter that scales λ is
multiplied by its total gain over its total loss: exact for Poisson, a damped Newton step for binary
ties, and a step of quasi-likelihood for the negative binomial.
"""

from __future__ import annotations

import math

import numpy as np

from ..families._compile import compiled, inlined
from ..families._densities import (
    NEGATIVE_BINOMIAL,
    POISSON,
    POISSON_THRESHOLD,
    log_zero,
)
from ..network._arrays import Array
from ._channels import Channels, add_stored, group_totals, reach_of_group
from ._mean_field import set_softmax, track_change

# Below this rate the series for binary ties are exact to rounding, and much faster.
_SERIES_BELOW = 0.01
# 0 would be EM on the counts behind binary ties, and 1 a Newton step, which saturation can upset.
_NEWTON_SHARE = 0.98


@inlined
def tie_terms(code: int, y: float, rate: float, dispersion: float) -> tuple[float, float, float]:
    """Return the correction, the gain and the loss of one listed tie."""
    if code == POISSON:
        return 0.0, y, 0.0
    if code == POISSON_THRESHOLD:
        if rate < _SERIES_BELOW:
            square = rate * rate
            correction = rate / 2 + square * (1 / 24 - square * (1 / 2880))
            count = 1 + rate / 2 + square * (1 / 12 - square * (1 / 720))
        else:
            count = rate / -math.expm1(-rate)
            correction = rate - math.log(count)
        # The mean of the count behind the tie is the derivative, and its variance the curvature.
        curvature = _NEWTON_SHARE * count * (1 - (count - rate))
        return correction, count - curvature, -curvature
    damping = 1 / (1 + dispersion * rate)
    return (1 + dispersion * y) * log_zero(code, rate, dispersion), y * damping, rate * damping


@compiled
def sweep(
    channels: Channels,
    order: Array,
    free: Array,
    thorough: bool,
    code: int,
    dispersion: float,
    rates: Array,
    shape: float,
    log_weights: Array,
    memberships: Array,
    propensities: Array,
) -> None:
    """Update each node's propensities for every block, then its memberships, node by node.

    ``rates[side]`` is ω for sent ties and its transpose for received ones. The propensities have
    a gamma prior of mean 1 and the given ``shape``. Only a ``thorough`` sweep tries the blocks in
    which a node has no share.
    """
    n_sides, n_nodes, n_blocks = propensities.shape
    log_rates = np.log(rates)
    weighted = propensities * memberships
    totals = np.empty((n_sides, len(channels.table), n_blocks))
    for side in range(n_sides):
        totals[side] = group_totals(channels, weighted[side])
    reach = np.zeros((n_sides, n_blocks))
    ties, exposure, logits = np.zeros(n_blocks), np.zeros(n_blocks), np.zeros(n_blocks)
    gain, loss = np.zeros(n_blocks), np.zeros(n_blocks)
    blocks, group = np.zeros(n_blocks, dtype=np.int64), -1
    for node in order:
        if channels.groups[node] != group:
            group = channels.groups[node]
            for side in range(n_sides):
                reach_of_group(channels, group, totals[side], reach[side])
        n_tried = 0
        for k in range(n_blocks):
            logits[k] = -np.inf
            if memberships[node, k] > 0 or (thorough and free[node]):
                logits[k], blocks[n_tried] = log_weights[k], k
                n_tried += 1

        for side in range(n_sides):
            far, own = channels.mirror[side], propensities[side, node]
            ties[:], gain[:], loss[:], exposure[:] = 0, shape, 0, 0
            row, degree = side * n_nodes + node, 0.0
            for p in range(channels.indptr[row], channels.indptr[row + 1]):
                partner, y = channels.partners[p], channels.values[p]
                degree += y
                for other in range(n_blocks):
                    share = memberships[partner, other]
                    if share > 0:
                        ties[other] += share * y
                        theirs = propensities[far, partner, other]
                        for place in range(n_tried):
                            k = blocks[place]
                            rate = own[k] * theirs * rates[side, k, other]
                            correction, up, down = tie_terms(code, y, rate, dispersion)
                            logits[k] += share * correction
                            gain[k] += share * up
                            loss[k] += share * down
            if code != NEGATIVE_BINOMIAL:
                if channels.spans[channels.exposure[side]]:
                    for k in range(n_blocks):
                        exposure[k] = reach[far, k]
                add_stored(channels, channels.exposure[side], node, weighted[far], exposure)

            for place in range(n_tried):
                k = blocks[place]
                expected = shape
                for other in range(n_blocks):
                    expected += rates[side, k, other] * max(exposure[other], 0.0)
                    logits[k] += log_rates[side, k, other] * ties[other]
                step = gain[k] / (loss[k] + own[k] * expected)
                # The objective at the old propensity, and what the step adds to it.
                logits[k] += (degree + shape) * math.log(own[k]) + loss[k]
                logits[k] += gain[k] * (math.log(step) - 1)
                own[k] *= step

        if free[node]:
            set_softmax(logits, memberships[node])
        for side in range(n_sides):
            for k in range(n_blocks):
                updated = memberships[node, k] * propensities[side, node, k]
                change = updated - weighted[side, node, k]
                track_change(channels, group, k, change, totals[side], reach[side])
                weighted[side, node, k] = updated


@compiled
def listed_sums(
    channels: Channels,
    code: int,
    dispersion: float,
    rates: Array,
    memberships: Array,
    propensities: Array,
) -> tuple[Array, Array]:
    """Sum over the listed ties, under the memberships.

    Return, for each pair of blocks, the correction, gain, loss, ties and information; and for each
    side, node and block, the information. That is about log λ, and leaves out the factorised λ.
    """
    n_nodes, n_blocks = memberships.shape
    far, held = channels.mirror[0], np.zeros(n_blocks, dtype=np.int64)
    cells, nodes = np.zeros((n_blocks, n_blocks, 5)), np.zeros((2, n_nodes, n_blocks))
    for node in range(n_nodes):
        n_held = 0
        for k in range(n_blocks):
            if memberships[node, k] > 0:
                held[n_held] = k
                n_held += 1
        for p in range(channels.indptr[node], channels.indptr[node + 1]):
            partner, y = channels.partners[p], channels.values[p]
            for other in range(n_blocks):
                if memberships[partner, other] == 0:
                    continue
                for place in range(n_held):
                    k = held[place]
                    rate = propensities[0, node, k] * propensities[far, partner, other]
                    rate *= rates[k, other]
                    correction, gain, loss = tie_terms(code, y, rate, dispersion)
                    information = loss / _NEWTON_SHARE if code == POISSON_THRESHOLD else loss
                    nodes[0, node, k] += memberships[partner, other] * information
                    nodes[1, partner, other] += memberships[node, k] * information
                    share = memberships[node, k] * memberships[partner, other]
                    cells[k, other, 0] += share * correction
                    cells[k, other, 1] += share * gain
                    cells[k, other, 2] += share * loss
                    cells[k, other, 3] += share * y
                    cells[k, other, 4] += share * information
    return cells, nodes[: len(propensities)]
