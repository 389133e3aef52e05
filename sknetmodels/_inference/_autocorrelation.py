"""How many draws of a chain are worth one independent draw."""

from __future__ import annotations

import numpy as np
from scipy import fft, special, stats

from .._utils import Array


def autocorrelation_times(trace: Array) -> Array:
    """Return each column's integrated time, by Geyer's (1992) initial monotone sequence.

    It is at least 1, which is also that of a constant column.
    """
    if len(trace) < 4:
        return np.ones(trace.shape[1])
    return _integrate(_autocovariances(trace), varies(trace))


def diagnose(draws: Array) -> tuple[Array, Array]:
    """Return R-hat and the effective sample size of each parameter in [chain, draw, parameter].

    Both are of split chains and normal scores (Vehtari et al. 2021), so they notice chains that
    disagree or trend, and allow for heavy tails.
    """
    length, size = draws.shape[1] // 2, draws.shape[2]
    halves = draws[:, : 2 * length].reshape(-1, size)
    scores = special.ndtri((stats.rankdata(halves, axis=0) - 3 / 8) / (len(halves) + 1 / 4))
    scores = scores.reshape(-1, length, size).swapaxes(0, 1)  # [draw, half, parameter]
    within = _autocovariances(scores).mean(axis=1)
    between = scores.mean(axis=0).var(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = np.sqrt((within[0] + between) / within[0] * (length - 1) / length)
    moves = varies(halves)
    sizes = len(halves) / _integrate(within + between, moves)
    return np.where(moves, r_hat, np.inf), np.where(moves, sizes, 1)


def _autocovariances(trace: Array) -> Array:
    n_draws = len(trace)
    length = fft.next_fast_len(2 * n_draws, real=True)
    spectrum = fft.rfft(trace - trace.mean(axis=0), length, axis=0)
    return fft.irfft(abs(spectrum) ** 2, length, axis=0)[: n_draws // 2 * 2] / n_draws


def _integrate(covariances: Array, moves: Array) -> Array:
    pairs = np.minimum.accumulate(covariances[::2] + covariances[1::2], axis=0)
    times = 2 * np.maximum(pairs, 0).sum(axis=0) / np.where(moves, covariances[0], 1) - 1
    return np.where(moves, np.maximum(times, 1), 1)


def variance_of_mean(trace: Array) -> Array:
    return trace.var(axis=0) * autocorrelation_times(trace) / len(trace)


def varies(trace: Array) -> Array:
    """Tell which columns move by more than the rounding of a running sum."""
    return np.ptp(trace, axis=0) > 1e-9 * abs(trace).max(axis=0)
