"""What students are given: no solutions, and data that differ from desk to desk."""

import zipfile
from functools import cache

import nbformat
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.classroom import Exercise, given_data
from workbench.classroom.exercise import task_data
from workbench.classroom.lessons import LESSONS, checks_of
from workbench.classroom.marking.witness import takes_function
from workbench.classroom.notebooks import build
from workbench.cli import main
from workbench.sweep.notebook import Notebook


def test_a_bundle_has_only_the_students_versions(tmp_path):
    assert main(["bundle", str(tmp_path / "out.zip")]) == 0
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        notebooks = [nbformat.reads(archive.read(name).decode(), 4) for name in archive.namelist()]
    assert len(notebooks) == len(LESSONS)
    for lesson, notebook in zip(LESSONS, notebooks, strict=True):
        nbformat.validate(notebook)
        text = "\n".join(cell.source for cell in notebook.cells)
        answers = [c.source for c in build(lesson, True).cells if "exercise.check(" in c.source]
        assert answers and not any(answer in text for answer in answers) and "model answer" not in text
        assert not any(cell.get("outputs") for cell in notebook.cells)


def test_each_student_keeps_a_seed_of_their_own(tmp_path, capsys):
    def seeds(out, names):
        (tmp_path / "class.txt").write_text(names, encoding="utf-8-sig")
        status = main(
            ["bundle", str(tmp_path / out), "--only", "flow", "--students", str(tmp_path / "class.txt")]
        )
        files = (tmp_path / out).rglob("*.ipynb")
        return status or {file.parent.name: Notebook.read(file).defaults["seed"] for file in files}

    first, second = seeds("a", "Étudiant 1\r\n\r\n../2\r\n"), seeds("b", "3\nE\u0301tudiant  1 \n")
    assert set(first) == {"Étudiant 1", "_2"} and first["Étudiant 1"] == second["Étudiant 1"]
    assert len({*first.values(), *second.values()}) == 3
    assert seeds("c", "s1\nS1") == 2 and "share a folder" in capsys.readouterr().err
    assert seeds("a", "4") == 2 and "in use" in capsys.readouterr().err


def test_lab_gives_the_solutions_only_when_asked(tmp_path):
    classroom = tmp_path / "notebooks" / "classroom"
    assert main(["lab", str(tmp_path), "--copy-only"]) == 0
    assert len(list(classroom.rglob("*.ipynb"))) == len(LESSONS)
    assert main(["lab", str(tmp_path), "--copy-only", "--solutions"]) == 0
    assert len(list(classroom.glob("solutions/*.ipynb"))) == len(LESSONS)


@cache
def solved(lesson, seed):
    """The variables of the solutions, run without their checks and figures."""
    cells = [cell.source for cell in build(lesson, True).cells if cell.cell_type == "code"]
    last = max(place for place, code in enumerate(cells) if "exercise.check(" in code)
    names = {"seed": seed}
    for code in cells[1 : last + 1]:
        lines = [line for line in code.splitlines() if not line.startswith("exercise.check(")]
        exec(
            "\n".join(line for line in lines if not line.endswith(".plot()")) if "Panel(" not in code else "",
            names,
        )
    return names


# A schedule is a design: a cautious one freezes any of these networks.
NUMERICAL = [
    (lesson, task)
    for lesson in LESSONS
    for task, check in checks_of(lesson).items()
    if not takes_function(check) and task != "schedule"
]


@pytest.mark.parametrize("lesson, task", NUMERICAL)
def test_a_neighbours_answer_does_not_pass(lesson, task):
    answer = solved(lesson, 0)[task]
    passes = [
        Exercise(lesson).check(task, answer, *task_data(lesson, seed, False)[task]).status == "Passed"
        for seed in (0, 1, 3)
    ]
    assert passes[0] and not all(passes)


@pytest.mark.parametrize("figures", [2, 3, 4])
@pytest.mark.parametrize("lesson, task", [case for case in NUMERICAL if case[1] not in ("nodes", "bridge")])
def test_an_answer_passes_as_a_student_would_write_it(lesson, task, figures):
    written = np.vectorize(lambda value: float(f"{value:.{figures}g}"))(solved(lesson, 0)[task])
    if task in ("strike", "older_azimuth"):  # these are asked for to a degree
        written = np.round(solved(lesson, 0)[task], figures - 2)
    assert Exercise(lesson).check(task, written, *task_data(lesson, 0, False)[task]).status == "Passed"


@pytest.mark.parametrize(
    "value, status",
    [(1.16, "Passed"), (1.15, "Passed"), (1.2, "Passed"), (1.1, "Not yet"), (1.19, "Not yet")],
)
def test_rounding_is_allowed_for_but_no_more(value, status):
    mapped = wb.Network.from_segments([[(0, 0.5), (1, 0.5)], [(0.5, 0), (0.5, 0.1551)]], (0, 0, 1, 1))
    assert Exercise("outcrop").check("p21", value, mapped).status == status


def test_a_rounded_answer_that_a_slip_gives_too_is_asked_for_again():
    mapped = wb.Network.from_segments([[(0, 0.5), (1.06, 0.5)], [(0.5, 0), (0.5, 0.17)]], (0, 0, 1, 1))
    assert "one more figure" in Exercise("outcrop").check("p21", 1.2, mapped).message


def test_a_count_must_be_exact():
    assert Exercise("microseismic").check("perfect_planes", 100, np.zeros((312, 3))).status == "Not yet"


@given(st.integers(0, 2**40))
def test_a_delay_passes_when_worked_from_the_printed_stiffness(seed):
    data = given_data("anisotropy", seed)
    rock = wb.effective_media.cracked_rock(data.host, data.crack_density, azimuth=0)
    speeds = np.sqrt(np.diag(rock["stiffness"]).round(-7)[3:5] / data.host.density)
    exercise = Exercise("anisotropy")
    for fast, slow in (speeds.round(), speeds.round(-1)):
        assert exercise.check("shear_speeds", (fast, slow), rock).status == "Passed"
        assert exercise.check("delay", round(2e5 / slow - 2e5 / fast, 2), rock).status == "Passed"
    assert exercise.check("delay", 1.3 * np.ptp(2e5 / speeds), rock).status == "Not yet"


@given(st.integers(0, 2**40))
def test_a_sketchs_nodes_are_those_that_the_eye_sees(seed):
    sketch = given_data("outcrop", seed).sketch
    lines = shapely.linestrings(np.array(sketch.vertices))
    tips = shapely.points(np.concatenate(sketch.vertices))
    near = (shapely.distance(tips[:, None], lines) < 0.3).sum(axis=1)
    inside = shapely.distance(tips, shapely.box(0, 0, 10, 10).boundary) > 0.3
    meetings = np.triu(shapely.distance(lines[:, None].copy(), lines) < 0.3, 1).sum()
    seen = {"X": meetings - sum(near == 2), "Y": sum(near == 2), "I": sum(inside & (near == 1))}
    assert {kind: wb.topology(sketch).nodes[kind] for kind in "XYI"} == seen
