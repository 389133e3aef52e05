"""Features of pairs against networkx, dense algebra, and their own promises."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sknetmodels import Dyads, Network
from sknetmodels.datasets import load_davis, load_hansell, make_blockmodel
from sknetmodels.ensemble import pair_features
from sknetmodels.ensemble._folds import Folds

GRAPH = nx.gnp_random_graph(14, 0.35, seed=1)
PAIRS = [*itertools.combinations(GRAPH, 2)]


def without(ties, i, j):
    ties = ties.copy()
    ties[i, j] = ties[j, i] = 0
    return ties


def test_undirected_features_are_those_of_the_graph_without_the_pair():
    table = pair_features(GRAPH, PAIRS)
    for i, j in PAIRS:
        graph = nx.Graph(GRAPH)
        graph.remove_edges_from([(i, j)])
        ties, d = nx.to_numpy_array(graph), dict(graph.degree)
        inner = [d[x[1]] * d[x[2]] for x in nx.all_simple_paths(graph, i, j, 3) if len(x) == 4]
        roots = np.sqrt(np.maximum(ties.sum(axis=1), 1))
        step = 0.85 * ties / np.outer(roots, roots)
        expected = {
            "shared_partners": len(nx.common_neighbors(graph, i, j)),
            "adamic_adar": next(nx.adamic_adar_index(graph, [(i, j)]))[2],
            "resource_allocation": next(nx.resource_allocation_index(graph, [(i, j)]))[2],
            "jaccard": next(nx.jaccard_coefficient(graph, [(i, j)]))[2],
            "three_paths": len(inner),
            "normalised_three_paths": sum(x**-0.5 for x in inner),
            "three_step_allocation": sum(1 / x for x in inner),
            "random_walk": sum(np.linalg.matrix_power(step, t)[i, j] for t in range(9)),
            "degree_product": d[i] * d[j],
        }
        of_nodes = {
            "degree": d,
            "clustering": nx.clustering(graph),
            "partner_degree": nx.average_neighbor_degree(graph),
        }
        for name, own in of_nodes.items():
            expected[f"{name}.min"], expected[f"{name}.max"] = sorted([own[i], own[j]])
        assert table.loc[(i, j), [*expected]].to_dict() == pytest.approx(expected)
    assert_array_equal(pair_features(GRAPH, [x[::-1] for x in PAIRS]), table)


@pytest.mark.parametrize("prefix", ["", "valued_"])
def test_each_orientation_of_directed_counts(prefix):
    network = make_blockmodel([10], [[0.6]], directed=True, family="poisson", random_state=0)
    pairs = [*itertools.permutations(range(10), 2)]
    table = pair_features(network, pairs)
    for i, j in pairs:
        ties = without(network.to_numpy() if prefix else 1.0 * (network.to_numpy() > 0), i, j)
        ways, row = {"out": ties, "in": ties.T}, table.loc[(i, j)]
        for name, length in ("shared_partners", 2), ("three_paths", 3):
            for path in itertools.product(ways, repeat=length):
                expected = np.linalg.multi_dot([ways[x] for x in path])[i, j]
                assert row[".".join([prefix + name, *path])] == pytest.approx(expected)
        for way, steps in ways.items():
            assert row[f"{prefix}degree.sender.{way}"] == steps[i].sum()
            assert row[f"{prefix}degree.receiver.{way}"] == steps[j].sum()
            step = 0.85 * steps / np.maximum(steps.sum(axis=1, keepdims=True), 1)
            expected = sum(np.linalg.matrix_power(step, t)[i, j] for t in range(9))
            assert row[f"{prefix}random_walk.{way}"] == pytest.approx(expected, abs=1e-4)


def test_two_modes_have_the_odd_paths():
    davis = load_davis()
    woman, event, ties = davis.nodes[2], davis.nodes[20], without(davis.to_numpy(), 2, 20)
    table = pair_features(davis, [(woman, event), (event, woman)])
    assert not table.columns.str.contains("shared|jaccard|clustering").any()
    assert table["three_paths"].tolist() == [(ties @ ties @ ties)[2, 20]] * 2
    assert table["degree.row"].tolist() == [ties[2].sum()] * 2


@pytest.mark.parametrize("directed", [False, True])
def test_no_feature_reads_the_pairs_own_ties(directed):
    rng = np.random.default_rng(0)
    ties = make_blockmodel([15], [[0.8]], directed=directed, family="poisson", random_state=0)
    ties = ties.to_numpy()
    ties[3, 7] = ties[7, 3] = np.nan
    features = ["auto", {"cheat": lambda network, i, j: network.adjacency[i, j]}]
    for i, j in rng.permutation(np.argwhere(ties > 0))[:8]:
        both = [
            pair_features(Network(x, directed=directed), [(i, j)], features)
            for x in (ties, without(ties, i, j))
        ]
        assert_allclose(*both, atol=1e-12)


def test_counts_are_unbiased_under_unobserved_ties():
    graph, rng = nx.gnp_random_graph(40, 0.4, seed=0), np.random.default_rng(0)
    ties, pairs = nx.to_numpy_array(graph), [(k, k + 20) for k in range(20)]
    names, found = ["shared_partners", "three_paths", "degree", "clustering"], []
    for _ in range(40):
        hidden = np.triu(rng.random(ties.shape) < 0.35, 1)
        found.append(pair_features(np.where(hidden | hidden.T, np.nan, ties), pairs, names).mean())
    whole = pair_features(ties, pairs, names).mean()
    assert_allclose(np.mean(found, axis=0)[:2], whole.iloc[:2], rtol=0.05)
    assert_allclose(
        np.mean(found, axis=0)[2:].reshape(2, 2).sum(1),
        whole.iloc[2:].to_numpy().reshape(2, 2).sum(1),
        rtol=0.05,
    )


@pytest.mark.parametrize("size", [75, 150])  # exact, and by iteration
def test_the_low_rank_feature_finds_blocks_and_takes_no_gap_for_a_zero(size):
    network = make_blockmodel([size, size], [[0.7, 0.1], [0.1, 0.7]], random_state=0)
    fold = Dyads(network)[np.random.default_rng(0).permutation(120)[:70]].network
    pairs = np.argwhere(np.triu(np.isnan(fold.to_numpy())))[::10]
    found = pair_features(fold, pairs, "low_rank")["low_rank.4"].groupby(
        np.ptp(pairs // size, axis=1)
    )
    assert_allclose(found.mean(), [0.7, 0.1], atol=0.06)


def test_covariates_and_functions_come_by_label():
    ages = pd.Series({"c": 20.0, "a": 31.0, "b": 45.0}, name="age").to_frame()
    network = Network(nx.path_graph("abc"), node_data=ages)

    def older(network, rows, columns):
        return np.maximum(*network.node_data["age"].to_numpy()[[rows, columns]])

    table = pair_features(network, [("c", "a"), ("a", "b")], older, covariates="absdiff('age')")
    assert table.index.tolist() == [("c", "a"), ("a", "b")]
    assert table.to_dict("list") == {"older": [31, 45], "absdiff.age": [11, 14]}
    assert pair_features(network, []).columns.equals(pair_features(network, [("a", "c")]).columns)


@pytest.mark.parametrize(
    ("pairs", "features", "message"),
    [
        ([(1, 1)], "auto", r"No tie is possible at \(1, 1\)"),
        ([(1, 99)], "auto", "unknown node"),
        ([(1, 2)], "katz", "not 'katz'"),
        ([(1, 2)], [3], "names or functions"),
        ([(1, 2)], {"degree": len}, "is taken"),
        ([(1, 2)], lambda network, i, j: 1.0, "a number for each"),
        ([(1, 2)], lambda network, i, j: i * np.nan, r"is nan at \(1, 2\)"),
    ],
)
def test_bad_requests_are_named(pairs, features, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pair_features(load_hansell(), pairs, features)


@pytest.mark.parametrize("sizes", [[300], ([40], [260])])
def test_inner_folds_divide_an_outer_fold_without_listing_it(sizes):
    whole = make_blockmodel(sizes, [[0.05]], two_mode=isinstance(sizes, tuple), random_state=0)
    outer = Dyads(whole)[:30].network
    folds, is_seen = (
        Folds.of(outer, 5, np.random.default_rng(0)),
        ~np.isnan(outer.to_numpy(impossible=np.nan)),
    )
    of_pairs = folds.of_pairs(*np.indices(outer.shape))
    for fold in range(5):
        inner = folds.without(fold, outer)
        assert_array_equal(
            ~np.isnan(inner.to_numpy(impossible=np.nan)), is_seen & (of_pairs != fold)
        )
        assert inner._mask.exceptions.nnz <= 300
        assert inner.n_observed == pytest.approx(0.8 * outer.n_observed, rel=0.05)
