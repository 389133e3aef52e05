"""GraphML, GEXF and GML, through networkx."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from ._listing import Listing, Options, choose_weight
from ._source import check_entities
from ._values import are_numbers, as_numbers


def read_graphml(text: str, options: Options) -> Listing:
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise ValueError(
            "It holds several graphs, or nested ones. Save the one to read on its own."
        )
    graph = _parsed(lambda: nx.parse_graphml(_xml(text), force_multigraph=True), "GraphML")
    for kind, records in (("node", graph.nodes.values()), ("edge", graph.edges.values())):
        for record in records:  # networkx leaves the defaults aside
            record.update(graph.graph.get(f"{kind}_default", {}) | record)
    generic = all(re.fullmatch(r"n\d+", node) for node in graph)
    return _listed(graph, ("name", "label") if generic else (), options)


def read_gexf(text: str, options: Options) -> Listing:
    text = re.sub(r"https?://(www\.)?gexf\.net/1\.\d(draft)?", "http://www.gexf.net/1.2draft", text)
    text = text.replace('defaultedgetype="mutual"', 'defaultedgetype="undirected"')
    graph = _parsed(lambda: nx.read_gexf(io.BytesIO(_xml(text).encode())), "GEXF")
    return _listed(graph, ("label",), options)


def read_gml(text: str, options: Options) -> Listing:
    # networkx refuses a repeated edge, unless the file calls itself a multigraph.
    if not re.search(r"\bmultigraph\s+1", text):
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1", text, count=1)
    # It would also read 1e-05 as 1, followed by a key called e.
    text = re.sub(r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d)', lambda x: x[1] or f"{x[2]}.0", text)
    graph = _parsed(lambda: nx.parse_gml(text, label=None), "GML")
    return _listed(graph, ("label", "name"), options)


def _xml(text: str) -> str:
    check_entities(text.encode())
    return re.sub(r"\A\s*<\?xml[^>]*>", "", text)  # it is no longer in the encoding that it states


def _parsed(parse: Callable[[], Any], name: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of keys without a type, which are read as text
            return parse()
    except Exception as error:  # the parsers raise whatever a damaged file leads them to
        raise ValueError(f"It is not sound {name}: {str(error)[:200]}") from None


def _listed(graph: Any, label_names: tuple[str, ...], options: Options) -> Listing:
    """Nodes go by the first of ``label_names`` that tells them all apart, or else by their ids."""
    records = [{k: v for k, v in data.items() if np.isscalar(v)} for data in graph.nodes.values()]
    data, labels = pd.DataFrame(records), pd.Index(map(str, graph))
    for name in label_names:
        if name in data and data[name].notna().all() and data[name].astype(str).is_unique:
            labels = pd.Index(data.pop(name).astype(str)).rename(None)
            break
    edges, places = list(graph.edges(data=True)), {node: k for k, node in enumerate(graph)}

    def column(name: Any) -> Any:
        return np.array([str(edge[2].get(name, 1)) for edge in edges], dtype=object)

    names = list(
        dict.fromkeys(name for edge in edges for name in edge[2] if name != "networkx_key")
    )
    weight = choose_weight(names, lambda name: are_numbers(column(name)), options.weight)
    values = as_numbers(column(weight), lambda k: f"The edge {edges[k][:2]}", ".")
    rows, columns = (np.array([places[edge[end]] for edge in edges], dtype=int) for end in (0, 1))
    return Listing(labels, rows, columns, values, graph.is_directed(), node_data=data)
