"""The one definition of each family's log-density, callable from other compiled loops.

Every family is split as log p(y) = log p(0) + y θ + log h(y), for the natural parameter θ and a
base measure h that is 1 at zero and free of the mean. So sums over non-ties factorise.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import Array, compiled, inlined

BERNOULLI, POISSON, NEGATIVE_BINOMIAL, NORMAL, POISSON_THRESHOLD = range(5)

# Below this overdispersion, a difference of log-gammas loses more digits than Stirling's series.
_STIRLING_BELOW = 1e-3


@inlined
def log_zero(code: int, mean: float, dispersion: float) -> float:
    if code == BERNOULLI:
        return math.log1p(-mean)
    if code == NEGATIVE_BINOMIAL:
        return -math.log1p(dispersion * mean) / dispersion
    if code == NORMAL:
        return -0.5 * (mean * mean / dispersion + math.log(2 * math.pi * dispersion))
    return -mean


@inlined
def natural_parameter(code: int, mean: float, dispersion: float) -> float:
    if code == BERNOULLI:
        return np.log(mean) - math.log1p(-mean)
    if code == POISSON:
        return np.log(mean)
    if code == NEGATIVE_BINOMIAL:
        return np.log(mean) - math.log1p(dispersion * mean)
    if code == NORMAL:
        return mean / dispersion
    return mean + np.log(-math.expm1(-mean))


@compiled
def log_base(code: int, y: float, dispersion: float) -> float:
    if code == POISSON:
        return -math.lgamma(y + 1)
    if code == NEGATIVE_BINOMIAL:
        size = 1 / dispersion
        if dispersion < _STIRLING_BELOW:
            rising = (y + size - 0.5) * math.log1p(y / size) - y - y / (12 * size * (y + size))
        else:
            rising = math.lgamma(y + size) - math.lgamma(size) - y * math.log(size)
        return rising - math.lgamma(y + 1)
    if code == NORMAL:
        return -0.5 * y * y / dispersion
    return 0.0


@compiled
def log_density(code: int, y: float, mean: float, dispersion: float) -> float:
    if code == NORMAL:
        return log_zero(code, mean - y, dispersion)
    if y == 0:
        return log_zero(code, mean, dispersion)
    if code == BERNOULLI:
        return np.log(mean)
    if code == POISSON_THRESHOLD:
        return np.log(-math.expm1(-mean))
    tilt = y * natural_parameter(code, mean, dispersion)
    return log_zero(code, mean, dispersion) + tilt + log_base(code, y, dispersion)


DENSITY, NATURAL_PARAMETER, BASE = range(3)


@compiled
def evaluate(part: int, code: int, y: Array, mean: Array, dispersion: float) -> Array:
    """Apply one of the functions above along flat arrays."""
    result = np.empty(len(y))
    for p in range(len(y)):
        if part == DENSITY:
            result[p] = log_density(code, y[p], mean[p], dispersion)
        elif part == NATURAL_PARAMETER:
            result[p] = natural_parameter(code, mean[p], dispersion)
        else:
            result[p] = log_base(code, y[p], dispersion)
    return result
