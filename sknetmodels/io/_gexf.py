"""GEXF, in any version."""

from __future__ import annotations

from typing import Any

from .._utils import warn
from ._shared import Graph, Handler, Listing, Options, Source

_CHANGING = "a value that changes over time"


def read_gexf(source: Source, options: Options) -> Listing:
    (handler := _GEXF()).parse(source, "GEXF")
    if not handler.has_graph:
        raise ValueError("It is not sound GEXF. It has no <graph>.")
    listing = handler.graph.listing(("label",), options)
    if changing := sorted(handler.changing & set(listing.node_data)):
        warn(f"The attributes {changing} change over time, and are left out.")
        listing.node_data = listing.node_data.drop(columns=changing)
    return listing


class _GEXF(Handler):
    def __init__(self) -> None:
        super().__init__()
        self.graph, self.has_graph = Graph(), False
        self.changing: set[str] = set()  # attributes of nodes
        self._owner = "node"  # of the attributes that are being declared
        self._attribute = ("", "")  # the title and type of the last one
        self._declared: dict[tuple[str, str | None], tuple[str, str]] = {}
        self._declared["edge", "weight"] = ("weight", "double")
        self._node_defaults: dict[str, Any] = {}
        # The open nodes, which may nest, or the open edge: XML attributes, values and line.
        self._open_ones: list[tuple[dict[str, str], dict[str, Any], int]] = []

    def open_graph(self, attributes: dict[str, str]) -> None:
        if self.has_graph:
            raise ValueError(f"Line {self.line} starts a second graph. Save each on its own.")
        self.graph.directed = self.direction(attributes.get("defaultedgetype", "undirected"))
        self.has_graph = True

    def open_attributes(self, attributes: dict[str, str]) -> None:
        self._owner = attributes.get("class", "node").lower()

    def open_attribute(self, attributes: dict[str, str]) -> None:
        title = attributes.get("title", attributes.get("id", ""))
        self._attribute = title, attributes.get("type", "string")
        self._declared[self._owner, attributes.get("id")] = self._attribute

    def close_default(self, text: str) -> None:
        title, kind = self._attribute
        if self._owner == "edge":
            self.graph.edge_defaults[title] = text.strip()
        elif self._owner == "node":
            self._node_defaults[title] = self.typed(text.strip(), kind, title)

    def open_edge(self, attributes: dict[str, str]) -> None:
        self._open_ones.append((attributes, {}, self.line))

    def open_node(self, attributes: dict[str, str]) -> None:
        if self._open_ones:
            attributes.setdefault("pid", self._open_ones[-1][0].get("id", ""))
        self.open_edge(attributes)

    def open_attvalue(self, attributes: dict[str, str]) -> None:
        if not self._open_ones:
            return
        owner = "edge" if "edge" in self.path else "node"
        name = attributes.get("for", attributes.get("id"))
        if (owner, name) not in self._declared:
            raise ValueError(f"Line {self.line} has a value for {name!r}, which is no <attribute>.")
        (title, kind), text = self._declared[owner, name], attributes.get("value", "")
        value = text.strip() if owner == "edge" else self.typed(text, kind, title)
        values = self._open_ones[-1][1]
        if values.setdefault(title, value) is not value and values[title] != value:
            values[title] = _CHANGING
            self.changing |= {title} if owner == "node" else set()

    def close_node(self, text: str) -> None:
        own, values, line = self._open_ones.pop()
        for name in ("start", "end"):
            if name in own:
                is_number = own[name].replace(".", "", 1).isdigit()
                values[name] = self.typed(own[name], "long" if is_number else "string", name)
        values |= {name: own[name] for name in ("label", "pid") if name in own}
        self.graph.add_node(own.get("id"), self._node_defaults | values, line)

    def close_edge(self, text: str) -> None:
        own, values, line = self._open_ones.pop()
        values.pop("networkx_key", None)
        if "weight" in own and values.get("weight") != _CHANGING:
            values["weight"] = own["weight"].strip()
        for name in ("label", "start", "end"):
            if name in own:
                values[name] = own[name]
        if "kind" in own:
            values.setdefault("relation", own["kind"])
        self.graph.add_edge(own.get("source"), own.get("target"), values, line, own.get("type"))
