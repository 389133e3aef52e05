"""The Trivial Graph Format: a line for each node, a '#', and a line for each edge."""

from __future__ import annotations

import itertools
import re

from ._shared import Graph, Listing, Options, Source, is_number

_SEPARATOR = re.compile(rb"#[ \t]*(?:\n|\Z)")
_SAMPLE = 1000


def is_tgf(source: Source) -> bool:
    """An edge list may have an empty comment too, but above that its second words are nodes."""
    content, at = source.content, source.content.find(b"#")
    if at > 0 and content[content.rfind(b"\n", 0, at) + 1 : at].strip():  # part of a label
        at = content.find(b"\n#", at) + 1
    if at <= 0 or not (separator := _SEPARATOR.match(content, at)):
        return False
    if source.suffix == ".tgf":
        return True
    labels: dict[str, str] = {}
    for _, text in source._replace(content=source.content[: separator.start()]).lines():
        node, *label = text.split(maxsplit=1)
        if node in labels or re.search("^[#%]|[,;|]", node):
            return False
        labels[node] = "".join(label)
    below = source._replace(content=source.content[separator.end() :]).lines()
    ends = [x for _, text in itertools.islice(below, _SAMPLE) for x in text.split()[:2]]
    nodes = {*labels, *ends}
    n_ties = sum(
        x.split()[0] in nodes - {node} for node, x in itertools.islice(labels.items(), 50) if x
    )
    n_known = sum(end in labels for end in ends)
    return 2 * n_known > len(ends) and 2 * n_ties < min(len(labels), 50)


def read_tgf(source: Source, options: Options) -> Listing:
    graph, is_edge = Graph(), False
    for line, text in source.lines():
        if text == "#":
            is_edge = True
        elif is_edge:
            first, second, label = [*text.split(maxsplit=2), "", ""][:3]
            name = "weight" if is_number(label) or label.lower() in ("na", "nan") else "kind"
            graph.add_edge(first, second, {name: label} if label else {}, line)
        else:
            node, label = [*text.split(maxsplit=1), ""][:2]
            graph.add_node(node, {"label": label.strip('"') or node}, line)
    graph.check_ends()
    return graph.listing(("label",), options)
