"""Numbers as people write them: decimal commas, grouped thousands, and marks for a missing value."""

import re
from collections.abc import Sequence

import numpy as np

_BLANKS = (
    "na n/a #n/a n.a. n.d. nan -nan <na> null none - -- ? #div/0! #value! #num! 1.#qnan -1.#qnan -1.#ind"
)
MISSING = frozenset(["", *_BLANKS.split()])
WKT = re.compile(
    r"(?:SRID=(\d+);)?((?:MULTI)?(?:LINESTRING|POLYGON)\s*Z?M?\s*\(.*)", re.IGNORECASE | re.DOTALL
)

_SIGNS: dict[int, str | None] = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "°": None}
)
_SIGNS |= {ord(plain) + 0xFEE0: plain for plain in "0123456789.,+-"}  # as East Asian keyboards type them
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_NUMBER = {
    mark: re.compile(
        rf"'?[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "d": "e", "D": "e"})
    for mark, other in (".,", ",.")
}
_ANGLE = r"(?:[NS] ?)?\d{1,3}(?:[.,]\d+)?°? ?[NSEWO]{0,3}"
ANGLE_PAIR = re.compile(rf"({_ANGLE}) ?/ ?({_ANGLE})", re.IGNORECASE)
STRIKE_AND_DIP = re.compile(r"([NS] ?[\d.]+°? ?[EW]|\d{3}°?)[ ,;]+(\d\d?°? ?[NSEW]{1,3})", re.IGNORECASE)
_COMPASS_ANGLE = re.compile(r"[NS] ?\d[\d.]*°? ?[EW]|N\d{3}|\d\d°? ?[NSEW]{1,3}", re.IGNORECASE)


def is_missing(cell: str) -> bool:
    """Fortran fills a field with stars when the number does not fit."""
    return cell.lower() in MISSING or (cell.startswith("***") and not cell.strip("*"))


def marks_of(cell: str) -> list[str]:
    """The decimal marks under which `cell` is a number.

    >>> marks_of("1,5"), marks_of("1,234.5"), marks_of("1,234"), marks_of("east")
    ([','], ['.'], ['.', ','], [])
    """
    plain = cell.translate(_SIGNS)
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(plain) and plain[-1] != ","]


def is_number(cell: str) -> bool:
    return bool(marks_of(cell))


def as_float(cell: str) -> float | None:
    """A plain number with either decimal mark, or None."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def is_measurement(cell: str) -> bool:
    """Whether a cell is a number, an angle such as N32E or 61/302, or a geometry in WKT."""
    return is_number(cell) or any(
        form.fullmatch(cell) for form in (_COMPASS_ANGLE, ANGLE_PAIR, STRIKE_AND_DIP, WKT)
    )


def evident_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and len(marks := marks_of(cell)) == 1:
            return marks[0]
    return None


def parse(cells: Sequence[str], mark: str) -> tuple[np.ndarray, int | None]:
    """Floats with NaN where missing, and the index of the first cell that is no number, if any."""
    values = _parse_plain(cells, mark)
    if values is None:
        values = np.full(len(cells), np.nan)
        for index, cell in enumerate(cells):
            plain = cell.translate(_SIGNS)
            if _NUMBER[mark].fullmatch(plain):
                values[index] = float(plain.translate(_TO_PYTHON[mark]))
            elif not is_missing(cell):
                return values, index
    overflowed = np.isinf(values)
    return values, int(overflowed.argmax()) if overflowed.any() else None


def _parse_plain(cells: Sequence[str], mark: str) -> np.ndarray | None:
    """The quick way, for a column with nothing but digits, signs and the decimal mark."""
    if "".join(cells).encode().translate(None, f"-+0123456789eE{mark}".encode()):
        return None
    if mark == "," or not all(cells):
        cells = [cell.replace(",", ".") or "nan" for cell in cells]
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
