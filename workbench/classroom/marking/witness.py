"""Runs in the student's kernel, and writes down the answers as they appear.

Each event is a line of JSON, written at once, so that it outlasts a kernel that dies. An answer is a plain
value or a schedule, or for a function the values that it returned to the check.
"""

import dataclasses
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from ...annealing import Schedule
from ..exercise import NOT_YET, PASSED, Exercise, Verdict, judge
from ..hints import Hint, Unanswered, numbers, require
from ..lessons import checks_of

LOG = ".answers.jsonl"
_MOST_NUMBERS = 1000


def takes_function(check: Callable[..., None]) -> bool:
    return len(signature(check).parameters) == 1


class Witness:
    """`places` are those of the cells to come, in the handed-in notebook. `seed` is one that was issued."""

    def __init__(self, shell: Any, lesson: str, places: list[int], seed: int | None) -> None:
        self.names, self.checks, self.issued = shell.user_ns, checks_of(lesson), seed
        self.log = Path(LOG).resolve()
        self.places = iter(places)
        self.tried: dict[str, Any] = {}  # functions, which may be slow or endless, are tried once
        if seed is not None:
            self.names["seed"] = seed
        _silence(shell)
        self._overhear_checks()
        shell.events.register("pre_run_cell", self.before_cell)
        shell.events.register("post_run_cell", self.after_cell)

    def write(self, event: str, **details: Any) -> None:
        with self.log.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps({"event": event, **details}))

    def before_cell(self, info: Any) -> None:
        if info.store_history:  # not so for the inner cell of a magic such as %%capture
            self.write("begun", place=next(self.places))

    def after_cell(self, result: Any) -> None:
        if (error := result.error_before_exec or result.error_in_exec) is not None:
            self.write_error(error)
        if not result.info.store_history:
            return
        if self.issued is not None and self.seed() != self.issued:
            self.write("seed restored")
            self.names["seed"] = self.issued
        # A task's own variable counts too, since its check may have been deleted.
        for task in self.checks.keys() & self.names.keys():
            if self.tried.get(task, self) is not self.names[task]:
                try:
                    self.write_answer(task, self.names[task], "variable")
                except (KeyboardInterrupt, SystemExit) as stop:
                    self.write_error(stop)
        self.write("ended", seed=self.seed(), started="exercise" in self.names or "given" in self.names)

    def seed(self) -> int | None:
        value = self.names.get("seed")
        is_whole = isinstance(value, int | float | np.integer) and value >= 0 and value % 1 == 0
        return int(value) if is_whole else None

    def write_error(self, error: BaseException) -> None:
        self.write("error", kind=type(error).__name__, text=str(error)[:200])

    def write_answer(self, task: str, answer: Any, source: str) -> None:
        check = self.checks[task]
        write = partial(self.write, "answer", task=task, source=source, seed=self.seed())
        record: dict[str, Any] = {}
        if takes_function(check):
            self.tried[task] = answer
            write(status=NOT_YET, message="Your function did not return.")  # stands if that proves true
            record["returned"] = []
            verdict = judge(check, _overheard(answer, record["returned"]) if callable(answer) else answer)
            if "NameError" in verdict.message:  # what it lacks may come in a later cell
                del self.tried[task]
        else:
            verdict = judge(lambda value: record.update(_encoded(value)), answer)
        write(
            **record
            if verdict.status == PASSED
            else {"status": verdict.status, "message": verdict.message[:500]}
        )

    def _overhear_checks(self) -> None:
        """An answer counts as it was checked, even if its name is later used for something else."""
        original = Exercise.check

        def check(exercise: Exercise, task: str, answer: Any, *data: Any) -> Verdict:
            if task in self.checks:
                self.write_answer(task, answer, "check")
            verdict = original(exercise, task, answer, *data)
            self.write("own verdict", task=task, status=verdict.status)
            return verdict

        Exercise.check = check  # type: ignore[method-assign,assignment]
        # Marking makes that comparison itself, outside this kernel and off the student's clock.
        Exercise._marking_would_fail = lambda *_: False  # type: ignore[method-assign,assignment]


def _overheard(function: Callable[..., Any], returned: list[Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        value = function(*arguments)
        with suppress(Hint, Unanswered):  # the check will raise these itself
            returned.append(numbers(value, None).tolist())
        return value

    return call


def _encoded(answer: Any) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        values = numbers(value, None)
        require(
            values.size <= _MOST_NUMBERS, f"The answer holds {values.size} numbers, which is far too many."
        )
        return values.tolist()

    if isinstance(answer, Schedule):
        fields = {field.name: getattr(answer, field.name) for field in dataclasses.fields(Schedule)}
        return {"schedule": {name: plain(value) for name, value in fields.items() if value is not None}}
    if isinstance(answer, dict):
        return {"value": {str(key): plain(value) for key, value in answer.items()}}
    return {"value": plain(answer)}


def _silence(shell: Any) -> None:
    """Nobody reads the output. Drawing it takes time, and an endless loop of it would fill the memory."""
    os.environ["MPLBACKEND"] = "agg"
    if "matplotlib" in sys.modules:
        sys.modules["matplotlib"].use("agg")
    sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: SIM115
    shell.display_formatter.format = lambda *_, **__: ({}, {})
    shell.display_pub.publish = shell._showtraceback = lambda *_, **__: None
    # A forgotten `%pip install` must not change the teacher's environment.
    shell.system = lambda *_: None
    shell.ask_exit = lambda: None  # exit() would end the kernel a little later, in an innocent cell
