"""Where the runs of a sweep or an ensemble are made: on this machine's cores, or on a Dask cluster."""

import itertools
import os
import queue
import threading
import uuid
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from typing import Any

from .checks import whole
from .errors import WorkbenchError, warn

# A function of one item, the threads that it may use, and a test of whether it should give up.
Work = Callable[[Any, int, Callable[[], bool]], Any]
Arrivals = Generator[tuple[Any, Any] | None, None, None]
_CONNECT_SECONDS = 15
_PATIENCE = 0.25  # seconds between two chances to show progress or to stop


def usable_cores() -> int:
    """The cores that this process may use, which a batch system or a container can limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, max(1, quota // period))
    return cores


def run_all(
    work: Work, items: Sequence[Any], workers: int | None, threads: int | None, scheduler: str | None
) -> Arrivals:
    """Yield each item with its finished future, and None while waiting. Closing it stops the rest."""
    workers = None if workers is None else whole("workers", workers, 1)
    threads = None if threads is None else whole("threads", threads, 1)
    if scheduler is None:
        return _locally(work, items, workers, threads)
    if workers is not None:
        raise WorkbenchError("workers is for local runs. With a scheduler, size the cluster instead.")
    return _on_dask(work, items, scheduler, threads or 1)


def _locally(work: Work, items: Sequence[Any], workers: int | None, threads: int | None) -> Arrivals:
    """Threads are enough: a sweep's runs are processes of their own, and kernels release the GIL."""
    workers = max(1, min(workers or usable_cores() // (threads or 1), len(items)))
    threads = threads or max(1, usable_cores() // workers)
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        # Only a few results wait to be taken, since each may be a large volume.
        yield from _as_finished(
            lambda item: pool.submit(copy_context().run, work, item, threads, stop.is_set), items, workers + 1
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()


def _on_dask(work: Work, items: Sequence[Any], address: str, threads: int) -> Arrivals:
    """If a worker dies, the scheduler gives its runs to the others."""
    with _connect(address) as client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The runs wait for them.")
        batch = uuid.uuid4().hex[:8]
        # A task, unlike scattered data, is made again if the worker that holds it is lost.
        shipped, places = client.submit(_Parcel(work).open, key=f"inputs-{batch}"), itertools.count()

        def submit(item: Any) -> Any:
            place, task = next(places), _Parcel(item).execute
            return client.submit(task, shipped, threads, key=f"run-{batch}-{place}", priority=-place)

        yield from _as_finished(submit, items, len(items))


class _Parcel:
    """Keeps Dask from searching the contents for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def open(self) -> Any:
        return self.content

    def execute(self, work: Work, threads: int) -> Any:
        from distributed import get_worker

        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        return work(self.content, threads, lambda: task.state == "cancelled")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise WorkbenchError("A scheduler needs Dask: install fracture-workbench[cluster].") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkbenchError(
            f"No Dask scheduler answers at {address}: {error}. Check the address."
        ) from error


def _as_finished(submit: Callable[[Any], Any], items: Sequence[Any], at_once: int) -> Arrivals:
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    waiting, running = list(reversed(items)), dict[Any, Any]()
    while waiting or running:
        while waiting and len(running) < at_once:
            future = submit(waiting[-1])
            running[future] = waiting.pop()
            future.add_done_callback(finished.put)
        try:
            future = finished.get(timeout=_PATIENCE)
        except queue.Empty:
            yield None
            continue
        if future.cancelled():
            raise WorkbenchError("The scheduler was lost. Finished runs are kept; start again to resume.")
        yield running.pop(future), future
