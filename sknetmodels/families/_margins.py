"""The distribution of a tie given its linear predictor, and of two ties in a Gaussian copula.

Arrays are [side, dyad]. Ties come as their `encode`, and hold a valid code even where they are not
``seen``.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicHermiteSpline

from .._utils import Array
from ._copula import LARGEST_Q, log_rectangle, rule_for
from ._kernels import interpolate, logit_arcs, probit_arcs, quadrants
from ._links import Link, Logit, Probit, normal_log_pdf

_KNOT_SPACING = 1 / 64
_KERNELS = {Logit: logit_arcs, Probit: probit_arcs}


class Predictors(NamedTuple):
    """The parameters of some dyads' ties; or the derivatives of log p in them."""

    mean: Array  # η, [side, dyad]
    reciprocity: Array  # Fisher's transform of the correlation: [dyad], one for all, or none
    dispersion: Array  # its log, [dyad]; empty if there is none
    cuts: Array  # between the levels of an ordinal tie


class Arcs(NamedTuple):
    """A function of each arc, and its derivatives in η and in one more parameter: the log
    dispersion, or the cut above the arc's level."""

    values: Array
    by_mean: Array
    by_other: Array | float = 0.0


class Margin(ABC):
    has_dispersion: ClassVar[bool] = False

    def evaluate(
        self, codes: Array, seen: Array | None, at: Predictors
    ) -> tuple[Array, Predictors]:
        """Return each dyad's log probability, and its derivatives."""
        return self._evaluate_plainly(codes, seen, at)

    def _evaluate_plainly(
        self, codes: Array, seen: Array | None, at: Predictors
    ) -> tuple[Array, Predictors]:
        """The general form, for which a margin may have a compiled one in common cases."""
        by_q = at.reciprocity
        if len(at.reciprocity):
            free = (abs(at.reciprocity) < LARGEST_Q) & (True if seen is None else seen.all(axis=0))
            q = np.clip(at.reciprocity, -LARGEST_Q, LARGEST_Q) + np.zeros(codes.shape[1])
            (logs, by_mean, by_other), by_q = self._coupled(codes, seen, at, q)
            by_q = by_q * free
        else:
            parts = self._alone(codes, at)
            logs, by_mean, by_other = (
                parts if seen is None else (np.where(seen, x, 0) for x in parts)
            )
            logs = np.sum(logs, axis=0)
        by_dispersion = np.sum(by_other, axis=0) if self.has_dispersion else at.dispersion
        by_cuts = self._by_cuts(codes, by_mean, by_other) if len(at.cuts) > 1 else 0 * at.cuts
        return logs, Predictors(by_mean, by_q, by_dispersion, by_cuts)

    def draw(self, at: Predictors, rng: np.random.Generator) -> Array:
        scores = rng.standard_normal(at.mean.shape)
        if len(at.reciprocity):
            q = np.clip(at.reciprocity, -LARGEST_Q, LARGEST_Q)
            scores[1] = np.tanh(q) * scores[0] + scores[1] / np.cosh(q)
        return self._from_scores(scores, at)

    def encode(self, ties: Array) -> Array:
        return ties

    @abstractmethod
    def mean(self, at: Predictors) -> Array: ...

    @abstractmethod
    def _alone(self, codes: Array, at: Predictors) -> Arcs:
        """Return the log probability of each arc."""

    @abstractmethod
    def _coupled(
        self, codes: Array, seen: Array | None, at: Predictors, q: Array
    ) -> tuple[Arcs, Array]:
        """Return the log probability of each dyad, and also its derivative in q."""

    @abstractmethod
    def _from_scores(self, scores: Array, at: Predictors) -> Array:
        """Return the ties that have these normal scores."""

    def _by_cuts(self, codes: Array, by_mean: Array, by_other: Array | float) -> Array:
        raise NotImplementedError


@lru_cache(maxsize=8)
def tabulated(
    function: Callable[[Array], tuple[Array, Array]], start: float, stop: float
) -> Callable[[Array], tuple[Array, Array]]:
    """Return a spline of a smooth function and its derivative, good to about nine digits."""
    knots = np.arange(start, stop, _KNOT_SPACING, dtype=float)
    table = np.ascontiguousarray(CubicHermiteSpline(knots, *function(knots)).c.T)
    return lambda points: interpolate(points, float(start), _KNOT_SPACING, table)


class Discrete(Margin):
    """Each value is an interval of normal scores."""

    _top_code: ClassVar[int]  # that of the only value above the lowest, or else -1

    def evaluate(
        self, codes: Array, seen: Array | None, at: Predictors
    ) -> tuple[Array, Predictors]:
        if self.has_dispersion or len(at.cuts) > 1 or len(at.reciprocity) > 1:
            return self._evaluate_plainly(codes, seen, at)
        observed, by_cuts = np.ones(codes.shape, bool) if seen is None else seen, at.cuts  # of 0
        if not len(at.reciprocity):
            if (kernel := self._kernel()) is None:
                return self._evaluate_plainly(codes, seen, at)
            logs, by_mean = kernel(at.mean, codes, observed)
            return logs, Predictors(by_mean, at.reciprocity, at.dispersion, by_cuts)
        if not abs(q := at.reciprocity.item()) < LARGEST_Q:
            return self._evaluate_plainly(codes, seen, at)

        scores, derivatives = self._scores_above_lowest(at.mean)
        logs, by_mean, by_q = quadrants(scores, codes, self._top_code, observed, q, rule_for(q))
        if derivatives is not None:
            by_mean *= derivatives
        if len(rest := np.isnan(logs).nonzero()[0]):
            parts = (np.ascontiguousarray(x[:, rest]) for x in (codes, observed, at.mean))
            logs[rest], (by_mean[:, rest], by_q[rest], _, _) = self._evaluate_plainly(
                next(parts), next(parts), at._replace(mean=next(parts))
            )
        return logs, Predictors(by_mean, by_q, at.dispersion, by_cuts)

    @abstractmethod
    def _kernel(self) -> Callable[[Array, Array, Array], tuple[Array, Array]] | None:
        """Return the compiled form of independent arcs, if there is one."""

    @abstractmethod
    def _scores_above_lowest(self, eta: Array) -> tuple[Array, Array | None]:
        """Return Φ⁻¹ P(Y > its lowest value), and its derivative unless that is 1. The first may
        be NaN far out."""

    def _coupled(
        self, codes: Array, seen: Array | None, at: Predictors, q: Array
    ) -> tuple[Arcs, Array]:
        lower, upper = self._scores(codes, at)
        lows, highs = lower.values, upper.values
        if seen is not None:
            lows, highs = np.where(seen, lows, -np.inf), np.where(seen, highs, np.inf)
        logs, by_lower, by_upper, by_q = log_rectangle(lows, highs, q)
        by_mean = by_lower * lower.by_mean + by_upper * upper.by_mean
        return Arcs(logs, by_mean, by_lower * lower.by_other + by_upper * upper.by_other), by_q

    @abstractmethod
    def _scores(self, codes: Array, at: Predictors) -> tuple[Arcs, Arcs]:
        """Return Φ⁻¹ P(Y < y) and Φ⁻¹ P(Y ≤ y)."""


@dataclass(frozen=True, eq=False)
class Thresholds(Discrete):
    """A tie takes the k-th of the ``levels`` if η plus the link's noise lies between two cuts."""

    link: Link
    levels: Array

    _top_code = 1

    def encode(self, ties: Array) -> Array:
        """Return the number of the nearest level."""
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, ties)

    def mean(self, at: Predictors) -> Array:
        means = np.full(at.mean.shape, self.levels[0], dtype=float)
        for rise, cut in zip(np.diff(self.levels), at.cuts, strict=True):
            means += rise * np.exp(self.link.log_cdf(at.mean - cut))
        return means

    def _alone(self, codes: Array, at: Predictors) -> Arcs:
        link = self.link
        if len(at.cuts) == 1:
            signs = 2.0 * codes - 1
            logs = link.log_cdf(x := signs * at.mean)
            return Arcs(logs, signs * np.exp(link.log_pdf(x) - logs))
        lower, upper = self._limits(codes, at)
        # Reflect an interval to the left, where the tail keeps its digits.
        near, far = link.log_cdf(np.minimum(upper, -lower)), link.log_cdf(np.minimum(lower, -upper))
        logs = near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))
        by_lower, by_upper = (np.exp(link.log_pdf(x) - logs) for x in (lower, upper))
        return Arcs(logs, by_lower - by_upper, by_upper)

    def _scores(self, codes: Array, at: Predictors) -> tuple[Arcs, Arcs]:
        (lower, by_lower), (upper, by_upper) = map(self.link.normal_scores, self._limits(codes, at))
        return Arcs(lower, -by_lower), Arcs(upper, -by_upper, by_upper)

    def _kernel(self) -> Callable[[Array, Array, Array], tuple[Array, Array]] | None:
        return _KERNELS.get(type(self.link))

    def _scores_above_lowest(self, eta: Array) -> tuple[Array, Array | None]:
        if isinstance(self.link, Probit):
            return eta, None
        return tabulated(self.link.normal_scores, -40, 40)(eta)

    def _limits(self, codes: Array, at: Predictors) -> tuple[Array, Array]:
        cuts = np.concatenate([[-np.inf], at.cuts, [np.inf]])
        return cuts[:-1][codes] - at.mean, cuts[1:][codes] - at.mean

    def _by_cuts(self, codes: Array, by_mean: Array, by_other: Array | float) -> Array:
        # Moving η and both cuts together changes nothing.
        upper, lower = (
            np.bincount(codes.ravel(), np.ravel(x), len(self.levels))
            for x in (by_other, -by_mean - by_other)
        )
        return upper[:-1] + lower[1:]

    def _from_scores(self, scores: Array, at: Predictors) -> Array:
        noise = np.copysign(self.link.quantile(special.ndtr(-abs(scores))), scores)
        return self.levels[np.searchsorted(at.cuts, at.mean + noise)]


class Gaussian(Margin):
    """A normal tie, whose dispersion is its variance."""

    has_dispersion = True

    def mean(self, at: Predictors) -> Array:
        return at.mean

    def _alone(self, codes: Array, at: Predictors) -> Arcs:
        scale = np.exp(-at.dispersion / 2)
        z = (codes - at.mean) * scale
        logs = normal_log_pdf(z) - at.dispersion / 2 + self._log_jacobian(codes)
        return Arcs(logs, z * scale, (z * z - 1) / 2)

    def _coupled(
        self, codes: Array, seen: Array | None, at: Predictors, q: Array
    ) -> tuple[Arcs, Array]:
        scale, counted = np.exp(-at.dispersion / 2), 1.0 if seen is None else seen
        z, q = (codes - at.mean) * scale * counted, q if seen is None else q * seen.all(axis=0)
        r = np.tanh(q)
        inflation = 1 / (1 - r * r)
        decorrelated = (z - r * z[::-1]) * inflation
        squares, constants = decorrelated * z, self._log_jacobian(codes) - at.dispersion / 2
        logs = (constants - (squares + np.log(2 * np.pi)) / 2) * counted
        by_q = r + z[0] * z[1] - r * (squares[0] + squares[1])
        joint = logs[0] + logs[1] + np.log(inflation) / 2
        return Arcs(joint, decorrelated * scale, (squares - counted) / 2), by_q

    def _log_jacobian(self, codes: Array) -> Array | float:
        return 0.0

    def _from_scores(self, scores: Array, at: Predictors) -> Array:
        return at.mean + np.exp(at.dispersion / 2) * scores


class FisherGaussian(Gaussian):
    """A correlation, whose transform artanh is normal."""

    def encode(self, ties: Array) -> Array:
        return np.arctanh(ties)

    def mean(self, at: Predictors) -> Array:
        nodes, weights = np.polynomial.hermite_e.hermegauss(40)
        spread = np.exp(at.dispersion / 2)
        terms = (w * np.tanh(at.mean + spread * z) for z, w in zip(nodes, weights, strict=True))
        return sum(terms) / weights.sum()

    def _log_jacobian(self, codes: Array) -> Array:
        return 2 * np.log(np.cosh(codes))

    def _from_scores(self, scores: Array, at: Predictors) -> Array:
        return np.clip(np.tanh(super()._from_scores(scores, at)), -1 + 1e-16, 1 - 1e-16)
