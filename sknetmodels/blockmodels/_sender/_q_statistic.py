"""The test of a sender-specific blockmodel by the degrees that it expects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import stats

from ..._utils import Array


class QStatistic(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


def q_statistic(degrees: Array, sizes: Array, theta: Array, weights: Array) -> QStatistic:
    """Compare ``degrees`` among ``sizes`` observed ties with those of θ[node, block]."""
    means = np.where(np.ptp(theta, axis=1) == 0, theta[:, 0], theta @ weights)
    variances, gaps = sizes * means * (1 - means), degrees - sizes * means
    varies = variances > 0
    is_impossible, freedom = gaps[~varies].any(), int(varies.sum())
    statistic = np.inf if is_impossible else float((gaps[varies] ** 2 / variances[varies]).sum())
    if freedom == 0:
        return QStatistic(statistic, freedom, np.nan)
    # Satterthwaite's scale: one plus the mean sum of squared correlations with other degrees.
    loadings = (theta - means[:, None])[varies] * np.sqrt(
        weights * (sizes[varies] / variances[varies])[:, None]
    )
    shared = ((loadings.T @ loadings) ** 2).sum() - ((loadings**2).sum(axis=1) ** 2).sum()
    scale = 1 + shared * (sizes.mean() / (len(sizes) - 1)) ** 2 / freedom
    return QStatistic(statistic, freedom, float(stats.chi2.sf(statistic / scale, freedom / scale)))
