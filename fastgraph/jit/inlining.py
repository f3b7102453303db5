"""Compiling a function that only other compiled functions call.

Numba would optimise each one with all that it calls, and make machine code of it that nothing ever
runs. With helpers several deep, that was most of a first run. Here they stay as LLVM code, and are
optimised once, in the kernel that they end up in.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkedOnly(JITCodeLibrary):  # type: ignore[misc]
    @property
    def codegen(self) -> Any:
        # Numba stores the function's Python environment in its machine code, and there is none.
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class InliningCompiler(Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), "helper")
