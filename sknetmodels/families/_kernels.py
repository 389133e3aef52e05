"""The commonest margins as compiled loops over [side, dyad], which run as vector instructions.

Each returns the dyads' log probabilities, and the derivatives in each arc's predictor. An arc that
is not ``seen`` adds nothing.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import Array, compiled, fused, internal, plain_exp, plain_log, scaled_tail, vectorised

_PEAK = 1 / math.sqrt(2 * math.pi)
_LOG_FACTORIALS = np.array([math.lgamma(count + 1) for count in range(256)])
LARGEST_LOG = 100.0  # of a count's mean


@vectorised
def logit_arcs(eta: Array, codes: Array, seen: Array) -> tuple[Array, Array]:
    """log p = -log(1 + exp(-x)), where x is η for a tie and -η for none."""
    logs, sums, derivatives = np.zeros(eta.shape[1]), np.ones(eta.shape[1]), np.empty(eta.shape)
    for side in range(len(eta)):
        for p in range(len(logs)):
            sign = 1.0 if codes[side, p] else -1.0
            x = sign * eta[side, p] if seen[side, p] else np.inf
            small = plain_exp(-abs(x))
            logs[p] += 0.0 if x > 0 else x
            sums[p] *= 1 + small
            derivatives[side, p] = sign * (small if x > 0 else 1.0) / (1 + small) * seen[side, p]
    for p in range(len(logs)):
        logs[p] -= plain_log(sums[p])
    return logs, derivatives


@vectorised
def probit_arcs(eta: Array, codes: Array, seen: Array) -> tuple[Array, Array]:
    """log p = log Φ(x). Below zero, exp(-x² / 2) is kept out of Φ, where it would underflow."""
    logs, derivatives = np.zeros(eta.shape[1]), np.empty(eta.shape)
    for side in range(len(eta)):
        for p in range(len(logs)):
            sign = 1.0 if codes[side, p] else -1.0
            x = sign * eta[side, p]
            tail, bell = scaled_tail(abs(x)), plain_exp(-x * x / 2)
            scaled = 1 - tail * bell if x > 0 else tail
            log_p = plain_log(scaled) - (0.0 if x > 0 else x * x / 2)
            logs[p] += log_p if seen[side, p] else 0.0
            ratio = _PEAK * (bell if x > 0 else 1.0) / scaled
            derivatives[side, p] = sign * ratio if seen[side, p] else 0.0
    return logs, derivatives


@vectorised
def poisson_arcs(eta: Array, counts: Array, seen: Array) -> tuple[Array, Array]:
    """log p = y η - exp η - log y!."""
    logs, derivatives = np.zeros(eta.shape[1]), np.empty(eta.shape)
    for side in range(len(eta)):
        for p in range(len(logs)):
            x, y = eta[side, p], counts[side, p]
            x = LARGEST_LOG if x > LARGEST_LOG else -LARGEST_LOG if x < -LARGEST_LOG else x
            mean = plain_exp(x)
            logs[p] += y * x - mean if seen[side, p] else 0.0
            derivatives[side, p] = y - mean if seen[side, p] else 0.0
        for p in range(len(logs)):
            if counts[side, p] > 1 and seen[side, p]:
                logs[p] -= _log_factorial(counts[side, p])
    return logs, derivatives


@internal
def _log_factorial(count: float) -> float:
    return _LOG_FACTORIALS[int(count)] if count < len(_LOG_FACTORIALS) else math.lgamma(count + 1)


@fused
def _normal_cdf(x: float, bell: float) -> float:
    """Return Φ(x), given exp(-x² / 2)."""
    tail = scaled_tail(abs(x)) * bell
    return 1 - tail if x > 0 else tail


@vectorised
def quadrants(
    scores: Array, codes: Array, top: int, seen: Array, q: float, rule: Array
) -> tuple[Array, Array, Array]:
    """Two arcs in a Gaussian copula, each of which is above its lowest value with chance Φ(score).

    A code of 0 is that lowest value, and ``top`` is all the rest, so that the dyad is a quadrant:
    Φ₂(h, k) of `_copula`, for h and k = ± the scores. ``rule`` is Gauss's on (0, 1). Also return
    the derivatives in q. Log p is NaN for any other dyad, and where the terms would cancel.
    """
    size, r, s = scores.shape[1], math.tanh(q), 1 / math.cosh(q)
    logs, by_scores, by_q = np.zeros(size), np.empty((2, size)), np.empty(size)
    for n in range(rule.shape[1]):
        growth = math.exp(q * rule[0, n])
        of_apart, of_along = -(1 + growth**2) / 8, -(1 + growth**-2) / 8
        weight = q * rule[1, n] / (math.pi * (growth + 1 / growth))
        for p in range(size):
            apart, along = scores[0, p] - scores[1, p], scores[0, p] + scores[1, p]
            logs[p] += weight * plain_exp(of_apart * apart * apart + of_along * along * along)

    for p in range(size):
        first, second = 1.0 if codes[0, p] else -1.0, 1.0 if codes[1, p] else -1.0
        h = first * scores[0, p] if seen[0, p] else 30.0
        k = second * scores[1, p] if seen[1, p] else 30.0
        both = seen[0, p] & seen[1, p]
        coupling = first * second if both else 0.0
        stretch = 1 / s if both else 1.0
        # Each given the other, standardised.
        k_given, h_given = (k - coupling * r * h) * stretch, (h - coupling * r * k) * stretch
        bell_h, bell_k = plain_exp(-h * h / 2), plain_exp(-k * k / 2)
        bell_k_given, bell_h_given = plain_exp(-(k_given**2) / 2), plain_exp(-(h_given**2) / 2)

        independent = _normal_cdf(h, bell_h) * _normal_cdf(k, bell_k)
        total = independent + (coupling * logs[p] if both else 0.0)
        scale = _PEAK / total
        by_h = bell_h * _normal_cdf(k_given, bell_k_given) * scale
        by_k = bell_k * _normal_cdf(h_given, bell_h_given) * scale
        by_scores[0, p] = first * by_h if seen[0, p] else 0.0
        by_scores[1, p] = second * by_k if seen[1, p] else 0.0
        by_q[p] = coupling * bell_h * bell_k_given * s * _PEAK * scale

        is_quadrant = ((codes[0, p] == 0) | (codes[0, p] == top)) & (
            (codes[1, p] == 0) | (codes[1, p] == top)
        )
        is_near = (abs(h) + abs(k) < 10) | (not both) & (total > 1e-200)
        is_sound = (total > 0.01) | is_near & (total > 2e-4 * independent)
        logs[p] = plain_log(total) if is_quadrant & is_sound else np.nan
    return logs, by_scores, by_q


@compiled
def interpolate(points: Array, start: float, step: float, table: Array) -> tuple[Array, Array]:
    """Evaluate a cubic spline on even knots, and its derivative; NaN and 0 beyond its ends."""
    flat = points.ravel()
    values, derivatives = np.empty(len(flat)), np.zeros(len(flat))
    for p in range(len(flat)):
        place = (flat[p] - start) * (1 / step)
        values[p] = np.nan
        if 0 <= place < len(table):
            k = np.uint64(np.int64(place))
            t = (place - np.int64(place)) * step
            cubic, square, linear = table[k, 0], table[k, 1], table[k, 2]
            values[p] = ((cubic * t + square) * t + linear) * t + table[k, 3]
            derivatives[p] = (3 * cubic * t + 2 * square) * t + linear
    return values.reshape(points.shape), derivatives.reshape(points.shape)
