"""Sums of E log p and E log(1 - p) over ordered pairs, where p = π_i' B π_j.

Each is approximated as if it were log-normal: E log p ≈ 2 log E p - ½ log E p². Both moments are
bilinear, in the nodes' ``means`` E π and their ``squares`` E π ⊗ π.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..._utils import Array, Sparse, compiled, entries
from ...network import Network
from .._partition import SufficientStatistics

LARGEST_CELL = 0.2  # of B, at which `SparseNonTies` is wrong by 1.5% of its sum at worst


class Sum(NamedTuple):
    value: float
    by_means: Array
    by_squares: Array
    by_matrix: Array


class ExpectedLogs(ABC):
    def __call__(self, means: Array, squares: Array, matrix: Array) -> Sum:
        first, by_means, by_matrix = self._logs(means, matrix)
        second, by_squares, by_product = self._logs(squares, np.kron(matrix, matrix))
        by_matrix = 2 * by_matrix - _through_product(by_product, matrix) / 2
        return Sum(2 * first - second / 2, 2 * by_means, -by_squares / 2, by_matrix)

    def _logs(self, features: Array, matrix: Array) -> tuple[float, Array, Array]:
        """Return Σ log(f_i' M f_j), and its gradients in the features and in M."""
        value, sent, received = self._weighted(features @ matrix, features)
        return value, sent @ matrix.T + received @ matrix, features.T @ sent

    @abstractmethod
    def _weighted(self, sending: Array, features: Array) -> tuple[float, Array, Array]:
        """For products P = sending · features, return Σ log P, (1/P) f and (1/P)' f."""


class Ties(ExpectedLogs):
    def __init__(self, ties: Sparse) -> None:
        self._ties, self._ends = ties, entries(ties)[:2]

    def _weighted(self, sending: Array, features: Array) -> tuple[float, Array, Array]:
        products, ties = _products(sending, features, *self._ends), self._ties
        weights = Sparse((1 / products, ties.indices, ties.indptr), shape=ties.shape)
        return float(np.log(products).sum()), weights @ features, weights.T @ features


class NonTies(ExpectedLogs):
    """Visits every observed pair, in strips of rows."""

    def __init__(self, network: Network) -> None:
        self._network = network
        strips = list(islice(self._strips(), 2))
        self._only_strip = strips if len(strips) == 1 else None

    def __call__(self, means: Array, squares: Array, matrix: Array) -> Sum:
        found = super().__call__(means, squares, 1 - matrix)
        return found._replace(by_matrix=-found.by_matrix)

    def _weighted(self, sending: Array, features: Array) -> tuple[float, Array, Array]:
        value, sent, received = 0.0, np.zeros_like(features), np.zeros_like(features)
        for strip, counted in self._only_strip or self._strips():
            products = sending[strip] @ features.T
            weights = counted / products
            sent[strip] = weights @ features
            received += weights.T @ features[strip]
            value += float(np.vdot(counted, np.log(products, out=products)))
        return value, sent, received

    def _strips(self) -> Iterator[tuple[slice, Array]]:
        for strip, observed in self._network._mask.strips():
            observed[entries(self._network.adjacency[strip])[:2]] = False
            yield strip, observed.astype(float, order="C")


class SparseNonTies:
    """Takes log(1 - p) as -p - p²/2 + π_i' (log(1 - B) + B + B²/2) π_j, which factorises.

    That is exact for pure nodes, and otherwise wrong by under a third of the largest B³.
    """

    def __init__(self, statistics: SufficientStatistics) -> None:
        self._statistics = statistics

    def __call__(self, means: Array, squares: Array, matrix: Array) -> Sum:
        first, by_means, by_matrix = self._bilinear(means, np.log1p(-matrix) + matrix**2 / 2)
        second, by_squares, by_product = self._bilinear(squares, np.kron(matrix, -matrix) / 2)
        by_matrix = by_matrix * (matrix - 1 / (1 - matrix))
        by_matrix -= _through_product(by_product, matrix) / 2
        return Sum(first + second, by_means, by_squares, by_matrix)

    def _bilinear(self, features: Array, matrix: Array) -> tuple[float, Array, Array]:
        statistics = self._statistics
        sums = [
            statistics.multiply(exposure, features) - statistics.multiply(side, features)
            for side, exposure in enumerate(statistics.exposure)
        ]
        products = features.T @ sums[0]
        return float(np.vdot(products, matrix)), sums[0] @ matrix.T + sums[-1] @ matrix, products


def _through_product(by_product: Array, matrix: Array) -> Array:
    """Turn a gradient in B ⊗ B into one in B."""
    return 2 * np.einsum("kalb,ab->kl", by_product.reshape((len(matrix),) * 4), matrix)


@compiled
def _products(sending: Array, features: Array, rows: Array, columns: Array) -> Array:
    products = np.zeros(len(rows))
    for p in range(len(rows)):
        for k in range(features.shape[1]):
            products[p] += sending[rows[p], k] * features[columns[p], k]
    return products
