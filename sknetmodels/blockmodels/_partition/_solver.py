"""How a blockmodel is fitted: the interface that restarts and selection work through."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..._utils import Array
from ...network import KnownBlocks, Network
from ._starts import Starts

_MOST_ROUNDS = 5  # times the patience


def count_cells(cells: Array, directed: bool) -> int:
    """Count the distinct cells that are marked in a square matrix of blocks."""
    return int(np.count_nonzero(cells if directed else np.triu(cells)))


def barred_cells(network: Network, known: KnownBlocks) -> Array:
    """Mark the cells between named blocks whose every pair is a structural zero."""
    if not (known.names and len(network._structural_zeros()[0])):
        return np.zeros((len(known.names),) * 2, dtype=bool)
    may_join = known.free[:, None] & (known.node_modes[:, None] == known.named_modes)
    members = 1.0 * (may_join | (known.labels[:, None] == np.arange(len(known.names))))
    n_possible, n_pairs = (
        members.T @ (mask @ members)
        for mask in (network._possible, network._possible.without_exceptions())
    )
    return (n_possible == 0) & (n_pairs > 0)


def count_ends(network: Network) -> int:
    """Count the nodes that can send a tie, and if it is directed those that can receive one."""
    possible, ones = network._possible, np.ones(network.shape[0])
    sides = [possible, possible.transpose()][: 1 + network.directed]
    return int(np.count_nonzero([side @ ones for side in sides]))


class Fit(NamedTuple):
    memberships: Array
    weights: Array
    parameters: Any  # which can be `reordered`
    bound: float  # on the log-likelihood; of the ties and the blocks, if these are certain
    n_iter: int
    converged: bool
    modes: Array  # of the blocks, from 0

    @property
    def labels(self) -> Array:
        return self.memberships.argmax(axis=1)


class Settings(NamedTuple):
    network: Network
    known: KnownBlocks
    prior_strength: float  # if it was learnt, that of the cells
    max_iter: int
    tol: float
    node_strength: float | None = None  # of the prior on the nodes' own parameters, if learnt

    def weights(self, memberships: Array, modes: Array) -> Array:
        """Return each block's share of the nodes of its mode."""
        n_nodes, n_blocks = (self.known.per_mode(x)[modes] for x in (self.known.node_modes, modes))
        strength = self.prior_strength if self.node_strength is None else 1.0
        return (np.einsum("ik->k", memberships) + strength / n_blocks) / (n_nodes + strength)

    def n_weights(self, modes: Array) -> Array:
        """Count the free weights in each mode."""
        known = self.known
        return (known.per_mode(modes) - 1) * (known.per_mode(known.node_modes[known.free]) > 0)

    def modes_of(self, memberships: Array) -> Array:
        """Return the modes of the blocks of a start, in which none is empty."""
        return (self.known.node_modes @ memberships > 0).astype(np.int64)

    def softened(self, labels: Array, n_blocks: int, share: float) -> Array:
        """Return memberships in which unknown nodes spread a ``share`` over their mode's blocks."""
        known, shares = self.known, share * self.known.free[:, None]
        allowed = known.node_modes[:, None] == known.modes_of(labels, n_blocks)
        spread = shares * allowed / allowed.sum(axis=1, keepdims=True)
        return (1 - shares) * np.eye(n_blocks)[labels] + spread


class Solver(ABC):
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @abstractmethod
    def fit(self, labels: Array, n_blocks: int) -> Fit:
        """Converge from a partition."""

    @abstractmethod
    def search(self, counts: Array | None, rng: np.random.Generator) -> Fit:
        """Make one seeded attempt at so many blocks in each mode, or else at the least `icl`."""

    def learnt_settings(self, memberships: Array) -> Settings:
        """Return the settings with the priors that suit the ties, given the memberships."""
        return self.settings

    def refit(self, fit: Fit) -> Fit:
        """Converge from another solver's fit."""
        starts = Starts(np.zeros, False, self.settings.known, np.random.default_rng(0))
        return self.fit(starts.completed(fit.labels, fit.modes), len(fit.modes))

    def for_search(self) -> Solver:
        """Return the solver that makes the attempts: this one, or a quicker likeness of it."""
        return self

    def adopt(self, fit: Fit) -> Fit:
        """Converge from the best attempt of `for_search`."""
        return fit

    def icl(self, fit: Fit) -> float:
        """Penalise the log-likelihood of ties and labels, and return it as a deviance."""
        settings, known = self.settings, self.settings.known
        penalty = self.count_parameters(fit.modes) * np.log(settings.network.n_observed)
        penalty += settings.n_weights(fit.modes) @ np.log(known.per_mode(known.node_modes))
        return float(-2 * fit.bound + penalty)

    def count_parameters(self, modes: Array) -> int:
        """Return `n_parameters`, less those of the cells in which no tie can exist."""
        counts = self.settings.known.per_mode(modes)
        n_impossible = (counts * (counts + 1) // 2).sum() if len(counts) > 1 else 0
        return self.n_parameters(len(modes)) - int(n_impossible) - self._n_barred

    @cached_property
    def _n_barred(self) -> int:
        return self.n_parameters_in(barred_cells(self.settings.network, self.settings.known))

    def n_parameters_in(self, cells: Array) -> int:
        """Count the parameters that only the ties of some cells could determine."""
        return count_cells(cells, self.settings.network.directed)

    @abstractmethod
    def n_parameters(self, n_blocks: int) -> int:
        """Count the free parameters, the weights of the blocks aside."""


class LocalSearch(Solver):
    """Disturb the best partition so far and refine it, until that has failed often enough.

    It needs only whole fits. `PartitionSearch` does better where a merge can be scored at once.
    """

    by_direction = False  # whether a node's degree says nothing of its block

    def search(self, counts: Array | None, rng: np.random.Generator) -> Fit:
        known = self.settings.known
        starts = Starts(lambda size: self.embed(size, rng), self.by_direction, known, rng)
        if counts is not None:
            return self.finish(self._with_modes(known.block_modes(counts), starts, rng))
        best = last = self._with_modes(known.block_modes(known.fewest_blocks), starts, rng)
        least = self.icl(best)
        for _ in range(known.most_blocks.sum()):
            finer = [self._with_modes(x, starts, rng, last.labels) for x in self._grown(last, best)]
            if not finer:
                break
            icl, last = min(((self.icl(fit), fit) for fit in finer), key=itemgetter(0))
            if icl < least:
                best, least = last, icl
        return self.finish(best)

    def _grown(self, last: Fit, best: Fit) -> list[Array]:
        """Return the modes of ``last`` with a block more, in either mode or both, near the best."""
        known = self.settings.known
        steps = [[0], [1], [0, 1]] if known.n_modes > 1 else [[0]]
        most = np.minimum(known.most_blocks, known.per_mode(best.modes) + 2)
        grown = (np.append(last.modes, step) for step in steps)
        return [modes for modes in grown if (known.per_mode(modes) <= most).all()]

    def _with_modes(
        self, modes: Array, starts: Starts, rng: np.random.Generator, coarser: Array | None = None
    ) -> Fit:
        n_blocks, counts = len(modes), self.settings.known.per_mode(modes)
        best = self.refine(starts.spectral(modes), n_blocks, rng)
        patience, n_failures = self.patience(n_blocks) * (counts.max() > 1), 0
        for turn in range(_MOST_ROUNDS * patience):
            if coarser is not None and turn % 3 == 0:
                labels = starts.moved(coarser, modes, vacated=n_blocks - 1)
            elif turn % 2 == 0:
                vacated = int(rng.choice(np.flatnonzero(counts[modes] > 1)))
                labels = starts.moved(best.labels, modes, vacated)
            else:
                labels = starts.shuffled(best.labels, modes, 1.0 if turn % 4 == 1 else 0.3)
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
