"""How a blockmodel is fitted: the interface that restarts and selection work through."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array
from ...network import KnownBlocks, Network
from ._starts import Starts

_MOST_ROUNDS = 5  # times the patience


class Fit(NamedTuple):
    memberships: Array
    weights: Array
    parameters: Any  # which can be `reordered`
    bound: float  # on the log-likelihood; of the ties and the blocks, if these are certain
    n_iter: int
    converged: bool

    @property
    def labels(self) -> Array:
        return self.memberships.argmax(axis=1)


class Settings(NamedTuple):
    network: Network
    known: KnownBlocks
    prior_strength: float
    max_iter: int
    tol: float

    def weights(self, memberships: Array) -> Array:
        n_nodes, n_blocks = memberships.shape
        sizes = np.einsum("ik->k", memberships) + self.prior_strength / n_blocks
        return sizes / (n_nodes + self.prior_strength)

    def n_weights(self, n_blocks: int) -> int:
        return n_blocks - 1 if self.known.free.any() else 0

    def icl(self, log_likelihood: float, n_parameters: int, n_blocks: int) -> float:
        """Penalise the log-likelihood of ties and labels, and return it as a deviance."""
        penalty = n_parameters * np.log(self.network.n_observed)
        penalty += self.n_weights(n_blocks) * np.log(self.network.shape[0])
        return float(-2 * log_likelihood + penalty)

    def softened(self, labels: Array, n_blocks: int, share: float) -> Array:
        """Return memberships in which unknown nodes spread a ``share`` over all blocks."""
        shares = share * self.known.free[:, None]
        return (1 - shares) * np.eye(n_blocks)[labels] + shares / n_blocks


class Solver(ABC):
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def fit(self, labels: Array, n_blocks: int) -> Fit:
        """Converge from a partition."""

    @abstractmethod
    def search(self, n_blocks: int | None, rng: np.random.Generator) -> Fit:
        """Make one seeded attempt; without ``n_blocks``, at the least `icl`."""

    def for_search(self) -> Solver:
        """Return the solver that makes the attempts: this one, or a quicker likeness of it."""
        return self

    def adopt(self, fit: Fit) -> Fit:
        """Converge from the best attempt of `for_search`."""
        return fit

    @abstractmethod
    def icl(self, fit: Fit) -> float: ...

    @abstractmethod
    def n_parameters(self, n_blocks: int) -> int:
        """Count the free parameters, the weights of the blocks aside."""


class LocalSearch(Solver):
    """Disturb the best partition so far and refine it, until that has failed often enough.

    It needs only whole fits. `PartitionSearch` does better where a merge can be scored at once.
    """

    by_direction = False  # whether a node's degree says nothing of its block

    def search(self, n_blocks: int | None, rng: np.random.Generator) -> Fit:
        known = self.settings.known
        starts = Starts(lambda size: self.embed(size, rng), self.by_direction, known, rng)
        if n_blocks is not None:
            return self.finish(self._with_count(n_blocks, starts, rng))
        best = last = self._with_count(max(len(known.names), 1), starts, rng)
        least = self.icl(best)
        while (count := len(last.weights) + 1) <= min(known.most_blocks, len(best.weights) + 2):
            last = self._with_count(count, starts, rng, coarser=last.labels)
            if (icl := self.icl(last)) < least:
                best, least = last, icl
        return self.finish(best)

    def _with_count(
        self, n_blocks: int, starts: Starts, rng: np.random.Generator, coarser: Array | None = None
    ) -> Fit:
        best = self.refine(starts.spectral(n_blocks), n_blocks, rng)
        patience, n_failures = self.patience(n_blocks) * (n_blocks > 1), 0
        for turn in range(_MOST_ROUNDS * patience):
            if coarser is not None and turn % 3 == 0:
                labels = starts.moved(coarser, n_blocks, vacated=n_blocks - 1)
            elif turn % 2 == 0:
                labels = starts.moved(best.labels, n_blocks, int(rng.integers(n_blocks)))
            else:
                labels = starts.shuffled(best.labels, n_blocks, 1.0 if turn % 4 == 1 else 0.3)
            found = self.refine(labels, n_blocks, rng)
            n_failures = 0 if found.bound > best.bound + 1e-3 * len(labels) else n_failures + 1
            best = found if found.bound > best.bound else best
            if n_failures == patience:
                break
        return best

    @abstractmethod
    def embed(self, n_dimensions: int, rng: np.random.Generator) -> Array:
        """Return coordinates in which blocks lie apart."""

    @abstractmethod
    def refine(self, labels: Array, n_blocks: int, rng: np.random.Generator) -> Fit:
        """Improve a partition, far enough to compare it with others."""

    @abstractmethod
    def finish(self, fit: Fit) -> Fit:
        """Converge from the result of `refine`."""

    @abstractmethod
    def patience(self, n_blocks: int) -> int:
        """Return how many disturbances may fail in a row: more where they are cheap."""
