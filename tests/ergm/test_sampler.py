"""Every kind of move, reference and constraint leaves the right distribution invariant."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

from sknetmodels import Network
from sknetmodels._inference._autocorrelation import autocorrelation_times, variance_of_mean
from sknetmodels.ergm import simulate
from sknetmodels.ergm._chain import Chain
from sknetmodels.ergm._problem import build_formula
from sknetmodels.ergm._space import Space

from .enumeration import agreeing, all_networks, statistics

X = np.array([0.0, 0, 1, 2, 2, 1])


def check(start, directed, coefficients, networks, log_base=0, reference=None, constraints=None):
    """Compare the first two moments of a long chain with those of the enumeration."""
    size, names, eta = len(start), list(coefficients), np.array([*coefficients.values()], float)
    table = statistics(networks, directed, names, X[:size])
    probabilities = special.softmax(log_base + table @ eta)
    network = Network(start, directed=directed, node_data={"x": X[:size]})
    space = Space.valued(reference, network) if reference else Space.binary(constraints, network)
    formula, rng = build_formula(names, space, network), np.random.default_rng(0)
    gaps = bool(np.isnan(start).any())
    chain = Chain(formula, space, network, rng, conditional=gaps, matched=directed)
    chain.run(eta, 1, 1000)
    draws = chain.run(eta, 100_000, 10)
    for power in (1, 2):
        error = np.sqrt(variance_of_mean(draws**power))
        assert (error > 0).all()
        assert (abs((draws**power).mean(axis=0) - probabilities @ table**power) < 4 * error).all()


BINARY = {
    False: (6, {"edges": -0.8, "absdiff('x')": -0.7, "triangle": 0.6, "isolates": 0.4}),
    True: (4, {"edges": -1.5, "nodeicov('x')": 0.4, "mutual": 1, "ttriple": 0.3, "ctriple": -0.5}),
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("full", [False, True])
def test_binary(directed, full):
    size, coefficients = BINARY[directed]
    check(full * (1 - np.eye(size)), directed, coefficients, all_networks(size, directed))


@pytest.mark.parametrize("directed", [False, True])
def test_binary_given_the_observed_ties(directed):
    size, coefficients = BINARY[directed]
    start = np.full((size, size), np.nan)
    start[0, 1] = start[1, 0] = start[1, 2] = 1
    start[2, 1], start[0, 3], start[3, 0] = not directed, 0, np.nan if directed else 0
    networks = all_networks(size, directed)
    check(start, directed, coefficients, networks[agreeing(networks, start)])


@pytest.mark.parametrize(
    ("directed", "constraints"),
    [(False, "edges"), (False, "degrees")]
    + [(True, name) for name in ("edges", "idegrees", "odegrees", "~idegrees + odegrees")],
)
def test_constraints(directed, constraints):
    if directed:
        start = nx.to_numpy_array(nx.DiGraph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 1), (0, 3)]))
        coefficients = {"absdiff('x')": -0.5, "mutual": 0.7, "ctriple": 0.4}
    else:
        start = nx.to_numpy_array(
            nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 1)])
        )
        coefficients = {"absdiff('x')": -0.5, "triangle": 0.7}
    networks = all_networks(len(start), directed)
    axes = {"edges": [(-1, -2)], "odegrees": [-1], "idegrees": [-2]}.get(constraints, [-1, -2])
    for axis in axes:
        fixed = networks.sum(axis=axis) == start.sum(axis=axis)
        networks = networks[fixed.reshape(len(networks), -1).all(axis=1)]
    check(start, directed, coefficients, networks, constraints=constraints)


def test_a_cycle_of_three_can_be_reversed():
    cycles = simulate(
        nx.cycle_graph(3, nx.DiGraph), "ttriple", [0], 200, constraints="degrees", random_state=0
    )
    assert 70 < sum(cycle.has_edge(0, 1) for cycle in cycles) < 130


@pytest.mark.parametrize(
    ("reference", "values", "log_h", "size", "directed"),
    [
        ("poisson", range(25), lambda y: -special.gammaln(y + 1), 3, False),
        ("geometric", range(45), np.zeros_like, 3, False),
        ("binomial(3)", range(4), lambda y: np.log(special.comb(3, y)), 3, True),
        ("binomial(4)", range(5), lambda y: np.log(special.comb(4, y)), 4, False),
        ("uniform(0, 4)", range(5), np.zeros_like, 3, True),
        ("uniform(2, 6)", range(2, 7), np.zeros_like, 4, False),
    ],
)
@pytest.mark.parametrize("gaps", [False, True])
def test_references_of_counts(reference, values, log_h, size, directed, gaps):
    coefficients = {"sum": -0.7, "absdiff('x')": -0.2, "transitiveweights": 0.3}
    if 0 in values:
        coefficients["edges"] = -1
    if reference == "poisson":  # a barrier between zero and the usual values
        coefficients |= {"sum": 1.5, "edges": -5, "CMP": -0.2}
    networks = all_networks(size, directed, np.array(values))
    start = networks[len(networks) // 7 if gaps else 0].copy()
    if gaps:
        start[0, 1:] = start[1:, 0] = np.nan
        networks = networks[agreeing(networks, start)]
    log_base = (log_h(networks) * (1 - np.eye(size))).sum(axis=(1, 2)) / (2 - directed)
    check(start, directed, coefficients, networks, log_base, reference)


def test_a_range_with_negative_ties():
    coefficients = {"sum": 0.3, "edges": -0.5, "mutual": 0.4, "ttriple": 0.5}
    networks = all_networks(3, True, np.arange(-2, 3))
    check(np.zeros((3, 3)), True, coefficients, networks, reference="uniform(-2, 2)")


def test_normal_against_quadrature():
    nodes, weights = np.polynomial.legendre.leggauss(25)
    points = np.concatenate([4 * (nodes - 1), 4 * (nodes + 1)])
    log_weights = np.log(np.tile(weights, 2)) + stats.norm.logpdf(points)
    log_base = np.add.outer(np.add.outer(log_weights, log_weights), log_weights).ravel()
    coefficients = {"sum": -0.3, "sum(pow=2)": 0.15, "triangle": 1.2}
    check(np.zeros((3, 3)), False, coefficients, all_networks(3, False, points), log_base, "normal")


def test_rankings():
    orders = itertools.product(itertools.permutations([1, 2, 3]), repeat=4)
    networks = np.array([[np.insert(row, i, 0) for i, row in enumerate(y)] for y in orders], float)
    coefficients = {"mutual('product')": 0.4, "nodeicov('x')": -0.3}
    check(networks[0], True, coefficients, networks, reference="rank")


def test_simulated_networks_are_independent_and_match_their_statistics():
    arguments = nx.empty_graph("abcdefghijklmnopqrstuvwxyz"), "edges + triangle", [-2.2, 0.25], 400
    table = simulate(*arguments, output="statistics", random_state=0)
    graphs = simulate(*arguments, random_state=0)
    assert list(graphs[0]) == list(arguments[0])
    assert [
        [g.number_of_edges(), sum(nx.triangles(g).values()) / 3] for g in graphs
    ] == table.to_numpy().tolist()
    assert autocorrelation_times(table.to_numpy()).max() < 1.4


def test_a_network_may_outgrow_its_start():
    draws = simulate(150, "edges", {"edges": 1}, 20, output="statistics", random_state=0)
    assert draws["edges"].mean() / 11175 == pytest.approx(special.expit(1), abs=0.004)
    assert simulate(4, "sum", [0], reference="uniform(2, 3)", random_state=0).n_ties == 6


def test_autocorrelation_time_of_a_known_process():
    noise, trace = np.random.default_rng(0).standard_normal(200_000), [0.0]
    for shock in noise:
        trace.append(0.9 * trace[-1] + shock)
    assert autocorrelation_times(np.array(trace)[:, None])[0] == pytest.approx(19, rel=0.1)
