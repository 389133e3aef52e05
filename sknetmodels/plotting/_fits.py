"""Figures of one fit: its coefficients, its chains, and its goodness of fit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..base import traits_of, unwrap
from ._axes import (
    ACCENT,
    INK,
    MOST_LABELS,
    PLAIN,
    draw_intervals,
    many_axes,
    one_axes,
    set_ticks,
    text,
)

_MOST_TRACES = 12


def plot_coefficients(model: Any, names: Any = None, *, ax: Any = None) -> Any:
    """Draw estimates with their intervals.

    Parameters
    ----------
    model : fitted model, pipeline or search; or a table from ``summary`` or ``bootstrap``
    names : str or list of str, optional
        By default the model's ``coef_names_``, or else up to 40 rows of the first kind.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels import ERGM
    >>> from sknetmodels.datasets import load_hansell
    >>> ax = plot_coefficients(ERGM("edges + mutual").fit(load_hansell()))
    """
    model = model if isinstance(model, pd.DataFrame) else unwrap(model)[0]
    table = model if isinstance(model, pd.DataFrame) else model.summary()
    default = [name for name in traits_of(model).coefficient_names if name in table.index]
    kinds = np.array(
        [str(name).partition("[")[2] and str(name).partition("[")[0] for name in table.index]
    )
    default = default or list(table.index[kinds == kinds[0]][:MOST_LABELS])
    table = table.loc[_choose(names, default, table.index)]
    ax = one_axes(ax, (6.5, 1 + 0.28 * min(len(table), MOST_LABELS)))
    draw_intervals(ax, table.index, table["estimate"], table["lower"], table["upper"])
    ax.set_xlabel("estimate")
    return ax


def plot_traces(model: Any, names: Any = None, *, ax: Any = None) -> Any:
    """Draw each chain's draws in order, one panel a parameter.

    Parameters
    ----------
    model : fitted model, pipeline or search, with ``draws_``
        Or an ERGM with ``sampled_statistics_``, which are then drawn.
    names : str or list of str, optional
        Keys of ``draws_``, or rows of ``summary`` for nodes. By default the first 12 scalars.
    ax : matplotlib Axes or array of them, optional

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from sknetmodels import P2Model
    >>> from sknetmodels.datasets import load_hansell
    >>> model = P2Model(effective_size=10, n_chains=1, random_state=0).fit(load_hansell())
    >>> axes = plot_traces(model, "density")
    """
    model = unwrap(model)[0]
    kept = traits_of(model).draws
    if not kept:
        raise ValueError(
            f"This {type(model).__name__} keeps no draws. P2Model does, and so do NetworkGLM, "
            "the latent models and ERGMs that were fitted by MCMC."
        )
    traces = {name: draws for name, draws in kept.items() if draws.ndim == 2}
    default = list(traces)[:_MOST_TRACES]
    for name, draws in kept.items():
        if draws.ndim == 3:
            labels = model.nodes_ if draws.shape[2] == len(model.nodes_) else range(draws.shape[2])
            traces |= {f"{name}[{label}]": draws[:, :, k] for k, label in enumerate(labels)}
    names = _choose(names, default, traces)
    axes = many_axes(ax, len(names), 2, (5, 1.6))
    for panel, name in zip(axes, names, strict=True):
        panel.plot(traces[name].T, linewidth=0.4, alpha=0.7)
        panel.set_title(text(name), fontsize="medium", **PLAIN)
        panel.margins(x=0)
    return axes


def plot_goodness_of_fit(table: pd.DataFrame, names: Any = None, *, ax: Any = None) -> Any:
    """Draw the observed statistics over the draws' intervals, and red where they lie outside.

    Parameters
    ----------
    table : DataFrame
        From `sknetmodels.diagnostics.goodness_of_fit`.
    names : str or list of str, optional
        The statistics to draw, one a panel. By default all.
    ax : matplotlib Axes or array of them, optional

    Returns
    -------
    ndarray of Axes

    Examples
    --------
    >>> from sknetmodels import ErdosRenyi
    >>> from sknetmodels.datasets import load_hansell
    >>> from sknetmodels.diagnostics import goodness_of_fit
    >>> table = goodness_of_fit(ErdosRenyi().fit(load_hansell()), random_state=0)
    >>> axes = plot_goodness_of_fit(table, "out_degree")
    """
    if not isinstance(table, pd.DataFrame) or "joint_p_value" not in table:
        raise TypeError("table must be the result of goodness_of_fit.")
    groups = dict(list(table.groupby(level=0, sort=False)))
    names = _choose(names, groups, groups)
    axes = many_axes(ax, len(names), 3, (4.3, 3.3))
    for panel, name in zip(axes, names, strict=True):
        rows = groups[name].droplevel(0)
        places, observed = np.arange(len(rows)), rows["observed"]
        panel.vlines(places, rows["lower"], rows["upper"], color="#b8cde0", linewidth=6)
        panel.plot(places, rows["mean"], "_", color=INK)
        outside = (observed < rows["lower"]) | (observed > rows["upper"])
        panel.scatter(places, observed, 16, np.where(outside, ACCENT, "black"), zorder=3)
        sizes = rows["mean"].abs()
        if sizes.max() > max(100, 15 * sizes.median()):
            panel.set_yscale("symlog", linthresh=1)
            panel.set_ylim(bottom=-0.3 if rows[["lower", "observed"]].min(axis=None) >= 0 else None)
        set_ticks(panel.xaxis, rows.index, rotation=90, fontsize="small")
        panel.set_xlim(-0.7, len(rows) - 0.3)
        title = f"{text(name, 30)}: p = {rows['joint_p_value'].iloc[0]:.2g}"
        panel.set_title(title, fontsize="medium", **PLAIN)
    return axes


def _choose(names: Any, default: Iterable[Any], known: Iterable[Any]) -> list[Any]:
    names = list(default if names is None else [names] if isinstance(names, str) else names)
    known = dict.fromkeys(known)
    if not names or not all(name in known for name in names):
        raise ValueError(f"names must be among such as {list(known)[:8]}, not {names[:8]}.")
    return names
