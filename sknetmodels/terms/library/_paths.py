"""Terms that count cycles and short paths."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..._utils import int64s
from .. import graph as g
from .._arguments import flag, integers, or_keep, refuse, select
from .._context import Context
from .._stack import on_stack
from .._term import Statistics, Term

_LONGEST, _LONGEST_SIMULATED = 12, 4


def _cycles(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Count the paths from j back to i. All but their last two steps are walked."""
    length = int(data[0])
    if length == 2:
        out[0] += g.has_tie(graph, j, i)
        return
    if not g.is_directed(graph) and g.degree(graph, i, g.OUT) < g.degree(graph, j, g.OUT):
        i, j = j, i
    path, places = int64s(on_stack(length)), int64s(on_stack(length))
    path[0], places[0], depth, count = j, 0, 0, 0
    while depth >= 0:
        node = path[depth]
        if depth == length - 3:
            count += g.n_shared(graph, node, g.OUT, i, g.IN)
            for at in range(depth):
                count -= g.has_tie(graph, node, path[at]) & g.has_tie(graph, path[at], i)
            depth -= 1
        elif places[depth] == g.degree(graph, node, g.OUT):
            depth -= 1
        else:
            step = g.neighbour(graph, node, g.OUT, places[depth])
            places[depth] += 1
            is_new = step != i
            for at in range(depth):
                is_new &= step != path[at]
            if is_new:
                depth += 1
                path[depth], places[depth] = step, 0
    out[0] += count


class cycle(Term):
    """The number of cycles of each length ``k``, along the arcs if directed, unless ``semi``.

    A model takes lengths up to 4, the shortest on two modes; `statistics` counts up to 12.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "cycle(c(4, 6))").to_dict()
    {'cycle4': 341.0, 'cycle6': 4683.0}
    """

    k: Any
    semi: bool = False

    counts, increasing, _reserves_name = True, True, False
    remedy = "Use gwdsp, or on two modes gwb1dsp or gwb2dsp, with a fixed decay, in its place."

    def build(self, context: Context) -> list[Statistics]:
        is_semi = flag(self.semi, "semi") and context.directed
        lengths = integers(self.k, "k", at_least=2 if context.directed and not is_semi else 3)
        if max(lengths, default=0) > _LONGEST:
            raise ValueError(f"k must be at most {_LONGEST}: longer cycles are too many to count.")
        if context.two_mode and any(length % 2 for length in lengths):
            raise ValueError("A two-mode network has no cycle of odd length. Use cycle(4).")
        if is_semi:
            from ..operators import Symmetrize  # which holds terms of this package

            built = Symmetrize(cycle(lengths)).build(context)
            return [replace(built, names=[f"semicycle{length}" for length in lengths])]
        return [Statistics([f"cycle{length}"], _cycles, [length]) for length in lengths]

    def _check_simulable(self) -> None:
        # Every fit visits nearly complete networks, in search of a heavier phase.
        if max(integers(self.k, "k", at_least=2)) > _LONGEST_SIMULATED:
            raise ValueError(
                f"{self!r} is too slow to simulate: a model takes cycles of up to "
                f"{_LONGEST_SIMULATED} ties. Use cycle(4); terms.statistics counts longer ones."
            )


def _three_trails(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    count = g.degree(graph, i, g.OUT) * g.degree(graph, j, g.OUT)
    for node in (i, j):
        for place in range(g.degree(graph, node, g.OUT)):
            count += g.degree(graph, g.neighbour(graph, node, g.OUT, place), g.OUT) - 1
    out[0] += count


def _directed_trails(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """A trail is a middle arc a → b, another at a on the side data[0], and one at b on data[1]."""
    near, far = int(data[0]), int(data[1])
    own_near, own_far = near == g.OUT, far == g.IN  # whether the middle arc is among those
    count = g.degree(graph, i, near) * g.degree(graph, j, far)
    first, last = i if own_near else j, j if own_far else i
    for place in range(g.degree(graph, first, g.OUT)):
        count += g.degree(graph, g.neighbour(graph, first, g.OUT, place), far) - own_far
    for place in range(g.degree(graph, last, g.IN)):
        count += g.degree(graph, g.neighbour(graph, last, g.IN, place), near) - own_near
    out[0] += count - (not own_near and not own_far) * g.has_tie(graph, j, i)


class threetrail(Term):
    """The number of walks along three different ties, of which a triangle has three.

    If directed, ``levels`` picks among RRR, RRL, LRR and LRL, for the way that each arc points.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "threetrail").to_dict()
    {'threetrail': 2916.0}
    """

    keep: Any = None
    levels: Any = None

    counts, increasing, _reserves_name = True, True, False
    remedy = "Use gwdsp(0.5, fixed=TRUE) in its place."

    def build(self, context: Context) -> list[Statistics]:
        if not context.directed:
            refuse(self, "keep levels", "is for directed networks.")
            return [Statistics(["threetrail"], _three_trails)]
        kinds = {
            "RRR": (g.IN, g.OUT),
            "RRL": (g.IN, g.IN),
            "LRR": (g.OUT, g.OUT),
            "LRL": (g.OUT, g.IN),
        }
        chosen = [[*kinds][k] for k in select([*kinds], or_keep(self.levels, self.keep))]
        return [Statistics([f"threetrail.{x}"], _directed_trails, kinds[x]) for x in chosen]


def _isolated_ties(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += g.degree(graph, i, g.OUT) + g.degree(graph, j, g.OUT) == 0
    for node in (i, j):
        if g.degree(graph, node, g.OUT) == 1:
            out[0] -= g.degree(graph, g.neighbour(graph, node, g.OUT, 0), g.OUT) == 1


class isolatededges(Term):
    """The number of ties whose two ends have no other.

    Examples
    --------
    >>> import networkx as nx
    >>> from sknetmodels import terms
    >>> terms.statistics(nx.Graph(["ab", "cd", "de"]), "isolatededges").to_dict()
    {'isolatededges': 1.0}
    """

    directed, counts, _reserves_name = False, True, False

    def build(self, context: Context) -> Statistics:
        return Statistics(["isolatededges"], _isolated_ties)
