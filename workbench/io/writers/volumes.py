"""Volumes of rock properties as NetCDF, VTK and SEG-Y."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
import xarray as xr

from ...core.arguments import explained
from ...core.atomic import atomic_path
from ...core.checks import file_path, one_of
from ...core.errors import WorkbenchError
from ...core.progress import progress
from ...core.storage import save
from ..source import PathLike
from .segy import write_cube
from .vtk import write_cells


@explained
def write_volume(volume: xr.Dataset | xr.DataArray, path: PathLike, *, variable: str | None = None) -> Path:
    """Write a regular grid on x, y and depth (or z, up) in the format of the path's suffix.

    ``.nc`` opens with `workbench.load` and with `xarray.open_dataset`. ``.vtk`` is structured points,
    with z = −depth. ``.sgy`` or ``.segy`` holds one `variable`, a trace for each x and y, sampled in
    depth; inlines count along x and crosslines along y. VTK and SEG-Y hold single precision.

    A grid from `upscale` or `effective_stiffness` goes to ``.vtk`` or ``.vtu`` as cells of their true size,
    with each tensor as one array of several components.

    Parameters
    ----------
    volume
        A Dataset or a DataArray.

    Returns
    -------
    The path that was written.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> grid = wb.upscale(cross, cell=2, aperture=1e-4)
    >>> wb.io.write_volume(grid, "grid.vtu").name
    'grid.vtu'
    """
    file = file_path("path", path)
    suffix = one_of("The suffix", file.suffix.lower(), (".nc", ".vtk", ".vtu", ".sgy", ".segy"))
    if isinstance(volume, xr.DataArray):
        volume = volume.to_dataset(name=volume.name or "values")
    if not isinstance(volume, xr.Dataset) or not volume.data_vars:
        raise WorkbenchError("volume must be an xarray grid, such as the result of simulate_volume.")
    if variable is not None:
        volume = volume[[one_of("variable", variable, list(volume.data_vars))]]
    if suffix == ".nc":
        return save(volume, file)
    if suffix == ".vtu" or (suffix == ".vtk" and {"dx", "x_width"} & set(volume.coords)):
        return write_cells(volume, file)
    cube = _on_three_axes(volume)
    with atomic_path(file) as temporary:
        (_write_vtk if suffix == ".vtk" else _write_segy)(cube, temporary)
    return file


def _on_three_axes(volume: xr.Dataset) -> xr.Dataset:
    if "z" in volume.coords and "depth" not in volume.coords:
        volume = volume.assign_coords(z=-volume.z).rename(z="depth")
    others = [name for name in volume.dims if name not in ("x", "y", "depth")]
    if others:
        raise WorkbenchError(f"This format has only x, y and depth. Select one {others[0]} with .sel first.")
    for name in ("x", "y", "depth"):
        if name not in volume.dims:
            volume = volume.expand_dims(name if name in volume.coords else {name: [0.0]})
        steps = np.diff(volume[name].values)
        if len(steps) and not (steps[0] and np.allclose(steps, steps[0], rtol=1e-6, atol=0)):
            raise WorkbenchError(f"This format needs even steps along {name}. Resample it, or write .nc.")
        if len(steps) and steps[0] < 0:
            volume = volume.isel({name: slice(None, None, -1)})
    return volume.transpose("x", "y", "depth")


def _step(cube: xr.Dataset, name: str) -> float:
    centres = cube[name].values
    return float(np.ptp(centres) / (len(centres) - 1)) if len(centres) > 1 else 1.0


def _write_vtk(cube: xr.Dataset, path: Path) -> None:
    """The legacy format, since meshio would store every point and cell of a regular grid."""
    sizes = [cube.sizes[name] for name in ("x", "y", "depth")]
    origin = [float(cube.x[0]), float(cube.y[0]), -float(cube.depth[-1])]
    header = [
        "# vtk DataFile Version 3.0",
        "Fracture Workbench volume: SI units, z up",
        "BINARY",
        "DATASET STRUCTURED_POINTS",
        "DIMENSIONS {} {} {}".format(*sizes),
        "ORIGIN {!r} {!r} {!r}".format(*origin),
        "SPACING {!r} {!r} {!r}".format(*(_step(cube, name) for name in ("x", "y", "depth"))),
        f"POINT_DATA {np.prod(sizes)}\n",
    ]
    with path.open("wb") as stream:
        stream.write("\n".join(header).encode())
        for name, values in cube.items():
            _write_scalars(stream, re.sub(r"\W", "_", str(name), flags=re.ASCII), values.values)


def _write_scalars(stream: BinaryIO, name: str, values: np.ndarray) -> None:
    stream.write(f"SCALARS {name} float 1\nLOOKUP_TABLE default\n".encode())
    with progress(values.shape[2], f"Writing {name}") as bar:
        for layer in values.T[::-1]:
            stream.write(layer.astype(">f4").tobytes())
            bar.advance()
    stream.write(b"\n")


def _write_segy(cube: xr.Dataset, path: Path) -> None:
    if len(cube.data_vars) > 1:
        raise WorkbenchError(f"SEG-Y holds one property. Set variable= to one of {list(cube.data_vars)}.")
    name, values = next(iter(cube.items()))
    write_cube(path, values, [f"{name} ({values.attrs.get('units', 'no unit')})"])
