"""Archives, workbooks and files of R hold several things. Some are ties, and some are nodes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from .._utils import warn
from ._attributes import LABEL_NAMES
from ._delimited import SAMPLE, named_layout
from ._shared import Found, Grid, Listing, Options, are_numbers, key, named

_OF_NODES = re.compile(r"(?<![a-z])(nodes?(list)?|vertices|vertex|attributes?|attrs?)(?![a-z])")
_OF_TIES = re.compile(r"(?<![a-z])(edges?(list)?|ties|links|arcs)(?![a-z])")
_OF_DYADS = ("dyads", "pairs")


class Member(NamedTuple):
    name: str
    read: Callable[[], Found]
    grid: Callable[[], Grid] | None = None  # if it is a table
    head: Callable[[], Grid] | None = None  # its first rows, where those come cheaper


def bundled(members: list[Member], options: Options) -> Found:
    """Return the members that hold ties as relations, each with the tables of nodes."""
    for member in (unread := [x for x in members if key(x.name) in _OF_DYADS and members[1:]]):
        if options.relation is None and options.sheet is None:
            warn(f"{member.name!r} is not read. Pass it as dyads=, or as relation=.")
    nodes = node_members(members) if members[1:] else []
    if options.two_mode is True and len(nodes) + len(unread) == len(members):
        nodes = [x for x in nodes if is_named_for_nodes(x.name) or not _holds_numbers(x)]
    asked = (options.relation, options.sheet)
    ties = [x for x in members if x.name in asked or not (x in nodes or x in unread)] or members
    tables = {x.name: x.grid for x in nodes if x.grid and x not in ties}
    stems = {_stem(x.name) for x in ties}

    def beside(name: str) -> dict[str, Callable[[], Grid]]:
        """a.clu is of a.net, and not of b.net."""
        return {x: grid for x, grid in tables.items() if _stem(x) not in stems - {_stem(name)}}

    return named((x.name, partial(_with_nodes, x.read, beside(x.name))) for x in ties)


def _stem(name: str) -> str:
    return name.rsplit(".", 1)[0]


def _with_nodes(read: Callable[[], Found], tables: dict[str, Callable[[], Grid]]) -> Found:
    if isinstance(found := read(), Listing):
        return replace(found, node_tables=found.node_tables or tables)
    return {name: partial(_with_nodes, inner, tables) for name, inner in found.items()}


def node_members(members: list[Member]) -> list[Member]:
    return [member for member in members if _holds_nodes(member)]


def is_named_for_nodes(name: str) -> bool:
    return bool(_OF_NODES.search(name.lower())) and not _OF_TIES.search(name.lower())


def _holds_numbers(member: Member) -> bool:
    """A matrix of two modes differs from a table of nodes only in having no text."""
    rows = member.grid().rows[:SAMPLE] if member.grid else []
    return all(len(row) > 2 and are_numbers(row[1:]) for row in rows[1:])


def _holds_nodes(member: Member) -> bool:
    """A table of nodes names no two ends, and its labels stand once and in one column only."""
    if not (head := member.head or member.grid):
        return False
    try:
        grid = head()
    except ValueError:  # which reading it will report
        return is_named_for_nodes(member.name)
    if named_layout(grid, Options()):
        return False
    if is_named_for_nodes(member.name) or not any(any(row[1:]) for row in grid.rows):
        return True
    header, *rows = [row for row in grid.rows[:SAMPLE] if any(row[1:])]
    firsts = [row[0] for row in rows]
    if _OF_TIES.search(member.name.lower()) or not rows or are_numbers(header[1:]):
        return False
    is_matrix = len(header) >= len(rows) > 2 and all(are_numbers(row[1:]) for row in rows[:1])
    if len(set(header[1:]) & set(firsts)) > 1 or (is_matrix and key(header[0]) not in LABEL_NAMES):
        return False
    seconds = {row[1] for row in rows}
    has_labels = any(key(name) in LABEL_NAMES for name in header)
    is_unique = len(set(firsts)) == len(firsts)
    if has_labels:
        return (is_unique or key(header[0]) not in LABEL_NAMES) and (
            are_numbers(seconds) or not seconds <= set(firsts) or not header[0]
        )
    return is_unique and not seconds & set(firsts)
