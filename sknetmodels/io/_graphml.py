"""GraphML."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from ._shared import Found, Graph, Handler, Listing, Options, Source, named


def read_graphml(source: Source, options: Options) -> Found:
    (handler := _GraphML()).parse(source, "GraphML")
    if not handler.graphs:
        raise ValueError("It is not sound GraphML. It has no <graph>.")

    def read(graph: Graph) -> Listing:
        is_generic = all(re.fullmatch(r"n\d+", node) for node in [*graph.nodes, *graph.ends])
        return graph.listing(("name", "label") if is_generic else (), options)

    return named((graph.name, partial(read, graph)) for graph in handler.graphs)


class _GraphML(Handler):
    def __init__(self) -> None:
        super().__init__()
        self.graphs: list[Graph] = []
        self._keys: dict[str | None, dict[str, str]] = {}
        self._key: dict[str, str] = {}  # that is being declared, or given a value
        self._defaults: dict[str, dict[str, Any]] = {"node": {}, "edge": {}}
        self._element: dict[str, str] = {}  # the XML attributes of the open node or edge
        self._values: dict[str, Any] = {}
        self._line = 0

    def open_key(self, attributes: dict[str, str]) -> None:
        usual = {"attr.name": attributes.get("id", ""), "attr.type": "string", "for": "all"}
        self._key = self._keys[attributes.get("id")] = usual | attributes

    def close_default(self, text: str) -> None:
        for owner, defaults in self._defaults.items():
            if self.path[-1] == "key" and self._key["for"] in (owner, "all"):
                self._store(defaults, owner, text)

    def _store(self, values: dict[str, Any], owner: str, text: str) -> None:
        name, kind = self._key["attr.name"], self._key["attr.type"]
        if "yfiles.type" not in self._key:
            values[name] = text.strip() if owner == "edge" else self.typed(text, kind, name)

    def open_graph(self, attributes: dict[str, str]) -> None:
        if "graph" in self.path:
            raise ValueError(f"Line {self.line} starts a nested graph. Save it without groups.")
        directed = self.direction(attributes.get("edgedefault", "undirected"))
        self.graphs.append(graph := Graph(directed, attributes.get("id", "")))
        graph.edge_defaults = self._defaults["edge"]

    def open_hyperedge(self, attributes: dict[str, str]) -> None:
        raise ValueError(f"Line {self.line} has a hyperedge, and a tie has two ends.")

    def open_node(self, attributes: dict[str, str]) -> None:
        if self.path[-1] != "graph" and "data" not in self.path:
            raise ValueError(f"Line {self.line} has a node or an edge that is not in a <graph>.")
        if self.path[-1] == "graph":
            self._element, self._values, self._line = attributes, {}, self.line

    open_edge = open_node

    def close_node(self, text: str) -> None:
        if self.path[-1] == "graph":
            values = self._defaults["node"] | self._values
            self.graphs[-1].add_node(self._element.get("id"), values, self._line)

    def close_edge(self, text: str) -> None:
        if self.path[-1] == "graph":
            get = self._element.get
            if get("weight") is not None:  # where some programs put it, against the standard
                self._values.setdefault("weight", get("weight"))
            ends = get("source"), get("target")
            self.graphs[-1].add_edge(*ends, self._values, self._line, get("directed"))

    def open_data(self, attributes: dict[str, str]) -> None:
        if self.path[-1] in ("node", "edge"):
            if (name := attributes.get("key")) not in self._keys:
                raise ValueError(f"Line {self.line} has data for {name!r}, which is no <key>.")
            self._key = self._keys[name]

    def close_data(self, text: str) -> None:
        if (owner := self.path[-1]) in ("node", "edge"):
            self._store(self._values, owner, text)

    # yEd keeps a node's label and place within its drawing.
    def close_nodelabel(self, text: str) -> None:
        self._values.setdefault("label", text.strip() or None)

    def open_geometry(self, attributes: dict[str, str]) -> None:
        self._values |= {name: attributes[name] for name in "xy" if name in attributes}

    def open_shape(self, attributes: dict[str, str]) -> None:
        self._values["shape_type"] = attributes.get("type")

    def open_genericnode(self, attributes: dict[str, str]) -> None:
        self._values["shape_type"] = attributes.get("configuration")
