"""From a search or from chains of hierarchies to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..._inference import best_of_restarts
from ..._utils import Array, spawn_seeds
from .._partition import Fit, Settings, Solver
from .._sampled import Consensus, Posterior, named_first, sample_partitions
from ._chain import HierarchicalRates, NestedChain
from ._description import Description
from ._search import Hierarchy, NestedSearch

_N_DRAWS_OF_RATES, _MOST_DRAWN = 400, 5_000_000


class NestedSolver(Solver):
    """``corrections`` are those of which the shortest description is to be chosen."""

    def __init__(self, settings: Settings, corrections: Sequence[bool], is_binary: bool) -> None:
        super().__init__(settings)
        network, free = settings.network, settings.known.free
        self._choices = [Description.of(network, free, choice) for choice in corrections]
        self.description, self._is_binary = self._choices[0], is_binary
        # Pooled propensities cost a prediction nothing, even where they lengthen a description.
        self._has_propensities = any(corrections)

    def shortest(
        self, n_init: int, rng: np.random.Generator, n_jobs: int | None, verbose: Any
    ) -> Hierarchy:
        """Search under each description, and keep the one that wins."""
        searches = (partial(self._search_under, description) for description in self._choices)
        found = [
            best_of_restarts(x, lambda own: -own.length, n_init, rng, n_jobs, verbose)
            for x in searches
        ]
        best = int(np.argmin([hierarchy.length for hierarchy in found]))
        self.description = self._choices[best]
        return found[best]

    def _search_under(self, description: Description, rng: np.random.Generator) -> Hierarchy:
        return NestedSearch(description, self.settings.known, rng).run()

    def search(self, counts: Array | None, rng: np.random.Generator) -> Fit:
        return self.at_hierarchy(self._search_under(self.description, rng), rng)

    def fit(self, labels: Array, n_blocks: int) -> Fit:
        rng = np.random.default_rng(0)
        return self.at_hierarchy(
            NestedSearch(self.description, self.settings.known, rng).upon(labels), rng
        )

    def at_hierarchy(self, hierarchy: Hierarchy, rng: np.random.Generator) -> Fit:
        """Return the fit that takes a hierarchy as known, with draws of its rates."""
        known, labels = self.settings.known, hierarchy.levels[0]
        n_draws = int(
            np.clip(_MOST_DRAWN // (len(labels) + (labels.max() + 1) ** 2), 20, _N_DRAWS_OF_RATES)
        )
        draws = np.array([self._rates().draws(hierarchy.levels, n_draws, rng)])
        one = Consensus.of([labels], named_first(labels, known), known, keeps_count=True)
        consensus = Consensus(*one[:2], *(maps * n_draws for maps in one[2:]))
        hierarchy = hierarchy.reordered(consensus.from_consensus[0])
        return self._as_fit(Posterior(draws, {}, consensus, ""), hierarchy, 1, rng)

    def sampled(
        self,
        best: Hierarchy,
        n_chains: int,
        lengths: Sequence[int],
        rng: np.random.Generator,
        n_jobs: int | None,
        verbose: Any,
    ) -> Fit:
        description, known = self.description, self.settings.known
        chains: list[NestedChain] = []
        for own in map(np.random.default_rng, spawn_seeds(rng, n_chains)):
            # Later chains start from their own searches, so that they can show other modes.
            start = self._search_under(description, own) if chains else best
            chains.append(NestedChain(description, start.levels, self._rates(), own))
        posterior = sample_partitions(chains, lengths, known, False, n_jobs, verbose)
        labels = posterior.consensus.memberships.argmax(axis=1)
        hierarchy = NestedSearch(description, known, rng).upon(labels)
        return self._as_fit(posterior, hierarchy, posterior.draws.shape[1], rng)

    def _as_fit(
        self, posterior: Posterior, hierarchy: Hierarchy, n_iter: int, rng: np.random.Generator
    ) -> Fit:
        (network, known, *_), levels, rates = self.settings, hierarchy.levels, self._rates()
        (memberships, modes), means = posterior.consensus[:2], rates.draws(levels, 1, rng)[0].means
        weights = self.settings.weights(memberships, modes)
        bound = rates.given_blocks.log_likelihood(network.adjacency.data, levels[0], means)
        bound += special.xlogy(known.free, weights[levels[0]]).sum()
        parameters = posterior._replace(point=Hierarchy(levels, self.description.length(levels)))
        return Fit(memberships, weights, parameters, bound, n_iter, not posterior.worst, modes)

    def _rates(self) -> HierarchicalRates:
        return HierarchicalRates(self.description.target, self._is_binary, self._has_propensities)

    def n_parameters(self, n_blocks: int) -> int:
        network = self.settings.network
        n_cells = n_blocks**2 if network.directed else n_blocks * (n_blocks + 1) // 2
        n_propensities = (1 + network.directed) * (network.shape[0] - n_blocks)
        return n_cells + self._has_propensities * n_propensities
