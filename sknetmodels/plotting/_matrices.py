"""The adjacency matrix and the block matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils import Array, from_entries
from ..base import traits_of, unwrap
from ._axes import MOST_LABELS, block_names, network_and_blocks, one_axes, pyplot, set_ticks

_MOST_PIXELS, _POOLED_PIXELS = 300, 150


def plot_adjacency(X: Any, labels: Any = None, *, ax: Any = None) -> Any:
    """Draw the ties, ordered by block and then by falling degree. Unobserved dyads are grey.

    Above 300 nodes, a pixel is the mean of the observed ties that it covers.

    Parameters
    ----------
    X : fitted model, or any input of `Network`
    labels : sequence, Series or mapping by node, or the name of a node attribute, optional
        By default the model's blocks, if it has any.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels.datasets import load_hansell
    >>> ax = plot_adjacency(load_hansell(), "sex")
    """
    _, network, blocks, names = network_and_blocks(X, labels)
    ax, ties, size = one_axes(ax, (6, 5)), network.adjacency, network.shape[0]
    order = np.lexsort((-(abs(ties).sum(axis=0) + abs(ties).sum(axis=1)), blocks))
    n_pixels = size if size <= _MOST_PIXELS else _POOLED_PIXELS
    pixels = from_entries(order, np.arange(size) * n_pixels // size, 1, (size, n_pixels))
    parts = np.array_split(np.arange(n_pixels), -(-size * n_pixels // 5_000_000))
    seen = np.hstack([pixels.T @ (network._mask @ pixels[:, part].toarray()) for part in parts])
    means = np.where(seen > 0, (pixels.T @ ties @ pixels).toarray() / np.maximum(seen, 1), np.nan)
    image = _show(ax, means, extent=(-0.5, size - 0.5, size - 0.5, -0.5))
    if network.kind != "binary" or n_pixels < size:
        ax.figure.colorbar(
            image, ax=ax, shrink=0.8, label="tie" if n_pixels == size else "mean tie"
        )

    sizes = np.bincount(blocks, minlength=len(names))
    for edge in sizes.cumsum()[:-1] - 0.5:
        for line in (ax.axhline, ax.axvline):
            line(edge, color="#c0392b", linewidth=0.7 if len(names) < 15 else 0.3)
    if size <= MOST_LABELS or len(names) > 1:
        shown = sizes > size / 50
        ticks: Any = (names[shown], (sizes.cumsum() - sizes / 2 - 0.5)[shown])
        ticks = (network.nodes[order], None) if size <= MOST_LABELS else ticks
        set_ticks(ax.xaxis, *ticks, rotation=90, fontsize="small")
        set_ticks(ax.yaxis, *ticks, fontsize="small")
    ends = ("sender", "receiver") if network.directed else ("node", "node")
    ax.set(ylabel=ends[0], xlabel=ends[1])
    return ax


def plot_block_matrix(model: Any, *, ax: Any = None) -> Any:
    """Draw a fitted blockmodel's ``block_matrix_``, with its values if there are few.

    Parameters
    ----------
    model : fitted blockmodel, pipeline or search
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels import StochasticBlockModel
    >>> from sknetmodels.datasets import load_hansell
    >>> ax = plot_block_matrix(StochasticBlockModel(blocks="sex").fit(load_hansell()))
    """
    model = unwrap(model)[0]
    if (matrix := traits_of(model).block_matrix) is None:
        raise TypeError(f"{type(model).__name__} has no block matrix. Use plot_coefficients.")
    ax = one_axes(ax, (5.5, 4.5))
    image = _show(ax, matrix)
    ax.figure.colorbar(image, ax=ax, shrink=0.8)
    if len(matrix) <= 8:
        for (row, column), value in np.ndenumerate(matrix):
            colour = (
                "white" if np.isfinite(value) and sum(image.to_rgba(value)[:3]) < 1.5 else "black"
            )
            ax.text(
                column,
                row,
                f"{value:.2g}" if abs(value) < 10 else f"{value:.0f}",
                ha="center",
                va="center",
                color=colour,
                fontsize="small",
            )
    names = block_names(model)
    set_ticks(ax.xaxis, names, rotation=90 * (max(map(len, map(str, names))) > 3), fontsize="small")
    set_ticks(ax.yaxis, names, fontsize="small")
    ax.set(
        xlabel="to block" if model.directed_ else "block",
        ylabel="from block" if model.directed_ else "block",
    )
    return ax


def _show(ax: Any, values: Array, **style: Any) -> Any:
    """Keep zero white. A skewed positive scale is compressed, so that small values show."""
    plt, finite = pyplot(), np.append(values[np.isfinite(values)], 0)
    top, colors = abs(finite).max() or 1, plt.matplotlib.colors
    if finite.min() < 0:
        name, norm = "RdBu", colors.Normalize(-top, top)
    else:
        typical = np.median(finite[finite > 0]) / top if finite.any() else 1
        power = np.clip(np.log(0.3) / np.log(typical), 0.15, 1) if typical < 0.3 else 1
        name, norm = "Blues", colors.PowerNorm(power, 0, top)
    colours = plt.get_cmap(name).with_extremes(bad="0.8")
    return ax.imshow(values, cmap=colours, norm=norm, interpolation="nearest", **style)
