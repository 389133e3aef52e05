"""Sums of E log p over ties and of E log(1 - p) over non-ties, where p = π_i' B π_j.

Each is approximated as if it were log-normal. With R the mean of p or of 1 - p, and V its variance,

    E log ≈ 2 log R - ½ log(R² + V).

A Dirichlet π has the *mean* m and the *spread* c = 1 / (Σγ + 1), so that
E ππ' = (1 - c) m m' + c diag m. With s = B'm and r = B m, and squares taken entry by entry,

    E p = s_i·m_j,
    V   = f_i·g_j - (c_i + c_j - c_i c_j) (E p)²,
    f   = (c m, (1 - c) s² + c (B²)'m),    g = ((1 - c) r², c m).

So a pair costs time in proportion to the number of blocks, and not to its square.
"""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._utils import Array, Sparse, entries, fused, plain_log, vectorised
from ...network import CELLS_PER_CHUNK, Network
from .._partition import SufficientStatistics

LARGEST_CELL = 0.2  # of B, at which `SparsePairs` is wrong by 1.5% of the non-ties' sum at worst
_UNOBSERVED, _ABSENT, _PRESENT = range(3)


class Sum(NamedTuple):
    value: float
    by_means: Array
    by_spreads: Array
    by_matrix: Array


class _Features(NamedTuple):
    """[node, feature] of each, or the gradient in them."""

    sent: Array  # s
    means: Array  # m
    first: Array  # f
    second: Array  # g
    spreads: Array  # c


class ExpectedLogs(ABC):
    def __call__(self, means: Array, spreads: Array, matrix: Array) -> Sum:
        c, size, squared = spreads[:, None], len(matrix), matrix * matrix
        rest, spread_means = 1 - c, c * means
        sent, received = means @ matrix, means @ matrix.T
        of_sent, of_received = sent * sent, received * received
        excess = means @ squared - of_sent
        first = np.concatenate([spread_means, of_sent + c * excess], axis=1)
        second = np.concatenate([rest * of_received, spread_means], axis=1)
        value, by = self._over_pairs(_Features(sent, means, first, second, spreads))

        by_spread_means = by.first[:, :size] + by.second[:, size:]
        by_late, by_early = by.first[:, size:], by.second[:, :size]
        by_sent, by_received = by.sent + 2 * rest * sent * by_late, 2 * rest * received * by_early
        by_squared = c * by_late
        by_means = by.means + c * by_spread_means + by_squared @ squared.T
        by_means += by_sent @ matrix.T + by_received @ matrix
        by_c = means * by_spread_means + excess * by_late - of_received * by_early
        by_matrix = means.T @ by_sent + by_received.T @ means + 2 * matrix * (means.T @ by_squared)
        return Sum(value, by_means, by.spreads + by_c @ np.ones(size), by_matrix)

    @abstractmethod
    def _over_pairs(self, features: _Features) -> tuple[float, _Features]:
        """Return the sum, and its gradient."""


class AllPairs(ExpectedLogs):
    """Visits every observed pair, in strips of rows."""

    def __init__(self, network: Network) -> None:
        self._states = np.vstack([seen.astype(np.int8) for _, seen in network._mask.strips()])
        self._states = np.ascontiguousarray(self._states)
        self._states[entries(network.adjacency)[:2]] = _PRESENT

    def _over_pairs(self, features: _Features) -> tuple[float, _Features]:
        (sent, means, first, second, spreads), value = features, 0.0
        by = _Features(*(np.zeros(part.shape) for part in features))
        n_strips = -(-self._states.size // (2 * CELLS_PER_CHUNK))
        step = max(-(-len(means) // n_strips), 8)
        for start in range(0, len(means), step):
            rows = slice(start, start + step)
            chances, products = sent[rows] @ means.T, first[rows] @ second.T
            value += _in_strip(chances, products, spreads, start, self._states[rows], by.spreads)
            by.sent[rows], by.first[rows] = chances @ means, products @ second
            by.means[:] += chances.T @ sent[rows]
            by.second[:] += products.T @ first[rows]
        return value, by


class SparsePairs(ExpectedLogs):
    """Visits only the ties. For the others it takes log(1 - p) as

        -p²/2 + π_i' (log(1 - B) + B²/2) π_j,

    which factorises. That is exact for pure nodes, and else wrong by under a third of the top B³.
    """

    def __init__(self, ties: Sparse, statistics: SufficientStatistics) -> None:
        self._ends, self._statistics = entries(ties)[:2], statistics

    def __call__(self, means: Array, spreads: Array, matrix: Array) -> Sum:
        of_ties = super().__call__(means, spreads, matrix)
        return Sum(*map(operator.add, of_ties, self._non_ties(means, spreads, matrix)))

    def _over_pairs(self, features: _Features) -> tuple[float, _Features]:
        by = _Features(*(np.zeros(part.shape) for part in features))
        return _of_ties(*self._ends, features, by), by

    def _non_ties(self, means: Array, spreads: Array, matrix: Array) -> Sum:
        size, c = len(matrix), spreads[:, None]
        outer = means[:, :, None] * means[:, None, :]
        gaps = means[:, :, None] * np.eye(size) - outer
        squares = (outer + c[:, None] * gaps).reshape(len(means), -1)
        first, by_means, by_matrix = self._bilinear(means, np.log1p(-matrix) + matrix**2 / 2)
        second, by_squares, by_product = self._bilinear(squares, np.kron(matrix, -matrix) / 2)
        by_squares = by_squares.reshape(outer.shape)
        by_means += 2 * (1 - c) * np.einsum("ikl,il->ik", by_squares, means)
        by_means += c * np.einsum("ikk->ik", by_squares)
        by_matrix = by_matrix * (matrix - 1 / (1 - matrix))
        by_matrix -= np.einsum("kalb,ab->kl", by_product.reshape((size,) * 4), matrix)
        return Sum(first + second, by_means, np.einsum("ikl,ikl->i", by_squares, gaps), by_matrix)

    def _bilinear(self, features: Array, matrix: Array) -> tuple[float, Array, Array]:
        """Return Σ f_i' M f_j over the non-ties, and its gradients in the features and in M."""
        statistics = self._statistics
        sums = [
            statistics.multiply(exposure, features) - statistics.multiply(side, features)
            for side, exposure in enumerate(statistics.exposure)
        ]
        products = features.T @ sums[0]
        return float(np.vdot(products, matrix)), sums[0] @ matrix.T + sums[-1] @ matrix, products


@fused
def _of_pair(chance: float, product: float, overlap: float, is_tie: bool) -> tuple[float, ...]:
    """Return E log, and its derivatives in E p and in V. ``overlap`` is c_i + c_j - c_i c_j."""
    mean, variance = chance if is_tie else 1 - chance, product - overlap * chance * chance
    square = mean * mean + (variance if variance > 0 else 0.0)
    inverse = 1 / (mean * square)
    by_mean, by_variance = (2 * square - mean * mean) * inverse, -0.5 * mean * inverse
    by_chance = (by_mean if is_tie else -by_mean) - 2 * overlap * chance * by_variance
    ratio = mean * mean * (mean * mean) * (mean * inverse)
    return 0.5 * plain_log(ratio), by_chance, by_variance


@vectorised
def _in_strip(
    chances: Array, products: Array, spreads: Array, start: int, states: Array, by_spreads: Array
) -> float:
    """Return the sum, and replace E p and f·g by the derivatives in them."""
    total = 0.0
    for i in range(len(chances)):
        own, by_own = spreads[start + i], 0.0
        for j in range(len(spreads)):
            chance, other, state = chances[i, j], spreads[j], states[i, j]
            overlap, weight = own + other - own * other, 0.0 if state == _UNOBSERVED else 1.0
            value, by_chance, by_variance = _of_pair(
                chance, products[i, j], overlap, state == _PRESENT
            )
            total += weight * value
            chances[i, j], products[i, j] = weight * by_chance, weight * by_variance
            by_overlap = -weight * by_variance * chance * chance
            by_own += by_overlap * (1 - other)
            by_spreads[j] += by_overlap * (1 - own)
        by_spreads[start + i] += by_own
    return total


@vectorised
def _of_ties(rows: Array, columns: Array, features: _Features, by: _Features) -> float:
    sent, means, first, second, spreads = features
    total = 0.0
    for p in range(len(rows)):
        i, j, chance, product = np.uint64(rows[p]), np.uint64(columns[p]), 0.0, 0.0
        for k in range(means.shape[1]):
            chance += sent[i, k] * means[j, k]
        for k in range(first.shape[1]):
            product += first[i, k] * second[j, k]
        overlap = spreads[i] + spreads[j] - spreads[i] * spreads[j]
        value, by_chance, by_variance = _of_pair(chance, product, overlap, np.bool_(True))
        total += value
        for k in range(means.shape[1]):
            by.sent[i, k] += by_chance * means[j, k]
            by.means[j, k] += by_chance * sent[i, k]
        for k in range(first.shape[1]):
            by.first[i, k] += by_variance * second[j, k]
            by.second[j, k] += by_variance * first[i, k]
        by.spreads[i] -= by_variance * chance * chance * (1 - spreads[j])
        by.spreads[j] -= by_variance * chance * chance * (1 - spreads[i])
    return total
