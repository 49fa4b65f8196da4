"""Catalogues of seismic events."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import one_of, whole
from ..report import counted, doubt, reporting, with_report
from ..source import PathLike
from ..tables.headers import parse_header
from ..tables.options import Names, Source, TableOptions, source_of
from ..tables.table import Table, renamed
from ..tables.units import METRES
from ..vocabulary import Columns
from .formats import is_matlab, is_phase_file, read_episodes, read_phase_file, with_known_layout
from .hypoinverse import is_hypoinverse, read_hypoinverse
from .nonlinloc import is_nonlinloc, read_nonlinloc
from .places import read_places
from .quakeml import is_xml, read_quakeml
from .times import read_times

# The formats that are no plain tables: how each is known, and how it is read.
FORMATS = (
    (is_matlab, read_episodes),
    (is_xml, read_quakeml),
    (is_nonlinloc, read_nonlinloc),
    (is_phase_file, read_phase_file),
    (is_hypoinverse, read_hypoinverse),
)
_FIRST = ("x", "y", "z", "time", "magnitude", "x_error", "y_error", "z_error", "placeholder", "far_off")
_PARTS_OF_TIMES = ("clock", "millisecond", "microsecond", "epoch", "day_of_year", "month_or_minute")
_ADDITIONS = (*_PARTS_OF_TIMES, "longitude_error", "latitude_error")


@explained
def read_events(
    path: PathLike | pd.DataFrame,
    *,
    drop: bool = False,
    unit: str | None = None,
    vertical_unit: str | None = None,
    vertical: str | None = None,
    crs: Any = None,
    day_first: bool | None = None,
    year: int | None = None,
    columns: Names = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a catalogue of events from a table (text, xlsx or a DataFrame) or a locating program's own file.

    Those of hypoDD, Hypoinverse, GrowClust, NonLinLoc, QuakeML, SeisComP and EPISODES are known.
    The result has x (east), y (north) and z (up) in metres; then time, magnitude, x_error, y_error
    and z_error (metres) where the file has them; two flags; and the file's other columns.
    `placeholder` marks rows with no real place: empty, all zeros, or a null value. `far_off` marks events
    that lie over 20 times farther from the cloud's centre than the radius that holds three quarters of it.
    Latitude and longitude are projected to their UTM zone, which ``events.attrs["crs"]`` names.
    ``wb.io.inspect(events)`` shows how each column was read.

    Parameters
    ----------
    path
        The file, or a DataFrame.
    drop
        Whether to leave the flagged rows out. The index keeps the rows' places in the file.
    unit, vertical_unit
        "m", "km" or "ft", for coordinates that state none. `vertical_unit` is for the third alone.
    vertical
        "up" or "down": the way that the third coordinate points.
    crs
        The system of x and y, or the one to project latitude and longitude to.
    day_first, year
        For dates such as 03/04/2022, and for those with no year or an impossible one.
    columns, delimiter, decimal, encoding, sheet
        As for `read_table`. A column that is named in `columns` is preferred to any other.

    Returns
    -------
    A DataFrame with a row for each event.

    Examples
    --------
    >>> table = pd.DataFrame({"east (m)": [10.0], "north (m)": [20.0], "depth (km)": [4.2]})
    >>> wb.read_events(table)[["x", "y", "z"]].values.tolist()
    [[10.0, 20.0, -4200.0]]
    """
    one_of("vertical", vertical, (None, "up", "down"))
    file = source_of(path)
    with reporting("events", file.name) as report:
        table = _open(file, TableOptions(columns, delimiter, decimal, encoding, sheet))
        known = Columns(table, "map", "depths", "events", "times")
        found, system = read_places(known, unit, vertical_unit, vertical, crs)
        times = read_times(known, day_first, None if year is None else whole("year", year, 1700))
        events = _frame(known, found | ({} if times is None else {"time": times}))
        events.attrs["crs"] = system
        events = _screened(events, drop, table.name)
        return with_report(events, report, counted(len(events), "event"))


def _open(source: Source, options: TableOptions) -> Table:
    if isinstance(source, Path):
        for is_its_own, read in FORMATS:
            if is_its_own(source):
                table = read(source, options.encoding)
                return renamed(table, None if options.listed_names else options.columns)
    if options.listed_names:
        return options.read(source)
    if options.columns and not (bare := options.with_own_names().read(source)).has_header:
        return renamed(with_known_layout(bare), options.columns)
    return with_known_layout(options.read(source))


def _frame(columns: Columns, found: dict[str, Any]) -> pd.DataFrame:
    """What was `found`, the magnitudes, and then the file's other columns."""
    table = columns.table
    if magnitude := columns.find("magnitude"):
        columns.take(magnitude)
        values, (low, high) = columns.numbers(magnitude), magnitude.quantity.limits
        found["magnitude"] = np.where((low < values) & (values < high), values, np.nan)  # beyond are nulls
    if {"cluster_size", "catalogue_depth"} <= set(table.columns):
        found["relocated"] = table.numbers("cluster_size") > 1
    events = {name: found[name] for name in dict.fromkeys([*_FIRST, *found]) if name in found}
    columns.finish()
    for label in (label for label in table.columns if not _is_replaced(columns, label)):
        is_reserved = label in events or label in ("x_error", "y_error", "z_error")
        events[f"{label} (file)" if is_reserved else label] = _other_column(table, label)
    return pd.DataFrame(events)


def _is_replaced(columns: Columns, label: str) -> bool:
    """Whether a standard column stands in for this one. Those that only add to one stay beside it."""
    if (column := columns.taken.get(label)) is None:
        return False
    key, taken = column.quantity.key, {other.quantity.key for other in columns.taken.values()}
    if key in ("hour", "minute", "second"):
        return "day" in taken
    return key not in _ADDITIONS and (column.exact or column.quantity.group in ("map", "depths"))


def _other_column(table: Table, column: str) -> Any:
    """As written, except that lengths become metres where the header does not show their unit."""
    values, unit = table.values(column), table.units.get(column, "m")
    hidden = unit != "m" and unit in METRES and parse_header(column).unit is None
    return values * METRES[unit] if hidden and values.dtype.kind in "if" else values


def _screened(events: pd.DataFrame, drop: bool, name: str) -> pd.DataFrame:
    flagged = events["placeholder"] | events["far_off"]
    if flagged.any():
        kinds = (("placeholder", "placeholders with no real place"), ("far_off", "far from all the others"))
        counts = " and ".join(
            f"{events[flag].sum():,} are {text}" for flag, text in kinds if events[flag].any()
        )
        kept = "They are flagged, and fits skip them; drop=True leaves them out."
        fate = "They were dropped." if drop else kept
        doubt(f"{name}: of {len(events):,} rows, {counts}. {fate}")
    return events[~flagged] if drop else events
