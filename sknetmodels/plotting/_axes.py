"""What the figures share: axes, colours, and labels that stay text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array
from ..base import traits_of, unwrap
from ..diagnostics import read_blocks
from ..network import Network

PLAIN = {"parse_math": False, "usetex": False}
INK, ACCENT = "#1f4e79", "#c0392b"
MOST_LABELS = 40
MODES = "mode 1", "mode 2"


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        raise ImportError(
            "Plotting needs matplotlib. Install the 'plot' extra: pip install \".[plot]\" in the "
            "sknetmodels folder."
        ) from None
    return plt


def one_axes(ax: Any, size: tuple[float, float]) -> Any:
    return pyplot().subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def many_axes(ax: Any, count: int, n_columns: int, size: tuple[float, float]) -> Array:
    """Return ``count`` axes: those given, or a new grid of panels of that ``size``."""
    if ax is None:
        n_columns = min(count, n_columns)
        n_rows = -(-count // n_columns)
        figure = pyplot().figure(
            figsize=(n_columns * size[0], n_rows * size[1]), layout="constrained"
        )
        return np.array([figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)])
    axes = np.ravel(ax)
    if len(axes) < count:
        raise ValueError(f"There are {count} panels, but ax holds {len(axes)}. Name fewer.")
    return axes[:count]


def text(label: Any, width: int = 45) -> str:
    """Return one line of bounded length."""
    line = " ".join(str(label).split())
    return line if len(line) <= width else line[: width - 1] + "…"


def set_ticks(axis: Any, labels: Sequence[Any], places: Any = None, **style: Any) -> None:
    """Label an axis, at no more than `MOST_LABELS` evenly spaced places."""
    step = max(-(-len(labels) // MOST_LABELS), 1)
    places = np.arange(len(labels)) if places is None else places
    axis.set_ticks(places[::step], [text(label) for label in labels[::step]], **PLAIN, **style)


def add_legend(ax: Any, handles: Sequence[Any], labels: Sequence[Any], **style: Any) -> None:
    legend = ax.legend(handles, ["-"] * len(labels), frameon=False, fontsize="small", **style)
    for entry, label in zip(legend.get_texts(), labels, strict=True):
        entry.set(text=text(label), **PLAIN)


def draw_intervals(ax: Any, names: Sequence[Any], centres: Any, lower: Any, upper: Any) -> None:
    """Draw one row a name, from the top. An infinite end runs to the edge."""
    values = np.array([centres, lower, upper], dtype=float)
    finite = np.append(values[np.isfinite(values)], 0)
    margin, rows = 0.08 * (np.ptp(finite) or 1), np.arange(len(names))
    edges = finite.min() - margin, finite.max() + margin
    ax.axvline(0, color="0.75", linewidth=1)
    ax.hlines(rows, *np.clip(values[1:], *edges), color=INK)
    ax.plot(values[0], rows, "o", color=INK, markersize=5 if len(rows) <= MOST_LABELS else 2)
    for end, edge, marker in zip((-np.inf, np.inf), edges, "<>", strict=True):
        if (beyond := values[0] == end).any():
            ax.plot(np.full(beyond.sum(), edge), rows[beyond], marker, color=INK, clip_on=False)
    set_ticks(ax.yaxis, names)
    ax.set(xlim=edges, ylim=(len(names) - 0.5, -0.5))


def block_names(model: Any) -> list[Any]:
    names = traits_of(model).block_names
    return [k if name is None else name for k, name in enumerate(names)]


def network_and_blocks(X: Any, labels: Any) -> tuple[Any, Network, Array, pd.Index]:
    """Read a fitted model or a network; return any model, the ties, and the blocks with names."""
    model: Any = unwrap(X)[0] if hasattr(X, "fit") else None
    network = Network(X) if model is None else model.network_
    if labels is not None:
        return model, network, *read_blocks(labels, network)
    if traits_of(model).block_names:
        return model, network, model.labels_, pd.Index(block_names(model), tupleize_cols=False)
    if network.mode_sizes:
        return model, network, network.modes - 1, pd.Index(MODES)
    return model, network, np.zeros(network.shape[0], dtype=int), pd.Index([0])
