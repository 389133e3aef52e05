"""Variational EM for the arc strength blockmodel, at a cost that follows the distinct pairs."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils import Array, compiled, entries, from_entries, lookup
from ...families import LOG_PROBABILITY, NegativeBinomial, posterior
from ...network import Network
from .._partition import (
    BlockLikelihood,
    EMSearch,
    Fit,
    Objective,
    Settings,
    SufficientStatistics,
    add_stored,
    anneal,
    cooling,
    embed,
    group_totals,
    reach_of_group,
    set_softmax,
    track_change,
)
from ._cells import (
    HIGHEST,
    LOGIT,
    LOWEST,
    TILT,
    CellLayout,
    CellProblem,
    Pairs,
    Sums,
    cell_layout,
    natural,
)

_COMPLETE = 1  # the statistic of dyads with both arcs observed; statistic 0 lists the pairs
_RARE = 8  # dyads with one pair of counts; the errors of more would add up


class Cells(NamedTuple):
    coordinates: Array  # [r, s, coordinate]
    log_likelihood: float
    converged: bool

    def reordered(self, order: Array) -> Cells:
        return self._replace(coordinates=self.coordinates[np.ix_(order, order)])


class CountPairs(BlockLikelihood):
    """Dyads with a count, or with one arc observed, are listed by their distinct pair of counts.

    Pair 0 is the empty dyad.
    """

    def __init__(self, network: Network, prior_strength: float) -> None:
        ties, mask, self._strength = network.adjacency, network._mask, prior_strength
        rows, columns, _ = entries(
            (ties + ties.T + abs(mask.exceptions - mask.exceptions.T)).tocsr()
        )
        arcs = [
            np.where(mask.contains(*ends), lookup(ties, *ends), -1)
            for ends in ((rows, columns), (columns, rows))
        ]
        counts, numbers = np.unique(
            np.vstack([[-2, -2], np.transpose(arcs)]), return_inverse=True, axis=0
        )
        counts[0] = 0
        self.counts = np.where(counts < 0, np.nan, counts)
        listed = from_entries(rows, columns, numbers.ravel()[1:], network.shape)
        self.statistics = SufficientStatistics.stack(
            [listed], [mask.both_arcs()], exposure=[1], mirror=[0, 1]
        )
        self._is_complete = counts.min(axis=1) >= 0
        self._log_total = np.log(2 * max(ties.sum(), 0.5) / network.n_observed)
        self._rough = np.zeros(len(counts), dtype=bool)
        self._least_weight, self._n_steps, self._tol = 1e-10, 3, 1e-6
        # The number of each pair's reverse.
        self._reverse = np.zeros(len(counts), dtype=np.int64)
        self._reverse[numbers.ravel()[1:]] = lookup(listed, columns, rows)

    def roughened(self) -> CountPairs:
        """Return the likelihood to about three digits a dyad, which is enough for a search."""
        twin = copy(self)
        twin._rough = np.bincount(self.statistics.stored(0).data.astype(int), minlength=1) <= _RARE
        twin._rough[0], twin._least_weight, twin._n_steps, twin._tol = False, 1e-3, 1, 0.03
        return twin

    def maximize(self, memberships: Array, previous: Cells | None) -> Cells:
        """Without ``previous``, start from the moments. Otherwise a step or two is enough."""
        problem, layout = self.problem(memberships), cell_layout(memberships.shape[1])
        start = self._start(memberships) if previous is None else previous.coordinates[layout.ends]
        n_steps = self._n_steps if previous else 8
        best, converged = problem.maximize(layout.free(start), n_steps, self._tol, exact=False)
        return _cells(layout, best.x, best.work, converged)

    def maximize_fully(
        self, memberships: Array, previous: Cells, max_iter: int, explore: bool
    ) -> Cells:
        """To ``explore``, also start along the ridge on which π trades off against the tilt."""
        problem, layout = self.problem(memberships), cell_layout(memberships.shape[1])
        starts = [layout.free(previous.coordinates[layout.ends])]
        for block in range(explore * (layout.n_blocks - (layout.n_blocks < 3))):
            for shift in (-1.5, 1.5):
                coordinates = self._start(memberships)
                tilts = shift * np.subtract(*(np.array(layout.ends) == block) * 1)
                coordinates[:, TILT] += tilts
                coordinates[:, LOGIT] -= tilts
                starts.append(layout.free(coordinates))
        start = starts[0]
        if explore:
            rough = self.roughened().problem(memberships)
            runs = (rough.maximize(start, 20, 0.01, exact=False)[0] for start in starts)
            start = max(runs, key=lambda run: run.value).x
        (free, _, sums), converged = problem.maximize(start, max_iter, 1e-9, exact=True)
        if not self._strength:
            free = problem.at_limits(free)
            sums = problem.by_cell(layout.coordinates(free))
        return _cells(layout, free, sums, converged)

    def problem(self, memberships: Array) -> CellProblem:
        layout = cell_layout(memberships.shape[1])
        return CellProblem(layout, self._pairs(memberships), self._log_total, self._strength)

    def sweep(
        self, memberships: Array, parameters: Cells, log_weights: Array, free: Array, thorough: bool
    ) -> None:
        order, size = self.statistics.by_group(np.flatnonzero(free)), len(log_weights)
        if len(order) == 0 or size == 1:
            return
        # A pair in one cell is its reverse in the mirrored cell, so half of the table is enough.
        pairs = np.flatnonzero(np.arange(len(self.counts)) <= self._reverse)
        cells, each = np.tile(np.arange(size * size), len(pairs)), np.repeat(pairs, size * size)
        values = natural(parameters.coordinates).reshape(-1, 5)
        logs = posterior(self.counts[each], values, cells, self._rough[each])[:, LOG_PROBABILITY]
        table = np.empty((len(self.counts), size, size))
        table[pairs] = np.maximum(logs, -1e100).reshape(-1, size, size)
        table[self._reverse[pairs]] = table[pairs].swapaxes(1, 2)
        table[1:] -= self._is_complete[1:, None, None] * table[0]
        _sweep(self.statistics, order, table, log_weights, memberships)

    def n_parameters(self, n_blocks: int) -> int:
        return 2 * n_blocks**2 + 2 * n_blocks - 1

    def _pairs(self, memberships: Array) -> Pairs:
        weights = _expected_counts(self.statistics, memberships, len(self.counts))
        complete = memberships.T @ self.statistics.multiply(_COMPLETE, memberships)
        weights[0] = complete - weights[self._is_complete].sum(axis=0)
        first, second = cell_layout(memberships.shape[1]).ends
        weights = weights[:, first, second] / (1 + (first == second))  # each dyad is met twice
        numbers, cells = np.nonzero(weights > self._least_weight)
        return Pairs(self.counts[numbers], cells, weights[numbers, cells], self._rough[numbers])

    def _start(self, memberships: Array) -> Array:
        """Match each cell's mean counts and the variance of its totals, with no tilt."""
        (counts, cells, weights, _), size = self._pairs(memberships), memberships.shape[1]
        counts, n_cells = np.nan_to_num(counts), size * (size + 1) // 2
        terms = np.ones(len(cells)), *counts.T, counts.sum(axis=1) ** 2
        n_dyads, sent, received, squares = (np.bincount(cells, weights * x, n_cells) for x in terms)
        mean = (sent + received + 0.5) / (n_dyads + 0.5 / np.exp(self._log_total))
        excess = np.maximum(squares / (n_dyads + 1e-9) - mean**2 - mean, mean**2 / 20)
        logs = np.log(
            [mean, 1 + 0 * mean, (sent + 1) / (received + 1), mean**2 / excess, 5 + 0 * mean]
        )
        return np.clip(logs.T, LOWEST + 1, HIGHEST - 1)


def _cells(layout: CellLayout, free: Array, sums: Sums, converged: bool) -> Cells:
    return Cells(layout.square(layout.coordinates(free)), sums.values.sum(), converged)


class ArcSolver(EMSearch):
    """A negative binomial blockmodel of the single counts moves nodes, and EM judges the result."""

    likelihood: CountPairs

    def __init__(self, settings: Settings) -> None:
        network = settings.network
        super().__init__(settings, CountPairs(network, settings.prior_strength))
        self._rough = EMSearch(settings, self.likelihood.roughened())
        ties, mean = network.adjacency, max(network.adjacency.sum(), 0.5) / network.n_observed
        excess = (ties.data @ ties.data / network.n_observed - mean) / mean**2 - 1
        family = NegativeBinomial(float(np.clip(excess / 4, 1e-3, 5)))
        self._proxy = Objective.of(SufficientStatistics.of_arcs(ties, network._mask, True), family)
        logs = sparse.csr_array((np.log1p(ties.data), ties.indices, ties.indptr), shape=ties.shape)
        self._of_logs = Objective.of(
            SufficientStatistics.of_arcs(logs, network._mask, True), family
        )

    def embed(self, n_dimensions: int, rng: np.random.Generator) -> Array:
        return embed(self._of_logs, n_dimensions, rng)

    def refine(self, labels: Array, n_blocks: int, rng: np.random.Generator) -> Fit:
        if rng.random() < 0.5:  # not always, since the two models' optima differ
            labels, movable = labels.copy(), np.flatnonzero(self.settings.known.free)
            temperatures = cooling(rng.uniform(0.5, 4), 0.2, n_warm=15, n_cold=4)
            anneal(self._proxy, labels, n_blocks, movable, temperatures, rng)
        return self._rough.finish(self._rough.maximize(np.eye(n_blocks)[labels], None), rough=True)

    def finish(self, fit: Fit, rough: bool = False) -> Fit:
        fit = self._polished(fit)
        if len(fit.weights) == 1 or not self.settings.known.free.any():
            return fit
        fit = super().finish(fit, rough)
        last = self._polished(fit, explore=False)
        return last._replace(converged=fit.converged and last.converged)

    def icl(self, fit: Fit) -> float:
        hard = self.maximize(np.eye(len(fit.weights))[fit.labels], fit.parameters)
        return self.icl_of_partition(self._polished(hard, explore=False))

    def _polished(self, fit: Fit, explore: bool = True) -> Fit:
        cells = self.likelihood.maximize_fully(
            fit.memberships, fit.parameters, self.settings.max_iter, explore
        )
        bound = fit.bound + cells.log_likelihood - fit.parameters.log_likelihood
        return fit._replace(parameters=cells, bound=bound, converged=cells.converged)


@compiled
def _expected_counts(statistics: SufficientStatistics, memberships: Array, n_pairs: int) -> Array:
    """Return [pair, r, s]: the expected number of ordered dyads with each pair of counts."""
    n_blocks = memberships.shape[1]
    weights = np.zeros((n_pairs, n_blocks, n_blocks))
    for node in range(len(memberships)):
        for p in range(statistics.indptr[node], statistics.indptr[node + 1]):
            pair, partner = int(statistics.values[p]), statistics.partners[p]
            for r in range(n_blocks):
                if memberships[node, r] > 0:
                    for s in range(n_blocks):
                        weights[pair, r, s] += memberships[node, r] * memberships[partner, s]
    return weights


@compiled
def _sweep(
    statistics: SufficientStatistics,
    order: Array,
    table: Array,
    log_weights: Array,
    memberships: Array,
) -> None:
    """The mean-field update, where ``table[pair]`` is what a pair adds to an empty dyad's log p."""
    n_blocks, totals, group = len(log_weights), group_totals(statistics, memberships), -1
    reach, updated = np.zeros(n_blocks), np.zeros(n_blocks)
    for node in order:
        if statistics.groups[node] != group:
            group = statistics.groups[node]
            reach_of_group(statistics, group, totals, reach)
        complete, logits = reach.copy(), log_weights.copy()
        add_stored(statistics, _COMPLETE, node, memberships, complete)
        for s in range(n_blocks):
            for r in range(n_blocks):
                logits[r] += complete[s] * table[0, r, s]
        for p in range(statistics.indptr[node], statistics.indptr[node + 1]):
            pair, partner = int(statistics.values[p]), statistics.partners[p]
            for s in range(n_blocks):
                if memberships[partner, s] > 0:
                    for r in range(n_blocks):
                        logits[r] += memberships[partner, s] * table[pair, r, s]
        set_softmax(logits, updated)
        for r in range(n_blocks):
            track_change(statistics, group, r, updated[r] - memberships[node, r], totals, reach)
            memberships[node, r] = updated[r]
