"""The log predictive probability of observed dyads among the fitted nodes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .._utils import Array, Sparse, entries, lookup
from ..network import Classes, Mask, Network, PairChunks
from ._predictive import PredictiveDistribution

MAX_EXACT_DYADS = 5_000_000
_SAMPLED_DYADS = 500_000
_CHUNK = 1 << 18


def sum_log_probability(predictive: PredictiveDistribution, network: Network) -> float:
    """Sum over the observed dyads of ``network``, whose nodes are in the fitted order."""
    dyads = network._mask.either_arc()
    listed = network.adjacency.nnz + network._mask.exceptions.nnz
    if dyads.count() // 2 > max(MAX_EXACT_DYADS, 4 * listed):
        factors = predictive.empty_dyad_factors()
        if factors is not None:
            return _sum_by_factors(predictive, network, *factors)
        labels = predictive.classes()
        if labels is not None:
            return _sum_by_classes(predictive, network, labels)
    return sum(
        _log_probability(predictive, network, *ends).sum() for ends in dyads.ties(directed=False)
    )


def observed_arcs(network: Network, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return the ties sent and received, as `PredictiveDistribution.log_probability` takes them."""
    received = network._arcs(columns, rows) if network.directed else np.full(len(rows), np.nan)
    return network._arcs(rows, columns), received


def _log_probability(
    predictive: PredictiveDistribution, network: Network, rows: Array, columns: Array
) -> Array:
    return predictive.log_probability(rows, columns, *observed_arcs(network, rows, columns))


def _not_empty(network: Network) -> Sparse:
    """Mark the dyads that have a tie, or only one observed arc."""
    ties, gaps = abs(network.adjacency), network._mask.exceptions
    return sparse.triu(ties + ties.T + abs(gaps - gaps.T), format="csr")


def _chunks(dyads: Sparse) -> Iterator[tuple[Array, Array]]:
    rows, columns, _ = entries(dyads)
    for start in range(0, dyads.nnz, _CHUNK):
        yield rows[start : start + _CHUNK], columns[start : start + _CHUNK]


def _sum_by_classes(predictive: PredictiveDistribution, network: Network, labels: Array) -> float:
    """Sum as if all dyads were empty, class by class, and then correct for the others."""

    def if_empty(rows: Array, columns: Array) -> Array:
        zeros = np.zeros(len(rows))
        logs = predictive.log_probability(
            rows, columns, zeros, zeros + (0 if network.directed else np.nan)
        )
        return np.array([np.where(np.isneginf(logs), 0, logs), np.isneginf(logs)])

    classes, sums = Classes.of(network, [labels]), np.zeros(2)  # of logs, and of impossible dyads
    for chunk in PairChunks(network, classes):
        at = np.nonzero(chunk.weights)
        rows, columns = classes.members[chunk.rows][at[0]], classes.members[chunk.columns][at[1]]
        sums += if_empty(rows, columns) @ chunk.weights[at]
    for rows, columns in _chunks(_not_empty(network)):
        sums -= if_empty(rows, columns).sum(axis=1)
        sums[0] += _log_probability(predictive, network, rows, columns).sum()
    return -np.inf if sums[1] else float(sums[0])


def _sum_by_factors(
    predictive: PredictiveDistribution, network: Network, left: Array, right: Array
) -> float:
    """Sum exactly where there is a tie or half a dyad, and estimate the sum over empty dyads.

    The factors' approximation is summed over all empty dyads, and its error over a sample.
    """
    whole, exact = network._mask.both_arcs(), _not_empty(network)

    def approximate(rows: Array, columns: Array) -> Array:
        return np.einsum("pk,pk->p", left[rows], right[columns])

    total = float((left * (whole @ right)).sum()) / 2
    n_empty = whole.count() // 2
    for rows, columns in _chunks(exact):
        total += _log_probability(predictive, network, rows, columns).sum()
        counted = whole.contains(rows, columns)
        total -= approximate(rows[counted], columns[counted]).sum()
        n_empty -= int(counted.sum())

    rows, columns = _sample_dyads(network, whole)
    empty = lookup(exact, rows, columns) == 0
    rows, columns = rows[empty], columns[empty]
    errors = _log_probability(predictive, network, rows, columns) - approximate(rows, columns)
    return total + n_empty * float(errors.mean())


def _sample_dyads(network: Network, mask: Mask) -> tuple[Array, Array]:
    """Draw observed dyads uniformly, with a fixed seed: every model meets the same ones."""
    rng = np.random.default_rng(0)
    found, n_found, sides = [], 0, network._sides
    while n_found < _SAMPLED_DYADS:
        pairs = np.sort([rng.choice(side, _CHUNK) for side in sides], axis=0)
        found.append(pairs[:, mask.contains(*pairs)])
        n_found += found[-1].shape[1]
    rows, columns = np.concatenate(found, axis=1)
    return rows, columns
