"""Terms of the one-mode network whose ties count the partners that two nodes share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..._utils import floats, inlined
from .. import graph as g
from .._context import Context
from .._formula import Composite, Viewing, changes_into
from .._stack import on_stack
from .._state import record_of_view, set_tie
from .._term import Statistics
from ._base import Operator, plain_formula
from ._subgraphs import on_nodes

_FORMULA, _SIZE, _PLACES = range(3)


@inlined
def _shift(graph: int, view: int, i: int, j: int, step: int, data: Any) -> None:
    """Add ``step`` to the ties between i and each other partner of j."""
    for place in range(g.degree(graph, j, g.OUT)):
        a, b = int(data[_PLACES + i]), int(data[_PLACES + g.neighbour(graph, j, g.OUT, place)])
        if a != b:
            set_tie(view, a, b, g.tie(view, a, b) + step)


def _update(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    step = int(y > 0) - g.has_tie(graph, i, j)
    if step:
        i, j = (i, j) if data[_PLACES + i] >= 0 else (j, i)
        _shift(graph, int(out[0]), i, j, step, data)


def _in_projection(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """Raise the projection's ties one at a time, and then put them back."""
    formula, size = int(data[_FORMULA]), int(data[_SIZE])
    view, room = int(floats(record_of_view(graph, formula))[0]), on_stack(size)
    i, j = (i, j) if data[_PLACES + i] >= 0 else (j, i)
    for place in range(g.degree(graph, j, g.OUT)):
        a, b = int(data[_PLACES + i]), int(data[_PLACES + g.neighbour(graph, j, g.OUT, place)])
        old = g.tie(view, a, b)
        set_tie(view, a, b, 0.0)
        for step in range(2):
            changes = changes_into(room, size, view, formula, a, b, old + step)
            for k in range(size):
                out[k] += changes[k] if step else -changes[k]
        set_tie(view, a, b, old + 1)
    _shift(graph, view, i, j, -1, data)


class Proj1(Operator):
    """Valued terms of the network of mode 1, in which a tie is the number of shared partners.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "Proj1(~sum + nonzero)").round(2).to_dict()
    {'Proj1~sum': 322.0, 'Proj1~nonzero': 139.0}
    """

    formula: Any

    mode: ClassVar[int] = 1
    two_mode, depends_on, triadic, needs_positive = True, "network", False, False
    counterpart = "dsp or gwdsp"

    def build(self, context: Context) -> Statistics:
        nodes = context._members(self.mode)
        if self.by_node and context.n_nodes > context.n_fitted:
            raise ValueError("A new node has no effect of its own in a projection.")
        own = replace(on_nodes(context, nodes), valued=True, two_mode=False, possible=None)
        inner, places = plain_formula(self.formula, own), np.full(context.n_nodes, -1)
        places[nodes] = np.arange(len(nodes))
        names, data = (
            [f"Proj{self.mode}~{name}" for name in inner.names],
            np.r_[inner.handle, inner.size, places],
        )
        return Composite(
            names, _in_projection, data, inner.empty, formulas=(inner,), view=Viewing(_update, None)
        )


class Proj2(Proj1):
    """`Proj1` of mode 2.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_davis(), "Proj2(~sum + nonzero)").round(2).to_dict()
    {'Proj2~sum': 214.0, 'Proj2~nonzero': 66.0}
    """

    mode = 2
