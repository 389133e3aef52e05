"""The graphs of R's packages igraph and network, from the lists in which they are stored."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from .._shared import (
    Listing,
    Options,
    TwoModes,
    check_declared,
    labels_of,
    valued,
)
from ._objects import RObject, as_text


def read_igraph(graph: RObject, options: Options, n_bytes: int) -> Listing:
    """Every version keeps the size, the direction, the ends and the attributes in these places."""
    parts = graph.parts()
    size = check_declared(int(parts[0].numbers()[0]), n_bytes)
    of_nodes, of_edges = (part.items() for part in parts[8].parts()[2:4])
    data = pd.DataFrame({name: x.column() for name, x in of_nodes if x.is_vector})
    ends = [part.numbers() if len(part) else np.zeros(0) for part in parts[2:4]]
    listing = _unvalued(size, ends, bool(parts[1].values()[0]), data, "name")
    columns = {name: partial(_texts, x) for name, x in of_edges if x.is_vector}
    return valued(listing, dict(columns), options)


def _texts(vector: RObject) -> Array:
    return np.array(vector.texts(), dtype=object)


def read_statnet(network: RObject, options: Options, n_bytes: int) -> Listing:
    parts = dict(network.items())
    settings = _scalars(parts["gal"])
    if settings.get("hyper"):
        raise ValueError("It holds a hypergraph, and a tie has two ends.")
    if "networkDynamic" in network.classes:
        warn("It holds a networkDynamic, of which every tie is read, whenever it was active.")
    size = check_declared(int(settings["n"]), n_bytes)
    data = pd.DataFrame([_scalars(node) for node in parts["val"].parts()])
    edges = [dict(edge.items()) for edge in parts["mel"].parts() if len(edge)]  # or deleted
    ends = [np.array([edge[end].values()[0] for edge in edges]) - 1 for end in ("outl", "inl")]
    records = [_scalars(edge["atl"]) for edge in edges]
    is_missing = np.array([bool(record.pop("na", False)) for record in records], dtype=bool)
    data = data.drop(columns="na", errors="ignore")
    listing = _unvalued(size, ends, bool(settings["directed"]), data, "vertex.names")

    def column(name: str) -> Callable[[], Array]:
        return lambda: np.array([as_text(x.get(name, 1)) for x in records], dtype=object)

    names = dict.fromkeys(name for record in records for name in record)
    listing = valued(listing, {name: column(name) for name in names}, options)
    listing.values[is_missing] = np.nan
    if n_first := settings.get("bipartite"):
        evidence = f"its attribute 'bipartite' declares {int(n_first)} nodes of the first mode"
        listing.two_modes = TwoModes(evidence, np.arange(size) >= n_first)
    return listing


def _scalars(record: RObject) -> dict[str, Any]:
    return {name: x.values()[0] for name, x in record.items() if x.is_vector and len(x) == 1}


def read_statnet_edges(matrix: RObject, options: Options, n_bytes: int) -> Listing:
    """Read the matrix of ``as.edgelist``, whose attributes hold the rest of the network."""
    stated = {name: x.values() for name, x in matrix.attributes.items() if x.is_vector}
    size = check_declared(int(stated["n"][0]), n_bytes)
    table = matrix.numbers().reshape(matrix.shape, order="F")
    data = pd.DataFrame({"name": stated["vnames"]} if "vnames" in stated else {})
    directed = stated.get("directed", [None])[0]
    listing = _unvalued(size, list(table[:, :2].T - 1), directed, data, "name")
    if n_first := stated.get("bipartite", [0])[0]:
        listing.two_modes = TwoModes(
            "its attribute 'bipartite' says so", np.arange(size) >= n_first
        )
    return replace(listing, values=table[:, 2]) if table.shape[1] > 2 else listing


def _unvalued(
    size: int, ends: list[Array], directed: bool | None, data: pd.DataFrame, label: str
) -> Listing:
    is_sound = len(ends[0]) == len(ends[1]) and len(data) in (0, size)
    if not (is_sound and all(((side >= 0) & (side < size)).all() for side in ends)):
        raise ValueError(f"Its graph is damaged: its parts do not fit its {size} nodes.")
    if label in data:
        data[label] = [as_text(x) or None for x in data[label].where(data[label].notna(), "")]
    labels = labels_of(numbers := pd.RangeIndex(1, size + 1), data, (label,))
    if label in data:
        warn(f"The nodes' {label!r} does not tell them all apart, so they go by number.")
    rows, columns = (side.astype(np.int32) for side in ends)
    listing = Listing(labels, rows, columns, np.ones(len(rows)), directed, node_data=data)
    return replace(listing, is_numbered=labels.astype(str).equals(numbers.astype(str)))
