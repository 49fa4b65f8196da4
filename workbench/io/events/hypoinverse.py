"""Hypoinverse's summaries, whose fields stand in fixed columns and may be blank."""

import re
from pathlib import Path

from ...core.errors import WorkbenchError
from ..report import note
from ..source import head_of, read_text
from ..tables.table import Table, table_of
from .formats import without_zero_errors

_HEADER = re.compile(r" *DATE +TIME +SEC +LAT +LON +DEPTH +PREF-MAG")
_HEADED = {"DATE": "date", "TIME": "time", "SEC": "second", "LAT": "latitude", "LON": "longitude"}
_HEADED |= {"DEPTH": "depth (km)", "ERH": "horizontal_error (km)", "ERZ": "z_error (km)", "ID-NUM": "id"}
_NAMES = (
    "date, hhmm, second, latitude, longitude, depth (km), magnitude, horizontal_error (km), z_error (km), id"
)
# How a line of each layout with no header starts, and the columns of the fields above. They are the
# year-2000 summary, which also heads each event of an archive, and the summary in the style of HYPO71.
_LAYOUTS = {
    r"[12]\d{3}[ \d]{14}[ NS][ \d]{7}[ EW][ \d]{4}[- \d]{4}\d": (
        (0, 8), (8, 12), (12, 16), (16, 23), (23, 31), (31, 36), (147, 150), (85, 89), (89, 93), (136, 146),
    ),
    r"[12]\d{3}[ \d]{4} [ \d]{7}\.\d\d[ \d]{3}[ NS][ \d]{2}\.\d\d[ \d]{4}[ EW][ \d]{2}\.": (
        (0, 8), (9, 13), (13, 19), (19, 28), (28, 38), (38, 45), (47, 52), (69, 74), (74, 79), (83, 93),
    ),
}  # fmt: skip


def is_hypoinverse(file: Path) -> bool:
    lines = head_of(file).decode("latin-1").splitlines()[:10]
    return any(re.match(start, line) for line in lines for start in (_HEADER.pattern, *_LAYOUTS))


def read_hypoinverse(file: Path, encoding: str | None) -> Table:
    """A row for each summary line. The picks of an archive file are passed over."""
    header, rows = None, {}
    for number, line in enumerate(read_text(file, encoding).split("\n"), 1):
        if _HEADER.match(line):
            header = line
        elif header and re.match(r" *\d{4}/", line):
            rows[number] = _under(header, line)
        elif layout := next((fields for start, fields in _LAYOUTS.items() if re.match(start, line)), None):
            rows[number] = _fixed(line, layout)
        elif re.match(r"[12]\d{3}[ \d/]{4}", line):
            raise WorkbenchError(
                f"{file.name}, line {number} is not a whole summary line. Mend or remove it."
            )
    if not rows:
        raise WorkbenchError(f"{file.name} has Hypoinverse's header, but no events.")
    note(f"{file.name} was read as a summary from Hypoinverse.")
    labels = dict.fromkeys(label for row in rows.values() for label in row)
    cells = {label: [row.get(label, "") for row in rows.values()] for label in labels}
    return without_zero_errors(table_of(file.name, cells, list(rows)))


def _under(header: str, line: str) -> dict[str, str]:
    """Each value belongs to the heading that it stands under. The magnitude is the first that is given."""
    headings = list(re.finditer(r"\S+", header))
    values = re.finditer(r"\S+", re.sub(r"(?<=[/:]) ", "0", line))
    row = {heading[0]: value[0] for heading, value in zip(headings[:6], values, strict=False)}
    for value in values:
        heading = max(headings, key=lambda h: min(h.end(), value.end()) - max(h.start(), value.start()))
        row.setdefault(heading[0], value[0])
    magnitudes = (re.match(r"-?[\d.]+", value) for name, value in row.items() if "-MAG" in name)
    magnitude = next(filter(None, magnitudes), [""])[0]
    others = {_HEADED.get(name, name): value for name, value in row.items() if "-MAG" not in name}
    return others | {"magnitude": magnitude}


def _fixed(line: str, layout: tuple[tuple[int, int], ...]) -> dict[str, str]:
    """A number with no point is in hundredths, and a blank hemisphere is north or west."""
    row = {name: line[start:stop] for name, (start, stop) in zip(_NAMES.split(", "), layout, strict=True)}
    for name, text in row.items():
        if name in ("date", "hhmm"):
            row[name] = text.replace(" ", "0")
        elif name in ("latitude", "longitude"):
            width = 5 if "." in text else 4
            side = text[-width - 1].strip() or ("N" if name == "latitude" else "W")
            row[name] = f"{text[: -width - 1].strip() or 0}°{_number(text[-width:]) or 0}'{side}"
        else:
            row[name] = text.strip() if name == "id" else _number(text)
    return row


def _number(text: str) -> str:
    return str(int(text) / 100) if re.fullmatch(r" *-?\d+", text) else text.strip()
