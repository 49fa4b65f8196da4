"""Finding the hole that each row of a table belongs to."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...core.errors import WorkbenchError
from ..report import doubt, note, some_of, took
from ..tables.headers import words_of
from ..tables.numerals import is_number
from ..tables.table import Table
from ..vocabulary import QUANTITIES, Columns


def name_key(name: str) -> str:
    """A name whatever its case and spacing, and whether or not a spreadsheet made a number of it."""
    return "".join(name.lower().removesuffix(".0").split()).lstrip("0")


def with_holes_from(table: Table, label: str) -> Table:
    """A table whose rows know their holes from this column. A name holds until the next one."""
    took(table.name, label, QUANTITIES["well"].title)
    cells = {other: column for other, column in table.cells.items() if other != label}
    return replace(table, cells=cells, holes=table.texts(label).ffill().fillna("").tolist())


def with_holes_among(table: Table, names: Sequence[str], clues: Sequence[str]) -> Table:
    """The same, by a column's header, or by a name among the `clues`, or by a column that has the `names`."""
    keys = set(map(name_key, names))

    def share(label: str) -> float:
        written = set(table.cells[label]) - {""}
        return sum(name_key(cell) in keys for cell in written) / max(len(written), 1)

    if named := Columns(table, "holes").all("well"):
        return with_holes_from(table, max(named, key=lambda c: (c.given, share(c.label) > 0.5)).label)
    longest_first = sorted(names, key=len, reverse=True)  # GT10 before GT1
    found = (
        name
        for clue in clues
        for name in longest_first
        if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", clue, re.IGNORECASE)
    )
    hole = next(found, None)
    for label in (label for label in _could_be_names(table) if not hole and share(label) > 0.5):
        note(f"{table.name}: {label!r} holds the names of the collars, so it was read as the hole.")
        return with_holes_from(table, label)
    if not hole and len(names) > 1:
        raise WorkbenchError(
            f"{table.name} has no column that names its hole, and none of {some_of(names)} is in its own "
            "name. Call that column 'hole' in columns=, or name the file after its hole."
        )
    return replace(table, holes=[hole or names[0]] * len(table))


def column_of_restarts(table: Table, md: np.ndarray) -> str | None:
    """A column that takes a new value wherever the depths start again, and so must name the holes."""
    restarts = np.diff(md) < 0
    for label in _could_be_names(table) if restarts.any() else []:
        names = table.texts(label).ffill().fillna("").to_numpy()
        changes = names[1:] != names[:-1]
        if changes[restarts].all() and changes.sum() + 1 == len(set(names)) <= len(names) / 2:
            doubt(
                f"{table.name}: the depths start again where {label!r} changes, so it was read as the name "
                f"of the hole. Settle it with columns={{{label!r}: 'hole'}}."
            )
            return label
    return None


def _could_be_names(table: Table) -> list[str]:
    return [
        label
        for label, cells in table.cells.items()
        if {"id", "no", "name", "number"} & set(words_of(label))
        or not all(map(is_number, filter(None, cells)))
    ]


def own_names(files: Sequence[str]) -> list[str]:
    """What tells the files apart: A1 and B2 for A1_picks.csv and B2_picks.csv."""
    stems = [PurePath(file).stem for file in files]
    endings = (stems[0][mark.start() :] for mark in re.finditer(r"[\W_]", stems[0]))
    shared = next((ending for ending in endings if all(stem.endswith(ending) for stem in stems)), "")
    return [stem.removesuffix(shared) for stem in stems]
