"""Operators that count their terms in another network, each of whose ties follows from one dyad.

A *map* is a change function that says what a tie of value y becomes: it sets ``out`` to the two
ends in the other network, and the value there. Its own numbers start at ``data[OWN]``.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._utils import call_change, floats
from .._compiling import compile_change
from .._context import Context
from .._formula import Composite, Formula, Viewing, changes_into
from .._stack import on_stack
from .._state import GraphState, Ties, record_of_view, set_tie
from .._term import Statistics, Term, offset
from ._base import Faithful

FORMULA, SIZE, _EMPTY_GRAPH, _MAP, OWN = range(5)


def _update(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    tie = floats(on_stack(3))
    call_change(int(data[_MAP]), graph, i, j, y, data, tie)
    if tie[0] >= 0:
        set_tie(int(out[0]), int(tie[0]), int(tie[1]), tie[2])


def _in_view(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Dyad-independent terms read no tie, and so get an empty graph that is never updated."""
    tie, formula, size = floats(on_stack(3)), int(data[FORMULA]), int(data[SIZE])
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


class Other(NamedTuple):
    """The other network."""

    name: str
    context: Context
    map: Callable[..., None]
    data: Any = ()
    room: Callable[[Ties], Ties] | None = Ties._make
    conditions: tuple[Formula, ...] = ()


class OnView(Faithful):
    formula: Any

    def _parts(self) -> list[Term]:
        return [
            offset(replace(self, formula=x.term))
            if isinstance(x, offset)
            else replace(self, formula=x)
            for x in self._inner
        ]

    @abstractmethod
    def _other(self, context: Context) -> Other: ...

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
