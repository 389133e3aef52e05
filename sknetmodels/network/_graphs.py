"""Graphs of networkx and igraph. An igraph graph is known by its methods, and needs no import."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import import_module
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from .._utils import Array, canonical, each_tie, from_entries, warn
from ._cells import Cells, check_finite
from ._frames import find_name, plain_name
from ._labels import as_index, as_text, show, show_pair, unique_labels
from ._table import Table

_LIKE_WEIGHTS = {"count", "freq", "frequency", "n", "strength", "value", "w", "weights"}


class _Edges(NamedTuple):
    nodes: pd.Index
    labelled: bool
    node_data: pd.DataFrame
    ends: Array  # [edge, end]
    attributes: Sequence[Mapping[Any, Any]]  # of each edge; or none at all


def is_igraph(X: Any) -> bool:
    return all(hasattr(type(X), name) for name in ("get_edgelist", "vcount", "vs", "es"))


def is_graph(X: Any) -> bool:
    return isinstance(X, nx.Graph) or is_igraph(X)


def read_graph(graph: Any, weight: Any, preferred: Any = None) -> Cells:
    """Read a graph; its values from the attribute ``preferred``, if the edges have that one."""
    nodes, labelled, node_data, ends, attributes = (
        _of_igraph if is_igraph(graph) else _of_networkx
    )(graph)
    names = list(dict.fromkeys(name for edge in attributes for name in edge))
    name = preferred if preferred in names else _weight_among(names, weight) if len(ends) else None
    values = np.ones(len(ends))
    if name is not None:
        given = [edge.get(name, 1) for edge in attributes]
        values = tie_values(given, binary=weight is None)
        for k in np.flatnonzero(np.isneginf(values)):
            if isinstance(given[k], Real):
                continue
            raise TypeError(
                f"The edge {show_pair(nodes, nodes, *ends[k])} has {name}={given[k]!r}, which is "
                "not a number. Convert it, or pass weight=None."
            )
        if is_igraph(graph) and None in given:
            warn(
                f"{given.count(None)} edge(s) have {name}=None, as igraph leaves those that were "
                "given none, and are read as unobserved. Give them a number, or NaN to confirm."
            )
    matrix = from_entries(ends[:, 0], ends[:, 1], values, (len(nodes), len(nodes)))
    if not graph.is_directed():
        matrix = canonical(matrix + matrix.T)
    cells = Cells(matrix, nodes, nodes, labelled, graph.is_directed(), node_data)
    check_finite(cells)
    return cells


def tie_values(weights: Sequence[Any], binary: bool) -> Array:
    """Return weights as numbers: NaN for None, and -inf for what is no number.

    If ``binary``, all are 1 but for zero, which is no tie, and NaN, which is unobserved.
    """
    values = np.array([x if type(x) in (int, float) else _number(x) for x in weights], dtype=float)
    return np.where(np.isnan(values), np.nan, values != 0) if binary else values


def to_igraph(table: Table) -> Any:
    """Return a network as a graph of the library that the user's own came from."""
    rows, columns, values = each_tie(table.adjacency, table.directed)
    edges = np.column_stack([rows, columns]).tolist()
    graph = import_module("igraph").Graph(len(table.nodes), edges, directed=table.directed)
    graph.es["weight"] = values.astype(float if table.kind == "real" else int).tolist()
    for name, column in table.node_data.items():
        graph.vs[str(name)] = column.astype(object).where(column.notna(), None).tolist()
    if not table.nodes.equals(pd.RangeIndex(len(table.nodes))):
        graph.vs["name"] = table.nodes.tolist()
    return graph


def _number(weight: Any) -> float:
    if weight is None or weight is pd.NA:
        return np.nan
    is_number = hasattr(weight, "__float__") and not isinstance(weight, str | bytes)
    return float(weight) if is_number else -np.inf


def _weight_among(names: list[Any], weight: Any) -> Any:
    name = find_name(names, "weight" if weight is None else weight)
    if name is None and weight == "weight":
        for other in [other for other in names if plain_name(other) in _LIKE_WEIGHTS][:1]:
            warn(
                f"The edges have no weight, so each counts 1 and their {other!r} is not used. "
                f"Pass Network(X, weight={other!r}), or weight=None to confirm."
            )
    elif name is None and weight is not None:
        raise ValueError(
            f"weight={weight!r}, but no edge has that attribute. Name one that edges have "
            f"({', '.join(sorted(map(repr, names))) or 'there are none'}), or pass weight=None."
        )
    return name


def _of_networkx(graph: nx.Graph) -> _Edges:
    nodes = unique_labels(list(graph), "the graph's nodes")
    if nodes.inferred_type.startswith("mixed") and not (texts := as_text(nodes)).is_unique:
        warn(
            f"The graph has {show(texts[texts.duplicated()])} both as a number and as text, which "
            "are read as different nodes. If they are one, use nx.relabel_nodes(graph, str)."
        )
    position, edges = {node: i for i, node in enumerate(graph)}, list(graph.edges(data=True))
    ends = np.array([[position[edge[end]] for edge in edges] for end in (0, 1)], dtype=int).T
    node_data = pd.DataFrame([data for _, data in graph.nodes(data=True)], index=nodes)
    return _Edges(nodes, True, node_data, ends, [edge[2] for edge in edges])


def _of_igraph(graph: Any) -> _Edges:
    data = {name: graph.vs[name] for name in graph.vs.attributes()}
    # igraph keeps there the labels of a graph that it took from networkx.
    key = next((name for name in ("name", "_nx_name") if name in data), None)
    nodes = pd.RangeIndex(graph.vcount())
    if key is not None:
        nodes = unique_labels(as_index(data.pop(key)), f"the graph's vertex attribute {key!r}")
    ends = np.array(graph.get_edgelist(), dtype=int).reshape(-1, 2)
    columns = {name: graph.es[name] for name in graph.es.attributes()}
    attributes = [
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]
    return _Edges(nodes, key is not None, pd.DataFrame(data, index=nodes), ends, attributes)
