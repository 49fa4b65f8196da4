"""LAS 1.2, 2.0 and 3.0 files, as the same `Table` that any other file of columns becomes."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import WorkbenchError
from .headers import unit_of
from .rows import split_line
from .table import Table

_DATA = re.compile(r"^[ \t]*~(?:A|Log_Data).*$", re.IGNORECASE | re.MULTILINE)
_SECTION = re.compile(r"^[ \t]*~", re.MULTILINE)
_WORD = re.compile(r'"[^"]*"|\S+')
# A negative number that fills its field runs into the one before it.
_RUN_ON = re.compile(r"(?<=\d)-(?=\d+\.\d)")
# For curves under a logging company's own mnemonic: a phrase of the description, and the usual name.
_DESCRIBED = {
    r"bulk density|density.bulk": "RHOB",
    r"shear.*(slowness|transit|delta|sonic)": "DTS",
    r"^(?!.*(shear|stoneley)).*(sonic.*(transit|travel) time|compressional slowness)": "DT",
}


def is_las(file: Path) -> bool:
    """Whether a section mark opens one of the first lines, in any encoding."""
    with file.open("rb") as stream:
        head = stream.read(40_000).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return re.search(rb"(^|[\r\n])[ \t]*~[VWC]", head, re.IGNORECASE) is not None


def read_las(text: str, name: str, decimal: str | None) -> tuple[Table, dict[str, tuple[Any, str]]]:
    """The log data, and the value and unit of each item of the well and parameter sections.

    lasio reads the header. The data are cut up here, since it misreads LAS 3.0's delimited rows.
    """
    import lasio

    start = _DATA.search(text)
    if start is None:
        raise WorkbenchError(f"{name} has no ~A or ~Log_Data section. Is the file cut short?")
    try:
        with _quiet("lasio"):
            las = lasio.read(io.StringIO(_header(text)), ignore_data=True, ignore_header_errors=True)
    except Exception as error:  # lasio raises many unrelated classes
        raise WorkbenchError(f"The header of {name} is not valid LAS ({error}).") from error
    if not len(las.curves):
        raise WorkbenchError(f"{name} lists no curves. It needs a ~Curve or ~Log_Definition section.")
    items = {item.mnemonic: (item.value, item.unit) for item in (*las.params, *las.version, *las.well)}
    end = _SECTION.search(text, start.end())
    body = text[start.end() : end.start() if end else None]
    rows, lines = _rows(body, text.count("\n", 0, start.end()) + 1, items, len(las.curves), name)
    labels = _labels(las.curves)
    units = {
        label: unit_of(curve.unit) for label, curve in zip(labels, las.curves, strict=True) if curve.unit
    }
    if labels[0] not in units and re.search(r"^\s*STRT\s*\.\w", text, re.MULTILINE):
        units[labels[0]] = unit_of(items["STRT"][1])
    cells = dict(zip(labels, zip(*rows, strict=True), strict=True))
    return Table(name, dict(cells), np.array(lines), units, True, (), None, decimal), items


def _header(text: str) -> str:
    """The sections that describe the logs, under their LAS 2.0 titles. LAS 3.0 has many others."""
    sections = []
    for section in _SECTION.split(text)[1:]:
        title, _, body = section.partition("\n")
        title = re.sub(r"^log_definition", "C", re.sub(r"^log_parameter", "P", title.strip().lower()))
        if re.match(r"[VWCP](?![a-z]*_(data|definition|parameter))", title, re.IGNORECASE):
            sections.append(f"~{title[0].upper()}\n{body}")
    return "".join(sections)


@contextmanager
def _quiet(library: str) -> Iterator[None]:
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _labels(curves: Any) -> list[str]:
    labels = [curve.mnemonic for curve in curves]
    for phrase, usual in _DESCRIBED.items():
        for index, curve in enumerate(curves):
            if re.search(phrase, curve.descr.lower()) and not re.search("corr|poros", curve.descr.lower()):
                labels[index] += (
                    f" = {usual}" if " = " not in labels[index] and labels[index] != usual else ""
                )
    return labels


def _rows(
    body: str, first_line: int, items: dict[str, tuple[Any, str]], width: int, name: str
) -> tuple[list[list[str]], list[int]]:
    delimiter = {"COMMA": ",", "TAB": "\t"}.get(str(items.get("DLM", [""])[0]).upper())
    wrapped = str(items.get("WRAP", [""])[0]).upper().startswith("Y")
    rows: list[list[str]] = []
    lines = []
    for number, line in enumerate(body.split("\n"), first_line):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        cells = split_line(line, delimiter) if delimiter else _WORD.findall(_RUN_ON.sub(" -", line))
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
