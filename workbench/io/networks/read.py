"""Reading a network that another program made, or that `export` wrote."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import file_path, one_of
from ...core.errors import WorkbenchError, held_warnings, warn
from ...geometry import Network
from ..report import counted, doubt, note, packed, reporting
from ..source import PathLike, head_of
from ..tables.options import Source, TableOptions, source_of
from ..tables.table import renamed, table_of
from ..tables.units import METRES, unit_of
from ..traces import read_traces
from ..traces.gis import is_gis
from .fracman import read_fab
from .hydraulics import with_hydraulics
from .outlines import Outlines, network_of
from .simulators import read_dfnworks, read_porepy
from .surfaces import MESHES, read_mesh, read_obj, read_tsurf
from .tables import read_gis, read_rows

_READERS: dict[str, Callable[..., Outlines | None]] = {
    "fab": read_fab,
    "dfnworks": read_dfnworks,
    "gocad": read_tsurf,
    "obj": read_obj,
    "mesh": read_mesh,
}
_MARKS = {
    "fab": rb"(?i)BEGIN\s+FORMAT",
    "dfnworks": rb"(?i)\bn(Polygons|Rectangles|UserRect|UserEll|Ellipses):",
    "gocad": rb"(?i)GOCAD\s+(TSurf|Model3d|Heterog)",
}


@explained
def read_network(
    path: PathLike | pd.DataFrame,
    domain: Any = None,
    *,
    format: str | None = None,
    unit: str | None = None,
    tolerance: float | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Read a 3D network from another program, or any network that `export` wrote, in metres with z up.

    The fractures keep their ids and properties. Those that flow needs become the attributes ``aperture``
    (m) and ``transmissivity`` (m²/s), and a missing aperture follows from the cubic law for water.
    Facets that adjoin in one plane become one fracture. A curved or concave surface stays in flat pieces,
    whose attribute ``part_of`` holds its id. ``wb.io.inspect(network)`` shows how the file was read.

    Parameters
    ----------
    path
        FracMan's .fab, dfnWorks' polygons or the folder of its output, PorePy's CSV, a table or DataFrame
        of discs, a GOCAD TSurf, a mesh (VTK, OBJ, STL, PLY, Gmsh and others), or GIS polygons with heights.
    domain
        (x0, y0, z0, x1, y1, z1) in metres. By default it is the file's own, or else the bounding box.
    format
        "fab", "dfnworks", "porepy", "gocad", "obj", "mesh" or "table", where the file does not show it.
    unit
        For coordinates and sizes that state none, which are otherwise metres.
    tolerance
        The precision of the coordinates in metres. Every method then joins fractures that come this near.
    columns, delimiter, decimal, encoding, sheet
        As for `workbench.io.read_table`. In other formats, a dict of `columns` renames the properties.

    Returns
    -------
    A `Network`.

    Examples
    --------
    >>> disc = wb.Network.from_discs([(0, 0, 0)], (0, 0, 1), 50.0)
    >>> len(wb.read_network(wb.export(disc, "disc.vtk")[0]))
    1
    """
    one_of("format", format, (None, *_READERS, "porepy", "table"))
    unit = unit and one_of("unit", unit_of(unit), METRES)
    source = source_of(path if isinstance(path, pd.DataFrame) else _main_file(file_path("path", path)))
    options = TableOptions(columns, delimiter, decimal, encoding, sheet)
    with reporting("network", source.name) as report:
        found = _outlines(source, format or format_of(source), unit, options)
        if found is not None:
            found = _in_metres(found, unit, source.name)
            network = _placed(_with_ids(network_of(found, source.name)), found, domain)
            report.content = counted(len(network), "fracture")
            attributes = with_hydraulics(network.attributes, source.name)
            return replace(
                network,
                attributes=attributes,
                crs=found.crs,
                notes=(*report.notes, *report.doubts),
                parameters={"files": list(report.files), "report": packed(report)},
                periodic=False,
                tolerance=tolerance,
            )
    advice = f"{source.name} has no 3D fractures, and wb.read_traces says:"
    if not isinstance(source, Path):
        raise WorkbenchError(f"{source.name} needs the columns x, y and z. Name them in columns=.")
    try:
        with held_warnings() as doubts:
            layout = "porepy" if format == "porepy" else None
            network = read_traces(
                source, domain, unit=unit, layout=layout, tolerance=tolerance, **options._asdict()
            )
    except WorkbenchError as error:
        raise WorkbenchError(f"{advice} {error}") from None
    for text in doubts:
        warn(f"{advice} {text}")
    return network


def format_of(source: Source) -> str | None:
    """The format that a file's first lines or its suffix show. A table shows none."""
    if not isinstance(source, Path):
        return None
    marked = (kind for kind, mark in _MARKS.items() if re.search(mark, head_of(source)))
    suffixes = dict.fromkeys(MESHES, "mesh") | {".obj": "obj", ".fab": "fab", ".ts": "gocad"}
    return next(marked, suffixes.get(source.suffix.lower()))


def _main_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    for file in (path / "dfnGen_output" / "polygons.dat", path / "polygons.dat"):
        if file.is_file():
            return file
    raise WorkbenchError(
        f"{path} is a folder, and has no polygons.dat from dfnWorks. Give the network's file."
    )


def _outlines(source: Source, format: str | None, unit: str | None, options: TableOptions) -> Outlines | None:
    """None if the file is a map of traces."""
    if isinstance(source, Path) and (format in _READERS or is_gis(source)):
        found = _READERS.get(str(format), read_gis)(source, options.encoding)
        if found and isinstance(options.columns, Mapping) and found.attributes.shape[1]:
            labels = table_of(source.name, {str(label): [] for label in found.attributes})
            names = renamed(labels, options.columns).columns
            return found._replace(attributes=found.attributes.set_axis(names, axis=1))
        return found
    table = options.read(source, ragged=True)
    may_be_porepy = format != "table" and (not table.has_header or "START_X" in table.columns)
    if isinstance(source, Path) and may_be_porepy:
        if found := read_porepy(source, table, format == "porepy"):
            return found
        if len(table.columns) < 6:
            return None
    return read_rows(options.read(source), unit)


def _in_metres(found: Outlines, unit: str | None, name: str) -> Outlines:
    chosen = unit_of(found.unit) if found.unit else unit or "m"
    if chosen not in METRES:
        raise WorkbenchError(f"{name} has the unknown unit {found.unit!r}. Export it in metres.")
    if chosen == "m":
        return found
    note(f"{name}: the coordinates were converted from {chosen}.")
    if any(re.search("(?i)^(apert|transm)[^(]*$", str(label)) for label in found.attributes):
        doubt(f"{name} is in {chosen}, but its properties were read in SI. State their units in columns=.")
    domain = None if found.domain is None else np.multiply(found.domain, METRES[chosen])
    return found._replace(corners=[one * METRES[chosen] for one in found.corners], domain=domain)


def _with_ids(network: Network) -> Network:
    """The file's ids, if they are distinct integers. Otherwise they say what each fracture is part of."""
    rows = network.attributes
    if "id" not in rows:
        return network
    if rows["id"].dtype.kind in "iuf" and rows["id"].is_unique and (rows["id"] % 1 == 0).all():
        return replace(network, ids=rows["id"].to_numpy(np.int64), attributes=rows.drop(columns="id"))
    label = "id_in_file" if rows["id"].is_unique or "part_of" in rows else "part_of"
    note(f"The fractures are numbered from 0, and the attribute {label} has the file's own ids.")
    return replace(network, attributes=rows.rename(columns={"id": label}))


def _placed(network: Network, found: Outlines, domain: Any) -> Network:
    if domain is None and found.domain is None:
        note("The file gives no domain, so it is the bounding box of the fractures. domain= sets another.")
        return network
    network = network.with_domain(found.domain if domain is None else domain)
    if not (network.domain.contains(network.centres).any() or network.domain.contains(network.points).any()):
        doubt("No fracture seems to lie in the domain. Check that both are in the same coordinates.")
    return network
