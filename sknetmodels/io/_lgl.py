"""The Large Graph Layout format: '# node', and below it a line for each neighbour."""

from __future__ import annotations

import re

from ._shared import Graph, Listing, Options, Source, are_numbers, is_number

_NODE = re.compile(r"#\s+(\S+)")


def is_lgl(source: Source) -> bool:
    """An edge list may have comments of one word too, but those are not its nodes."""
    lines = [line.strip() for line in source.head().split("\n") if line.strip()]
    if source.suffix == ".lgl" and "".join(lines[:1]).startswith("#"):
        return True
    if not lines or not _NODE.fullmatch(lines[0]):
        return False
    nodes = [found[1] for found in map(_NODE.fullmatch, lines) if found]
    rows = [line.split() for line in lines if not _NODE.fullmatch(line)]
    if not rows or any(
        len(x) > 2 or re.search("[,;|]", x[0]) or not are_numbers(x[1:]) for x in rows
    ):
        return False
    neighbours = {row[0] for row in rows}
    if all(len(row) == 1 for row in rows):
        return True
    has_fractions = any("." in row[1] for row in rows if len(row) > 1)
    is_parted = any(_NODE.fullmatch(line) for line in lines[len(nodes) :])
    has_words = not any(map(is_number, neighbours))
    return has_fractions or (is_parted and (has_words or bool(neighbours & set(nodes))))


def read_lgl(source: Source, options: Options) -> Listing:
    graph, node = Graph(directed=False), None
    for line, text in source.lines():
        if text.startswith("#"):
            graph.add_node(node := text[1:], {}, line)
            continue
        neighbour, *values = text.split()
        if node is None or len(values) > 1:
            raise ValueError(f"Line {line} is no neighbour of a node, as an LGL file lists them.")
        graph.add_node(neighbour, {}, line)
        graph.add_edge(node, neighbour, {"weight": values[0]} if values else {}, line)
    listing = graph.listing((), options)
    if options.directed:  # igraph writes an arc under its sender
        listing.directed = True
    return listing
