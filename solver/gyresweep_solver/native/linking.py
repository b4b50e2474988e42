"""Compile an inlined helper function only to unoptimised LLVM code.

numba optimises every function and turns it into machine code, and then does both again in each caller that inlines it.
A helper is always inlined, so here both are left to the outermost kernel, which halves the time to compile.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core import codegen, compiler

_ENVIRONMENT = "_ZN08NumbaEnv"


class _OnlyLinked(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A code library that can be linked into others, but is neither optimised nor turned into machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Emit only the variable for the function's environment, which numba goes on to set."""
        self._finalize_dynamic_globals()
        environments = self._codegen._create_empty_module(self.name)
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                pointer = ir.GlobalVariable(environments, ir.IntType(8).as_pointer(), variable.name)
                pointer.linkage, pointer.initializer = "common", pointer.value_type(None)
        self._codegen._add_module(binding.parse_assembly(str(environments)))
        self._finalize_specific()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class HelperPipeline(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler pipeline, with its result in an `_OnlyLinked` library."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _OnlyLinked(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
