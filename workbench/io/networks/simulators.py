"""The polygons of dfnWorks and PorePy, with what is kept in the files beside them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ..report import doubt, note
from ..source import read_text
from ..tables.table import Table, read_table
from .outlines import Outlines, numbers_in

# The files that dfnWorks writes beside its polygons, and what each holds.
_BESIDE = {"radii_Final.dat": "set", "aperture.dat": "aperture", "transmissivity.dat": "transmissivity"}


def read_dfnworks(file: Path, encoding: str | None) -> Outlines:
    text = read_text(file, encoding)
    promised = re.search(r"(?i)nPolygons:?\s*(\d+)", text)
    if not promised:
        raise WorkbenchError(
            f"{file.name} has no line nPolygons. If it is dfnWorks' input of rectangles or ellipses, run "
            "dfnGen, and give the folder of its output."
        )
    corners = []
    for number, line in enumerate(text.split("\n"), 1):
        if "{" in line and not line.lstrip().startswith(("/", "#")):
            count, *points = line.split("{")
            where, words = f"{file.name}, line {number}", re.findall(r"[^\s,{}]+", " ".join(points))
            size = int(count.split()[-1]) if re.search(r"(^|\s)\d+\s*$", count) else len(points)
            corners.append(numbers_in(words, 3 * max(size, len(points)), where).reshape(-1, 3))
    if len(corners) != int(promised[1]):
        doubt(f"{file.name} says that it has {promised[1]} polygons, but lists {len(corners)}.")
    if exported := as_exported(file, corners):
        return exported
    rows = pd.DataFrame({"id": np.arange(len(corners)) + 1})
    if file.name != "polygons.dat":
        return Outlines(corners, rows)
    folders = [file.parent, *([file.parent.parent] if file.parent.name == "dfnGen_output" else [])]
    beside = {path.name: path for folder in folders for path in folder.iterdir()}
    for name, column in _BESIDE.items():
        if name in beside and (values := _last_numbers(beside[name], len(rows))) is not None:
            rows[column] = values.astype(int) if column == "set" else values
    info = beside.get("fracture_info.dat")
    if "aperture" not in rows and info and read_text(info).split("\n")[0].strip().endswith("aperture"):
        rows["aperture"] = _last_numbers(info, len(rows))
    words = read_text(beside["params.txt"]).split() if "params.txt" in beside else []
    half = numbers_in(words[4:], 3, "params.txt") / 2 if len(words) == 7 else None
    return Outlines(corners, rows, None if half is None else (*-half, *half))


def _last_numbers(file: Path, count: int) -> np.ndarray | None:
    """dfnWorks ends a line with each fracture's value, in its plain files and in those for FEHM."""
    lines = enumerate(map(str.split, read_text(file).split("\n")), 1)
    values = [
        numbers_in(w[-1:], 1, f"{file.name}, line {n}")[0] for n, w in lines if w and not w[0][0].isalpha()
    ]
    if len(values) != count:
        doubt(f"{file.name} has {len(values)} values for {count} polygons, so it was not used.")
        return None
    note(f"{file.name} was read too.")
    return np.array(values)


def read_porepy(file: Path, table: Table, is_sure: bool) -> Outlines | None:
    """A polygon or a segment in each row, after any row for the domain. None for another kind of table."""
    values = np.column_stack([table.numbers(label) for label in table.columns])
    rows = [row[np.isfinite(row)] for row in values]
    sizes = np.array([len(row) for row in rows])
    if table.has_header or (sizes == 4).all():
        segments = values[0 if table.has_header else 1 :, -4:].reshape(-1, 2, 2)
        return as_exported(file, list(segments))
    first = int(sizes[0] == 6 and len(rows) > 1 and sizes[1] > 6)  # the row after any domain
    is_polygon = (sizes % 3 == 0) & (sizes >= 9)
    is_sure |= file.with_name(f"{file.stem}_table.csv").is_file()
    like_ellipses = (len(row) == 9 and min(row[3:5]) > 0 and row[8] in range(4, 200) for row in rows[first:])
    if not is_sure and all(like_ellipses):
        raise WorkbenchError(
            f"{file.name} seems to be PorePy's table of ellipses, whose angles are not read. Have PorePy "
            "write their corners. If these are the corners of triangles, set format='porepy'."
        )
    if not (first or is_sure or (is_polygon.all() and (sizes > 9).any())):
        return None
    is_odd = ~is_polygon & (np.arange(len(rows)) >= first)
    table.refuse(is_odd, " is not x, y and z for three corners or more. Mend or remove it.")
    corners = [row.reshape(-1, 3) for row in rows[first:]]
    plain = Outlines(corners, pd.DataFrame(index=range(len(corners))), rows[0] if first else None)
    return as_exported(file, corners) or plain


def as_exported(file: Path, corners: list[np.ndarray]) -> Outlines | None:
    """Back in map coordinates, with ids and attributes, if the table that `export` wrote is beside it."""
    beside = file.with_name(f"{file.stem}_table.csv")
    if not beside.is_file() or not {"id", "origin_x", "domain_x"} <= set(rows := read_table(beside).frame):
        return None
    origin, size = (
        rows.filter(regex=f"^{name}_[xyz]$").iloc[0].to_numpy(float) for name in ("origin", "domain")
    )
    if len(rows) != len(corners) or len(origin) != corners[0].shape[1]:
        raise WorkbenchError(
            f"{beside.name} does not fit {file.name}. Export both again, or remove the table."
        )
    note(f"{beside.name} gave the ids, the attributes and the origin of the coordinates.")
    # dfnWorks counts from 1, about the centre.
    lower = origin - size / 2 if rows["number"][0] == 1 else origin
    rows = rows.drop(columns=rows.filter(regex="^(number|(origin|domain)_[xyz])$").columns)
    return Outlines([one + origin for one in corners], rows, (*lower, *(lower + size)), "m")
