"""The parametric bootstrap."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._utils import Array, as_generator, check_choice, check_integer, check_real, warn
from ..base import traits_of, unwrap
from ..network import show
from ._intervals import METHODS, limits
from ._simulation import (
    NotConvergedError,
    as_series,
    at_estimates,
    draws_like,
    replicate,
    with_other_nodes,
)

# The default table leaves these out, which describe the population of nodes.
_OF_THE_POPULATION = (
    "n_blocks",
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
    method: str = "bias_corrected",
    random_state: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Return intervals from refits to networks drawn from a fitted model.

    The networks are drawn at the estimates, with the fitted covariates, and the unobserved and
    impossible dyads.
    Beside random effects, a statistic of the nodes, such as an effect or a prediction, is refitted
    to draws among the fitted nodes. Any other, such as a coefficient, is refitted to draws with new
    effects, since it would vary with those too.

    Each refit has the fitted count of blocks, numbered to match the fit's. Latent positions and
    factors are not turned to match the fit's: use functions of them, such as distances, that no
    rotation changes.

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
    method : {"bias_corrected", "percentile", "basic", "log_basic"}, default="bias_corrected"
        The default covers best. It is Efron's interval, widened by the bias that it corrects, and
        keeps a parameter's range. "basic" mirrors the percentiles in the estimate.
        "log_basic" does so on the log scale, as Sadinle does, for each statistic that is positive.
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
    check_choice(method, "method", METHODS)
    if statistic is not None and not callable(statistic):
        raise TypeError(f"statistic must be a function of a fitted model, not {statistic!r}.")
    model, rng, is_default = unwrap(model)[0], as_generator(random_state), statistic is None
    if is_default and _has_free_count(model):
        raise ValueError(
            f"Each refit of a {type(model).__name__} has its own count of blocks, so their cells "
            "cannot be compared. Use summary(), or a statistic that does not name a block."
        )
    if traits_of(model).has_learnt_prior:
        warn(
            "Draws from a fit with a learnt prior have nodes that are too alike, so intervals of "
            "the nodes' own parameters are far too narrow. Give prior_strength a number."
        )
    statistic = statistic or _parameters
    estimates = as_series(statistic(model))
    is_bounded = _is_bounded(model, estimates) if is_default else np.zeros(len(estimates), bool)
    with_new_effects = _is_of_population(model, statistic, estimates.index)
    rows: dict[Any, dict[str, Any]] = {}
    for new_effects in np.unique(with_new_effects):
        work = partial(_refit, model, statistic, new_effects)
        refits = replicate(work, n_samples, rng, n_jobs, verbose)
        draws = np.array([refit.reindex(estimates.index) for refit in refits])
        for k in np.flatnonzero(with_new_effects == new_effects):
            ends = partial(limits, level=level, method=method, is_bounded=is_bounded[k])
            rows[k] = _row(estimates.iloc[k], draws[:, k], n_samples, ends)
    table = pd.DataFrame([rows[k] for k in sorted(rows)], estimates.index)
    if is_default:
        return _widened_at_bounds(table, _quiet_summary(model, level))
    if len(points := table.index[table["lower"] == table["upper"]]):
        warn(
            f"The interval of {show(points)} has no width, since the refits agree. Unless it is a "
            "constant, it lies at a bound that draws from the fit cannot leave. Use summary()."
        )
    return table


def _quiet_summary(model: Any, level: float) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `_parameters` has passed these on
        return model.summary(level)


def _is_bounded(model: Any, estimates: pd.Series) -> Array:
    """Mark the parameters that cannot be negative: even their widest interval is not."""
    return (_quiet_summary(model, 1 - 1e-12)["lower"][estimates.index] >= 0).to_numpy()


def _widened_at_bounds(table: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Where the data put a parameter at the end of its range, draws from the fit hardly leave it.

    The refits then say too little of other values, so the interval also holds that of ``summary``.
    """
    lower, upper = (summary[end][table.index] for end in ("lower", "upper"))
    at_bound = (lower == 0) | (upper == 1) | np.isinf(table["estimate"])
    table.loc[at_bound, "lower"] = np.fmin(table["lower"], lower)[at_bound]
    table.loc[at_bound, "upper"] = np.fmax(table["upper"], upper)[at_bound]
    return table


def _is_of_population(model: Any, statistic: Callable[[Any], Any], names: pd.Index) -> Array:
    """Mark the statistics whose true value would be the same with other random effects."""
    if not traits_of(model).n_variances:
        return np.zeros(len(names), dtype=bool)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        truths = [with_other_nodes(model, np.random.default_rng(seed)) for seed in range(4)]
        values = np.array([as_series(statistic(truth)).reindex(names) for truth in truths])
    return np.isclose(values, values[0], rtol=1e-9, atol=1e-12, equal_nan=True).all(axis=0)


def _has_free_count(model: Any) -> bool:
    return traits_of(model).n_latent_blocks > 1 and "n_blocks" not in model.get_params()


def _parameters(model: Any) -> pd.Series:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The blocks are uncertain")  # refits infer them anew
        estimates = model.summary()["estimate"]
    return estimates[[not str(name).startswith(_OF_THE_POPULATION) for name in estimates.index]]


def _refit(
    model: Any, statistic: Callable[[Any], Any], new_effects: bool, rng: np.random.Generator
) -> pd.Series:
    truth = with_other_nodes(model, rng) if new_effects else at_estimates(model)
    network, copy = next(draws_like(truth, model.network_, 1, rng)), clone(model)
    settings = {"random_state": int(rng.integers(2**32)), "verbose": False}
    if n_blocks := len(traits_of(model).block_names):
        settings["n_blocks"] = model.n_blocks_ if network.mode_sizes else n_blocks
    copy.set_params(**{name: settings[name] for name in copy.get_params() if name in settings})
    like = truth if new_effects else model
    copy = (
        copy.fit_like(network, like)
        if n_blocks and not _has_free_count(model)
        else copy.fit(network)
    )
    if not copy.converged_:
        raise NotConvergedError
    return as_series(statistic(copy))


def _row(
    estimate: float, draws: Array, n_samples: int, ends_of: Callable[[float, Array], Array]
) -> dict[str, Any]:
    draws, error, ends = draws[~np.isnan(draws)], np.nan, np.full(2, np.nan)
    if len(draws) > 1:
        error = draws.std(ddof=1) if np.isfinite(draws).all() else np.inf
        ends = ends_of(estimate, draws)
    row = {"estimate": estimate, "std_error": error, "lower": ends[0], "upper": ends[1]}
    return row | {"n_failed": n_samples - len(draws)}
