"""GML."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from ._shared import Found, Graph, Options, Source, named

# A key with its value or its opening bracket; a closing bracket; a comment; or a fault.
_ITEM = re.compile(
    r'([A-Za-z_][\w.-]*+)(?:\s|#.*)*+("[^"]*"|\[|[^\s\[\]"]+)|(\])|#.*|(\S{1,30})', re.ASCII
)
_ENTITY = re.compile(r"&#?\w+;")
_REAL = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_SINGLE = {"node": ("id",), "edge": ("source", "target", "directed", "weight", "value")}


def read_gml(source: Source, options: Options) -> Found:
    try:
        graphs = list(_graphs(source.text))
    except ValueError as error:
        raise ValueError(f"It is not sound GML. {error}") from None
    if not graphs:
        raise ValueError("It is not sound GML. It has no 'graph ['.")
    return named((x.name, partial(x.listing, ("label", "name"), options)) for x in graphs)


def _graphs(text: str) -> Iterator[Graph]:
    graph, line, at = Graph(), 1, 0
    lists: list[tuple[str, int]] = []  # the keys and lines of those that are open
    values: dict[str, str | None] = {}  # of a node or an edge; None for a key that repeats
    owner = ""

    def line_of(item: re.Match[str]) -> int:
        nonlocal line, at
        line, at = line + text.count("\n", at, item.start()), item.start()
        return line

    for item in _ITEM.finditer(text):
        name, value, closing, fault = item.groups()
        if value == "[":
            lists.append((name := name.lower(), line_of(item)))
            if len(lists) == 1:
                graph = Graph(False)
            elif len(lists) == 2 and lists[0][0] == "graph" and name in _SINGLE:
                owner, values = name, {}
            elif len(lists) == 3 and owner and name in _SINGLE:
                raise ValueError(f"Line {lists[1][1]} starts a {owner} whose ']' is missing.")
        elif name and len(lists) == 2 and owner:
            if name in values and name in _SINGLE[owner]:
                raise ValueError(f"Line {line_of(item)} gives the {owner} a second {name}.")
            values[name] = None if name in values else value
        elif name and len(lists) == 1:
            if name == "directed":
                graph.directed = _text(value).lower() not in ("0", "false")
            elif name in ("name", "label"):
                graph.name = _text(value)
        elif closing and lists:
            name, start = lists.pop()
            if len(lists) == 1 and owner:
                _add(graph, owner, values, start)
                owner = ""
            elif not lists and name == "graph":
                graph.check_ends()
                yield graph
        elif closing or fault:
            raise ValueError(
                f"Line {line_of(item)} has {closing or fault!r} where a key and its value belong."
            )
    if lists:
        raise ValueError(f"Line {lists[-1][1]} starts a {lists[-1][0]} whose ']' is missing.")


def _add(graph: Graph, owner: str, values: dict[str, str | None], line: int) -> None:
    if owner == "edge":
        texts = {name: _text(x).strip() for name, x in values.items() if x is not None}
        ends = texts.pop("source", None), texts.pop("target", None)
        texts.pop("id", None)
        direction = texts.pop("directed", None)
        graph.add_edge(*ends, texts, line, direction)
        return
    node = _text(values.pop("id", None) or "")
    if node in graph.nodes:
        raise ValueError(f"Line {line} gives the id {node[:40]!r} to a second node.")
    graph.add_node(node, {name: _typed(x) for name, x in values.items() if x is not None}, line)


def _text(value: str) -> str:
    value = value.strip('"')
    return _ENTITY.sub(lambda found: html.unescape(found[0]), value) if "&" in value else value


def _typed(value: str) -> Any:
    if not _REAL.fullmatch(value):
        return _text(value)
    return int(value) if value.lstrip("+-").isdigit() else float(value)
