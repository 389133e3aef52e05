"""The priors of a blockmodel of independent ties, learnt given the memberships."""

from __future__ import annotations

import numpy as np

from ..._utils import Array
from ...families import MeanPrior, best_shape
from ._solver import Settings


def learn_priors(settings: Settings, memberships: Array, binary: bool) -> Settings:
    """Pool the cells' means around the network's, and the nodes' degrees around their blocks'."""
    network = settings.network
    sides = [(network.adjacency, network._mask), (network.adjacency.T, network._mask.transpose())]
    by_node = [[part @ memberships for part in side] for side in sides[: 1 + network.directed]]
    totals, exposures = (memberships.T @ part for part in by_node[0])
    once = (
        np.ones(totals.shape) if network.directed else np.tri(len(totals)) - np.eye(len(totals)) / 2
    )
    total = network.adjacency.sum() / (1 if network.directed else 2)
    centre = MeanPrior.for_ties(total, network.n_observed, binary, 1.0).centre
    size = best_shape(totals * once, exposures * once, centre, binary)
    size /= min(centre, 1 - centre) if binary else centre

    means = MeanPrior(centre, size).update(totals, exposures)
    degrees, seen = np.sum(by_node, axis=3).swapaxes(0, 1)
    expected = [
        (memberships @ x * side[1]).sum(axis=1)
        for x, side in zip((means, means.T), by_node, strict=False)
    ]
    shape = best_shape(degrees, seen, expected / np.maximum(seen, 1e-9), binary)
    return settings._replace(prior_strength=size * max(1.0, centre), node_strength=shape)
