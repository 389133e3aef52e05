"""What a blockmodel says about ties given the blocks: the interface that fitting works through."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array
from ...families import Family
from ...network import Network
from ._moves import Objective
from ._solver import count_cells
from ._statistics import SufficientStatistics


@dataclass(frozen=True)
class Parameters:
    """Parameters, and the expected log-likelihood of the ties under the memberships behind them."""

    block_matrix: Array
    family: Family
    log_likelihood: float
    propensities: Array | None = None  # [side, node, block]: were the node in that block
    dyad_probabilities: Array | None = None  # [k, l, y_ij, y_ji]

    def reordered(self, order: Array) -> Parameters:
        cells, theta, states = np.ix_(order, order), self.propensities, self.dyad_probabilities
        return replace(
            self,
            block_matrix=self.block_matrix[cells],
            propensities=None if theta is None else np.ascontiguousarray(theta[:, :, order]),
            dyad_probabilities=None if states is None else states[cells],
        )


_upper = lru_cache(maxsize=64)(np.triu_indices)


class Precision(NamedTuple):
    """What the standard errors need. Sizes are effective numbers of ties, or dyads."""

    sizes: Array
    unshrunk: Array  # the block matrix without the prior
    dispersion_variance: float = np.nan
    relative_variances: Array | None = None  # added to a rate by the noise in the propensities
    propensity_sizes: Array | None = None  # a propensity's variance is itself over this
    dyad_sizes: Array | None = None
    unshrunk_mutual: Array | None = None


class BlockLikelihood(ABC):
    """The ties of one network, and the two steps of EM for a kind of blockmodel."""

    closed_form = True  # whether one `maximize` fits given memberships

    @abstractmethod
    def maximize(self, memberships: Array, previous: Any) -> Any:
        """The M step. Its result has the expected ``log_likelihood``, and can be ``reordered``."""

    @abstractmethod
    def sweep(
        self,
        memberships: Array,
        parameters: Any,
        log_weights: Array,
        free: Array,
        thorough: bool,
    ) -> None:
        """The E step: update in place the memberships of ``free`` nodes, and any propensities.

        Unless ``thorough``, it may leave at zero the memberships that are zero. With two modes,
        ``log_weights`` has a row for each, in which the other's blocks have -inf.
        """

    @abstractmethod
    def n_parameters(self, n_blocks: int) -> int:
        """Count the free parameters, the weights of the blocks aside."""

    def n_parameters_in(self, cells: Array) -> int:
        """Count the parameters that only the ties of some cells could determine."""
        return 0


class StatisticLikelihood(BlockLikelihood):
    """A likelihood of `Parameters`, that depends on the ties through `SufficientStatistics`."""

    statistics: SufficientStatistics
    offset = 0.0  # to add to a fitted block matrix

    def __init__(self, network: Network) -> None:
        self.n_nodes, self.directed = network.shape[0], network.directed
        self.n_observed = network.n_observed

    @abstractmethod
    def objective(self, parameters: Parameters) -> Objective:
        """Return what the search over partitions should raise, near ``parameters``."""

    @abstractmethod
    def precision(self, memberships: Array, parameters: Parameters) -> Precision: ...

    def n_parameters_in(self, cells: Array) -> int:
        return count_cells(cells, self.directed)

    def n_cells(self, n_blocks: int) -> int:
        return n_blocks**2 if self.directed else n_blocks * (n_blocks + 1) // 2

    def block_sums(self, statistic: int, rows: Array, columns: Array | None = None) -> Array:
        """Sum a statistic over each ordered pair of blocks."""
        return rows.T @ self.statistics.multiply(statistic, rows if columns is None else columns)

    def cells(self, sums: Array) -> Array:
        """List sums over ordered pairs of nodes by cell, so that each tie counts once."""
        return self.once(sums if self.directed else (sums + sums.T) / (2 + 2 * np.eye(len(sums))))

    def once(self, matrix: Array) -> Array:
        """List a block matrix with one value a cell."""
        return matrix.ravel() if self.directed else matrix[_upper(len(matrix))]

    def matrix(self, cells: Array, n_blocks: int) -> Array:
        """Arrange one value a cell as a block matrix."""
        if self.directed:
            return cells.reshape(n_blocks, n_blocks)
        matrix = np.empty((n_blocks, n_blocks))
        rows, columns = _upper(n_blocks)
        matrix[rows, columns] = matrix[columns, rows] = cells
        return matrix


def index_of_dispersion(network: Network) -> float:
    """Return variance over mean of counts, or 1 if that is more: how rough Poisson scores are."""
    values = network.adjacency.data
    if values.sum() == 0:
        return 1.0
    return max(1.0, float(values @ values / values.sum() - values.sum() / network._mask.count()))
