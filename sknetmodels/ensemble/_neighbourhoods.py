"""The features of a pair that come from the ties around it.

The pair's own ties are left out. Where some are unobserved, a count is divided by the chance of
having seen what it counts: for each tie, the observed share of its end's dyads, or of all dyads.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import product

import numpy as np

from .._utils import Array, Sparse, as_positions, lookup
from ..base import MODE_NAMES
from ..network import Network
from ._paths import (
    BY_DEGREE,
    BY_LOG,
    BY_ROOT,
    PLAIN,
    Steps,
    count_triangles,
    sum_paths,
    sum_walks,
)

OF_TWO_STEPS = {"shared_partners": PLAIN, "adamic_adar": BY_LOG, "resource_allocation": BY_DEGREE}
OF_THREE_STEPS = {
    "three_paths": PLAIN,
    "normalised_three_paths": BY_ROOT,
    "three_step_allocation": BY_DEGREE,
}
_OF_PATHS = (*OF_TWO_STEPS, "jaccard", *OF_THREE_STEPS)
LOCAL = (*_OF_PATHS, "random_walk", "degree", "degree_product", "partner_degree", "clustering")
NEED_ONE_MODE = (*OF_TWO_STEPS, "jaccard", "clustering")

_EITHER, _OUT, _IN = "", ".out", ".in"  # how a step follows a tie
_BACK = {_EITHER: _EITHER, _OUT: _IN, _IN: _OUT}
_LEAST_CHANCE, _CHANCE_PER_NODE = 1e-5, 1e-8  # that a walk follows; so all walks cost the same

Columns = Iterator[tuple[str, Array]]


def observed_shares(network: Network) -> Array:
    """Return [side, node]: the observed share of the ties that each could send, and receive."""
    ones, masks = np.ones(network.shape[0]), (network._mask, network._possible)
    sides = [masks, [mask.transpose() for mask in masks]][: 1 + network.directed]
    return np.array([(seen @ ones) / np.maximum(possible @ ones, 1) for seen, possible in sides])


def relative_rates(network: Network) -> tuple[Array, float]:
    """Return [sent or received, node] of the ties over those expected, each plus 1; the density."""
    ties, mask, ones = network.adjacency != 0, network._mask, np.ones(network.shape[0])
    density = (network.n_ties + 0.5) / (network.n_observed + 1)
    sides = (ties, mask), (ties.T, mask.transpose() if network.directed else mask)
    return np.array([(x @ ones + 1) / (density * (seen @ ones) + 1) for x, seen in sides]), density


def undirected(ties: Sparse, directed: bool) -> Sparse:
    return ties.maximum(ties.T).tocsr() if directed else ties


class Neighbourhoods:
    """If ``is_valued``, a tie counts as its value."""

    def __init__(self, network: Network, is_valued: bool = False) -> None:
        ties, shares = network.adjacency, observed_shares(network)
        ties = ties if is_valued or network.kind == "binary" else network._binarized().adjacency
        self._ties = {_EITHER: undirected(ties, network.directed)}
        self._shares = {_EITHER: shares.mean(axis=0), _OUT: shares[0], _IN: shares[-1]}
        if network.directed:
            self._ties |= {_OUT: ties, _IN: ties.T.tocsr()}
        self._steps = {way: Steps.of(x) for way, x in self._ties.items()}
        self._share = max(network._mask.count(), 1) / max(network._possible.count(), 1)
        self._modes, self._is_valued = network.modes, is_valued
        self._ends = MODE_NAMES if network.mode_sizes else ("sender", "receiver") * network.directed
        degrees = self._steps[_EITHER].totals
        self._partner_degrees = self._ties[_EITHER] @ degrees

    def describe(self, names: Collection[str], rows: Array, columns: Array) -> dict[str, Array]:
        """Return the columns of some features. An undirected pair must come in one fixed order."""
        order = np.argsort(rows, kind="stable")
        i, j = as_positions(rows[order], columns[order])
        is_tied = lookup(self._ties[_EITHER], i, j) != 0
        found = dict(self._of_degrees(i, j))
        if not {*_OF_PATHS, "clustering"}.isdisjoint(names):
            found |= self._of_paths(i, j, is_tied, "clustering" in names and not self._is_valued)
        if "random_walk" in names:
            found |= self._of_walks(i, j, is_tied)
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return {k: x[places] for k, x in found.items() if k.partition(".")[0] in names}

    def _counted(self, way: str, nodes: Array, others: Array) -> Array:
        return np.maximum(
            self._steps[way].totals[nodes] - lookup(self._ties[way], nodes, others), 0
        )

    def _degrees(self, way: str, nodes: Array, others: Array) -> Array:
        """A node of which nothing was observed has its mode's mean."""
        shares, degrees = self._shares[way], self._counted(way, nodes, others)
        if not shares[nodes].all():
            totals, seen = (np.bincount(self._modes, x) for x in (self._steps[way].totals, shares))
            degrees += (shares[nodes] == 0) * _ratio(totals, seen)[self._modes[nodes]]
        return degrees / np.where(shares[nodes] > 0, shares[nodes], 1)

    def _by_end(self, name: str, first: Array, second: Array, way: str = "") -> Columns:
        if not self._ends:
            first, second = np.minimum(first, second), np.maximum(first, second)
        for end, values in zip(self._ends or ("min", "max"), (first, second), strict=True):
            yield f"{name}.{end}{way}", values

    def _of_degrees(self, i: Array, j: Array) -> Columns:
        for way in self._ties:
            yield from self._by_end(
                "degree", self._degrees(way, i, j), self._degrees(way, j, i), way
            )
        way = _OUT if _OUT in self._ties else _EITHER
        yield "degree_product", self._degrees(way, i, j) * self._degrees(_BACK[way], j, i)
        own, degrees = lookup(self._ties[_EITHER], i, j), self._steps[_EITHER].totals
        means = (
            _ratio(self._partner_degrees[a] - own * degrees[b], self._counted(_EITHER, a, b))
            / self._share
            for a, b in ((i, j), (j, i))
        )
        yield from self._by_end("partner_degree", next(means), next(means))

    def _of_paths(self, i: Array, j: Array, is_tied: Array, with_clustering: bool) -> Columns:
        steps, shares, oriented = self._steps, self._shares, (_OUT, _IN) * (_OUT in self._ties)
        degrees = _ratio(steps[_EITHER].totals, shares[_EITHER])
        for first, second in [(_EITHER, _EITHER), *product(oriented, oriented)]:
            thirds = oriented if first else (_EITHER,)
            lasts = tuple(steps[_BACK[way]] for way in thirds)
            sums = sum_paths(steps[first], steps[second], lasts, degrees, i, j, is_tied)
            way = first + second
            shared = _ratio(sums[:, 0].T, shares[first][i] * shares[_BACK[second]][j])
            yield from ((name + way, shared[k]) for name, k in OF_TWO_STEPS.items())
            if not self._is_valued:
                both = self._degrees(first, i, j) + self._degrees(_BACK[second], j, i)
                yield (
                    f"jaccard{way}",
                    _ratio(shared[PLAIN], np.maximum(both - shared[PLAIN], shared[PLAIN])),
                )
            for place, third in enumerate(thirds, start=1):
                way = first + second + third
                seen = shares[first][i] * self._share * shares[_BACK[third]][j]
                yield from (
                    (x + way, _ratio(sums[:, place, k], seen)) for x, k in OF_THREE_STEPS.items()
                )
            if with_clustering and not first:
                yield from self._of_triangles(i, j, is_tied * sums[:, 0, PLAIN])

    def _of_triangles(self, i: Array, j: Array, n_own: Array) -> Columns:
        nodes, places = np.unique([i, j], return_inverse=True)
        closed = count_triangles(self._steps[_EITHER], nodes)[places].reshape(2, -1) - n_own
        degrees = np.array([self._counted(_EITHER, i, j), self._counted(_EITHER, j, i)])
        first, second = _ratio(closed, degrees * (degrees - 1) / 2 * self._share)
        return self._by_end("clustering", first, second)

    def _of_walks(self, i: Array, j: Array, is_tied: Array) -> Columns:
        least = max(_LEAST_CHANCE, _CHANCE_PER_NODE * len(self._modes))
        for way, steps in self._steps.items():
            sums = sum_walks(steps, self._steps[_BACK[way]], least, i, j, is_tied)
            if way:
                yield f"random_walk{way}", sums
            else:  # so scaled, it is the same from either end
                yield (
                    "random_walk",
                    sums * np.sqrt(_ratio(self._counted(way, i, j), self._counted(way, j, i))),
                )


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)
