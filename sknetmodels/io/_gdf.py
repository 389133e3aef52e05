"""GDF, as GUESS and Gephi write it."""

from __future__ import annotations

import re

from ._shared import Graph, Listing, Options, Source, with_typed_attributes

_HEADING = re.compile(r"(node|edge)def\s*>", re.IGNORECASE)
_FIELD = re.compile(r"""\s*(?:'(.*?)'|"(.*?)"|([^,]*?))\s*,""")
_COLUMN = re.compile(
    r"(.*?)(?:\s+(varchar|char|text|string|tinyint|int|integer|long|bigint|float|double|boolean)"
    r"(?:\(\d+\))?)?(?:\s+default\s+(.*))?",
    re.IGNORECASE,
)


def read_gdf(source: Source, options: Options) -> Listing:
    graph, section = Graph(), ""
    defaults: dict[str, str] = {}  # of each column
    texts = set()
    for line, text in source.lines():
        if heading := _HEADING.match(text):
            section, defaults = heading[1].lower(), {}
            for column in filter(None, map(_COLUMN.fullmatch, _fields(text[heading.end() :]))):
                name, kind, default = column.groups("")
                defaults[name := name.strip("'\"")] = default.strip("'\"")
                if section == "node" and kind.lower() in ("varchar", "char", "text", "string"):
                    texts.add(name)
            continue
        if not section and text.startswith("#"):
            continue
        if not section:
            raise ValueError(f"Line {line} comes before 'nodedef>', which starts a GDF file.")
        row = _fields(text)
        if any(row[len(defaults) :]):
            raise ValueError(
                f"Line {line} has {len(row)} fields where this GDF file defines {len(defaults)}. "
                "Put quotes around any that holds a comma."
            )
        row += [""] * (len(defaults) + 1)
        columns = list(zip(defaults.items(), row, strict=False))[1 + (section == "edge") :]
        values = {name: x or default for (name, default), x in columns if x or default}
        if section == "edge":
            graph.add_edge(row[0], row[1], values, line)
        else:
            graph.add_node(row[0], values, line)
    return with_typed_attributes(graph.listing(("label",), options), texts)


def _fields(text: str) -> list[str]:
    if "'" not in text and '"' not in text:
        return [field.strip() for field in text.split(",")]
    return ["".join(parts).strip() for parts in _FIELD.findall(text + ",")]
