"""Independent binary ties whose probability is the product of two nodes' vectors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._utils import Array
from ..base import MOST_DONORS, IndependentPredictive, RowMixture
from ..families import Bernoulli
from ..network import NewNodes


@dataclass(frozen=True)
class BilinearPredictive(IndependentPredictive):
    """One side holds memberships, and the other the probability of a tie with each block."""

    senders: Array
    receivers: Array
    directed: bool

    def mean(self, rows: Array, columns: Array) -> Array:
        return np.minimum(np.einsum("pk,pk->p", self.senders[rows], self.receivers[columns]), 1)

    def log_density(self, rows: Array, columns: Array, ties: Array) -> Array:
        return Bernoulli().log_density(ties, self.mean(rows, columns))

    def empty_dyad_factors(self) -> tuple[Array, Array]:
        """Return the factors of minus the expected number of ties."""
        if not self.directed:
            return -self.senders, self.receivers
        sides = [self.senders, self.receivers]
        return -np.hstack(sides), np.hstack(sides[::-1])

    def sent_by(self, sender: Array) -> BilinearPredictive:
        return replace(self, senders=sender[None])


def place_by_donors(
    predictive: BilinearPredictive, memberships: Array, modes: Array, rows: NewNodes
) -> RowMixture:
    """The fitted nodes are the types; of many, some evenly spaced in the ties that they send."""
    order = np.argsort(predictive.senders @ predictive.receivers.sum(axis=0), kind="stable")
    by_mode = (order[modes[order] == mode] for mode in np.unique(modes))
    strata = [x for own in by_mode for x in np.array_split(own, min(len(own), MOST_DONORS))]
    donors = [stratum[len(stratum) // 2] for stratum in strata]
    weights = np.array([len(stratum) for stratum in strata]) / len(order)
    components = map(predictive.sent_by, predictive.senders[donors])
    return RowMixture.of(weights, components, memberships[donors], rows, modes=modes[donors])
