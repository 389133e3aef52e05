"""Logarithms of the gamma function, and of the counts in a description length."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import special

from ..._utils import Array, compiled, inlined, internal, plain_log

_LOG_FACTORIALS = special.gammaln(np.arange(1, 2049))
_MOST_TABULATED, _MOST_EXACT = 1500, 60_000  # the latter's partitions still fit in a double
_FEW_PARTS = 10


@internal
def _stirling(x: float) -> float:
    y = 1 / x
    series = y * (1 / 12 - y * y * (1 / 360 - y * y * (1 / 1260 - y * y / 1680)))
    return (x - 0.5) * plain_log(x) - x + math.log(2 * math.pi) / 2 + series


@inlined
def log_gamma(x: float) -> float:
    return _stirling(x) if x > 12 else math.lgamma(x)


@inlined
def log_factorial(count: float) -> float:
    return _LOG_FACTORIALS[int(count)] if count < len(_LOG_FACTORIALS) else _stirling(count + 1)


@inlined
def log_multisets(n_kinds: float, count: float) -> float:
    """Return the log of the number of ways to share ``count`` among ``n_kinds``."""
    return log_factorial(n_kinds + count - 1) - log_factorial(count) - log_factorial(n_kinds - 1)


def _szekeres(step: float, size: int) -> Array:
    """Return log f and g at log u = -10, -10 + step, ..., where q(m, u √m) ≈ f exp(g √m) / m."""
    v = np.geomspace(1e-10, 500, 20 * size)
    u = v / np.sqrt(np.where(v < 1e-4, v - v * v / 4, special.spence(np.exp(-v))))
    rest = np.where(v < 1e-4, v / 2, -np.expm1(-v) - u * u / 2 * np.exp(-v))
    values = np.log(v / (2**1.5 * np.pi * u * np.sqrt(rest))), 2 * v / u - u * np.log(-np.expm1(-v))
    return np.array([np.interp(-10 + step * np.arange(size), np.log(u), x) for x in values])


_STEP = 1 / 128
_SZEKERES = _szekeres(_STEP, 15 * 128)


@functools.lru_cache(maxsize=2)
def partition_table(total: int) -> Array:
    """Return log q(m, n), the number of partitions of m into at most n parts, for small m."""
    return _tabulate(min(total, _MOST_TABULATED) + 1)


@compiled
def _tabulate(size: int) -> Array:
    """Only n ≤ m is filled. Allowing parts of size n gives q(m, n) = q(m, n - 1) + q(m - n, n)."""
    table, counts = np.zeros((size, size)), np.zeros(size)
    counts[0] = 1
    for n in range(1, size):
        for m in range(n, size):
            counts[m] += counts[m - n]
            table[m, n] = plain_log(counts[m])
    return table


@inlined
def log_partitions(table: Array, total: float, n_parts: float) -> float:
    """Return log q: from the table, or beyond it to about 0.02 by an asymptotic formula."""
    n = min(total, n_parts)
    if total < len(table):
        return table[int(total), int(n)]
    if n <= _FEW_PARTS:
        power = (n - 1) * math.log(total + n * (n + 1) / 4)
        return power - log_factorial(n) - log_factorial(n - 1)
    place = min((math.log(n / math.sqrt(total)) + 10) / _STEP, _SZEKERES.shape[1] - 2.0)
    at, share = int(place), place - int(place)
    log_f = (1 - share) * _SZEKERES[0, at] + share * _SZEKERES[0, at + 1]
    g = (1 - share) * _SZEKERES[1, at] + share * _SZEKERES[1, at + 1]
    return log_f - math.log(total) + g * math.sqrt(total)


@compiled
def error_of_log_partitions(table: Array, total: int, n_parts: int) -> float:
    """Return what `log_partitions` lacks, or 0 where the exact count is beyond reach."""
    if total < len(table) or total > _MOST_EXACT:
        return 0.0
    counts = np.zeros(total + 1)
    counts[0] = 1
    for part in range(1, min(n_parts, total) + 1):
        for m in range(part, total + 1):
            counts[m] += counts[m - part]
    return math.log(counts[total]) - log_partitions(table, total, n_parts)
