"""The folders that ship with the package, and those that it may write to."""

import tempfile
from pathlib import Path

from .atomic import try_writing


def bundled(name: str) -> Path:
    """The folder "notebooks" or "data": inside an installed wheel, or beside the package in a checkout."""
    package = Path(__file__).parents[1]
    return (package / "bundled" if (package / "bundled").is_dir() else package.parent) / name


def is_writable(folder: Path) -> bool:
    """Whether files can be made in `folder`, or in the nearest folder above it that exists."""
    try:
        try_writing(nearest := next(f for f in (folder, *folder.parents) if f.exists()))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError:
        return False
    return True
