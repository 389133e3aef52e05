"""Ties whose values are written as answers or signs: yes and no, Y and N, + and -."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from .._utils import warn
from ._frames import plain_name

_YES = ("yes", "y", "true", "t", "ja", "j", "oui", "si", "sí", "sì", "sim", "present")
NO = ("no", "n", "false", "f", "nein", "nee", "nej", "non", "não", "nao", "absent")
_ANSWERS = dict.fromkeys(_YES, 1.0) | dict.fromkeys(NO, 0.0)
_SIGNS = dict.fromkeys(("+", "pos", "positive"), 1.0) | {"0": 0.0, "neutral": 0.0}
_SIGNS |= dict.fromkeys(("-", "−", "–", "neg", "negative"), -1.0)
_OF_THE_TIE = re.compile(
    r"(is|has|are|edge|tie)?(sign|valence|polarity|sentiment|tie|tied|edge|link|linked|connected"
    r"|present|exists?|friends?|friendship|knows?|likes?|advice|contact|nominated|answer|response)"
)


def values_of_words(words: Iterable[Any]) -> dict[Any, float] | None:
    """Return the number of each word, if all are answers or all are signs."""
    plain = {word: str(word).strip().lower() for word in words}
    for numbers in (_ANSWERS, _SIGNS):
        if set(plain.values()) - {"0"} and all(word in numbers for word in plain.values()):
            return {word: numbers[spelling] for word, spelling in plain.items()}
    return None


def column_of_answers(columns: Mapping[Any, set[Any]], warns: bool) -> Any:
    """Return the column whose words say whether each row is a tie, or its sign; if one does.

    Under another name, such as "kin", they may only describe the ties, and are left.
    """
    worded = [name for name, words in columns.items() if values_of_words(words)]
    named = [name for name in worded if _OF_THE_TIE.fullmatch(plain_name(name))]
    if len(named) == 1:
        return named[0]
    for name, words in columns.items() if warns else ():
        numbers = values_of_words(words) or {}
        denials = [x for x in words if numbers.get(x, 1) != 1 or str(x).lower() in ("no", "never")]
        if denials:
            advice = "Pass" if numbers else "Write them as numbers and pass"
            warn(
                f"Every row counts 1, also where {name!r} is {min(denials, key=str)!r}. {advice} "
                f"weight={name!r} if those are the ties' values, or else weight=None."
            )
    return None
