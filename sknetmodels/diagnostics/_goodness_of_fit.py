"""Observed statistics against those of networks drawn from a fitted model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

from .._utils import Array, as_generator, check_integer, check_real
from ..base import as_read_by, given, unwrap
from ..network import Network
from ._fit_statistics import NEAREST, Statistic, applicable, of_formula
from ._simulation import as_series, draws_like

_N_PILOTS = 4


def goodness_of_fit(
    model: Any,
    X: Any = None,
    *,
    statistics: Any = None,
    n_samples: int = 200,
    level: float = 0.95,
    random_state: Any = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Compare a network's statistics with those of networks drawn from a fitted model.

    Only the observed dyads of ``X`` count: the others are taken out of every draw too. A statistic
    that the model was fitted to match will pass more often than its p-value says.

    Parameters
    ----------
    model : fitted model, pipeline or search
    X : a network on the fitted nodes, optional
        By default the fitted one. The draws are made under its covariates.
    statistics : name, formula or function, a list of them, or a mapping from titles to them
        For binary ties the default is "degree" (or "out_degree" and "in_degree"),
        "shared_partners", "geodesic" and "triad_census". For valued ones it is the degrees,
        "strength" (or "out_strength" and "in_strength"), "asymmetry" (|y_ij - y_ji| of dyads with a
        tie), and "triangles" of dyads whose total is above each cut-off. For two modes it is
        "mode1_degree" and "mode2_degree", "mode1_shared_partners" and "mode2_shared_partners" (of
        all pairs within that mode) and "four_cycles"; and if valued, "mode1_strength" and
        "mode2_strength". A function takes a `Network`, and returns a number, array, mapping or
        Series.
    n_samples : int, default=200
    level : float, default=0.95
        The share of the draws between ``lower`` and ``upper``.
    random_state : int, Generator or RandomState, optional
    verbose : bool, default=False
        Show a progress bar over the draws.

    Returns
    -------
    DataFrame
        By statistic and value: ``observed``; the draws' ``mean``, ``lower`` and ``upper``; a
        two-sided ``p_value``; and ``joint_p_value``, of all that statistic's values together.
        Among many values some ``p_value`` is small by chance, so judge by the joint one.

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi
    >>> from sknetmodels.datasets import load_hansell
    >>> table = goodness_of_fit(ErdosRenyi().fit(load_hansell()), random_state=0)
    >>> bool(table.loc["out_degree", "joint_p_value"].max() < 0.01)
    True
    """
    check_integer(n_samples, "n_samples", at_least=2)
    check_real(level, "level", above=0, below=1)
    model, X = unwrap(model, X)
    network = model.network_ if X is None else as_read_by(model, X)
    model = given(model, network)
    draws = draws_like(model, network, _N_PILOTS + n_samples, as_generator(random_state))
    functions = _read(statistics, network, list(islice(draws, _N_PILOTS)))
    found = {title: [as_series(function(network))] for title, function in functions.items()}
    for draw in tqdm(draws, total=n_samples, desc="Draws", disable=not verbose):
        for title, function in functions.items():
            found[title].append(as_series(function(draw)))
    tables = {title: _compare(title, values, level) for title, values in found.items()}
    return pd.concat(tables, names=["statistic", "value"])


def _read(statistics: Any, network: Network, pilots: list[Network]) -> dict[str, Statistic]:
    builders, defaults = applicable(network)
    chosen = defaults if statistics is None else statistics
    if not isinstance(chosen, Mapping):
        listed = chosen if isinstance(chosen, list | tuple) else [chosen]
        chosen = {x if isinstance(x, str) else getattr(x, "__name__", repr(x)): x for x in listed}
        if len(chosen) < len(listed):
            raise ValueError("Two statistics have one name. Pass a mapping from titles to them.")
    if not chosen:
        raise ValueError(f"statistics is empty. Choose among {list(builders)}.")
    functions: dict[str, Statistic] = {}
    for title, statistic in chosen.items():
        if isinstance(statistic, str) and statistic in builders:
            functions[title] = builders[statistic](pilots)
        elif isinstance(statistic, str) and network.mode_sizes and statistic in NEAREST:
            raise ValueError(
                f"{statistic!r} is a statistic of one mode. For two, use {NEAREST[statistic]}."
            )
        elif callable(statistic):
            functions[title] = statistic
        else:
            functions[title] = partial(of_formula, statistic)
            try:
                functions[title](network)
            except ValueError as error:
                raise ValueError(
                    f"{title!r} is not among the named statistics, {list(builders)}, and as a "
                    f"formula it fails: {error}"
                ) from None
    return functions


def _compare(title: str, series: list[pd.Series], level: float) -> pd.DataFrame:
    """The first of ``series`` is observed. A value that one of them lacks counts as zero."""
    if any(not np.isfinite(one).all() for one in series):
        raise ValueError(
            f"The statistic {title!r} is not finite on some network. Unobserved ties are NaN in "
            "to_numpy(), and absent from adjacency."
        )
    frame = pd.concat(series, axis=1, sort=False).fillna(0)
    values = frame.to_numpy().T
    observed, draws = values[0], values[1:]
    lower, upper = np.quantile(draws, [0.5 - level / 2, 0.5 + level / 2], axis=0, method="weibull")
    tails = np.minimum(_share_reaching(values), _share_reaching(-values))
    # The data count among the draws here, which keeps the test exact.
    spreads = values.std(axis=0)
    scores = (values - values.mean(axis=0))[:, spreads > 0] / spreads[spreads > 0]
    columns = {"observed": observed, "mean": draws.mean(axis=0), "lower": lower, "upper": upper}
    columns |= {"p_value": np.minimum(2 * tails, 1)}
    columns |= {"joint_p_value": _share_reaching((scores**2).sum(axis=1))}
    return pd.DataFrame(columns, index=frame.index.to_flat_index())


def _share_reaching(values: Array) -> Array:
    return (values >= values[0] - 1e-10 * abs(values[0])).mean(axis=0)
