"""The teacher's own marks and comments on the written answers, which outlast any marking again."""

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ...io.writers.csv_output import write_csv
from .reading import digest
from .sheets import read_sheet
from .verdicts import Mark

Row = dict[str, str]
_COLUMNS = ["file", "student", "question", "answer", "mark", "comment", "note", "id"]
_MOST_CHARACTERS = 30_000  # a spreadsheet's cell holds few more
_GONE = "This answer has been changed or withdrawn since you marked it, so the mark is not counted."


def read_entries(path: Path) -> list[Row]:
    """The rows in which the teacher has written something."""
    rows = read_sheet(path, ["mark", "comment", "id"]) if path.exists() else []
    return [row for row in rows if row["mark"].strip() or row["comment"].strip()]


def write_answers(marks: list[Mark], path: Path) -> list[list[Row]]:
    """Write the sheet with all that the teacher has entered in it. Returns the rows of each file."""
    entries, answers = read_entries(path), [list(_rows(mark)) for mark in marks]
    every = [row for rows in answers for row in rows]
    # A file may have been renamed, and two files of one student may give the same answer.
    for fields in (("id", "file"), ("id",)):
        for row in (row for row in every if not (row["mark"] or row["comment"])):
            if entry := next((e for e in entries if all(e.get(f) == row[f] for f in fields)), None):
                entries.remove(entry)
                row.update(mark=entry["mark"], comment=entry["comment"])
                if row["mark"].strip() and _number(row["mark"]) is None:
                    row["note"] = "This mark is not a number, so it is not in the total."
    table = pd.DataFrame(every + [entry | {"note": _GONE} for entry in entries], columns=_COLUMNS)
    write_csv(table.fillna(""), path)
    return answers


def total(rows: list[Row]) -> float | None:
    numbers = [number for row in rows if (number := _number(row["mark"])) is not None]
    return round(sum(numbers), 6) if numbers else None


def _rows(mark: Mark) -> Iterator[Row]:
    if (work := mark.submission) is not None:
        for question, answer in work.own_prose():
            texts = {"question": question, "answer": answer}
            # The letter keeps a spreadsheet from taking it for a number.
            key = f"a{digest(work.student or mark.file)}{digest(question + answer)}"
            shown = {name: text[:_MOST_CHARACTERS].replace("\0", "") for name, text in texts.items()}
            yield (
                dict.fromkeys(_COLUMNS, "") | shown | {"file": mark.file, "student": mark.student, "id": key}
            )


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
