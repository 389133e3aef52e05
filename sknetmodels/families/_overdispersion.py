"""Estimate the α of a negative binomial, whose variance is μ + αμ², given the means.

``squared_means`` is Σμ² over the ties. At α = 0, the estimate has variance 2 / Σμ².
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize

from ._families import Family, NegativeBinomial

LogLikelihood = Callable[[Family], float]

_LEAST, _MOST = 1e-12, 1e8


def fit_overdispersion(log_likelihood: LogLikelihood) -> Family:
    """Return the most likely negative binomial."""

    def loss(log_dispersion: float) -> float:
        return -log_likelihood(NegativeBinomial(np.exp(log_dispersion)))

    # The likelihood is flat to rounding near Poisson, which can mislead a line search.
    grid = np.linspace(np.log(_LEAST), np.log(_MOST), 21)
    nearest = int(np.argmin([loss(point) for point in grid]))
    bounds = grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)]
    best = optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-6})
    return NegativeBinomial(float(np.exp(best.x)))


def step_overdispersion(
    log_likelihood: LogLikelihood, dispersion: float, squared_means: float
) -> Family:
    """Take one bounded Newton step, where each evaluation is costly."""
    shift = np.sqrt(2 / max(squared_means, 1))
    gradient, curvature = _derivatives(log_likelihood, dispersion, shift)
    step = gradient / max(-curvature, abs(gradient) / 1.5, 1e-300)
    stepped = (dispersion + shift) * np.exp(step) - shift
    return NegativeBinomial(float(np.clip(stepped, _LEAST, _MOST)))


def overdispersion_variance(
    log_likelihood: LogLikelihood, dispersion: float, squared_means: float
) -> float:
    """Return the inverse curvature at the estimate, which is orthogonal to the means."""
    at_poisson = 2 / squared_means if squared_means > 0 else np.inf
    shift = np.sqrt(at_poisson)
    if dispersion < 0.1 * shift:
        return at_poisson
    _, curvature = _derivatives(log_likelihood, dispersion, shift)
    return (dispersion + shift) ** 2 / -curvature if curvature < 0 else np.inf


def _derivatives(
    log_likelihood: LogLikelihood, dispersion: float, shift: float
) -> tuple[float, float]:
    """Differentiate twice in log(α + shift), a scale that suits both α = 0 and large α."""
    step = 2e-3
    points = dispersion + (dispersion + shift) * np.expm1(step * np.arange(3))
    here, near, far = (log_likelihood(NegativeBinomial(point)) for point in points)
    return (4 * near - 3 * here - far) / (2 * step), (here - 2 * near + far) / step**2
