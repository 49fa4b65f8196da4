"""Figures of finite-difference models, wavefields and traces."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

from ..core.checks import one_of
from ..core.errors import WorkbenchError
from ..seismic.waves import Model, Recording
from .style import COLOURS, INK, axes_or_new, subplots


def model(rock: Model, ax: Any = None, *, limits: Any = (None, None), colour_bar: bool = True) -> Figure:
    """P velocity along the second axis."""
    ax = axes_or_new(ax)
    velocity = xr.DataArray(np.sqrt(rock.moduli[2] / rock.density), rock.coordinates)
    image = _section(velocity, ax, cmap="viridis", vmin=limits[0], vmax=limits[1])
    if colour_bar:
        ax.figure.colorbar(image, ax=ax, label="P velocity (m/s)")
    return ax.figure


def snapshot(
    recording: Recording,
    index: int = -1,
    ax: Any = None,
    *,
    component: str | None = None,
    colour_bar: bool = True,
) -> Figure:
    """One picture of the wavefield: the speed of the particles, or one `component` of their velocity."""
    frames = _frames(recording, component)
    if not -len(frames) <= index < len(frames):
        raise WorkbenchError(f"index must number one of the {len(frames)} snapshots, not {index}.")
    ax = axes_or_new(ax, (5.4, 4.6))
    limit = _limit(frames)
    colours, low = ("magma", 0) if component is None else ("RdBu_r", -1)
    image = _section(frames[index] / limit, ax, cmap=colours, vmin=low, vmax=1)
    label = "Particle speed" if component is None else f"Velocity along {component}"
    if colour_bar:
        ax.figure.colorbar(image, ax=ax, label=f"{label} ({limit:.1e} m/s)")
    geometry(recording, ax)
    ax.set_title(_clock(frames, index))
    return ax.figure


def animate(recording: Recording, *, component: str | None = None) -> FuncAnimation:
    """All snapshots as a film. Show it with ``IPython.display.HTML(film.to_jshtml())``, or save it."""
    frames, figure = _frames(recording, component), snapshot(recording, 0, component=component)
    ax, limit = figure.axes[0], _limit(frames)

    def show(index: int) -> list[Any]:
        ax.images[0].set_data(frames.values[index].T / limit)
        return [ax.images[0], ax.set_title(_clock(frames, index))]

    return FuncAnimation(figure, show, len(frames), interval=100)


def geometry(recording: Recording, ax: Any) -> None:
    """Mark the source and the receivers on a section."""
    mark = partial(ax.plot, scalex=False, scaley=False)
    mark(*recording.receivers.T, "v", color="white", markersize=3.5, markeredgecolor=INK, markeredgewidth=0.4)
    mark(*recording.source.position, "*", color=COLOURS[1], markersize=12, markeredgecolor="white")


def gather(recording: Recording, axes: Any = None) -> Figure:
    """Each component against time, as wiggles on one scale for each receiver."""
    axes = subplots(1, 2, (9, 4), sharey=True)[1] if axes is None else axes
    traces, places = recording.traces, recording.receivers
    along = int(np.ptp(places, axis=0).argmax())
    name, positions = traces["component"].values[along], places[:, along]
    height = 1.5 * (np.ptp(positions) or 1) / len(positions)
    peaks = np.maximum(np.abs(traces.values).max(axis=(0, 2)), np.finfo(float).tiny)
    for ax, component in zip(axes, traces, strict=True):
        wiggles = positions[:, None] + height * component.values / peaks[:, None]
        ax.plot(1e3 * traces["time"], wiggles.T, color=INK, linewidth=0.5)
        ax.set(xlabel="Time (ms)", title=f"Velocity along {component['component'].item()}", xmargin=0)
        ax.yaxis.set_inverted(name == "depth")
    axes[0].set_ylabel(f"Receiver {name} (m)")
    return axes[0].figure


def resonance(
    spectra: xr.Dataset, ax: Any = None, *, limit: float | None = None, colour_bar: bool = True
) -> Figure:
    """The result of `transverse_spectra`, for receivers down a well."""
    ax = axes_or_new(ax)
    mesh = ax.pcolormesh(
        spectra["frequency"], spectra["depth"], spectra["ratio"], cmap="magma", vmin=0, vmax=limit
    )
    ax.set(xlabel="Frequency (Hz)", ylabel="Depth (m)")
    ax.yaxis.set_inverted(True)
    if colour_bar:
        ax.figure.colorbar(mesh, ax=ax, label="Transverse over peak radial amplitude")
    return ax.figure


def _frames(recording: Recording, component: str | None) -> xr.DataArray:
    frames = recording.snapshots
    if frames.sizes["time"] == 0:
        raise WorkbenchError("This recording has no snapshots. Ask simulate for some, as in snapshots=20.")
    if component is None:
        return frames[0].copy(data=np.hypot(*frames.values))
    return frames.sel(component=one_of("component", component, frames["component"].values.tolist()))


def _limit(frames: xr.DataArray) -> float:
    """One colour scale for all frames, so that the wave is seen to fade."""
    return float(np.quantile(np.abs(frames.values[:, ::2, ::2]), 0.995)) or 1.0


def _clock(frames: xr.DataArray, index: int) -> str:
    return f"{1e3 * frames['time'].values[index]:.0f} ms"


def _section(values: xr.DataArray, ax: Any, **colours: Any) -> Any:
    first, second = (values[dim].values for dim in values.dims)
    half = (first[1] - first[0]) / 2
    extent = (first[0] - half, first[-1] + half, second[0] - half, second[-1] + half)
    image = ax.imshow(values.values.T, origin="lower", extent=extent, **colours)
    downwards = values.dims[1] == "depth"
    ax.set(xlabel=f"{values.dims[0]} (m)", ylabel="Depth (m)" if downwards else "y (m)")
    ax.yaxis.set_inverted(downwards)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=4)
    return image
