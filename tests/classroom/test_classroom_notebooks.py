"""The committed notebooks agree with their sources. nbval runs the blank ones."""

import ast
from pathlib import Path

import nbformat
import pytest

import workbench as wb
from workbench.classroom import Exercise
from workbench.classroom.lessons import LESSONS
from workbench.classroom.notebooks import build, cells_of, notebook_path

FOLDER = Path(__file__).parents[2] / "notebooks" / "classroom"
VERSIONS = [(lesson, solved) for lesson in LESSONS for solved in (False, True)]


def committed(lesson, solved):
    return nbformat.read(FOLDER / notebook_path(lesson, solved), 4)


def content(notebook):
    """Code is compared as a syntax tree and its comments, so that the formatter may lay it out."""

    def meaning(code):
        return ast.dump(ast.parse(code)), [
            line.partition("# ")[2] for line in code.splitlines() if "# " in line
        ]

    return [
        (cell.metadata.get("tags"), meaning(cell.source) if cell.cell_type == "code" else cell.source)
        for cell in notebook.cells
    ]


@pytest.mark.parametrize("lesson, solved", VERSIONS)
def test_a_notebook_agrees_with_its_source(lesson, solved):
    assert content(committed(lesson, solved)) == content(build(lesson, solved)), (
        "Run: python -m workbench.classroom notebooks/classroom"
    )


def test_there_is_no_notebook_without_a_source():
    found = {path for path in FOLDER.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts}
    assert found == {FOLDER / notebook_path(*version) for version in VERSIONS}


@pytest.mark.parametrize("lesson, solved", VERSIONS)
def test_solutions_pass_every_task_and_blanks_none(lesson, solved):
    cells, tasks = committed(lesson, solved).cells, Exercise(lesson).tasks
    assert cells[-1].metadata.tags == ["nbval-check-output"]
    assert cells[-1].outputs[0].data["text/plain"].splitlines() == [
        f"{len(tasks) * solved} of {len(tasks)} tasks passed",
        *(f"  {task}: {'passed' if solved else 'unanswered'}" for task in tasks),
    ]
    # "Unanswered" must be a check's verdict, not a check that was never called.
    assert all(any(f'exercise.check("{task}"' in cell.source for cell in cells) for task in tasks)


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_student_sees_no_solution_or_result(lesson):
    cells = committed(lesson, False).cells
    assert not any(cell.get("outputs") for cell in cells[:-1])
    text = "\n".join(cell.source for cell in cells)
    assert "model answer" not in text and "# solution" not in text
    assert all(part in text for part in ("You will be able to", "## Predict", "Panel()", "## Think back"))


def test_a_task_splits_into_its_two_versions():
    source = "Prose\n\n```task area side\narea = ...\n# solution\narea = side**2\n```\n"
    for solved, line in ((False, "area = ..."), (True, "area = side**2")):
        cells = [cell.source for cell in cells_of(source, solved)]
        assert cells == ["Prose", f'{line}\n\nexercise.check("area", area, side)']


@pytest.mark.parametrize(
    "source, cause", [("```task a\na = 1\n```", "# solution"), ("```tsak\na\n```", "tsak")]
)
def test_a_faulty_source_is_refused(source, cause):
    with pytest.raises(wb.WorkbenchError, match=cause):
        list(cells_of(source, False))
