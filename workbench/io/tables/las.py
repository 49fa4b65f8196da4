"""LAS 1.2, 2.0 and 3.0 files, as the same `Table` that any other file of columns becomes."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...core.checks import one_of
from ...core.errors import WorkbenchError
from ..source import head_of, is_workbook
from .numerals import as_float
from .rows import split_line
from .table import Table
from .units import unit_of

LasHeader = dict[str, tuple[Any, str]]  # the value and the unit of each item

_DATA = re.compile(r"^[ \t]*~(?:A|Log_Data).*$", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*~", re.MULTILINE)
_WORD = re.compile(r""""[^"]*"|'[^']*'(?!\S)|\*{3,}|\S+?(?=\*{3})|\S+""")
# A negative number that fills its field runs into the one before it.
_RUN_ON = re.compile(r"(?<=\d)-(?=\d+\.\d)")
_NONE = ("", "_", "-", "--", "none", "unitless", "unknown", "na", "n/a")


def is_las(file: Path) -> bool:
    """Whether a section mark opens one of the first lines, in any encoding."""
    return not is_workbook(file) and bool(re.search(rb"(?i)(^|[\r\n])[ \t]*~[VWC]", head_of(file, 40_000)))


def read_las(text: str, name: str, decimal: str | None) -> tuple[Table, LasHeader]:
    """The log data, and the value and unit of each item of the well and parameter sections.

    lasio reads the header. The data are cut up here, since it misreads LAS 3.0's delimited rows.
    """
    import lasio

    one_of("decimal", decimal, (None, ".", ","))
    start = _DATA.search(text)
    if start is None:
        raise WorkbenchError(f"{name} has no ~A or ~Log_Data section. Is the file cut short?")
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        las = lasio.read(io.StringIO(_header(text)), ignore_data=True, ignore_header_errors=True)
    except Exception as error:  # lasio raises many unrelated classes
        raise WorkbenchError(f"The header of {name} is not valid LAS ({error}).") from error
    finally:
        logger.setLevel(level)
    if not len(las.curves):
        raise WorkbenchError(f"{name} lists no curves. It needs a ~Curve or ~Log_Definition section.")
    items = {item.mnemonic: (item.value, item.unit) for item in (*las.params, *las.version, *las.well)}
    end = _SECTION.search(text, start.end())
    body = text[start.end() : end.start() if end else None]
    rows, lines = _rows(body, text.count("\n", 0, start.end()) + 1, items, len(las.curves), name)
    # lasio takes the point of the unit .1IN, a tenth of an inch, for part of the mnemonic.
    labels = [curve.mnemonic.rstrip(".") for curve in las.curves]
    stated = ["." * curve.mnemonic.endswith(".") + curve.unit for curve in las.curves]
    if not stated[0] and re.search(r"^\s*STRT\s*\.\S", text, re.MULTILINE):
        stated[0] = items["STRT"][1]
    units = {
        label: unit_of(unit) for label, unit in zip(labels, stated, strict=True) if unit_of(unit) not in _NONE
    }
    remarks = {label: curve.descr for label, curve in zip(labels, las.curves, strict=True) if curve.descr}
    cells = dict(zip(labels, zip(*rows, strict=True), strict=True))
    return Table(name, dict(cells), np.array(lines), units, True, (), None, decimal, remarks), items


def las_number(items: LasHeader, name: str) -> float | None:
    """The value of an item of the header, if it is a number."""
    value = as_float(str(items[name][0])) if name in items else None
    return value if value is not None and np.isfinite(value) else None


def las_nulls(items: LasHeader) -> list[float]:
    """The value that the header declares as the mark of a gap, as a list of one or none."""
    return [] if (null := las_number(items, "NULL")) is None else [null]


def _header(text: str) -> str:
    """The sections that describe the logs, under their LAS 2.0 titles. LAS 3.0 has many others."""
    sections = []
    for section in _SECTION.split(text)[1:]:
        title, _, body = section.partition("\n")
        title = re.sub(r"^log_definition", "C", re.sub(r"^log_parameter", "P", title.strip().lower()))
        if re.match(r"[VWCP](?![a-z]*_(data|definition|parameter))", title, re.IGNORECASE):
            sections.append(f"~{title[0].upper()}\n{body}")
    return "".join(sections)


def _words(line: str) -> list[str]:
    if not any(sign in line for sign in "\"'*"):
        return line.split()
    return [word[1:-1] if word[0] in "\"'" and word[0] == word[-1] else word for word in _WORD.findall(line)]


def _rows(
    body: str, first_line: int, items: LasHeader, width: int, name: str
) -> tuple[list[list[str]], list[int]]:
    delimiter = {"COMMA": ",", "TAB": "\t"}.get(str(items.get("DLM", [""])[0]).upper())
    wrapped = str(items.get("WRAP", [""])[0]).upper().startswith("Y")
    rows: list[list[str]] = []
    lines = []
    for number, line in enumerate(body.split("\n"), first_line):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        cells = split_line(line, delimiter) if delimiter else _words(_RUN_ON.sub(" -", line))
        if wrapped and rows and len(rows[-1]) < width:
            rows[-1] += cells
        else:
            rows.append(cells)
            lines.append(number)
    if not rows:
        raise WorkbenchError(f"{name} has no rows of data.")
    for row, number in zip(rows, lines, strict=True):
        if len(row) != width:
            raise WorkbenchError(
                f"{name}, line {number}: the row has {len(row)} values, but the header lists {width} curves. "
                "Mend or remove it."
            )
    return rows, lines
