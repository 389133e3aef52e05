"""Predicted against observed ties."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats

from .._utils import Array, check_integer
from ..base import as_read_by, given, unwrap
from ..metrics import predicted_chunks
from ._axes import INK, one_axes

_STEP, _MOST_LOG_ODDS = 0.02, 30  # of the fine bins that are then joined
_LEVEL, _WIDE = 0.95, 100  # of the bars; and the range of predictions that takes a log scale


def plot_calibration(model: Any, X: Any, *, n_bins: int = 10, ax: Any = None) -> Any:
    """Draw the share of pairs with a tie against their mean predicted probability.

    A calibrated model lies on the diagonal. Each bin is to expect about as many ties, since in a
    sparse network nearly all pairs have next to no chance. The bars are exact binomial 95%
    intervals. The axes are logarithmic if the bins' predictions differ a hundredfold.

    Parameters
    ----------
    model : fitted model of binary ties, pipeline or search
    X : a network on the fitted nodes, such as held-out `Dyads`
        Every observed pair is predicted.
    n_bins : int, default=10
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels import Dyads, P1Model
    >>> from sknetmodels.datasets import load_hansell
    >>> dyads = Dyads(load_hansell())
    >>> ax = plot_calibration(P1Model().fit(dyads[:18]), dyads[18:], n_bins=4)
    """
    check_integer(n_bins, "n_bins", at_least=1)
    model, X = unwrap(model, X)
    if model.family_ != "bernoulli":
        raise ValueError(
            f"Calibration is of binary ties, and these are {model.family_}. Use goodness_of_fit."
        )
    sizes, expected, found = _binned(model, X, n_bins)
    predicted, shares = expected / sizes, found / sizes
    lower = np.nan_to_num(stats.beta.ppf((1 - _LEVEL) / 2, found, sizes - found + 1), nan=0)
    upper = np.nan_to_num(stats.beta.ppf((1 + _LEVEL) / 2, found + 1, sizes - found), nan=1)
    ax, is_wide = one_axes(ax, (4.5, 4.5)), predicted.max() > _WIDE * predicted.min() > 0
    least = np.min(shares[shares > 0], initial=predicted.min()) / 2 if is_wide else 0
    limits, scale = (
        (least, min(1.1 * max(upper.max(), predicted.max()), 1)),
        "log" if is_wide else "linear",
    )
    ax.plot(predicted, shares, "o", color=INK)
    ax.vlines(predicted, np.maximum(lower, least), upper, color=INK)
    ax.plot(limits, limits, color="0.75", linewidth=1, zorder=0)
    ax.set(xscale=scale, yscale=scale, xlim=limits, ylim=limits)
    ax.set(xlabel="predicted probability", ylabel="share with a tie")
    return ax


def _binned(model: Any, X: Any, n_bins: int) -> Array:
    """Return [pairs, expected ties or found ties; bin], in memory that does not grow with X."""
    network, edges = (
        as_read_by(model, X),
        1 / (1 + np.exp(np.arange(_MOST_LOG_ODDS, -_MOST_LOG_ODDS, -_STEP))),
    )
    sums = np.zeros((3, len(edges) + 1))
    for ties, means in predicted_chunks(given(model, network), network):
        if np.isnan(means).any():
            raise ValueError(
                "Some observed ties of X have no prediction, since a covariate is missing there."
            )
        places = np.searchsorted(edges, means)
        sums += [np.bincount(places, x, sums.shape[1]) for x in (None, means, ties)]
    if not (sums := sums[:, sums[0] > 0]).size:
        raise ValueError("X has no observed dyad to check. Hold out more.")
    middles = (sums[1].cumsum() - sums[1] / 2) / max(sums[1].sum(), 1e-300)
    bins = np.unique(np.minimum(middles * n_bins // 1, n_bins - 1), return_inverse=True)[1]
    return np.array([np.bincount(bins, x) for x in sums])
