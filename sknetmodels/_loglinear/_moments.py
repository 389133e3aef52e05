"""The log normaliser of a chunk's dyads, with its first two derivatives in their predictors.

A directed binary dyad is in state y_ij + 2 y_ji: empty, sent, received or mutual.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._utils import Array
from ..network import PairChunk
from ._noise import Noise, average_over

STATES = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1]])  # [state, statistic]
_HIGHEST = 300.0  # of a predictor, so that products of odds do not overflow


class Moments(NamedTuple):
    """Each is multiplied by the number of dyads in its cell."""

    log_normaliser: float
    means: list[Array]
    variances: dict[tuple[int, int], Array]  # by ordered pair of statistics; absent if zero


def independent_moments(
    eta: Sequence[Array], chunk: PairChunk, counts: bool, order: int
) -> Moments:
    """Return the moments of Bernoulli or Poisson arcs that do not depend on each other."""
    total, means, variances, halves = 0.0, [], {}, chunk.halves
    for statistic, predictor in enumerate(eta):
        weights = chunk.weights
        if len(halves.rows):
            weights = weights.copy()
            weights[halves.rows, halves.columns] = halves.statistics == statistic
        capped = predictor.max() > _HIGHEST
        odds = np.exp(np.minimum(predictor, _HIGHEST) if capped else predictor)
        if counts:
            mean = variance = weights * odds
            total += mean.sum()
        else:
            sums = 1 + odds
            logs = np.log(sums)
            total += np.vdot(weights, np.maximum(logs, predictor) if capped else logs)
            absent = np.divide(1, sums, out=sums)
            mean = np.multiply(odds, absent, out=odds)
            mean *= weights
            variance = np.multiply(mean, absent, out=absent) if order > 1 else mean
        means.append(mean)
        variances[statistic, statistic] = variance
    return Moments(total, means, variances if order > 1 else {})


def joint_moments(
    eta: Sequence[Array], chunk: PairChunk, noise: Noise | None, order: int, expected: bool
) -> Moments:
    """Return the moments of binary dyads, whose predictors may have normal ``noise``.

    The unobserved arc of half a dyad is summed out. Its information is the observed one, which can
    be negative, or else the ``expected`` one. An impossible arc takes its states away.
    """
    logits, weights = state_logits(eta), chunk.weights
    rows, columns, seen, _ = (part[chunk.halves.is_alone] for part in chunk.halves[:4])
    logits[2 - seen, rows, columns] = logits[3, rows, columns] = -np.inf
    log_sums, shares = averaged_softmax(logits, noise)
    total = float(np.vdot(weights, log_sums))
    rows, columns, seen, values = (part[~chunk.halves.is_alone] for part in chunk.halves[:4])
    if order == 0 and not len(rows):
        return Moments(total, [], {})
    means, upper = _of_states(shares, weights, order)

    if len(rows):
        at, own = (rows, columns), logits[:, rows, columns]
        given = np.where(STATES[:, seen] == values, own, -np.inf)
        log_sums, shares = averaged_softmax(given, noise and noise.at(*at))
        given_means, given_variances = _of_states(shares, 1.0, order)
        # The observed arc is among the sufficient statistics already.
        observed = values * (seen == np.arange(3)[:, None])
        total -= log_sums.sum() - np.vdot(observed[:2], own[1:3])
        for mean, given_mean, known in zip(means, given_means, observed, strict=True):
            mean[at] -= given_mean - known
        if expected and upper:
            alone, other = np.where(seen, own[2:0:-1], own[1:3])
            if_absent, if_present = expit(other), expit(own[3] - alone)
            gain = if_present - if_absent
            shifts = np.where(seen, gain, 1), np.where(seen, 1, gain), if_present
            spread = np.where(seen, upper[1, 1][at], upper[0, 0][at])
            for (a, b), variance in upper.items():
                variance[at] = spread * shifts[a] * shifts[b]
        else:
            for pair, variance in upper.items():
                variance[at] -= given_variances[pair]

    upper = {pair: variance for pair, variance in upper.items() if pair[1] < len(eta)}
    return Moments(total, means[: len(eta)], upper | {(b, a): x for (a, b), x in upper.items()})


def _of_states(
    shares: Array, weights: Array | float, order: int
) -> tuple[list[Array], dict[tuple[int, int], Array]]:
    """Return the means and the upper covariances of the statistics, free of cancellation."""
    empty, sent, received, mutual = shares
    means = [(sent + mutual) * weights, (received + mutual) * weights, mutual * weights]
    if order < 2:
        return means, {}
    unsent, unreceived = empty + received, empty + sent
    return means, {
        (0, 0): means[0] * unsent,
        (1, 1): means[1] * unreceived,
        (0, 1): (empty * mutual - sent * received) * weights,
        (0, 2): means[2] * unsent,
        (1, 2): means[2] * unreceived,
        (2, 2): means[2] * (unsent + sent),
    }


def state_logits(eta: Sequence[Array]) -> Array:
    """Return [state, ...]. An undirected tie is sent or not."""
    logits = np.empty((4, *eta[0].shape))
    logits[0], logits[1] = 0, eta[0]
    logits[2] = eta[1] if len(eta) > 1 else -np.inf
    np.add(logits[1], logits[2], out=logits[3])
    if len(eta) > 2:
        logits[3] += eta[2]
    return logits


def softmax(logits: Array) -> tuple[Array, Array]:
    """Return the log of the sum over the first axis, and the probabilities."""
    top = logits.max(axis=0)
    shares = logits - top
    np.exp(shares, out=shares)
    sums = shares.sum(axis=0)
    shares /= sums
    return top + np.log(sums), shares


def averaged_softmax(logits: Array, noise: Noise | None) -> tuple[Array, Array]:
    """Return `softmax` of the logits, after they have allowed for any noise."""
    return softmax(logits) if noise is None else average_over(logits, noise)[1:]
