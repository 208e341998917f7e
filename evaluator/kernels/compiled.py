"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from evaluator.kernels.cache import KernelCache
from evaluator.kernels.pipeline import KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_DEFAULTS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "pipeline_class": KernelCompiler}


def kernel(**options: Any) -> Callable[[Function], Function]:
    """Compile a function with Numba: cached, free of the interpreter lock, and with IEEE division instead of checks."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise OSError("NUMBA_DISABLE_JIT is set, but bufopt works only with compiled code; unset that variable.")

    def compile_(function: Function) -> Function:
        dispatcher: Any = numba.njit(**_DEFAULTS | options)(function)
        dispatcher._cache = KernelCache(function, options)
        return cast(Function, dispatcher)

    return compile_
