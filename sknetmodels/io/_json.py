"""Node-link JSON, as networkx, D3, Cytoscape, graphology and vis.js write it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from ._shared import IS_ARC, Graph, Listing, Options, Source

_SPACE = re.compile(r"(\s+|//.*|/\*(?s:.*?)\*/)*+")
_WRAPPERS = ("graph", "elements", "options")  # objects that may hold the nodes or the direction
_NESTED = ("data", "attributes", "metadata")  # in which a node or an edge may keep its own
_ENDS = (("source", "target"), ("from", "to"))


def read_json(source: Source, options: Options) -> Listing:
    reader = _Reader(source.text)
    try:
        reader.read()
    except json.JSONDecodeError as error:
        raise ValueError(
            f"It is not sound JSON. Line {error.lineno}, column {error.colno}, breaks its rules: "
            f"{error.msg.lower().removesuffix(' at')}. Correct it, or export the file again."
        ) from None
    except RecursionError:
        raise ValueError("It is not sound JSON. It is nested too deeply.") from None
    graph = reader.graph
    if not reader.has_edges:
        raise ValueError(
            "It is JSON, but has no list of 'links' or 'edges'. Save it as node-link JSON or CSV."
        )
    if graph.nodes and not set(graph.ends) <= set(graph.nodes):
        _resolve_ends(graph, reader)
        graph.check_ends()
    return graph.listing(() if reader.has_ids else ("name", "label"), options)


def _resolve_ends(graph: Graph, reader: _Reader) -> None:
    """D3's links may give the places of their nodes in the list, or the nodes' names."""
    ids = list(graph.nodes)
    names = {_text(data.get("name")): node for node, data in graph.nodes.items()}
    if reader.has_whole_ends and not reader.has_whole_ids:
        names = {str(place): node for place, node in enumerate(ids)}
    if len(names) == len(ids) and set(graph.ends) <= set(names):
        graph.rename_ends([names[end] for end in graph.ends])


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


class _Reader:
    """Walks the outer objects and lists, and decodes one node or edge at a time."""

    def __init__(self, text: str) -> None:
        self.graph = Graph()
        self.has_edges = self.has_ids = self.has_whole_ids = False
        self.has_whole_ends = True
        self._text, self._at = text, 0
        self._line, self._counted = 1, 0
        self._decode = json.JSONDecoder().raw_decode

    def read(self) -> None:
        if self._peek() == "[":
            self._list("elements")
        else:
            self._object("")
        if self._peek():
            raise json.JSONDecodeError("more follows the end", self._text, self._at)

    def _peek(self) -> str:
        if (mark := self._text[self._at : self._at + 1]).isspace() or mark == "/":
            self._at = _SPACE.match(self._text, self._at).end()  # type: ignore[union-attr]
            return self._text[self._at : self._at + 1]
        return mark

    def _expect(self, marks: str) -> str:
        if not (mark := self._peek()) or mark not in marks:
            expected = " or ".join(map(repr, marks))
            raise json.JSONDecodeError(f"expecting {expected}", self._text, self._at)
        self._at += 1
        return mark

    def _value(self) -> Any:
        self._peek()
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        value, self._at = self._decode(self._text, self._at)
        return value

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self._peek() == closing:
            self._at += 1
            return
        yield
        while self._expect("," + closing) == ",":
            yield

    def _keys(self) -> Iterator[str]:
        for _ in self._items("{", "}"):
            name = self._value()
            self._expect(":")
            yield str(name)

    def _object(self, owner: str) -> None:
        for name in map(str.lower, self._keys()):
            mark = self._peek()
            if mark == "{" and name in _WRAPPERS:
                self._object(name)
            elif mark == "{" and name == "nodes":
                for node in self._keys():
                    self._node({"id": node} | self._record(self._value()))
            elif mark == "[" and name in ("nodes", "vertices", "links", "edges", "elements"):
                self._list(name)
            elif mark == "[" and name == "adjacency":
                self._adjacency()
            else:
                text = _text(self._value()).lower()
                is_stated = name == "directed" or (name == "type" and owner == "options")
                if is_stated and text in IS_ARC:
                    self.graph.directed = IS_ARC[text]

    def _list(self, name: str) -> None:
        self.has_edges |= name in ("links", "edges")
        for _ in self._items("[", "]"):
            value = self._value()
            if name in ("nodes", "vertices"):
                self._node(self._record(value) if isinstance(value, dict) else {"id": value})
            elif isinstance(value, list) and len(value) in (2, 3) and name != "elements":
                self._edge(dict(zip(("source", "target", "weight"), value, strict=False)))
            else:
                record = self._record(value)
                is_edge = name != "elements" or any(x in record for pair in _ENDS for x in pair)
                (self._edge if is_edge else self._node)(record)

    def _adjacency(self) -> None:
        self.has_edges, nodes = True, iter(list(self.graph.nodes))
        for _ in self._items("[", "]"):
            node = next(nodes, None)
            for _ in self._items("[", "]"):
                record = self._record(self._value())
                self._edge({"source": node, "target": record.pop("id", None)} | record)

    def _record(self, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise ValueError(
                f"Line {self._line} has {str(value)[:30]!r} where node-link JSON has an object, "
                "for a node or an edge."
            )
        for name in _NESTED:
            if isinstance(value.get(name), dict):
                value = value.pop(name) | value
        return value

    def _node(self, record: dict[str, Any]) -> None:
        name = next((x for x in ("id", "key") if x in record), None)
        node = len(self.graph.nodes) if name is None else record.pop(name)
        if self.graph.nodes and self.has_ids != (name is not None):
            raise ValueError(f"Line {self._line}: some nodes have an id, and some have none.")
        self.has_ids = name is not None
        self.has_whole_ids |= self.has_ids and isinstance(node, int)
        scalars = {name: x for name, x in record.items() if not isinstance(x, list | dict)}
        self.graph.add_node(_text(node), scalars, self._line)

    def _edge(self, record: dict[str, Any]) -> None:
        self.has_edges = True
        names = _ENDS["source" not in record and "from" in record]
        ends = [record.pop(name, None) for name in names]
        ends = [end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends]
        self.has_whole_ends &= isinstance(ends[0], int) and isinstance(ends[1], int)
        record.pop("id", None)
        direction = "undirected" if record.pop("undirected", False) else None
        texts = {name: _text(value) for name, value in record.items()}
        self.graph.add_edge(_text(ends[0]), _text(ends[1]), texts, self._line, direction)
