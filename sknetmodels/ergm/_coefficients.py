"""From a model's coefficients θ to the coefficients η of its statistics."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils import Array
from ..network import as_numbers
from ..terms import Formula, geometric_weights

# What an infinite offset counts as. It outweighs any coefficient that a fit finds infinite.
INFINITE_OFFSET = 1e10


class _Curve(NamedTuple):
    columns: slice
    amplitude: int  # the position of its first coefficient; the decay comes next
    start: float


class Coefficients:
    """The layout of θ. It equals η, except that a curved term has two for its whole histogram."""

    def __init__(self, formula: Formula) -> None:
        self.names: list[str] = []
        self.curves: list[_Curve] = []
        self.roles: list[str | None] = []  # an offset has none
        self._size = formula.size
        columns, is_offset, given = [], [], []
        for _, built, at, fixed in formula.parts:
            names, places = list(built.names), list(range(at.start, at.stop))
            if built.decay is not None:
                self.curves.append(_Curve(at, len(self.names), built.decay.start))
                names, places = [built.decay.name, f"{built.decay.name}.decay"], [at.start] * 2
            self.names += [f"offset({name})" if fixed else name for name in names]
            self.roles += [None if fixed else built.role] * len(names)
            columns += places
            is_offset += [fixed] * len(names)
            coef = getattr(built, "coef", None)
            given += [np.nan] * len(names) if coef is None else list(coef)
        self.given = np.array(given)  # the coefficients that the formula itself holds
        self.columns, self.is_offset = np.array(columns), np.array(is_offset)
        self.terms = [formula.term_of(column) for column in columns]
        self.is_decay = np.isin(range(len(columns)), [curve.amplitude + 1 for curve in self.curves])
        self.is_dependent = np.array([term.depends_on == "network" for term in self.terms])

    def start(self) -> Array:
        theta = np.zeros(len(self.names))
        theta[self.is_decay] = [curve.start for curve in self.curves]
        return theta

    def eta(self, theta: Array) -> Array:
        eta = np.zeros(self._size)
        eta[self.columns] = theta
        for columns, at, _ in self.curves:
            eta[columns] = theta[at] * geometric_weights(theta[at + 1], _counts(columns))
        return eta

    def jacobian(self, theta: Array) -> Array:
        """Return dη/dθ, one column a coefficient."""
        jacobian = np.zeros((self._size, len(theta)))
        jacobian[self.columns, np.arange(len(theta))] = 1
        for columns, at, _ in self.curves:
            counts, decay = _counts(columns), theta[at + 1]
            jacobian[columns, at] = geometric_weights(decay, counts)
            # The weight is Σ_{m < count} r^m, with r = 1 - e^-α.
            terms = counts[:-1] * (-np.expm1(-decay)) ** (counts[:-1] - 1) * np.exp(-decay)
            jacobian[columns, at + 1] = theta[at] * np.concatenate([[0], np.cumsum(terms)])
        return jacobian

    def read(self, given: Any, which: Array, argument: str) -> Array:
        """Return the user's values of some coefficients, given in order or by name."""
        names = [name for name, wanted in zip(self.names, which, strict=True) if wanted]
        if isinstance(given, Mapping | pd.Series):
            named = {str(name): value for name, value in given.items()}
            keys = [n if n in named else n.removeprefix("offset(")[:-1] for n in names]
            given = [named[key] for key in keys] if set(keys) == set(named) else [np.nan]
        values = as_numbers(np.ravel([] if given is None else given), argument)
        if len(values) != len(names) or np.isnan(values).any():
            raise ValueError(
                f"{argument} must hold {len(names)} number(s), in order or by name, for {names}."
            )
        decays = values[self.is_decay[which]]
        if not (np.isfinite(decays) & (decays >= 0)).all():
            raise ValueError(f"A decay in {argument} must be finite and not negative.")
        return np.where(np.isinf(values), np.sign(values) * INFINITE_OFFSET, values)


def _counts(columns: slice) -> Array:
    return np.arange(1, columns.stop - columns.start + 1)
