"""Writing a network for other programs."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.atomic import atomic_path
from ...core.checks import file_path, one_of, per_item
from ...core.errors import WorkbenchError, ignoring
from ...core.units import check_unit
from ...geometry import Network
from ...geometry.network import warn_of_doubts
from ..projection import crs_name
from ..source import PathLike
from .csv_output import write_csv
from .simulators import write_dfnworks, write_porepy

FORMATS = ("geojson", "gpkg", "csv", "vtk", "porepy", "porepy-1.12", "porepy-1.11", "dfnworks")
_BY_SUFFIX = {
    ".geojson": "geojson",
    ".json": "geojson",
    ".gpkg": "gpkg",
    ".csv": "csv",
    ".vtu": "vtk",
    ".vtk": "vtk",
}
# GeoJSON that names no system is longitude and latitude to every GIS.
_LOCAL_METRES = 'LOCAL_CS["Local metres",UNIT["metre",1]]'
_RESERVED = {"gpkg": ("fid", "geom"), "csv": ("piece", "x", "y", "z", "x0", "y0", "x1", "y1")}


@explained
def export(
    network: Network,
    path: PathLike,
    format: str | None = None,
    *,
    aperture: ArrayLike | None = None,
    thickness: float | None = None,
    walls: str = "pieces",
) -> list[Path]:
    """Write a network, with its ids and attributes, for another program. Returns the files written.

    Parameters
    ----------
    format
        "geojson", "gpkg", "csv" or "vtk", which the suffix of `path` implies; "porepy",
        "porepy-1.12" (that release and earlier) or "dfnworks". The last three are written about
        a local origin, with ids, apertures and the origin in ``<name>_table.csv`` beside them.
        dfnWorks also gets ``<name>_settings.py``, which is not in the list returned.
    aperture
        In metres, one number or one a fracture. By default the attribute of that name.
    thickness
        For dfnWorks, the height in metres of the vertical walls that 2D traces become.
    walls
        For dfnWorks, "pieces" makes a wall of each straight piece of a trace, and "traces" one wall
        from tip to tip. A tip that ends on another trace is pushed through it by the network's tolerance.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> [file.name for file in wb.export(cross, "cross.geojson")]
    ['cross.geojson']
    """
    file = file_path("path", path)
    kind = _BY_SUFFIX.get(file.suffix.lower()) if format is None else str(format).lower()
    if kind is None:
        raise WorkbenchError(f"{file.name} has none of the suffixes {', '.join(_BY_SUFFIX)}. Set format=.")
    one_of("format", kind, FORMATS)
    if len(network) == 0:
        raise WorkbenchError("The network is empty, so there is nothing to export.")
    if aperture is not None:
        apertures = per_item("aperture", aperture, len(network))
        if (apertures <= 0).any():
            raise WorkbenchError("Each aperture must be above zero.")
        check_unit("aperture", apertures, "aperture")
        network = network.with_attributes(aperture=apertures)
    labels = _labels(network, _RESERVED.get(kind, ()))
    if kind.startswith(("dfnworks", "porepy")):
        warn_of_doubts(network)
    if kind == "dfnworks":
        return write_dfnworks(network, labels, file, thickness, one_of("walls", walls, ("pieces", "traces")))
    if kind.startswith("porepy"):
        return write_porepy(network, labels, file, old=kind != "porepy")
    writers = {"geojson": _write_geojson, "gpkg": _write_geopackage, "csv": _write_table, "vtk": _write_vtk}
    writers[kind](network, labels, file)
    return [file]


def _labels(network: Network, reserved: tuple[str, ...]) -> pd.DataFrame:
    """The ids and attributes, under names that stay distinct where case is ignored."""
    columns: dict[str, Any] = {"id": network.ids}
    for column, values in network.attributes.items():
        name = str(column)
        while name.lower() in (*reserved, *map(str.lower, columns)):
            name += "_attribute"
        columns[name] = values.array
    return pd.DataFrame(columns)


def _geometries(network: Network) -> np.ndarray:
    if network.ndim == 2:
        return network.lines()
    return shapely.polygons(shapely.linearrings(network.points, indices=network.owners))


def _write_geojson(network: Network, labels: pd.DataFrame, path: Path) -> None:
    system = crs_name(network.crs) or _LOCAL_METRES
    if system.startswith("EPSG:"):
        system = f"urn:ogc:def:crs:EPSG::{system.removeprefix('EPSG:')}"
    known = labels.notna() & ~labels.isin([np.inf, -np.inf])  # JSON has neither NaN nor infinity
    rows = labels.astype(object).where(known, None).to_dict("records")
    features = [
        {"type": "Feature", "properties": row, "geometry": geometry.__geo_interface__}
        for row, geometry in zip(rows, _geometries(network), strict=True)
    ]
    crs = {"type": "name", "properties": {"name": system}}
    document = {"type": "FeatureCollection", "crs": crs, "features": features}
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(document, ensure_ascii=False, default=str), encoding="utf-8")


def _write_geopackage(network: Network, labels: pd.DataFrame, path: Path) -> None:
    import pyogrio

    layers = {"fractures": (_geometries(network), labels)}
    if network.ndim == 2:
        layers["area"] = (np.array([network.domain.polygon]), pd.DataFrame())
    with atomic_path(path) as temporary, ignoring("'crs' was not provided|.*extension"):
        for layer, (geometries, table) in layers.items():
            try:
                pyogrio.raw.write(
                    temporary,
                    shapely.to_wkb(geometries),
                    [_field(table[column]) for column in table],
                    list(table),
                    layer=layer,
                    driver="GPKG",
                    geometry_type=geometries[0].geom_type + (" Z" if network.ndim == 3 else ""),
                    crs=crs_name(network.crs),
                )
            except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
                raise OSError(str(error)) from error


def _field(values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "biuf":
        return values.to_numpy(float) if values.hasnans else values.to_numpy()
    return np.array([None if gap else str(v) for v, gap in zip(values, values.isna(), strict=True)], object)


def _write_table(network: Network, labels: pd.DataFrame, path: Path) -> None:
    """A segment a row if every trace is straight, and otherwise a vertex a row."""
    if network.ndim == 2 and len(network.points) == 2 * len(network):
        places = pd.DataFrame(network.points.reshape(-1, 4), columns=["x0", "y0", "x1", "y1"])
    else:
        if labels["id"].duplicated().any():
            labels = labels.assign(piece=labels.groupby("id").cumcount())
        places = pd.DataFrame(network.points, columns=list("xyz"[: network.ndim]))
        labels = labels.iloc[network.owners].reset_index(drop=True)
    write_csv(pd.concat([labels[["id"]], places, labels.drop(columns="id")], axis=1), path)


def _write_vtk(network: Network, labels: pd.DataFrame, path: Path) -> None:
    from .vtk import write_vtk

    write_vtk(network, labels, path)
