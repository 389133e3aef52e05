"""All the dyads that have a tie, and a weighted sample of the empty ones.

This is the case-control likelihood of Raftery, Niu, Hoff and Yeung (2012), but each visit draws new
controls, so that a fit cannot adapt to them. The nodes are shuffled into a circle, and each is
paired with the next m. Every dyad is then drawn with chance 2m / (n - 1), and they come in runs.
Of two modes, each node of the larger is paired with the next m of the smaller.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

import numpy as np

from .._utils import Array, entries
from ..families import Margin
from ..network import Network
from ._data import AllDyads, Circle, Data, Observed
from ._model import Model
from ._pairs import CHUNK, Covariates

# All dyads are visited up to so many, with latent terms and without; or if a sample would hold
# over this share of them.
MOST_EXACT, _LARGEST_SHARE = {True: 500_000, False: 50_000_000}, 0.1
_FEWEST_STEPS, _STEPS_PER_TIE = 30, 1.5  # m, and m over the ties of a node
_FIXED_DYADS = 5_000_000


def choose_data(network: Network, model: Model, rng: np.random.Generator | None) -> Data:
    """Return a sample if the network is large and sparse, unless there is no ``rng``."""
    n_dyads, n_firsts = network._mask.count() / 2, max(network.mode_sizes or network.shape)
    is_large = n_dyads > MOST_EXACT[bool(model.distance or model.factors)]
    if rng is None or not is_large or n_firsts * _n_steps(network) > _LARGEST_SHARE * n_dyads:
        return AllDyads(network, model.covariates, model.margin)
    return SampledDyads(network, model.covariates, model.margin, rng)


def _n_steps(network: Network, fewest: int = 0) -> int:
    sizes = network.mode_sizes
    wanted = round(_STEPS_PER_TIE * network.n_ties / max(sizes or network.shape))
    return min(
        max(fewest, _FEWEST_STEPS, wanted), min(sizes) if sizes else (network.shape[0] - 1) // 2
    )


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
        twin._n_steps = _n_steps(self._network, _FIXED_DYADS // self._n_nodes)
        twin._fixed = list(twin._controls())  # type: ignore[assignment]
        return twin

    def _controls(self) -> Iterator[Observed]:
        circle = Circle.of(self._network, self._rng.permutation(self._n_nodes))
        n_partners = circle.n_seconds if self._network.mode_sizes else (self._n_nodes - 1) / 2
        seen = self._seen(circle)
        for steps in circle.chunks(self._n_steps, 2 * CHUNK):
            counted = seen[: self._n_sides, steps[0] - 1 : steps[-1]].reshape(self._n_sides, -1)
            codes, weight = np.full(counted.shape, self._zero[0]), n_partners / self._n_steps
            yield Observed(
                self._around(circle, steps), codes, np.ascontiguousarray(counted), weight
            )

    def _seen(self, circle: Circle) -> Array:
        """Return [side, step - 1, first end]: whether an arc is a control."""
        (order, n_firsts, n_seconds), table = circle, self._mask.table
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        seen = np.full((2, self._n_steps, n_firsts), table[0, 0])
        if len(table) > 1:
            groups = self._mask.row_groups.astype(np.int32)
            own, other = circle.ends(np.arange(self._n_steps) + 1, groups)
            seen[:] = table.take(own * len(table) + other).reshape(seen.shape[1:])

        def drawn(firsts: Array, seconds: Array) -> tuple[Array, Array, Array]:
            gaps = (seconds - (len(order) - n_seconds) - firsts - 1) % n_seconds
            found = np.flatnonzero((gaps < self._n_steps) & (firsts < n_firsts))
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
