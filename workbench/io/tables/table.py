"""The one reader of tables, however they were saved."""

import re
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import one_of
from ...core.errors import WorkbenchError
from ...core.lazy import cached_property
from ..report import doubt
from ..source import PathLike, check_cells, checked_file, is_workbook
from ..writers.csv_output import without_apostrophe
from . import numerals
from .cutting import cut_sheet, cut_text
from .headers import key_of, parse_header, unit_in, words_of
from .rows import SPACES, Layout, Row
from .units import METRES, UNITS, unit_of

_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_LABEL = re.compile(r"(ev|event|trace|orig)?f?id|name|label|code|no|nr|sample|station|site|well|hole|uwi|set")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_PADDED = re.compile(r"^0\d", re.MULTILINE)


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
    remarks
        What else the file says of a column: its cell in a row of units, or its description in LAS.
    quoted
        The columns that the file marks as text, although they may look like numbers.
    given
        The columns that were named in ``columns=``. A reader prefers these to any other.
    holes
        For drill data, the hole that each row belongs to.
    """

    name: str
    cells: dict[str, Sequence[str]]
    lines: np.ndarray
    units: dict[str, str]
    has_header: bool
    titles: tuple[str, ...]
    delimiter: str | None
    decimal: str | None
    remarks: dict[str, str] = field(default_factory=dict)
    quoted: frozenset[str] = frozenset()
    given: frozenset[str] = frozenset()
    holes: Sequence[str] = ()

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
            found = [c for c in self.cells if key in (key_of(c), key_of(parse_header(c).name))]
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
            raise self.unreadable(bad, column)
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
        # 007 is a label under a header such as id, but 095 is a number under any other.
        is_label = any(map(_LABEL.fullmatch, words_of(column))) and self.is_padded(column)
        if column in self.quoted or is_label:
            return self.texts(column)
        if all(map(_INTEGER.fullmatch, cells)):
            return pd.Series(np.fromiter(map(int, cells), np.int64, len(cells)))
        if all(numerals.is_missing(cell) or numerals.is_number(cell) for cell in cells[:20]):
            values, bad = numerals.parse(cells, self._mark(column))
            if bad is None:
                return pd.Series(values)
        return self.texts(column)

    def texts(self, column: str) -> pd.Series:
        """A column as it is written, with None in its empty cells."""
        return pd.Series([without_apostrophe(cell) or None for cell in self.cells[column]])

    def rows(self, chosen: Sequence[int]) -> "Table":
        """The table of only these rows."""
        cells = {label: [column[row] for row in chosen] for label, column in self.cells.items()}
        return replace(self, cells=dict(cells), lines=self.lines[list(chosen)])

    def is_padded(self, column: str) -> bool:
        """Whether any cell has a leading zero, which a number would lose."""
        return _PADDED.search("\n".join(self.cells[column])) is not None

    def where(self, row: int) -> str:
        """The place of a row, to begin a message with."""
        hole = f" (hole {self.holes[row]})" if self.holes and self.holes[row] else ""
        return f"{self.name}, line {self.lines[row]}{hole}"

    def refuse(self, bad: Any, fault: str) -> None:
        """Raise if any row is `bad`. The message is the place of the first, followed by the `fault`."""
        if bad.any():
            raise WorkbenchError(f"{self.where(int(bad.argmax()))}{fault}")

    def unreadable(self, row: int, column: str, wanted: str = "a number") -> WorkbenchError:
        cell = self.cells[column][row][:60]
        fault = f"is {cell!r}, which is not {wanted}" if cell else "is empty"
        return WorkbenchError(f"{self.where(row)}: {column!r} {fault}. Mend or remove that row.")

    @cached_property
    def _evident_marks(self) -> dict[str, str | None]:
        return {column: numerals.evident_mark(cells[:2000]) for column, cells in self.cells.items()}

    @cached_property
    def _shown_marks(self) -> set[str]:
        return set(filter(None, self._evident_marks.values()))

    def _mark(self, column: str) -> str:
        """The decimal mark that the column shows, or else the file. 1,234 alone shows none."""
        cells = self.cells[column]
        if mark := self.decimal or self._evident_marks[column]:
            return mark
        if "," not in "".join(cells) and "," not in self._shown_marks:
            return "."
        if mark := numerals.evident_mark(cells[2000:]):
            return mark
        row = next((k for k, c in enumerate(cells) if ("," in c or "." in c) and numerals.is_number(c)), -1)
        if row < 0:
            return "."
        own = "," if "," in cells[row] else "."
        shown = self._shown_marks
        if shown == {own} or (not shown and (own == "." or self.delimiter == ";")):
            return own
        if shown == {"."} and self.delimiter == ",":
            return "."
        raise WorkbenchError(
            f"{self.where(row)}: the {own!r} in {cells[row]!r} could mark decimals or thousands. "
            "Set decimal=',' or decimal='.'."
        )


@explained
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
    path
        The file.
    columns
        Names for the first columns, in place of any header, or a dict from old names to new.
        They may hold units: ``"depth (km)"``.
    delimiter, decimal, encoding, sheet
        Needed only where the file leaves them in doubt. A delimiter of " " is any run of spaces.
    ragged
        Whether rows may differ in length. Short ones are filled with empty cells.

    Returns
    -------
    A `Table` of named columns of text, with their units.

    Examples
    --------
    >>> list(wb.io.read_table("data/synthetic_orientations.csv").columns)
    ['dip direction', 'dip']
    """
    file = checked_file(path)
    one_of("decimal", decimal, (None, ".", ","))
    cut = cut_sheet(file, sheet) if is_workbook(file) else cut_text(file, encoding, delimiter)
    layout, spaced, names = cut.layout, cut.delimiter == SPACES, None
    body, given = _data_rows(layout, file.name), list[str]()
    if isinstance(columns, Mapping):
        header, given = _renamed(layout.header or [], columns, file.name)
        layout = replace(layout, header=header)
    elif columns is not None:
        names = given = _listed(columns)
    if not ragged:
        _check_widths(body, None if names else layout.header, spaced, file.name)
    check_cells((len(body) + len(cut.block_lines)) * max(len(row.cells) for row in body), file.name)
    data = list(zip_longest(*(row.cells for row in body), fillvalue=""))
    lines = np.array([row.line for row in body])
    if cut.block:
        at = int(np.searchsorted(lines, cut.block_lines[0]))
        filler = [[""] * len(cut.block_lines)] * (len(data) - len(cut.block))
        data = [(*ends[:at], *mid, *ends[at:]) for ends, mid in zip(data, [*cut.block, *filler], strict=True)]
        lines = np.insert(lines, at, np.arange(cut.block_lines.start, cut.block_lines.stop))
    table = Table(
        name=file.name,
        cells={},
        lines=lines,
        units={},
        has_header=bool(names or layout.header),
        titles=tuple(" ".join(filter(None, row.cells)) for row in layout.titles),
        delimiter=cut.delimiter,
        decimal=decimal,
        given=frozenset(" ".join(str(name).split()) for name in given),
    )
    return _with_columns(table, data, layout, names or [], cut.quoted)


def renamed(table: Table, columns: Sequence[str] | Mapping[str, str] | None) -> Table:
    """A table under other names, given as for `read_table`. A column keeps its unit unless given another."""
    if columns is None:
        return table
    if isinstance(columns, Mapping):
        columns, named = _renamed(table.columns, columns, table.name)
    else:
        _check_names(named := list(map(str, _listed(columns))), len(table.cells), table.name)
        columns = _distinct([*named, *table.columns[len(named) :]], range(len(named)))
    names = dict(zip(table.columns, columns, strict=True))
    given = {new: unit for old, new in names.items() if new != old and (unit := parse_header(new).unit)}
    return replace(
        table,
        cells={names[old]: cells for old, cells in table.cells.items()},
        units={names[old]: unit for old, unit in table.units.items()} | given,
        has_header=True,
        remarks={old: remark for old, remark in table.remarks.items() if names[old] == old},
        quoted=frozenset(map(names.__getitem__, table.quoted)),
        given=frozenset([*named, *map(names.__getitem__, table.given & set(names))]),
    )


def table_of(name: str, columns: Mapping[str, Sequence[str]], lines: Sequence[int] | None = None) -> Table:
    """A table of cells that did not come as plain rows of text. Their headers may hold units."""
    rows = np.arange(len(next(iter(columns.values())))) + 1 if lines is None else np.array(lines)
    units = {label: unit for label in columns if (unit := parse_header(label).unit)}
    return Table(name, dict(columns), rows, units, has_header=True, titles=(), delimiter=None, decimal=".")


def frame_table(name: str, frame: pd.DataFrame) -> Table:
    """A DataFrame as the table that its file would give. An index with a name is a column too."""
    if frame.empty:
        raise WorkbenchError(f"{name} is empty. Give at least one row.")
    frame = frame.reset_index([level for level in frame.index.names if level and level not in frame])
    labels = _distinct([str(label) for label in frame], ())
    cells = [values.astype("string").fillna("").str.strip().tolist() for _, values in frame.items()]
    table = table_of(name, dict(zip(labels, cells, strict=True)))
    return replace(table, has_header=any(isinstance(label, str) for label in frame))


def is_called(label: str, name: str) -> bool:
    """Whether `name` is this header, whatever its case, punctuation and unit."""
    return key_of(name) in map(key_of, (label, parse_header(label).name))


def _distinct(labels: list[str], first: Collection[int]) -> list[str]:
    """Labels of which no two are alike. Those at the places `first` have the first claim to theirs."""
    distinct: dict[str, int] = {}
    for k in sorted(range(len(labels)), key=lambda k: k not in first):
        distinct[f"{labels[k]} #{k + 1}" if labels[k] in distinct else labels[k]] = k
    return sorted(distinct, key=distinct.__getitem__)


def _renamed(header: list[str], names: Mapping[str, str], name: str) -> tuple[list[str], list[str]]:
    """The new header, and the names in it that were given."""
    renamed, given = list(header), []
    for old, new in names.items():
        if not (isinstance(old, str) and isinstance(new, str)):
            raise WorkbenchError(f"columns must map old names to new ones, not {old!r} to {new!r}.")
        places = [k for k, label in enumerate(header) if label == old]
        places += [k for k, label in enumerate(header) if is_called(label, old)]
        if not places:
            raise WorkbenchError(f"columns renames {old!r}, but the header of {name} is {header}.")
        unit = parse_header(header[places[0]]).unit
        renamed[places[0]] = f"{new} ({unit})" if unit in UNITS and not parse_header(new).unit else new
        given.append(places[0])
    distinct = [label and new for label, new in zip(renamed, _distinct(renamed, given), strict=True)]
    return distinct, [distinct[k] for k in given]


def _data_rows(layout: Layout, name: str) -> list[Row]:
    """The body without repeats of the header, and without closing remarks and totals."""
    body = [row for row in layout.body if row.cells not in (layout.header, layout.units)]
    while len(body) > 1 and _is_footer(body[-1].cells, body[0].cells):
        row = body.pop()
        doubt(f"{name}, line {row.line} is not data and was left out: {' '.join(row.cells).strip()[:60]!r}.")
    return body


def _is_footer(cells: list[str], first: list[str]) -> bool:
    if key_of(next(filter(None, cells))) in _SUMMARIES and key_of(first[0]) not in _SUMMARIES:
        return True
    is_remark = sum(map(bool, cells)) == 1 < sum(map(bool, first)) and "".join(cells).count(" ") > 3
    looks_cut = len(cells) != len(first) or (numerals.is_number(first[0]) and not any(cells[1:])) or is_remark
    return looks_cut and not numerals.is_number(cells[0]) and sum(map(numerals.is_number, cells)) == 0


def _check_widths(body: list[Row], header: list[str] | None, spaced: bool, name: str) -> None:
    width = len(header or body[0].cells)
    for row in body:
        # Between spaces an empty cell leaves no trace, so the cells after it would shift unseen.
        short = len(row.cells) < width and (spaced or (row is body[-1] and len(body[0].cells) == width))
        if short and not spaced:
            doubt(f"{name}, line {row.line} has {len(row.cells)} of {width} cells. Is the file cut short?")
        elif short or (any(row.cells[width:]) and (header or spaced)):
            raise WorkbenchError(
                f"{name}, line {row.line} has {len(row.cells)} cells, but the "
                f"{'header' if header else 'first row'} has {width}. Mend that line, quote any cell "
                "that holds the delimiter, or set delimiter= or columns=."
            )


def _listed(columns: Sequence[str]) -> list[str]:
    if isinstance(columns, str | bytes | Set):
        raise WorkbenchError(f"columns must be a list of names in order, or a dict, not {columns!r}.")
    return list(columns)


def _check_names(names: Sequence[str], width: int, name: str) -> None:
    if len(names) > width:
        raise WorkbenchError(f"columns must be a list of at most {width} names for {name}.")


def _with_columns(
    table: Table, data: list[tuple[str, ...]], layout: Layout, names: list[str], quoted: Set[int]
) -> Table:
    _check_names(names, len(data), table.name)
    headers, stated = [*map(str, names), *(layout.header or [])[len(names) :]], layout.units or []
    if table.delimiter == SPACES and stated and len(stated) != len(data):
        raise WorkbenchError(
            f"{table.name} has {len(stated)} units for {len(data)} columns, so they cannot be matched. "
            "Write - in the row of units for each column that has none."
        )
    cells: dict[str, Sequence[str]] = {}
    units, remarks, texts = {}, {}, set()
    for index, (header, below, column) in enumerate(zip_longest(headers, stated, data, fillvalue="")):
        if not header and not any(column):
            continue
        label = " ".join(str(header).split()) or f"column {index + 1}"
        label += f" #{index + 1}" if label in cells else ""
        cells[label] = column or ("",) * len(data[0])
        unit = parse_header(label).unit
        if not numerals.is_missing(remark := str(below)):
            remarks[label] = remark
            unit = unit if unit in UNITS else unit_in(remark.strip("()[]")) or unit or unit_of(remark)
        if unit:
            units[label] = unit
        if index in quoted:
            texts.add(label)
    return replace(table, cells=cells, units=units, remarks=remarks, quoted=frozenset(texts))
