"""The symmetric distributions of the latent tie behind a binary or ordinal one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._utils import Array


def normal_log_pdf(x: Array) -> Array:
    return -(x * x + np.log(2 * np.pi)) / 2


class Link(ABC):
    @abstractmethod
    def log_cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def log_pdf(self, x: Array) -> Array: ...

    @abstractmethod
    def quantile(self, p: Array) -> Array: ...

    def normal_scores(self, x: Array) -> tuple[Array, Array]:
        """Return Φ⁻¹(F(x)) and its derivative."""
        scores, derivatives, finite = x.copy(), np.zeros(x.shape), np.isfinite(x)
        x = x[finite]
        scores[finite] = z = np.copysign(special.ndtri_exp(self.log_cdf(-abs(x))), x)
        derivatives[finite] = np.exp(self.log_pdf(x) - normal_log_pdf(z))
        return scores, derivatives


class Probit(Link):
    def log_cdf(self, x: Array) -> Array:
        return special.log_ndtr(x)

    def log_pdf(self, x: Array) -> Array:
        return normal_log_pdf(x)

    def quantile(self, p: Array) -> Array:
        return special.ndtri(p)

    def normal_scores(self, x: Array) -> tuple[Array, Array]:
        return x, np.ones(1)


class Logit(Link):
    def log_cdf(self, x: Array) -> Array:
        return np.minimum(x, 0) - np.log1p(np.exp(-abs(x)))

    def log_pdf(self, x: Array) -> Array:
        return -abs(x) - 2 * np.log1p(np.exp(-abs(x)))

    def quantile(self, p: Array) -> Array:
        return special.logit(p)


@dataclass(frozen=True)
class Robit(Link):
    """Student's t, scaled to variance 1."""

    df: float

    def log_cdf(self, x: Array) -> Array:
        tails = np.maximum(special.stdtr(self.df, -abs(x) * self._stretch), 1e-300)
        return np.where(x < 0, np.log(tails), np.log1p(-tails))

    def log_pdf(self, x: Array) -> Array:
        constant = -special.betaln(0.5, self.df / 2) - np.log(self.df - 2) / 2
        return constant - (self.df + 1) / 2 * np.log1p(x * x / (self.df - 2))

    def quantile(self, p: Array) -> Array:
        return special.stdtrit(self.df, p) / self._stretch

    @property
    def _stretch(self) -> float:
        return float(np.sqrt(self.df / (self.df - 2)))
