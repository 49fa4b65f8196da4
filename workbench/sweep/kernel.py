"""Executing a notebook with papermill, in a kernel process that can be limited and ended."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbclient.exceptions import DeadKernelError
from papermill.engines import papermill_engines
from papermill.exceptions import PapermillExecutionError
from papermill.execute import raise_for_execution_errors, remove_error_markers
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from .job import FAILED, OK, TIMED_OUT, Job

THREAD_VARIABLES = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_START_SECONDS = 180  # a cluster's shared disk can be this slow when every worker starts at once
_LONGEST_SOCKET_FOLDER = 90
# The notebook's folder stays off the search path while the kernel starts, so that a user's file cannot stand
# in for one of its modules. IPython then puts the folder back, as it does in Jupyter.
# ipykernel does without its debugger if it cannot import it, which spares every run that import.
_LAUNCH = (
    "import sys; sys.path[:] = filter(None, sys.path); sys.modules['debugpy'] = None; "
    "import ipykernel.kernelapp as k; k.launch_new_instance()"
)


class _Watchdog(threading.Thread):
    """Kills a kernel and its children at a limit or on a cancellation. Compiled code ignores interrupts."""

    def __init__(self, job: Job, cancelled: Callable[[], bool]) -> None:
        super().__init__(daemon=True)
        self.timeout, self.memory, self.cancelled = job.timeout, job.memory, cancelled
        self.process: psutil.Process | None = None
        self.deadline = float("inf")
        self.finished = threading.Event()
        self.expired = self.overgrown = False

    def start_clock(self, **_: Any) -> None:
        self.deadline = time.monotonic() + (self.timeout or float("inf"))

    def run(self) -> None:
        while not self.finished.wait(0.1):
            self.expired = time.monotonic() > self.deadline
            self.overgrown = self.memory is not None and self.memory_held() > self.memory
            if self.process is not None and (self.expired or self.overgrown or self.cancelled()):
                self.kill()
                return

    def family(self) -> list[psutil.Process]:
        """On Windows a virtual environment's Python is only a launcher, and the kernel is its child."""
        with suppress(psutil.Error):
            return [*self.process.children(recursive=True), self.process] if self.process else []
        return []

    def memory_held(self) -> int:
        held = 0
        for process in self.family():
            with suppress(psutil.Error):
                held += process.memory_info().rss
        return held

    def kill(self) -> None:
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()


def run_notebook(
    job: Job, scratch: Path, folder: str, threads: int, cancelled: Callable[[], bool]
) -> tuple[dict[str, Any], str, str]:
    """The notebook as far as it ran, the status, and the error."""
    notebook, language = _prepared(job, scratch)
    watchdog = _Watchdog(job, cancelled)
    watchdog.start()
    try:
        # papermill.execute_notebook would change this process's folder, which other threads share.
        papermill_engines.execute_notebook_with_engine(
            None,
            notebook,
            kernel_name=notebook.metadata.kernelspec.name,
            progress_bar=False,
            start_timeout=_START_SECONDS,
            resources={"metadata": {"path": folder}},
            kernel_manager_class=_manager_class(language, scratch, threads, watchdog),
            on_notebook_start=watchdog.start_clock,
            store_widget_state=False,
            execution_timeout=job.cell_timeout,
            interrupt_on_timeout=True,
        )
        raise_for_execution_errors(notebook, None)
    except Exception as error:
        if watchdog.expired:
            return notebook, TIMED_OUT, f"Still running after {job.timeout:g} s."
        if watchdog.overgrown and job.memory:
            return notebook, FAILED, f"It took more than {job.memory / 1e9:g} GB of memory."
        return notebook, FAILED, _describe(error, scratch / "kernel.log")
    finally:
        watchdog.finished.set()
        watchdog.kill()
        # Jupyter makes a loop for each thread, which would warn in some later code when it is collected.
        if (
            threading.current_thread() is not threading.main_thread()
            and not (loop := ensure_event_loop()).is_running()
        ):
            loop.close()
    return notebook, OK, ""


def _prepared(job: Job, scratch: Path) -> tuple[nbformat.NotebookNode, str]:
    metadata = job.document["metadata"]
    language = metadata.get("kernelspec", {}).get("language") or metadata.get("language_info", {}).get("name")
    language = (language or "python").lower()
    if language == "python":
        metadata = metadata | {
            "kernelspec": {"name": "python3", "display_name": "Python 3", "language": language}
        }
    source = scratch / "source.ipynb"
    source.write_text(json.dumps(job.document | {"metadata": metadata}), encoding="utf-8")
    notebook = remove_error_markers(load_notebook_node(str(source)))
    return parameterize_notebook(notebook, job.parameters) if job.parameters else notebook, language


def _manager_class(language: str, scratch: Path, threads: int, watchdog: _Watchdog) -> type:
    """nbclient takes a class, not an object, so one run's settings travel in a closure."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment |= dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"WORKBENCH_PROGRESS": "0"}
    this_python = KernelSpec(argv=[sys.executable, "-c", _LAUNCH, "-f", "{connection_file}"])

    class Manager(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec | None:
            return this_python if language == "python" else super().kernel_spec

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            self.connection_file = str(scratch / "kernel.json")
            # Kernels that start together can pick the same port. Socket files cannot clash.
            if os.name == "posix" and len(str(scratch)) < _LONGEST_SOCKET_FOLDER:
                self.transport, self.ip = "ipc", str(scratch / "socket")
            with (scratch / "kernel.log").open("wb") as log:
                await super().start_kernel(**options, env=environment, stdout=log, stderr=log)
            watchdog.process = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]

        async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
            watchdog.deadline = float("inf")
            await super().shutdown_kernel(now, restart)

    return Manager


def _describe(error: Exception, log: Path) -> str:
    if isinstance(error, PapermillExecutionError):
        return f"{error.ename}: {error.evalue}"[:2000]
    last_words = log.read_text(errors="replace").strip().splitlines()[-1:] if log.is_file() else []
    if isinstance(error, DeadKernelError):
        return " ".join(["The kernel died: it crashed, or ran out of memory.", *last_words])
    return " ".join([f"{type(error).__name__}: {error}", *last_words])
