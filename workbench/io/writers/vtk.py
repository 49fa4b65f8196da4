"""Networks and grids of cells as VTK files, for ParaView."""

import re
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import pandas as pd
import xarray as xr

from ...core.atomic import atomic_path
from ...core.errors import WorkbenchError, warn
from ...geometry import Network
from ...geometry.fields import cell_faces


def write_vtk(network: Network, labels: pd.DataFrame, path: Path) -> None:
    """Write a cell for each straight piece of a trace, or each 3D fracture, with its numeric `labels`."""
    blocks, owners = _cell_blocks(network)
    data: dict[str, list[np.ndarray]] = {}
    text = []
    for column, values in labels.items():
        if values.dtype.kind not in "biuf":
            text += [str(column)] if values.notna().any() else []
            continue
        name = re.sub(r"\W+", "_", str(column), flags=re.ASCII)  # meshio writes names unescaped
        while name in data:
            name += "_"
        array = values.to_numpy(float if values.dtype.kind == "f" or values.hasnans else np.int64)
        data[name] = [array[rows] for rows in owners]
    if text:
        warn(f"VTK cells hold only numbers, so these attributes were left out: {', '.join(text)}.")
    points = np.pad(network.points, [(0, 0), (0, 3 - network.ndim)])
    write_mesh(meshio.Mesh(points, blocks, cell_data=data), path)


def write_mesh(mesh: Any, path: Path) -> Path:
    with atomic_path(path) as temporary:
        mesh.write(temporary, "vtk" if path.suffix.lower() == ".vtk" else "vtu")
    return path


def write_cells(grid: xr.Dataset, path: Path) -> Path:
    """Write a grid on x, y and perhaps z or depth. Any other axes become the components of each array."""
    if "depth" in grid.dims:
        grid = grid.assign_coords(depth=-grid["depth"]).rename(depth="z")
    axes = [axis for axis in "xyz" if axis in grid.dims]
    if axes[:2] != ["x", "y"]:
        raise WorkbenchError(f"A grid of cells needs the axes x and y, and this one has {list(grid.dims)}.")
    grid = grid.sortby(axes)
    points, cells = boxes([cell_faces(grid, axis) for axis in axes])
    data = {
        str(name): [values.transpose(*axes, ...).values.reshape(len(cells), -1).astype(float)]
        for name, values in grid.items()
        if set(axes) <= set(values.dims)
    }
    level = float(grid.get("z", 0)) if len(axes) == 2 else 0
    points = np.pad(points, [(0, 0), (0, 3 - len(axes))], constant_values=level)
    shape = "hexahedron" if "z" in axes else "quad"
    return write_mesh(meshio.Mesh(points, [(shape, cells)], cell_data=data), path)


def boxes(faces: Any) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a 2D or 3D grid with these `faces` along each axis, and those of each cell in VTK's
    order.
    """
    corners, ndim = np.stack(np.meshgrid(*faces, indexing="ij"), axis=-1), len(faces)
    numbers = np.arange(corners.size // ndim).reshape(corners.shape[:-1])
    around = np.array([(i, j, k) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))])
    steps = np.ravel_multi_index(tuple(around[: 2**ndim, :ndim].T), numbers.shape)
    return corners.reshape(-1, ndim), numbers[(slice(-1),) * ndim].reshape(-1, 1) + steps


def _cell_blocks(network: Network) -> tuple[list[tuple[str, np.ndarray]], list[np.ndarray]]:
    """Blocks of cells with equally many corners, and the fracture of each cell."""
    if network.ndim == 2:
        owners = network.owners
        starts = np.flatnonzero(owners[:-1] == owners[1:])
        return [("line", np.column_stack([starts, starts + 1]))], [owners[starts]]
    counts = np.diff(network.offsets)
    groups = {count: np.flatnonzero(counts == count) for count in np.unique(counts)}
    blocks = [("polygon", network.offsets[rows, None] + np.arange(count)) for count, rows in groups.items()]
    return blocks, list(groups.values())
