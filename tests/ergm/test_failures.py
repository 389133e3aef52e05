import _thread
import signal
import threading

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from sklearn.exceptions import ConvergenceWarning

from sknetmodels import ERGM, Dyads, Network, ValuedERGM
from sknetmodels.datasets import (
    load_karate_club,
    load_krackhardt,
    load_les_miserables,
    load_sampson,
    make_blockmodel,
)
from sknetmodels.ergm import DegeneracyError, simulate

from .enumeration import agreeing, all_networks, maximum_likelihood, statistics

MONKS = Network(load_sampson(), weight=None)
KARATE = load_karate_club()
LES_MISERABLES = Network(load_les_miserables(), weight=None)


def test_a_degenerate_model_names_the_term_and_a_remedy():
    with pytest.raises(DegeneracyError, match=r"led by triangle\. Use gwesp"):
        ERGM("edges + triangle", random_state=0).fit(LES_MISERABLES)


@pytest.mark.parametrize("extra", ["", " + gwesp(0.2, fixed=TRUE)"])
def test_an_extreme_statistic_is_infinite_and_the_rest_is_fitted(extra):
    network = make_blockmodel([12, 20], [[0, 0.2], [0.2, 0.2]], random_state=0)
    model = ERGM("edges + nodematch('block', diff=TRUE, levels=1)" + extra, random_state=0)
    with pytest.warns(UserWarning, match=r"-inf: nodematch.block.0.*prior_strength"):
        model.fit(network)
    means, n_open = model.predict_ties(), 12 * 20 + 190
    assert model.coef_[1] == -np.inf
    assert not means[:12, :12].any()
    assert not model.sample().to_numpy()[:12, :12].any()
    assert means.sum() / 2 == pytest.approx(network.n_ties, rel=0.02)
    plain = special.xlogy(
        [network.n_ties, n_open - network.n_ties],
        [means.sum() / 2 / n_open, 1 - means.sum() / 2 / n_open],
    ).sum()
    assert -0.1 < model.log_likelihood() - plain < 3
    assert model.score(Network(1 - np.eye(32))) == -np.inf
    assert np.isfinite(model.set_params(prior_strength=1).fit(network).summary()).all(axis=None)


def test_opposite_infinities_keep_their_order():
    cliques = make_blockmodel([4, 4], np.eye(2))
    with pytest.warns(UserWarning, match=r"-inf: edges\. Also \+inf: nodematch.block"):
        model = ERGM("edges + nodematch('block')").fit(cliques)
    assert_allclose(model.predict_ties(), cliques.to_numpy())
    assert model.log_likelihood() == pytest.approx(0)


def test_no_triangles_is_a_fit_among_networks_without_them():
    ties, networks = nx.to_numpy_array(nx.path_graph(6)), all_networks(6, False)
    with pytest.warns(UserWarning, match=r"-inf: triangle"):
        model = ERGM("edges + triangle", random_state=0).fit(ties)
    table = statistics(networks, False, ["edges", "triangle"])
    free = table[:, 1] == 0
    best, _, log_likelihood = maximum_likelihood(table[free, :1], 0, agreeing(networks[free], ties))
    assert abs(model.coef_[0] - best[0]) < 4 * model.mc_error_[0]
    value, error = model.log_likelihood(return_error=True)
    assert abs(value - log_likelihood(best)) < 4 * error + 0.01


def test_a_combination_at_its_extreme_is_not_called_converged():
    network = make_blockmodel([6, 12], [[0, 0], [0, 0.5]], random_state=0)
    with pytest.warns(ConvergenceWarning, match="combination of edges, nodefactor.block.1"):
        assert not ERGM("edges + nodefactor('block')").fit(network).converged_


def test_too_few_iterations_are_reported():
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        ERGM("edges + gwesp(0.2, TRUE)", max_iter=1, random_state=0).fit(MONKS)


@pytest.mark.parametrize(
    ("model", "X", "message"),
    [
        (ERGM("edges + mutual + asymmetric"), MONKS, "asymmetric is collinear with edges, mutual"),
        (ERGM("edges + nodefactor('group', levels=TRUE)"), MONKS, "collinear.*levels=-1"),
        (ERGM("edges + ttriple + ctriple + triangle"), MONKS, "triangle is collinear"),
        (ERGM("edges + edges", prior_strength=1), MONKS, "collinear"),
        (ValuedERGM("sum + nodematch('role', diff=TRUE)"), KARATE, "Instructor is constant"),
        (ERGM("edges + mutual", constraints="edges"), MONKS, "edges is constant under the constr"),
        (ERGM("mutual + ostar(2)", constraints="odegrees"), MONKS, "ostar2 is constant under"),
        (ERGM("mutual", constraints="edges"), Dyads(MONKS)[:9], "constraints='edges' fixes what"),
        (ERGM("mutual", constraints="edges", method="mple"), MONKS, "method='mple'"),
        (ERGM("triangle", constraints="odegrees"), LES_MISERABLES, "needs a directed network"),
        (ERGM(constraints="blocks"), MONKS, "Unknown constraint"),
        (ERGM(method="mle"), MONKS, "method must be one of"),
        (ERGM("edges + offset(mutual)"), MONKS, r"offset_coef must hold 1 number\(s\)"),
        (ERGM("edges + offset(mutual)", offset_coef=-np.inf), MONKS, "impossible under"),
        (ValuedERGM("sum + mutual('product')"), load_sampson(), "infinite.*product.*geometric"),
        (ValuedERGM("sum + mutual('product')", method="mcmc"), load_sampson(), "is infinite"),
        (ValuedERGM("sum + sum(pow=2)"), KARATE, "normalising constant is infinite"),
        (ValuedERGM(reference="binomial(3)"), KARATE, r"from 0 to 3, but the tie \(0, 1\) is 4"),
        (ValuedERGM(reference="uniform(1, 9)"), KARATE, "some ties are 0"),
        (ValuedERGM(), [[0, 0.5], [0, 0]], "whole numbers"),
        (ValuedERGM(reference="poison"), KARATE, "Did you mean 'poisson'"),
        (ValuedERGM(reference="binomial"), KARATE, "needs 1 whole number"),
        (ValuedERGM("CMP", reference="normal"), KARATE, "not defined for negative ties"),
        (ValuedERGM("mutual", reference="rank"), [[0, 1, 1], [1, 0, 2], [2, 1, 0]], "unlike 0"),
        (ValuedERGM("mutual", reference="rank"), Dyads(MONKS)[:9], "reference='rank' fixes"),
    ],
)
def test_faults_are_named(model, X, message):
    with pytest.raises(ValueError, match=message):
        model.set_params(random_state=0).fit(X)


def test_simulation_refuses_an_infinite_normalising_constant():
    with pytest.raises(ValueError, match="normalising constant is infinite"):
        simulate(5, "sum", [0], reference="geometric")


def test_missing_values_matter_only_in_attributes_that_are_used():
    network = Network(MONKS, node_data={"gaps": [None] * 18})
    assert ERGM("edges + nodematch('group')").fit(network).converged_


def test_an_interrupt_stops_a_fit_that_would_not_end(request):
    # A process started in the background ignores interrupts.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    model = ERGM("edges + gwesp(0.2, TRUE)", random_state=0).fit(MONKS)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        model.set_params(effective_size=10**8).fit(MONKS)
    assert model.converged_


@pytest.mark.parametrize("seed", range(3))
def test_a_hopeless_pseudo_likelihood_start_is_not_called_degeneracy(seed):
    train = Dyads(load_krackhardt("friendship"))[5:]
    model = ERGM("edges + mutual + gwodegree(1, fixed=TRUE)", effective_size=100, random_state=seed)
    assert model.fit(train).converged_


def test_a_forbidden_degree_does_not_trap_the_hubs_above_it():
    club = Network(KARATE, weight=None)
    with pytest.warns(UserWarning, match=r"-inf: degree14"):
        model = ERGM("edges + degree(14)", random_state=0).fit(club)
    assert model.coef_[0] == pytest.approx(special.logit(78 / 561), abs=0.02)


@pytest.mark.parametrize(("term", "sign"), [("isolates", "-"), ("gwdegree(0, fixed=TRUE)", r"\+")])
def test_having_no_isolates_is_an_extreme_despite_unobserved_ties(term, sign):
    club = Network(KARATE, weight=None, missing=[(5, 20)])
    with pytest.warns(UserWarning, match=rf"{sign}inf: "):
        model = ERGM(f"edges + {term}", random_state=0).fit(club)
    assert model.coef_[0] == pytest.approx(special.logit(78 / 560), abs=0.06)


def test_counts_are_predicted_beyond_those_that_were_seen():
    x = np.triu(np.random.default_rng(0).normal(size=(15, 15)), 1)
    ties = np.triu(np.random.default_rng(1).poisson(np.exp(0.5 * x)), 1)
    x[0, 1] = 12
    network = Network(ties + ties.T, dyad_data={"x": x + x.T}, missing=[(0, 1)])
    model = ValuedERGM("sum + edgecov('x')").fit(network)
    assert model.predict_ties(pairs=[(0, 1)]) == pytest.approx(np.exp(model.coef_ @ [1, 12]))


def test_simulated_counts_cross_a_high_barrier_from_an_empty_start():
    settings = {"reference": "poisson", "output": "statistics", "random_state": 0}
    draws = simulate(20, "sum + nonzero", [np.log(50), -50], 50, **settings)
    assert_allclose(draws.mean(), [95 * 50, 95], rtol=0.05)


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.florentine_families_graph()])
def test_a_decay_without_an_estimate_is_not_called_converged(graph):
    with pytest.warns(ConvergenceWarning, match="prior_strength=1"):
        ERGM("edges + gwdegree(0.5)", random_state=0).fit(Network(graph, weight=None))


def test_an_extreme_under_a_constraint_is_infinite():
    network = make_blockmodel([8, 8], 0.4 * np.eye(2), random_state=0)
    model = ERGM("nodematch('block')", constraints="edges", random_state=0)
    with pytest.warns(UserWarning, match=r"\+inf: nodematch.block"):
        model.fit(network)
    assert not model.predict_ties()[:8, 8:].any()
    value, error = model.log_likelihood(return_error=True)
    assert abs(value + np.log(special.comb(56, network.n_ties))) < 4 * error
