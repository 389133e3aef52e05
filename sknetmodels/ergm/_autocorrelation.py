"""How many draws of a chain are worth one independent draw."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..network._arrays import Array


def autocorrelation_times(trace: Array) -> Array:
    """Return each column's integrated time, by Geyer's (1992) initial monotone sequence.

    It is at least 1, which is also that of a constant column.
    """
    n_draws = len(trace)
    if n_draws < 4:
        return np.ones(trace.shape[1])
    length = fft.next_fast_len(2 * n_draws, real=True)
    spectrum = fft.rfft(trace - trace.mean(axis=0), length, axis=0)
    covariances = fft.irfft(abs(spectrum) ** 2, length, axis=0)[: n_draws // 2 * 2]
    pairs = np.minimum.accumulate(covariances[::2] + covariances[1::2], axis=0)
    moves = varies(trace)
    times = 2 * np.maximum(pairs, 0).sum(axis=0) / np.where(moves, covariances[0], 1) - 1
    return np.where(moves, np.maximum(times, 1), 1)


def variance_of_mean(trace: Array) -> Array:
    return trace.var(axis=0) * autocorrelation_times(trace) / len(trace)


def varies(trace: Array) -> Array:
    """Tell which columns move by more than the rounding of a running sum."""
    return np.ptp(trace, axis=0) > 1e-9 * abs(trace).max(axis=0)
