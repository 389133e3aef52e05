"""The score of a partition's cells, a row at a time, in loops that the compiler vectorises."""

from __future__ import annotations

import math

import numpy as np

from ..._utils import Array, compiled, inlined
from ...families import BERNOULLI, NORMAL, POISSON, log_zero, natural_parameter

TINY = 1e-9
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))  # as bits
_MANTISSA = (1 << 52) - 1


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


@inlined
def xlogx(x: float) -> float:
    return x * plain_log(x if x > TINY else 1.0)


@inlined
def workspace(n_statistics: int, n_cells: int) -> tuple[Array, Array]:
    """Return room for cells and their scores: whole vectors long, and with a spare statistic."""
    width = (n_cells + 3) // 4 * 4
    return np.zeros((n_statistics + 1, width)), np.zeros(width)


@inlined
def score_cells(cells: Array, exposure: Array, code: int, dispersion: float, scores: Array) -> None:
    """Score each ``cells[:, k]`` of a `workspace`: the log-likelihood at its own means."""
    if code != POISSON:
        _score_other_cells(cells, exposure, code, dispersion, scores)
        return
    for k in range(len(scores)):
        scores[k] = 0
    for statistic in range(len(exposure)):
        side = exposure[statistic]
        for k in range(len(scores)):
            total, size = cells[statistic, k], cells[side, k]
            used = (size > TINY) & (total > TINY)
            score = total * (plain_log(total / size) - 1)
            scores[k] += score if used else 0.0


@compiled
def _score_other_cells(
    cells: Array, exposure: Array, code: int, dispersion: float, scores: Array
) -> None:
    for k in range(len(scores)):
        scores[k] = 0
    for statistic in range(len(exposure)):
        side = exposure[statistic]
        if code == BERNOULLI:
            for k in range(len(scores)):
                scores[k] += xlogx(cells[statistic, k])
        elif code == NORMAL:
            for k in range(len(scores)):
                total, size = cells[statistic, k], cells[side, k]
                scores[k] += total * total / (2 * size * dispersion) if size > TINY else 0.0
        else:
            for k in range(len(scores)):
                total, size = cells[statistic, k], cells[side, k]
                if size > TINY and total > TINY:
                    scores[k] += total * natural_parameter(code, total / size, dispersion)
                    scores[k] += size * log_zero(code, total / size, dispersion)
    if code == BERNOULLI:
        # SufficientStatistics that share an exposure are the states of one multinomial.
        rest = len(cells) - 1
        for side in range(len(exposure), rest):
            for k in range(len(scores)):
                cells[rest, k] = cells[side, k]
            for statistic in range(len(exposure)):
                if exposure[statistic] == side:
                    for k in range(len(scores)):
                        cells[rest, k] -= cells[statistic, k]
            for k in range(len(scores)):
                scores[k] += xlogx(cells[rest, k]) - xlogx(cells[side, k])
