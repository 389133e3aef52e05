"""How loops are compiled: on first use, cached on disk, and free of the interpreter's lock."""

import functools
import multiprocessing
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.core import event
from numba.extending import intrinsic


def cached(decorator: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[[Any], Any]:
    """Return one of numba's decorators, which caches if there is anywhere to write.

    numba tries the package's folder and then the user's, and raises if both are read-only.
    """

    def decorate(function: Any) -> Any:
        try:
            return decorator(*arguments, cache=True, error_model="numpy", **options)(function)
        except RuntimeError:
            return decorator(*arguments, error_model="numpy", **options)(function)

    return decorate


def _loop(**options: Any) -> Callable[[Any], Any]:
    """Return a decorator of loops, each compiled once for whatever integers other loops pass it.

    Left to itself, numba compiles it anew for every constant, and for each width of integer.
    """
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    is_internal = options.get("no_cpython_wrapper")  # and so is cached within its callers
    jit = njit(error_model="numpy", **options) if is_internal else cached(njit, **options)

    def widened(kind: Any) -> Any:
        return types.int64 if kind == types.int32 else types.unliteral(kind)

    def decorate(function: Any) -> Any:
        loop = jit(function)
        if resolve := getattr(loop, "get_call_template", None):
            loop.get_call_template = lambda kinds, named: resolve(tuple(map(widened, kinds)), named)
        return loop

    return decorate


compiled: Any = _loop()
# For helpers of inner loops, where passing arrays costs more than the work.
inlined: Any = _loop(forceinline=True)
# The same, for those that Python never calls. Its way in would take longer to compile than they do.
internal: Any = _loop(forceinline=True, no_cpython_wrapper=True)
# For helpers that allocate nothing, and take so many arrays that counting references would be slow.
uncounted: Any = _loop(_nrt=False)
# For loops over arrays that are to run as vector instructions: sums may be taken in any order.
vectorised: Any = _loop(fastmath={"reassoc", "contract", "nsz"})
# For the arithmetic inside them, whose order must stay, but which may fuse a product and a sum.
fused: Any = _loop(forceinline=True, fastmath={"contract"})


class _Notice(event.Listener):
    """Tells a person at a terminal why a first fit is slow."""

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if str(module).startswith("sknetmodels."):
            _say_once()

    def on_end(self, ended: Any) -> None:
        pass


@functools.cache
def _say_once() -> None:
    is_worker = multiprocessing.current_process().name != "MainProcess"
    if not is_worker and getattr(sys.stderr, "isatty", bool)():
        message = "sknetmodels: compiling for this machine, which later runs will not need to."
        sys.stderr.write(f"{message}\n")


event.register("numba:compile", _Notice())


def _prefetch(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, keep, is_data = number(0), number(3), number(1)
        builder.call(hint, [builder.inttoptr(arguments[0], pointer), for_reading, keep, is_data])
        return context.get_dummy_value()

    return types.void(types.int64), generate


# Ask for the memory at an address ahead of its use. It is a hint, so any address is safe.
prefetch: Any = intrinsic(_prefetch)
