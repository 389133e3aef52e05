"""The description length of a network under a hierarchy of partitions (Peixoto 2017).

It is -log P(ties | cells, degrees) P(degrees | cells) Π_levels P(cells | those above) P(partition).

Where some ties are unobserved or impossible, a cell's ties fall on its observed pairs alone. An
observed degree then mixes a node's propensity with how much of it was seen, so the degrees'
histogram has no meaning. Instead, the nodes' shares of a block's ties are Dirichlet, in proportion
to what was seen of each; and where a pair's exposure needs propensities, those of one block serve.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._utils import Array
from ...families import best_shape
from ...network import Network
from .. import _collapsed as collapsed
from .._collapsed import Score, State, Target
from .._partition import SufficientStatistics


class Description(NamedTuple):
    target: Target
    constant: float  # the terms of the log probability that no partition changes
    is_corrected: bool

    @classmethod
    def of(cls, network: Network, free: Array, is_corrected: bool) -> Description:
        statistics, n_sides = SufficientStatistics.of(network), 1 + network.directed
        complete = network._possible.without_exceptions()
        is_masked = network._mask.count() < complete.count()
        cells = collapsed.MULTINOMIAL if is_masked else collapsed.MICROCANONICAL
        target, ones = Target.of(statistics, Score(cells), free), np.ones((len(free), 1))
        sums = np.array([statistics.multiply(c, ones)[:, 0] for c in range(2 * n_sides)])
        degrees, totals = sums[:n_sides], target.totals.T
        totals[collapsed.DEGREE] = degrees
        constant = -special.gammaln(network.adjacency.data + 1).sum() * n_sides / 2
        if not is_corrected:
            kind = collapsed.NO_DEGREES if is_masked else collapsed.EVEN
        elif is_masked:
            kind, seen = collapsed.DIRICHLET, sums[n_sides:] / (complete @ ones)[:, 0]
            means = seen * _by_mode(degrees, network) / _by_mode(seen, network)
            shape, is_seen = best_shape(degrees, means, 1.0), seen > 0
            totals[collapsed.CONCENTRATION], totals[collapsed.PROPENSITY] = (
                shape * seen,
                degrees + shape * seen,
            )
            target.scales[is_seen] = degrees[is_seen] / seen[is_seen] + shape
            shapes, counts = shape * seen[is_seen], degrees[is_seen]
            constant += (special.gammaln(shapes + counts) - special.gammaln(shapes)).sum()
            constant -= counts @ np.log(seen[is_seen])
        else:
            kind, classes = collapsed.HISTOGRAM, np.unique(degrees, axis=1, return_inverse=True)[1]
            table = collapsed.partition_table(1 << int(degrees[0].sum()).bit_length())
            target = target._replace(degree_classes=classes.ravel(), table=table)
            constant += special.gammaln(degrees + 1).sum()
        return cls(target._replace(score=Score(cells, kind)), float(constant), is_corrected)

    @property
    def posterior(self) -> Target:
        """The target that gives each hierarchy its probability, however its blocks are numbered."""
        return self.target._replace(score=self.target.score._replace(is_labelled=True))

    def of_state(self, state: State) -> float:
        return -(collapsed.log_posterior(state) + self.constant)

    def length(self, levels: Sequence[Array]) -> float:
        """Return it in nats, with exact counts of the degrees' histograms."""
        state = State.of(self.target, levels, may_grow=False)
        length = self.of_state(state)
        if self.target.score.degrees == collapsed.HISTOGRAM:
            for totals, size in zip(
                state.totals[..., collapsed.DEGREE], state.sizes[0], strict=True
            ):
                for total in totals:
                    length += collapsed.error_of_log_partitions(
                        self.target.table, int(total), int(size)
                    )
        return length


def _by_mode(values: Array, network: Network) -> Array:
    """Return for each [side, node] the sum over its mode."""
    modes = network.modes
    return np.array([np.bincount(modes, side)[modes] for side in values])
