"""Uploads, downloads, and the folder that keeps a panel's inputs for its study and its listed code."""

import hashlib
import os
import tempfile
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from ..core.atomic import atomic_path
from ..core.errors import WorkbenchError
from ..core.resources import is_writable
from ..core.storage import save
from ..io.source import in_natural_order
from .digests import digest_of

MOST_BYTES = 200_000_000
FOLDER = "panel-inputs"


class Courier(anywidget.AnyWidget):
    """Hands files to the browser. Once it is `wanted`, the page scrolls to it."""

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    uploads = traitlets.Bool(False).tag(sync=True)
    wanted = traitlets.Bool(False).tag(sync=True)

    def download(self, name: str, content: bytes) -> None:
        self.send({"type": "download", "name": name}, [content])


class Upload(Courier):
    """A button for one file or several. `files` becomes their paths, or the error that stopped them."""

    uploads = traitlets.Bool(True).tag(sync=True)
    most = traitlets.Int(MOST_BYTES).tag(sync=True)
    files = traitlets.Any([])

    def __init__(self) -> None:
        super().__init__()
        self._pieces: dict[str, bytearray] = {}
        self.on_msg(lambda _widget, message, buffers: self.take(message, buffers))

    def take(self, message: dict[str, Any], buffers: list[Any]) -> None:
        match message["type"]:
            case "begin" if message["size"] > self.most:
                self.files = WorkbenchError(
                    f"That is {message['size'] / 1e6:,.0f} MB, and the limit is {self.most / 1e6:.0f} MB. "
                    "Put the files on the machine that runs Jupyter, as by dragging them into its file "
                    'browser, and choose "Path" here.'
                )
            case "begin":
                self._pieces = {}
                self.files = WorkbenchError(
                    "The upload is still under way. If it has stalled, start it again."
                )
            case "piece":
                self._pieces.setdefault(message["name"], bytearray()).extend(buffers[0])
            case "failed":
                self.files = WorkbenchError(f"The browser could not read the file: {message['cause']}")
            case "end":
                pieces, self._pieces = self._pieces, {}
                self.receive({"name": name, "content": content} for name, content in pieces.items())
        self.send({"type": "next"})

    def receive(self, files: Iterable[Mapping[str, Any]]) -> None:
        """Take `files`, each a mapping with a "name" and a "content"."""
        try:
            self.files = keep_files({Path(file["name"]).name: file["content"] for file in files})
        except WorkbenchError as error:
            self.files = error


def keep_files(contents: Mapping[str, Any]) -> list[Path]:
    """Write files beside the notebook, in a folder named for their content, so that none is ever replaced."""
    digest = hashlib.sha256()
    for name in sorted(contents):
        digest.update(name.encode(errors="replace") + hashlib.sha256(contents[name]).digest())
    folder = _home() / digest.hexdigest()[:8]
    for name, content in contents.items():
        with atomic_path(folder / name) as temporary:
            temporary.write_bytes(content)
    # A browser sends files in the order in which they were clicked, and no result may depend on that.
    return in_natural_order(folder / name for name in contents)


def keep_value(value: Any, name: str) -> Path:
    """Save a value that exists only in this kernel."""
    path = _home() / digest_of(value) / f"{name}.nc"
    return path if path.is_file() else save(value, path)


def code_for(value: Any, name: str) -> str:
    return f"wb.load({str(keep_value(value, name))!r})"


def portable(path: str | Path) -> str:
    """A path within the notebook's folder as seen from there, so that the folder can be moved."""
    is_within = Path(path).is_relative_to(Path.cwd())
    return Path(path).relative_to(Path.cwd()).as_posix() if is_within else os.fspath(path)


def _home() -> Path:
    beside = Path.cwd() / FOLDER
    return beside if is_writable(beside) else _elsewhere() / FOLDER


@cache
def _elsewhere() -> Path:
    return Path(tempfile.mkdtemp(prefix="workbench-"))
