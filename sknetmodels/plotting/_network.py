"""The network as points and lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from .._utils import Array, as_generator, check_choice, each_tie
from ..base import traits_of
from ..network import Network, align_node_data, as_index
from ._axes import MODES, MOST_LABELS, PLAIN, add_legend, network_and_blocks, one_axes, pyplot, text

_MOST_SPRINGS, _MOST_LINES, _MOST_NAMED = 499, 10_000, 20
_MARKERS = "os"  # of the two modes
_N_SWEEPS = 10


def plot_network(
    X: Any,
    labels: Any = None,
    *,
    positions: Any = None,
    layout: str = "auto",
    random_state: Any = 0,
    ax: Any = None,
) -> Any:
    """Draw the network at its latent positions, or else by a layout, coloured by block.

    Of more than 10,000 ties a sample is drawn. Without positions, networks under 500 nodes get a
    spring layout. In larger ones each block is a disc, with the nodes of high degree in its middle.
    Nodes of mode 2 are squares.

    Parameters
    ----------
    X : fitted model, or any input of `Network`
    labels : sequence, Series or mapping by node, or the name of a node attribute, optional
        By default the model's blocks, if it has any. For two modes it may be a pair.
    positions : array of shape (n, d), or DataFrame or mapping by node, optional
        By default the model's latent positions, if it has any. The first two columns are used.
    layout : {"auto", "columns"}, default="auto"
        "columns" puts each of two modes in a column, by block and near their partners.
    random_state : int, Generator or RandomState, default=0
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels.datasets import load_hansell
    >>> ax = plot_network(load_hansell(), "sex")
    >>> from sknetmodels.datasets import load_davis
    >>> ax = plot_network(load_davis(), layout="columns")
    """
    model, network, blocks, names = network_and_blocks(X, labels)
    check_choice(layout, "layout", ("auto", "columns"))
    if (in_columns := layout == "columns") and (positions is not None or not network.mode_sizes):
        raise ValueError("layout='columns' needs two modes, and no positions=. Leave it out.")
    ax, rng = one_axes(ax, (7, 6)), as_generator(random_state)
    positions = traits_of(model).positions if positions is None and not in_columns else positions
    positions = None if positions is None else _by_node(positions, network.nodes)
    if in_columns:
        points = _two_columns(network, blocks)
    else:
        points = _layout(network, blocks, rng) if positions is None else _plane(positions, rng)
    _draw_ties(ax, network, points, rng)
    _draw_nodes(ax, network, points, blocks, names)
    _name_nodes(ax, network, points, in_columns)
    is_line = positions is not None and np.shape(positions)[1] == 1
    ax.set_aspect("auto" if is_line or in_columns else "equal", adjustable="datalim")
    if in_columns:
        ax.set_xlim(-0.5, 1.5)  # room for the labels
    if positions is None:
        ax.set_axis_off()
    elif is_line:
        ax.set_yticks([])
    return ax


def _draw_nodes(ax: Any, network: Network, points: Array, blocks: Array, names: pd.Index) -> None:
    plt, modes = pyplot(), network.modes
    palette = plt.get_cmap("tab10" if len(names) <= 10 else "tab20")
    area = np.clip(4000 / len(blocks), 0.6, 90)
    for mode in np.unique(modes):
        own, style = modes == mode, {"marker": _MARKERS[mode - 1], "linewidths": 0, "zorder": 2}
        ax.scatter(*points[own].T, area, palette(blocks[own] % palette.N), **style)
    keys = []
    if 1 < len(names) <= _MOST_NAMED:
        is_second = [set(modes[blocks == k]) == {2} for k in range(len(names))]
        keys = [(x, _MARKERS[is_second[k]], palette(k)) for k, x in enumerate(names)]
    if network.mode_sizes:
        named = [key[0] for key in keys]
        keys += [
            (x, mark, "0.5") for x, mark in zip(MODES, _MARKERS, strict=True) if x not in named
        ]
    if keys:
        marks = [plt.Line2D([], [], marker=mark, ls="", color=colour) for _, mark, colour in keys]
        add_legend(ax, marks, [key[0] for key in keys], loc="upper left", bbox_to_anchor=(1, 1))


def _name_nodes(ax: Any, network: Network, points: Array, in_columns: bool) -> None:
    modes = network.modes
    n_beside = np.bincount(modes)[modes] if in_columns else np.full(len(modes), len(modes))
    for k in np.flatnonzero(n_beside <= MOST_LABELS):
        style: dict[str, Any] = {"xytext": (5, 5), "textcoords": "offset points", **PLAIN}
        if in_columns:
            offset, side = (-9, "right") if modes[k] == 1 else (9, "left")
            style |= {"xytext": (offset, 0), "ha": side, "va": "center"}
        ax.annotate(text(network.nodes[k], 20), points[k], fontsize="x-small", **style)


def _two_columns(network: Network, blocks: Array) -> Array:
    """Move each node, within its block, to the mean height of its partners, so few lines cross."""
    present = network._binarized().adjacency
    degrees, heights = present.sum(axis=1), np.zeros(len(blocks))
    wanted = np.arange(len(blocks), dtype=float)
    for sweep in range(_N_SWEEPS):
        for side in network._sides:
            if sweep:
                wanted = np.where(degrees > 0, present @ heights / np.maximum(degrees, 1), np.inf)
            order = side[np.lexsort((wanted[side], blocks[side]))]
            heights[order] = (np.arange(len(side)) + 0.5) / len(side)
    return np.column_stack([network.modes - 1, 1 - heights])


def _by_node(positions: Any, nodes: pd.Index) -> Array:
    if isinstance(positions, Mapping):
        positions = pd.DataFrame(list(positions.values()), as_index(list(positions)))
    if isinstance(positions, pd.DataFrame):
        positions = align_node_data(dict(positions.items()), nodes)
    points = np.asarray(positions, dtype=float)
    if points.ndim != 2 or len(points) != len(nodes) or not points.size:
        raise ValueError(f"positions has shape {points.shape}. Give a row for each node.")
    return points


def _plane(points: Array, rng: np.random.Generator) -> Array:
    return np.column_stack([points, rng.random(len(points))])[:, :2]  # a line is spread out


def _layout(network: Network, blocks: Array, rng: np.random.Generator) -> Array:
    present = network._binarized().adjacency
    if len(blocks) <= _MOST_SPRINGS:
        # A weak tie to the middle keeps isolates and small components in view.
        graph = nx.from_scipy_sparse_array((present + present.T).sign())
        graph.add_weighted_edges_from((-1, node, 0.15) for node in range(len(blocks)))
        found = nx.spring_layout(graph, iterations=150, seed=int(rng.integers(2**31)))
        return np.array([found[node] for node in range(len(blocks))])
    radii = np.sqrt(np.bincount(blocks))
    angles = 2 * np.pi * (radii.cumsum() - radii / 2) / radii.sum()
    ring = max(radii.sum() / 2.2, 1.3 * radii.max()) * (len(radii) > 1)
    order = np.lexsort((-(present.sum(axis=0) + present.sum(axis=1)), blocks))
    ranks = np.empty(len(blocks))
    ranks[order] = np.arange(len(blocks)) - np.searchsorted(blocks[order], blocks[order])
    golden_angle = np.pi * (3 - np.sqrt(5))
    points = ring * np.exp(1j * angles[blocks]) + np.sqrt(ranks) * np.exp(1j * golden_angle * ranks)
    return np.column_stack([points.real, points.imag])


def _draw_ties(ax: Any, network: Network, points: Array, rng: np.random.Generator) -> None:
    ends = np.transpose(each_tie(network.adjacency, network.directed)[:2])
    segments = points[ends[rng.permutation(len(ends))[:_MOST_LINES]]]
    alpha = np.clip(6 / np.sqrt(len(segments) + 1), 0.03, 0.5)
    if network.directed and len(points) <= MOST_LABELS:
        style = {
            "arrowstyle": "-|>",
            "color": "0.4",
            "alpha": alpha,
            "shrinkB": 6,
            "linewidth": 0.7,
        }
        for start, end in segments:
            ax.annotate("", end, start, arrowprops=style, zorder=1)
        return
    lines = pyplot().matplotlib.collections.LineCollection(segments, colors="0.4", alpha=alpha)
    lines.set(linewidth=0.6, rasterized=len(segments) > 2000, zorder=1)
    ax.add_collection(lines)
