"""The distributions of ties, each with its range, density, variance and draws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._utils import Array
from ..network import Kind
from . import _densities


@dataclass(frozen=True)
class Family(ABC):
    """The distribution of a tie given its mean. Families without a `dispersion` ignore it.

    Examples
    --------
    >>> isinstance(Poisson(), Family), Poisson().variance_terms
    (True, (0.0, 1.0, 0.0))
    """

    dispersion: float = 1.0

    name: ClassVar[str]
    kind: ClassVar[Kind]
    code: ClassVar[int]
    has_dispersion: ClassVar[bool] = False
    mean_range: ClassVar[tuple[float, float]] = (0.0, np.inf)

    def log_density(self, y: Any, mean: Any) -> Array:
        """Return log p(y | mean), with all constants."""
        return self._evaluate(_densities.DENSITY, y, mean)

    def linear_form(self, mean: Any) -> tuple[Array, Array]:
        """Return the natural parameter θ and log p(0): log p(y) = y θ + log p(0) + `log_base`.

        Both are finite even at the ends of the range, so that a zero count times them is zero.
        """
        low, high = self.mean_range
        inside = np.clip(mean, low + 1e-100, np.nextafter(high, 0))
        return self._evaluate(_densities.NATURAL_PARAMETER, 0, inside), self.log_density(0, inside)

    def log_base(self, y: Any) -> Array:
        """Return the part of the log-density that is free of the mean, and zero at zero."""
        return self._evaluate(_densities.BASE, y, 0)

    @property
    @abstractmethod
    def variance_terms(self) -> tuple[float, float, float]:
        """(a, b, c), such that a tie of expectation m has variance a + b m + c m²."""

    def nonzero_probability(self, mean: Any) -> Array:
        return -np.expm1(self.log_density(0, mean))

    @abstractmethod
    def draw_nonzero(self, mean: Array, rng: np.random.Generator) -> Array:
        """Draw ties given that they are not zero."""

    def _evaluate(self, part: int, y: Any, mean: Any) -> Array:
        shape = np.broadcast_shapes(np.shape(y), np.shape(mean))
        y, mean = (np.full(shape, values, dtype=float).ravel() for values in (y, mean))
        return _densities.evaluate(part, self.code, y, mean, float(self.dispersion)).reshape(shape)


class Bernoulli(Family):
    """A binary tie.

    Examples
    --------
    >>> np.exp(Bernoulli().log_density([0, 1], 0.25)).round(3)
    array([0.75, 0.25])
    """

    name, kind, code = "bernoulli", "binary", _densities.BERNOULLI
    mean_range = (0.0, 1.0)

    @property
    def variance_terms(self) -> tuple[float, float, float]:
        return 0.0, 1.0, -1.0

    def draw_nonzero(self, mean: Array, rng: np.random.Generator) -> Array:
        return np.ones(len(mean))


class PoissonThreshold(Bernoulli):
    """Whether a Poisson count of the given mean is positive: the complementary log-log link.

    Examples
    --------
    >>> np.exp(PoissonThreshold().log_density([0, 1], 1.0)).round(3)
    array([0.368, 0.632])
    """

    code = _densities.POISSON_THRESHOLD
    mean_range = (0.0, np.inf)


class Poisson(Family):
    """A count whose variance is its mean.

    Examples
    --------
    >>> np.exp(Poisson().log_density([0, 1, 2], 1.0)).round(3)
    array([0.368, 0.368, 0.184])
    """

    name, kind, code = "poisson", "count", _densities.POISSON

    @property
    def variance_terms(self) -> tuple[float, float, float]:
        return 0.0, 1.0, 0.0

    def draw_nonzero(self, mean: Array, rng: np.random.Generator) -> Array:
        # Draw the time of the first event in (0, 1), then count those after it.
        elapsed = -np.log1p(-rng.random(len(mean)) * self.nonzero_probability(mean))
        return 1.0 + rng.poisson(np.maximum(mean - elapsed, 0))


class NegativeBinomial(Family):
    """A count of variance ``mean + dispersion * mean**2``.

    Examples
    --------
    >>> np.exp(NegativeBinomial(dispersion=1.0).log_density([0, 1, 2], 1.0)).round(3)
    array([0.5  , 0.25 , 0.125])
    """

    name, kind, code = "negative_binomial", "count", _densities.NEGATIVE_BINOMIAL
    has_dispersion = True

    @property
    def variance_terms(self) -> tuple[float, float, float]:
        return 0.0, 1.0, self.dispersion

    def draw_nonzero(self, mean: Array, rng: np.random.Generator) -> Array:
        # As for Poisson; the first event's time also updates the gamma-distributed rate.
        size = 1 / self.dispersion
        log_survival = np.log1p(-rng.random(len(mean)) * self.nonzero_probability(mean))
        elapsed = size * np.expm1(-log_survival / size)
        multiplier = rng.gamma(size + 1, 1 / (size + elapsed))
        return 1.0 + rng.poisson(multiplier * np.maximum(mean - elapsed, 0))


class Normal(Family):
    """A real tie of variance ``dispersion``.

    Examples
    --------
    >>> np.exp(Normal(dispersion=4.0).log_density([0, 2], 0.0)).round(3)
    array([0.199, 0.121])
    """

    name, kind, code = "normal", "real", _densities.NORMAL
    has_dispersion = True
    mean_range = (-np.inf, np.inf)

    @property
    def variance_terms(self) -> tuple[float, float, float]:
        return self.dispersion, 0.0, 0.0

    def nonzero_probability(self, mean: Any) -> Array:
        return np.ones(np.shape(mean))

    def draw_nonzero(self, mean: Array, rng: np.random.Generator) -> Array:
        return rng.normal(mean, np.sqrt(self.dispersion))
