"""Cutting text into rows of cells, and telling titles, header, units and data apart."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ...core.errors import WorkbenchError
from .headers import is_unit, regroup
from .numerals import ANGLE_PAIR, WKT, is_measurement, is_missing, is_number

SPACES = " "
_COMMENT = re.compile(r"""\s*"?(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?)|%|//|!)""")
_RULE = re.compile(r"[-=_*+|,;\s]*")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_SINGLE_QUOTED = re.compile(r"\s*(?:'[^'A-Za-z]*+[A-Za-z][^']*+'[\s,;]*+){2,}+")
_DATE_AND_TIME = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
_NEAR_NUMBER = re.compile(r"[-+−.']*\d(?!.*[^\W\d]{3})")
_NOT_A_PLAIN_ROW = re.compile(r"""\n(?:[^\S\n]*+"?[#%/!']|(?:[-=_*+|,;"]|[^\S\n])*+\n)""")
_SAMPLE = 200
_LONGEST_CELL = 100  # lines


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False


@dataclass(frozen=True)
class Layout:
    titles: list[Row]
    header: list[str] | None
    units: list[str] | None
    body: list[Row]


def find_delimiter(lines: list[str]) -> str:
    """The first of tab, semicolon, bar, comma and spaces that sets numbers apart in most lines."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)
    if declared:
        return declared[1]
    spread = lines[:: len(lines) // (10 * _SAMPLE) + 1]
    filled = [line for line in spread if re.search(r"\d", line) and not _COMMENT.match(line)]
    sample = [re.sub(r"SRID=\d+;", "", line[:2000]) for line in filled[:: len(filled) // _SAMPLE + 1]]
    votes = Counter(filter(None, map(_delimiter_of, reversed(sample))))
    return votes.most_common(1)[0][0] if votes else next((d for d in "\t;," if d in lines[0]), SPACES)


def _delimiter_of(line: str) -> str | None:
    def numbers(delimiter: str) -> int:
        cells = split_line(line, delimiter)
        return sum(map(is_measurement, cells)) if len(cells) > 1 else 0

    whole = line.strip().strip('"')
    if (ANGLE_PAIR.fullmatch(whole) and "," not in whole) or (WKT.fullmatch(whole) and whole.endswith(")")):
        return "\t"  # a table of one column
    for delimiter in ";|\t":
        if numbers(delimiter) and not (delimiter == "\t" and ",\t" in line):
            return delimiter
    words = split_line(line, SPACES)
    only_decimal = all(re.fullmatch(r"[^,]*\d,\d[^,]*", word) for word in words if "," in word)
    if numbers(SPACES) and (only_decimal or not numbers(",")):
        return SPACES
    return "," if numbers(",") else None


def split_line(line: str, delimiter: str) -> list[str]:
    if "'" in line and _SINGLE_QUOTED.fullmatch(line):  # as MATLAB prints a header
        return [name.strip() for name in line.split("'")[1::2]]
    if delimiter == SPACES:
        line = re.split(r"\s#\s", line)[0] if "#" in line and '"' not in line else line
        if '"' not in line and "\xa0" not in line and "\u202f" not in line:
            return line.split()
        line = re.sub(r"(?<=\d)[\xa0\u202f](?=\d{3})", "", line)
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def split_rows(lines: list[str], delimiter: str, first_line: int = 1) -> list[Row]:
    """The rows that are not empty, each with the number of its first line."""
    rows, index = [], 0
    quoted = re.compile(rf'(?:^|{re.escape(delimiter)}) *"(?:[^"]|"")*+("?)')
    while index < len(lines):
        line, first = lines[index], index
        commented = bool(_COMMENT.match(line))
        if '"' in line and not commented:
            index = _last_line_of_row(lines, index, quoted)
            line = "\n".join(lines[first : index + 1])
        index += 1
        if not _RULE.fullmatch(line):
            cells = split_line(line.lstrip(" \t#%/!") if commented else line, delimiter)
            if any(cells):
                rows.append(Row(first + first_line, cells, commented))
    return rows


def split_block(lines: list[str], delimiter: str) -> list[list[str]] | None:
    """The columns of lines that are all plain rows of one width, cut in one go; otherwise None.

    This gives what `split_rows` would, many times faster.
    """
    text = "\n".join(["", *lines, ""])
    if _NOT_A_PLAIN_ROW.search(text):
        return None
    # A NUL, which no text holds, stands as a cell of its own at the end of each row.
    if delimiter == SPACES:
        if any(sign in text for sign in '"#\xa0\u202f'):
            return None
        cells = text[1:].replace("\n", " \0 ").split()
    elif '"' in text:
        if any(line.count('"') % 2 for line in lines):
            return None
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        cells = [cell for row in rows for cell in (*map(str.strip, row), "\0")]
    else:
        cells = text[1:].replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)
        cells.pop()
        if not text.isascii() or any(blank in text for blank in set(" \t\v\f\x1c\x1d\x1e\x1f") - {delimiter}):
            cells = list(map(str.strip, cells))
    step = cells.index("\0") + 1
    if len(cells) != step * len(lines) or cells[step - 1 :: step].count("\0") != len(lines):
        return None
    return [cells[index::step] for index in range(step - 1)]


def quoted_columns(lines: list[str], delimiter: str) -> set[int]:
    """The columns that these lines mark as text, by quoting them while they leave numbers bare."""
    mark = re.escape(delimiter)
    cell = re.compile(rf'(?:^|{mark}) *("(?:[^"]|"")*+"|[^{mark}]*)')
    columns = zip(*map(cell.findall, lines), strict=False)
    filled = [[text for text in column if text not in ("", '""', "NA")] for column in columns]
    if not any(is_number(text) for column in filled for text in column):
        return set()
    return {
        index
        for index, column in enumerate(filled)
        if column and all(text[0] == '"' and delimiter not in text for text in column)
    }


def _last_line_of_row(lines: list[str], first: int, quoted: re.Pattern[str]) -> int:
    """A quoted cell may hold line ends. A quote that is never closed is only a stray one."""
    for last in range(first, min(first + _LONGEST_CELL, len(lines))):
        text = "\n".join(lines[first : last + 1])
        cells = list(quoted.finditer(text))
        if all(cell[1] for cell in cells):
            tidy = all(not text[cell.end() : cell.end() + 1].isalnum() for cell in cells)
            return last if tidy else first
    return first


def join_timestamps(lines: list[str]) -> list[str]:
    """Keep 2019-11-05 00:54 in one cell between spaces, if the header has one name for it, not two."""
    head = lines[:_SAMPLE]
    first = next((k for k, line in enumerate(head) if _DATE_AND_TIME.search(line)), 0)
    width = len(_DATE_AND_TIME.sub("T", lines[first]).split())
    widths = {len(regroup(line.lstrip("#% ").split(), width)) for line in head[:first]}
    if width not in widths or len(lines[first].split()) in widths:
        return lines
    return [_DATE_AND_TIME.sub("T", line) for line in lines]


def sheet_rows(cells: list[list[str]]) -> list[Row]:
    """The rows of a spreadsheet that hold more than dashes, all of one width."""
    width, rows = max(map(len, cells), default=0), []
    for line, row in enumerate(cells, 1):
        texts = [cell.strip() for cell in row] + [""] * (width - len(row))
        if not _RULE.fullmatch("".join(texts)):
            commented = bool(_COMMENT.match(texts[0]))
            rows.append(Row(line, [texts[0].lstrip(" #%/!"), *texts[1:]] if commented else texts, commented))
    return rows


def find_layout(rows: list[Row], spaced: bool, name: str) -> Layout:
    """Find the data by the columns that hold numbers; the header is the row of words over those columns."""
    live = [row for row in rows if not row.commented]
    shape = _Shape.of(live, spaced)
    if not shape.numeric:
        raise WorkbenchError(f"{name} has no rows of numbers. Check the file, or set delimiter=.")
    start = _first_data_line(live, shape)
    above = [row for row in rows if row.line < start]
    labels = [row for row in above if shape.is_label(row)]
    if any(not row.commented and not _is_units(row.cells) for row in labels):
        labels = [row for row in labels if not row.commented or _is_units(row.cells)]
    if not labels:
        return Layout(above, None, None, [row for row in live if row.line >= start])
    header = next((row for row in reversed(labels) if not _is_units(row.cells)), labels[0])
    units = next((row for row in above if row.line > header.line and _is_units(row.cells)), None)
    body = [row for row in live if row.line > (units or header).line]
    titles = [row for row in above if row.line < header.line or (row.commented and row is not header)]
    return Layout(titles, shape.headers(header), units.cells if units else None, body)


@dataclass(frozen=True)
class _Shape:
    """What the later rows of a table, which are surely data, look like."""

    numeric: list[int]
    width: int
    fewest_numbers: int
    spaced: bool

    @classmethod
    def of(cls, rows: list[Row], spaced: bool) -> "_Shape":
        spread = [row.cells for row in rows[:: len(rows) // _SAMPLE + 1]]
        sample = [cells for cells in spread if any(map(is_measurement, cells))]
        sample = sample[len(sample) // 2 :]
        balance: Counter[int] = Counter()
        for cells in sample:
            for index, cell in enumerate(cells):
                balance[index] += 0 if is_missing(cell) else 1 if is_measurement(cell) else -1
        width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
        fewest = min((sum(map(is_measurement, cells)) for cells in sample), default=0)
        return cls([index for index in range(width) if balance[index] > 0], width, fewest, spaced)

    def count(self, cells: list[str]) -> tuple[int, int]:
        """How many numbers, and how many words, stand in the numeric columns."""
        filled = [cells[i] for i in self.numeric if i < len(cells) and not is_missing(cells[i])]
        # A mistyped number is data, to be refused by its line, and must not pass for a title.
        numbers = sum(bool(_NEAR_NUMBER.match(cell)) or is_measurement(cell) for cell in filled)
        return numbers, len(filled) - numbers

    def headers(self, row: Row) -> list[str]:
        return regroup(row.cells, self.width) if self.spaced else row.cells

    def is_label(self, row: Row) -> bool:
        cells = self.headers(row)
        numbers, words = self.count(cells)
        if row.commented and len(cells) != self.width:
            return False
        if self.spaced and (abs(len(cells) - self.width) > self.width / 3 or any(map(is_number, cells))):
            return False
        return words > numbers and (words > len(self.numeric) / 2 or (words > 1 and not numbers))


def _first_data_line(rows: list[Row], shape: _Shape) -> int:
    for index, row in enumerate(rows):
        numbers, words = shape.count(row.cells)
        if numbers > words and any(map(is_measurement, row.cells)):
            # A title such as "Survey, 2019" has fewer numbers than the data, and a header below it.
            sparse = numbers < shape.fewest_numbers
            if not (sparse and any(map(shape.is_label, rows[index + 1 : index + 30]))):
                return row.line
    return rows[-1].line


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return bool(filled) and not any(map(is_number, filled)) and sum(map(is_unit, filled)) >= len(filled) / 3
