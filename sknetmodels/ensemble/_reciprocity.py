"""The distribution of a dyad's two arcs, from their margins and an odds ratio (Plackett 1965).

The log odds ratio is linear in the mean of the two arcs' log odds, and in their gap.
"""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from .._utils import Array

_DEVIATIONS = np.array([3.0, 0.5, 0.5])  # of the coefficients' normal prior
_MOST_LOG_RATIO = 25


def log_states(forth: Array, back: Array, coefficients: Array) -> Array:
    """Return [sent, received, dyad]: each state's log probability, given the arcs' log odds."""
    logs = (
        coefficients[0] + coefficients[1] * (forth + back) / 2 + coefficients[2] * abs(forth - back)
    )
    logs = np.clip(logs, -_MOST_LOG_RATIO, _MOST_LOG_RATIO)
    return np.log(
        [[_both(a * forth, b * back, np.exp(a * b * logs)) for b in (-1, 1)] for a in (-1, 1)]
    )


def _both(forth: Array, back: Array, ratio: Array) -> Array:
    """Solve x (1 - p - q + x) = ψ (p - x) (q - x), in whichever form has no cancellation."""
    (p, not_p), (q, not_q), excess = (
        special.expit([forth, -forth]),
        special.expit([back, -back]),
        ratio - 1,
    )
    total = np.where(p > q, not_p - q, not_q - p) + ratio * (p + q)
    gap = p * not_q - q * not_p
    if_above = 1 + 2 * excess * (p * not_q + q * not_p) + (excess * gap) ** 2
    root = np.sqrt(np.where(excess > 0, if_above, total**2 - 4 * ratio * excess * p * q))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            total >= 0, 2 * ratio * p * q / (total + root), (total - root) / (2 * excess)
        )


def fit_reciprocity(log_odds: Array, ties: Array, weights: Array) -> Array:
    """Return the coefficients, given [sent or received, dyad] of the dyads that were seen whole."""
    at = *ties.astype(int), np.arange(len(weights))

    def loss(scaled: Array) -> float:
        logs = log_states(log_odds[0], log_odds[1], scaled * _DEVIATIONS)[at]
        return float(scaled @ scaled / 2 - weights @ logs)

    return optimize.minimize(loss, np.zeros(3), method="L-BFGS-B").x * _DEVIATIONS
