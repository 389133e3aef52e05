"""Functions of other statistics. A copy of the network keeps the running totals of those.

Such a *function* is compiled as a change function. It gets the address of its parameters, the
numbers of totals and of results, a sign, the totals, and ``out``, to which it adds.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._utils import Array, call_change, compiled, floats
from .. import graph as g
from .._arguments import number
from .._compiling import compile_change
from .._context import Context
from .._formula import Composite, Formula, Viewing, changes_into
from .._stack import on_stack
from .._state import Ties, record_of_view, set_tie
from .._term import Statistics, Term
from ..library import threetrail
from ._base import Operator, plain_formula
from ._linear import Weighted, check_combined

_FORMULA, _SIZE, _N_RESULTS, _FUNCTION, _PARAMETERS = range(5)
_ROUNDING = 1e-9  # under which a running total is zero


def _update(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    view, size = int(out[0]), int(data[_SIZE])
    old, room = g.tie(view, i, j), on_stack(size)
    if old != y:
        set_tie(view, i, j, 0.0)
        for step in range(2):
            changes = changes_into(room, size, view, int(data[_FORMULA]), i, j, y if step else old)
            for k in range(size):
                out[1 + k] += changes[k] if step else -changes[k]
        set_tie(view, i, j, y)


def _of_totals(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    formula, size, record = (
        int(data[_FORMULA]),
        int(data[_SIZE]),
        record_of_view(graph, int(data[_FORMULA])),
    )
    before = floats(record + 8)
    after = changes_into(on_stack(size), size, int(floats(record)[0]), formula, i, j, y)
    n_results = int(data[_N_RESULTS])
    gains = floats(
        on_stack(n_results)
    )  # apart from ``out``, whose digits a large result would take
    for k in range(size):
        after[k] += before[k]
    for k in range(n_results):
        gains[k] = 0.0
    call_change(int(data[_FUNCTION]), int(data[_PARAMETERS]), size, n_results, 1.0, after, gains)
    call_change(int(data[_FUNCTION]), int(data[_PARAMETERS]), size, n_results, -1.0, before, gains)
    for k in range(n_results):
        out[k] += gains[k]


@compiled
def _apply(function: int, parameters: int, totals: Array, results: Array) -> None:
    pointers = floats(np.int64(totals.ctypes.data)), floats(np.int64(results.ctypes.data))
    call_change(function, parameters, len(totals), len(results), 1.0, *pointers)


def _function_of(
    names: list[str], inner: Formula, function: Callable[..., None], parameters: Any = 0
) -> Composite:
    check_combined(inner.size)
    held = np.array(parameters, dtype=float).ravel()
    addresses = compile_change(function).address, held.ctypes.data

    def applied(totals: Array) -> Array:
        _apply(*addresses, totals, results := np.zeros(len(names)))
        return results

    return Composite(
        names,
        _of_totals,
        [inner.handle, inner.size, len(names), *addresses],
        applied(inner.empty),
        "value",
        jumps=inner.jumps,
        formulas=(inner,),
        view=Viewing(_update, Ties._make, inner.empty),
        direct=lambda ties: applied(inner.statistics(ties)),
        held=held,
    )


def _log(parameters: int, size: int, n_results: int, sign: float, totals: Any, out: Any) -> None:
    for k in range(size):
        out[k] += sign * (
            math.log(totals[k]) if abs(totals[k]) > _ROUNDING else floats(parameters)[0]
        )


class Log(Operator):
    """The logs of statistics that are not negative. That of zero counts as ``log0``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "Log(~edges + triangle)"
    >>> terms.statistics(datasets.load_florentine_families(), formula).round(2).to_dict()
    {'Log~edges': 3.0, 'Log~triangle': 1.1}
    """

    formula: Any
    log0: float = -(2.0**26)

    depends_on = "network"

    def build(self, context: Context) -> Statistics:
        inner = plain_formula(self.formula, context)
        return _function_of(
            [f"Log~{x}" for x in inner.names], inner, _log, number(self.log0, "log0")
        )


def _exp(parameters: int, size: int, n_results: int, sign: float, totals: Any, out: Any) -> None:
    for k in range(size):
        out[k] += sign * math.exp(totals[k])


class Exp(Operator):
    """The exponentials of some statistics.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "Exp(~density)").round(2).to_dict()
    {'Exp~density': 1.21}
    """

    formula: Any

    depends_on = "network"

    def build(self, context: Context) -> Statistics:
        inner = plain_formula(self.formula, context)
        return _function_of([f"Exp~{name}" for name in inner.names], inner, _exp)


def _product(powers: int, size: int, n_results: int, sign: float, totals: Any, out: Any) -> None:
    for row in range(n_results):
        product = sign
        for k in range(size):
            product *= (totals[k] if abs(totals[k]) > _ROUNDING else 0.0) ** floats(powers)[
                row * size + k
            ]
        out[row] += product


class Prod(Weighted):
    """The product of some ``formulas``, as `Sum` is their sum. Its weights are positive powers.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "Prod(list(~edges, ~triangle), 'both')"
    >>> terms.statistics(datasets.load_florentine_families(), formula).round(2).to_dict()
    {'Prod~both': 60.0}
    """

    depends_on = "network"

    def build(self, context: Context) -> Statistics:
        names, inner, powers = self._prepare(context)
        if (powers < 0).any():
            raise ValueError("A negative power is infinite without ties. Use Exp of a Sum of Logs.")
        return _function_of(names, inner, _product, powers)


def _closed_share(_: int, size: int, n_results: int, sign: float, totals: Any, out: Any) -> None:
    out[0] += sign * 100 * totals[0] / max(totals[1] - 2 * totals[0], 1.0)


class tripercent(Term):
    """The triangles, as a percentage of all triads with two or three ties.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "tripercent").round(2).to_dict()
    {'tripercent': 7.32}
    """

    directed, two_mode, triadic, counts, _reserves_name = False, False, True, True, False
    counterpart = "cycle(4), gwb1dsp or gwb2dsp"

    def build(self, context: Context) -> Statistics:
        return _function_of(
            ["tripercent"], plain_formula("triangle + kstar(2)", context), _closed_share
        )


def _correlation(_: int, size: int, n_results: int, sign: float, totals: Any, out: Any) -> None:
    """Of x = degree - 1 at the ends of ties: Σ x = 2 S₂, Σ x² = 6 S₃ + 2 S₂, Σ x x' = 2 trails."""
    n_ends, total = totals[0], 2 * totals[1]
    spread = n_ends * (6 * totals[2] + total) - total**2
    out[0] += sign * (n_ends * 2 * totals[3] - total**2) / spread if spread > 0.5 else 0.0


class degcor(Term):
    """The correlation between the degrees at a tie's two ends; 0 if they do not vary.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_florentine_families(), "degcor").round(2).to_dict()
    {'degcor': -0.37}
    """

    directed, _reserves_name = False, False

    def build(self, context: Context) -> Statistics:
        return _function_of(
            ["degcor"], plain_formula(["kstar(1:3)", threetrail()], context), _correlation
        )
