"""An upscaled grid as an Eclipse corner-point file, which most reservoir simulators read."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ...core.arguments import explained
from ...core.atomic import atomic_path
from ...core.checks import file_path, finite, positive
from ...core.errors import WorkbenchError, warn
from ...core.units import MILLIDARCY
from ..source import PathLike


@explained
def write_grdecl(
    grid: xr.Dataset, path: PathLike, *, thickness: float | None = None, top: float | None = None
) -> Path:
    """Write the result of `upscale` as GRDECL, in metres and millidarcies.

    I counts east, J north, and K down from the top; depth is −z. PERMX, PERMY and PERMZ are the diagonal
    of the tensor, whose cross terms the format cannot hold. A cell outside the domain, or with no pores,
    is inactive. Simulators keep coordinates in single precision, so these are written from an origin
    at a whole kilometre, which MAPAXES gives.

    Parameters
    ----------
    path
        The file.
    thickness, top
        For a 2D grid, the thickness of its one layer and the depth of its top (by default 0), in metres.

    Returns
    -------
    The path that was written.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> grid = wb.upscale(cross, cell=2, aperture=1e-4)
    >>> wb.io.write_grdecl(grid, "grid.grdecl", thickness=5).name
    'grid.grdecl'
    """
    file = file_path("path", path)
    needed = ("permeability", "porosity", "coverage", "dx", "dy")
    if not isinstance(grid, xr.Dataset) or any(name not in grid.variables for name in needed):
        raise WorkbenchError("grid must be the result of wb.upscale.")
    grid = _in_layers(grid, thickness, top).transpose("z", "y", "x", ...)
    grid = grid.sortby(["x", "y"]).sortby("z", ascending=False)
    x, y, depth = (_faces(grid, axis, sign) for axis, sign in (("x", 1), ("y", 1), ("z", -1)))
    east, north = 1000 * np.trunc(np.array([x[0], y[0]]) / 1000) + 0.0
    diagonal = np.nan_to_num(np.diagonal(grid["permeability"].values, axis1=-2, axis2=-1))
    # A simulator takes the whole of a cell for rock, so one that the outline cuts gets only its share.
    porosity = np.nan_to_num(grid["porosity"].values * grid["coverage"].values)
    if lost := int(((porosity == 0) & diagonal.any(axis=-1)).sum()):
        warn(f"{lost} permeable cells have no pores, so they are inactive. Give upscale a matrix_porosity.")

    xs, ys = (part.ravel() for part in np.meshgrid(x - east, y - north))
    pillars = np.column_stack(np.broadcast_arrays(xs, ys, depth[0], xs, ys, depth[-1]))
    corners = 4 * (len(x) - 1) * (len(y) - 1)
    records = {
        "MAPUNITS": ["METRES"],
        "MAPAXES": _numbers(np.array([east, north + 1000, east, north, east + 1000, north]), 12),
        "GRIDUNIT": ["METRES"],
        "SPECGRID": [f"{len(x) - 1} {len(y) - 1} {len(depth) - 1} 1 F"],
        "COORD": _numbers(pillars, 12),
        "ZCORN": (f"{corners}*{level:.12g}" for level in np.repeat(depth, 2)[1:-1] + 0.0),
        "ACTNUM": _numbers((porosity > 0).astype(int), 1),
        "PORO": _numbers(porosity, 7),
        **{f"PERM{axis}": _numbers(diagonal[..., k] / MILLIDARCY, 7) for k, axis in enumerate("XYZ")},
    }
    with atomic_path(file) as temporary, temporary.open("w", encoding="ascii", newline="\n") as stream:
        stream.write(
            "-- Fracture Workbench: METRIC units, so metres and millidarcies. Depth is positive down.\n"
        )
        for keyword, lines in records.items():
            stream.write(f"\n{keyword}\n")
            stream.writelines(f" {line}\n" for line in lines)
            stream.write("/\n")
    return file


def _in_layers(grid: xr.Dataset, thickness: float | None, top: float | None) -> xr.Dataset:
    if "z" in grid.coords:
        if thickness is not None or top is not None:
            raise WorkbenchError("A 3D grid has its own depths. Give thickness and top for a 2D grid only.")
    elif thickness is None:
        raise WorkbenchError("A 2D grid becomes one layer. Give its thickness, in metres.")
    else:
        height = positive("thickness", thickness)
        grid = grid.assign_coords(z=-finite("top", top or 0) - height / 2, dz=height)
    for axis in "xyz":
        if axis not in grid.dims:  # as after .sel has picked one layer
            grid = grid.expand_dims(axis).assign_coords({f"d{axis}": (axis, [grid[f"d{axis}"].item()])})
    return grid


def _faces(grid: xr.Dataset, axis: str, sign: int) -> np.ndarray:
    centres, widths = sign * grid[axis].values, grid[f"d{axis}"].values
    starts, stops = centres - widths / 2, centres + widths / 2
    if not np.allclose(starts[1:], stops[:-1], rtol=0, atol=1e-6 * widths.max()):
        raise WorkbenchError(
            f"The cells have gaps between them along {axis}. Select one whole block of cells."
        )
    return np.r_[starts, stops[-1]].round(9)


def _numbers(values: np.ndarray, digits: int) -> Iterator[str]:
    """Lines of six, which stay within Eclipse's 132 columns."""
    flat = values.ravel().tolist()
    return (" ".join(f"{value:.{digits}g}" for value in flat[k : k + 6]) for k in range(0, len(flat), 6))
