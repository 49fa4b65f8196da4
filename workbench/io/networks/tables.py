"""Tables of discs or of corners, and the polygons of GIS and CAD files."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...geometry import Network, normal_from_dip
from ..orientations.conventions import read_planes
from ..projection import crs_name, to_metres
from ..report import doubt
from ..tables.headers import parse_header
from ..tables.table import Table
from ..traces.features import simple_parts
from ..traces.gis import read_layers
from ..vocabulary import Columns
from .outlines import Outlines

_NAME_THEM = "Name them in columns=, as in ['x', 'y', 'z', 'strike', 'dip', 'radius'], or set format=."


def read_rows(table: Table, unit: str | None) -> Outlines | None:
    """A disc in each row, or a corner in each row with the id of its polygon. None for a table of traces."""
    columns = Columns(table, "map", "depths", "planes", "fractures")
    axes = [columns.find("x"), columns.find("y"), columns.find("z", "elevation", "depth")]
    size, label = columns.find("radius", "diameter"), columns.find("fracture_id")
    if Columns(table, "traces").find("x_start") or (axes[0] and not (axes[2] or size)):
        return None
    if not (axes[0] and axes[1] and axes[2]):
        raise columns.lacks("x, y and z", ("x", "y", "z"), _NAME_THEM)
    shared = unit or axes[0].unit
    points = np.column_stack([columns.take_length(c, shared) * c.quantity.sign for c in axes if c])
    keys = table.frame[[label.label, *({"piece"} & set(table.columns))]] if label else table.frame[[]]
    starts = np.flatnonzero(keys.ne(keys.shift()).any(axis=1))
    if label and np.median(np.diff(starts, append=len(table))) >= 3:
        _require(table, points)
        rows = _others(columns, starts).drop(columns="piece", errors="ignore")
        return Outlines(np.split(points, starts[1:]), rows.rename(columns={label.label: "id"}), unit="m")
    if size is None:
        raise columns.lacks(
            "radius or diameter", ("radius", "diameter"), "Name it in columns=, as in {'size': 'diameter'}."
        )
    radii = columns.take_length(size, shared) / (2 if size.quantity.key == "diameter" else 1)
    normals = normal_from_dip(*read_planes(columns))
    _require(table, np.column_stack([points, normals, np.where(radii > 0, radii, np.nan)]))
    rows = _others(columns, np.arange(len(table))).rename(columns={label.label: "id"} if label else {})
    return Outlines(Network.from_discs(points, normals, radii).vertices, rows, unit="m")


def _require(table: Table, values: np.ndarray) -> None:
    table.refuse(np.isnan(values).any(axis=1), " lacks a place, an angle or a size. Mend or remove it.")


def _others(columns: Columns, rows: np.ndarray) -> pd.DataFrame:
    """The columns that were not taken. One whose unit stood in a row of units has it in its name."""
    table = columns.table
    hidden = {
        label: f"{label} ({unit})" for label, unit in table.units.items() if not parse_header(label).unit
    }
    return table.frame.drop(columns=list(columns.taken), errors="ignore").rename(columns=hidden).iloc[rows]


def read_gis(file: Path, encoding: str | None) -> Outlines | None:
    """The polygons that have heights. None if there are none, as in a map of traces."""
    polygons, rows, system, has_lines = [], [], None, False
    for layer in read_layers(file, encoding).values():
        parts, owners = simple_parts(layer.geometries)
        is_polygon = (shapely.get_dimensions(parts) == 2) & shapely.has_z(parts)
        has_lines |= bool((shapely.get_dimensions(parts) == 1).any())
        if is_polygon.any():
            polygons += list(parts[is_polygon])
            rows.append(layer.attributes.iloc[owners[is_polygon]])
            system = None if layer.crs_is_guess else crs_name(layer.crs)
    if not polygons:
        return None
    if has_lines or shapely.get_num_interior_rings(polygons).any():
        doubt(f"{file.name}: only the outlines of its polygons were read, and not its lines or any holes.")
    rings = shapely.get_exterior_ring(polygons)
    if system:
        projection = to_metres(shapely.get_coordinates(rings), system, file.name)
        rings, system = projection.moved(rings), projection.target
    corners = [shapely.get_coordinates(r, include_z=True)[:-1] for r in rings]
    return Outlines(corners, pd.concat(rows), unit="m" if system else None, facets=True, crs=system)
