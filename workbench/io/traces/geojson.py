"""GeoJSON, which is read here since GDAL gives degrees to every file that names no system."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ..projection import LONGITUDE_LATITUDE, in_degree_range
from ..source import MALFORMED, read_text
from .features import Features, line_through


def read_geojson(file: Path, encoding: str | None) -> Features | None:
    """None for the other kinds of JSON that hold maps: Esri's and TopoJSON."""
    try:
        document = json.loads(read_text(file, encoding))
        if "geometryType" in document or document["type"] == "Topology":
            return None
        return _from_geojson(document)
    except WorkbenchError:
        raise
    except (*MALFORMED, RuntimeError, shapely.errors.ShapelyError) as e:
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
    return Features(
        geometries, attributes, LONGITUDE_LATITUDE if in_degrees else None, crs_is_guess=in_degrees
    )


def _shape(geometry: dict[str, Any] | None) -> Any:
    if not geometry:
        return None
    if geometry["type"] == "LineString":
        return line_through([point[:3] for point in geometry["coordinates"]])
    return shapely.geometry.shape(geometry)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    values = ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
    return {
        name: json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
        for name, value in values.items()
    }
