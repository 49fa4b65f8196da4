"""A property of the rock that may vary from place to place: a number, a function of position, or a grid."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.checks import finite, finite_array, per_item
from ..core.errors import WorkbenchError, warn
from .domain import Domain

Field = float | Callable[[np.ndarray], ArrayLike] | xr.DataArray
_AXES = {"x": 0, "y": 1, "z": 2, "depth": 2}


def is_grid(value: Any) -> bool:
    return isinstance(value, xr.DataArray | xr.Dataset) and bool(set(value.dims) & set(_AXES))


def as_function(name: str, field: Any, domain: Domain) -> Any:
    """A number as a float, and any other field as a function of world points (n, 2) or (n, 3).

    A grid is a DataArray on x, y and z or depth, and is uniform along an axis that it lacks. A plain array
    spans the domain's bounding box. A point takes the value of the nearest cell. A function whose
    argument is named `depth` is given −z.
    """
    if callable(field):
        is_of_depth = inspect.isfunction(field) and list(inspect.signature(field).parameters)[:1] == ["depth"]
        if is_of_depth and domain.ndim == 2:
            raise WorkbenchError(f"{name} is a function of depth, and a 2D network has none.")
        return (lambda points: field(-points[:, 2])) if is_of_depth else field
    if isinstance(field, xr.Dataset):
        raise WorkbenchError(
            f"{name} must be one variable of this grid. Choose from {list(field.data_vars)}."
        )
    if not isinstance(field, np.ndarray | xr.DataArray | list | tuple) or np.shape(field) == ():
        return finite(name, field)
    if not isinstance(field, xr.DataArray):
        values = finite_array(name, field, (None,) * domain.ndim)
        centres = [(np.arange(count) + 0.5) / count for count in values.shape]
        places = zip("xyz", domain.lower, domain.size, centres, strict=False)
        field = xr.DataArray(values, {axis: low + side * shares for axis, low, side, shares in places})
    axes = [_AXES.get(str(dim), 3) for dim in field.dims]
    if max(axes) >= domain.ndim or len(set(axes)) < len(axes) or not set(field.dims) <= set(field.coords):
        raise WorkbenchError(
            f"{name} must be a grid with coordinates on "
            f"{'x and y' if domain.ndim == 2 else 'x, y and z or depth'}, and this one has the axes "
            f"{field.dims}. Select one place on each other axis, with .sel or .isel."
        )
    grid = field.sortby(list(field.dims))
    endless = np.array([-np.inf, np.inf])
    faces = [cell_faces(grid, str(dim)) if grid.sizes[dim] > 1 else endless for dim in grid.dims]
    signs = [-1 if dim == "depth" else 1 for dim in grid.dims]
    for dim, along, axis, sign in zip(grid.dims, faces, axes, signs, strict=True):
        _check_cover(name, str(dim), along, np.sort(sign * np.array(domain.bounds[axis :: domain.ndim])))

    def nearest(points: np.ndarray) -> np.ndarray:
        places = zip(faces, axes, signs, strict=True)
        cells = [np.searchsorted(along[1:-1], sign * points[:, k], "right") for along, k, sign in places]
        return grid.values[tuple(cells)]

    return nearest


def values_at(name: str, field: Any, points: np.ndarray) -> np.ndarray:
    """A finite value for each point, from what `as_function` gave."""
    return per_item(name, field(points) if callable(field) else field, len(points))


def by_fracture(name: str, given: Any, centres: np.ndarray, domain: Domain) -> np.ndarray:
    """From one value a fracture, or from a field, which is taken at their `centres`."""
    return values_at(name, as_function(name, given, domain) if is_grid(given) else given, centres)


def cell_faces(cells: xr.Dataset | xr.DataArray, axis: str) -> np.ndarray:
    """The positions of the faces between cells along `axis`."""
    if axis not in cells.coords:
        raise WorkbenchError(f"The grid has no {axis} coordinate. Add its cells' centres with assign_coords.")
    centres = np.atleast_1d(cells[axis].values).astype(float)
    if (np.diff(centres) <= 0).any():
        raise WorkbenchError(f"The {axis} coordinate must increase. Use sortby({axis!r}).")
    for name in {f"{axis}_width", f"d{axis}"} & set(map(str, cells.coords)):
        widths = np.atleast_1d(cells[name].values)
        return np.append(centres - widths / 2, centres[-1] + widths[-1] / 2)
    if len(centres) < 2:
        raise WorkbenchError(f"One cell along {axis} needs its size, as the coordinate {axis}_width.")
    inner = (centres[:-1] + centres[1:]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])


def _check_cover(name: str, axis: str, faces: np.ndarray, wanted: np.ndarray) -> None:
    """A grid may fall short of the domain by a cell, as one that starts at a cell's centre does."""
    slack = np.diff(faces).max()
    if wanted[0] >= faces[0] - slack and wanted[1] <= faces[-1] + slack:
        return
    ranges = (
        f"The grid of {name} covers {axis} from {faces[0]:.7g} to {faces[-1]:.7g} m, and the domain runs "
        f"from {wanted[0]:.7g} to {wanted[1]:.7g} m."
    )
    if wanted[0] >= faces[-1] or wanted[1] <= faces[0]:
        raise WorkbenchError(f"{ranges} Put both in the same coordinates; random_field takes an origin=.")
    warn(f"{ranges} Beyond the grid, the values at its edge are used.")
