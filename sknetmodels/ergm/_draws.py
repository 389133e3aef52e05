"""What the sampler's moves draw: numbers, nodes, pairs that may change, and ties."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils import floats, int32s, int64s, internal, uint64s
from ..families import Measure
from ..terms import graph as g, n_ties, tie_end
from ._free_pairs import FreeAddresses
from ._strata import StrataAddresses


class Plan(NamedTuple):
    """What may change, and how changes are proposed. Arrays are given by address."""

    measure: Measure
    constraint: int
    seed: int  # of the generator's state
    n_fixed: int  # positive ties that stay as they are
    free: FreeAddresses
    strata: StrataAddresses
    turnover_share: float  # of steps that are births or deaths
    revalue_share: float  # of steps that change a positive tie; the rest pick any pair
    triadic_share: float  # of births
    reverse_share: float
    birth_cdf: int  # of the values 0 to `most_born`
    most_born: int
    scale: float  # of the largest steps in value
    most_ties: int  # beyond these two, the chain has exploded
    most_value: float


@internal
def uniform(seed: int) -> float:
    """Steele, Lea and Flood's SplitMix64."""
    state = uint64s(seed)
    z = state[0] = state[0] + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@internal
def below(seed: int, limit: int) -> int:
    return int(uniform(seed) * limit)


@internal
def any_other(seed: int, limit: int, taken: int) -> int:
    pick = below(seed, limit - 1)
    return pick + (pick >= taken)


@internal
def is_free(graph: int, plan: Plan, i: int, j: int) -> bool:
    bits, words = plan.free.bits, int64s(graph)[g.WORDS]
    return bits == 0 or (int64s(bits)[i * words + (j >> 6)] >> (j & 63)) & 1 == 1


@internal
def any_pair(graph: int, plan: Plan) -> tuple[int, int]:
    free, size = plan.free, g.n_nodes(graph)
    if free.listed:
        at = 2 * below(plan.seed, free.n_pairs)
        return int(int32s(free.listed)[at]), int(int32s(free.listed)[at + 1])
    while True:
        if free.n_first:
            i = int64s(free.by_mode)[below(plan.seed, free.n_first)]
        else:
            i = below(plan.seed, size)
        j = _opposite(graph, plan, i)
        if is_free(graph, plan, i, j):
            return i, j


@internal
def _opposite(graph: int, plan: Plan, node: int) -> int:
    """Draw another node: on two modes, one of the other mode."""
    free, size = plan.free, g.n_nodes(graph)
    if not free.n_first:
        return any_other(plan.seed, size, node)
    if int64s(free.modes)[node] == 2:
        return int64s(free.by_mode)[below(plan.seed, free.n_first)]
    return int64s(free.by_mode)[free.n_first + below(plan.seed, size - free.n_first)]


@internal
def any_partner(graph: int, plan: Plan, node: int, side: int) -> int:
    """Draw a node that can be on that side of ``node``, which must have some."""
    while True:
        other = _opposite(graph, plan, node)
        i, j = (node, other) if side == g.OUT else (other, node)
        if is_free(graph, plan, i, j):
            return other


@internal
def likely_pair(graph: int, plan: Plan) -> tuple[int, int]:
    strata = plan.strata
    cells, starts, members = floats(strata.cells), int64s(strata.starts), int64s(strata.members)
    draw = uniform(plan.seed) * strata.n_classes * strata.n_classes
    cell = int(draw)
    cell = cell if draw - cell < cells[3 * cell] else int(cells[3 * cell + 1])
    a = int((cell + 0.5) / strata.n_classes)
    b = cell - a * strata.n_classes
    while True:
        i = members[starts[a] + below(plan.seed, starts[a + 1] - starts[a])]
        j = members[starts[b] + below(plan.seed, starts[b + 1] - starts[b])]
        if is_free(graph, plan, i, j):
            return i, j


@internal
def any_tie(graph: int, seed: int, first_slot: int, either_way: bool) -> tuple[int, int]:
    pick = below(seed, 2 * (n_ties(graph) - first_slot))
    slot, end = first_slot + (pick >> 1), pick & 1 if either_way else 0
    return int(tie_end(graph, slot, end)), int(tie_end(graph, slot, 1 - end))
