"""Surfaces that never cross, and the stratigraphic depth that lays them flat."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import interpolate, ndimage, spatial

from ...core.checks import finite
from ...core.errors import WorkbenchError, warn
from ...core.result import Saveable
from .tops import picks_in_wells

# How much likelier a regional dip is than a bend. Wells nearly in a line then give little dip across it.
_DIP_WEIGHT = 30.0
_ROUNDING = 1e-5  # m, so that a sample on a top belongs to the zone below it
_UNSEEN_THICKNESS = 20.0  # m, for a zone that is absent in every well


@dataclass(frozen=True, eq=False)
class Layering(Saveable, kind="layering"):
    """The tops of a site's zones. Zone 0 lies above the first top, and zone k below top k.

    Attributes
    ----------
    names
        The tops, from the highest down.
    picks
        The point (x, y, depth) of each top in each well, and whether it was `picked` or else estimated.
    grids
        The surfaces that were given as grids of depth, by name.
    levels
        The stratigraphic depth of each top in metres: its depth if all the zones were flat.
    """

    names: tuple[str, ...]
    picks: pd.DataFrame
    grids: dict[str, xr.DataArray]
    levels: np.ndarray

    @property
    def zone_names(self) -> list[str]:
        return [f"above {self.names[0]}", *self.names]

    def surfaces(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Depths (points, tops) in metres. A surface that would rise through another lies along it."""
        return np.maximum.accumulate(self._each_alone(x, y), axis=1)

    def flatten(self, surfaces: np.ndarray, depth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The zone and the stratigraphic depth of each `depth` (points, any), under its point's `surfaces`.

        Beds divide a zone in proportion. In the highest and lowest zones they are parallel to the one top.
        """
        zone = np.zeros((len(surfaces), depth.shape[1]), np.int16)
        for surface in surfaces.T:
            zone += depth + _ROUNDING >= surface[:, None]
        stretch = np.ones((len(surfaces), len(self.names) + 1))
        stretch[:, 1:-1] = np.diff(self.levels) / np.maximum(np.diff(surfaces), _ROUNDING)
        top = np.maximum(zone - 1, 0)
        below = depth - np.take_along_axis(surfaces, top, 1)
        below = np.where(zone > 0, np.maximum(below, 0), below) * np.take_along_axis(stretch, zone, 1)
        return zone, self.levels[top] + below

    def locate(self, points: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """`flatten` for the rows of a table with x, y and depth."""
        places, index = np.unique(points.x.to_numpy() + 1j * points.y.to_numpy(), return_inverse=True)
        surfaces = self.surfaces(places.real, places.imag)[index]
        zone, level = self.flatten(surfaces, points[["depth"]].to_numpy())
        return zone[:, 0], level[:, 0]

    def _each_alone(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        points = np.column_stack([x, y])
        if self.grids:
            return np.column_stack([_on_grid(self.grids[name], points) for name in self.names])
        picks = dict(list(self.picks.groupby("name")))
        return np.column_stack([_through(picks[name], points) for name in self.names])


def layering_of(tops: Any, logs: pd.DataFrame) -> Layering | None:
    """The surfaces for `tops`, in any form that `fit_logs` takes, among gathered `logs`."""
    if tops is None or tops is False or isinstance(tops, Layering):
        return tops or None
    wells = logs.groupby("well", sort=False)[["x", "y"]].median()
    if isinstance(tops, Mapping | xr.Dataset) and not len(tops):
        raise WorkbenchError("tops is empty. For logs of one formation, set tops=False.")
    if isinstance(tops, Mapping | xr.Dataset) and any(
        isinstance(v, Real | xr.DataArray) for v in tops.values()
    ):
        grids = {str(name): _checked_grid(str(name), grid, wells) for name, grid in tops.items()}
        names = sorted(grids, key=lambda name: _on_grid(grids[name], wells.to_numpy()).mean())
        layering = Layering(tuple(names), pd.DataFrame(), grids, np.empty(0))
    else:
        picks = picks_in_wells(tops, logs)
        layering = Layering(tuple(picks.name.unique()), picks, {}, np.empty(0))
        at_picks = layering.surfaces(picks.x.to_numpy(), picks.y.to_numpy())
        misses = np.abs(at_picks[picks.index, pd.factorize(picks.name)[0]] - picks.depth) * picks.picked
        if misses.max() > 0.5:
            worst = picks.loc[misses.idxmax()]
            warn(
                f"The surface {worst['name']} misses its top in {worst.well} by {misses.max():.1f} m. Wells "
                "in one place cannot have different tops: see wb.wells.place_well."
            )
    at_wells = layering.surfaces(*wells.to_numpy().T)
    if at_wells.max() < logs.depth.min() or at_wells.min() > logs.depth.max():
        warn(
            f"The tops lie from {at_wells.min():.0f} to {at_wells.max():.0f} m, all outside the logs. They "
            "must be depths in metres, positive downwards."
        )
    # Most of a zone's log comes from where it is thick, so its fitted scale is true of that thickness.
    thickness = np.diff(at_wells)
    typical = (thickness**2).sum(axis=0) / np.maximum(thickness.sum(axis=0), _ROUNDING)
    typical[typical < 100 * _ROUNDING] = _UNSEEN_THICKNESS
    return replace(layering, levels=at_wells[:, 0].mean() + np.append(0, np.cumsum(typical)))


def _through(picks: pd.DataFrame, points: np.ndarray) -> np.ndarray:
    """Kriging with a linear variogram and a regional dip, which is exact at the picks."""
    known = picks.groupby(["x", "y"]).depth.mean().reset_index().to_numpy()
    centre, size = known[:, :2].mean(axis=0), max(np.hypot(*np.ptp(known[:, :2], axis=0)), 1.0)
    nodes = (known[:, :2] - centre) / size

    def kernel(places: np.ndarray) -> np.ndarray:
        likeness = _DIP_WEIGHT * places @ nodes.T - spatial.distance.cdist(places, nodes)
        return np.column_stack([likeness, np.ones(len(places))])

    system = np.vstack([kernel(nodes), np.append(np.ones(len(nodes)), 0)])
    return kernel((points - centre) / size) @ np.linalg.solve(system, np.append(known[:, 2], 0))


def _on_grid(grid: xr.DataArray, points: np.ndarray) -> np.ndarray:
    axes = grid.x.values, grid.y.values
    inside = np.clip(points, [axis[0] for axis in axes], [axis[-1] for axis in axes])
    return interpolate.interpn(axes, grid.values, inside)


def _checked_grid(name: str, grid: Any, wells: pd.DataFrame) -> xr.DataArray:
    """Depths on increasing x and y, with no gaps. A number is a level surface."""
    if not isinstance(grid, xr.DataArray):
        return xr.DataArray(np.full((2, 2), finite(f"The top {name}", grid)), {"x": [0.0, 1], "y": [0.0, 1]})
    if set(grid.dims) != {"x", "y"} or not {"x", "y"} <= set(grid.coords) or grid.isnull().all():
        raise WorkbenchError(
            f"The surface {name} must be a grid of depths, with coordinates on x and y alone."
        )
    grid = grid.reset_coords(drop=True).sortby(["x", "y"]).transpose("x", "y").astype(float)
    if (gaps := ~np.isfinite(grid.values)).any():
        warn(f"The surface {name} has no depth at {gaps.mean():.0%} of its nodes. They take the nearest one.")
        nearest = ndimage.distance_transform_edt(gaps, return_indices=True)[1]
        grid = grid.copy(data=grid.values[tuple(nearest)])
    if not all(wells[axis].between(*grid[axis].values[[0, -1]]).all() for axis in "xy"):
        warn(f"Some wells lie outside the grid of {name}. Beyond it, the depths at its edge are used.")
    return grid
