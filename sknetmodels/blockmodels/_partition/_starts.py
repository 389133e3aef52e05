"""Partitions to start from, which keep the known blocks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._utils import Array
from ...network import KnownBlocks
from . import _spectral


class Starts:
    """``embed`` gives the nodes so many coordinates, of which only the direction counts if
    ``by_direction``."""

    def __init__(
        self,
        embed: Callable[[int], Array],
        by_direction: bool,
        known: KnownBlocks,
        rng: np.random.Generator,
    ) -> None:
        self._embed, self._by_direction, self._known, self._rng = embed, by_direction, known, rng
        self._embedding, self._n_dimensions = np.zeros((len(known.labels), 0)), 0

    def spectral(self, n_blocks: int) -> Array:
        if n_blocks == 1:
            return np.zeros(len(self._known.labels), dtype=np.int64)
        embedding = self._coordinates(n_blocks + 5)
        labels = _spectral.cluster(embedding, self._by_direction, n_blocks, self._rng)
        fixed = ~self._known.free
        if fixed.any():
            overlap = np.zeros((n_blocks, n_blocks))
            np.add.at(overlap, (labels[fixed], self._known.labels[fixed]), 1)
            labels = linear_sum_assignment(overlap, maximize=True)[1][labels]
        return self._completed(labels, n_blocks)

    def shuffled(self, labels: Array, n_blocks: int, share: float) -> Array:
        """Give a ``share`` of the nodes a random block."""
        chosen = self._rng.random(len(labels)) < share
        drawn = self._rng.integers(n_blocks, size=len(labels))
        return self._completed(np.where(chosen, drawn, labels), n_blocks)

    def moved(self, labels: Array, n_blocks: int, vacated: int) -> Array:
        """Merge one block into another, and fill it with half of a third."""
        others = np.delete(np.arange(n_blocks), vacated)
        labels = np.where(labels == vacated, self._rng.choice(others), labels)
        leaving = self.leaving(labels, self._rng.choice(labels), n_blocks + 1)
        return self._completed(np.where(leaving, vacated, labels), n_blocks)

    def leaving(self, labels: Array, block: int, n_dimensions: int) -> Array:
        """Return which nodes would leave a block that is cut in two; known nodes stay."""
        members, leaving = np.flatnonzero(labels == block), np.zeros(len(labels), dtype=bool)
        points, free = self._coordinates(n_dimensions)[members], self._known.free[members]
        side = _spectral.bisect(points, self._by_direction, self._rng)
        if 2 * side[~free].sum() > (~free).sum():
            side = ~side
        leaving[members] = side & free & (not (side & free).all())
        return leaving

    def _completed(self, labels: Array, n_blocks: int) -> Array:
        """Restore the known nodes, and leave no block empty."""
        labels = np.where(self._known.free, labels, self._known.labels)
        for block in np.setdiff1d(np.arange(n_blocks), labels):
            spare = self._known.free & (np.bincount(labels)[labels] > 1)
            labels[self._rng.choice(np.flatnonzero(spare))] = block
        return labels

    def _coordinates(self, n_dimensions: int) -> Array:
        if self._n_dimensions < 0.8 * n_dimensions:  # a few more are not worth another embedding
            self._embedding, self._n_dimensions = self._embed(n_dimensions), n_dimensions
        return self._embedding[:, :n_dimensions]
