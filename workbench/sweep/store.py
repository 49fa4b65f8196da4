"""A sweep's folder: what each run left, and the table of them all."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.atomic import atomic_path
from ..core.errors import WorkbenchError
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

    def forget(self, job: Job) -> None:
        shutil.rmtree(self.notebook(job).parent, ignore_errors=True)

    def keep(self, job: Job, outcome: Outcome) -> None:
        """result.json comes last, so that a run cut off at any point does not count as finished."""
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
