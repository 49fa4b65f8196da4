"""The origin times of a catalogue, from one column or several."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError, ignoring
from ..report import doubt, note
from ..tables.numerals import is_missing, is_number
from ..tables.table import Table
from ..tables.units import UNITS
from ..vocabulary import Column, Columns

# Each part of the time of day: its length in seconds, and that of the part above it.
_PARTS = {
    "hour": (3600, 86400),
    "minute": (60, 3600),
    "second": (1, 60),
    "millisecond": (1e-3, 1),
    "microsecond": (1e-6, 1),
}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T_ .-]?(\d\d)(\d\d)(\d\d(?:\.\d*)?)?)?Z?")
_ORDINAL = re.compile(r"(\d{4})[-.:/](\d{3})(?:[T :.,-](.*))?")
_SHORT_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_CLOCK = re.compile(r"\d{1,2}:\d{1,2}(?!\d)")
_STAMP = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}[T _]+\d\d?:\d\d")
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d:[0-5]\d(?:\.\d+)?Z?)?\n)*+")
_OF_THE_RECORD = re.compile(r"updat|creat|modif|load|lddate|review|process|name|file|\bid\b")
_LAST_YEAR = 2200
_SIXTIETH = r"(?<=:\d\d):60"


def read_times(columns: Columns, day_first: bool | None, year: int | None) -> pd.Series | None:
    """The origin times: a date, then each finer column for as long as the times lack that part.

    With no date they are durations, or the file's own numbers.
    """
    stamps = [column for column in columns.all("time", "clock") if not columns.is_empty(column)]
    parts = _parts(columns)
    dated = [column for column in stamps if _holds_dates(columns, column)]
    clocks = [column for column in stamps if column not in dated]
    undated = False
    if dated:
        times = _dates(columns, dated[0], day_first)
    elif ("month" in parts and "day" in parts) or "day_of_year" in parts:
        times, undated = _assembled(columns, parts, year), "year" not in parts and year is None
    elif date := columns.find("date"):
        times = _dates(columns, date, day_first)
    elif not columns.find("epoch") and (stamp := _stamp_by_its_values(columns)):
        times = _dates(columns, stamp, day_first)
    else:
        return _without_dates(columns, clocks)
    for clock in clocks:
        times += _time_of_day(columns, clock, times, has_seconds="second" in parts)
    for part, (length, above) in _PARTS.items():
        if part in parts and _is_whole(times, above):
            columns.take(parts[part])
            # Added rather than set, because catalogues do hold a 60th second.
            values = columns.numbers(parts[part])
            times += _durations(length * (np.nan_to_num(values) if length < 1 else values))
    times = times.dt.as_unit("us")
    if undated:
        doubt(
            f"{columns.name} gives no year, so its times count from 1 January. Set year= to make them dates."
        )
        return times - pd.Timestamp(times.min().year, 1, 1)
    return times


def _stamp_by_its_values(columns: Columns) -> Column | None:
    """A column of dates with times, whatever it is called, unless it tells when the row was written."""
    stamps = [columns.named(label, "time") for label in columns.table.columns]
    stamps = [c for c in stamps if _STAMP.match(_first(columns, c)) and not _OF_THE_RECORD.search(c.wording)]
    if len(stamps) > 1:
        doubt(
            f"{columns.name}: {stamps[0].label!r} was read as the origin time, but {stamps[1].label!r} holds "
            "times too. To choose, call one 'time' in columns=."
        )
    return next(iter(stamps), None)


def _first(columns: Columns, column: Column) -> str:
    return next((cell for cell in columns.table.cells[column.label] if not is_missing(cell)), "")


def _holds_dates(columns: Columns, column: Column) -> bool:
    first = _first(columns, column)
    if is_number(first):
        return len(first) >= 12 and _COMPACT.fullmatch(first) is not None and first[:12].isdigit()
    return not _CLOCK.match(first) and bool(re.search(r"\d", first)) and column.quantity.key == "time"


def _parts(columns: Columns) -> dict[str, Column]:
    keys = ("year", "month", "day", "day_of_year", *_PARTS)
    parts = {key: column for key in keys if (column := columns.find(key)) and not columns.is_empty(column)}
    labels = columns.table.columns
    for column in columns.all("month_or_minute"):
        after_hour = "hour" in parts and labels.index(column.label) == labels.index(parts["hour"].label) + 1
        key = "minute" if after_hour or "month" in parts else "month"
        parts.setdefault(key, columns.named(column.label, "month_or_minute"))
    if "millisecond" in parts:  # Ms is also a magnitude
        values = columns.numbers(parts["millisecond"])
        if parts["millisecond"].wording == "ms" and (np.nansum(values % 1) or not np.nanmax(values) > 10):
            del parts["millisecond"]
    if "day" in parts and "month" not in parts and "year" in parts:
        parts.setdefault("day_of_year", parts["day"])
    return parts


def _durations(seconds: np.ndarray) -> pd.Series:
    microseconds = np.round(np.where(abs(seconds) < 9e9, seconds, np.nan) * 1e6)
    return pd.Series(pd.to_timedelta(microseconds, unit="us"))


def _is_whole(times: pd.Series, seconds: float) -> bool:
    """Whether no time has a part finer than `seconds`."""
    known = times.dropna()
    return bool((known == known.dt.floor(pd.Timedelta(seconds=seconds))).all())


def _without_dates(columns: Columns, clocks: list[Column]) -> pd.Series | None:
    if epoch := columns.find("epoch"):
        values = columns.numbers(epoch)
        unit = "ms" if np.any(values > 1e11) else "s"
        columns.take(epoch, unit, "by its size")
        return pd.Timestamp(1970, 1, 1) + _durations(values * UNITS[unit].size)
    for clock in clocks:
        first = _first(columns, clock)
        if _CLOCK.match(first) or is_number(first):
            columns.take(clock, clock.unit)
            note(f"{columns.name} has no dates, so its times are durations or the file's own numbers.")
            return (
                pd.Series(columns.numbers(clock)) if is_number(first) else _clock(columns.table, clock.label)
            )
    return None


def _time_of_day(
    columns: Columns, column: Column, times: pd.Series, has_seconds: bool
) -> pd.Series | pd.Timedelta:
    """What a column adds to `times`: nothing if they already have that part."""
    first, at_midnight = _first(columns, column), _is_whole(times, 86400)
    if at_midnight and _CLOCK.match(first):
        columns.take(column)
        return _clock(columns.table, column.label)
    if not is_number(first):
        return pd.Timedelta(0)
    values = columns.numbers(column)
    if column.unit in UNITS and UNITS[column.unit].dimension == "time" and column.quantity.key == "time":
        seconds = values * UNITS[column.unit].size
        if any(np.nanmax(seconds) <= span and _is_whole(times, span) for span in (1, 60, 86400)):
            columns.take(column, column.unit)
            return _durations(seconds)
    elif at_midnight and (seconds := _packed_clock(columns, column, values, has_seconds)) is not None:
        return _durations(seconds)
    if at_midnight:
        doubt(
            f"{columns.name}: {column.label!r} is not a time of day in any known form, so the times are "
            "dates alone. Name its form in columns=, as in 'hhmmss' or 'time (s)'."
        )
    return pd.Timedelta(0)


def _packed_clock(
    columns: Columns, column: Column, values: np.ndarray, has_seconds: bool
) -> np.ndarray | None:
    """Seconds since midnight, from numbers such as 104944.91 or 1049, whose leading zeros may be lost."""
    known, said = values[np.isfinite(values)], column.wording.replace(" ", "")
    widths = {
        len(cell.replace(",", ".").partition(".")[0]) for cell in columns.table.cells[column.label] if cell
    }
    named = re.search(r"(hh|hr)(mm|mn|min?)(s?)|h(m)(s)", said)
    if not named and 0 < known.max() < 1 and widths == {1}:
        columns.take(column, "day", "by its size")
        return values * 86400
    short = not (named[3] or named[5]) if named else max(widths) <= 4 and not (known % 1).any()
    digits = values * 100 if short else values
    hours, minutes, seconds = digits // 10_000, digits // 100 % 100, digits % 100
    if (digits < 0).any() or (hours > 24).any() or (minutes > 59).any() or (seconds >= 61).any():
        return None
    form = "hhmm" if short else "hhmmss"
    if not named and widths != {len(form)} and not (short and has_seconds) and known.max() < 86_400:
        doubt(
            f"{columns.name}: {column.label!r} was read as {form}. If it is not, name its form in columns=, "
            "as in 'time (s)' or 'time (h)'."
        )
    columns.take(column, form, "stated" if named else "by its digits")
    return 3600 * hours + 60 * minutes + seconds


def _dates(columns: Columns, column: Column, day_first: bool | None) -> pd.Series:
    """Dates, with or without times. A form in the header, such as DD/MM/YYYY, settles their order."""
    columns.take(column)
    cells, said = columns.table.cells[column.label], column.wording.replace(" ", "")
    first = _first(columns, column)
    if day_first is None and (order := re.search("ddmm|mmdd", said)) and "yymmdd" not in said:
        day_first = order[0] == "ddmm"
    if re.fullmatch(r"[2-6]\d{4}([.,]\d*)?", first) and "yymmdd" not in said:
        doubt(
            f"{columns.name}: {column.label!r} was read as a spreadsheet's count of days. If it is not, "
            "name its form in columns=, as in 'yymmdd'."
        )
        return pd.Timestamp(1899, 12, 30) + _durations(columns.numbers(column) * 86400).dt.round("ms")
    if re.fullmatch(r"\d{5,6}", first) or ("yymmdd" in said and "yyy" not in said):
        if "yymmdd" not in said and day_first is None:
            doubt(
                f"{columns.name}: {column.label!r} was read as yymmdd. If the day or month is first, set "
                "day_first=."
            )
        cells = [_from_two_digit_year(cell, None if "yymmdd" in said else day_first) for cell in cells]
    elif re.fullmatch(r"\d{7,8}", first) and day_first is not None and not _COMPACT.fullmatch(first):
        cells = [re.sub(r"^(\d\d?)(\d\d)(\d{4})$", r"\1/\2/\3", cell) for cell in cells]
    return _parsed(columns.table, cells, day_first)


def _from_two_digit_year(cell: str, day_first: bool | None) -> str:
    parts = re.fullmatch(r"(\d\d)\D?(\d\d)\D?(\d\d)(\D.*)?", cell.zfill(6) if cell.isdigit() else cell)
    if not parts:
        return cell
    if day_first is None:
        return f"{_full_year(int(parts[1]))}-{parts[2]}-{parts[3]}{parts[4] or ''}"
    return f"{parts[1]}/{parts[2]}/{parts[3]}"


def _standard(text: str) -> str:
    """A date in a form that ISO 8601 or a short date's pattern covers."""
    text = re.sub(r"(:\d\d),(\d)", r"\1.\2", text)
    if parts := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}".format(*parts.groups("00"))
    if (parts := _ORDINAL.fullmatch(text)) and 0 < int(parts[2]) <= 366:
        return f"{np.datetime64(f'{parts[1]}-01-01') + int(parts[2]) - 1} {parts[3] or ''}".strip()
    return re.sub(r"^(\d{4})[./-](\d\d?)[./-](\d\d?)[_,-] ?(?=\d\d?:)", r"\1-\2-\3 ", text)


def _parsed(table: Table, cells: Sequence[str], day_first: bool | None) -> pd.Series:
    """Dates in UTC. A time with no zone is taken as written."""
    if _ISO_LINES.fullmatch("\n".join([*cells, ""])):
        times = pd.to_datetime(pd.Series(cells, dtype=object), format="ISO8601", errors="coerce", utc=True)
        if times.notna().all():
            return times.dt.as_unit("us").dt.tz_localize(None)
    texts = [None if is_missing(cell.strip()) else _standard(cell.strip()) for cell in cells]
    short = [_SHORT_DATE.match(text) if text else None for text in texts]
    if any(short):
        first = _day_comes_first(table, short) if day_first is None else day_first
        if day_first is None:
            _check_short_years(table, [date for date in short if date])
        texts = [_iso(match, first) if match else text for match, text in zip(short, texts, strict=True)]
    written = pd.Series(texts, dtype=object)
    sixtieth = written.str.contains(_SIXTIETH, na=False)
    written[sixtieth] = written[sixtieth].str.replace(_SIXTIETH, ":59", regex=True)
    times = pd.to_datetime(written, format="ISO8601", errors="coerce", utc=True).dt.as_unit("us")
    # Months in words and 12-hour clocks take the slow parser, which would bend a bad ISO date to fit.
    worded = times.isna() & written.str.contains(r"(?i)[a-z]{3}|[ap]m", na=False)
    with ignoring(module=f"{__name__}|dateutil|pandas"):
        times[worded] = pd.to_datetime(written[worded], format="mixed", errors="coerce", utc=True)
    if (bad := times.isna() & written.notna()).any():
        row = int(bad.argmax())
        raise WorkbenchError(
            f"{table.where(row)}: {cells[row][:60]!r} is not a date. Write it as 2012-11-14T02:03:19, "
            "or check day_first=."
        )
    return times.dt.tz_localize(None) + _durations(sixtieth.to_numpy(float))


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


def _check_short_years(table: Table, dates: list[re.Match[str]]) -> None:
    """In 21/03/14, 21/03/15 and so on, the first number is more likely the year than the last."""
    firsts, lasts = ({date[group] for date in dates} for group in (1, 4))
    if len(firsts) < len(lasts) and all(len(last) == 2 and 0 < int(last) <= 31 for last in lasts):
        doubt(
            f"{table.name}: {dates[0][0]!r} was read with the year last. If it is first, call that column "
            "'date (yy/mm/dd)' in columns=; if not, set day_first=."
        )


def _iso(date: re.Match[str], day_first: bool) -> str:
    month, day = (date[3], date[1]) if day_first else (date[1], date[3])
    return f"{_full_year(int(date[4]))}-{int(month):02}-{int(day):02}{date.string[date.end() :]}"


def _full_year(year: np.ndarray | int) -> np.ndarray:
    return np.where(year < 69, year + 2000, np.where(year < 100, year + 1900, year))


def _assembled(columns: Columns, parts: dict[str, Column], year: int | None) -> pd.Series:
    table, by_month = columns.table, "month" in parts and "day" in parts
    day = parts["day" if by_month else "day_of_year"]
    months = _months(columns, parts["month"]) if by_month else 1
    date = pd.DataFrame({"month": months, "day": columns.numbers(day)})
    if "year" in parts:
        columns.take(parts["year"])
        date["year"] = _full_year(columns.numbers(parts["year"]))
        if (mistyped := date["year"] > _LAST_YEAR).any():
            fate = f"were put in {year}" if year else "have no time. Set year= to give them the right one"
            (note if year else doubt)(
                f"{table.where(int(mistyped.argmax()))}: the year {date['year'][mistyped].iloc[0]:g} cannot "
                f"be right. Such events, {mistyped.sum()} in all, {fate}."
            )
            date.loc[mistyped, "year"] = year or np.nan
    else:
        date["year"] = year or (2000 if ((date["month"] == 2) & (date["day"] == 29)).any() else 2001)
    columns.take(day)
    whole = np.floor(date["day"]) if by_month else 1
    days = pd.to_datetime(date.assign(day=whole), errors="coerce") + _durations(86400 * (date["day"] - whole))
    bad = (days.isna() | ~date["day"].between(1, 367)) & date.notna().all(axis=1)
    table.refuse(bad, ": no such date exists. Mend or remove that row.")
    return days


def _months(columns: Columns, column: Column) -> np.ndarray:
    columns.take(column)
    numbers = {name: float(number) for number, name in enumerate(_MONTHS.split(), 1)}
    names = [cell[:3].lower() for cell in columns.table.cells[column.label]]
    return (
        np.array([numbers[name] for name in names]) if set(names) <= set(numbers) else columns.numbers(column)
    )


def _clock(table: Table, column: str) -> pd.Series:
    cells = ["" if is_missing(cell) else f"2000-01-01 {cell}" for cell in table.cells[column]]
    return _parsed(table, cells, None) - pd.Timestamp(2000, 1, 1)
