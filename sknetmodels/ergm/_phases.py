"""Look for far-away networks that outweigh all those that a chain has seen.

A chain can stay near the observed network for ever, while nearly all of the model's weight lies on,
say, the complete graph. So other chains start far away. For any that does not come back, a network
y is drawn with a known chance q(y): by one sweep of Gibbs sampling, or under a constraint as in
`_packed`. Then

    log κ ≥ η·g(y) + log h(y) - log q(y) - m    but for a chance of exp(-m),

by Markov's inequality. If that bound passes the log κ that the near networks give, they are not
the model's.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._utils import Array, as_positions
from ..families import log_references
from ..terms import Ties, each_variable, partners
from ._bridge import bridge
from ._chain import Runaway
from ._conditionals import gibbs_sweep, log_weight_changes
from ._failures import DegeneracyError, degeneracy
from ._likelihood import IMPOSSIBLE
from ._packed import clique, packed_networks, ties_at
from ._packed_within import biclique, block, packed_within
from ._problem import Problem
from ._space import FREE

_MARGIN = 7.0  # m
_MOST_TIES = 25_000  # in a start, unless the near networks have almost as many
_N_ROUNDS, _STEPS_PER_TIE, _N_CUTS = 6, 3, 2
_CLIQUES = (40, 80, 160)  # from which a complete graph that is too large is extrapolated
_MOST_ZEROS = 0.01  # the share of structural zeros up to which it stands for the fullest network
_BRIDGE_SIZE = 100


class _Bound(NamedTuple):
    log_weight: float  # the bound on log κ
    contributions: Array  # η times the statistics


def heavier_phase(
    problem: Problem, theta: Array, near: Ties | None, rng: np.random.Generator
) -> DegeneracyError | None:
    """Return the error to give if far networks outweigh those like ``near``, a draw of a chain."""
    if not problem.layout.is_dependent.any():
        return None
    eta, is_free = problem.eta(theta), problem.space.constraint == FREE
    if near is None:
        near = next(problem.chain(rng, guarded=False).networks(eta, False))[0]
    problem = _starting_at(problem, near)
    bounds = (_free_phases if is_free else _constrained_phases)(problem, eta, rng)
    if (far := max(bounds, key=lambda bound: bound.log_weight, default=None)) is None:
        return None
    # The same bound for the near networks is cheap, and seldom leaves any doubt.
    own = _of_one(problem, eta, near)
    if far.log_weight < (_swept(problem, eta, near, rng) if is_free else own).log_weight + _MARGIN:
        return None
    log_size = problem.space.log_size(problem.network, or_more=True)
    try:
        log_likelihood, error = bridge(problem, theta, _BRIDGE_SIZE, rng, log_size)
    except Runaway as failure:
        return degeneracy(problem.formula, eta * failure.statistics, failure.symptom)
    if far.log_weight < own.log_weight - log_likelihood + 3 * error + _MARGIN:
        return None
    others = "far fuller or emptier ones" if is_free else "those packed into hubs or cliques"
    symptom = (
        f"the simulated networks stay near it, but {others} hold nearly all of the model's weight"
    )
    return degeneracy(problem.formula, far.contributions - own.contributions, symptom)


def _free_phases(problem: Problem, eta: Array, rng: np.random.Generator) -> Iterator[_Bound]:
    """Start at the empty network, and at those with many ties at either end of their range."""
    space, context, near = problem.space, problem.formula.context, Ties.of(problem.network)
    (_, low, high), n_most = space.measure, max(_MOST_TIES, 3 * len(near.values))
    largest, floor = abs(near.values).max(initial=1), np.clip(0, low, high)
    starts = [Ties.none()] if space.is_discrete and floor == 0 else []
    for value in filter(None, (high, low) if space.is_bounded else (largest, max(low, -largest))):
        pairs, gains, total = _likeliest_pairs(problem, eta, value, n_most, rng)
        if not len(gains):
            continue
        # The widest gaps part the pairs within groups from the rest.
        gaps = -np.diff(gains)
        cuts = [k + 1 for k in np.argsort(-gaps)[:_N_CUTS] if gaps[k] > 0.1]
        filled = [pairs[:, :cut] for cut in (*cuts, len(gains))]
        if context.n_variables > n_most:
            nodes = _nodes_around(problem, eta, value, pairs[0, 0])
            if (
                len(problem.network._structural_zeros()[0])
                <= _MOST_ZEROS * context._possible.count()
            ):
                yield _extrapolated(problem, eta, nodes, value, total)
            filled.append(block(context, nodes, _CLIQUES[-1]))
        starts += [_overwritten(problem, near, chosen, value) for chosen in filled]

    def is_back(ties: Ties) -> bool:
        return abs(ties.values.sum() - near.values.sum()) < 0.2 * abs(near.values - floor).sum() + 1

    for start in starts:
        if (end := _settled_away(problem, eta, start, is_back, rng)) is not None:
            if space.is_discrete:  # a single network of real ties has no weight
                yield _of_one(problem, eta, start)
            yield _swept(problem, eta, end, rng)


def _constrained_phases(problem: Problem, eta: Array, rng: np.random.Generator) -> Iterator[_Bound]:
    """Start at hubs and cliques. A chain is back once the dependent terms give it little more."""
    pairs, gains, _ = _likeliest_pairs(problem, eta, 1.0, 1, rng)
    if not len(gains) or not problem.network.n_ties:
        return
    formula, nodes = problem.formula, _nodes_around(problem, eta, 1.0, pairs[0, 0])
    dependent = eta * (formula.trait("depends_on") == "network")
    usual = dependent @ formula.statistics(Ties.of(problem.network))
    packed = packed_networks
    if formula.context.two_mode or formula.context._has_zeros:
        packed = partial(packed_within, formula.context)
    for start, log_count in packed(problem.network, problem.space.constraint, nodes, rng):
        limit = usual + 0.1 * max(dependent @ formula.statistics(start) - usual, 0) + _MARGIN

        def is_back(ties: Ties, limit: float = limit) -> bool:
            return dependent @ formula.statistics(ties) < limit

        if (end := _settled_away(problem, eta, start, is_back, rng)) is not None:
            yield _of_one(problem, eta, start, log_count)
            yield _of_one(problem, eta, end)


def _starting_at(problem: Problem, ties: Ties) -> Problem:
    network = problem.network
    adjacency = ties.adjacency(network.shape[0], network.directed)
    return replace(problem, network=network._with_ties(adjacency))


def _likeliest_pairs(
    problem: Problem, eta: Array, value: float, n_most: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Return the possible pairs to which the independent terms give most, in falling order; what
    they give; and its sum over all pairs."""
    formula = problem.formula.independent_part()
    state, kept, total = formula.state(Ties.none()), np.zeros((3, 0)), 0.0
    for rows, columns in each_variable(formula.context):
        pairs = as_positions(rows, columns)
        gains = log_weight_changes(state.handle, formula.handle, *pairs, float(value), eta)
        total += gains.sum()
        gains += 1e-6 * rng.random(len(gains))  # so that equal pairs are picked at random
        floor = kept[2].min() if kept.shape[1] == n_most else -IMPOSSIBLE * (1 + abs(value))
        kept = np.hstack([kept, [x[gains > floor] for x in (rows, columns, gains)]])
        if kept.shape[1] > n_most:
            kept = kept[:, np.argpartition(-kept[2], n_most)[:n_most]]
    kept = kept[:, np.argsort(-kept[2])]
    return kept[:2].astype(int), kept[2], total


def _nodes_around(problem: Problem, eta: Array, value: float, node: int) -> Array:
    """Return all nodes, from those to which ``node`` is likeliest to be tied.

    Those to which it cannot be come last, from the likeliest for the first that it can.
    """
    formula = problem.formula.independent_part()
    state = formula.state(Ties.none())

    def ranked(sender: int) -> Array:
        others = partners(formula.context, sender)
        pairs = as_positions(np.full(len(others), sender), others)
        gains = log_weight_changes(state.handle, formula.handle, *pairs, float(value), eta)
        return others[np.argsort(-gains, kind="stable")]

    nodes = np.append(node, ranked(node))
    nodes = np.concatenate([nodes, ranked(nodes[1]), np.arange(formula.context.n_nodes)])
    return nodes[np.sort(np.unique(nodes, return_index=True)[1])]


def _overwritten(problem: Problem, ties: Ties, pairs: Array, value: float) -> Ties:
    shape = problem.network.shape[0], problem.network.directed
    old, chosen = ties.adjacency(*shape), ties_at(pairs).adjacency(*shape)
    return Ties.of(problem.network._with_ties(old - old.multiply(chosen) + value * chosen))


def _settled_away(
    problem: Problem,
    eta: Array,
    start: Ties,
    is_back: Callable[[Ties], bool],
    rng: np.random.Generator,
) -> Ties | None:
    """Return where a chain from ``start`` ends, unless it comes back to the near networks."""
    chain = _starting_at(problem, start).chain(rng, guarded=False)
    for _ in range(_N_ROUNDS):
        chain.run(eta, 1, _STEPS_PER_TIE * max(len(start.values), problem.network.n_ties) + 100)
        if is_back(chain.ties()):
            return None
    return chain.ties()


def _of_one(problem: Problem, eta: Array, ties: Ties, log_count: float = 0.0) -> _Bound:
    """Return the bound from one network, which may stand for many."""
    contributions = eta * problem.formula.statistics(ties)
    log_h = problem.space.log_reference(ties.values, problem.formula.context.n_variables)
    return _Bound(contributions.sum() + log_h + log_count, contributions)


def _swept(problem: Problem, eta: Array, ties: Ties, rng: np.random.Generator) -> _Bound:
    """Return the bound after one sweep, which stops early if the network keeps on filling."""
    formula = problem.formula
    support = problem.space.support(ties.values, formula)
    state, log_chance, n_most = formula.state(ties), 0.0, 2 * len(ties.values) + _MOST_TIES
    for ends in each_variable(formula.context):
        pairs = np.array(as_positions(*ends))
        while pairs.shape[1] and len(ties.values) < n_most:
            handles, uniforms = (state.handle, formula.handle), rng.random(pairs.shape[1])
            n_done, gained = gibbs_sweep(
                *handles, pairs, uniforms, eta, problem.space.measure, support
            )
            ties, pairs, log_chance = state.ties(), pairs[:, n_done:].copy(), log_chance + gained
            state = formula.state(ties) if state.crowded else state
    return _of_one(problem, eta, ties, -log_chance)


def _extrapolated(
    problem: Problem, eta: Array, nodes: Array, value: float, independent: float
) -> _Bound:
    """Return the complete graph's weight, if a dependent term gives a + b kᵖ a k-clique's tie.

    On two modes that holds in the size of each mode in turn.
    """
    formula, context, n_ties = (
        problem.formula,
        problem.formula.context,
        problem.formula.context.n_variables,
    )
    empty, gains = eta * formula.statistics(Ties.none()), np.zeros(formula.size)
    starts = [part.columns.start for part in formula.parts]

    def by_tie(pairs: Array) -> Array:
        """Return what each part of the formula gives a tie among ``pairs``."""
        totals = eta * formula.statistics(ties_at(pairs, value)) - empty
        return np.add.reduceat(totals, starts) / pairs.shape[1]

    @cache
    def of_block(*sizes: int) -> Array:
        if context.two_mode:
            return by_tie(biclique(context, nodes, *sizes))
        return by_tie(clique(nodes[: sizes[0]], context.directed))

    if context.two_mode:
        n_first, n_second = map(len, context._sides)
        in_full = _at_size(n_first, lambda size: _at_size(n_second, partial(of_block, size)))
    else:
        in_full = _at_size(len(nodes), of_block)
    for k, part in enumerate(formula.parts):
        if part.term.depends_on == "network":
            gains[part.columns.start] = in_full[k] * n_ties
        elif part.term.depends_on == "dyad" and not context.two_mode:
            # What the pairs of ties add to their gains alone.
            lone = by_tie(np.sort(nodes[:2])[:, None])
            independent += n_ties * (of_block(min(_CLIQUES[-1], len(nodes))) - lone)[k]
    reference = n_ties * log_references(problem.space.measure, np.array([value]))[0]
    return _Bound(empty.sum() + gains.sum() + independent + reference, empty + gains)


def _at_size(size: int, measure: Callable[[int], Array]) -> Array:
    """Return ``measure(size)``, or past the largest clique its extrapolation as a + b sizeᵖ."""
    if size <= _CLIQUES[-1]:
        return measure(size)
    small, middle, large = map(measure, _CLIQUES)
    growth = (large - middle) / np.where(abs(middle - small) > 1e-9, middle - small, np.inf)
    growth = np.where((growth > 0) & (growth != 1), growth, 0)
    with np.errstate(over="ignore"):
        powers = growth ** np.log2(size / _CLIQUES[-1])
    return large + (large - middle) * growth * (powers - 1) / (growth - 1)
