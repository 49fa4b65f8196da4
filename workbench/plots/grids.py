"""A map of one level of any grid."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ..core.checks import finite, one_of
from ..core.errors import WorkbenchError
from ..geometry.fields import cell_faces
from .style import as_map, axes_or_new, plain


def level_map(grid: xr.Dataset | xr.DataArray, ax: Any, variable: str | None, z: float | None) -> Figure:
    values: Any = grid
    if isinstance(grid, xr.Dataset):
        values = grid[one_of("variable", variable or next(iter(grid)), list(grid))]
        values = values.where(grid["coverage"] > 0) if "coverage" in grid else values
    name = str(values.name or "value").replace("_", " ").capitalize()
    label = name + (f" ({unit})" if (unit := values.attrs.get("units", "1")) != "1" else "")
    if {"i", "j"} <= set(values.dims):
        # A map's traces are vertical, so its tensor has a vertical part that the map does not govern.
        diagonal = range(3 if "z" in grid.coords else 2)
        values = sum(values.isel(i=k, j=k, drop=True) for k in diagonal) / len(diagonal)
        label = f"Mean {label.lower()}"
    ax = axes_or_new(ax, (6, 4.6))
    for axis in {"z", "depth"} & set(values.dims):
        level = values[axis].mean() if z is None else finite("z", z) * (1 if axis == "z" else -1)
        values = values.sortby(axis).sel({axis: level}, method="nearest")
        ax.set_title(f"At {axis} = {float(values[axis]):.6g} m", fontsize=10)
    if set(values.dims) != {"x", "y"}:
        raise WorkbenchError(
            f"A map needs the axes x and y, and this has {values.dims}. Select one of each other."
        )
    values = values.sortby(["x", "y"]).transpose("y", "x")
    above, norm = values.values[values.values > 0], Normalize()
    if len(above) and not (values < 0).any() and above.max() > 100 * np.quantile(above, 0.1):
        norm = LogNorm(max(above.min(), 1e-6 * above.max()), above.max(), clip=True)
    image = ax.pcolormesh(cell_faces(values, "x"), cell_faces(values, "y"), values, norm=norm)
    ax.figure.colorbar(image, ax=ax, label=plain(label))
    as_map(ax)
    return ax.figure
