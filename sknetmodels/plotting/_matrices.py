"""The adjacency matrix and the block matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils import Array, Sparse, from_entries
from ..base import traits_of, unwrap
from ..network import Mask
from ._axes import (
    MODES,
    MOST_LABELS,
    add_legend,
    block_names,
    network_and_blocks,
    one_axes,
    pyplot,
    set_ticks,
)

_MOST_PIXELS, _POOLED_PIXELS = 300, 150
_UNOBSERVED, _IMPOSSIBLE = "0.8", "#f2d98c"


def plot_adjacency(X: Any, labels: Any = None, *, ax: Any = None) -> Any:
    """Draw the ties, ordered by block and then by falling degree. Unobserved dyads are grey.

    Two modes are the rows and the columns, and structural zeros are yellow. Above 300 nodes a side,
    a pixel is the mean of the observed ties that it covers. The borders of a nested model's blocks
    are thicker the higher their level.

    Parameters
    ----------
    X : fitted model, or any input of `Network`
    labels : sequence, Series or mapping by node, or the name of a node attribute, optional
        By default the model's blocks, if it has any. For two modes it may be a pair.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels.datasets import load_hansell
    >>> ax = plot_adjacency(load_hansell(), "sex")
    """
    model, network, blocks, names = network_and_blocks(X, labels)
    upper = traits_of(model).levels[1:-1] if labels is None else []
    ax, ties = one_axes(ax, (6, 5)), network.adjacency
    order = np.lexsort((-(abs(ties).sum(axis=0) + abs(ties).sum(axis=1)), blocks, *upper))
    sides = [order[np.isin(order, side)] for side in network._sides]
    rows, columns = (_pixels(side, network.shape[0]) for side in sides)
    seen = _count_cells(network._mask, rows, columns)
    means = np.where(seen > 0, (rows.T @ ties @ columns).toarray() / np.maximum(seen, 1), np.nan)
    height, width = map(len, sides)
    is_squat = max(height, width) > 2 * min(height, width)
    extent = -0.5, width - 0.5, height - 0.5, -0.5
    style = {"extent": extent, "aspect": "auto" if is_squat else "equal"}
    image, is_pooled = _show(ax, means, **style), means.shape != (height, width)
    if network.kind != "binary" or is_pooled:
        ax.figure.colorbar(image, ax=ax, shrink=0.8, label="mean tie" if is_pooled else "tie")
    if len(network._structural_zeros()[0]):
        _show_impossible(ax, _count_cells(network._possible, rows, columns) == 0, seen == 0, style)

    for side, axis, line in zip(sides, (ax.yaxis, ax.xaxis), (ax.axhline, ax.axvline), strict=True):
        for depth, level in enumerate([blocks, *upper]):
            edges = np.flatnonzero(np.diff(level[side])) + 0.5
            for edge in edges:
                line(
                    edge, color="#c0392b", linewidth=(0.7 if len(edges) < 14 else 0.3) + 0.5 * depth
                )
        starts = np.flatnonzero(np.diff(blocks[side], prepend=-1))
        used, sizes = blocks[side][starts], np.diff(starts, append=len(side))
        if len(side) <= MOST_LABELS or len(used) > 1:
            shown = sizes > len(side) / 50
            ticks: Any = (names[used[shown]], (sizes.cumsum() - sizes / 2 - 0.5)[shown])
            ticks = (network.nodes[side], None) if len(side) <= MOST_LABELS else ticks
            set_ticks(axis, *ticks, rotation=90 * (axis is ax.xaxis), fontsize="small")
    ends = ("sender", "receiver") if network.directed else ("node", "node")
    ends = MODES if network.mode_sizes else ends
    ax.set(ylabel=ends[0], xlabel=ends[1])
    return ax


def _pixels(order: Array, n_nodes: int) -> Sparse:
    """Return which pixel, along one side, covers each node."""
    size = len(order)
    n_pixels = size if size <= _MOST_PIXELS else _POOLED_PIXELS
    return from_entries(order, np.arange(size) * n_pixels // size, 1, (n_nodes, n_pixels))


def _count_cells(mask: Mask, rows: Sparse, columns: Sparse) -> Array:
    n_nodes, n_pixels = columns.shape
    parts = np.array_split(np.arange(n_pixels), -(-n_nodes * n_pixels // 5_000_000))
    return np.hstack([rows.T @ (mask @ columns[:, part].toarray()) for part in parts])


def _show_impossible(ax: Any, is_impossible: Array, is_unseen: Array, style: Any) -> None:
    plt = pyplot()
    colours = plt.matplotlib.colors.ListedColormap([_IMPOSSIBLE])
    cells = np.where(is_impossible, 1, np.nan)
    ax.imshow(cells, cmap=colours, vmin=0, vmax=1, interpolation="nearest", **style)
    kinds = {"impossible": _IMPOSSIBLE} if is_impossible.any() else {}
    kinds |= {"unobserved": _UNOBSERVED} if (is_unseen & ~is_impossible).any() else {}
    marks = [plt.Rectangle((0, 0), 1, 1, color=colour) for colour in kinds.values()]
    if marks:
        add_legend(ax, marks, list(kinds), loc="lower right", bbox_to_anchor=(1, 1), ncols=2)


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
    if max(matrix.shape) <= 8:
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
    left, top = names[: len(matrix)], names[-matrix.shape[1] :]
    set_ticks(ax.xaxis, top, rotation=90 * (max(map(len, map(str, top))) > 3), fontsize="small")
    set_ticks(ax.yaxis, left, fontsize="small")
    ends = ["from block", "to block"] if model.directed_ else ["block", "block"]
    ends = [f"block of {mode}" for mode in MODES] if model.network_.mode_sizes else ends
    ax.set(ylabel=ends[0], xlabel=ends[1])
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
    colours = plt.get_cmap(name).with_extremes(bad=_UNOBSERVED)
    return ax.imshow(values, cmap=colours, norm=norm, interpolation="nearest", **style)
