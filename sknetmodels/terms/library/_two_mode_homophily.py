"""Homophily within one mode: like nodes that share a partner."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._utils import Array
from .. import graph as g
from .._arguments import dotted, flag, number, or_keep
from .._context import Context
from .._term import Statistics
from ._histograms import own_end_first
from ._levels import Levels
from ._two_mode_stars import CODE, GAIN, _Starred, by_star, cell, like_leaves, place_of


def _like_pairs(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """For each leaf like the new one, gain by how many centres like this one the two share."""
    centre, leaf = own_end_first(data, i, j)
    at, kind = place_of(graph, data, centre, leaf), cell(graph, data, CODE, centre)
    for place in range(g.degree(graph, centre, g.OUT) if at >= 0 else 0):
        other, count = g.neighbour(graph, centre, g.OUT, place), 0
        if cell(graph, data, CODE, other) == cell(graph, data, CODE, leaf):
            for own in range(g.degree(graph, leaf, g.OUT)):
                shared = g.neighbour(graph, leaf, g.OUT, own)
                count += g.has_tie(graph, shared, other) & (cell(graph, data, CODE, shared) == kind)
            out[at] += cell(graph, data, GAIN, count)


def _power(counts: Array, exponent: float) -> Array:
    """Zero stays zero, even to the power of zero."""
    return np.where(counts > 0, abs(counts) ** exponent, 0)


class _Matching(_Starred):
    attr: Any
    diff: bool = False
    keep: Any = None
    alpha: float = 1
    beta: float = 1

    counterpart, remedy = "nodematch", "Discount it, with an alpha or a beta under 1."

    def _matching(self, context: Context, wanted: Any, centres_attribute: Any) -> Statistics:
        alpha, beta = (number(getattr(self, name), name, 0) for name in ("alpha", "beta"))
        if max(alpha, beta) != 1:
            raise ValueError("alpha and beta lie from 0 to 1, and one must be 1. Give only one.")
        apart, mode = flag(self.diff, "diff"), 3 - self.mode
        wanted = or_keep(wanted, self.keep)
        leaves = Levels.choose(self, context, self.attr, wanted, apart, self.mode)
        centres = Levels(np.zeros(1), np.zeros(1), [""])
        if centres_attribute is not None:
            centres = Levels.choose(self, context, centres_attribute, None, mode=mode)
            centres = centres._replace(names=[f".{name}" for name in centres.names])
        endings = [f".{name}" for name in leaves.names] if apart else [""]
        stem = f"b{self.mode}nodematch{dotted(self.attr)}"
        return by_star(
            context,
            [stem + ending + more for ending in endings for more in centres.names],
            like_leaves if alpha == 1 else _like_pairs,
            (mode, centres.codes, centres.places),
            (leaves.codes, leaves.places * len(centres.names)),
            lambda n: n * _power(n - 1, beta) / 2 if alpha == 1 else _power(n, alpha),
        )


class b1nodematch(_Matching):
    """The number of two-stars whose two ends in mode 1 are of the same level.

    With ``alpha`` under 1, a like pair with t shared partners counts t^alpha. With ``beta`` under
    1, a tie that is in u such two-stars counts u^beta / 2. ``diff`` gives a statistic for each
    level, and ``byb2attr`` one for each level of the shared partner.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1], [1, 1], [1, 0]], two_mode=True, node_data=({"sex": [*"ffm"]}, None))
    >>> terms.statistics(X, "b1nodematch('sex') + b1nodematch('sex', alpha=0)").tolist()
    [2.0, 1.0]
    """

    byb2attr: Any = None
    levels: Any = None

    mode = 1

    def build(self, context: Context) -> Statistics:
        return self._matching(context, self.levels, self.byb2attr)


class b2nodematch(_Matching):
    """`b1nodematch` of the nodes of mode 2.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1, 1]], two_mode=True, node_data=(None, {"kind": ["x", "x", "y"]}))
    >>> terms.statistics(X, "b2nodematch('kind', diff=TRUE)").to_dict()
    {'b2nodematch.kind.x': 1.0, 'b2nodematch.kind.y': 0.0}
    """

    byb1attr: Any = None
    levels: Any = None

    mode = 2

    def build(self, context: Context) -> Statistics:
        return self._matching(context, self.levels, self.byb1attr)
