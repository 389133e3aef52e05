"""Terms of how an attribute varies among each node's partners."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from .. import graph as g
from .._arguments import dotted
from .._context import Context
from .._term import Statistics, Term
from ._degrees import EITHER
from ._levels import Levels


def _variety(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` has the side, whether it is the range that counts, and each node's value."""
    side, is_range = int(data[0]), data[1]
    for end in range(2):
        if side not in (end, EITHER):
            continue
        centre, own = j if end else i, data[2 + (i if end else j)]
        low, high, is_new = np.inf, -np.inf, own >= 0
        for way in range(2):
            if way == end or (side == EITHER and g.is_directed(graph)):
                for place in range(g.degree(graph, centre, way)):
                    value = data[2 + g.neighbour(graph, centre, way, place)]
                    low, high, is_new = min(low, value), max(high, value), is_new and value != own
        out[0] += (max(low - own, own - high, 0.0) if low <= high else 0.0) if is_range else is_new


class _Variety(Term):
    attr: Any

    side: ClassVar[int] = EITHER
    counts, increasing, _reserves_name = True, True, False


class nodecovrange(_Variety):
    """The sum over nodes of the range of a numeric attribute among their partners.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodecovrange('age')").round(2).to_dict()
    {'nodecovrange.age': 661.0}
    """

    def build(self, context: Context) -> Statistics:
        data = np.r_[self.side, 1, context.numbers(self.attr)]
        return Statistics([type(self).__name__ + dotted(self.attr)], _variety, data)


class nodeocovrange(nodecovrange):
    """`nodecovrange` among those to whom each node sends.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodeocovrange('age')").round(2).to_dict()
    {'nodeocovrange.age': 520.0}
    """

    directed, side = True, g.OUT
    counterpart = "b1covrange"


class nodeicovrange(nodecovrange):
    """`nodecovrange` among those from whom each node receives.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodeicovrange('age')").round(2).to_dict()
    {'nodeicovrange.age': 492.0}
    """

    directed, side = True, g.IN
    counterpart = "b2covrange"


class nodefactordistinct(_Variety):
    """The sum over nodes of the number of distinct ``levels`` among their partners.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodefactordistinct('sex')").round(2).to_dict()
    {'nodefactordistinct.sex': 51.0}
    """

    levels: Any = None

    def build(self, context: Context) -> Statistics:
        codes, places, _ = Levels.choose(self, context, self.attr, self.levels, False)
        data = np.r_[self.side, 0, np.where(places < 0, -1, codes)]
        return Statistics([type(self).__name__ + dotted(self.attr)], _variety, data)


class nodeofactordistinct(nodefactordistinct):
    """`nodefactordistinct` among those to whom each node sends.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeofactordistinct('sex')").round(2).to_dict()
    {'nodeofactordistinct.sex': 36.0}
    """

    directed, side = True, g.OUT
    counterpart = "b1factordistinct"


class nodeifactordistinct(nodefactordistinct):
    """`nodefactordistinct` among those from whom each node receives.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeifactordistinct('sex')").round(2).to_dict()
    {'nodeifactordistinct.sex': 48.0}
    """

    directed, side = True, g.IN
    counterpart = "b2factordistinct"
