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

    Parameters
    ----------
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    The matplotlib figure.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> grid = wb.upscale(cross, cell=2, aperture=1e-4)
    >>> figure = wb.plot_grid(grid, variable="intensity")
    """
    from .plots.grids import level_map

    return level_map(grid, ax, variable, z)
