"""GraphML, GEXF and GML, through networkx.

It is told that every graph is directed, for otherwise it forgets which way an edge was written.
"""

from __future__ import annotations

import copy
import io
import re
import warnings
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd

from ._listing import Listing, Options, choose_weight
from ._source import check_entities
from ._values import are_numbers, as_numbers

_IS_ARC = dict.fromkeys(["directed", "true", "1"], True)
_IS_ARC |= dict.fromkeys(["undirected", "mutual", "false", "0"], False)
_GML_SPELLINGS = [
    (r"\bdirected(?=\s+[01]\b)", "statedDirection"),
    (r"\bmultigraph\s+[01]\b", ""),
    (r"\bgraph\s*\[", "graph [ directed 1 multigraph 1 "),  # or a repeated edge is refused
    (r"(?<![\w.])(\d+)(?=[eE][-+]?\d)", r"\2.0"),  # or 1e-05 is 1, and then a key called e
    (r"(?<!\S)[-+]?(?:NaN|nan)\b", "NAN"),
    (r"(?<![\w.])Inf\b", "INF"),
]


def read_graphml(text: str, options: Options) -> Listing:
    if len(re.findall(r"<graph[\s>]", text)) > 1:
        raise ValueError(
            "It holds several graphs, or nested ones. Save the one to read on its own."
        )
    markup, directed = _as_arcs(text, "GraphML", "edgedefault", "directed")
    graph = _parsed(lambda: nx.parse_graphml(markup, force_multigraph=True), "GraphML")
    for kind, records in (("node", graph.nodes.values()), ("edge", graph.edges.values())):
        for record in records:  # networkx leaves the defaults aside
            record.update(graph.graph.get(f"{kind}_default", {}) | record)
    generic = all(re.fullmatch(r"n\d+", node) for node in graph)
    return _listed(graph, ("name", "label") if generic else (), directed, options)


def read_gexf(text: str, options: Options) -> Listing:
    text = re.sub(r"https?://(www\.)?gexf\.net/1\.\d(draft)?", "http://www.gexf.net/1.2draft", text)
    markup, directed = _as_arcs(text, "GEXF", "defaultedgetype", "type")
    graph = _parsed(lambda: nx.read_gexf(io.BytesIO(markup)), "GEXF")
    return _listed(graph, ("label",), directed, options)


def read_gml(text: str, options: Options) -> Listing:
    for pattern, replacement in _GML_SPELLINGS:
        text = _outside_strings(pattern, replacement, text)
    graph = _parsed(lambda: nx.parse_gml(text, label=None), "GML")
    return _listed(graph, ("label", "name"), graph.graph.get("statedDirection", 0) != 0, options)


def _outside_strings(pattern: str, replacement: str, text: str) -> str:
    return re.sub(rf'("[^"]*"|#.*)|{pattern}', lambda x: x[1] or x.expand(replacement), text)


def _as_arcs(text: str, name: str, of_graph: str, of_edge: str) -> tuple[bytes, bool]:
    """Return the XML as that of a directed graph, and whether it was one.

    An edge's own direction overrides the graph's. Beside arcs, an edge goes both ways.
    """
    check_entities(text.encode())
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)  # it is no longer in the encoding that it states
    root = _parsed(lambda: ElementTree.fromstring(text), name)
    default = "undirected"
    for graph in root.findall("{*}graph"):
        default = graph.get(of_graph, default)
        graph.set(of_graph, "directed")
    edges = [(parent, edge) for parent in root.iter() for edge in parent.findall("{*}edge")]
    kinds = [edge.attrib.pop(of_edge, default).lower() for _, edge in edges]
    for odd in {default.lower(), *kinds} - _IS_ARC.keys():
        raise ValueError(f"It is not sound {name}: {odd[:40]!r} is no direction.")
    directed = any(_IS_ARC[kind] for kind in kinds or [default.lower()])
    mutual = [x for x, kind in zip(edges, kinds, strict=True) if directed and not _IS_ARC[kind]]
    listed = {(edge.get("source"), edge.get("target")) for _, edge in mutual}
    for parent, edge in mutual:
        source, target = edge.get("source", ""), edge.get("target", "")
        if (target, source) not in listed:
            parent.append(back := copy.copy(edge))
            back.attrib = edge.attrib | {"source": target, "target": source}
    for _, edge in edges:
        edge.attrib.pop("id", None)  # networkx keeps only the last of those that share one
    if name == "GraphML" and root.tag == "graphml":
        root.set("xmlns", "http://graphml.graphdrawing.org/xmlns")
    return _parsed(lambda: ElementTree.tostring(root), name), directed


def _parsed(parse: Callable[[], Any], name: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of keys without a type, which are read as text
            return parse()
    except Exception as error:  # the parsers raise whatever a damaged file leads them to
        raise ValueError(f"It is not sound {name}: {str(error)[:200]}") from None


def _listed(graph: Any, label_names: tuple[str, ...], directed: bool, options: Options) -> Listing:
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
    return Listing(labels, rows, columns, values, directed, node_data=data)
