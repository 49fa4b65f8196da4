"""From a text file or a workbook to its layout and cells."""

import csv
from collections.abc import Sequence, Set
from pathlib import Path
from typing import NamedTuple

from ...core.errors import WorkbenchError
from ..source import check_cells, read_sheet, read_text
from .rows import (
    SPACES,
    Layout,
    find_delimiter,
    find_layout,
    join_timestamps,
    quoted_columns,
    sheet_rows,
    split_block,
    split_rows,
)

_HEAD, _TAIL = 1000, 50  # lines, among which the titles, header and closing remarks of a long file lie


class Cut(NamedTuple):
    """A file in cells. The plain middle of a long file is a `block` of columns, not rows of the layout."""

    layout: Layout
    delimiter: str | None = None
    quoted: Set[int] = frozenset()
    block: Sequence[list[str]] = ()
    block_lines: range = range(0)


def cut_sheet(file: Path, sheet: str | None) -> Cut:
    return Cut(find_layout(sheet_rows(read_sheet(file, sheet)), False, file.name))


def cut_text(file: Path, encoding: str | None, delimiter: str | None) -> Cut:
    if delimiter is not None and len(delimiter) != 1:
        raise WorkbenchError(f"delimiter must be one character, not {delimiter!r}.")
    text = read_text(file, encoding)
    check_cells(sum(map(text.count, "\n\t,;")), file.name)
    lines = text.split("\n")
    try:
        delimiter = delimiter or find_delimiter(lines)
        lines = join_timestamps(lines) if delimiter == SPACES else lines
        cut = _cut_long(lines, delimiter, file.name) if len(lines) > 2 * _HEAD else None
        cut = cut or Cut(find_layout(split_rows(lines, delimiter), delimiter == SPACES, file.name), delimiter)
    except csv.Error as error:
        raise WorkbenchError(f"{file.name} is not a table: {error}.") from None
    if '"' not in text or delimiter == SPACES:
        return cut
    rows = cut.layout.body[:: len(cut.layout.body) // 200 + 1]
    return cut._replace(quoted=quoted_columns([lines[row.line - 1] for row in rows], delimiter))


def _cut_long(lines: list[str], delimiter: str, name: str) -> Cut | None:
    """Find the layout from the two ends alone, if the lines between are plain rows like those above."""
    end = len(lines) - _TAIL
    is_in_quotes = sum(line.count('"') for line in lines[:_HEAD]) % 2
    if is_in_quotes or not (block := split_block(lines[_HEAD:end], delimiter)):
        return None
    head = split_rows(lines[:_HEAD], delimiter)
    if sum(not row.commented and len(row.cells) == len(block) for row in head) < 0.6 * _HEAD:
        return None
    layout = find_layout(head + split_rows(lines[end:], delimiter, end + 1), delimiter == SPACES, name)
    for labels in filter(None, (layout.header, layout.units)):
        if all(label in column for label, column in zip(labels, block, strict=False)):
            return None  # the header is repeated
    return Cut(layout, delimiter, block=block, block_lines=range(_HEAD + 1, end + 1))
