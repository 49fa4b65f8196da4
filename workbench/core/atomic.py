"""Writing a file so that a failure leaves the old one intact."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .checks import file_path
from .errors import WorkbenchError


def try_writing(folder: Path) -> None:
    """Make and remove a file in `folder`, or raise OSError.

    On Windows, tempfile takes a refusal for a clash of names, and goes on trying other names for hours.
    """
    probe = folder / f".probe-{uuid.uuid4().hex}"
    probe.touch(exist_ok=False)
    with suppress(OSError):  # a virus scanner may have it open
        probe.unlink()


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` if the block succeeds."""
    target = file_path("path", path).resolve()
    temporary = target.with_name(f".partial-{uuid.uuid4().hex[:12]}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise WorkbenchError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file there is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
