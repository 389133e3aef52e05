"""Formats of graphs, files of several relations, and archives."""

import gzip
import io
import json
import random
import struct
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sknetmodels import read_network

from .test_readers import damaged, random_network, read, ties_of

TIES = {("a", "b"): 2, ("b", "a"): 1, ("b", "c"): 3}
CELLS = np.array([[0, 2, 0, 0], [1, 0, 3, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
OTHER = np.array([[0, 0, 0, 5], [0, 0, 1, 0], [0, 1, 0, 0], [5, 0, 0, 0]])
EDGES, NODES = "from,to,weight\na,b,2\nb,a,1\nb,c,3\n", "id,age\na,7\nb,3\nc,3\nd,4\n"
PEOPLE = [{"id": name, "age": age} for name, age in zip("abcd", (7, 3, 3, 4), strict=True)]
LINKS = [{"source": a, "target": b, "weight": x} for (a, b), x in TIES.items()]
SAME = {
    "vna": '*node data\n"ID", "age"\na 7\nb 3\nc 3\nd 4\n*Node properties\nID x y\na 1 2\n'
    "*Tie data\nFROM TO talks\na b 2\nb a 1\nb c 3\nc d 0\n*Tie properties\nFROM TO size\na b 9\n",
    "gdf": "nodedef> name VARCHAR,label VARCHAR,age INT default 3\n1,a,7\n2,'b'\n3,\"c\",\n4,d,4\n"
    "edgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE,directed BOOLEAN,color VARCHAR\n"
    "1,2,2,true,'1,2,3'\n2,1,1,true\n2,3,3,true\n",
    "node-link": json.dumps({"links": LINKS, "nodes": PEOPLE, "directed": True}, indent=1),
    "cytoscape": json.dumps(
        {
            "elements": {
                "nodes": [{"data": x} for x in PEOPLE],
                "edges": [{"data": x} for x in LINKS],
            }
        }
    ),
    "d3": json.dumps(
        {
            "nodes": [{"name": x["id"], "age": x["age"]} for x in PEOPLE],
            "links": [
                {"source": a, "target": b, "value": int(CELLS[a, b])}
                for a, b in [(0, 1), (1, 0), (1, 2)]
            ],
        }
    ),
    "graphml": '\n<?xml version="1.0"?>\n<graphml><key id="k" attr.name="age" attr.type="int">'
    '<default>3</default></key><key id="weight" for="edge"/>\n<graph edgedefault="directed">\n'
    '<edge source="a" target="b"><data key="weight">2</data></edge><edge source="b" target="a"/>'
    '<node id="a"><data key="k">7</data></node><node id="b\xa0"/><node id="c"/>\n'
    '<node id="d"><data key="k">4</data></node>'
    '<edge source="b" target="c"><data key="weight">3</data></edge></graph></graphml>',
    "gexf": '<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">\n'
    '<attributes class="node"><attribute id="0" title="age" type="byte"><default>3</default>'
    '</attribute></attributes><attributes class="edge"><attribute id="0" title="count" '
    'type="short"><default>3</default></attribute></attributes>\n<nodes>'
    '<node id="1" label="a"><attvalues><attvalue for="0" value="7"/></attvalues></node>'
    '<node id="2" label=" b"><viz:color hex="#336699"/></node><node id="3" label="c"/>\n'
    '<node id="4" label="d"><attvalues><attvalue for="0" value="4"/></attvalues></node></nodes>'
    '<edges><edge source="1" target="2"><attvalues><attvalue for="0" value="2"/></attvalues></edge>'
    '<edge source="2" target="1"><attvalues><attvalue for="0" value="1"/></attvalues></edge>\n'
    '<edge source="2" target="3"/></edges></graph></gexf>',
    "gml": 'Creator "x" graph [ # a remark\n node [ id 1 label "&#97;" age 7 graphics [ x 1 ] ]\n'
    'node [ id 2 label "b" age 3 ] node [ id 3 label c age 3 ] node [ id 4 label "d" age 4 ]\n'
    "edge [ source 1 target 2 value 2 directed 1 ] edge [ source 2 target 1 directed 1 ]\n"
    "edge [ source 2 target 3 value 3 directed 1 ] ]",
    "pajek": '*Vertices 4\n1 "a\xa0"\n2 b\n3 c\n4 d\n*Arcs :1 "talks"\n1 2 2\n2 1\n2 3 3\n*Edges\n'
    "*Cluster few\n1\n*Partition age\n*Vertices 4\n7\n3\n3\n4\n",
}


def check_same(network):
    assert (network.directed, ties_of(network)) == (True, TIES)
    assert network.node_data["age"].to_dict() == {"a": 7, "b": 3, "c": 3, "d": 4}


@pytest.mark.parametrize("name", SAME)
def test_formats_give_the_same_network(name):
    check_same(read(SAME[name]))
    check_same(read(f"```text\n{SAME[name]}\n```\n"))
    check_same(read(SAME[name].replace("\n", "\r\n").encode("utf-16")))
    assert ties_of(read(SAME[name], weight=None)) == dict.fromkeys(TIES, 1)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", SAME)
def test_damaged_files_give_our_own_errors(name):
    rng, messages = random.Random(0), []
    for _ in range(100):
        try:
            read(damaged(SAME[name].encode(), rng))
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > 20
    assert all(message.startswith("Cannot read the file.") for message in messages)


@pytest.mark.parametrize("write", [nx.adjacency_data, nx.cytoscape_data])
def test_json_of_networkx_comes_back(write):
    for seed in range(6):
        network = random_network(seed, gaps=False)
        found = read(json.dumps(write(network.to_networkx())))
        assert_array_equal(found.to_numpy(), network.to_numpy())
        assert (found.directed, list(found.nodes)) == (network.directed, list(network.nodes))


def test_json_as_people_edit_it():
    check_same(read("// Four pupils\n" + SAME["node-link"]))
    network = read(SAME["node-link"].replace("7", '"n/a"'))
    assert_array_equal(network.node_data["age"], [np.nan, 3, 3, 4])


def test_tgf_and_lgl_are_told_from_edge_lists():
    network = read("1 Ann Lee\n2 Bo\n3 Cy\n4 Di\n#\n1 2 2\n2 1\n2 3 3\n")
    assert ties_of(network) == {("Ann Lee", "Bo"): 2, ("Bo", "Ann Lee"): 1, ("Bo", "Cy"): 3}
    assert network.shape == (4, 4)
    assert read("1 C#\n2 F#\n3 Go\n#\n1 2\n2 1\n").nodes.tolist() == ["C#", "F#", "Go"]
    assert read("1\n2\n3\n#\n1 2 likes\n", directed=True).shape == (3, 3)
    assert read("1 2\n2 3\n3 1\n#\n1 3\n").n_ties == 4
    assert ties_of(read("# a\nb\nc\n# d\n")) == {("a", "b"): 1, ("a", "c"): 1}
    assert ties_of(read("# 0\n1 2\n# 1\n2 3\n")) == {(0, 1): 2, (1, 2): 3}
    assert read("# early\n1 2\n2 1\n# late\n2 3\n4 1\n").n_ties == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<gexf><graph>\n<edges><edge source="1"/></edges></graph></gexf>', "Line 2.*a target"),
        ("<gexf><graph>\n\n<nodes><node/></nodes></graph></gexf>", "Line 3.*without an id"),
        ('<gexf><graph>\n<node id="1"><attvalue for="9"/></node></graph></gexf>', "Line 2.*'9'"),
        ('<gexf><graph>\n<node id="1" label="a"/>\n<node id="1" label="b"/>', "Line 3.*id '1'"),
        ("<gexf><graph>\n<nodes></graph></gexf>", "GEXF. Line 2, column 10, within <nodes>"),
        ('<graphml><graph>\n<edge target="a"/></graph></graphml>', "Line 2.*a source"),
        ('<graphml><graph>\n<node id="a"><data key="k"/></node>', "Line 2.*'k'"),
        (SAME["graphml"].replace(">7<", ">old<"), "Line 5 has 'old' for 'age'"),
        ("graph [\nnode [ id 1 id 2 ] ]", "Line 2.*second id"),
        ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", "Line 2.*id '1'"),
        ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "Line 2.*'2'"),
        ("graph [\nnode [ id 1\nnode [ id 2 ] ]", "Line 2.*']' is missing"),
        ('graph [\nnode [ id 1 label "a ] ]', "Line 2"),
        ('{"nodes": [],\n"links": [{"source": 1}]}', "Line 2.*a target"),
        ('{"nodes": [{"id": "a"}],\n"links": [{"source": "a", "target": "z"}]}', "Line 2.*'z'"),
        ('{"nodes": [\n{"id": 1} {"id": 2}]}', "JSON. Line 2, column 11"),
        ('{"people": []}', "no list of 'links'"),
        ("*Vertices 3\n0.5\n1.5\n2\n", "partition or vector.*no ties"),
        ("*Partition x\n*Vertices 2\n1\n2\n", "partition or vector"),
        ("a 1\nb {}\nb 0\n", "multiline adjacency list"),
        ("digraph g {\na -> b;\n}", "DOT"),
        ("c a remark\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
    ],
)
def test_faults_are_named_with_their_place(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_the_encoding_that_xml_declares():
    text = '<?xml version="1.0" encoding="{}"?><graphml><graph><node id="{}"/></graph></graphml>'
    for encoding, label in [("ISO-8859-2", "śliwka"), ("KOI8-R", "слива"), ("Shift_JIS", "梅")]:
        for actual in (encoding, "utf-8"):
            assert read(text.format(encoding, label).encode(actual)).nodes.tolist() == [label]


def spaced(matrix, labels=("",) * 4):
    return "".join(
        f"{x} {' '.join(map(str, row))}\n" for x, row in zip(labels, matrix, strict=True)
    )


def listed(matrix, start="", labels="1234"):
    cells = np.argwhere(matrix)
    return "".join(f"{start}{labels[a]} {labels[b]} {matrix[a, b]}\n" for a, b in cells)


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(**sheets):
    with pd.ExcelWriter(stream := io.BytesIO()) as book:
        for name, text in sheets.items():
            pd.read_csv(io.StringIO(text)).to_excel(book, sheet_name=name, index=False)
    return stream.getvalue()


def ucinet(matrices, version, names=None, top="abcd", left="abcd"):
    label_type = {4010: 0, 4020: 1, 5000: 2}.get(version, 3)

    def label(text):
        if label_type < 2:
            return struct.pack(f"{10 + 10 * label_type}p", text.encode())
        content = text.encode("utf-16-le" if label_type == 3 else "ascii")
        return struct.pack("<H", len(content)) + content

    sides = [top, left, *[names] * bool(names)]
    opening = b"\x05V%d" % version if version > 6000 else b"\x05DATE:"
    header = (opening + struct.pack("<5H", 20, 1, 6, 2, label_type)) * (version > 4010)
    header += struct.pack(f"<BH{len(sides)}{'HI'[version > 6000]}", 7, len(sides), *map(len, sides))
    header += b"\x05title" + b"\1" * len(sides) + b"".join(label(x) for side in sides for x in side)
    return {
        "x.##h": header + b"\0" * (version == 6405),
        "x.##d": np.array(matrices, "<f4").tobytes(),
    }


DL = "dl n=4 nm=2 {}\nmatrix labels:\nadvice,trade\ndata:\n"
SEVERAL = [
    f'*Vertices 4\n*Arcs :1 "advice"\n{listed(CELLS)}*Edges :2 "trade"\n1 4 5\n2 3 1\n',
    f'*Vertices 4\n*Matrix :1 "advice"\n{spaced(CELLS)}*Matrix :2 "trade"\n{spaced(OTHER)}',
    f'*Vertices 4\n*Arcs :1 "advice"\n*Arcs :2 "trade"\n'
    f"*Arcs\n{listed(OTHER, '2: ')}{listed(CELLS, '1: ')}",
    f"*Network advice\n*Vertices 4\n*Arcs\n{listed(CELLS)}"
    f"*Network trade.net\n*Vertices 4\n*Arcs\n{listed(OTHER)}",
    DL.format("") + spaced(CELLS) + spaced(OTHER),
    DL.format("format=edgelist1") + f"{listed(CELLS)}!\n{listed(OTHER)}!\n",
    DL.format("labels embedded")
    + f"A B C D\n{spaced(CELLS, 'abcd')}a b c d\n{spaced(OTHER, 'abcd')}",
    "*Node data\nID\n1\n2\n3\n4\n*Tie data\nfrom to advice trade\n"
    + "".join(
        f"{a + 1} {b + 1} {CELLS[a, b]} {OTHER[a, b]}\n" for a, b in np.argwhere(CELLS + OTHER)
    ),
    zipped({"advice.txt": spaced(CELLS), "data/trade.dl": "dl n=4 data:\n" + spaced(OTHER)}),
    zipped(ucinet([CELLS, OTHER], 6404, ["advice", "trade"])),
    workbook(
        advice=pd.DataFrame(CELLS, columns=list("abcd")).to_csv(index=False),
        trade=pd.DataFrame(OTHER, columns=list("abcd")).to_csv(index=False),
    ),
]


@pytest.mark.parametrize("content", SEVERAL, ids=range(len(SEVERAL)))
def test_relations_are_never_merged(content):
    for arguments in ({}, {"relation": "gossip"}):
        with pytest.raises(ValueError, match=r"'advice', 'trade'") as caught:
            read(content, **arguments)
        assert "relation=" in str(caught.value)
    assert_array_equal(read(content, relation="advice").to_numpy(), CELLS)
    assert_array_equal(read(content, relation="Trade").to_numpy(), OTHER)


def test_a_column_may_name_the_relations():
    text = "from,to,layer\na,b,kin\nb,a,kin\nb,c,kin\na,b,work\nd,a,work\n"
    with pytest.raises(ValueError, match=r"'kin', 'work'.*relation="):
        read(text)
    network = read(text, relation="work", directed=True)
    assert (network.shape, set(ties_of(network))) == ((4, 4), {("a", "b"), ("d", "a")})
    with pytest.warns(UserWarning, match="several kinds.*relation="):
        assert read(text.replace("a,b,work\n", "")).n_ties == 4
    with pytest.raises(ValueError, match="names no relations"):
        read(EDGES, relation="kin")


@pytest.mark.parametrize("version", [4010, 4020, 5000, 6000, 6404, 6405])
def test_the_binary_pair_of_ucinet(version, tmp_path):
    cells = np.where(OTHER == 5, 1e38, CELLS / 10)
    for name, content in ucinet(cells[:, ::-1], version, top="dcba").items():
        (tmp_path / name).write_bytes(content)
    for name in ("x.##h", "x.##d"):
        network = read_network(tmp_path / name)
        assert network.nodes.tolist() == list("abcd")
        assert_array_equal(network.to_numpy(), np.where(OTHER == 5, np.nan, cells))
    (tmp_path / "x.##d").write_bytes(b"\0" * 8)
    with pytest.raises(ValueError, match="8 bytes where 64"):
        read_network(tmp_path / "x.##h")
    (tmp_path / "x.##d").unlink()
    with pytest.raises(ValueError, match="##d file is missing"):
        read_network(tmp_path / "x.##h")


def test_archives_and_workbooks_bring_their_nodes():
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w:bz2") as archive:
        for name, text in {"x/out.x": EDGES, "x/meta.x": "name: x", "x/nodes.csv": NODES}.items():
            (info := tarfile.TarInfo(name)).size = len(text)
            archive.addfile(info, io.BytesIO(text.encode()))
    notes = {"README.txt": "Two files, in all.", "__MACOSX/._ties.csv": "\0\5", "study/": ""}
    for content in (
        zipped({"nodes.csv": NODES, "edges.csv": EDGES}),
        zipped(
            notes | {"study/met.csv.gz": gzip.compress(EDGES.encode()), "study/people.tsv": NODES}
        ),
        zipped({"a.csv": EDGES, "b.csv": NODES.replace("id", "pupil")}),
        zipped({"x.csv": EDGES, "x_nodes.csv": "# index, age\n" + NODES[7:]}),
        zipped(notes | {"graph.gml": SAME["gml"]}),
        zipped({"book.xlsx": workbook(Sheet1=EDGES, Sheet2=NODES)}),
        workbook(People=NODES, Notes="About\nA study\n", Met=EDGES),
        workbook(edges=EDGES, draft=EDGES, nodes=NODES),
        tar.getvalue(),
    ):
        check_same(read(content))
    with pytest.warns(UserWarning, match="'nodes' is not read.*lack 'c'"):
        assert read(workbook(edges=EDGES, nodes="id,age\na,1\nb,2\n")).shape == (3, 3)
    assert read(workbook(edges=EDGES, nodes=NODES), nodes="id\nc\nb\na\n").shape == (3, 3)
    for content, message in [
        (zipped(notes), "without a file of data"),
        (zipped({"x.csv": EDGES})[:-30], "damaged"),
        (zipped({"x.zip": zipped({"x.csv": EDGES})}), "archive within"),
        (zipped({"x.csv": EDGES + "a,c,many\n"}), "In 'x': Line 5"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content)


def test_partitions_of_pajek_as_nodes(tmp_path):
    (path := tmp_path / "year.clu").write_text("*Vertices 3\n1990\n9999998\n999999998\n")
    network = read_network(io.StringIO("*Vertices 3\n1 c\n2 b\n3 a\n*Arcs\n1 2\n"), nodes=path)
    assert network.nodes.tolist() == list("cba")
    assert_array_equal(network.node_data["year"], [1990, np.nan, np.nan])
    with pytest.raises(ValueError, match="3 nodes in order"):
        read_network(io.StringIO(EDGES), nodes=path)


def test_labels_of_dl_match_whatever_their_case():
    network = read("dl n=3 format=nl1\nlabels:\nAnn,Bo,Cy\nlabels embedded\ndata:\nann BO\nbo cy\n")
    assert ties_of(network) == {("Ann", "Bo"): 1, ("Bo", "Cy"): 1}
    assert read("dl n=2 format=el1 labels embedded data:\na A\n").nodes.tolist() == ["a", "A"]
