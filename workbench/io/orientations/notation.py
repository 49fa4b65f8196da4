"""Tables that hold two angles in one cell, or planes and lines in the same columns."""

import re
from dataclasses import replace

from ...core.errors import WorkbenchError
from ..report import note
from ..tables.headers import key_of, parse_header
from ..tables.numerals import ANGLE_PAIR, STRIKE_AND_DIP, is_missing
from ..tables.table import Table, renamed
from ..vocabulary import quantity_of

_BEARINGS = ("strike", "dip_direction", "azimuth", "trend", "pole_trend")
_SLOPES = ("dip", "plunge", "pole_plunge")


def _pair(cell: str) -> re.Match[str] | None:
    return ANGLE_PAIR.fullmatch(cell) or STRIKE_AND_DIP.fullmatch(cell)


def _is_pairs(table: Table, label: str) -> bool:
    filled = [cell for cell in table.cells[label][:200] if not is_missing(cell)]
    return sum(bool(_pair(cell)) for cell in filled) > len(filled) / 2


def has_pairs(table: Table) -> bool:
    return any(_is_pairs(table, label) for label in table.columns)


def split_pairs(table: Table) -> Table:
    """A column of 61/302 under "dip/dip direction" becomes two, unless both angles have their own."""
    meanings = {quantity_of(label, "planes") for label in table.columns if not _is_pairs(table, label)}
    if "dip" in meanings and meanings & set(_BEARINGS):
        return table
    cells = {}
    for label, column in table.cells.items():
        names = _names(table, label) if _is_pairs(table, label) else []
        if not names:
            cells[label] = column
            continue
        for row, cell in enumerate(column):
            if not (_pair(cell) or is_missing(cell)):
                raise table.unreadable(row, label, "a pair of angles such as 61/302")
        for half, name in enumerate(names, 1):
            cells[name] = tuple(pair[half] if (pair := _pair(cell)) else "" for cell in column)
    return replace(table, cells=cells)


def _names(table: Table, label: str) -> list[str]:
    """The two names that a header holds. Failing that, a letter after the dip shows a strike before it."""
    header = parse_header(label)
    for text, rest in ((header.name, header.aside), (header.aside, "")):
        for gap in re.finditer(r"\s*/\s*|[\s_&-]+(?:and\s+)?", text):
            names = [text[: gap.start()], text[gap.end() :]]
            first, second = (quantity_of(name, "planes") for name in names)
            if (first in _BEARINGS and second in _SLOPES) or (first in _SLOPES and second in _BEARINGS):
                return [f"{name} ({rest})" if rest else name for name in names]
    if table.has_header and label.startswith("column "):
        return []
    if any((pair := _pair(cell)) and pair[2][-1].isalpha() for cell in table.cells[label]):
        return ["strike", "dip"]
    return [] if table.has_header and len(table.columns) > 1 else [f"{label}, first", f"{label}, second"]


def stereonet_planes(table: Table) -> Table:
    """Stereonet lists lines (L) and planes (P) together, the planes by the right-hand rule."""
    labels = {key_of(label): label for label in table.columns}
    if not {"type", "trdstrk", "plgdip"} <= set(labels):
        return table
    rows = [row for row, cell in enumerate(table.cells[labels["type"]]) if cell.upper().startswith("P")]
    if len(rows) == 0:
        raise WorkbenchError(f"{table.name} holds lines, but no planes (type P). Export the planes.")
    if len(rows) < len(table):
        note(f"{table.name}: rows that are lines, not planes, were left out: {len(table) - len(rows)}.")
    names = {labels["trdstrk"]: "strike (right-hand rule)", labels["plgdip"]: "dip"}
    return renamed(table.rows(rows), names)
