"""Room for a change function's own work, which no other thread shares."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _on_stack(typing_context: Any, size: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(builder.alloca(ir.IntType(64), arguments[0]), ir.IntType(64))

    return types.int64(types.int64), generate


# The address of so many uninitialised cells of 8 bytes, which last until the caller returns.
on_stack: Any = intrinsic(_on_stack)
