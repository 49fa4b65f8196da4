"""A sweep's folder: what each run left, and the table of them all."""

import itertools
import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.atomic import atomic_path
from ..core.errors import WorkbenchError, warn
from ..core.resources import is_writable
from .job import OK, PENDING, Job, Outcome

_OWN_COLUMNS = ("run", "status", "error", "seconds", "notebook")


@dataclass(frozen=True)
class Store:
    root: Path

    def notebook(self, job: Job) -> Path:
        return self.root / "runs" / job.key / "notebook.ipynb"

    def _result(self, job: Job) -> Path:
        return self.notebook(job).with_name("result.json")

    def finished(self, job: Job) -> Outcome | None:
        """The outcome of an earlier run that succeeded and is all there."""
        try:
            saved = json.loads(self._result(job).read_text(encoding="utf-8"))
            outcome = Outcome(saved["status"], saved["error"], saved["seconds"], saved["values"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return outcome if outcome.status == OK and self.notebook(job).is_file() else None

    def require_writable(self) -> None:
        if not is_writable(self.root / "runs"):
            raise WorkbenchError(f"Cannot write in {self.root}. Name another folder with out=, or --out.")

    def supersede(self, job: Job) -> None:
        """The run no longer counts as finished, but its files stay until a new one takes their place."""
        with suppress(FileNotFoundError):
            self._result(job).replace(self._result(job).with_name("superseded.json"))

    def keep(self, job: Job, outcome: Outcome) -> None:
        """result.json comes last, so that a run cut off at any point does not count as finished."""
        shutil.rmtree(self.notebook(job).parent, ignore_errors=True)
        folder = self.notebook(job).parent / "files"
        for name, content in outcome.files.items():
            if not (folder / name).resolve().is_relative_to(folder.resolve()):
                raise WorkbenchError(
                    f"A worker returned the file {name!r}, which is outside its run's folder."
                )
            _write(folder / name, content)
        if outcome.notebook is not None:
            _write(self.notebook(job), outcome.notebook.encode())
        saved = {name: getattr(outcome, name) for name in ("values", "status", "error", "seconds")}
        _write(self._result(job), json.dumps({"parameters": job.parameters} | saved, indent=1).encode())


@dataclass(frozen=True)
class Summary:
    """The file that sums up a sweep. A failure to write it never costs a run."""

    path: Path
    write: Callable[[dict[str, Outcome], Path], None]

    def update(self, outcomes: dict[str, Outcome]) -> None:
        with suppress(WorkbenchError):
            self.write(outcomes, self.path)

    def finish(self, outcomes: dict[str, Outcome]) -> None:
        try:
            self.write(outcomes, self.path)
        except WorkbenchError as error:
            others = (self.path.with_stem(f"{self.path.stem}-{number}") for number in itertools.count(2))
            other = next(path for path in others if not path.exists())
            with suppress(WorkbenchError):
                self.write(outcomes, other)
            instead = f"The new one is {other.name}. " if other.exists() else ""
            warn(f"{error} {instead}The runs are kept: close the file, and the same call writes it again.")


def _write(path: Path, content: bytes) -> None:
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def tabulate(jobs: list[Job], outcomes: dict[str, Outcome], defaults: dict[str, Any]) -> pd.DataFrame:
    """A row a run, in the order planned: parameters, recorded values, and how it ended."""
    ended = [outcomes.get(job.key, Outcome(PENDING)) for job in jobs]
    columns: dict[str, list[Any]] = {"run": [job.key for job in jobs]}
    for name in {name: None for job in jobs for name in job.parameters}:
        values = [job.parameters.get(name, defaults[name]) for job in jobs]
        cells = [json.dumps(value) if isinstance(value, list | tuple | dict) else value for value in values]
        columns[f"parameter_{name}" if name in _OWN_COLUMNS else name] = cells
    for name in {name: None for outcome in ended for name in outcome.values}:
        values = [outcome.values.get(name) for outcome in ended]
        if name in columns and all(
            v in (None, given) for v, given in zip(values, columns[name], strict=True)
        ):
            continue  # the notebook recorded one of its parameters
        columns[f"recorded_{name}" if name in (*columns, *_OWN_COLUMNS) else name] = values
    for name in ("status", "error", "seconds"):
        columns[name] = [getattr(outcome, name) for outcome in ended]
    columns["notebook"] = [f"runs/{job.key}/notebook.ipynb" if job.key in outcomes else "" for job in jobs]
    return pd.DataFrame(columns)
