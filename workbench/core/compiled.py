"""The numba options that all kernels share: cached on disk, and free of the GIL."""

import functools
import inspect
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from .errors import warn

# Not "nnan" or "ninf": kernels use infinity to mean "never".
_FAST_MATH = {"reassoc", "contract", "arcp", "afn", "nsz"}
_njit: Any = numba.njit  # its type stubs leave out the options that shorten compilation
_thread_pool = threading.Lock()


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_on_first_call(function: Callable[..., Any]) -> Any:
        compiled = _njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            _cache_on_disk(compiled, function)
        return compiled

    return compile_on_first_call


def _cache_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    """A cache only saves time, so a read-only or full disk must not stop the work."""
    try:
        compiled.enable_caching()
    except RuntimeError:
        _warn_of_no_cache()
        return
    save = compiled._cache.save_overload

    def save_if_possible(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    compiled._cache.save_overload = save_if_possible
    # numba watches only a kernel's own file, so it would keep running the old code of an edited callee.
    index, files = compiled._cache._cache_file, sorted(_kernel_files(function.__globals__, set()))
    index._source_stamp = (index._source_stamp, [Path(file).stat().st_mtime for file in files])


@functools.cache
def _warn_of_no_cache() -> None:
    warn(
        "Neither the package's folder nor your home folder can be written to, so each new kernel or script "
        "compiles its methods again. To keep the compiled code, set NUMBA_CACHE_DIR to a folder of your own."
    )


def parallel_kernel(function: Callable[..., Any]) -> Any:
    """A kernel with a `prange` loop, called from Python only. The user's threads take turns at these.

    numba's default thread pool aborts the process if two threads use it at once.
    """
    compiled = _compiler(fastmath=_FAST_MATH, parallel=True)(function)

    @functools.wraps(function)
    def in_turn(*arguments: Any, **named: Any) -> Any:
        with _thread_pool:
            return compiled(*arguments, **named)

    return in_turn


def _kernel_files(namespace: dict[str, Any], found: set[str]) -> set[str]:
    found.add(namespace["__file__"])
    for value in list(namespace.values()):
        if inspect.ismodule(value) and value.__name__.startswith("workbench."):
            imported = vars(value)
        elif isinstance(value, numba.core.dispatcher.Dispatcher):
            imported = value.py_func.__globals__
        else:
            continue
        if imported["__file__"] not in found:
            _kernel_files(imported, found)
    return found


kernel = _compiler()
fast_kernel = _compiler(fastmath=_FAST_MATH)
inline_kernel = _compiler(fastmath=_FAST_MATH, forceinline=True)
# For hot code that allocates nothing: counting references to its arrays would cost more than its work.
leaf_kernel = _compiler(fastmath=_FAST_MATH, _nrt=False)
# An inline kernel that only other kernels can call, which spares compiling a way in from Python.
inner_kernel = _njit(
    error_model="numpy",
    fastmath=_FAST_MATH,
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)
