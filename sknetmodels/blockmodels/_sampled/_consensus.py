"""Number the blocks of many partitions alike (Peixoto 2021)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._utils import Array
from ...network import KnownBlocks

_N_ROUNDS = 4


class Consensus(NamedTuple):
    memberships: Array
    modes: Array
    # For each partition: the consensus block of each of its own, and its own for each of those.
    to_consensus: list[Array]
    from_consensus: list[Array]

    @classmethod
    def of(
        cls, partitions: Sequence[Array], reference: Array, known: KnownBlocks, keeps_count: bool
    ) -> Consensus:
        """Match each partition to ``reference``, and then to the commonest labels, in turn.

        Unless it ``keeps_count``, a block that is no node's commonest is dropped.
        """
        nodes, modes = np.arange(len(reference)), known.modes_of(reference, reference.max() + 1)
        for turn in range(len(modes) + _N_ROUNDS):
            maps = [_match(labels, reference, modes, known) for labels in partitions]
            shares = np.zeros((len(nodes), len(modes)))
            for labels, (forth, _) in zip(partitions, maps, strict=True):
                shares[nodes, forth[labels]] += 1 / len(partitions)
            before, reference = reference, shares.argmax(axis=1)
            if not keeps_count and len(used := np.unique(reference)) < len(modes):
                reference, modes = np.searchsorted(used, reference), modes[used]
            elif turn + 1 >= _N_ROUNDS or np.array_equal(before, reference):
                break
        return cls(shares, modes, *map(list, zip(*maps, strict=True)))

    def reordered(self, order: Array) -> Consensus:
        places = np.argsort(order)
        forth, back = (
            [places[x] for x in self.to_consensus],
            [x[order] for x in self.from_consensus],
        )
        return Consensus(self.memberships[:, order], self.modes[order], forth, back)


def _match(
    labels: Array, reference: Array, modes: Array, known: KnownBlocks
) -> tuple[Array, Array]:
    """Pair off the blocks that overlap most. One that is left over goes with its nearest."""
    shape = int(labels.max()) + 1, len(modes)
    weights = np.where(known.free, 1, len(labels))  # a named block keeps its name
    cells = labels.astype(np.int64) * shape[1] + reference
    overlap = np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape)
    own_modes = known.modes_of(labels, shape[0])
    overlap[own_modes[:, None] != modes] = -len(labels)
    forth, back = overlap.argmax(axis=1), overlap.argmax(axis=0)
    own, theirs = linear_sum_assignment(overlap, maximize=True)
    has_as_many = np.array_equal(known.per_mode(own_modes), known.per_mode(modes))
    kept = has_as_many | (overlap[own, theirs] > 0)
    forth[own[kept]], back[theirs[kept]] = theirs[kept], own[kept]
    return forth, back
