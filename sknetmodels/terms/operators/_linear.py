"""Operators that add up, rename or fix the statistics of other terms."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any, ClassVar

import numpy as np

from ..._utils import Array
from .._arguments import as_list, choice, is_number, refuse
from .._context import Context
from .._formula import Composite, Formula, changes_into, parts_of
from .._parser import read_terms
from .._stack import on_stack
from .._term import Statistics
from ._base import Faithful, Operator, plain_formula

_MOST_COMBINED = 2000


def check_combined(size: int) -> None:
    if size > _MOST_COMBINED:
        raise ValueError(f"It takes at most {_MOST_COMBINED:,} statistics. Choose fewer levels.")


def _combined(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` has a formula's handle and size, a count, and so many (row, column, weight)."""
    changes = changes_into(on_stack(int(data[1])), int(data[1]), graph, int(data[0]), i, j, y)
    for at in range(3, 3 + 3 * int(data[2]), 3):
        out[int(data[at])] += data[at + 2] * changes[int(data[at + 1])]


def combination(
    names: list[str], inner: Formula, weights: Array, constant: Any = 0.0, **more: Any
) -> Composite:
    """Return the statistics ``weights @ inner + constant``."""
    check_combined(inner.size)
    cells = np.column_stack([*np.nonzero(weights), weights[weights != 0]])
    data = np.r_[inner.handle, inner.size, len(cells), cells.ravel()]
    if inner.has_direct_parts:
        more["direct"] = lambda ties: weights @ inner.statistics(ties) + constant
    more |= {"jumps": inner.jumps, "formulas": (inner,)}
    return Composite(names, _combined, data, weights @ inner.empty + constant, "value", **more)


class Weighted(Operator):
    formulas: Any
    label: Any
    _: KW_ONLY
    weights: Any = None

    _syntax: ClassVar[Any] = {"formulas": "weighted weights"}

    def _prepare(self, context: Context) -> tuple[list[str], Formula, Array]:
        """Return the names, all the terms as one formula, and each name's weights of those."""
        formulas = self.formulas if isinstance(self.formulas, list) else [self.formulas]
        weights = [1] * len(formulas) if self.weights is None else as_list(self.weights)
        if len(weights) != len(formulas):
            raise ValueError(f"It has {len(formulas)} formula(s), and needs weights for each.")
        parts = [parts_of(read_terms(x)) for x in formulas]
        inner = plain_formula([term for own in parts for term in own], context)
        ends = np.array(inner.term_ends)[np.cumsum([*map(len, parts)]) - 1]
        blocks = [*map(_as_matrix, weights, np.diff(ends, prepend=0))]
        if len(sizes := {len(block) for block in blocks}) > 1:
            raise ValueError(
                f"Its formulas must give equally many statistics, and not {sorted(sizes)}."
            )
        labels, size = as_list(self.label), len(blocks[0])
        if len(labels) not in (1, size):
            raise ValueError(f"It has {size} statistic(s), and needs one label, or one for each.")
        labels = labels if len(labels) == size else [f"{labels[0]}{k + 1}" for k in range(size)]
        return (
            [f"{type(self).__name__}~{x}" for x in labels],
            inner,
            np.hstack(blocks),
        )


def _as_matrix(weights: Any, size: int) -> Array:
    check_combined(size)
    if isinstance(weights, str):
        return np.full((1, size), 1 / size if choice(weights, "A weight", ("sum", "mean")) else 1.0)
    matrix = np.array(weights, dtype=object)
    is_finite = all(is_number(x) and np.isfinite(x) for x in matrix.flat)
    if not is_finite or matrix.ndim > 2 or matrix.shape[-1:] not in ((), (size,)):
        raise ValueError(
            f"The weights {weights!r} must be a number, or {size} of them, or rows of {size}."
        )
    return matrix.astype(float) if matrix.ndim == 2 else np.eye(size) * matrix.astype(float)


class Sum(Weighted):
    """The sum of some ``formulas``, statistic by statistic, under one ``label``.

    Each may have weights: a number, a number for each statistic, "sum", "mean", or a matrix with a
    column for each. A formula writes them as in ``Sum(list(2 ~ edges, -1 ~ triangle), 'net')``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "Sum(list(~edges, -2 ~ mutual), 'one way')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'Sum~one way': 109.0}
    """

    @property
    def counts(self) -> bool:  # type: ignore[override]
        return self.weights is None and all(term.counts for term in self._inner)

    def build(self, context: Context) -> Statistics:
        return combination(*self._prepare(context))


class Label(Faithful):
    """The same statistics under other names. ``pos`` is "(", "prepend", "append" or "replace".

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "Label(~edges + mutual, c('ties', 'pairs'), 'replace')"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'ties': 157.0, 'pairs': 24.0}
    """

    formula: Any
    label: Any
    pos: str = "("

    def build(self, context: Context) -> list[Statistics]:
        style = choice(self.pos, "pos", ("(", "prepend", "append", "replace"))
        inners, labels = [plain_formula(term, context) for term in self._inner], as_list(self.label)
        names = [name for inner in inners for name in inner.names]
        if len(labels) != len(names) and (len(labels) != 1 or style == 3):
            raise ValueError(f"It has {len(names)} statistic(s), and needs a label for each.")
        pattern = ("{0}({1})", "{0}{1}", "{1}{0}", "{0}")[style]
        renamed = (pattern.format(labels[k % len(labels)], x) for k, x in enumerate(names))
        return [
            combination(
                [next(renamed) for _ in x.names], x, np.eye(x.size), role=x.parts[0].statistics.role
            )
            for x in inners
        ]


class Offset(Operator):
    """Offsets whose coefficients ``coef`` stand in the formula, and not in ``offset_coef``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "Offset(~mutual, coef=-1)").round(2).to_dict()
    {'mutual': 24.0}
    """

    formula: Any
    coef: Any = 0
    which: Any = True

    _is_offset = True

    def build(self, context: Context) -> Statistics:
        refuse(self, "which", "is not supported. Choose the term's levels instead.")
        inner, coef = plain_formula(self.formula, context), as_list(self.coef)
        if len(coef) not in (1, inner.size) or not all(
            is_number(x) and not np.isnan(x) for x in coef
        ):
            raise ValueError(f"coef must be one number, or one for each of {inner.names}.")
        return combination(
            inner.names, inner, np.eye(inner.size), coef=np.resize(coef, inner.size) * 1.0
        )
