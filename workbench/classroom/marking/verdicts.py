"""From what a kernel wrote down to a verdict on each task, by the package's checks and on its own data."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ...annealing import Schedule
from ..bundle import seed_of
from ..exercise import NOT_YET, OTHER_DATA, PASSED, UNANSWERED, Verdict, judge, task_data
from ..lessons import checks_of
from .reading import Submission
from .witness import takes_function

_ERRORS = {
    "KeyboardInterrupt": "ran too long, and was stopped",
    "StdinNotImplementedError": "asks for typed input, and was stopped there",
}
_UNCHECKED = "The check could not judge this answer."
_MOST_ERRORS = 3  # in a note; the later ones mostly follow from the first


@dataclass
class Testimony:
    """What the witness saw of one run. `unfinished` is the cell in which the run ended, if it ended early."""

    answers: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)  # by task, then by source
    own_passes: set[str] = field(default_factory=set)
    errors: dict[int, str] = field(default_factory=dict)
    seed: int | None = None
    seed_restored: bool = False
    began: bool = False
    unfinished: int | None = None

    @classmethod
    def read(cls, log: bytes) -> "Testimony":
        seen, place, started = cls(), 0, False
        for line in log.splitlines():
            with suppress(ValueError, LookupError, TypeError, OverflowError):  # a kernel may die in mid-line
                event = json.loads(line)
                match event["event"]:
                    case "begun":
                        seen.began = True
                        seen.unfinished = place = int(event["place"])
                    case "ended":
                        seen.unfinished = None
                        if not started and event["seed"] is not None:
                            seen.seed, started = int(event["seed"]), event["started"]
                    case "error":
                        raised = f"raised {event['kind']}: {' '.join(str(event['text']).split())}"
                        seen.errors.setdefault(place, _ERRORS.get(event["kind"], raised).rstrip(".: "))
                    case "seed restored":
                        seen.seed_restored = True
                    case "answer":
                        seen.answers.setdefault(event["task"], {})[event["source"]] = event
                    case "own verdict":
                        passed = event["status"] == PASSED
                        (seen.own_passes.add if passed else seen.own_passes.discard)(event["task"])
        return seen


@dataclass(frozen=True)
class Mark:
    """The outcome for one file. One that could not be marked has only `notes`."""

    file: str
    notes: list[str]
    submission: Submission | None = None
    seed: int | None = None
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    student: str = ""

    @property
    def passed(self) -> int:
        return sum(verdict.status == PASSED for verdict in self.verdicts.values())


def mark(file: str, submission: Submission, seen: Testimony, mishaps: list[str]) -> Mark:
    """`mishaps` say how the runs of this notebook went wrong as a whole."""
    seed = seed_of(submission.student) if submission.student else seen.seed
    notes, verdicts = list(mishaps), {}
    for task in checks_of(submission.lesson):
        trials = []
        for answer in seen.answers.get(task, {}).values():
            trials.append(_verdict(submission, task, answer, seed or 0))
            # A loop such as `for seed in range(3)` changes the data of every later cell.
            later = answer.get("seed")
            if trials[-1].status == NOT_YET and not submission.student and later not in (None, seed):
                retrial = _verdict(submission, task, answer, later)
                if retrial.status == PASSED:
                    trials.append(retrial)
                    notes.append(f"The seed had changed to {later} by {task}, which was marked on that.")
            if trials[-1].status == PASSED:
                break
        absent = (
            "The run ended before this task." if seen.unfinished else f"The notebook never sets `{task}`."
        )
        order = (PASSED, NOT_YET, UNANSWERED)
        verdicts[task] = min(trials, key=lambda v: order.index(v.status), default=Verdict(UNANSWERED, absent))
        is_disputed = verdicts[task].status == NOT_YET and task in seen.own_passes
        if is_disputed and not verdicts[task].message.startswith(_UNCHECKED):
            verdicts[task] = Verdict(NOT_YET, OTHER_DATA)
    result = Mark(file, notes, submission, seed, verdicts, submission.student)
    notes.extend(_remarks(result, submission, seen))
    return result


def _verdict(submission: Submission, task: str, answer: dict[str, Any], seed: int) -> Verdict:
    check = checks_of(submission.lesson)[task]
    try:
        if "status" in answer:  # a failure can be taken on trust
            return Verdict(UNANSWERED if answer["status"] == UNANSWERED else NOT_YET, str(answer["message"]))
        if takes_function(check):
            return judge(check, _replay(answer["returned"]))
        value = Schedule(**answer["schedule"]) if "schedule" in answer else answer["value"]
        return judge(check, value, *task_data(submission.lesson, seed, submission.first_release)[task])
    except Exception as error:  # one odd answer must not stop the marking of a class
        return Verdict(NOT_YET, f"{_UNCHECKED} {type(error).__name__}: {error}")


def _replay(returned: list[Any]) -> Callable[..., Any]:
    values = iter(returned)
    return lambda *_: next(values)


def _remarks(result: Mark, submission: Submission, seen: Testimony) -> Iterator[str]:
    """Whatever a teacher should look at before trusting the number."""
    errors = list(seen.errors.items())
    yield from (f"Cell {place} {what}." for place, what in errors[:_MOST_ERRORS])
    if len(errors) > _MOST_ERRORS:
        yield f"Later cells that failed: {', '.join(str(place) for place, _ in errors[_MOST_ERRORS:])}."
    if seen.seed_restored:
        yield "The seed was changed. It was run and marked with the one that was issued."
    if result.seed is None and seen.began:
        yield "It sets no seed that is a whole number, so it was marked on the data of seed 0."
    failed = {task: verdict for task, verdict in result.verdicts.items() if verdict.status != PASSED}
    if unchecked := [task for task, verdict in failed.items() if verdict.message.startswith(_UNCHECKED)]:
        yield f"Mark by hand, since the check failed: {', '.join(unchecked)}."
    if disputed := [task for task in failed if task in seen.own_passes and task not in unchecked]:
        yield f"Passed only in the notebook, whose data or checks were changed: {', '.join(disputed)}."
    if submission.claimed is not None and submission.claimed > result.passed:
        yield f"Its saved output claims {submission.claimed} passed."
    if submission.is_solutions:
        yield "It has text from the solutions."
    if submission.first_release:
        yield "It is the first release's version, in which some tasks do not depend on the seed."
