"""The search for the hierarchy of least description length.

1. A spectral start of many blocks is merged down by steps, and nodes move after each.
2. At each step, the levels above are built in the same way, one upon another.
3. The best of those hierarchies is annealed, with moves, splits and merges on every level.

A hierarchy is a list of label arrays, of which the last has one block for each mode.
"""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._utils import Array
from ...families import Poisson
from ...network import KnownBlocks
from .. import _collapsed as collapsed
from .._collapsed import State
from .._partition import Objective, Starts, cooling, embed
from ._description import Description

_MOST_FIRST_BLOCKS, _MOST_DIMENSIONS = 300, 24
_KEPT_SHARE, _N_CANDIDATES = 0.72, 5
_SETTLING = cooling(0.7, 0.3, 3, 2)
_WORK, _FEWEST_SWEEPS, _MOST_SWEEPS = 1_200_000, 12, 120  # of an annealing, in nodes and ties
_MOST_ANNEALINGS, _N_SWEEPS = 3, 3  # the latter for each round of splits and merges


class Hierarchy(NamedTuple):
    levels: list[Array]
    length: float

    def reordered(self, order: Array) -> Hierarchy:
        """Number the finest blocks in this order."""
        finest, *upper = self.levels
        parents = [labels[order] for labels in upper[:1]]
        return self._replace(levels=[np.argsort(order)[finest], *parents, *upper[1:]])

    def of_nodes(self) -> list[Array]:
        """Return each node's block on each level. A block is numbered by its first child."""
        ancestors, levels = np.arange(self.levels[0].max() + 1), self.levels[:1]
        for labels in self.levels[1:]:
            ancestors = labels[ancestors]
            levels.append(pd.factorize(ancestors)[0][levels[0]])
        return levels


class NestedSearch:
    def __init__(
        self, description: Description, known: KnownBlocks, rng: np.random.Generator
    ) -> None:
        self._description, self._known, self._rng = description, known, rng
        self._n_ties = len(description.target.statistics.stored(0).data)

    def run(self) -> Hierarchy:
        known = self._known
        if not known.free.any() or not self._n_ties:
            return self.upon(known.coarsest())
        best = self.above([known.coarsest()])
        found, n_worse = None, 0
        for levels in self._merged_down([self._start()]):
            last, found = found, self.above(levels)
            n_worse = n_worse + 1 if last and found.length > last.length else 0
            best = min(best, found, key=attrgetter("length"))
            if n_worse == 2 and found.length > best.length:
                break
        return self.improved(best)

    def above(self, levels: list[Array]) -> Hierarchy:
        """Return the best hierarchy that is found upon some levels."""
        best = self._judged(levels)
        if levels[-1].max() + 1 > self._known.n_modes + 1:
            upper = (
                self._judged(x)
                for x in self._merged_down([*levels, np.arange(levels[-1].max() + 1)])
            )
            found = min(upper, key=attrgetter("length"))
            if found.length < best.length and len(found.levels) > len(best.levels):
                return self.above(found.levels[:-1])
        return best

    def upon(self, labels: Array) -> Hierarchy:
        """Return the best hierarchy that is found for given finest blocks."""
        return self.improved(self.above([labels]), lowest=1)

    def improved(self, best: Hierarchy, lowest: int = 0) -> Hierarchy:
        size = len(self._known.labels) + self._n_ties
        n_sweeps = int(np.clip(_WORK // size, _FEWEST_SWEEPS, _MOST_SWEEPS))
        for _ in range(_MOST_ANNEALINGS):
            state = State.of(self._description.target, padded(best.levels, 1))
            for temperature in cooling(1.0, 0.15, n_sweeps // _N_SWEEPS, 2):
                iterate(state, temperature, self._rng, lowest)
            levels = pruned(state.levels())
            found = min(self._judged(levels), self.above(levels[:1]), key=attrgetter("length"))
            gain, best = best.length - found.length, min(best, found, key=attrgetter("length"))
            if gain < 1e-3 * best.length:
                break
        return best

    def _start(self) -> Array:
        known, target = self._known, self._description.target
        wanted = min(int(1.5 * np.sqrt(self._n_ties)), _MOST_FIRST_BLOCKS) // known.n_modes
        counts = np.clip(
            wanted, known.fewest_blocks, (known.most_blocks + known.fewest_blocks) // 2
        )
        degrees = target.totals[..., collapsed.DEGREE].T
        objective = Objective.of(target.statistics, Poisson(), degrees + 0.5)

        def coordinates(size: int) -> Array:
            return embed(objective, min(size, _MOST_DIMENSIONS), self._rng)

        starts = Starts(coordinates, self._description.is_corrected, known, self._rng)
        return starts.spectral(known.block_modes(counts))

    def _merged_down(self, levels: list[Array]) -> Iterator[list[Array]]:
        """Yield ever coarser partitions on the last level."""
        level = len(levels) - 1
        while True:
            state = State.of(self._description.target, self._topped(levels), may_grow=False)
            for temperature in _SETTLING:
                collapsed.sweep(state, level, temperature, False, self._rng)
            levels = state.levels()[: level + 1]
            yield levels
            destinations = self._best_merges(state, level)
            if destinations.max() == levels[-1].max():
                return
            levels = [*levels[:-1], destinations[levels[-1]]]

    def _best_merges(self, state: State, level: int) -> Array:
        """Merge the best of the pairs of blocks whose ties are alike; return where each went."""
        size = int(state.n_blocks[level])
        cells, modes = state.cells[level, :size, :size], state.modes[level, :size]
        profiles = np.sqrt(np.hstack([cells, cells.T]))
        profiles /= np.linalg.norm(profiles, axis=1, keepdims=True) + 1e-300
        is_named = np.zeros(size, dtype=bool)
        is_named[state.labels[0, ~self._known.free] if level == 0 else []] = True
        barred = (modes[:, None] != modes) | np.outer(is_named, is_named) | np.eye(size, dtype=bool)
        nearest = np.argsort(np.where(barred, np.inf, -profiles @ profiles.T))[:, :_N_CANDIDATES]
        is_candidate = np.zeros(barred.shape, dtype=bool)
        is_candidate[np.arange(size)[:, None], nearest] = True
        pairs = np.argwhere(np.triu((is_candidate | is_candidate.T) & ~barred))
        destinations, is_used = np.arange(size), np.zeros(size, dtype=bool)
        n_left = size - int(size * _KEPT_SHARE)
        gains = collapsed.gains_of_merging(state, level, np.ascontiguousarray(pairs))
        for kept, lost in pairs[np.argsort(-gains)].tolist():
            if n_left and not (is_used[kept] or is_used[lost]):
                destinations[lost], is_used[[kept, lost]], n_left = kept, True, n_left - 1
        return np.unique(destinations, return_inverse=True)[1]

    def _topped(self, levels: list[Array]) -> list[Array]:
        modes = self._known.node_modes
        for labels in levels:
            modes, below = np.zeros(labels.max() + 1, dtype=np.int64), modes
            modes[labels] = below
        return [*levels, modes]

    def _judged(self, levels: list[Array]) -> Hierarchy:
        levels = pruned(self._topped(levels))
        state = State.of(self._description.target, levels, may_grow=False)
        return Hierarchy(levels, self._description.of_state(state))


def iterate(state: State, temperature: float, rng: np.random.Generator, lowest: int = 0) -> None:
    """Offer moves, splits and merges on each level from the ``lowest``, but the last."""
    for level in range(lowest, len(state.labels) - 1):
        for _ in range(_N_SWEEPS):
            collapsed.sweep(state, level, temperature, True, rng)
        collapsed.merge_or_split(state, level, 1 + state.n_blocks[level] // 4, temperature, rng)


def padded(levels: list[Array], n_spare: int) -> list[Array]:
    """Add levels that cost nothing, into which a hierarchy may grow."""
    return [*levels, *[np.arange(levels[-1].max() + 1)] * n_spare]


def pruned(levels: list[Array]) -> list[Array]:
    """Drop each upper level that joins no blocks."""
    kept = levels[:1]
    for labels in levels[1:]:
        if labels.max() + 1 < len(labels):
            kept.append(labels)
        else:
            kept[-1] = labels[kept[-1]]
    return kept
