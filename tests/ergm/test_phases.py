"""Models whose weight lies far from where their chains stay."""

import networkx as nx
import numpy as np
import pytest
from scipy.special import comb, logsumexp

from sknetmodels import ERGM, Network, ValuedERGM
from sknetmodels.datasets import make_blockmodel
from sknetmodels.ergm import DegeneracyError, _phases, simulate
from sknetmodels.ergm._model import build_formula
from sknetmodels.ergm._problem import Problem
from sknetmodels.ergm._space import Space
from sknetmodels.terms._state import Ties

from ..helpers import load_shared, with_gaps


def posed(network, terms, theta):
    space = Space.binary(None, network)
    return Problem.at(build_formula(terms, space, network), space, network, np.array(theta))


def test_a_sweeps_weight_is_unbiased_for_the_normalising_constant():
    problem = posed(Network(nx.path_graph(4)), "edges + triangle", [-1.0, 1.5])
    pairs, rng = np.array(np.triu_indices(4, 1)), np.random.default_rng(0)
    every = [_phases._all_at(pairs[:, [k >> b & 1 == 1 for b in range(6)]], 1.0) for k in range(64)]
    truth = logsumexp([problem.formula.statistics(ties) @ problem.start for ties in every])
    logs = [_phases._weigh(problem, problem.start, every[-1], rng)[0] for _ in range(2000)]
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


def test_football_has_no_model_of_triangles():
    model = ERGM("edges + triangle + nodematch('conference')", effective_size=50, random_state=0)
    with pytest.raises(DegeneracyError, match="triangle"):
        model.fit(load_shared("football", False))
