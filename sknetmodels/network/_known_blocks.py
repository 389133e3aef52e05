"""Blocks that are known for some nodes, or for all."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from .._utils import Array, warn
from ._labels import as_index, show, spelled_like
from ._network import Network


class KnownBlocks(NamedTuple):
    """What is known of the blocks before a fit: some nodes' own, and that each lies in one mode.

    The named blocks come first, mode by mode, in sorted order or in that of their categories.
    Here modes are numbered from 0, and *counts* hold the number of blocks in each.
    """

    labels: Array  # -1 where unknown
    names: list[Any]
    node_modes: Array

    @classmethod
    def read(cls, network: Network, attribute: Any) -> KnownBlocks:
        modes = network.modes - 1
        if attribute is None:
            return cls(np.full(network.shape[0], -1), [], modes)
        if not isinstance(attribute, Hashable):
            raise TypeError(
                f"blocks must be the name of a node attribute, not a {type(attribute).__name__}. "
                "Use Network(X, node_data={'name': values}) and blocks='name'."
            )
        node_data = network.node_data
        if attribute not in node_data.columns:
            raise ValueError(
                f"blocks={attribute!r}, but the network's node attributes are "
                f"{node_data.columns.tolist()}. Name one, or add it with Network(X, node_data=...)."
            )
        labels, names = np.full(len(modes), -1), list[Any]()
        try:
            for mode in np.unique(modes):
                own, values = pd.factorize(node_data[attribute][modes == mode], sort=True)
                labels[modes == mode] = np.where(own < 0, -1, own + len(names))
                names += values.tolist()
        except TypeError as error:
            raise TypeError(
                f"The values of the node attribute {attribute!r} cannot name blocks ({error}). "
                "Give each node one number or string, or None where its block is unknown."
            ) from error
        return cls(labels, names, modes)

    @property
    def free(self) -> Array:
        return self.labels < 0

    @property
    def n_modes(self) -> int:
        return int(self.node_modes.max()) + 1

    @property
    def named_modes(self) -> Array:
        return self.modes_of(self.labels, len(self.names))

    @property
    def fewest_blocks(self) -> Array:
        return np.maximum(self.per_mode(self.named_modes), 1)

    @property
    def most_blocks(self) -> Array:
        return self.per_mode(self.named_modes) + self.per_mode(self.node_modes[self.free])

    def per_mode(self, modes: Array) -> Array:
        """Count some blocks, or nodes, by their modes."""
        return np.bincount(modes, minlength=self.n_modes)

    def modes_of(self, labels: Array, n_blocks: int) -> Array:
        """Return each block's mode, from the labels of a partition that leaves none empty."""
        modes = np.zeros(n_blocks + 1, dtype=np.int64)
        modes[labels] = self.node_modes
        return modes[:-1]

    def block_modes(self, counts: Array) -> Array:
        """Return the modes of the named blocks, and then of as many more as make up ``counts``."""
        named = self.named_modes
        return np.r_[named, np.repeat(np.arange(self.n_modes), counts - self.per_mode(named))]

    def coarsest(self) -> Array:
        """Return the partition into the fewest blocks, with unknown nodes in their mode's first."""
        firsts = np.unique(self.block_modes(self.fewest_blocks), return_index=True)[1]
        return np.where(self.free, firsts[self.node_modes], self.labels)


def changed_blocks(fitted: Network, given: Network, attribute: Any) -> Array:
    """Return the named block of each node that ``given`` puts in another, and else -1."""
    old, new = KnownBlocks.read(fitted, attribute), KnownBlocks.read(given, attribute)
    keys = (as_index(zip(x.named_modes.tolist(), x.names, strict=True)) for x in (old, new))
    places = next(keys).get_indexer(next(keys))
    if (places < 0).any():
        warn(
            f"The fit never saw the block(s) {show(as_index(new.names)[places < 0])} of "
            f"{attribute!r}, so their nodes stay in the blocks that the fit gave them."
        )
    labels = np.append(places, -1)[new.labels]
    return np.where(labels == old.labels, -1, labels)


def matching_order(memberships: Array, reference: Array) -> Array:
    """Return the order of the blocks in which two sets of memberships overlap most."""
    if memberships.shape != reference.shape:
        raise ValueError("The two fits must have the same nodes and the same count of blocks.")
    return linear_sum_assignment(reference.T @ memberships, maximize=True)[1]


def read_partition(given: Any, network: Network, argument: str) -> tuple[Array, pd.Index]:
    """Number a label for each node, given in order, by node or as an attribute's name.

    Also return the sorted labels.
    """
    nodes = network.nodes
    if np.isscalar(given):
        if given not in network.node_data.columns:
            raise ValueError(
                f"{argument}={given!r} is no node attribute of X. Give one, or labels."
            )
        given = network.node_data[given]
    if isinstance(given, Mapping | pd.Series):
        keys = spelled_like(as_index([key for key, _ in given.items()]), nodes)
        by_node: dict[Any, Any] = {}
        for node, (_, label) in zip(keys.tolist(), given.items(), strict=True):
            if (
                node in nodes
                and pd.isna(label) is not True
                and by_node.setdefault(node, label) != label
            ):
                raise ValueError(f"{argument} has two labels for the node {node!r}. Keep one.")
        given = [by_node.get(node) for node in nodes]
    if np.ndim(given) != 1 or len(given) != len(nodes):
        raise ValueError(
            f"{argument} must hold one label for each of the {len(nodes)} nodes: in their order, "
            "or by node in a Series or mapping."
        )
    labels, names = pd.factorize(pd.Series(given), sort=True)
    if (labels < 0).any():
        raise ValueError(f"{argument} has no label for {show(nodes[labels < 0])}. Give each one.")
    return labels.astype(np.int64), as_index(names)
