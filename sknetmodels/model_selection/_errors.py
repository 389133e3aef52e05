"""The standard error of a mean over folds, which repeated splits cannot shrink.

Let the rows of X be independent with variance σ², and fold j average m_j of them. The mean of J
folds gives row u the weight w_u, and so has variance σ² Σ w². The folds' sample variance has the
expectation σ² (Σ 1/m_j - J Σ w²) / (J - 1). Their ratio is 1/J for folds that do not overlap, and
otherwise the correction of Nadeau and Bengio (2003).
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from .._utils import Array


def error_ratio(held_out: Iterable[Any], n_rows: int) -> float:
    """Return the standard error of the folds' mean score, over the scores' standard deviation."""
    tests = [np.arange(n_rows)[rows] for rows in held_out]
    weights = sum(np.bincount(rows, minlength=n_rows) / len(rows) for rows in tests) / len(tests)
    of_mean = float(np.square(weights).sum())
    between = sum(1 / len(rows) for rows in tests) - len(tests) * of_mean
    if between <= 1e-9 * of_mean:
        raise ValueError("A standard error needs at least two folds that differ. Use more splits.")
    return float(np.sqrt(of_mean * (len(tests) - 1) / between))


def error_ratio_of_share(test_size: float, n_folds: int) -> float:
    """Return the same for folds that each hold out this share, and overlap as little as can be."""
    overlapping = test_size / (1 - test_size) * (n_folds - 1) / n_folds
    return float(np.sqrt(max(overlapping, 1 / n_folds)))


def error_ratio_of_splitter(cv: Any, n_rows: int, n_folds: int, **labels: Any) -> float | None:
    """Return the same for a search's ``cv``, or None if it cannot make its folds again."""
    try:
        held_out: list[Array] = [
            rows for _, rows in check_cv(cv).split(np.arange(n_rows), **labels)
        ]
        return error_ratio(held_out, n_rows) if len(held_out) == n_folds else None
    except (TypeError, ValueError, IndexError):  # it needs labels, or other rows
        return None
