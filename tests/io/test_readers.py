"""Files as programs and people write them, round trips, and damaged files."""

import gzip
import io
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io as scipy_io, sparse

from sknetmodels import Dyads, Network, read_network
from sknetmodels.io._shared import _limits
from sknetmodels.terms import statistics

from ..helpers import DATA


def read(content, **arguments):
    content = content.encode() if isinstance(content, str) else content
    for name in {"nodes", "dyads"} & set(arguments):
        arguments[name] = io.StringIO(arguments[name])
    return read_network(io.BytesIO(content), **arguments)


def ties_of(network):
    return {(row.source, row.target): row.weight for row in network.to_edgelist().itertuples()}


@pytest.mark.filterwarnings("ignore:Dropped 10 self-loop")
@pytest.mark.parametrize(
    ("pattern", "n_nodes", "directed", "n_ties", "total", "n_unobserved"),
    [
        ("Football*", 35, True, 118, 295, 0),
        ("SZCID*", 16, False, 60, 83, 0),
        ("Freeman*", 48, True, 695, 1438, 0),
        ("polbooks*", 105, False, 441, 441, 0),
        ("quakers*", 96, False, 162, 162, 0),
        ("LesMis*", 77, True, 254, 820, 0),
        ("Ragusa*", 24, True, 71, 95, 0),
        ("foodweb*", 128, True, 2137, 2326.913, 0),
        ("sorority*", 72, True, 157, 157, 994),
    ],
)
def test_published_files(pattern, n_nodes, directed, n_ties, total, n_unobserved):
    path = next((DATA / "formats").glob(pattern), None)
    if path is None:
        pytest.skip("needs the formats folder; set SKNETMODELS_TEST_DATA to its parent")
    for network in (read_network(path), read(gzip.compress(path.read_bytes()))):
        weights = network.to_edgelist()["weight"]
        assert (network.shape[0], network.directed, network.n_ties) == (n_nodes, directed, n_ties)
        assert (weights.sum(), weights.isna().sum()) == (pytest.approx(total), n_unobserved)


TIES = {("007", "NA"): 1.5, ("NA", "007"): 2, ("NA", "Zoë"): 3}
NUMBERED = "from,to\n1,2\n2,1\n2,3\n"
ORDINARY = [
    "Mail from some to others\nsource target n\n007 NA 1.5\nNA 007 2\nNA Zoë 3\n",
    "007,NA,{'weight': 1.5}\nNA,007,{'weight': 2}\nNA,Zoë,{'weight': 3}\n",
    "ego_name,ego_id,alter_id,alter_name,n\na,007,NA,b,1.5\nb,NA,007,a,2\nb,NA,Zoë,c,3\n",
    'graph [ directed 1 node [ id 0 label "007" ] node [ id 1 label "NA" ] '
    'node [ id 2 label "Zoë" ]'
    "edge [ source 0 target 1 value 15e-01 ] edge [ source 1 target 0 value 2 ] "
    "edge [ source 1 target 2 value 3 ] ]",
    "source,target,weight\n007,NA,1.5\nNA,007,2\nNA,Zoë,3\n",
    "Count;TO;From\n1,5;NA;007\n2;007;NA\n3;Zoë;NA",
    'sep=|\n"ego"|"alter"|"value"\n"007"|"NA"|1.5\nNA|007|2\nNA|Zoë|3\n',
    "Ties, in 2020\n\n,,\n,Sender , Receiver ,Weight,note\n"
    ", 007 , NA ,1.5,x\n,,,,\n,NA,007,2,\n,NA,Zoë,3,y\n",
    '"","from","to","weight"\n"1","007","NA",1.5\n"2","NA","007",2\n"3","NA","Zoë",3\n',
    '"from" "to" "weight"\n"1" "007" "NA" 1.5\n"2" "NA" "007" 2\n"3" "NA" "Zoë" 3\n',
    '# A " remark\n007\tNA\t1.5\nNA\t007\t2\n# another\nNA\tZoë\t3\n',
    "007   NA 1,5\n NA 007 2\nNA Zoë  3\n",
    "# target source weight\nNA 007 1.5\n007 NA 2\nZoë NA 3\n",
    "007 NA {'weight': 1.5}\nNA 007 {'colour': 'red', 'weight': 2}\nNA Zoë {'weight': 3}\n",
    "Giver,Taker,Amount of value\n007,NA,1.5\nNA,007,2\nNA,Zoë,3\n".replace("Amount of ", ""),
    ",007,NA,Zoë\n007,-,1.5,0\nNA,2,x,3\nZoë,0,0,\n",
    "A title;;;\nname;Zoë;007;NA\n007;0;0;1,5\nNA;3;2;0\nZoë;0;0;0\n",
    '"X007" "NA." "Zoë"\n"007" 0 1.5 0\n"NA" 2 0 3\n"Zoë" 0 0 0\n',
    '*Network x\n*vertices 3\n1 "007"\n2 NA 0.1 0.2\n3 "Zoë"\n*Arcs\n1 2 1.5 c Red\n2 1 2\n2 3 3\n',
    "*Vertices 3\n1 007\n2 NA\n3 Zoë\n*Matrix\n0 1.5 0 2\n0 3 0 0 0\n",
    "DL n=3 format = edgelist1\nlabels embedded:\ndata:\n007 NA 1.5\nNA 007 2\nNA Zoë 3\n",
    "dl n = 3\nlabels:\n007,NA,Zoë\nformat=fullmatrix diagonal absent\ndata:\n1.5 0\n2 3\n0 0\n",
]


@pytest.mark.parametrize("text", ORDINARY)
def test_ordinary_files_give_the_clean_result(text):
    for encoding, ending in [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r"),
        ("cp1252", "\n"),
    ]:
        network = read(text.replace("\n", ending).encode(encoding))
        assert network.directed
        assert ties_of(network) == TIES


def test_a_workbook(tmp_path):
    table = pd.DataFrame(
        [(*pair, weight) for pair, weight in TIES.items()], columns=["From", "To", "N"]
    )
    with pd.ExcelWriter(tmp_path / "ties.xlsx") as book:
        table.to_excel(book, sheet_name="final", startrow=2, startcol=1)
        table.head(1).to_excel(book, sheet_name="draft")
    assert ties_of(read_network(tmp_path / "ties.xlsx", sheet="final")) == TIES
    with pytest.raises(ValueError, match=r"ties\.xlsx.*'draft'.*sheet="):
        read_network(tmp_path / "ties.xlsx")


@pytest.mark.parametrize(
    ("text", "directed", "ties"),
    [
        ("1 2\n2 1\n2 3\n3 2\n", False, {(1, 2): 1, (2, 3): 1}),
        (
            "# Undirected graph: x\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n",
            False,
            {(0, 1): 1, (1, 2): 1},
        ),
        ("% sym positive\n1 2\t3 99\n2 3\t1 98\n", False, {(1, 2): 3, (2, 3): 1}),
        ("Source,Target,Type,Id\n7,07,Undirected,0\n", False, {("7", "07"): 1}),
        ("#a,#b\n#b,#a\n#b,#c\n", True, {("#a", "#b"): 1, ("#b", "#a"): 1, ("#b", "#c"): 1}),
        (
            "*Vertices 3\n*Edges\n1 2\n*Arcslist\n3 1 2\n",
            True,
            {(1, 2): 1, (2, 1): 1, (3, 1): 1, (3, 2): 1},
        ),
        ("dl n=3 format=lowerhalf data:\n0\n2 0\n0 1 0", False, {(1, 2): 2, (2, 3): 1}),
        ("dl n=3 format=nodelist1 data:\n1 2 3\n2\n", True, {(1, 2): 1, (1, 3): 1}),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", False, {(1, 2): 1}),
    ],
)
def test_direction_as_stated_or_shown(text, directed, ties):
    assert (read(text).directed, ties_of(read(text))) == (directed, ties)


def test_repeats_triangles_and_two_modes_are_never_silent():
    with pytest.warns(UserWarning, match="add up"):
        assert ties_of(read("a,b\na,b\nb,c\n", directed=False)) == {("a", "b"): 2, ("b", "c"): 1}
    assert read("a,b\na,b\nb,c\n", directed=False, weight=None).kind == "binary"
    triangle = ",a,b,c\na,,,\nb,1,,\nc,0,2,\n"
    assert ties_of(read(triangle, directed=False)) == {("a", "b"): 1, ("b", "c"): 2}
    with pytest.warns(UserWarning, match="two-mode"):
        read("".join(f"p{i},e{j}\n" for i in range(4) for j in range(3)), directed=False)


def test_files_of_nodes_and_dyads():
    nodes = "People\n,name,age,zip,left\n0,3,41.5,007,TRUE\n1,1,NA,120,FALSE\n2,x,30,,FALSE\n"
    network = read(
        "from,to\n1,3\n", directed=True, nodes=nodes, dyads="a,b,km\n1,3,5\nx,1,2\n3,x,7\n"
    )
    assert network.nodes.tolist() == ["3", "1", "x"]
    assert ties_of(network) == {("1", "3"): 1}
    assert_array_equal(network.node_data["age"], [41.5, np.nan, 30])
    assert network.node_data[["zip", "left"]].iloc[0].tolist() == ["007", True]
    assert_array_equal(network.dyad_data["km"].toarray(), [[0, 5, 7], [5, 0, 2], [7, 2, 0]])
    assert read("0 1\n0 0\n", format="matrix", nodes="name\nAnn\nBo\n").nodes.tolist() == [
        "Ann",
        "Bo",
    ]
    assert read("1,2\n2,3\n3,1\n1,3\n", directed=True, nodes="9\n3\n2\n1\n").nodes.tolist() == [
        9,
        3,
        2,
        1,
    ]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("a,b\nb,c\n", {}, "directed=True or directed=False"),
        ("0,1,1\n1,0,2\n1,2,0\n", {}, "format='matrix' or format='edgelist'"),
        ("from,to,calls,minutes\na,b,1,2\n", {}, "weight='calls'"),
        ("1 2 1300000000\n2 1 1300000009\n1 3 1300000020\n3 2 1300000021\n", {}, "weight=2"),
        ('from,to,weight\na,b,"1,234"\n', {}, "Line 2.*decimal="),
        ("from,to,weight\na,b,1\n\nb,c,many\n", {}, "Line 4 holds 'many'"),
        ("from,to,weight\na,b,1\nb,c\n", {}, "Line 3 has no value"),
        ("from,to\na,b\nSmith, J,c\n", {}, "Line 3 has 3 fields"),
        ("from,to\na,b\n,c\n", {}, "Line 3 lacks a node"),
        ('from,to\na,b\n"c,d\ne,f\n', {}, "Line 3.*quote"),
        ("from,to,weight\na,b,1\nb,a,2\n", {"directed": False}, "both directions"),
        (",a,b,c\na,0,1,0\nb,1,0\nc,0,2,0\n", {}, "Line 3 has 2 values"),
        (",a,b,c\na,,,\nb,1,,\nc,0,2,\n", {}, "one triangle"),
        (",e1,e2,e3\nAnn,0,1,0\nBo,1,1,0\n", {}, "two-mode"),
        (",e1,e2,e3\nAnn,0,1,0\nBo,1,1,0\nCy,1,0,0\n", {}, "two-mode"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", {}, "2 are declared"),
        ("*Vertices 3\n*Arcs\n1 2\n1 4\n", {}, "Line 4 names a node outside"),
        ("*Vertices 99999999999\n", {}, "limits"),
        ("dl n=1000000 data:\n1 0\n", {}, "2 values where"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', {}, "entities"),
        ("a,b\nb,a\n", {"nodes": "name\na\n"}, "lack 'b'"),
        ("", {}, "no row"),
        (NUMBERED, {"nodes": ",code,age\n1,3,30\n2,1,10\n3,2,20\n"}, "label="),
        (NUMBERED, {"nodes": "id,grade\n1,3\n2,1\n4,2\n"}, "lack '3'"),
        (NUMBERED, {"dyads": "1,2,5\n1,3,6\n2,3,7\n"}, "header"),
        ("from,to,paid\na,b,10\nb,a,3\na,c,5+\n", {}, "weight='paid'"),
        ("from,to,kin\na,b,yes\nb,a,no\n", {}, "weight='kin'"),
        ("a b {'count': 3}\nb a {'count': 5}\n", {}, "no 'weight'"),
        ("pupil,friend\nAnn,Bo\nBo,Ann\nCy,Di\nEd,Flo\nGil,Ann\n", {}, "header="),
        ("from,to\na,b\nb,a\nfrom,to\n", {}, "Line 4 repeats the header"),
        ("Ann Bo\nBo Ann\nMary Jo Ann\nAnn Cy\n", {}, "Line 3 has 3 fields"),
        ("0,1,0,1\n1,0,1\n1,0,0,1\n0,1,1,0\n", {}, "Line 2 has 3 values"),
        ("0,1,2,3\n1,0,1,0\n2,0,0,1\n3,1,1,0\n", {}, "header="),
        (",e1,e2,e3,e4\n1,1,0,1,0\n2,0,1,1,0\n3,1,1,0,1\n4,0,0,1,1\n", {}, "two-mode"),
    ],
)
def test_faults_and_doubts_are_named(text, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(text, **arguments)


def test_the_column_of_labels_is_not_found_by_chance():
    ranked = read("*Vertices 3\n*Arcs\n1 2\n2 3\n", nodes="name,rank\nAnn,3\nBo,1\nCy,2\n")
    assert ties_of(ranked) == {("Ann", "Bo"): 1, ("Bo", "Cy"): 1}
    coded = read(NUMBERED, nodes=",code,age\n1,3,30\n2,1,10\n3,2,20\n", label="code")
    assert coded.node_data["age"].to_dict() == {3: 30, 1: 10, 2: 20}
    assert read(NUMBERED, nodes="4,F\n1,M\n2,F\n3,M\n").nodes.tolist() == [4, 1, 2, 3]
    assert read("A B,C D\nC D,A B\nA B,E\n", nodes="name\nE\nA B\nC D\n").nodes[1] == "A B"
    assert read("A1,2\n1,2\n2,1\n2,3\n3,1\n").n_ties == 5
    with pytest.warns(UserWarning, match="two nodes"):
        read("from,to\n1,2.0\n2,1.0\n", directed=True)


def test_a_bare_matrix_of_distances_keeps_its_first_row():
    points = np.array([0, 1, 3, 7, 15])
    distances = abs(points - points[:, None])
    assert_array_equal(
        read("\n".join(",".join(map(str, x)) for x in distances)).to_numpy(), distances
    )


def test_expansion_is_limited(monkeypatch):
    monkeypatch.setattr(_limits, "FREE_BYTES", 1000)
    with pytest.raises(ValueError, match="expands to more than"):
        read(gzip.compress(b"a,b\n" * 100_000))


def random_network(seed, gaps):
    rng = np.random.default_rng(seed)
    size, directed = rng.integers(5, 10), bool(seed % 2)
    values = [
        np.ones((size, size)),
        rng.integers(1, 9, (size, size)),
        rng.normal(size=(size, size)),
    ]
    ties = values[seed % 3] * (rng.random((size, size)) < 0.6) * 1.0
    ties[rng.random((size, size)) < 0.1 * gaps] = np.nan
    ties[0, 1], ties[1, 0] = 1, 0
    ties = np.triu(ties, 1) + (np.tril(ties, -1) if directed else np.triu(ties, 1).T)
    names = ["007", "NA", "a b", "x,y", "Zoë", "7", "1e3", "nan", "c;d", "$"]
    labels = rng.permutation(names if seed % 4 else np.arange(100))[:size].tolist()
    return Network(ties, nodes=labels, node_data={"age": rng.integers(20, 60, size)})


def by_networkx(write):
    def writer(network):
        write(network.to_networkx(), file := io.BytesIO())
        return file.getvalue()

    return writer


def as_matrix_market(network):
    scipy_io.mmwrite(file := io.BytesIO(), sparse.coo_array(network.to_numpy()))
    return file.getvalue()


def as_dl(network):
    labels = ",".join(f'"{node}"' for node in network.nodes)
    rows = "\n".join(" ".join(map(str, row)) for row in np.nan_to_num(network.to_numpy(), nan=1e38))
    return f"dl n={network.shape[0]}\nlabels:\n{labels}\ndata:\n{rows}\n".encode()


def as_table(**style):
    return lambda x: pd.DataFrame(x.to_numpy(), x.nodes, x.nodes).to_csv(**style).encode()


# Each writer, and whether it can hold unobserved ties.
WRITERS = {
    "graphml": (by_networkx(nx.write_graphml), False),
    "gexf": (by_networkx(nx.write_gexf), False),
    "gml": (by_networkx(nx.write_gml), False),
    "pajek": (by_networkx(nx.write_pajek), False),
    "mtx": (as_matrix_market, False),
    "dl": (as_dl, True),
    "matrix": (as_table(), True),
    "semicolons": (as_table(sep=";", decimal=",", na_rep="NA"), True),
    "spaces": (as_table(sep=" ", na_rep="NA", index_label=False), True),
    "header": (as_table(sep="\t", index=False, na_rep="NA"), True),
    "bare": (as_table(header=False, index=False, na_rep="NaN"), True),
    "list": (lambda x: x.to_edgelist().to_csv().encode(), True),
}


@pytest.mark.filterwarnings("ignore:Node attribute", "ignore:Edge attribute")
@pytest.mark.parametrize("name", [name for name in WRITERS if name != "list"])
def test_random_networks_come_back(name):
    write, has_gaps = WRITERS[name]
    for seed in range(24):
        network = random_network(seed, has_gaps)
        if name == "header" and seed % 4 == 0:
            continue  # a header of arbitrary numbers is one more row of a matrix
        found = read(write(network))
        assert_allclose(found.to_numpy(), network.to_numpy(), rtol=1e-12, err_msg=str(seed))
        assert found.directed == network.directed
        assert name in ("mtx", "bare") or found.nodes.tolist() == network.nodes.tolist()


@pytest.mark.parametrize("style", [{}, {"index": False, "sep": "\t"}, {"sep": ";", "decimal": ","}])
def test_an_edge_list_and_its_nodes_read_back_as_the_same_network(style):
    for seed in range(24):
        network = random_network(seed, gaps=True)
        network = Dyads(network)[1:].network if seed % 5 == 0 else network
        found = read(network.to_edgelist().to_csv(**style), nodes=network.node_data.to_csv())
        assert_array_equal(found.to_numpy(), network.to_numpy())
        assert found.directed == network.directed
        assert found.node_data.equals(network.node_data)


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        start, other = sorted(rng.choices(range(len(content) + 1), k=2))
        piece = rng.choice(
            [b"", b'"', b"\n", b"-1", b"9" * 12, b",", b"(", b"\xff", content[other : other + 9]]
        )
        content = content[:start] + piece + content[rng.choice([start, start + 1, other]) :]
    return content


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_damaged_files_give_our_own_errors(name):
    rng, messages = random.Random(0), []
    for content in 20 * [WRITERS[name][0](random_network(seed, False)) for seed in range(6)]:
        try:
            read(damaged(content, rng))
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > 20
    assert all(message.startswith("Cannot read the file.") for message in messages)


def test_damaged_formulas_give_our_own_errors():
    rng, network, messages = random.Random(0), Network(random_network(1, False), weight=None), []
    for _ in range(400):
        formula = damaged(b"edges + gwesp(0.25, fixed=TRUE) + absdiff('age') + idegree(1:3)", rng)
        try:
            statistics(network, formula.decode("latin-1"))
        except (ValueError, TypeError) as error:
            messages.append(error.__traceback__)
    assert len(messages) > 200
    for traceback in messages:
        while traceback.tb_next:
            traceback = traceback.tb_next
        assert "sknetmodels" in traceback.tb_frame.f_code.co_filename
