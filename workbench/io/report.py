"""What a reader took from a file, what it assumed, and what it left out.

A reader opens a draft with `reporting`, and everything that it calls adds to that draft. A `note`
records a settled matter. A `doubt` could change the result, so it is also a warning.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from ..core.context import setting
from ..core.errors import held_warnings, warn

_MOST_NAMED = 30


class Taken(NamedTuple):
    """One column that became a quantity. `basis` says how its unit or meaning was known."""

    file: str
    column: str
    quantity: str
    unit: str
    basis: str


@dataclass(repr=False)
class Report:
    """How a file was read. `inspect` returns one, and it shows itself in a notebook or a terminal.

    Attributes
    ----------
    kind
        "traces", "orientations", "events", "logs", "survey", "tops", "boreholes" or "network".
    content
        What came of the `files`, such as "707 traces".
    taken
        For each column that was used: its file, column, quantity, unit and basis.
    others
        The columns that were not interpreted.
    notes
        What was assumed, converted or left out.
    doubts
        What the file leaves open. Each was also given as a warning.
    """

    kind: str
    files: list[str] = field(default_factory=list)
    content: str = ""
    taken: list[Taken] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    @property
    def arguments(self) -> list[str]:
        """The reader's arguments that would settle the doubts."""
        return arguments_named(self.doubts)

    def table(self) -> pd.DataFrame:
        """A row for each column that was used."""
        return pd.DataFrame(self.taken, columns=list(Taken._fields))

    def _heading(self) -> str:
        return f"{', '.join(self.files)}: {self.content}"

    def _rows(self) -> list[tuple[str, ...]]:
        first = 0 if len(self.files) > 1 else 1
        return [row[first:] for row in [Taken._fields, *self.taken]] if self.taken else []

    def _remarks(self) -> list[tuple[str, str]]:
        names = ", ".join(self.others[:_MOST_NAMED]) + (", ..." if len(self.others) > _MOST_NAMED else "")
        remarks = [("Not interpreted", names)] if names else []
        return remarks + [("Note", text) for text in self.notes] + [("Doubt", text) for text in self.doubts]

    def __repr__(self) -> str:
        widths = [max(map(len, cells)) for cells in zip(*self._rows(), strict=True)]
        rows = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in self._rows()]
        return "\n".join([self._heading(), *rows, *(f"{label}: {text}" for label, text in self._remarks())])

    def _repr_html_(self) -> str:
        def row(cells: Iterable[str], tag: str) -> str:
            style = "text-align:left;padding:0 12px 0 0"
            return "<tr>" + "".join(f"<{tag} style='{style}'>{escape(c)}</{tag}>" for c in cells) + "</tr>"

        rows = "".join(row(cells, "td" if k else "th") for k, cells in enumerate(self._rows()))
        remarks = "".join(f"<div><b>{label}:</b> {escape(text)}</div>" for label, text in self._remarks())
        return f"<div><b>{escape(self._heading())}</b><table>{rows}</table>{remarks}</div>"


_draft: ContextVar[Report | None] = ContextVar("draft", default=None)
_gathered: ContextVar[list[Report] | None] = ContextVar("gathered", default=None)


@contextmanager
def reporting(kind: str, *files: str) -> Iterator[Report]:
    """The report of one call of a reader."""
    with setting(_draft, Report(kind, list(files))) as report:
        yield report
    if (reports := _gathered.get()) is not None:
        reports.append(report)


def gathering(reports: list[Report]) -> AbstractContextManager[list[Report]]:
    """Add to `reports` that of each file which is read inside the block, for a panel to show."""
    return setting(_gathered, reports)


@contextmanager
def apart() -> Iterator[Report]:
    """Try a reading: what it says goes to a report of its own, and is neither warned of nor shown."""
    with gathering([]), held_warnings(), reporting("trial") as report:
        yield report


def took(file: str, column: str, quantity: str, unit: str = "", basis: str = "") -> None:
    _add("taken", Taken(file, column, quantity, unit, basis))


def passed_over(columns: Iterable[str]) -> None:
    if (report := _draft.get()) is not None:
        report.others = list(dict.fromkeys([*report.others, *columns]))


def note(text: str) -> None:
    _add("notes", text)


def doubt(text: str) -> None:
    if _add("doubts", text):
        warn(text)


def _add(part: str, entry: Any) -> bool:
    """Whether the entry is new. A file may be read twice, and each thing is said once."""
    entries = getattr(_draft.get(), part, [])
    if entry in entries:
        return False
    entries.append(entry)
    return True


def packed(report: Report) -> dict[str, Any]:
    """A finished report as plain lists and text, since pandas writes a table's attrs as JSON."""
    used = {row.column for row in report.taken}
    others = [column for column in report.others if column not in used]
    return vars(report) | {"taken": [list(row) for row in report.taken], "others": others}


def unpacked(plain: dict[str, Any]) -> Report:
    return replace(Report(**plain), taken=[Taken(*row) for row in plain["taken"]])


def arguments_named(messages: Iterable[str]) -> list[str]:
    """The arguments that messages offer as their mend, such as ``unit=``."""
    return list(dict.fromkeys(re.findall(r"\b([a-z_]+)=", " ".join(messages))))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def some_of(names: Iterable[Any], most: int = 8) -> str:
    """A list for a message, which stays short however many there are."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")


def with_report(frame: pd.DataFrame, report: Report, content: str) -> pd.DataFrame:
    report.content = content
    frame.attrs |= {"notes": report.notes + report.doubts, "report": packed(report)}
    return frame
