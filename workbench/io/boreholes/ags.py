"""AGS 4, the exchange format of site investigations: its groups of holes, directions and discontinuities."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from ...core.errors import WorkbenchError
from ..report import doubt, note
from ..source import head_of, read_text
from ..tables.table import Table, table_of
from ..tables.units import unit_of


def is_ags(file: Path) -> bool:
    return re.search(rb'(^|[\r\n])("?GROUP"?,"?[A-Z]{4}\b|"\*\*[A-Z]{4}")', head_of(file)) is not None


def read_ags(file: Path, encoding: str | None) -> dict[str, Table]:
    """The tables of "collars", "surveys" and "picks", as far as the file has them."""
    groups = _groups(file, encoding)
    if "LOCA" not in groups:
        raise WorkbenchError(f"{file.name} has no LOCA group of holes. If it is AGS 3, convert it to AGS 4.")
    holes, inclined = groups["LOCA"], groups["HORN"].cells["LOCA_ID"] if "HORN" in groups else ()
    note(f"{file.name}: any hole that has no direction in the HORN group was taken as vertical.")
    plunges = ["" if name in inclined else "90" for name in holes.cells["LOCA_ID"]]
    tables = {"collars": replace(holes, cells=holes.cells | {"plunge": plunges})}
    if not any(any(holes.cells.get(heading, ())) for heading in ("LOCA_GL", "LOCA_LOCZ")):
        doubt(f"{file.name} gives no ground levels, so every hole starts at an elevation of 0.")
        tables["collars"].cells["LOCA_GL"] = ["0"] * len(holes)
    if inclined:
        tables["surveys"] = _stations(groups["HORN"])
    return tables | ({"picks": groups["DISC"]} if "DISC" in groups else {})


def _groups(file: Path, encoding: str | None) -> dict[str, Table]:
    rows: dict[str, dict[int, list[str]]] = {"LOCA": {}, "HORN": {}, "DISC": {}}
    group, labels = "", {}
    for number, line in enumerate(read_text(file, encoding).split("\n"), 1):
        kind, *cells = [cell.strip() for cell in next(csv.reader([line]), [])] or [""]
        if kind == "GROUP":
            group = "".join(cells[:1])
        elif kind != "DATA":
            labels[group, kind] = cells
        elif group in rows:
            headings = labels.get((group, "HEADING"), [])
            if len(cells) != len(headings) or "LOCA_ID" not in headings:
                raise WorkbenchError(f"{file.name}, line {number} does not fit the headings of {group}.")
            rows[group][number] = cells
    tables = {}
    for group, data in rows.items():
        if data:
            headings = labels[group, "HEADING"]
            columns = dict(zip(headings, zip(*data.values(), strict=True), strict=True))
            stated = zip(headings, labels.get((group, "UNIT"), []), strict=False)
            units = {heading: unit_of(unit) for heading, unit in stated if unit}
            tables[group] = replace(table_of(f"{file.name} ({group})", columns, list(data)), units=units)
    return tables


def _stations(sections: Table) -> Table:
    """Each straight section gives two stations, which leaves its last tenth for the bend to the next."""
    if missing := {"HORN_TOP", "HORN_BASE", "HORN_INCL"} - set(sections.columns):
        raise WorkbenchError(f"{sections.name} lacks the heading {min(missing)}. Add it.")
    tops, bases = sections.numbers("HORN_TOP"), sections.numbers("HORN_BASE")
    twice = sections.rows([*range(len(sections))] * 2)
    cells = {
        "LOCA_ID": twice.cells["LOCA_ID"],
        f"md ({sections.units.get('HORN_TOP', 'm')})": [*map(str, tops), *map(str, 0.1 * tops + 0.9 * bases)],
        "azimuth": twice.cells.get("HORN_ORNT", [""] * len(twice)),
        "plunge (positive down)": twice.cells["HORN_INCL"],
    }
    return table_of(sections.name, cells, twice.lines.tolist())
