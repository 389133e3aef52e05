"""Two modes and structural zeros, from every container, against the dense matrix."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.model_selection import KFold

from sknetmodels import Dyads, Network

TIES = np.array([[2, 0, 1, 0], [0, 3, 0, np.nan], [1, 1, 0, 4]])
ROWS, COLUMNS = ["ann", "bob", "cy"], ["jam", "pie", "tart", "tea"]
FRAME = pd.DataFrame(TIES, ROWS, COLUMNS)
LISTED = [(a, b, FRAME.loc[a, b]) for a in ROWS for b in COLUMNS if FRAME.loc[a, b] != 0]
SQUARE = np.block([[np.zeros((3, 3)), TIES], [TIES.T, np.zeros((4, 4))]])
MODES = [1, 1, 1, 2, 2, 2, 2]


def graph(kind=nx.Graph, name="bipartite", values=(0, 1)):
    built = kind()
    for node in ["jam", "ann", "pie", "bob", "tart", "cy", "tea"]:
        built.add_node(node, **{name: values[node in COLUMNS]})
    built.add_weighted_edges_from(LISTED)
    return built


def rectangle(network):
    """Return the ties by label, in the order of `FRAME`."""
    dense = pd.DataFrame(network.to_numpy(), network.nodes, network.nodes)
    return dense.loc[ROWS, COLUMNS].to_numpy()


def from_igraph():
    built = pytest.importorskip("igraph").Graph.from_networkx(
        graph(name="type", values=(False, True))
    )
    return Network(built, two_mode=True)


def from_polars():
    table = pytest.importorskip("polars").DataFrame({"who": ROWS} | FRAME.to_dict("list"))
    return Network(table, two_mode=True)


NODES = pd.DataFrame({"node": ROWS + COLUMNS, "mode": MODES})
NAN_WITHIN = np.where(np.equal.outer(MODES, MODES), np.nan, SQUARE)
BY_NAME = {"nodes": ROWS + COLUMNS, "node_data": {"side": MODES}}
READINGS = {
    "array": lambda: Network(TIES, two_mode=True, nodes=ROWS + COLUMNS),
    "sparse": lambda: Network(sparse.coo_array(TIES), two_mode=True, nodes=(ROWS, COLUMNS)),
    "frame": lambda: Network(FRAME, two_mode=True),
    "frame with ids": lambda: Network(FRAME.reset_index(), two_mode=True),
    "polars": from_polars,
    "graph": lambda: Network(graph(), two_mode=True),
    "arcs": lambda: Network(graph(nx.DiGraph), two_mode=True),
    "reversed arcs": lambda: Network(graph(nx.DiGraph).reverse(), two_mode=True),
    "named": lambda: Network(graph(name="kind", values=(1, 2)), two_mode="kind"),
    "igraph": from_igraph,
    "square": lambda: Network(SQUARE, two_mode="side", **BY_NAME),
    "upper block": lambda: Network(np.triu(SQUARE), two_mode="side", **BY_NAME),
    "gaps within": lambda: Network(Network(NAN_WITHIN, **BY_NAME), two_mode="side"),
    "edges": lambda: Network.from_edgelist(LISTED, two_mode=True),
    "edges and nodes": lambda: Network.from_edgelist(LISTED, two_mode=True, node_data=NODES),
    "edges either way": lambda: Network.from_edgelist(
        [(b, a, y) if k % 2 else (a, b, y) for k, (a, b, y) in enumerate(LISTED)],
        two_mode="mode",
        node_data=NODES,
    ),
    "again": lambda: Network(Network(FRAME, two_mode=True)),
    "pickled": lambda: pickle.loads(pickle.dumps(Network(FRAME, two_mode=True))),
    "listed": lambda: Network.from_edgelist(
        Network(graph(), two_mode=True).to_edgelist(), two_mode=True
    ),
}


@pytest.mark.parametrize("name", READINGS)
def test_every_container_gives_the_same_network(name):
    network = READINGS[name]()
    np.testing.assert_array_equal(rectangle(network), TIES)
    assert network.mode_sizes == (3, 4)
    assert set(network.nodes[network.modes == 1]) == set(ROWS)
    assert (network.n_observed, network.n_ties, network.directed) == (11, 6, False)
    assert (network.adjacency != network.adjacency.T).nnz == 0
    first, second = (network.nodes[network.modes == k] for k in (1, 2))
    np.testing.assert_array_equal(network.biadjacency.toarray(), FRAME.fillna(0).loc[first, second])
    assert repr(network) == "<Network: 3 × 4 nodes, 6 two-mode count ties, 1 unobserved>"


def test_the_diagonal_of_a_square_rectangle_holds_ties():
    network = Network(np.eye(3), two_mode=True)
    assert network.nodes.tolist() == list(range(6))
    assert (network.n_ties, network.n_observed) == (3, 9)
    with pytest.raises(ValueError, match="infinite"):
        Network(np.diag([np.inf, 1]), two_mode=True)


def test_a_label_of_both_modes_names_two_nodes():
    ages = pd.DataFrame({"age": [30, 20, 10]}, index=[3, 2, 1])
    network = Network.from_edgelist(
        [(1, 1), (2, 1), (2, 7)], two_mode=True, node_data=(ages, None), impossible=[(1, 7)]
    )
    assert network.nodes.tolist() == [3, 2, (1, 1), (2, 1), 7]
    assert network.node_data["age"].tolist()[:3] == [30, 20, 10]
    assert network.node_data["age"].isna().tolist() == [False] * 3 + [True] * 2
    assert network.n_observed == 5
    assert Network(network, missing=[(1, 1)]).n_ties == 2
    table = pd.DataFrame({"id": [1, 2, 1, 7, 9], "mode": [1, 1, 2, 2, 2], "x": list("abcde")})
    joined = Network.from_edgelist([(1, 1), (2, 7)], two_mode=True, node_data=table)
    assert joined.node_data["x"].to_dict() == {(1, 1): "a", 2: "b", (2, 1): "c", 7: "d", 9: "e"}


def test_covariates_of_each_mode_and_of_their_pairs_are_joined_by_label():
    sizes = pd.DataFrame({"size": [4, 3, 2, 1]}, index=COLUMNS[::-1])
    distances = pd.DataFrame(np.arange(12.0).reshape(3, 4), ROWS, COLUMNS)
    network = Network(
        graph(),
        two_mode=True,
        node_data=({"age": {"cy": 3, "ann": 1, "bob": 2}}, sizes),
        dyad_data={"distance": distances.iloc[::-1, ::-1]},
    )
    assert network.node_data.loc[ROWS, "age"].tolist() == [1, 2, 3]
    assert network.node_data.loc[COLUMNS, "size"].tolist() == [1, 2, 3, 4]
    stored = pd.DataFrame(network.dyad_data["distance"], network.nodes, network.nodes)
    pd.testing.assert_frame_equal(stored.loc[ROWS, COLUMNS], distances)
    pd.testing.assert_frame_equal(stored.loc[COLUMNS, ROWS], distances.T)


def test_an_isolate_gets_its_mode_from_a_column_or_is_refused():
    nodes = pd.concat([NODES, pd.DataFrame({"node": ["soup"], "mode": [2]})], ignore_index=True)
    assert Network.from_edgelist(LISTED, two_mode=True, node_data=nodes).mode_sizes == (3, 5)
    with pytest.raises(ValueError, match="No tie shows the mode of 'soup'"):
        Network.from_edgelist(LISTED, two_mode=True, node_data=nodes[["node"]])


def test_a_marked_graph_is_one_mode_with_a_warning():
    with pytest.warns(UserWarning, match="two_mode=True"):
        assert Network(graph()).mode_sizes is None
    confirmed = Network(graph(), two_mode=False)
    assert (
        confirmed.n_observed == Network(Network(graph(), two_mode=True), two_mode=False).n_observed
    )
    assert confirmed.n_observed == 20
    assert confirmed.modes.tolist() == [1] * 7
    assert not hasattr(confirmed, "biadjacency")
    back = Network(FRAME, two_mode=True).to_networkx()
    assert dict(back.nodes(data="bipartite")) == dict(graph().nodes(data="bipartite"))


@pytest.mark.parametrize(
    ("read", "message"),
    [
        (lambda: Network(TIES), "two_mode=True"),
        (lambda: Network(TIES, two_mode=True, directed=True), "no direction"),
        (lambda: Network(TIES, two_mode=True, missing=[(0, 1)]), "one mode"),
        (lambda: Network(TIES, two_mode=True, impossible=[(0, 3)]), "is impossible, but X has it"),
        (lambda: Network(TIES, two_mode=True, dyad_data={"d": TIES.T}), "3 and 4 nodes"),
        (lambda: Network(nx.path_graph(3), two_mode=True), "'bipartite' or 'type'"),
        (lambda: Network(graph(name="k", values=(1, 1)), two_mode="k"), "two values"),
        (
            lambda: Network(np.ones((3, 3)) - np.eye(3), node_data={"m": [1, 1, 2]}, two_mode="m"),
            "joins two",
        ),
        (lambda: Network([[0, 1], [2, 0]], node_data={"m": [1, 2]}, two_mode="m"), "no direction"),
    ],
)
def test_bad_input_names_its_cause(read, message):
    with pytest.raises(ValueError, match=message):
        read()


def test_an_impossible_tie_is_neither_observed_nor_unobserved():
    ties = [[0, 1, np.nan], [0, 0, np.nan], [1, 0, 0]]
    network = Network(ties, impossible=[(1, 0), (0, 2)])
    assert repr(network) == "<Network: 3 nodes, 2 directed binary ties, 1 unobserved, 2 impossible>"
    assert network.n_observed == 3
    np.testing.assert_array_equal(
        network.to_numpy(impossible=-1), [[-1, 1, -1], [-1, -1, np.nan], [1, 0, -1]]
    )
    assert len(network.to_edgelist()) == 3
    reordered = Network(network, nodes=[2, 1, 0])
    np.testing.assert_array_equal(
        reordered.to_numpy(impossible=-1), network.to_numpy(impossible=-1)[::-1, ::-1]
    )


@pytest.mark.parametrize("shape", [(3, 4), (18, 14), (300, 5), (130, 150)])
def test_folds_divide_the_possible_ties_without_listing_them(shape):
    ties = np.random.default_rng(0).poisson(1, shape) * 1.0
    ties[0, 0], ties[1, 1] = 0, np.nan
    dyads = Dyads(ties, two_mode=True, impossible=[(0, shape[0])])
    counts = np.zeros((sum(shape),) * 2)
    for _, test in KFold(3).split(dyads):
        fold = dyads[np.ix_(test, test)].network
        assert fold._mask.exceptions.nnz <= 4
        assert fold._unobserved.count() == 2 * (ties.size - 1 - fold.n_observed)
        seen = ~np.isnan(fold.to_numpy(impossible=np.nan))
        assert abs(seen.sum() / 2 / ties.size - len(test) / len(dyads)) < 0.1
        counts += seen
    expected = np.ones(shape)
    expected[0, 0] = expected[1, 1] = 0
    np.testing.assert_array_equal(counts[: shape[0], shape[0] :], expected)
    assert counts.sum() == 2 * expected.sum()


def test_held_out_nodes_keep_their_modes():
    network = Network(FRAME, two_mode=True, impossible=[("ann", "pie")])
    train, test = [5, 1, 4, 2], [0, 6]
    assert network[np.ix_(train, train)].modes.tolist() == [2, 1, 2, 1]
    rows = network[np.ix_(test, train)]
    assert rows.modes.tolist() == [1, 2]
    np.testing.assert_array_equal(
        rows.to_numpy(impossible=-1), [[1, -1, -1, -1], [-1, np.nan, -1, 4]]
    )


MARKS = np.random.default_rng(0).integers(2, size=(6, 5))


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("name", ["id", "student_id", "PlantID", "person"])
@pytest.mark.parametrize("n_columns", [3, 5])  # with 5, the ids make the table square
def test_numbers_that_name_the_rows_are_no_ties(library, name, n_columns):
    ties, ids = MARKS[:, :n_columns], [17, 12, 31, 14, 15, 26]
    columns = {name: ids} | {f"e{k}": column for k, column in enumerate(ties.T)}
    table = pytest.importorskip(library).DataFrame(columns)
    network = Network(table, two_mode=True, dyad_data={"again": table[::-1]})
    assert network.nodes[:6].tolist() == ids
    np.testing.assert_array_equal(network.biadjacency.toarray(), ties)
    np.testing.assert_array_equal(network.dyad_data["again"][:6, 6:], ties)


@pytest.mark.parametrize("ids", [range(11, 17), list("uvwxyz")])
def test_a_filtered_table_keeps_its_column_of_ids(ids):
    table = pd.DataFrame(MARKS, columns=list("abcde")).assign(id=ids).iloc[[5, 0, 2, 3]]
    network = Network(table, two_mode=True)
    assert network.nodes.tolist() == [*table["id"], *"abcde"]


def test_a_column_that_may_be_ids_is_pointed_out():
    table = pd.DataFrame(MARKS, columns=list("abcde")).assign(site=[101, 102, 107, 110, 103, 120])
    with pytest.warns(UserWarning, match="'site' of X looks like ids"):
        Network(table, two_mode=True)
    assert Network(table.rename_axis("plot"), two_mode=True).mode_sizes == (6, 6)


def test_named_row_numbers_are_labels():
    table = pd.DataFrame(MARKS.T).rename_axis(index="user", columns="item")
    network = Network(table, two_mode=True, missing=[(0, 5)])
    assert np.argwhere(np.isnan(network.to_numpy()[:5, 5:])).tolist() == [[0, 5]]


def test_bare_covariates_of_numbered_nodes_in_another_order_get_a_warning():
    network = Network.from_edgelist([(0, 4), (1, 2), (1, 3)], two_mode=True)
    values = np.arange(6.0).reshape(2, 3)
    for given in ({"dyad_data": {"w": values}}, {"node_data": (None, {"size": [7, 8, 9]})}):
        with pytest.warns(UserWarning, match="order of nodes, which is 4, 2, 3"):
            Network(network, **given)
        Network(network, nodes=range(5), **given)


def test_a_matrix_of_all_nodes_is_not_silently_taken_for_a_biadjacency():
    with pytest.warns(UserWarning, match="symmetric and bipartite"):
        Network(SQUARE, two_mode=True)
    for ties in (np.eye(9), 1 - np.eye(5), np.zeros((5, 5))):
        assert Network(ties, two_mode=True).mode_sizes == ties.shape
