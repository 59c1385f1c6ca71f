"""Compile hot loops with Numba, once for each installation.

Importing this module imports Numba, which is slow: keep kernels in a file of their own, and import
that file inside the function that needs it. Numba notices a change only in the file that defines
a kernel, so a kernel must not call kernels, or read constants, from another file.
"""

import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock

from pipeline_engine.core.notes import in_pipeline
from pipeline_engine.util.locks import locked


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with a cache on disk, where one can be written.

    Use it in a `*_kernel.py` that a stage imports inside its functions, since it loads Numba.

    Args:
        options: Those of `numba.njit`. By default `nogil=True` and `error_model="numpy"`.

    Returns:
        The decorator.

    Example:
        >>> @kernel(fastmath=True)  # doctest: +SKIP
        ... def energy(row):
        ...     return (row * row).sum()
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            dispatcher = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the installation nor the home folder can be written.
            dispatcher = numba.njit(**options)(function)
        if hasattr(dispatcher, "compile"):  # It is a plain function under NUMBA_DISABLE_JIT.
            dispatcher.compile = _in_turn(dispatcher.compile, function.__code__.co_filename)
            _load_without_the_compiler(dispatcher)
        return dispatcher

    return decorate


def _in_turn(compile_for: Callable[[Any], Any], source: str) -> Callable[[Any], Any]:
    """Let one process compile while the others wait, and then load what it saved."""

    def compile_once(signature: Any) -> Any:
        called_by_a_kernel = global_compiler_lock.is_locked()
        with nullcontext() if called_by_a_kernel else locked(source):
            try:
                return compile_for(signature)
            except OSError:  # The disk is full: the kernel is compiled, only not saved.
                return compile_for(signature)

    return compile_once


def _load_without_the_compiler(dispatcher: Any) -> None:
    """Numba imports its whole compiler before it loads saved code: 0.3 s in every worker.

    Kernels on arrays and numbers need only its runtime. A Numba that is built otherwise keeps
    its own way.
    """
    with suppress(AttributeError, ImportError):
        from numba.core.runtime import rtsys

        own, start_runtime, installed = dispatcher._cache, rtsys.initialize, _installed_cache()

        def load(signature: Any, context: Any) -> Any:
            start_runtime(context)
            for open_cache in (lambda: own, lambda: installed(dispatcher.py_func)):
                try:
                    if loaded := open_cache()._load_overload(signature, context):
                        return loaded
                except (OSError, AttributeError, RuntimeError):  # There is no such cache.
                    continue
                except Exception:  # A file of it is empty or damaged, as after a power cut.
                    with suppress(OSError):
                        open_cache().flush()
            _explain_the_wait()
            return None

        own.load_overload = load


@cache
def _installed_cache() -> Any:
    """What was compiled beside the source. Numba ignores that once it cannot write there."""
    from numba.core import caching

    in_tree: Any = getattr(caching, "InTreeCacheLocator", None) or caching._InTreeCacheLocator
    locator = type("Locator", (in_tree,), {"ensure_cache_path": lambda self: None})
    files = type("Files", (caching.CompileResultCacheImpl,), {"_locator_classes": [locator]})
    return type("Installed", (caching.FunctionCache,), {"_impl_class": files})


@cache
def _explain_the_wait() -> None:
    at_a_terminal = sys.stderr and sys.stderr.isatty()
    if at_a_terminal or (sys.stderr and in_pipeline()):
        clear = "\r\033[K" if at_a_terminal else ""
        print(f"{clear}Compiling, once for this installation.", file=sys.stderr)
