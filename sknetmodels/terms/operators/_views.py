"""Operators that count their terms in another network, each of whose ties follows from one dyad.

A *map* is a change function that says what a tie of value y becomes: it sets ``out`` to the two
ends in the other network, and the value there. Its own numbers start at ``data[_OWN]``.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from ..._utils import Array, call_change, floats, inlined, take
from ...network import Mask
from .. import graph as g
from .._arguments import as_list, choice, dotted, is_number, number, select
from .._compiling import compile_change
from .._context import Context
from .._expression import Expression
from .._formula import Composite, Formula, Viewing
from .._functions import RELATIONS
from .._stack import on_stack
from .._state import GraphState, Ties, record_of_view, set_tie
from .._term import Statistics, Term, offset
from ..library import nodematch
from ._base import Faithful, plain_formula, widest
from ._linear import changes_into

_FORMULA, _SIZE, _EMPTY_GRAPH, _MAP, _OWN = range(5)


def _update(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    tie = floats(on_stack(3))
    call_change(int(data[_MAP]), graph, i, j, y, data, tie)
    if tie[0] >= 0:
        set_tie(int(out[0]), int(tie[0]), int(tie[1]), tie[2])


def _in_view(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Dyad-independent terms read no tie, and so get an empty graph that is never updated."""
    tie, formula, size = floats(on_stack(3)), int(data[_FORMULA]), int(data[_SIZE])
    call_change(int(data[_MAP]), graph, i, j, y, data, tie)
    a, b, value = int(tie[0]), int(tie[1]), tie[2]
    call_change(int(data[_MAP]), graph, i, j, 0.0, data, tie)
    old, room = tie[2], on_stack(size)
    if a < 0 or value == old:
        return
    view = int(data[_EMPTY_GRAPH] or floats(record_of_view(graph, formula))[0])
    is_there = old != 0 and not data[_EMPTY_GRAPH]  # by the dyad's other arc
    if is_there:
        set_tie(view, a, b, 0.0)
    for step in range(int(old == 0), 2):
        changes = changes_into(room, size, view, formula, a, b, value if step else old)
        for k in range(size):
            out[k] += changes[k] if step else -changes[k]
    if is_there:
        set_tie(view, a, b, old)


class _Other(NamedTuple):
    """The other network."""

    name: str
    context: Context
    map: Callable[..., None]
    data: Any = ()
    room: Callable[[Ties], Ties] | None = Ties._make
    conditions: tuple[Formula, ...] = ()


class _OnView(Faithful):
    formula: Any

    def _parts(self) -> list[Term]:
        return [
            offset(replace(self, formula=x.term))
            if isinstance(x, offset)
            else replace(self, formula=x)
            for x in self._inner
        ]

    @abstractmethod
    def _other(self, context: Context) -> _Other: ...

    def build(self, context: Context) -> Statistics:
        other = self._other(context)
        inner, own = Formula(self._inner, other.context), other.context
        if any(part.is_offset for part in inner.parts):
            raise ValueError("Put Offset around the operator, and not within it.")
        empty_graph = None
        if all(term.depends_on == "tie" for term in self._inner):
            empty_graph = GraphState(
                own.n_nodes, own.directed, False, Ties.none(), stays_empty=True
            )
        header = (
            inner.handle,
            inner.size,
            empty_graph.handle if empty_graph else 0,
            compile_change(other.map).address,
        )
        decay = inner.parts[0].statistics.decay
        return Composite(
            [f"{other.name}~{name}" for name in inner.names],
            _in_view,
            np.r_[header, np.ravel(other.data)],
            inner.empty,
            "value",
            decay and replace(decay, name=f"{other.name}~{decay.name}"),
            [value for formula in (inner, *other.conditions) for value in formula.jumps],
            formulas=(inner, *other.conditions),
            view=None if empty_graph else Viewing(_update, other.room),
            held=empty_graph,
        )


@inlined
def _holds(graph: int, i: int, j: int, y: float, data: Any) -> bool:
    """The map's numbers are a term's handle, a bound, and if it may be below, at and above that."""
    value = changes_into(on_stack(1), 1, graph, int(data[_OWN]), i, j, y)[0]
    return data[_OWN + 2 + (value >= data[_OWN + 1]) + (value > data[_OWN + 1])] > 0


def _condition(term: Any, relation: str, bound: Any, context: Context) -> tuple[Formula, list[Any]]:
    formula = plain_formula(term, context)
    if formula.size != 1 or formula.parts[0].term.depends_on != "tie" or formula.empty.any():
        raise ValueError(
            f"The condition {term!r} must be one dyad-independent statistic, to which no absent "
            "tie adds."
        )
    holds = RELATIONS[list(RELATIONS)[choice(relation, "relation", list(RELATIONS))]]
    return formula, [formula.handle, number(bound, "The bound"), *(holds(x, 0) for x in (-1, 0, 1))]


class _Conditional(_OnView):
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

    def _other(self, context: Context) -> _Other:
        condition, data = _condition(
            self.filter, self.relation, self.bound, replace(context, valued=False)
        )
        return _Other(self._name(self.filter), context, _filtered, data, conditions=(condition,))


class NodematchFilter(_OnView):
    """Terms of only the ties between nodes of the same level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "NodematchFilter(~mutual, 'sex')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'NodematchFilter(sex)~mutual': 21.0}
    """

    attrname: Any

    def _other(self, context: Context) -> _Other:
        name = f"NodematchFilter({dotted(self.attrname)[1:]})"
        return F(self.formula, nodematch(self.attrname))._other(context)._replace(name=name)


def _binarised(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0], out[1], out[2] = i, j, _holds(graph, i, j, y, data)


def _times_value(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    size = int(data[_SIZE])
    changes = changes_into(on_stack(size), size, graph, int(data[_FORMULA]), i, j, 1.0)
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

    def _other(self, context: Context) -> _Other:
        condition, data = _condition(self.form, self.relation, self.bound, context)
        if RELATIONS[self.relation](0, self.bound):
            raise ValueError("Its condition must not hold for a tie of zero.")
        return _Other(
            self._name(self.form),
            replace(context, valued=False),
            _binarised,
            data,
            None,
            (condition,),
        )


_RULES = "weak", "strong", "upper", "lower"


def _symmetrised(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    rule, forth, back = data[_OWN], y, g.tie(graph, j, i)
    out[0], out[1] = min(i, j), max(i, j)
    if rule < 2:
        out[2] = min(forth, back) if rule else max(forth, back)
    else:
        out[2] = forth if (i < j) == (rule == 2) else back


class Symmetrize(_OnView):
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

    def _other(self, context: Context) -> _Other:
        rule, possible = choice(self.rule, "rule", _RULES), context.possible
        possible = possible and (possible.both_arcs() if rule == 1 else possible.either_arc())
        own = replace(
            context,
            directed=False,
            possible=possible,
            highest_degree=2 * context.highest_degree,
        )
        return _Other(
            f"Symmetrize({self.rule})",
            own,
            _symmetrised,
            rule,
            None if context.valued else Ties._make,
        )


def _among(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """The map's numbers are each node's place as a tail, or -1, and then its place as a head."""
    heads = _OWN + g.n_nodes(graph)
    if not g.is_directed(graph) and min(data[_OWN + i], data[heads + j]) < 0:
        i, j = j, i
    out[0], out[1], out[2] = data[_OWN + i] if data[heads + j] >= 0 else -1, data[heads + j], y


class S(_OnView):
    """Terms of the network among some nodes: those where ``attrs`` is true, or at its positions.

    With other nodes as ``heads``, as in ``tails ~ heads``, it is the two-mode one between them.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "S(~edges + mutual, ~sex == 'male')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'S(sex=="male")~edges': 45.0, 'S(sex=="male")~mutual': 4.0}
    """

    attrs: Any
    _: KW_ONLY
    heads: Any = None

    _syntax: ClassVar[Any] = {"formula": "formula", "attrs": "sides heads"}

    def build(self, context: Context) -> Statistics:
        """An expression learns from the subgraph, and so may have gaps that it has nowhere else."""
        built: Any = super().build(context)
        own = built.formulas[0].context
        for name, _, _, mode in built.formulas[0].readings:
            if isinstance(name, Expression) and own._evaluated(name, mode).hasnans:
                raise ValueError(f"{name!r} has missing values in the subgraph. Fill them in.")
        return built

    def _other(self, context: Context) -> _Other:
        given = [self.attrs] if self.heads is None else [self.attrs, self.heads]
        sides = [_chosen(context, x) for x in given]
        if len(sides) == 2 and ((sides[0] & sides[1]).any() or context.two_mode):
            raise ValueError("Tails and heads must be different nodes of a one-mode network.")
        if self.by_node and context.n_nodes > context.n_fitted:
            raise ValueError("A new node has no effect of its own in a subgraph.")
        nodes = np.flatnonzero(sides[0] | sides[-1])
        places = np.where(sides, np.cumsum(sides[0] | sides[-1]) - 1, -1)[[0, -1]]

        def room(ties: Ties) -> Ties:
            ends = places.max(axis=0)[np.array([ties.rows, ties.columns])]
            return Ties(*(x[ends.min(axis=0) >= 0] for x in (*ends, ties.values)))

        own = on_nodes(context, nodes)
        if len(sides) == 2:
            own = _across(own, 1 + sides[1][nodes])
        return _Other(f"S({','.join(dotted(x)[1:] for x in given)})", own, _among, places, room)


def _chosen(context: Context, given: Any) -> Array:
    if all(map(is_number, as_list(given))):
        chosen = np.isin(range(context.n_nodes), select(range(context.n_fitted), given, "attrs"))
    else:
        values, fitted = context.numbers(given), context._as_fitted().numbers(given)
        if not np.isin(values, (0, 1)).all():
            raise ValueError(f"{given!r} must be true or false at each node, as ~age > 30 is.")
        if not np.array_equal(values[: len(fitted)], fitted):
            raise ValueError("These covariates change which nodes are in the subgraph. Use F.")
        chosen = values == 1
    if not chosen[: context.n_fitted].any():
        raise ValueError(f"{given!r} leaves no node.")
    return chosen


def on_nodes(context: Context, nodes: Array) -> Context:
    fitted, before = nodes[nodes < context.n_fitted], context.fitted_node_data
    return replace(
        context,
        node_data=context.node_data.iloc[nodes],
        dyad_data={name: take(x, nodes, nodes) for name, x in context.dyad_data.items()},
        n_fitted=len(fitted),
        identities=np.minimum(np.arange(len(nodes)), len(fitted) - 1),
        fitted_node_data=None if before is None else before.iloc[fitted],
        possible=context.possible and context.possible.take(nodes, nodes),
    )


def _across(context: Context, modes: Array) -> Context:
    """A covariate of pairs is read from tail to head."""
    if context._has_zeros:
        raise ValueError("A subgraph between tails and heads takes no structural zeros. Use F.")
    possible, of_pairs = Mask.across(modes, modes), {}
    for name, matrix in context.dyad_data.items():
        sent = possible.apply(sparse.diags_array(1.0 * (modes == 1)) @ sparse.csr_array(matrix))
        of_pairs[name] = (sent + sent.T).tocsr()
    return replace(context, directed=False, two_mode=True, possible=possible, dyad_data=of_pairs)
