"""Pressure, plumes and particle paths in a 3D network."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ..flow import Flow3D
from ..geometry.convex import runs
from .style import COLOURS, as_block, axes_or_new, plain

_MOST_CELLS = 60_000  # matplotlib takes some seconds to sort and draw these


def pressure_unit(pressure: np.ndarray) -> tuple[str, float]:
    return ("kPa", 1e3) if np.nanmax(np.abs(np.r_[0, pressure])) >= 1e4 else ("Pa", 1)


def pressure_view(flow: Flow3D, ax: Any = None) -> Figure:
    unit, factor = pressure_unit(flow.pressure)
    return field_view(flow, flow.pressure / factor, f"Pressure ({unit})", "viridis", Normalize(), ax)


def field_view(
    flow: Flow3D, values: np.ndarray, label: str, colours: Any, norm: Normalize, ax: Any
) -> Figure:
    """The cells' `values` on the fractures that carry most flow; or, with no fractures, on three slices."""
    ax = axes_or_new(ax, (7.5, 5.6), "3d")
    outlines, cells, caption = _fracture_cells(flow) if len(flow.model.uv) else _slices(flow)
    norm.autoscale_None(np.ma.masked_invalid(values[cells]))
    scale = ScalarMappable(norm, colormaps[colours].with_extremes(bad="0.85"))
    if len(cells):
        # Flat light would hide which fracture is which, so each is shaded a little by the way that it faces.
        normals = np.cross(outlines[:, 1] - outlines[:, 0], outlines[:, 2] - outlines[:, 0])
        owners = flow.model.owners[cells]
        normals = flow.model.sheets.normals[owners] if owners[0] >= 0 else np.sign(np.abs(normals))
        painted = scale.to_rgba(values[cells])
        painted[:, :3] *= 0.8 + 0.2 * np.abs(normals @ [0.3, -0.5, 0.81])[:, None]
        look = {"linewidths": 0.2, "rasterized": True, "zorder": 1}
        ax.add_collection3d(Poly3DCollection(outlines, facecolors=painted, edgecolors=painted, **look))
    bar = ax.figure.colorbar(scale, ax=ax, label=label, shrink=0.6, pad=0.08)
    bar.formatter.set_powerlimits((-3, 5))
    ax.text2D(0.5, -0.02, caption, transform=ax.transAxes, ha="center", fontsize=8, color="0.4")
    _frame(ax, flow)
    return ax.figure


def path_view(flow: Flow3D, paths: list[np.ndarray], ax: Any = None) -> Figure:
    ax = axes_or_new(ax, (6, 5.6), "3d")
    if paths:
        ax.add_collection3d(Line3DCollection(paths, colors=COLOURS[0], linewidths=0.7, alpha=0.6))
    _frame(ax, flow)
    return ax.figure


def _fracture_cells(flow: Flow3D) -> tuple[np.ndarray, np.ndarray, str]:
    """Outlines with equally many corners, their cells, and a caption that says what is left out."""
    model, carried = flow.model, flow.network.attributes["flow"].to_numpy()
    counts = np.bincount(model.owners[model.in_fractures], minlength=len(carried))
    order = np.argsort(-carried, kind="stable")
    order = order[counts[order] > 0]
    is_shown = (np.cumsum(counts[order]) <= _MOST_CELLS) & (carried[order] >= 1e-3 * carried.max())
    shown = order[: max(is_shown.sum(), 1)]
    polygons, corners, cells = model.facets(shown)
    real, most = np.flatnonzero(polygons.counts > 2), polygons.counts.max()
    places = runs(np.full(len(real), most))[1].reshape(-1, most)
    outlines = corners[polygons.offsets[real, None] + np.minimum(places, polygons.counts[real, None] - 1)]
    caption = f"The {len(shown):,} of {len(order):,} fractures that carry most flow"
    return outlines, cells[real], caption if len(shown) < len(order) else ""


def _slices(flow: Flow3D) -> tuple[np.ndarray, np.ndarray, str]:
    grid = flow.model.grid
    if grid is None:
        return np.empty((0, 4, 3)), np.empty(0, int), "No fractures, and an impermeable matrix"
    numbers, outlines, cells = np.arange(len(grid)).reshape(grid.shape), [], []
    for axis in range(3):
        cells.append(numbers.take(grid.shape[axis] // 2, axis).ravel())
        square = np.insert([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)], axis, 0, axis=1)
        outlines.append(flow.model.nodes[cells[-1], None] + square * grid.widths(cells[-1])[:, None])
    return np.concatenate(outlines) + flow.model.network.domain.lower, np.concatenate(cells), ""


def _frame(ax: Any, flow: Flow3D) -> None:
    """The box, and the wells in front of everything."""
    domain = flow.model.network.domain
    ax.computed_zorder = False
    for name, well in flow.parameters.get("wells", {}).items():
        points = np.linspace(well.points[:-1], well.points[1:], 50, axis=1).reshape(-1, 3)
        inside = points[domain.contains(points)]
        colour = COLOURS[1] if flow.side_discharge[name] < 0 else "black"
        ax.plot(*inside.T, color=colour, linewidth=2, zorder=3)
        if len(inside):
            box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}
            ax.text(*inside[0], plain(name), color=colour, fontsize=8, va="bottom", bbox=box, zorder=4)
    as_block(ax, domain.lower, domain.upper)
