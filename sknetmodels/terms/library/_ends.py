"""Dyad-independent terms that add up what each end of a tie brings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any, ClassVar

import numpy as np

from ..._utils import Array
from ...network import labels_within_mode
from .._arguments import as_list, dotted, or_base, refuse, select
from .._context import Context
from .._expression import Expression, columns_of
from .._term import Statistics
from ..graph import n_nodes
from ._independent import Covariate, is_form
from ._levels import Levels, places_among


def _ends(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    for place in (int(data[i]), int(data[n_nodes(graph) + j])):
        if place >= 0:
            out[place] += y


class ByEnd(Covariate):
    ends: ClassVar[tuple[bool, bool]] = (True, True)  # whether the sender and the receiver count
    mode: ClassVar[int | None] = None  # the only one of two that does

    def _by_level(self, context: Context, endings: Sequence[str], places: Array) -> Statistics:
        by_end = [np.where(counted, places, -1) for counted in self.ends]
        return self._statistics(context, type(self).__name__, endings, _ends, *by_end, by=places)


class nodefactor(ByEnd):
    """Ends of ties at the nodes of each level, by default all but the first.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodefactor('sex')").to_dict()
    {'nodefactor.sex.male': 134.0}
    """

    attr: Any
    base: Any = None
    levels: Any = -1
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        levels = Levels.choose(
            self, context, self.attr, or_base(self.levels, self.base, -1), mode=self.mode
        )
        endings = [f"{dotted(self.attr)}.{name}" for name in levels.names]
        return self._by_level(context, endings, levels.places)


class nodeofactor(nodefactor):
    """Ties sent by the nodes of each level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeofactor('sex')").to_dict()
    {'nodeofactor.sex.male': 70.0}
    """

    directed, ends = True, (True, False)
    counterpart = "b1factor"


class nodeifactor(nodefactor):
    """Ties received by the nodes of each level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeifactor('sex')").to_dict()
    {'nodeifactor.sex.male': 64.0}
    """

    directed, ends = True, (False, True)
    counterpart = "b2factor"


class _ByNode(ByEnd):
    by_node = True

    def build(self, context: Context) -> Statistics:
        return self._by_level(context, *self._chosen(context))

    def _chosen(self, context: Context) -> tuple[list[str], Array]:
        members = context._members(self.mode, fitted=True)
        labels = context.node_data.index[members]
        labels = labels if self.mode is None else labels_within_mode(labels, self.mode)
        wanted = or_base(getattr(self, "nodes", -1), getattr(self, "base", None), -1)
        chosen = members[select(labels.tolist(), wanted, "nodes")].tolist()
        places = places_among(chosen, context.n_fitted)[context.identities]
        return [str(node + 1) for node in chosen], places


class _NodeEffects(_ByNode):
    base: Any = None
    nodes: Any = -1
    form: str = "sum"


def _ends_within(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    if data[n_nodes(graph) + i] == data[n_nodes(graph) + j]:
        for place in (int(data[i]), int(data[j])):
            if place >= 0:
                out[place] += y


class sociality(_NodeEffects):
    """Each node's degree, by default but the first's. Names count nodes from 1.

    With ``attr``, only ties to nodes of the same level count.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "sociality(nodes=1:2)").to_dict()
    {'sociality1': 1.0, 'sociality2': 6.0}
    """

    _: KW_ONLY
    attr: Any = None
    levels: Any = None

    directed = False

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        first = arguments[0] if arguments else None
        names_attribute = any(isinstance(item, str | Expression) for item in as_list(first))
        ends_in_form = len(arguments) == 3 and is_form(arguments[2])
        if (
            names_attribute
            or len(arguments) > 3
            or (in_formula and first is None and not ends_in_form)
        ):
            return "attr", "base", "levels", "nodes", "form"
        return None

    def build(self, context: Context) -> Statistics:
        refuse(self, "levels", "is not supported. Choose the nodes with nodes=.")
        if self.attr is None:
            return super().build(context)
        (numbers, places), codes = self._chosen(context), context.categories(self.attr)[0]
        endings = [number + dotted(self.attr) for number in numbers]
        return self._statistics(
            context, "sociality", endings, _ends_within, places, codes, by=places
        )


class sender(_NodeEffects):
    """The ties that each node sends.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "sender(nodes=1:2)").to_dict()
    {'sender1': 6.0, 'sender2': 2.0}
    """

    directed, ends = True, (True, False)
    counterpart = "b1sociality"


class receiver(_NodeEffects):
    """The ties that each node receives.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "receiver(nodes=1:2)").to_dict()
    {'receiver1': 7.0, 'receiver2': 6.0}
    """

    directed, ends = True, (False, True)
    counterpart = "b2sociality"


def _sum_of_ends(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y * (data[i] + data[n_nodes(graph) + j])


class nodecov(ByEnd):
    """A numeric attribute, summed over both ends of each tie.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodecov('age')").to_dict()
    {'nodecov.age': 14898.0}
    """

    attr: Any
    form: str = "sum"

    def build(self, context: Context) -> list[Statistics]:
        return [
            self._statistics(
                context,
                type(self).__name__,
                [dotted(attribute)],
                _sum_of_ends,
                np.outer(self.ends, context.numbers(attribute, self.mode)),
                by=context.numbers(attribute, self.mode),
            )
            for attribute in columns_of(self.attr)
        ]


class nodeocov(nodecov):
    """A numeric attribute of each tie's sender.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodeocov('age')").to_dict()
    {'nodeocov.age': 7384.0}
    """

    directed, ends = True, (True, False)
    counterpart = "b1cov"


class nodeicov(nodecov):
    """A numeric attribute of each tie's receiver.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "nodeicov('age')").to_dict()
    {'nodeicov.age': 7514.0}
    """

    directed, ends = True, (False, True)
    counterpart = "b2cov"
