"""Reading trace maps and their areas."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...core.arguments import explained
from ...core.checks import one_of, positive
from ...core.errors import WorkbenchError
from ...geometry import Domain, Network
from ...geometry.sections import Wall
from ..projection import Projection, crs_name, looks_like_degrees, to_metres
from ..report import counted, doubt, note, packed, passed_over, reporting, took
from ..source import PathLike, checked_file
from ..tables.headers import key_of
from ..tables.options import TableOptions
from ..tables.units import METRES, unit_of
from ..vocabulary import QUANTITIES
from .areas import in_area, outline
from .features import LINES, Features, simple_parts
from .gis import doubt_drawing_unit, is_gis, read_layers
from .layers import chosen_area, chosen_traces
from .layouts import LAYOUTS, read_trace_table
from .svg import read_svg
from .walls import onto_wall, wall_of


class _Map(NamedTuple):
    """The traces of one file, as single lines in metres that keep their heights."""

    file: Path
    lines: np.ndarray
    ids: np.ndarray
    attributes: pd.DataFrame
    projection: Projection
    area: Features | None


@explained
def read_traces(
    path: PathLike | Sequence[PathLike],
    domain: Any = None,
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
    plane: str | None = None,
    y_down: bool | None = None,
    tolerance: float | None = None,
) -> Network:
    """Read a map of traces as whole polylines, in metres, with their attributes.

    The network's `notes` count whatever was dropped, split, joined or projected, and
    ``wb.io.inspect(network)`` shows how the file was read.

    Parameters
    ----------
    path
        A GIS or CAD file (GeoJSON, GeoPackage, shapefile, DXF, KML and others, zipped or not), an
        SVG drawing or a table. Several files make one network, with the attribute ``file``.
    domain
        The mapped area: a file of polygons or closed lines, or bounds
        or a shapely polygon in the coordinates of the traces' file. Traces are not clipped to it.
        By default, an outline in the same file, or else the bounding box.
    crs
        The system that the coordinates are in, in place of what the file says; "local" for none.
        Degrees, feet and Web Mercator are projected to the UTM zone of the map.
    unit
        For coordinates with no system and no stated unit: "km", "ft" and so on, or the size of one unit in
        metres, such as that of a pixel. Metres by default.
    layer, area_layer
        Which layer holds the traces, and which the area. By default every layer of lines is read.
    layout
        What each row holds in a table with no header: one straight trace ("segments"), one vertex
        ("vertices") or all the vertices of one trace ("lines", as in FracPaQ). In "porepy", the first row
        is the domain and the others are straight traces.
    columns, delimiter, decimal, encoding, sheet
        As for `workbench.io.read_table`. The middle three also serve for a table of the area's corners, if
        it cannot be read without them.
    plane
        For traces with heights: "plan", or "best" for the plane that fits them, which is kept as
        ``parameters["wall"]``. By default, those on a steep, flat face are taken into their plane.
    y_down
        Whether y points down, as in an image. By default it does in SVG and in pixels.
    tolerance
        The precision of the mapping in metres. Every method then joins traces that come this near.

    Returns
    -------
    A 2D `Network`.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> mapped.ndim, len(mapped)
    (2, 150)
    """
    one_of("layout", layout, (None, *LAYOUTS))
    one_of("plane", plane, (None, "plan", "best"))
    paths: Any = path if isinstance(path, list | tuple | Iterator) else [path]
    files = [_checked(each) for each in paths]
    if not files:
        raise WorkbenchError("path is an empty list. Give at least one file of traces.")
    options = TableOptions(columns, delimiter, decimal, encoding, sheet)
    with reporting("traces") as report:
        maps: list[_Map] = []
        for file in files:
            report.files.append(file.name)
            if layers := _layers(file, encoding):
                features = chosen_traces(
                    layers, layer, area_layer if domain is None else None, file.name, domain is None
                )
                passed_over(map(str, features.attributes))
            else:
                features = read_trace_table(file, layout, options)
            projection = _projection(_sound(features, file), file, crs, unit, y_down)
            if maps and projection.target and maps[0].projection.target:
                projection = replace(projection, target=maps[0].projection.target)
            maps.append(_map(file, features, projection))

        region = _region(domain, area_layer, maps[0], crs is not None, options)
        is_plan = region is not None and not shapely.has_z(region.shapes).all()
        wall = wall_of(np.concatenate([one.lines for one in maps]), plane, is_plan, ", ".join(report.files))
        network = _network(maps, wall)
        if region is None:
            network = network.with_domain(Domain.around(network.points))
            note(
                "No area was given, so the bounding box of the traces was used. If only part of that box "
                "was mapped, P21 is too low."
            )
        else:
            shapes = onto_wall(region.shapes, wall) if wall and not is_plan else region.shapes
            network = in_area(network, outline(shapes, region.name, region.is_corners))
        report.content = counted(len(network), "trace")
        parameters: dict[str, Any] = {"files": list(report.files), "report": packed(report)}
        if wall:
            parameters["wall"] = replace(wall, domain=network.domain)
            parameters["wall_crs"] = maps[0].projection.target
        return replace(
            network,
            notes=(*report.notes, *network.notes, *report.doubts),
            parameters=parameters,
            periodic=False,
            tolerance=tolerance,
        )


def _checked(path: Any) -> Path:
    """A file geodatabase is a folder."""
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == ".gdb" and Path(path).is_dir():
        return Path(path)
    return checked_file(path)


def _layers(file: Path, encoding: str | None) -> dict[str, Features]:
    """The layers of a GIS file or a drawing. A table has none."""
    if file.suffix.lower() in (".shx", ".dbf", ".prj"):
        raise WorkbenchError(f"{file.name} is not the main file of a shapefile. Give the .shp file.")
    if file.suffix.lower() == ".svg":
        return read_svg(file, encoding)
    if not is_gis(file):
        return {}
    if not (layers := read_layers(file, encoding)):
        raise WorkbenchError(f"{file.name} holds no geometry.")
    return {title: _finite(one, file) for title, one in layers.items()}


def _sound(features: Features, file: Path) -> Features:
    if not shapely.get_num_coordinates(features.geometries).any():
        raise WorkbenchError(f"{file.name} holds no geometry.")
    return _finite(features, file)


def _finite(features: Features, file: Path) -> Features:
    xy, owners = shapely.get_coordinates(features.geometries, return_index=True)
    wild = ~(np.abs(xy) < 1e15).all(axis=1)
    if wild.any():
        raise WorkbenchError(
            f"{file.name}: feature {owners[wild][0] + 1} has a vertex at {xy[wild][0]}. Mend or remove it."
        )
    return features


def _projection(
    features: Features, file: Path, crs: Any, unit: str | float | None, y_down: bool | None
) -> Projection:
    xy, name = shapely.get_coordinates(features.geometries), file.name
    system = crs_name(features.crs if crs is None else crs)
    scale = features.unit
    if unit is not None and scale is None:
        scale = (
            METRES[one_of("unit", unit_of(unit), METRES)] if isinstance(unit, str) else positive("unit", unit)
        )
    if system is not None:
        if scale not in (None, 1):
            raise WorkbenchError(
                f"{name} has both a unit and a coordinate system. Set crs='local' to use the unit."
            )
        took(name, "coordinates", "east and north", system[:40], "stated" if crs is None else "given")
        projection = to_metres(xy, system, name)
        span = np.ptp(np.unwrap(xy, period=360, axis=0), axis=0).max()  # it may cross the date line
        if crs is None and features.crs_is_guess and span > 1:
            doubt(
                f"{name} names no coordinate system, so it was read as longitude and latitude, in which it "
                f"spans {span:.3g}°. Set crs='local' if its coordinates are metres, or crs='EPSG:4326' if "
                "the map is that large."
            )
        return projection
    if crs is None and scale is None and looks_like_degrees(xy):
        raise WorkbenchError(
            f"The coordinates in {name} look like longitude and latitude, but it does not say. "
            "Set crs='EPSG:4326' if they are, or crs='local' if they are metres."
        )
    if scale is None and features.image:
        doubt(
            f"{name} has no scale, so each pixel or unit of the drawing counts as a metre. Set unit= to "
            "its size in metres."
        )
    elif scale is None and file.suffix.lower() == ".dxf":
        doubt_drawing_unit(file)
    if features.unit is None:
        size = "m" if scale in (None, 1) else f"{scale:g} m"
        took(name, "coordinates", "east and north", size, "given" if scale else "assumed")
    if mirrored := bool(features.image if y_down is None else y_down):
        note("y points down in an image, so its sign was changed to make the top north.")
    return Projection(None, None, scale or 1.0, mirrored)


def _map(file: Path, features: Features, projection: Projection) -> _Map:
    geometries, name = features.geometries.copy(), file.name
    several = shapely.get_type_id(geometries) == shapely.GeometryType.MULTILINESTRING
    several &= shapely.get_num_geometries(geometries) > 1
    before = shapely.get_num_geometries(geometries[several]).sum()
    geometries[several] = shapely.line_merge(geometries[several])
    if joined := before - shapely.get_num_geometries(geometries[several]).sum():
        note(f"Parts of one feature that meet end to end were joined: {joined}.")

    parts, owners = simple_parts(geometries)
    points, part_of_point = shapely.get_coordinates(parts, include_z=True, return_index=True)
    steps = np.nan_to_num(np.diff(points, axis=0)).any(axis=1) & (np.diff(part_of_point) == 0)
    has_length = np.isin(np.arange(len(parts)), part_of_point[1:][steps])
    usable = np.isin(shapely.get_type_id(parts), LINES) & has_length
    if not usable.any():
        raise WorkbenchError(
            f"{name} holds no lines of any length. If it is the outline, give it as domain=."
        )
    if dropped := (~usable).sum() + len(geometries) - len(np.unique(owners)):
        doubt(f"{name}: Features or parts that are not lines, or have no length, were dropped: {dropped}.")
    parts, owners = parts[usable], owners[usable]

    ids, attributes = _ids(features.attributes, name)
    unused = ids.max() + 1
    ids, attributes = ids[owners], attributes.iloc[owners].reset_index(drop=True)
    later = np.diff(owners, prepend=-1) == 0
    if later.any():
        attributes["part_of"] = ids.copy()
        ids[later] = unused + np.arange(later.sum())
        split = len(np.unique(owners[later]))
        note(
            f"{split} features in separate parts became {split + later.sum()} traces; the attribute part_of "
            "gives the feature of each."
        )
    if projection.source != projection.target:
        note(f"Projected from {projection.source} to {projection.target}.")
    return _Map(file, projection.moved(parts), ids, attributes, projection, features.area)


def _network(maps: list[_Map], wall: Wall | None) -> Network:
    networks = []
    for one in maps:
        lines = onto_wall(one.lines, wall) if wall else one.lines
        seen = shapely.length(lines) > 0
        if not seen.any():
            raise WorkbenchError(f"{one.file.name} holds no lines of any length in this view. Check plane=.")
        if not seen.all():
            doubt(
                f"{one.file.name}: lines that are seen end on, and so have no length, were dropped: "
                f"{(~seen).sum()}."
            )
        ends = np.cumsum(shapely.get_num_coordinates(lines[seen]))[:-1]
        network = Network.from_polylines(
            np.split(shapely.get_coordinates(lines[seen]), ends),
            ids=one.ids[seen],
            attributes=one.attributes[seen],
            crs=None if wall else one.projection.target,
        )
        networks.append(network.with_attributes(file=one.file.stem) if len(maps) > 1 else network)
    return reduce(Network.join, networks)


def _ids(attributes: pd.DataFrame, name: str) -> tuple[np.ndarray, pd.DataFrame]:
    """The file's own ids if they are distinct integers, or else row numbers; and the other columns."""
    names = QUANTITIES["trace_id"].spellings
    named = [column for column in attributes if key_of(str(column)) in names]
    for column in sorted(named, key=lambda column: names[key_of(str(column))].rank):
        values = attributes[column].to_numpy()
        exact = values.dtype.kind == "i" or (
            values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
        )
        if exact and attributes[column].is_unique:
            took(name, str(column), QUANTITIES["trace_id"].title)
            is_bare = key_of(str(column)) in ("id", "fid")
            return values.astype(np.int64), attributes.drop(columns=column) if is_bare else attributes
    return np.arange(len(attributes)), attributes


class _Region(NamedTuple):
    """The geometries of the area, in metres. A table lists corners."""

    shapes: np.ndarray
    name: str
    is_corners: bool = False


def _region(
    area: Any, layer: str | None, traces: _Map, overridden: bool, options: TableOptions
) -> _Region | None:
    projection, name, is_table = traces.projection, traces.file.name, False
    if isinstance(area, Domain):
        return _Region(np.array([area.polygon]), "area")
    if isinstance(area, str | os.PathLike):
        file = _checked(area)
        name, layers = file.name, _layers(file, None)
        features = _sound(chosen_area(layers, layer, name) if layers else _corners(file, options), file)
        is_table = not layers
    elif area is not None:
        features = Features.bare([Domain.of(area).polygon])
    elif traces.area is not None:
        features = traces.area
        note(f"The area is the outline in {name}.")
    else:
        return None
    system = None if overridden else crs_name(features.crs)
    if system and projection.target:
        projection = Projection(system, projection.target)
    elif projection.target is None and features.unit:
        projection = replace(projection, scale=features.unit)
    return _Region(projection.moved(features.geometries), name, is_table)


def _corners(file: Path, options: TableOptions) -> Features:
    """The area's table may have been saved in another way than the traces', so it is first read alone."""
    try:
        return read_trace_table(file, "outline", TableOptions())
    except WorkbenchError:
        return read_trace_table(file, "outline", options._replace(columns=None, sheet=None))
