"""The observed dyads of a network, diagonal by diagonal, so that they come in long runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._utils import Array, Sparse, entries
from ..families import Margin
from ..network import Network
from ._pairs import CHUNK, Covariates, Pairs

_KEPT_NUMBERS = 100_000_000
_LEAST_SEEN = 0.4  # of a chunk; with fewer, leaving out the others is worth breaking the runs


class Observed(NamedTuple):
    pairs: Pairs
    codes: Array
    seen: Array
    weight: float = 1.0  # the number of dyads for which each stands

    @classmethod
    def of(cls, pairs: Pairs, ties: Array, margin: Margin) -> Observed:
        seen = np.ascontiguousarray(~np.isnan(ties))
        return cls(pairs, np.ascontiguousarray(margin.encode(np.where(seen, ties, 0))), seen)


class _ByOffset:
    """The stored cells of a matrix, in the order of the diagonals |i - j| on which they lie."""

    def __init__(self, matrix: Sparse) -> None:
        rows, columns, values = entries(matrix)
        order = np.argsort(abs(rows - columns), kind="stable")
        self._offsets, self._values = abs(rows - columns)[order], values[order]
        self._sides, self._lower = (rows > columns)[order] * 1, np.minimum(rows, columns)[order]

    def add_to(self, cells: Array, offsets: Array, starts: Array) -> None:
        """Add to [side, dyad] of consecutive diagonals, which begin at the dyads ``starts``."""
        at = slice(*np.searchsorted(self._offsets, [offsets[0], offsets[-1] + 1]))
        dyads = starts[self._offsets[at] - offsets[0]] + self._lower[at]
        cells[self._sides[at], dyads] += self._values[at]


class Circle(NamedTuple):
    """Pairs in long runs: at step s, the t-th first end meets the (t + s)-th second, cyclically.

    In ``order`` the first ends come first and the second last. One mode's nodes are both; of two,
    the larger mode's are the first ends.
    """

    order: Array
    n_firsts: int
    n_seconds: int

    @classmethod
    def of(cls, network: Network, order: Array) -> Circle:
        sizes = network.mode_sizes
        if sizes is None:
            return cls(order, len(order), len(order))
        is_second = network.modes[order] == (1 if sizes[0] < sizes[1] else 2)
        return cls(order[np.argsort(is_second, kind="stable")], max(sizes), min(sizes))

    def chunks(self, n_steps: int, least_size: int) -> Iterator[Array]:
        """Yield the steps from 1, some at a time."""
        per_chunk = max(4, least_size // self.n_firsts)
        for first in range(0, n_steps, per_chunk):
            yield np.arange(first, min(first + per_chunk, n_steps)) + 1

    def runs(self, steps: Array) -> Array:
        """Return the runs of some steps, by places in ``order``; the circle's end breaks them."""
        closings = np.arange(0, self.n_firsts + 2 * self.n_seconds, self.n_seconds)
        edges = np.clip(closings - steps[:, None], 0, self.n_firsts)
        which, turn = np.nonzero(np.diff(edges))
        firsts, lengths = edges[which, turn], np.diff(edges)[which, turn]
        seconds = len(self.order) - self.n_seconds + (firsts + steps[which]) % self.n_seconds
        runs = np.column_stack([which * self.n_firsts + firsts, firsts, seconds, lengths])
        return runs.astype(np.uint64)

    def ends(self, steps: Array, of_nodes: Array | None = None) -> tuple[Array, Array]:
        """Return the two ends of each pair of some steps, or else their values ``of_nodes``."""
        values, size = self.order if of_nodes is None else of_nodes[self.order], self.n_firsts
        seconds = np.resize(values[-self.n_seconds :], size + steps.max())
        return np.tile(values[:size], len(steps)), np.concatenate(
            [seconds[s:][:size] for s in steps]
        )


class Data(ABC):
    """Chunks of `Observed`, whose log probabilities sum to the log-likelihood or estimate it."""

    is_sampled = False

    def __init__(self, network: Network, covariates: Covariates, margin: Margin) -> None:
        self._network, self._covariates, self._margin = network, covariates, margin
        self._mask, self._n_sides = network._mask, 1 + network.directed
        self.n_dyads, self.n_ties = self._mask.either_arc().count() // 2, network.n_ties
        self.largest_code = margin.encode(np.append(network.adjacency.data, 0)).max()

    @abstractmethod
    def __iter__(self) -> Iterator[Observed]: ...

    def _around(self, circle: Circle, steps: Array) -> Pairs:
        pairs = self._covariates.pairs(*circle.ends(steps), self._n_sides, circle.runs(steps))
        return pairs._replace(order=circle.order)

    def _listed(self, cells: Sparse) -> list[Observed]:
        """Return the dyads that have one of some cells."""
        ends = np.array(entries(sparse.triu(abs(cells) + abs(cells.T), 1, format="csr"))[:2])
        step, chunks = max(CHUNK, 2 * cells.shape[0]), []
        for start in range(0, ends.shape[1], step):
            rows, columns = ends[:, start : start + step]
            ties = self._network._arcs(rows, columns), self._network._arcs(columns, rows)
            pairs = self._covariates.pairs(rows, columns, self._n_sides)
            chunks.append(Observed.of(pairs, np.array(ties[: self._n_sides]), self._margin))
        return chunks


class AllDyads(Data):
    """Those of a large network are built anew at each visit."""

    def __init__(self, network: Network, covariates: Covariates, margin: Margin) -> None:
        super().__init__(network, covariates, margin)
        if not self._mask.table.any():
            self._kept: list[Observed] | None = self._listed(self._mask.exceptions)
            return
        self._ties, self._exceptions = map(_ByOffset, (network.adjacency, self._mask.exceptions))
        example = covariates.pairs(np.array([0]), np.array([1]), self._n_sides)
        size = self.n_dyads * (2 + sum(part.size for part in example[:4]))
        self._kept = list(self._build()) if size <= _KEPT_NUMBERS else None

    def __iter__(self) -> Iterator[Observed]:
        return iter(self._kept) if self._kept else self._build()

    def _build(self) -> Iterator[Observed]:
        return self._across_modes() if self._network.mode_sizes else self._by_diagonal()

    def _across_modes(self) -> Iterator[Observed]:
        circle = Circle.of(self._network, np.arange(self._mask.shape[0]))
        for steps in circle.chunks(circle.n_seconds, CHUNK):
            pairs = self._around(circle, steps)
            ties = self._network._arcs(*pairs.ends)[None]
            if (kept := ~np.isnan(ties[0])).mean() < _LEAST_SEEN:
                rows, columns = pairs.ends[:, kept]
                pairs, ties = self._covariates.pairs(rows, columns, 1), ties[:, kept]
            if kept.any():
                yield Observed.of(pairs, ties, self._margin)

    def _by_diagonal(self) -> Iterator[Observed]:
        n_nodes, groups = self._mask.shape[0], self._mask.row_groups
        offsets = np.arange(1, n_nodes)
        chunk_numbers = (np.cumsum(n_nodes - offsets) - 1) // max(CHUNK, 8 * n_nodes)
        for some in np.split(offsets, 1 + np.flatnonzero(np.diff(chunk_numbers))):
            lengths = n_nodes - some
            starts = np.cumsum(lengths) - lengths
            rows = np.arange(lengths.sum()) - np.repeat(starts, lengths)
            columns = rows + np.repeat(some, lengths)
            ties, seen = np.zeros((2, 2, len(rows)))
            seen += self._mask.table[groups[rows], groups[columns]]
            self._ties.add_to(ties, some, starts)
            self._exceptions.add_to(seen, some, starts)
            ties, kept = np.where(seen > 0, ties, np.nan)[: self._n_sides], seen.any(axis=0)
            if kept.mean() < _LEAST_SEEN:
                rows, columns, ties = rows[kept], columns[kept], ties[:, kept]
            if len(rows):
                pairs = self._covariates.pairs(rows, columns, self._n_sides)
                yield Observed.of(pairs, ties, self._margin)
