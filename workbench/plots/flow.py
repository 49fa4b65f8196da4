"""Meshes, pressure, plumes, particle paths, breakthrough curves and percolation curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ..core.errors import WorkbenchError
from ..core.units import figures
from ..flow import Breakthrough, Flow, Flow3D, Mesh, Particles, Percolation, Transport
from .flow_3d import field_view, path_view, pressure_unit, pressure_view
from .style import COLOURS, INK, as_map, axes_or_new, blank_figure, plain, subplots

_TIME_UNITS = (("years", 365.25 * 86400), ("days", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0))
# Viridis without its darkest part, on which black fractures would not show.
_PRESSURE_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.3, 1, 128)))


def mesh_map(mesh: Mesh, ax: Any = None) -> Figure:
    """The triangles, the fractures, and each named side in its own colour."""
    ax = axes_or_new(ax, (7, _height(mesh, 5.4)))
    vertices = mesh.vertices
    ax.triplot(*vertices.T, mesh.triangles, color="0.7", linewidth=0.3)
    ax.add_collection(LineCollection(list(vertices[mesh.fracture_edges]), colors=INK, linewidths=0.9))
    rim = vertices[mesh.ends(mesh.boundary_half_edges)]
    for side in np.unique(mesh.sides):
        look: dict[str, Any] = {"color": COLOURS[side % len(COLOURS)], "label": plain(mesh.side_names[side])}
        ax.add_collection(LineCollection(list(rim[mesh.sides == side]), linewidths=2.2, **look))
    ax.legend(title="Side", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    as_map(ax, mesh.network.domain.bounds)
    return ax.figure


def pressure_map(flow: Any, ax: Any = None) -> Figure:
    """Pressure, under conduits in black as wide as the root of their flux, and barriers in red."""
    if isinstance(flow, Flow3D):
        return pressure_view(flow, ax)
    ax = axes_or_new(ax, (7.8, _height(flow.mesh, 5.2)))
    unit, factor = pressure_unit(flow.pressure)
    pressures = flow.pressure / factor
    limits = np.nanpercentile(pressures, [0, 100]) if np.isfinite(pressures).any() else (0, 1)
    norm = Normalize(*limits)
    _field(ax, flow, pressures, f"Pressure ({unit})", _PRESSURE_COLOURS, norm)
    flux, medium = np.abs(flow.fracture_flux), flow.medium
    is_barrier = medium.permeabilities < medium.matrix_permeability[flow.mesh.fracture_half_edges // 3]
    widths = np.where(is_barrier, 1.4, 0.3 + 2 * np.sqrt(flux / (flux.max(initial=0) or 1)))
    if medium.matrix_permeability.any():
        _fractures(ax, flow, colors=np.where(is_barrier, COLOURS[1], "#000000"), linewidths=widths)
    else:  # only the fractures have a pressure, and those with none are grey
        along = pressures[flow.cells.edge_ends].mean(axis=1)
        colours = _PRESSURE_COLOURS.with_extremes(bad="0.8")
        _fractures(ax, flow, array=along, cmap=colours, norm=norm, linewidths=widths + 0.5)
    return ax.figure


def plume_map(transport: Transport, snapshot: int | None = None, ax: Any = None) -> Figure:
    """Concentration in the matrix and the fractures, on a square-root scale that shows a faint plume."""
    snapshot, flow = _snapshot(transport, snapshot), transport.flow
    values, label = transport.concentration[snapshot], "Concentration (kg/m³)"
    is_step = transport.parameters["injection"] == "step"
    norm = PowerNorm(0.5, 0, transport.parameters["concentration"] if is_step else np.nanmax(values) or 1)
    if isinstance(flow, Flow3D):
        ax = axes_or_new(ax, (7.5, 5.6), "3d")
        field_view(flow, values, label, "magma_r", norm, ax)
    else:
        ax = axes_or_new(ax, (7.8, _height(flow.mesh, 5.2)))
        _field(ax, flow, values, label, "magma_r", norm)
        _fractures(ax, flow, colors="0.45", linewidths=1.7, alpha=0.6)
        along = values[flow.cells.edge_ends].mean(axis=1)
        _fractures(ax, flow, array=along, cmap="magma_r", norm=norm, linewidths=1)
    ax.set_title(f"After {duration(transport.times[snapshot])}")
    return ax.figure


def path_map(particles: Particles, ax: Any = None) -> Figure:
    if isinstance(particles.flow, Flow3D):
        ax = axes_or_new(ax, (6, 5.6), "3d")
        path_view(particles.flow, particles.paths, ax)
    else:
        ax = axes_or_new(ax, (6, _height(particles.flow.mesh, 5.2)))
        _fractures(ax, particles.flow, colors="0.7", linewidths=0.7)
        ax.add_collection(LineCollection(particles.paths, colors=COLOURS[0], linewidths=0.7, alpha=0.6))
        _frame(ax, particles.flow)
    ax.set_title(f"{len(particles.paths)} paths of equal discharge")
    return ax.figure


def breakthrough_curves(
    curves: Mapping[str, Breakthrough | Sequence[Breakthrough]],
    ax: Any = None,
    *,
    log: bool | None = None,
    cumulative: bool = False,
    mark: float | None = None,
) -> Figure:
    """Curves by label; a list under one label shares a colour.

    `log` makes time logarithmic, and is the default if arrivals span decades. `cumulative` shows
    the share that has arrived in place of the flux. `mark` is a time (s) to draw a line at.
    """
    ax = axes_or_new(ax, (6, 3.6))
    groups = {label: [c] if isinstance(c, Breakthrough) else list(c) for label, c in curves.items()}
    every = [curve for group in groups.values() for curve in group]
    early = min(np.fmin(curve.arrival_time(2e-4), curve.edges[-1] / 2) for curve in every)
    late = max(np.fmin(curve.arrival_time(0.98), curve.edges[-1]) for curve in every)
    early = min(early, *(curve.peak_time for curve in every))  # the peak that a summary names is always shown
    log = late > 100 * early if log is None else log
    unit, seconds = time_unit(np.sqrt(early * late) if log else late / 3)
    for number, (label, group) in enumerate(groups.items()):
        look = {"color": COLOURS[number % len(COLOURS)], "linewidth": 1.6 if len(group) == 1 else 0.9}
        for index, curve in enumerate(group):
            x, y = (curve.edges[1:], np.cumsum(curve.arrivals)) if cumulative else (curve.times, curve.flux)
            ax.plot(x / seconds, y, label=None if index else plain(label), **look)
    if mark is not None:
        ax.axvline(mark / seconds, color="0.4", linewidth=1, linestyle=":")
    ax.set(xscale="log" if log else "linear", xlabel=f"Time ({unit})", ylim=(0, None))
    ax.set_xlim(early / 2 / seconds if log else 0, 1.1 * max(late, mark or 0) / seconds)
    ax.set_ylabel("Share arrived" if cumulative else "Mass flux (kg/s)")
    ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True)
    if any(groups):
        ax.legend(frameon=False, fontsize=9)
    if not all(curve.complete for curve in every):
        ax.set_title("tail cut short", loc="right", fontsize=9, color="0.4")
    return ax.figure


def plume_and_curve(transport: Transport, snapshot: int | None = None) -> Figure:
    if len(transport.times) == 0:
        return transport.breakthrough.plot()
    snapshot = _snapshot(transport, snapshot)
    figure, left, right = _map_and_chart(transport.flow, 4.4, 1.3)
    plume_map(transport, snapshot, left)
    transport.breakthrough.plot(right, mark=transport.times[snapshot])
    return figure


def paths_and_curve(particles: Particles) -> Figure:
    figure, left, right = _map_and_chart(particles.flow, 4.6, 1.2)
    path_map(particles, left)
    particles.breakthrough.plot(right)
    return figure


def overview(transport: Transport, snapshot: int | None = None) -> Figure:
    """Pressure and the plume, above the breakthrough curve."""
    snapshot, in_3d = _snapshot(transport, snapshot), isinstance(transport.flow, Flow3D)
    height = 4.6 if in_3d else _height(transport.flow.mesh, 3.9)
    figure = blank_figure((11, height + 2.4))
    grid = figure.add_gridspec(2, 2, height_ratios=[height, 2.2])
    left, right = (figure.add_subplot(grid[0, k], projection="3d" if in_3d else None) for k in (0, 1))
    below = figure.add_subplot(grid[1, :])
    pressure_map(transport.flow, left)
    left.set_title(f"Q = {transport.flow.discharge:.3g} {transport.flow.unit}")
    plume_map(transport, snapshot, right)
    transport.breakthrough.plot(below, mark=transport.times[snapshot])
    return figure


def percolation_chart(percolation: Percolation) -> Figure:
    """Means with their standard errors."""
    labels = {
        "spanning": "Chance of spanning",
        "largest_cluster": "Share of length in the largest cluster",
        "connections_per_branch": "Connections a branch",
    }
    figure, axes = subplots(1, 3, (11, 3.4))
    for ax, (measure, label) in zip(axes, labels.items(), strict=True):
        for model, trials in percolation.trials.groupby("model", sort=False):
            values = trials.groupby("intensity")[measure]
            mean = values.mean()
            ax.errorbar(mean.index, mean, values.sem(), marker="o", markersize=4, label=plain(model))
        ax.set(xlabel="P21 (1/m)", ylabel=label)
    axes[0].legend(frameon=False)
    return figure


def _snapshot(transport: Transport, snapshot: int | None) -> int:
    count = len(transport.times)
    if count == 0 or not -count <= (snapshot or 0) < count:
        raise WorkbenchError(f"There is no snapshot {snapshot or 0}: this transport has {count}.")
    if snapshot is None:
        return int(np.abs(transport.times - transport.breakthrough.peak_time).argmin())
    return snapshot


def _field(ax: Any, flow: Flow, values: np.ndarray, label: str, colours: Any, norm: Normalize) -> None:
    cells = flow.cells
    unknown = np.isnan(values[cells.corners]).any(axis=1)
    x, y = flow.mesh.vertices[cells.vertex].T
    grid = Triangulation(x, y, cells.corners, unknown)
    if not unknown.all():
        ax.tripcolor(grid, values, shading="gouraud", cmap=colours, norm=norm, rasterized=True)
    beside = ax.inset_axes((1.03, 0, 0.04, 1))
    bar = ax.figure.colorbar(ScalarMappable(norm, colours), cax=beside, label=label)
    bar.formatter.set_powerlimits((-3, 5))
    _frame(ax, flow)


def _fractures(ax: Any, flow: Flow, **look: Any) -> None:
    if len(edges := flow.mesh.fracture_edges):
        ax.add_collection(LineCollection(list(flow.mesh.vertices[edges]), capstyle="round", **look))


def _frame(ax: Any, flow: Flow) -> None:
    """The outline, and the wells: a triangle that points down injects, and one that points up does not."""
    domain = flow.mesh.network.domain
    ax.add_collection(LineCollection(list(domain.edges()), colors="0.5", linewidths=0.8))
    for name, well in flow.parameters.get("wells", {}).items():
        marker = "v" if flow.side_discharge[name] < 0 else "^"
        ax.plot(*well.points.T, marker, color="white", markeredgecolor=INK, markersize=8, zorder=4)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
        ax.annotate(plain(name), well.points[0], (6, 6), textcoords="offset points", fontsize=8, bbox=box)
    as_map(ax, domain.bounds)


def _map_and_chart(flow: Flow | Flow3D, width: float, ratio: float) -> tuple[Figure, Any, Any]:
    """A figure with a map `width` inches wide, or a 3D view, beside a chart."""
    if isinstance(flow, Flow3D):
        figure = blank_figure((11, 4.8))
        grid = figure.add_gridspec(1, 2, width_ratios=[1.5, 1])
        return figure, figure.add_subplot(grid[0], projection="3d"), figure.add_subplot(grid[1])
    figure, (left, right) = subplots(1, 2, (11, _height(flow.mesh, width)), width_ratios=[ratio, 1])
    return figure, left, right


def _height(mesh: Mesh, width: float) -> float:
    """Of a figure, in inches, whose map is `width` wide."""
    x, y = mesh.network.domain.size
    return float(np.clip(width * y / x, 2, width)) + 0.8


def time_unit(time: float) -> tuple[str, float]:
    return next((unit for unit in _TIME_UNITS if time >= 2 * unit[1]), _TIME_UNITS[-1])


def duration(seconds: float) -> str:
    """A time in the unit that suits it.

    >>> duration(4.044e8), duration(90.0), duration(4e11)
    ('12.8 years', '90 s', '12,700 years')
    """
    unit, size = time_unit(seconds)
    return f"{figures(seconds / size)} {unit}"
