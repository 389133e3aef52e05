"""Operators in models: the networks that they keep must follow every move of a sampler."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from sknetmodels import ERGM, Network, P1Model, terms
from sknetmodels.datasets import load_hansell, load_krackhardt
from sknetmodels.ergm import simulate
from sknetmodels.ergm._conditionals import changes_by_state
from sknetmodels.terms import Context, Formula, Ties, read_terms

from ..helpers import slow


def all_networks(template):
    pairs = np.hstack([np.array(x) for x in template._possible.ties(template.directed)])
    for chosen in itertools.product([False, True], repeat=pairs.shape[1]):
        yield Ties(*pairs[:, list(chosen)], np.ones(sum(chosen)))


@pytest.mark.parametrize(
    ("form", "formula"),
    [
        ("undirected", "F(~triangle + degree(1), ~!nodematch('side')) + Log(~kstar(2), log0=-1)"),
        slow("undirected", "S(~kstar(2), ~side != 'c') + degcor"),
        ("directed", "Symmetrize(~triangle, 'strong') + Symmetrize(~degree(2))"),
        ("two modes", "Proj1(~nonzero + transitiveweights) + Proj2(~sum(pow=2))"),
    ],
)
def test_samples_have_the_enumerated_means(form, formula):
    size = {"undirected": 5, "directed": 4, "two modes": 7}[form]
    settings = {"two_mode": True} if form == "two modes" else {"directed": form == "directed"}
    empty = np.zeros((3, 4) if form == "two modes" else (size, size))
    template = Network(empty, node_data={"side": list("aabbcab"[:size])}, **settings)
    built = Formula(read_terms(f"edges + {formula}"), Context.of(template, valued=False))
    table = np.array([built.statistics(ties) for ties in all_networks(template)])
    coef = np.resize([-0.4, 0.7, 0.5], built.size) / table.std(axis=0)
    chances = special.softmax(table @ coef)
    means, errors = chances @ table, np.sqrt(np.cov(table.T, aweights=chances).diagonal() / 1500)
    drawn = simulate(template, f"edges + {formula}", coef, n_samples=1500, random_state=0)
    found = np.mean([built.statistics(Ties.of(x)) for x in drawn], axis=0)
    assert (abs(found - means) < 4.5 * errors).all()
    assert (abs(table.mean(axis=0) - means) > 8 * errors).any()


def test_projections_change_as_their_definitions():
    ties = 1.0 * (np.random.default_rng(0).random((6, 5)) < 0.5)

    def truth(y):
        first, second = (x - np.diag(x.diagonal()) for x in (y @ y.T, y.T @ y))
        closed = np.trace(np.linalg.matrix_power(np.sign(first), 3)) / 6
        return np.array([(first**2).sum() / 2, closed, ((second <= 1).sum() - 5) / 2])

    network = Network(ties, two_mode=True)
    built = Formula(
        read_terms("Proj1(~sum(2) + triangle) + Proj2(~atmost(1))"), Context.of(network, False)
    )
    assert_allclose(built.statistics(Ties.of(network)), truth(ties))
    state = built.state(Ties.of(network))
    for i, j in np.ndindex(ties.shape):
        cell = np.outer(np.arange(6) == i, np.arange(5) == j)
        pair = np.array([[i], [6 + j]])[:: 1 if j % 2 else -1].copy()
        found = changes_by_state(state.handle, built.handle, *pair, np.ones(1), False, 3)
        assert_allclose(found[0], truth(np.maximum(ties, cell)) - truth(ties * ~cell))


def test_a_view_grows_when_it_runs_out_of_room():
    template = Network(nx.empty_graph(90, nx.DiGraph))
    drawn = simulate(template, "edges + Symmetrize(~kstar(1))", [0, 0], random_state=0)
    assert terms.statistics(drawn, "density").item() == pytest.approx(0.5, abs=0.03)


def test_operators_of_independent_dyads_fit_exactly_as_their_plain_twins():
    network = load_hansell()
    wrapped = (
        "Label(~edges, 'x') + F(~edges + mutual, ~nodematch('sex')) + Symmetrize(~edges, 'strong')"
    )
    train, rows = network[:24, :24], network[24:, :24]
    model, twin = (
        ERGM(x).fit(train) for x in (wrapped, "edges + nodematch('sex') + mutual('sex') + mutual")
    )
    model = pickle.loads(pickle.dumps(model))
    assert model.method_ == twin.method_ != "mcmc"
    assert_allclose(model.coef_, twin.coef_, atol=1e-6)
    assert model.score(rows) == pytest.approx(twin.score(rows))
    fits = [
        P1Model(covariates=x).fit(train)
        for x in ("S(~edges, ~sex == 'male')", "nodematch('sex', levels='male')")
    ]
    assert fits[0].score(rows) == pytest.approx(fits[1].score(rows))


def test_a_curved_term_and_new_nodes_pass_through_a_filter():
    graph = Network(nx.karate_club_graph(), weight=None, node_data={"all": np.ones(34)})
    settings = {"effective_size": 300, "random_state": 0, "prior_strength": 1}
    formulas = "edges + F(~gwesp(0.3), ~nodematch('all'))", "edges + gwesp(0.3)"
    model, twin = (ERGM(x, **settings).fit(graph[:31, :31]) for x in formulas)
    assert model.coef_names_[-1] == 'F(nodematch("all"))~gwesp.decay'
    assert_allclose(model.coef_, twin.coef_, atol=0.08)
    assert model.score(graph[31:, :31]) == pytest.approx(twin.score(graph[31:, :31]), rel=0.05)


def test_an_offset_may_hold_its_coefficient():
    model = ERGM("edges + Offset(~nodematch('sex'), 2) + offset(mutual)", offset_coef=[1])
    twin = ERGM("edges + offset(nodematch('sex')) + offset(mutual)", offset_coef=[2, 1])
    assert_allclose(model.fit(load_hansell()).coef_, twin.fit(load_hansell()).coef_)
    with pytest.raises(ValueError, match="covariates of a pair"):
        P1Model(covariates="Offset(~nodematch('sex'), 2)").fit(load_hansell())


@pytest.mark.parametrize(
    "formula",
    [
        "F(~edges + mutual, ~absdiff(~nchar / 2) <= 1)",
        "Sum(list(cbind(1, 2) ~ edges + mutual, 'sum' ~ idegree(1:2)), 'x')",
        "S(~edges, sex == 'male' ~ sex != 'male')",
        "mm(sex ~ nchar > 1, levels=1 ~ 2, levels2=TRUE)",
        "nodefactor('nchar', levels=-LARGEST) + nodemix('sex', levels2=diag(TRUE, 2))",
    ],
)
def test_a_term_reads_back_as_it_prints(formula):
    network = Network(load_hansell(), node_data={"nchar": np.arange(27) % 4})
    again = " + ".join(map(repr, read_terms(formula)))
    assert terms.statistics(network, again).equals(terms.statistics(network, formula))


def test_operators_nest_to_the_limit():
    formula = "mutual"
    for k in range(18):
        formula = ("Sum(~{}, 'x')", "F(~{}, ~edges)", "Label(~{}, 'x')")[k % 3].format(formula)
    assert terms.statistics(load_hansell(), formula).item() == 24


def test_a_view_within_a_view_has_room_for_hubs():
    ties = np.triu(np.random.default_rng(0).poisson(2, (90, 90)), 1)
    counts, rectangle = Network(ties + ties.T), Network(ties[:60, 70:] > 2, two_mode=True)
    assert terms.statistics(counts, "B(~degcor, 'nonzero')").item() == pytest.approx(
        nx.degree_assortativity_coefficient(counts.to_networkx())
    )
    assert terms.statistics(rectangle, "Proj1(~F(~triangle, ~edges) + triangle)").nunique() == 1


def test_a_function_of_a_total_does_not_feel_its_partial_sums():
    network = load_krackhardt()
    found = terms.statistics(network, "Label(~Log(~diff(age, dir='h-t')), 'x') + Exp(~diff(age))")
    assert_allclose(found, [np.log(130), np.exp(-130)])
    for refused in (lambda x: terms.statistics(network, x), lambda x: ERGM(x).fit(network)):
        with pytest.raises(ValueError, match="is nan on this network"):
            refused("edges + Log(~diff(age))")
