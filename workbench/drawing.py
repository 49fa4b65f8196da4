"""`plot_grid`, which loads the plotting library only when it is called."""

from typing import Any

import xarray as xr

from .core.arguments import explained


@explained
def plot_grid(
    grid: xr.Dataset | xr.DataArray, ax: Any = None, *, variable: str | None = None, z: float | None = None
) -> Any:
    """Draw a map of one level of a grid, such as that of `upscale`, `random_field` or `simulate_volume`.

    `variable` is by default the grid's first, and `z` (m, upwards) its middle level. A tensor is shown by
    the mean of its diagonal, and values that span decades get a logarithmic scale.
    """
    from .plots.grids import level_map

    return level_map(grid, ax, variable, z)
