"""The calibration of an average over folds, found without a single label.

Each fold's probability p_f is calibrated, but their mean p has seen more ties than any of them, and
is too timid. Since E[y | p_f] = p_f, two moments of the unknown ties are known:

    E[y] = E[p]    and    E[y p] = E[mean of p_f²].

They fix the level a and the slope b of the probability expit(a + b logit p).
"""

from __future__ import annotations

from scipy import optimize, special

from .._utils import Array

UNCHANGED = 0.0, 1.0
_STEEPEST, _PRIOR_TIES = 1.6, 3.0  # the slope; and the ties' worth of belief that it is 1


def fit_sharpening(
    log_odds: Array, squares: Array, weights: Array, belief: float = 1.0
) -> tuple[float, float]:
    """Return a and b, given logit p and the mean of p_f² of some unobserved pairs.

    ``belief`` is that the folds have learnt anything, without which they differ only by noise.
    """
    means = special.expit(log_odds)
    information = weights @ (means * (1 - means))
    if information < 1e-3:
        return UNCHANGED

    def level(slope: float) -> float:
        def excess(a: float) -> float:
            return float(weights @ (special.expit(a + slope * log_odds) - means))

        return float(optimize.brentq(excess, -50, 50))

    def shortfall(slope: float) -> float:
        return float(weights @ (squares - means * special.expit(level(slope) + slope * log_odds)))

    if shortfall(1) <= 1e-9 * information:
        return UNCHANGED
    slope = _STEEPEST if shortfall(_STEEPEST) >= 0 else optimize.brentq(shortfall, 1, _STEEPEST)
    slope = 1 + (slope - 1) * belief * information / (information + _PRIOR_TIES)
    return level(slope), float(slope)
