"""Figures of held-out scores."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..model_selection import error_ratio_of_splitter
from ._axes import ACCENT, PLAIN, add_legend, draw_intervals, one_axes, set_ticks, text

_SOME_ROWS = 1000  # for a search without a refit, which does not know the size of its X


def plot_selection(
    search: Any, parameter: str | None = None, *, metric: str = "score", ax: Any = None
) -> Any:
    """Draw a fitted search's held-out scores against one parameter, and ring the choice.

    The bars are one standard error of the difference from the best, paired by fold. Each setting of
    the other parameters is a line. Of a halving search, the first round is drawn. A parameter
    whose values are all pairs, as ``n_blocks`` for two modes, counts as two: "n_blocks[0]", which
    "n_blocks" stands for, and "n_blocks[1]".

    Parameters
    ----------
    search : fitted search, such as GridSearchCV
    parameter : str, optional
        By default the one with the most values.
    metric : str, default="score"
        The scorer to use, where the search has several.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from sknetmodels import Dyads, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> search = GridSearchCV(P1Model(), {"prior_strength": [1, 10]}, cv=3)
    >>> ax = plot_selection(search.fit(Dyads(load_hansell())))
    """
    if not hasattr(search, "cv_results_"):
        raise TypeError(f"search must be a fitted search such as GridSearchCV, not {search!r}.")
    results = pd.DataFrame(search.cv_results_)
    results = results[results["iter"] == 0] if "iter" in results else results
    scores = results.filter(regex=r"^split\d+_test_")
    scores = scores.loc[:, [name.split("_", 2)[2] == metric for name in scores]]
    if scores.empty or scores.isna().all(axis=None):
        raise ValueError(f"The search has no scores called {metric!r}. Name one as metric=.")
    candidates = list(results["params"])
    settings = _with_pairs_apart(candidates)
    shown = pd.DataFrame([{k: str(v) for k, v in one.items()} for one in settings]).fillna(
        "default"
    )
    parameter = parameter or shown.nunique().idxmax()
    parameter = f"{parameter}[0]" if f"{parameter}[0]" in shown else parameter
    if parameter not in shown:
        raise ValueError(f"parameter must be one of {list(shown)}, not {parameter!r}.")

    ax, values = one_axes(ax, (6, 4)), [one.get(parameter) for one in settings]
    means = scores.mean(axis=1, skipna=False)
    with np.errstate(invalid="ignore"):
        deviations = (scores - scores.loc[means.idxmax()]).std(axis=1).fillna(0).to_numpy()
    n_rows, n_folds = getattr(search, "n_features_in_", _SOME_ROWS), scores.shape[1]
    errors = deviations * (error_ratio_of_splitter(search.cv, n_rows, n_folds) or n_folds**-0.5)
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        places = np.array(values, dtype=float)
        if places.min() > 0 and places.max() >= 100 * places.min():
            ax.set_xscale("log")
        elif (places % 1 == 0).all():
            ax.locator_params(axis="x", integer=True)
    else:
        places, levels = pd.factorize(shown[parameter])
        set_ticks(ax.xaxis, levels, rotation=20, ha="right")
    others = shown.drop(columns=parameter).loc[:, lambda frame: frame.nunique() > 1]
    titles = np.array(
        [", ".join(f"{k}={v}" for k, v in row.items()) for _, row in others.iterrows()]
    )
    heights, lines = means.where(np.isfinite(means)).to_numpy(), {}
    for title in pd.unique(titles):
        at = np.flatnonzero(titles == title)
        at = at[np.argsort(places[at], kind="stable")]
        lines[title] = ax.errorbar(places[at], heights[at], errors[at], marker="o", markersize=4)
    if len(lines) > 1:
        add_legend(ax, list(lines.values()), list(lines))
    if getattr(search, "best_params_", None) in candidates:
        best = candidates.index(search.best_params_)
        ax.plot(places[best], heights[best], "o", color=ACCENT, markersize=13, fillstyle="none")
    ax.set_xlabel(text(parameter), **PLAIN)
    ax.set_ylabel(f"held-out {text(metric)}", **PLAIN)
    return ax


def _with_pairs_apart(candidates: list[dict[str, Any]]) -> list[dict[str, Any]]:
    def is_pair(value: Any) -> bool:
        is_two = isinstance(value, tuple | list) and len(value) == 2
        return is_two and all(isinstance(part, Real) for part in value)

    paired = [name for name in candidates[0] if all(is_pair(x.get(name)) for x in candidates)]
    return [
        {f"{name}[{k}]": one[name][k] for name in paired for k in (0, 1)}
        | {name: value for name, value in one.items() if name not in paired}
        for one in candidates
    ]


def plot_leaderboard(table: pd.DataFrame, *, ax: Any = None) -> Any:
    """Draw each model's difference from the best, with two paired standard errors on each side.

    Parameters
    ----------
    table : DataFrame
        From `sknetmodels.model_selection.compare_models`.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> from sknetmodels.model_selection import compare_models
    >>> table = compare_models({"constant": ErdosRenyi(), "p1": P1Model()}, load_hansell())
    >>> ax = plot_leaderboard(table)
    """
    if not isinstance(table, pd.DataFrame) or "difference_std_error" not in table:
        raise TypeError("table must be the result of compare_models.")
    ax = one_axes(ax, (6.5, 1 + 0.3 * len(table)))
    names = [text(name, 35) + " (failed)" * bool(error) for name, error in table["error"].items()]
    gaps, margins = table["difference"], 2 * table["difference_std_error"]
    draw_intervals(ax, names, gaps, gaps - margins, gaps + margins)
    ax.set_xlabel("held-out score, less the best")
    return ax
