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
from numba import cfunc, guvectorize, njit, vectorize
from numba.core.ccallback import CFunc
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted, overload
from numba.np.ufunc.dufunc import DUFunc
from numba.np.ufunc.gufunc import GUFunc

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
            _COMPILED[key] = cfunc(CHANGE_SIGNATURE, error_model="numpy")(_twin(function, {}))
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
    is_function = is_jitted(value) or isinstance(value, FunctionType | DUFunc | GUFunc | CFunc)
    return is_function and str(_source(value).__module__).partition(".")[0] not in _LIBRARIES


def _read_from(namespace: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: namespace[name] for name in names if name in namespace}


def _enclosed(function: FunctionType) -> tuple[Any, ...]:
    return tuple(cell.cell_contents for cell in function.__closure__ or ())


def _source(function: Any) -> FunctionType:
    """Return the Python function behind any of numba's decorators."""
    if isinstance(function, DUFunc | GUFunc):
        function = function._dispatcher if isinstance(function, DUFunc) else function.gufunc_builder
    return (
        vars(function)["_pyfunc"]
        if isinstance(function, CFunc)
        else getattr(function, "py_func", function)
    )


def _overloads(function: Any) -> list[Any]:
    """Return numba's record of each ``@overload`` of a function."""
    kinds = [kind for known, kind in builtin_registry.globals if known is function]
    templates = [template for kind in kinds for template in getattr(kind, "templates", ())]
    return [template for template in templates if hasattr(template, "_overload_func")]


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
    function = _source(value)
    names = tuple(_names(function.__code__))
    read = list(_read_from(function.__globals__, names).items())
    parts = read, _enclosed(function), function.__defaults__
    choosers = [template._overload_func for template in _overloads(value)]
    return function.__code__, _fingerprint((parts, choosers), names, seen)


def _renewed(value: Any, names: tuple[str, ...], done: dict[Hashable, Any]) -> Any:
    """Return a copy of ``value`` that has never been compiled, and shares no array with it."""
    if isinstance(value, np.ndarray):
        return value.copy()  # numba refers to a large array, and would see later changes
    if isinstance(value, tuple):
        items = [_renewed(item, names, done) for item in value]
        return value._make(items) if hasattr(value, "_make") else tuple(items)
    if not _is_users(value):
        return value
    visit = id(value), names if isinstance(value, ModuleType) else ()
    if visit in done:
        return done[visit]
    if isinstance(value, ModuleType):
        done[visit] = ModuleType(value.__name__)
        for name, read in _read_from(vars(value), names).items():
            setattr(done[visit], name, _renewed(read, names, done))
    elif templates := _overloads(value):
        done[visit] = FunctionType(value.__code__, {})  # it only names its overloads
        for template in templates:
            chooser = _renewing(template._overload_func, done)
            overload(done[visit], template._jit_options, template._strict)(chooser)
    elif isinstance(value, CFunc):
        done[visit] = cfunc(vars(value)["_sig"])(_twin(_source(value), done))
    elif isinstance(value, GUFunc):
        declared = [value.gufunc_builder._sigs] if value._frozen else []
        done[visit] = guvectorize(*declared, value.gufunc_builder.signature)(
            _twin(_source(value), done)
        )
    elif isinstance(value, DUFunc):
        declared = [x.signature for x in value._dispatcher.overloads.values() if value._frozen]
        done[visit] = vectorize(declared)(_twin(_source(value), done))
    else:
        options = {"error_model": "numpy", **getattr(value, "targetoptions", {})}
        options.pop("nopython", None)
        jit = njit(locals=getattr(value, "locals", {}), **options)
        _twin(_source(value), done, lambda twin: done.update({visit: jit(twin)}))
        if is_jitted(value) and not value._can_compile:  # it was declared with its signatures
            for signature in value.nopython_signatures:
                done[visit].compile(signature)
            done[visit].disable_compile()
    return done[visit]


def _twin(
    function: FunctionType, done: dict[Hashable, Any], announce: Callable[..., Any] = id
) -> FunctionType:
    """Copy a function and renew what it reads. It is first announced, since it may call itself."""
    names, namespace = tuple(_names(function.__code__)), dict(function.__globals__)
    cells = tuple(CellType() for _ in function.__closure__ or ())
    announce(twin := FunctionType(function.__code__, namespace, None, function.__defaults__, cells))
    for cell, content in zip(cells, _enclosed(function), strict=True):
        cell.cell_contents = _renewed(content, names, done)
    for name, read in _read_from(function.__globals__, names).items():
        namespace[name] = _renewed(read, names, done)
    return twin


def _renewing(chooser: Callable[..., Any], done: dict[Hashable, Any]) -> Callable[..., Any]:
    """Wrap the function that picks an overload's implementation, so as to renew what it picks."""

    @functools.wraps(chooser)
    def choose(*types: Any, **named: Any) -> Any:
        chosen = chooser(*types, **named)
        return _twin(chosen, done) if isinstance(chosen, FunctionType) else chosen

    return choose
