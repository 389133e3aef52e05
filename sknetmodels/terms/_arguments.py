"""Terms' arguments, read as statnet reads them."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from .._utils import warn


@dataclass(frozen=True)
class AsIs:
    """R's ``I(...)``: in ``levels=``, numbers that are values and not positions.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> second = terms.nodefactor("level", levels=terms.AsIs(2))
    >>> terms.statistics(datasets.load_krackhardt(), second).to_dict()
    {'nodefactor.level.2': 93.0}
    """

    values: Any


@dataclass(frozen=True, repr=False)
class BySize:
    """statnet's ``LARGEST`` and ``SMALLEST``: in ``levels=``, the n levels of most or fewest nodes.

    Its negative is all the others. Of levels of one size, the first in order is taken.

    Examples
    --------
    >>> from sknetmodels import datasets, terms
    >>> others = terms.nodefactor("sex", levels=-terms.BySize(largest=True))
    >>> terms.statistics(datasets.load_hansell(), others).to_dict()
    {'nodefactor.sex.male': 134.0}
    """

    largest: bool
    n: int = 1
    left_out: bool = False

    def __neg__(self) -> BySize:
        return replace(self, left_out=not self.left_out)

    def __repr__(self) -> str:
        return f"{'-' * self.left_out}{'LARGEST' if self.largest else 'SMALLEST'}({self.n})"


def r_order(value: Any) -> tuple[Any, ...]:
    """Sort numbers by size, and text as R's usual locales do: by letter, then by case."""
    if isinstance(value, int | float):
        return 0, value
    return 1, str(value).casefold(), str(value).swapcase()


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def label(value: Any) -> str:
    """Spell a value as R does in a coefficient's name."""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)


def dotted(attribute: Any) -> str:
    """Spell an attribute, or several that are crossed, as part of a coefficient's name."""
    return "." + ".".join(map(label, as_list(attribute)))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def refuse(term: Any, names: str, why: str) -> None:
    """Refuse those of a term's arguments that were given, where they would have no effect."""
    for name in names.split():
        value, default = getattr(term, name), getattr(type(term), name)
        if value is not default and not (isinstance(value, Real | np.bool_) and value == default):
            raise ValueError(f"{name}={value!r} {why}")


def nearest(name: Any, known: Iterable[Any]) -> str:
    """Return a sentence that suggests the closest of ``known``, or lists them."""
    known = [str(option) for option in known]
    by_case = {option.lower(): option for option in known}
    close = difflib.get_close_matches(str(name).lower(), by_case)
    if close:
        best = max(close, key=lambda option: sorted(option) == sorted(str(name).lower()))
        return f"Did you mean {by_case[best]!r}?"
    return f"The choices are: {', '.join(known)}." if known else "There are none."


def number(value: Any, name: str, at_least: float = -np.inf) -> float:
    if not is_number(value) or not np.isfinite(float(value)):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, not {value!r}.")
    return float(value)


def integers(value: Any, name: str, at_least: int) -> list[int]:
    values = [number(item, name, at_least) for item in as_list(value)]
    if not all(item.is_integer() for item in values) or len(set(values)) < len(values):
        raise ValueError(f"{name} must be distinct whole numbers, not {value!r}.")
    return [int(item) for item in values]


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, int | np.bool_) or value not in (0, 1):
        raise ValueError(f"{name} must be TRUE or FALSE, not {value!r}.")
    return bool(value)


def choice(value: Any, name: str, options: Sequence[str]) -> int:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {list(options)}, not {value!r}.")
    return options.index(value)


def select(
    levels: Sequence[Any], wanted: Any, name: str = "levels", sizes: Callable[[], Any] | None = None
) -> list[int]:
    """Return the positions of the ``wanted`` levels.

    None and TRUE are all. Text names levels. Numbers are positions from 1, or if negative those to
    leave out, unless they are `AsIs`. `BySize` asks for the levels' ``sizes``.
    """
    if wanted is None or wanted is True:
        return list(range(len(levels)))
    if isinstance(wanted, BySize):
        if sizes is None:
            raise ValueError(f"{name} cannot be chosen by size. Give their positions or names.")
        ranked = np.argsort(sizes() * (-1 if wanted.largest else 1), kind="stable")
        count = int(number(wanted.n, "The number of levels", at_least=1))
        return sorted((ranked[count:] if wanted.left_out else ranked[:count]).tolist())
    items = as_list(wanted.values if isinstance(wanted, AsIs) else wanted)
    if isinstance(wanted, AsIs) or any(isinstance(item, str) for item in items):
        known = [label(level) for level in levels]
        for item in map(label, items):
            if item not in known:
                raise ValueError(f"{name} names an unknown level, {item!r}. {nearest(item, known)}")
        return list(dict.fromkeys(known.index(label(item)) for item in items))
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) > len(levels):
            raise ValueError(
                f"{name} has {len(items)} values, for {len(levels)} levels. Drop some."
            )
        return np.flatnonzero(np.resize(items, len(levels))).tolist()
    places = [place for place in integers(items, name, -(2**62)) if place != 0]
    if places and (max(map(abs, places)) > len(levels) or min(places) < 0 < max(places)):
        raise ValueError(
            f"{name}={wanted!r} must be positions from 1 to {len(levels)}, all positive or all "
            f"negative. To name values, write {name}=I(c(...))."
        )
    if places and places[0] < 0:
        return [k for k in range(len(levels)) if -(k + 1) not in places]
    return [place - 1 for place in places]


def or_base(levels: Any, base: Any, default: Any) -> Any:
    """Let statnet's older ``base=``, the positions to leave out, stand in for default levels."""
    if base is None:
        return levels
    left_out = integers(base, "base", -(2**62))
    if repr(levels) == repr(default):
        return [-place for place in left_out if place] or None
    if left_out not in ([0], [1]):
        warn(f"base={base!r} is ignored beside {levels!r}, as in statnet. Give only one of them.")
    return levels


def or_keep(levels: Any, keep: Any) -> Any:
    """Let statnet's older ``keep=`` stand in for ``levels``."""
    if levels is not None and keep is not None:
        warn(f"keep={keep!r} is ignored beside levels, as in statnet. Give only one of them.")
    return keep if levels is None else levels
