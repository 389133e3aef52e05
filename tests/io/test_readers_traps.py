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
    assert read(banner.format("bip") + rows).mode_sizes == (3, 3)
    with pytest.raises(ValueError, match="format="):
        read(banner.format("symptoms") + rows)


def test_the_labels_of_a_matrix_may_be_its_last_column():
    table = pd.DataFrame(MATRIX, columns=list("abcde")).assign(name=list("abcde"))
    assert_array_equal(read(table.to_csv(index=False)).to_numpy(), MATRIX)


def test_a_bad_first_value_makes_no_header():
    text = "a,b,two\nb,a,2\nb,c,1.5\nc,a,3\n"
    with pytest.raises(ValueError, match="Line 1 holds"):
        read(text)
    assert read(text, weight=None).n_ties == 4


def test_a_row_of_totals_may_have_gaps():
    with pytest.warns(UserWarning, match="totals"):
        assert read(",a,b,c\na,0,1,NA\nb,2,0,1\nc,1,1,0\nTotal,3,2,\n").shape == (3, 3)


def test_a_short_header_is_not_always_that_of_r():
    text = "from,to\n1,2,3\n2,3,5\n3,1,2\n1,4,1\n"
    for doubtful in (
        text,
        "from,to\na,b,3\nb,c,5\n",
        'from,to\n"a","b",3\n"b","c",5\n',
        "giver,taker\n" + text[8:],
    ):
        with pytest.raises(ValueError, match=r"one field more.*source=0"):
            read(doubtful, directed=True)
    network = read(text, directed=True, header=True, source=0, target=1, weight=2)
    assert ties_of(network) == {(1, 2): 3, (2, 3): 5, (3, 1): 2, (1, 4): 1}
    for rows, arguments in [
        ("1,a,b\n4,b,c\n", {}),
        ('"y","a","b"\n"x","b","c"\n', {}),
        ("y,a,b\nx,b,c\n", {"header": True, "source": 1, "target": 2}),
    ]:
        network = read("from,to\n" + rows, directed=True, **arguments)
        assert ties_of(network) == {("a", "b"): 1, ("b", "c"): 1}
    with pytest.warns(UserWarning, match="row names"):
        assert ties_of(read("from,to\n1,7,8\n2,8,7\n")) == {(7, 8): 1}
    network = read("from,to\na,b\nb,a\n", nodes="age,sex\nb,3,F\na,4,M\n")
    assert network.node_data["age"].to_dict() == {"b": 3, "a": 4}


def test_a_title_of_nodes_may_hold_the_delimiter():
    ties, rows = "from,to\na,b\nb,a\n", "z,9\na,1\nb,2\n"
    for header, label in [("id,age\n", None), ("person,age\n", "person")]:
        network = read(ties, nodes="Staff list, March 2024\n" + header + rows, label=label)
        assert network.node_data["age"].to_dict() == {"z": 9, "a": 1, "b": 2}
    with pytest.raises(ValueError, match=r"line 1 or line 2.*label="):
        read(ties, nodes="Staff list, March 2024\nperson,age\n" + rows)
    assert read(ties, nodes="who,job\nz,actor\na,cook\nb,cook\n").nodes.tolist() == list("zab")


@pytest.mark.parametrize(
    ("name", "cell"), [("id", "{}"), ("wave", "1"), ("date", "2024-03-0{}"), ("sent", "May {}")]
)
def test_the_first_column_may_be_no_end(name, cell):
    pairs = [("a", "b"), ("b", "c"), ("c", "a"), ("b", "a"), ("a", "d")]
    rows = "".join(f"{cell.format(k)},{a},{b}\n" for k, (a, b) in enumerate(pairs, 1))
    text = f"{name},caller,callee\n{rows}"
    with pytest.raises(ValueError, match="source= and target="):
        read(text, directed=True)
    assert ties_of(read(text, source="caller", target="callee")) == dict.fromkeys(pairs, 1)


def test_further_columns_of_nodes_are_not_passed_over():
    rows = "a,b,c,d\nb,a,c,\nc,d,a,b\n"
    for header in ("ego,alter1,alter2,alter3\n", "ego,alter,alter2,alter3\n"):
        found = {"".join(pair) for pair in ties_of(read(header + rows))}
        assert found == {"ab", "ac", "ad", "ba", "bc", "cd", "ca", "cb"}
    with pytest.raises(ValueError, match="source= and target="):
        read("a b c\nb a d", directed=True)
    assert ties_of(read("a b c\nb a d", source=0, target=1)) == {("a", "b"): 1}
    assert ties_of(read("a b kin\nb a friend")) == {("a", "b"): 1}
    assert ties_of(read("id,friend,weight\na,b,2\nb,a,2\n")) == {("a", "b"): 2}


@pytest.mark.parametrize("name", ["", "Unnamed: 2", "x"])
def test_values_without_a_name(name):
    text = f"from,to,{name}\na,b,3\nb,c,5\nc,a,2\n"
    with pytest.raises(ValueError, match="weight=2"):
        read(text, directed=True)
    assert read(text, directed=True, weight=2).adjacency.sum() == 10
    with pytest.raises(ValueError, match="weight=3"):
        read(f",from,to,{name}\n0,a,b,3\n1,b,a,5\n")
    for rows in (f"from,to,{name}\na,b,1\nb,c,2\nc,a,3\n", f"{name},from,to\n7,a,b\n2,b,c\n"):
        assert read(rows, directed=True).kind == "binary"


def test_totals_of_a_matrix():
    text = ",a,b,c,Total\na,-,1,2,3\nb,1,-,0,1\nc,0,4,-,4\nTotal,1,5,2,\n"
    with pytest.warns(UserWarning, match="totals of the columns|attributes"):
        assert ties_of(read(text)) == {("a", "b"): 1, ("a", "c"): 2, ("b", "a"): 1, ("c", "b"): 4}
    first = ",S,a,b,c\nS,,1,5,2\na,3,-,1,2\nb,1,1,-,0\nc,4,0,4,-\n"
    for doubtful in (text.replace("Total", "Summe"), first, text.replace("5", "6")):
        with pytest.warns(UserWarning, match="look like totals"):
            assert read(doubtful).shape == (4, 4)
    assert read(",a,b,c,d\na,0,1,0,1\nb,0,0,1,1\nc,1,0,0,1\nd,1,1,1,0\n").n_ties == 9


def test_a_row_that_starts_as_a_comment_is_not_lost_silently():
    text = "source,target,weight\n% fat,bmi,0.5\nbmi,age,0.2\nage,% fat,0.1\n# children,age,0.4\n"
    with pytest.warns(UserWarning, match="comment.*quotes") as caught:
        assert read(text, directed=False).n_ties == 2
    assert [str(x.message)[:6] for x in caught] == ["Line 2", "Line 5"]
    with pytest.warns(UserWarning, match="Line [14] is read as a comment"):
        read(text.partition("\n")[2], directed=False)
    quoted = text.replace("% fat", '"% fat"').replace("# children", '"# children"')
    assert read(quoted, directed=False).adjacency.sum() == pytest.approx(2.4)
    for mark in ", ":
        network = read(f'"# 1 fan"{mark}c\nc{mark}d\n', directed=True)
        assert ties_of(network) == {("# 1 fan", "c"): 1, ("c", "d"): 1}


def test_shuffled_numbers_are_not_matched_by_position():
    text, nodes = "0,1,0,0\n0,0,1,0\n0,0,0,1\n0,0,0,0\n", "id,x\n4,d\n2,b\n1,a\n3,c\n"
    with pytest.raises(ValueError, match=r"out of order.*label='id'"):
        read(text, nodes=nodes)
    assert set(ties_of(read(text, nodes=nodes, label="id"))) == {(1, 2), (2, 3), (3, 4)}
    assert set(ties_of(read(text, nodes=nodes, label="x"))) == {("d", "b"), ("b", "a"), ("a", "c")}


def test_lists_of_dl():
    network = read("dl n=3 format=edgelist1\ndata:\n1 2 1E+38\n2 3 1\n3 1 2\n")
    assert_array_equal(network.to_numpy(), [[0, np.nan, 0], [0, 0, 1], [2, 0, 0]])
    network = read("dl n=4 format=edgelist1\ndata:\n1 2\n2 3\n3 1\n3 4\n", directed=False)
    assert ties_of(network) == dict.fromkeys([(1, 2), (1, 3), (2, 3), (3, 4)], 1)


@pytest.mark.parametrize("time", ["1289241911.72", "1.28924e9", "1289241911,72"])
def test_timestamps_need_not_be_whole(time):
    text = f"a b {time}\nb c {time}\nc a {time}\nc d {time}\n"
    with pytest.raises(ValueError, match=r"times.*weight=None"):
        read(text, directed=True)
    assert read(text, directed=True, weight=None).adjacency.sum() == 4


@pytest.mark.parametrize("labels", [range(5), [f"V{k}" for k in range(1, 6)]])
@pytest.mark.parametrize("index", [False, True])
def test_default_labels_of_a_matrix_follow_the_nodes(labels, index):
    text = pd.DataFrame(MATRIX, labels, labels).to_csv(index=index)
    network = read(text, nodes="name\ne\nd\nc\nb\na\n", dyads=text)
    assert network.nodes.tolist() == list("edcba")
    assert_array_equal(network.to_numpy(), MATRIX)
    assert_array_equal(network.dyad_data["dyads"].toarray(), MATRIX)
    frame = pd.DataFrame(index=list("edcba"))
    assert_array_equal(read_network(io.StringIO(text), nodes=frame).to_numpy(), MATRIX)
    with pytest.raises(ValueError, match="no labels"):
        read("from,to\na,b\nb,a\nc,d\nd,e\n", dyads=text)
    with pytest.raises(ValueError, match="lack"):
        read(text, nodes=f"name\n{labels[1]}\nd\nc\nb\na\n")


def test_labels_of_pajek_in_single_quotes():
    text = "*Vertices 3\n1 'Ann Lee' 0.1 0.2\n2 'Bo O'Neil'\n3 \"'t Hart\"\n*Arcs\n1 2\n"
    assert read(text).nodes.tolist() == ["Ann Lee", "Bo O'Neil", "'t Hart"]


def test_titles_of_nodes_that_look_like_rows():
    for nodes in ("Wave,2\nid,age\n1,1\n2,2\n3,3\n", "Wave,2\nage,id\n7,1\n8,2\n9,3\n"):
        assert read("from,to\n1,2\n2,3\n", directed=True, nodes=nodes).nodes.tolist() == [1, 2, 3]
    ties, nodes = "from,to\na,b\nb,a\n", "Staff list, March\nperson,sex\na,F\nb,F\n"
    with pytest.raises(ValueError, match="label="):
        read(ties, nodes=nodes)
    assert read(ties, nodes=nodes, label="person").nodes.tolist() == ["a", "b"]


def test_the_header_of_a_short_list_is_no_tie():
    assert ties_of(read("ego,alter1,alter2\na,b,c\nb,a,c\n", source=0, target=1)) == {("a", "b"): 1}
    text = "giver,taker,\na,b,3\nb,c,5\nc,a,2\n"
    with pytest.raises(ValueError, match="header="):
        read(text, directed=True)
    assert read(text, directed=True, header=True, weight=2).adjacency.sum() == 10


@pytest.mark.parametrize(
    "text", [",0,1,2\n0,0,1,2\n1,3,0,4\n2,5,6,0\n", "V1,V2,V3\n0,1,2\n3,0,4\n5,6,0\n"]
)
def test_a_small_matrix_of_dyads_with_default_labels(text):
    network = read("from,to\na,b\n", directed=True, nodes="id\nc\nb\na\n", dyads=text)
    assert_array_equal(network.dyad_data["dyads"].toarray(), [[0, 1, 2], [3, 0, 4], [5, 6, 0]])
