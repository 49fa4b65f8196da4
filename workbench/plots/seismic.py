"""Figures of seismic sections, images and amplitudes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..effective_media import Rock
from ..geometry import Network
from ..seismic import Scatterers, reflection_coefficient
from .effective_media import cell_map, splitting
from .networks import trace_map
from .style import INK, as_map, axes_or_new, subplots

_AMPLITUDE = "PP reflection coefficient"


def line(traces: xr.DataArray, ax: Any = None, *, y: float | None = None) -> Figure:
    """One line of a section or an image, from just before its first event."""
    ax = axes_or_new(ax, (6, 4))
    along, across = ("x", "y") if traces.sizes["x"] > 1 or y is not None else ("y", "x")
    middle = {across: traces.sizes[across] // 2}
    values = traces.isel(middle) if y is None else traces.sel(y=y, method="nearest")
    axis, limit = str(traces.dims[2]), float(np.abs(values).max()) or 1.0
    if axis == "time":
        live = np.flatnonzero((np.abs(values) >= 0.02 * np.abs(values).max()).any(along))
        values = values.isel(time=slice(max(live[0] - 10, 0), live[-1] + 10))
    label = "Time (s)" if axis == "time" else "Depth (m)"
    if values.sizes[along] == 1:
        ax.plot(values[axis], values[0])
        ax.set(xlabel=label, ylabel="Amplitude")
        return ax.figure
    mesh = ax.pcolormesh(values[along], values[axis], values.T, cmap="RdBu_r", vmin=-limit, vmax=limit)
    ax.set(xlabel=f"{along} (m)", ylabel=label, title=f"{across} = {values[across].item():.0f} m")
    ax.yaxis.set_inverted(True)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.figure.colorbar(mesh, ax=ax, label="Amplitude (1/m)" if axis == "time" else "Amplitude")
    return ax.figure


def scatterers(model: Scatterers, ax: Any = None) -> Figure:
    ax = axes_or_new(ax, (5.2, 4.2))
    contrast = model.stiffness[:, 2, 2] / 1e9
    limit, size = np.abs(contrast).max() or 1.0, np.clip(4e4 / len(contrast), 2, 80)
    colours = {"c": contrast, "cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    dots = ax.scatter(*model.centres.T[:2], size, marker="s", edgecolors=INK, linewidths=0.2, **colours)
    as_map(ax)
    ax.figure.colorbar(dots, ax=ax, label="$\\Delta C_{33}$ (GPa)")
    return ax.figure


def amplitudes(maps: xr.DataArray) -> Figure:
    """The result of `amplitude_maps` on one colour scale: a column for each angle, a row for each azimuth."""
    maps = maps.expand_dims([dim for dim in ("angle", "azimuth") if dim not in maps.dims])
    rows, columns = maps.sizes["azimuth"], maps.sizes["angle"]
    size = (min(3.4 * columns + 1.4, 11.5), 3.3 * rows + 0.5)
    figure, axes = subplots(rows, columns, size, squeeze=False, sharex=True, sharey=True)
    figure.set_layout_engine("compressed")
    for (row, column), ax in np.ndenumerate(axes):
        one = maps.isel(azimuth=row, angle=column)
        cell_map(one, ax, signed=True, limit=float(np.abs(maps).max()))
        angle, azimuth = one["angle"].item(), one["azimuth"].item()
        ax.set_title(f"Incidence {angle:.0f}°, azimuth {azimuth:.0f}°", fontsize="medium")
        ax.label_outer()
    figure.colorbar(axes[0, 0].collections[0], ax=axes, label=_AMPLITUDE)
    return figure


def response(network: Network, medium: xr.Dataset, amplitude: xr.DataArray, background: Rock) -> Figure:
    """From fractures to one migrated amplitude map, and the mean coefficient against angle and azimuth."""
    figure, ((traces, density, shear), (image, offset, bearing)) = subplots(2, 3, (11.5, 5.9))
    figure.set_layout_engine("constrained", rect=(0.02, 0, 0.97, 1), wspace=0.04)
    for ax in (offset, bearing):
        ax.set_box_aspect(1)
    angle, azimuth = amplitude["angle"].item(), amplitude["azimuth"].item()
    trace_map(network, traces, legend=False)
    cell_map(medium["crack_density"], density, label="Crack density")
    splitting(medium, shear)
    cell_map(amplitude, image, label=_AMPLITUDE, signed=True)
    titles = ("Fractures", "Cracks", "Fast shear direction", f"At {angle:g}°, towards {azimuth:g}°")
    for ax, title in zip((traces, density, shear, image), titles, strict=True):
        ax.set_title(title, fontsize="medium")

    mean = medium[["stiffness", "density"]].mean(["x", "y"])
    for towards in (azimuth, (azimuth + 90) % 180):
        curve = reflection_coefficient(mean, background, angle=np.arange(46), azimuth=towards)
        offset.plot(curve["angle"], curve, label=f"towards {towards:g}°")
    offset.axvline(angle, color=INK, linestyle=":")
    offset.legend(frameon=False, fontsize="small")
    offset.set(xlabel="Incidence (°)", ylabel="Mean coefficient", xmargin=0)
    curve = reflection_coefficient(mean, background, angle=angle, azimuth=np.arange(181))
    bearing.plot(curve["azimuth"], curve)
    bearing.axvline(azimuth, color=INK, linestyle=":")
    bearing.set(xlabel="Survey azimuth (°)", xticks=range(0, 181, 45), xmargin=0)
    bearing.set(ylabel=f"Mean coefficient at {angle:g}°", ylim=offset.get_ylim())
    return figure


def inverted(found: Mapping[str, xr.Dataset], truths: Mapping[str, xr.Dataset]) -> Figure:
    """A column for each layer: its true crack density, and the result of `invert_amplitudes` with its
    strikes.
    """
    figure, axes = subplots(2, len(found), (3.5 * len(found) + 1, 6.6), squeeze=False)
    most = max(float(truth["crack_density"].max()) for truth in truths.values())
    for (name, maps), (upper, lower) in zip(found.items(), axes.T, strict=True):
        for ax, grid, title in ((upper, truths[name], name), (lower, maps, "Inverted")):
            mesh = ax.pcolormesh(grid["x"], grid["y"], grid["crack_density"].T, vmin=0, vmax=most)
            as_map(ax)
            ax.set_title(title, fontsize="medium")
        turns = np.radians(maps["strike"][1::3, 1::3].T)
        ticks = {"pivot": "middle", "headaxislength": 0, "headlength": 0, "scale": 14, "color": "white"}
        lower.quiver(turns["x"], turns["y"], np.sin(turns), np.cos(turns), **ticks)
    figure.colorbar(mesh, ax=axes, label="Crack density", shrink=0.7)
    return figure
