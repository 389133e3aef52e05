"""Look for far-away networks that outweigh all those that a chain has seen.

A chain can stay near the observed network for ever, while nearly all of the model's weight lies on,
say, the complete graph. So other chains start far away. From any that does not come back, one sweep
of Gibbs sampling draws a network y with a known chance q(y), and

    log κ ≥ η·g(y) + log h(y) - log q(y) - m    but for a chance of exp(-m),

by Markov's inequality. If that bound passes the log κ that the near networks give, they are not
the model's.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._utils import Array, as_positions
from ..network import Mask
from ..terms import Ties
from ._bridge import bridge
from ._conditionals import gibbs_sweep, lone_energies
from ._failures import DegeneracyError, degeneracy
from ._likelihood import IMPOSSIBLE
from ._problem import Problem
from ._space import EDGES, FREE, log_references

_MARGIN = 7.0  # m
_MOST_TIES = 25_000  # in a start, unless the near networks have almost as many
_N_ROUNDS, _STEPS_PER_TIE, _N_CUTS = 6, 3, 2
_CLIQUES = (40, 80, 160)  # from which a complete graph that is too large is extrapolated
_BRIDGE_SIZE = 100


class _Weighed(NamedTuple):
    log_weight: float  # the bound on log κ
    pulls: Array  # η times the statistics


def heavier_phase(
    problem: Problem, theta: Array, near: Ties, rng: np.random.Generator
) -> DegeneracyError | None:
    """Return the error to give if far networks outweigh those like ``near``, a draw of a chain."""
    space, eta = problem.space, problem.eta(theta)
    is_checked = space.constraint in (FREE, EDGES) and space.measure.low == 0
    if not is_checked or not problem.layout.is_dependent.any():
        return None
    problem = _starting_at(problem, near)
    far = max(_far_phases(problem, eta, rng), key=lambda one: one.log_weight, default=None)
    # The same bound for the near networks is cheap, and seldom leaves any doubt.
    if far is None or far.log_weight < _weigh(problem, eta, near, rng).log_weight + _MARGIN:
        return None
    own = _alone(problem, eta, near)
    log_likelihood, error = bridge(problem, theta, _BRIDGE_SIZE, rng)
    if far.log_weight < own.log_weight - log_likelihood + 3 * error + _MARGIN:
        return None
    symptom = (
        "the simulated networks stay near it, but far fuller or emptier ones hold nearly all of "
        "the model's weight"
    )
    return degeneracy(problem.formula, far.pulls - own.pulls, symptom)


def _starting_at(problem: Problem, ties: Ties) -> Problem:
    network = problem.network
    adjacency = ties.adjacency(network.shape[0], network.directed)
    return replace(problem, network=network._with_ties(adjacency))


def _far_phases(problem: Problem, eta: Array, rng: np.random.Generator) -> Iterator[_Weighed]:
    near, high = Ties.of(problem.network), problem.space.measure.high
    value = float(high if problem.space.is_bounded else near.values.max(initial=1))
    n_most = max(_MOST_TIES, 3 * len(near.values))
    pairs, energies, total = _likeliest_pairs(problem, eta, value, n_most, rng)
    if not len(energies):
        return
    nodes = _nodes_around(problem, eta, value, pairs[0, 0])
    if problem.space.constraint == EDGES:
        packed = _clique(problem, nodes[: int(np.sqrt(2 * len(near.values))) + 2], value)
        yield _alone(problem, eta, Ties(*(part[: len(near.values)] for part in packed)))
        return

    # The widest gaps part the pairs within groups from the rest.
    gaps = -np.diff(energies)
    cuts = [k + 1 for k in np.argsort(-gaps)[:_N_CUTS] if gaps[k] > 0.1]
    starts = [_all_at(pairs[:, :cut], value) for cut in (*cuts, len(energies))]
    if problem.formula.context.n_variables > n_most:
        yield _extrapolated(problem, eta, nodes, value, total)
        starts.append(_clique(problem, nodes[: _CLIQUES[-1]], value))
    for start in [Ties.none(), *(_joined(problem, near, added) for added in starts)]:
        if (end := _settled_away(problem, eta, start, rng)) is not None:
            yield _alone(problem, eta, start)
            yield _weigh(problem, eta, end, rng)


def _likeliest_pairs(
    problem: Problem, eta: Array, value: float, n_most: int, rng: np.random.Generator
) -> tuple[Array, Array, float]:
    """Return the possible pairs to which the independent terms give most, in falling order; what
    they give; and its sum over all pairs."""
    formula, network = problem.formula.independent_part(), problem.network
    state, kept, total = formula.state(Ties.none()), np.zeros((3, 0)), 0.0
    for rows, columns in Mask.off_diagonal(network.shape[0]).ties(network.directed):
        pairs = as_positions(rows, columns)
        energies = lone_energies(state.handle, formula.handle, *pairs, value, eta)
        total += energies.sum()
        energies += 1e-6 * rng.random(len(energies))  # so that equal pairs are picked at random
        floor = kept[2].min() if kept.shape[1] == n_most else -IMPOSSIBLE * (1 + value)
        kept = np.hstack([kept, [x[energies > floor] for x in (rows, columns, energies)]])
        if kept.shape[1] > n_most:
            kept = kept[:, np.argpartition(-kept[2], n_most)[:n_most]]
    kept = kept[:, np.argsort(-kept[2])]
    return kept[:2].astype(int), kept[2], total


def _nodes_around(problem: Problem, eta: Array, value: float, node: int) -> Array:
    """Return all nodes, from those to which ``node`` is likeliest to be tied."""
    formula = problem.formula.independent_part()
    others, state = np.delete(np.arange(formula.context.n_nodes), node), formula.state(Ties.none())
    pairs = as_positions(np.full(len(others), node), others)
    energies = lone_energies(state.handle, formula.handle, *pairs, value, eta)
    return np.append(node, others[np.argsort(-energies, kind="stable")])


def _clique(problem: Problem, nodes: Array, value: float) -> Ties:
    """Its ties are listed so that the first of them make a smaller clique."""
    pairs = np.sort(nodes[np.array(np.tril_indices(len(nodes), -1))], axis=0)
    if problem.network.directed:
        pairs = np.stack([pairs, pairs[::-1]], axis=2).reshape(2, -1)
    return _all_at(pairs, value)


def _all_at(pairs: Array, value: float) -> Ties:
    return Ties(pairs[0], pairs[1], np.full(pairs.shape[1], value))


def _joined(problem: Problem, ties: Ties, added: Ties) -> Ties:
    shape = problem.network.shape[0], problem.network.directed
    joined = ties.adjacency(*shape).maximum(added.adjacency(*shape))
    return Ties.of(problem.network._with_ties(joined))


def _settled_away(
    problem: Problem, eta: Array, start: Ties, rng: np.random.Generator
) -> Ties | None:
    """Return where a chain from ``start`` ends, unless its ties come back to their usual total."""
    near = Ties.of(problem.network).values
    chain, ties = _starting_at(problem, start).chain(rng, guarded=False), start
    for _ in range(_N_ROUNDS):
        chain.run(eta, 1, _STEPS_PER_TIE * max(len(start.values), len(near)) + 100)
        ties = chain.ties()
        if abs(ties.values.sum() - near.sum()) < 0.2 * near.sum() + 1:
            return None
    return ties


def _alone(problem: Problem, eta: Array, ties: Ties) -> _Weighed:
    pulls = eta * problem.formula.statistics(ties)
    return _Weighed(pulls.sum() + log_references(problem.space.measure, ties.values).sum(), pulls)


def _weigh(problem: Problem, eta: Array, ties: Ties, rng: np.random.Generator) -> _Weighed:
    """Return the bound after one sweep, which stops early if the network keeps on filling."""
    if problem.space.constraint != FREE:
        return _alone(problem, eta, ties)
    formula, network = problem.formula, problem.network
    support = problem.space.support(ties.values, formula)
    state, log_chance, n_most = formula.state(ties), 0.0, 2 * len(ties.values) + _MOST_TIES
    for ends in Mask.off_diagonal(network.shape[0]).ties(network.directed):
        pairs = np.array(as_positions(*ends))
        while pairs.shape[1] and len(ties.values) < n_most:
            handles, uniforms = (state.handle, formula.handle), rng.random(pairs.shape[1])
            n_done, gained = gibbs_sweep(*handles, pairs, uniforms, eta, support)
            ties, pairs, log_chance = state.ties(), pairs[:, n_done:].copy(), log_chance + gained
            state = formula.state(ties) if state.crowded else state
    drawn = _alone(problem, eta, ties)
    return drawn._replace(log_weight=drawn.log_weight - log_chance)


def _extrapolated(
    problem: Problem, eta: Array, nodes: Array, value: float, independent: float
) -> _Weighed:
    """Weigh the complete graph, taking each dependent term to give a + b kᵖ a tie in a k-clique."""
    formula, n_ties = problem.formula, problem.formula.context.n_variables
    empty, pulls = eta * formula.statistics(Ties.none()), np.zeros(formula.size)
    cliques = [_clique(problem, nodes[:size], value) for size in _CLIQUES]
    by_tie = np.array([(_alone(problem, eta, x).pulls - empty) / len(x.values) for x in cliques])
    n_doublings = np.log2(len(nodes) / min(_CLIQUES[-1], len(nodes)))
    for part in formula.parts:
        if part.term.depends_on == "network":
            small, middle, large = by_tie[:, part.columns].sum(axis=1)
            growth = (large - middle) / (middle - small) if abs(middle - small) > 1e-9 else 0.0
            if growth > 0 and growth != 1:
                large += (large - middle) * growth * (growth**n_doublings - 1) / (growth - 1)
            pulls[part.columns.start] = large * n_ties
        elif part.term.depends_on == "dyad":  # what the pairs of ties add to their lone energies
            independent += (
                n_ties * (by_tie[-1] - _lone(problem, eta, cliques[-1]))[part.columns].sum()
            )
    reference = n_ties * log_references(problem.space.measure, np.array([value]))[0]
    return _Weighed(empty.sum() + pulls.sum() + independent + reference, empty + pulls)


def _lone(problem: Problem, eta: Array, ties: Ties) -> Array:
    """Return what the first of some ties adds to the empty network."""
    first = Ties(*(part[:1] for part in ties))
    return eta * (problem.formula.statistics(first) - problem.formula.statistics(Ties.none()))
