"""Threads for kernels that release the GIL. NUMBA_NUM_THREADS and numba.set_num_threads limit them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import Any, TypeVar

import numba

T = TypeVar("T")

_own = threading.local()  # a pool for each calling thread, so that work may share out work of its own


def thread_count() -> int:
    return int(numba.get_num_threads())


def in_threads(work: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """Like `map`. Work not yet begun is dropped if the caller stops early."""
    pool = _pool()
    pending = deque(pool.submit(copy_context().run, work, item) for item in items)
    try:
        while pending:
            yield pending[0].result()
            pending.popleft()
    finally:
        wait([future for future in pending if not future.cancel()])


def _pool() -> ThreadPoolExecutor:
    """Kept between calls: the annealer shares out a millisecond's work, and threads take longer to start."""
    purpose = (os.getpid(), thread_count())  # a forked process inherits no threads
    if getattr(_own, "purpose", None) != purpose:
        _own.purpose, _own.pool = purpose, ThreadPoolExecutor(thread_count())
    return _own.pool
