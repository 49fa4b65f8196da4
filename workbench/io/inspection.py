"""The report of how a file was read, from its result or from the file itself."""

import os
from collections.abc import Callable
from contextlib import suppress
from inspect import signature
from pathlib import Path
from typing import Any

from ..core.arguments import explained
from ..core.checks import one_of
from ..core.errors import WorkbenchError, held_warnings
from ..core.names import respelt
from ..geometry import Network
from .boreholes.ags import is_ags
from .boreholes.files import Part, parts_of, role_of
from .boreholes.site import read_site
from .events import read_events
from .events.read import FORMATS
from .logs import read_logs, read_survey, read_tops
from .networks.read import format_of, read_network
from .orientations import read_orientations
from .orientations.conventions import has_angles
from .orientations.notation import has_pairs
from .report import Report, apart, unpacked
from .source import checked_file, is_workbook
from .tables.options import TableOptions
from .tables.table import Table, renamed
from .traces import read_traces
from .traces.gis import is_gis
from .vocabulary import Columns

READERS: dict[str, Callable[..., Any]] = {
    "traces": read_traces,
    "orientations": read_orientations,
    "events": read_events,
    "logs": read_logs,
    "survey": read_survey,
    "boreholes": read_site,
    "network": read_network,
    "tops": read_tops,
}


@explained
def inspect(source: Any, kind: str | None = None, **options: Any) -> Report:
    """How a file was read: which column became which quantity, in which unit, and what is in doubt.

    `source` is what a reader returned, or the path of a file or of a site's folder. A path is read as
    `kind`, which is "traces", "orientations", "events", "logs", "survey", "boreholes", "network" or "tops",
    with the reader's own `options`. With no `kind`, the file's format and columns decide. Its doubts are in
    the report, and are not given as warnings.

    Returns
    -------
    A `Report`, which prints as a table.

    Examples
    --------
    >>> wb.io.inspect("data/synthetic_orientations.csv").kind
    'orientations'
    """
    if isinstance(source, str | os.PathLike | list | tuple):
        with held_warnings():
            first = source[0] if isinstance(source, list | tuple) and source else source
            reader = READERS[one_of("kind", kind or kind_of(first, options), READERS)]
            parameters, called = signature(reader).parameters, reader.__name__.replace("site", "boreholes")
            options = respelt(options, parameters)
            for name in options:
                one_of(f"An option of {called}", name, list(parameters)[1:])
            source = reader(source, **options)
    kept = source.parameters if isinstance(source, Network) else getattr(source, "attrs", {})
    if "report" not in kept:
        raise WorkbenchError(
            f"This {type(source).__name__} has no report. Give a path, or what a reader returned."
        )
    return unpacked(kept["report"])


def kind_of(path: Any, options: dict[str, Any]) -> str:
    if isinstance(path, str | os.PathLike) and Path(path).expanduser().is_dir():
        return _kind_of_folder(Path(path).expanduser())
    file = checked_file(path)
    if format_of(file):
        return "network"
    if is_ags(file):
        return "boreholes"
    if is_gis(file) or file.suffix.lower() == ".svg":
        return "traces"
    if any(is_its_own(file) for is_its_own, _ in FORMATS):
        return "events"
    layout = TableOptions(*map(options.get, TableOptions._fields))
    if is_workbook(file) and not layout.sheet and len(roles := _roles(file)) > 1 and "collars" in roles:
        return "boreholes"
    table, header = layout.with_own_names().read_with_header(file, ragged=True)
    if not header and has_pairs(table) and len(table.columns) < 3:
        return "orientations"
    table = renamed(table, layout.columns)
    if not table.has_header:
        return _only_reader(file, options)

    return _kind_by_columns(table) or _only_reader(file, options)


def _roles(path: Path) -> list[str]:
    with apart(), suppress(WorkbenchError):
        return [role_of(part, {}) for part in parts_of("source", path, TableOptions())]
    return []


def _kind_of_folder(folder: Path) -> str:
    if is_gis(folder):
        return "traces"
    if any((folder / name).exists() for name in ("polygons.dat", "dfnGen_output")):
        return "network"
    roles = set(_roles(folder))
    return "boreholes" if "picks" in roles or {"collars", "surveys"} <= roles else "logs"


def _kind_by_columns(table: Table) -> str | None:
    known = Columns(table, "map", "depths", "logs", "events", "times")
    planes, holes, traces = (Columns(table, "map", group) for group in ("planes", "holes", "traces"))
    is_placed, has_dip = known.find("x", "longitude"), planes.find("dip")
    is_deep = known.find("z", "elevation", "depth", "vertical_depth", "subsea_depth")
    labels = [table.cells[column.label] for column in traces.all("trace_id", "trace_label", "vertex_order")]
    if table.find("Trd/Strk"):
        return "orientations"
    if known.find("vp", "vs", "density") and not known.find("magnitude"):
        return "logs"
    if is_placed and is_deep and known.find("magnitude", "z_error", "time", "date", "year", "month"):
        return "events"
    if is_placed and is_deep and Columns(table, "fractures").find("radius") and has_angles(planes):
        return "network"
    with apart():
        role = role_of(Part(table, TableOptions()), {})
    if holes.find("hole_azimuth") and (role == "surveys" or (holes.find("inclination") and role == "others")):
        return "survey"
    if role == "collars" and (holes.find("well") or "collar" in table.name.lower()):
        return "boreholes"
    if traces.find("x_start") or (is_placed and not has_dip and any(len(set(c)) < len(c) for c in labels)):
        return "traces"
    has_angle = has_dip or planes.find("plunge", "pole_plunge", "normal_z", "dip_direction", "alpha")
    if has_angle or has_pairs(table):
        return "orientations"
    return None


def _only_reader(file: Path, options: dict[str, Any]) -> str:
    """The kind of a file whose columns give no clue: that of the reader that knows its layout."""
    kinds = []
    for kind in ("events", "logs", "traces"):
        with suppress(WorkbenchError):
            taken = inspect(file, kind, **options).taken
            kinds.append((not any(row.column == "each line" for row in taken), kind))
    best = [kind for specific, kind in kinds if specific] or [kind for _, kind in kinds]
    with suppress(WorkbenchError):  # PorePy's rows could pass for lines of x and y
        is_known = any(specific for specific, _ in kinds)
        if not is_known and not (as_3d := inspect(file, "network", **options)).doubts:
            return as_3d.kind
    if len(best) != 1:
        raise WorkbenchError(
            f"What {file.name} holds is not clear from its columns. Set kind= to one of {', '.join(READERS)}."
        )
    return best[0]
