"""Dyad-independent terms of a tie's end in one of two modes."""

from __future__ import annotations

from typing import Any

from .._term import OfOneMode
from ._ends import _ByNode, nodecov, nodefactor


class b1cov(OfOneMode, nodecov):
    """A numeric attribute of each tie's end in mode 1.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 0, 1], [0, 1, 0]], two_mode=True, node_data=({"age": [30, 41]}, None))
    >>> terms.statistics(X, "b1cov('age')").to_dict()
    {'b1cov.age': 101.0}
    """

    mode, counterpart = 1, "nodecov"


class b2cov(b1cov):
    """A numeric attribute of each tie's end in mode 2.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 0], [1, 1]], two_mode=True, node_data=(None, {"fee": [5, 2]}))
    >>> terms.statistics(X, "b2cov('fee')").to_dict()
    {'b2cov.fee': 12.0}
    """

    mode = 2


class b1factor(OfOneMode, nodefactor):
    """The ties of the nodes of mode 1 at each level, by default all but the first.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 0, 0], [0, 1, 1]], two_mode=True, node_data=({"sex": ["f", "m"]}, None))
    >>> terms.statistics(X, "b1factor('sex')").to_dict()
    {'b1factor.sex.m': 2.0}
    """

    mode, counterpart = 1, "nodefactor"


class b2factor(b1factor):
    """The ties of the nodes of mode 2 at each level, by default all but the first.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> X = Network([[1, 0], [1, 1]], two_mode=True, node_data=(None, {"kind": ["sport", "art"]}))
    >>> terms.statistics(X, "b2factor('kind')").to_dict()
    {'b2factor.kind.sport': 2.0}
    """

    mode = 2


class b1sociality(OfOneMode, _ByNode):
    """The degree of each node of mode 1, by default but the first's.

    ``nodes`` are labels, or places within the mode. Names count all nodes, from 1.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> terms.statistics(Network([[1, 0], [1, 1]], two_mode=True), "b1sociality").to_dict()
    {'b1sociality2': 2.0}
    """

    nodes: Any = -1
    form: str = "sum"

    mode, counterpart = 1, "sociality, sender or receiver"


class b2sociality(b1sociality):
    """The degree of each node of mode 2; see `b1sociality`.

    Examples
    --------
    >>> from sknetmodels import Network, terms
    >>> terms.statistics(Network([[1, 0], [1, 1]], two_mode=True), "b2sociality(1)").to_dict()
    {'b2sociality3': 2.0}
    """

    mode = 2
