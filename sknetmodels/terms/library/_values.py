"""Terms of one tie's value."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...families import log_factorial
from .._arguments import as_list, choice, flag, is_number, label, number
from .._context import Context
from .._term import Role, Statistics, Term
from ._independent import add_tie


def _power(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += y * y if data[0] == 2 else y ** data[0]


class sum(Term):
    """The sum of the ties, each to the power ``pow``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "sum").to_dict()
    {'sum': 231.0}
    """

    pow: float = 1

    depends_on = "tie"

    @property
    def needs_positive(self) -> bool:  # type: ignore[override]
        return not float(self.pow).is_integer()

    def build(self, context: Context) -> Statistics:
        power = number(self.pow, "pow", at_least=1e-9)
        if power == 1:
            role: Role = "intercept" if context.valued else None
            return Statistics(["sum"], add_tie, reads="value", role=role)
        role = "squares" if power == 2 else None
        return Statistics([f"sum{label(power)}"], _power, [power], reads="value", role=role)


class nonzero(Term):
    """The number of ties that are not zero.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "nonzero").to_dict()
    {'nonzero': 78.0}
    """

    depends_on = "tie"

    def build(self, context: Context) -> Statistics:
        return Statistics(["nonzero"], add_tie, reads="nonzero")


def _log_factorial(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += log_factorial(y)


class CMP(Term):
    """The sum of log y!. On the Poisson reference, a positive coefficient is overdispersion.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "CMP").round(2).to_dict()
    {'CMP': 151.77}
    """

    depends_on, needs_positive = "tie", True

    def build(self, context: Context) -> Statistics:
        return Statistics(["CMP"], _log_factorial, reads="value")


def _in_interval(graph: int, i: int, j: int, y: float, data: Any, out: Any) -> None:
    out[0] += int(data[0] <= y <= data[1]) - int(data[0] <= 0 <= data[1])


def _interval(context: Context, name: str, low: float, high: float) -> Statistics:
    empty = context.n_variables * (low <= 0 <= high)
    return Statistics([name], _in_interval, [low, high], empty, reads="value", jumps=[low, high])


class _Threshold(Term):
    threshold: Any = 0

    depends_on = "tie"
    above: ClassVar[bool]
    strictly: ClassVar[bool] = False

    def build(self, context: Context) -> list[Statistics]:
        far, built = np.inf if self.above else -np.inf, []
        for value in as_list(self.threshold):
            near = number(value, "threshold")
            limits = sorted([np.nextafter(near, far) if self.strictly else near, far])
            built.append(_interval(context, f"{type(self).__name__}.{label(near)}", *limits))
        return built


class atleast(_Threshold):
    """The number of ties of at least each ``threshold``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "atleast(5)").to_dict()
    {'atleast.5': 9.0}
    """

    above = True


class atmost(_Threshold):
    """The number of ties, zeros included, of at most each ``threshold``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "atmost(1)").to_dict()
    {'atmost.1': 489.0}
    """

    above = False


class greaterthan(_Threshold):
    """The number of ties above each ``threshold``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "greaterthan(5)").to_dict()
    {'greaterthan.5': 2.0}
    """

    above, strictly = True, True


class smallerthan(_Threshold):
    """The number of ties, zeros included, below each ``threshold``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "smallerthan(2)").to_dict()
    {'smallerthan.2': 489.0}
    """

    above, strictly = False, True


class equalto(Term):
    """The number of ties within ``tolerance`` of ``value``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> terms.statistics(datasets.load_karate_club(), "equalto(2)").to_dict()
    {'equalto.2.pm.0': 24.0}
    """

    value: float = 0
    tolerance: float = 0

    depends_on = "tie"

    def build(self, context: Context) -> Statistics:
        value, margin = number(self.value, "value"), number(self.tolerance, "tolerance", 0)
        name = f"equalto.{label(value)}.pm.{label(margin)}"
        return _interval(context, name, value - margin, value + margin)


class ininterval(Term):
    """The number of ties between ``lower`` and ``upper``. Each end is left out if it is ``open``.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> formula = "ininterval(2, 5, open=c(FALSE, TRUE))"
    >>> terms.statistics(datasets.load_karate_club(), formula).round(2).to_dict()
    {'ininterval[2,5)': 63.0}
    """

    lower: float = -np.inf
    upper: float = np.inf
    open: Any = True

    depends_on, _reserves_name = "tie", False

    def build(self, context: Context) -> Statistics:
        ends = self.lower, self.upper
        if not all(map(is_number, ends)) or not self.lower <= self.upper:
            raise ValueError("lower and upper must be numbers, in that order.")
        if isinstance(self.open, str):
            is_open = divmod(choice(self.open, "open", ("[]", "[)", "(]", "()")), 2)
        else:
            is_open = tuple(flag(x, "open") for x in (as_list(self.open) * 2)[:2])  # type: ignore[assignment]
        low, high = (
            np.nextafter(x, far) if own and np.isfinite(x) else x
            for x, far, own in zip(ends, (np.inf, -np.inf), is_open, strict=True)
        )
        name = (
            f"ininterval{'[('[is_open[0]]}{label(self.lower)},{label(self.upper)}{'])'[is_open[1]]}"
        )
        return _interval(context, name.replace("inf", "Inf"), low, high)
