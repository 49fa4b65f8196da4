"""Maps and curves of effective media."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..core.errors import WorkbenchError
from ..effective_media import Rock, fast_azimuth, phase_velocities
from ..geometry.fields import cell_faces
from ..geometry.orientation import direction_from_azimuth
from .style import as_map, axes_or_new, plain, subplots


def cell_map(
    values: xr.DataArray,
    ax: Any = None,
    *,
    label: str | None = None,
    signed: bool = False,
    limit: float | None = None,
) -> Figure:
    """A quantity on (x, y), with a colour bar if it has a `label`. A `signed` one is coloured about zero."""
    if set(values.dims) != {"x", "y"}:
        raise WorkbenchError(
            f"A map needs the axes x and y alone, not {values.dims}. Select one of each other."
        )
    ax = axes_or_new(ax, (5.2, 4.2))
    top = limit or float(np.abs(values).max()) or 1.0
    colours = {"cmap": "viridis", "vmax": limit, "vmin": limit and 0}
    if signed:
        colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top}
    faces = (cell_faces(values, axis) for axis in "xy")
    mesh = ax.pcolormesh(*faces, values.transpose("y", "x"), **colours)
    as_map(ax)
    if label:
        ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax.figure


def set_densities(medium: xr.Dataset) -> Figure:
    """The crack density of each set, on one scale."""
    densities = _in_plan(medium, medium["set_density"])
    maps = [(f"Set {plain(name)}", densities.sel(set=name)) for name in densities["set"].values]
    return _on_one_scale(maps, "Crack density", limit=float(densities.max()))


def stiffness_contrasts(medium: xr.Dataset, background: Rock, entries: tuple[int, ...] = (33, 22)) -> Figure:
    """How far some Voigt `entries` exceed those of `background`, on one scale."""
    contrast = _in_plan(medium, medium["stiffness"] - background.stiffness) / 1e9
    maps = [(f"$\\Delta C_{{{ij}}}$", contrast.sel(row=ij // 10, column=ij % 10)) for ij in entries]
    limit = float(np.nanmax(np.abs([values for _, values in maps])))
    return _on_one_scale(maps, "Contrast with the background (GPa)", signed=True, limit=limit)


def _on_one_scale(maps: list[tuple[str, xr.DataArray]], label: str, **scale: Any) -> Figure:
    """Titled maps in a row, which share a colour bar."""
    figure, axes = subplots(1, len(maps), squeeze=False, sharey=True)
    figure.set_layout_engine("compressed")
    for ax, (title, values) in zip(axes.flat, maps, strict=True):
        cell_map(values, ax, **scale)
        ax.set_title(title)
        ax.label_outer()
    figure.colorbar(axes[0, 0].collections[0], ax=axes, label=label)
    return figure


def splitting(medium: xr.Dataset, ax: Any = None) -> Figure:
    """The splitting of vertical shear waves, with a tick along the fast direction in each cell."""
    ax = axes_or_new(ax, (5.2, 4.2))
    if "z" in medium.dims:
        raise WorkbenchError("Choose one level of a 3D medium first, as in medium.isel(z=0).")
    percent = _in_plan(medium, 100 * phase_velocities(medium)["splitting"])
    cell_map(percent, ax, label="Shear-wave splitting (%)")
    sparse = dict.fromkeys("xy", slice(None, None, max(percent.shape) // 30 + 1))
    azimuths = fast_azimuth(medium.isel(sparse)).transpose("y", "x")
    ticks = np.ma.masked_invalid(direction_from_azimuth(azimuths.values)).transpose(2, 0, 1)
    headless = {"headwidth": 0, "headlength": 0, "headaxislength": 0, "pivot": "middle", "color": "white"}
    ax.quiver(azimuths["x"], azimuths["y"], *ticks, scale=1.4 * azimuths.sizes["x"], width=0.004, **headless)
    return ax.figure


def velocities(medium: Rock | xr.Dataset, *, inclination: float = 90.0) -> Figure:
    """Phase velocities against azimuth, in one cell or a uniform medium; by default of horizontal waves."""
    waves = phase_velocities(medium, azimuth=np.arange(181), inclination=inclination)
    if waves["vp"].ndim > 1:
        raise WorkbenchError("Choose one cell first, as in medium.isel(x=0, y=0).")
    figure, (left, right) = subplots(1, 2, (9, 3.3))
    left.plot(waves["azimuth"], waves["vp"])
    for name, label in (("vs_fast", "fast"), ("vs_slow", "slow")):
        right.plot(waves["azimuth"], waves[name], label=label)
    right.legend(frameon=False)
    for ax, wave in ((left, "P"), (right, "S")):
        ax.set(xlabel="Azimuth (°)", ylabel=f"{wave} velocity (m/s)", xticks=range(0, 181, 45), xmargin=0)
    return figure


def _in_plan(medium: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """Cells outside the domain are blank, and a 3D grid is averaged over its height."""
    values = values.where(medium["coverage"] > 0) if "coverage" in medium else values
    return values.weighted(medium["z_width"]).mean("z") if "z" in values.dims else values
