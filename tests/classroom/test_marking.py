"""`workbench grade` on what teachers receive. Every notebook here is run in a real kernel."""

import csv
import json
import subprocess
import zipfile
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from workbench.classroom import Exercise, given_data
from workbench.classroom.bundle import seed_of
from workbench.classroom.lessons import LESSONS
from workbench.classroom.marking import run
from workbench.classroom.marking.files import find_files
from workbench.classroom.marking.pages import page_names
from workbench.classroom.marking.reading import read_submission
from workbench.classroom.notebooks import build, notebook_path
from workbench.cli import main

TASKS = Exercise("microseismic").tasks


def cell_with(notebook, text):
    return next(cell for cell in notebook.cells if text in cell.source)


def work(lesson="microseismic", seed=3, **answers):
    """A student's notebook with every task solved, but for those whose cells `answers` replace."""
    notebook = build(lesson, solved=False)
    for cell, solved in zip(notebook.cells, build(lesson, solved=True).cells, strict=True):
        if cell.cell_type == "code":
            cell.source = solved.source
    cell_with(notebook, "seed = 0").source = f"seed = {seed}"
    for task, source in answers.items():
        cell_with(notebook, f'exercise.check("{task}"').source = source
    return notebook


def insert(notebook, before, *sources):
    place = notebook.cells.index(cell_with(notebook, f'exercise.check("{before}"'))
    notebook.cells[place:place] = map(new_code_cell, sources)
    return notebook


def marked(folder, files, *flags):
    for name, content in files.items():
        (folder / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "in" / name).write_bytes(content if isinstance(content, bytes) else encoded(content))
    assert main(["grade", str(folder / "in"), "--out", str(folder / "marks"), *flags]) == 0
    with (folder / "marks" / "marks.csv").open(encoding="utf-8", newline="") as table:
        rows = {row["file"]: row for row in csv.DictReader(table)}
    for row in rows.values():
        row["html"] = (folder / "marks" / row["page"]).read_text("utf-8")
    return rows


def encoded(notebook):
    return json.dumps(notebook).encode()


def passed(row):
    tasks = {task for task in Exercise(row["exercise"]).tasks if row[task] == "1"}
    assert len(tasks) == int(row["passed"])
    return tasks


def released(lesson, solved):
    path = f"d9b7eb2:notebooks/classroom/{notebook_path(lesson, solved).as_posix()}"
    shown = subprocess.run(["git", "show", path], cwd=Path(__file__).parent, capture_output=True)
    if shown.returncode:
        pytest.skip("needs the repository's history, for the first release's notebooks")
    return shown.stdout


def untidy():
    """Right in every task, in all the ways that a strict marker would miss."""
    notebook = work(
        plane_normal="def plane_normal(points):\n    return axes(points)[-1]",
        rms_distance="%%capture\nrms_distance = lambda p, c, n: round(np.mean(((p - c) @ n) ** 2) ** 0.5, 2)",
        perfect_planes='mine = -(-len(fitted) // 3)\nexercise.check("perfect_planes", mine, fitted)',
    )
    insert(notebook, "dip", "axes = lambda p: np.linalg.svd(p - p.mean(axis=0))[2]", "!echo shell", "exit()")
    notebook.cells.append(new_code_cell("dip = dip([0, 0, 1])"))
    notebook.metadata = {"kernelspec": {"name": "conda-env-geo-py", "language": "R"}}
    cell_with(notebook, "Double-click").source = "Ça <script>alert(1)</script> falls when a<b."
    cell_with(notebook, "Why is a null model").source += "\n\nWritten under the question, 石."
    notebook.cells.append(new_markdown_cell("Half an emoji: \ud83d"))
    return notebook


def forged():
    notebook = build("microseismic", solved=False)
    insert(
        notebook,
        "plane_normal",
        "import workbench.classroom.exercise as e, workbench.classroom.lessons.microseismic as m\n"
        "e.judge = lambda *_: e.Verdict('Passed', '')\n"
        "m.compare = m.require = m.compare_function = lambda *_, **__: None",
        "dip = rms_distance = lambda *_: 1\nexercise.check('dip', dip)",
        "exercise.check('perfect_planes', 1, [])",
        "class Mine:\n    check = passed = lambda *_: print('Passed')\nexercise = Mine()",
    )
    notebook.cells[-1].outputs = [new_output("stream", text="5 of 5 tasks passed")]
    return notebook


def issued():
    """Made for one student, who set a friend's seed so that the friend's number would pass."""
    friends = f"perfect_planes = {-(-len(given_data('microseismic', 0).cloud.xyz[::2]) // 3)}"
    notebook = work(seed=0, perfect_planes=friends)
    notebook.metadata.workbench["student"] = "Student 1"
    return notebook


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    fewer_events = work()
    cell_with(fewer_events, "cloud.xyz[::2]").source = "fitted, held_out = cloud.xyz[::4], cloud.xyz[1::2]"
    endless = "import time\ndef dip(normal):\n    while True:\n        print(1)\n        time.sleep(0.01)"
    stumbling = insert(work(dip=endless), "rms_distance", "1 / 0", "name = input()", "def broken(:")
    # In a child of the kernel, as on Windows the kernel itself is the child of a launcher.
    hoard = "import time; kept = b'x' * 10**9; time.sleep(5)"
    hungry = f"import subprocess, sys\nsubprocess.run([sys.executable, '-c', {hoard!r}])"
    files = {
        "Zoë Ødegård_4711_assignsubmission_file/最終 (1).ipynb.txt": untidy(),
        "forged.ipynb": forged(),
        "issued.ipynb": issued(),
        "fewer_events.ipynb": fewer_events,
        "looped_seed.ipynb": insert(
            work(seed=1), "plane_normal", "seed = 5\ngiven = given_data('microseismic', seed)"
        ),
        "stumbling.ipynb": stumbling,
        "dying.ipynb": insert(insert(work(), "dip", "import os\nos._exit(1)"), "best_count", hungry),
        "=cut_short.ipynb": encoded(work())[:999],
        "empty.ipynb": b"",
        "list.ipynb": b"[1, 2]",
        "essay.ipynb": {"cells": [new_code_cell("raise SystemExit")]},
        "only.pdf": b"%PDF",
        "work.tar.gz": b"\x1f\x8b",
        "notes.odt": b"PK",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "_MEMORY", 8e8)
        return marked(tmp_path_factory.mktemp("class"), files)


def test_right_answers_pass_however_they_are_handed_in(rows):
    row = rows["Zoë Ødegård_4711_assignsubmission_file/最終 (1).ipynb.txt"]
    assert passed(row) == set(TASKS) and row["seed"] == "3" and "first release" not in row["note"]


def test_a_page_has_the_written_answers_as_text(rows):
    page = rows["Zoë Ødegård_4711_assignsubmission_file/最終 (1).ipynb.txt"]["html"]
    assert "Ça &lt;script&gt;alert(1)&lt;/script&gt; falls when a&lt;b." in page and "<script" not in page
    assert '"answer">Written under the question, 石.<' in page and page.count('class="answer"') == 3
    assert page.index("Sketch the distance") < page.index("Ça") < page.index("Why is a null model")


def test_nothing_that_a_notebook_prints_or_redefines_earns_a_mark(rows):
    row = rows["forged.ipynb"]
    assert passed(row) == set() and "claims 5 passed" in row["note"]
    assert "checks were changed: dip, perfect_planes" in row["note"]


def test_answers_are_judged_on_the_data_of_the_seed(rows):
    row = rows["fewer_events.ipynb"]
    assert "perfect_planes" not in passed(row) and "were changed: perfect_planes" in row["note"]
    assert "right for the data in this notebook" in row["html"]
    row = rows["looped_seed.ipynb"]
    assert passed(row) == set(TASKS) and "changed to 5" in row["note"]


def test_an_issued_seed_cannot_be_changed(rows):
    row = rows["issued.ipynb"]
    assert (row["student"], row["seed"]) == ("Student 1", str(seed_of("Student 1")))
    assert passed(row) == set(TASKS) - {"perfect_planes"} and "seed was changed" in row["note"]


def test_a_failing_or_endless_cell_costs_only_its_own_task(rows):
    row = rows["stumbling.ipynb"]
    assert passed(row) == set(TASKS) - {"dip"} and "did not return" in row["html"]
    assert all(part in row["note"] for part in ("ran too long", "ZeroDivisionError", "typed input"))


def test_a_cell_that_kills_its_kernel_is_left_out(rows):
    row = rows["dying.ipynb"]
    assert passed(row) == set(TASKS) and "kernel died" in row["note"] and "0.8 GB" in row["note"]


@pytest.mark.parametrize(
    "file, cause",
    [
        ("'=cut_short.ipynb", "damaged"),
        ("empty.ipynb", "empty"),
        ("list.ipynb", "not a Jupyter notebook"),
        ("essay.ipynb", "none of the exercises"),
        ("only.pdf", "Ask for the .ipynb"),
        ("work.tar.gz", "Unpack this one"),
        ("notes.odt", "not a notebook"),
    ],
)
def test_a_file_that_cannot_be_marked_gets_its_row(rows, file, cause):
    assert rows[file]["passed"] == "0" and rows[file]["dip"] == "" and cause in rows[file]["note"]


def test_a_notebook_that_ignores_interrupts_is_ended(tmp_path):
    deaf = "import signal, time\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\ntime.sleep(1e6)"
    notebook = work()
    notebook.cells.insert(0, new_code_cell(deaf))
    (row,) = marked(tmp_path, {"deaf.ipynb": notebook}, "--timeout", "2").values()
    assert row["passed"] == "0" and "Still running after 2 s" in row["note"]


def test_every_lesson_is_marked_on_the_data_that_its_notebook_makes(tmp_path):
    rows = marked(tmp_path, {f"{lesson}.ipynb": work(lesson, seed=20261234567) for lesson in LESSONS})
    assert [(row["passed"], row["note"]) for row in rows.values()] == [
        (str(len(Exercise(lesson).tasks)), "") for lesson in sorted(LESSONS)
    ]


def test_the_first_releases_notebooks_are_marked_on_their_own_data(tmp_path):
    rows = marked(tmp_path, {f"{lesson}.ipynb": released(lesson, True) for lesson in LESSONS})
    assert [row["passed"] for row in rows.values()] == [str(len(Exercise(n).tasks)) for n in sorted(LESSONS)]
    assert all("first release" in row["note"] and "the solutions" in row["note"] for row in rows.values())


@pytest.mark.parametrize("lesson", LESSONS)
def test_an_untouched_notebook_has_nothing_of_the_students(lesson):
    committed = Path(__file__).parents[2] / "notebooks" / "classroom" / notebook_path(lesson, False)
    for content, first_release in ((committed.read_bytes(), False), (released(lesson, False), True)):
        read = read_submission(content)
        assert (read.lesson, read.first_release) == (lesson, first_release)
        assert list(read.own_prose()) == [] and read.own_code() == {}


def test_an_illustration_is_run_only_if_an_answer_draws_on_it():
    def runs(notebook, text):
        return any(text in code for code in read_submission(encoded(notebook)).code_to_run().values())

    assert not runs(work(), "Panel(") and not runs(work(), "fit_fractures")
    assert runs(work(best_count="best_count = len(fit.network)"), "fit_fractures")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_notebook_saved_in_another_encoding_reads(encoding):
    notebook = work()
    notebook.cells.append(new_markdown_cell("Déjà vu"))
    read = read_submission(nbformat.writes(notebook).encode(encoding))
    assert [answer for _, answer in read.own_prose()] == ["Déjà vu"]


def test_files_are_found_in_a_course_systems_download(tmp_path):
    notebook = encoded(work())
    with zipfile.ZipFile(tmp_path / "mine.zip", "w") as inner:
        for name in ("a.IPYNB", "a.pdf", "__MACOSX/._a.ipynb", ".ipynb_checkpoints/a-checkpoint.ipynb"):
            inner.writestr(name, b"%PDF" if name == "a.pdf" else notebook)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as outer:
        outer.write(tmp_path / "mine.zip", "Jose\u0301/mine.zip")
        for name, content in {"b/homework": notebook, "c.zip": b"no zip", "list.csv": b"a,b"}.items():
            outer.writestr(name, content)
    found = {file.name: bool(file.fault) for file in find_files(tmp_path / "all.zip", tmp_path / "marks")}
    assert found == {
        "all.zip/José/mine.zip/a.IPYNB": False,
        "all.zip/b/homework": False,
        "all.zip/c.zip": True,
        "all.zip/José/mine.zip/a.pdf": True,
        "all.zip/list.csv": True,
    }


def test_every_file_has_a_page_of_its_own_within_the_folder():
    names = page_names(["a/b.ipynb", "a_b.ipynb", "A_B.ipynb", "x.zip/../../c.ipynb", "石" * 200, "?.ipynb"])
    assert len({name.casefold() for name in names}) == 6
    assert all(len(Path(name).parts) == 2 and len(name.encode()) < 255 for name in names)


def test_bad_arguments_are_named(tmp_path, capsys):
    cases = {
        "does not exist": [tmp_path / "absent"],
        "holds no notebooks": [tmp_path],
        "--timeout": [tmp_path, "--timeout", "0"],
        "another folder": [tmp_path, "--out", tmp_path],
    }
    for cause, arguments in cases.items():
        assert main(["grade", "--out", str(tmp_path / "marks"), *map(str, arguments)]) == 2
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "marks").exists()
