"""What a fitted ERGM predicts: conditional distributions of ties, averaged over draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from scipy.special import logsumexp

from .._utils import Array, Sparse, lookup
from ..base import AveragedPredictive, PredictiveDistribution
from ..network import NewNodes
from ..terms import Formula, Gaps, GraphState, Ties, set_tie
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
        self._theta, self._guarded = theta, guarded
        self._level = 1 if exact_level is None else exact_level
        self._support = problem.tabulator(self._level).support
        self._dyadic = bool((problem.formula.trait("depends_on") == "dyad").any())
        closed = is_large_regression(problem.formula, problem.space, problem.network)
        self.closed_form = PoissonPredictive(problem.formula, self._eta) if closed else None

    def mean(self, rows: Array, columns: Array) -> Array:
        means = np.zeros(len(rows))
        for chosen, predictive in self._by_pair(rows, columns, np.zeros(len(rows), dtype=bool)):
            means[chosen] = predictive.mean(rows[chosen], columns[chosen])
        return means

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        if (possible := self._problem.network._table.possible) is not None:
            sent = np.where(possible.contains(rows, columns), sent, np.nan)
            received = np.where(possible.contains(columns, rows), received, np.nan)
        turn, logs = np.isnan(sent), np.zeros(len(rows))
        rows, columns = np.where(turn, columns, rows), np.where(turn, rows, columns)
        sent, received = np.where(turn, received, sent), np.where(turn, np.nan, received)
        for chosen, predictive in self._by_pair(rows, columns, ~np.isnan(received)):
            asked = (part[chosen] for part in (rows, columns, sent, received))
            logs[chosen] = predictive.log_probability(*asked)
        return self._with_true_zeros(logs)

    def place(self, rows: NewNodes) -> NewRows:
        """Add each new node alone, and predict its ties in turn, each given those before it."""
        problem = self._problem
        if problem.space.constraint != FREE:
            raise ValueError("A constraint or a ranking says nothing of new nodes. Drop it.")
        n_new, size = rows.shape
        Gaps(problem.formula.readings, rows, problem.formula.context).refuse_observed()
        is_imputed = problem.has_gaps and not self._exact
        known = self._given_observed[0] if is_imputed else Ties.of(problem.network)
        logs, means = np.zeros(n_new), np.zeros((n_new, size))
        for row in range(n_new):
            cells = np.array([row]), np.arange(size)
            one = NewNodes._from_table(rows._table.take(*cells))
            one._received = rows._received and rows._received.take(*cells)
            placed = [self._placed(one, donor, known) for donor in self._donors(one.modes[0])]
            by_donor, expected = map(np.array, zip(*placed, strict=True))
            total = logsumexp(by_donor)
            logs[row] = total - np.log(len(placed))
            means[row] = np.einsum("d,dj->j", np.exp(by_donor - total), expected)
        return NewRows(self._with_true_zeros(logs, size), means)

    def _donors(self, mode: int) -> list[int]:
        """Return the fitted nodes of a mode whose own effects a new node may have."""
        formula = self._problem.formula
        members = np.flatnonzero(formula.context.modes == mode)
        n_donors = min(len(members), _MOST_DONORS) if formula.trait("by_node").any() else 1
        return members[np.linspace(0, len(members) - 1, n_donors).round().astype(int)].tolist()

    def _placed(self, row: NewNodes, donor: int, known: Ties) -> tuple[float, Array]:
        """Return the log probability of one new node's observed ties, and the means of all."""
        fitted, size = self._problem.formula, row.shape[1]
        formula = fitted.rebuilt(fitted.context._with_new_nodes(row, donor))
        state, pairs = formula.state(known), np.array([np.full(size, size), np.arange(size)])
        sends, receives = (formula.context._possible.contains(*x) for x in (pairs, pairs[::-1]))
        joint = receives & (self._dyadic and len(self._support.values) ** 2 <= _MOST_JOINT_STATES)
        seen, unscored = row._mask.contains(0 * pairs[0], pairs[1]), np.full((2, size), np.nan)
        arcs = np.array([row.adjacency.toarray()[0], unscored[0]])
        log_probability, means, kinds = 0.0, np.zeros(size), np.unique(joint[sends])
        for is_joint in kinds:
            at = seen & (joint == is_joint)
            scored = pairs[:, at], arcs[:, at], is_joint
            log_probability += self._conditionals(state, formula, *scored, True)[0].sum()
        for is_joint in kinds:
            at = sends & (joint == is_joint)
            asked = pairs[:, at], unscored[:, at], is_joint
            means[at] = self._conditionals(state, formula, *asked)[1]
        return log_probability, means

    def _with_true_zeros(self, log_probabilities: Array, n_ties: int = 1) -> Array:
        largest = abs(self._problem.stand_ins).max()
        limit = max(IMPOSSIBLE * n_ties, 5000) if largest else np.inf
        return np.where(log_probabilities < -limit, -np.inf, log_probabilities)

    def _by_pair(
        self, rows: Array, columns: Array, with_reverse: Array
    ) -> Iterator[tuple[Array, PredictiveDistribution]]:
        """Yield each distribution that is needed, after the pairs that it predicts."""
        problem, network, apart = self._problem, self._problem.network, rows != columns
        has_reverse = apart
        if (possible := network._table.possible) is not None:
            apart, has_reverse = possible.contains(rows, columns), possible.contains(columns, rows)
        reverse_seen = network._mask.contains(columns, rows)
        held_out = ~network._mask.contains(rows, columns) & ~(with_reverse & reverse_seen)
        given = partial(_GivenTheRest, self._conditionals, problem.formula)
        if self.closed_form:
            yield apart, self.closed_form
        elif problem.space.constraint != FREE:
            draws = [x.adjacency(network.shape[0], network.directed) for x in self._unconditional]
            yield apart, _Frequencies(draws, len(self._support.values))
        elif self._exact:
            joint = self._dyadic & has_reverse & ~(held_out & reverse_seen)
            for is_joint in np.unique(joint[apart]):
                yield apart & (joint == is_joint), given(Ties.of(network), is_joint)
        else:
            for is_held_out in np.unique(held_out[apart]):
                drawn = self._given_observed if is_held_out else self._unconditional
                yield apart & (held_out == is_held_out), AveragedPredictive([*map(given, drawn)])

    def _conditionals(
        self,
        state: GraphState,
        formula: Formula,
        pairs: Array,
        arcs: Array,
        joint: bool,
        keep: bool = False,
        wider: int = 0,
    ) -> Array:
        """Return what `pair_conditionals` does, on a support that is widened as far as needed."""
        support = self._problem.tabulator(self._level + wider).support if wider else self._support
        n_states, results = len(support.values) ** (1 + int(joint)), np.zeros(pairs.shape)
        step = max(_EVALUATIONS_PER_CALL // n_states, 1)
        for at in range(0, pairs.shape[1], step):
            part = slice(at, at + step)
            results[:, part] = pair_conditionals(
                state.handle,
                formula.handle,
                np.array(pairs[:, part], dtype=np.int64, order="C"),
                np.array(arcs[:, part], dtype=float, order="C"),
                bool(joint),
                self._eta,
                self._problem.space.measure,
                support,
                keep,
            )
        # Covariates beyond those of the observed ties can call for values beyond theirs.
        cut = np.isnan(results.sum(axis=0))
        if cut.any():
            if n_states > _MOST_STATES:
                raise ValueError(
                    "The model predicts ties far beyond any that it was fitted to, for pairs whose "
                    "covariates are extreme. Transform those covariates."
                )
            if keep:  # take the kept ties out again, and start over
                for i, j in pairs.T:
                    set_tie(state.handle, i, j, 0.0)
                cut[:] = True
            again = pairs[:, cut], arcs[:, cut], joint
            results[:, cut] = self._conditionals(state, formula, *again, keep, wider + 1)
        return results

    @cached_property
    def _unconditional(self) -> list[Ties]:
        return self._draw(conditional=False)

    @cached_property
    def _given_observed(self) -> list[Ties]:
        return self._draw(conditional=True)

    def _draw(self, conditional: bool) -> list[Ties]:
        problem = self._problem
        cost = problem.formula.context.n_variables * len(self._support.values)
        n_draws = min(max(_EVALUATIONS // cost, _FEWEST_DRAWS), self._most_draws)
        with problem.simulating(self._theta, [self._seed, conditional]) as rng:
            chain = problem.chain(rng, conditional, self._guarded)
            draws = [ties for ties, _ in islice(chain.networks(self._eta, False), n_draws)]
        if (problem.layout.is_dependent & (problem.stand_ins != 0)).any():
            draws[-1] = Ties.of(problem.network)  # every other draw might forbid a possible tie
        return draws


@dataclass
class _GivenTheRest(PredictiveDistribution):
    """Each tie given all the other ``ties`` of one network; if ``joint``, each dyad."""

    conditionals: Callable[..., Array]
    formula: Formula
    ties: Ties
    joint: bool = False

    def mean(self, rows: Array, columns: Array) -> Array:
        return self._evaluate(np.array([rows, columns]), np.full((2, len(rows)), np.nan))[1]

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        return self._evaluate(np.array([rows, columns]), np.array([sent, received]))[0]

    def _evaluate(self, pairs: Array, arcs: Array) -> Array:
        state = self.formula.state(self.ties)
        return self.conditionals(state, self.formula, pairs, arcs, self.joint)


@dataclass
class _Frequencies(PredictiveDistribution):
    """Under a constraint no tie can change alone, so there are no conditionals to average.

    Draws are counted instead, with one more that is spread evenly over the ``n_values`` of a tie.
    """

    draws: list[Sparse]
    n_values: int

    def mean(self, rows: Array, columns: Array) -> Array:
        return lookup(sum(self.draws), rows, columns) / len(self.draws)

    def log_probability(self, rows: Array, columns: Array, sent: Array, received: Array) -> Array:
        arcs = np.array([sent, received])
        counts = float(self.n_values) ** -(~np.isnan(arcs)).sum(axis=0)
        for draw in self.draws:
            drawn = np.array([lookup(draw, rows, columns), lookup(draw, columns, rows)])
            counts += ((drawn == arcs) | np.isnan(arcs)).all(axis=0)
        return np.log(counts / (len(self.draws) + 1))


class NewRows:
    """Not a `RowMixture`, in which a row's ties are independent given the node's type."""

    def __init__(self, log_probability: Array, means: Array) -> None:
        self.log_probability, self._means = log_probability, means

    def mean(self, rows: Array | None = None, columns: Array | None = None) -> Array:
        return self._means if rows is None else self._means[rows, columns]
