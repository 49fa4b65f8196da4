"""The one annealing loop: start, cooling, stopping, history, progress, interrupts and checkpoints."""

import hashlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..core.checks import file_path, whole
from ..core.errors import WorkbenchError, warn
from ..core.progress import Bar, progress
from ..core.result import Saveable
from .schedule import Schedule

Row = dict[str, float]

_MOST_STEPS = 100_000
_CHECKPOINT_SECONDS = 30.0


class System(Protocol):
    """What the driver anneals.

    It may also have `batch`, the most moves to ask for in one `run` (under a second's worth),
    `begin_step(temperature)`, called before the first move at each temperature,
    `least_start`, a temperature that an automatic start never goes below,
    `thermal_share(row)`, the share of the energy that is still heat, which must be small to freeze, and
    `recognises(saved)`, which may accept a checkpoint whose fingerprint differs.
    """

    @property
    def size(self) -> int:
        """The number of moves in one sweep."""

    def run(self, temperature: float, moves: int, rng: np.random.Generator) -> int:
        """Try `moves` Metropolis moves and return how many were accepted."""

    def observe(self) -> Row:
        """The history's columns for the present state, "energy" among them."""

    def state(self) -> dict[str, Any]:
        """Copies of all that `run` changes."""

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state`, without keeping hold of its arrays."""


@dataclass(frozen=True)
class Outcome:
    """`history` has a row for the start and one for each temperature.

    `reason` is "frozen", "schedule", "target" or "interrupted".
    """

    history: pd.DataFrame
    reason: str
    snapshots: list[Any]


@dataclass
class _Cursor(Saveable, kind="annealing_cursor"):
    """How far a run has come. With the system's state and the generator's, it is a checkpoint."""

    temperature: float
    rows: list[Row]
    snapshots: list[Any] = field(default_factory=list)
    tried: int = 0
    accepted: int = 0
    reason: str | None = None


def drive(
    system: System,
    schedule: Schedule,
    *,
    seed: int,
    until: Callable[[Row], bool] | None = None,
    snapshot: Callable[[Row], Any] | None = None,
    on_step: Callable[[Row], None] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    identity: Any = None,
    label: str = "Annealing",
) -> Outcome:
    """Cool `system` in place.

    `until`, `snapshot` and `on_step` each see every row of the history: the first ends the run
    by returning True, and what the second returns, unless None, is kept. A `checkpoint` file is
    written now and then and at the end, and is resumed from if it exists and was made with the
    same start, schedule, seed and `identity` (the system's own parameters).
    """
    if not isinstance(schedule, Schedule):
        raise WorkbenchError(f"schedule must be a Schedule, not {schedule!r}.")
    rng = np.random.default_rng(whole("seed", seed))
    store = _Checkpoint(checkpoint, system, rng, (schedule, seed, identity))

    def close_step(row: Row) -> None:
        if snapshot is not None and (kept := snapshot(row)) is not None:
            cursor.snapshots.append(kept)
        cursor.reason = "target" if until and until(row) else _reason_to_stop(system, cursor.rows, schedule)
        if on_step is not None:
            on_step(row)

    resumed = store.resume()
    cursor = resumed or _start(system, schedule, rng)
    with interrupts_deferred() as interrupted, progress(schedule.steps, label) as bar:
        try:
            if resumed is None:
                close_step(cursor.rows[0])
            store.write(cursor)
            bar.advance(len(cursor.rows) - 1)
            while cursor.reason is None:
                _finish_step(system, schedule, cursor, rng, bar, interrupted)
                close_step(cursor.rows[-1])
                store.write(cursor, only_if_due=True)
                bar.advance()
        except KeyboardInterrupt:
            pass
        store.write(cursor)
    rows = [*cursor.rows, _row(system, cursor)] if cursor.tried else cursor.rows
    return Outcome(pd.DataFrame(rows), cursor.reason or "interrupted", cursor.snapshots)


def finished(run: Any) -> Any:
    """An annealer answers an interrupt with its state so far, which must not pass for a realisation."""
    if run.reason == "interrupted":
        raise KeyboardInterrupt
    return run


def _start(system: System, schedule: Schedule, rng: np.random.Generator) -> _Cursor:
    first = system.observe()
    temperature = schedule.temperature
    if temperature is None:
        temperature = starting_temperature(system, schedule.acceptance, rng)
        temperature = max(temperature, getattr(system, "least_start", 0.0))
    # No move has been refused yet, hence an acceptance of 1.
    row = {"step": 0, "moves": 0, "temperature": float(temperature), "acceptance": 1.0} | first
    return _Cursor(float(temperature), [row])


def _finish_step(
    system: System,
    schedule: Schedule,
    cursor: _Cursor,
    rng: np.random.Generator,
    bar: Bar,
    interrupted: threading.Event,
) -> None:
    moves = schedule.moves_per_step(system.size)
    while cursor.tried < moves:
        bar.advance(0)
        if interrupted.is_set():
            raise KeyboardInterrupt
        if cursor.tried == 0 and hasattr(system, "begin_step"):
            system.begin_step(cursor.temperature)
        batch = min(moves - cursor.tried, getattr(system, "batch", 5000))
        cursor.accepted += int(system.run(cursor.temperature, batch, rng))
        cursor.tried += batch
    cursor.rows.append(_row(system, cursor))
    cursor.temperature *= schedule.cooling
    cursor.tried = cursor.accepted = 0


def _row(system: System, cursor: _Cursor) -> Row:
    return {
        "step": len(cursor.rows),
        "moves": cursor.rows[-1]["moves"] + cursor.tried,
        "temperature": cursor.temperature,
        "acceptance": cursor.accepted / cursor.tried,
    } | system.observe()


def _reason_to_stop(system: System, rows: list[Row], schedule: Schedule) -> str | None:
    if len(rows) > (_MOST_STEPS if schedule.steps is None else schedule.steps):
        return "schedule"
    if schedule.steps is not None or len(rows) <= schedule.patience:
        return None
    # After a steep fall from an unnatural start, the level energy of a hot system would pass for frozen.
    if hasattr(system, "thermal_share") and system.thermal_share(rows[-1]) > schedule.tolerance:
        return None
    energies = [row["energy"] for row in rows]
    recent = energies[-schedule.patience - 1 :]
    fall = max(energies) - min(recent)
    return "frozen" if max(recent) - min(recent) <= schedule.tolerance * fall else None


def starting_temperature(system: System, acceptance: float, rng: np.random.Generator) -> float:
    """The temperature at which the present state accepts about that share of moves; the state is kept."""
    state = system.state()
    moves = min(max(system.size, 400), 2000)
    scale = math.log(abs(system.observe()["energy"]) / max(system.size, 1) or 1.0)
    low, high = scale - 20, scale + 12

    def accepted_at(log_temperature: float) -> int:
        accepted = system.run(math.exp(log_temperature), moves, rng)
        system.restore(state)
        return accepted

    # Moves that break a constraint fail at any temperature, so they do not count.
    possible = accepted_at(high)
    with progress(10, "Finding the starting temperature") as bar:
        for _ in range(10):
            middle = (low + high) / 2
            low, high = (middle, high) if accepted_at(middle) < acceptance * possible else (low, middle)
            bar.advance()
    return math.exp(high)


@contextmanager
def interrupts_deferred() -> Iterator[threading.Event]:
    """Turn Ctrl-C into a flag, so that it never lands halfway through a change of state."""
    flag = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield flag
        return
    previous = signal.signal(signal.SIGINT, lambda *_: flag.set())
    try:
        yield flag
    finally:
        signal.signal(signal.SIGINT, previous)


class _Checkpoint:
    """The file that lets a run go on as if unbroken. With no path it does nothing."""

    def __init__(self, path: Any, system: System, rng: np.random.Generator, settings: Any) -> None:
        self.path = None if path is None else file_path("checkpoint", path)
        self.system, self.rng = system, rng
        self.fingerprint = fingerprint(settings, system.state()) if self.path else ""
        self.written: float | None = None

    def resume(self) -> _Cursor | None:
        from ..core.storage import load

        if self.path is None or not self.path.exists():
            return None
        saved = load(self.path)
        is_checkpoint = isinstance(saved, dict) and {"fingerprint", "state", "cursor"} <= set(saved)
        recognises = getattr(self.system, "recognises", lambda _: False)
        if not is_checkpoint or not (saved["fingerprint"] == self.fingerprint or recognises(saved)):
            raise WorkbenchError(
                f"{self.path} is not a checkpoint of this run: the input, parameters or seed differ. "
                "Name another file, or delete it to start again."
            )
        self.system.restore(saved["state"])
        self.rng.bit_generator.state = saved["generator"]
        return saved["cursor"]

    def write(self, cursor: _Cursor, only_if_due: bool = False) -> None:
        from ..core.storage import save

        recent = self.written is not None and time.monotonic() - self.written < _CHECKPOINT_SECONDS
        if self.path is None or (only_if_due and recent):
            return
        contents = {"state": self.system.state(), "generator": self.rng.bit_generator.state, "cursor": cursor}
        try:
            save({"fingerprint": self.fingerprint} | contents, self.path)
        except WorkbenchError as error:
            if self.written is None:  # no work is at stake yet
                raise
            warn(f"The run goes on, but its checkpoint is out of date. {error}")
        self.written = time.monotonic()


def fingerprint(settings: Any, state: dict[str, Any]) -> str:
    """What a checkpoint knows its run by."""
    return _digest((settings, state))


def _digest(value: Any) -> str:
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        content = "".join(map(_digest, value)).encode()
    else:
        content = value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
    return hashlib.sha256(content).hexdigest()
