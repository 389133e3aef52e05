"""The score of a partition's cells, a row at a time, in loops that the compiler vectorises."""

from __future__ import annotations

import numpy as np

from ..._utils import Array, inlined, internal, plain_log
from ...families import BERNOULLI, NORMAL, POISSON, log_zero, natural_parameter

TINY = 1e-9


@internal
def xlogx(x: float) -> float:
    return x * plain_log(x if x > TINY else 1.0)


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


@internal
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
