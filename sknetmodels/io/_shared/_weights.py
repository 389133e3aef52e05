"""Which of the columns or attributes beside a tie's ends holds its value, and which its kind."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from ..._utils import Array
from ...network import column_of_answers, show
from ._listing import Options, key
from ._values import words_of

WEIGHTS = re.compile(r"(edge|tie)?(weights?|values?|counts?|strength|freq(uency)?)|w|n")
_NO_WEIGHTS = re.compile(
    r"|(edge|tie|row|node|source|target|ego|alter)?id|key|index|row|no|nr|unnamed\d+|x|year|wave"
    r"|date|time(stamp)?|label|start|end|relation|layer"
)
_KINDS = ("relation", "layer", "relationship", "kind", "type", "interaction")


def choose_weight(
    names: Sequence[Any],
    cells_of: Callable[[Any], Array],
    is_numeric: Callable[[Any], bool],
    options: Options,
) -> Any:
    """Return the name that holds the values, if one does. Binary ties need it too, for a value of
    zero is no tie; but then a doubt is no error."""
    if (weight := options.weight) not in (..., None):
        found = [name for name in names if name == weight]
        found = found or [name for name in names if key(name) == key(weight)]
        if not found:
            raise ValueError(
                f"weight={weight!r}, but beside their ends the ties have only {list(names)}."
            )
        return found[0]
    named = [name for name in names if WEIGHTS.fullmatch(key(name))]
    named = [name for name in named if key(name) == "weight"] or named
    if len(named) == 1:
        return named[0]
    doubtful = named or may_be_weights(names, is_numeric)
    kind = None if options.relation is None else choose_kind(names)
    words = {name: words_of(cells_of(name)) for name in names if name != kind and not named}
    if (name := column_of_answers(words, warns=weight is ... and not doubtful)) is not None:
        return name
    if weight is ... and doubtful:
        raise ValueError(
            f"It is not clear whether one of {show(pd.Index(doubtful))} holds the ties' values. "
            f"Pass weight={doubtful[0]!r} or another, or weight=None. For a matrix that is not "
            "recognised, pass format='matrix' and header=."
        )
    return None


def may_be_weights(names: Iterable[Any], is_numeric: Callable[[Any], bool]) -> list[Any]:
    return [name for name in names if not _NO_WEIGHTS.fullmatch(key(name)) and is_numeric(name)]


def choose_kind(names: Iterable[Any]) -> Any:
    """Return the name that says which relation a tie is of, if one does."""
    by_key = {key(name): name for name in names}
    return next((by_key[kind] for kind in _KINDS if kind in by_key), None)
