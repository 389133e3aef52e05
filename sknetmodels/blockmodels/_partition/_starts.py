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
    ``by_direction``. A partition is asked for by the ``modes`` of its blocks."""

    def __init__(
        self,
        embed: Callable[[int], Array],
        by_direction: bool,
        known: KnownBlocks,
        rng: np.random.Generator,
    ) -> None:
        self._embed, self._by_direction, self._known, self._rng = embed, by_direction, known, rng
        self._embedding, self._n_dimensions = np.zeros((len(known.labels), 0)), 0

    def spectral(self, modes: Array) -> Array:
        known, counts = self._known, self._known.per_mode(modes)
        labels = np.zeros(len(known.labels), dtype=np.int64)
        for mode, count in enumerate(counts):
            members, own = known.node_modes == mode, np.zeros(1, dtype=np.int64)
            if count > 1:  # the block matrix has no more rank than the fewer blocks
                points = self._coordinates(counts.min() + 5)[members, : counts.min()]
                own = _spectral.cluster(points, self._by_direction, count, self._rng)
            labels[members] = np.flatnonzero(modes == mode)[own]
        fixed = ~known.free
        if fixed.any():
            overlap = np.where(modes[:, None] == modes, 0.0, -np.inf)
            np.add.at(overlap, (labels[fixed], known.labels[fixed]), 1)
            labels = linear_sum_assignment(overlap, maximize=True)[1][labels]
        return self.completed(labels, modes)

    def shuffled(self, labels: Array, modes: Array, share: float) -> Array:
        """Give a ``share`` of the nodes a random block."""
        chosen, drawn = self._rng.random(len(labels)) < share, labels.copy()
        for mode in range(self._known.n_modes):
            members = self._known.node_modes == mode
            drawn[members] = self._rng.choice(np.flatnonzero(modes == mode), members.sum())
        return self.completed(np.where(chosen, drawn, labels), modes)

    def moved(self, labels: Array, modes: Array, vacated: int) -> Array:
        """Merge one block into another of its mode, and fill it with half of a third."""
        others = np.setdiff1d(np.flatnonzero(modes == modes[vacated]), vacated)
        labels = np.where(labels == vacated, self._rng.choice(others), labels)
        block = self._rng.choice(labels[self._known.node_modes == modes[vacated]])
        leaving = self.leaving(labels, block, len(others) + 2)
        return self.completed(np.where(leaving, vacated, labels), modes)

    def leaving(self, labels: Array, block: int, n_dimensions: int) -> Array:
        """Return which nodes would leave a block that is cut in two; known nodes stay."""
        members, leaving = np.flatnonzero(labels == block), np.zeros(len(labels), dtype=bool)
        points, free = self._coordinates(n_dimensions)[members], self._known.free[members]
        side = _spectral.bisect(points, self._by_direction, self._rng)
        if 2 * side[~free].sum() > (~free).sum():
            side = ~side
        leaving[members] = side & free & (not (side & free).all())
        return leaving

    def completed(self, labels: Array, modes: Array) -> Array:
        """Restore the known nodes, and leave no block empty."""
        known = self._known
        labels = np.where(known.free, labels, known.labels)
        for block in np.flatnonzero(np.bincount(labels, minlength=len(modes)) == 0):
            spare = known.free & (np.bincount(labels)[labels] > 1)
            spare &= known.node_modes == modes[block]
            labels[self._rng.choice(np.flatnonzero(spare))] = block
        return labels

    def _coordinates(self, n_dimensions: int) -> Array:
        if self._n_dimensions < 0.8 * n_dimensions:  # a few more are not worth another embedding
            self._embedding, self._n_dimensions = self._embed(n_dimensions), n_dimensions
        return self._embedding[:, :n_dimensions]
