"""A margin of coupled ties, looked up in a table that is filled as it is visited.

Where ties take few values, a dyad's log probability is one of a few functions of its two predictors
and of q. Each is stored on a lattice as a Taylor series of second order, good to three or four
digits, and five times as quick as the copula. Samplers correct for that error, and
optimisers finish without it.
"""

from __future__ import annotations

import numpy as np

from .._utils import Array, vectorised
from ._margins import Discrete, Margin, Predictors

_REACH, _REACH_OF_Q = 32, 3.0  # beyond which the margin itself is asked
_BITS = 3
_PATCH = 1 << _BITS  # points along each side of a patch, which is filled at once
_LARGEST_CODE = 10
_EMPTY, _WANTED, _UNSOUND = -1, -2, -3  # in place of a patch's number
_STEP = 1e-4  # in q
_MOST_LEVELS, _FINEST = 16, 100  # of q, kept at once; and the most density times states


class Table:
    """The lattice has ``density`` points a unit of η, and twice as many of q."""

    def __init__(self, margin: Margin, n_codes: int, density: int) -> None:
        self._margin, self._n_states = margin, n_codes + 1  # an arc's state 0 is "not seen"
        self._density = min(density, _FINEST // self._n_states)
        self._numbers: dict[int, Array] = {}  # for each q: [state, state, patch, patch]
        self._patches, self._n_patches = np.empty((64, _PATCH, _PATCH, 10)), 0

    @classmethod
    def of(cls, margin: Margin, at: Predictors, largest_code: float, density: int) -> Table | None:
        """Return a table if predictors like ``at`` allow one."""
        has_more = len(at.dispersion) or len(at.cuts) > 1 or len(at.reciprocity) != 1
        if has_more or not isinstance(margin, Discrete) or largest_code > _LARGEST_CODE:
            return None
        return cls(margin, int(largest_code) + 1, density)

    def evaluate(self, codes: Array, seen: Array, at: Predictors) -> tuple[Array, Predictors]:
        """Return what `Margin.evaluate` does, but only the sums of the logs and of those in q."""
        if not abs(q := at.reciprocity.item()) < _REACH_OF_Q:
            return self._margin.evaluate(codes, seen, at)
        level, by_mean, sums = round(q * 2 * self._density), np.empty(codes.shape), np.empty(2)
        if (numbers := self._numbers.get(level)) is None:
            if len(self._numbers) == _MOST_LEVELS:
                self._numbers, self._n_patches = {}, 0
            shape = (self._n_states,) * 2 + (2 * _REACH * self._density // _PATCH,) * 2
            numbers = self._numbers[level] = np.full(shape, _EMPTY, dtype=np.int32)
        nearest = level / (2 * self._density)
        given = at.mean, codes, seen, q - nearest, numbers
        while (status := _look_up(*given, self._patches, by_mean, sums)) == _WANTED:
            self._fill(numbers, nearest, codes.dtype, at)
        if status == _UNSOUND:
            return self._margin.evaluate(codes, seen, at)
        return sums[:1], Predictors(by_mean, sums[1:], at.dispersion, at.cuts)

    def _fill(self, numbers: Array, q: float, dtype: np.dtype, like: Predictors) -> None:
        """Take second derivatives as differences of the first, so each patch has a border."""
        wanted = np.array(np.unravel_index(np.flatnonzero(numbers == _WANTED), numbers.shape))
        states, corners = wanted[:2, :, None, None], wanted[2:, :, None, None] * _PATCH
        eta = (corners + np.indices((_PATCH + 2,) * 2)[:, None] - 1) / self._density - _REACH
        states = np.broadcast_to(states, eta.shape).reshape(2, -1)
        codes, seen = np.maximum(states - 1, 0).astype(dtype), states > 0

        def exact(q: float) -> Array:
            at = like._replace(mean=eta.reshape(2, -1), reciprocity=np.array([q]))
            with np.errstate(all="ignore"):
                logs, by = self._margin.evaluate(codes, seen, at)
            return np.vstack([logs, by.mean, by.reciprocity]).reshape(4, *eta.shape[1:])

        here, inner = exact(q), slice(1, -1)
        by_q = (exact(q + _STEP) - here)[1:, :, inner, inner] / _STEP
        by_first = (here[1:3, :, 2:, inner] - here[1:3, :, :-2, inner]) * self._density / 2
        by_second = (here[2:3, :, inner, 2:] - here[2:3, :, inner, :-2]) * self._density / 2
        patches = np.concatenate([here[:, :, inner, inner], by_first, by_second, by_q])
        first, self._n_patches = self._n_patches, self._n_patches + wanted.shape[1]
        if self._n_patches > len(self._patches):
            self._patches = np.resize(self._patches, (2 * self._n_patches, _PATCH, _PATCH, 10))
        self._patches[first : self._n_patches] = np.moveaxis(patches, 0, -1)
        is_sound = np.isfinite(patches).all(axis=(0, 2, 3))
        numbers[*wanted] = np.where(is_sound, np.arange(first, self._n_patches), _UNSOUND)


@vectorised
def _look_up(
    eta: Array,
    codes: Array,
    seen: Array,
    gap_q: float,
    numbers: Array,
    patches: Array,
    by_mean: Array,
    sums: Array,
) -> int:
    """Sum the series at the nearest points. Return 0, or else why some patch is lacking."""
    n_states, _, n_patches, _ = numbers.shape
    size, density, flat, series = (
        eta.shape[1],
        n_patches * _PATCH / (2 * _REACH),
        numbers.ravel(),
        patches.ravel(),
    )
    cells, gaps, n_beyond = np.empty((2, size), dtype=np.int32), np.empty((2, size)), 0
    for p in range(size):
        first, second = (eta[0, p] + _REACH) * density, (eta[1, p] + _REACH) * density
        n_beyond += not (abs(eta[0, p] + 100) < 99 + _REACH) & (abs(eta[1, p] + 100) < 99 + _REACH)
        # Far below, log p is flat, linear or quadratic, so the lowest series still serves.
        a, b = (
            np.int32((first if first > 0 else 0) + 0.5),
            np.int32((second if second > 0 else 0) + 0.5),
        )
        gaps[0, p], gaps[1, p] = (first - a) * (1 / density), (second - b) * (1 / density)
        state = np.int32(codes[0, p] + 1) * seen[0, p] * n_states
        state += np.int32(codes[1, p] + 1) * seen[1, p]
        cells[0, p] = (state * n_patches + (a >> _BITS)) * n_patches + (b >> _BITS)
        cells[1, p] = (a & (_PATCH - 1)) * _PATCH + (b & (_PATCH - 1))
    if n_beyond:
        return _UNSOUND

    total, by_q, status = 0.0, 0.0, 0
    for p in range(size):
        number = flat[np.uint32(cells[0, p])]
        if number < 0:
            if number == _UNSOUND:
                return _UNSOUND
            flat[np.uint32(cells[0, p])] = status = _WANTED
            continue
        at, u, v = np.uint32(10 * (number * _PATCH**2 + cells[1, p])), gaps[0, p], gaps[1, p]
        f_u, f_v, f_q = series[at + 1], series[at + 2], series[at + 3]
        f_uv, f_uq, f_vq = series[at + 5], series[at + 7], series[at + 8]
        g_u = f_u + series[at + 4] * u + f_uv * v + f_uq * gap_q
        g_v = f_v + f_uv * u + series[at + 6] * v + f_vq * gap_q
        g_q = f_q + f_uq * u + f_vq * v + series[at + 9] * gap_q
        total += series[at] + ((f_u + g_u) * u + (f_v + g_v) * v + (f_q + g_q) * gap_q) / 2
        by_mean[0, p], by_mean[1, p], by_q = g_u, g_v, by_q + g_q
    sums[0], sums[1] = total, by_q
    return status
