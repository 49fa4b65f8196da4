"""The class list: whose each file is, and who has handed in nothing."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from ...core.errors import WorkbenchError
from .sheets import read_sheet
from .verdicts import Mark


def read_roster(path: Path) -> list[str]:
    names = [" ".join(row["student"].split()) for row in read_sheet(path, ["student"])]
    if not any(names):
        raise WorkbenchError(f"{path.name} names no student. Write one in each row of the column 'student'.")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise WorkbenchError(f"{path.name} has {twice[0]} twice. Add a student number to tell them apart.")
    return list(filter(None, names))


def with_roster(marks: list[Mark], roster: list[str]) -> list[Mark]:
    """Each file under its student's name, and then a row for each student who has none."""
    named = [_named(mark, roster) for mark in marks]
    strays = sum(mark.student not in roster for mark in named)
    doubt = f" Look through the files that match nobody on the roster: there are {strays}." * bool(strays)
    absent = (name for name in roster if all(mark.student != name for mark in named))
    return named + [
        Mark("", [f"No file was found for this student.{doubt}"], student=name) for name in absent
    ]


def _named(mark: Mark, roster: list[str]) -> Mark:
    """A notebook belongs to the student for whom it was issued, and failing that to the one in its path."""
    if mark.student:
        fitting = [name for name in roster if name == mark.student]
        fitting = fitting or [name for name in roster if sorted(_words(name)) == sorted(_words(mark.student))]
    else:
        fitting = [name for name in roster if _is_in(name, mark.file)]
        # The path of Ann Lee Park's work has Ann Lee's name in it too.
        fitting = [name for name in fitting if not any(_words(name) < _words(other) for other in fitting)]
    if len(fitting) == 1:
        return replace(mark, student=fitting[0])
    note = (
        f"It could be the work of {' or '.join(fitting)}." if fitting else "It matches nobody on the roster."
    )
    return replace(mark, notes=[*mark.notes, note])


def _is_in(name: str, path: str) -> bool:
    """Some course systems run a name's words together, with the last one first."""
    words, text = _plain(name), f" {' '.join(_plain(path))} "
    turns = (words[k:] + words[:k] for k in range(len(words)))
    return any(f" {gap.join(turn)} " in text for turn in turns for gap in (" ", ""))


def _words(text: str) -> set[str]:
    return set(_plain(text))


def _plain(text: str) -> list[str]:
    """Its words, without case or accents."""
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", "".join(letters))
