"""Sums over very many counts, by Gauss's rule for sums.

A count near y has a standard deviation of at least about √y, so its probabilities are smooth on
that scale. On a run of N whole numbers, the zeros of the discrete Chebyshev polynomial of degree k
then stand for all N, exactly so for polynomials of degree under 2k.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._utils import Array

MOST_LISTED = 4096  # counts, up to which each is listed
LARGEST_COUNT = 1e10
_N_POINTS, _WIDTH = 16, 8.0  # of a run; its width is in standard deviations


def summation_rule(
    low: float, last: float, is_bounded: bool, jumps: Sequence[float], level: int
) -> tuple[Array, Array]:
    """Return rising points, and weights, for a sum from ``low`` to ``last``.

    A statistic is not smooth at its ``jumps``, so the counts there are listed. Runs are shorter
    at a higher ``level``, and near an upper bound.
    """
    # Steps of ½ in √y are one standard deviation of a Poisson count.
    roots = np.arange(_N_POINTS, np.sqrt(last - low), _WIDTH / 2 / (1 + level / 2))
    distances: Array = np.append(np.arange(0, _N_POINTS**2, _N_POINTS), np.round(roots**2))
    cuts = [low + distances, np.array([last + 1])] + [last + 1 - distances] * is_bounded
    # Past a jump, what is left of a distribution can fall off at any rate.
    steps = 2.0 ** np.arange(np.log2(last - low))
    cuts += [np.floor(jump) + np.r_[-steps, 0, steps] for jump in (0, *jumps) if np.isfinite(jump)]
    edges = np.unique(np.clip(np.concatenate(cuts), low, last + 1))
    starts, sizes = edges[:-1], np.diff(edges)

    listed = sizes <= _N_POINTS
    counts = np.concatenate(
        [np.arange(a, a + n) for a, n in zip(starts[listed], sizes[listed], strict=True)]
    )
    starts, sizes, k = starts[~listed, None], sizes[~listed, None], np.arange(1, _N_POINTS)
    jacobi = np.zeros((len(sizes), _N_POINTS, _N_POINTS))
    jacobi[:, k, k - 1] = k / 2 * np.sqrt((sizes**2 - k**2) / (4 * k**2 - 1))
    zeros, vectors = np.linalg.eigh(jacobi)
    points = np.append(counts, starts + (sizes - 1) / 2 + zeros)
    weights = np.append(np.ones(len(counts)), sizes * vectors[:, 0] ** 2)
    order = np.argsort(points)
    return points[order], weights[order]
