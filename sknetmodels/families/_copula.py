"""The probability that two standard normals of correlation tanh(q) lie in a rectangle.

With r = tanh(v), Plackett's identity dΦ₂/dr = φ₂ gives

    Φ₂(h, k) = Φ(h) Φ(k) + ∫₀^q exp(-[(h-k)² e^{2v} + (h+k)² e^{-2v}] / 8 - (h²+k²) / 4)
                                  / (2π cosh v) dv,

which stays smooth as r nears ±1. Where its terms cancel, far in a tail or for a narrow rectangle,
one variable is integrated out in logs instead.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._utils import Array, compiled, inlined

LARGEST_Q = 7.0  # a correlation within 2e-6 of ±1
_MOST_NODES = 56
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def log_rectangle(lower: Array, upper: Array, q: Array) -> tuple[Array, Array, Array, Array]:
    """Return log P for [side, dyad] limits, and its derivatives in those and in q."""
    return _rectangles(lower, upper, q, _legendre())


def rule_for(q: float) -> Array:
    """Return [nodes or weights, node] of Gauss's rule for a quadrant's integral up to q.

    For scores within ±3, log P is then good to 1e-6 in the most improbable quadrant.
    """
    return _rule(5 + int(5 * abs(q)))


@cache
def _rule(order: int) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return np.array([(nodes + 1) / 2, weights / 2])


@cache
def _legendre() -> Array:
    """Return [order, nodes or weights, node] of Gauss's rules on (0, 1)."""
    table = np.zeros((_MOST_NODES + 1, 2, _MOST_NODES))
    for order in range(1, _MOST_NODES + 1):
        table[order, :, :order] = _rule(order)
    return table


@compiled
def _rectangles(
    lower: Array, upper: Array, q: Array, rules: Array
) -> tuple[Array, Array, Array, Array]:
    size = len(q)
    logs, by_q = np.empty(size), np.zeros(size)
    by_ends, ends = np.zeros((2, 2, size)), np.empty((2, 2))  # [lower or upper, side]
    path, last, order, r, s = np.empty((3, _MOST_NODES)), np.nan, 0, 0.0, 1.0
    for p in range(size):
        if q[p] != last:
            last, r, s = q[p], math.tanh(q[p]), 1 / math.cosh(q[p])
            order = min(7 + int(7 * abs(last)), _MOST_NODES)
            for n in range(order):
                growth = math.exp(last * rules[order, 0, n])
                path[0, n], path[1, n] = growth**2 / 8, 1 / (8 * growth**2)
                path[2, n] = last * rules[order, 1, n] / (math.pi * (growth + 1 / growth))
        for side in range(2):
            ends[0, side], ends[1, side] = lower[side, p], upper[side, p]

        total = gross = _between(ends[0, 0], ends[1, 0]) * _between(ends[0, 1], ends[1, 1])
        farthest = 0.0
        for a in range(2):
            for b in range(2):
                h, k = ends[a, 0], ends[b, 1]
                if math.isfinite(h) and math.isfinite(k):
                    corner, apart, along = 0.0, (h - k) ** 2, (h + k) ** 2
                    for n in range(order):
                        height = apart * path[0, n] + along * path[1, n] + (apart + along) / 8
                        corner += path[2, n] * math.exp(-height)
                    total += corner if a == b else -corner
                    gross, farthest = gross + abs(corner), max(farthest, apart, along)
        if farthest < 100 and total > 1e-4 * gross:
            logs[p] = log_p = math.log(total)
        else:
            logs[p] = log_p = _by_conditioning(ends, r, s, rules)

        for a in range(2):
            for side in range(2):
                h = ends[a, side]
                if math.isfinite(h):
                    given = _log_given(h, ends[0, 1 - side], ends[1, 1 - side], r, s)
                    by_ends[a, side, p] = (2 * a - 1) * math.exp(given - log_p)
            for b in range(2):
                h, k = ends[a, 0], ends[b, 1]
                if math.isfinite(h) and math.isfinite(k):
                    density = math.exp(-(h * h + ((k - r * h) / s) ** 2) / 2 - log_p)
                    by_q[p] += (density if a == b else -density) * s / (2 * math.pi)
    return logs, by_ends[0], by_ends[1], by_q


@compiled
def _by_conditioning(ends: Array, r: float, s: float, rules: Array) -> float:
    """Integrate `_log_given` over the narrower side. It is concave, of curvature at least 1."""
    side = 0 if ends[1, 0] - ends[0, 0] <= ends[1, 1] - ends[0, 1] else 1
    start, stop, low, high = ends[0, side], ends[1, side], ends[0, 1 - side], ends[1, 1 - side]
    reach = 10 + abs(min(max(low, 0.0), high)) + abs(min(max(start, 0.0), stop))
    start, stop = max(start, -reach), min(stop, reach)
    first, last = _log_given(start, low, high, r, s), _log_given(stop, low, high, r, s)
    if stop - start < s and abs(first - last) < 2:
        return first + math.log(_integral(start, stop, first, low, high, r, s, rules, 6))

    if not stop - start < np.inf:
        return np.nan
    left, right = start, stop
    for _ in range(int(min(math.log2((stop - start) * (1 + reach) / s + 1), 50.0)) + 7):
        middle, gap = (left + right) / 2, (right - left) / 1000
        if _log_given(middle - gap, low, high, r, s) < _log_given(middle + gap, low, high, r, s):
            left = middle - gap
        else:
            right = middle + gap
    peak = (left + right) / 2
    top, total = _log_given(peak, low, high, r, s), 0.0
    for end in (start, stop):
        # Panels grow away from the peak, and shrink where the integrand falls fast.
        here, height, width = peak, top, min(s, 1 / reach)
        for _ in range(200):
            if here == end or not height > top - 25:
                break
            there = min(here + width, end) if end > here else max(here - width, end)
            found = _log_given(there, low, high, r, s)
            middle = _log_given((here + there) / 2, low, high, r, s)
            if height - found > 8 or middle - (height + found) / 2 > 0.3:
                width /= 3
                continue
            total += _integral(here, there, top, low, high, r, s, rules, 8)
            here, height, width = there, found, 2 * width
    return top + math.log(total)


@compiled
def _integral(
    start: float,
    stop: float,
    top: float,
    low: float,
    high: float,
    r: float,
    s: float,
    rules: Array,
    order: int,
) -> float:
    total = 0.0
    for n in range(order):
        x = start + (stop - start) * rules[order, 0, n]
        total += rules[order, 1, n] * math.exp(_log_given(x, low, high, r, s) - top)
    return total * abs(stop - start)


@inlined
def _log_given(x: float, low: float, high: float, r: float, s: float) -> float:
    """Return log φ(x) + log P(low < the other < high | x)."""
    low, high = (low - r * x) / s, (high - r * x) / s
    if low > 0:
        low, high = -high, -low
    if high > -30:
        log_mass = math.log(_between(low, high))
    else:
        log_mass = _log_far_tail(high)
        log_mass += math.log(-math.expm1(_log_far_tail(low) - log_mass))
    return log_mass - x * x / 2 - _LOG_ROOT_TWO_PI


@inlined
def _between(low: float, high: float) -> float:
    if low > 0:
        low, high = -high, -low
    below = 0.0 if math.isinf(low) else math.erfc(-low / math.sqrt(2))
    return (math.erfc(-high / math.sqrt(2)) - below) / 2


@inlined
def _log_far_tail(x: float) -> float:
    y = 1 / (x * x)
    series = math.log1p(-y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y))))
    return series - x * x / 2 - math.log(-x) - _LOG_ROOT_TWO_PI
