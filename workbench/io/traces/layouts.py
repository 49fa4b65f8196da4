"""Traces in a table: a segment a row, a vertex a row, a trace a line, or a column of WKT."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ..projection import LONGITUDE_LATITUDE
from ..report import doubt, note, passed_over, took
from ..tables.headers import key_of, parse_header
from ..tables.numerals import WKT, is_missing
from ..tables.options import TableOptions
from ..tables.table import Table
from ..tables.units import METRES
from ..vocabulary import Column, Columns
from ..vocabulary.angles import read_degrees
from .features import Features, line_through
from .vertices import segment_groups, vertex_groups

LAYOUTS = ("segments", "vertices", "lines", "porepy")

_VERTICES = (("x", "y"), ("longitude", "latitude"), ("image_column", "image_row"))
_SEGMENT = ("x_start", "y_start", "x_end", "y_end")


def read_trace_table(file: Path, layout: str | None, options: TableOptions) -> Features:
    """The lines in a table. The layout "outline" is for an area, whose vertices need no id."""
    table = options.read(file, ragged=True)
    if layout in ("lines", "porepy"):
        return _from_lines(table, layout)
    if wkt := next((label for label in table.columns if _is_wkt(table, label)), None):
        return _from_wkt(table, wkt)
    columns = Columns(table, "map", "depths", "traces")
    coordinates = _coordinates(columns)
    if not coordinates:
        if layout is None or (layout == "outline" and len(table.columns) > 2):
            layout = _layout_of_bare_numbers(table)
        if layout == "lines":
            return _from_lines(table, None)
        names = ["x", "y"] if layout in ("vertices", "outline") else ["x0", "y0", "x1", "y1"]
        if len(table.columns) < len(names):
            raise WorkbenchError(
                f"{table.name} needs columns for {', '.join(names)}, and has only {len(table.columns)}. "
                "Check the file, or set delimiter=."
            )
        options = options._replace(columns=["id", *names] if len(table.columns) > len(names) else names)
        note(f"{table.name} was read with columns={options.columns}.")
    elif _is_wide(table):
        return replace(_from_wide(table), **_system(columns, coordinates))
    # Again, now that rows of another length are known to be faults.
    columns = Columns(options.read(file), "map", "depths", "traces")
    if not (coordinates := _coordinates(columns)):
        raise columns.lacks("coordinates", ("x", "y", *_SEGMENT), "Name them in columns=.")
    system = _system(columns, coordinates)
    features = _from_rows(columns, coordinates, system["unit"], is_outline=layout == "outline")
    columns.finish()
    return replace(features, **system)


def _is_wkt(table: Table, label: str) -> bool:
    return any(map(WKT.fullmatch, table.cells[label][:20]))


def _from_wkt(table: Table, label: str) -> Features:
    cells = table.cells[label]
    parts = [WKT.fullmatch(cell) for cell in cells]
    texts = [
        part[2].replace("\xa0", " ") if part else None if is_missing(cell) else cell
        for part, cell in zip(parts, cells, strict=True)
    ]
    with np.errstate(invalid="ignore"):
        geometries = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    for row in (row for row, text in enumerate(texts) if text and geometries[row] is None):
        raise WorkbenchError(f"{table.where(row)}: {label!r} is not valid WKT. Mend or remove that row.")
    took(table.name, label, "geometry")
    passed_over(column for column in table.columns if column != label)
    code = next((part[1] for part in parts if part and part[1]), "0")
    return Features(geometries, _attributes(table, [label]), None if code == "0" else f"EPSG:{code}")


def _coordinates(columns: Columns) -> list[Column]:
    """The four columns of a segment or the two of a vertex, on a grid in preference to in degrees."""
    for in_degrees in (False, True):
        starts, ends = (
            [[c for c in columns.all(key) if (c.custom == "deg") == in_degrees] for key in keys]
            for keys in (_SEGMENT[:2], _SEGMENT[2:])
        )
        if all(starts) and all(ends):
            first = [found[0] for found in starts]
            last = [
                next((c for c in found if c.label != start.label), None)
                for found, start in zip(ends, first, strict=True)
            ]
            if last[0] and last[1]:
                return [*first, last[0], last[1]]
    pairs = [(columns.find(east), columns.find(north)) for east, north in _VERTICES]
    whole = [[east, north] for east, north in pairs if east and north]
    return min(whole, key=lambda pair: not pair[0].exact, default=[])


def _system(columns: Columns, coordinates: list[Column]) -> dict[str, Any]:
    """Take the coordinates. Returns the fields of `Features` that say what they are measured in."""
    units = {column.unit or column.custom for column in coordinates}
    stated = {column.unit for column in coordinates if column.unit} - {"deg", "px"}
    if len(stated) > 1 or not stated <= set(METRES):
        raise WorkbenchError(
            f"{columns.name} gives its coordinates in {sorted(stated)}. They need one unit among "
            f"{', '.join(METRES)}: mend the header, or replace it with columns=."
        )
    unit = next(iter(stated or units & {"deg", "px"}), None)
    for column in coordinates:
        columns.take(column, unit, "by custom" if unit and not column.unit else "")
    if unit is None:
        columns.check_titles(coordinates[0])
    return {
        "crs": LONGITUDE_LATITUDE if unit == "deg" else None,
        "unit": METRES.get(str(unit)),
        "image": unit == "px",
    }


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
    if width == 2 and (np.diff(table.lines) > 1).any():
        return "vertices"
    if width % 2 == 0 and width > 2 and not _starts_with_ids(table):
        return "lines"
    if width in (3, 5) and table.values(table.columns[0]).dtype.kind != "f":
        return "vertices" if width == 3 else "segments"
    raise WorkbenchError(
        f"{table.name} has {width} columns and no header, so their meaning is not known. Name them in "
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
        return Features.bare(lines[1:], area=Features.bare([shapely.box(*first)]))
    is_frame = (
        len(table.columns) == 4 and len(lines) > 2 and np.array_equal(first, shapely.total_bounds(lines))
    )
    if is_frame and layout is None:
        doubt(
            f"The first row of {table.name} spans all the others, and was read as a trace. "
            "If it is the domain, set layout='porepy'; if not, layout='lines'."
        )
    took(table.name, "each line", "x and y of the vertices of one trace")
    return Features.bare(lines)


def _numbered_pairs(table: Table) -> list[str]:
    keys = {key_of(parse_header(column).name): column for column in table.columns}
    return [keys[axis + str(k)] for k in range(len(keys)) for axis in "xy" if axis + str(k) in keys]


def _is_wide(table: Table) -> bool:
    """Whether a header such as x1 y1 x2 y2 stands over whole polylines."""
    pairs = _numbered_pairs(table)
    runs_on = table.columns[:4] == pairs and table.columns[4:6] == ["column 5", "column 6"]
    return len(pairs) > 4 or (runs_on and "" in table.cells["column 6"])


def _from_wide(table: Table) -> Features:
    labels = _numbered_pairs(table) + [c for c in table.columns if c.startswith("column ")]
    return Features(_polylines(table, labels), _attributes(table, labels))


def _attributes(table: Table, used: list[str]) -> pd.DataFrame:
    kept = {label: table.values(label) for label in table.columns if label not in used}
    for label, values in kept.items():
        if values.dtype.kind == "i" and table.is_padded(label):
            kept[label] = table.texts(label)  # 007 is a label
    return pd.DataFrame(kept, index=range(len(table)))


def _points(columns: Columns, coordinates: list[Column], unit: float | None) -> np.ndarray:
    """The vertex (n, 1, d) or the two ends (n, 2, d) in each row. d is 3 if they have heights."""
    table, plan = columns.table, []
    for column in coordinates:
        in_words = column.quantity.text and not columns.is_numeric(column)
        plan.append(read_degrees(columns, column) if in_words else table.numbers(column.label, required=True))
    points = np.column_stack(plan).reshape(len(table), -1, 2)
    if len(coordinates) == 2:
        heights = [columns.find("z", "elevation", "subsea_depth", "vertical_depth", "depth")]
    else:
        start = columns.find("z_start")
        heights = [start, next((c for c in columns.all("z_end") if start and c.label != start.label), None)]
    usable = [c for c in heights if c and columns.is_length(c)]
    if len(usable) == len(heights):
        # Beside x and y in km, a height with no unit is in metres; beside any other unit, it is in that.
        own = unit if unit and unit < 1000 else 1.0
        metres = [c.quantity.sign * columns.numbers(c) * METRES.get(str(c.unit), own) for c in usable]
        z = np.column_stack(metres) / (unit or 1)
        for column in usable:
            columns.take(column, column.unit)
        points = np.dstack([points, z]) if np.isfinite(z).all() else points
    return points


def _from_rows(columns: Columns, coordinates: list[Column], unit: float | None, is_outline: bool) -> Features:
    """Gather the vertices or the segments that belong to one trace."""
    points = _points(columns, coordinates, unit)
    attributes, is_segments = _attributes(columns.table, [c.label for c in coordinates]), points.shape[1] == 2
    if is_segments:
        groups = segment_groups(columns)
        order = np.argsort(groups, kind="stable")
    else:
        order, groups = vertex_groups(columns, points[:, 0], is_outline)
    if is_segments and groups.max() == len(groups) - 1:
        return Features(shapely.linestrings(points), attributes)
    points, groups, attributes = points[order], groups[order], attributes.iloc[order]
    starts = np.diff(groups, prepend=-1) != 0
    if is_segments:
        starts[1:] |= (points[1:, 0] != points[:-1, 1]).any(axis=1)
    pieces = np.split(points, np.flatnonzero(starts)[1:])
    lines = [line_through(np.vstack([p[:1, 0], p[:, 1]]) if is_segments else p[:, 0]) for p in pieces]

    if is_segments and not starts.all():
        note(f"Segments that share an id and an end were joined: {len(points)} became {len(lines)}.")
    varying = [c for c in attributes if attributes[c].groupby(np.cumsum(starts)).nunique().max() > 1]
    if varying:
        note(f"Columns that vary along a trace were left out: {', '.join(varying)}.")
    per_trace = attributes.drop(columns=varying).groupby(np.cumsum(starts)).first().reset_index(drop=True)
    return Features(np.array(lines, dtype=object), per_trace)
