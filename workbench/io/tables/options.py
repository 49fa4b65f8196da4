"""The arguments that every reader shares, and the table that they open."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..source import checked_file, read_text
from .las import LasHeader, is_las, read_las
from .table import Table, frame_table, read_table, renamed

Source = Path | Table
Names = Sequence[str] | Mapping[str, str] | None


class TableOptions(NamedTuple):
    """What the user said of a file's layout. `read_table` explains each field."""

    columns: Names = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def listed_names(self) -> list[str]:
        """The names, if the user gave them in order. They then override any header or known layout."""
        return [] if self.columns is None or isinstance(self.columns, Mapping) else list(self.columns)

    def with_own_names(self) -> "TableOptions":
        """These options, but leaving the columns named as the file has them."""
        return self._replace(columns=None)

    def read(self, source: Source, *, ragged: bool = False) -> Table:
        """A text file or a workbook, or a table that has been read."""
        if isinstance(source, Table):
            return renamed(source, self.columns)
        return read_table(source, ragged=ragged, **self._asdict())

    def read_with_header(self, source: Source, *, ragged: bool = False) -> tuple[Table, LasHeader]:
        """The same, or a LAS file with the items of its header. Other files have no such items."""
        if isinstance(source, Table) or not is_las(source):
            return self.read(source, ragged=ragged), {}
        table, header = read_las(read_text(source, self.encoding), source.name, self.decimal)
        return renamed(table, self.columns), header


def source_of(given: Any, name: str = "The table") -> Source:
    """The checked path of a file, or a DataFrame as a table that messages call `name`."""
    return frame_table(name, given) if isinstance(given, pd.DataFrame) else checked_file(given)
