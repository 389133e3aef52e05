"""Files of R, written here byte by byte as "R Internals" describes them."""

import bz2
import gzip
import lzma
import random
import struct
import sys
from typing import Any, NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from sknetmodels import Dyads, StochasticBlockModel, read_network
from sknetmodels.io._r import _objects

from .test_readers import damaged, read, ties_of

pytest.importorskip("rdata")
NA = np.nan


class R(NamedTuple):
    value: Any  # `...` is an S4 object, which has only attributes
    attributes: dict


def whole(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    return whole(9, -1) if text is None else whole(0x8009, len(text.encode())) + text.encode()


def pairs(items):
    return b"".join(whole(0x402, 1) + string(k) + item(x) for k, x in items.items()) + whole(254)


def item(value):
    """A dict or a list is a list, and a tuple or a scalar is a vector."""
    value, attributes = value if isinstance(value, R) else (value, {})
    if isinstance(value, dict):
        value, attributes = list(value.values()), {"names": tuple(value)} | attributes
    if value is None:
        return whole(254)
    if value is ...:
        kind, body = 25, b""
    elif isinstance(value, list):
        kind, body = 19, whole(len(value)) + b"".join(map(item, value))
    else:
        value = value if isinstance(value, tuple) else (value,)
        kind = {str: 16, bool: 10, int: 13, float: 14}[type(value[0]) if value else float]
        pack = {16: string, 14: struct.Struct(">d").pack}
        pack = pack.get(kind, lambda x: whole(-(2**31) if x is None else x))
        body = whole(len(value)) + b"".join(map(pack, value))
    return (
        whole(kind | 0x200 * bool(attributes)) + body + (pairs(attributes) if attributes else b"")
    )


START = b"X\n" + whole(2, 0x40300, 0x20300)


def rds(value):
    return START + item(value)


def rda(**objects):
    return b"RDX2\n" + START + pairs(objects)


def matrix(cells, *names, kind=float, **attributes):
    cells = np.array(cells, dtype=float)
    values = tuple(kind(x) if kind is float or x == x else None for x in cells.ravel("F"))
    sides = {"dimnames": [x and tuple(x) for x in names]} if names else {}
    return R(values, {"dim": cells.shape} | sides | attributes)


def frame(classes=("data.frame",), **columns):
    return R(columns, {"class": classes, "row.names": (1,)})


def factor(codes, levels):
    return R(codes, {"levels": tuple(levels), "class": "factor"})


def igraph(size, directed, edges, of_nodes, of_edges, is_old=False):
    ends = [tuple(float(edge[k]) for edge in edges) for k in (0, 1)]
    indices = [(0.0,)] * 4 if is_old else [None] * 4
    parts = [float(size), directed, *ends, *indices, [(1.0, 0.0, 1.0), {}, of_nodes, of_edges]]
    return R(parts + [None] * (not is_old), {"class": "igraph"})


def statnet(names, edges, of_nodes=None, **settings):
    def edge(tail, head, attributes):
        return {"inl": head, "outl": tail, "atl": {"na": False} | attributes}

    nodes = [
        {"na": False, "vertex.names": name} | {k: x[at] for k, x in (of_nodes or {}).items()}
        for at, name in enumerate(names)
    ]
    settings = {"n": float(len(names)), "directed": True, "bipartite": False} | settings
    parts = {"mel": [x and edge(*x) for x in edges], "gal": settings, "val": nodes}
    return R(parts, {"class": "network"})


CELLS = [[0, 2, 1], [1, 0, 0], [NA, 3, 0]]
SYMMETRIC = [[0, 4, 0], [4, 0, 5], [0, 5, 0]]
SIDES = {"Dim": (3, 3), "Dimnames": [tuple("abc"), tuple("abc")]}
EDGES = {"from": tuple("aabcc"), "to": tuple("bcaab"), "weight": (2.0, 1.0, 1.0, NA, 3.0)}
BY_COLUMNS = {"i": (1, 2, 0, 2, 0), "x": (1.0, NA, 2.0, 3.0, 1.0)}
ARCS = [(0, 1), (0, 2), (1, 0), (2, 0), (2, 1)]
SAME = {
    "matrix": matrix(CELLS, "abc", "abc"),
    "integers": matrix(CELLS, "abc", None, kind=int),
    "other order": matrix(np.array(CELLS)[:, ::-1], "abc", "cba"),
    "read.csv": matrix(CELLS, "abc", ("V1", "V2", "V3")),
    "dgC": R(..., BY_COLUMNS | SIDES | {"p": (0, 2, 4, 5), "class": "dgCMatrix"}),
    "dgT": R(..., BY_COLUMNS | SIDES | {"j": (0, 0, 1, 1, 2), "class": "dgTMatrix"}),
    "dge": R(..., SIDES | {"x": matrix(CELLS).value, "class": "dgeMatrix"}),
    "tibble": frame(("tbl_df", "tbl", "data.frame"), **EDGES),
    "factors": frame(**EDGES | {"to": factor((2, 1, 3, 3, 2), "cba")}),
    "square frame": R(
        dict(zip("abc", map(tuple, np.array(CELLS).T.tolist()), strict=True)),
        {"class": "data.frame", "row.names": tuple("abc")},
    ),
    "igraph": igraph(3, True, ARCS, {"name": tuple("abc")}, {"weight": EDGES["weight"]}),
    "old igraph": igraph(3, True, ARCS, {"name": tuple("abc")}, {"w": EDGES["weight"]}, True),
    "statnet": statnet(
        "abc",
        [
            (1, 2, {"count": 2}),
            None,
            (1, 3, {}),
            (2, 1, {}),
            (3, 1, {"na": True}),
            (3, 2, {"count": 3}),
        ],
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_objects_give_the_same_network(name):
    for content in (rds(SAME[name]), gzip.compress(rda(x=SAME[name], note="made by hand"))):
        network = read(content)
        assert network.nodes.tolist() == list("abc")
        assert_array_equal(network.to_numpy(), CELLS)
    assert_array_equal(read(content, weight=None).to_numpy(), np.sign(CELLS))


@pytest.mark.parametrize("compress", [bz2.compress, lzma.compress])
def test_other_compressions(compress):
    assert_array_equal(read(compress(rda(x=SAME["matrix"]))).to_numpy(), CELLS)


def test_truths_tables_and_halves():
    assert_array_equal(read(rds(matrix(CELLS, kind=bool))).to_numpy(), np.sign(CELLS))
    table = matrix([[0, 2, 0], [1, 0, 3]], "ab", "abc", kind=int, **{"class": "table"})
    assert ties_of(read(rds(table))) == {("a", "b"): 2, ("b", "a"): 1, ("b", "c"): 3}
    half = SIDES | {"i": (0, 1), "p": (0, 0, 1, 2), "uplo": "U"}
    network = read(rds(R(..., half | {"x": (4.0, 5.0), "class": "dsCMatrix"})))
    assert_array_equal(network.to_numpy(), SYMMETRIC)
    assert_array_equal(
        read(rds(R(..., half | {"class": "nsCMatrix"}))).to_numpy(), np.sign(SYMMETRIC)
    )
    two_columns = matrix([[1, 2], [2, 1], [2, 100000]])
    assert set(ties_of(read(rds(two_columns)))) == {(1, 2), (2, 1), (2, 100000)}


def test_attributes_isolates_and_direction():
    of_nodes = {"name": tuple("abc"), "age": (3.0, NA, 4.0), "sex": factor((2, 1, 2), "FM")}
    graph = read(rds(igraph(3, False, [(1, 0)], of_nodes, {})))
    network = read(
        rds(statnet("abc", [(2, 1, {})], {"age": (3.0, NA, 4.0), "sex": "MFM"}, directed=False))
    )
    people = frame(name=tuple("abc"), age=of_nodes["age"], sex=of_nodes["sex"])
    tables = read(rda(people=people, met=frame(ego=("a",), alter=("b",))), directed=False)
    for found in (graph, network, tables):
        assert (found.directed, ties_of(found)) == (False, {("a", "b"): 1})
        assert found.node_data["sex"].to_dict() == {"a": "M", "b": "F", "c": "M"}
        assert_array_equal(found.node_data["age"], [3, NA, 4])
    nobody = read(rds(frame(ego=(1, 2, 3), alter=(2, 1, None))))
    assert (nobody.nodes.tolist(), nobody.n_ties) == ([1, 2, 3], 1)


def test_several_objects_are_relations():
    first, second, names = matrix(CELLS, "abc", "abc"), matrix(SYMMETRIC), ("advice", "trade")
    stack = np.array([CELLS, SYMMETRIC])
    for content in (
        rda(advice=first, trade=second),
        rds({"advice": SAME["statnet"], "trade": second}),
        rda(study={"advice": SAME["igraph"], "trade": second}),
        rds(matrix(stack, names, None, None)),
        rda(waves=matrix(np.moveaxis(stack, 0, 2), "abc", "abc", names)),
    ):
        with pytest.raises(ValueError, match=r"'advice', 'trade'.*relation="):
            read(content)
        assert_array_equal(read(content, relation="advice").to_numpy(), CELLS)
        assert_array_equal(read(content, relation="trade").to_numpy(), SYMMETRIC)
    for content in (rds([first, second]), rds(matrix(stack))):
        assert_array_equal(read(content, relation=2).to_numpy(), SYMMETRIC)
        assert_array_equal(read(content, relation=1).to_numpy(), CELLS)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (matrix(CELLS[:2]), "two-mode"),
        (matrix(CELLS, "abc", "xyz"), "two-mode"),
        (statnet("abc", [], hyper=True), "hypergraph"),
        (igraph(2, True, [(0, 5)], {}, {}), "damaged"),
        (igraph(10**9, True, [], {}, {}), "limits"),
        (R([1.0], {"class": "igraph"}), "lacks the parts"),
        ((1.0, 2.0), "no matrix, data frame"),
    ],
)
def test_what_is_no_network_is_named(value, message):
    with pytest.raises(ValueError, match=message):
        read(rds(value))


def test_the_limit_and_the_extra(monkeypatch):
    monkeypatch.setattr(_objects, "MOST_R_OBJECTS", 5)
    with pytest.raises(ValueError, match="the limit for a file of R"):
        read(rds(SAME["statnet"]))
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match="'r' extra"):
        read(rds(SAME["matrix"]))


@pytest.mark.filterwarnings("ignore")
def test_damaged_files_give_our_own_errors():
    rng, messages = random.Random(0), []
    for value in list(SAME.values()) * 10:
        try:
            read(damaged(rds(value), rng))
        except ValueError as error:
            messages.append(str(error))
    assert len(messages) > 50
    assert all(message.startswith("Cannot read the file.") for message in messages)


def test_a_file_of_r_feeds_a_grid_search(tmp_path):
    groups = np.arange(30) % 2
    chances = np.where(groups[:, None] == groups, 0.7, 0.05) * (1 - np.eye(30))
    arcs = np.argwhere(np.random.default_rng(0).random((30, 30)) < chances) + 1
    pupils = statnet([f"p{k}" for k in range(30)], [(*arc, {}) for arc in arcs.tolist()])
    (path := tmp_path / "pupils.rda").write_bytes(gzip.compress(rda(pupils=pupils)))
    search = GridSearchCV(StochasticBlockModel(random_state=0), {"n_blocks": [1, 2]}, cv=3)
    search.fit(Dyads(read_network(path), random_state=0))
    assert search.best_params_ == {"n_blocks": 2}
    assert len(set(zip(search.best_estimator_.labels_, groups, strict=True))) == 2


def test_two_modes_in_files_of_r():
    cells, arcs = [[2, 0, 1], [0, 3, NA]], [(0, 2), (0, 4), (1, 3), (1, 4)]
    values = 2.0, 1.0, 3.0, NA
    edges = [(i + 1, j + 1, {"weight": y}) for (i, j), y in zip(arcs, values, strict=True)]
    slots = {"Dim": (2, 3), "Dimnames": [tuple("ab"), tuple("xyz")], "class": "dgTMatrix"}
    marks = {"name": tuple("abxyz"), "type": (False, False, True, True, True)}
    graph = igraph(5, False, arcs, marks, {"weight": values})
    columns = dict(zip("xyz", map(tuple, np.array(cells).T.tolist()), strict=True))
    for value, two_mode in [
        (matrix(cells, "ab", "xyz"), None),
        (R(..., slots | {"i": (0, 0, 1, 1), "j": (0, 2, 1, 2), "x": values}), None),
        (statnet("abxyz", edges, bipartite=2.0, directed=False), None),
        (graph, True),
        (R(columns, {"class": "data.frame", "row.names": tuple("ab")}), True),
        (frame(who=tuple("aabab"), what=tuple("xyyzz"), n=(2.0, 0.0, 3.0, 1.0, NA)), True),
    ]:
        network = read(rds(value), two_mode=two_mode)
        assert (network.nodes.tolist(), network.mode_sizes) == (list("abxyz"), (2, 3))
        assert_array_equal(network.to_numpy()[:2, 2:], cells)
    square = read(rds(matrix([[1, 0], [4, 2]])), two_mode=True)
    assert_array_equal(square.biadjacency.toarray(), [[1, 0], [4, 2]])
    with pytest.warns(UserWarning, match="two_mode=True"):
        assert read(rds(graph)).mode_sizes is None
