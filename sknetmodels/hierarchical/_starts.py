"""Where latent positions, their clusters, and latent factors start."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import LinearOperator, aslinearoperator, svds
from sklearn.utils.extmath import randomized_svd

from .._utils import Array, Sparse, as_adjacency, entries, from_entries
from ..network import Network
from ._clusters import Clusters
from ._data import Data, Observed
from ._latent_terms import Factors
from ._model import Likelihood, Model
from ._sampled_data import SampledDyads

_MOST_PIVOTS, _MOST_LENGTHS = 200, 10_000_000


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
    pivots = rng.permutation(size)[: max(min(_MOST_PIVOTS, _MOST_LENGTHS // size), n_dimensions)]
    lengths = csgraph.shortest_path(graph, "D", directed=False, unweighted=True, indices=pivots).T
    squares = np.minimum(lengths, lengths[np.isfinite(lengths)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    vectors, values, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    positions = vectors[:, :n_dimensions] * np.sqrt(values[:n_dimensions])
    return positions / (positions.std() + 1e-9) + 0.1 * rng.standard_normal(positions.shape)


def start_clusters(clusters: Clusters, x: Array, rng: np.random.Generator) -> None:
    from sklearn.cluster import KMeans  # slow to import

    points = x[clusters.at] + 1e-3 * clusters.unit * rng.standard_normal(clusters.at.shape)
    size = len(clusters.weights)
    labels = KMeans(size, n_init=5, random_state=rng.integers(2**31)).fit_predict(points)
    x[clusters.memberships] = np.eye(size)[labels]


def start_factors(
    factors: Factors, likelihood: Likelihood, x: Array, rng: np.random.Generator
) -> None:
    """Take the leading singular vectors of the scores that the other terms leave."""
    model, (n_sides, size, rank), data = likelihood.model, factors.at.shape, likelihood.data
    n_vectors = rank * len(model.modes) + 2  # across two modes, each comes with both signs
    if isinstance(data, SampledDyads):
        scores, start = _sparse_scores(model, data, x), rng.standard_normal(size)
        left, values, right = svds(scores, n_vectors, tol=0.03, v0=start, maxiter=100 * size)
        left, right = left[:, np.argsort(-values)], right[np.argsort(-values)]
    else:
        scores, seed = _all_scores(model, data, x), int(rng.integers(2**31))
        left, _, right = randomized_svd(scores, min(n_vectors, size), random_state=seed)
    vectors = np.array([left, right.T])
    if n_sides == 1:
        values, rotation = np.linalg.eigh(left.T @ (scores @ left))
        order = np.argsort(-abs(values) if factors.modes is None else -values)
        vectors = (left @ rotation[:, order])[None]
        if factors.modes is None:
            x[factors.signs] = np.copysign(1, values[order[:rank]])
    sizes = size if factors.modes is None else 2 * np.bincount(factors.modes)[factors.modes, None]
    # A vector that a few nodes hold would give them enormous means.
    vectors = np.clip(vectors[..., :rank] * np.sqrt(sizes) / 2, -1.5, 1.5)
    x[factors.at] = (vectors + 0.01 * rng.standard_normal(vectors.shape)) * np.sqrt(model.unit)


def _scores(model: Model, observed: Observed, x: Array) -> Array:
    """Return [side, dyad], compressed so that no single tie takes a factor."""
    scores = np.arcsinh(model.evaluate(x, observed)[1].mean * model.unit)
    return np.broadcast_to(scores, observed.pairs.ends.shape)


def _all_scores(model: Model, data: Data, x: Array) -> Array | Sparse:
    if len(model.modes) > 1:  # most of the square may lie within one
        parts = [(*observed.pairs.ends, _scores(model, observed, x)[0]) for observed in data]
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return as_adjacency(rows, columns, values, model.n_nodes, directed=False)
    scores = np.zeros((model.n_nodes, model.n_nodes), dtype=np.float32)
    for observed in data:
        scores[observed.pairs.ends, observed.pairs.ends[::-1]] = _scores(model, observed, x)
    return scores


def _sparse_scores(model: Model, data: SampledDyads, x: Array) -> LinearOperator:
    """The empty dyads' scores are about those of rank one that balance each row and column.

    Hubs are damped, or they would take every factor (Qin and Rohe 2013).
    """
    ends, shape = data.tied, (model.n_nodes, model.n_nodes)
    values = np.hstack([np.zeros((2, 0)), *(_scores(model, part, x) for part in data.with_ties)])
    of_ties = from_entries(ends.ravel(), ends[::-1].ravel(), values.ravel(), shape)
    sent, received = of_ties.sum(axis=1)[:, None], of_ties.sum(axis=0)[None]
    share = sent.sum() / (abs(values).sum() ** 2 + 1e-300)
    if model.covariates.modes is not None:
        sent = sent * np.eye(2)[model.covariates.modes]
        received, share = sent.T[::-1], 2 * share
    scores = aslinearoperator(of_ties) - aslinearoperator(share * sent) @ aslinearoperator(received)
    left, right = (
        aslinearoperator(sparse.diags_array((sizes + sizes.mean() + 1e-9) ** -0.5))
        for sizes in (abs(of_ties).sum(axis=1), abs(of_ties).sum(axis=0))
    )
    # The identity's small part keeps a network without ties from stalling the solver.
    return left @ scores @ right + aslinearoperator(1e-6 * sparse.eye_array(model.n_nodes))
