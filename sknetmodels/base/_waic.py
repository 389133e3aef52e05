"""Watanabe's information criterion, from draws of a posterior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network import Network
from ._predictive import PredictiveDistribution
from ._scoring import observed_arcs


def waic(draws: Sequence[PredictiveDistribution], network: Network) -> float:
    """Return -2 Σ (log mean p - variance of log p), over the observed dyads."""
    total = 0.0
    for rows, columns in network._mask.either_arc().ties(directed=False):
        ties = observed_arcs(network, rows, columns)
        first = draws[0].log_probability(rows, columns, *ties)
        log_sum, gaps, squares = first, 0 * first, 0 * first
        for draw in draws[1:]:
            logs = draw.log_probability(rows, columns, *ties)
            log_sum = np.logaddexp(log_sum, logs)
            gaps, squares = gaps + (logs - first), squares + (logs - first) ** 2
        variances = (squares - gaps**2 / len(draws)) / (len(draws) - 1)
        total += (log_sum - np.log(len(draws)) - variances).sum()
    return float(-2 * total)
