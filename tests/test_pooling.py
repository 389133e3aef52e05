"""``prior_strength="auto"``, in every model with parameters for each node."""

import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import train_test_split

import sknetmodels as sk
from sknetmodels import Dyads, Network
from sknetmodels.datasets import load_hansell
from sknetmodels.diagnostics import bootstrap

from .helpers import make_two_mode

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

MODELS = {
    "corrected": sk.StochasticBlockModel(1, degree_corrected=True),
    "sampled": sk.StochasticBlockModel(1, degree_corrected=True, method="mcmc", n_draws=50),
    "receiver": sk.ReceiverBlockModel(1),
    "covariate": sk.CovariateBlockModel(1),
    "p1": sk.P1Model(),
    "quasi-independence": sk.QuasiIndependence(),
    "glm": sk.NetworkGLM(node_effects="fixed", method="map"),
}


def held_out_gains(name, spread):
    """Return the gains over the flat model of the fixed prior and of the learnt one."""
    rng = np.random.default_rng(0)
    means = 0.12 * np.outer(*np.exp(spread * rng.standard_normal((2, 50))))
    ties = rng.poisson(means * (1 - np.eye(50)))
    network = Network(ties if name == "quasi-independence" else ties > 0, directed=True)
    train, test = train_test_split(Dyads(network), test_size=0.5, random_state=0)
    model = type(MODELS[name])(**MODELS[name].get_params() | {"random_state": 0})
    scores = [model.set_params(prior_strength=x).fit(train).score(test) for x in (1, "auto")]
    assert pickle.loads(pickle.dumps(model)).score(test) == scores[1]
    return np.array(scores) - sk.ErdosRenyi().fit(train).score(test)


@pytest.mark.parametrize("name", MODELS)
def test_nodes_that_are_alike_cost_little_once_pooled(name):
    fixed, learnt = held_out_gains(name, 0)
    assert fixed < -0.01
    assert learnt > fixed / 3


@pytest.mark.parametrize("name", MODELS)
def test_nodes_that_differ_are_still_told_apart(name):
    fixed, learnt = held_out_gains(name, 0.9)
    assert learnt > max(0.02, fixed - 0.01)


@pytest.mark.parametrize(
    "kind",
    [sk.StochasticBlockModel, sk.CovariateBlockModel, sk.MixedMembershipBlockModel, sk.P1Model],
)
def test_it_works_on_two_modes_with_gaps(kind):
    network = make_two_mode("p1")
    model = kind(prior_strength="auto", random_state=0).fit(network)
    assert_allclose(np.nansum(model.predict_ties()), network.n_ties, rtol=0.15)


def test_another_word_is_refused():
    with pytest.raises(TypeError, match="a number or 'auto', not 'learn'"):
        sk.P1Model(prior_strength="learn").fit(np.eye(3, k=1))


@pytest.mark.parametrize("kind", [sk.P1Model, sk.StochasticBlockModel])
def test_intervals_warn_that_the_prior_was_learnt(kind):
    model = kind(blocks="sex", prior_strength="auto").fit(load_hansell())
    with pytest.warns(UserWarning, match="prior was learnt"):
        model.summary()
    with pytest.warns(UserWarning, match="nodes that are too alike"):
        bootstrap(model, lambda fit: fit.log_likelihood(), n_samples=3, random_state=0)


@pytest.mark.parametrize("name", MODELS)
def test_a_held_out_tie_cannot_reach_the_prior(name):
    def fit(ties):
        train, test = train_test_split(Dyads(ties), random_state=0)
        model = clone(MODELS[name]).set_params(prior_strength="auto", random_state=0)
        return model.fit(train).predict_ties(), ~np.isnan(test.network.to_numpy())

    ties = load_hansell().to_numpy()
    means, held_out = fit(ties)
    np.fill_diagonal(held_out, False)
    assert_array_equal(fit(np.where(held_out, 1 - ties, ties))[0], means)


def test_mixed_memberships_are_no_purer_than_few_ties_can_show():
    graph = nx.disjoint_union(nx.gnp_random_graph(100, 0.03, seed=0), nx.empty_graph(100))
    free, pooled = (
        sk.MixedMembershipBlockModel(2, prior_strength=x, n_init=1, random_state=0).fit(graph)
        for x in (1, "auto")
    )
    least = (len(graph) / (2 * graph.number_of_edges())) ** 2
    assert free.concentration_.min() < least / 2
    assert pooled.concentration_.min() == pytest.approx(least)
