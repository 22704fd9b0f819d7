"""The decorator that compiles the kernels.

Numba optimises each function and turns it into machine code, then does both again inside every
caller. That was half the time spent compiling. So a kernel has two forms: an entry for Python,
which is finished and cached, and a part for other kernels, which is only linked into their entries.
"""

import gc
from collections.abc import Callable
from copy import copy
from functools import partial, update_wrapper
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from refimpl.kernels.cache import CHECKSUM, ON_MISS

# No fastmath: with it, rounding depends on which inlined copy of a kernel a process has loaded,
# and workers disagree. So hot loops are element-wise, which vectorises, and long sums go to BLAS.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

# `_Unfinished` overrides private methods, so versions that it was not tried on compile as usual.
_IS_TRIED = (0, 62) <= numba.version_info.short <= (0, 68)


class _Unfinished(JITCodeLibrary):
    """Code that is tidied, but neither optimised in full nor made runnable."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration and not function.name.startswith("cfunc."):
                passes, builder = self._codegen._function_pass_manager(opt=1)
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """The code generator, without the step that writes into the machine code."""
        codegen = copy(self._codegen)
        codegen.set_env = lambda *given: None
        return codegen


class _EntryCompiler(Compiler):
    """Finishes one function, and leaves unfinished all that it calls, Numba's own helpers too."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        ON_MISS.get()()
        if not _IS_TRIED:
            return super().compile_extra(function)
        codegen, collects = self.state.targetctx.codegen(), gc.isenabled()
        self.state.library = codegen.create_library(function.__qualname__)
        self.state.library.enable_object_caching()
        usual, codegen._library_class = codegen._library_class, _Unfinished
        gc.disable()  # it would walk the compiler's growing graphs again and again
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual
            if collects:
                gc.enable()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and cache beside the source or else in the user's cache folder.

    Python must call a kernel with one set of types: two workers that cached different types of
    one function at once could swap their files. Other kernels may call it with any.
    """
    if numba.config.DISABLE_JIT:
        return function
    function.__qualname__ += f"_{CHECKSUM}"
    as_entry = partial(numba.njit, function, pipeline_class=_EntryCompiler, **_OPTIONS)
    try:
        entry = as_entry(cache=True)
    except RuntimeError:  # no folder is writable: compile in each process
        entry = as_entry()
    both: Any = update_wrapper(partial(entry), function)
    both.part = numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)
    both._numba_type_ = numba.typeof(both.part)  # what another kernel sees
    return both
