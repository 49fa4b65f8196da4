"""The one reader of tables, however they were saved."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pandas as pd

from ...core.checks import one_of
from ...core.errors import WorkbenchError, warn
from ..source import PathLike, check_cells, checked_file, is_workbook, read_sheet, read_text
from ..writers.csv_output import without_apostrophe
from . import numerals
from .headers import METRES, key_of, split_header, unit_of
from .rows import SPACES, Layout, Row, find_delimiter, find_layout, join_timestamps, sheet_rows, split_rows

_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """The columns of a file. Its methods raise errors that name the file, the line and the mend.

    Attributes
    ----------
    name
        The file's name.
    cells
        Each column's text, by its header as written; "column 1" and so on where there is none.
    lines
        The line of the file on which each row starts.
    units
        The unit of each column that states one, in its header or in a row of units.
    titles
        The title and comment lines above the data.
    """

    name: str
    cells: dict[str, Sequence[str]]
    lines: np.ndarray
    units: dict[str, str]
    has_header: bool
    titles: tuple[str, ...]
    delimiter: str | None
    decimal: str | None

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"Table({self.name!r}, {len(self)} rows, columns={self.columns})"

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """Every column as integers, floats or text, whichever holds all of its cells."""
        return pd.DataFrame({column: self.values(column) for column in self.cells})

    def find(self, *names: str) -> str | None:
        """The column with the first of `names` that is there, whatever its case, punctuation and unit."""
        for key in map(key_of, names):
            found = [c for c in self.cells if key in (key_of(c), key_of(split_header(c)[0]))]
            found += [c for c in self.cells if c.rpartition(" #")[0] in found]
            if len(found) > 1:
                raise WorkbenchError(
                    f"{self.name} has the columns {found}, and either could be meant. "
                    "Rename one, or name all the columns in columns=."
                )
            if found:
                return found[0]
        return None

    def numbers(self, column: str, *, required: bool = False) -> np.ndarray:
        """A column as floats. An empty cell is NaN, or an error if a value is `required`."""
        values, bad = numerals.parse(self.cells[column], self._mark(column))
        if bad is None and required and np.isnan(values).any():
            bad = int(np.isnan(values).argmax())
        if bad is not None:
            cell = self.cells[column][bad][:60]
            fault = f"is {cell!r}, which is not a number" if cell else "is empty"
            raise WorkbenchError(f"{self.where(bad)}: {column!r} {fault}. Mend or remove that row.")
        return values

    def metres(self, column: str, unit: str | None = None, *, argument: str = "unit") -> np.ndarray:
        """A column of lengths in metres. `unit` serves where the file states none that is known."""
        stated = self.units.get(column)
        chosen = stated if stated in METRES else unit and unit_of(unit)
        if chosen not in METRES:
            fault = f"has the unknown unit {chosen or stated!r}" if chosen or stated else "states no unit"
            raise WorkbenchError(
                f"{self.name}: {column!r} {fault}. Set {argument}= to one of {', '.join(METRES)}."
            )
        return self.numbers(column) * METRES[chosen]

    def values(self, column: str) -> pd.Series:
        """A column as integers, floats or text, whichever holds all of its cells."""
        cells = self.cells[column]
        if all(re.fullmatch(r"[+-]?[0-9]{1,18}", cell) for cell in cells):
            return pd.Series(np.array(cells, dtype=np.int64))
        if all(numerals.is_missing(cell) or numerals.is_number(cell) for cell in cells[:20]):
            values, bad = numerals.parse(cells, self._mark(column))
            if bad is None:
                return pd.Series(values)
        return pd.Series([without_apostrophe(cell) or None for cell in cells])

    def where(self, row: int) -> str:
        """The place of a row, to begin a message with."""
        return f"{self.name}, line {self.lines[row]}"

    @cached_property
    def _evident_marks(self) -> dict[str, str | None]:
        return {column: numerals.evident_mark(cells[:2000]) for column, cells in self.cells.items()}

    def _mark(self, column: str) -> str:
        """The decimal mark that the column shows, or else the file. 1,234 alone shows none."""
        cells = self.cells[column]
        mark = self.decimal or self._evident_marks[column] or numerals.evident_mark(cells[2000:])
        if mark:
            return mark
        row = next((k for k, c in enumerate(cells) if ("," in c or "." in c) and numerals.is_number(c)), -1)
        if row < 0:
            return "."
        own = "," if "," in cells[row] else "."
        shown = set(self._evident_marks.values()) - {None}
        if shown == {own} or (not shown and (own == "." or self.delimiter == ";")):
            return own
        if shown == {"."} and self.delimiter == ",":
            return "."
        raise WorkbenchError(
            f"{self.where(row)}: the {own!r} in {cells[row]!r} could mark decimals or thousands. "
            "Set decimal=',' or decimal='.'."
        )


def read_table(
    path: PathLike,
    *,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    ragged: bool = False,
) -> Table:
    """Read a text or xlsx table of up to 200 MB, with or without titles, a header and a row of units.

    Parameters
    ----------
    columns
        Names for the first columns, in place of any header, or a dict from old names to new.
        They may hold units: ``"depth (km)"``.
    delimiter, decimal, encoding, sheet
        Needed only where the file leaves them in doubt. A delimiter of " " is any run of spaces.
    ragged
        Whether rows may differ in length. Short ones are filled with empty cells.
    """
    file = checked_file(path)
    one_of("decimal", decimal, (None, ".", ","))
    if is_workbook(file):
        rows, delimiter = sheet_rows(read_sheet(file, sheet)), None
    else:
        rows, delimiter = _text_rows(read_text(file, encoding), delimiter, file.name)
    layout = find_layout(rows, delimiter == SPACES, file.name)
    body = _data_rows(layout, file.name)
    if isinstance(columns, Mapping):
        layout, columns = replace(layout, header=_renamed(layout.header or [], columns, file.name)), None
    if not ragged:
        _check_widths(body, None if columns else layout.header, delimiter == SPACES, file.name)
    check_cells(len(body) * max(len(row.cells) for row in body), file.name)
    data = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    cells, units = _named_columns(data, layout, columns, delimiter == SPACES, file.name)
    return Table(
        name=file.name,
        cells=cells,
        lines=np.array([row.line for row in body]),
        units=units,
        has_header=bool(columns or layout.header),
        titles=tuple(" ".join(filter(None, row.cells)) for row in layout.titles),
        delimiter=delimiter,
        decimal=decimal,
    )


def _text_rows(text: str, delimiter: str | None, name: str) -> tuple[list[Row], str]:
    if delimiter is not None and len(delimiter) != 1:
        raise WorkbenchError(f"delimiter must be one character, not {delimiter!r}.")
    check_cells(sum(map(text.count, "\n\t,;")), name)
    lines = text.split("\n")
    try:
        delimiter = delimiter or find_delimiter(lines)
        return split_rows(join_timestamps(lines) if delimiter == SPACES else lines, delimiter), delimiter
    except csv.Error as error:
        raise WorkbenchError(f"{name} is not a table: {error}.") from None


def _renamed(header: list[str], names: Mapping[str, str], name: str) -> list[str]:
    renamed = list(header)
    for old, new in names.items():
        places = [
            k for k, label in enumerate(header) if key_of(old) in map(key_of, (label, split_header(label)[0]))
        ]
        if not places:
            raise WorkbenchError(f"columns renames {old!r}, but the header of {name} is {header}.")
        unit = split_header(header[places[0]])[1]
        renamed[places[0]] = f"{new} ({unit})" if unit and not split_header(new)[1] else new
    return renamed


def _data_rows(layout: Layout, name: str) -> list[Row]:
    """The body without repeats of the header, and without closing remarks and totals."""
    body = [row for row in layout.body if row.cells not in (layout.header, layout.units)]
    while len(body) > 1 and _is_footer(body[-1].cells, body[0].cells):
        row = body.pop()
        warn(f"{name}, line {row.line} is not data and was left out: {' '.join(row.cells).strip()[:60]!r}.")
    return body


def _is_footer(cells: list[str], first: list[str]) -> bool:
    if key_of(next(filter(None, cells))) in _SUMMARIES and key_of(first[0]) not in _SUMMARIES:
        return True
    looks_cut = len(cells) != len(first) or (numerals.is_number(first[0]) and not any(cells[1:]))
    return looks_cut and not numerals.is_number(cells[0]) and sum(map(numerals.is_number, cells)) == 0


def _check_widths(body: list[Row], header: list[str] | None, spaced: bool, name: str) -> None:
    width = len(header or body[0].cells)
    for row in body:
        # Between spaces an empty cell leaves no trace, so the cells after it would shift unseen.
        short = len(row.cells) < width and (spaced or (row is body[-1] and len(body[0].cells) == width))
        if short and not spaced:
            warn(f"{name}, line {row.line} has {len(row.cells)} of {width} cells. Is the file cut short?")
        elif short or (any(row.cells[width:]) and (header or spaced)):
            raise WorkbenchError(
                f"{name}, line {row.line} has {len(row.cells)} cells, but the "
                f"{'header' if header else 'first row'} has {width}. Mend that line, quote any cell "
                "that holds the delimiter, or set delimiter= or columns=."
            )


def _named_columns(
    data: list[tuple[str, ...]], layout: Layout, columns: Sequence[str] | None, spaced: bool, name: str
) -> tuple[dict[str, Sequence[str]], dict[str, str]]:
    if columns is not None and (isinstance(columns, str) or len(columns) > len(data)):
        raise WorkbenchError(f"columns must be a list of at most {len(data)} names for {name}.")
    headers = [*map(str, columns or []), *(layout.header or [])[len(columns or []) :]]
    stated = layout.units or []
    if spaced and stated and len(stated) != len(data):
        raise WorkbenchError(
            f"{name} has {len(stated)} units for {len(data)} columns, so they cannot be matched. "
            "Write - in the row of units for each column that has none."
        )
    cells: dict[str, Sequence[str]] = {}
    units = {}
    for index, (header, unit, column) in enumerate(zip_longest(headers, stated, data, fillvalue=""), 1):
        if not header and not any(column):
            continue
        label = " ".join(str(header).split()) or f"column {index}"
        unit = split_header(label)[1] or ("" if numerals.is_missing(str(unit)) else unit_of(str(unit)))
        label += f" #{index}" if label in cells else ""
        cells[label] = column or ("",) * len(data[0])
        if unit:
            units[label] = unit
    return cells, units
