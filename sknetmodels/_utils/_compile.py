"""How loops are compiled: on first use, cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import njit, types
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


compiled: Any = cached(njit, nogil=True, no_cfunc_wrapper=True)
# For helpers of inner loops, where passing arrays costs more than the work.
inlined: Any = cached(njit, nogil=True, no_cfunc_wrapper=True, forceinline=True)
# The same, for those that Python never calls. Its way in would take longer to compile than they do.
internal: Any = cached(
    njit, nogil=True, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True
)
# For loops over arrays that are to run as vector instructions: sums may be taken in any order.
vectorised: Any = cached(
    njit, nogil=True, no_cfunc_wrapper=True, fastmath={"reassoc", "contract", "nsz"}
)
# For the arithmetic inside them, whose order must stay, but which may fuse a product and a sum.
fused: Any = cached(
    njit, nogil=True, no_cfunc_wrapper=True, forceinline=True, fastmath={"contract"}
)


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
