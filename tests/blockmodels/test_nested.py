import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from sknetmodels import ErdosRenyi, NestedBlockModel, Network
from sknetmodels.datasets import load_davis, load_hansell, load_karate_club, make_blockmodel
from sknetmodels.diagnostics import bootstrap
from sknetmodels.plotting import plot_adjacency, plot_hierarchy

from ..helpers import slow
from . import posteriors

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def shortest(X, **settings):
    return NestedBlockModel(method="map", random_state=0, **settings).fit(X)


def test_a_ring_of_cliques_is_resolved_and_nested():
    model = shortest(nx.ring_of_cliques(64, 10))
    assert adjusted_rand_score(np.array(model.nodes_) // 10, model.labels_) == 1
    assert_array_equal(model.levels_[0], model.labels_)
    counts = [len(set(level)) for level in model.levels_]
    assert counts == sorted(set(counts), reverse=True)
    assert len(counts) > 2
    assert counts[-1] == 1
    for lower, upper in zip(model.levels_, model.levels_[1:], strict=False):
        assert len(set(zip(lower, upper, strict=True))) == len(set(lower))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("directed", [False, True])
def test_a_random_graph_has_one_block(directed, seed):
    model = shortest(nx.gnp_random_graph(200, 0.04, seed=seed, directed=directed))
    assert model.n_blocks_ == len(model.levels_) == 1
    assert directed or not model.degree_corrected_  # the directed formula favours correction


def test_uneven_degrees_are_corrected_for():
    weights = np.random.default_rng(0).lognormal(2.5, 0.8, 1500)
    model = shortest(nx.expected_degree_graph(weights, seed=0, selfloops=False))
    assert (model.n_blocks_, model.degree_corrected_) == (1, True)


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("method", ["map", "mcmc"])
@pytest.mark.parametrize("load", [load_karate_club, load_hansell, load_davis])
def test_the_description_length_is_the_published_one(load, method, corrected):
    model = NestedBlockModel(degree_corrected=corrected, method=method, n_draws=10, random_state=0)
    expected = posteriors.description_length(load(), model.fit(load()).levels_, corrected)
    assert model.description_length() == pytest.approx(expected)


@pytest.mark.parametrize("method", ["map", "mcmc"])
def test_nonrespondents_are_no_block_of_their_own(method):
    means = [[0.6, 0.05], [0.05, 0.6]]
    network = make_blockmodel([40, 40], means, directed=True, random_state=0)
    ties, is_silent = network.to_numpy(), np.arange(80) % 2 == 0
    ties[is_silent] = np.nan
    model = NestedBlockModel(method=method, n_draws=20, random_state=0)
    model.fit(Network(ties, directed=True))
    assert adjusted_rand_score(network.node_data["block"], model.labels_) == 1
    sent = model.predict_ties()[is_silent].sum()
    assert sent == pytest.approx(network.to_numpy()[is_silent].sum(), rel=0.12)


def test_counts_are_recovered_between_two_modes():
    means = np.array([[3, 0.2, 1], [0.2, 2, 5]])
    sizes = [40, 30], [30, 25, 20]
    model = shortest(make_blockmodel(sizes, means, two_mode=True, family="poisson", random_state=0))
    assert model.n_blocks_ == (2, 3)
    assert_allclose(model.block_matrix_, means, atol=0.25)


@pytest.mark.parametrize("method", ["map", "mcmc"])
def test_known_blocks_stay_and_others_form(method):
    network = make_blockmodel([20] * 3, 0.05 + 0.6 * np.eye(3), random_state=0)
    named = ["b"] * 5 + [None] * 15 + ["a"] * 5 + [None] * 35
    model = NestedBlockModel(blocks="name", method=method, n_draws=20, random_state=0)
    model.fit(Network(network.to_numpy(), node_data={"name": named}))
    assert model.block_names_ == ["a", "b", None]
    assert_array_equal(model.labels_, np.repeat([1, 0, 2], 20))


def test_results_do_not_depend_on_n_jobs():
    model = NestedBlockModel(n_draws=10, n_init=2, random_state=0)
    alone = model.fit(load_hansell()).predict_ties()
    assert_array_equal(model.set_params(n_jobs=2).fit(load_hansell()).predict_ties(), alone)


@pytest.mark.parametrize(("inside", "between"), [(0.2, 0.05), slow(0.9, 0.1)])
def test_intervals_of_known_blocks_cover(inside, between):
    means, covered = [[inside, between], [between, inside]], []
    truth = -np.log1p(-np.array([inside, between, inside]))
    for seed in range(60):
        network = make_blockmodel([15, 15], means, random_state=seed)
        table = shortest(network, blocks="block", degree_corrected=False).summary()[:3]
        covered.append((table["lower"] <= truth) & (truth <= table["upper"]))
    assert np.mean(covered, axis=0).min() >= 0.85


def test_the_bootstrap_takes_statistics_that_name_no_block():
    model = shortest(nx.ring_of_cliques(5, 5))
    with pytest.raises(ValueError, match="its own count of blocks"):
        bootstrap(model)
    table = bootstrap(model, lambda fit: fit.predict_ties().sum(), n_samples=8, random_state=0)
    assert table["n_failed"].item() == 0


def test_plots_follow_the_hierarchy():
    pytest.importorskip("matplotlib").use("Agg")
    model = shortest(nx.ring_of_cliques(16, 10))
    tree, matrix = plot_hierarchy(model), plot_adjacency(model)
    assert len(tree.patches) == model.n_blocks_ == 16
    assert len({line.get_linewidth() for line in matrix.lines}) == len(model.levels_) - 1 > 1
    with pytest.raises(TypeError, match="has no hierarchy"):
        plot_hierarchy(ErdosRenyi().fit(load_hansell()))
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_real_ties_are_refused():
    with pytest.raises(ValueError, match=r"not normal ties\. Use StochasticBlockModel"):
        shortest([[0, 0.5], [-1.2, 0]])
