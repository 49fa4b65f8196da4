"""Writing CSV in which text stays text."""

import csv
from typing import Any

import pandas as pd

from ...core.atomic import atomic_path
from ..source import PathLike

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a table at full precision. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = frame.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool", "datetime", "timedelta"]):
        safe[column] = pd.Series([_as_text(value) for value in safe[column]], safe.index, dtype=object)
    # Quoting all text keeps a semicolon or a line end in it from starting a cell of its own.
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value


def without_apostrophe(cell: str) -> str:
    """Undo the guard that `write_csv` sets."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(_FORMULA_STARTS) else cell
