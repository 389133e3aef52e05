"""Nodes whose own parameters the observed ties do not give.

Beside latent positions or factors, the mode of a node with few observed dyads is the origin, which
is closer to everyone than any real node is. A fixed effect without an observed tie has only its
vague prior. Such a node takes the parameters of other nodes in turn, each by the likelihood that
they give to what was observed.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from .._utils import Array
from ..base import MOST_DONORS
from ..network import Network
from ._data import Observed
from ._model import Model
from ._pairs import Pairs

_N_POINTS = 32


def choose_stand_ins(model: Model, x: Array, network: Network, n_draws: int) -> Array | None:
    """Return [point, node]: whose parameters each node has. None if each has its own.

    ``n_draws`` are those of a sampler, or 0 for a fit that has only its mode.
    """
    ones, n_points = np.ones(model.n_nodes), max(n_draws, _N_POINTS)
    n_seen, unseen = network._mask.either_arc() @ ones, np.zeros(model.n_nodes, dtype=bool)
    if not n_draws and (model.distance or model.factors):
        for nodes in model.modes:
            unseen[nodes] = n_seen[nodes] < np.average(n_seen[nodes], weights=n_seen[nodes]) / 2
    elif not n_draws and model.effects:  # the mode's draws leave out the roles' correlation
        unseen = n_seen == 0
    if any(effects.centred for effects in model.effects.values()):
        unseen |= (network._mask @ ones == 0) | (network._mask.transpose() @ ones == 0)
    if not unseen.any() or unseen.all():
        return None
    totals = network.adjacency.sum(0) + network.adjacency.sum(1)
    stand_ins, rng = np.tile(np.arange(model.n_nodes), (n_points, 1)), np.random.default_rng(0)
    for nodes in model.modes:
        # In order of their ties, so that evenly spaced picks give the right number of them.
        donors = nodes[~unseen[nodes]]
        donors = donors[np.argsort(totals[donors] / n_seen[donors], kind="stable")]
        donors = donors[:: -(-len(donors) // MOST_DONORS)]
        for node in nodes[unseen[nodes]].tolist():
            shares = special.softmax(_log_likelihoods(model, x, network, node, donors))
            picks = np.searchsorted(shares.cumsum(), (rng.permutation(n_points) + 0.5) / n_points)
            stand_ins[:, node] = donors[picks]
    return stand_ins


def stood_in(pairs: Pairs, stand_ins: Array, spares: Array) -> Pairs:
    """Return the pairs between stand-ins. Where one would meet itself, the spares serve."""
    ends = stand_ins[pairs.ends]
    return pairs.with_ends(np.where(ends[0] == ends[1], spares[pairs.ends], ends))


def _log_likelihoods(model: Model, x: Array, network: Network, node: int, donors: Array) -> Array:
    """Return that of one node's observed ties, had it each donor's parameters."""
    others, own = np.arange(model.n_nodes), np.full(model.n_nodes, node)
    ties = np.array([network._arcs(own, others), network._arcs(others, own)])[: model.n_sides]
    seen, logs = np.flatnonzero(~np.isnan(ties).all(axis=0)), np.zeros(len(donors))
    if len(seen):
        pairs = model.covariates.pairs(own[seen], seen, model.n_sides)
        observed = Observed.of(pairs, ties[:, seen], model.margin)
        for k, donor in enumerate(donors):
            borrowed = pairs.with_ends(np.where(pairs.ends == node, donor, pairs.ends))
            logs[k] = model.evaluate(x, observed._replace(pairs=borrowed))[0].sum()
    return logs
