"""The moves that keep a constraint, each of which changes several ties."""

from __future__ import annotations

from .._utils import Array, floats, int64s, internal
from ..terms import graph as g, n_ties
from ._draws import Plan, any_other, any_pair, any_partner, any_tie, below, is_free, uniform
from ._space import DEGREES, EDGES, IN_DEGREES, RANKS

MOST_CHANGES = 64
_CLOSING_SHARE = 0.6  # the chance that a rotation ends at each further tie


@internal
def propose_swap(graph: int, plan: Plan, changes: Array) -> int:
    """List a symmetric move that keeps the constraint, and return how many ties it changes."""
    seed, size = plan.seed, g.n_nodes(graph)
    if plan.constraint == RANKS:
        i, j = any_pair(graph, plan)
        k = any_other(seed, size, i)
        if uniform(seed) < 0.7:  # mostly between neighbouring ranks, which is accepted more often
            wanted, k = g.tie(graph, i, j) + 1, j
            for node in range(size):
                k = node if g.tie(graph, i, node) == wanted else k
        put(changes, 0, i, j, g.tie(graph, i, k))
        put(changes, 1, i, k, g.tie(graph, i, j))
        return 2 * (j != k)
    if n_ties(graph) == 0:
        return 0
    a, b = any_tie(graph, seed, 0, not g.is_directed(graph))
    put(changes, 0, a, b, 0.0)
    if plan.constraint != DEGREES:
        if plan.constraint == EDGES:
            c, d = any_pair(graph, plan)
        elif plan.constraint == IN_DEGREES:
            c, d = any_partner(graph, plan, b, g.IN), b
        else:
            c, d = a, any_partner(graph, plan, a, g.OUT)
        put(changes, 1, c, d, 1.0)
        return 2 * (1 - g.has_tie(graph, c, d))
    c, d = any_tie(graph, seed, 0, not g.is_directed(graph))
    if plan.free.n_first and int64s(plan.free.modes)[a] != int64s(plan.free.modes)[c]:
        c, d = d, c
    if g.is_directed(graph) and b == c and g.has_tie(graph, d, a):
        # Swaps alone cannot reverse a cycle of three.
        for at, (tail, head) in enumerate(((a, b), (b, d), (d, a))):
            if g.has_tie(graph, head, tail):
                return 0
            put(changes, at, tail, head, 0.0)
            put(changes, 3 + at, head, tail, 1.0)
        return 6
    put(changes, 1, c, d, 0.0)
    put(changes, 2, a, d, 1.0)
    put(changes, 3, c, b, 1.0)
    return 0 if a == d or b == c or g.has_tie(graph, a, d) or g.has_tie(graph, c, b) else 4


@internal
def propose_rotation(graph: int, plan: Plan, changes: Array) -> tuple[int, float]:
    """List a cycle that drops and adds ties by turns; return its length and Hastings's factor.

    Around structural zeros, swaps of two ties cannot reach every network with the same degrees.
    The walk back has the same chances at each node, but for those of its first and last sender.
    """
    if n_ties(graph) == 0:
        return 0, 1.0
    first, last = any_tie(graph, plan.seed, 0, not g.is_directed(graph))
    sender, n_changes, is_closing = first, 1, False
    put(changes, 0, first, last, 0.0)
    while not is_closing:
        receiver = any_partner(graph, plan, sender, g.OUT)
        n_senders = g.degree(graph, receiver, g.IN)
        if g.has_tie(graph, sender, receiver) or n_senders == 0 or n_changes + 3 > len(changes):
            return 0, 1.0
        put(changes, n_changes, sender, receiver, 1.0)
        sender = g.neighbour(graph, receiver, g.IN, below(plan.seed, n_senders))
        put(changes, n_changes + 1, sender, receiver, 0.0)
        n_changes, is_closing = n_changes + 2, uniform(plan.seed) < _CLOSING_SHARE
    if not is_free(graph, plan, sender, last) or g.has_tie(graph, sender, last):
        return 0, 1.0
    put(changes, n_changes, sender, last, 1.0)
    for at in range(n_changes + 1):
        i, j = changes[at, 0], changes[at, 1]
        for before in range(at):
            a, b = changes[before, 0], changes[before, 1]
            if (a == i and b == j) or (a == j and b == i and not g.is_directed(graph)):
                return 0, 1.0
    n_partners = floats(plan.free.n_partners)
    return n_changes + 1, n_partners[first] / n_partners[sender]


@internal
def put(changes: Array, at: int, i: int, j: int, y: float) -> None:
    changes[at, 0], changes[at, 1], changes[at, 2] = i, j, y
