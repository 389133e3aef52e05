"""Tell differences that mean something from those that floating point leaves."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Array, Sparse, entries, lookup

_DOUBLE_TOLERANCE = 1e-12
# Sums and products in a narrow type are off by some units in the last place.
_UNITS: dict[Any, int] = {np.float16: 2, np.float32: 16}


def rounded_to(values: Array) -> Any:
    """Return the narrow floating type that these numbers were evidently held in, or None.

    A cast to double precision leaves that visible: the numbers fit the narrow type exactly, and
    need nearly all of its digits. Whole numbers, halves and quarters are exact in any type.
    """
    values = values[np.isfinite(values)]
    for kind in _UNITS:
        with np.errstate(over="ignore"):
            if any((part.astype(kind) != part).any() for part in (values[:64], values)):
                continue
        fractions = values[values * 16 != np.round(values * 16)]
        spare_digits = np.ldexp(np.frexp(fractions)[0], np.finfo(kind).nmant - 3) % 1 == 0
        return None if spare_digits.all() else kind
    return None


def differ(first: Array, second: Array, among: Array) -> Array:
    """Tell where two arrays, whose values are ``among`` some data, differ by more than rounding."""
    gaps, sizes = abs(first - second), np.maximum(abs(first), abs(second))
    apart = gaps > _DOUBLE_TOLERANCE * sizes
    if apart.any():
        kind, finite = rounded_to(among), abs(among[np.isfinite(among)])
        unit = float(np.finfo(kind or float).eps)
        # A small number that is a difference of large ones carries their rounding.
        sizes = np.maximum(sizes, np.median(finite) if kind is not np.float16 else 0)
        whole = (first == np.round(first)) & (second == np.round(second))
        apart &= whole | (gaps > _UNITS.get(kind, 16) * unit * sizes)
    return apart | (np.isnan(first) != np.isnan(second))


def asymmetric_cell(matrix: Sparse) -> tuple[int, int] | None:
    """Return a cell of a square matrix that differs from its mirror image, if one does."""
    rows, columns, values = entries(matrix)
    off_diagonal = rows != columns
    rows, columns, values = rows[off_diagonal], columns[off_diagonal], values[off_diagonal]
    for most in (64, len(values)):  # most directed networks show it at once
        own, mirrored = values[:most], lookup(matrix, columns[:most], rows[:most])
        for first in np.flatnonzero(differ(own, mirrored, values))[:1]:
            return int(rows[first]), int(columns[first])
    return None
