"""Figures of random fields, property volumes and their ensembles."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..conditioning.wells import Ensemble, LogFit
from ..conditioning.wells.logs import CURVES, gather
from ..core.checks import one_of
from ..core.errors import WorkbenchError
from .style import COLOURS, INK, blank_figure, plain, subplots
from .wells import LABELS, NAMES

_LABEL_BOX = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 1}


def plot_fields(fields: Mapping[str, xr.DataArray], label: str = "Standard deviations") -> Figure:
    """2D fields side by side on one colour scale, each under its title."""
    first = next(iter(fields.values()))
    width = min(11.5, 4.5 * len(fields) + 1)
    height = (width - 1.8) / len(fields) * _extent(first, 1) / _extent(first, 0)
    size = (width, float(np.clip(height, 1.2, 5)) + 1)
    figure, axes = subplots(1, len(fields), size, squeeze=False, sharey=True)
    limits = np.percentile(np.concatenate([field.values.ravel() for field in fields.values()]), [0.5, 99.5])
    for ax, (title, field) in zip(axes[0], fields.items(), strict=True):
        image = _draw_sheet(ax, field, limits)
        ax.set_title(plain(title), size="medium")
        ax.label_outer()
    figure.colorbar(image, ax=axes[0], label=label, shrink=0.9)
    return figure


def plot_slices(
    volume: xr.Dataset,
    curve: str = "vp",
    *,
    logs: Any = None,
    x: float | None = None,
    y: float | None = None,
    depth: float | None = None,
) -> Figure:
    """Two sections and a map through one point: by default the first well of `logs`, or the centre."""
    values = volume[one_of("curve", curve, list(volume.data_vars))]
    wells = None if logs is None else gather(logs)
    asked = {"x": x, "y": y, "depth": depth}
    point = _default_point(values, wells) | {name: at for name, at in asked.items() if at is not None}
    sheets = {name: values.sel({name: point[name]}, method="nearest") for name in ("y", "x", "depth")}
    sheets = {name: sheet for name, sheet in sheets.items() if min(sheet.shape) > 1} or sheets
    limits = np.percentile(np.concatenate([sheet.values.ravel() for sheet in sheets.values()]), [0.5, 99.5])
    ratios = [float(np.clip(_extent(sheet, 0) / _extent(sheet, 1), 0.25, 3)) for sheet in sheets.values()]
    height = min(4.4, (9.8 - 0.9 * len(ratios)) / sum(ratios))
    size = (height * sum(ratios) + 0.9 * len(ratios) + 1.4, height + 1)
    figure, axes = subplots(1, len(sheets), size, squeeze=False, width_ratios=ratios)
    for ax, (name, sheet) in zip(axes[0], sheets.items(), strict=True):
        image = _draw_sheet(ax, sheet, limits)
        ax.set_title(f"{name} = {float(sheet[name]):.0f} m", size="medium")
        _draw_wells(ax, wells, sheet, name, _step(values, name))
    figure.colorbar(image, ax=axes[0], label=LABELS.get(curve, plain(curve)), shrink=0.85)
    return figure


def fence(
    volume: xr.Dataset, logs: Any, curve: str = "vp", *, wells: Sequence[str] | None = None
) -> xr.Dataset:
    """A vertical section that runs straight from each well to the next.

    `logs` are the volume's logs, or their `LogFit`. `wells` names those to pass through, in order. By
    default they are all that lie in the volume, along its longer side. A deviated well is met at its median
    position, and the section through a single well runs along x.

    Returns
    -------
    xarray.Dataset
        `values` on (distance, depth), from the nearest cells; `surfaces` on (top, distance), the depth of
        each zone's top to within a cell, or NaN where the zone is absent; and `well_distance`, `well_top`
        and `well_base` on (well). All lengths are in metres.
    """
    values = volume[one_of("curve", curve, list(volume.data_vars))]
    table = (logs.logs if isinstance(logs, LogFit) else gather(logs)).groupby("well", sort=False)
    places, steps = table[["x", "y"]].median(), np.array([_step(values, axis) for axis in "xy"])
    low, high = (np.array([values.x[end], values.y[end]]) for end in (0, -1))
    places = places[((places >= low - steps / 2) & (places <= high + steps / 2)).all(axis=1)]
    if places.empty:
        raise WorkbenchError("No well lies in this volume. Give the logs that it was made from.")
    order = [one_of("A well", name, list(places.index)) for name in wells or ()]
    longer_side = "xy"[int(np.ptp(places, axis=0).to_numpy().argmax())]
    places = places.loc[order] if order else places.sort_values(longer_side)
    corners = places.to_numpy()
    if alone := not np.ptp(corners, axis=0).any():
        corners = np.array([(low[0], corners[0, 1]), *corners, (high[0], corners[0, 1])])
    reached = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    distance = np.union1d(reached, np.arange(0, reached[-1], steps.min() / 2))
    x, y = (xr.DataArray(np.interp(distance, reached, along), {"distance": distance}) for along in corners.T)
    section = volume.sel(x=x, y=y, method="nearest").transpose("distance", "depth")
    depth, names = section.depth.values, volume.zone.attrs.get("names") if "zone" in volume else None
    zone = np.broadcast_to(section.get("zone", 0), section[curve].shape)
    tops = np.unique(zone)[1:]
    # A zone that is absent has no first cell, and one that starts above the volume has no top in it.
    first = (zone == tops[:, None, None]).argmax(axis=2)
    return xr.Dataset(
        {
            "values": section[curve].drop_vars("zone", errors="ignore"),
            "surfaces": (("top", "distance"), np.where(first, (depth[first] + depth[first - 1]) / 2, np.nan)),
            "well_distance": ("well", reached[1:-1] if alone else reached),
            "well_top": ("well", table.depth.min()[places.index]),
            "well_base": ("well", table.depth.max()[places.index]),
        },
        {"well": list(places.index), "top": [names[k] if names else f"break {k}" for k in tops]},
    )


def plot_fence(
    volume: xr.Dataset, logs: Any, curve: str = "vp", *, wells: Sequence[str] | None = None
) -> Figure:
    """The section of `fence`, with the wells and the tops. Crowded tops are not all labelled."""
    section = fence(volume, logs, curve, wells=wells)
    figure, ax = subplots(size=(11, 5.6))
    limits = np.percentile(section["values"], [0.5, 99.5])
    # Where one fast formation would leave all the others a single colour, the scale is logarithmic.
    norm = "log" if limits[1] > 2 * limits[0] > 0 else "linear"
    style = {"norm": norm, "vmin": limits[0], "vmax": limits[1], "rasterized": True}
    image = ax.pcolormesh(section.distance, section.depth, section["values"].T, **style)
    top, base = section.depth.values[[0, -1]]
    labels: dict[float, str] = {}
    written = -np.inf
    for name, surface in zip(section.top.values, section.surfaces.values, strict=True):
        ax.plot(section.distance, surface, c="white", lw=0.7)
        drawn, room = np.flatnonzero(np.isfinite(surface)), (base - top) / 40
        pinches_out = np.isnan(surface[-1]) and len(drawn)
        if surface[-1] > max(labels, default=-np.inf) + room:
            labels[surface[-1]] = plain(name)
        elif pinches_out and surface[at := drawn[len(drawn) // 2]] > written + 2 * room:
            written = surface[at]  # a zone that pinches out is named where it is present
            ax.text(section.distance[at], written, plain(name), size="x-small", va="center", bbox=_LABEL_BOX)
    ax.vlines(section.well_distance, section.well_top, section.well_base, INK, lw=1.2, clip_on=False)
    ax.secondary_xaxis("top").set_xticks(section.well_distance, list(map(plain, section.well.values)))
    ax.secondary_yaxis("right").set_yticks(list(labels), list(labels.values()), size="x-small")
    below = " below sea level" * (volume.attrs.get("datum_elevation") == 0)
    ax.set(xlabel="Distance along the section (m)", ylabel=f"Depth{below} (m)", ylim=(base, top))
    label = LABELS.get(curve, plain(curve)) + ", derived from Vp" * ("derived" in volume[curve].attrs)
    bar = figure.colorbar(image, label=label, ticks=MaxNLocator(7).tick_values(*limits), format="%g")
    bar.minorticks_off()
    return figure


def plot_histograms(volume: xr.Dataset, logs: Any) -> Figure:
    """The volume's histograms over those of the logs at its depths, and Vs against Vp."""
    table = gather(logs)
    table = table[table.depth.between(float(volume.depth[0]), float(volume.depth[-1]))]
    names = [name for name in CURVES if name in volume and name in table]
    paired = {"vp", "vs"} <= set(names)
    figure, axes = subplots(1, len(names) + paired, (2.85 * (len(names) + paired), 3.1), squeeze=False)
    cells = np.random.default_rng(0).integers(volume[names[0]].size, size=200_000)
    drawn = {name: volume[name].values.ravel()[cells] for name in names}
    for ax, name in zip(axes[0], names, strict=False):
        low, high = np.percentile(drawn[name], [0.1, 99.9])
        edges = np.linspace(low, high, 45)
        for values, style in ((table[name].dropna(), {"color": "#bbbbbb"}), (drawn[name], {"fill": False})):
            shares = 100 * np.histogram(values, edges)[0] / max(len(values), 1)
            ax.stairs(shares, edges, **{"fill": True} | style)
        ax.set(xlabel=LABELS[name])
    axes[0, 0].set(ylabel="Share (%)")
    axes[0, 0].legend(["logs", "volume"], frameon=False)
    if paired:
        axes[0, -1].plot(drawn["vp"][:4000], drawn["vs"][:4000], ".", ms=1.5, c=COLOURS[0], label="volume")
        axes[0, -1].plot(table.vp, table.vs, ".", ms=1, c=INK, alpha=0.4, label="logs")
        axes[0, -1].set(xlabel=LABELS["vp"], ylabel=LABELS["vs"])
        axes[0, -1].legend(frameon=False, markerscale=6, loc=(0, 1), ncols=2, handletextpad=0)
    return figure


def plot_ensemble(ensemble: Ensemble) -> Figure:
    """Sections through the first well, with and without conditioning, and each member's totals."""
    curve, cutoff = ensemble.parameters["curve"], ensemble.parameters["cutoff"]
    point = _default_point(ensemble.mean[curve], ensemble.wells)
    across = "y" if ensemble.mean.sizes["x"] > 1 else "x"
    columns = {
        f"Mean {LABELS[curve]}": (ensemble.mean[curve], "viridis"),
        f"Spread of {LABELS[curve]}": (ensemble.std[curve], "magma"),
    }
    if ensemble.probability is not None:
        columns[f"Chance of passing {cutoff:g} {CURVES[curve]}"] = (ensemble.probability, "cividis")
    figure = blank_figure((11.5, 6.8))
    maps, bars = figure.subfigures(1, 2, squeeze=False, width_ratios=[3, 1])[0]
    axes = maps.subplots(2, len(columns), sharex=True, sharey=True)
    for pair, (label, (values, colours)) in zip(axes.T, columns.items(), strict=True):
        section = values.sel({across: point[across]}, method="nearest")
        for ax, sheet in zip(pair, section, strict=True):
            image = _draw_sheet(ax, sheet, (float(section.min()), float(section.max())), colours)
            ax.set_title(str(sheet.case.item()), size="medium")
            ax.label_outer()
        maps.colorbar(image, ax=pair, label=label, location="top", shrink=0.9)
    totals = ensemble.table().index.unique("total")
    for row, name in enumerate(totals):
        ax, unit = bars.add_subplot(len(totals), 1, row + 1), 1e6 if name == "volume" else 1
        for place, (case, rows) in enumerate(ensemble.members.groupby("case")):
            offsets = np.linspace(-0.18, 0.18, len(rows))
            ax.plot(place + offsets, rows[name] / unit, "o", ms=4, c=COLOURS[place], label=case)
            ax.hlines(rows[name].mean() / unit, place - 0.3, place + 0.3, INK)
        ax.set_xticks([0, 1], sorted(set(ensemble.members.case)))
        label = f"Volume with {NAMES[curve]} above the cut-off (10⁶ m³)" if name == "volume" else plain(name)
        ax.set(xlim=(-0.6, 1.6), ylabel=label)
    return figure


def _step(values: xr.DataArray, name: Any) -> float:
    centres = values[name].values
    return float(centres[1] - centres[0]) if len(centres) > 1 else 1.0


def _extent(sheet: xr.DataArray, axis: int) -> float:
    return sheet.shape[axis] * _step(sheet, sheet.dims[axis])


def _default_point(values: xr.DataArray, wells: pd.DataFrame | None) -> dict[str, float]:
    point = {name: float(values[name].mean()) for name in ("x", "y", "depth")}
    if wells is not None:
        first = wells[wells.well == wells.well.iloc[0]]
        point |= {"x": float(first.x.median()), "y": float(first.y.median())}
    return point


def _draw_sheet(ax: Any, sheet: xr.DataArray, limits: Any, colours: str = "viridis") -> Any:
    starts = [float(sheet[name][0]) - _step(sheet, name) / 2 for name in sheet.dims]
    extent = [edge for axis, start in enumerate(starts) for edge in (start, start + _extent(sheet, axis))]
    # A sliver is unreadable at equal aspect.
    aspect = "equal" if 0.2 < _extent(sheet, 0) / _extent(sheet, 1) < 8 else "auto"
    image = ax.imshow(sheet.values.T, colours, None, origin="lower", extent=extent, aspect=aspect)
    image.set_clim(*limits)
    across, up = ("Depth" if name == "depth" else name for name in sheet.dims)
    ax.set(xlabel=f"{across} (m)", ylabel=f"{up} (m)", xlim=extent[:2])
    ax.set_ylim(extent[:1:-1] if up == "Depth" else extent[2:])
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(axis="x", nbins=4)
    if abs(extent[0]) >= 1e4:
        ax.tick_params(axis="x", labelrotation=90)
    return image


def _draw_wells(ax: Any, wells: pd.DataFrame | None, sheet: xr.DataArray, normal: str, step: float) -> None:
    """On a map, every well. On a section, marks along those that lie in it, which hide little."""
    for _, rows in [] if wells is None else wells.groupby("well"):
        miss = (rows[normal] - float(sheet[normal])).abs()
        style = {"mfc": "white", "mec": INK, "mew": 0.6, "ls": ""}
        if normal == "depth":
            ax.plot(*rows.loc[miss.idxmin(), ["x", "y"]], "o", **style)
        elif len(near := rows[miss <= step / 2]):
            marks = near.iloc[np.linspace(0, len(near) - 1, 12).astype(int)]
            ax.plot(marks[sheet.dims[0]], marks.depth, "o", ms=3, **style)
