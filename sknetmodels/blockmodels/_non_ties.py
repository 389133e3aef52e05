"""Σ log(1 - m_i' B m_j) over the observed ordered pairs without a tie."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ..network import Network
from ..network._arrays import Array, entries
from ._channels import Channels

# From the means m and from B, the sum and its gradients in them.
NonTies = Callable[[Array, Array], tuple[float, Array, Array]]

LARGEST_CELL = 0.2  # of B, at which `Moments` is wrong by 1.5% of the sum at worst


class AllPairs:
    """The exact sum, in strips of rows."""

    def __init__(self, network: Network) -> None:
        self._network = network
        strips = list(islice(self._strips(), 2))
        self._only_strip = strips if len(strips) == 1 else None

    def __call__(self, means: Array, matrix: Array) -> tuple[float, Array, Array]:
        value, sent, received = 0.0, np.zeros_like(means), np.zeros_like(means)
        for strip, counted in self._only_strip or self._strips():
            absent = means[strip] @ (1 - matrix) @ means.T
            weights = counted / absent
            sent[strip] = weights @ means
            received += weights.T @ means[strip]
            value += float(np.vdot(counted, np.log(absent, out=absent)))
        return value, sent @ (1 - matrix).T + received @ (1 - matrix), -means.T @ sent

    def _strips(self) -> Iterator[tuple[slice, Array]]:
        for strip, observed in self._network._mask.strips():
            observed[entries(self._network.adjacency[strip])[:2]] = False
            yield strip, observed.astype(float, order="C")


class Moments:
    """Take log(1 - p) as -p - p²/2 + m_i' (log(1 - B) + B + B²/2) m_j, which factorises.

    That is exact for pure nodes, and otherwise wrong by under a third of the largest B³.
    """

    def __init__(self, channels: Channels) -> None:
        self._channels = channels

    def __call__(self, means: Array, matrix: Array) -> tuple[float, Array, Array]:
        size, linear = len(matrix), np.log1p(-matrix) + matrix**2 / 2
        squares = (means[:, :, None] * means[:, None, :]).reshape(len(means), -1)
        value, by_means, by_matrix = self._bilinear(means, linear)
        by_matrix *= matrix - 1 / (1 - matrix)
        second, by_squares, by_product = self._bilinear(squares, np.kron(matrix, -matrix) / 2)
        by_means += 2 * np.einsum("ikl,il->ik", by_squares.reshape(-1, size, size), means)
        by_matrix -= np.einsum("kalb,ab->kl", by_product.reshape((size,) * 4), matrix)
        return value + second, by_means, by_matrix

    def _bilinear(self, features: Array, matrix: Array) -> tuple[float, Array, Array]:
        channels = self._channels
        sums = [
            channels.multiply(exposure, features) - channels.multiply(side, features)
            for side, exposure in enumerate(channels.exposure)
        ]
        products = features.T @ sums[0]
        return float(np.vdot(products, matrix)), sums[0] @ matrix.T + sums[-1] @ matrix, products
