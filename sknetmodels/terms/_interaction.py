"""The product of dyad-independent terms, written ``a:b``."""

from __future__ import annotations

from typing import Any

from ._context import Context
from ._formula import Composite, Formula, changes_into, parts_of
from ._parser import read_terms
from ._stack import on_stack
from ._term import Statistics, Term

_MOST_PRODUCTS = 20_000


def _products(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    """``data`` has the handles of the two formulas, and their sizes."""
    n_left, n_right = int(data[2]), int(data[3])
    left = changes_into(on_stack(n_left), n_left, graph, int(data[0]), i, j, 1.0)
    right = changes_into(on_stack(n_right), n_right, graph, int(data[1]), i, j, 1.0)
    for b in range(n_right):
        if right[b]:
            for a in range(n_left):
                out[b * n_left + a] += left[a] * right[b]


class interaction(Term):
    """The sum over ties of the product of two sets of covariates; ``a:b`` in a formula.

    Each of ``left`` and ``right`` is a dyad-independent term, or a sum of them. There is a
    statistic for each pair of theirs, and those of ``left`` vary fastest.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_hansell(), "nodeofactor('sex'):nodeifactor('sex')").to_dict()
    {'nodeofactor.sex.male:nodeifactor.sex.male': 45.0}
    """

    left: Any
    right: Any

    depends_on, _reserves_name = "tie", False

    @property
    def by_node(self) -> bool:  # type: ignore[override]
        return any(term.by_node for term in read_terms([self.left, self.right]))

    def build(self, context: Context) -> Statistics:
        if context.valued:
            raise ValueError(
                "An interaction is only for binary ties. Put the product in dyad_data for edgecov, "
                "or read the ties with Network(X, weight=None)."
            )
        for term in parts_of(read_terms([self.left, self.right])):
            if term._is_offset or term.depends_on != "tie":
                raise ValueError(
                    f"An interaction multiplies covariates of a pair, and {term!r} is not one. "
                    "Use its own argument for an attribute, if it has one."
                )
        left, right = (Formula(read_terms(side), context) for side in (self.left, self.right))
        if left.size * right.size > _MOST_PRODUCTS:
            raise ValueError(f"It has over {_MOST_PRODUCTS:,} statistics. Choose fewer levels.")
        names = [f"{a}:{b}" for b in right.names for a in left.names]
        data = left.handle, right.handle, left.size, right.size
        return Composite(names, _products, data, formulas=(left, right))

    def __repr__(self) -> str:
        sides = [
            " + ".join(map(repr, side)).join("()") if isinstance(side, list | tuple) else repr(side)
            for side in (self.left, self.right)
        ]
        return ":".join(sides)
