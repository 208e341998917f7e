"""Numba's compiler with less repeated work. The machine code is as fast, and a first run waits a third less for it.

- Numba optimises each function and generates machine code for it, and does both again inside each caller. Here a
  helper that only kernels call stays in LLVM's intermediate form until the outermost kernel is finished.
- Numba searches all definitions of an operator anew for each use of it. Here the answer is remembered.

This uses private parts of Numba, which is why pyproject.toml gives Numba an upper bound.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, targetconfig
from numba.core.types.functions import BaseFunction

#: By compiler flags: the signature and the definition that were found for a function and the types of its arguments.
_CALL_TYPES: defaultdict[str, dict[Any, Any]] = defaultdict(dict)
_search_call_type: Any = BaseFunction.get_call_type


class KernelCompiler(compiler.Compiler):
    """The pipeline of every kernel. One without a wrapper for Python is a helper."""

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        library = _HelperLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = library(state.targetctx.codegen(), func.__qualname__)
        state.library.enable_object_caching()
        with _remembering_call_types(state.flags):
            return super().compile_extra(func)


class _KernelLibrary(codegen.JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """No function is optimised by itself, since the passes over the finished module do the same."""
        ll_module.data_layout = self._codegen._data_layout


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        """Its callers do that."""

    def _finalize_final_module(self) -> None:
        """Set the code aside for the callers. Only the global variables that Numba writes to become machine code."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        names = [each.name for each in self._final_module.global_variables if "NumbaEnv" in each.name]
        variables = "".join(f'\n@"{name}" = common global i8* null' for name in names)
        self._final_module = binding.parse_assembly(f"{self._codegen._create_empty_module(self.name)}{variables}")
        super()._finalize_final_module()


@contextmanager
def _remembering_call_types(flags: Any) -> Iterator[None]:
    """Numba compiles under one lock, so no function of the user's meets the replacement."""
    known, before = _CALL_TYPES[flags.get_mangle_string()], BaseFunction.get_call_type
    flag_stack = targetconfig.ConfigStack()
    own_depth = len(flag_stack) + 1

    def call_type(function: Any, context: Any, args: Any, kws: Any) -> Any:
        # Deeper in the stack, Numba compiles one of its own functions, under other flags.
        if kws or len(flag_stack) != own_depth:
            return _search_call_type(function, context, args, kws)
        question = (function, *args)
        if question not in known:
            found = _search_call_type(function, context, args, kws)
            known[question] = found, function._impl_keys[found.args]
        signature, definition = known[question]
        function._impl_keys[signature.args] = definition
        return signature

    BaseFunction.get_call_type = call_type  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        BaseFunction.get_call_type = before  # type: ignore[method-assign]
