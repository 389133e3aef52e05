"""The log normaliser of a chunk's dyads, with its first two derivatives in their predictors.

A directed binary dyad is in state y_ij + 2 y_ji: empty, sent, received or mutual.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._utils import Array, compiled
from ..network import PairChunk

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
    eta: Sequence[Array], chunk: PairChunk, noise: Array | None, order: int, expected: bool
) -> Moments:
    """Return the moments of binary dyads, whose predictors may have normal ``noise``.

    The unobserved arc of half a dyad is summed out. Its information is the observed one, which can
    be negative, or else the ``expected`` one.
    """
    logits, weights = state_logits(eta), chunk.weights
    log_sums, shares = softmax(averaged(logits, noise))
    total = float(np.vdot(weights, log_sums))
    rows, columns, seen, values = chunk.halves
    if order == 0 and not len(rows):
        return Moments(total, [], {})
    means, upper = _of_states(shares, weights, order)

    if len(rows):
        at, own = (rows, columns), logits[:, rows, columns]
        given = np.where(STATES[:, seen] == values, own, -np.inf)
        log_sums, shares = softmax(averaged(given, None if noise is None else noise[:, :, *at]))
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


def dyad_noise(first: Array, second: Array, directed: bool) -> Array:
    """Return the predictors' covariance, [statistic, statistic, ...], from that of the ends."""
    opposite = [1, 0, 2] if directed else [0, 1, 2]
    return first + second[opposite][:, opposite]


def averaged(logits: Array, noise: Array | None) -> Array:
    """Allow for normal noise of covariance S in the predictors.

    By Jensen's inequality, E log Σ_s exp(l_s + s·e) ≤ log Σ_s exp(l_s + ½ (s - μ)' S (s - μ)) for
    any μ. The bound is least where μ is the mean state under these new logits. It is right to
    first order in S, and for any S where ties are rare.
    """
    if noise is None:
        return logits
    flat = np.ascontiguousarray(logits).reshape(4, -1)
    return _averaged(flat, np.ascontiguousarray(noise).reshape(3, 3, -1)).reshape(logits.shape)


@compiled
def _averaged(logits: Array, noise: Array) -> Array:
    result = np.empty_like(logits)
    for p in range(logits.shape[1]):
        s00, s11, s22 = noise[0, 0, p], noise[1, 1, p], noise[2, 2, p]
        s01, s02, s12 = noise[0, 1, p], noise[0, 2, p], noise[1, 2, p]
        l0, l1, l2, l3 = logits[0, p], logits[1, p], logits[2, p], logits[3, p]
        longest = 2 / (s00 + s11 + s22 + 1e-300)  # a step in μ that moves a logit by about 2
        m0 = m1 = m2 = 0.0
        for _ in range(1000):
            g0, g1 = s00 * m0 + s01 * m1 + s02 * m2, s01 * m0 + s11 * m1 + s12 * m2
            g2 = s02 * m0 + s12 * m1 + s22 * m2  # g = S μ
            sent, received = s00 / 2 - g0, s11 / 2 - g1
            t1, t2 = l1 + sent, l2 + received
            t3 = l3 + sent + received + s22 / 2 - g2 + s01 + s02 + s12
            constant, top = (m0 * g0 + m1 * g1 + m2 * g2) / 2, max(l0, t1, t2, t3)
            e1, e2, e3 = math.exp(t1 - top), math.exp(t2 - top), math.exp(t3 - top)
            scale = 1 / (math.exp(l0 - top) + e1 + e2 + e3)
            q0, q1, q2 = (e1 + e3) * scale, (e2 + e3) * scale, e3 * scale
            gap = max(abs(q0 - m0), abs(q1 - m1), abs(q2 - m2))
            if gap < 1e-9 * longest:
                break
            # The mean q falls as μ rises, at a rate of at most the trace of S Cov(s).
            rate = s00 * q0 * (1 - q0) + s11 * q1 * (1 - q1) + s22 * q2 * (1 - q2)
            rate += 2 * (s01 * (q2 - q0 * q1) + s02 * q2 * (1 - q0) + s12 * q2 * (1 - q1))
            step = min(1 / (1 + rate), longest / gap)
            m0, m1, m2 = m0 + step * (q0 - m0), m1 + step * (q1 - m1), m2 + step * (q2 - m2)
        result[0, p], result[1, p] = l0 + constant, t1 + constant
        result[2, p], result[3, p] = t2 + constant, t3 + constant
    return result
