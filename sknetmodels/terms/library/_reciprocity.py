"""Terms of the two ties of a dyad."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from .. import graph as g
from .._arguments import choice, dotted, flag, is_number, label, number, or_keep, refuse
from .._context import Context
from .._term import Statistics, Term
from ._levels import Levels

_FORMS = {"min": "min", "nabsdiff": "nabsdiff", "product": "product", "geometric": "geom.mean"}
_FORMS |= {"nsqdiff": "nsqdiff", "threshold": "threshold"}


def _mutual(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` has the form, whether both ends count, the nodes' groups and places, a threshold."""
    form, back, places = data[0], g.tie(graph, j, i), 2 + g.n_nodes(graph)
    if data[2 + i] != data[2 + j]:
        return
    if form == 0:
        change = min(y, back) - min(0.0, back)
    elif form == 1:
        change = abs(back) - abs(y - back)
    elif form == 4:
        change = y * (2 * back - y)
    elif form == 5:
        least = data[places + g.n_nodes(graph)]
        change = (back >= least) * (int(y >= least) - int(least <= 0))
    else:
        change = y * back if form == 2 else math.sqrt(y * back)
    if data[places + i] >= 0:
        out[int(data[places + i])] += change
    if data[1] and data[places + j] >= 0:
        out[int(data[places + j])] += change


def _matching(term: Any, context: Context, attribute: Any) -> Levels:
    """Return the levels within which dyads count, named by the endings of their statistics."""
    if attribute is None:
        refuse(term, "diff keep levels", "needs an attribute. Name one.")
        return Levels(np.zeros(context.n_nodes), np.zeros(context.n_nodes), [""])
    apart, stem = flag(term.diff, "diff"), dotted(attribute)
    levels = Levels.choose(term, context, attribute, or_keep(term.levels, term.keep), apart)
    return levels._replace(names=[f"{stem}.{name}" for name in levels.names] if apart else [stem])


def _is_form(argument: Any) -> bool:
    return isinstance(argument, str) and argument in _FORMS


class mutual(Term):
    """The number of mutual dyads, or only of those with the ``same`` attribute.

    With ``diff``, there is one statistic for each of its ``levels``. ``by`` instead counts the
    ends of mutual dyads at each level of an attribute.

    On valued ties it sums, by ``form``, each dyad's "min" (the default), "nabsdiff" (minus the
    absolute difference), "nsqdiff" (minus the squared one), "product" or "geometric" mean; or it
    counts the dyads whose two ties reach a "threshold". Unless the first unnamed argument is such
    a form, they are same, by, diff, keep and levels.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "mutual").to_dict()
    {'mutual': 24.0}
    """

    form: str | None = None
    same: Any = None
    _: KW_ONLY
    by: Any = None
    diff: bool = False
    keep: Any = None
    levels: Any = None
    threshold: float = 0

    depends_on, directed = "dyad", True
    remedy = "Use mutual('geometric') or mutual('min') in its place."
    counterpart = "cycle(4), the shortest way back to a node,"

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        if arguments and _is_form(arguments[0]):
            return "form", "threshold" if is_number(arguments[-1]) else "same"
        if not in_formula and len(arguments) == 2 and arguments[0] is None:
            return None
        return "same", "by", "diff", "keep", "levels"

    @property
    def needs_positive(self) -> bool:  # type: ignore[override]
        return self.form == "geometric"

    def build(self, context: Context) -> Statistics:
        form, same = self.form, self.same
        if not context.valued and same is None and form is not None and not _is_form(form):
            form, same = None, form  # as some stored terms hold it
        if context.valued and isinstance(same, str) and same not in context.node_data:
            raise ValueError(f"{same!r} is no node attribute, nor a form: one of {list(_FORMS)}.")
        if form != "threshold":
            refuse(self, "threshold", "is only for form='threshold'.")
        elif same is not None or self.by is not None:
            raise ValueError(
                "form='threshold' takes no attribute. Use B(~mutual(...), ~atleast(1))."
            )
        least = number(self.threshold, "threshold")
        code = choice("min" if form is None else form, "form", list(_FORMS))
        stem = "mutual" + f".{_FORMS[form or 'min']}" * bool(context.valued or form)
        stem = stem.replace("threshold", label(least))
        if self.by is None:
            groups, places, endings = _matching(self, context, same)
            stem += ".same" * bool(self.diff)
        elif same is None:
            flag(self.diff, "diff")
            _, places, names = Levels.choose(
                self, context, self.by, or_keep(self.levels, self.keep)
            )
            groups = np.zeros(context.n_nodes)
            endings = [f".by{dotted(self.by)}.{name}" for name in names]
        else:
            raise ValueError(f"same={same!r} and by={self.by!r} exclude each other. Give one.")
        data = np.concatenate([[code, self.by is not None], groups, places, [least]])
        names, is_counted = [stem + ending for ending in endings], form == "threshold"
        empty = context._possible.both_arcs().count() / 2 if is_counted and least <= 0 else 0.0
        return Statistics(names, _mutual, data, empty, "value", jumps=[least] * is_counted)


def _asymmetric(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    place = int(data[g.n_nodes(graph) + i])
    if data[i] == data[j] and place >= 0:
        out[place] += 1 - 2 * g.has_tie(graph, j, i)


class asymmetric(Term):
    """The number of dyads with a tie in one direction only; within any ``attr``, as `nodematch`.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "asymmetric").to_dict()
    {'asymmetric': 109.0}
    """

    _: KW_ONLY
    attr: Any = None
    diff: bool = False
    keep: Any = None
    levels: Any = None

    depends_on, directed = "dyad", True
    counterpart = "edges"

    def build(self, context: Context) -> Statistics:
        groups, places, endings = _matching(self, context, self.attr)
        names = [f"asymmetric{ending}" for ending in endings]
        return Statistics(names, _asymmetric, np.concatenate([groups, places]))
