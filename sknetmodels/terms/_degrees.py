"""Terms of the nodes' degrees."""

from __future__ import annotations

from typing import Any, ClassVar

from scipy.special import comb

from . import graph as g
from ._arguments import integers
from ._context import Context
from ._histograms import Histogram, record
from ._term import Statistics, Term

_EITHER = 2  # a side: the sum of a node's two degrees


def _degree_change(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    side = int(data[0])
    for end in range(2):
        if side in (end, _EITHER):
            node = j if end else i
            count = g.degree(graph, node, end)
            if side == _EITHER and g.is_directed(graph):
                count = min(count + g.degree(graph, node, 1 - end), g.n_nodes(graph) - 1)
            record(data, 1, count, -1.0, out)
            record(data, 1, count + 1, 1.0, out)


class _Degrees(Term):
    side: ClassVar[int] = _EITHER
    counts = True

    def _histogram(self, context: Context) -> Histogram:
        return Histogram(context, _degree_change, [self.side], context.n_nodes)


class _Exactly(_Degrees):
    d: Any

    def build(self, context: Context) -> Statistics:
        return self._histogram(context).bars(type(self).__name__, self.d, context.n_fitted - 1)


class degree(_Exactly):
    """The number of nodes of each degree in ``d``."""

    directed = False


class idegree(_Exactly):
    """The number of nodes of each in-degree in ``d``."""

    directed, side = True, g.IN


class odegree(_Exactly):
    """The number of nodes of each out-degree in ``d``."""

    directed, side = True, g.OUT


class isolates(_Degrees):
    """The number of nodes without any tie."""

    decreasing = True

    def build(self, context: Context) -> Statistics:
        histogram = self._histogram(context)
        return histogram.weighted(["isolates"], histogram.counts == 0)


class concurrent(_Degrees):
    """The number of nodes with at least two ties."""

    directed, increasing = False, True

    def build(self, context: Context) -> Statistics:
        histogram = self._histogram(context)
        return histogram.weighted(["concurrent"], histogram.counts >= 2)


class _Stars(_Degrees):
    k: Any

    increasing = True

    def build(self, context: Context) -> list[Statistics]:
        histogram, stem = self._histogram(context), type(self).__name__
        sizes = integers(self.k, "k", at_least=1)
        return [histogram.weighted([f"{stem}{k}"], comb(histogram.counts, k)) for k in sizes]


class kstar(_Stars):
    """The number of sets of k ties that share a node."""

    directed, remedy = False, "Use gwdegree(0.5, fixed=TRUE) in its place."


class istar(_Stars):
    """The number of sets of k ties with one receiver."""

    directed, side, remedy = True, g.IN, "Use gwidegree(0.5, fixed=TRUE) in its place."


class ostar(_Stars):
    """The number of sets of k ties with one sender."""

    directed, side, remedy = True, g.OUT, "Use gwodegree(0.5, fixed=TRUE) in its place."


class _Geometric(_Degrees):
    decay: float | None = None
    fixed: bool = False
    cutoff: int = 30

    increasing, remedy = True, "Try a smaller decay, with fixed=TRUE."

    def build(self, context: Context) -> Statistics:
        name = type(self).__name__
        return self._histogram(context).geometric(self, name.removesuffix("ree"), name, name)


class gwdegree(_Geometric):
    """The sum over nodes of e^α (1 - (1 - e^-α)^degree). The decay α is fitted unless ``fixed``."""

    directed = False


class gwidegree(_Geometric):
    """`gwdegree` of the in-degrees."""

    directed, side = True, g.IN


class gwodegree(_Geometric):
    """`gwdegree` of the out-degrees."""

    directed, side = True, g.OUT


def _two_paths(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += g.degree(graph, i, g.IN) + g.degree(graph, j, g.OUT) - 2 * g.has_tie(graph, j, i)


class twopath(Term):
    """The number of paths i → j → k between different nodes."""

    counts, increasing, remedy = True, True, "Use gwdsp(0.5, fixed=TRUE) in its place."

    def build(self, context: Context) -> Statistics:
        return Statistics(["twopath"], _two_paths)
