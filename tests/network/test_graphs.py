"""Graphs, as networks and as covariates, and the rows in which networkx lists their edges."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import ErdosRenyi, Network

NAN = np.nan
EDGES = [("a", "b", 2), ("b", "c", 0), ("c", "a", None), ("a", "c", 5)]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_igraph_agrees_with_networkx(kind):
    igraph, graph = pytest.importorskip("igraph"), kind()
    graph.add_nodes_from(
        [("z", {"age": 3}), ("y", {"age": 4}), ("x", {"age": 5}), ("w", {"age": 6})]
    )
    graph.add_weighted_edges_from([("z", "y", 2), ("z", "y", 3), ("x", "z", 1)], weight="Weight")
    other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    network, expected = Network(other), nx.to_numpy_array(graph, weight="Weight")
    assert (list(network.nodes), network.directed) == (list(graph), graph.is_directed())
    assert network.node_data.equals(Network(graph).node_data)
    assert_array_equal(network.to_numpy(), expected)
    model = ErdosRenyi(random_state=0).fit(other)
    assert model.score(other) == model.score(graph)
    sample = model.sample()
    assert (type(sample), sample.vs["name"], sample.vs["age"]) == (
        igraph.Graph,
        list("zyxw"),
        [3, 4, 5, 6],
    )
    assert_array_equal(Network(sample).to_numpy(), model.fit(network).sample().to_numpy())


def test_an_igraph_edge_that_got_no_weight_is_no_tie():
    graph = pytest.importorskip("igraph").Graph([(0, 1)], edge_attrs={"weight": [2]})
    graph.add_vertices(1)
    graph.add_edge(1, 2)
    with pytest.warns(UserWarning, match="weight=None"):
        network = Network(graph, nodes=list("abc"))
    assert_array_equal(network.to_numpy()[1], [2, 0, NAN])


@pytest.mark.parametrize(("weight", "values"), [("weight", [2, 5]), (None, [1, 1])])
def test_zero_is_no_tie_and_none_is_unobserved(weight, values):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(EDGES)
    lists = [
        Network.from_edgelist(x, directed=True, weight=weight)
        for x in (EDGES, graph.edges(data=True))
    ]
    for network in (Network(graph, weight=weight), *lists):
        assert_array_equal(network.to_numpy(), [[0, *values], [0, 0, 0], [NAN, 0, 0]])


def test_rows_without_a_weight_count_one():
    for rows in ([("a", "b", 3), ("b", "a")], [("a", "b", {"weight": 3}), ("b", "a", {})]):
        assert_array_equal(Network.from_edgelist(rows, directed=True).to_numpy(), [[0, 3], [1, 0]])


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_keys_are_not_weights(kind):
    graph = kind([("a", "b"), ("a", "b"), ("a", "b"), ("b", "c")])
    expected, directed = nx.to_numpy_array(graph), graph.is_directed()
    for rows in (graph.edges, graph.edges(keys=True, data=True)):
        assert_array_equal(Network.from_edgelist(rows, directed=directed).to_numpy(), expected)
    with pytest.warns(UserWarning, match="keys of a multigraph"):
        network = Network.from_edgelist(list(graph.edges), directed=directed)
    assert_array_equal(network.to_numpy(), expected)
    assert Network.from_edgelist(list(graph.edges), directed=True, weight="weight").n_ties == 1


def test_values_under_another_name_are_not_dropped_silently():
    with pytest.warns(UserWarning, match="weight='value'"):
        Network(nx.Graph([(0, 1, {"value": 3})]))


def test_graphs_as_covariates_are_joined_by_label():
    graph, other = nx.path_graph("abcd"), nx.Graph([("c", "b", {"km": 7}), ("a", "c", {"km": 2})])
    expected = np.zeros((4, 4))
    expected[[1, 2, 0, 2], [2, 1, 2, 0]] = 7, 7, 2, 2
    forms = [other, Network(other, weight="km")]
    forms.append(pytest.importorskip("igraph").Graph.from_networkx(other))
    for form in forms:
        assert_array_equal(
            Network(graph, dyad_data={"km": form}).dyad_data["km"].toarray(), expected
        )
    gaps = Network(other, weight="km", missing=[("a", "b")])
    assert np.isnan(Network(graph, dyad_data={"km": gaps}).dyad_data["km"][0, 1])
    with pytest.raises(ValueError, match="unknown 'z'"):
        Network(graph, dyad_data={"km": nx.Graph([("a", "z")])})
