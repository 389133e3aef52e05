from collections import Counter

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from sknetmodels import ErdosRenyi, Network

from ..helpers import cases, log_density, make_model, make_network, with_gaps


def observed_ties(network):
    ties = network.to_numpy()
    upper = np.triu(np.ones(network.shape, dtype=bool), 1)
    ties = ties[upper | upper.T if network.directed else upper]
    return ties[~np.isnan(ties)]


@cases("erdos_renyi")
def test_maximum_likelihood(name, directed):
    network = with_gaps(make_network(name, directed))
    model, y = make_model(name, prior_strength=0).fit(network), observed_ties(network)
    best = optimize.minimize_scalar(
        lambda t: -log_density(model.family_, y, y.mean(), np.exp(t)).sum(), bounds=(-8, 5)
    )
    n_parameters = 1 + (model.dispersion_ is not None)
    assert model.mean_ == pytest.approx(y.mean())
    assert model.log_likelihood() == pytest.approx(-best.fun)
    assert model.aic() == pytest.approx(2 * best.fun + 2 * n_parameters)
    assert model.bic() == pytest.approx(2 * best.fun + np.log(len(y)) * n_parameters)
    assert n_parameters == 1 or model.dispersion_ == pytest.approx(np.exp(best.x), rel=1e-4)


def test_intervals_are_wilsons_and_students():
    interval = ErdosRenyi().fit(nx.path_graph(6)).summary(0.9).loc["mean", ["lower", "upper"]]
    assert_allclose(interval, stats.binomtest(5, 15).proportion_ci(0.9, method="wilson"))
    network = make_network("erdos_renyi-normal", True, sizes=(2, 2))
    interval = ErdosRenyi(prior_strength=0).fit(network).summary().loc["mean", ["lower", "upper"]]
    assert_allclose(interval, stats.ttest_1samp(observed_ties(network), 0).confidence_interval())


@pytest.mark.parametrize(
    ("n_nodes", "directed", "n_graphs"), [(4, False, 15), (5, False, 45), (3, True, 15)]
)
def test_a_fixed_number_of_ties_is_placed_uniformly(n_nodes, directed, n_graphs):
    model = ErdosRenyi().fit(Network(np.zeros((n_nodes, n_nodes)), directed=directed))
    samples = model.sample(1500, n_ties=2, random_state=0)
    assert {sample.n_ties for sample in samples} == {2}
    counts = Counter(sample.to_numpy().tobytes() for sample in samples)
    assert len(counts) == n_graphs
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_a_fixed_number_of_valued_ties():
    model = ErdosRenyi().fit(nx.les_miserables_graph())
    assert model.sample(n_ties=2926, random_state=0).number_of_edges() == 2926
    with pytest.raises(ValueError, match="at most 2926"):
        model.sample(n_ties=2927)
