"""Turn objects into tagged plain records, and back.

What has no record stays as it is, for pickle to treat in its own way: a user's object, an array of
numbers, or another `Stored`. So does a container of only such things, which thus stays shared.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from .._utils import Array
from . import _foreign
from ._format import TAG, VERSION, Record, class_of, renamed, tag_of

_SCALARS = frozenset({type(None), bool, int, float, complex, str, bytes})


def fields_of(value: Any, cls: type) -> Record:
    """Return the attributes of ``value``, less what ``cls`` caches or lists as `_unstored`."""
    unstored = getattr(cls, "_unstored", ())
    return {
        name: field
        for name, field in vars(value).items()
        if name not in unstored and not isinstance(getattr(cls, name, None), cached_property)
    }


class _Walk(ABC):
    """Converts each object once, so that shared references and cycles are kept."""

    def __init__(self) -> None:
        # Holding the original keeps its id from being reused.
        self._seen: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        if type(value) in _SCALARS:
            return value
        if id(value) not in self._seen:
            self._note(value, self._convert(value))
        return self._seen[id(value)][1]

    def each(self, fields: Record) -> Record:
        return {name: self(field) for name, field in fields.items() if name not in (TAG, VERSION)}

    def _note(self, value: Any, result: Any) -> Any:
        self._seen[id(value)] = value, result
        return result

    def _inside(self, value: Any) -> Any:
        """Convert the items of a plain container, and return any other value as it is."""
        kind = type(value)
        is_array = kind is np.ndarray and value.dtype == object
        if not is_array and kind not in (list, tuple, dict):
            return value
        items = value.ravel() if is_array else value.values() if kind is dict else value
        if _SCALARS.issuperset(map(type, items)):
            return value
        result = value if kind is tuple else self._note(value, value.copy())
        converted = list(map(self, items))
        if all(new is old for new, old in zip(converted, items, strict=True)):
            return value
        if kind is tuple:
            return tuple(converted)
        cells = result.reshape(-1) if is_array else result
        for place, item in zip(
            value if kind is dict else range(len(items)), converted, strict=True
        ):
            cells[place] = item
        return result

    @abstractmethod
    def _convert(self, value: Any) -> Any: ...


class Encoder(_Walk):
    def _convert(self, value: Any) -> Any:
        if type(value) is np.ndarray and _is_whole_view(value):
            return self(value.base)
        tag, fields = _split(value) or _foreign.split(value) or (None, {})
        if tag is None:
            return self._inside(value)
        record = self._note(value, {TAG: tag})
        record.update(self.each(fields))
        return record


class Decoder(_Walk):
    def _convert(self, value: Any) -> Any:
        if type(value) is np.memmap:
            return np.asarray(value)
        if type(value) is not dict or TAG not in value:
            return self._inside(value)
        if value[TAG] in _foreign.BUILDERS:
            return _foreign.BUILDERS[value[TAG]](**self.each(value))
        cls: Any = class_of(value[TAG])
        if hasattr(cls, "_fields"):
            return cls(**renamed(value[TAG], self.each(value), to_store=False))
        if issubclass(cls, tuple):
            return cls(self(value["items"]))
        result = self._note(value, cls.__new__(cls))
        vars(result).update(renamed(value[TAG], self.each(value), to_store=False))
        return result


def _split(value: Any) -> tuple[str, Record] | None:
    """Return the tag and the fields of one of our own objects."""
    tag = tag_of(type(value))
    if tag is None or hasattr(value, "__setstate__"):  # a `Stored` writes its own record
        return None
    if isinstance(value, tuple):
        fields = value._asdict() if hasattr(value, "_asdict") else {"items": list(value)}
    else:
        fields = fields_of(value, type(value))
    return tag, renamed(tag, fields, to_store=True)


def _is_whole_view(array: Array) -> bool:
    """Pickle would write such a view, and the array that it shows, once each."""
    base = array.base
    return (
        type(base) is np.ndarray
        and (base.shape, base.strides, base.dtype) == (array.shape, array.strides, array.dtype)
        and base.ctypes.data == array.ctypes.data
    )
