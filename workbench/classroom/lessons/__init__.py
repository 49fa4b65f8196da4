"""Each lesson is a Markdown source and a module of the same name.

The module has three things:

`given(seed, first_release=False)`
    What a student starts from. The first release's notebooks had their own, mostly the same for every seed.
`task_data(given, seed)`
    What the notebook works out from that and passes to each check, so that marking need not trust it.
    A task that is not listed is answered by a function.
`TASKS`
    The checks.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType

import numpy as np

from ...core.checks import one_of

LESSONS = ("annealing", "outcrop", "flow", "anisotropy", "microseismic", "kriging")


def module_of(lesson: str) -> ModuleType:
    return import_module(f".{one_of('The lesson', lesson, LESSONS)}", __name__)


def checks_of(lesson: str) -> dict[str, Callable[..., None]]:
    return {check.__name__: check for check in module_of(lesson).TASKS}


class Draws:
    """A student's random numbers, apart from those that the methods draw from the same seed."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([seed, 1])

    def between(self, low: float, high: float, figures: int = 2) -> float:
        """A round number, as likely in any one doubling as in another, since tolerances are relative."""
        return float(f"{low * (high / low) ** self.rng.random():.{figures}g}")
