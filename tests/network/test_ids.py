"""Which rows of a table are which nodes: in `node_data`, in `nodes=` and in partitions."""

import io

import networkx as nx
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import Network, read_network
from sknetmodels.network import read_partition

from ..io.test_readers import read
from ..io.test_readers_formats import zipped
from .test_tables import AGES, SHUFFLE, TIES, edges, people


def ages(labels, node_data):
    return Network(TIES, nodes=labels, node_data=node_data).node_data["age"]


@pytest.mark.parametrize("labels", [[1, 2, 3, 4], [0, 1, 2, 3], [107, 5, 31, 12], list("cadb")])
@pytest.mark.parametrize("name", ["partner_id", "spouse", "MentorID"])
@pytest.mark.parametrize("order", [[1, 0, 3, 2], SHUFFLE])
def test_a_column_of_other_nodes_is_no_ids(labels, name, order):
    given = pd.DataFrame({name: [labels[k] for k in order], "age": AGES}, index=labels)
    assert_array_equal(ages(labels, given), AGES)
    assert_array_equal(ages(labels, given.iloc[::-1, ::-1]), AGES)
    listed = Network.from_edgelist(pd.DataFrame(edges(labels)), directed=True, node_data=given)
    assert_array_equal(listed.node_data["age"][labels], AGES)
    with pytest.warns(UserWarning, match="keeps the rows' order"):
        assert_array_equal(ages(labels, given.reset_index(drop=True)), AGES)


def test_an_index_of_labels_outweighs_a_column():
    labels = [1, 2, 3, 4]
    for name in ("arrival", "desk_code"):
        given = pd.DataFrame({name: [3, 1, 4, 2], "age": AGES}, index=labels)
        assert_array_equal(ages(labels, given), AGES)
    with pytest.warns(UserWarning, match="'user_id'.*keeps the rows' order"):
        assert_array_equal(ages(labels, given.rename(columns={name: "user_id"})), AGES)


@pytest.mark.parametrize("name", ["id", "student_id", "who"])
@pytest.mark.parametrize(
    ("labels", "spelled"),
    [
        (["P1", "P2", "P3", "P4"], ["p1", "P2 ", "P 3", "P04"]),
        ([107, 5, 31, 12], ["107", "005", " 31", "012"]),
        (["07", "08", "09", "10"], [7, 8, 9, 10]),
    ],
)
def test_ids_match_whatever_their_case_spaces_and_zeros(name, labels, spelled):
    given = pd.DataFrame(people(spelled, name)).iloc[:, ::-1]
    assert_array_equal(ages(labels, given), AGES)
    listed = Network.from_edgelist(pd.DataFrame(edges(labels)), directed=True, node_data=given)
    assert_array_equal(listed.node_data["age"][labels], AGES)


@pytest.mark.parametrize("labels", [[101, 102, 103, 104], [1, 2, 3, 4], list("abcd")])
def test_ids_that_nearly_match_are_not_joined_by_position(labels):
    for last, cause in [(150, "unknown 150"), (None, "missing label"), (labels[0], "duplicate")]:
        with pytest.raises(ValueError, match=cause):
            ages(labels, pd.DataFrame(people([*labels[:3], last], "student_id")))
    with pytest.warns(UserWarning, match="'firm_id'.*most nodes but not all"):
        ages(labels, pd.DataFrame(people([*labels[:3], 150], "firm_id")))


def test_ids_that_the_network_holds_as_an_attribute():
    network = Network(TIES, node_data={"label": list("cadb")})
    for given in (people(list("cadb"), "label"), pd.DataFrame(people(list("cadb"), "label"))):
        assert_array_equal(Network(network, node_data=given).node_data["age"], AGES)


def test_row_numbers_on_nodes_that_count_from_one_out_of_order():
    graph, column = nx.DiGraph([(3, 1), (1, 2), (2, 4)]), pd.Series(AGES, name="age")
    for given in (
        {"node_data": column.to_frame()},
        {"node_data": column},
        {"node_data": {"age": column}},
        {"dyad_data": {"x": pd.DataFrame(TIES)}},
    ):
        with pytest.warns(UserWarning, match="network's order of nodes"):
            Network(graph, **given)
    assert Network(graph, nodes=[1, 2, 3, 4], node_data=column).node_data["age"][3] == 50


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("labels", [[0, 1, 2, 3], [1, 2, 3, 4], list("cadb")])
@pytest.mark.parametrize(("name", "label"), [("ID", None), ("ID", "ID"), ("rank", "rank")])
def test_a_frame_of_nodes_beside_a_file(library, labels, name, label):
    text = pd.DataFrame(edges(labels)).to_csv(index=False)
    given = pytest.importorskip(library).DataFrame(people(labels, name))
    network = read_network(io.StringIO(text), nodes=given, label=label)
    assert network.nodes.tolist() == [labels[k] for k in SHUFFLE]
    assert_array_equal(Network(network, nodes=labels).to_numpy(), TIES)
    assert_array_equal(network.node_data["age"][labels], AGES)
    with pytest.raises(ValueError, match="label='x', but the columns"):
        read_network(io.StringIO(text), nodes=given, label="x")


@pytest.mark.parametrize(("labels", "order"), [([1, 2, 3, 4], range(4)), (list("abcd"), SHUFFLE)])
def test_a_frame_labels_a_bare_matrix_as_a_file_does(labels, order):
    text = pd.DataFrame(TIES).to_csv(index=False, header=False)
    given = pd.DataFrame(people(labels, "id"))
    for nodes in (given, io.StringIO(given.to_csv(index=False))):
        network = read_network(io.StringIO(text), nodes=nodes, label="id")
        assert_array_equal(Network(network, nodes=[labels[k] for k in order]).to_numpy(), TIES)


CLU, VEC = "*Vertices 3\n7\n8\n9\n", "*Vertices 3\n0.5\n1.5\n2.5\n"
NET = "*Vertices 3\n1 x\n2 y\n3 z\n*Arcs\n1 2\n"
OTHER = "*Vertices 3\n1 p\n2 q\n3 r\n*Arcs\n1 3\n"


@pytest.mark.parametrize(("ties", "start"), [("3,1\n1,2", 1), ("3,1", 1), ("2,0\n0,1", 0)])
def test_a_partition_follows_the_numbers_of_an_edge_list(ties, start):
    network = read(f"from,to\n{ties}\n", nodes=CLU, directed=True)
    assert network.node_data["partition"].to_dict() == {start: 7, start + 1: 8, start + 2: 9}


def test_a_partition_with_a_vector(tmp_path):
    files = {"a.net": NET, "a.clu": CLU, "a.vec": VEC}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    listed = read_network(tmp_path / "a.net", nodes=[tmp_path / "a.clu", tmp_path / "a.vec"])
    for network in (listed, read(zipped(files))):
        assert network.node_data.to_dict("list") == {"a": [7, 8, 9], "a_vec": [0.5, 1.5, 2.5]}
    assert read(zipped(files | {"b.net": OTHER}), relation="b.net").node_data.shape == (3, 0)
    with pytest.raises(ValueError, match="other nodes"):
        read_network(tmp_path / "a.net", nodes=[tmp_path / "a.clu", pd.DataFrame(index=[*"xyzw"])])


def test_partitions_stay_with_their_own_network():
    def attributes(text):
        return [read(text, relation=name).node_data.columns.tolist() for name in "AB"]

    first, second = f"*Network A\n{NET}", f"*Network B\n{OTHER}"
    assert attributes(f"{first}*Partition u\n{CLU}{second}*Vector v\n{VEC}") == [["u"], ["v"]]
    assert attributes(f"{first}*Partition u\n{CLU}*Network B\n{NET}") == [["u"], ["u"]]
    assert attributes(f"{first}{second}*Partition Core of N1\n{CLU}") == [["Core of N1"], []]
    with pytest.warns(UserWarning, match="may be of another network"):
        assert attributes(f"{first}{second}*Partition u\n{CLU}") == [["u"], ["u"]]


def test_partitions_by_node():
    network = Network(nx.path_graph([3, 1, 2, 0]))
    for given in ({"0": 9, "1": 8, "2": 9, "3": 7}, pd.Series([9, 8, 9, 7, 9], [0, 1, 2, 3, 0])):
        assert read_partition(given, network, "labels")[0].tolist() == [0, 1, 2, 2]
    with pytest.raises(ValueError, match="two labels for the node 0"):
        read_partition(pd.Series([9, 8, 9, 7, 5], [0, 1, 2, 3, 0]), network, "labels")
