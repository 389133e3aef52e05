"""A pair of Poisson counts with means τ1 γ ρ and τ2 γ (1 - ρ).

The dyad's strength γ is gamma with mean 1 and shape ν, and the share ρ is beta with mean π and
precision φ. Given ρ the total is negative binomial and its split binomial; ρ is integrated out by
quadrature. The closed form has a ₂F₁ that overflows on ordinary counts.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import Array, compiled, internal
from ._densities import NEGATIVE_BINOMIAL, POISSON, log_density

# The columns of `posterior`: log p; E ρ, E γ, E ργ, E (1 - ρ)γ; and the gradient of log p in
# log τ1, log τ2, logit π, log ν and log φ.
LOG_PROBABILITY, SHARE, STRENGTH, SENT_STRENGTH, RECEIVED_STRENGTH = range(5)
GRADIENT = slice(5, 10)


def posterior(counts: Array, parameters: Array, cells: Array, rough: Array | bool = False) -> Array:
    """Describe each pair of ``counts``, under the (τ1, τ2, π, ν, φ) of its cell.

    NaN is an unobserved count. ν and φ may be infinite. A ``rough`` pair takes a quarter of the
    time, and is good to about three digits.
    """
    counts, parameters = np.array(counts, float, order="C"), np.array(parameters, float, order="C")
    cells, rough = np.array(cells, dtype=np.int64), np.zeros(len(counts), dtype=bool) | rough
    return _posterior(counts, parameters, cells, rough)  # of one signature, to compile once


@compiled
def _posterior(counts: Array, parameters: Array, cells: Array, rough: Array) -> Array:
    result, sums = np.empty((len(counts), 10)), np.empty(7)
    constants = np.empty((len(parameters), 5))
    for cell in range(len(parameters)):
        _set_constants(parameters[cell], constants[cell])
    for p in range(len(counts)):
        x, y = counts[p, 0], counts[p, 1]
        own, of_cell = parameters[cells[p]], constants[cells[p]]
        first, second, mean, shape, precision = own[0], own[1], own[2], own[3], own[4]
        # A count that was not observed tells as much as a zero of rate zero.
        if math.isnan(x):
            x = first = 0.0
        if math.isnan(y):
            y = second = 0.0
        log_p = _integrate(x, y, first, second, mean, 1 / shape, precision, rough[p], sums)
        log_p += of_cell[4]
        share, sent, received = sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0]
        log_scale, log_share, log_rest = sums[4] / sums[0], sums[5] / sums[0], sums[6] / sums[0]
        out, total = result[p], x + y
        out[0], out[1], out[2], out[3], out[4] = log_p, share, sent + received, sent, received
        out[5], out[6] = x - first * sent, y - second * received
        if math.isinf(precision):
            out[7] = x * (1 - mean) - y * mean - (first - second) * sent * (1 - mean)
            out[9] = 0.0
        else:
            a, b = precision * mean, precision * (1 - mean)
            by_a, by_b = log_share - of_cell[0], log_rest - of_cell[1]
            out[7] = a * (1 - mean) * (by_a - by_b)
            out[9] = a * by_a + b * by_b + precision * of_cell[2]
        if math.isinf(shape):
            out[8] = 0.0
        else:
            gap = _digamma_gap(shape + total) - of_cell[3] + math.log1p(total / shape)
            out[8] = shape * (gap - log_scale) - out[5] - out[6]
    return result


@internal
def _set_constants(parameters: Array, constants: Array) -> None:
    """Set ψ(x) - log x of the beta's a, b and φ, and of ν; and last, the beta's constant.

    That is by Stirling's series, so that no digits are lost to a large φ.
    """
    mean, shape, precision = parameters[2], parameters[3], parameters[4]
    a, b = precision * mean, precision * (1 - mean)
    constants[0], constants[1] = _digamma_gap(a), _digamma_gap(b)
    constants[2], constants[3] = _digamma_gap(precision), _digamma_gap(shape)
    gaps = _log_gamma_gap(precision) - _log_gamma_gap(a) - _log_gamma_gap(b)
    constants[4] = math.log(a * (1 - mean) / (2 * math.pi)) / 2 + gaps if a < np.inf else 0.0


@internal
def _integrate(
    x: float,
    y: float,
    first: float,
    second: float,
    mean: float,
    dispersion: float,
    precision: float,
    rough: bool,
    sums: Array,
) -> float:
    """Return log p but for the beta's constant. Set ``sums`` to integrals over t = logit ρ of

    1, ρ, ρ E γ, (1 - ρ) E γ, log(1 + m / ν), log(ρ / π) and log((1 - ρ) / (1 - π)),

    where m is the mean total. The integrand has one peak, and exponential tails that may be very
    long, so t is a sinh of the trapezoid rule's variable.
    """
    total = x + y
    if math.isinf(precision):
        rate = first * mean + second * (1 - mean)
        strength = (1 + dispersion * total) / (1 + dispersion * rate)
        sums[0], sums[1], sums[2], sums[3] = 1.0, mean, mean * strength, (1 - mean) * strength
        sums[4], sums[5], sums[6] = math.log1p(dispersion * rate), 0.0, 0.0
        return _log_given_share(x, y, first * mean, second * (1 - mean), dispersion)

    a, b = x + precision * mean, y + precision * (1 - mean)
    share, rest = _peak(a, b, first, second, total, dispersion)
    rate = first * share + second * rest
    scale = (1 + dispersion * total) / (1 + dispersion * rate)
    rate_derivative = (first - second) * share * rest
    curvature = (a + b) * share * rest + scale * rate_derivative * (
        rest - share - dispersion * rate_derivative / (1 + dispersion * rate)
    )
    width = min(1.0, 1 / math.sqrt(max(curvature, 1e-300)))
    at_peak, rest_at_peak = (
        _log_ratio(share, rest, mean, 1 - mean),
        _log_ratio(rest, share, 1 - mean, mean),
    )

    for k in range(len(sums)):
        sums[k] = 0.0
    step, previous, depth = 0.6, (0.0, 0.0, 0.0), 8.0 if rough else 32.0
    for level in range(12):
        for sign in (1.0, -1.0):
            v = sign * step if level or sign < 0 else 0.0
            while abs(v) < 40:
                growth = math.exp(v)
                t = width * (growth - 1 / growth) / 2
                # The logs of ρ and of 1 - ρ over their values at the peak.
                if t < 0:
                    down = -_log_blend(share, rest, t)
                    up = t + down
                else:
                    up = -_log_blend(rest, share, -t)
                    down = up - t
                here, other = share * math.exp(up), rest * math.exp(down)
                change = (first - second) * (here - share if share < 0.5 else rest - other)
                m = first * here + second * other
                if dispersion > 0:
                    ratio = dispersion * change / (1 + dispersion * rate)
                    logs = (
                        math.log1p(ratio)
                        if ratio > -0.5
                        else math.log((1 + dispersion * m) / (1 + dispersion * rate))
                    )
                    fall = (1 / dispersion + total) * logs
                else:
                    logs, fall = 0.0, change
                height = a * up + b * down - fall
                if height < -depth - abs(v):
                    break
                weight = math.exp(height) * width * (growth + 1 / growth) / 2
                strength = weight * (1 + dispersion * total) / (1 + dispersion * m)
                sums[0] += weight
                sums[1] += weight * here
                sums[2] += strength * here
                sums[3] += strength * other
                sums[4] += weight * logs
                sums[5] += weight * (at_peak + up)
                sums[6] += weight * (rest_at_peak + down)
                v += sign * step * (2 if level else 1)
        # The error squares with each halving.
        found, error = (sums[0] * step, sums[1] * step, sums[2] * step), 0.0
        for k in range(3):
            error = max(error, abs(previous[k] / found[k] - 1))
        if rough or error < 1e-6:
            break
        previous, step = found, step / 2
    sums[4] += sums[0] * math.log1p(dispersion * rate)

    log_prior = precision * (mean * at_peak + (1 - mean) * rest_at_peak)
    given = _log_given_share(x, y, first * share, second * rest, dispersion)
    return given + log_prior + math.log(sums[0] * step)


@internal
def _peak(
    a: float, b: float, first: float, second: float, total: float, dispersion: float
) -> tuple[float, float]:
    """Return ρ and 1 - ρ at the peak. Their ratio is the positive root of a quadratic."""
    high, low = 1 + dispersion * first, 1 + dispersion * second
    linear = b * low - a * high + (1 + dispersion * total) * (first - second)
    root = math.sqrt(linear * linear + 4 * a * b * high * low)
    odds = 2 * a * low / (linear + root) if linear > 0 else (root - linear) / (2 * b * high)
    return odds / (1 + odds), 1 / (1 + odds)


@internal
def _log_blend(share: float, rest: float, t: float) -> float:
    """Return log(rest + share × exp(t)), for t ≤ 0."""
    change = share * math.expm1(t)
    return math.log1p(change) if change > -0.5 else math.log(rest + share * math.exp(t))


@internal
def _log_ratio(value: float, rest: float, mean: float, mean_rest: float) -> float:
    """Return log(value / mean), from whichever side of 1 holds their difference best."""
    gap = value - mean if mean < 0.5 or (mean == 0.5 and value < 0.5) else mean_rest - rest
    return math.log1p(gap / mean) if abs(gap) < mean / 2 else math.log(value / mean)


@internal
def _log_given_share(x: float, y: float, first: float, second: float, dispersion: float) -> float:
    """The total's negative binomial, times the split's binomial as a ratio of Poissons."""
    total, rate = x + y, first + second
    log_total = log_density(NEGATIVE_BINOMIAL if dispersion else POISSON, total, rate, dispersion)
    if total == 0 or rate == 0:
        return log_total
    log_split = log_density(POISSON, x, total * first / rate, 1.0) - log_density(
        POISSON, total, total, 1.0
    )
    return log_total + log_split + log_density(POISSON, y, total * second / rate, 1.0)


@internal
def _log_gamma_gap(x: float) -> float:
    """Return log Γ(x) less Stirling's formula."""
    if x < 30:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - math.log(2 * math.pi) / 2
    y = 1 / (x * x)
    return (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y / 1680))) / x


@internal
def _digamma_gap(x: float) -> float:
    """Return ψ(x) - log x."""
    gap, start = 0.0, x
    while x < 15:
        gap, x = gap - 1 / x, x + 1
    y = 1 / (x * x)
    series = 0.5 / x + y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return gap + math.log(x / start) - series
