"""Two-mode networks in every format that can hold them."""

import io
import itertools
import json
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import io as scipy_io, sparse

from sknetmodels import read_network
from sknetmodels.datasets import load_davis, make_blockmodel
from sknetmodels.network import labels_within_mode

from .test_readers import read
from .test_readers_formats import ucinet, zipped

PEOPLE, CLUBS = ["Ann", "Bo", "Cy"], ["chess", "choir", "drama", "judo"]
CELLS = np.array([[2, 1, 0, 4], [0, 3, 0, 0], [5, 0, 1, 0]])
FRAME = pd.DataFrame(CELLS, PEOPLE, CLUBS)
TIES = [(i, j, CELLS[i, j]) for i, j in np.argwhere(CELLS)]
ROWS = "".join(" ".join(map(str, row)) + "\n" for row in CELLS)
NAMED = "".join(f"{PEOPLE[i]},{CLUBS[j]},{y}\n" for i, j, y in TIES)
NUMBERED = "".join(f"{i + 1} {j + 1} {y}\n" for i, j, y in TIES)
VERTICES = "*Vertices 7 3\n" + "".join(f'{k} "{x}"\n' for k, x in enumerate(PEOPLE + CLUBS, 1))
DL = "dl nr=3 nc=4 format={}\nrow labels:\nAnn,Bo,Cy\ncol labels:\nchess,choir,drama,judo\ndata:\n"
EDGES = "person,club,weight\n" + NAMED
BY_ID = "source target weight\n" + NUMBERED


def text(content):
    return io.StringIO(content)


def table_of(network):
    """Return the ties from mode 1 to mode 2, by each mode's own labels."""
    sides = [network.modes == mode for mode in (1, 2)]
    labels = [labels_within_mode(network.nodes[x], k) for k, x in enumerate(sides, 1)]
    return pd.DataFrame(network.to_numpy()[np.ix_(*sides)], *labels)


def assert_holds(network, expected, rows=PEOPLE, columns=CLUBS):
    assert network.mode_sizes == np.shape(expected)
    assert_array_equal(table_of(network).loc[list(rows), list(columns)], expected)


@pytest.mark.parametrize(
    ("content", "is_binary"),
    [
        (VERTICES + "*Edges\n" + "".join(f"{i + 1} {j + 4} {y}\n" for i, j, y in TIES), False),
        (VERTICES + "*Arcs\n1 4 2\n5 1 1\n1 7 4\n7 1 4\n2 5 3\n4 3 5\n3 6\n", False),
        (VERTICES + "*Edgeslist\n1 4 5 7\n2 5\n3 4 6\n", True),
        (VERTICES + "*Matrix\n" + ROWS, False),
        (DL.format("fullmatrix") + ROWS, False),
        (DL.format("edgelist2") + NUMBERED, False),
        (DL.format("nodelist2") + "1 1 2 4\n2 2\n3 1 3\n", True),
        ("dl nr=3 nc=4 format=edgelist2\nlabels embedded\ndata:\n" + NAMED, False),
        ("dl nr=3,nc=4 row labels embedded col labels embedded data:\n" + FRAME.to_string(), False),
    ],
)
def test_files_that_declare_two_modes(content, is_binary):
    for two_mode in (None, True):
        assert_holds(read(content, two_mode=two_mode), CELLS > 0 if is_binary else CELLS)
    assert read(content, two_mode=False).n_observed == 21
    with pytest.raises(ValueError, match="no direction"):
        read(content, directed=True)


def test_each_mode_may_count_from_one():
    market = io.BytesIO()
    scipy_io.mmwrite(market, sparse.coo_array(CELLS))
    dense = io.BytesIO()
    scipy_io.mmwrite(dense, CELLS)
    konect = "% bip positive\n" + NUMBERED, "% 6 3 4\n" + NUMBERED
    for content in (market.getvalue(), dense.getvalue(), *konect, "dl nr=3 nc=4 data:\n" + ROWS):
        assert_holds(read(content), CELLS, [1, 2, 3], [1, 2, 3, 4])
    with_isolates = read("% bip positive\n% 6 5 6\n" + NUMBERED)
    assert_holds(with_isolates, np.pad(CELLS, (0, 2)), range(1, 6), range(1, 7))
    square = "%%MatrixMarket matrix coordinate integer general\n4 4 6\n" + NUMBERED
    assert_holds(read(square, two_mode=True), [*CELLS, [0] * 4], range(1, 5), range(1, 5))


def test_the_binary_pair_of_ucinet(tmp_path):
    for name, content in ucinet(CELLS, 6405, top=CLUBS, left=PEOPLE).items():
        (tmp_path / name).write_bytes(content)
    assert_holds(read_network(tmp_path / "x.##h"), CELLS)


@pytest.mark.parametrize("shape", [(2, 3), (3, 3), (7, 2), (8, 3), (4, 4), (9, 4), (6, 6), (7, 12)])
@pytest.mark.filterwarnings("ignore:The first column is read as the rows' labels")
def test_matrices_are_read_rightly_or_refused(shape):
    """Only a table without text on one of its sides may be in doubt."""
    rng = np.random.default_rng(0)
    n_rows, n_columns = shape
    lefts = [None, [f"p {k}" for k in range(n_rows)], range(n_rows), range(101, 101 + n_rows)]
    tops = [None, [f"e{k}" for k in range(n_columns)], range(2001, 2001 + n_columns)]
    draws = rng.integers(2, size=shape), rng.poisson(1, shape), rng.random(shape).round(3)
    for cells, left, top, corner in itertools.product(draws, lefts, tops, ["", "id"]):
        frame = pd.DataFrame(cells, left, top).rename_axis(corner)
        content = frame.to_csv(index=bool(left), header=bool(top))
        stated = {"format": "matrix", "header": bool(top)}
        if left is lefts[1] or not left or top:
            assert_array_equal(table_of(read(content, two_mode=True, **stated)), cells, content)
        is_narrow = n_columns + bool(left) < (3 if top else 4) and top is not tops[1]
        if is_narrow or (not top and left and left is not lefts[1]):
            continue  # nothing tells these from an edge list, or their labels from ties
        try:
            assert_array_equal(table_of(read(content, two_mode=True)), cells, content)
        except ValueError:
            assert n_columns < 5
            assert not (left is lefts[1] and top is tops[1] and n_columns > 2), content


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        "Clubs of the year\n\n" + FRAME.rename_axis("Pupil").to_csv(sep=";"),
        FRAME.to_csv(sep=" ", index_label=False, quoting=2),
        FRAME.assign(pupil=PEOPLE).to_csv(index=False),
        EDGES,
        "Members,,2024\n" + EDGES,
        "weight,person,club\n" + "".join(f"{y},{PEOPLE[i]},{CLUBS[j]}\n" for i, j, y in TIES),
        "weight,to,from\n" + "".join(f"{y},{CLUBS[j]},{PEOPLE[i]}\n" for i, j, y in TIES),
    ],
)
def test_tables_need_to_be_told(content):
    assert_holds(read(content, two_mode=True), CELLS)
    if "weight" not in content and "judo,pupil" not in content:
        with pytest.raises(ValueError, match="two_mode=True"):
            read(content)


def test_what_people_add_to_a_sheet():
    totals = FRAME.assign(Total=FRAME.sum(axis=1))
    totals.loc["Total"] = totals.sum()
    for content, expected, doubt in [
        (totals.to_csv(), CELLS, "read as totals"),
        (FRAME.map(lambda y: "x" if y else "").to_csv(), CELLS > 0, "read as no tie"),
        (FRAME.where(FRAME > 0).to_csv(), np.where(CELLS, CELLS, np.nan), "as unobserved"),
        (FRAME.assign(sex=list("fmm")).to_csv(), CELLS, "attributes of the rows"),
        (
            ",chess,choir,drama,judo\nAnn,1,0,0,1\nBo,9,9,9,9\nCy,0,1,1,0\n",
            [[1, 0, 0, 1], [np.nan] * 4, [0, 1, 1, 0]],
            "code for missing",
        ),
    ]:
        with pytest.warns(UserWarning, match=doubt):
            assert_holds(read(content, two_mode=True), expected)


def test_an_ego_without_a_tie_is_of_the_first_mode():
    network = read("pupil,club\n1,1\n1,2\n2,\n3,2\n", two_mode=True)
    assert_holds(network, [[1, 1], [0, 0], [0, 1]], [1, 2, 3], [1, 2])
    with pytest.warns(UserWarning, match="stands on both sides"):
        read("from,to\nAnn,chess\nchess,Bo\n", two_mode=True)


@pytest.mark.parametrize("format", ["graphml", "gml", "gexf", "json"])
def test_graphs_go_by_their_attribute(format):
    davis, file = load_davis(), io.BytesIO()
    graph = nx.Graph()
    graph.add_nodes_from(sorted(davis.to_networkx().nodes(data=True)))  # so the modes interleave
    graph.add_edges_from(davis.to_networkx().edges)
    if format == "json":
        file.write(json.dumps(nx.node_link_data(graph, edges="links")).encode())
    else:
        getattr(nx, f"write_{format}")(graph, file)
    expected = table_of(davis)
    for two_mode in (True, "bipartite"):
        network = read(file.getvalue(), two_mode=two_mode)
        assert_holds(network, expected, expected.index, expected.columns)
    with pytest.warns(UserWarning, match="two_mode=True"):
        assert read(file.getvalue()).mode_sizes is None
    assert read(file.getvalue(), two_mode=False).mode_sizes is None


AGES = "name,age\nCy,12\nDi,13\nAnn,10\nBo,11\n"
FEES = "name,fee\njudo,4\ndrama,3\nchoir,2\nchess,1\n"
BOTH = "name,kind,age,fee\nCy,pupil,12,\njudo,club,,4\nDi,pupil,13,\nAnn,pupil,10,\n"
BOTH += "Bo,pupil,11,\ndrama,club,,3\nchoir,club,,2\nchess,club,,1\n"


def with_ids(content):
    for names in ([*PEOPLE, "Di"], CLUBS):
        for k, name in enumerate(names, 1):
            content = content.replace(f"\n{name},", f"\n{k},")
    return content.replace("name", "id")


@pytest.mark.parametrize("as_frames", [False, True])
@pytest.mark.parametrize(
    ("content", "tables", "two_mode"),
    [
        (EDGES, [AGES, FEES], True),
        (FRAME.to_csv(), [AGES, FEES], True),
        (VERTICES + "*Matrix\n" + ROWS, [BOTH], "kind"),
        (EDGES, [BOTH.replace("kind", "mode")], True),
        (EDGES.replace("Ann,judo", "judo,Ann"), [BOTH], "kind"),
        (BY_ID, [with_ids(AGES), with_ids(FEES)], True),
        (BY_ID, [with_ids(BOTH)], "kind"),
        ("% bip positive\n" + NUMBERED, [with_ids(BOTH).replace("kind", "mode")], None),
    ],
)
def test_tables_of_nodes(content, tables, two_mode, as_frames):
    nodes = [pd.read_csv(text(x)) if as_frames else text(x) for x in tables]
    network = read_network(text(content), nodes=nodes, two_mode=two_mode)
    assert_array_equal(table_of(network), np.array([*CELLS, [0] * 4])[[2, 3, 0, 1], ::-1])
    data = network.node_data
    assert data["age"][network.modes == 1].tolist() == [12, 13, 10, 11]
    assert data["fee"][network.modes == 2].tolist() == [4, 3, 2, 1]


def test_a_table_of_one_mode_and_tables_beside_the_ties():
    for nodes in (text(FEES), (None, text(FEES))):
        network = read_network(text(EDGES), nodes=nodes, two_mode=True)
        assert network.node_data["fee"].dropna().to_dict() == dict(
            zip(CLUBS, range(1, 5), strict=True)
        )
    for ties in (EDGES, FRAME.to_csv()):
        files = {"clubs.csv": FEES, "ties.csv": ties, "pupils.csv": AGES}
        network = read(zipped(files), two_mode=True)
        assert (network.mode_sizes, network.node_data.loc["Di", "age"]) == ((4, 4), 13)
    partition = "*Vertices 7\n" + "1\n2\n3\n4\n5\n6\n7\n"
    network = read(DL.format("fullmatrix") + ROWS, nodes=partition)
    assert network.node_data.iloc[:, 0].to_dict() == dict(
        zip(PEOPLE + CLUBS, range(1, 8), strict=True)
    )


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (EDGES, {"nodes": BOTH}, "No tie shows the mode of 'Di'"),
        (BY_ID, {"nodes": with_ids(AGES) + "5,1\n"}, "as a pair"),
        (VERTICES + "*Edges\n1 2\n", {}, "two nodes of mode 1"),
        ("*Vertices 3\n*Edges\n1 2\n", {}, "'bipartite' or 'type'"),
        (FRAME.to_csv().replace("Bo", "Ann"), {}, "duplicate labels in mode 1"),
        (FRAME.to_csv().replace("3,0,0", "3,0"), {}, "Line 3 has 3 values"),
        (FRAME.to_csv().replace("3,0,0", "three,0,0"), {}, "Line 3 holds 'three'"),
        ("1,0,1\n0,0,1\n0,1,0\n1,1,0\n", {}, "format="),
        (EDGES, {"impossible": [("Ann", "judo")]}, "impossible"),
    ],
)
def test_faults_are_named(content, arguments, message):
    with pytest.raises(ValueError, match=message):
        read(content, two_mode=True, **arguments)


def test_structural_zeros_and_covariates_of_pairs():
    assert read("from,to\n1,2\n2,1\n2,3\n", impossible=[(1, 3)]).n_observed == 5
    assert read(EDGES, two_mode=True, impossible=[("Bo", "judo")]).n_observed == 11
    far = FRAME.iloc[::-1, ::-1] + 0.5
    listed = far.stack().rename_axis(["person", "club"]).rename("dyads").to_csv()
    for dyads in (far.to_csv(), listed, (FRAME + 0.5).to_csv(index=False, header=False)):
        network = read(FRAME.to_csv(), two_mode=True, dyads=dyads)
        assert_array_equal(network.dyad_data["dyads"].toarray()[:3, 3:], CELLS + 0.5)
    network = read("% bip positive\n" + NUMBERED, dyads="from,to,far\n3,1,7\n")
    assert (
        network.dyad_data["far"][network.nodes.get_loc((1, 3)), network.nodes.get_loc((2, 1))] == 7
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("head", "shift", "two_mode"),
    [
        ("% bip unweighted\n% {2} {0} {1}\n", 0, None),
        ("%%MatrixMarket matrix coordinate pattern general\n{0} {1} {2}\n", 0, None),
        ("*Vertices 120000 {0}\n*Edges\n", 100_000, None),
        ("dl nr={0} nc={1} format=edgelist2 data:\n", 0, None),
        ("user item\n", 0, True),
    ],
)
def test_a_million_ties_need_little_memory(head, shift, two_mode):
    drawn = make_blockmodel(([100_000], [20_000]), [[5e-4]], two_mode=True, random_state=0)
    rows, columns = drawn.biadjacency.nonzero()
    ends = pd.DataFrame({"row": rows + 1, "column": columns + 1 + shift})
    content = head.format(*drawn.mode_sizes, len(rows)) + ends.to_csv(
        sep=" ", header=False, index=False
    )
    tracemalloc.start()
    network = read(content, two_mode=two_mode)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400e6
    left, top = (labels_within_mode(network.nodes[network.modes == k], k) for k in (1, 2))
    places = left.get_indexer(ends["row"]), top.get_indexer(ends["column"])
    assert network.biadjacency[places].sum() == network.n_ties == drawn.n_ties
