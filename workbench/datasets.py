"""Public field data by name. Only `fetch`, or ``available(download=True)``, uses the network.

Files are sought in the folder that WORKBENCH_DATA names, then in the cache, which WORKBENCH_CACHE
moves. WORKBENCH_OFFLINE=1 forbids downloads, and WORKBENCH_MIRROR names another server for them.
"""

import hashlib
import os
import shutil
import tomllib
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from .core.atomic import atomic_path
from .core.checks import one_of
from .core.errors import WorkbenchError, warn
from .core.progress import progress
from .core.resources import is_writable
from .core.terminal import printable

__all__ = ["available", "catalogue", "credit", "fetch"]

_SERVER = "https://raw.githubusercontent.com"
_TIMEOUT = (5, 30)  # seconds to connect, and between bytes


def catalogue() -> pd.DataFrame:
    """A row for each set: its kind, content, credit, licence and files.

    Returns
    -------
    A DataFrame, indexed by the sets' names.

    Examples
    --------
    >>> "kb11" in wb.datasets.catalogue().index
    True
    """
    rows = {name: entry | {"files": list(entry["files"])} for name, entry in _registry().items()}
    return pd.DataFrame.from_dict(rows, orient="index").drop(columns="origin").rename_axis("name")


def credit(name: str) -> str:
    """The line to show wherever the set is used.

    Parameters
    ----------
    name
        The set's name in the `catalogue`.

    Returns
    -------
    The text.

    Examples
    --------
    >>> credit("kb11")
    'Data: N. Ovaskainen, fractopo. Licence: MIT.'
    """
    entry = _entry(name)
    return f"Data: {entry['credit'].rstrip('.')}. Licence: {entry['licence']}."


def available(name: str, *, download: bool = False) -> bool:
    """Whether `fetch` will find the set. This looks only on disk, unless asked to `download`.

    A notebook asks this first, and turns to synthetic data if the answer is no.

    Parameters
    ----------
    name
        The set's name in the `catalogue`.

    Returns
    -------
    True or False.

    Examples
    --------
    >>> is_at_hand = wb.datasets.available("kb11")
    """
    if _local_folder(name) is not None:
        return True
    if not download:
        return False
    try:
        _download(name)
    except WorkbenchError as error:
        warn(str(error))
        return False
    return True


def fetch(name: str, file: str | None = None, *, quiet: bool = False) -> Path:
    """The folder of a set, or one `file` in it, downloaded if need be and checked against its hashes.

    Prints the set's credit unless `quiet`.

    Parameters
    ----------
    name
        The set's name in the `catalogue`.

    Returns
    -------
    The path.

    Examples
    --------
    >>> if wb.datasets.available("kb11"):
    ...     mapped = wb.read_traces(wb.datasets.fetch("kb11", "KB11_traces.geojson", quiet=True))
    """
    files = _entry(name)["files"]
    if file is not None:
        one_of("file", file, files)
    folder = _local_folder(name) or _download(name)
    if not quiet:
        print(printable(credit(name)))
    return folder if file is None else folder / file


@cache
def _registry() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def _entry(name: str) -> dict[str, Any]:
    return _registry()[one_of("The data set", name, _registry())]


def _cache_folder(name: str) -> Path:
    import pooch

    chosen = os.environ.get("WORKBENCH_CACHE")
    below = Path(_entry(name)["kind"], name)
    folder = Path(chosen or pooch.os_cache("fracture-workbench")).expanduser() / below
    if chosen or folder.is_dir() or is_writable(folder):
        return folder
    return Path("workbench-data", below).resolve()  # the home folder is read-only


def _user_folders(name: str) -> list[Path]:
    if not os.environ.get("WORKBENCH_DATA"):
        return []
    root = Path(os.environ["WORKBENCH_DATA"]).expanduser()
    return [root / _entry(name)["kind"] / name, root / name, root]


def _is_intact(path: Path, sha256: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == sha256


def _local_folder(name: str) -> Path | None:
    files = _entry(name)["files"]
    for folder in (*_user_folders(name), _cache_folder(name)):
        wanting = [file for file, facts in files.items() if not _is_intact(folder / file, facts["sha256"])]
        if not wanting:
            return folder
        for file in wanting:
            if (folder / file).exists():
                warn(f"{folder / file} differs from the published file, so it is not used.")
    return None


def _url(name: str, file: str) -> str:
    entry = _entry(name)
    server = os.environ.get("WORKBENCH_MIRROR") or _SERVER
    return server.rstrip("/") + "/" + quote(entry["files"][file].get("url", f"{entry['origin']}/{file}"))


def _download(name: str) -> Path:
    folder, files = _cache_folder(name), _entry(name)["files"]
    with progress(len(files), f"Downloading {name}") as bar:
        for file, facts in files.items():
            if not _is_intact(folder / file, facts["sha256"]):
                _obtain(name, file, facts["sha256"], folder)
            bar.advance()
    return folder


def _obtain(name: str, file: str, sha256: str, folder: Path) -> None:
    import pooch

    for source in _user_folders(name):
        if _is_intact(source / file, sha256):
            with atomic_path(folder / file) as temporary:
                shutil.copyfile(source / file, temporary)
            return
    if os.environ.get("WORKBENCH_OFFLINE", "0") not in ("", "0"):
        raise WorkbenchError(_instructions(name, "WORKBENCH_OFFLINE is set"))
    try:
        store = pooch.Pooch(folder, "", registry={file: sha256}, urls={file: _url(name, file)})
        store.fetch(file, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT))
    except OSError as error:  # the errors of requests are among these
        raise WorkbenchError(_instructions(name, f"{file}: {type(error).__name__}")) from error
    except ValueError as error:
        raise WorkbenchError(_instructions(name, f"{file} arrived with the wrong SHA-256")) from error


def _instructions(name: str, cause: str) -> str:
    folder = (_user_folders(name) or [_cache_folder(name)])[0]
    links = "".join(f"\n  {file}  from  {_url(name, file)}" for file in _entry(name)["files"])
    return (
        f"The data set {name!r} is not on this machine and could not be downloaded ({cause}). "
        f"Save these files in {folder}, or in any folder that WORKBENCH_DATA names:{links}"
    )
