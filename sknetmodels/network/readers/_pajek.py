"""Pajek's .net files. networkx's parser loses lists, undeclared vertices and repeated labels."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ._grid import words
from ._listing import Listing, Options, two_mode
from ._numbered import Lines, count, matrix_of, numbered_ties
from ._source import check_declared
from ._values import as_attribute, is_number

_OF_TIES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OF_NODES = ("*partition", "*vector", "*permutation")
_SINGLY_QUOTED = re.compile(r"\s*(\d+)\s+'(.*?)'(?=\s|$)")
Sections = dict[str, tuple[tuple[int, list[str]], Lines]]  # each one's heading and lines


def read_pajek(text: str, options: Options) -> Listing:
    sections, attributes = _sections(text)
    listing = _ties(sections, options)
    columns, size = {}, len(listing.labels)
    for name, ((line, _), lines) in attributes.items():
        cells = np.array([word for _, row in lines for word in row], dtype=object)
        if len(cells) != size:
            raise ValueError(f"Line {line} starts {len(cells)} values for {size} vertices.")
        columns[name] = as_attribute(cells, name, ".")
    return replace(listing, node_data=pd.DataFrame({**listing.node_data, **columns}))


def _ties(sections: Sections, options: Options) -> Listing:
    (line, heading), vertices = sections.pop("*vertices", ((0, []), []))
    if len(heading) < 2:
        raise ValueError("It has no line '*Vertices n', as a Pajek file must.")
    size = check_declared(count(heading[1], line))
    if len(heading) > 2 and 0 < count(heading[2], line) < size:
        raise two_mode(f"line {line} declares {heading[2]} nodes of the first mode")
    labels = _labels(vertices, size)
    filled = {name: lines for name, (_, lines) in sections.items() if lines}
    if "*matrix" in filled:
        if len(filled) > 1:
            raise ValueError("It has both a matrix and a list of ties. Keep one.")
        return Listing.of_matrix(matrix_of(filled["*matrix"], size), labels, options.directed)

    directed = any("arcs" in name for name in filled or sections)
    ties: Lines = []
    edges: Lines = []
    for name, lines in filled.items():
        for line, row in lines:
            value = (
                row[2]
                if (len(row) > 2 and not row[2][:1].isalpha()) or is_number("".join(row[2:3]))
                else "1"
            )
            rows = (
                [[row[0], end, "1"] for end in row[1:]] if "list" in name else [[*row[:2], value]]
            )
            if len(row) < 2 and "list" not in name:
                raise ValueError(f"Line {line} lacks a node.")
            (edges if "edges" in name else ties).extend((line, row) for row in rows)
    ties += edges
    if directed:  # an edge then goes both ways, unless it is written both ways already
        listed = {(a, b) for _, (a, b, _) in edges}
        ties += [(line, [b, a, value]) for line, (a, b, value) in edges if (b, a) not in listed]
    return numbered_ties(ties, labels, directed)


def _sections(text: str) -> tuple[Sections, Sections]:
    """Return the network's sections by their keyword, and the nodes' attributes by their name."""
    sections: Sections = {}
    attributes: Sections = {}
    current: Lines | None = None
    previous = ""
    for line, content in enumerate(text.split("\n"), 1):
        if not (row := words(content)) or content.lstrip().startswith("%"):
            continue
        name, above = row[0].lower(), previous
        previous = name
        if (name == "*network" and not sections) or (name == "*vertices" and above in _OF_NODES):
            continue
        if name in _OF_NODES:
            title = re.sub(r"\.(clu|vec|per)$", "", " ".join(row[1:])) or name[1:]
            title += f"_{len(attributes) + 1}" * (title in attributes)
            attributes[title] = (line, row), (current := [])
        elif name.startswith("*"):
            if name not in ("*vertices", *_OF_TIES) or name in sections:
                raise ValueError(
                    f"Line {line} starts a second network or relation ({row[0][:20]}). "
                    "Save the one network to a file of its own."
                )
            sections[name] = (line, row), (current := [])
        elif current is None:
            raise ValueError(f"Line {line} comes before '*Vertices'.")
        elif vertex := _SINGLY_QUOTED.match(content):
            current.append((line, [*vertex.groups(), *words(content[vertex.end() :])]))
        else:
            current.append((line, row))
    return sections, attributes


def _labels(vertices: Lines, size: int) -> pd.Index:
    if not vertices:
        return pd.RangeIndex(1, size + 1)
    labels = np.arange(1, size + 1).astype(str).astype(object)
    for line, row in vertices:
        if not 1 <= (number := count(row[0], line)) <= size:
            raise ValueError(f"Line {line} has the vertex {number}, but {size} are declared.")
        labels[number - 1] = row[1] if len(row) > 1 and row[1] else labels[number - 1]
    return pd.Index(labels)
