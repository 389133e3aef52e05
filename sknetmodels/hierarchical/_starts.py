"""Where latent positions, their clusters, and latent factors start."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csgraph
from sklearn.cluster import KMeans
from sklearn.utils.extmath import randomized_svd

from .._utils import Array, entries, from_entries
from ..network import Network
from ._clusters import Clusters
from ._latent_terms import Factors
from ._model import Likelihood

_MOST_PIVOTS = 200


def close_pairs(network: Network) -> Array:
    """Return [2, pair] of the ties above the mean; at most the strongest quarter of all pairs."""
    rows, columns, values = entries(network.adjacency)
    size = network._mask.count()
    strongest = np.argsort(-values, kind="stable")[: max(size // 4, 1)]
    if values.min(initial=1) == values.max(initial=1):
        return np.array([rows, columns])
    strongest = strongest[values[strongest] > values.sum() / size]
    return np.array([rows[strongest], columns[strongest]])


def geodesic_positions(network: Network, n_dimensions: int, rng: np.random.Generator) -> Array:
    """Scale the path lengths to some pivots classically, to coordinates of size about 1."""
    size = network.shape[0]
    rows, columns = close_pairs(network)
    graph = from_entries(rows, columns, 1, network.shape)
    pivots = rng.permutation(size)[: max(_MOST_PIVOTS, n_dimensions)]
    lengths = csgraph.shortest_path(graph, "D", directed=False, unweighted=True, indices=pivots).T
    squares = np.minimum(lengths, lengths[np.isfinite(lengths)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    vectors, values, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    positions = vectors[:, :n_dimensions] * np.sqrt(values[:n_dimensions])
    return positions / (positions.std() + 1e-9) + 0.1 * rng.standard_normal(positions.shape)


def start_clusters(clusters: Clusters, x: Array, rng: np.random.Generator) -> None:
    points = x[clusters.at] + 1e-3 * clusters.unit * rng.standard_normal(clusters.at.shape)
    size = len(clusters.weights)
    labels = KMeans(size, n_init=5, random_state=rng.integers(2**31)).fit_predict(points)
    x[clusters.memberships] = np.eye(size)[labels]


def start_factors(
    factors: Factors, likelihood: Likelihood, x: Array, rng: np.random.Generator
) -> None:
    """Take the leading singular vectors of the scores that the other terms leave."""
    model, (n_sides, size, rank) = likelihood.model, factors.at.shape
    scores = np.zeros((size, size), dtype=np.float32)
    for observed in likelihood.data:
        ends, residuals = observed.pairs.ends, model.evaluate(x, observed)[1].mean * model.unit
        scores[ends, ends[::-1]] = np.arcsinh(residuals)  # so that no single tie takes a factor
    seed = int(rng.integers(2**31))
    left, _, right = randomized_svd(scores, min(rank + 2, size), random_state=seed)
    vectors = np.array([left, right.T])
    if n_sides == 1:
        values, rotation = np.linalg.eigh(left.T @ scores @ left)
        order = np.argsort(-abs(values))
        vectors, x[factors.signs] = (
            (left @ rotation[:, order])[None],
            np.copysign(1, values[order[:rank]]),
        )
    noise = 0.01 * rng.standard_normal(factors.at.shape)
    x[factors.at] = (vectors[..., :rank] * np.sqrt(size) / 2 + noise) * np.sqrt(model.unit)
