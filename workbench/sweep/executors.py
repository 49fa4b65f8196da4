"""Where jobs run. Each executor yields outcomes as they come, and None while it waits."""

import os
import queue
import threading
import uuid
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.errors import WorkbenchError, warn
from .job import FAILED, Job, Outcome, execute

Outcomes = Generator[tuple[Job, Outcome] | None, None, None]
_CONNECT_SECONDS = 15


def usable_cores() -> int:
    """The cores that this process may use, which a batch system or a container can limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, max(1, quota // period))
    return cores


def run_locally(
    jobs: list[Job], inputs: Mapping[str, bytes], workers: int | None, threads: int | None
) -> Outcomes:
    """Each run is a kernel process, so a thread here is enough to attend to it."""
    workers = min(workers or max(1, usable_cores() // (threads or 1)), len(jobs))
    threads = threads or max(1, usable_cores() // workers)
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers)
    try:
        yield from _as_finished(
            {pool.submit(execute, job, inputs, threads, stop.is_set): job for job in jobs}
        )
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()


def run_on_dask(jobs: list[Job], inputs: Mapping[str, bytes], address: str, threads: int | None) -> Outcomes:
    """If a worker dies, the scheduler gives its runs to the others."""
    with _connect(address) as client:
        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. The sweep waits for them.")
        batch = uuid.uuid4().hex[:8]
        # A task, unlike scattered data, is made again if the worker that holds it is lost.
        shipped = client.submit(_Parcel(inputs).open, key=f"inputs-{batch}")
        futures = {}
        for place, job in enumerate(jobs):
            key = f"run-{batch}-{job.key}"
            futures[client.submit(_Parcel(job).execute, shipped, threads or 1, key=key, priority=-place)] = (
                job
            )
        yield from _as_finished(futures)


class _Parcel:
    """Keeps Dask from searching a job's or the inputs' contents for tasks of its own."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def open(self) -> Any:
        return self.content

    def execute(self, inputs: Mapping[str, bytes], threads: int) -> Outcome:
        from distributed import get_worker

        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]
        return execute(self.content, inputs, threads, lambda: task.state == "cancelled")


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


def _as_finished(futures: dict[Any, Job]) -> Outcomes:
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    while futures:
        try:
            future = finished.get(timeout=0.5)
        except queue.Empty:
            yield None
            continue
        if future.cancelled():
            raise WorkbenchError("The scheduler was lost. Finished runs are kept; start again to resume.")
        try:
            outcome = future.result()
        except Exception as error:  # the worker's fault, not the notebook's
            outcome = Outcome(FAILED, f"{type(error).__name__}: {error}")
        yield futures.pop(future), outcome
