"""Operators that drop ties, make them binary, or take away their direction."""

from __future__ import annotations

from dataclasses import KW_ONLY, replace
from typing import Any, ClassVar

from ..._utils import inlined
from .. import graph as g
from .._arguments import choice, dotted, number
from .._context import Context
from .._formula import Composite, Formula, changes_into
from .._functions import RELATIONS
from .._stack import on_stack
from .._state import Ties
from .._term import Statistics
from ..library import nodematch
from ._base import plain_formula, widest
from ._views import FORMULA, OWN, SIZE, OnView, Other


@inlined
def _holds(graph: int, i: int, j: int, y: float, data: Any) -> bool:
    """The map's numbers are a term's handle, a bound, and if it may be below, at and above that."""
    value = changes_into(on_stack(1), 1, graph, int(data[OWN]), i, j, y)[0]
    return data[OWN + 2 + (value >= data[OWN + 1]) + (value > data[OWN + 1])] > 0


def _condition(term: Any, relation: str, bound: Any, context: Context) -> tuple[Formula, list[Any]]:
    formula = plain_formula(term, context)
    if formula.size != 1 or formula.parts[0].term.depends_on != "tie" or formula.empty.any():
        raise ValueError(
            f"The condition {term!r} must be one dyad-independent statistic, to which no absent "
            "tie adds."
        )
    holds = RELATIONS[list(RELATIONS)[choice(relation, "relation", list(RELATIONS))]]
    return formula, [formula.handle, number(bound, "The bound"), *(holds(x, 0) for x in (-1, 0, 1))]


class _Conditional(OnView):
    _: KW_ONLY
    relation: str = "!="
    bound: float = 0
    spelling: str | None = None

    def _name(self, condition: Any) -> str:
        spelling = f"{condition if isinstance(condition, str) else repr(condition)}"
        spelling += f"{self.relation}{self.bound}" * ((self.relation, self.bound) != ("!=", 0))
        return f"{type(self).__name__}({self.spelling or spelling})"


def _filtered(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0], out[1], out[2] = i if _holds(graph, i, j, 1.0, data) else -1, j, y


class F(_Conditional):
    """Terms of only those ties at which a dyad-independent ``filter`` is not zero.

    A formula may negate it, or compare it: ``F(~edges, ~absdiff('age') <= 1)``. An object takes
    the ``relation`` and the ``bound``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "F(~edges + mutual, ~!nodematch('sex'))"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'F(!nodematch("sex"))~edges': 44.0, 'F(!nodematch("sex"))~mutual': 3.0}
    """

    filter: Any

    _syntax: ClassVar[Any] = {"formula": "formula", "filter": "condition relation bound spelling"}

    def _other(self, context: Context) -> Other:
        condition, data = _condition(
            self.filter, self.relation, self.bound, replace(context, valued=False)
        )
        return Other(self._name(self.filter), context, _filtered, data, conditions=(condition,))


class NodematchFilter(OnView):
    """Terms of only the ties between nodes of the same level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "NodematchFilter(~mutual, 'sex')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'NodematchFilter(sex)~mutual': 21.0}
    """

    attrname: Any

    def _other(self, context: Context) -> Other:
        name = f"NodematchFilter({dotted(self.attrname)[1:]})"
        return F(self.formula, nodematch(self.attrname))._other(context)._replace(name=name)


def _binarised(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0], out[1], out[2] = i, j, _holds(graph, i, j, y, data)


def _times_value(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    size = int(data[SIZE])
    changes = changes_into(on_stack(size), size, graph, int(data[FORMULA]), i, j, 1.0)
    for k in range(size):
        out[k] += y * changes[k]


class B(_Conditional):
    """Binary terms, of the valued ties that are "nonzero", or at which a term is not zero.

    With ``form="sum"``, dyad-independent terms weight each tie by its value.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "B(~edges + triangle, ~atleast(3))"
    >>> terms.statistics(datasets.load_karate_club(), formula).round(2).to_dict()
    {'B(atleast(3))~edges': 48.0, 'B(atleast(3))~triangle': 24.0}
    """

    form: Any

    increasing = decreasing = needs_positive = False
    _syntax: ClassVar[Any] = {"formula": "formula", "form": "condition relation bound spelling"}

    @property
    def counts(self) -> bool:  # type: ignore[override]
        return self.form != "sum" and all(term.counts for term in self._inner)

    def build(self, context: Context) -> Statistics:
        if self.form != "sum":
            return super().build(context)
        inner = plain_formula(self._inner, replace(context, valued=False))
        if self.depends_on != "tie" or inner.empty.any():
            raise ValueError("form='sum' is for covariates of a pair. Use form='nonzero'.")
        names, data = [f"B(sum)~{name}" for name in inner.names], [inner.handle, inner.size]
        return Composite(names, _times_value, data, reads="value", formulas=(inner,))

    def _other(self, context: Context) -> Other:
        condition, data = _condition(self.form, self.relation, self.bound, context)
        if RELATIONS[self.relation](0, self.bound):
            raise ValueError("Its condition must not hold for a tie of zero.")
        return Other(
            self._name(self.form),
            replace(context, valued=False),
            _binarised,
            data,
            None,
            (condition,),
        )


_RULES = "weak", "strong", "upper", "lower"


def _symmetrised(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    rule, forth, back = data[OWN], y, g.tie(graph, j, i)
    out[0], out[1] = min(i, j), max(i, j)
    if rule < 2:
        out[2] = min(forth, back) if rule else max(forth, back)
    else:
        out[2] = forth if (i < j) == (rule == 2) else back


class Symmetrize(OnView):
    """Undirected terms, of the dyads with either arc ("weak") or both ("strong").

    Under the ``rule`` "upper" the arc from the earlier node counts, and under "lower" the other.
    Of valued ties, "weak" takes the larger and "strong" the smaller.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "Symmetrize(~edges + triangle, 'strong')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'Symmetrize(strong)~edges': 24.0, 'Symmetrize(strong)~triangle': 7.0}
    """

    rule: str = "weak"

    directed = True
    counterpart = "its terms by themselves, such as edges,"

    @property
    def depends_on(self) -> str:  # type: ignore[override]
        return widest(["dyad", *(term.depends_on for term in self._inner)])

    def _other(self, context: Context) -> Other:
        rule, possible = choice(self.rule, "rule", _RULES), context.possible
        possible = possible and (possible.both_arcs() if rule == 1 else possible.either_arc())
        own = replace(
            context,
            directed=False,
            possible=possible,
            highest_degree=2 * context.highest_degree,
        )
        return Other(
            f"Symmetrize({self.rule})",
            own,
            _symmetrised,
            rule,
            None if context.valued else Ties._make,
        )
