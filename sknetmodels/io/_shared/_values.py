"""From the text of cells to labels, numbers and attributes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import Array, warn
from ...network import NO, values_of_words

# What spreadsheets write where a formula fails, in their more usual languages.
_NOT_AVAILABLE = frozenset(["#n/a", "#nv", "#n/d", "#n/b", "#н/д"])
_FAILURES = (
    "div/0! value! ref! name? num! null! spill! calc! error! field! blocked! connect! unknown! "
    "busy! getting_data wert! bezug! zahl! valeur! nom? nombre! nul! ¡div/0! ¡valor! ¡ref! "
    "¿nombre? ¡num! ¡nulo! valor! nome? núm! valore! rif! deel/0! waarde! verw! naam? getal! "
    "дел/0! знач! ссылка! имя? число!"
)
ERRORS = _NOT_AVAILABLE | {f"#{code}" for code in _FAILURES.split()}
ERRORS |= {f"err:{number}" for number in range(501, 541)}
BLANKS = ERRORS | {"", "na", "n/a", "nan", "-nan", "+nan", "<na>", "null", "none", ".", "?"}
_TRUTHS = {"true": "1", "false": "0"}
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_FLOAT_LINE = re.compile(r"\n(\d{1,15}\.0|\d(?:\.0+)?[eE]\+0\d)(?=\n)")
# The last of the two marks in a number is the decimal one, and the other groups thousands.
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,'\s]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.'\s]\d{3})+(,\d*)?"),
}


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def is_error(cell: str) -> bool:
    return cell.lower() in ERRORS


def is_number(cell: str) -> bool:
    return any(_parse(cell, mark) is not None for mark in ".,") and not is_blank(cell)


def are_numbers(cells: Iterable[str]) -> bool:
    """Tell whether all are numbers or blank."""
    return all(is_blank(cell) or is_number(cell) for cell in set(cells))


def sizes_of(cells: Iterable[str]) -> list[float]:
    """Return the cells that are numbers, whichever their decimal mark."""
    return [_parse(cell, ".") or _parse(cell, ",") or 0.0 for cell in cells if is_number(cell)]


def _parse(cell: str, mark: str) -> float | None:
    if is_blank(cell):
        return np.nan
    cell = _TRUTHS.get(cell.lower(), cell).replace("−", "-")
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{mark}]", "", cell)
    elif mark == "," and "." in cell:
        return None
    cell = cell.replace(mark, ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def as_numbers(cells: Any, where: Callable[[int], str], decimal: str | None = None) -> Array:
    """Read an array of text; ``where`` describes a place in it. Blanks are NaN."""
    codes, distinct = pd.factorize(np.ravel(cells))
    if decimal != "," and (plain := _plain_numbers(distinct)) is not None:
        return plain[codes].reshape(np.shape(cells))
    _warn_of_errors(distinct)
    readings = {mark: [_parse(cell, mark) for cell in distinct] for mark in decimal or ".,"}
    point, comma = readings.get("."), readings.get(",")
    if point and comma and None not in point + comma:
        for k in np.flatnonzero(["," in cell for cell in distinct])[:1]:
            raise ValueError(
                f"{where(int(np.argmax(codes == k)))} holds {distinct[k]!r}, whose comma may be "
                "decimal or group thousands. Pass decimal=',' or decimal='.'."
            )
    best = min(readings.values(), key=lambda values: values.count(None))
    for k, value in enumerate(best):
        if value is None or np.isinf(value):
            raise ValueError(
                f"{where(int(np.argmax(codes == k)))} holds {distinct[k][:40]!r}, which is no "
                "finite number. Correct it; an empty cell or NA is unobserved."
            )
    return np.array(best, dtype=float)[codes].reshape(np.shape(cells))


def words_of(cells: Iterable[str]) -> set[str]:
    return {cell for cell in set(cells) if not is_blank(cell)}


def as_tie_values(cells: Array, where: Callable[[int], str], decimal: str | None) -> Array:
    """Read a column of numbers, of answers such as Y and N, or of signs."""
    head = words_of(cells[:100]) - {"0"}  # which spares most columns of numbers a second pass
    if (not head or values_of_words(head)) and (numbers := values_of_words(words_of(cells))):
        _warn_of_errors(set(cells))
        return np.array([numbers.get(cell, np.nan) for cell in cells])
    return as_numbers(cells, where, decimal)


def _plain_numbers(cells: Array) -> Array | None:
    """Return None unless all are finite, and spelled so that ``float`` and `_parse` agree."""
    if "".join(cells).encode().translate(None, b"0123456789.eE+-"):
        return None
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _warn_of_errors(cells: Iterable[str]) -> None:
    if failed := sorted({x for x in cells if is_error(x) and x.lower() not in _NOT_AVAILABLE}):
        warn(f"Cells that hold a spreadsheet's error, {', '.join(failed)}, are read as missing.")


def as_presence(cells: Array) -> Array:
    """Return 0 for a zero, NaN for a blank, and 1 for whatever else an array of text holds."""
    codes, distinct = pd.factorize(cells)
    _warn_of_errors(distinct)

    def presence(cell: str) -> float:
        is_zero = cell.lower() in NO or any(_parse(cell, mark) == 0 for mark in ".,")
        return np.nan if is_blank(cell) else float(not is_zero)

    return np.array(list(map(presence, distinct)), dtype=float)[codes]


def as_labels(texts: Any) -> pd.Index:
    """Labels become integers only if all of them would be written back exactly as they are."""
    index = pd.Index(texts)
    if index.dtype.kind in "iu":
        return index
    if not all(map(_WHOLE.fullmatch, index.tolist())):
        # One search of all the labels costs far less than a match of each.
        floats = pd.Index(_FLOAT_LINE.findall("\n".join(["", *index.tolist(), ""])), dtype=str)
        if not len(floats):
            return index
        for label in floats[pd.Index([f"{float(x):.0f}" for x in floats]).isin(index)][:1]:
            warn(f"{label!r} and '{float(label):.0f}' are read as two nodes. Write them one way.")
        return index
    return pd.Index(np.array(index.tolist(), dtype=np.int64))


def as_attribute(cells: Array, name: str, decimal: str | None) -> pd.Series:
    """Read a column as numbers or as truths if it is such. A code such as 007 stays text."""
    known = {cell for cell in cells if not is_blank(cell)}
    has_codes = any(re.match(r"0\d|\d{16,}$", cell) for cell in known)
    words = {cell for cell in known if not is_number(cell)}
    if not (words or has_codes):
        values = pd.Series(as_numbers(cells, lambda _: f"The column {name!r}", decimal))
        if values.notna().all() and all(cell.lower() in _TRUTHS for cell in known):
            return values.astype(bool)
        return values.astype(np.int64) if all(map(_WHOLE.fullmatch, cells)) else values
    if len(words) <= 2 and len(known) >= 3 * len(words) and not has_codes:
        warn(
            f"The column {name!r} is read as text, because among its numbers it holds "
            f"{min(words)[:40]!r}. Write NA for a missing value."
        )
    _warn_of_errors(set(cells))
    # Among words, "None" and "?" may well be answers.
    return pd.Series([None if x in ("", "NA", "N/A", "NaN") or is_error(x) else x for x in cells])
