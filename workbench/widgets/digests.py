"""Short names for the content of data, by which a result is known to be current or out of date."""

import glob
import hashlib
import json
from collections.abc import Iterable
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.encoding import encode
from ..geometry import Network


def digest_of(value: Any) -> str:
    """A table can be changed in place, so it is looked at anew each time."""
    if isinstance(value, pd.DataFrame):
        rows = pd.util.hash_pandas_object(value, categorize=False).to_numpy()
        return _short(rows.tobytes() + repr(list(value.columns)).encode())
    return _of_network(value) if isinstance(value, Network) else _of_layout(value)


def digest_of_files(paths: Iterable[Path]) -> str:
    """Of their names and contents, and not of where they lie. A shapefile's other parts count too."""
    files: list[Path] = []
    for path in paths:
        parts = path.parent.glob(f"{glob.escape(path.stem)}.*") if path.suffix.lower() == ".shp" else [path]
        files += filter(Path.is_file, sorted(path.rglob("[!.]*") if path.is_dir() else parts))
    states = ((file, file.stat()) for file in files)
    return _short("".join(_of_file(f.resolve(), s.st_size, s.st_mtime_ns) for f, s in states).encode())


@lru_cache(4096)
def _of_file(path: Path, _size: int, _changed: int) -> str:
    with path.open("rb") as file:
        return ascii(path.name) + hashlib.file_digest(file, "sha256").hexdigest()


def _of_layout(value: Any) -> str:
    return _short(json.dumps(encode(value, None)).encode())


@lru_cache(16)
def _of_network(network: Network) -> str:
    """Without the fields at their defaults, so that one which a later release adds changes no digest."""
    parts = ((field, getattr(network, field.name)) for field in fields(network) if field.init)
    return _of_layout({field.name: part for field, part in parts if part is not field.default})


def _short(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
