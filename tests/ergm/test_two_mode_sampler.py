"""With two modes or structural zeros, every move keeps to the possible ties, and is exact."""

import networkx as nx
import numpy as np
import pytest
from scipy import special

from sknetmodels import ERGM, Network, terms
from sknetmodels._inference._autocorrelation import variance_of_mean
from sknetmodels.ergm import DegeneracyError, _phases, simulate
from sknetmodels.ergm._chain import Chain
from sknetmodels.ergm._packed_within import packed_within
from sknetmodels.ergm._problem import Problem, build_formula
from sknetmodels.ergm._space import Space
from sknetmodels.terms import Statistics

from ..terms.two_modes import known_to_r, network_of_case
from .enumeration import agreeing
from .settings import (
    DIRECTED,
    SETTINGS,
    TWO_MODE,
    UNDIRECTED,
    WITH_ZEROS,
    Setting,
    dependent_terms,
    each_setting,
    with_gaps,
)


def check_chain(setting, start, coefficients, every, log_base=0, reference=None, constraints=None):
    """Compare each tie's mean, and the statistics' first two moments, with the enumeration."""
    names, eta = list(coefficients), np.array([*coefficients.values()])
    network, (rows, columns) = setting.network(start), setting.variables
    cells = {
        f"c{k}": setting.matrix(pair) for k, pair in enumerate(zip(rows, columns, strict=True))
    }
    network = Network(network, dyad_data=cells)
    space = Space.valued(reference, network) if reference else Space.binary(constraints, network)
    formula = build_formula([*names, *(f"edgecov({name})" for name in cells)], space, network)
    table = setting.table(every, names)
    chances = special.softmax(log_base + table @ eta)
    table, eta = np.hstack([table, every[:, rows, columns]]), np.append(eta, np.zeros(len(rows)))
    gaps = bool(np.isnan(start).any())
    chain = Chain(formula, space, network, np.random.default_rng(0), conditional=gaps)
    chain.run(eta, 1, 1000)
    draws = chain.run(eta, 30_000, 10)
    assert np.ptp(draws, axis=0).any()
    for power in (1, 2):
        error = np.sqrt(variance_of_mean(draws**power))
        assert (
            abs((draws**power).mean(axis=0) - chances @ table**power) < 4.5 * error + 1e-9
        ).all()


@each_setting
@pytest.mark.parametrize("gaps", [False, True])
def test_the_sampler_follows_the_enumeration(setting, gaps):
    start, every = setting.matrix(setting.ties), setting.networks()
    if gaps:
        start = with_gaps(setting, start)
        every = every[agreeing(every, start)]
    check_chain(setting, start, dependent_terms(setting), every)


@pytest.mark.parametrize("setting", [WITH_ZEROS, DIRECTED], ids=["zeros", "arcs"])
def test_the_sampler_of_values_follows_the_enumeration(setting):
    every = setting.networks((0, 1, 2))
    log_base = np.log(special.comb(2, every[:, *setting.variables])).sum(axis=1)
    dependence = {"b1star(2)": 0.3} if setting.two_mode else {"mutual": 0.6}
    coefficients = {"sum": -0.7, "absdiff('x')": -0.2} | dependence
    check_chain(setting, setting.matrix(setting.ties), coefficients, every, log_base, "binomial(2)")


def keeping(setting, constraints):
    start, every = setting.matrix(setting.ties), setting.networks()
    axes = {"edges": [(-1, -2)], "odegrees": [-1], "idegrees": [-2], "degrees": [-1, -2]}
    same = [
        (every.sum(axis) == start.sum(axis)).reshape(len(every), -1) for axis in axes[constraints]
    ]
    return start, every[np.hstack(same).all(axis=1)]


# Only a cycle of six can change without changing a degree: no two ties can be swapped.
RING = Setting(
    6,
    False,
    False,
    [(i, j) for i in range(6) for j in range(i + 2, min(i + 5, 6))],
    [(0, 1), (2, 3), (4, 5)],
)
CONSTRAINED = [
    *[(s, c) for s in (TWO_MODE, WITH_ZEROS, UNDIRECTED) for c in ("edges", "degrees")],
    *[(DIRECTED, c) for c in ("edges", "odegrees", "idegrees")],
    (
        DIRECTED._replace(zeros=[(0, 1), (3, 2)], ties=[(1, 0), (0, 2), (2, 3), (3, 1), (1, 2)]),
        "degrees",
    ),
    (RING, "degrees"),
]


@pytest.mark.parametrize(("setting", "constraints"), CONSTRAINED)
def test_a_constraint_reaches_every_network_that_keeps_it(setting, constraints):
    start, every = keeping(setting, constraints)
    check_chain(setting, start, dependent_terms(setting), every, constraints=constraints)
    network = setting.network(start)
    space = Space.binary(constraints, network)
    if constraints == "degrees":
        assert space.log_size(network, or_more=True) >= np.log(len(every))
    else:
        assert space.log_size(network) == pytest.approx(np.log(len(every)))


def complain(graph, i, j, y, data, out):
    """Leave a mark in memory, which no refusal of the proposal takes back."""
    data[0] += data[1 + i * terms.graph.n_nodes(graph) + j]


@pytest.mark.parametrize(
    ("setting", "constraints"), [*CONSTRAINED, *((s, None) for s in SETTINGS.values())]
)
def test_no_term_is_ever_asked_about_an_impossible_tie(setting, constraints):
    class _watcher(terms.Term):
        triadic = True

        def build(self, context):
            return Statistics(["watcher"], complain, np.append(0, ~setting.possible))

    network = setting.network(setting.matrix(setting.ties))
    space, rng = Space.binary(constraints, network), np.random.default_rng(0)
    formula = build_formula(["edges + absdiff('x')", _watcher()], space, network)
    problem = Problem.at(formula, space, network, np.array([-0.3, 0.2, 0]))
    problem.chain(rng, guarded=False).run(problem.start, 1, 20_000)
    problem.tabulator().pseudo(rng)
    problem.tabulator().pseudo(rng, most_pairs=5)
    _phases.heavier_phase(problem, problem.start, None, rng)
    assert formula._data[-1][0] == 0


def test_no_proposal_is_spent_within_a_mode():
    """With 1 pair in 250 across the modes, nearly every step would otherwise be lost."""
    network = Network(np.zeros((1000, 2)), two_mode=True)
    space = Space.binary(None, network)
    chain = Chain(build_formula("edges", space, network), space, network, np.random.default_rng(0))
    assert chain.run(np.array([50.0]), 1, 100).item() > 20


@pytest.mark.parametrize("sizes", [(30, 20), (400, 90), (300, 200), (3000, 12)])
def test_the_complete_graph_of_two_modes_is_weighed_rightly(sizes):
    network = Network(np.zeros(sizes), two_mode=True)
    space, theta = Space.binary(None, network), np.array([-5, 0.01, 0.02, 0.001, 1])
    formula = build_formula("edges + b1star(2) + b2star(2) + cycle(4) + isolates", space, network)
    problem, n_ties = Problem.at(formula, space, network, theta), np.prod(sizes)
    found = _phases._extrapolated(problem, theta, np.arange(sum(sizes)), 1.0, -5.0 * n_ties)
    first, second = special.comb(sizes, 2)
    truth = theta @ [n_ties, sizes[0] * second, sizes[1] * first, first * second, 0]
    assert found.log_weight == pytest.approx(truth)


def test_a_chain_that_stays_sparse_is_not_taken_for_the_model():
    network = Network(np.zeros((60, 40)), two_mode=True)
    with pytest.warns(UserWarning, match="far fuller or emptier"):
        simulate(network, "edges + cycle(4)", [-4, 0.05], random_state=0)
    with pytest.raises(DegeneracyError, match="gwb1dsp"):
        ERGM("edges + cycle(4)", random_state=0).fit(network_of_case(known_to_r("fungus_degrees")))


@pytest.mark.parametrize(
    ("kind", "constraints"),
    [(kind, c) for kind in ("two-mode", "undirected", "directed") for c in ("edges", "degrees")]
    + [("directed", "odegrees"), ("directed", "idegrees")],
)
def test_packed_networks_keep_their_constraint_and_the_zeros(kind, constraints):
    rng, directed = np.random.default_rng(0), kind == "directed"
    graph = nx.gnp_random_graph(40, 0.15, seed=0, directed=directed)
    if kind == "two-mode":
        graph = nx.bipartite.random_graph(25, 15, 0.25, seed=0)
    absent = np.argwhere(Network(graph, two_mode=kind == "two-mode").to_numpy(impossible=1) == 0)
    zeros = rng.permutation(absent)[:40]
    network = Network(graph, two_mode=kind == "two-mode", impossible=zeros)
    space, y = Space.binary(constraints, network), network.to_numpy()
    context = build_formula("edges", space, network).context
    packed = list(packed_within(context, network, space.constraint, np.arange(40), rng))
    assert packed
    axes = {"edges": [None], "odegrees": [1], "idegrees": [0], "degrees": [0, 1]}[constraints]
    for ties, log_count in packed:
        dense = ties.adjacency(40, directed).toarray()
        assert dense.max() == 1
        assert network._possible.contains(*np.nonzero(dense)).all()
        assert all(np.array_equal(dense.sum(axis), y.sum(axis)) for axis in axes)
        assert log_count < space.log_size(network, or_more=True)
