"""The origin times of a catalogue, from one column or several."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError, warn
from ..tables.numerals import is_missing, is_number
from ..tables.table import Table

_STAMPS = ("origin time", "date time", "timestamp", "event time", "time utc", "utc", "time", "t")
_DATES = ("date", "origin date", "event date")
_PARTS = {
    "year": ("year", "yr", "yyyy"),
    "month": ("month", "mo", "mon"),
    "day": ("day", "dy", "dd"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute", "mi", "min", "mn"),
    "second": ("second", "seconds", "sec", "sc", "ss"),
}
_SHORT_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_CLOCK = re.compile(r"\d{1,2}:\d{2}(:\d{2}([.,]\d*)?)?")


def read_times(table: Table, day_first: bool | None, year: int | None) -> tuple[pd.Series | None, list[str]]:
    """The times, if there are any, and the columns that they came from."""
    stamp, date = table.find(*_STAMPS), table.find(*_DATES)
    parts = {part: column for part, names in _PARTS.items() if (column := table.find(*names))}
    first = next((cell for cell in table.cells[stamp] if not is_missing(cell)), "") if stamp else ""
    if date and stamp and _CLOCK.match(first):
        cells = [
            f"{day.split('T')[0].removesuffix(' 00:00:00')} {clock}"
            for day, clock in zip(table.cells[date], table.cells[stamp], strict=True)
        ]
        return _parsed(table, cells, day_first), [date, stamp]
    if stamp and first and not is_number(first) and not _CLOCK.fullmatch(first):
        return _parsed(table, table.cells[stamp], day_first), [stamp]
    if {"month", "day"} <= set(parts):
        return _assembled(table, parts, stamp if _CLOCK.fullmatch(first) else None, year), list(
            parts.values()
        )
    if date:
        return _parsed(table, table.cells[date], day_first) + _time_of_day(table, parts), [date]
    if stamp and _CLOCK.fullmatch(first):
        return _clock(table, stamp), [stamp]
    if stamp and first:
        return pd.Series(table.numbers(stamp)), [stamp]
    return None, []


def _parsed(table: Table, cells: Sequence[str], day_first: bool | None) -> pd.Series:
    """Dates in UTC. A time with no zone is taken as written."""
    texts = [
        None if is_missing(cell.strip()) else re.sub(r"(:\d\d),(\d)", r"\1.\2", cell.strip())
        for cell in cells
    ]
    short = [_SHORT_DATE.match(text) if text else None for text in texts]
    if any(short):
        first = _day_comes_first(table, short) if day_first is None else day_first
        texts = [_iso(match, first) if match else text for match, text in zip(short, texts, strict=True)]
    written = pd.Series(texts, dtype=object)
    times = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True).dt.as_unit("us")
    # Months in words and 12-hour clocks take the slow parser, which would bend a bad ISO date to fit.
    worded = times.isna() & written.str.contains(r"(?i)[a-z]{3}|[ap]m", na=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        times[worded] = pd.to_datetime(written[worded], format="mixed", errors="coerce", utc=True)
    if (bad := times.isna() & written.notna()).any():
        row = int(bad.argmax())
        raise WorkbenchError(
            f"{table.where(row)}: {cells[row][:60]!r} is not a date. Write it as 2012-11-14T02:03:19, "
            "or check day_first=."
        )
    return times.dt.tz_localize(None)


def _day_comes_first(table: Table, matches: list[re.Match[str] | None]) -> bool:
    dates = [match for match in matches if match]
    if any(int(date[1]) > 12 or date[2] == "." for date in dates):
        return True
    if any(int(date[3]) > 12 for date in dates) or all(int(date[1]) == int(date[3]) for date in dates):
        return False
    row, date = next((k, date) for k, date in enumerate(matches) if date and int(date[1]) != int(date[3]))
    raise WorkbenchError(
        f"{table.where(row)}: {date[0]!r} could have the day or the month first. Set day_first=True or False."
    )


def _iso(date: re.Match[str], day_first: bool) -> str:
    month, day = (date[3], date[1]) if day_first else (date[1], date[3])
    return f"{_full_year(int(date[4]))}-{int(month):02}-{int(day):02}{date.string[date.end() :]}"


def _full_year(year: np.ndarray | int) -> np.ndarray:
    return np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))


def _assembled(table: Table, parts: dict[str, str], clock: str | None, year: int | None) -> pd.Series:
    date = pd.DataFrame(
        {part: table.numbers(parts[part]) for part in ("year", "month", "day") if part in parts}
    )
    undated = "year" not in date and year is None
    if "year" in date:
        date["year"] = _full_year(date["year"].to_numpy())
    else:
        leap = ((date["month"] == 2) & (date["day"] == 29)).any()
        date["year"] = year or (2000 if leap else 2001)
    days = pd.to_datetime(date, errors="coerce")
    if (bad := days.isna() & date.notna().all(axis=1)).any():
        raise WorkbenchError(
            f"{table.where(int(bad.argmax()))}: no such date exists. Mend or remove that row."
        )
    times = (days + (_clock(table, clock) if clock else _time_of_day(table, parts))).dt.as_unit("us")
    if undated:
        warn(f"{table.name} gives no year, so its times count from 1 January. Set year= to make them dates.")
        return times - pd.Timestamp(int(date["year"].iloc[0]), 1, 1)
    return times


def _time_of_day(table: Table, parts: dict[str, str]) -> pd.Series:
    """Added rather than set, because catalogues do hold a 60th second."""
    if clock := table.find("hr mi", "hh mm", "hh mm ss"):
        return _clock(table, clock)
    seconds = np.zeros(len(table))
    for part, length in (("hour", 3600), ("minute", 60), ("second", 1)):
        if part in parts:
            seconds += length * table.numbers(parts[part])
    return pd.Series(pd.to_timedelta(np.round(seconds * 1e6), unit="us"))


def _clock(table: Table, column: str) -> pd.Series:
    cells = ["" if is_missing(cell) else f"2000-01-01 {cell}" for cell in table.cells[column]]
    return _parsed(table, cells, None) - pd.Timestamp(2000, 1, 1)
