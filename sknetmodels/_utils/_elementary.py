"""Elementary functions without a call or a branch, so that loops over them vectorise.

The C library's take one number at a time, and are then most of a likelihood's cost.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from ._compile import fused, inlined

_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))  # as bits
_MANTISSA = (1 << 52) - 1
_TO_INTEGER = 1.5 * 2**52  # adding it rounds a number, and leaves that in the low bits
_LOG_TWO, _REST_OF_LOG_TWO = 0.693147180369123816490, 1.90821492927058770002e-10
_EXP_SERIES = np.array([1 / math.factorial(n) for n in range(12)])
_MIDDLE = 5.0  # of the half line, which (x - 5) / (x + 5) maps to (-1, 1)


def _tail_times_shifted(t: Any) -> Any:
    x = _MIDDLE * (1 + t) / (1 - t)
    return erfcx(x / math.sqrt(2)) / 2 * (x + _MIDDLE)


_TAIL_SERIES = chebyshev.cheb2poly(chebyshev.chebinterpolate(_tail_times_shifted, 19))


@inlined
def plain_log(x: float) -> float:
    """Return log x to rounding, for a positive normal x, without a call or a branch.

    With x = 2^e m and m in [√½, √2), log m = 2 artanh s for s = (m - 1) / (m + 1).
    """
    bits = np.float64(x).view(np.int64) - _ROOT_HALF
    m = np.int64((bits & _MANTISSA) + _ROOT_HALF).view(np.float64)
    s = (m - 1) / (m + 1)
    t = s * s
    u = t * t
    even = 2 + u * (2 / 5 + u * (2 / 9 + u * (2 / 13 + u * (2 / 17))))
    odd = 2 / 3 + u * (2 / 7 + u * (2 / 11 + u * (2 / 15 + u * (2 / 19))))
    return float(np.int32(bits >> 52) * math.log(2) + s * (even + t * odd))


@fused
def plain_exp(x: float) -> float:
    """Return exp x to 14 digits, for x held within ±600. With x = k log 2 + r, it is 2^k e^r."""
    x = -600.0 if x < -600 else x
    x = 600.0 if x > 600 else x
    shifted = x * (1 / math.log(2)) + _TO_INTEGER
    k = shifted - _TO_INTEGER
    r = x - k * _LOG_TWO - k * _REST_OF_LOG_TWO
    square, even, odd = r * r, _EXP_SERIES[10], _EXP_SERIES[11]
    for n in range(8, -1, -2):
        even, odd = even * square + _EXP_SERIES[n], odd * square + _EXP_SERIES[n + 1]
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return float((even + r * odd) * power)


@fused
def scaled_tail(x: float) -> float:
    """Return Φ(-x) exp(x² / 2) to 13 digits, for x ≥ 0."""
    reciprocal = 1 / (x + _MIDDLE)
    t = 1 - 2 * _MIDDLE * reciprocal
    square, even, odd = t * t, _TAIL_SERIES[18], _TAIL_SERIES[19]
    for n in range(16, -1, -2):
        even, odd = even * square + _TAIL_SERIES[n], odd * square + _TAIL_SERIES[n + 1]
    return float((even + t * odd) * reciprocal)
