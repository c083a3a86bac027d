"""This module compiles the kernels, and chooses where their machine code is cached."""

import gc
import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, passing a tuple of arrays costs no atomic reference counts.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = Path(__file__).parent


def kernel(function: Function) -> Function:
    """Compile an entry point on first use. It releases the GIL, so threads solve in parallel."""
    folder = _cache_folder()
    usual_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(
            cache=folder is not None, nogil=True, pipeline_class=_KernelCompiler, **_OPTIONS
        )(function)
    finally:
        numba.config.CACHE_DIR = usual_folder
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper into each kernel that calls it. Called from Python, it is plain Python."""
    jit = register_jitable(forceinline=True, pipeline_class=_HelperCompiler, **_OPTIONS)
    return cast(Function, jit(function))


class _KernelCompiler(Compiler):
    """This compiler pauses garbage collection, which would scan numba's many objects in vain."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_enabled:
                gc.enable()


class _HelperLibrary(JITCodeLibrary):
    """This library leaves a helper's optimisation and machine code to the kernel that calls it.

    By default numba repeats both at every level of calls, which takes most of the compile time.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "available_externally"


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


@cache
def _cache_folder() -> Path | None:
    """Return a writable folder whose name depends on the source of all kernels.

    numba's own cache would miss an edit to a helper in another file.
    """
    digest = hashlib.sha256()
    for source in sorted(_SOURCES.glob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [numba.config.CACHE_DIR, _SOURCES / "__pycache__", Path(user_cache) / "dzwp"]
    for root in filter(None, roots):
        folder = Path(root) / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
