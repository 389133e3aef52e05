"""Cells and rows that are no nodes, ties or values."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from .test_readers import read, ties_of
from .test_readers_traps import gexf, gml, graphml, pajek

RING = "1 2\n2 1\n2 3\n3 4\n4 5\n5 1\n"


def table(edges):
    return "from,to,weight\n" + "".join("{},{},{}\n".format(*edge) for edge in edges)


def konect(edges):
    return "% sym weighted\n" + "".join("{} {} {}\n".format(*edge) for edge in edges)


@pytest.mark.parametrize("write", [table, konect, gml, graphml, gexf, pajek])
def test_binary_ties_keep_zeros_and_gaps(write):
    network = read(write([(1, 2, -4), (2, 3, 0), (1, 3, "NaN")]), weight=None, directed=False)
    assert_array_equal(network.to_numpy(), [[0, 1, np.nan], [1, 0, 0], [np.nan, 0, 0]])


def test_zeros_of_a_column_that_may_hold_no_values():
    with pytest.warns(UserWarning, match="1 row.*no ties"):
        assert read("a b 2\nb a 0\nb c 1\nc a 1\n", weight=None).n_ties == 3
    text = "from,to,calls\na,b,2\nb,a,0\nb,c,1\n"
    with pytest.warns(UserWarning, match="also where 'calls' is zero"):
        assert read(text, weight=None).n_ties == 3
    assert read(text, weight=None, source="from", target="to").n_ties == 3
    assert (
        read("from,to,weight\na,b,1\na,b,-1\nb,c,strong\n", weight=None, directed=True).n_ties == 2
    )


@pytest.mark.parametrize("nobody", ["NA", "NaN", "NULL", "None", "N/A", ".", "-"])
def test_an_alter_may_be_nobody(nobody):
    text = f"ego,alter\na,b\nb,a\nc,{nobody}\nb,d\n"
    with pytest.warns(UserWarning, match="nobody"):
        assert read(text).nodes.tolist() == list("abcd")
    assert read(text, nodes=f"id\na\nb\nc\nd\n{nobody}\n").n_ties == 4
    assert read(text.replace(f",{nobody}", ",")).nodes.tolist() == list("abcd")


def test_other_empty_alters():
    assert read("from,to\nZA,NA\nZA,BW\nBW,ZA\n").nodes.tolist() == ["ZA", "NA", "BW"]
    assert read("ego,alter\n1,2.0\n2,1.0\n3,\n").nodes.tolist() == [1, 2, 3]
    for row in ("c,,2", "Source: a survey,,", "Total,,", ",,\nc,,", "c"):
        with pytest.raises(ValueError, match="lacks a node"):
            read(f"ego,alter,n\na,b,1\nb,a,1\n{row}\n")
    with pytest.raises(ValueError, match=r"Line 5 lacks a node.*NA"):
        read('"ego","alter"\n"a","b"\n"b","a"\n"c",NA\nNA,"a"\n')
    with pytest.warns(UserWarning, match="-99 is read as a node"):
        read("ego,alter\n1,2\n2,1\n3,-99\n")


@pytest.mark.parametrize("code", ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#WERT!", "Err:502"])
def test_errors_of_a_spreadsheet(code):
    with pytest.warns(UserWarning, match="spreadsheet's error"):
        network = read(f"from,to,weight\na,b,{code}\nb,a,2\n", nodes=f"id,x\na,{code}\nb,1.5\n")
    assert_array_equal(network.to_numpy(), [[0, np.nan], [2, 0]])
    assert_array_equal(network.node_data["x"], [np.nan, 1.5])
    with pytest.raises(ValueError, match="weight='share'"):
        read(f"from,to,share\na,b,{code}\nb,a,{code}\n")
    for label in (code, "#N/A"):
        with pytest.raises(ValueError, match="spreadsheet's error and no label"):
            read(f"from,to\na,b\nb,a\n{label},a\n")


def test_a_word_among_the_numbers_of_an_attribute():
    with pytest.warns(UserWarning, match="'age' is read as text.*'n.a.'"):
        read("from,to\na,b\nb,a\n", nodes="id,age\na,3\nb,n.a.\nc,5\n")


def siena(code, place):
    cells = np.array([[0, 1, 0, 0, 1], [1, 0, 1, 0, 0], [0] * 5, [0, 0, 1, 0, 1], [1, 0, 0, 0, 0]])
    cells[place] = code
    np.fill_diagonal(cells, 0)
    return cells, "\n".join(" ".join(map(str, row)) for row in cells)


def test_codes_among_the_values_of_a_matrix():
    for code in (6, 9, 99, -9, -1):
        cells, text = siena(code, 2)
        for content in (text, "dl n=5 data:\n" + text):
            with pytest.warns(UserWarning, match="code for missing"):
                assert_array_equal(read(content).to_numpy(), np.where(cells == code, np.nan, cells))
        with pytest.warns(UserWarning, match="may be a code"):
            assert_array_equal(read(text, format="matrix").to_numpy(), cells)
    with pytest.warns(UserWarning, match="9 is read as a value"):
        read(siena(9, (2, 1))[1])
    with pytest.raises(ValueError, match="structural"):
        read(siena(10, 2)[1])
    for cells, text in (
        siena(2, 2),
        siena(-1, (2, 1)),
        siena(-1, ([2, 2, 2, 2, 0], [0, 1, 3, 4, 3])),
    ):
        assert_array_equal(read(text).to_numpy(), cells)


@pytest.mark.parametrize("write", [table, konect, gml, pajek])
@pytest.mark.parametrize(("code", "value"), [(-99, 1), (-9, 1), (-999, 2.5)])
def test_codes_among_the_values_of_a_list(write, code, value):
    with pytest.warns(UserWarning, match="code for missing"):
        network = read(write([(1, 2, value), (2, 3, code)]), directed=False)
    assert_array_equal(network.to_numpy(), [[0, value, 0], [value, 0, np.nan], [0, np.nan, 0]])
    signed = read(write([(1, 2, value), (2, 3, code), (1, 3, -5)]), directed=False)
    assert signed.adjacency[1, 2] == code


def test_a_large_code_in_a_list_is_named():
    with pytest.warns(UserWarning, match="99 is read as a value"):
        read(table([(1, 2, 1), (2, 1, 99), (3, 4, 1)]))


def test_a_first_tie_that_could_be_counts():
    text = "5 4\n4 3\n3 2\n2 1\n1 5\n"
    with pytest.warns(UserWarning, match="read as a tie, but may be a header"):
        cycle = read(text, directed=True)
    assert set(ties_of(cycle)) == {(5, 4), (4, 3), (3, 2), (2, 1), (1, 5)}
    assert read(text, directed=True, header=True).n_ties == 4
    with pytest.warns(UserWarning, match="header of counts"):
        assert read("3 3\n1 2\n2 1\n2 3\n").nodes.tolist() == [1, 2, 3]


@pytest.mark.parametrize("first", ["7 6", "6 7", "7 7 6", "7", "% a remark\n7\t6"])
@pytest.mark.parametrize("value", ["", " 0.5"])
def test_a_first_line_of_counts(first, value):
    with pytest.warns(UserWarning, match="header of counts"):
        network = read(f"{first}\n" + RING.replace("\n", f"{value}\n"))
    assert (network.nodes.tolist(), network.n_ties) == (list(range(1, 8)), 6)


def test_counts_in_comments_and_ties_that_look_like_counts():
    assert read("7 6\n" + RING, header=False).n_ties == 7
    assert read("3 6\n" + RING).n_ties == read("900 6\n" + RING).n_ties == 7
    assert sorted(read("% asym unweighted\n% 6 7 7\n" + RING).nodes) == list(range(1, 8))
    assert sorted(read("# Nodes: 7 Edges: 6\n" + RING).nodes) == list(range(7))
    with pytest.warns(UserWarning, match="declares 7 nodes.*isolates"):
        assert read("# Nodes: 7 Edges: 6\n" + RING.replace("5", "50")).shape == (5, 5)
    with pytest.warns(UserWarning, match="declares 9 ties, but lists 6"):
        read("# Nodes: 5 Edges: 9\n" + RING)


def test_other_lines_of_counts():
    for text in ("3 2\n1 2\n2 1\n2 3\n3 2\n", "3 3\na b\nb a\nb c\n"):
        with pytest.warns(UserWarning, match="header of counts"):
            assert read(text).shape == (3, 3)
    with pytest.warns(UserWarning, match="may be a header with the numbers"):
        read("5 9\n" + RING)
    assert read("# 7 nodes, 6 edges\n" + RING).shape == (7, 7)


@pytest.mark.parametrize("start", ["# id, age\n", "% name,age\n", "# Name, then age\nid,age\n"])
def test_a_header_of_nodes_behind_a_mark(start):
    network = read("from,to\na,b\nb,a\n", nodes=start + "z,9\na,1\nb,2\n")
    assert network.node_data["age"].to_dict() == {"z": 9, "a": 1, "b": 2}


def test_headers_in_unusual_words():
    rows = "ann,bo\nann,cy\nann,di\nann,ed\nbo,ann\n"
    for header in ("lender,borrower", "nominator,nominee", "user_a,user_b"):
        assert read(f"{header}\n{rows}").n_ties == 5
    with pytest.warns(UserWarning, match="may be a header"):
        read(f"wer,wen\n{rows}flo,gil\n")
    assert read("user1,user2\nuser3,user4\nuser4,user3\n", header=False).n_ties == 3
    assert read("user1,user2\nuser3,user4\nuser5,user6\nuser4,user3\n").n_ties == 4


@pytest.mark.parametrize("names", ["id1,id2,id3,id4", "node1,node2,node3,node4", "from,to,by,at"])
def test_a_matrix_under_the_names_of_ends(names):
    network = read(f"{names}\n0,1,0,1\n1,0,0,0\n0,1,0,1\n0,0,1,0\n")
    assert (network.nodes.tolist(), network.n_ties) == (names.split(","), 6)


@pytest.mark.parametrize(
    "text",
    [
        RING + "the end\n",
        "a b\nb a\nb c\nTotal 3\n",
        "a b\nb a\ngiver taker\nb c\n",
        "a b\nb a\n*links 1\nb c\n",
        "a: b\nb: a\nc: b\nd: a\n",
    ],
)
def test_rows_that_are_unlike_the_rest(text):
    with pytest.raises(ValueError, match="format='edgelist'"):
        read(text, directed=True)
    assert read(text, directed=True, format="edgelist", header=False).n_ties == text.count("\n")


def test_nodes_above_the_header_are_not_lost_silently():
    with pytest.warns(UserWarning, match="above the header, line 5"):
        read("id,age\na,3\nb,4\nc,5\nfrom,to\na,b\nb,a\n")


def test_odd_spaces_make_no_second_node():
    for text in ('"a b",\xa0"c"\n"c",\t"a b"\n', "a\xa0b,c\nc,a b\n", "a b,c\u200b\n\ufeffc,a b\n"):
        assert read("from,to\n" + text).shape == (2, 2)


def test_rounded_totals():
    rows = "a,0,.33,0,.33,.67\nb,.33,0,0,.33,.67\nc,0,.33,0,.67,1\nd,0,0,1,0,1\n"
    with pytest.warns(UserWarning, match="totals of the columns|attributes"):
        network = read(f",a,b,c,d,Sum\n{rows}Sum,.33,.67,1,1.33,\n")
    assert sum(ties_of(network).values()) == pytest.approx(3.32)
    with pytest.warns(UserWarning, match="look like totals"):
        read(f",a,b,c,d,Somme\n{rows}Somme,.33,.67,1,1.33,\n")


@pytest.mark.parametrize("spelling", ["1e+00", "1E+00", "1.00E+00"])
def test_a_number_of_a_node_in_two_spellings(spelling):
    with pytest.warns(UserWarning, match="two nodes"):
        read(f"from,to\n{spelling},2\n2,1\n", directed=True)
