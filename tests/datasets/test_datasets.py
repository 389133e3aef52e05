import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import datasets

from ..helpers import load_shared


@pytest.mark.parametrize(
    ("network", "n_nodes", "n_ties", "total", "attributes"),
    [
        (datasets.load_karate_club(), 34, 78, 2 * 231, ["club", "faction_id", "role"]),
        (datasets.load_les_miserables(), 77, 254, 2 * 820, []),
        (datasets.load_florentine_families(), 15, 20, 2 * 20, []),
        (datasets.load_sampson(), 18, 88, 168, ["group", "group4", "cloisterville"]),
        (datasets.load_hansell(), 27, 157, 157, ["sex"]),
        (datasets.load_eies(), 32, 440, 15_034, ["discipline", "citations"]),
        *(
            (datasets.load_krackhardt(relation), 21, n, n, ["age", "tenure", "level", "department"])
            for relation, n in [("advice", 190), ("friendship", 102), ("reports_to", 20)]
        ),
    ],
)
def test_published_counts(network, n_nodes, n_ties, total, attributes):
    assert (network.shape[0], network.n_ties, network.adjacency.sum()) == (n_nodes, n_ties, total)
    assert list(network.node_data) == attributes


def test_karate_leaders_head_their_factions():
    leaders = datasets.load_karate_club().node_data.query("role != 'Member'")
    assert leaders.reset_index().to_numpy().tolist() == [
        [0, "Mr. Hi", -2, "Instructor"],
        [33, "Officer", 2, "President"],
    ]


def test_karate_is_the_copy_that_r_has():
    ours, theirs = datasets.load_karate_club(), load_shared("karate", False)
    assert_array_equal(ours.to_numpy(), theirs.to_numpy())


@pytest.mark.parametrize("family", ["bernoulli", "poisson", "negative_binomial"])
def test_generated_degrees_follow_the_propensities(family):
    rng = np.random.default_rng(0)
    theta, rates = rng.lognormal(0, 1, (2, 400)), np.array([[0.2, 0.01], [0.05, 0.4]])
    theta[0, 0] = 0
    network = datasets.make_blockmodel(
        [150, 250], rates, directed=True, family=family, propensities=theta, random_state=rng
    )
    blocks = network.node_data["block"].to_numpy()
    means = np.outer(*theta) * rates[np.ix_(blocks, blocks)] * (1 - np.eye(400))
    means = -np.expm1(-means) if family == "bernoulli" else means
    variances = means + means**2 * {"bernoulli": -1, "poisson": 0, "negative_binomial": 1}[family]
    for axis in (0, 1):
        z = (network.to_numpy() - means).sum(axis) / np.sqrt(variances.sum(axis) + 1e-9)
        assert abs(z.mean()) < 0.2
        assert 0.85 < z.std() < 1.15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"block_matrix": [[0.5]]}, "shape"),
        ({"block_matrix": [[2, 0], [0, 0]]}, r"in \[0.0, 1.0\]"),
        ({"block_matrix": [[0, 1], [0, 0]]}, "not symmetric"),
        ({"block_sizes": [2, 0]}, "at least 1"),
        ({"propensities": [1, 1]}, "each of the 4 nodes"),
        ({"propensities": [1, 1, 1, -1]}, "not negative"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        datasets.make_blockmodel(**{"block_sizes": [2, 2], "block_matrix": np.eye(2)} | arguments)


def test_davis_has_the_women_first():
    network, graph = datasets.load_davis(), nx.davis_southern_women_graph()
    assert network.modes.tolist() == [1 + graph.nodes[x]["bipartite"] for x in network.nodes]
    assert nx.utils.edges_equal(network.to_networkx().edges, graph.edges)
    assert (network.mode_sizes, network.n_observed, network.nodes[18]) == ((18, 14), 252, "E1")


@pytest.mark.parametrize(
    ("family", "corrected"),
    [("normal", False)]
    + [(x, y) for x in ("bernoulli", "poisson", "negative_binomial") for y in (False, True)],
)
def test_two_mode_ties_have_their_means_and_variances(family, corrected):
    rng = np.random.default_rng(0)
    sizes, rates = ([200, 300], [100, 150, 150]), np.array([[0.2, 0.02, 0.6], [0.05, 0.4, 0.1]])
    theta = [rng.lognormal(0, 0.7 * corrected, n) for n in (500, 400)]
    network = datasets.make_blockmodel(
        sizes,
        rates,
        two_mode=True,
        family=family,
        dispersion=0.5,
        random_state=rng,
        propensities=theta if corrected else None,
    )
    blocks = network.node_data["block"].to_numpy()
    assert_array_equal(blocks, np.repeat(range(5), [200, 300, 100, 150, 150]))
    means = np.outer(*theta) * rates[np.ix_(blocks[:500], blocks[500:] - 2)]
    means = -np.expm1(-means) if family == "bernoulli" and corrected else means
    square = {"bernoulli": -1, "negative_binomial": 0.5}.get(family, 0)
    variances = np.full_like(means, 0.5) if family == "normal" else means + square * means**2
    errors = network.biadjacency.toarray() - means
    assert (errors**2).sum() / variances.sum() == pytest.approx(1, abs=0.05)
    for axis in (0, 1):
        z = errors.sum(axis) / np.sqrt(variances.sum(axis))
        assert abs(z.mean()) < 0.2
        assert 0.85 < z.std() < 1.15


def test_a_two_mode_network_costs_only_its_ties():
    sizes = [50_000] * 2, [10_000] * 2
    network = datasets.make_blockmodel(sizes, 1e-4 * np.eye(2), two_mode=True, random_state=0)
    assert network.n_ties == pytest.approx(1e5, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"block_sizes": [2, 2]}, "a list for each"),
        ({"two_mode": False}, "two_mode=True"),
        ({"directed": True}, "no direction"),
        ({"block_matrix": [[1, 0]]}, r"shape \(2, 1\)"),
        ({"propensities": ([1, 1, 1], [1, 1, 1, 1])}, r"\[4, 3\] nodes"),
    ],
)
def test_bad_settings_of_two_modes_are_named(arguments, message):
    settings = {"block_sizes": ([2, 2], [3]), "block_matrix": [[1], [0]], "two_mode": True}
    with pytest.raises((TypeError, ValueError), match=message):
        datasets.make_blockmodel(**settings | arguments)
