"""The network as points and lines."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from .._utils import Array, as_generator, each_tie
from ..base import traits_of
from ..network import Network, align_node_data, as_index
from ._axes import MOST_LABELS, PLAIN, add_legend, network_and_blocks, one_axes, pyplot, text

_MOST_SPRINGS, _MOST_LINES, _MOST_NAMED = 499, 10_000, 20


def plot_network(
    X: Any, labels: Any = None, *, positions: Any = None, random_state: Any = 0, ax: Any = None
) -> Any:
    """Draw the network at its latent positions, or else by a layout, coloured by block.

    Of more than 10,000 ties a sample is drawn. Without positions, networks under 500 nodes get a
    spring layout. In larger ones each block is a disc, with the nodes of high degree in its middle.

    Parameters
    ----------
    X : fitted model, or any input of `Network`
    labels : sequence, Series or mapping by node, or the name of a node attribute, optional
        By default the model's blocks, if it has any.
    positions : array of shape (n, d), or DataFrame or mapping by node, optional
        By default the model's latent positions, if it has any. The first two columns are used.
    random_state : int, Generator or RandomState, default=0
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> from sknetmodels.datasets import load_hansell
    >>> ax = plot_network(load_hansell(), "sex")
    """
    model, network, blocks, names = network_and_blocks(X, labels)
    ax, rng, size = one_axes(ax, (7, 6)), as_generator(random_state), network.shape[0]
    positions = traits_of(model).positions if positions is None else positions
    positions = None if positions is None else _by_node(positions, network.nodes)
    points = _layout(network, blocks, rng) if positions is None else _plane(positions, rng)
    _draw_ties(ax, network, points, rng)

    plt = pyplot()
    palette = plt.get_cmap("tab10" if len(names) <= 10 else "tab20")
    area = np.clip(4000 / size, 0.6, 90)
    ax.scatter(*points.T, area, palette(blocks % palette.N), linewidths=0, zorder=2)
    if 1 < len(names) <= _MOST_NAMED:
        marks = [plt.Line2D([], [], marker="o", ls="", color=palette(k)) for k in range(len(names))]
        add_legend(ax, marks, names, loc="upper left", bbox_to_anchor=(1, 1))
    if size <= MOST_LABELS:
        for node, point in zip(network.nodes, points, strict=True):
            offset = {"xytext": (5, 5), "textcoords": "offset points"}
            ax.annotate(text(node, 20), point, fontsize="x-small", **offset, **PLAIN)
    is_line = positions is not None and np.shape(positions)[1] == 1
    ax.set_aspect("auto" if is_line else "equal", adjustable="datalim")
    if positions is None:
        ax.set_axis_off()
    elif is_line:
        ax.set_yticks([])
    return ax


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
