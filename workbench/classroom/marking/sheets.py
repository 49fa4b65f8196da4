"""Reading a table that a teacher has saved from a spreadsheet."""

import csv
import io
from pathlib import Path

from ...core.errors import WorkbenchError
from ...io.source import read_text
from ...io.writers.csv_output import without_apostrophe


def read_sheet(path: Path, needed: list[str]) -> list[dict[str, str]]:
    """Its rows as text, so that a student number keeps its zeros. The columns' names are in lower case."""
    text = read_text(path).lstrip("\n")
    for separator in sorted(",;\t", key=text.partition("\n")[0].count, reverse=True):
        try:
            header, *rows = list(csv.reader(io.StringIO(text), delimiter=separator)) or [[]]
        except csv.Error as error:
            raise WorkbenchError(f"{path.name} cannot be read as CSV: {error}.") from None
        names = [name.strip().lower() for name in header]
        if set(needed) <= set(names):
            if len(names) == 1:  # a comma in a lone column is part of a name
                rows = [[separator.join(row)] for row in rows]
            blank = dict.fromkeys(names, "")
            return [blank | dict(zip(names, map(without_apostrophe, row), strict=False)) for row in rows]
    raise WorkbenchError(
        f"The first line of {path.name} must name the column{'s' * (len(needed) > 1)} {', '.join(needed)}."
    )
