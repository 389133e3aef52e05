"""The parametric bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import clone

from ..base._parameters import check_integer, check_real
from ..base._wrappers import unwrap
from ..network._arrays import Array
from ..network._random import as_generator
from ._simulation import NotConvergedError, as_series, draws_like, replicate

# Draws keep the fitted nodes, and so cannot show how these would vary with other nodes.
_OF_THE_POPULATION = (
    "block_weight[",
    "block_variance[",
    "variance[",
    "covariance[",
    "correlation[",
)


def bootstrap(
    model: Any,
    statistic: Callable[[Any], Any] | None = None,
    *,
    n_samples: int = 200,
    level: float = 0.95,
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Return intervals from refits to networks drawn from a fitted model.

    The draws keep the fitted nodes, their covariates and the unobserved dyads, so the intervals
    are for these nodes. Each refit has the fitted count of blocks, numbered to match the fit's.

    The interval is Efron's bias-corrected percentile interval. It is the same whether it is formed
    on the log scale or on any other, so a positive quantity gets a positive, skewed interval, and
    a probability stays in its range. Latent positions and factors are not turned to match the
    fit's: use functions of them, such as distances, that no rotation changes.

    Parameters
    ----------
    model : fitted model, pipeline or search
        Only the network model at its end is refitted.
    statistic : callable, optional
        From a fitted model to a number, array, mapping or Series. By default the estimates of
        ``summary``, but for the weights of blocks and the variances of random effects, which
        describe the population of nodes.
    n_samples : int, default=200
    level : float, default=0.95
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional
        Refits to run at once. Results do not depend on it.
    verbose : bool, default=False
        Show a progress bar over the refits.

    Returns
    -------
    DataFrame
        ``estimate``, ``std_error``, ``lower``, ``upper``, and
        ``n_failed``: the refits that were refused, did not converge, or gave NaN.

    Examples
    --------
    >>> from sknetmodels import StochasticBlockModel
    >>> from sknetmodels.datasets import load_hansell
    >>> model = StochasticBlockModel(blocks="sex").fit(load_hansell())
    >>> ratio = lambda fit: {"girls": fit.block_matrix_[0, 0] / fit.block_matrix_[0, 1]}
    >>> bool(bootstrap(model, ratio, random_state=0).loc["girls", "lower"] > 1.5)
    True
    """
    check_integer(n_samples, "n_samples", at_least=2)
    check_real(level, "level", above=0, below=1)
    if statistic is not None and not callable(statistic):
        raise TypeError(f"statistic must be a function of a fitted model, not {statistic!r}.")
    model, statistic = unwrap(model)[0], statistic or _parameters
    estimates = as_series(statistic(model))
    work = partial(_refit, model, statistic)
    refits = replicate(work, n_samples, as_generator(random_state), n_jobs, verbose)
    draws = np.array([refit.reindex(estimates.index) for refit in refits])
    rows = [
        _interval(x, column, n_samples, level) for x, column in zip(estimates, draws.T, strict=True)
    ]
    return pd.DataFrame(rows, estimates.index)


def _parameters(model: Any) -> pd.Series:
    estimates = model.summary()["estimate"]
    return estimates[[not str(name).startswith(_OF_THE_POPULATION) for name in estimates.index]]


def _refit(model: Any, statistic: Callable[[Any], Any], rng: np.random.Generator) -> pd.Series:
    network, copy = next(draws_like(model, model.network_, 1, rng)), clone(model)
    settings = {"random_state": int(rng.integers(2**32)), "verbose": False}
    if hasattr(model, "n_blocks_"):
        settings["n_blocks"] = model.n_blocks_
    copy.set_params(**{name: settings[name] for name in copy.get_params() if name in settings})
    copy = copy.fit_like(network, model) if hasattr(copy, "fit_like") else copy.fit(network)
    if not copy.converged_:
        raise NotConvergedError
    return as_series(statistic(copy))


def _interval(estimate: float, draws: Array, n_samples: int, level: float) -> dict[str, Any]:
    draws, error, limits = draws[~np.isnan(draws)], np.nan, np.full(2, np.nan)
    if len(draws) > 1:
        finite, equal = np.isfinite(draws).all(), np.isclose(draws, estimate, rtol=1e-9, atol=0)
        error = draws.std(ddof=1) if finite else np.inf
        # Draws that equal the estimate count on whichever side leaves the least bias.
        below = np.mean((draws < estimate) & ~equal)
        share = np.clip(
            np.clip(0.5, below, below + equal.mean()), 0.5 / len(draws), 1 - 0.5 / len(draws)
        )
        ends = special.ndtr(
            2 * special.ndtri(share) + special.ndtri([0.5 - level / 2, 0.5 + level / 2])
        )
        method: Any = "weibull" if finite else "inverted_cdf"  # which does not interpolate
        limits = np.quantile(draws, ends, method=method)
    row = {"estimate": estimate, "std_error": error, "lower": limits[0], "upper": limits[1]}
    return row | {"n_failed": n_samples - len(draws)}
