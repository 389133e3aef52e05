"""Checks of an estimator's settings."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_integer(value: Any, name: str, *, at_least: int, or_auto: bool = False) -> None:
    if or_auto and is_auto(value):
        return
    expected = f"{name} must be an integer of at least {at_least}" + " or 'auto'" * or_auto
    if not isinstance(value, Integral) or isinstance(value, bool):
        error = ValueError if or_auto and isinstance(value, str) else TypeError
        raise error(f"{expected}, not {value!r}.")
    if int(value) < at_least:
        raise ValueError(f"{expected}, not {value!r}.")


def check_real(
    value: Any, name: str, *, above: float | None = None, below: float = math.inf
) -> None:
    """Refuse all but a number under ``below``, and over ``above`` or else not negative."""
    lower = "of at least 0" if above is None else f"above {above}"
    upper = "" if below == math.inf else f" and below {below}"
    message = f"{name} must be a finite number {lower}{upper}, not {value!r}."
    if not isinstance(value, Real) or isinstance(value, bool):
        raise TypeError(message)
    number = float(value)
    if not (number < below and (number >= 0 if above is None else number > above)):
        raise ValueError(message)


def is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def strength_of(prior_strength: Any) -> float:
    """Check a ``prior_strength`` that may be "auto", and return that of what is not learnt."""
    if is_auto(prior_strength):
        return 1.0
    if isinstance(prior_strength, str):
        raise TypeError(f"prior_strength must be a number or 'auto', not {prior_strength!r}.")
    check_real(prior_strength, "prior_strength")
    return prior_strength


def check_choice(value: Any, name: str, choices: tuple[str | None, ...]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        error = ValueError if value is None or isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {list(choices)}, not {value!r}.")


def check_flag(value: Any, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
