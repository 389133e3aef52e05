"""The sender-specific blockmodel's fit: a mixture of rows, with P(y_uv = 1) = θ[z_u, v]."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._utils import Array, Sparse, check_dense_size, compiled, entries
from ...families import Bernoulli, best_shape
from ...network import Mask
from .._partition import (
    BlockLikelihood,
    EMSearch,
    Fit,
    Objective,
    Settings,
    Starts,
    SufficientStatistics,
    cooling,
    draw_block,
    embed,
    set_softmax,
)

_SENT, _RECEIVED, _MIGHT_SEND, _MIGHT_RECEIVE = range(4)  # statistics
_MOST_ANNEALED = 1000  # nodes, since the profile likelihood visits every pair


class Profiles(NamedTuple):
    probabilities: Array  # θ, [node, block]
    totals: Array
    exposures: Array
    log_likelihood: float

    def reordered(self, order: Array) -> Profiles:
        theta, totals, exposures = (part[:, order] for part in self[:3])
        return Profiles(theta, totals, exposures, self.log_likelihood)


class OutNets(BlockLikelihood):
    """Rows are independent, so the E step and the bound are exact."""

    def __init__(
        self, ties: Sparse, mask: Mask, prior_strength: float, node_strength: float = 1.0
    ) -> None:
        self.statistics = SufficientStatistics.of_arcs(ties, mask, directed=True)
        totals, exposures = self._sums(np.ones((ties.shape[0], 1)))
        size = exposures.sum()
        density = np.clip(totals.sum(), 0.5, size - 0.5) / size
        # A node's own density is shrunk to the network's, and each block's to the node's own.
        self._density, extra = density, node_strength * 0.5 / min(density, 1 - density)
        self._centres = (totals + extra * density) / (exposures + extra)
        self._sizes = prior_strength * 0.5 / np.minimum(self._centres, 1 - self._centres)

    def maximize(self, memberships: Array, previous: Profiles | None) -> Profiles:
        totals, exposures = self._sums(memberships)
        seen, sizes = exposures > 1e-9, exposures + self._sizes
        theta = (totals + self._sizes * self._centres) / np.where(seen, sizes, 1)
        theta = np.where(seen, np.minimum(theta, 1), self._centres)
        theta[theta > 1 - 1e-12] = 1  # the exposures are differences, and carry rounding
        natural, log_zero = Bernoulli().linear_form(theta)
        value = float(np.vdot(totals, natural) + np.vdot(exposures, log_zero))
        return Profiles(theta, totals, exposures, value)

    def sweep(
        self,
        memberships: Array,
        parameters: Profiles,
        log_weights: Array,
        free: Array,
        thorough: bool,
    ) -> None:
        natural, log_zero = Bernoulli().linear_form(parameters.probabilities)
        rows = self.statistics.multiply(_SENT, natural) + self.statistics.multiply(
            _MIGHT_SEND, log_zero
        )
        _set_rows(rows + log_weights, np.flatnonzero(free), memberships)

    def n_parameters(self, n_blocks: int) -> int:
        return n_blocks * self.statistics.n_nodes

    def node_strength(self) -> float:
        return 2 * best_shape(
            *self._sums(np.ones((self.statistics.n_nodes, 1))), self._density, True
        )

    def cell_strength(self, memberships: Array) -> float:
        return 2 * best_shape(*self._sums(memberships), self._centres, True)

    def _sums(self, memberships: Array) -> tuple[Array, Array]:
        totals = self.statistics.multiply(_RECEIVED, memberships)
        return totals, np.maximum(self.statistics.multiply(_MIGHT_RECEIVE, memberships), totals)


class OutNetSolver(EMSearch):
    """``start`` is "search", "profile" or "random"."""

    likelihood: OutNets

    def __init__(self, settings: Settings, transposed: bool, start: str) -> None:
        ties, mask = settings.network.adjacency, settings.network._mask
        self._ties, self._mask = (ties.T.tocsr(), mask.transpose()) if transposed else (ties, mask)
        super().__init__(
            settings,
            OutNets(self._ties, self._mask, settings.prior_strength, settings.node_strength or 1.0),
        )
        self._start, self._dense = start, None
        if start == "profile" or (start == "search" and ties.shape[0] <= _MOST_ANNEALED):
            check_dense_size(ties.shape[0] ** 2, "init='profile'", "Use init='search'.")
            self._dense = np.full(ties.shape, -1, dtype=np.int8)
            for cells in self._mask.cells():
                self._dense[cells] = 0
            self._dense[entries(self._ties)[:2]] = 1

    def search(self, counts: Array | None, rng: np.random.Generator) -> Fit:
        if counts is None or self._start == "search":
            return super().search(counts, rng)
        known, n_blocks = self.settings.known, int(counts[0])
        starts = Starts(np.zeros, False, known, rng)
        labels = starts.shuffled(known.labels, known.block_modes(counts), 1.0)
        if self._start == "profile":
            return self.fit(self._annealed(labels, n_blocks, np.zeros(100), rng), n_blocks)
        return self.finish(self.maximize(self.settings.softened(labels, n_blocks, 0.5), None))

    def learnt_settings(self, memberships: Array) -> Settings:
        of_nodes = self.likelihood.node_strength()
        of_cells = OutNets(self._ties, self._mask, 1.0, of_nodes).cell_strength(memberships)
        return self.settings._replace(prior_strength=of_cells, node_strength=of_nodes)

    def refit(self, fit: Fit) -> Fit:
        return self.finish(self.maximize(fit.memberships, None, fit.modes))

    def embed(self, n_dimensions: int, rng: np.random.Generator) -> Array:
        return embed(Objective.of(self.likelihood.statistics, Bernoulli()), n_dimensions, rng)

    def refine(self, labels: Array, n_blocks: int, rng: np.random.Generator) -> Fit:
        temperatures = cooling(rng.uniform(0.3, 2), 0.2, n_warm=10, n_cold=5)
        return super().refine(self._annealed(labels, n_blocks, temperatures, rng), n_blocks, rng)

    def patience(self, n_blocks: int) -> int:
        return int(np.clip(300_000 // (n_blocks * self._ties.shape[0] ** 2), 2, 12))

    def _annealed(
        self, labels: Array, n_blocks: int, temperatures: Array, rng: np.random.Generator
    ) -> Array:
        if self._dense is not None:
            labels, free = labels.copy(), np.flatnonzero(self.settings.known.free)
            raise_profile_likelihood(self._dense, labels, n_blocks, free, temperatures, rng)
        return labels


@compiled
def _set_rows(logits: Array, nodes: Array, memberships: Array) -> None:
    for node in nodes:
        set_softmax(logits[node], memberships[node])


@compiled
def raise_profile_likelihood(
    ties: Array,
    labels: Array,
    n_blocks: int,
    movable: Array,
    temperatures: Array,
    rng: np.random.Generator,
) -> None:
    """Move one node at a time, in place, by the likelihood with θ and the weights profiled out.

    That is Σ_kv [f(ones_kv) + f(zeros_kv) - f(ones_kv + zeros_kv)] + Σ_k f(n_k), for
    f(x) = x log x. In ``ties``, -1 is unobserved. No block is emptied.
    """
    size = len(labels)
    counts = np.arange(size + 2.0)
    f = counts * np.log(np.maximum(counts, 1))
    rise = f[1:] - f[:-1]
    seen, sizes = np.zeros((n_blocks, size, 2), dtype=np.int32), np.bincount(labels, None, n_blocks)
    for node in range(size):
        _count_row(ties[node], seen[labels[node]], 1)
    gains = np.zeros(n_blocks)
    for temperature in temperatures:
        n_moved = 0
        for node in movable:
            own, row = labels[node], ties[node]
            if sizes[own] == 1:
                continue
            _count_row(row, seen[own], -1)
            sizes[own] -= 1
            for k in range(n_blocks):
                gain = rise[sizes[k]]
                for v in range(size):
                    if row[v] >= 0:
                        gain += rise[seen[k, v, row[v]]] - rise[seen[k, v, 0] + seen[k, v, 1]]
                gains[k] = gain
            labels[node] = draw_block(gains, own, temperature, rng)
            _count_row(row, seen[labels[node]], 1)
            sizes[labels[node]] += 1
            n_moved += labels[node] != own
        if temperature == 0 and n_moved == 0:
            return


@compiled
def _count_row(row: Array, seen: Array, sign: int) -> None:
    for v in range(len(row)):
        if row[v] >= 0:
            seen[v, row[v]] += sign
