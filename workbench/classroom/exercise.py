"""A student's way through one lesson."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from inspect import getdoc
from numbers import Integral
from types import SimpleNamespace
from typing import Any

from ..core.arguments import explained
from ..core.checks import one_of, whole
from ..core.errors import WorkbenchError, held_warnings
from ..core.terminal import printable
from .hints import Hint, Unanswered, require_answer
from .lessons import checks_of, module_of

PASSED, NOT_YET, UNANSWERED = "Passed", "Not yet", "Unanswered"
_COLOURS = {PASSED: "#009e73", NOT_YET: "#e69f00", UNANSWERED: "#999999"}
OTHER_DATA = (
    "Your answer is right for the data in this notebook, but it earns no mark, because marking uses the "
    "lesson's own data. A cell that makes the data has been changed, as by a finer mesh or another size. "
    "Put that cell back as it was handed out, run it and this one again, and try changes under other names."
)


@dataclass(frozen=True)
class Verdict:
    """The outcome of a check, with a hint, or with what a right answer shows."""

    status: str
    message: str

    def __repr__(self) -> str:
        return printable(f"{self.status}. {self.message}")

    def _repr_html_(self) -> str:
        colour = _COLOURS[self.status]
        style = f"border-left:4px solid {colour};background:{colour}22;padding:4px 8px"
        message = re.sub("`([^`]+)`", r"<code>\1</code>", escape(self.message))
        return f"<div style='{style}'><b>{self.status}.</b> {message}</div>"


def judge(check: Callable[..., Any], answer: Any, *data: Any) -> Verdict:
    try:
        require_answer(answer)
        check(answer, *data)
    except Unanswered:
        return Verdict(UNANSWERED, "Put your work in place of `...`, and run the cell again.")
    except (Hint, WorkbenchError) as hint:
        return Verdict(NOT_YET, str(hint))
    return Verdict(PASSED, " ".join((getdoc(check) or "").split()))


@explained
def given_data(lesson: str, seed: int = 0) -> SimpleNamespace:
    """The synthetic data that a lesson starts from. Each seed has its own, and so its own answers.

    >>> sorted(vars(given_data("kriging", 7)))
    ['model', 'wells']
    """
    return module_of(lesson).given(whole("seed", seed))


@lru_cache(maxsize=32)
def task_data(lesson: str, seed: int, first_release: bool) -> dict[str, tuple[Any, ...]]:
    """What each task is about, as the lesson's unchanged cells make it."""
    module = module_of(lesson)
    return module.task_data(module.given(seed, first_release), seed)


class Exercise:
    """Checks the answers to one lesson, and remembers the latest verdict on each task.

    A wrong answer never raises, so a notebook runs to its end however much of it is done.

    >>> exercise = Exercise("flow")
    >>> exercise.check("transmissivity", lambda aperture: aperture**2 / 12).status
    'Not yet'
    """

    def __init__(self, lesson: str) -> None:
        self._lesson, self._checks = lesson, checks_of(lesson)
        self._first_seed = _notebook().get("seed")
        self._statuses = dict.fromkeys(self._checks, UNANSWERED)

    @property
    def tasks(self) -> tuple[str, ...]:
        return tuple(self._checks)

    def check(self, task: str, answer: Any, *data: Any) -> Verdict:
        """Judge `answer`. `data` is what the task is about, from which the right answer is computed."""
        verdict = judge(self._checks[one_of("The task", task, self.tasks)], answer, *data)
        if verdict.status == PASSED and data and self._marking_would_fail(task, answer):
            verdict = Verdict(NOT_YET, OTHER_DATA)
        self._statuses[task] = verdict.status
        return verdict

    def _marking_would_fail(self, task: str, answer: Any) -> bool:
        """In a lesson's notebook, an answer must also suit the data of its first or its present seed."""
        names = _notebook()
        if names.get("exercise") is not self or "given" not in names:
            return False
        seeds = [
            int(s) for s in (self._first_seed, names.get("seed")) if isinstance(s, Integral) and int(s) >= 0
        ]
        with held_warnings():  # the notebook's own cells have given them
            marked_on = (task_data(self._lesson, seed, False)[task] for seed in dict.fromkeys(seeds))
            return bool(seeds) and all(
                judge(self._checks[task], answer, *d).status != PASSED for d in marked_on
            )

    def passed(self, *tasks: str) -> bool:
        """Whether the latest answers to all these tasks were right."""
        return all(self._statuses[one_of("The task", task, self.tasks)] == PASSED for task in tasks)

    def __repr__(self) -> str:
        rows = [f"  {task}: {status.lower()}" for task, status in self._statuses.items()]
        return "\n".join([f"{sum(map(self.passed, self.tasks))} of {len(self.tasks)} tasks passed", *rows])


def _notebook() -> dict[str, Any]:
    """The variables of the notebook in which this runs, if there is one."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "user_ns", {})
