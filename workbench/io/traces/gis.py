"""The layers of the GIS and CAD files that GDAL reads."""

import re
import shutil
import tempfile
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import shapely

from ...core.errors import WorkbenchError, ignoring
from ..projection import crs_name
from ..report import doubt, note
from ..source import check_size, head_of
from .features import Features
from .geojson import read_geojson
from .layers import by_attribute

_JSON = (".geojson", ".json", ".topojson")
_ARCHIVES = (".zip", ".kmz")
GIS_SUFFIXES = (
    *_JSON,
    *_ARCHIVES,
    *(".gpkg", ".shp", ".gdb", ".sqlite", ".fgb", ".dxf", ".dgn", ".kml", ".gml", ".gpx"),
    *(".tab", ".mif", ".gmt", ".jml", ".geojsonl", ".geojsons"),
)
_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
# GDAL goes by content, and these would send it to other files or to a server.
_POINTERS = re.compile(rb"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg")
_OPEN_OPTIONS = {".gml": {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"}}
# Fields that GDAL gives to every KML or DXF file, and that say nothing of a fracture.
_KML_FIELDS = ["tessellate", "extrude", "visibility", "altitudeMode", "drawOrder", "icon"]
_DISPLAY_FIELDS = [*_KML_FIELDS, "SubClasses", "PaperSpace"]
_DRAWING_UNITS = {1: "in", 2: "ft", 3: "mi", 4: "mm", 5: "cm", 7: "km", 21: "usft"}


def is_gis(file: Path) -> bool:
    """MapInfo's .tab shares its suffix with tables that are separated by tabs."""
    suffix = file.suffix.lower()
    return suffix in GIS_SUFFIXES and (suffix != ".tab" or head_of(file).lower().startswith(b"!table"))


def read_layers(file: Path, encoding: str | None) -> dict[str, Features]:
    """Each layer that has geometry, by name. GeoJSON has one, with no name."""
    suffix = file.suffix.lower()
    if suffix in _ARCHIVES:
        return _from_archive(file, encoding)
    if suffix in _JSON and (features := read_geojson(file, encoding)):
        return {"": features}
    _check(file)
    layers = _from_gdal(file, encoding)
    if suffix == ".dxf" and layers:
        return _drawing_layers(file, layers["entities"])
    if suffix == ".kml":
        return {title: _without_display_fields(one) for title, one in layers.items()}
    return layers


def _drawing_layers(file: Path, drawing: Features) -> dict[str, Features]:
    """The layers of a DXF file's model. GDAL gives the printed sheet too, and what is switched off."""
    on_paper = drawing.attributes.reindex(columns=["PaperSpace"])["PaperSpace"].eq(1).to_numpy()
    if on_paper.any() and not on_paper.all():
        note(f"{file.name}: {on_paper.sum()} shapes in paper space, such as a title block, were left out.")
        drawing = drawing.select(~on_paper)
    attributes = drawing.attributes.rename(columns={"Layer": "layer"})
    drawing = _without_display_fields(replace(drawing, attributes=attributes))
    data = b"\n".join(file.read_bytes().partition(b"ENTITIES")[0].splitlines())
    hidden = set()
    for record in re.findall(rb"(?s)\n *0\s+LAYER\s*\n(.*?)(?=\n *0\s+(?:LAYER|ENDTAB)\s)", data):
        lines = [line.strip() for line in record.splitlines()]
        codes = dict(zip(lines[::2], lines[1::2], strict=False))
        is_off, is_frozen = codes.get(b"62", b"").startswith(b"-"), codes.get(b"70", b"0")[-1:] in b"13579"
        if is_off or is_frozen:
            hidden |= {codes.get(b"2", b"").decode(codec, "replace").lower() for codec in ("utf-8", "cp1252")}
    layers = by_attribute(drawing, "layer")
    return {title: replace(one, hidden=title.lower() in hidden) for title, one in layers.items()}


def _from_gdal(file: Path, encoding: str | None) -> dict[str, Features]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    layers, options = {}, _OPEN_OPTIONS.get(file.suffix.lower(), {})
    try:
        with ignoring("Measured|invalid value"), tempfile.TemporaryDirectory() as scratch:
            if options:  # listing the layers would leave a schema beside the user's file
                file = Path(shutil.copy(file, scratch))
            for title in [title for title, kind in pyogrio.list_layers(file) if kind]:
                meta, _, shapes, values = pyogrio.raw.read(
                    file, layer=title, encoding=encoding, datetime_as_string=True, **options
                )
                fields = pd.DataFrame(dict(zip(meta["fields"], values, strict=True)), range(len(shapes)))
                if len(shapes):
                    geometries = shapely.from_wkb(shapes, on_invalid="ignore")
                    layers[title] = Features(geometries, fields, crs_name(meta["crs"]))
    except (DataSourceError, DataLayerError, UnicodeError, LookupError) as error:
        raise WorkbenchError(
            f"Cannot read {file.name}: {error} Export it again, or set encoding= if its text is at fault."
        ) from error
    return layers


def _without_display_fields(features: Features) -> Features:
    fields = features.attributes.drop(columns=_DISPLAY_FIELDS, errors="ignore").dropna(axis=1, how="all")
    return replace(features, attributes=fields)


def doubt_drawing_unit(file: Path) -> None:
    """A DXF header's unit is too often its program's default to be obeyed, and too often right to ignore."""
    stated = re.search(rb"\$INSUNITS\s+70\s+(\d+)", head_of(file, 100_000))
    if stated and (unit := _DRAWING_UNITS.get(int(stated[1]))):
        doubt(f"{file.name} was read in metres, but its header says {unit}. Set unit='m' or unit={unit!r}.")


def _from_archive(file: Path, encoding: str | None) -> dict[str, Features]:
    layers: dict[str, Features] = {}
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(file) as archive:
                check_size(sum(member.file_size for member in archive.infolist()), f"{file.name}, unpacked,")
                archive.extractall(folder, [name for name in archive.namelist() if "__MACOSX" not in name])
        except (zipfile.BadZipFile, RuntimeError, OSError, zlib.error, EOFError) as error:
            raise WorkbenchError(
                f"Cannot unpack {file.name} ({error}). Unpack it yourself, or zip it again."
            ) from None
        for member in sorted(Path(folder).rglob("*")):
            if is_gis(member) and member.suffix.lower() not in _ARCHIVES:
                for title, one in read_layers(member, encoding).items():
                    title = title or member.stem
                    layers[str(member.relative_to(folder) / title) if title in layers else title] = one
    if not layers:
        raise WorkbenchError(
            f"{file.name} holds no shapefile or other GIS file. Unpack it, and give the file of traces."
        )
    return layers


def _check(file: Path) -> None:
    """GDAL goes by content, not by name, and reads a shapefile that was cut short without complaint."""
    suffix = file.suffix.lower()
    if file.is_dir():
        check_size(sum(part.stat().st_size for part in file.iterdir()), file.name)
        return
    with file.open("rb") as stream:
        head = stream.read(20_000)
    if not head.startswith(_SIGNATURES.get(suffix, b"")) or _POINTERS.search(head):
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
