"""Compile change functions, and a user's anew whenever a value that it reads has changed.

numba takes the globals, closures and module attributes that a function reads for constants.
"""

from __future__ import annotations

import functools
import hashlib
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import cfunc, njit
from numba.extending import is_jitted

from .._utils import CHANGE_SIGNATURE, cached
from ._term import is_ours

_LIBRARIES = {"numba", "numpy", "scipy", "sknetmodels", *sys.stdlib_module_names}
# Compiled code is kept for good: a formula that is still in use holds only its address.
_COMPILED: dict[Hashable, Any] = {}
_LOCK = threading.Lock()


def compile_change(change: Callable[..., None]) -> Any:
    """Return the C function of a term's change function."""
    function = getattr(change, "py_func", change)
    if is_ours(function):
        return _compile_ours(function)
    if not isinstance(function, FunctionType):
        raise TypeError(f"A term's change must be a plain function, not {change!r}.")
    with _LOCK:
        key = _fingerprint(function, (), set())
        if key not in _COMPILED:
            # A user's function may come from a prompt or a notebook, where numba cannot cache.
            fresh = _renewed(function, (), {})
            compiler = cfunc(CHANGE_SIGNATURE, error_model="numpy")
            _COMPILED[key] = compiler(getattr(fresh, "py_func", fresh))
        return _COMPILED[key]


@functools.cache
def _compile_ours(function: Callable[..., None]) -> Any:
    return cached(cfunc, CHANGE_SIGNATURE)(function)


def _names(code: CodeType) -> Iterator[str]:
    """Yield the globals and the attributes that some code may read."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_users(value: Any) -> bool:
    """Tell whether ``value`` is a module or a function whose own values may change."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] not in _LIBRARIES
    is_function = is_jitted(value) or isinstance(value, FunctionType)
    return is_function and str(value.__module__).partition(".")[0] not in _LIBRARIES


def _read_from(namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: namespace[name] for name in names if name in namespace}


def _enclosed(function: FunctionType) -> tuple[Any, ...]:
    return tuple(cell.cell_contents for cell in function.__closure__ or ())


def _is_placeholder(value: Any) -> bool:
    """Tell whether a plain function reads nothing, and so may only name a numba overload."""
    if not isinstance(value, FunctionType) or value.__closure__:
        return False
    return not _read_from(value.__globals__, tuple(_names(value.__code__)))


def _fingerprint(value: Any, names: tuple[str, ...], seen: set[Hashable]) -> Hashable:
    """Return what is equal as long as compiled code would get the same from ``value``."""
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple | list):
        return type(value), *(_fingerprint(item, names, seen) for item in value)
    if isinstance(value, int | float | complex | str | bytes):
        return repr(value)
    visit = id(value), names if isinstance(value, ModuleType) else ()
    if not _is_users(value) or visit in seen:
        return value if isinstance(value, Hashable) else id(value)
    seen.add(visit)
    if isinstance(value, ModuleType):
        return _fingerprint(list(_read_from(vars(value), names).items()), names, seen)
    function = getattr(value, "py_func", value)
    names = tuple(_names(function.__code__))
    read = list(_read_from(function.__globals__, names).items())
    parts = read, _enclosed(function), function.__defaults__
    return function.__code__, _fingerprint(parts, names, seen)


def _renewed(value: Any, names: tuple[str, ...], done: dict[Hashable, Any]) -> Any:
    """Return a copy of ``value`` that has never been compiled, and shares no array with it."""
    if isinstance(value, np.ndarray):
        return value.copy()  # numba refers to a large array, and would see later changes
    if isinstance(value, tuple):
        items = [_renewed(item, names, done) for item in value]
        return value._make(items) if hasattr(value, "_make") else tuple(items)
    if not _is_users(value) or _is_placeholder(value):
        return value
    visit = id(value), names if isinstance(value, ModuleType) else ()
    if visit in done:
        return done[visit]
    if isinstance(value, ModuleType):
        done[visit] = ModuleType(value.__name__)
        source, copied = vars(value), vars(done[visit])
    else:
        function = getattr(value, "py_func", value)
        source, names = function.__globals__, tuple(_names(function.__code__))
        copied, cells = dict(source), tuple(CellType() for _ in function.__closure__ or ())
        twin = FunctionType(function.__code__, copied, None, function.__defaults__, cells)
        options = {"error_model": "numpy", **getattr(value, "targetoptions", {})}
        options.pop("nopython", None)
        done[visit] = njit(locals=getattr(value, "locals", {}), **options)(twin)
        for cell, content in zip(cells, _enclosed(function), strict=True):
            cell.cell_contents = _renewed(content, names, done)
    for name, read in _read_from(source, names).items():
        copied[name] = _renewed(read, names, done)
    if is_jitted(value) and not value._can_compile:  # it was declared with its signatures
        for signature in value.nopython_signatures:
            done[visit].compile(signature)
        done[visit].disable_compile()
    return done[visit]
