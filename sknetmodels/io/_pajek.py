"""Pajek's networks, projects, partitions and vectors."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._utils import warn
from ._shared import (
    Found,
    Listing,
    Options,
    Row,
    Section,
    Source,
    Ties,
    TwoModes,
    as_attribute,
    check_declared,
    check_unnamed,
    count,
    is_number,
    matrix_of,
    named,
    numbered_listing,
    numbered_ties,
    regular_ties,
    square_listing,
    words,
)

_OF_TIES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OF_NODES = ("*partition", "*vector", "*permutation")
_PASSED_OVER = ("*cluster", "*hierarchy")
_HEADING = re.compile(r"^[^\S\n]*(\*[^\s:]*)(.*)", re.MULTILINE)
_RELATION = re.compile(r"\s*:\s*(\d+)(.*)")
_OF_RELATION = re.compile(r"^[ \t]*(\d+)[ \t]*:", re.MULTILINE)  # before a single tie
_SINGLY_QUOTED = re.compile(r"(\d+)\s+'(.*?)'(?=\s|$)")
_MISSING = re.compile(r"9{6}(99)?[789](\.0*)?")
_NO_TIES = (
    "It is a Pajek partition or vector, which holds no ties. Read the network's own file, and "
    "pass this one as nodes=."
)


class _Part(NamedTuple):
    keyword: str
    title: str
    body: Section


@dataclass
class _Network:
    name: str
    vertices: _Part
    size: int
    n_first_mode: int
    relations: dict[str, list[_Part]] = field(default_factory=dict)  # by their numbers
    titles: dict[str, str] = field(default_factory=dict)


def read_pajek(source: Source, options: Options) -> Found:
    networks, attributes = _project(source)
    if not networks or (len(networks) == 1 and _is_partition(networks[0])):
        if networks or attributes:
            raise ValueError(_NO_TIES)
        raise ValueError("It has no line '*Vertices n', as a Pajek file must.")
    for (line, _), cells in attributes.items():
        if all(len(cells) != network.size for network in networks):
            size = networks[0].size
            raise ValueError(f"Line {line} starts {len(cells)} values for {size} vertices.")

    def read(network: _Network, parts: list[_Part]) -> Listing:
        listing = _ties(network, parts, options)
        columns = {
            name: as_attribute(np.array(cells, dtype=object), name, ".")
            for (line, name), cells in attributes.items()
            if len(cells) == network.size and _is_of(network, line, name, networks, attributes)
        }
        return replace(listing, node_data=pd.DataFrame({**listing.node_data, **columns}))

    relations = []
    for network in networks:
        # An empty section without a number is only what Pajek writes after the others.
        own = {
            number: parts
            for number, parts in network.relations.items()
            if number.isdigit() or not all(map(_is_empty, parts))
        }
        own = own or {"": [part for parts in network.relations.values() for part in parts]}
        for number, parts in own.items():
            name = network.titles.get(number) or (number if number.isdigit() else "")
            if len(networks) > 1 or not name:
                name = "/".join(filter(None, [network.name, name]))
            relations.append((name, partial(read, network, parts)))
    return named(relations)


def _is_of(
    network: _Network,
    line: int,
    name: str,
    networks: list[_Network],
    attributes: dict[tuple[int, str], list[str]],
) -> bool:
    """Tell whether the partition at ``line`` is of this network's nodes, among those of its size.

    It follows its own network, unless all come at the end, as Pajek itself writes them.
    """
    alike = [other for other in networks if other.size == network.size]
    labels = _labels(network.vertices.body, network.size)
    is_same = [x is network or _labels(x.vertices.body, x.size).equals(labels) for x in alike]
    if all(is_same):
        return True
    above = [k for k, other in enumerate(alike) if other.vertices.body.line < line]
    if above and min(attributes)[0] < networks[-1].vertices.body.line:
        return is_same[above[-1]]
    # Pajek's own titles say "of N2", for the second network.
    numbers = re.findall(r"\bN(\d+)\b", name)
    owners = [
        k
        for k, other in enumerate(alike)
        if str(networks.index(other) + 1) in numbers or other.name in re.split(r"[\s_]+", name)
    ]
    if len(owners) == 1:
        return is_same[owners[0]]
    warn(
        f"{name!r} is read as an attribute, but may be of another network with as many nodes. "
        "Move each partition or vector below its own network."
    )
    return True


def node_values(source: Source) -> dict[str, list[str]] | None:
    """Return the columns of a file that holds only partitions or vectors."""
    networks, attributes = _project(source)
    columns = {name: cells for (_, name), cells in attributes.items()}
    if len(networks) == 1 and _is_partition(networks[0]):
        name = source.name.split(".")[0] if source.suffix else "partition"
        return {name: _values(networks[0].vertices.body)} | columns
    return None if networks else columns


def _is_empty(part: _Part) -> bool:
    return next(part.body.lines(), None) is None


def _is_partition(network: _Network) -> bool:
    rows = (row for _, row in network.vertices.body.rows())
    is_bare = not network.relations and not _is_empty(network.vertices)
    return is_bare and all(len(row) == 1 for row in rows)


def _values(body: Section) -> list[str]:
    return ["" if _MISSING.fullmatch(word) else word for _, row in body.rows() for word in row]


def _parts(text: str) -> Iterator[_Part]:
    headings = list(_HEADING.finditer(text))
    starts = [*(found.start() for found in headings), len(text)]
    for line, _ in Section(text[: starts[0]], 1).lines():
        raise ValueError(f"Line {line} comes before '*Vertices'.")
    line = text.count("\n", 0, starts[0]) + 1
    for found, stop in zip(headings, starts[1:], strict=True):
        yield _Part(found[1].lower(), found[2].strip(), Section(text[found.end() : stop], line))
        line += text.count("\n", found.start(), stop)


def _project(source: Source) -> tuple[list[_Network], dict[tuple[int, str], list[str]]]:
    """Return the networks, and the nodes' attributes by their line and name."""
    networks: list[_Network] = []
    attributes: dict[tuple[int, str], list[str]] = {}
    above = _Part("", "", Section("", 0))
    for part in _parts(source.text):
        keyword, title, body = part
        if keyword in _OF_NODES:
            name = re.sub(r"\.(clu|vec|per)$", "", " ".join(words(title))) or keyword[1:]
            name += f"_{len(attributes) + 1}" * any(name == other for _, other in attributes)
            attributes[body.line, name] = _values(body)
        elif keyword == "*vertices" and above.keyword in _OF_NODES:
            attributes[next(reversed(attributes))] += _values(body)
        elif keyword == "*vertices" and above.keyword not in _PASSED_OVER:
            sizes = [count(word, body.line) for word in title.split()[:2]]
            if not sizes:
                raise ValueError(f"Line {body.line} must be '*Vertices n', as in a Pajek file.")
            name = " ".join(words(above.title)) if above.keyword == "*network" else ""
            size = check_declared(sizes[0], len(source.content))
            networks.append(_Network(name.removesuffix(".net"), part, size, sum(sizes[1:])))
        elif keyword in _OF_TIES:
            if not networks:
                raise ValueError(f"Line {body.line} comes before '*Vertices'.")
            _add_ties(networks[-1], part)
        elif keyword not in ("*network", "*vertices", *_PASSED_OVER):
            raise ValueError(f"Line {body.line} starts an unknown section, {keyword[:20]}.")
        above = part
    return networks, attributes


def _add_ties(network: _Network, part: _Part) -> None:
    if found := _RELATION.match(part.title):
        number = found[1]
        network.titles[number] = " ".join(words(found[2])).strip() or network.titles.get(number, "")
    else:  # a keyword that comes again starts another relation
        unnumbered = [x for x in network.relations if not x.isdigit()]
        number = unnumbered[-1] if unnumbered else ""
        if any(x.keyword == part.keyword for x in network.relations.get(number, [])):
            number = f"line {part.body.line}"
    text, line = part.body
    if ":" in text and _OF_RELATION.search(text):
        for other in dict.fromkeys(_OF_RELATION.findall(text)):
            own = re.sub(rf"^(?:[ \t]*{other}[ \t]*:(.*)|.+)", r"\1", text, flags=re.MULTILINE)
            network.relations.setdefault(other, []).append(part._replace(body=Section(own, line)))
        text = re.sub(rf"{_OF_RELATION.pattern}.*", "", text, flags=re.MULTILINE)
    network.relations.setdefault(number, []).append(part._replace(body=Section(text, line)))


def _ties(network: _Network, parts: list[_Part], options: Options) -> Listing:
    size, n_first = network.size, network.n_first_mode
    labels, shape = _labels(network.vertices.body, size), (size, size)
    evidence = f"line {network.vertices.body.line} declares {n_first} nodes of the first mode"
    filled = [part for part in parts if not _is_empty(part)]
    if any(part.keyword == "*matrix" for part in filled):
        if len(filled) > 1:
            raise ValueError("It has both a matrix and a list of ties. Keep one.")
        if 0 < n_first < size:
            entries = matrix_of(filled[0].body, (n_first, size - n_first))
            ties = Ties(entries.rows, entries.columns + n_first, entries.values)
            return replace(_between_modes(ties, labels, n_first, evidence), is_matrix=True)
        return square_listing(matrix_of(filled[0].body, shape), labels, options.directed)

    lists = [_listed(part, shape) for part in filled] or [numbered_ties([], shape)]
    ties = Ties(*map(np.concatenate, zip(*lists, strict=True)))
    if 0 < n_first < size:
        return _between_modes(ties, labels, n_first, evidence)
    listing = numbered_listing(ties, labels, any("arcs" in part.keyword for part in parts))
    are_arcs = ["arcs" in part.keyword for part in filled] or [False]
    return listing.with_directions(np.repeat(are_arcs, [len(x.rows) for x in lists]))


def _between_modes(ties: Ties, labels: pd.Index, n_first: int, evidence: str) -> Listing:
    is_clear = labels[:n_first].is_unique and labels[n_first:].is_unique
    listing = Listing(labels, *ties, False, is_numbered=isinstance(labels, pd.RangeIndex))
    listing = listing if is_clear else numbered_listing(ties, labels, False)
    return replace(listing, two_modes=TwoModes(evidence, np.arange(len(labels)) >= n_first))


def _listed(part: _Part, shape: tuple[int, int]) -> Ties:
    def ties() -> Iterator[Row]:
        for line, row in part.body.rows():
            if "list" in part.keyword:
                yield from ((line, [row[0], end, "1"]) for end in row[1:])
            elif len(row) < 2:
                raise ValueError(f"Line {line} lacks a node.")
            else:  # a word after the ends starts the drawing's settings
                third = "".join(row[2:3])
                is_value = third and (not third[0].isalpha() or is_number(third) or _is_gap(third))
                yield line, [*row[:2], third if is_value else "1"]

    width = len(next(part.body.rows())[1])
    is_plain = width in (2, 3) and "list" not in part.keyword
    return (is_plain and regular_ties(part.body, width, shape)) or numbered_ties(ties(), shape)


def _is_gap(word: str) -> bool:
    return word.lower() in ("na", "nan")


def _labels(vertices: Section, size: int) -> pd.Index:
    lines = vertices.lines()
    if (first := next(lines, None)) is None:
        return pd.RangeIndex(1, size + 1)
    labels: list[str | None] = [None] * size
    for line, text in itertools.chain([first], lines):
        row = found.groups() if (found := _SINGLY_QUOTED.match(text)) else words(text)
        if not 1 <= (number := count(row[0], line)) <= size:
            raise ValueError(f"Line {line} has the vertex {number}, but {size} are declared.")
        label = "".join(row[1:2]).strip()
        if labels[number - 1] not in (None, label):
            raise ValueError(f"Line {line} gives the vertex number {number} a second label.")
        labels[number - 1] = label
    check_unnamed(labels.count(None))
    return pd.Index([label or str(number) for number, label in enumerate(labels, 1)])
