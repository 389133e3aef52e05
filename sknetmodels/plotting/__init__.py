"""Figures of networks, fits and comparisons. They need matplotlib, the ``plot`` extra.

Each function takes ``ax=`` and returns the axes that it drew on.
"""

from ._calibration import plot_calibration
from ._fits import plot_coefficients, plot_goodness_of_fit, plot_traces
from ._hierarchy import plot_hierarchy
from ._matrices import plot_adjacency, plot_block_matrix
from ._network import plot_network
from ._selection import plot_leaderboard, plot_selection

__all__ = [
    "plot_adjacency",
    "plot_block_matrix",
    "plot_calibration",
    "plot_coefficients",
    "plot_goodness_of_fit",
    "plot_hierarchy",
    "plot_leaderboard",
    "plot_network",
    "plot_selection",
    "plot_traces",
]
