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
from .events import read_events
from .events.formats import is_matlab
from .events.nonlinloc import is_nonlinloc
from .events.quakeml import is_xml
from .logs import read_logs, read_survey
from .orientations import read_orientations
from .orientations.notation import has_pairs
from .report import Report, unpacked
from .source import checked_file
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
}


@explained
def inspect(source: Any, kind: str | None = None, **options: Any) -> Report:
    """How a file was read: which column became which quantity, in which unit, and what is in doubt.

    `source` is what a reader returned, or a path. A path is read as `kind`, which is "traces",
    "orientations", "events", "logs" or "survey", with the reader's own `options`. With no `kind`, the
    file's format and columns decide. Its doubts are in the report, and are not given as warnings.
    """
    if isinstance(source, str | os.PathLike | list | tuple):
        with held_warnings():
            first = source[0] if isinstance(source, list | tuple) and source else source
            reader = READERS[one_of("kind", kind or _kind_of(first, options), READERS)]
            options = respelt(options, signature(reader).parameters)
            for name in options:
                one_of(f"An option of {reader.__name__}", name, list(signature(reader).parameters)[1:])
            source = reader(source, **options)
    kept = source.parameters if isinstance(source, Network) else getattr(source, "attrs", {})
    if "report" not in kept:
        raise WorkbenchError(
            f"This {type(source).__name__} has no report. Give a path, or what a reader returned."
        )
    return unpacked(kept["report"])


def _kind_of(path: Any, options: dict[str, Any]) -> str:
    if isinstance(path, str | os.PathLike) and Path(path).expanduser().is_dir():
        return "traces" if is_gis(Path(path)) else "logs"
    file = checked_file(path)
    if is_gis(file) or file.suffix.lower() == ".svg":
        return "traces"
    if is_xml(file) or is_matlab(file) or is_nonlinloc(file):
        return "events"
    layout = TableOptions(*map(options.get, TableOptions._fields))
    table, header = layout.with_own_names().read_with_header(file, ragged=True)
    if not header and has_pairs(table) and len(table.columns) < 3:
        return "orientations"
    table = renamed(table, layout.columns)
    if not table.has_header:
        return _only_reader(file, options)

    return _kind_by_columns(table) or _only_reader(file, options)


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
    if holes.find("inclination") and holes.find("hole_azimuth") and not has_dip:
        return "survey"
    if traces.find("x_start") or (is_placed and not has_dip and any(len(set(c)) < len(c) for c in labels)):
        return "traces"
    if has_dip or planes.find("plunge", "pole_plunge", "normal_z") or has_pairs(table):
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
    if len(best) != 1:
        raise WorkbenchError(
            f"What {file.name} holds is not clear from its columns. Set kind= to one of {', '.join(READERS)}."
        )
    return best[0]
