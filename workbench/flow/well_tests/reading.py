"""Well tests from files: a record in time, or a table of steady packer tests."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import positive
from ...core.errors import WorkbenchError
from ...core.units import WATER_WEIGHT
from ...io.events.times import read_times
from ...io.report import doubt, reporting
from ...io.source import PathLike, checked_file
from ...io.tables.headers import key_of, parse_header, words_of
from ...io.tables.options import TableOptions
from ...io.tables.units import UNITS, unit_of, units_of
from ...io.vocabulary import NULLS, QUANTITIES, Columns, quantity_of
from ..wells import Well, named_wells
from .record import WellTest

_PRESSURES = ("pressure_change", "drawdown", "gauge_pressure", "water_depth")
_RATES = ("injection_rate", "pumping_rate", "test_rate")
_SAME_RATE = 0.03  # of the rate: a pump wanders by so much
_MEND = "Give names and units in columns=, as in ['time (h)', 'drawdown (m)', 'pumping rate (l/s)']."
_ONE_EACH = "Each well may have one column of pressures and one of rates. In columns=, let each name one of"
_AT_REST = "Add one at time 0. If these are changes, call them 'pressure change' or 'drawdown' in columns=."


@explained
def read_well_test(
    path: PathLike,
    wells: Any,
    *,
    error: float = 0.1,
    radius: float = 0.05,
    thickness: float | None = None,
    day_first: bool | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Any:
    """A `WellTest` from a record in time, or a list of them from a table of steady packer tests.

    A record has a time or a date, and a pressure, a head or a drawdown for each gauge. With several gauges,
    each header holds its well's name. A rate holds from the time of its row. The test starts at time 0, or
    when the rate first leaves 0, and a pressure or a head is counted from the readings up to that start.

    A table of packer tests has a hole, a top and a base (measured depths), a rate and a change of pressure.
    Each row is a test, unless a column "test" groups them; the rows that have no rate are then gauges.

    The other arguments are those of `read_table`. A file with no header needs `columns`, with the units.

    Parameters
    ----------
    wells
        For a record, wells as in `solve_flow`, whose rates serve where the file has none. For packer tests,
        the boreholes.
    error, radius
        The relative standard deviation of a reading, and the radius (m) of the packed intervals.
    thickness
        Of the tested layer (m), by which the file's rates are divided for wells in 2D.
    day_first
        Whether 01/02/2024 is in February.
    path
        The file.
    delimiter, decimal, encoding, sheet
        As in `read_table`.

    Returns
    -------
    A `WellTest` in seconds, pascals and m³/s, or a list of them.

    Examples
    --------
    >>> holes = wb.read_boreholes("data/synthetic_boreholes")
    >>> len(wb.read_well_test("data/synthetic_packer_tests.csv", holes))
    4
    """
    with reporting("well test") as report:
        table = TableOptions(columns, delimiter, decimal, encoding, sheet).read(checked_file(path))
        known = Columns(table, "well_tests", "times", "holes", nulls=NULLS)
        report.files.append(table.name)
        if known.find("interval_top", "interval_base"):
            return _packer_tests(known, wells, radius, error)
        return _record(known, named_wells(wells, None, ()), error, thickness, day_first)


def _in_si(known: Columns, *keys: str, label: str = "") -> np.ndarray:
    """Take a column, with a head as a pressure. No unit is guessed, since so many are in use."""
    if not (column := known.named(label, keys[0]) if label else known.find(*keys)):
        raise known.lacks(f"the {QUANTITIES[keys[-1]].title}", keys, _MEND)
    unit = column.unit or unit_of(words_of(column.label)[-1])
    if not column.quantity.fits(unit := "day" if unit == "d" else unit):
        raise known.unit_error(column, "states no unit that is known", _MEND)
    known.take(column, unit, "stated")
    if known.is_empty(column):
        doubt(f"{known.name}: {column.label!r} is empty.")
    is_head = UNITS[unit].dimension == "length" and column.quantity.key in _PRESSURES
    return known.numbers(column) * UNITS[unit].size * column.quantity.sign * (WATER_WEIGHT if is_head else 1)


def _by_well(known: Columns, wells: Mapping[str, Well]) -> Iterator[tuple[str, str, np.ndarray]]:
    """The well, the quantity and the values of each column. One that names no well is the active well's."""
    active, seen = [name for name, well in wells.items() if well.rate != 0] or list(wells), set()
    spelt = {name: rf"\b{' ?'.join(key_of(name))}\b" for name in wells}
    for label in (label for label in known.table.columns if label not in known.taken):
        text = " ".join(words_of(" ".join(parse_header(label)[::2])))
        owner = max((name for name in wells if re.search(spelt[name], text)), key=len, default="")
        rest = re.sub(spelt[owner], "", text, count=1).strip() if owner else text
        if (key := quantity_of(rest or "pressure", "well_tests")) in (*_PRESSURES, *_RATES):
            if (claim := (owner or active[0], key in _RATES)) in seen or not (owner or len(active) == 1):
                raise WorkbenchError(f"{known.name}: whose is {label!r}? {_ONE_EACH} {list(wells)}.")
            seen.add(claim)
            yield claim[0], key, _in_si(known, key, label=label)
        elif known.table.units.get(label) in units_of("pressure", "length", "rate"):
            doubt(f"{known.name}: {label!r} was not read. {_ONE_EACH} {list(wells)}.")


def _record(known: Columns, wells: dict[str, Well], error: float, thickness: Any, day_first: Any) -> WellTest:
    stamps: Any = None if known.find("elapsed_time") else read_times(known, day_first, None)
    dated = stamps is not None and stamps.dtype.kind in "mM"
    times = (stamps - stamps.min()).dt.total_seconds().to_numpy() if dated else _in_si(known, "elapsed_time")
    if np.isnan(times).any():
        raise WorkbenchError(f"{known.table.where(int(np.isnan(times).argmax()))} has no time. Mend it.")
    if (listed := known.find("well")) and known.table.texts(listed.label).nunique() > 1:
        raise WorkbenchError(f"{known.name} has rows of several wells. {_ONE_EACH} {list(wells)}.")
    found = [column for column in _by_well(known, wells) if np.isfinite(column[2]).any()]
    flows = [values for _, key, values in found if key in _RATES]
    running = np.nansum(np.abs([0 * times, *flows]), axis=0) > 0
    if running.any() and any((values[times < times[running].min()] == 0).any() for values in flows):
        times = times - times[running].min()
    if not found or not (during := times > 0).any():
        raise known.lacks(f"pressures or rates in {list(wells)} after time 0", _PRESSURES, _MEND)
    read: dict[str, Any] = {"pressures": {}, "rates": {}, "changes": {}}
    usual = -1 if any(key == "drawdown" for _, key, _ in found) else 1  # for wells that were given no rate
    for name, key, values in sorted(found, key=lambda column: column[1] not in _RATES):
        well, sign = wells[name], sum(one.rate or one.pressure or 0 for one in wells.values()) or usual
        if key in ("gauge_pressure", "water_depth"):
            if not np.isfinite(values[~during]).any():
                raise WorkbenchError(f"{known.name} has no reading of {name!r} before the test. {_AT_REST}")
            values = values - np.nanmedian(values[~during])
        elif key in ("pressure_change", "test_rate") and not (values < 0).any():
            values = values * np.sign((key in _RATES and well.rate) or sign)
        if key in _RATES and well.points.shape[1] == 2:
            values = values / positive("For wells in 2D, the layer's thickness", thickness)
        if key in _RATES and well.rate is not None:
            if np.isnan(values[times.argmin()]) and not during.all():
                doubt(f"{known.name}: the first row has no rate, so the next rate is used from there.")
            (_, first), *read["changes"][name] = _steps(pd.Series(values, times).dropna().sort_index())
            wells[name] = replace(well, rate=first)
        else:
            read["rates" if key in _RATES else "pressures"][name] = values[during]
    return WellTest(wells, times[during], error=error, **read)


def _steps(rates: pd.Series) -> list[tuple[float, float]]:
    """The start and the mean rate of each period in which the rate only wanders."""
    periods: list[tuple[float, list[float]]] = []
    for time, rate in zip(rates.index, rates, strict=True):
        if time <= 0 or not periods or abs(rate - periods[-1][1][0]) > _SAME_RATE * abs(rate):
            periods = [*periods, (time, [])] if time > 0 else [(0.0, [])]
        periods[-1][1].append(rate)
    return [(time, float(np.mean(values))) for time, values in periods]


def _packer_tests(known: Columns, holes: Any, radius: float, error: float) -> list[WellTest]:
    given = holes if isinstance(holes, Mapping) else {getattr(h, "name", ""): h for h in np.atleast_1d(holes)}
    if not all(hasattr(hole, "between") for hole in given.values()) or not (listed := known.find("well")):
        raise WorkbenchError(f"Packer tests need a column 'hole' in {known.name}, and boreholes as wells.")
    table, names, groups = known.table, {key_of(str(name)): name for name in given}, dict[Any, Any]()
    grouped, stopped = known.find("test_name"), {}
    labels = table.texts(grouped.label).ffill().fillna("") if grouped else table.lines
    numbers = [_in_si(known, *keys) for keys in (["interval_top"], ["interval_base"], _RATES, _PRESSURES[:3])]
    places, holes = map(table.where, range(len(table))), table.texts(listed.label).ffill()
    for place, label, hole, top, base, rate, pressure in zip(places, labels, holes, *numbers, strict=True):
        wells, read = groups.setdefault(label, ({}, {"pressures": {}}))
        if (name := names.get(key_of(str(hole)))) is None or not 0 <= top < base <= given[name].length + 1e-6:
            raise WorkbenchError(f"{place}: {hole}, {top:g} to {base:g} m, is in none of {list(given)}.")
        if (interval := f"{name} {top:g}-{base:g} m") in wells or rate * pressure < 0:
            raise WorkbenchError(f"{place}: {interval} is twice in one test, or flows against its pressure.")
        wells[interval] = Well(given[name].between(top, base), radius, rate=np.nan_to_num(rate))
        read["pressures"][interval] = pressure
        stopped[label, interval] = rate == 0
    for label, (wells, read) in groups.items():
        if not any(well.rate for well in wells.values()):  # no water was taken, which is a reading too
            held = pd.Series(read["pressures"]).abs().fillna(0).idxmax()
            if not stopped[label, held] or not abs(drive := read["pressures"].pop(held)) > 0:
                raise WorkbenchError(f"{table.name}: the test of {held} lacks its rate or its pressure.")
            wells[held], read["rates"] = replace(wells[held], rate=None, pressure=drive), {held: 0.0}
    return [WellTest(wells, error=error, **read) for wells, read in groups.values()]
