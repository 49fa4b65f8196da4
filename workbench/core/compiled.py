"""The numba options that all kernels share: cached on disk, and free of the GIL."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Not "nnan" or "ninf": kernels use infinity to mean "never".
_FAST_MATH = {"reassoc", "contract", "arcp", "afn", "nsz"}
_njit: Any = numba.njit  # its type stubs leave out the options that shorten compilation


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_on_first_call(function: Callable[..., Any]) -> Any:
        compiled = _njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(
            function
        )
        _expire_with_imported_kernels(compiled, function)
        return compiled

    return compile_on_first_call


def _expire_with_imported_kernels(compiled: Any, function: Callable[..., Any]) -> None:
    """numba watches only a kernel's own file, so it would keep running the old code of an edited callee."""
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None and hasattr(index, "_source_stamp"):
        files = sorted(_kernel_files(function.__globals__, set()))
        index._source_stamp = (index._source_stamp, [Path(file).stat().st_mtime for file in files])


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
parallel_kernel = _compiler(fastmath=_FAST_MATH, parallel=True)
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
