"""Ensembles: one function of a seed, run for many seeds, and the range of what it gives."""

import numbers
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numba
import numpy as np
import pandas as pd

from .arguments import explained
from .checks import file_path, whole
from .errors import WorkbenchError, held_warnings, warn
from .executors import run_all, usable_cores
from .progress import Monitor, monitored, progress
from .result import Result
from .storage import load, save
from .threads import thread_count

PERCENTILES = {"P10": 0.1, "P50": 0.5, "P90": 0.9}
_MOST_WARNINGS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Result, kind="ensemble"):
    """What a function gave for each of many seeds. Make one with `run_ensemble`.

    Attributes
    ----------
    realisations, seeds
        What the function returned, in the order of the seeds that it was given.
    reason
        "complete", or "interrupted" if only some of the realisations were made.
    notes
        The warnings that the realisations gave.
    widening
        Above 1 where the realisations are known to be too much alike. P10 and P90 are then set so many times
        further from P50, in the logarithm.
    """

    realisations: tuple[Any, ...]
    seeds: tuple[int, ...]
    reason: str = "complete"
    notes: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)
    widening: float = 1.0

    def __len__(self) -> int:
        return len(self.seeds)

    def values(self, measure: Callable[[Any], Any] | None = None) -> pd.DataFrame:
        """The numbers of each realisation, with a row for each seed and a column for each measure.

        `measure` is a function of a realisation that returns a number, or a dictionary of numbers. Without
        it, they are the numbers that the realisation holds, or that its summary shows.
        """
        rows = [_numbers(measure(one) if measure else one) for one in self.realisations]
        return pd.DataFrame(rows, pd.Index(self.seeds, name="seed"), dtype=float)

    def table(self, measure: Callable[[Any], Any] | None = None) -> pd.DataFrame:
        """The percentiles P10, P50 and P90 and the mean of each of the `values`.

        P10 is the low case: a tenth of the realisations lie below it. "missing" counts those that gave no
        number, which the percentiles leave out.
        """
        values = self.values(measure)
        with np.errstate(invalid="ignore"):  # between two infinite values, such as times of no arrival
            columns = {
                name: values.quantile(share).fillna(values.quantile(share, interpolation="higher"))
                for name, share in PERCENTILES.items()
            }
        for name in ("P10", "P90") if self.widening != 1 else ():
            ratios = columns[name] / columns["P50"]
            columns[name] *= ratios.where(np.isfinite(ratios) & (ratios > 0), 1) ** (self.widening - 1)
        columns |= {"mean": values.mean(), "missing": values.isna().sum()}
        return pd.DataFrame(columns).rename_axis("measure")

    def summary(self) -> dict[str, Any]:
        rows = {"realisations": f"{len(self)}" + ", interrupted" * (self.reason == "interrupted")}
        for name, row in self.table().iterrows():
            gaps = f" ({row['missing']:.0f} missing)" if row["missing"] else ""
            rows[f"{name}: P10, P50, P90"] = ", ".join(f"{row[p]:.4g}" for p in PERCENTILES) + gaps
        return rows | ({"notes": " ".join(self.notes[:_MOST_WARNINGS])} if self.notes else {})

    def plot(self, ax: Any = None, *, measure: Callable[[Any], Any] | None = None) -> Any:
        """The cumulative distribution of each of the `values`, with its P10, P50 and P90 marked."""
        from ..plots.ensembles import distributions

        return distributions(self.values(measure), self.table(measure), ax)


@explained
def run_ensemble(
    function: Callable[[int], Any],
    realisations: int = 20,
    seed: int = 0,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Ensemble:
    """Call a function of a seed many times, on all cores or on a cluster, and give the range of its results.

    Realisation k is ``function(seed + k)``, however the work is shared out. An interrupt returns those
    that have finished.

    Parameters
    ----------
    function
        It takes a whole number, and returns a number, a dictionary of numbers and results, or a result.
    workers
        How many realisations are made at once, each in a thread. By default, one for each core.
    scheduler
        The address of a Dask scheduler, to run there instead.
    checkpoint
        A folder in which each realisation is saved as it finishes. The same call resumes from it, after
        making one of them again to check that they came from this function.

    Returns
    -------
    An `Ensemble`, with the `realisations` and a `table()` of their P10, P50 and P90.

    Examples
    --------
    >>> run_ensemble(lambda seed: {"square": seed**2}, 11).table().loc["square", ["P10", "P90"]].tolist()
    [1.0, 81.0]
    """
    seeds = range(whole("seed", seed), whole("seed", seed) + whole("realisations", realisations, 1))
    folder = None if checkpoint is None else file_path("checkpoint", checkpoint)
    files = {} if folder is None else {one: folder / f"seed_{one}.nc" for one in seeds}
    kept = {one: load(file)["realisation"] for one, file in files.items() if file.exists()}
    made, warned = dict[int, Any](), Counter[str]()
    run = partial(realise, function, workers=workers, scheduler=scheduler)
    with suppress(KeyboardInterrupt):
        for one, value in run(list(kept)[:1], warned=Counter()):
            now, then = Ensemble((value, kept[one]), (0, 1)).values().to_numpy()
            if not np.allclose(now, then, rtol=1e-6, atol=0, equal_nan=True):
                raise WorkbenchError(
                    f"{folder} holds the realisations of another function or other data: seed {one} now "
                    "gives other numbers. Name another folder, or delete this one to start again."
                )
        made |= kept
        wanted = [one for one in seeds if one not in kept]
        for one, value in run(wanted, warned=warned):
            made[one] = value
            if files:
                save({"realisation": value}, files[one])
    if not made:
        raise KeyboardInterrupt
    order, reason = tuple(sorted(made)), "complete" if len(made) == len(seeds) else "interrupted"
    settings = {"realisations": len(seeds), "seed": seeds[0]}
    return Ensemble(tuple(made[one] for one in order), order, reason, _told(warned, len(made)), settings)


def realise(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    label: str = "Realisations",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    warned: Counter[str] | None = None,
) -> Iterator[tuple[Any, Any]]:
    """Each item with what `function` makes of it, as they finish. Every ensemble is made here.

    Warnings are counted in `warned`, or else given once each at the end.
    """
    heard, threads = Counter[str]() if warned is None else warned, None
    if scheduler is None:
        cores = min(thread_count(), usable_cores())
        workers = min(whole("workers", workers or cores, 1), max(len(items), 1))
        threads = max(cores // workers, 1)
    arrivals = run_all(partial(_one, function), items, workers, threads, scheduler)
    with closing(arrivals), progress(len(items), label) as bar:
        for arrival in arrivals if len(items) else ():
            if arrival is not None:
                value, messages = arrival[1].result()
                heard.update(messages)
                yield arrival[0], value
            bar.advance(arrival is not None)
    if warned is None:
        _told(heard, len(items))


def in_order(function: Callable[[Any], Any], items: Sequence[Any], label: str, **options: Any) -> list[Any]:
    """What `realise` makes of all the items, in their order."""
    made = dict(realise(lambda place: function(items[place]), range(len(items)), label, **options))
    return [made[place] for place in range(len(items))]


def _one(function: Callable[[Any], Any], item: Any, threads: int, stopped: Callable[[], bool]) -> Any:
    numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))  # type: ignore[attr-defined]
    watcher = Monitor(lambda *_: watcher.stop.set() if stopped() else None)
    with held_warnings() as messages, monitored(watcher):
        try:
            return function(item), messages
        except Exception as error:
            error.add_note(f"This happened in the realisation for {item!r}.")
            raise


def _told(warned: Counter[str], count: int) -> tuple[str, ...]:
    notes = tuple(f"In {times} of {count} realisations: {message}" for message, times in warned.most_common())
    for note in notes[:_MOST_WARNINGS]:
        warn(note)
    if len(notes) > _MOST_WARNINGS:
        warn(f"The realisations gave {len(notes) - _MOST_WARNINGS} other warnings.")
    return notes


def _numbers(value: Any, name: str = "") -> dict[str, float]:
    is_scalar_array = getattr(value, "shape", None) == () and np.isrealobj(value)
    if isinstance(value, numbers.Real | np.bool_) or is_scalar_array:
        return {name or "value": float(value)}
    parts = value.summary() if isinstance(value, Result) else value
    if not isinstance(parts, Mapping | pd.Series):
        return {}
    names = {key: f"{name}: {key}" if name else str(key) for key in parts.keys()}  # noqa: SIM118
    return {label: number for key in names for label, number in _numbers(parts[key], names[key]).items()}
