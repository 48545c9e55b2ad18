"""numba's pipeline, without the work that it would do twice.

It optimises each function alone and then in its module. It also makes machine code for a function
that kernels only inline. The methods below are its own hooks: if they were renamed they would not
be called, and only time would be lost.
"""

import gc
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _OptimisedOnce(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout


class _ForLinking(_OptimisedOnce):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # keeps a copy, which is what callers get
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # and so it is not translated


class Whole(Compiler):
    """For a kernel."""

    library: type[JITCodeLibrary] = _OptimisedOnce

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, self.library(target.codegen(), "kernel"), *others)
        self.state.library.enable_object_caching()

    def compile_extra(self, func: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # it would walk the compiler's many objects again and again
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class Inlined(Whole):
    """For a function that kernels inline: it stops at the code that they link in."""

    library = _ForLinking
