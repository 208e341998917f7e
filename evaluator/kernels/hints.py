"""A hint to the compiler, which changes no result."""

from typing import Any

from llvmlite.ir import FunctionType
from numba import types
from numba.extending import intrinsic


@intrinsic
def _rarely(_typing_context: Any, condition: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (value,) = arguments
        signature = FunctionType(value.type, [value.type] * 2)
        expect = builder.module.declare_intrinsic("llvm.expect", [value.type], signature)
        return builder.call(expect, [value, value.type(0)])

    return (types.boolean(condition), generate) if condition == types.boolean else None


#: Within a kernel, `if rarely(condition)` lays out the code and the registers for the case that the condition is false.
rarely: Any = _rarely
