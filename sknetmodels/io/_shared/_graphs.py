"""What the formats share that list nodes, and then edges, each with attributes."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import show
from ._listing import Listing, Options, key
from ._values import are_numbers, as_attribute, as_presence, as_tie_values, is_number
from ._weights import choose_kind, choose_weight

IS_ARC = dict.fromkeys(["directed", "true", "1"], True)
IS_ARC |= dict.fromkeys(["undirected", "mutual", "false", "0"], False)
_MOST_SHARED = 1 << 16  # distinct texts that edges share and do not copy


class Graph:
    """Collects nodes and edges as a parser meets them, in a few bytes an edge."""

    def __init__(self, directed: bool | None = None, name: str = "") -> None:
        self.directed, self.name = directed, name
        self.nodes: dict[str, dict[str, Any]] = {}
        self.edge_defaults: dict[str, str] = {}
        self._codes: dict[str, int] = {}  # of the ids that edges name
        self._first_lines: list[int] = []
        self._ends = array("i")
        self._directions = array("b")  # -1 where an edge states none
        self._attributes: dict[str, tuple[array[int], list[str]]] = {}
        self._texts: dict[str, str] = {}

    def add_node(self, node: str | None, attributes: dict[str, Any], line: int) -> None:
        if not (node := (node or "").strip()):
            raise ValueError(f"Line {line} has a node without an id.")
        known = self.nodes.setdefault(node, attributes)
        if known is not attributes:
            if any(known.get(name, value) != value for name, value in attributes.items()):
                raise ValueError(f"Line {line} gives the id {node[:40]!r} to a second node.")
            known.update(attributes)

    def add_edge(
        self,
        source: str | None,
        target: str | None,
        attributes: Mapping[str, str],
        line: int,
        direction: str | None = None,
    ) -> None:
        codes, number = self._codes, len(self._directions)
        for side, end in (("source", source), ("target", target)):
            if end is None or not (end := end.strip()):
                raise ValueError(f"Line {line} has an edge without a {side}.")
            if (code := codes.get(end)) is None:
                code = codes[end] = len(codes)
                self._first_lines.append(line)
            self._ends.append(code)
        if direction is not None and direction.lower() not in IS_ARC:
            raise ValueError(f"Line {line} has {direction[:40]!r}, which is no direction.")
        self._directions.append(-1 if direction is None else IS_ARC[direction.lower()])
        for name, text in attributes.items():
            if (column := self._attributes.get(name)) is None:
                column = self._attributes[name] = array("i"), []
            if len(self._texts) < _MOST_SHARED:
                self._texts.setdefault(text, text)
            column[0].append(number)
            column[1].append(self._texts.get(text, text))

    @property
    def ends(self) -> list[str]:
        return list(self._codes)

    def rename_ends(self, names: list[str]) -> None:
        self._codes = dict(zip(names, self._codes.values(), strict=True))

    def check_ends(self) -> None:
        """Refuse an edge to a node that is not listed."""
        for end, line in zip(self._codes, self._first_lines, strict=True):
            if end not in self.nodes:
                raise ValueError(
                    f"Line {line} has an edge whose source or target, {end[:40]!r}, is the id of "
                    "no node. Add the node, or correct the edge."
                )

    def edge_columns(self) -> dict[str, Callable[[], Array]]:
        """An edge without an attribute has its default, or else counts 1."""

        def column(name: str) -> Callable[[], Array]:
            def cells() -> Array:
                absent = "" if choose_kind([name]) or _is_direction(name) else "1"
                found = np.empty(len(self._directions), dtype=object)
                found[:] = self.edge_defaults.get(name, absent)
                if name in self._attributes:
                    edges, texts = self._attributes[name]
                    found[np.asarray(edges)] = np.array(texts, dtype=object)
                return found

            return cells

        return {name: column(name) for name in self.edge_defaults | self._attributes}

    def listing(self, label_names: tuple[str, ...], options: Options) -> Listing:
        unlisted = [end for end in self._codes if end not in self.nodes]
        if unlisted and self.nodes:
            warn(
                f"Edges name nodes that are not listed, {show(pd.Index(unlisted))}; they are added."
            )
        ids = pd.Index([*self.nodes, *unlisted])
        data = pd.DataFrame([*self.nodes.values(), *[{}] * len(unlisted)])
        for name, column in data.items():  # JSON and GML may mix numbers with words, such as NA
            if column.dtype == object and {str} < set(map(type, column.dropna())):
                cells = column.fillna("").astype(str).to_numpy(object)
                data[name] = as_attribute(cells, name, ".")
        ends = ids.get_indexer(self.ends).astype(np.int32)[np.asarray(self._ends)]
        labels = labels_of(ids, data, label_names)
        listing = Listing(labels, ends[::2], ends[1::2], np.ones(0), self.directed, node_data=data)
        return valued(listing, self.edge_columns(), options, np.array(self._directions))


def labels_of(ids: pd.Index, data: pd.DataFrame, label_names: tuple[str, ...]) -> pd.Index:
    """Nodes go by the first of ``label_names`` that tells them all apart, or else by their ids.
    That column leaves ``data``."""
    for name in label_names:
        if name in data and data[name].notna().all():
            texts = data[name].astype(str)
            for labels in (texts.str.strip(), texts):
                if labels.is_unique:
                    del data[name]
                    return pd.Index(labels).rename(None)
    return ids


def _is_direction(name: str) -> bool:
    return key(name) in ("directed", "isdirected", "type")


def valued(
    listing: Listing,
    columns: dict[str, Callable[[], Array]],
    options: Options,
    directions: Array | None = None,
) -> Listing:
    """Fill in the values, kinds and own directions of edges, from their attributes as text."""
    directions = np.full(len(listing.rows), -1) if directions is None else directions
    for name in list(filter(_is_direction, columns)):
        codes, texts = pd.factorize(columns[name]())
        usual = ("directed", "undirected") if key(name) == "type" else IS_ARC
        if all(text.lower() in usual for text in texts if text):
            stated = np.array([IS_ARC.get(text.lower(), -1) for text in texts], dtype=int)[codes]
            directions = np.where(stated < 0, directions, stated)
            del columns[name]

    def is_numeric(name: str) -> bool:
        texts = set(columns[name]())
        return are_numbers(texts) and any(map(is_number, texts))

    def where(k: int) -> str:
        return f"The edge ({show(listing.labels[[listing.rows[k], listing.columns[k]]])})"

    listing.values = np.ones(len(listing.rows))
    weight = choose_weight(list(columns), lambda name: columns[name](), is_numeric, options)
    if weight is not None:
        cells = columns[weight]()
        is_binary = options.weight is None
        listing.values = as_presence(cells) if is_binary else as_tie_values(cells, where, ".")
    if (kind := choose_kind(columns)) is not None:
        listing.kinds = pd.Series(columns[kind](), name=kind, dtype=object)
    if (directions < 0).all():
        return listing
    return listing.with_directions(np.where(directions < 0, bool(listing.directed), directions > 0))


def with_typed_attributes(listing: Listing, kept: Container[str] = ()) -> Listing:
    """Read the nodes' attributes as a table's are, but for those that are ``kept`` as text."""
    for name, column in listing.node_data.items():
        if name not in kept:
            listing.node_data[name] = as_attribute(column.fillna("").to_numpy(object), name, ".")
    return listing
