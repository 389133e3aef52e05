"""NetDraw's VNA files, in which each column of the ties is a relation."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

from ._shared import (
    Found,
    Graph,
    Listing,
    Options,
    Source,
    are_numbers,
    choose_kind,
    named,
    with_typed_attributes,
    words,
)

_HEADING = re.compile(r"\*\s*(node|tie)\s+(data|properties)", re.IGNORECASE)


def read_vna(source: Source, options: Options) -> Found:
    graph, section, has_ties = Graph(), "", False
    names: list[str] = []
    for line, text in source.lines():
        if heading := _HEADING.match(text):
            section, names = " ".join(heading.groups()).lower(), []
            has_ties |= section == "tie data"
            continue
        row = [x.strip() for x in words(re.sub(r'("[^"]*")|,', lambda x: x[1] or " ", text))]
        if not section or text.startswith("*"):
            raise ValueError(f"Line {line} is in no section of a VNA file, such as '*Tie data'.")
        if not names:
            names = row
            if section == "tie data" and [x.lower() for x in row[:2]] != ["from", "to"]:
                raise ValueError(f"Line {line} must name the columns of a VNA file: from, to.")
        elif section.endswith("data") and len(row) != len(names):
            raise ValueError(
                f"Line {line} has {len(row)} fields where this VNA file names {len(names)}. Put "
                'quotes around any that holds a space, and write "" for an empty one.'
            )
        elif section == "tie data":
            graph.add_edge(row[0], row[1], dict(zip(names[2:], row[2:], strict=True)), line)
        elif section == "node data":
            graph.add_node(row[0], dict(zip(names[1:], row[1:], strict=True)), line)
        elif section == "node properties" and row:  # which only say how it is drawn
            graph.add_node(row[0], {}, line)

    if not has_ties:
        raise ValueError("It is a VNA file without '*Tie data', so it holds no ties.")

    def read(weight: object) -> Listing:
        listing = with_typed_attributes(graph.listing((), options._replace(weight=weight)))
        return replace(listing, is_matrix=True, is_list=True)  # as UCINET's lists are

    columns = graph.edge_columns()
    relations = [x for x in columns if not choose_kind([x]) and are_numbers(columns[x]())]
    if options.weight not in (..., None) or not relations:
        return read(options.weight)
    return named((name, partial(read, name)) for name in relations)
