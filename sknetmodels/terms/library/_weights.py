"""Krivitsky's terms for closure and heterogeneity among valued ties."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any, ClassVar

from ..._utils import inlined
from .. import graph as g
from .._arguments import choice, dotted, flag, is_number, number, refuse
from .._context import Context
from .._state import strength
from .._term import Statistics, Term
from ._partners import TIED, partner_histogram

# The places in `data`. Ties become 1 if above the threshold and else 0, unless it is zero.
_CYCLIC, _PATH_MEAN, _SUM_PATHS, _AFFECT_MEAN, _THRESHOLD = range(5)


@inlined
def _pair(first: float, second: float, geometric: float, threshold: float) -> float:
    if threshold > 0:
        return 1.0 if first > threshold and second > 0 else 0.0
    return math.sqrt(first * second) if geometric else min(first, second)


@inlined
def _with_path(paths: float, first: float, second: float, data: Any) -> float:
    """Combine the strength of some two-paths with that of one more."""
    second = second if second > data[_THRESHOLD] else 0.0
    path = _pair(first, second, data[_PATH_MEAN], data[_THRESHOLD])
    return paths + path if data[_SUM_PATHS] else max(paths, path)


@inlined
def _paths(graph: int, a: int, b: int, data: Any) -> float:
    """Return the combined strength of the two-paths from a to b."""
    paths, from_a = 0.0, g.degree(graph, a, g.OUT) <= g.degree(graph, b, g.IN)
    node, side = (a, g.OUT) if from_a else (b, g.IN)
    for place in range(g.degree(graph, node, side)):
        k = g.neighbour(graph, node, side, place)
        paths = _with_path(paths, g.tie(graph, a, k), g.tie(graph, k, b), data)
    return paths


def _closure(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    cyclic, mean, threshold = data[_CYCLIC], data[_AFFECT_MEAN], data[_THRESHOLD]
    own = _paths(graph, j, i, data) if cyclic else _paths(graph, i, j, data)
    out[0] += _pair(y, own, mean, threshold)
    if own == 0 and (cyclic or not g.is_directed(graph)):
        return
    # The tie is also the first leg of paths i → j → k, and the second of k → i → j.
    for side in range(2):
        middle = i if side == g.IN else j
        for place in range(g.degree(graph, middle, side)):
            k = g.neighbour(graph, middle, side, place)
            a, b = (k, j) if side == g.IN else (i, k)
            closing = g.tie(graph, b, a) if cyclic else g.tie(graph, a, b)
            if closing > 0:
                leg = g.tie(graph, k, i) if side == g.IN else g.tie(graph, j, k)
                before = _paths(graph, a, b, data)
                after = _with_path(before, y, leg, data)
                out[0] += _pair(closing, after, mean, threshold)
                out[0] -= _pair(closing, before, mean, threshold)


class _Closure(Term):
    cyclic: ClassVar[bool] = False
    triadic, counts, increasing = True, True, True
    two_mode, counterpart = False, "cycle(4), gwb1dsp or gwb2dsp"


class transitiveweights(_Closure):
    """The sum over ties of affect(y_ij, combine over k of twopath(y_ik, y_kj)).

    ``twopath`` and ``affect`` are "min" or "geomean", and ``combine`` is "max" or "sum".

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "transitiveweights").to_dict()
    {'transitiveweights.min.max.min': 172.0}
    """

    twopath: str = "min"
    combine: str = "max"
    affect: str = "min"

    needs_positive, remedy = (
        True,
        "Keep to 'min', 'max' and 'min', and add terms for the ties' dispersion.",
    )

    def build(self, context: Context) -> Statistics:
        means = ("min", "geomean")
        path, affect = choice(self.twopath, "twopath", means), choice(self.affect, "affect", means)
        data = [self.cyclic, path, choice(self.combine, "combine", ("max", "sum")), affect, 0]
        name = f"{type(self).__name__}.{self.twopath}.{self.combine}.{self.affect}"
        return Statistics([name], _closure, data, reads="value")


class cyclicalweights(transitiveweights):
    """`transitiveweights` with the paths j → k → i.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_sampson(), "cyclicalweights").to_dict()
    {'cyclicalweights.min.max.min': 84.0}
    """

    cyclic = True


@inlined
def _has_path_within(graph: int, a: int, b: int, data: Any) -> bool:
    for place in range(g.degree(graph, a, g.OUT)):
        k = g.neighbour(graph, a, g.OUT, place)
        if data[1 + k] == data[1 + a] and g.has_tie(graph, k, b):
            return True
    return False


def _closure_within(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Count ties closed within a group. ``data`` says whether cyclically, then the groups."""
    cyclic = data[0]
    if data[1 + i] != data[1 + j]:
        return
    out[0] += _has_path_within(graph, j if cyclic else i, i if cyclic else j, data)
    for side in range(2):
        middle = i if side == g.IN else j
        for place in range(g.degree(graph, middle, side)):
            k = g.neighbour(graph, middle, side, place)
            a, b = (k, j) if side == g.IN else (i, k)
            closing = g.has_tie(graph, b, a) if cyclic else g.has_tie(graph, a, b)
            if closing and data[1 + k] == data[1 + i]:
                out[0] += not _has_path_within(graph, a, b, data)


class transitiveties(_Closure):
    """The number of ties i → j with a path i → k → j; a tie is a value above ``threshold``.

    With ``attr``, which may come first instead, all three nodes are of one level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "transitiveties").to_dict()
    {'transitiveties': 131.0}
    """

    threshold: float = 0
    _: KW_ONLY
    attr: Any = None
    levels: Any = None

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        return None if arguments and is_number(arguments[0]) else ("attr", "levels")

    @property
    def needs_positive(self) -> bool:  # type: ignore[override]
        return self.threshold != 0

    def build(self, context: Context) -> Statistics:
        names, threshold = [type(self).__name__], number(self.threshold, "threshold", at_least=0)
        refuse(self, "levels", "is not supported. Leave it out.")
        if self.attr is not None:
            refuse(self, "threshold", "cannot be combined with attr. Give one of them.")
            data = [self.cyclic, *context.categories(self.attr)[0]]
            return Statistics([names[0] + dotted(self.attr)], _closure_within, data)
        if threshold > 0:
            return Statistics(names, _closure, [self.cyclic, 0, 0, 0, threshold], reads="value")
        histogram = partner_histogram(context, TIED, "ITP" if self.cyclic else "OTP")
        return histogram.weighted(names, histogram.counts > 0)


class cyclicalties(transitiveties):
    """The number of ties i → j with a path j → k → i.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "cyclicalties").to_dict()
    {'cyclicalties': 89.0}
    """

    cyclic = True


def _covariance(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Of (Σ_i strength_i² - Σ x² - centring × total²) / (n - 2), halved if undirected."""
    side, of_roots, centring, divisor = int(data[0]), int(data[1]), data[2], data[3]
    x = math.sqrt(y) if of_roots else y
    ends = strength(graph, j if side == g.IN else i, side, of_roots)
    total = strength(graph, -1, side, of_roots)
    if g.is_directed(graph):
        out[0] += x * (2 * ends - centring * (2 * total + x)) / divisor
    else:
        ends += strength(graph, j, side, of_roots)
        out[0] += x * (ends - 2 * centring * (total + x)) / divisor


class _Covariance(Term):
    center: bool = False
    transform: str = "identity"

    side: ClassVar[int] = g.OUT
    remedy = "Use center=TRUE and transform='sqrt'."
    two_mode, counterpart = False, "b1sociality or b2sociality"

    @property
    def needs_positive(self) -> bool:  # type: ignore[override]
        return self.transform == "sqrt"

    def build(self, context: Context) -> Statistics:
        size, of_roots = context.n_fitted, choice(self.transform, "transform", ("identity", "sqrt"))
        if size < 3:
            raise ValueError("It needs at least three nodes.")
        centring = flag(self.center, "center") * (size - 2) / (size * (size - 1))
        if centring and context._n_fitted_variables * (2 - context.directed) < size * (size - 1):
            raise ValueError(
                "center=TRUE takes the mean over all pairs, and some of these can have no tie. Use "
                "center=FALSE, or effects of nodes such as sociality, sender and receiver."
            )
        data = [self.side, of_roots, centring, size - 2]
        return Statistics([type(self).__name__], _covariance, data, reads="value")


class nodecovar(_Covariance):
    """The sum, over unordered pairs of ties at one node, of their product, divided by n - 2.

    Ties are first put through ``transform``, "identity" or "sqrt", and with ``center`` lose their
    mean. A positive coefficient means that some nodes are more active than others.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "nodecovar").round(2).to_dict()
    {'nodecovar': 145.53}
    """

    directed = False


class nodeocovar(_Covariance):
    """`nodecovar` over ordered pairs of ties with one sender.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_sampson(), "nodeocovar").round(2).to_dict()
    {'nodeocovar': 74.12}
    """

    directed = True


class nodeicovar(_Covariance):
    """`nodecovar` over ordered pairs of ties with one receiver.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_sampson(), "nodeicovar").round(2).to_dict()
    {'nodeicovar': 107.25}
    """

    directed, side = True, g.IN


class nodesqrtcovar(Term):
    """An older spelling of `nodecovar`, with ``transform="sqrt"``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "nodesqrtcovar(center=TRUE)"
    >>> terms.statistics(datasets.load_karate_club(), formula).round(2).to_dict()
    {'nodecovar': 16.17}
    """

    center: bool = True

    directed, two_mode, needs_positive, _reserves_name = False, False, True, False
    counterpart = "b1sociality or b2sociality"

    def build(self, context: Context) -> Statistics:
        return nodecovar(self.center, "sqrt").build(context)
