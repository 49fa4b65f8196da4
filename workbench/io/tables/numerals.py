"""Numbers as people write them: decimal commas, grouped thousands, and marks for a missing value."""

import re
from collections.abc import Sequence

import numpy as np

MISSING = frozenset(["", "na", "n/a", "#n/a", "n.a.", "nan", "-nan", "<na>", "null", "none", "-", "--", "?"])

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
_NOT_PLAIN = re.compile(r"[^-+0-9.eE]")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def marks_of(cell: str) -> list[str]:
    """The decimal marks under which `cell` is a number.

    >>> marks_of("1,5"), marks_of("1,234.5"), marks_of("1,234"), marks_of("east")
    ([','], ['.'], ['.', ','], [])
    """
    plain = cell.translate(_SIGNS)
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(plain) and plain[-1] != ","]


def is_number(cell: str) -> bool:
    return bool(marks_of(cell))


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
    if mark == ",":
        if any("." in cell for cell in cells):
            return None
        cells = [cell.replace(",", ".") for cell in cells]
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        return np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return None
