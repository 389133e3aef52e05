"""All the dyads that have a tie, and a weighted sample of the empty ones.

This is the case-control likelihood of Raftery, Niu, Hoff and Yeung (2012), but each visit draws new
controls, so that a fit cannot adapt to them. The nodes are shuffled into a circle, and each is
paired with the next m. Every dyad is then drawn with chance 2m / (n - 1), and they come in runs.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from .._utils import Array, entries
from ..families import Margin
from ..network import Network
from ._data import AllDyads, Data, Observed
from ._model import Model
from ._pairs import CHUNK, Covariates

# All dyads are visited up to so many, with latent terms and without; or if a sample would hold
# over this share of them.
MOST_EXACT, _LARGEST_SHARE = {True: 500_000, False: 50_000_000}, 0.1
_FEWEST_STEPS, _STEPS_PER_TIE = 30, 1.5  # m, and m over the ties of a node
_FIXED_DYADS = 5_000_000


def choose_data(network: Network, model: Model, rng: np.random.Generator | None) -> Data:
    """Return a sample if the network is large and sparse, unless there is no ``rng``."""
    n_dyads, n_nodes = network._mask.count() / 2, network.shape[0]
    is_large = n_dyads > MOST_EXACT[bool(model.distance or model.factors)]
    if rng is None or not is_large or n_nodes * _n_steps(network) > _LARGEST_SHARE * n_dyads:
        return AllDyads(network, model.covariates, model.margin)
    return SampledDyads(network, model.covariates, model.margin, rng)


def _n_steps(network: Network) -> int:
    wanted = max(_FEWEST_STEPS, round(_STEPS_PER_TIE * network.n_ties / network.shape[0]))
    return min(wanted, (network.shape[0] - 1) // 2)


class SampledDyads(Data):
    is_sampled = True

    def __init__(
        self, network: Network, covariates: Covariates, margin: Margin, rng: np.random.Generator
    ) -> None:
        super().__init__(network, covariates, margin)
        self._rng, self._n_steps, self._n_nodes = rng, _n_steps(network), network.shape[0]
        self.with_ties = self._listed(network.adjacency)
        self.tied = np.hstack([np.zeros((2, 0), int), *(x.pairs.ends for x in self.with_ties)])
        self._exceptions = entries(self._mask.exceptions)
        self._zero, self._fixed = margin.encode(np.zeros(1)), None

    def __iter__(self) -> Iterator[Observed]:
        yield from self.with_ties
        yield from self._fixed or self._controls()

    def fixed(self) -> SampledDyads:
        """Return one larger sample, the same at every visit, for differences of the gradient."""
        twin = copy(self)
        twin._n_steps = max(self._n_steps, _FIXED_DYADS // self._n_nodes)
        twin._n_steps = min(twin._n_steps, (self._n_nodes - 1) // 2)
        twin._fixed = list(twin._controls())  # type: ignore[assignment]
        return twin

    def _controls(self) -> Iterator[Observed]:
        size, order = self._n_nodes, self._rng.permutation(self._n_nodes)
        seen, twice = self._seen(order), np.tile(order, 2)
        per_chunk, weight = max(4, 2 * CHUNK // size), (size - 1) / (2 * self._n_steps)
        for first in range(0, self._n_steps, per_chunk):
            steps = np.arange(first, min(first + per_chunk, self._n_steps)) + 1
            starts, zeros = size * np.arange(len(steps)), 0 * steps
            # Each step gives two runs: before the circle closes, and after.
            before = starts, zeros, steps, size - steps
            after = starts + size - steps, size - steps, zeros, steps
            runs = np.ascontiguousarray(np.hstack([before, after]).T, dtype=np.uint64)
            columns = np.concatenate([twice[step : step + size] for step in steps])
            pairs = self._covariates.pairs(np.tile(order, len(steps)), columns, self._n_sides, runs)
            counted = np.ascontiguousarray(seen[: self._n_sides, first : first + len(steps)])
            counted = counted.reshape(self._n_sides, -1)
            codes = np.full(counted.shape, self._zero[0])
            yield Observed(pairs._replace(order=order), codes, counted, weight)

    def _seen(self, order: Array) -> Array:
        """Return [side, step - 1, place in the circle]: whether an arc is a control."""
        size, table, places = self._n_nodes, self._mask.table, np.empty_like(order)
        places[order] = np.arange(size)
        seen = np.full((2, self._n_steps, size), table[0, 0])
        if len(table) > 1:
            groups = np.tile(self._mask.row_groups[order].astype(np.int32), 2)
            for step in range(self._n_steps):
                seen[:, step] = table.take(groups[:size] * len(table) + groups[step + 1 :][:size])

        def drawn(firsts: Array, seconds: Array) -> tuple[Array, Array, Array]:
            gaps = seconds - firsts - 1
            gaps += size * (gaps < 0)
            found = np.flatnonzero(gaps < self._n_steps)
            return found, gaps[found], firsts[found]

        *cells, signs = self._exceptions
        exceptional, tied = [places[end] for end in cells], places[self.tied]
        for side, direction in enumerate((1, -1)):
            found, steps, firsts = drawn(*exceptional[::direction])
            seen[side, steps, firsts] = signs[found] > 0
        for direction in (1, -1):
            _, steps, firsts = drawn(*tied[::direction])
            seen[:, steps, firsts] = False
        return seen
