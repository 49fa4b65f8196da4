"""Networks as VTK files, for ParaView."""

import re
from pathlib import Path

import meshio
import numpy as np
import pandas as pd

from ...core.atomic import atomic_path
from ...core.errors import warn
from ...geometry import Network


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
    with atomic_path(path) as temporary:
        kind = "vtk" if path.suffix.lower() == ".vtk" else "vtu"
        meshio.Mesh(points, blocks, cell_data=data).write(temporary, kind)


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
