"""A sweep from its arguments to its table."""

import time
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.arguments import explained
from ..core.checks import file_path, positive
from ..core.errors import WorkbenchError, warn
from ..core.executors import run_all
from ..core.progress import progress
from ..core.resources import bundled
from ..io.source import PathLike
from ..io.writers.csv_output import write_csv
from .job import OK, Job, Outcome, execute, make_jobs, outcome_of, read_inputs
from .notebook import Notebook
from .plan import override, parameter_sets, read_sweep_file
from .store import Store, Summary, tabulate

_TABLE_SECONDS = 2  # between rewrites of the table while a sweep runs


@explained
def run_sweep(
    source: PathLike,
    *,
    grid: Mapping[str, Iterable[Any]] | None = None,
    runs: Iterable[Mapping[str, Any]] | None = None,
    fixed: Mapping[str, Any] | None = None,
    seeds: Iterable[int] | str | None = None,
    file: PathLike | None = None,
    inputs: Iterable[str] | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    fresh: bool = False,
) -> pd.DataFrame:
    """Run a notebook once for each set of parameters, and return a table with a row for each run.

    The table holds the parameters, what the notebook passed to `workbench.record`, and each run's
    ``status`` and ``error``. A run that fails does not stop the rest. A second call repeats only
    the runs that failed, did not finish, or whose code, parameters or inputs have changed.

    Parameters
    ----------
    source
        A notebook, a YAML sweep file, or the name of a sweep file that ships with the package.
    grid, runs, fixed, seeds
        Each of `runs` is made with each combination of the values in `grid` and each of `seeds`,
        and with `fixed` throughout.
    file
        A sweep file for the notebook `source`. Arguments given here override any file's.
    inputs
        Files or patterns below the notebook's folder that it reads. Each run gets a copy.
    timeout
        Seconds for one run.
    out
        The folder for ``table.csv`` and the runs; ``results/<name of source>`` by default.
    workers, threads
        Runs at once, and numba and BLAS threads in each. By default they share out the cores.
    scheduler
        The address of a Dask scheduler, to run there instead.
    fresh
        Repeat every run.

    Returns
    -------
    A DataFrame, which is also written to ``table.csv``.

    Examples
    --------
    >>> import nbformat
    >>> cell = nbformat.v4.new_code_cell("side = 1", metadata={"tags": ["parameters"]})
    >>> area = nbformat.v4.new_code_cell("import workbench as wb; wb.record(area=side**2)")
    >>> nbformat.write(nbformat.v4.new_notebook(cells=[cell, area]), "square.ipynb")
    >>> wb.run_sweep("square.ipynb", grid={"side": [3]})["area"].tolist()
    [9]
    """
    source = _located(source)
    given = {"grid": grid, "runs": runs, "fixed": fixed, "seeds": seeds, "inputs": inputs, "timeout": timeout}
    settings = override(_file_settings(source, file), given)
    notebook = Notebook.read(settings["notebook"])
    sets = parameter_sets(*(settings.get(key) for key in ("grid", "runs", "fixed", "seeds")))
    contents = read_inputs(notebook.path.parent, settings.get("inputs") or [])
    limit = None if settings.get("timeout") is None else positive("timeout", settings["timeout"])
    jobs = make_jobs(notebook, sets, contents, limit, in_place=not contents and scheduler is None)
    store = Store(file_path("out", out or Path("results", Path(file or source).stem)).resolve())

    def write_table(outcomes: dict[str, Outcome], path: Path) -> None:
        write_csv(tabulate(jobs, outcomes, notebook.defaults), path)

    summary = Summary(store.root / "table.csv", write_table)
    outcomes, reused = run_jobs(
        jobs, contents, store, summary, workers=workers, threads=threads, scheduler=scheduler, fresh=fresh
    )
    table = tabulate(jobs, outcomes, notebook.defaults)
    table.attrs = {"folder": str(store.root), "reused": reused}
    if errors := [outcomes[job.key].error for job in jobs if outcomes[job.key].status != OK]:
        warn(f"{len(errors)} of {len(jobs)} runs did not succeed. The first: {errors[0]}")
    return table


def _located(source: PathLike) -> Path:
    path = file_path("source", source)
    if path.suffix or path.is_file():
        return path
    shipped = {file.stem: file for file in sorted((bundled("notebooks") / "sweeps").glob("*.yaml"))}
    if str(source) not in shipped:
        raise WorkbenchError(f"{source} is not a notebook, a sweep file or one of {', '.join(shipped)}.")
    return shipped[str(source)]


def _file_settings(source: Path, file: PathLike | None) -> dict[str, Any]:
    if source.suffix.lower() not in (".yaml", ".yml"):
        return (read_sweep_file(file_path("file", file)) if file else {}) | {"notebook": source}
    if file is not None:
        raise WorkbenchError(f"Both {source.name} and {file} are sweep files. Give one.")
    settings = read_sweep_file(source)
    if not settings.get("notebook"):
        raise WorkbenchError(f"{source.name} names no notebook. Add the line 'notebook: PATH'.")
    return settings


def run_jobs(
    jobs: list[Job],
    inputs: Mapping[str, bytes],
    store: Store,
    summary: Summary,
    *,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    fresh: bool,
) -> tuple[dict[str, Outcome], int]:
    """The outcome of every job by its key, and how many were already in the store.

    `summary` is written at the start, now and then, and at the end, even on an interrupt.
    """
    outcomes = {job.key: outcome for job in jobs if not fresh and (outcome := store.finished(job))}
    waiting = [job for job in jobs if job.key not in outcomes]
    arrivals = run_all(partial(execute, inputs), waiting, workers, threads, scheduler)
    if not waiting:
        summary.finish(outcomes)
        return outcomes, len(jobs)
    store.require_writable()
    # Finished runs and their summary stand until a new run comes back, which shows that the workers work.
    earlier = [job for job in waiting if store.finished(job)]
    if not earlier:
        summary.update(outcomes)

    due = 0.0
    try:
        with closing(arrivals), progress(len(waiting), f"{len(waiting)} runs") as bar:
            for arrival in arrivals:
                if arrival is not None:
                    while earlier:
                        store.supersede(earlier.pop())
                    job, outcome = arrival[0], outcome_of(arrival[1])
                    store.keep(job, outcome)
                    outcomes[job.key] = replace(outcome, notebook=None, files={})
                    if time.monotonic() > due:
                        summary.update(outcomes)
                        due = time.monotonic() + _TABLE_SECONDS
                bar.advance(int(arrival is not None))
    finally:
        if not earlier:
            summary.finish(outcomes)
    return outcomes, len(jobs) - len(waiting)
