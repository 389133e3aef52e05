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
    """The number of nodes of each degree in ``d``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "degree(1:2)").to_dict()
    {'degree1': 4.0, 'degree2': 2.0}
    """

    directed = False


class idegree(_Exactly):
    """The number of nodes of each in-degree in ``d``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "idegree(2:3)").to_dict()
    {'idegree2': 2.0, 'idegree3': 5.0}
    """

    directed, side = True, g.IN


class odegree(_Exactly):
    """The number of nodes of each out-degree in ``d``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "odegree(0:1)").to_dict()
    {'odegree0': 3.0, 'odegree1': 2.0}
    """

    directed, side = True, g.OUT


class isolates(_Degrees):
    """The number of nodes without any tie.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "isolates").to_dict()
    {'isolates': 0.0}
    """

    decreasing = True

    def build(self, context: Context) -> Statistics:
        histogram = self._histogram(context)
        return histogram.weighted(["isolates"], histogram.counts == 0)


class concurrent(_Degrees):
    """The number of nodes with at least two ties.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "concurrent").to_dict()
    {'concurrent': 11.0}
    """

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
    """The number of sets of k ties that share a node.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "kstar(2:3)").to_dict()
    {'kstar2': 47.0, 'kstar3': 34.0}
    """

    directed, remedy = False, "Use gwdegree(0.5, fixed=TRUE) in its place."


class istar(_Stars):
    """The number of sets of k ties with one receiver.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "istar(2)").to_dict()
    {'istar2': 515.0}
    """

    directed, side, remedy = True, g.IN, "Use gwidegree(0.5, fixed=TRUE) in its place."


class ostar(_Stars):
    """The number of sets of k ties with one sender.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "ostar(2)").to_dict()
    {'ostar2': 663.0}
    """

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
    """The sum over nodes of e^α (1 - (1 - e^-α)^degree). The decay α is fitted unless ``fixed``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> network = datasets.load_florentine_families()
    >>> terms.statistics(network, "gwdegree(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwdeg.fixed.0.5': 20.94}
    """

    directed = False


class gwidegree(_Geometric):
    """`gwdegree` of the in-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "gwidegree(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwideg.fixed.0.5': 41.1}
    """

    directed, side = True, g.IN


class gwodegree(_Geometric):
    """`gwdegree` of the out-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "gwodegree(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwodeg.fixed.0.5': 37.12}
    """

    directed, side = True, g.OUT


def _two_paths(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += g.degree(graph, i, g.IN) + g.degree(graph, j, g.OUT) - 2 * g.has_tie(graph, j, i)


class twopath(Term):
    """The number of paths i → j → k between different nodes.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "twopath").to_dict()
    {'twopath': 815.0}
    """

    counts, increasing, remedy = True, True, "Use gwdsp(0.5, fixed=TRUE) in its place."

    def build(self, context: Context) -> Statistics:
        return Statistics(["twopath"], _two_paths)
