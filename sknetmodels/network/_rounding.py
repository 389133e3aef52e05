"""Tell differences that mean something from those that floating point leaves."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils import Array, Sparse, entries, lookup

_DOUBLE_TOLERANCE = 1e-12
# Numbers this close were probably once in single precision, though nothing proves it.
NEARLY = 1e-6
# Sums and products in a narrow type are off by some units in the last place.
_UNITS: dict[Any, int] = {np.float16: 2, np.float32: 32}


def rounded_to(values: Array) -> Any:
    """Return the narrow floating type that these numbers were evidently held in, or None.

    A cast to double precision leaves that visible: the numbers fit the narrow type exactly, and
    need nearly all of its digits. Counts, halves and quarters are exact in any type.
    """
    values = values[np.isfinite(values)]
    for kind in _UNITS:
        with np.errstate(over="ignore"):
            if any((part.astype(kind) != part).any() for part in (values[:64], values)):
                continue
        if kind is np.float16:
            telling = values[values * 16 % 1 != 0]
        else:
            telling = values[(values % 1 != 0) | (abs(values) > 2**27)]
        spare_digits = np.ldexp(np.frexp(telling)[0], np.finfo(kind).nmant - 3) % 1 == 0
        return None if spare_digits.all() else kind
    return None


def differ(first: Array, second: Array, among: Array, tolerance: float = 0) -> Array:
    """Tell where two arrays, whose values are ``among`` some data, differ by more than rounding.

    A relative ``tolerance`` is allowed besides, but not between whole numbers, nor where it is
    much of the data's spread, as beside a large common offset.
    """
    with np.errstate(invalid="ignore"):
        gaps, sizes = abs(first - second), np.maximum(abs(first), abs(second))
        apart = gaps > _DOUBLE_TOLERANCE * sizes
        if apart.any():
            kind, finite = rounded_to(among), abs(among[np.isfinite(among)])
            if kind is not np.float16:  # a difference of large numbers carries their rounding
                sizes = np.maximum(sizes, np.median(finite[:: 1 + len(finite) // 10_000]))
            rounding = _UNITS.get(kind, 16) * float(np.finfo(kind or float).eps)
            fractional = (first % 1 != 0) | (second % 1 != 0)
            allowed = np.minimum(tolerance * sizes, 0.01 * np.ptp(among[np.isfinite(among)]))
            apart &= gaps > np.maximum(rounding * sizes, allowed * fractional)
    return apart | (np.isnan(first) != np.isnan(second))


def asymmetric_cell(matrix: Sparse, tolerance: float = 0) -> tuple[int, int] | None:
    """Return a cell of a square matrix that differs from its mirror image, if one does."""
    # Most directed networks show it in their first rows, and beyond any doubt.
    head = matrix[: np.searchsorted(matrix.indptr, 64)]
    rows, columns, values = entries(head)
    with np.errstate(invalid="ignore"):
        gaps = abs(values - lookup(matrix, columns, rows))
    plain = gaps > 0.01 * max(matrix.data.max(initial=0), -matrix.data.min(initial=0))
    if not plain.any():
        rows, columns, values = entries(matrix)
        rows, columns, values = (part[rows != columns] for part in (rows, columns, values))
        plain = differ(values, lookup(matrix, columns, rows), values, tolerance)
    first = np.flatnonzero(plain)[:1]
    return (int(rows[first[0]]), int(columns[first[0]])) if len(first) else None
