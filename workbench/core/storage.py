"""`save` and `load`: one NetCDF format for every result, described in docs/saved-files.md."""

import json
import os
from pathlib import Path
from typing import Any

import h5netcdf

from .. import __version__
from .atomic import atomic_path
from .encoding import decode, encode
from .errors import WorkbenchError

FORMAT = "fracture-workbench"
FORMAT_VERSION = 1


def save(result: Any, path: str | os.PathLike[str]) -> Path:
    """Write a network, result, grid or table, with its parameters and seed, to a NetCDF file.

    Lists and dictionaries of these are saved too. A failed write leaves any old file intact.
    """
    if isinstance(result, str | os.PathLike):
        raise WorkbenchError("The result comes first and the path second: save(result, path).")
    with atomic_path(path) as temporary, h5netcdf.File(temporary, "w") as file:
        layout = encode(result, file)
        file.attrs["workbench_format"] = FORMAT
        file.attrs["workbench_format_version"] = FORMAT_VERSION
        file.attrs["workbench_version"] = __version__
        file.attrs["workbench_layout"] = json.dumps(layout)
    return Path(path)


def load(path: str | os.PathLike[str]) -> Any:
    """Read back what `save` wrote. No code in the file is run."""
    source = Path(path).expanduser()
    if not source.is_file():
        raise WorkbenchError(f"There is no file at {path}.")
    try:
        with h5netcdf.File(source, "r") as file:
            _check_format(file.attrs)
            return decode(json.loads(file.attrs["workbench_layout"]), file)
    except WorkbenchError as error:
        raise WorkbenchError(f"Cannot load {path}: {error}") from None
    except (OSError, KeyError, IndexError, TypeError, ValueError, RuntimeError) as error:
        raise WorkbenchError(
            f"Cannot load {path}: it is truncated, damaged or not a NetCDF file ({error}). "
            "Copy or save it again."
        ) from error


def _check_format(attributes: Any) -> None:
    if attributes.get("workbench_format") != FORMAT:
        raise WorkbenchError("it was not written by workbench.save. Try xarray.open_dataset.")
    version = int(attributes["workbench_format_version"])
    if version > FORMAT_VERSION:
        raise WorkbenchError(
            f"it has the newer format version {version} (workbench {attributes.get('workbench_version')}), "
            f"and this workbench reads up to version {FORMAT_VERSION}. Upgrade the package."
        )
