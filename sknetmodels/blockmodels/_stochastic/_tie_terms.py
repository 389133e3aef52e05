"""What one listed tie adds to the degree-corrected likelihood, at its rate λ.

Up to constants, each family's log-density is  y log λ + correction(y, λ) - λ:

    Poisson             correction = 0
    binary (1 - e^-λ)   correction = λ + log((1 - e^-λ) / λ)  for a tie, and 0 for none
    negative binomial   correction = -(1/α + y) log(1 + α λ),  and no term -λ

The term -λ is summed over all pairs at once, since it factorises. The rest vanishes on non-ties,
so only ties are *listed*; the negative binomial lists its zeros too.

The derivative of the listed part in log λ is split as  gain - loss.  A parameter that scales λ is
multiplied by its total gain over its total loss, in which the factorised λ counts. That is exact
for Poisson counts, a damped Newton step for binary ties, and a step of quasi-likelihood for the
negative binomial.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import bernoulli

from ..._utils import inlined, internal
from ...families import POISSON, POISSON_THRESHOLD, log_zero

# λ / (1 - exp(-λ)) = 1 + λ/2 + Σ_n B_2n λ^2n / (2n)!, and λ less its logarithm is
# λ/2 + Σ_n B_2n λ^2n / (2n (2n)!), for the Bernoulli numbers B. Below each rate, so many terms are
# exact to rounding, and much faster than the functions.
_SHORT_SERIES, _LONG_SERIES = (0.01, 2), (1.0, 9)
_COUNT_TERMS = np.array([bernoulli(n)[n] / math.factorial(n) for n in range(2, 20, 2)])
_CORRECTION_TERMS = _COUNT_TERMS / np.arange(2, 20, 2)
# 0 would be EM on the counts behind binary ties, and 1 a Newton step, which saturation can upset.
NEWTON_SHARE = 0.98


@internal
def _series(rate: float, n_terms: int) -> tuple[float, float]:
    square, correction, count = rate * rate, 0.0, 0.0
    for n in range(n_terms - 1, -1, -1):
        correction = (correction + _CORRECTION_TERMS[n]) * square
        count = (count + _COUNT_TERMS[n]) * square
    return rate / 2 + correction, 1 + rate / 2 + count


@inlined
def tie_terms(code: int, y: float, rate: float, dispersion: float) -> tuple[float, float, float]:
    """Return the correction, the gain and the loss of one listed tie."""
    if code == POISSON:
        return 0.0, y, 0.0
    if code == POISSON_THRESHOLD:
        if rate < _SHORT_SERIES[0]:
            correction, count = _series(rate, _SHORT_SERIES[1])
        elif rate < _LONG_SERIES[0]:
            correction, count = _series(rate, _LONG_SERIES[1])
        else:
            count = rate / -math.expm1(-rate)
            correction = rate - math.log(count)
        # The mean of the count behind the tie is the derivative, and its variance the curvature.
        curvature = NEWTON_SHARE * count * (1 - (count - rate))
        return correction, count - curvature, -curvature
    damping = 1 / (1 + dispersion * rate)
    return (1 + dispersion * y) * log_zero(code, rate, dispersion), y * damping, rate * damping
