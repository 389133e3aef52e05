"""The numbers of nodes whose degrees lie in a range."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import graph as g
from .._arguments import as_list, dotted, flag, integers, refuse
from .._context import Context
from .._term import Statistics
from ._degrees import Degrees


class degrange(Degrees):
    """The number of nodes with a degree of at least ``from_``, and under ``to``.

    Either may be a list, and a formula writes ``from``. The other arguments are as in `degree`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "degrange(1, 3)").to_dict()
    {'deg1to3': 6.0}
    """

    from_: Any
    to: Any = np.inf
    by: Any = None
    homophily: bool = False
    levels: Any = None

    directed, _reserves_name = False, False

    def build(self, context: Context) -> list[Statistics]:
        if self.by is None:
            refuse(self, "homophily", "needs an attribute. Name one in by=.")
            histograms = [("", self._histogram(context))]
        elif flag(self.homophily, "homophily"):
            histograms = [(f".homophily{dotted(self.by)}", self._within(context, self.by))]
        else:
            by_level = self._by_level(context, self.by, self.levels)
            histograms = [(dotted(self.by) + level, found) for level, found in by_level]
        stem = type(self).__name__.removesuffix("range")
        return [
            found.weighted(
                [f"{stem}{low}{'+' if high == np.inf else f'to{high}'}{ending}"],
                (low <= found.counts) & (found.counts < high),
            )
            for ending, found in histograms
            for low, high in self._ranges()
        ]

    def _ranges(self) -> list[tuple[int, float]]:
        lows = [integers(low, "from", at_least=0)[0] for low in as_list(self.from_)]
        highs = [x if x == np.inf else integers(x, "to", at_least=1)[0] for x in as_list(self.to)]
        lows, highs = (
            own * len(other) if len(own) == 1 else own
            for own, other in ((lows, highs), (highs, lows))
        )
        if len(lows) != len(highs) or not np.less(lows, highs).all():
            raise ValueError("from and to must be as many, or one, and each from under its to.")
        return list(zip(lows, highs, strict=True))


class idegrange(degrange):
    """`degrange` of the in-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "idegrange(2, 4)").to_dict()
    {'ideg2to4': 7.0}
    """

    directed, side, counterpart = True, g.IN, "b2degrange"


class odegrange(degrange):
    """`degrange` of the out-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "odegrange(0, 2)").to_dict()
    {'odeg0to2': 5.0}
    """

    directed, side, counterpart = True, g.OUT, "b1degrange"
