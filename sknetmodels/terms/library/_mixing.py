"""Dyad-independent terms of how the attributes of a tie's two ends compare."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import Array
from ...network import as_index, rounded_to
from .._arguments import choice, dotted, flag, label, number, or_base, or_keep, refuse, select
from .._context import Context
from .._term import Statistics
from ..graph import n_nodes
from ._independent import Covariate, is_form
from ._levels import Levels, check_few, choose_cells, warn_of_unseen


def _match(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    place = int(data[n_nodes(graph) + i])
    if data[i] == data[j] and place >= 0:
        out[place] += y


class nodematch(Covariate):
    """Ties between nodes of the same level; with ``diff``, one statistic for each level.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodematch('sex', diff=TRUE)").to_dict()
    {'nodematch.sex.female': 68.0, 'nodematch.sex.male': 45.0}
    """

    attr: Any
    diff: bool = False
    keep: Any = None
    levels: Any = None
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        apart, wanted = flag(self.diff, "diff"), or_keep(self.levels, self.keep)
        codes, places, names = Levels.choose(self, context, self.attr, wanted, apart)
        endings = (
            [f"{dotted(self.attr)}.{name}" for name in names] if apart else [dotted(self.attr)]
        )
        return self._statistics(context, "nodematch", endings, _match, codes, places, by=codes)


def _mix(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    place = int(data[1 + n_nodes(graph) + int(data[1 + i] * data[0] + data[1 + j])])
    if place >= 0:
        out[place] += y


def _by_pair_of_levels(codes: Array, table: Array) -> tuple[Any, ...]:
    return _mix, len(table), codes, table


# Each node's level, the levels, those that the fit never saw, and the pairs of levels that count.
_Mixing = tuple[Array, list[Any], list[Any], list[tuple[int, int]]]


class nodemix(Covariate):
    """Ties between each pair of levels. ``levels2`` picks cells, column by column.

    On two modes the rows are mode 1's ``b1levels``, and the columns mode 2's ``b2levels``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodemix('sex')").to_dict()
    {'mix.sex.male.female': 25.0, 'mix.sex.female.male': 19.0, 'mix.sex.male.male': 45.0}
    """

    attr: Any
    base: Any = None
    levels: Any = None
    levels2: Any = -1
    form: str = "sum"
    _: KW_ONLY
    b1levels: Any = None
    b2levels: Any = None

    @classmethod
    def _order(cls, arguments: Sequence[Any], in_formula: bool) -> Sequence[str] | None:
        if len(arguments) > 5 or (len(arguments) == 5 and not is_form(arguments[4])):
            return "attr", "base", "b1levels", "b2levels", "levels", "levels2", "form"
        return None

    def build(self, context: Context) -> Statistics:
        codes, levels, unseen, cells = (self._across if context.two_mode else self._within)(context)
        names = [f"{label(levels[a])}.{label(levels[b])}" for a, b in cells]
        kept = [list(dict.fromkeys(cell[side] for cell in cells)) for side in (0, 1)]
        groups = choose_cells(
            names, cells, (kept[0], kept[1]), or_base(self.levels2, self.base, -1)
        )
        table = np.full((max(len(levels), codes.max() + 1),) * 2, -1)
        for place, own in enumerate(groups.values()):
            table[tuple(np.transpose(own))] = place
        warn_of_unseen(
            self, unseen, as_index(x for x, at in zip(names, cells, strict=True) if table[at] < 0)
        )
        table = table if context.directed else np.maximum(table, table.T)
        endings = [f"{dotted(self.attr)}.{name}" for name in groups]
        return self._statistics(
            context, "mix", endings, *_by_pair_of_levels(codes, table), by=codes
        )

    def _within(self, context: Context) -> _Mixing:
        refuse(self, "b1levels b2levels", "is for two-mode networks. Use levels= and levels2=.")
        codes, levels, unseen = context._levels(self.attr)
        check_few(codes.max())
        kept = select(levels, self.levels, sizes=lambda: context._sizes(self.attr))
        cells = [
            (a, b)
            for column, b in enumerate(kept)
            for a in (kept if context.directed else kept[: column + 1])
        ]
        return codes, levels, unseen, cells

    def _across(self, context: Context) -> _Mixing:
        """Number the levels of mode 2 after those of mode 1, even where they are spelled alike."""
        refuse(self, "levels", "is for one-mode networks. Use b1levels= and b2levels=.")
        (codes, rows, unseen), (others, columns, more) = (
            context._levels(self.attr, mode) for mode in (1, 2)
        )
        check_few(max(codes.max(), others.max()))
        first = len(rows) + len(unseen)
        kept = select(rows, self.b1levels, "b1levels")
        cells = [(a, first + b) for b in select(columns, self.b2levels, "b2levels") for a in kept]
        codes = np.where(codes < 0, first + others, codes)
        return codes, rows + unseen + columns, unseen + more, cells


def _distinct_gaps(values: Array, fitted: Array) -> Array:
    """Return the differences of sorted values, in which 0.3 - 0.2 and 0.2 - 0.1 are one number.

    The values at ``fitted`` say how much is rounding, and the differences that they have keep
    their numbers whatever other values there are.
    """
    known = values[fitted]
    gaps, inverse = np.unique(abs(values[:, None] - values), return_inverse=True)
    inverse = inverse.reshape(len(values), len(values))
    size = abs(known).max()
    # A difference carries the rounding of two values, and so two differences that of four.
    noise = 4 * size * np.finfo(float).eps + 1e-12 * np.ptp(known)
    if (precision := rounded_to(known)) is not None:
        noise = min(
            2 * size * float(np.finfo(precision).eps), np.diff(known).min(initial=np.inf) / 4
        )
    seen = gaps[np.unique(inverse[np.ix_(fitted, fitted)])]
    starts = np.flatnonzero(np.diff(seen, prepend=-np.inf) > noise)
    lows, highs = seen[starts], np.maximum.reduceat(seen, starts)
    nearest = np.searchsorted(lows, gaps + noise, side="right") - 1
    middles = np.where(gaps <= highs[nearest] + noise, ((lows + highs) / 2)[nearest], gaps)
    return _shortest(middles, noise / 2)[inverse]


def _shortest(values: Array, margin: float) -> Array:
    """Return the numbers with the fewest decimals that lie within ``margin`` of the values."""
    if margin == 0:
        return values
    result, most = values, int(np.ceil(-np.log10(margin)))
    for decimals in range(most, most - 17, -1):
        rounded = np.round(values, decimals)
        result = np.where(abs(rounded - values) <= margin, rounded, result)
    return result


class absdiffcat(Covariate):
    """Ties by the absolute difference of an attribute, one statistic for each non-zero one.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "absdiffcat('level')").to_dict()
    {'absdiff.level.1': 73.0, 'absdiff.level.2': 13.0}
    """

    attr: Any
    base: Any = None
    levels: Any = None
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        own, seen = context.numbers(self.attr), context._as_fitted().numbers(self.attr)
        values = np.union1d(own, seen)
        check_few(len(values))
        codes, fitted = (
            values.searchsorted(own),
            np.unique(values.searchsorted(seen[: context.n_fitted])),
        )
        partners = np.unique(codes[: context.n_fitted])
        gaps = _distinct_gaps(values, fitted)
        if context.keeps_split_levels:
            digits = 12 - int(np.log10(np.ptp(values[fitted]) or 1))
            gaps = np.round(abs(values[:, None] - values), digits)
        levels = np.unique(gaps[np.ix_(fitted, fitted)])[1:]
        chosen = levels[select(levels.tolist(), or_base(self.levels, self.base, None))]
        unseen = np.setdiff1d(gaps[np.ix_(np.unique(codes), partners)], np.append(levels, 0))
        warn_of_unseen(self, unseen.tolist(), as_index(np.append(0, np.setdiff1d(levels, chosen))))
        table = pd.Index(chosen).get_indexer(gaps.ravel()).reshape(gaps.shape)
        endings = [f"{dotted(self.attr)}.{label(gap)}" for gap in chosen]
        return self._statistics(
            context, "absdiff", endings, *_by_pair_of_levels(codes, table), by=codes
        )


_SIGN_ACTIONS = ("identity", "abs", "posonly", "negonly")
_ABS, _POSITIVE, _NEGATIVE = 1, 2, 3


def _difference(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    power, action, gap = data[0], data[1], data[2 + i] - data[2 + j]
    if action == _ABS:
        gap = abs(gap)
    elif (action == _POSITIVE and gap < 0) or (action == _NEGATIVE and gap > 0):
        gap = 0.0
    out[0] += y * (gap if power == 1 else np.sign(gap) if power == 0 else gap**power)


class absdiff(Covariate):
    """The absolute difference of an attribute between each tie's ends, to the power ``pow``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "absdiff('age')").to_dict()
    {'absdiff.age': 1732.0}
    """

    attr: Any
    pow: float = 1
    form: str = "sum"

    def build(self, context: Context) -> Statistics:
        power = number(self.pow, "pow", at_least=1e-9)
        stem, data = "absdiff" + label(power) * (power != 1), context.numbers(self.attr)
        return self._statistics(
            context, stem, [dotted(self.attr)], _difference, power, _ABS, data, by=data
        )


class diff(Covariate):
    """The sender's attribute less the receiver's ("t-h"), or the reverse; ``pow=0`` is its sign.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "diff('age')").to_dict()
    {'diff.t-h.age': -130.0}
    """

    attr: Any
    pow: float = 1
    dir: str = "t-h"
    sign_action: str = "identity"
    form: str = "sum"

    directed = True
    counterpart = "b1cov and b2cov, or absdiff,"

    def build(self, context: Context) -> Statistics:
        power = number(self.pow, "pow", at_least=0)
        backward = choice(self.dir, "dir", ("t-h", "h-t", "tail-head", "head-tail")) % 2
        action = choice(self.sign_action, "sign.action", _SIGN_ACTIONS)
        if not power.is_integer() and action not in (_ABS, _POSITIVE):
            raise ValueError("A fractional pow needs sign.action='abs' or 'posonly'.")
        ending = f".{self.sign_action}" * (action > 0) + f".{self.dir}" * (action != _ABS)
        stem = "diff" + label(power) * (power != 1)
        data = power, action, context.numbers(self.attr) * (-1 if backward else 1)
        return self._statistics(
            context, stem, [ending + dotted(self.attr)], _difference, *data, by=data[2]
        )


def _is_near(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y * (abs(data[1 + i] - data[1 + j]) <= data[0])


class smalldiff(Covariate):
    """Ties between nodes whose attribute differs by at most ``cutoff``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_krackhardt(), "smalldiff('age', 2)").round(2).to_dict()
    {'smalldiff.age2': 36.0}
    """

    attr: Any
    cutoff: float
    form: str = "sum"

    _reserves_name = False

    def build(self, context: Context) -> Statistics:
        cutoff, data = number(self.cutoff, "cutoff", at_least=0), context.numbers(self.attr)
        # So that 0.4 - 0.3 is no more than 0.1.
        bound = cutoff + 4 * np.finfo(float).eps * abs(data).max()
        return self._statistics(
            context,
            "smalldiff",
            [dotted(self.attr) + label(cutoff)],
            _is_near,
            bound,
            data,
            by=data,
        )
