"""R's objects as plain data. The rdata package parses them, and nothing in them is evaluated."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import Array
from .._shared import MOST_NODES, MOST_R_OBJECTS, Source, decoded

_LATIN1, _UTF8 = 4, 8  # flags of a string
# The bytes that start a string, a list with names, an attribute, and a single number or truth.
_OBJECT_STARTS = [b"\0\4\0\x09", b"\0\0\x80\x09", b"\0\0\2\x13", b"\0\0\4\2\0\0"]
_OBJECT_STARTS += [b"\0\0\0%c\0\0\0\1" % kind for kind in (10, 13, 14)]


class RObject:
    """A view of one of rdata's objects."""

    def __init__(self, parsed: Any, encodings: list[str]) -> None:
        while parsed.referenced_object is not None:
            parsed = parsed.referenced_object
        self._parsed, self._encodings = parsed, encodings
        self.type: str = parsed.info.type.name

    def _view(self, parsed: Any) -> RObject:
        return RObject(parsed, self._encodings)

    def _pairs(self, pairs: Any) -> Iterator[tuple[str, RObject]]:
        while pairs is not None and pairs.info.type.name == "LIST":
            name = self._string(self._view(pairs.tag)._parsed.value) if pairs.tag else ""
            yield name or "", self._view(pairs.value[0])
            pairs = pairs.value[1]

    def _string(self, parsed: Any) -> str | None:
        if parsed.value is None or parsed.value.isascii():
            return parsed.value if parsed.value is None else parsed.value.decode()
        is_latin = parsed.info.gp & _LATIN1
        own = ["cp1252", "latin-1"] if is_latin else ["utf-8"] if parsed.info.gp & _UTF8 else []
        return decoded(parsed.value, own or self._encodings)

    @cached_property
    def attributes(self) -> dict[str, RObject]:
        return dict(self._pairs(self._parsed.attributes))

    @property
    def classes(self) -> list[str]:
        return self.attributes["class"].texts() if "class" in self.attributes else []

    @property
    def is_vector(self) -> bool:
        return self.type in ("LGL", "INT", "REAL", "STR")

    @property
    def shape(self) -> tuple[int, ...]:
        shape = tuple(self.attributes["dim"].array().tolist()) if "dim" in self.attributes else ()
        if shape and self.is_vector and math.prod(shape) != len(self):
            raise ValueError(f"It is damaged: an array of shape {shape} has {len(self)} cells.")
        return shape

    def __len__(self) -> int:
        return len(self._parsed.value) if self.is_vector or self.type == "VEC" else 0

    def items(self) -> list[tuple[str, RObject]]:
        """Return the parts of a list, with their names."""
        if self.type != "VEC":
            return list(self._pairs(self._parsed))
        names = self.attributes["names"].texts() if "names" in self.attributes else [""] * len(self)
        return list(zip(names, map(self._view, self._parsed.value), strict=True))

    def parts(self) -> list[RObject]:
        return [part for _, part in self.items()]

    def array(self) -> Array:
        """Return a vector of numbers or truths as it is stored; NA is masked, or NaN."""
        return np.asanyarray(self._parsed.value)

    def numbers(self) -> Array:
        return np.ma.filled(self.array().astype(float), np.nan)

    def values(self) -> list[Any]:
        """Return a vector as Python's values, with None for NA. Factors and dates become text."""
        if self.type == "STR":
            return [self._string(self._view(x)._parsed) for x in self._parsed.value]
        if not self.is_vector:
            return []
        found = [None if x != x else x for x in self.array().tolist()]
        if "factor" in (classes := self.classes):
            levels = self.attributes["levels"].values()
            return [None if code is None else levels[code - 1] for code in found]
        if unit := "D" if "Date" in classes else "s" if "POSIXct" in classes else "":
            return [None if x is None else str(np.array(int(x), f"M8[{unit}]")) for x in found]
        if "integer64" in classes:
            whole = self.array().view(np.int64).tolist()
            return [None if x == np.iinfo(np.int64).min else x for x in whole]
        return found

    def texts(self) -> list[str]:
        return list(map(as_text, self.values()))

    def column(self) -> pd.Series:
        return pd.Series(self.values())


def as_text(value: Any) -> str:
    """Spell a value as a table's cell; NA is an empty one."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def parse(source: Source) -> RObject:
    try:
        from rdata import parser
    except ImportError:
        raise ImportError(
            "Reading a file of R needs rdata. Install the 'r' extra: pip install \".[r]\" in the "
            "sknetmodels folder."
        ) from None
    if sum(map(source.content.count, _OBJECT_STARTS)) > MOST_R_OBJECTS:
        raise ValueError(
            f"It holds more than {MOST_R_OBJECTS:,} strings and other small objects, the limit "
            "for a file of R. Save the ties as a sparse matrix, an igraph graph or a CSV file."
        )

    def bounded(expand: Any) -> Any:
        def sequence(state: Any) -> Any:  # R stores 1:n as three numbers
            if state.value[0] > MOST_NODES:
                raise ValueError(f"a sequence is longer than {MOST_NODES:,}")
            return expand(state)

        return sequence

    expanders = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of the file's extension
            found = parser.parse_data(source.content, altrep_constructor_dict=expanders)
    except MemoryError:
        raise
    except Exception as error:  # rdata raises whatever a damaged file leads it to
        raise ValueError(
            f"It is a file of R that is damaged, or holds an object of a rare type "
            f"({str(error)[:100] or 'it ends wrongly'}). Save the network alone, with saveRDS()."
        ) from None
    encodings = [source.encoding] if source.encoding else ["utf-8", "cp1252"]
    if not source.encoding and (found.extra.encoding or "").upper().startswith(("CP", "ISO")):
        encodings.insert(1, found.extra.encoding)
    return RObject(found.object, encodings)
