"""Terms of the nodes' degrees."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any, ClassVar

import numpy as np
from scipy.special import comb

from ..._utils import Array
from .. import graph as g
from .._arguments import dotted, flag, integers, label, number, refuse
from .._context import Context
from .._term import Statistics, Term
from ._histograms import Histogram, own_end_first, record
from ._levels import Levels, check_few

EITHER = 2  # a side: the sum of a node's two degrees


def _degree_change(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    side = int(data[0])
    for end in range(2):
        if side in (end, EITHER):
            node = j if end else i
            count = g.degree(graph, node, end)
            if side == EITHER and g.is_directed(graph):
                count = min(count + g.degree(graph, node, 1 - end), g.n_nodes(graph) - 1)
            record(data, 1, count, -1.0, out)
            record(data, 1, count + 1, 1.0, out)


def _degree_in_mode(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    count, table = g.degree(graph, own_end_first(data, i, j)[0], g.OUT), g.n_nodes(graph)
    record(data, table, count, -1.0, out)
    record(data, table, count + 1, 1.0, out)


def _degree_in_group(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` has the side, whether only ties within a group count, and each node's group.

    Groups are numbered from 1, and are negative at the nodes that are not counted.
    """
    side, within, table = int(data[0]), data[1], 2 + g.n_nodes(graph)
    if within and abs(data[2 + i]) != abs(data[2 + j]):
        return
    for end in range(2):
        node = j if end else i
        if side in (end, EITHER) and data[2 + node] > 0:
            count = g.degree(graph, node, end)
            if within:
                for place in range(g.degree(graph, node, end)):
                    count -= abs(data[2 + g.neighbour(graph, node, end, place)]) != data[2 + node]
            record(data, table, count, -1.0, out)
            record(data, table, count + 1, 1.0, out)


class Degrees(Term):
    side: ClassVar[int] = EITHER
    mode: ClassVar[int | None] = None  # the only one of two whose nodes are counted
    counts = True

    def _histogram(self, context: Context) -> Histogram:
        refuse(self, "levels" * hasattr(self, "levels"), "needs an attribute. Name one.")
        if self.mode is not None:
            is_own = context.modes == self.mode
            return Histogram(context, _degree_in_mode, is_own, is_own.sum())
        return Histogram(context, _degree_change, [self.side], context.n_nodes)

    def _among(self, context: Context, counted: Array, groups: Array | None = None) -> Histogram:
        """Return the histogram of some nodes' ties: all, or those within their ``groups``."""
        signed = np.where(counted, 1, -1) * (1 if groups is None else 1 + groups)
        header = np.r_[self.side, groups is not None, signed]
        return Histogram(context, _degree_in_group, header, counted.sum())

    def _within(self, context: Context, attribute: Any) -> Histogram:
        """Return the histogram of the nodes' ties to others of their own level."""
        refuse(self, "levels", "is not supported where the levels are pooled. Leave it out.")
        counted = (context.modes == self.mode) | (self.mode is None)
        return self._among(context, counted, context.categories(attribute)[0])

    def _by_level(
        self, context: Context, attribute: Any, wanted: Any
    ) -> list[tuple[str, Histogram]]:
        """Return the name of each level, and the histogram of its nodes' degrees."""
        _, places, names = Levels.choose(self, context, attribute, wanted, mode=self.mode)
        check_few(len(names))
        return [(name, self._among(context, places == k)) for k, name in enumerate(names)]


class _Exactly(Degrees):
    d: Any
    _: KW_ONLY
    by: Any = None
    homophily: bool = False
    levels: Any = None

    def build(self, context: Context) -> list[Statistics]:
        name, most = type(self).__name__, context.n_fitted - 1
        if self.mode is not None:
            most = len(context._members(3 - self.mode, fitted=True))
        if self.by is None:
            refuse(self, "homophily", "needs an attribute. Name one in by=.")
            return [self._histogram(context).bars(name, self.d, most)]
        stem, by = name.removesuffix("ree"), dotted(self.by)
        if flag(self.homophily, "homophily"):
            return [self._within(context, self.by).bars(stem, self.d, most, f".homophily{by}")]
        return [
            histogram.bars(stem, self.d, most, f"{by}.{level}")
            for level, histogram in self._by_level(context, self.by, self.levels)
        ]


class degree(_Exactly):
    """The number of nodes of each degree in ``d``.

    ``by`` counts them in each of an attribute's ``levels``. With ``homophily``, the levels are
    pooled, and only ties within a level count.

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
    counterpart = "b2degree"


class odegree(_Exactly):
    """The number of nodes of each out-degree in ``d``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "odegree(0:1)").to_dict()
    {'odegree0': 3.0, 'odegree1': 2.0}
    """

    directed, side = True, g.OUT
    counterpart = "b1degree"


class isolates(Degrees):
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


class concurrent(Degrees):
    """The number of nodes with at least two ties; ``by`` an attribute, in each of its ``levels``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "concurrent").to_dict()
    {'concurrent': 11.0}
    """

    _: KW_ONLY
    by: Any = None
    levels: Any = None

    directed, increasing = False, True

    def build(self, context: Context) -> list[Statistics]:
        stem = "concurrent" if self.mode is None else f"b{self.mode}concurrent"
        if self.by is None:
            histograms = [("", self._histogram(context))]
        else:
            stem += dotted(self.by)
            histograms = self._by_level(context, self.by, self.levels)
        return [found.weighted([stem + level], found.counts >= 2) for level, found in histograms]


class _Stars(Degrees):
    k: Any
    _: KW_ONLY
    attr: Any = None
    levels: Any = None

    increasing = True

    def build(self, context: Context) -> list[Statistics]:
        if self.attr is None:
            histogram, ending = self._histogram(context), ""
        else:
            histogram, ending = self._within(context, self.attr), dotted(self.attr)
        return [
            histogram.weighted([f"{type(self).__name__}{k}{ending}"], comb(histogram.counts, k))
            for k in integers(self.k, "k", at_least=1)
        ]


class kstar(_Stars):
    """The number of sets of k ties that share a node; with ``attr``, among nodes of one level.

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
    counterpart = "b2star"


class ostar(_Stars):
    """The number of sets of k ties with one sender.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "ostar(2)").to_dict()
    {'ostar2': 663.0}
    """

    directed, side, remedy = True, g.OUT, "Use gwodegree(0.5, fixed=TRUE) in its place."
    counterpart = "b1star"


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


class degree1_5(Degrees):
    """The sum of the nodes' degrees to the power 3/2; in a formula, ``degree1.5``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "degree1.5").round(2).to_dict()
    {'degree1.5': 71.53}
    """

    directed, increasing, _reserves_name = False, True, False

    def build(self, context: Context) -> Statistics:
        histogram = self._histogram(context)
        return histogram.weighted([type(self).__name__.replace("_", ".")], histogram.counts**1.5)


class idegree1_5(degree1_5):
    """`degree1_5` of the in-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "idegree1.5").round(2).to_dict()
    {'idegree1.5': 422.79}
    """

    directed, side = True, g.IN
    counterpart = "gwb2degree"


class odegree1_5(degree1_5):
    """`degree1_5` of the out-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "odegree1.5").round(2).to_dict()
    {'odegree1.5': 466.32}
    """

    directed, side = True, g.OUT
    counterpart = "gwb1degree"


class concurrentties(Degrees):
    """The number of each node's ties beyond its first; ``by`` an attribute, in each of its levels.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "concurrentties").round(2).to_dict()
    {'concurrentties': 25.0}
    """

    by: Any = None
    levels: Any = None

    directed, increasing, _reserves_name = False, True, False

    def build(self, context: Context) -> list[Statistics]:
        stem = "concurrentties" + ("" if self.by is None else dotted(self.by))
        found = (
            [("", self._histogram(context))]
            if self.by is None
            else self._by_level(context, self.by, self.levels)
        )
        return [x.weighted([stem + level], np.maximum(x.counts - 1, 0)) for level, x in found]


class altkstar(Degrees):
    """The alternating sum of k-stars, from k = 2, each over λ^(k - 2). It needs ``fixed=TRUE``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "altkstar(2, fixed=TRUE)"
    >>> terms.statistics(datasets.load_florentine_families(), formula).round(2).to_dict()
    {'altkstar.2': 33.56}
    """

    lambda_: float
    fixed: bool = False

    directed, _reserves_name = False, False

    def build(self, context: Context) -> Statistics:
        if not flag(self.fixed, "fixed"):
            raise ValueError("Its weight cannot be fitted. Add fixed=TRUE, or use gwdegree.")
        weight, histogram = number(self.lambda_, "lambda", at_least=0.5), self._histogram(context)
        # Each tie adds λ (1 - (1 - 1/λ)^d) at a node of degree d.
        steps = weight * (1 - (1 - 1 / weight) ** histogram.counts[:-1])
        return histogram.weighted([f"altkstar.{label(weight)}"], np.r_[0, steps.cumsum()])
