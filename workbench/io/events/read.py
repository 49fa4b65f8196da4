"""Catalogues of seismic events."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import one_of, whole
from ...core.errors import warn
from ..source import PathLike, checked_file
from ..tables.headers import METRES, split_header
from ..tables.table import Table, read_table
from .formats import is_matlab, is_xml, read_episodes, read_quakeml, with_known_layout
from .places import read_places
from .times import read_times

_MAGNITUDES = ("magnitude", "mag", "mw", "moment magnitude", "ml", "local magnitude")
_FIRST = ("x", "y", "z", "time", "magnitude", "x_error", "y_error", "z_error", "placeholder", "far_off")


def read_events(
    path: PathLike,
    *,
    drop: bool = False,
    unit: str | None = None,
    vertical_unit: str | None = None,
    vertical: str | None = None,
    crs: Any = None,
    day_first: bool | None = None,
    year: int | None = None,
    columns: Sequence[str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table (text or xlsx), hypoDD, GrowClust, QuakeML or EPISODES catalogue.

    The result has x (east), y (north) and z (up) in metres; then time, magnitude, x_error, y_error
    and z_error (metres) where the file has them; two flags; and the file's other columns.
    `placeholder` marks rows with no real place: empty, all zeros, or a null value. `far_off` marks
    those over 20 times farther from the middle than three quarters of the events. Latitude and
    longitude are projected to their UTM zone, which ``events.attrs["crs"]`` names.

    Parameters
    ----------
    drop
        Whether to leave the flagged rows out. The index keeps the rows' places in the file.
    unit, vertical_unit
        "m", "km" or "ft", for coordinates that state none. `vertical_unit` is for the third alone.
    vertical
        "up" or "down": the way that the third coordinate points.
    crs
        The system of x and y, or the one to project latitude and longitude to.
    day_first, year
        For dates such as 03/04/2022, and for those with no year.
    columns, delimiter, decimal, encoding, sheet
        As for `read_table`.
    """
    one_of("vertical", vertical, (None, "up", "down"))
    file = checked_file(path)
    if is_xml(file):
        table = read_quakeml(file)
    elif is_matlab(file):
        table = read_episodes(file)
    else:
        table = read_table(
            file, columns=columns, delimiter=delimiter, decimal=decimal, encoding=encoding, sheet=sheet
        )
        table = table if columns else with_known_layout(table)

    places = read_places(table, unit, vertical_unit, vertical, crs)
    found: dict[str, Any] = dict(places.columns)
    times, spent = read_times(table, day_first, None if year is None else whole("year", year, 1700))
    spent += places.replace
    if times is not None:
        found["time"] = times
    if magnitude := table.find(*_MAGNITUDES):
        values = table.numbers(magnitude)
        found["magnitude"] = np.where(np.abs(values) < 11, values, np.nan)  # beyond are null values
        spent.append(magnitude)
    if {"cluster_size", "catalogue_depth"} <= set(table.columns):
        found["relocated"] = table.numbers("cluster_size") > 1

    events = pd.DataFrame({name: found[name] for name in dict.fromkeys([*_FIRST, *found]) if name in found})
    for column in table.columns:
        if column not in spent:
            events[f"{column} (file)" if column in events else column] = _other_column(table, column)
    events.attrs["crs"] = places.crs
    return _screened(events, drop, table.name)


def _other_column(table: Table, column: str) -> Any:
    """As written, except that lengths become metres where the header does not show their unit."""
    values, unit = table.values(column), table.units.get(column, "m")
    hidden = unit != "m" and unit in METRES and split_header(column)[1] is None
    return values * METRES[unit] if hidden and values.dtype.kind in "if" else values


def _screened(events: pd.DataFrame, drop: bool, name: str) -> pd.DataFrame:
    flagged = events["placeholder"] | events["far_off"]
    if flagged.any():
        kinds = (("placeholder", "placeholders with no real place"), ("far_off", "far from all the others"))
        counts = " and ".join(
            f"{events[flag].sum():,} are {text}" for flag, text in kinds if events[flag].any()
        )
        fate = (
            "They were dropped."
            if drop
            else "They are flagged, and fits skip them; drop=True leaves them out."
        )
        warn(f"{name}: of {len(events):,} rows, {counts}. {fate}")
    return events[~flagged] if drop else events
