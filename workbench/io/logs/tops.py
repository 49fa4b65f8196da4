"""Formation tops: the depth at which each well enters each formation."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.errors import WorkbenchError
from ..report import counted, doubt, note, reporting, with_report
from ..source import PathLike
from ..tables.numerals import is_missing, is_number
from ..tables.options import TableOptions, source_of
from ..tables.rows import SPACES
from ..tables.table import Table, renamed
from ..tables.units import unit_of
from ..vocabulary import NULLS, Columns
from .read import files_in

# The columns of depths that a table of tops may have, best first, and the quantities that each may be.
DEPTHS = {
    "depth": ("measured_depth", "top_depth", "depth"),
    "tvd": ("vertical_depth",),
    "tvdss": ("subsea_depth", "elevation", "z"),
}
# Names of two words, as in "Upper marl,304.8", make the spaces look like the delimiter.
_NAME_AND_DEPTH = re.compile(r"[a-zA-Z],\d|\d,[a-zA-Z]")
_NAME_THEM = "Name them in wb.wells.read_tops(path, columns=['well', 'name', 'md (m)'])."


@explained
def read_tops(
    source: PathLike | Sequence[PathLike] | pd.DataFrame,
    *,
    unit: str | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Formation tops as a table of well, name and depth (m), measured along the hole.

    `source` is a table's file, a folder, a list of files or a DataFrame. Columns are found by their
    headers, or in a file with no header by which of them hold text. A file that names no well is given
    its own name, which is later matched to the logs: F02-1_markers.txt goes with the well F02-1.

    Where there is no measured depth, the result has `tvd`, from the well's head, or `tvdss`, below sea
    level. It has `base` where the file gives the measured depth of each formation's base. `unit` is for
    depths that state none, which are otherwise metres. The other arguments are those of `read_table`.

    Parameters
    ----------
    columns, delimiter, decimal, encoding, sheet
        As in `read_table`.

    Returns
    -------
    A DataFrame with a row for each top in each well.

    Examples
    --------
    >>> read_tops(pd.DataFrame({"Well": ["A"], "Formation": ["Chalk"], "Top (ft)": [1000]})).values.tolist()
    [['A', 'Chalk', 304.8]]
    """
    options = TableOptions(columns, delimiter, decimal, encoding, sheet)
    if isinstance(source, pd.DataFrame) and source.empty:
        raise WorkbenchError("The table of tops is empty. For logs of one formation, set tops=False.")
    sources: list[Any] = [source] if isinstance(source, pd.DataFrame) else files_in(source, "files of tops")
    with reporting("tops") as report:
        parts = []
        for one in sources:
            table, is_file = options.read_with_header(source_of(one))[0], isinstance(one, os.PathLike)
            if table.delimiter == SPACES and not delimiter and _NAME_AND_DEPTH.search(repr(table.cells)):
                table = options._replace(delimiter=",").read_with_header(source_of(one))[0]
            table = table if is_file else replace(table, name="The table of tops")
            report.files.append(table.name)
            known = Columns(_with_names(table), "depths", "holes", "strata", "tops", "map", nulls=NULLS)
            own = unit or next(iter(re.findall(r"Unit in depth: (\w+)", " ".join(table.titles))), None)
            parts.append(_tops_of(known, own and unit_of(own), Path(one).stem if is_file else ""))
        tops = pd.concat(parts, ignore_index=True).drop_duplicates(ignore_index=True)
        content = f"{counted(len(tops), 'top')} in {counted(tops.well.nunique(), 'well')}"
        return with_report(tops, report, content)


def _with_names(table: Table) -> Table:
    """With no header, the texts are the well and the name, and the first numbers are the depth."""
    # Petrel lists the columns above the data, one on each line.
    if listed := re.search(r"(?s)BEGIN HEADER\n(.*)\nEND HEADER", "\n".join(table.titles)):
        return renamed(table, listed[1].splitlines())
    if table.has_header:
        return table
    numeric = [
        np.mean([is_number(c) or is_missing(c) for c in cells]) > 0.5 for cells in table.cells.values()
    ]
    texts, depths = ["well", "name"][sum(numeric) - len(numeric) :], ["md"]
    if not any(numeric) or not 1 <= len(numeric) - sum(numeric) <= 2:
        raise WorkbenchError(f"{table.name} has no header, and its columns are not clear. {_NAME_THEM}")
    names = [
        ((depths if is_depth else texts) or [label]).pop(0)
        for label, is_depth in zip(table.columns, numeric, strict=True)
    ]
    (note if len(names) == 2 else doubt)(f"{table.name} has no header, and was read as {names}. {_NAME_THEM}")
    return renamed(table, names)


def _tops_of(columns: Columns, unit: str | None, stem: str) -> pd.DataFrame:
    found = ((key, columns.find(*quantities)) for key, quantities in DEPTHS.items())
    key, depth = next(((k, c) for k, c in found if c and not columns.is_empty(c)), ("", None))
    if depth is None:
        raise columns.lacks("depths", DEPTHS["depth"], _NAME_THEM)
    well, name = columns.find("well"), None
    for column in columns.all("formation", "top_name"):
        name = name or (column if column.label not in (depth.label, well and well.label) else None)
    if name is None or columns.is_empty(name):
        raise columns.lacks("the tops' names", (), _NAME_THEM)
    names = columns.table.texts(name.label).replace(r"\s+", " ", regex=True)
    tops = pd.DataFrame({"well": stem, "name": names})
    columns.take(name)
    if well:
        columns.take(well)
        tops["well"] = columns.table.texts(well.label).ffill().fillna(stem)
    tops[key] = columns.metres(depth, depth.unit or unit, "given" if unit and not depth.unit else "")
    if key == "tvdss" and (depth.quantity.key == "elevation" or tops[key].median() < 0):
        note(f"{columns.name}: {depth.label!r} was read as an elevation, positive upwards.")
        tops[key] *= -1
    elif key == "depth" and (base := columns.find("base_depth")):
        tops["base"] = columns.metres(base, base.unit or depth.unit or unit)
    if (unnamed := tops.name.isna() & tops[key].notna()).any():
        doubt(f"{columns.table.where(int(unnamed.argmax()))} has a depth but no name, and was left out.")
    columns.finish()
    return tops.dropna(subset=["name", key])
