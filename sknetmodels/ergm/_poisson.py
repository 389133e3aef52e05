"""Poisson regression, which is what an ERGM of counts is if its terms are linear in single ties.

Each count then has the mean exp(η·x), for its changes x. Large counts need this closed form; small
ones are summed like any others.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._utils import Array, Sparse, as_adjacency, as_positions
from ..base import IndependentPredictive
from ..families import POISSON_MEASURE, Poisson
from ..network import Network
from ..terms import Formula, Ties, each_variable, sample_pairs
from ._conditionals import changes_by_state, log_weight_changes
from ._large_counts import MOST_LISTED
from ._likelihood import Groups, weighted_gram
from ._space import Space

_PROBED_PAIRS = 20_000


def is_large_regression(formula: Formula, space: Space, network: Network) -> bool:
    top = network.adjacency.data.max(initial=0)
    alone = (formula.trait("depends_on") == "tie").all() and not formula.jumps
    reads_values = all(part.statistics.reads == "value" for part in formula.parts)
    if (
        space.measure.code != POISSON_MEASURE
        or 2 * top < MOST_LISTED
        or not (alone and reads_values)
    ):
        return False
    values, state = np.array([1, 2, 7, top]), formula.state(Ties.none())
    pairs = as_positions(*sample_pairs(formula.context, _PROBED_PAIRS))
    changes = changes_by_state(state.handle, formula.handle, *pairs, values, False, formula.size)
    per_count = changes.reshape(-1, len(values), formula.size) / values[:, None]
    return np.allclose(per_count, per_count[:, :1], rtol=1e-12, atol=0)


class PoissonGroups(Groups):
    """Its states are the counts 0, 1 and a huge one, which show the range of each statistic."""

    def probabilities(self, eta: Array) -> tuple[Array, Array]:
        """Return the mean count in the place of state 1's probability; it is the log normaliser."""
        with np.errstate(over="ignore"):
            means = np.exp(self.changes[1::3] @ eta) * np.isfinite(self.log_base[:, 1])
        return means[:, None], means

    def moments(self, probabilities: Array) -> tuple[Array, Array]:
        if probabilities.shape[1] > 1:
            return super().moments(probabilities)
        covariates, totals = self.changes[1::3], self.weights * probabilities[:, 0]
        return totals @ covariates, weighted_gram(covariates, totals)


class PoissonPredictive(IndependentPredictive):
    def __init__(self, formula: Formula, eta: Array) -> None:
        self._formula, self._eta, self._state = formula, eta, formula.state(Ties.none())

    def mean(self, rows: Array, columns: Array) -> Array:
        apart, means = rows != columns, np.zeros(len(rows))
        handles = self._state.handle, self._formula.handle
        pairs = as_positions(rows[apart], columns[apart])
        means[apart] = np.exp(log_weight_changes(*handles, *pairs, 1.0, self._eta))
        return means

    def log_density(self, rows: Array, columns: Array, ties: Array) -> Array:
        return Poisson().log_density(ties, self.mean(rows, columns))

    def draws(self, rng: np.random.Generator) -> Iterator[Sparse]:
        size, directed = self._formula.context.n_nodes, self._formula.context.directed
        rows, columns = map(np.concatenate, zip(*each_variable(self._formula.context), strict=True))
        means = self.mean(rows, columns)
        while True:
            yield as_adjacency(rows, columns, rng.poisson(means), size, directed)
