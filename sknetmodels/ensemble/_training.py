"""The dyads that an ensemble learns from, and the pairs between which a tie is likeliest.

In a sparse network nearly all empty dyads are far apart, and say the same. So half of a sample of
them are ends of short walks, and each is weighted by how often it was to be expected.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._utils import Array, Sparse, as_positions, each_tie, entries, lookup, with_values
from ..base import observed_arcs
from ..network import Network
from ._neighbourhoods import undirected
from ._paths import BY_DEGREE, Steps, sum_paths

_MOST_TIED, _EMPTY_RANGE, _EMPTY_PER_TIE = 60_000, (40_000, 120_000), 8
_MOST_DRAWS, _PATHS_PER_CHUNK = 20_000_000, 4_000_000


class TrainingDyads(NamedTuple):
    rows: Array
    columns: Array
    ties: Array  # [sent or received, dyad], NaN where unobserved
    weights: Array  # how many dyads each stands for

    @classmethod
    def of(cls, network: Network, rng: np.random.Generator) -> TrainingDyads:
        dyads, links = network._mask.either_arc(), _links(network)
        n_empty = int(np.clip(_EMPTY_PER_TIE * (links.nnz // 2), *_EMPTY_RANGE))
        if dyads.count() // 2 <= n_empty + min(links.nnz // 2, _MOST_TIED):
            ends = np.hstack([np.array(x) for x in dyads.ties(directed=False)])
            weights = np.ones(ends.shape[1])
        else:
            tied = np.array(each_tie(links, False)[:2])
            n_tied = min(tied.shape[1], _MOST_TIED)
            empty, of_empty = _sample_empty(network, links, n_empty, rng)
            ends = np.hstack([tied[:, rng.permutation(tied.shape[1])[:n_tied]], empty])
            weights = np.r_[np.full(n_tied, tied.shape[1] / max(n_tied, 1)), of_empty]
        order = np.lexsort(ends[::-1])
        rows, columns = as_positions(*ends[:, order])
        return cls(rows, columns, np.array(observed_arcs(network, rows, columns)), weights[order])

    def arcs(self) -> tuple[Array, Array, Array]:
        """Return the sender, the receiver and the dyad of each observed tie variable."""
        sides, dyads = np.nonzero(~np.isnan(self.ties))
        ends = np.array([self.rows, self.columns])
        return ends[sides, dyads], ends[1 - sides, dyads], dyads


def _links(network: Network) -> Sparse:
    return undirected(with_values(network.adjacency, network.adjacency.data != 0), network.directed)


def _sample_empty(
    network: Network, links: Sparse, n_wanted: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw dyads uniformly and by walks, and weight them by the balance of the two."""
    dyads, sides, steps = network._mask.either_arc(), network._sides, Steps.of(links)
    n_steps, n_walks = 3 if network.mode_sizes else 2, n_wanted // 2 * bool(links.nnz)
    n_pairs = len(sides[0]) * len(sides[1]) / (1 if network.mode_sizes else 2)
    if (n_uniform := int(n_wanted * n_pairs / dyads.count())) > _MOST_DRAWS:
        listed = np.hstack([np.array(x) for x in dyads.ties(directed=False)])
        n_uniform, n_pairs = n_wanted // 2, listed.shape[1]
        uniform = listed[:, rng.integers(listed.shape[1], size=n_uniform)]
    else:
        uniform = np.array([rng.choice(side, n_uniform) for side in sides])
    at = start = rng.choice(links.indices, n_walks)
    for _ in range(n_steps):
        at = links.indices[links.indptr[at] + (rng.random(n_walks) * steps.totals[at]).astype(int)]
    ends = np.sort(np.hstack([uniform, [start, at]]), axis=0)
    ends = ends[:, dyads.contains(*ends) & (lookup(links, *ends) == 0)]
    cells, counts = np.unique(ends[0] * links.shape[0] + ends[1], return_counts=True)
    rows, columns = np.divmod(cells, links.shape[0])
    paths = sum_paths(steps, steps, (steps,), steps.totals, rows, columns, rows < 0)
    by_walks = 2 * n_walks * paths[:, n_steps - 2, BY_DEGREE] / max(links.nnz, 1)
    return np.array([rows, columns]), counts / (n_uniform / n_pairs + by_walks)


def near_pairs(network: Network) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the dyads within three steps of each other, with how many walks join them."""
    links = _links(network)
    degrees = links.sum(axis=1)
    step = sparse.diags_array(1 / np.maximum(degrees, 1)) @ links
    work = np.minimum(links @ (links @ degrees), len(degrees)).cumsum()
    cuts = np.searchsorted(work, np.arange(_PATHS_PER_CHUNK, work[-1], _PATHS_PER_CHUNK))
    for start, stop in pairwise(np.unique([0, *cuts, len(degrees)])):
        two = links[start:stop] @ step
        rows, columns, walks = entries(links[start:stop] + two + two @ step)
        is_once = rows + start < columns
        yield rows[is_once] + start, columns[is_once], walks[is_once]
