"""Reading trace maps and their areas."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.checks import one_of, positive
from ...core.errors import WorkbenchError, warn
from ...geometry import Domain, Network
from ..projection import Projection, crs_name, looks_like_degrees, to_metres
from ..source import PathLike, checked_file
from ..tables.headers import METRES, key_of, unit_of
from .features import GIS_SUFFIXES, Features, read_features
from .layouts import ID_NAMES, LAYOUTS, read_trace_table

_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


def read_traces(
    path: PathLike | Sequence[PathLike],
    area: Any = None,
    *,
    crs: Any = None,
    unit: str | float | None = None,
    layer: str | None = None,
    area_layer: str | None = None,
    layout: str | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Read a map of traces as whole polylines, in metres, with their attributes.

    The network's `notes` count whatever was dropped, split, joined or projected.

    Parameters
    ----------
    path
        GeoJSON, a GeoPackage, a shapefile or a table. Several files make one network, with
        the attribute ``file``.
    area
        The mapped area, which becomes the domain: a file of polygons or closed lines, or bounds
        or a shapely polygon in the coordinates of the traces' file. Traces are not clipped to it.
    crs
        The system that the coordinates are in, in place of what the file says; "local" for none.
        Degrees, feet and Web Mercator are projected to the UTM zone of the map.
    unit
        For coordinates with no system and no stated unit: "km", "ft" and so on, or metres a unit,
        such as the size of a pixel. Metres by default.
    layer, area_layer
        Which layer of a GeoPackage, if it has several of lines or of polygons.
    layout
        Of a table with no header: "segments", "vertices", "lines" (FracPaQ), or "porepy",
        whose first row is the domain.
    columns, delimiter, decimal, encoding, sheet
        As for `workbench.io.read_table`.
    """
    one_of("layout", layout, (None, *LAYOUTS))
    paths: Any = path if isinstance(path, list | tuple | Iterator) else [path]
    files = [checked_file(each) for each in paths]
    if not files:
        raise WorkbenchError("path is an empty list. Give at least one file of traces.")
    options = {"columns": columns, "delimiter": delimiter, "decimal": decimal, "sheet": sheet}
    networks: list[Network] = []
    for file in files:
        features = _read(file, "LineString", layer, layout, options | {"encoding": encoding})
        projection = _projection(features, file.name, crs, unit)
        if not networks:
            first_projection, area = projection, features.area if area is None else area
        elif projection.target and first_projection.target:
            projection = replace(projection, target=first_projection.target)
        network = _network(features, projection, file.name)
        networks.append(network.with_attributes(file=file.stem) if len(files) > 1 else network)

    network = networks[0]
    for other in networks[1:]:
        network = network.join(other)
    network = replace(network, parameters={"files": [file.name for file in files]})
    if area is None:
        return network.with_domain(Domain.around(network.points))
    return _in_area(network, *_read_area(area, area_layer, first_projection, crs is not None))


def _read(
    file: Path, wanted: str, layer: str | None, layout: str | None, options: dict[str, Any]
) -> Features:
    if file.suffix.lower() in (".shx", ".dbf", ".prj", ".zip"):
        raise WorkbenchError(f"{file.name} is not the main file of a shapefile. Give the unpacked .shp file.")
    if file.suffix.lower() in GIS_SUFFIXES:
        features = read_features(file, wanted, layer, options.get("encoding"))
    else:
        features = read_trace_table(file, layout, options)
    xy, owners = shapely.get_coordinates(features.geometries, return_index=True)
    if len(xy) == 0:
        raise WorkbenchError(f"{file.name} holds no geometry.")
    wild = ~(np.abs(xy) < 1e15).all(axis=1)
    if wild.any():
        raise WorkbenchError(
            f"{file.name}: feature {owners[wild][0] + 1} has a vertex at {xy[wild][0]}. Mend or remove it."
        )
    return features


def _projection(features: Features, name: str, crs: Any, unit: str | float | None) -> Projection:
    xy = shapely.get_coordinates(features.geometries)
    system = crs_name(features.crs if crs is None else crs)
    scale = features.unit
    if unit is not None and scale is None:
        scale = (
            METRES[one_of("unit", unit_of(unit), METRES)] if isinstance(unit, str) else positive("unit", unit)
        )
    if system is None:
        if crs is None and scale is None and looks_like_degrees(xy):
            raise WorkbenchError(
                f"The coordinates in {name} look like longitude and latitude, but it does not say. "
                "Set crs='EPSG:4326' if they are, or crs='local' if they are metres."
            )
        return Projection(None, None, scale or 1.0)
    if scale not in (None, 1):
        raise WorkbenchError(
            f"{name} has both a unit and a coordinate system. Set crs='local' to use the unit."
        )
    return to_metres(xy, system, name)


def _simple_parts(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The single geometries inside any collections, and the index of the feature of each."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owners = owners[inner]
    return parts, owners


def _network(features: Features, projection: Projection, name: str) -> Network:
    geometries = features.geometries.copy()
    several = shapely.get_type_id(geometries) == shapely.GeometryType.MULTILINESTRING
    several &= shapely.get_num_geometries(geometries) > 1
    before = shapely.get_num_geometries(geometries[several]).sum()
    geometries[several] = shapely.line_merge(geometries[several])
    joined = before - shapely.get_num_geometries(geometries[several]).sum()

    parts, owners = _simple_parts(geometries)
    usable = np.isin(shapely.get_type_id(parts), _LINES) & (shapely.length(parts) > 0)
    dropped = (~usable).sum() + len(geometries) - len(np.unique(owners))
    parts, owners = parts[usable], owners[usable]
    if len(parts) == 0:
        raise WorkbenchError(f"{name} holds no lines of any length. If it is the outline, give it as area=.")

    ids, attributes = _ids(features.attributes)
    unused = ids.max() + 1
    ids, attributes = ids[owners], attributes.iloc[owners].reset_index(drop=True)
    later = np.diff(owners, prepend=-1) == 0
    if later.any():
        attributes["part_of"] = ids.copy()
        ids[later] = unused + np.arange(later.sum())

    split = len(np.unique(owners[later]))
    events = {
        f"Features or parts that are not lines, or have no length, were dropped: {dropped}.": dropped,
        f"Parts of one feature that meet end to end were joined: {joined}.": joined,
        f"{split} features in separate parts became {split + later.sum()} traces; see part_of.": split,
        "Heights were left out: the traces are in plan.": shapely.has_z(parts).any(),
        f"Projected from {projection.source} to {projection.target}.": projection.source != projection.target,
    }
    notes = [*features.notes, *(note for note, happened in events.items() if happened)]
    if dropped:
        warn(f"{name}: {next(iter(events))}")
    points = projection(shapely.get_coordinates(parts))
    lines = np.split(points, np.cumsum(shapely.get_num_coordinates(parts))[:-1])
    return Network.from_polylines(lines, ids=ids, attributes=attributes, crs=projection.target, notes=notes)


def _ids(attributes: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """The file's own ids if they are distinct integers, or else row numbers; and the other columns."""
    for key in map(key_of, ID_NAMES):
        for column in (c for c in attributes if key_of(str(c)) == key):
            values = attributes[column].to_numpy()
            exact = values.dtype.kind == "i" or (
                values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
            )
            if exact and attributes[column].is_unique:
                return values.astype(np.int64), attributes.drop(columns=column) if key in (
                    "id",
                    "fid",
                ) else attributes
    return np.arange(len(attributes)), attributes


def _read_area(area: Any, layer: str | None, traces: Projection, overridden: bool) -> tuple[Any, list[str]]:
    """The area as a polygon in the network's coordinates, and notes on any repair."""
    if isinstance(area, Domain):
        return area.polygon, []
    if not isinstance(area, str | os.PathLike):
        return shapely.transform(Domain.of(area).polygon, traces), []
    file = checked_file(area)
    features = _read(file, "Polygon", layer, "outline", {})
    polygon, notes = _outline(features.geometries, file)
    system = None if overridden else crs_name(features.crs)
    if system and traces.target:
        return shapely.transform(polygon, Projection(system, traces.target)), notes
    if traces.target is None and features.unit:
        traces = replace(traces, scale=features.unit)
    return shapely.transform(polygon, traces), notes


def _outline(geometries: np.ndarray, file: Path) -> tuple[Any, list[str]]:
    parts = shapely.force_2d(_simple_parts(geometries)[0])
    kinds, notes = shapely.get_type_id(parts), []
    polygons, lines = parts[kinds == shapely.GeometryType.POLYGON], parts[np.isin(kinds, _LINES)]
    if len(polygons) == 0 and len(lines):
        if len(lines) == 1 and file.suffix.lower() not in GIS_SUFFIXES:
            corners = shapely.get_coordinates(lines)  # a list of corners seldom repeats the first
            lines = shapely.linestrings([np.vstack([corners, corners[:1]])])
        _, cuts, dangles, _ = shapely.polygonize_full([shapely.union_all(lines)])
        polygons = np.array([shapely.build_area(shapely.union_all(lines))])
        if loose := cuts.length + dangles.length:
            notes.append(f"Boundary lines that enclose nothing were left out: a length of {loose:.4g}.")
    if broken := (~shapely.is_valid(polygons)).sum():
        polygons = shapely.make_valid(polygons, method="structure", keep_collapsed=False)
        notes.append(f"Polygons of the area that crossed themselves were mended: {broken}.")
    polygon = shapely.union_all(polygons)
    if polygon.area == 0:
        raise WorkbenchError(f"{file.name} encloses no area. It needs polygons, or lines that close.")
    for note in notes:
        warn(f"{file.name}: {note}")
    return polygon, notes


def _in_area(network: Network, polygon: Any, notes: list[str]) -> Network:
    network = network.with_domain(polygon)
    shapely.prepare(polygon)
    lines = network.lines()
    touching = shapely.intersects(polygon, lines).sum()
    if not touching:
        raise WorkbenchError(
            "No trace lies in the area. Check that the two belong together and share a coordinate system."
        )
    crossing, outside = touching - shapely.covers(polygon, lines).sum(), len(lines) - touching
    if crossing or outside:
        notes = [*notes, f"{crossing} traces cross the area's edge and {outside} lie outside; all are whole."]
    return replace(network, notes=(*network.notes, *notes))
