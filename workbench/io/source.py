"""Opening a user's file: its size, its encoding, and the cells of a spreadsheet."""

import codecs
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..core.errors import WorkbenchError, ignoring
from .report import doubt

PathLike = str | os.PathLike[str]

SIZE_LIMIT = 200_000_000  # bytes; a catalogue of 20,000 events has 2 million
_CELL_LIMIT = 20_000_000
# What a parser raises when a document lacks a part, or has one of the wrong kind.
MALFORMED = (ValueError, LookupError, TypeError, AttributeError)
_MARKS = {  # UTF-32 comes first, since its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Formats that no reader takes, by their first bytes or their suffix, each with the way round.
_UNREAD = {
    rb"\.wcl$": "a WellCAD document. Export its picks or logs as CSV or LAS",
    rb"^\xd0\xcf\x11\xe0": "an old or encrypted Excel file (.xls). Save it as xlsx or CSV",
    rb"^.{4,16}V1\.\d\dRECORD|\.d?lis$": "a DLIS or LIS file. Convert it to LAS, or read it with dlisio",
    rb"^MATLAB \d": "a MATLAB .mat file. Save its table with writetable, or read it with scipy.io.loadmat",
    rb"^\x89HDF|^CDF[\1\2]": "an HDF5 or NetCDF file. If wb.save wrote it, open it with wb.load",
    rb"^.{4}Standard (Jet|ACE)": "an Access database. Export its tables as CSV",
    rb"^PK.{28}mimetypeapplication/vnd.oasis": "an OpenDocument file (.ods). Save it as xlsx or CSV",
    rb"^PAR1.*\0": "a Parquet file. Read it with pandas.read_parquet, and save it as CSV",
    rb"^%PDF": "a PDF document. Ask for its tables as CSV",
    rb"\.se?gy$": "a SEG-Y file. Read it with segyio",
}


def checked_file(path: PathLike) -> Path:
    """The path of a regular, readable file that is neither empty nor over the size limit."""
    if not isinstance(path, str | os.PathLike):
        raise WorkbenchError(f"Give the path of a file, not a {type(path).__name__}.")
    file = Path(path).expanduser()
    try:
        if not file.is_file():
            fault = "is not a file" if file.exists() else "does not exist"
            raise WorkbenchError(f"{path} {fault}. Check the name and the working folder.")
        with file.open("rb") as stream:
            size = stream.seek(0, os.SEEK_END)
    except OSError as error:
        raise WorkbenchError(f"Cannot read {path}: {error.strerror}.") from error
    if size == 0:
        raise WorkbenchError(f"{file.name} is empty.")
    check_size(size, file.name)
    return file


def check_size(size: int, name: str) -> None:
    if size > SIZE_LIMIT:
        raise WorkbenchError(
            f"{name} holds {size / 1e6:,.0f} MB, and the limit is {SIZE_LIMIT / 1e6:.0f} MB. "
            "Split it, or keep only the region and columns that you need."
        )


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    file = checked_file(path)
    data = file.read_bytes()
    refuse_unread(file)
    codec = encoding or _marked_encoding(data)
    try:
        text = data.decode(codec) if codec else _unmarked_text(data, file.name)
    except (UnicodeError, LookupError) as error:
        raise WorkbenchError(f"{file.name} is not {codec} text ({error}). Set encoding=.") from None
    text = text.rstrip("\0\x1a")
    # Fixed-width exports pad a cell's end with NUL. Anywhere else it marks a binary file.
    text = re.sub(r'(?<=[^\0\s])\0+(?=[,;\t"\r\n])', "", text) if "\0" in text else text
    if "\0" in text:
        raise WorkbenchError(f"{file.name} is not a text file. Export it as CSV.")
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def refuse_unread(file: Path) -> None:
    with file.open("rb") as stream:
        marks = stream.read(100) + b" " + file.suffix.lower().encode()
    for pattern, what in _UNREAD.items():
        if re.search(pattern, marks, re.DOTALL):
            raise WorkbenchError(f"{file.name} is {what}.")


def _marked_encoding(data: bytes) -> str | None:
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    even, odd = data[:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _unmarked_text(data: bytes, name: str) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    # The signs in units are common to the Windows code pages, but the letters are not.
    doubtful = re.search(r"[^\x00-\x7f°µ±²³\xa0]\w{0,20}", text)
    if doubtful and "\0" not in text:
        doubt(
            f"{name} is not UTF-8, so it was read as Western European (cp1252), which gives "
            f"{doubtful[0]!r}. If that is wrong, set encoding=, such as 'cp1250' or 'cp1251'."
        )
    return text


def head_of(file: Path, size: int = 4096) -> bytes:
    """The start of a file, in which ASCII text can be sought whatever its encoding."""
    with file.open("rb") as stream:
        return stream.read(size).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")


def is_workbook(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def sheets_of_data(file: Path) -> list[str]:
    """The names of a workbook's sheets that hold numbers."""
    return _with_data(_opened_sheets(file))


def _with_data(sheets: dict[str, list[tuple[Any, ...]]]) -> list[str]:
    filled = [name for name, rows in sheets.items() if any(map(any, rows))]
    return [name for name in filled if any(map(_has_number, sheets[name]))] or filled


def _opened_sheets(file: Path) -> dict[str, list[tuple[Any, ...]]]:
    refuse_unread(file)
    try:
        return _sheets(file)
    except WorkbenchError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise WorkbenchError(f"{file.name} is not a readable xlsx workbook ({error}).") from error


def read_sheet(file: Path, sheet: str | None) -> list[list[str]]:
    """The cells of a workbook's named sheet, or of its only sheet of numbers, as text."""
    sheets = _opened_sheets(file)
    names = _with_data(sheets) if sheet is None else [name for name in sheets if name == sheet]
    if len(names) != 1:
        raise WorkbenchError(f"{file.name} has the sheets {list(sheets)}. Name one with data in sheet=.")
    rows = sheets[names[0]]
    check_cells(len(rows) * max(map(len, rows), default=0), file.name)
    return [
        ["" if value is None else unicodedata.normalize("NFC", str(value)) for value in row] for row in rows
    ]


def _has_number(row: tuple[Any, ...]) -> bool:
    return any(isinstance(value, int | float) for value in row)


def _sheets(file: Path) -> dict[str, list[tuple[Any, ...]]]:
    import openpyxl

    with zipfile.ZipFile(file) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), f"{file.name}, unpacked,")
    sheets: dict[str, list[tuple[Any, ...]]] = {}
    cells = 0
    with file.open("rb") as stream, ignoring(module="openpyxl"):
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs write a wrong extent
            sheets[sheet.title] = []
            for row in sheet.iter_rows(values_only=True):
                cells += len(row) + 1
                check_cells(cells, file.name)
                sheets[sheet.title].append(row)
    return sheets


def check_cells(count: int, name: str) -> None:
    if count > _CELL_LIMIT:
        raise WorkbenchError(f"{name} has over {_CELL_LIMIT:,} cells, which is the limit. Split it.")


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """B2 comes before B10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))
