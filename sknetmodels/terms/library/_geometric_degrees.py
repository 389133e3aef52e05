"""The geometrically weighted degrees."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, replace
from typing import Any

from .. import graph as g
from .._arguments import dotted, flag, is_number, label
from .._context import Context
from .._term import Statistics
from ._degrees import Degrees


class _Geometric(Degrees):
    decay: float | None = None
    fixed: bool = False
    cutoff: int = 30
    _: KW_ONLY
    attr: Any = None
    levels: Any = None

    increasing, remedy = True, "Try a smaller decay, with fixed=TRUE."

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        if len(arguments) == 3 and is_number(arguments[2]):
            return None
        return "decay", "fixed", "attr", "cutoff", "levels"

    def build(self, context: Context) -> list[Statistics]:
        name = type(self).__name__
        stem = name.removesuffix("ree")
        if self.attr is None:
            return [self._histogram(context).geometric(self, stem, name, name)]
        if not flag(self.fixed, "fixed"):
            raise ValueError(f"attr={self.attr!r} needs a decay that is given, and fixed=TRUE.")
        return [
            replace(
                histogram.geometric(self, stem, name, name),
                names=[f"{stem}{label(self.decay)}{dotted(self.attr)}.{level}"],
            )
            for level, histogram in self._by_level(context, self.attr, self.levels)
        ]


class gwdegree(_Geometric):
    """The sum over nodes of e^α (1 - (1 - e^-α)^degree). The decay α is fitted unless ``fixed``.

    ``attr`` gives a statistic for each of its ``levels``. The unnamed arguments are decay, fixed,
    attr, cutoff and levels; but a number in the third place is the cutoff.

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
    counterpart = "gwb2degree"


class gwodegree(_Geometric):
    """`gwdegree` of the out-degrees.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "gwodegree(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwodeg.fixed.0.5': 37.12}
    """

    directed, side = True, g.OUT
    counterpart = "gwb1degree"
