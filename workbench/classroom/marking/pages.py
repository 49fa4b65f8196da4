"""The table of marks, and a page for each file. Whatever a student wrote is shown as text, never as HTML."""

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

import pandas as pd

from ...core.atomic import atomic_path
from ...io.writers.csv_output import write_csv
from ..exercise import PASSED, UNANSWERED, Verdict
from ..lessons import LESSONS, checks_of
from .verdicts import Mark
from .written import Row, total

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.45 sans-serif; max-width: 52em; margin: 2em auto; padding: 0 1em }
p, li, h1, pre { overflow-wrap: anywhere }
td { padding: 2px 12px 2px 0 }
td:first-child { white-space: nowrap }
pre, .question, .answer { white-space: pre-wrap }
pre { background: #f4f4f4; padding: 8px }
.question { color: #555; font-size: 14px; margin-top: 2em }
.answer { border-left: 4px solid #0072b2; padding: 4px 12px }
</style>"""


def page_names(files: list[str]) -> list[str]:
    """A name for each file's page that any file system takes, and that no other page has."""
    names: dict[str, str] = {}
    for file in files:
        stem = re.sub(r"[^\w.-]+", "_", re.sub(r"(?i)\.ipynb$", "", file)).strip("._") or "page"
        name = stem = stem.encode()[:200].decode(errors="ignore")
        copies = 1
        while name.casefold() in names:
            copies += 1
            name = f"{stem}-{copies}"
        names[name.casefold()] = f"pages/{name}.html"
    return list(names.values())


def write_table(marks: list[Mark], pages: list[str], answers: list[list[Row]], path: Path) -> pd.DataFrame:
    """A task's column holds 1 or 0, and is empty in the rows of other exercises."""
    lessons = {mark.submission.lesson for mark in marks if mark.submission}
    tasks = [task for lesson in LESSONS if lesson in lessons for task in checks_of(lesson)]
    rows = [
        {
            "file": mark.file,
            "student": mark.student,
            "exercise": mark.submission.lesson if mark.submission else "",
            "seed": mark.seed,
            "passed": mark.passed,
            "out_of": len(mark.verdicts) or None,
            **dict.fromkeys(tasks),
            **{task: int(verdict.status == PASSED) for task, verdict in mark.verdicts.items()},
            "note": _valid(" ".join(mark.notes)),
            "page": page,
            "written": total(written),
        }
        for mark, page, written in zip(marks, pages, answers, strict=True)
    ]
    table = pd.DataFrame(rows, dtype=object)
    write_csv(table, path)
    return table


def write_page(mark: Mark, answers: list[Row], path: Path) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(_valid("\n".join(_parts(mark, answers))) + "\n", encoding="utf-8")


def _parts(mark: Mark, answers: list[Row]) -> Iterator[str]:
    title = escape(mark.file or mark.student)
    yield f"{_HEAD}\n<title>{title}</title>\n<h1>{title}</h1>"
    work = mark.submission
    if work:
        issued = f" Issued to {escape(work.student)}." if work.student else ""
        score = f"<b>{mark.passed} of {len(mark.verdicts)} tasks passed</b>"
        yield f"<p>{score} in the {work.lesson} exercise, with seed {mark.seed or 0}.{issued}</p>"
    yield f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in mark.notes)}</ul>"
    if not work:
        return
    yield "<h2>Tasks</h2>\n<table>"
    for task, verdict in mark.verdicts.items():
        if verdict.status == PASSED or (verdict.status == UNANSWERED and "`...`" in verdict.message):
            verdict = Verdict(verdict.status, "")
        yield f"<tr><td>{task}</td><td>{verdict._repr_html_()}</td></tr>"
    yield "</table>\n<h2>Written answers</h2>"
    for row in answers:
        yield f'<p class="question">{escape(row["question"])}</p>'
        yield f'<p class="answer">{escape(row["answer"], False)}</p>'
        yield from (
            f"<p><b>{part.title()}:</b> {escape(row[part])}</p>" for part in ("mark", "comment") if row[part]
        )
    if not answers:
        yield "<p>There are none.</p>"
    yield "<h2>Cells with the student's code</h2>"
    yield from (f"<p>Cell {place}</p>\n<pre>{escape(code)}</pre>" for place, code in work.own_code().items())


def _valid(text: str) -> str:
    return text.encode(errors="replace").decode().replace("\0", "")
