"""Finding the blocks."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from sknetmodels import Dyads, Network, StochasticBlockModel
from sknetmodels.blockmodels._partition._moves import Objective
from sknetmodels.blockmodels._partition._search import PartitionSearch
from sknetmodels.blockmodels._partition._solver import Settings
from sknetmodels.blockmodels._partition._spectral import cluster, embed
from sknetmodels.blockmodels._partition._statistics import SufficientStatistics
from sknetmodels.datasets import load_karate_club, load_les_miserables, make_blockmodel
from sknetmodels.families import Bernoulli, Normal
from sknetmodels.network._known_blocks import KnownBlocks

from ..helpers import block_cases, load_shared, make_model, make_network, slow

STRUCTURES = {
    "assortative": ([40] * 4, 0.03 + 0.37 * np.eye(4)),
    "disassortative": ([40] * 3, 0.4 - 0.37 * np.eye(3)),
    "core-periphery": ([20, 100], [[0.8, 0.3], [0.3, 0.03]]),
    "a tiny block": ([60, 60, 3], [[0.3, 0.05, 0.95], [0.05, 0.3, 0.05], [0.95, 0.05, 1]]),
    "components and isolates": ([30, 30, 10], np.diag([0.5, 0.5, 0])),
    "many blocks": ([20] * 20, 0.01 + 0.79 * np.eye(20)),
    "no structure": ([100], [[0.1]]),
}


def agreement(model, network):
    return adjusted_rand_score(model.labels_, network.node_data["block"])


@pytest.mark.parametrize("structure", STRUCTURES)
@pytest.mark.parametrize(
    ("directed", "auto"), [(False, True), (True, False), slow(False, False), slow(True, True)]
)
def test_planted_structure_is_found(structure, directed, auto):
    sizes, means = STRUCTURES[structure]
    network = make_blockmodel(sizes, means, directed=directed, random_state=1)
    model = StochasticBlockModel("auto" if auto else len(sizes), random_state=0).fit(network)
    assert model.n_blocks_ == len(set(model.labels_)) == len(sizes)
    assert agreement(model, network) > 0.95
    assert (np.diff(np.bincount(model.labels_)) <= 0).all()


@block_cases
def test_auto_works_for_every_variant_on_held_out_dyads(name, directed):
    network = make_network(name, directed, sizes=(50, 40), contrast=0.34)
    model = make_model(name, n_blocks="auto").fit(Dyads(network)[:72])
    assert model.n_blocks_ == 2
    assert agreement(model, network) > 0.9


def test_the_search_is_cut_short_only_where_no_block_hides_another():
    network = make_blockmodel([200] * 4, 0.005 + 0.1 * np.eye(4), random_state=0)
    model = StochasticBlockModel(degree_corrected=True)
    blocks = network.node_data["block"].to_numpy(copy=True)
    solver = model._solver(Settings(network, KnownBlocks.read(network, None), 1, 9, 0), Bernoulli())
    search = PartitionSearch(solver, np.random.default_rng(0))
    one_split_and_two_merged = np.r_[np.arange(200) % 2, np.maximum(blocks[200:], 2)]
    assert search._is_plain(blocks)
    assert not search._is_plain(one_split_and_two_merged)
    assert not search._is_plain(np.minimum(blocks, 2))


@pytest.mark.parametrize("unit", [1e-30, 1e12, 1e30])
def test_the_start_does_not_depend_on_the_unit_of_the_ties(unit):
    ties = make_blockmodel([30] * 3, np.eye(3), family="normal", random_state=0)

    def start(scale):
        statistics = SufficientStatistics.of_arcs(
            ties.adjacency * scale, ties._mask, directed=False
        )
        rng = np.random.default_rng(0)
        return cluster(embed(Objective.of(statistics, Normal()), 8, rng), False, 3, rng)

    assert adjusted_rand_score(start(unit), start(1)) == 1
    assert adjusted_rand_score(start(unit), ties.node_data["block"]) > 0.9


def test_blocks_that_differ_only_in_what_they_receive():
    network = make_blockmodel([40, 40], [[0.4, 0.1], [0.4, 0.1]], directed=True, random_state=0)
    assert agreement(StochasticBlockModel(random_state=0).fit(network), network) > 0.9


def test_blocks_that_differ_only_in_reciprocity():
    arcs = make_blockmodel([40, 40], np.full((2, 2), 0.3), directed=True, random_state=0)
    ties = arcs.to_numpy()
    ties[:40, :40] = np.triu(ties[:40, :40]) + np.triu(ties[:40, :40]).T
    model = StochasticBlockModel(reciprocity="block", random_state=0).fit(ties)
    assert agreement(model, arcs) > 0.9


def test_only_degree_correction_sees_past_the_hubs():
    theta = np.random.default_rng(0).lognormal(-0.5, 1, 300)
    rates = [[0.3, 0.08], [0.08, 0.3]]
    network = make_blockmodel([150, 150], rates, propensities=theta, random_state=0)
    plain, corrected = (
        StochasticBlockModel(degree_corrected=flag, random_state=0).fit(network)
        for flag in (False, True)
    )
    assert agreement(plain, network) < 0.1 < 0.75 < agreement(corrected, network)


@block_cases
def test_as_many_blocks_as_nodes(name, directed):
    network = make_network(name, directed, sizes=(4, 3))
    model = make_model(name, n_blocks=7).fit(network)
    assert model.memberships_.shape == (7, 7)
    assert np.isfinite([model.score(network), model.icl()]).all()
    with pytest.raises(ValueError, match=r"more blocks than nodes.*at most 7"):
        model.set_params(n_blocks=8).fit(network)


@pytest.mark.parametrize(("n_blocks", "expected"), [(1, 2), (3, 3), ("auto", 3)])
@pytest.mark.parametrize("degree_corrected", [False, True])
def test_some_known_blocks(n_blocks, expected, degree_corrected):
    network = make_blockmodel([30] * 3, 0.05 + 0.5 * np.eye(3), random_state=0)
    # Node 1 is given the wrong block, and must keep it.
    side = dict.fromkeys(range(90)) | {0: "west", 2: "west", 1: "east", 30: "east", 31: "east"}
    model = StochasticBlockModel(
        n_blocks, blocks="side", degree_corrected=degree_corrected, random_state=0
    ).fit(Network(network, node_data={"side": side}))
    assert model.block_names_ == ["east", "west", None][:expected]
    assert_array_equal(model.memberships_[[0, 1, 30], :2], [[0, 1], [1, 0], [1, 0]])
    if expected == 3:
        assert_array_equal(model.labels_[2:], np.repeat([1, 0, 2], 30)[2:])


@pytest.mark.parametrize("name", ["blocks-negative_binomial", "corrected-poisson"])
def test_results_do_not_depend_on_n_jobs(name):
    first, second = (
        make_model(name, n_blocks=6, n_init=4, n_jobs=n_jobs).fit(load_les_miserables())
        for n_jobs in (1, 2)
    )
    assert first.memberships_.tobytes() == second.memberships_.tobytes()


def test_running_out_of_iterations_is_reported():
    with pytest.warns(ConvergenceWarning, match="did not converge in 1 iterations"):
        model = StochasticBlockModel(max_iter=1, random_state=0).fit(load_karate_club())
    assert not model.converged_


def test_verbose_shows_progress(capsys):
    StochasticBlockModel(n_init=2, verbose=True, random_state=0).fit(load_karate_club())
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"n_blocks": 0}, ValueError, "n_blocks must be an integer of at least 1 or 'auto'"),
        ({"n_blocks": 2.0}, TypeError, "n_blocks must be"),
        ({"n_init": "many"}, ValueError, "n_init must be"),
        ({"tol": np.nan}, ValueError, "tol must be"),
        ({"degree_corrected": "yes"}, TypeError, "True or False"),
        ({"blocks": "team"}, ValueError, "node attributes are .*'club'"),
        ({"blocks": [0, 1]}, TypeError, "name of a node attribute"),
        ({"reciprocity": "node"}, ValueError, "None or 'block'"),
        ({"reciprocity": "block"}, ValueError, "needs a directed network"),
        ({"reciprocity": "block", "degree_corrected": True}, ValueError, "not defined with"),
        ({"family": "normal", "degree_corrected": True}, ValueError, "binary ties and counts"),
    ],
)
def test_bad_settings_are_named(settings, error, message):
    with pytest.raises(error, match=message):
        StochasticBlockModel(**settings).fit(load_karate_club())


def test_the_quadratic_model_states_its_limit():
    with pytest.raises(ValueError, match="limited to 2,000 nodes"):
        make_model("corrected-negative_binomial").fit(nx.path_graph(2001))


@pytest.mark.parametrize("seed", range(3))
def test_fungus_tree_matches_the_partition_from_r(seed):
    network = load_shared("fungus_tree", False)
    labels = StochasticBlockModel(6, random_state=seed).fit(network).labels_
    ties, blocks = network.to_numpy(), np.eye(6)[labels]
    means = (blocks.T @ ties @ blocks) / (blocks.T @ (1 - np.eye(51)) @ blocks)
    of_ties = np.triu(stats.poisson.logpmf(ties, means[np.ix_(labels, labels)]), 1).sum()
    assert of_ties + np.log(blocks.mean(axis=0))[labels].sum() >= -1452.8


@pytest.mark.parametrize(
    ("name", "n_blocks", "peer"),
    [
        ("football", 12, 739.8),
        ("polblogs", 2, 7204.6),
        ("email_eu_core", 42, 15103.6),
        ("cora", 7, 7451.9),
        ("pubmed", 3, 36204.8),
    ],
)
@pytest.mark.parametrize("seed", [0, *(slow(seed) for seed in range(1, 20))])
def test_partitions_are_as_good_as_graph_tools(name, n_blocks, peer, seed):
    ties = load_shared(name, True).adjacency
    ties = (ties + ties.T > 0) * 1.0
    if name == "polblogs":
        components = sparse.csgraph.connected_components(ties)[1]
        largest = np.flatnonzero(components == np.bincount(components).argmax())
        ties = ties[largest][:, largest]
    model = StochasticBlockModel(n_blocks, degree_corrected=True, random_state=seed).fit(ties)
    blocks = np.eye(n_blocks)[model.labels_]
    ends = blocks.T @ (ties @ blocks)
    expected = np.outer(ends.sum(axis=0), ends.sum(axis=0)) / ends.sum()
    quality = (ends[ends > 0] * np.log(ends[ends > 0] / expected[ends > 0])).sum() / 2
    assert quality >= 0.995 * peer
