"""The numba options that all kernels share: cached on disk, and free of the GIL."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from .kernel_cache import cache_on_disk

# Not "nnan" or "ninf": kernels use infinity to mean "never".
_FAST_MATH = {"reassoc", "contract", "arcp", "afn", "nsz"}
_njit: Any = numba.njit  # its type stubs leave out the options that shorten compilation
_thread_pool = threading.Lock()


class _CalleeCode(JITCodeLibrary):
    """numba would optimise a kernel and make machine code of it, and again within each caller, at each depth.

    This keeps the code for its callers as it is, and lets the optimiser throw away the rest as unused.
    """

    def _optimize_final_module(self: Any) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "external":
                function.linkage = "linkonce_odr"
        self._shared_module = self._final_module.clone()
        super()._optimize_final_module()


class _Callee(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        super().__init__(typing, target, _CalleeCode(target.codegen(), "callee"), *others)


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def compile_on_first_call(function: Callable[..., Any]) -> Any:
        compiled = _njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
        if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
            cache_on_disk(compiled)
        return compiled

    return compile_on_first_call


def parallel_kernel(function: Callable[..., Any]) -> Any:
    """A kernel with a `prange` loop, called from Python only. The user's threads take turns at these.

    All other work is shared out by `threads.in_threads`. This is for the wave solver, whose threads meet
    several times a millisecond. numba's default pool aborts the process if two threads use it at once.
    """
    compiled = _compiler(fastmath=_FAST_MATH, parallel=True)(function)

    @functools.wraps(function)
    def in_turn(*arguments: Any, **named: Any) -> Any:
        with _thread_pool:
            return compiled(*arguments, **named)

    return in_turn


kernel = _compiler()
fast_kernel = _compiler(fastmath=_FAST_MATH)
inline_kernel = _compiler(fastmath=_FAST_MATH, forceinline=True)
# For hot code that allocates nothing: counting references to its arrays would cost more than its work.
leaf_kernel = _compiler(fastmath=_FAST_MATH, _nrt=False)
_FOR_KERNELS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": _Callee}
# Leaf kernels that only other kernels can call. They are compiled, and cached, as part of those.
helper_kernel = _njit(error_model="numpy", fastmath=_FAST_MATH, _nrt=False, **_FOR_KERNELS)
inner_kernel = _njit(error_model="numpy", fastmath=_FAST_MATH, _nrt=False, forceinline=True, **_FOR_KERNELS)
