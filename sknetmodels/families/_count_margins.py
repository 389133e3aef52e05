"""Counts of mean exp(η), alone and in a Gaussian copula."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from .._utils import Array, compiled
from . import _densities
from ._kernels import LARGEST_LOG, poisson_arcs
from ._links import normal_log_pdf
from ._margins import Arcs, Discrete, Predictors, tabulated

_STEP = 1e-5  # in the log dispersion, in which the tails have no simple derivative


class Counts(Discrete):
    """Poisson counts. The formulas hold for any variance μ + α μ²; here α is 0."""

    _top_code = -1

    def mean(self, at: Predictors) -> Array:
        return np.exp(np.clip(at.mean, -LARGEST_LOG, LARGEST_LOG))

    def _alone(self, codes: Array, at: Predictors) -> Arcs:
        mean, alpha = self.mean(at), self._alpha(at)
        by_mean = (codes - mean) / (1 + alpha * mean)
        return Arcs(_log_mass(codes, mean, alpha), by_mean)

    def _scores(self, codes: Array, at: Predictors) -> tuple[Arcs, Arcs]:
        mean, alpha = self.mean(at), self._alpha(at)
        logs = _log_mass(codes, mean, alpha)
        lower, upper = self._limits(codes, mean, alpha, logs)
        # d P(Y ≤ k) / dη = -(k + 1) P(Y = k + 1).
        by_lower = codes * np.exp(logs - normal_log_pdf(np.where(codes > 0, lower, upper)))
        by_upper = mean * (1 + alpha * codes) / (1 + alpha * mean)
        return Arcs(lower, -by_lower), Arcs(upper, -by_upper * np.exp(logs - normal_log_pdf(upper)))

    def _limits(self, y: Array, mean: Array, alpha: Array, logs: Array) -> tuple[Array, Array]:
        """Compute the smaller tail, and add the mass of y to it, which keeps narrow intervals."""
        left, tails = (y <= mean) | (y == 0), np.full(y.shape, -np.inf)
        for side, chosen in ((True, left & (y > 0)), (False, ~left)):
            k, m, a = y[chosen], mean[chosen], alpha[chosen]
            exact = self._tail(k - side, m, a, side)
            # Beyond the range of doubles, the masses fall as a geometric series.
            ratio = m * (1 + a * (k - side)) / ((1 + a * m) * (k + 1 - side))
            ratio = np.minimum(1 / ratio if side else ratio, 1 - 1e-16)
            series = logs[chosen] + special.logit(ratio)
            tails[chosen] = np.where(exact > 1e-280, np.log(np.maximum(exact, 1e-280)), series)
        outer = special.ndtri_exp(tails)
        inner = special.ndtri_exp(np.minimum(np.logaddexp(tails, logs), -1e-300))
        return np.where(left, outer, -inner), np.where(left, inner, -outer)

    def _from_scores(self, scores: Array, at: Predictors) -> Array:
        """Find the least k whose upper score reaches the given one, by doubling and halving."""
        mean, alpha = self.mean(at), self._alpha(at)

        def reaches(k: Array, chosen: Array) -> Array:
            m, a = mean[chosen], alpha[chosen]
            return self._limits(k, m, a, _log_mass(k, m, a))[1] >= scores[chosen]

        low, high = np.full(mean.shape, -1.0), np.zeros(mean.shape)
        short = np.ones(mean.shape, dtype=bool)
        while short.any():
            short[short] = ~reaches(high[short], short)
            low[short], high[short] = high[short], 2 * high[short] + np.ceil(mean[short])
        while (wide := high - low > np.maximum(1, 1e-15 * high)).any():
            middle = np.floor((low + high)[wide] / 2)
            found = reaches(middle, wide)
            low[wide], high[wide] = np.where(found, [low[wide], middle], [middle, high[wide]])
        return high

    def _kernel(self) -> Callable[[Array, Array, Array], tuple[Array, Array]]:
        return poisson_arcs

    def _scores_above_lowest(self, eta: Array) -> tuple[Array, Array]:
        return tabulated(_scores_of_any_count, -60, 3)(eta)

    def _alpha(self, at: Predictors) -> Array:
        return np.zeros(at.mean.shape)

    def _tail(self, k: Array, mean: Array, alpha: Array, left: bool) -> Array:
        """Return P(Y ≤ k), or else P(Y > k)."""
        return (special.pdtr if left else special.pdtrc)(k, mean)


class OverdispersedCounts(Counts):
    """Negative binomial counts, whose dispersion is α."""

    has_dispersion = True

    def _alone(self, codes: Array, at: Predictors) -> Arcs:
        arcs, alpha = super()._alone(codes, at), self._alpha(at)
        size = 1 / alpha
        gap = special.digamma(codes + size) - special.digamma(size)
        by_size = size * (gap - np.log1p(alpha * self.mean(at))) - arcs.by_mean
        return arcs._replace(by_other=-by_size)

    def _scores(self, codes: Array, at: Predictors) -> tuple[Arcs, Arcs]:
        lower, upper = super()._scores(codes, at)
        mean, alpha = self.mean(at), self._alpha(at) * np.exp(_STEP)
        low, high = self._limits(codes, mean, alpha, _log_mass(codes, mean, alpha))
        by_lower = np.subtract(low, lower.values, out=np.zeros(low.shape), where=codes > 0) / _STEP
        by_upper = (high - upper.values) / _STEP
        return lower._replace(by_other=by_lower), upper._replace(by_other=by_upper)

    def _alpha(self, at: Predictors) -> Array:
        return np.exp(np.clip(at.dispersion, -25, 25)) + np.zeros(at.mean.shape)

    def _tail(self, k: Array, mean: Array, alpha: Array, left: bool) -> Array:
        odds = alpha * mean
        if left:
            return special.betainc(1 / alpha, k + 1, 1 / (1 + odds))
        return special.betainc(k + 1, 1 / alpha, odds / (1 + odds))


def _scores_of_any_count(eta: Array) -> tuple[Array, Array]:
    """Return Φ⁻¹ P(Y > 0) for a Poisson count, and its derivative in η."""
    scores = -special.ndtri_exp(-np.exp(eta))
    return scores, np.exp(eta - np.exp(eta) - normal_log_pdf(scores))


@compiled
def _log_mass(y: Array, mean: Array, alpha: Array) -> Array:
    logs = np.empty(y.shape)
    for at in np.ndindex(y.shape):
        code = _densities.NEGATIVE_BINOMIAL if alpha[at] > 0 else _densities.POISSON
        logs[at] = _densities.log_density(code, y[at], mean[at], alpha[at])
    return logs
