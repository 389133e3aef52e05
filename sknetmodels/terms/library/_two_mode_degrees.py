"""Terms of the degrees in one of two modes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._arguments import integers
from .._context import Context
from .._term import OfOneMode, Statistics
from ._degree_ranges import degrange
from ._degrees import Degrees, _Exactly, _Stars, concurrent
from ._geometric_degrees import _Geometric


class b1degree(OfOneMode, _Exactly):
    """The number of nodes of mode 1 with each degree in ``d``; see `degree`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b1degree(2:3)").to_dict()
    {'b1degree2': 3.0, 'b1degree3': 1.0}
    """

    mode, counterpart = 1, "degree or odegree"

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        return "d", "by", "levels"


class b2degree(b1degree):
    """The number of nodes of mode 2 with each degree in ``d``; see `degree`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b2degree(3)").to_dict()
    {'b2degree3': 4.0}
    """

    mode, counterpart = 2, "degree or idegree"


class b1degrange(OfOneMode, degrange):
    """`degrange` among the nodes of mode 1.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b1degrange(3, 6)").to_dict()
    {'b1deg3to6': 8.0}
    """

    mode, counterpart = 1, "degrange or odegrange"


class b2degrange(b1degrange):
    """`degrange` among the nodes of mode 2.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b2degrange(5)").to_dict()
    {'b2deg5+': 8.0}
    """

    mode, counterpart = 2, "degrange or idegrange"


class b1mindegree(OfOneMode, Degrees):
    """The number of nodes of mode 1 with at least each degree in ``d``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b1mindegree(4)").to_dict()
    {'b1mindeg4': 14.0}
    """

    d: Any

    mode, increasing, counterpart = 1, True, "degrange"

    def build(self, context: Context) -> list[Statistics]:
        histogram = self._histogram(context)
        return [
            histogram.weighted([f"b{self.mode}mindeg{least}"], histogram.counts >= least)
            for least in integers(self.d, "d", at_least=1)
        ]


class b2mindegree(b1mindegree):
    """The number of nodes of mode 2 with at least each degree in ``d``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b2mindegree(8)").to_dict()
    {'b2mindeg8': 5.0}
    """

    mode = 2


class b1concurrent(OfOneMode, concurrent):
    """The number of nodes of mode 1 with at least two ties; see `concurrent`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b1concurrent").to_dict()
    {'b1concurrent': 18.0}
    """

    mode, counterpart = 1, "concurrent"


class b2concurrent(b1concurrent):
    """The number of nodes of mode 2 with at least two ties; see `concurrent`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b2concurrent").to_dict()
    {'b2concurrent': 14.0}
    """

    mode = 2


class b1star(OfOneMode, _Stars):
    """The number of sets of k ties that share a node of mode 1.

    With ``attr``, the centre and its k partners are all of one level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b1star(2:3)").to_dict()
    {'b1star2': 214.0, 'b1star3': 328.0}
    """

    mode, counterpart = 1, "kstar or ostar"
    remedy = "Use gwb1degree(0.5, fixed=TRUE) in its place."


class b2star(b1star):
    """The number of sets of k ties that share a node of mode 2; see `b1star`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b2star(2)").to_dict()
    {'b2star2': 322.0}
    """

    mode, counterpart = 2, "kstar or istar"
    remedy = "Use gwb2degree(0.5, fixed=TRUE) in its place."


class gwb1degree(OfOneMode, _Geometric):
    """`gwdegree` of the nodes of mode 1.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "gwb1degree(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwb1deg.fixed.0.5': 28.54}
    """

    mode, counterpart = 1, "gwdegree or gwodegree"


class gwb2degree(gwb1degree):
    """`gwdegree` of the nodes of mode 2.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "gwb2degree(1, fixed=TRUE)").round(2).to_dict()
    {'gwb2deg.fixed.1': 33.64}
    """

    mode, counterpart = 2, "gwdegree or gwidegree"
