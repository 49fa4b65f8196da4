"""The roster, the teacher's own marks, and what a student is told before handing in."""

import csv

import nbformat
import pytest
from nbformat.sign import NotebookNotary
from test_marking import cell_with, encoded, work

from workbench.classroom import exercise as exercises
from workbench.classroom.marking import run
from workbench.classroom.marking.verdicts import Mark
from workbench.classroom.notebooks import build
from workbench.cli import main
from workbench.commands.lab import copy_examples, trust_examples


@pytest.fixture
def grade(tmp_path, monkeypatch):
    """Marks the folder "in". The notebooks are read and not run, since only their words matter here."""
    entries = run._entries

    def unrun(source, out):
        for entry in entries(source, out):
            work = getattr(entry, "submission", None)
            yield Mark(entry.file, [], work, student=work.student) if work else entry

    def grade(*flags):
        assert main(["grade", "in", *flags]) == 0
        return table("marks/marks.csv")

    monkeypatch.setattr(run, "_entries", unrun)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    return grade


def table(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def hand_in(path, answer="It falls.", student=None):
    notebook = work()
    cell_with(notebook, "Double-click").source = answer
    notebook.metadata.workbench |= {"student": student} if student else {}
    path.write_bytes(encoded(notebook))


def test_the_absent_get_a_row_and_files_get_their_students(grade, tmp_path):
    hand_in(tmp_path / "in/anything.ipynb", student="Student 1")
    for name in ("Student Zoe\u0308_4711_file.ipynb", "0042.ipynb", "unknown.ipynb"):
        hand_in(tmp_path / "in" / name)
    (tmp_path / "in/12student_9.tar.gz").touch()
    roster = "Group;Student\na;Student 1\na;Student 12\nb;Zoë, Student\nb;0042\nb;Student 2\n"
    (tmp_path / "class.csv").write_bytes(roster.encode("cp1252"))
    rows = grade("--roster", "class.csv")
    assert [row["student"] for row in rows] == [
        "0042",
        "Student 12",
        "Student 1",
        "Zoë, Student",
        "",
        "Student 2",
    ]
    assert "matches nobody" in rows[-2]["note"] and "No file was found" in rows[-1]["note"]
    assert (rows[-1]["file"], rows[-1]["passed"]) == ("", "0")


@pytest.mark.parametrize("text, cause", [("name\nA\n", "the column student"), ("student\nA\nA\n", "A twice")])
def test_a_bad_roster_is_named(tmp_path, capsys, text, cause):
    (tmp_path / "class.csv").write_text(text)
    assert (
        main(["grade", str(tmp_path), "-o", str(tmp_path / "m"), "--roster", str(tmp_path / "class.csv")])
        == 2
    )
    assert cause in capsys.readouterr().err


def test_a_teachers_marks_survive_a_spreadsheet_and_marking_again(grade, tmp_path):
    sheet = tmp_path / "marks/written.csv"
    for name in "ab":
        hand_in(tmp_path / f"in/{name}.ipynb")
    grade()
    first, second = table(sheet)
    assert first["answer"] == "It falls." and "Sketch the distance" in first["question"]
    with sheet.open("w", encoding="cp1252", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, first, delimiter=";")
        writer.writeheader()
        writer.writerows([second | {"mark": "1"}, first | {"mark": "2,5", "comment": "Très <bien>"}])
    for _ in range(2):
        assert [row["written"] for row in grade()] == ["2.5", "1.0"]
    assert "Très &lt;bien&gt;" in (tmp_path / "marks/pages/a.html").read_text("utf-8")

    hand_in(tmp_path / "in/a.ipynb", "It rises.")
    assert [row["written"] for row in grade()] == ["", "1.0"]
    assert [(row["answer"], row["mark"], "not counted" in row["note"]) for row in table(sheet)] == [
        ("It rises.", "", False),
        ("It falls.", "1", False),
        ("It falls.", "2,5", True),
    ]
    sheet.write_text("mark,comment\n3,ids lost\n")
    assert main(["grade", "in"]) == 2 and "ids lost" in sheet.read_text()


@pytest.mark.parametrize("mesh_size, status", [(0.25, "Passed"), (0.06, "Not yet")])
def test_a_student_who_refines_the_mesh_is_told_before_handing_in(monkeypatch, mesh_size, status):
    names = {"seed": 0}
    monkeypatch.setattr(exercises, "_notebook", lambda: names)
    lesson = build("flow", solved=True)
    exec(cell_with(lesson, "given_data(").source, names)
    solving = cell_with(lesson, "broken, matrix, drop =").source.replace("flow.plot()", "")
    exec(solving.replace("mesh_size=0.25", f"mesh_size={mesh_size}"), names)
    *working, check = cell_with(lesson, 'check("permeability"').source.splitlines()
    exec("\n".join(working), names)
    verdict = eval(check, names)
    assert verdict.status == status and ("finer mesh" in verdict.message) == (status == "Not yet")


def test_only_unchanged_copies_of_the_notebooks_are_trusted(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    copy_examples(tmp_path)
    changed, same = (tmp_path / f"notebooks/explore/{name}.ipynb" for name in ("flow", "outcrop"))
    changed.write_text(changed.read_text("utf-8").replace("Try it", "Mine"), "utf-8")
    trust_examples(tmp_path)
    notary = NotebookNotary()
    assert [notary.check_signature(nbformat.read(path, 4)) for path in (changed, same)] == [False, True]
