"""Marking a folder, from its files to its table."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from nbformat.v4 import new_code_cell, new_notebook

from ...core.checks import positive, whole
from ...core.errors import WorkbenchError
from ...core.executors import run_all
from ...core.progress import progress
from ...core.resources import is_writable
from ...sweep.job import OK, TIMED_OUT, Job, Outcome, execute, outcome_of
from ..bundle import seed_of
from ..exercise import task_data
from .files import find_files
from .pages import page_names, write_page, write_table
from .reading import Submission, read_submission
from .roster import read_roster, with_roster
from .verdicts import Mark, Testimony, mark
from .witness import LOG
from .written import read_entries, write_answers

_MEMORY = 2e9  # bytes for one kernel; the solutions need about a sixth of it
_LEAST_CELL_SECONDS = 20  # imports alone can take half of this on a busy laptop
_MOST_RUNS = 3


@dataclass
class _Attempt:
    """A notebook on its way to a mark. A cell that kills the kernel is taken from `code` for the next run."""

    file: str
    submission: Submission
    code: dict[int, str]
    mishaps: list[str] = field(default_factory=list)

    def job(self, key: int, scratch: Path, timeout: float) -> Job:
        work, folder = self.submission, scratch / str(key)
        folder.mkdir(exist_ok=True)
        settings = work.lesson, list(self.code), seed_of(work.student) if work.student else None
        watch = (
            f"from {__package__}.witness import Witness\nWitness(get_ipython(), *{settings!r})\ndel Witness"
        )
        cells = [new_code_cell(text, metadata={"tags": ["raises-exception"]}) for text in self.code.values()]
        document = new_notebook(cells=[new_code_cell(watch), *cells])
        cell_timeout = max(round(timeout / 3), _LEAST_CELL_SECONDS)
        return Job(str(key), document, {}, str(folder), timeout, cell_timeout=cell_timeout, memory=_MEMORY)

    def conclude(self, job: Job, outcome: Outcome) -> Mark | None:
        """The mark, or None if the notebook is to be run again."""
        log = Path(str(job.folder), LOG)  # a second run adds to it, so the first run's answers still count
        seen = Testimony.read(log.read_bytes() if log.is_file() else b"")
        if outcome.status != OK:
            place = seen.unfinished
            if place in self.code and outcome.status != TIMED_OUT and len(self.mishaps) + 1 < _MOST_RUNS:
                self.mishaps.append(
                    f"Cell {place} ended the run, and was left out of the next. {outcome.error}"
                )
                del self.code[place]
                return None
            where = f"in cell {place}" if place else "early"
            self.mishaps.append(f"The run ended {where}, so no later cell was marked. {outcome.error}")
        return mark(self.file, self.submission, seen, self.mishaps)


def grade(
    source: Path, out: Path, timeout: float, workers: int | None = None, roster: Path | None = None
) -> pd.DataFrame:
    """Mark the notebooks in `source`, write the tables and the pages in `out`, and return the marks."""
    timeout = positive("--timeout", timeout)
    workers = None if workers is None else whole("--workers", workers, 1)
    if out.resolve() == source.resolve():
        raise WorkbenchError("The marks would be mixed with the handed-in work. Give --out another folder.")
    if not is_writable(out):
        raise WorkbenchError(f"Cannot write in {out}. Give --out another folder.")
    students = [] if roster is None else read_roster(roster)
    read_entries(out / "written.csv")  # if it cannot be read, say so before the long work
    entries = list(_entries(source, out))
    if not entries:
        raise WorkbenchError(f"{source} holds no notebooks. Name the folder of handed-in .ipynb files.")

    finished = {key: entry for key, entry in enumerate(entries) if isinstance(entry, Mark)}
    waiting = {key: entry for key, entry in enumerate(entries) if isinstance(entry, _Attempt)}
    with (
        TemporaryDirectory(prefix="marking-", ignore_cleanup_errors=True) as scratch,
        progress(len(waiting), f"Marking {len(waiting)} notebooks") as bar,
    ):
        # This compiles the methods, which would otherwise count against the first students' time.
        for work in {entry.submission.lesson: entry.submission for entry in waiting.values()}.values():
            task_data(work.lesson, 0, work.first_release)
        while waiting:
            jobs = [attempt.job(key, Path(scratch), timeout) for key, attempt in waiting.items()]
            with closing(run_all(partial(execute, {}), jobs, workers, 1, None)) as arrivals:
                for job, future in filter(None, arrivals):
                    if result := waiting[int(job.key)].conclude(job, outcome_of(future)):
                        finished[int(job.key)] = result
                        del waiting[int(job.key)]
                        bar.advance()

    marks = sorted(finished.values(), key=lambda result: (result.file.casefold(), result.file))
    _note_shared_copies(marks)
    marks = with_roster(marks, students) if students else marks
    answers = write_answers(marks, out / "written.csv")
    pages = page_names([result.file or result.student for result in marks])
    for result, written, page in zip(marks, answers, pages, strict=True):
        write_page(result, written, out / page)
    return write_table(marks, pages, answers, out / "marks.csv")


def _entries(source: Path, out: Path) -> Iterator[Mark | _Attempt]:
    for file in find_files(source, skip=out):
        try:
            if file.fault:
                raise WorkbenchError(file.fault)
            submission = read_submission(file.content)
        except WorkbenchError as error:
            yield Mark(file.name, [str(error)])
        else:
            yield _Attempt(file.name, submission, submission.code_to_run())


def _note_shared_copies(marks: list[Mark]) -> None:
    issued = [(m, (m.submission.student, m.submission.lesson)) for m in marks if m.submission]
    counts = Counter(copy for _, copy in issued)
    for result, (student, lesson) in issued:
        if student and counts[student, lesson] > 1:
            result.notes.append(
                f"{counts[student, lesson]} files come from the notebook issued to {student}."
            )
