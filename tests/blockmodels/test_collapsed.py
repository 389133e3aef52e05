"""Each move of the collapsed engine, alone, against the enumerated posterior."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import special, stats

from sknetmodels import Dyads, Network
from sknetmodels.blockmodels import _collapsed as collapsed
from sknetmodels.blockmodels._collapsed import Score, State, Target, _changes, _counting
from sknetmodels.blockmodels._nested._description import Description
from sknetmodels.blockmodels._nested._search import iterate
from sknetmodels.blockmodels._partition import SufficientStatistics

from ..helpers import slow
from . import posteriors
from .posteriors import canonical, partitions

OTHER_FORMS = ("undirected", "directed", "gaps", "fold", "two modes")
FORMS = ("directed gaps", *OTHER_FORMS)


def tiny(form, size=6, highest=1, seed=0):
    rng = np.random.default_rng(seed)
    ties = rng.integers(1, highest + 1, (size, size)) * (rng.random((size, size)) < 0.45) * 1.0
    if "gaps" in form:
        ties[rng.random(ties.shape) < 0.25] = np.nan
    if form == "two modes":
        network = Network(ties[: size // 2, size // 2 :], two_mode=True)
        return Network(network, nodes=rng.permutation(size))
    ties = np.triu(ties, 1) + (
        np.tril(ties, -1) if form.startswith("directed") else np.triu(ties, 1).T
    )
    network = Network(ties, directed=form.startswith("directed"))
    return Dyads(network)[: size - 2].network if form == "fold" else network


def is_within_modes(labels, network):
    return len(set(zip(labels, network.modes, strict=True))) == len(set(labels))


def assert_frequencies(visits, log_posteriors):
    """The visits are thinned enough to count as independent."""
    assert set(visits) <= set(log_posteriors)
    expected = special.softmax([*log_posteriors.values()]) * visits.total()
    found, order = np.array([visits[key] for key in log_posteriors]), np.argsort(expected)
    bins = np.unique(expected[order].cumsum() // 40, return_inverse=True)[1]
    test = stats.chisquare(*(np.bincount(bins, x[order]) for x in (found, expected)))
    assert bins.max() > 5
    assert test.pvalue > 1e-4


def screened(state):
    """Screen every move, by totals so wrong that a screen left uncorrected would show."""
    target = state.target
    totals = np.random.default_rng(0).uniform(1, 9, target.totals.shape)
    state.totals[:] = 0
    np.add.at(state.totals, state.labels[0], totals)
    return state._replace(target=target._replace(totals=totals, screened_from=0))


MOVES = {
    "nodes": lambda state, rng: [collapsed.sweep(state, 0, 1.0, True, rng) for _ in range(150)],
    "screened nodes": lambda state, rng: MOVES["nodes"](screened(state), rng),
    "merges": lambda state, rng: collapsed.merge_or_split(state, 0, 100, 1.0, rng),
    "nodes, fixed": lambda state, rng: [
        collapsed.sweep(state, 0, 1.0, False, rng) for _ in range(50)
    ],
    "merges, fixed": lambda state, rng: collapsed.merge_and_split(state, 1500, 1.0, rng),
}


@pytest.mark.parametrize("form", ["directed gaps", *map(slow, [*OTHER_FORMS, "known"])])
@pytest.mark.parametrize("move", MOVES)
def test_each_move_samples_the_flat_posterior(move, form):
    network, rng = tiny(form, 7 if form in ("two modes", "known") else 6), np.random.default_rng(0)
    free = np.arange(network.shape[0]) >= 3 * (form == "known")
    allowed = [x for x in partitions(len(free)) if is_within_modes(x, network)]
    allowed = [x for x in allowed if free.all() or x[:3] == (0, 1, 0)]
    if move.endswith("fixed"):
        counts = [2, 2] if network.mode_sizes else [3]
        allowed = [
            x
            for x in allowed
            if [len({*np.array(x)[network.modes == k]}) for k in sorted({*network.modes})] == counts
        ]
    score = Score(collapsed.BETA, a=0.4, b=0.6, per_tie=1.0).normalised()
    state = State.of(
        Target.of(SufficientStatistics.of(network), score, free), [np.array(allowed[0])]
    )
    visits = Counter()
    for _ in range(1500):
        MOVES[move](state, rng)
        visits[canonical(state.labels[0])] += 1
    assert_frequencies(visits, {x: posteriors.flat(network, x, 0.4, 0.6) for x in allowed})
    expected = posteriors.flat(network, canonical(state.labels[0]), 0.4, 0.6)
    assert collapsed.log_posterior(state) == pytest.approx(expected)


@pytest.mark.parametrize("form", ["undirected", "directed", "fold"])
@pytest.mark.parametrize("nested", [False, True])
def test_the_rough_gain_is_near_the_exact_one_on_sparse_ties(form, nested):
    rng, labels = np.random.default_rng(0), np.arange(900) % 30
    ties = rng.random((900, 900)) < np.where(labels[:, None] == labels, 0.05, 0.003)
    ties = ties if form == "directed" else np.triu(ties) | np.triu(ties).T
    np.fill_diagonal(ties, False)
    network, free = Dyads(ties)[: 96 if form == "fold" or nested else 120].network, labels >= 0
    score = Score(collapsed.BETA, a=0.005, b=1.0, per_tie=1.0).normalised()
    state = State.of(Target.of(SufficientStatistics.of(network), score, free), [labels])
    if nested:
        state = State.of(Description.of(network, free, True).target, [labels, np.zeros(30, int)])
    gains = []
    for node in range(200):
        new = (labels[node] + 1 + node % 29) % 30
        rough = _changes.rough_gain(state, node, new)
        _changes.gather(state, 0, node)
        gains.append((rough, _changes.gain_of_moving(state, 0, node, new)))
    rough, exact = np.transpose(gains)
    assert exact.std() > 2
    assert abs(rough - exact).max() < 1


def of_nodes(state):
    levels = state.levels()
    return tuple(map(canonical, itertools.accumulate(levels, lambda lower, upper: upper[lower])))


@pytest.mark.parametrize(
    ("form", "corrected"),
    [("undirected", True), slow("directed", True), slow("two modes", True)]
    + [slow(x, False) for x in FORMS],
)
@pytest.mark.parametrize("move", ["nodes", "merges"])
def test_each_move_samples_the_nested_posterior(move, form, corrected):
    network, rng = tiny(form, 6, highest=4, seed=1), np.random.default_rng(0)
    top, log_posteriors = canonical(network.modes), {}
    for finest in (x for x in partitions(6) if is_within_modes(x, network)):
        for parents in partitions(max(finest) + 1):
            if is_within_modes(middle := canonical(np.array(parents)[list(finest)]), network):
                levels = finest, middle, top
                log_posteriors[levels] = -posteriors.description_length(network, levels, corrected)
    description = Description.of(network, np.ones(6, dtype=bool), corrected)
    modes = np.arange(max(top) + 1)
    state, visits = State.of(description.target, [network.modes - 1, modes, modes]), Counter()
    temperature = 2.0  # so that rare hierarchies count too
    for _ in range(800):
        for level in (0, 1) * (150 if move == "nodes" else 15):
            if move == "nodes":
                collapsed.sweep(state, level, temperature, True, rng)
            else:
                collapsed.merge_or_split(state, level, 6, temperature, rng)
        visits[of_nodes(state)] += 1
        assert -description.of_state(state) == pytest.approx(log_posteriors[of_nodes(state)])
    assert_frequencies(visits, {key: x / temperature for key, x in log_posteriors.items()})


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("corrected", [False, True])
def test_the_gains_of_moves_add_up_through_a_deep_hierarchy(form, corrected):
    network, rng = tiny(form, 40, highest=3), np.random.default_rng(0)
    description = Description.of(network, np.ones(40, dtype=bool), corrected)
    modes = np.arange(network.modes.max())
    state = State.of(description.target, [network.modes - 1, *[modes] * 4])
    for _ in range(300):
        iterate(state, 30.0, rng)
    assert state.n_blocks[2] > len(modes)
    before, gain = description.of_state(state), 0
    for level in (0, 1, 2, 3) * 10:
        gain += collapsed.sweep(state, level, 10.0, True, rng)
        gain += collapsed.merge_or_split(state, level, 5, 10.0, rng)
    assert before - gain == pytest.approx(description.length(state.levels()))


@pytest.mark.parametrize("n_parts", [1, 2, 7, 10, 11, 40, 300, 5000])
def test_the_count_of_integer_partitions(n_parts):
    table = _counting.partition_table(10_000)
    for total in (0, 5, 1500, 1501, 2500):
        exact = math.log(posteriors.n_partitions(total, n_parts))
        quick = _counting.log_partitions(table, total, n_parts)
        assert quick == pytest.approx(exact, abs=1e-9 if total <= 1500 else 0.05)
        error = _counting.error_of_log_partitions(table, total, n_parts)
        assert quick + error == pytest.approx(exact, abs=1e-9)
