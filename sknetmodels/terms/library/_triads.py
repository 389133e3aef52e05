"""Terms that count triangles and other triads."""

from __future__ import annotations

import functools
import math
from dataclasses import KW_ONLY
from typing import Any, ClassVar

import networkx as nx
import numpy as np

from ..._utils import inlined
from .. import graph as g
from .._arguments import AsIs, as_list, dotted, flag, refuse, select
from .._context import Context
from .._term import Statistics, Term
from ._levels import Levels

_TRIAD_NAMES = (
    *("003", "012", "102", "021D", "021U", "021C", "111D", "111U"),
    *("030T", "030C", "201", "120D", "120U", "120C", "210", "300"),
)


def _triples(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` says whether transitive and cyclic triples count, then gives each node's group.

    After those comes each node's statistic, or -1.
    """
    at = int(data[2 + g.n_nodes(graph) + i])
    if data[2 + i] != data[2 + j] or at < 0:
        return
    for side in range(2 if g.is_directed(graph) else 1):
        for place in range(g.degree(graph, i, side)):
            k = g.neighbour(graph, i, side, place)
            if data[2 + k] != data[2 + i]:
                continue
            if not g.is_directed(graph):
                out[at] += g.has_tie(graph, j, k)
            elif side == g.OUT:
                out[at] += data[0] * (g.has_tie(graph, k, j) + g.has_tie(graph, j, k))
            else:
                out[at] += data[0] * g.has_tie(graph, k, j) + data[1] * g.has_tie(graph, j, k)


class triangle(Term):
    """The number of triangles, or if directed `ttriple` plus `ctriple`; within any ``attr``.

    With ``diff``, there is one statistic for each of the attribute's ``levels``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "triangle").to_dict()
    {'triangle': 3.0}
    """

    attr: Any = None
    _: KW_ONLY
    diff: bool = False
    levels: Any = None

    kinds: ClassVar[tuple[int, int]] = (1, 1)
    triadic, counts, increasing = True, True, True
    remedy = "Use gwesp(0.5, fixed=TRUE) in its place."
    two_mode, counterpart = False, "cycle(4), gwb1dsp or gwb2dsp"

    def build(self, context: Context) -> Statistics:
        names, groups = [type(self).__name__], np.zeros(context.n_nodes)
        places = groups
        if self.attr is None:
            refuse(self, "diff levels", "needs an attribute. Name one in attr=.")
        elif flag(self.diff, "diff"):
            groups, places, levels = Levels.choose(self, context, self.attr, self.levels)
            names = [f"{names[0]}{dotted(self.attr)}.{level}" for level in levels]
        else:
            refuse(self, "levels", "is not supported where the levels are pooled. Add diff=TRUE.")
            names, groups = [names[0] + dotted(self.attr)], context.categories(self.attr)[0]
        return Statistics(names, _triples, np.concatenate([self.kinds, groups, places]))


class triangles(triangle):
    """Another spelling of `triangle`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "triangles").to_dict()
    {'triangle': 3.0}
    """

    def build(self, context: Context) -> Statistics:
        return triangle(self.attr, diff=self.diff, levels=self.levels).build(context)


class ttriple(triangle):
    """The number of triples i → j → k with i → k.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "ttriple").to_dict()
    {'ttriple': 400.0}
    """

    directed, kinds = True, (1, 0)


class ctriple(triangle):
    """The number of cycles i → j → k → i.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "ctriple").to_dict()
    {'ctriple': 64.0}
    """

    directed, kinds = True, (0, 1)
    remedy = "Use gwesp(0.5, fixed=TRUE, type='ITP') in its place."


@inlined
def _close_triads(data: Any, code: int, step: int, n_triads: int, out: Any) -> None:
    before, after = int(data[code]), int(data[code + step])
    if before >= 0:
        out[before] -= n_triads
    if after >= 0:
        out[after] += n_triads


def _census(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """A triad's code has a bit for each of the arcs ij, ji, ik, ki, jk and kj."""
    dyad, step = 2 * g.has_tie(graph, j, i), 1 if g.is_directed(graph) else 3
    n_apart = g.n_nodes(graph) - 2
    for visit in range(4):
        node = j if visit >= 2 else i
        for place in range(g.degree(graph, node, visit % 2)):
            k = g.neighbour(graph, node, visit % 2, place)
            arcs = g.has_tie(graph, i, k) + 2 * g.has_tie(graph, k, i)
            arcs += 4 * g.has_tie(graph, j, k) + 8 * g.has_tie(graph, k, j)
            if k != i and k != j and arcs % (1 << visit) == 0:  # not met on an earlier visit
                _close_triads(data, dyad + 4 * arcs, step, 1, out)
                n_apart -= 1
    _close_triads(data, dyad, step, n_apart, out)


@functools.cache
def _triad_classes() -> list[int]:
    arcs, classes = ("ij", "ji", "ik", "ki", "jk", "kj"), []
    for code in range(64):
        triad = nx.empty_graph("ijk", nx.DiGraph)
        triad.add_edges_from(tuple(arc) for bit, arc in enumerate(arcs) if code >> bit & 1)
        classes.append(_TRIAD_NAMES.index(nx.triad_type(triad)))
    return classes


class triadcensus(Term):
    """The number of triads of each of Davis and Leinhardt's 16 types, or if undirected with 0 to 3
    ties. ``levels`` are names, or numbers from 0; by default all but the empty triad.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "triadcensus(14:15)").to_dict()
    {'triadcensus.210': 28.0, 'triadcensus.300': 7.0}
    """

    levels: Any = None

    triadic, counts, remedy = True, True, "Use gwesp and gwdsp, with fixed decays, in its place."
    two_mode, counterpart = False, "b1star(2) and b2star(2)"

    def build(self, context: Context) -> Statistics:
        names = _TRIAD_NAMES if context.directed else ("0", "1", "2", "3")
        classes = _triad_classes() if context.directed else [c.bit_count() // 2 for c in range(64)]
        wanted = -1 if self.levels is None else self.levels
        if self.levels is not None and all(type(x) is int and x >= 0 for x in as_list(wanted)):
            chosen = select(range(len(names)), AsIs(wanted))
        else:
            chosen = select(names, wanted)
        places = [chosen.index(kind) if kind in chosen else -1 for kind in classes]
        empty = [math.comb(context.n_nodes, 3) * (kind == 0) for kind in chosen]
        return Statistics([f"triadcensus.{names[k]}" for k in chosen], _census, places, empty)
