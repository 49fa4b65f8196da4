"""Finding the handed-in work in whatever a course system delivers: folders, zip files, and odd names."""

import io
import os
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ...core.errors import WorkbenchError
from ...io.source import SIZE_LIMIT, check_size

_NO_NOTEBOOK = "This is not a notebook. Ask for the .ipynb file."
_ARCHIVES = (".tar", ".gz", ".tgz", ".bz2", ".xz", ".7z", ".rar")
_LEFT_BY_PROGRAMS = {
    ".ipynb_checkpoints",
    "__MACOSX",
    "__pycache__",
    ".git",
    ".venv",
    ".DS_Store",
    "Thumbs.db",
}
_DEEPEST_ZIP = 2  # a student's zip file within the course system's


@dataclass(frozen=True)
class File:
    """`name` is the path below the folder of handed-in work. With a `fault`, there is no `content`."""

    name: str
    content: bytes = b""
    fault: str = ""


def find_files(source: Path, skip: Path) -> Iterator[File]:
    """Every file in `source` but not in `skip`, apart from those that programs leave beside a notebook."""
    if not source.exists():
        raise WorkbenchError(f"{source} does not exist. Name the folder of handed-in notebooks.")
    notebooks, others = set(), []
    for file in _on_disk(source, skip):
        if file.fault == _NO_NOTEBOOK:
            others.append(file)
        else:
            notebooks.add(PurePosixPath(file.name).with_suffix(""))
            yield file
    for file in others:
        is_beside = PurePosixPath(file.name).with_suffix("") in notebooks
        yield (
            File(file.name, fault="Passed over, in favour of the notebook of this name.")
            if is_beside
            else file
        )


def _on_disk(source: Path, skip: Path) -> Iterator[File]:
    if not source.is_dir():
        yield from _examine(source.name, partial(_open, source), 0)
        return
    unreadable: list[OSError] = []
    for parent, folders, names in os.walk(source, onerror=unreadable.append):
        folders[:] = sorted(f for f in folders if Path(parent, f).resolve() != skip.resolve())
        for path in sorted(Path(parent, name) for name in names):
            if path.is_file() or not path.exists():  # a broken link gets a row; a pipe would never end
                yield from _examine(path.relative_to(source).as_posix(), partial(_open, path), 0)
    for error in unreadable:
        yield File(
            _plain(os.path.relpath(error.filename, source)), fault=f"Cannot read it: {error.strerror}."
        )


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _examine(name: str, opener: Callable[[], IO[bytes]], depth: int) -> Iterator[File]:
    name, lowered = _plain(name), name.lower()
    parts = PurePosixPath(name).parts
    is_of_a_study = any(part.endswith(".study") or part == "panel-inputs" for part in parts[:-1])
    if _LEFT_BY_PROGRAMS & set(parts) or parts[-1].startswith("._") or is_of_a_study:
        return
    is_zip = lowered.endswith(".zip")
    try:
        with opener() as stream:
            content = stream.read(4096)
            # Browsers and mail add .txt or .json to a notebook's name, or take its ending away.
            is_notebook = content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{") and b'"cells"' in content
            if not (is_zip or is_notebook or lowered.endswith(".ipynb")):
                packed = "Only zip files are opened. Unpack this one, and mark again."
                yield File(name, fault=packed if lowered.endswith(_ARCHIVES) else _NO_NOTEBOOK)
                return
            content += stream.read(SIZE_LIMIT)
        check_size(len(content), "The file")
        yield from _in_zip(name, content, depth + 1) if is_zip else [File(name, content)]
    except Exception as error:  # each kind of compression has errors of its own
        yield File(name, fault=f"Cannot read it: {getattr(error, 'strerror', None) or error}")


def _in_zip(name: str, content: bytes, depth: int) -> list[File]:
    if depth > _DEEPEST_ZIP:
        return [File(name, fault="This zip file lies within two others. Unpack it.")]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = (member for member in archive.infolist() if not member.is_dir())
        found = [
            file
            for member in members
            for file in _examine(f"{name}/{member.filename}", partial(archive.open, member), depth)
        ]
    return found or [File(name, fault="This zip file holds no notebook.")]


def _plain(name: str) -> str:
    """A Mac stores accents apart from their letters, and a name need not be valid text at all."""
    return unicodedata.normalize("NFC", name.encode(errors="replace").decode())
