"""The student's notebook and the solutions, from one Markdown source.

Prose becomes Markdown cells. The word after a fence says what its block is:

python, parameters
    Code for both versions.
task NAME [DATA ...]
    The student's starting code, a line ``# solution``, then the solution. Both define NAME, and
    the call that checks it, against the variables DATA, is added.
discussion
    A model answer in prose. The student gets a place to write.
"""

import re
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ..core.atomic import atomic_path
from ..core.checks import one_of
from ..core.errors import WorkbenchError
from ..core.progress import progress
from .lessons import LESSONS

_FENCE = re.compile(r"^```(\w[^\n]*)\n(.*?)\n```$", re.DOTALL | re.MULTILINE)
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_HOW = (
    "Run the cells in order. Where you find `...`, put your own work and run the cell: a check answers "
    "with a hint, as often as you like. Some figures appear only once the task before them has passed."
)
SOLVED = "**This version holds the solutions.**"
_SCORE = "## Your score\n\nRestart the kernel and run all cells before you hand this in."


def notebook_path(lesson: str, solved: bool) -> Path:
    """Where a version lies within the classroom's folder."""
    return Path("solutions" if solved else "") / f"{LESSONS.index(lesson) + 1}_{lesson}.ipynb"


def build(lesson: str, solved: bool) -> Any:
    """One version of a lesson, not yet run."""
    name = one_of("The lesson", lesson, LESSONS)
    cells = list(cells_of((files(__package__) / "lessons" / f"{name}.md").read_text("utf-8"), solved))
    cells.insert(1, new_markdown_cell(SOLVED if solved else _HOW))
    cells += [new_markdown_cell(_SCORE), new_code_cell("exercise", metadata={"tags": ["nbval-check-output"]})]
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
    return new_notebook(cells=cells, metadata={"kernelspec": _KERNEL, "workbench": {"lesson": name}})


def cells_of(source: str, solved: bool) -> Iterator[Any]:
    parts = _FENCE.split(source)
    for index in range(0, len(parts), 3):
        if prose := parts[index].strip():
            yield new_markdown_cell(prose)
        if index + 1 < len(parts):
            yield _block(parts[index + 1], parts[index + 2], solved)


def _block(heading: str, body: str, solved: bool) -> Any:
    kind, *names = heading.split()
    one_of("The word after a fence", kind, ("python", "parameters", "task", "discussion"))
    if kind == "discussion":
        return new_markdown_cell(
            f"**A model answer.**\n\n{body}" if solved else "*Double-click to write here.*"
        )
    if kind != "task":
        return new_code_cell(body, metadata={"tags": [kind]} if kind == "parameters" else {})
    start, divider, solution = body.partition("\n# solution\n")
    if not (names and divider):
        raise WorkbenchError(f"The block '{heading}' needs a task's name, and a line '# solution' in it.")
    code = (solution if solved else start).strip()
    gap = "\n" * (3 if code.splitlines()[-1].startswith(" ") else 2)
    return new_code_cell(f'{code}{gap}exercise.check("{names[0]}", {", ".join(names)})')


def write(folder: Path, lessons: tuple[str, ...] = LESSONS) -> None:
    """Run and write both versions. A student's keeps only its score: figures would spoil the prediction."""
    from nbclient import NotebookClient

    with progress(2 * len(lessons), "Running the exercises") as bar:
        for lesson in lessons:
            for solved in (True, False):
                notebook = build(lesson, solved)
                NotebookClient(notebook, record_timing=False, store_widget_state=False).execute()
                for cell in notebook.cells[:-1]:
                    if cell.cell_type == "code" and not solved:
                        cell.outputs, cell.execution_count = [], None
                with atomic_path(folder / notebook_path(lesson, solved)) as path:
                    nbformat.write(notebook, path)
                bar.advance()
