"""The tree of a nested blockmodel."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils import Array
from ..base import traits_of, unwrap
from ._axes import INK, block_names, one_axes, pyplot, set_ticks

_MOST_NAMED = 25


def plot_hierarchy(model: Any, *, ax: Any = None) -> Any:
    """Draw the levels of a nested blockmodel as a tree, over a bar for each finest block's size.

    The bars are coloured by the highest level that divides a mode.

    Parameters
    ----------
    model : fitted `NestedBlockModel`, pipeline or search
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import networkx as nx
    >>> from sknetmodels import NestedBlockModel
    >>> model = NestedBlockModel(method="map", random_state=0).fit(nx.ring_of_cliques(16, 6))
    >>> ax = plot_hierarchy(model)
    """
    model = unwrap(model)[0]
    if not (levels := traits_of(model).levels):
        raise TypeError(f"{type(model).__name__} has no hierarchy. Fit a NestedBlockModel.")
    _, examples, sizes = np.unique(levels[0], return_index=True, return_counts=True)
    order = np.lexsort([level[examples] for level in levels])
    ancestors = [level[examples[order]] for level in levels]
    ax, places = one_axes(ax, (7, 4)), np.arange(len(order), dtype=float)
    colours = pyplot().get_cmap("tab10")(ancestors[max(len(levels) - 2, 0)] % 10)
    bars = ax.bar(places, -0.8 * sizes[order] / sizes.max(), 0.8, color=colours)
    for height, parents in enumerate(ancestors[1:], start=1):
        centres = _centres(places, parents)
        below = np.unique(np.array([places, centres]), axis=1)
        ax.vlines(below[0], height - 1, height, color=INK, linewidth=1)
        ax.hlines(np.full(below.shape[1], height), *below, color=INK, linewidth=1)
        places = centres
    ax.set_xticks([])
    if len(order) <= _MOST_NAMED:
        ax.bar_label(bars, sizes[order].tolist(), fontsize="small")
        set_ticks(ax.xaxis, [block_names(model)[k] for k in order], fontsize="small")
    set_ticks(ax.yaxis, range(len(levels)))
    ax.set(xlabel="block, and its number of nodes", ylabel="level", ylim=(-1.1, len(levels) - 0.8))
    return ax


def _centres(places: Array, parents: Array) -> Array:
    """Return for each finest block the middle of its parent's children."""
    return np.array(
        [(places[parents == k].min() + places[parents == k].max()) / 2 for k in parents]
    )
