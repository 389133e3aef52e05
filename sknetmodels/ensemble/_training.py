"""The dyads that an ensemble learns from, and the pairs between which a tie is likeliest.

In a sparse network nearly all empty dyads are far apart, and say the same. So a sample of them
also has the ends of walks of two and three steps, and each is weighted by how often it was to
be expected.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._utils import Array, Sparse, as_positions, each_tie, entries, lookup
from ..base import observed_arcs
from ..network import Mask, Network
from ._neighbourhoods import undirected
from ._paths import BY_DEGREE, Steps, sum_paths

_MOST_TIED, _EMPTY_RANGE, _EMPTY_PER_TIE = 60_000, (90_000, 180_000), 8  # tie variables
_N_UNOBSERVED, _MOST_DRAWS, _PATHS_PER_CHUNK = 20_000, 5_000_000, 4_000_000


class TrainingDyads(NamedTuple):
    rows: Array
    columns: Array
    ties: Array  # [sent or received, dyad], NaN where unobserved
    weights: Array  # how many dyads each stands for

    @classmethod
    def of(cls, network: Network, rng: np.random.Generator) -> TrainingDyads:
        dyads, links = network._mask.either_arc(), _links(network)
        n_tied = min(links.nnz // 2, _MOST_TIED // (1 + network.directed))
        n_empty = int(np.clip(_EMPTY_PER_TIE * network.n_ties, *_EMPTY_RANGE)) // (
            1 + network.directed
        )
        if dyads.count() // 2 <= n_empty + n_tied:
            ends = _listed(dyads)
            weights = np.ones(ends.shape[1])
        else:
            tied = np.array(each_tie(links, False)[:2])
            empty, of_empty = _sample_empty(network, dyads, n_empty, rng)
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


def unobserved_sample(network: Network, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return the rows, columns and weights of some arcs in dyads of which nothing was observed."""
    dyads = network._possible.either_arc().minus(network._mask.either_arc())
    if dyads.count() // 2 > _N_UNOBSERVED:
        ends, weights = _sample_empty(network, dyads, _N_UNOBSERVED, rng)
    else:
        ends = _listed(dyads) if dyads.count() else np.zeros((2, 0), dtype=int)
        weights = np.ones(ends.shape[1])
    rows, columns = np.where(rng.random(len(weights)) < network.directed / 2, ends[::-1], ends)
    kept = network._possible.contains(rows, columns)
    return rows[kept], columns[kept], weights[kept]


def _listed(dyads: Mask) -> Array:
    return np.hstack([np.array(ends) for ends in dyads.ties(directed=False)])


def _links(network: Network) -> Sparse:
    return undirected(network._binarized().adjacency, network.directed)


def _sample_empty(
    network: Network, dyads: Mask, n_wanted: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Draw dyads uniformly and by walks, and weight them by the balance of the two."""
    links, sides = _links(network), network._sides
    steps = Steps.of(links)
    n_walks = n_wanted // 3 * bool(links.nnz)
    n_pairs = len(sides[0]) * len(sides[1]) / (1 if network.mode_sizes else 2)
    if (n_uniform := int(n_wanted / 3 * n_pairs / (dyads.count() / 2))) > _MOST_DRAWS:
        listed = _listed(dyads)
        n_uniform, n_pairs = n_wanted // 3, listed.shape[1]
        uniform = listed[:, rng.integers(listed.shape[1], size=n_uniform)]
    else:
        uniform = np.array([rng.choice(side, n_uniform) for side in sides])
    walks = [rng.choice(links.indices, n_walks)]
    for _ in range(3):
        choices = (rng.random(n_walks) * steps.totals[walks[-1]]).astype(int)
        walks.append(links.indices[links.indptr[walks[-1]] + choices])
    ends = np.sort(np.hstack([uniform, [walks[0], walks[2]], [walks[0], walks[3]]]), axis=0)
    ends = ends[:, dyads.contains(*ends) & (lookup(links, *ends) == 0)]
    cells, counts = np.unique(ends[0] * links.shape[0] + ends[1], return_counts=True)
    rows, columns = np.divmod(cells, links.shape[0])
    paths = sum_paths(steps, steps, (steps,), steps.totals, rows, columns, rows < 0)
    by_walks = 2 * n_walks * paths[..., BY_DEGREE].sum(axis=1) / max(links.nnz, 1)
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
