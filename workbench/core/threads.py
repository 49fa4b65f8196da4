"""Threads for kernels that release the GIL. NUMBA_NUM_THREADS and numba.set_num_threads limit them."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numba

T = TypeVar("T")


def thread_count() -> int:
    return int(numba.get_num_threads())


def in_threads(work: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """Like `map`. Work not yet begun is dropped if the caller stops early."""
    pool = ThreadPoolExecutor(thread_count())
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
