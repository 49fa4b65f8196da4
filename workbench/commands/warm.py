"""``workbench warm``: compile every method now, so that no first run has to wait."""

import argparse
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from typing import Any

from ..core.errors import WorkbenchError

_MOST_WORKERS = 2  # each takes about 0.5 GB, and more would not shorten the longest method


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "warm",
        help="compile every method now",
        description="Compile every method and keep the code on disk, so that no first run waits for it. For "
        "an install that others share, run this as its owner.",
    )
    parser.set_defaults(run=run)


def run(_arguments: argparse.Namespace) -> int:
    from ..core.kernel_cache import cache_folder, is_in_install

    folder = cache_folder()
    if folder is None:
        raise WorkbenchError(
            "There is nowhere to keep compiled code. Set NUMBA_CACHE_DIR to a folder of yours."
        )
    print("Compiling every method. The first time, this takes a minute or two.", flush=True)
    failed = False
    with warming() as methods:
        for done in as_completed(methods):
            error = done.exception()
            outcome = f"failed. {error}" if error else f"{done.result():.0f} s"
            print(f"{methods[done]}: {outcome}", flush=True)
            failed |= error is not None
    if failed:
        return 1
    if is_in_install(folder):
        print(f"The compiled code is in {folder.parents[1]}, for everyone who uses this install.")
    else:
        print(f"The compiled code is in {folder.parent}. Other users of this install do not look there.")
    return 0


@contextmanager
def warming(settings: dict[str, str] | None = None, background: bool = False) -> Iterator[dict[Future, str]]:
    """Compile in other processes for as long as the block lasts. Yields each method's future and its name.

    `settings` are environment variables for those processes. In the `background` they give way to other work.
    """
    from .small_runs import SMALL_RUNS

    others = set(multiprocessing.active_children())
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _set_up, (settings or {}, background)) as pool:
        try:
            methods = {pool.submit(_seconds_for, name): name for name in SMALL_RUNS}
            pool.shutdown(wait=False)  # so that they give their memory back as soon as they are done
            yield methods
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()  # a kernel is saved whole or not at all


def _set_up(settings: dict[str, str], background: bool) -> None:
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which an ended worker would leave behind
    os.environ.update(settings, WORKBENCH_PROGRESS="0", NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends the work
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if background:
        import psutil

        # Not the very lowest priority, since a notebook may be waiting for what is compiled here.
        with suppress(psutil.Error):
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else 10)


def _end_with_parent() -> None:
    """A parent that is killed has no chance to end its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _seconds_for(name: str) -> float:
    from .small_runs import SMALL_RUNS

    began = time.perf_counter()
    SMALL_RUNS[name]()
    return time.perf_counter() - began
