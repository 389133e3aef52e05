"""From an estimate and its bootstrap refits to the ends of an interval."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from .._utils import Array

METHODS = ("bias_corrected", "percentile", "basic", "log_basic")
_Scale = tuple[Callable[[Array], Array], Callable[[Array], Array]]  # to the real line, and back
_PLAIN: _Scale = np.positive, np.positive
_LOG: _Scale = np.log, np.exp
_LOGIT: _Scale = special.logit, special.expit


def limits(
    estimate: float, refits: Array, level: float, method: str, is_bounded: bool = False
) -> Array:
    """``is_bounded`` says that the statistic is known to keep its sign, and a share its range."""
    refits, tails = np.sort(refits), np.array([0.5 - level / 2, 0.5 + level / 2])
    if method == "bias_corrected":
        if max(estimate, refits[-1]) < 0:
            return -limits(-estimate, -refits, level, method, is_bounded)[::-1]
        return _bias_corrected(estimate, refits, special.ndtri(tails), is_bounded)
    ends = _quantiles(refits, tails)
    if method == "percentile":
        return ends
    with np.errstate(divide="ignore", invalid="ignore"):
        if method == "log_basic" and estimate > 0 and refits[0] >= 0:
            return estimate**2 / ends[::-1]
        return 2 * estimate - ends[::-1]


def _quantiles(refits: Array, shares: Array) -> Array:
    if np.isfinite(refits).all():
        return np.quantile(refits, shares, method="weibull")
    return np.quantile(refits, shares, method="inverted_cdf")  # which does not interpolate


def _bias_corrected(estimate: float, refits: Array, z: Array, is_bounded: bool) -> Array:
    """Return Efron's interval, widened by the chance that the bias is not there.

    His ends are the refits at the normal scores 2 z₀ + z, where the estimate has z₀. But the bias
    is that of the fitted model, which in a sparse network is not the true one's. So the interval
    also holds the one of the same width around the estimate, at z₀ + z. And of a few
    counts z₀ is much by chance, so that end goes up to half a score further, towards the plain z.
    """
    score = _score_among(estimate, refits)
    if not (np.isfinite([estimate, *refits]).all() and refits[0] < refits[-1]):
        return _quantiles(refits, special.ndtr(_shifts(score) + z))
    is_inside = refits[0] <= estimate <= refits[-1] or np.isclose(estimate, refits, 1e-9, 0).any()
    ends = []
    for scale in _plausible_scales(refits, estimate, is_bounded):
        tails = _NormalTails(refits, estimate, scale)
        score = score if is_inside else tails.score(estimate)
        ends.append(tails.values(_shifts(score) + z))
    return np.array([np.min(ends), np.max(ends)])


def _shifts(score: float) -> Array:
    return np.sort([score - np.clip(score, -0.5, 0.5), 2 * score])


def _score_among(estimate: float, refits: Array) -> float:
    """Refits that equal the estimate count on whichever side leaves the least bias."""
    equal, least = np.isclose(refits, estimate, rtol=1e-9, atol=0), 0.5 / len(refits)
    below = np.mean((refits < estimate) & ~equal)
    return special.ndtri(np.clip(np.clip(0.5, below, below + equal.mean()), least, 1 - least))


class _NormalTails:
    """The refits' quantile function, continued past the last of them by a normal distribution.

    Under a large bias the whole interval lies there. The distribution is normal on some ``scale``.
    """

    def __init__(self, refits: Array, estimate: float, scale: _Scale) -> None:
        self._refits, self._last = refits, _normal_scores(len(refits))[-1]
        self._to, self._back = scale
        self._deviation = self._to(refits).std(ddof=1)
        # An end on which refits pile up is a bound of the statistic.
        self._piles = np.array([2, 2]) < [np.sum(refits == refits[end]) for end in (0, -1)]
        self._piles &= (refits[[0, -1]] - estimate) * [-1, 1] >= 0

    def score(self, value: float) -> float:
        nearest = np.clip(value, self._refits[0], self._refits[-1])
        beyond = float(np.diff(self._to(np.array([nearest, value])))[0] / self._deviation)
        return float(np.copysign(self._last, beyond) + beyond)

    def values(self, scores: Array) -> Array:
        within = np.clip(scores, -self._last, self._last)
        beyond = (scores - within) * ~self._piles[1 * (scores > 0)]
        ends = _quantiles(self._refits, special.ndtr(within))
        with np.errstate(over="ignore"):
            return np.where(beyond, self._back(self._to(ends) + beyond * self._deviation), ends)


def _plausible_scales(refits: Array, estimate: float, is_bounded: bool) -> list[_Scale]:
    """Return the scales on which the refits may be normal: their own, the log, or the logit.

    Refits can all be positive by their bias alone. So a bound must be known, or plain from their
    shape; in doubt, both scales count.
    """

    def misfit(scale: _Scale) -> float:
        return float(1 - np.corrcoef(scale[0](refits), _normal_scores(len(refits)))[0, 1] ** 2)

    if min(refits[0], estimate) <= 0:
        return [_PLAIN]
    bounded = min([_LOG, _LOGIT] if max(refits[-1], estimate) < 1 else [_LOG], key=misfit)
    if is_bounded:
        return [bounded]
    least = min(misfit(_PLAIN), misfit(bounded))
    return [scale for scale in (_PLAIN, bounded) if misfit(scale) <= 2 * least + 1e-12]


def _normal_scores(size: int) -> Array:
    return special.ndtri(np.arange(1, size + 1) / (size + 1))
