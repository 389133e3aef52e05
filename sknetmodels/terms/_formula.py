"""A formula built for one set of nodes: its statistics, and the calls that give their changes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils import Array, as_positions, call_change, compiled, floats, inlined, int64s, warn
from ..network import Network
from ._compiling import compile_change
from ._context import Context
from ._gaps import Gaps, Lenient, Reading
from ._parser import read_terms
from ._state import GraphState, Ties, View, set_tie
from ._term import Statistics, Term, is_ours, offset
from .library import ByEnd

_READS = ("value", "positive", "nonzero")
_POSITIVE = 1


@dataclass(frozen=True)
class Composite(Statistics):
    """Statistics whose change calls other ``formulas``, by their handles in ``data``.

    With a ``view``, the first of them is of another network. With ``coef``, they are offsets.
    """

    formulas: Sequence[Formula] = ()
    view: Viewing | None = None
    coef: Array | None = None
    direct: Callable[[Ties], Array] | None = None  # where adding up the changes would lose digits
    held: Any = None  # anything else whose address is in ``data``


class Viewing(NamedTuple):
    """How to make a `View`. ``room`` gives the ties to make room for, or else None for all."""

    update: Callable[..., None]
    room: Callable[[Ties], Ties] | None
    numbers: Any = ()


class Part(NamedTuple):
    term: Term
    statistics: Statistics
    columns: slice
    is_offset: bool


class Formula:
    """``handle`` is the address of: the number of parts, then four numbers for each."""

    def __init__(self, terms: Sequence[Term], context: Context) -> None:
        self.terms, self.context = list(terms), context
        self.parts: list[Part] = []
        self.names: list[str] = []
        self.readings: list[Reading] = []
        self.term_ends: list[int] = []  # of each of `parts_of` the terms, among the statistics
        for given in parts_of(terms):
            term = given.term if isinstance(given, offset) else given
            lenient, ends = (
                Lenient.like(context),
                term.ends if isinstance(term, ByEnd) else (True, True),
            )
            for statistics in _build(term, lenient):
                columns = slice(len(self.names), len(self.names) + len(statistics.names))
                is_offset = term is not given or getattr(statistics, "coef", None) is not None
                self.parts.append(Part(term, statistics, columns, is_offset))
                self.names += statistics.names
            self.readings += [reading._replace(ends=ends) for reading in lenient.readings]
            self.term_ends.append(len(self.names))
        self._inner = [x for part in self.parts for x in getattr(part.statistics, "formulas", ())]
        self.readings += [reading for inner in self._inner for reading in inner.readings]
        self.size = len(self.names)
        self.jumps = [value for part in self.parts for value in part.statistics.jumps]
        self._data = [np.array(part.statistics.data, dtype=float).ravel() for part in self.parts]
        self._link(
            [
                (
                    compile_change(built.change).address,
                    data.ctypes.data,
                    at.start,
                    _READS.index(built.reads),
                )
                for (_, built, at, _), data in zip(self.parts, self._data, strict=True)
            ]
        )

    def _link(self, calls: Any) -> None:
        self._calls = np.array([len(calls), *np.ravel(calls)], dtype=np.int64)
        self.handle = int(self._calls.ctypes.data)

    def rebuilt(self, context: Context) -> Formula:
        """Return the formula on other nodes, with its change functions as they were compiled."""
        if self.has_users_terms:  # whose data may come from globals
            self.check_unchanged(Formula(self.terms, self.context)._numbers(), self._numbers())
        other = Formula(self.terms, context)
        other._compile_as(self)
        return other

    def _numbers(self) -> Array:
        """Return the data of all the terms, but for handles, which differ in each build."""
        parts = zip(self.parts, self._data, strict=True)
        own = [data for part, data in parts if not isinstance(part.statistics, Composite)]
        return np.hstack(own + [inner._numbers() for inner in self._inner])

    def _compile_as(self, other: Formula) -> None:
        if len(other.parts) == len(self.parts):
            self._calls[1::4] = other._calls[1::4]
            for own, theirs in zip(self._inner, other._inner, strict=False):
                own._compile_as(theirs)

    @property
    def has_users_terms(self) -> bool:
        is_own = all(is_ours(type(part.term)) for part in self.parts)
        return not is_own or any(inner.has_users_terms for inner in self._inner)

    def of_fitted_size(self, size: int) -> Formula:
        """Return this formula as a pickled fit of ``size`` statistics had it."""
        if self.size == size:
            return self
        return Formula(self.terms, replace(self.context, keeps_split_levels=True))

    def check_unchanged(self, now: Any, fitted: Any) -> None:
        """Refuse to go on if the terms ``now`` give other numbers than they gave to a fit."""
        now, fitted = np.ravel(now), np.ravel(fitted)
        if len(now) != len(fitted) or not np.allclose(now, fitted, 1e-7, 1e-9, equal_nan=True):
            raise ValueError(
                f"The terms {self.terms} no longer give the statistics that this model was fitted "
                "to, so its coefficients do not apply. A term's code has changed since the fit, or "
                "a global that it reads. Restore that, or fit again."
            )

    def independent_part(self) -> Formula:
        """Return the same formula, in which the terms that depend on the network never change."""
        muted, kept = copy.copy(self), [part.term.depends_on != "network" for part in self.parts]
        muted._link(self._calls[1:].reshape(-1, 4)[kept])
        return muted

    def trait(self, name: str) -> Array:
        """Return a trait of the terms, for each statistic."""
        return np.array([getattr(self.term_of(k), name) for k in range(self.size)])

    def term_of(self, column: int) -> Term:
        return next(part.term for part in self.parts if column < part.columns.stop)

    @property
    def empty(self) -> Array:
        """The statistics of the network without ties."""
        return np.hstack(
            [np.full(len(x.statistics.names), x.statistics.empty, float) for x in self.parts]
        )

    def state(self, ties: Ties, is_loaded: bool = True, is_roomy: bool = False) -> GraphState:
        """If it ``is_roomy``, it and its views have room for any ties."""
        context, views = self.context, list(self._views(ties, is_roomy))
        sizes = context.n_nodes, context.directed, context.valued
        roomy_from = 0 if is_roomy else context.n_fitted
        return GraphState(*sizes, ties, roomy_from, views=views, is_loaded=is_loaded)

    def _views(self, ties: Ties, is_roomy: bool) -> Iterator[View]:
        for (_, built, *_), data in zip(self.parts, self._data, strict=True):
            if not isinstance(built, Composite):
                continue
            if (view := built.view) is not None:
                room = Ties.none() if view.room is None else view.room(ties)
                state = built.formulas[0].state(room, False, is_roomy or view.room is None)
                record, update = (
                    np.r_[float(state.handle), view.numbers],
                    compile_change(view.update),
                )
                yield View(built.formulas[0].handle, update.address, data, state, record)
            for inner in built.formulas[view is not None or built.held is not None :]:
                yield from inner._views(ties, is_roomy)

    @property
    def has_direct_parts(self) -> bool:
        return any(getattr(part.statistics, "direct", None) for part in self.parts)

    def statistics(self, ties: Ties) -> Array:
        """Return the statistics of a network, by adding its ties one at a time."""
        totals, state = self.empty, self.state(ties, is_loaded=False)
        pairs, values = as_positions(ties.rows, ties.columns), np.array(ties.values, dtype=float)
        _accumulate(state.handle, self.handle, *pairs, values, totals)
        for _, built, at, _ in self.parts:
            if isinstance(built, Composite) and built.direct:
                totals[at] = built.direct(ties)
        return totals

    def observed(self, ties: Ties) -> Array:
        """Return the `statistics` of a user's network, or refuse those that it does not define."""
        found = self.statistics(ties)
        for column in np.flatnonzero(~np.isfinite(found))[:1]:
            raise ValueError(
                f"{self.names[column]} is {found[column]} on this network. Rescale or shift what "
                f"{self.term_of(column)!r} reads."
            )
        return found

    def check_sign(self, lowest: float, source: str) -> None:
        for part in self.parts:
            if lowest < 0 and part.term.needs_positive:
                raise ValueError(
                    f"{part.term!r} is not defined for negative ties, which {source}. Drop it."
                )


def parts_of(terms: Sequence[Term]) -> list[Term]:
    return [
        part for term in terms for part in (term._parts() if isinstance(term, Term) else [term])
    ]


def _build(term: Any, context: Context) -> list[Statistics]:
    if not isinstance(term, Term) or isinstance(term, offset):
        raise TypeError(f"offset takes one term, as in offset(edges()), not {term!r}.")
    _check_modes(term, context)
    if term.directed not in (None, context.directed):
        needs, has = ("directed", "undirected")[:: 1 if term.directed else -1]
        raise ValueError(
            f"{term!r} is only for {needs} networks, and X is {has}. Use a term for {has} "
            f"networks, or Network(X, directed={term.directed})."
        )
    try:
        built = term.build(context)
    except ValueError as error:
        raise ValueError(f"In {term!r}: {error}") from None
    parts = [part for part in ([built] if isinstance(built, Statistics) else built) if part.names]
    if not parts:
        raise ValueError(f"{term!r} has no statistic on this network. Choose other levels.")
    return parts


def _check_modes(term: Term, context: Context) -> None:
    if context.two_mode and (term.two_mode is False or term.directed):
        raise ValueError(
            f"{term!r} has no meaning on a two-mode network, whose ties have no direction and "
            f"close no triangle. Use {term.counterpart or 'a term for two modes'} in its place."
        )
    if term.two_mode and not context.two_mode:
        raise ValueError(
            f"{term!r} is only for two-mode networks, and X has one mode. Use "
            f"{term.counterpart or 'a term for one mode'} in its place, or "
            "Network(X, two_mode=True)."
        )


@inlined
def add_changes(graph: int, formula: int, i: int, j: int, y: float, out: int) -> None:
    """Add, at the address ``out``, how the statistics grow when the zero tie (i, j) becomes y."""
    if y == 0:
        return
    calls = int64s(formula)
    for part in range(calls[0]):
        at = 1 + 4 * part
        reads = calls[at + 3]
        if reads != _POSITIVE or y > 0:
            data, totals = floats(calls[at + 1]), floats(out + 8 * calls[at + 2])
            call_change(calls[at], graph, i, j, 1.0 if reads else y, data, totals)


@inlined
def changes_into(room: int, size: int, graph: int, formula: int, i: int, j: int, y: float) -> Any:
    """Put a formula's changes at the address ``room``, and return them."""
    changes = floats(room)
    for k in range(size):
        changes[k] = 0.0
    add_changes(graph, formula, i, j, y, room)
    return changes


@compiled
def _accumulate(
    graph: int, formula: int, rows: Array, columns: Array, values: Array, totals: Array
) -> None:
    for p in range(len(rows)):
        add_changes(graph, formula, rows[p], columns[p], values[p], np.int64(totals.ctypes.data))
        set_tie(graph, rows[p], columns[p], values[p])


def statistics(X: Any, formula: Any) -> pd.Series:
    """Return the statistics of a network.

    Parameters
    ----------
    X : any input of `Network`
        Its own tie values are used; pass ``Network(X, weight=None)`` to ignore them. Unobserved
        ties count as zero, with a warning.
    formula : str, Term or sequence of them

    Returns
    -------
    pandas.Series
        Labelled as in statnet.

    Examples
    --------
    >>> import networkx as nx
    >>> statistics(nx.florentine_families_graph(), "edges + kstar(2:3) + triangle").to_dict()
    {'edges': 20.0, 'kstar2': 47.0, 'kstar3': 34.0, 'triangle': 3.0}
    """
    network = Network(X)
    built = Formula(read_terms(formula), Context.of(network, valued=network.kind != "binary"))
    Gaps(built.readings, network).refuse_observed()
    ties = Ties.of(network)
    built.check_sign(ties.values.min(initial=0), "X has")
    if n_unobserved := built.context.n_variables - network.n_observed:
        warn(f"{n_unobserved} unobserved tie(s) count as zero in these statistics.")
    return pd.Series(built.observed(ties), index=built.names)
