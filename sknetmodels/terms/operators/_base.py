"""What operators share: terms that hold terms, and take their traits from them."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar

from .._context import Context
from .._formula import Formula, parts_of
from .._parser import read_terms
from .._term import Term

_REACHES = "tie", "dyad", "network"


def _of_inner(trait: str, combine: Any) -> Any:
    return property(lambda self: combine(getattr(term, trait) for term in self._inner))


def widest(reaches: Any) -> str:
    return str(max(reaches, key=_REACHES.index))


class Operator(Term):
    _reserves_name = False
    _syntax: ClassVar[Any] = {"formula": "formula"}

    depends_on, triadic = _of_inner("depends_on", widest), _of_inner("triadic", any)
    needs_positive, by_node = _of_inner("needs_positive", any), _of_inner("by_node", any)
    remedy = _of_inner("remedy", lambda remedies: [*remedies][-1])

    @property
    def _inner(self) -> list[Term]:
        held = getattr(self, dataclasses.fields(self)[0].name)
        return parts_of(read_terms(held))

    def _check_simulable(self) -> None:
        for term in self._inner:
            term._check_simulable()


class Faithful(Operator):
    """One whose statistics are those of its terms, and so have their extremes."""

    counts, increasing = _of_inner("counts", all), _of_inner("increasing", all)
    decreasing = _of_inner("decreasing", all)


def plain_formula(terms: Any, context: Context) -> Formula:
    """Build terms whose statistics are to be combined, and so have no coefficients of their own."""
    formula = Formula(read_terms(terms), context)
    for term, built, _, is_offset in formula.parts:
        if is_offset or built.decay is not None:
            raise ValueError(f"{term!r} cannot stand here as an offset, or without fixed=TRUE.")
    return formula
