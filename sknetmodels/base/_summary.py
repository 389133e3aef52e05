"""Standard errors and intervals for `summary`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy import stats

from .._inference import diagnose
from .._utils import Array
from ..families import Family

MODE_NAMES = ("row", "column")


class Rows(Protocol):
    """Some rows of `summary`."""

    def table(self, level: float) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Estimates:
    """Estimates whose variance, were the true value m, would be ``(a + b m + c m²) / size``.

    The interval holds every m within z standard errors of the estimate, each error taken at m.
    For a proportion this is Wilson's interval. Unlike estimate ± z SE, it stays in the range of
    the parameter, and has a width where no tie was seen. A prior adds no certainty: the interval
    lies around the ``unshrunk`` estimate, and is stretched if need be to hold the reported one.
    """

    names: Any
    values: Any
    variance_terms: tuple[Any, Any, Any]
    size: Any
    unshrunk: Any = None
    degrees_of_freedom: float = np.inf

    def table(self, level: float) -> pd.DataFrame:
        reported, size = np.atleast_1d(self.values), np.asarray(self.size, dtype=float)
        values = reported if self.unshrunk is None else np.atleast_1d(self.unshrunk)
        a, b, c = self.variance_terms
        z = stats.t.ppf(0.5 + level / 2, self.degrees_of_freedom)
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.maximum(a + b * values + c * values**2, 0)
            error = np.sqrt(np.maximum(a + b * reported + c * reported**2, 0) / size)
            # The roots in d = m - estimate of  size d² = z² variance(estimate + d).
            square, half_linear = size / z**2 - c, b / 2 + c * values
            root = np.sqrt(np.maximum(half_linear**2 + square * variance, 0))
            below = np.where(half_linear > 0, variance / (root + half_linear), np.nan)
            below = np.where(half_linear > 0, below, (root - half_linear) / square)
            above = np.where(square > 0, (root + half_linear) / square, np.inf)
        below = np.where(np.isnan(below), np.inf, below)
        floor = np.where(np.asarray(a) > 0, -np.inf, 0)
        columns = {
            "estimate": reported,
            "std_error": np.where(size > 0, error, np.inf),
            "lower": np.clip(values - below, floor, reported),
            "upper": np.clip(values + above, reported, np.where(np.asarray(c) == -1, 1, np.inf)),
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="parameter"))


@dataclass(frozen=True)
class WaldEstimates:
    """Rows of ``summary`` with the interval estimate ± z standard errors.

    Examples
    --------
    >>> WaldEstimates(["a"], [1.0], [0.5]).table(0.95).round(2)
               estimate  std_error  lower  upper
    parameter
    a               1.0        0.5   0.02   1.98
    """

    names: Any
    values: Any
    errors: Any

    def table(self, level: float) -> pd.DataFrame:
        centres = np.where(np.isinf(self.errors), 0, self.values)
        margins = stats.norm.ppf(0.5 + level / 2) * np.asarray(self.errors)
        columns = {"estimate": self.values, "std_error": self.errors}
        columns |= {"lower": centres - margins, "upper": centres + margins}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="parameter"))


@dataclass(frozen=True)
class Exponentiated:
    """Positive parameters that were estimated by their logs."""

    logs: WaldEstimates

    def table(self, level: float) -> pd.DataFrame:
        with np.errstate(over="ignore", invalid="ignore"):
            table = np.exp(self.logs.table(level))
            errors = table["estimate"] * self.logs.errors
        table["std_error"] = errors.fillna(np.inf)
        return table


@dataclass(frozen=True)
class PosteriorEstimates:
    """Rows of ``summary`` with posterior means and deviations, and equal-tailed intervals.

    Examples
    --------
    >>> draws = np.random.default_rng(0).normal(3, 1, (2, 2000, 1))
    >>> PosteriorEstimates(["a"], draws).table(0.95).round().loc["a", "lower":"upper"].tolist()
    [1.0, 5.0]
    """

    names: Any
    draws: Any  # [chain, draw, parameter]

    def table(self, level: float) -> pd.DataFrame:
        draws = self.draws.reshape(-1, len(self.names))
        means = draws.mean(axis=0)
        lower, upper = np.quantile(draws, [0.5 - level / 2, 0.5 + level / 2], axis=0)
        columns = {"estimate": means, "std_error": draws.std(axis=0, ddof=1)}
        columns |= {"lower": lower, "upper": upper}
        columns |= dict(zip(("r_hat", "effective_size"), diagnose(self.draws), strict=True))
        return pd.DataFrame(columns, index=pd.Index(self.names, name="parameter"))


def constant_draws(value: Any) -> Array:
    """Return [chain, draw, ...] of a posterior that is certain of ``value``."""
    return np.broadcast_to(value, (1, 10, *np.shape(value)))


def describe_covariance(covariance: Array, roles: Sequence[str]) -> dict[str, Array]:
    """Name the variances, covariances and correlations in [..., role, role]."""
    named = {f"variance[{role}]": covariance[..., k, k] for k, role in enumerate(roles)}
    for k, m in itertools.combinations(range(len(roles)), 2):
        scale = np.sqrt(covariance[..., k, k] * covariance[..., m, m])
        named[f"covariance[{roles[k]}, {roles[m]}]"] = covariance[..., k, m]
        named[f"correlation[{roles[k]}, {roles[m]}]"] = covariance[..., k, m] / scale
    return named


def describe_modes(variances: Array) -> dict[str, Array]:
    """Name the two modes' variances in [..., mode]."""
    return {f"variance[{name}]": variances[..., k] for k, name in enumerate(MODE_NAMES)}


def mean_estimates(
    names: Any, means: Any, unshrunk: Any, sizes: Any, family: Family, spare: float
) -> Estimates:
    """Describe means of ``sizes`` ties each; ``spare`` more ties were seen than means fitted."""
    if family.kind != "real":
        return Estimates(names, means, family.variance_terms, sizes, unshrunk)
    # Student's interval, which undoes the bias of the maximum-likelihood variance.
    unbiased = spare / (spare + np.size(means)) if spare > 0 else 0.0
    return Estimates(names, means, family.variance_terms, sizes * unbiased, unshrunk, max(spare, 1))


def dispersion_estimates(family: Family, variance: float, spare: float) -> list[Estimates]:
    """Describe the dispersion, if the family has one, given the variance of its estimate."""
    if not family.has_dispersion:
        return []
    if family.kind == "real":
        return [Estimates(["dispersion"], family.dispersion, (0, 0, 2), max(spare, 0))]
    return [_PositiveEstimate(["dispersion"], family.dispersion, (variance, 0, 0), 1)]


class _PositiveEstimate(Estimates):
    """An estimate that may lie at zero: log-scale upper limit only where it is well inside."""

    def table(self, level: float) -> pd.DataFrame:
        table = super().table(level)
        ratio = (table["upper"] - table["estimate"]) / table["estimate"]
        inside = ratio < 1
        stretch = np.exp(ratio.where(inside, 1))
        table["lower"] = (table["estimate"] / stretch).where(inside, 0.0)
        table["upper"] = table["estimate"] * stretch * ratio.where(~inside, 1)
        return table
