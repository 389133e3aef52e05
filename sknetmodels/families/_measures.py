"""Reference measures: what is left of a family's density once its natural parameter is zero.

A measure h, tilted by exp(θ y) and normalised, is the family of the same name. An ERGM tilts it by
any statistics instead, so it needs h alone, and no mean.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from .._utils import Array, compiled, inlined
from ._densities import NORMAL, POISSON, log_base, log_zero

# Pickles hold these codes. The flat measure is that of Bernoulli, geometric and uniform ties.
FLAT_MEASURE, POISSON_MEASURE, BINOMIAL_MEASURE, NORMAL_MEASURE = range(4)

_LOG_FACTORIALS = gammaln(np.arange(1.0, 129.0))  # a sampler asks for these at every step


class Measure(NamedTuple):
    """The reference measure h of one tie, on ``low`` to ``high``."""

    code: int
    low: float
    high: float


@inlined
def log_factorial(y: float) -> float:
    return _LOG_FACTORIALS[int(y)] if 0 <= y < 128 and y == int(y) else -log_base(POISSON, y, 1.0)


@inlined
def log_reference(measure: Measure, y: float) -> float:
    if measure.code == POISSON_MEASURE:
        return -log_factorial(y)
    if measure.code == BINOMIAL_MEASURE:
        return log_factorial(measure.high) - log_factorial(y) - log_factorial(measure.high - y)
    # The standard normal density at y is that of zero, at a mean of y.
    return log_zero(NORMAL, y, 1.0) if measure.code == NORMAL_MEASURE else 0.0


@compiled
def log_references(measure: Measure, values: Array) -> Array:
    return np.array([log_reference(measure, y) for y in values])
