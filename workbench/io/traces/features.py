"""The geometries and attributes in a GIS file."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ..projection import LONGITUDE_LATITUDE, crs_name, in_degree_range
from ..source import check_size, read_text

GIS_SUFFIXES = (".geojson", ".json", ".gpkg", ".shp")
_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}


@dataclass(frozen=True)
class Features:
    """Shapely geometries, with a row of attributes each. `unit` is metres a unit, if the file says."""

    geometries: np.ndarray
    attributes: pd.DataFrame
    crs: Any = None
    unit: float | None = None
    notes: tuple[str, ...] = ()
    area: Any = None


def read_features(file: Path, wanted: str, layer: str | None, encoding: str | None) -> Features:
    """Read a GIS file. Among several layers, take `layer`, or the only one of `wanted` geometries."""
    if file.suffix.lower() in _SIGNATURES:
        return _read_binary(file, wanted, layer, encoding)
    try:
        return _from_geojson(json.loads(read_text(file, encoding)))
    except WorkbenchError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        shapely.errors.ShapelyError,
    ) as e:
        raise WorkbenchError(f"{file.name} is not valid GeoJSON ({e}). Export it again.") from e


def _from_geojson(document: dict[str, Any]) -> Features:
    if document["type"] == "FeatureCollection":
        features = document["features"]
    else:
        features = [document if document["type"] == "Feature" else {"geometry": document}]
    geometries = np.array([_shape(feature.get("geometry")) for feature in features], dtype=object)
    attributes = pd.DataFrame([_properties(feature) for feature in features], index=range(len(features)))
    if document.get("crs"):
        named = document["crs"]["properties"]
        return Features(geometries, attributes, named.get("name") or f"EPSG:{named['code']}")
    # The standard says longitude and latitude, but many programs write metres and name no system.
    in_degrees = "crs" not in document and in_degree_range(shapely.get_coordinates(geometries))
    return Features(geometries, attributes, LONGITUDE_LATITUDE if in_degrees else None)


def _shape(geometry: dict[str, Any] | None) -> Any:
    if not geometry:
        return None
    if geometry["type"] == "LineString":
        return line_through([point[:3] for point in geometry["coordinates"]])
    return shapely.geometry.shape(geometry)


def line_through(points: Any) -> Any:
    """A line string. A single point gives one of no length, to be counted among those dropped."""
    with np.errstate(invalid="ignore"):
        return shapely.LineString([points[0], points[0]] if len(points) == 1 else points)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    values = ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        for name, value in values.items()
    }


def _read_binary(file: Path, wanted: str, layer: str | None, encoding: str | None) -> Features:
    import pyogrio

    _check_binary(file)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")
            layers = {name: kind for name, kind in pyogrio.list_layers(file) if kind}
            chosen = _choose_layer(layers, wanted, layer, file.name)
            meta, _, shapes, values = pyogrio.raw.read(
                file, layer=chosen, encoding=encoding, datetime_as_string=True
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError) as error:
        raise WorkbenchError(
            f"Cannot read {file.name}: {error} Export it again, or set encoding= if its text is at fault."
        ) from error
    attributes = pd.DataFrame(dict(zip(meta["fields"], values, strict=True)), index=range(len(shapes)))
    return Features(shapely.from_wkb(shapes, on_invalid="ignore"), attributes, crs_name(meta["crs"]))


def _check_binary(file: Path) -> None:
    """GDAL goes by content, not by name, and reads a shapefile that was cut short without complaint."""
    suffix = file.suffix.lower()
    with file.open("rb") as stream:
        head = stream.read(100)
    if not head.startswith(_SIGNATURES[suffix]):
        raise WorkbenchError(f"{file.name} is not a {suffix} file, despite its name. Export it again.")
    if suffix != ".shp":
        return
    if file.stat().st_size < max(100, 2 * int.from_bytes(head[24:28], "big")):
        raise WorkbenchError(f"{file.name} is cut short. Copy or export it again.")
    for companion in (".shx", ".dbf"):
        found = [p for p in map(file.with_suffix, (companion, companion.upper())) if p.is_file()]
        if not found:
            raise WorkbenchError(
                f"{file.name} needs {file.stem}{companion} beside it. Copy all the files of the shapefile."
            )
        check_size(found[0].stat().st_size, found[0].name)


def _choose_layer(layers: dict[str, str], wanted: str, layer: str | None, name: str) -> str:
    if layer is None:
        fitting = [title for title, kind in layers.items() if wanted in kind] or list(layers)
    else:
        fitting = [title for title in layers if title == layer]
    if len(fitting) != 1:
        argument = "area_layer" if wanted == "Polygon" else "layer"
        raise WorkbenchError(f"{name} has the layers {list(layers)}. Name one in {argument}=.")
    return fitting[0]
