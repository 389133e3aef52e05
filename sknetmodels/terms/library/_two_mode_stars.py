"""Terms of the attributes around a *centre* in one mode, whose *leaves* are its partners."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import comb

from ..._utils import Array, inlined
from .. import graph as g
from .._arguments import dotted, flag, integers, or_base, select
from .._context import Context
from .._term import OfOneMode, Statistics, Term
from ._histograms import own_end_first
from ._levels import Levels, check_few, places_among

# `data` has a row for each of these, with a cell for each node, and then a table of statistics.
# A star's place in that table is the sum of the offsets of its centre and its leaves.
IS_CENTRE, CODE, OFFSET, GAIN, TABLE = range(5)


def by_star(
    context: Context,
    names: Sequence[str],
    change: Callable[..., None],
    centres: tuple[int, Array | int, Array | int],
    leaves: tuple[Array, Array | int],
    totals: Callable[[Array], Array] = np.zeros_like,
    table: Array | None = None,
) -> Statistics:
    """Lay out the mode, codes and offsets of the centres, and the codes and offsets of the leaves.

    A negative offset leaves a node out. ``totals`` gives the statistic for so many like items.
    """
    is_centre = context.modes == centres[0]
    rows = [np.where(is_centre, *pair) for pair in zip(centres[1:], leaves, strict=True)]
    gains = np.diff(totals(np.arange(context.n_nodes + 1.0)))
    table = np.arange(len(names)) if table is None else table
    return Statistics(names, change, np.concatenate([is_centre, *rows, gains, table]))


@inlined
def cell(graph: int, data: Any, row: int, at: int) -> float:
    return data[row * g.n_nodes(graph) + at]


@inlined
def place_of(graph: int, data: Any, centre: int, leaf: int) -> int:
    """Return the statistic of a star, or -1."""
    first, second = cell(graph, data, OFFSET, centre), cell(graph, data, OFFSET, leaf)
    return -1 if min(first, second) < 0 else int(cell(graph, data, TABLE, int(first + second)))


def like_leaves(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Gain by how many of the centre's leaves are like the new one."""
    centre, leaf = own_end_first(data, i, j)
    at, count, code = place_of(graph, data, centre, leaf), 0, cell(graph, data, CODE, leaf)
    if at >= 0:
        for place in range(g.degree(graph, centre, g.OUT)):
            count += cell(graph, data, CODE, g.neighbour(graph, centre, g.OUT, place)) == code
        out[at] += cell(graph, data, GAIN, count)


class _Starred(OfOneMode, Term):
    counts, increasing = True, True


class b1starmix(_Starred):
    """The k-stars around mode 1 whose leaves are alike, by the levels of centre and leaves.

    Without ``diff``, by the centre's level alone. ``base`` are the statistics to leave out.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1, 1]], two_mode=True, node_data={"kind": ["a", "x", "x", "y"]})
    >>> terms.statistics(X, "b1starmix(2, 'kind')").to_dict()
    {'b1starmix.2.kind.a.x': 1.0, 'b1starmix.2.kind.a.y': 0.0}
    """

    k: int
    attr: Any
    base: Any = None
    diff: bool = True

    mode, counterpart = 1, "kstar(k, attr)"

    def build(self, context: Context) -> Statistics:
        k, *others = integers(self.k, "k", at_least=1) or [0]
        if others or not k:
            raise ValueError(f"k must be one number, not {self.k!r}. Write a term for each.")
        first, second = (Levels.choose(self, context, self.attr, None, mode=m) for m in (1, 2))
        check_few(max(len(first.names), len(second.names)))
        centres, leaves = (first, second) if self.mode == 1 else (second, first)
        if flag(self.diff, "diff"):  # the levels of mode 1 vary fastest, whichever is the centre
            turn = 1 if self.mode == 1 else -1
            cells = [".".join((a, b)[::turn]) for b in second.names for a in first.names]
            offsets: Any = (first.places, second.places * len(first.names))[::turn]
        else:
            cells, offsets = centres.names, (centres.places, 0)
        chosen = select(cells, or_base(None, self.base, None), "base")
        return by_star(
            context,
            [f"b{self.mode}starmix.{k}{dotted(self.attr)}.{cells[at]}" for at in chosen],
            like_leaves,
            (self.mode, 0, offsets[0]),
            (leaves.codes, offsets[1]),
            lambda counts: comb(counts, k),
            places_among(chosen, len(cells)),
        )


class b2starmix(b1starmix):
    """`b1starmix` around the nodes of mode 2.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1], [1], [1]], two_mode=True, node_data={"kind": ["a", "a", "b", "x"]})
    >>> terms.statistics(X, "b2starmix(2, 'kind', diff=FALSE)").to_dict()
    {'b2starmix.2.kind.x': 1.0}
    """

    mode = 2


def _pairs_of_leaves(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """A centre's code is the number of their levels. Pairs of leaves number an upper triangle."""
    centre, leaf = own_end_first(data, i, j)
    own, n_levels = cell(graph, data, OFFSET, centre), cell(graph, data, CODE, centre)
    code = cell(graph, data, CODE, leaf)
    for place in range(g.degree(graph, centre, g.OUT) if min(own, code) >= 0 else 0):
        other = cell(graph, data, CODE, g.neighbour(graph, centre, g.OUT, place))
        if other >= 0:
            pair = min(code, other) + max(code, other) * (max(code, other) + 1) / 2
            at = int(cell(graph, data, TABLE, int(own + n_levels * pair)))
            if at >= 0:
                out[at] += 1


class b1twostar(_Starred):
    """The two-stars around mode 1, by the level of the centre and those of the two leaves.

    ``b1attr`` is read on mode 1, and ``b2attr``, by default the same, on mode 2. ``levels2`` picks
    among the statistics, in which the centre's level varies fastest.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1, 1]], two_mode=True, node_data={"kind": ["a", "x", "x", "y"]})
    >>> terms.statistics(X, "b1twostar('kind', levels2=1:2)").to_dict()
    {'b1twostar.kind.a.kind.x.x': 1.0, 'b1twostar.kind.a.kind.x.y': 2.0}
    """

    b1attr: Any
    b2attr: Any = None
    base: Any = None
    b1levels: Any = None
    b2levels: Any = None
    levels2: Any = None

    mode, counterpart = 1, "kstar(2, attr)"

    def build(self, context: Context) -> Statistics:
        attributes = {1: self.b1attr, 2: self.b1attr if self.b2attr is None else self.b2attr}
        wanted, modes = {1: self.b1levels, 2: self.b2levels}, (self.mode, 3 - self.mode)
        centres, leaves = (
            Levels.choose(self, context, attributes[mode], wanted[mode], mode=mode)
            for mode in modes
        )
        check_few(len(leaves.names) * int(np.sqrt(len(centres.names))))
        own, other = (dotted(attributes[mode]) for mode in modes)
        cells = [
            f"b{self.mode}twostar{own}.{centre}{other}.{a}.{b}"
            for column, b in enumerate(leaves.names)
            for a in leaves.names[: column + 1]
            for centre in centres.names
        ]
        chosen = select(cells, or_base(self.levels2, self.base, None), "levels2")
        return by_star(
            context,
            [cells[at] for at in chosen],
            _pairs_of_leaves,
            (self.mode, len(centres.names), centres.places),
            (leaves.places, 0),
            table=places_among(chosen, len(cells)),
        )


class b2twostar(b1twostar):
    """`b1twostar` around the nodes of mode 2. ``b1attr`` is then that of the leaves.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1], [1], [1]], two_mode=True, node_data={"kind": ["a", "a", "b", "x"]})
    >>> terms.statistics(X, "b2twostar('kind', levels2=2)").to_dict()
    {'b2twostar.kind.x.kind.a.b': 2.0}
    """

    mode = 2


class b1factordistinct(_Starred):
    """The sum over mode 1 of the number of distinct ``levels`` among each node's partners.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1, 1]], two_mode=True, node_data=(None, {"kind": ["x", "x", "y"]}))
    >>> terms.statistics(X, "b1factordistinct('kind')").to_dict()
    {'b1factordistinct.kind': 2.0}
    """

    attr: Any
    levels: Any = None

    mode, counterpart = 1, "nodematch"

    def build(self, context: Context) -> Statistics:
        leaves = Levels.choose(self, context, self.attr, self.levels, False, 3 - self.mode)
        names = [f"b{self.mode}factordistinct{dotted(self.attr)}"]
        return by_star(context, names, like_leaves, (self.mode, 0, 0), leaves[:2], np.sign)


class b2factordistinct(b1factordistinct):
    """`b1factordistinct` around the nodes of mode 2.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1], [0, 1]], two_mode=True, node_data=({"sex": ["f", "m"]}, None))
    >>> terms.statistics(X, "b2factordistinct('sex')").to_dict()
    {'b2factordistinct.sex': 3.0}
    """

    mode = 2


def _range_of_leaves(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    centre, leaf = own_end_first(data, i, j)
    own, low, high = cell(graph, data, CODE, leaf), np.inf, -np.inf
    for place in range(g.degree(graph, centre, g.OUT)):
        value = cell(graph, data, CODE, g.neighbour(graph, centre, g.OUT, place))
        low, high = min(low, value), max(high, value)
    if low <= high:
        out[0] += max(low - own, own - high, 0.0)


class b1covrange(_Starred):
    """The sum over mode 1 of the range of a numeric attribute among each node's partners.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1, 1]], two_mode=True, node_data=(None, {"fee": [5, 2, 9]}))
    >>> terms.statistics(X, "b1covrange('fee')").to_dict()
    {'b1covrange.fee': 7.0}
    """

    attr: Any

    mode, counterpart = 1, "absdiff"

    def build(self, context: Context) -> Statistics:
        names = [f"b{self.mode}covrange{dotted(self.attr)}"]
        leaves = context.numbers(self.attr, 3 - self.mode), 0
        return by_star(context, names, _range_of_leaves, (self.mode, 0, 0), leaves)


class b2covrange(b1covrange):
    """`b1covrange` around the nodes of mode 2.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 1], [0, 1]], two_mode=True, node_data=({"age": [30, 41]}, None))
    >>> terms.statistics(X, "b2covrange('age')").to_dict()
    {'b2covrange.age': 11.0}
    """

    mode = 2
