"""Raw addresses in compiled code.

A term is a C function, so that one cached sampler serves every formula. It reaches the network
through addresses, whose arrays a Python object keeps alive.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

CHANGE_SIGNATURE = types.void(
    *(types.int64,) * 3, types.float64, *(types.CPointer(types.float64),) * 2
)


def _cast_to(element: Any) -> Any:
    pointer = types.CPointer(element)

    def cast(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(pointer))

        return pointer(types.int64), generate

    return intrinsic(cast)


floats, int32s, int64s, uint64s = map(
    _cast_to, (types.float64, types.int32, types.int64, types.uint64)
)


def _count_bits(typing_context: Any, word: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, words: builder.ctpop(words[0])


count_bits: Any = intrinsic(_count_bits)


def _call_change(
    typing_context: Any, function: Any, graph: Any, i: Any, j: Any, y: Any, data: Any, out: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])
        return context.get_dummy_value()

    return types.void(types.int64, *CHANGE_SIGNATURE.args), generate


call_change: Any = intrinsic(_call_change)
