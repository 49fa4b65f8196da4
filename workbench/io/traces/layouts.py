"""Traces in a table: a segment a row, a vertex a row, or a trace a line."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError, warn
from ..projection import LONGITUDE_LATITUDE
from ..tables.headers import METRES, key_of, split_header
from ..tables.table import Table, read_table
from .features import Features, line_through

LAYOUTS = ("segments", "vertices", "lines", "porepy")
ID_NAMES = ("trace id", "fracture id", "line id", "id", "fid", "objectid", "trace", "fracture", "line")

_GRID = (("x", "easting", "east", "e"), ("y", "northing", "north", "n"))
_DEGREES = (("longitude", "lon", "long", "lng"), ("latitude", "lat"))
_ENDS = (("start", "end"), ("from", "to"), ("begin", "end"), ("0", "1"), ("1", "2"), ("a", "b"))
_VERTEX_AFFIXES = ("", "pt", "point", "coord", "utm", "vertex")


def read_trace_table(file: Path, layout: str | None, options: dict[str, Any]) -> Features:
    """The lines in a table. The layout "outline" is for an area, whose vertices need no id."""
    table = read_table(file, ragged=True, **options)
    coordinates, degrees = _coordinate_columns(table)
    if layout in ("lines", "porepy"):
        return _from_lines(table, layout)
    if not coordinates:
        if layout is None or (layout == "outline" and len(table.columns) > 2):
            layout = _layout_of_bare_numbers(table)
        if layout == "lines":
            return _from_lines(table, None)
        names = ["x", "y"] if layout in ("vertices", "outline") else ["x0", "y0", "x1", "y1"]
        options = options | {"columns": ["id", *names] if len(table.columns) > len(names) else names}
    elif _is_wide(table):
        return _from_wide(table, coordinates, degrees)
    table = read_table(file, **options)  # again, now that rows of another length are known to be faults
    coordinates, degrees = _coordinate_columns(table)
    if len(coordinates) == 2 and layout != "outline" and not table.find(*ID_NAMES, "name"):
        raise WorkbenchError(
            f"{table.name} has a vertex a row, but no id to tell its traces apart. "
            "Call that column 'id', in the file or in columns=."
        )
    xy = np.column_stack([table.numbers(column, required=True) for column in coordinates])
    features = _from_rows(table, xy.reshape(len(table), -1, 2), coordinates)
    return replace(features, crs=LONGITUDE_LATITUDE if degrees else None, unit=_unit(table, coordinates))


def _find_pair(table: Table, axes: tuple[tuple[str, ...], ...], affix: str) -> list[str]:
    found = [table.find(*(form for n in names for form in (n + affix, affix + n))) for names in axes]
    return [column for column in found if column] if all(found) else []


def _coordinate_columns(table: Table) -> tuple[list[str], bool]:
    """The four columns of a segment or the two of a vertex, and whether they are in degrees."""
    for axes in (_GRID, _DEGREES):
        for start, end in _ENDS:
            columns = _find_pair(table, axes, start) + _find_pair(table, axes, end)
            if len(columns) == 4:
                return columns, axes is _DEGREES or table.units.get(columns[0]) == "deg"
    for axes in (_GRID, _DEGREES):
        for affix in _VERTEX_AFFIXES:
            if columns := _find_pair(table, axes, affix):
                return columns, axes is _DEGREES or table.units.get(columns[0]) == "deg"
    return [], False


def _unit(table: Table, coordinates: list[str]) -> float | None:
    stated = {table.units[column] for column in coordinates if column in table.units} - {"deg", "px"}
    if len(stated) > 1 or not stated <= set(METRES):
        raise WorkbenchError(
            f"{table.name} gives its coordinates in {sorted(stated)}. They need one unit among "
            f"{', '.join(METRES)}: mend the header, or replace it with columns=."
        )
    return METRES[stated.pop()] if stated else None


def _layout_of_bare_numbers(table: Table) -> str:
    widths = {sum(map(bool, row)) for row in zip(*table.cells.values(), strict=True)}
    # Over lines of many lengths, a few words that name no coordinate are a title.
    is_title = len(widths) > 1 and (table.delimiter == " " or table.columns[-1].startswith("column "))
    if table.has_header and not is_title:
        raise WorkbenchError(
            f"{table.name} has the columns {table.columns[:12]}, and none are known as coordinates. Name "
            "them in columns=, such as ['id', 'x', 'y'] or ['x0', 'y0', 'x1', 'y1'], or set layout='lines'."
        )
    if len(widths) > 1:
        return "lines"
    width = widths.pop()
    if width % 2 == 0 and width > 2 and not _starts_with_ids(table):
        return "lines"
    if width in (3, 5) and table.values(table.columns[0]).dtype.kind != "f":
        return "vertices" if width == 3 else "segments"
    raise WorkbenchError(
        f"{table.name} has {width} columns and no header, which leaves their meaning open. Name them in "
        "columns=, such as ['id', 'x', 'y', 'z'], or set layout='lines' for x1 y1 x2 y2 ... on each line."
    )


def _starts_with_ids(table: Table) -> bool:
    """Whether the first column looks more like labels than like an x coordinate."""
    first, third = (table.values(table.columns[k]) for k in (0, 2))
    if first.dtype.kind == "f" or len(first) < 3:
        return False
    if first.dtype.kind != "i" or third.dtype.kind == "f":
        return True
    in_runs = first.value_counts().min() > 1 and (first != first.shift()).sum() == first.nunique()
    counts_up = len(table.columns) > 4 and (np.diff(first) == 1).all()
    return bool(in_runs or counts_up)


def _polylines(table: Table, columns: list[str]) -> np.ndarray:
    values = np.column_stack([table.numbers(column) for column in columns])
    lines = np.empty(len(table), dtype=object)
    for row, numbers in enumerate(values):
        count = np.isfinite(numbers).sum()
        if count % 2 or np.isnan(numbers[:count]).any():
            raise WorkbenchError(
                f"{table.where(row)} is not a list of x and y pairs: a value is missing. "
                "Mend that line, or name the columns in columns=."
            )
        lines[row] = line_through(numbers[:count].reshape(-1, 2))
    return lines


def _from_lines(table: Table, layout: str | None) -> Features:
    lines = _polylines(table, table.columns)
    first = shapely.get_coordinates(lines[0]).ravel()
    if layout == "porepy":
        if len(table.columns) != 4:
            raise WorkbenchError(f"{table.name} must have four numbers on each line for layout='porepy'.")
        return Features(lines[1:], pd.DataFrame(index=range(len(lines) - 1)), area=shapely.box(*first))
    is_frame = (
        len(table.columns) == 4 and len(lines) > 2 and np.array_equal(first, shapely.total_bounds(lines))
    )
    if is_frame and layout is None:
        warn(
            f"The first row of {table.name} spans all the others, and was read as a trace. "
            "If it is the domain, set layout='porepy'; if not, layout='lines'."
        )
    return Features(lines, pd.DataFrame(index=range(len(lines))))


def _numbered_pairs(table: Table) -> list[str]:
    keys = {key_of(split_header(column)[0]): column for column in table.columns}
    return [keys[axis + str(k)] for k in range(len(keys)) for axis in "xy" if axis + str(k) in keys]


def _is_wide(table: Table) -> bool:
    """Whether a header such as x1 y1 x2 y2 stands over whole polylines."""
    pairs = _numbered_pairs(table)
    runs_on = table.columns[:4] == pairs and table.columns[4:6] == ["column 5", "column 6"]
    return len(pairs) > 4 or (runs_on and "" in table.cells["column 6"])


def _from_wide(table: Table, coordinates: list[str], degrees: bool) -> Features:
    columns = _numbered_pairs(table) + [c for c in table.columns if c.startswith("column ")]
    crs = LONGITUDE_LATITUDE if degrees else None
    return Features(_polylines(table, columns), _attributes(table, columns), crs, _unit(table, coordinates))


def _attributes(table: Table, coordinates: list[str]) -> pd.DataFrame:
    kept = {column: table.values(column) for column in table.columns if column not in coordinates}
    for column, values in kept.items():
        cells = table.cells[column]
        if values.dtype.kind == "i" and any(len(cell) > 1 and cell[0] == "0" for cell in cells):
            kept[column] = pd.Series(cells)  # 007 is a label
    return pd.DataFrame(kept, index=range(len(table)))


def _trace_numbers(table: Table, is_segments: bool) -> np.ndarray:
    """For each row, the number of its trace. Without ids, segments stand alone and vertices are one line."""
    labels = [column for name in (*ID_NAMES, "name") if (column := table.find(name))]
    if not is_segments:  # an id that never repeats numbers the vertices, not the traces
        labels.sort(key=lambda column: len(set(table.cells[column])) == len(table))
    if not labels or (is_segments and "" in table.cells[labels[0]]):
        return np.arange(len(table)) if is_segments else np.zeros(len(table), dtype=int)
    ids = table.cells[labels[0]]
    if "" in ids:
        raise WorkbenchError(f"{table.where(ids.index(''))} has no {labels[0]!r}. Fill it in.")
    keys = [np.array(table.cells[c], dtype=object) for c in (labels[0], table.find("piece", "part")) if c]
    return pd.MultiIndex.from_arrays(keys).factorize()[0]


def _vertex_order(table: Table, groups: np.ndarray) -> np.ndarray:
    if sequence := table.find("vertex index", "vertex order", "order", "sequence"):
        return np.lexsort([table.numbers(sequence, required=True), groups])
    returns = np.flatnonzero(np.diff(groups) < 0) + 1
    if len(returns):
        warn(f"{table.where(returns[0])} returns to an earlier id. Its vertices were joined as listed.")
    return np.argsort(groups, kind="stable")


def _from_rows(table: Table, xy: np.ndarray, coordinates: list[str]) -> Features:
    """Gather the vertices (n, 1, 2) or the segments (n, 2, 2) that share an id."""
    attributes, is_segments = _attributes(table, coordinates), xy.shape[1] == 2
    groups = _trace_numbers(table, is_segments)
    if is_segments and groups.max() == len(table) - 1:
        return Features(shapely.linestrings(xy), attributes)
    order = np.argsort(groups, kind="stable") if is_segments else _vertex_order(table, groups)
    xy, groups, attributes = xy[order], groups[order], attributes.iloc[order]
    starts = np.diff(groups, prepend=-1) != 0
    if is_segments:
        starts[1:] |= (xy[1:, 0] != xy[:-1, 1]).any(axis=1)
    pieces = np.split(xy, np.flatnonzero(starts)[1:])
    lines = [line_through(np.vstack([p[:1, 0], p[:, 1]]) if is_segments else p[:, 0]) for p in pieces]

    notes = []
    if is_segments and not starts.all():
        notes.append(f"Segments that share an id and an end were joined: {len(xy)} became {len(lines)}.")
    varying = [c for c in attributes if attributes[c].groupby(np.cumsum(starts)).nunique().max() > 1]
    if varying:
        notes.append(f"Columns that vary along a trace were left out: {', '.join(varying)}.")
    per_trace = attributes.drop(columns=varying).groupby(np.cumsum(starts)).first().reset_index(drop=True)
    return Features(np.array(lines, dtype=object), per_trace, notes=tuple(notes))
