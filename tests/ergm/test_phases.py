"""Models whose weight lies far from where their chains stay."""

import networkx as nx
import numpy as np
import pytest
from scipy.special import comb, gammaln, logsumexp

from sknetmodels import ERGM, Network, ValuedERGM
from sknetmodels.datasets import make_blockmodel
from sknetmodels.ergm import DegeneracyError, _phases, simulate
from sknetmodels.ergm._packed import _completed, cliques_of, packed_networks, ties_at
from sknetmodels.ergm._problem import Problem, build_formula
from sknetmodels.ergm._space import Space
from sknetmodels.terms._state import Ties

from ..helpers import load_shared, with_gaps
from .enumeration import all_networks


def posed(network, terms, theta):
    space = Space.binary(None, network)
    return Problem.at(build_formula(terms, space, network), space, network, np.array(theta))


def test_a_sweeps_weight_is_unbiased_for_the_normalising_constant():
    problem = posed(Network(nx.path_graph(4)), "edges + triangle", [-1.0, 1.5])
    pairs, rng = np.array(np.triu_indices(4, 1)), np.random.default_rng(0)
    every = [ties_at(pairs[:, [k >> b & 1 == 1 for b in range(6)]]) for k in range(64)]
    truth = logsumexp([problem.formula.statistics(ties) @ problem.start for ties in every])
    logs = [_phases._swept(problem, problem.start, every[-1], rng)[0] for _ in range(2000)]
    assert logsumexp(logs) - np.log(2000) == pytest.approx(truth, abs=0.05)


@pytest.mark.parametrize("directed", [False, True])
def test_a_large_complete_graph_is_extrapolated_from_small_cliques(directed):
    network, n = Network(nx.empty_graph(900), directed=directed), 900
    terms = "edges + ttriple + mutual" if directed else "edges + triangle + gwesp(1, fixed=TRUE)"
    ties = comb(n, 2) * (1 + directed)
    truth = [ties, comb(n, 3) * (6 if directed else 1), ties / 2 if directed else ties * np.e]
    problem = posed(network, terms, [-6.0, 0.01, 0.5])
    found = _phases._extrapolated(problem, problem.start, np.arange(n), 1.0, -6.0 * ties)
    assert found.log_weight == pytest.approx(problem.start @ truth, rel=1e-6)


@pytest.mark.parametrize(("n_nodes", "calm", "wild"), [(40, 0.1, 0.35), (500, 0.01, 0.04)])
def test_simulation_warns_once_the_complete_graph_takes_over(n_nodes, calm, wild):
    """It does so where the coefficient of triangles is 3 |edges| / (n - 2)."""
    edges = np.log(1.5 / n_nodes)
    assert calm < 3 * -edges / (n_nodes - 2) < wild
    simulate(n_nodes, "edges + triangle", [edges, calm], random_state=0)
    with pytest.warns(UserWarning, match=r"not typical.*triangle"):
        simulate(n_nodes, "edges + triangle", [edges, wild], random_state=0)


def test_groups_that_would_fill_are_found_where_the_complete_graph_is_harmless():
    """A full group of 30 gains 4,060 × 0.5 - 435 × 3.5, and the complete graph loses 40,000."""
    groups = Network(nx.empty_graph(120), node_data={"group": np.arange(120) // 30})
    terms = "edges + nodematch('group') + triangle"
    simulate(groups, terms, [-33.5, 30, 0.2], random_state=0)
    with pytest.warns(UserWarning, match="not typical"):
        simulate(groups, terms, [-33.5, 30, 0.5], random_state=0)


def sparse_with_triangles():
    graph = nx.gnp_random_graph(80, 0.02, seed=0)
    graph.add_edges_from((k + a, k + b) for k in (0, 3) for a, b in [(0, 1), (1, 2), (0, 2)])
    return Network(graph)


@pytest.mark.parametrize("share", [0, 0.03])
def test_a_fit_that_the_complete_graph_outweighs_is_refused(share):
    with pytest.raises(DegeneracyError, match=r"hold nearly all of the model's weight.*triangle"):
        ERGM("edges + offset(triangle)", offset_coef=[0.5], effective_size=50, random_state=0).fit(
            with_gaps(sparse_with_triangles(), share)
        )


def test_a_pseudo_likelihood_fit_gives_no_false_likelihood():
    model = ERGM("edges + offset(triangle)", offset_coef=[0.5], method="mple", random_state=0)
    model.fit(sparse_with_triangles())
    with pytest.raises(DegeneracyError, match="weight"):
        model.aic()
    with pytest.warns(UserWarning, match="not typical"):
        model.sample()


def test_valued_ties_are_checked_too():
    network = make_blockmodel([50], [[0.02]], random_state=0)
    settings = {"reference": "binomial(2)", "effective_size": 50, "random_state": 0}
    assert ValuedERGM("sum + offset(triangle)", offset_coef=[0.05], **settings).fit(network)
    with pytest.raises(DegeneracyError, match="weight"):
        ValuedERGM("sum + offset(triangle)", offset_coef=[0.6], **settings).fit(network)


def test_one_clique_can_outweigh_the_rest_under_a_fixed_count_of_ties():
    network = Network(nx.gnm_random_graph(150, 190, seed=0))
    space = Space.binary("edges", network)
    formula, rng = build_formula("triangle", space, network), np.random.default_rng(0)
    # A clique of 20 has 1,140 triangles, and the log of the count of all such networks is 960.
    found = [
        _phases.heavier_phase(Problem.at(formula, space, network, x), x, Ties.of(network), rng)
        for x in np.array([[0.6], [1.1]])
    ]
    assert [type(x) for x in found] == [type(None), DegeneracyError]


def naming(n_named, n_nodes=100):
    rng, ties = np.random.default_rng(0), np.zeros((n_nodes, n_nodes))
    for node in range(n_nodes):
        ties[node, rng.choice(np.delete(np.arange(n_nodes), node), n_named, replace=False)] = 1
    return ties


@pytest.mark.parametrize(
    ("X", "terms", "constraints", "calm", "wild"),
    [
        # A hub gains θ C(99, 2), and costs about log C(99, 3) / 3 = 4 a tie: θ = 0.08.
        (naming(3), "istar(2)", "odegrees", 0.05, 0.11),
        (naming(3).T, "ostar(2)", "idegrees", 0.05, 0.11),
        (naming(3), "istar(2)", "edges", 0.05, 0.11),
        (naming(3), "ostar(2)", "edges", 0.05, 0.11),
        # One star gains θ C(199, 2) and costs about 1,100; there are 10⁵⁸ stars of 100.
        (nx.gnm_random_graph(200, 290, seed=0), "kstar(2)", "edges", 0.04, 0.062),
        (nx.gnm_random_graph(200, 100, seed=0), "kstar(2)", "edges", 0.07, 0.115),
        # There are e¹¹²⁰ partitions into cliques of six, with 1,000 triangles, among e³³²⁰ graphs.
        (nx.random_regular_graph(5, 300, seed=0), "triangle", "degrees", 1.5, 2.6),
        (nx.DiGraph(nx.random_regular_graph(5, 120, seed=0)), "ttriple", "degrees", 0.4, 0.9),
    ],
)
def test_hubs_and_cliques_take_over_under_a_constraint(X, terms, constraints, calm, wild):
    network = Network(X, directed=not isinstance(X, nx.Graph) or X.is_directed())
    space, rng = Space.binary(constraints, network), np.random.default_rng(0)
    formula, found = build_formula(terms, space, network), []
    for theta in np.array([[calm], [wild]]):
        problem = Problem.at(formula, space, network, theta)
        found.append(type(_phases.heavier_phase(problem, theta, None, rng)))
    assert found == [type(None), DegeneracyError]


def test_cliques_are_found_under_fixed_out_degrees():
    """Ten cliques of six have 1,200 transitive triples, in each partition of the nodes."""
    network, theta = Network(naming(5, 60)), np.array([2.0])
    space = Space.binary("odegrees", network)
    problem = Problem.at(build_formula("ttriple", space, network), space, network, theta)
    bounds = _phases._constrained_phases(problem, theta, np.random.default_rng(0))
    truth = 2400 + gammaln(61) - 10 * gammaln(7) - gammaln(11)
    assert truth - 3 < max(bound.log_weight for bound in bounds) <= truth


def test_a_fit_that_hubs_outweigh_is_refused():
    rng, ties = np.random.default_rng(0), np.zeros((300, 300))
    appeal = rng.gamma(10, size=300)
    for node in range(300):
        odds = appeal * (np.arange(300) != node)
        ties[node, rng.choice(300, 3, replace=False, p=odds / odds.sum())] = 1
    with pytest.raises(DegeneracyError, match=r"hubs or cliques.*istar"):
        ERGM("istar(2)", constraints="odegrees", effective_size=50, random_state=0).fit(ties)


@pytest.mark.parametrize("constraints", ["edges", "odegrees", "idegrees", "degrees"])
@pytest.mark.parametrize("density", [0.04, 0.3, 0.9])
def test_packed_networks_keep_their_constraint(constraints, density):
    for directed in (True, False)[: 1 + (constraints in ("edges", "degrees"))]:
        network = Network(nx.gnp_random_graph(20, density, seed=0, directed=directed))
        space, rng = Space.binary(constraints, network), np.random.default_rng(0)
        axes = {"edges": [None], "odegrees": [1], "idegrees": [0], "degrees": [0, 1]}[constraints]
        packed = list(packed_networks(network, space.constraint, np.arange(20), rng))
        assert packed or constraints == "degrees"
        for ties, _ in packed:
            y = ties.adjacency(20, directed).toarray()
            assert (len(ties.values), y.max(), y.trace()) == (network.n_ties, 1, 0)
            assert all(np.all(y.sum(axis) == network.to_numpy().sum(axis)) for axis in axes)


@pytest.mark.parametrize("graph", [nx.lollipop_graph(4, 2), nx.DiGraph(nx.cycle_graph(4))])
def test_networks_of_given_degrees_are_counted_without_bias_and_bounded(graph):
    network, rng = Network(graph, directed=graph.is_directed()), np.random.default_rng(0)
    degrees, every = network.to_numpy().sum(axis=0), all_networks(len(graph), network.directed)
    count = ((every.sum(axis=1) == degrees) & (every.sum(axis=2) == degrees)).all(axis=1).sum()
    arguments = np.zeros((2, 0), int), *[degrees.astype(int)] * 2, network.directed, rng
    draws = [_completed(*arguments) for _ in range(1500)]
    assert sum(np.exp(draw[1]) for draw in draws if draw) / 1500 == pytest.approx(count, rel=0.1)
    assert Space.binary("degrees", network).log_size(network, or_more=True) >= np.log(count)


def test_partitions_into_cliques_are_counted():
    *_, (pairs, log_count) = cliques_of(*[np.full(8, 3)] * 2, False, np.random.default_rng(0))
    assert (pairs.shape[1], np.exp(log_count)) == (12, pytest.approx(comb(8, 4) / 2))


@pytest.mark.parametrize(
    ("reference", "terms", "calm", "wild"),
    [
        # At its wild value, the complete graph's 9,880 triangles gain more than its 780 ties cost.
        ("uniform(-1, 1)", "sum + triangle", [-2, 0.1], [-2, 0.45]),
        ("normal", "sum + triangle", [-2, 0.1], [-2, 0.45]),
        # Ties all of value y each gain θ y + 6 y², so twos take over from ones at θ = -18.
        ("uniform(1, 2)", "sum + nodecovar(FALSE, 'identity')", [-19, 6], [-17, 6]),
    ],
)
def test_ranges_that_do_not_start_at_zero_are_checked(reference, terms, calm, wild):
    start = (1 - np.eye(40)) * (1 if reference == "uniform(1, 2)" else -1)
    simulate(start, terms, calm, reference=reference, random_state=0)
    with pytest.warns(UserWarning, match="not typical"):
        simulate(start, terms, wild, reference=reference, random_state=0)


@pytest.mark.parametrize(
    ("reference", "log_constant"),
    [
        ("uniform(2, 4)", logsumexp(0.3 * np.arange(2, 5))),
        ("uniform(-2, 1)", logsumexp(0.3 * np.arange(-2, 2))),
        ("normal", 0.3**2 / 2),
    ],
)
def test_a_sweep_of_independent_ties_gives_their_normalising_constant(reference, log_constant):
    network = Network(2 * (1 - np.eye(4)) - (1 - np.eye(4)) * ("-" in reference))
    space, theta = Space.valued(reference, network), np.array([0.3])
    problem = Problem.at(build_formula("sum", space, network), space, network, theta)
    bound = _phases._swept(problem, theta, Ties.of(network), np.random.default_rng(0))
    assert bound.log_weight == pytest.approx(6 * log_constant, abs=1e-5)


def test_a_consensus_is_found_among_rankings():
    rng = np.random.default_rng(0)
    network = Network([np.insert(rng.permutation(29) + 1.0, node, 0) for node in range(30)])
    space, theta = Space.valued("rank", network), np.array([1.0])
    problem = Problem.at(
        build_formula("nodeicovar(TRUE, 'identity')", space, network), space, network, theta
    )
    ranks = np.array([np.insert(np.arange(1.0, 30), node, 0) for node in range(30)])
    centred = (ranks - 15) * (ranks > 0)
    truth = ((centred.sum(axis=0) ** 2).sum() - (centred**2).sum()) / 28
    bounds = _phases._constrained_phases(problem, theta, rng)
    assert max(bound.log_weight for bound in bounds) == pytest.approx(truth, rel=0.01)


def test_packed_rankings_are_rankings():
    network = Network([np.insert(np.arange(1.0, 6), node, 0) for node in range(6)])
    space = Space.valued("rank", network)
    packed = list(packed_networks(network, space.constraint, None, None))
    assert len(packed) == 2
    for ties, _ in packed:
        assert (np.sort(ties.adjacency(6, True).toarray()) == np.arange(6)).all()


def test_football_has_no_model_of_triangles():
    model = ERGM("edges + triangle + nodematch('conference')", effective_size=50, random_state=0)
    with pytest.raises(DegeneracyError, match="triangle"):
        model.fit(load_shared("football", False))
