"""Intervals for the mixed-membership block matrix, given the memberships."""

from __future__ import annotations

import numpy as np

from ..._utils import Array, entries
from ...base import Estimates
from ...network import Network


def cell_estimates(
    network: Network,
    means: Array,
    matrix: Array,
    exposures: Array,
    names: list[str],
    cells: tuple[Array, Array],
) -> Estimates:
    size, directed = len(matrix), network.directed
    # Fisher's information, as a sum over the ties alone.
    rows, columns, _ = entries(network.adjacency)
    information = np.zeros((len(cells[0]),) * 2)
    for part in np.array_split(np.arange(len(rows)), len(rows) * size**2 // 2**22 + 1):
        first, second = means[rows[part]], means[columns[part]]
        gradients = first[:, cells[0]] * second[:, cells[1]]
        if not directed:
            gradients += first[:, cells[1]] * second[:, cells[0]] * (cells[0] != cells[1])
        chances = gradients @ matrix[cells]
        weights = 1 / (chances**2 * (1 - chances + 1e-12) * (2 - directed))
        information += (gradients.T * weights) @ gradients
    values, exposures = matrix[cells], exposures[cells]
    exposures = exposures / (1 + (not directed) * (cells[0] == cells[1]))
    # A cell that expects no tie gets its information from its non-ties.
    spread = values * (1 - values)
    information += np.diag(np.where(values * exposures < 1, exposures / spread, 0) + 1e-12)
    sizes = np.minimum(
        spread / np.linalg.pinv(information, 0, hermitian=True).diagonal(), exposures
    )
    return Estimates(names, values, (0, 1, -1), abs(sizes))
