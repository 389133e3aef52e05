import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.model_selection import train_test_split

from sknetmodels import Network
from sknetmodels.network import NewNodes

NAN = np.nan
TIES = np.array([[0, 2, 0], [1, 0, NAN], [0, 3, 0]])
LABELS = ["c", "a", "b"]


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.ndarray.tolist,
        np.ma.masked_invalid,
        pd.DataFrame,
        lambda ties: pd.DataFrame(ties).astype("Int64"),
        *(
            getattr(sparse, f"{layout}_{kind}")
            for layout in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
            for kind in ("array", "matrix")
        ),
    ],
)
def test_matrices(convert):
    network = Network(convert(TIES))
    assert_array_equal(network.to_numpy(), TIES)
    assert_array_equal(network.adjacency.toarray(), np.nan_to_num(TIES))
    assert (network.directed, network.kind, network.shape) == (True, "count", (3, 3))
    assert (network.n_ties, network.n_observed, list(network.nodes)) == (3, 5, [0, 1, 2])


def test_direction_follows_symmetry_unless_stated():
    symmetric = [[0, 1.5], [1.5, 0]]
    assert not Network(symmetric).directed
    assert Network(symmetric, directed=True).n_observed == 2
    assert Network([[0, NAN], [0, 0]]).directed
    assert not Network([[0, 0.1 + 0.2], [0.3, 0]]).directed
    assert nx.is_directed(Network(nx.DiGraph([(0, 1), (1, 0)])).to_networkx())


def test_columns_are_aligned_to_rows_by_label():
    network = Network(pd.DataFrame(TIES, LABELS, LABELS)[["a", "b", "c"]])
    assert list(network.nodes) == LABELS
    assert_array_equal(network.to_numpy(), TIES)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_graphs_agree_with_networkx(kind):
    graph = kind()
    graph.add_nodes_from([("z", {"age": 3}), ("y", {"age": 4}), "isolate", (0, 1)])
    graph.add_edges_from([("z", "y", {"weight": 2}), ("z", "y", {"weight": 3}), ((0, 1), "z")])
    network = Network(graph)
    assert list(network.nodes) == list(graph)
    assert_array_equal(network.to_numpy(), nx.to_numpy_array(graph))
    unweighted = nx.to_numpy_array(graph, weight=None)
    assert_array_equal(Network(graph, weight=None).to_numpy(), unweighted)
    assert_array_equal(network.node_data["age"], [3, 4, NAN, NAN])
    assert dict(network.to_networkx().nodes(data=True)) == dict(graph.nodes(data=True))


def test_self_loops_are_dropped_with_one_warning():
    with pytest.warns(UserWarning, match="2 self-loop") as caught:
        network = Network([[5, 1], [1, 5]])
    assert [warning.filename for warning in caught] == [__file__]
    assert (network.kind, network.adjacency.sum()) == ("binary", 2)


def test_missing_and_observed():
    ties = 1 - np.eye(3)
    undirected = Network(ties, nodes=LABELS, missing=[("a", "c")])
    assert_array_equal(undirected.to_numpy(), [[0, NAN, 1], [NAN, 0, 1], [1, 1, 0]])
    directed = Network(ties, nodes=LABELS, directed=True, observed=[("a", "c"), ("a", "c")])
    assert_array_equal(directed.to_numpy(), [[0, NAN, NAN], [1, 0, NAN], [NAN, NAN, 0]])
    assert (directed.n_observed, directed.adjacency.nnz) == (1, 1)


def test_covariates_are_aligned_by_label_or_else_by_position():
    distance = np.arange(9.0).reshape(3, 3)
    network = Network(
        TIES,
        nodes=LABELS,
        node_data={
            "series": pd.Series({"a": 1, "b": 2, "c": 0}),
            "mapping": {"b": 2, "c": 0, "a": 1},
            "plain": [0, 1, 2],
        },
        dyad_data={
            "frame": pd.DataFrame(distance, LABELS, LABELS).sort_index().sort_index(axis=1),
            "array": distance,
            "sparse": sparse.csc_array(distance),
        },
    )
    assert_array_equal(network.node_data, np.tile([[0], [1], [2]], 3))
    part = network[np.ix_([2, 0], [1])]
    assert list(part.node_data.index) == ["b", "c"]
    for values in part.dyad_data.values():
        assert_array_equal(sparse.csr_array(values).toarray(), [[7], [1]])


def test_it_is_immutable_and_shares_nothing_with_the_caller():
    ties, table = sparse.csr_array(np.nan_to_num(TIES)), pd.DataFrame({"x": [1, 2, 3]})
    distance = np.ones((3, 3))
    network = Network(ties, node_data=table, dyad_data={"d": distance})
    ties.data[:], distance[:], table.iloc[0, 0] = 9, 9, 9
    handed_out = network.node_data
    handed_out.iloc[1, 0] = 9
    for copy in (network, pickle.loads(pickle.dumps(network))):
        assert (copy.adjacency.sum(), copy.dyad_data["d"].sum()) == (6, 9)
        assert copy.node_data["x"].tolist() == [1, 2, 3]
        for array in (copy.adjacency.data, copy.dyad_data["d"]):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
        with pytest.raises(AttributeError):
            copy.directed = False


def test_slices_remember_the_whole():
    network = Network(TIES, nodes=LABELS)
    inner = network[np.ix_([0, 2], [0, 2])]
    assert (type(inner), inner.directed, inner.kind) == (Network, True, "count")
    rows = network[np.ix_([1], [0, 2])]
    assert type(rows) is NewNodes
    assert_array_equal(rows.to_numpy(), [[1, NAN]])


def test_rows_picked_alone_become_the_network_among_them():
    train, _ = train_test_split(Network(nx.karate_club_graph()), random_state=0)
    expected = nx.to_numpy_array(nx.karate_club_graph(), nodelist=list(train.nodes))
    assert_array_equal(Network(train).to_numpy(), expected)


def test_edge_lists():
    table = pd.DataFrame({"from": list("bab"), "to": list("aca"), "n": [1, NAN, 2]})
    nodes = pd.DataFrame({"age": [1, 2, 3, 4]}, index=list("dcba"))
    network = Network.from_edgelist(
        table, directed=False, source="from", target="to", weight="n", node_data=nodes
    )
    assert_array_equal(network.to_numpy()[3], [0, NAN, 3, 0])
    assert network.node_data.equals(nodes)
    both_ways = Network.from_edgelist([("a", "b", 2), ("b", "a", 2)], directed=False)
    assert_array_equal(both_ways.to_numpy(), [[0, 2], [2, 0]])
    with pytest.raises(ValueError, match="both directions, with values 2 and 3"):
        Network.from_edgelist([("a", "b", 2), ("b", "a", 3)], directed=False)
    with pytest.raises(ValueError, match="unknown node: 'z'"):
        Network.from_edgelist([("a", "z")], directed=True, node_data=nodes)


@pytest.mark.parametrize(
    ("X", "arguments", "message"),
    [
        (np.zeros((2, 3)), {}, "square.*from_edgelist"),
        (np.zeros(3), {}, "2-D"),
        ([[0, 1], [0]], {}, "differ in length"),
        (nx.Graph(), {}, "no nodes"),
        ([[0, -np.inf], [0, 0]], {}, "infinite.*NaN"),
        (TIES, {"directed": False}, "not symmetric.*directed=True"),
        (Network(TIES), {"directed": False}, "not symmetric"),
        (TIES, {"nodes": list("aab")}, "duplicate labels in nodes: 'a'"),
        (TIES, {"nodes": ["a"]}, "one label a row"),
        (pd.DataFrame(TIES, LABELS, list("abd")), {}, "missing 'c'; unknown 'd'"),
        (TIES, {"node_data": {"x": [1, 2]}}, r"node_data\['x'\] has length 2"),
        (TIES, {"node_data": {"x": np.eye(3)}}, r"node_data\['x'\] has shape"),
        (TIES, {"node_data": pd.DataFrame({"x": 1}, index=LABELS)}, "do not match"),
        (TIES, {"dyad_data": {"d": np.eye(2)}}, r"dyad_data\['d'\] has shape \(2, 2\)"),
        (TIES, {"missing": [(0, 7)]}, "unknown node: 7"),
        (TIES, {"missing": [], "observed": []}, "not both"),
        (nx.path_graph(3), {"weight": "size"}, "no edge has that attribute"),
    ],
)
def test_bad_values_are_named(X, arguments, message):
    with pytest.raises(ValueError, match=message):
        Network(X, **arguments)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ("ties.csv", "cannot be of type str"),
        ([["0", "1"], ["1", "0"]], "must hold numbers"),
        (nx.Graph([(0, 1, {"weight": "2"})]), "not a number"),
    ],
)
def test_bad_types_are_named(X, message):
    with pytest.raises(TypeError, match=message):
        Network(X)


def test_a_covariate_with_only_a_header_has_its_rows_in_that_order():
    distance = pd.DataFrame({"a": [0, 1, 2], "b": [1, 0, 3], "c": [2, 3, 0]})
    for given in (distance, distance.T):
        aligned = Network(TIES, nodes=LABELS, dyad_data={"d": given}).dyad_data["d"]
        assert_array_equal(aligned, [[0, 2, 3], [2, 0, 1], [3, 1, 0]])
