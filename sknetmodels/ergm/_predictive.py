"""What a fitted ERGM predicts: conditional distributions of ties, averaged over draws."""

from __future__ import annotations

from functools import cached_property
from itertools import islice

import numpy as np
from scipy.special import logsumexp

from .._utils import Array, lookup
from ..base import PredictiveDistribution
from ..network import NewNodes
from ..terms import Formula, Gaps, GraphState, Ties, set_tie
from ._chain import explained
from ._conditionals import pair_conditionals
from ._likelihood import IMPOSSIBLE
from ._poisson import PoissonPredictive, is_large_regression
from ._problem import Problem
from ._space import FREE

# The number of draws falls as the network grows, to keep this many evaluations for all its ties.
_EVALUATIONS, _FEWEST_DRAWS = 10_000_000, 30
_MOST_STATES = 200_000
_EVALUATIONS_PER_CALL, _MOST_JOINT_STATES, _MOST_DONORS = 1 << 20, 20_000, 20


class ErgmPredictive(PredictiveDistribution):
    """An unobserved tie is predicted given the observed ones, and an observed tie by the model.

    ``exact_level`` is the level of support of an exact fit, and otherwise None.
    """

    def __init__(
        self,
        problem: Problem,
        theta: Array,
        exact_level: int | None,
        most_draws: int,
        seed: int,
        guarded: bool = True,
    ) -> None:
        self._problem, self._eta, self._seed = problem, problem.eta(theta), seed
        self._exact, self._most_draws = exact_level is not None, most_draws
        self._guarded = guarded
        self._level = 1 if exact_level is None else exact_level
        self._support = problem.tabulator(self._level).support
        self._dyadic = bool((problem.formula.trait("depends_on") == "dyad").any())
        closed = is_large_regression(problem.formula, problem.space, problem.network)
        self.closed_form = PoissonPredictive(problem.formula, self._eta) if closed else None

    def mean(self, rows: Array, columns: Array) -> Array:
        unscored, means = np.full(len(rows), np.nan), np.zeros(len(rows))
        apart = rows != columns
        means[apart] = self._evaluate(rows[apart], columns[apart], *[unscored[apart]] * 2)[1]
        return means

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        turn = np.isnan(sent)
        rows, columns = np.where(turn, columns, rows), np.where(turn, rows, columns)
        sent, received = np.where(turn, received, sent), np.where(turn, np.nan, received)
        return self._with_true_zeros(self._evaluate(rows, columns, sent, received)[0])

    def place(self, rows: NewNodes) -> NewRows:
        """Add each new node alone, and predict its ties in turn, each given those before it."""
        problem = self._problem
        if problem.space.constraint != FREE:
            raise ValueError("A constraint or a ranking says nothing of new nodes. Drop it.")
        (n_new, size), context = rows.shape, problem.formula.context
        Gaps(problem.formula.readings, rows, context).refuse_observed()
        donors = [0]
        if problem.formula.trait("by_node").any():
            donors = np.linspace(0, size - 1, min(size, _MOST_DONORS)).round().astype(int).tolist()
        known = (
            self._given_observed[0]
            if problem.has_gaps and not self._exact
            else Ties.of(problem.network)
        )
        joint = self._dyadic and len(self._support.values) ** 2 <= _MOST_JOINT_STATES
        pairs, unscored = (
            np.array([np.full(size, size), np.arange(size)]),
            np.full((2, size), np.nan),
        )
        logs, means = np.zeros((n_new, len(donors))), np.zeros((n_new, len(donors), size))
        for row in range(n_new):
            one = NewNodes._from_table(rows._table.take(np.array([row]), np.arange(size)))
            sent = np.where(
                one._mask.contains(0 * pairs[0], pairs[1]), one.adjacency.toarray()[0], np.nan
            )
            arcs, seen = np.array([sent, unscored[0]]), ~np.isnan(sent)
            for at, donor in enumerate(donors):
                formula = problem.formula.rebuilt(context._with_new_nodes(one, donor))
                state = formula.state(known)
                logs[row, at] = self._run(
                    state, formula, pairs[:, seen], arcs[:, seen], joint, True
                )[0].sum()
                means[row, at] = self._run(state, formula, pairs, unscored, joint)[1]
        totals = logsumexp(logs, axis=1, keepdims=True)
        expected = np.einsum("rd,rdj->rj", np.exp(logs - totals), means)
        return NewRows(self._with_true_zeros(totals[:, 0] - np.log(len(donors)), size), expected)

    def _with_true_zeros(self, log_probabilities: Array, n_ties: int = 1) -> Array:
        steepest = abs(self._problem.steep).max()
        limit = max(IMPOSSIBLE * n_ties, 5000) if steepest else np.inf
        return np.where(log_probabilities < -limit, -np.inf, log_probabilities)

    def _evaluate(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        problem, mask = self._problem, self._problem.network._mask
        if predictive := self.closed_form:
            logs = predictive.log_probability(rows, columns, sent, received)
            return np.array([logs, predictive.mean(rows, columns)])
        pairs, arcs = np.array([rows, columns]), np.array([sent, received])
        reverse_seen = mask.contains(columns, rows)
        held_out = ~mask.contains(rows, columns) & (np.isnan(received) | ~reverse_seen)
        if self._exact:
            joint = self._dyadic & ~(held_out & reverse_seen)
            state = problem.formula.state(Ties.of(problem.network))
            return self._run(state, problem.formula, pairs, arcs, joint)
        if problem.space.constraint != FREE:
            return self._frequencies(pairs, arcs)
        results = np.zeros((2, len(rows)))
        for chosen in (held_out, ~held_out):
            if chosen.any():
                draws = self._given_observed if chosen is held_out else self._unconditional
                logs, means = np.full(chosen.sum(), -np.inf), np.zeros(chosen.sum())
                asked = pairs[:, chosen], arcs[:, chosen]
                for ties in draws:
                    one = self._run(problem.formula.state(ties), problem.formula, *asked, False)
                    logs, means = np.logaddexp(logs, one[0]), means + one[1]
                results[:, chosen] = logs - np.log(len(draws)), means / len(draws)
        return results

    def _frequencies(self, pairs: Array, arcs: Array) -> Array:
        """Under a constraint no tie can change alone, so count draws, and one spread evenly."""
        size, hits, totals = self._problem.network.shape[0], 0.0, 0.0
        for ties in self._unconditional:
            matrix = ties.adjacency(size, self._problem.network.directed)
            drawn = np.array([lookup(matrix, *pairs), lookup(matrix, *pairs[::-1])])
            hits, totals = hits + ((drawn == arcs) | np.isnan(arcs)).all(axis=0), totals + drawn[0]
        evenly = float(len(self._support.values)) ** -(~np.isnan(arcs)).sum(axis=0)
        n_draws = len(self._unconditional)
        return np.array([np.log((hits + evenly) / (n_draws + 1)), totals / n_draws])

    def _run(
        self,
        state: GraphState,
        formula: Formula,
        pairs: Array,
        arcs: Array,
        joint: Array | bool,
        keep: bool = False,
        wider: int = 0,
    ) -> Array:
        problem, support = self._problem, self._support
        if wider:
            level = self._level + wider
            support = problem.tabulator(level).support
        joint, results = np.broadcast_to(joint, pairs.shape[1]), np.zeros(pairs.shape)
        step = max(_EVALUATIONS_PER_CALL // len(support.values) ** (1 + int(joint.any())), 1)
        for at in range(0, pairs.shape[1], step):
            part = slice(at, at + step)
            results[:, part] = pair_conditionals(
                state.handle,
                formula.handle,
                np.array(pairs[:, part], dtype=np.int64, order="C"),
                np.array(arcs[:, part], dtype=float, order="C"),
                np.array(joint[part]),
                self._eta,
                self._problem.space.measure,
                support,
                keep,
            )
        # Covariates beyond those of the observed ties can call for values beyond theirs.
        cut = np.isnan(results.sum(axis=0))
        if cut.any():
            if len(support.values) ** (1 + int(joint[cut].any())) > _MOST_STATES:
                raise ValueError(
                    "The model predicts ties far beyond any that it was fitted to, for pairs whose "
                    "covariates are extreme. Transform those covariates."
                )
            if keep:  # take the kept ties out again, and start over
                for i, j in pairs.T:
                    set_tie(state.handle, i, j, 0.0)
                cut[:] = True
            again = pairs[:, cut], arcs[:, cut], joint[cut]
            results[:, cut] = self._run(state, formula, *again, keep, wider + 1)
        return results

    @cached_property
    def _unconditional(self) -> list[Ties]:
        return self._draw(conditional=False)

    @cached_property
    def _given_observed(self) -> list[Ties]:
        return self._draw(conditional=True)

    def _draw(self, conditional: bool) -> list[Ties]:
        problem, rng = self._problem, np.random.default_rng([self._seed, conditional])
        cost = problem.formula.context.n_variables * len(self._support.values)
        n_draws = min(max(_EVALUATIONS // cost, _FEWEST_DRAWS), self._most_draws)
        with explained(problem.formula, self._eta):
            chain = problem.chain(rng, conditional, self._guarded)
            draws = [ties for ties, _ in islice(chain.networks(self._eta, False), n_draws)]
        if (problem.layout.is_dependent & (problem.steep != 0)).any():
            draws[-1] = Ties.of(problem.network)  # every other draw might forbid a possible tie
        return draws


class NewRows:
    def __init__(self, log_probability: Array, means: Array) -> None:
        self.log_probability, self._means = log_probability, means

    def mean(self, rows: Array | None = None, columns: Array | None = None) -> Array:
        return self._means if rows is None else self._means[rows, columns]
