"""`save` and `load`: one NetCDF format for every result, described in docs/saved-files.md."""

import json
import os
from pathlib import Path
from typing import Any

import h5netcdf

from .. import __version__
from .arguments import explained
from .atomic import atomic_path
from .checks import file_path
from .encoding import Target, UnknownContent, decode, encode, stored_size
from .errors import WorkbenchError, warn
from .memory import require_memory
from .sealed import Sink, check_seal, ends_with_its_content, write_sealed

FORMAT = "fracture-workbench"
FORMAT_VERSION = 2
_FIRST_SEALED_VERSION = 2
_FOREIGN = "it was not written by workbench.save. Try xarray.open_dataset."


def save(result: Any, path: str | os.PathLike[str]) -> Path:
    """Write a network, result, grid or table, with its parameters and seed, to a NetCDF file.

    Lists and dictionaries of these are saved too. A failed write leaves any old file intact.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    The path that was written.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> wb.save({"map": cross, "nodes": wb.topology(cross)}, "study.nc").name
    'study.nc'
    """
    if isinstance(result, str | os.PathLike):
        raise WorkbenchError("The result comes first and the path second: save(result, path).")

    def fill(sink: Sink) -> None:
        with h5netcdf.File(sink, "w") as file:
            layout = encode(result, Target(file, sink.check))
            file.attrs["workbench_format"] = FORMAT
            file.attrs["workbench_format_version"] = FORMAT_VERSION
            file.attrs["workbench_version"] = __version__
            file.attrs["workbench_layout"] = json.dumps(layout)

    with atomic_path(path) as temporary:
        write_sealed(temporary, fill)
    return Path(path)


@explained
def load(path: str | os.PathLike[str]) -> Any:
    """Read back what `save` wrote. No code in the file is run.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    What was saved, as the same kind of object.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> wb.load(wb.save(cross, "cross.nc")).lengths
    array([4., 3.])
    """
    source = file_path("path", path)
    if not source.is_file():
        raise WorkbenchError(f"There is no file at {path}.")
    try:
        with source.open("rb") as start:
            if start.read(3) == b"CDF":  # NetCDF-3, which HDF5 would call damaged
                raise WorkbenchError(_FOREIGN)
        sealed = check_seal(source)
        with h5netcdf.File(source, "r") as file:
            unchecked = _format_version(file.attrs) >= _FIRST_SEALED_VERSION and not sealed
            if unchecked and not ends_with_its_content(source):
                raise WorkbenchError("its end is truncated or damaged. Copy or save it again.")
            value = _read(file)
    except WorkbenchError as error:
        raise WorkbenchError(f"Cannot load {path}: {error}") from None
    except PermissionError as error:
        raise WorkbenchError(f"Cannot load {path}: you may not read it. Check its permissions.") from error
    except (OSError, LookupError, TypeError, ValueError, RuntimeError, AttributeError) as error:
        raise WorkbenchError(
            f"Cannot load {path}: it is truncated, damaged or not a NetCDF file ({error}). "
            "Copy or save it again."
        ) from error
    if unchecked:
        warn(f"Another program has changed {path} since it was saved, so its values could not be checked.")
    return value


def _read(file: Any) -> Any:
    layout = json.loads(file.attrs["workbench_layout"])
    require_memory(stored_size(layout), "reading it", "Open it with xarray, which can read a part.")
    try:
        return decode(layout, file)
    except UnknownContent as error:
        writer = file.attrs.get("workbench_version")
        raise WorkbenchError(
            f"it comes from a newer workbench ({writer}; this is {__version__}), "
            f"and holds {error}. Upgrade the package."
        ) from None


def _format_version(attributes: Any) -> int:
    if attributes.get("workbench_format") != FORMAT:
        raise WorkbenchError(_FOREIGN)
    version = int(attributes["workbench_format_version"])
    if version > FORMAT_VERSION:
        raise WorkbenchError(
            f"it has the newer format version {version} (workbench {attributes.get('workbench_version')}), "
            f"and this workbench reads up to version {FORMAT_VERSION}. Upgrade the package."
        )
    return version
