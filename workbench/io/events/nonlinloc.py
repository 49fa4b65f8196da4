"""NonLinLoc's .hyp files: a block of keyworded lines for each event, with lengths in km."""

import re
from pathlib import Path

import numpy as np

from ...core.errors import WorkbenchError
from ..report import note
from ..source import head_of, read_text
from ..tables.table import Table, table_of

_TIME = ("year", "month", "day", "hour", "minute", "second")
_QUALITY = {"rms": "RMS", "phases": "Nphs", "gap": "Gap"}


def is_nonlinloc(file: Path) -> bool:
    return re.search(rb'(^|[\r\n])NLLOC +"', head_of(file)) is not None


def read_nonlinloc(file: Path, encoding: str | None) -> Table:
    """The most likely hypocentre of each located event, with errors from its covariance."""
    blocks = re.split(r'(?m)^(?=NLLOC +")', read_text(file, encoding))[1:]
    located = [block for block in blocks if re.match(r'NLLOC +"[^"]*" +"LOCATED"', block)]
    if not located:
        raise WorkbenchError(f"{file.name} has no located events. Check the run that made it.")
    if len(located) < len(blocks):
        note(f"{file.name}: rejected or aborted locations were left out: {len(blocks) - len(located)}.")
    rows = [_row(block, file.name) for block in located]
    labels = [label for label in rows[0] if any(row.get(label) for row in rows)]
    return table_of(file.name, {label: [row.get(label, "") for row in rows] for label in labels})


def _row(block: str, name: str) -> dict[str, str]:
    lines = {words[0]: words[1:] for words in map(str.split, block.split("\n")) if words}

    def after(line: str, word: str) -> str:
        words = lines.get(line, [])
        return words[words.index(word) + 1] if word in words[:-1] else ""

    if len(lines.get("GEOGRAPHIC", [])) < 13:
        raise WorkbenchError(
            f"{name}: the event {lines['NLLOC'][0]} has no whole GEOGRAPHIC line. Is it cut short?"
        )
    row = {"id": lines["NLLOC"][0].strip('"'), **dict(zip(_TIME, lines["GEOGRAPHIC"][1:7], strict=True))}
    if lines.get("TRANSFORM", [""])[:1] == ["NONE"]:  # the run had a local grid and no geography
        row |= {"x (km)": after("HYPOCENTER", "x"), "y (km)": after("HYPOCENTER", "y")}
    else:
        row |= {"latitude": after("GEOGRAPHIC", "Lat"), "longitude": after("GEOGRAPHIC", "Long")}
    row["depth (km)"] = after("GEOGRAPHIC", "Depth")
    try:
        variances = np.array([float(after("STATISTICS", word) or "nan") for word in ("CovXX", "YY", "ZZ")])
        if float(after("TRANSFORM", "RotCW") or 0):
            variances[:2] = variances[:2].mean()
            note(f"{name}: its grid is rotated, so x and y share their mean variance.")
    except ValueError as error:
        raise WorkbenchError(
            f"{name}: the event {row['id']} is damaged ({error}). Mend or remove it."
        ) from None
    for axis, variance in zip("xyz", variances, strict=True):
        row[f"{axis}_error (km)"] = str(np.sqrt(variance)) if variance >= 0 else ""
    magnitude = after("QUALITY", "Mamp")
    row["magnitude"] = "" if magnitude.startswith("-9.9") else magnitude
    return row | {label: after("QUALITY", word) for label, word in _QUALITY.items()}
