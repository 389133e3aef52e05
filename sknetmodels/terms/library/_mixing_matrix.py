"""Terms of a table of levels: the senders' in its rows, and the receivers' in its columns."""

from __future__ import annotations

import re
from dataclasses import KW_ONLY
from typing import Any, ClassVar

import numpy as np

from ..._utils import Array
from ...network import as_index
from .._arguments import dotted, is_number, label, select
from .._context import Context
from .._term import Statistics
from ..graph import n_nodes
from ._independent import Covariate
from ._levels import check_few, choose_cells, warn_of_unseen


def _cell(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` has the table's width, whether a tie counts both ways, rows, columns and cells."""
    size = n_nodes(graph)
    for turn in range(1 + int(data[1])):
        row, column = data[2 + (j if turn else i)], data[2 + size + (i if turn else j)]
        if min(row, column) >= 0:
            place = int(data[2 + 2 * size + int(row * data[0] + column)])
            if place >= 0:
                out[place] += y


class mm(Covariate):
    """The cells of a mixing matrix, of which ``levels2`` picks some as in `nodemix`.

    ``rows ~ columns`` crosses two attributes, of which "." is none; an object takes ``columns``.
    An undirected tie then counts in both directions, or on two modes from mode 1.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "mm('sex', levels2=2:3)").round(2).to_dict()
    {'mm[sex=male,sex=female]': 25.0, 'mm[sex=female,sex=male]': 19.0}
    """

    attrs: Any
    levels: Any = None
    levels2: Any = -1
    form: str = "sum"
    _: KW_ONLY
    columns: Any = None
    column_levels: Any = ...

    _reserves_name = False
    _syntax: ClassVar[Any] = {"attrs": "sides columns", "levels": "values column_levels"}

    def build(self, context: Context) -> Statistics:
        modes = (1, 2) if context.two_mode else (None, None)
        wanted = self.levels, self.levels if self.column_levels is ... else self.column_levels
        attributes = self.attrs, self.attrs if self.columns is None else self.columns
        (rows, first, kept), (columns, second, others) = (
            self._side(context, *x) for x in zip(attributes, wanted, modes, strict=True)
        )
        is_symmetric = not (context.directed or context.two_mode) and (first, kept) == (
            second,
            others,
        )
        cells = [
            (a, b) for k, b in enumerate(others) for a in (kept[: k + 1] if is_symmetric else kept)
        ]
        names = [f"{first[a]},{second[b]}" for a, b in cells]
        table = np.full((max(rows.max() + 1, len(first)), max(columns.max() + 1, len(second))), -1)
        groups = choose_cells(names, cells, (kept, others), self.levels2)
        for place, own in enumerate(groups.values()):
            table[tuple(np.transpose(own))] = place
        table = np.maximum(table, table.T) if is_symmetric else table
        data = table.shape[1], not (context.directed or is_symmetric), rows, columns, table
        return self._statistics(
            context,
            "mm",
            [f"[{name}]" for name in groups],
            _cell,
            *data,
            by=rows * table.shape[1] + columns,
        )

    def _side(
        self, context: Context, attribute: Any, wanted: Any, mode: int | None
    ) -> tuple[Array, list[str], list[int]]:
        """Return each node's level, the levels' names, and those that are kept."""
        if attribute == ".":
            return context._spread(np.zeros(len(context._members(mode))), mode, -1), ["."], [0]
        codes, levels, unseen = context._levels(attribute, mode)
        check_few(codes.max())
        warn_of_unseen(self, unseen, as_index([]))
        name = dotted(attribute)[1:]
        name = name[1:-1] if re.fullmatch(r"\([^()]*\)", name) else name
        kept = select(levels, wanted, sizes=lambda: context._sizes(attribute, mode))
        return codes, [f"{name}={label(level)}" for level in levels], kept


def _weight_of_cell(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y * data[1 + n_nodes(graph) + int(data[1 + i] * data[0] + data[1 + j])]


class attrcov(Covariate):
    """A covariate of pairs that is the cell of ``mat`` for their levels, which are in sorted order.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "attrcov('sex', matrix(c(1, 0, 0, 2), 2))"
    >>> terms.statistics(datasets.load_hansell(), formula).round(2).to_dict()
    {'attrcov.sex': 158.0}
    """

    attr: Any
    mat: Any

    _reserves_name = False

    def build(self, context: Context) -> Statistics:
        (codes, levels, unseen), table = (
            context._levels(self.attr),
            np.array(self.mat, dtype=object),
        )
        if (
            unseen
            or table.shape != (len(levels),) * 2
            or not all(is_number(x) and np.isfinite(x) for x in table.flat)
        ):
            raise ValueError(
                f"mat must have a row and a column of numbers for each of {levels + unseen}."
            )
        if not context.directed and (table != table.T).any():
            raise ValueError("mat is not symmetric, but the network is. Make it so.")
        data = len(levels), codes, table.astype(float)
        return self._statistics(
            context, "attrcov", [dotted(self.attr)], _weight_of_cell, *data, by=codes
        )
