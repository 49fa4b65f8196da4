"""One run of a notebook. A job and its outcome hold contents, not paths, so they can cross machines."""

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import __version__
from ..core.errors import WorkbenchError
from ..core.recording import RECORD_MIME
from ..io.source import check_size
from .notebook import Notebook, outputs

OK, FAILED, TIMED_OUT, PENDING = "ok", "failed", "timed out", "pending"


@dataclass(frozen=True)
class Job:
    """`key` names all that the result depends on. With no `folder`, the run gets an empty one.

    A cell is interrupted after `cell_timeout` seconds. A kernel is ended if it and its children hold over
    `memory` bytes.
    """

    key: str
    document: dict[str, Any]
    parameters: dict[str, Any]
    folder: str | None
    timeout: float | None
    version: str = __version__
    cell_timeout: int | None = None
    memory: float | None = None


@dataclass(frozen=True)
class Outcome:
    status: str
    error: str = ""
    seconds: float | None = None
    values: dict[str, Any] = field(default_factory=dict)
    notebook: str | None = None
    files: dict[str, bytes] = field(default_factory=dict)


def make_jobs(
    notebook: Notebook,
    sets: list[dict[str, Any]],
    inputs: Mapping[str, bytes],
    timeout: float | None,
    *,
    in_place: bool,
) -> list[Job]:
    notebook.check_names({name: None for values in sets for name in values})
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in inputs.items()}
    shared = _digest([__version__, notebook.code, digests])
    folder = str(notebook.path.parent) if in_place else None
    return [Job(_digest([shared, values]), notebook.document, values, folder, timeout) for values in sets]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def read_inputs(folder: Path, patterns: Any) -> dict[str, bytes]:
    """The files that match `patterns` in the notebook's folder, by their relative paths."""
    files: set[Path] = set()
    for pattern in map(Path, [patterns] if isinstance(patterns, str | os.PathLike) else patterns):
        if pattern.is_absolute() or ".." in pattern.parts or not pattern.parts:
            raise WorkbenchError(f"The input {pattern} must be a relative path below the notebook's folder.")
        found = [file for match in folder.glob(str(pattern)) for file in _files_in(match)]
        if not found:
            raise WorkbenchError(f"The input {pattern} matches no file in the notebook's folder, {folder}.")
        files.update(found)
    return _contents(folder, sorted(files), "The set of inputs")


def _files_in(path: Path) -> list[Path]:
    return [file for file in (path, *path.rglob("*")) if file.is_file() and "__pycache__" not in file.parts]


def _contents(folder: Path, files: list[Path], name: str) -> dict[str, bytes]:
    check_size(sum(file.stat().st_size for file in files), name)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def execute(inputs: Mapping[str, bytes], job: Job, threads: int, cancelled: Callable[[], bool]) -> Outcome:
    """Run a job in a kernel of its own. Whatever goes wrong is in the outcome."""
    from .kernel import run_notebook

    if job.version != __version__:
        return Outcome(
            FAILED, f"The worker has workbench {__version__}, not {job.version}. Install the same."
        )
    began = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="sweep-", ignore_cleanup_errors=True) as scratch:
        work = Path(scratch) / "work"
        work.mkdir()
        for name, content in inputs.items():
            (work / name).parent.mkdir(parents=True, exist_ok=True)
            (work / name).write_bytes(content)
        executed, status, error = run_notebook(
            job, Path(scratch), job.folder or str(work), threads, cancelled
        )
        made = [file for file in _files_in(work) if file.relative_to(work).as_posix() not in inputs]
        try:
            files = _contents(work, made, "The run's folder")
        except WorkbenchError as too_large:
            files, status, error = {}, FAILED, str(too_large)
    values = {name: value for record in outputs(executed, RECORD_MIME) for name, value in record.items()}
    seconds = round(time.perf_counter() - began, 2)
    return Outcome(status, error, seconds, values, json.dumps(executed, indent=1), files)


def outcome_of(future: Any) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # the worker's fault, not the notebook's
        return Outcome(FAILED, f"{type(error).__name__}: {error}")
