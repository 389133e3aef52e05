"""Ordinary files that are easily misread, or wrongly refused."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import Network, read_network

from .test_readers import read, ties_of

MATRIX = np.array(
    [[0, 1, 0, 2, 1], [1, 0, 1, 0, 0], [0, 3, 0, 1, 1], [1, 0, 1, 0, 2], [0, 1, 1, 1, 0]], float
)


def off_diagonal(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)]


@pytest.mark.filterwarnings("ignore:Line . and a column are empty")
@pytest.mark.parametrize("labels", ["abcde", ["#a", "#b", "#c", "#d", "#e"], range(1, 6)])
@pytest.mark.parametrize(("header", "index"), list(itertools.product([False, True], repeat=2)))
def test_empty_rows_and_columns_of_a_matrix_are_unobserved(labels, header, index):
    places = [[], [0], [2], [4], [0, 4]]
    for k, (rows, columns) in enumerate(itertools.product(places, repeat=2)):
        matrix = MATRIX.copy()
        matrix[rows], matrix[:, columns] = np.nan, np.nan
        table = pd.DataFrame(matrix, list(labels), list(labels))
        text = table.to_csv(header=header, index=index, sep=",;\t"[k % 3], float_format="%g")
        found = read(text).to_numpy()
        assert_array_equal(off_diagonal(found), off_diagonal(matrix), err_msg=text)


def test_a_node_that_could_be_a_margin_is_not_passed_over():
    text = ",,,\n,0,1,0\n,2,0,1\n,0,1,0\n"
    with pytest.warns(UserWarning, match="Line 1.*header=False"):
        assert read(text).shape == (4, 4)
    assert np.isnan(read(text, header=False).to_numpy()[0, 1:]).all()
    with pytest.warns(UserWarning, match="Line 2.*unobserved"):
        assert read(f"A title,,,\n{text}").shape == (4, 4)
    with pytest.warns(UserWarning, match="read as margins"):
        assert read(",,,,\n,,,,\n,0,1,0,1\n,1,0,1,0\n,0,1,0,1\n,1,1,1,0\n").shape == (4, 4)
    triangle = read(",,,\n1,,,\n0,2,,\n0,0,3,\n", header=False, directed=False)
    assert ties_of(triangle) == {(0, 1): 1, (1, 2): 2, (2, 3): 3}


def with_third_column(values):
    pairs = ["1 2", "2 1", "2 3", "3 4", "4 1", "1 3"]
    return "".join(f"{pair} {value}\n" for pair, value in zip(pairs, values, strict=True))


@pytest.mark.parametrize(
    "times", [[2003, 1999, 2001, 2001, 2010, 1998], [0, 1, 1, 2, 3, 3], np.arange(6) / 4]
)
def test_a_third_column_of_times_is_not_taken_for_values(times):
    with pytest.raises(ValueError, match=r"times.*weight=2.*weight=None"):
        read(with_third_column(times))
    assert read(with_third_column(times), weight=None).n_ties == 6
    assert read(with_third_column(times), weight=2).adjacency.sum() == sum(times)


def test_a_third_column_of_counts_could_be_steps():
    text = with_third_column([3, 1, 2, 2, 1, 3])
    for remark in ("", "# An unweighted graph\n"):
        with pytest.warns(UserWarning, match="may be times"):
            assert read(remark + text).adjacency.sum() == 12
    for remark in ("# A weighted graph\n", "% asym positive\n"):
        assert read(remark + text).adjacency.sum() == 12


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("extra", [[], ["1.5"], ["1.5", "x"], ["1.5", "x", "y"]])
@pytest.mark.parametrize("remark", ["", "# Tags\n", "#Tags that were used on one day in May\n"])
def test_hashtags_are_labels(delimiter, extra, remark):
    pairs = [("#a", "#b"), ("#c", "ann"), ("#b", "#a"), ("ann", "#d"), ("#d", "ann")]
    text = remark + "".join(delimiter.join([*pair, *extra]) + "\n" for pair in pairs)
    network = read(text, header=False, weight=2 if extra else None)
    assert ties_of(network) == dict.fromkeys(pairs, 1.5 if extra else 1)


def test_hashtags_and_comments_are_told_apart():
    assert ties_of(read("#my network\n4 7\n7 4\n4 9\n")) == {(4, 7): 1, (7, 4): 1, (4, 9): 1}
    with pytest.warns(UserWarning, match="Line 1 is read as a row"):
        assert read("#news bo\nann cy\ncy ann\n").n_ties == 3
    with pytest.warns(UserWarning, match="'#2' is read as a node"):
        read("1 2\n2 1\n#2 3\n3 1\n")
    for nodes in ("name\n#c\n#b\n#a\n", "name,uses\n#c,\n#b,\n#a,3\n"):
        assert read("#a #b\n#b #a\n", format="edgelist", nodes=nodes).nodes.tolist() == [
            "#c",
            "#b",
            "#a",
        ]


def gml(edges):
    ties = "".join(f"edge [ source {a} target {b} weight {value} ] " for a, b, value in edges)
    return f"graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ] {ties}]"


def graphml(edges):
    edge = '<edge source="{}" target="{}"><data key="w">{}</data></edge>'
    return (
        '<graphml><key id="w" for="edge" attr.name="weight" attr.type="double"/>'
        '<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="3"/>'
        f"{''.join(edge.format(*x) for x in edges)}</graph></graphml>"
    )


def gexf(edges, kinds=()):
    ties = "".join(
        f'<edge id="0" source="{a}" target="{b}" weight="{value}" type="{kind}"/>'
        for (a, b, value), kind in itertools.zip_longest(edges, kinds, fillvalue="undirected")
    )
    return (
        '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes><node id="1"/>'
        f'<node id="2"/><node id="3"/></nodes><edges>{ties}</edges></graph></gexf>'
    )


def pajek(edges):
    return "*Vertices 3\n*Edges\n" + "".join("{} {} {}\n".format(*edge) for edge in edges)


@pytest.mark.parametrize("write", [gml, graphml, gexf, pajek])
def test_an_undirected_tie_written_both_ways_counts_once(write):
    text = write([(1, 2, 4), (2, 1, 4), (3, 2, 1)])
    assert not read(text).directed
    assert ties_of(read(text)) == {(1, 2): 4, (2, 3): 1}
    assert ties_of(read(text, directed=True)) == {(1, 2): 4, (2, 1): 4, (2, 3): 1, (3, 2): 1}
    with pytest.raises(ValueError, match="both directions, with values 4 and 0"):
        read(write([(1, 2, 4), (2, 1, 0)]))
    with pytest.warns(UserWarning, match="add up"):
        assert ties_of(read(write([(1, 2, 4), (1, 2, 5)]))) == {(1, 2): 9}


def test_edges_may_state_their_own_direction():
    assert ties_of(read(gexf([(2, 1, 4)], ["directed"]))) == {(2, 1): 4}
    expected = {(3, 1): 2, (1, 2): 4, (2, 1): 4}
    for edges in ([(1, 2, 4)], [(1, 2, 4), (2, 1, 4)]):
        assert ties_of(read(gexf([(3, 1, 2), *edges], ["directed"]))) == expected
        assert ties_of(read(pajek(edges) + "*Arcs\n3 1 2\n")) == expected


@pytest.mark.parametrize("spelling", ["NaN", "nan", "NAN", "-nan"])
def test_gml_with_unobserved_values(spelling):
    text = gml([(1, 2, spelling), (2, 3, 2)]).replace("id 1", f'id 1 age {spelling} town "a NaN"')
    network = read(text)
    assert_array_equal(network.to_numpy()[1], [np.nan, 0, 2])
    assert network.node_data["age"].isna().all()
    assert network.node_data["town"].iloc[0] == "a NaN"


def test_a_matrix_of_dyads(tmp_path):
    ties, path = "from,to\na,b\nb,a\nc,d\nd,e\n", tmp_path / "distance.csv"
    table = pd.DataFrame(MATRIX, list("abcde"), list("abcde"))
    table.iloc[[3, 0, 4, 1, 2], ::-1].to_csv(path)
    network = read_network(io.StringIO(ties), dyads=path)
    assert_array_equal(network.dyad_data["distance"].toarray(), MATRIX)
    bare = table.to_csv(header=False, index=False)
    network = read(ties, nodes="name\ne\nd\nc\nb\na\n", dyads=bare)
    assert_array_equal(network.dyad_data["dyads"].toarray(), MATRIX)
    with pytest.raises(ValueError, match="no labels"):
        read(ties, dyads=bare)
    with pytest.raises(ValueError, match="has 4 nodes, and the network 5"):
        read(ties, dyads=table.iloc[:4, :4].to_csv())
    pair = read("from,to\na,b\n", directed=True, dyads=",b,a\nb,0,3\na,2,0\n")
    assert_array_equal(pair.dyad_data["dyads"].toarray(), [[0, 2], [3, 0]])


@pytest.mark.parametrize("place", [0, 5])
@pytest.mark.parametrize("column", [list("FMMFF"), [31, 45, 28, 50, 22]])
def test_a_matrix_with_a_column_of_attributes(place, column):
    table = pd.DataFrame(MATRIX, list("abcde"), list("abcde"))
    table.insert(place, "trait", column)
    with pytest.warns(UserWarning, match="'trait'.*attributes"):
        network = read(table.to_csv())
    assert_array_equal(network.to_numpy(), MATRIX)
    assert network.node_data["trait"].to_dict() == dict(zip("abcde", column, strict=True))
    with pytest.raises(ValueError, match="'trait' has no row"):
        read(table.assign(trait=MATRIX[1]).to_csv())


@pytest.mark.parametrize(
    "text",
    [
        "dl n=3\nrow labels embedded\ndata:\na 0 1 0\nb 2 0 3\nc 0 0 0\n",
        "dl n=3\ncol labels embedded\ndata:\na b c\n0 1 0\n2 0 3\n0 0 0\n",
        "dl n=3\nlabels embedded\ndata:\nc b a\na 0 1 0\nb 3 0 2\nc 0 0 0\n",
        "dl nr=3 nc=3\ncol labels:\nc b a\nrow labels embedded\ndata:\na 0 1 0 b 3 0 2 c 0 0 0",
    ],
)
def test_embedded_labels_of_dl(text):
    assert ties_of(read(text)) == {("a", "b"): 1, ("b", "a"): 2, ("b", "c"): 3}


def test_partitions_and_vectors_of_pajek():
    text = (
        "*Network x.net\n*Vertices 3\n1 a\n2 b\n3 c\n*Arcs\n1 2\n\n*Partition class.clu\n"
        "*Vertices 3\n1\n2\n1\n*Vector size\n% a remark\n*Vertices 3\n0.5\n2\n3\n"
    )
    assert ties_of(read(text)) == {("a", "b"): 1}
    assert read(text).node_data.to_dict("list") == {"class": [1, 2, 1], "size": [0.5, 2, 3]}
    with pytest.raises(ValueError, match="Line 14 starts 4 values"):
        read(text + "4\n")


@pytest.mark.parametrize("index", [False, True])
def test_a_network_without_ties_comes_back(index):
    network = Network(np.zeros((3, 3)), nodes=list("abc"), node_data={"age": [3, 4, 5]})
    ties, nodes = network.to_edgelist().to_csv(index=index), network.node_data.to_csv()
    with pytest.warns(UserWarning, match="no tie"):
        found = read(ties, nodes=nodes)
    assert (found.n_ties, found.directed) == (0, False)
    assert found.node_data.equals(network.node_data)
    assert read(ties, nodes=nodes, directed=True).directed


@pytest.mark.parametrize("corner", ["", "id"])
@pytest.mark.parametrize("names", [["Ann", "Bo", "Cy", "Di", "Ed"], range(5), range(101, 106)])
@pytest.mark.parametrize("n_rows", [2, 3, 4, 5])
def test_tables_of_incidence_are_named(corner, names, n_rows):
    rows = ["1,0,1", "0,1,1", "1,1,1", "0,0,1", "1,0,0"][:n_rows]
    lines = [f"{name},{row}\n" for name, row in zip(names, rows, strict=False)]
    with pytest.raises(ValueError, match="two-mode"):
        read(f"{corner},e1,e2,e3\n" + "".join(lines))


@pytest.mark.parametrize("banner", ["% {} positive", "%{}\tpositive", "% {}"])
def test_konect_is_told_by_its_first_comment(banner):
    rows = "\n% 3 3 3\n1 2 2001\n2 3 2002\n3 1 2003\n"  # square, and like years
    assert ties_of(read(banner.format("asym") + rows)) == {(1, 2): 2001, (2, 3): 2002, (3, 1): 2003}
    assert not read(banner.format("sym") + rows).directed
    with pytest.raises(ValueError, match="two-mode"):
        read(banner.format("bip") + rows)
    with pytest.raises(ValueError, match="format="):
        read(banner.format("symptoms") + rows)


def test_the_labels_of_a_matrix_may_be_its_last_column():
    table = pd.DataFrame(MATRIX, columns=list("abcde")).assign(name=list("abcde"))
    assert_array_equal(read(table.to_csv(index=False)).to_numpy(), MATRIX)


def test_a_bad_first_value_makes_no_header():
    text = "a,b,#DIV/0!\nb,a,2\nb,c,1.5\nc,a,3\n"
    with pytest.raises(ValueError, match="Line 1 holds"):
        read(text)
    assert read(text, weight=None).n_ties == 4


def test_a_row_of_totals_may_have_gaps():
    with pytest.warns(UserWarning, match="totals"):
        assert read(",a,b,c\na,0,1,NA\nb,2,0,1\nc,1,1,0\nTotal,3,2,\n").shape == (3, 3)
