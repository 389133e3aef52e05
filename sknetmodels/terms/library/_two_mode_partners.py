"""Terms of the partners that two nodes of one mode share in the other."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import graph as g
from .._context import Context
from .._term import OfOneMode, Statistics, Term
from ._histograms import Histogram, own_end_first, record


def _shared_in_mode(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    (node, partner), table = own_end_first(data, i, j), g.n_nodes(graph)
    for place in range(g.degree(graph, partner, g.OUT)):
        count = g.n_shared(graph, node, g.OUT, g.neighbour(graph, partner, g.OUT, place), g.OUT)
        record(data, table, count, -1.0, out)
        record(data, table, count + 1, 1.0, out)


class _Shared(OfOneMode, Term):
    counts = True

    def _histogram(self, context: Context) -> Histogram:
        is_own = context.modes == self.mode
        return Histogram(context, _shared_in_mode, is_own, math.comb(np.count_nonzero(is_own), 2))


class b1dsp(_Shared):
    """The number of pairs of nodes of mode 1 with exactly d shared partners.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b1dsp(0:1)").to_dict()
    {'b1dsp0': 14.0, 'b1dsp1': 44.0}
    """

    d: Any

    mode, counterpart = 1, "dsp"
    remedy = "Use gwb1dsp or gwb2dsp, with a fixed decay, in its place."

    def build(self, context: Context) -> Statistics:
        most = len(context._members(3 - self.mode, fitted=True))
        return self._histogram(context).bars(f"b{self.mode}dsp", self.d, most)


class b2dsp(b1dsp):
    """The number of pairs of nodes of mode 2 with exactly d shared partners.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "b2dsp(0:1)").to_dict()
    {'b2dsp0': 25.0, 'b2dsp1': 9.0}
    """

    mode = 2


class gwb1dsp(_Shared):
    """The sum over pairs of nodes of mode 1 of e^α (1 - (1 - e^-α)^partners).

    The decay α is fitted, starting from ``decay``, unless ``fixed``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "gwb1dsp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwb1dsp.fixed.0.5': 185.26}
    """

    decay: float | None = None
    fixed: bool = False
    cutoff: int = 30

    mode, increasing, counterpart = 1, True, "gwdsp"
    remedy = "Try a smaller decay, with fixed=TRUE, and add terms for the degrees in each mode."

    def build(self, context: Context) -> Statistics:
        stem = f"b{self.mode}dsp"
        return self._histogram(context).geometric(self, f"gw{stem}", f"gw{stem}", stem)


class gwb2dsp(gwb1dsp):
    """`gwb1dsp` over the pairs of mode 2.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "gwb2dsp(0.5, fixed=TRUE)").round(2).to_dict()
    {'gwb2dsp.fixed.0.5': 96.63}
    """

    mode = 2
