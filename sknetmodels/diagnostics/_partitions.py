"""A partition that the user gives, in which each block lies within one mode."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._utils import Array
from ..network import Network, is_pair, labels_of_two_modes, labels_within_mode, read_partition


def read_blocks(labels: Any, network: Network) -> tuple[Array, pd.Index]:
    """Return each node's block, with those of mode 2 after those of mode 1, and their names."""
    if not network.mode_sizes:
        return read_partition(labels, network, "labels")
    is_by_mode = is_pair(labels) or (
        isinstance(labels, tuple | list) and len(labels) == 2 < network.shape[0]
    )
    blocks = np.zeros(network.shape[0], dtype=np.int64)
    names: list[pd.Index] = []
    for mode, members in enumerate(network._sides, 1):
        table = network._table.take(members, members)
        if is_by_mode:
            nodes = labels_within_mode(table.nodes, mode)
            own, table = labels[mode - 1], table.relabelled(nodes, nodes)
        else:
            own = _of_members(labels, network, members)
        own = [f"mode {mode}"] * len(members) if own is None else own
        codes, found = read_partition(own, Network._from_table(table), "labels")
        blocks[members] = codes + sum(len(x) for x in names)
        names.append(found)
    return blocks, labels_of_two_modes(*names)


def _of_members(labels: Any, network: Network, members: Array) -> Any:
    """Return one mode's part of the labels of all nodes; None of the other mode's attribute."""
    if np.isscalar(labels):
        column = network._table.node_data.get(labels)
        is_foreign = column is not None and column.count() and not column.iloc[members].count()
        return None if is_foreign else labels
    if isinstance(labels, Mapping | pd.Series):
        return labels
    codes, names = read_partition(labels, network, "labels")
    return names[codes[members]]
