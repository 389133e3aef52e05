"""Memory follows the ties, and what would need more is refused by a limit."""

import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sknetmodels.io._delimited import _tables
from sknetmodels.io._shared import _limits, _numbered

from .test_readers import read
from .test_readers_formats import EDGES, workbook, zipped
from .test_readers_traps import gexf, gml, graphml


def read_with_peak(content):
    tracemalloc.start()
    try:
        return read(content, directed=True), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text",
    [
        '*Vertices 20000000\n1 "a"\n*Arcs\n1 2\n',
        "dl n=20000000 format=el1 data:\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n20000000 20000000 1\n1 2\n",
        "% sym unweighted\n% 2 20000000 20000000\n1 2\n2 3\n",
        "# Nodes: 20000000 Edges: 4\n1 2\n2 1\n2 3\n1 3\n",
    ],
)
def test_a_few_bytes_cannot_declare_many_nodes(text):
    with pytest.raises(ValueError, match="20,000,000 nodes; the limits for its size"):
        read(text)


def test_other_limits(monkeypatch):
    for text in ("*Vertices 3000000\n1 a\n", "dl n=3000000 format=el1 labels embedded data:\na b"):
        with pytest.raises(ValueError, match="more; the limit is 1,000,000"):
            read(text)
    with pytest.raises(ValueError, match="1,000,000 fields"):
        read("1 " * 1_100_000)
    monkeypatch.setattr(_limits, "MOST_EMPTY_LINES", 1000)
    with pytest.raises(ValueError, match="1,000 empty lines"):
        read("a,b\nb,a" + "\n" * 1_040_000)
    monkeypatch.setattr(_limits, "MOST_MATRIX_TIES", 5)
    for start in ("", "dl n=4 data:\n", "*Vertices 4\n*Matrix\n"):
        with pytest.raises(ValueError, match="5 cells that are not zero"):
            read(start + "0 1 1 1\n" * 4)
    monkeypatch.setattr(_limits, "MOST_CELLS", 10)
    monkeypatch.setattr(_limits, "MOST_FIELDS", 1000)
    for content in (workbook(ties=EDGES), ("a," * 200 + "b\n") * 10):
        with pytest.raises(ValueError, match="more than 10 cells"):
            read(content)
    monkeypatch.setattr(_limits, "FREE_BYTES", 1000)
    with pytest.raises(ValueError, match="expands to more than"):
        read(zipped({"x.csv": "a,b\n" * 100_000}))


def test_trailing_commas_cost_nothing():
    content = "".join(f"{k},{k + 1}{',' * 3000}\n" for k in range(3000)).encode()
    network, peak = read_with_peak(content)
    assert (network.n_ties, peak < len(content) / 2) == (3000, True)


@pytest.mark.parametrize("start", ["", "dl n=700 data:\n", "*Vertices 700\n*Matrix\n"])
def test_a_sparse_matrix_is_not_held_cell_by_cell(start, monkeypatch):
    monkeypatch.setattr(_tables, "_LARGE_MATRIX", 0)
    monkeypatch.setattr(_numbered, "_BATCH", 1000)
    monkeypatch.setattr(_numbered, "_PIECE", 1000)
    matrix = np.eye(700, k=1, dtype=int)
    text = start + (" " if start else "\n").join(" ".join(map(str, row)) for row in matrix.tolist())
    network, peak = read_with_peak(text.encode())
    assert_array_equal(network.to_numpy(), matrix)
    assert peak < 10 * matrix.size


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": " ", "na_rep": "NA"}])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("index", [False, True])
def test_a_matrix_by_rows_is_the_same(style, header, index, monkeypatch):
    rng, labels = np.random.default_rng(0), [f"n {k}" for k in range(9)]
    matrix = rng.choice([0, 0, 1.5, 2, np.nan], (9, 9)) * (1 - np.eye(9))
    table = pd.DataFrame(matrix, labels, labels)
    table = table.iloc[:, ::-1] if header and index else table
    text = table.to_csv(header=header, index=index, index_label=False, **style)
    slow = read(text)
    monkeypatch.setattr(_tables, "_LARGE_MATRIX", 0)
    monkeypatch.setattr(_tables, "_WIDE", 0)
    monkeypatch.setattr(_tables, "read_table", None)
    assert_array_equal(read(text).to_numpy(), slow.to_numpy())
    assert read(text).nodes.equals(slow.nodes)


def node_link(edges):
    return json.dumps({"links": [{"source": a, "target": b, "weight": x} for a, b, x in edges]})


@pytest.mark.filterwarnings("ignore:.*repeat a tie")
@pytest.mark.parametrize("write", [graphml, gexf, gml, node_link])
def test_graphs_are_streamed(write):
    content = write([(1, 2, 1), (2, 3, 1)] * 2500).encode()
    network, peak = read_with_peak(content)
    assert network.adjacency[0, 1] == 2500
    assert peak < 3 * len(content) + 100 * 5000
