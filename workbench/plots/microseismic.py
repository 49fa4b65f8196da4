"""Events with their fitted fractures, the checks of a fit, and 3D intersections."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from ..conditioning.microseismic.cloud import AXES, event_table, usable
from ..conditioning.microseismic.fit import FractureFit, has_times
from ..conditioning.microseismic.fronts import front_growth, seconds_since, spreads_of
from ..core.checks import one_of, whole
from ..core.errors import WorkbenchError
from ..geometry import Network
from ..geometry.orientation import normal_from_dip
from .flow import time_unit
from .networks import orientation_projection, stereonet
from .style import COLOURS, INK, as_block, as_map, axes_or_new, blank_figure, subplots

if TYPE_CHECKING:
    from ..geometry.intersections import Intersections, WellConnection

GREY = "#b0b0b0"
_MOST_DRAWN, _MOST_NAMED = 25_000, 20
_DASHES = ("-", "--", ":")  # a confident plane, a lineament, and a doubtful fracture


def label_colours(labels: np.ndarray) -> np.ndarray:
    """Six colours in turn, and grey for -1."""
    return np.where(labels >= 0, np.array(COLOURS[:6])[labels % 6], GREY)


def elapsed(times: pd.Series, start: Any = None) -> tuple[np.ndarray, str]:
    """Times as numbers for an axis, from `start` or the first of them, and that axis's label."""
    if times.dtype.kind not in "Mm":
        return times.to_numpy(float), "Time"
    start = times.min() if start is None else start
    origin = f"{start:%Y-%m-%d %H:%M}" if times.dtype.kind == "M" else "the first event"
    return ((times - start) / pd.Timedelta(days=1)).to_numpy(float), f"Days from {origin}"


def cloud(
    events: Any = None, network: Network | None = None, ax: Any = None, *, labels: Any = None
) -> Figure:
    """Events, ellipses or both in 3D. Events are coloured by `labels`, or else by time."""
    ax, corners = axes_or_new(ax, (6.4, 5.2), "3d"), []
    if events is not None:
        table = event_table(events)
        rows = _drawn_rows(table)
        corners.append(table[AXES].to_numpy(float)[rows])
        style = {"s": _dot_size(len(rows)), "linewidths": 0, "depthshade": False}
        if labels is None and has_times(table):
            values, label = elapsed(table["time"].iloc[rows])
            dots = ax.scatter(*corners[0].T, c=values, **style)
            ax.figure.colorbar(dots, ax=ax, label=label, orientation="horizontal", shrink=0.6, pad=0.02)
        else:
            ax.scatter(*corners[0].T, c=INK if labels is None else label_colours(labels[rows]), **style)
    if network is not None:
        _add_faces(ax, network, label_colours(np.arange(len(network))), 0.5 if events is None else 0.15)
        corners.append(network.points)
    frame_3d(ax, np.vstack(corners))
    return ax.figure


def frame_3d(ax: Any, points: np.ndarray) -> None:
    """Equal scales around `points`. A thin cloud gets room above and below, so that its ticks can be read."""
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else (np.zeros(3), np.ones(3))
    half = np.maximum(high - low, 0.3 * (high - low).max() or 1) / 2
    as_block(ax, (low + high) / 2 - half, (low + high) / 2 + half)


def fit_figure(fit: FractureFit, ax: Any = None) -> Figure:
    """What `fit.plot()` draws: the `overview`, or only the map on flat axes, or the fit on 3D axes."""
    if ax is None:
        return overview(fit)
    if ax.name == "3d":
        return cloud(fit.events, fit.network, ax, labels=fit.labels)
    rows = _drawn_rows(fit.events)
    _projection(ax, fit, rows, np.ones(len(fit.network), bool), np.eye(3)[:2], np.zeros(3), None)
    return ax.figure


def overview(
    fit: FractureFit, *, until: float = 1.0, confident: bool = False, colour_by: str = "fracture"
) -> Figure:
    """A map, the views along and across the largest fracture's strike, and the poles.

    Confident planes have solid rims and lineaments are dashed; the largest of both are named.
    Doubtful fractures are grey and dotted. `confident` leaves out all but the confident planes.
    `until` keeps that share of the events, earliest first, and the fractures then active.
    `colour_by` is "fracture" or "time". The frame leaves out a few far events, and the title counts them.
    """
    one_of("colour_by", colour_by, ("fracture", "time"))
    rows, shown, title = _state_at(fit, until)
    sure, known = _verdicts(fit)
    shown = shown & (sure | (not confident))
    by_time = colour_by == "time" and has_times(fit.events)
    times, label = elapsed(fit.events["time"]) if by_time else (None, "")
    figure = blank_figure((12, 6.2))
    grid = figure.add_gridspec(2, 3, width_ratios=(1.9, 1, 0.65))
    plan, across, along = (figure.add_subplot(place) for place in (grid[:, 0], grid[0, 1:], grid[1, 1]))
    dots, outside = _projection(plan, fit, rows, shown, np.eye(3)[:2], np.zeros(3), times)
    plan.set_title(title + f", {outside:,} of them off the map" * bool(outside), size=10)
    strike = round(fit.network.table()["dip_direction"][known].iloc[0] - 90) % 180 if known.any() else 0
    middle = np.median(fit.events[AXES].to_numpy(float)[usable(fit.events)], axis=0) * (1, 1, 0)
    for ax, azimuth in ((across, strike + 90), (along, strike)):
        axes = np.array([normal_from_dip(azimuth, 90), (0, 0, 1)])
        _projection(ax, fit, rows, shown, axes, middle, times)
        ax.set(xlabel=f"Distance towards {azimuth:03d}° (m)", ylabel="z (m)")
        ax.set_title(f"Looking towards {(azimuth - 90) % 360:03d}°", size=10)
    if times is not None:
        figure.colorbar(dots, ax=plan, label=label, shrink=0.7)
    net = figure.add_subplot(grid[1, 2], projection=orientation_projection(3))
    stereonet(fit.network.select(shown & sure), net)
    net.set_title(f"Confident poles: {np.sum(shown & sure)}", pad=22, size=10)
    _name_fractures(figure, fit, shown)
    return figure


def _name_fractures(figure: Figure, fit: FractureFit, shown: np.ndarray) -> None:
    (sure, known), table = _verdicts(fit), fit.network.table()
    kinds = {"Confident plane": sure, "Lineament": known & ~sure, "Doubtful": ~known}
    key = [
        Line2D([], [], color=GREY if dashes == ":" else INK, ls=dashes, label=name)
        for (name, chosen), dashes in zip(kinds.items(), _DASHES, strict=True)
        if (chosen & shown).any()
    ]
    for k in np.flatnonzero(shown & known)[:_MOST_NAMED]:
        strike, dip = round(table["dip_direction"].iloc[k] - 90), table["dip"].iloc[k]
        name = f"{k}: {strike % 360:03d}°/{dip:.0f}°" if sure[k] else f"{k}: {strike % 180:03d}°/?"
        key.append(Line2D([], [], color=label_colours(np.array([k]))[0], marker="o", ls="", label=name))
    if key:
        figure.legend(handles=key, loc="outside right upper", fontsize=8, title="Strike/dip", frameon=False)


def _verdicts(fit: FractureFit) -> tuple[np.ndarray, np.ndarray]:
    """Which fractures are confident, and which have a known strike."""
    sure = fit.network.attributes["confident"].to_numpy(bool)
    return sure, sure | np.isin(fit.network.ids, fit.lineaments.ids)


def _projection(
    ax: Any, fit: FractureFit, rows: Any, shown: np.ndarray, axes: np.ndarray, origin: Any, times: Any
) -> tuple[Any, int]:
    """Draw the events `rows` and the fractures `shown` along two `axes`. Returns the dots, and how many
    events are out of the frame.
    """
    (sure, known), network, is_map = _verdicts(fit), fit.network, not axes[:, 2].any()
    points = (fit.events[AXES].to_numpy(float) - origin) @ axes.T
    named, drawn = np.flatnonzero(shown & known), np.flatnonzero(shown)
    style: dict[str, Any] = {"c": label_colours(np.where(np.isin(fit.labels, named), fit.labels, -1)[rows])}
    if times is not None:
        style = {"c": times[rows], "vmin": np.nanmin(times), "vmax": np.nanmax(times)}
    dots = ax.scatter(*points[rows].T, s=_dot_size(len(points)), linewidths=0, **style)
    rims = [(network.vertices[k] - origin) @ axes.T for k in drawn]
    kinds = np.select([sure, known], [0, 1], 2)[drawn]
    edges, dashes = np.where(kinds < 2, INK, GREY), [_DASHES[k] for k in kinds] or "-"
    ax.add_collection(PolyCollection(rims, facecolors="none", edgecolors=edges, ls=dashes, lw=0.9))
    for k in named[: _MOST_NAMED * is_map]:
        rim = network.vertices[k][:, :2]
        box = {"fc": "white", "ec": label_colours(np.array([k]))[0], "pad": 1.5, "alpha": 0.85}
        ax.annotate(str(k), rim[rim[:, 1].argmax()], (2, 3), textcoords="offset points", size=8, bbox=box)
    located = points[usable(fit.events)]
    low, high = np.quantile(located, [0.02, 0.98], axis=0)
    framed = (np.abs(located - (low + high) / 2) <= 0.75 * (high - low)).all(axis=1)
    corners = [(network.vertices[k] - origin) @ axes.T for k in np.flatnonzero(known)]
    ax.ignore_existing_data_limits = True
    ax.update_datalim(np.vstack([located[framed], low, high, *corners]))
    ax.autoscale_view()
    as_map(ax)
    ax.set_adjustable("datalim")
    ax.apply_aspect()
    return dots, int(np.sum(((located < ax.viewLim.min) | (located > ax.viewLim.max)).any(axis=1)))


def _state_at(fit: FractureFit, until: float) -> tuple[np.ndarray, np.ndarray, str]:
    """The rows of the events so far, which fractures are active, and a title."""
    rows, active = _drawn_rows(fit.events), np.ones(len(fit.network), bool)
    if until >= 1 or not has_times(fit.events):
        return rows, active, f"{usable(fit.events).sum():,} events"
    moment = fit.events["time"].iloc[rows].quantile(max(until, 0))
    active = (fit.activation()["onset"] <= moment).reindex(fit.network.ids, fill_value=False).to_numpy()
    return rows[(fit.events["time"].iloc[rows] <= moment)], active, f"Events up to {moment_text(moment)}"


def moment_text(moment: Any) -> str:
    if isinstance(moment, pd.Timestamp):
        return f"{moment:%Y-%m-%d %H:%M}"
    return f"day {moment / pd.Timedelta(days=1):.2f}" if isinstance(moment, pd.Timedelta) else f"{moment:.5g}"


def activation(fit: FractureFit, ax: Any = None) -> Figure:
    """Each fracture's events in time, a row a fracture in the order in which they became active."""
    table, ax = fit.activation(), axes_or_new(ax, (6.4, 4))
    values, label = elapsed(fit.events["time"])
    order = table["order"].reindex(fit.labels).to_numpy()
    ax.scatter(values, order, s=_dot_size(len(order)), c=label_colours(fit.labels), linewidths=0)
    onsets = elapsed(table["onset"], fit.events["time"].min())[0]
    ax.plot(onsets, table["order"], "|", color=INK, markersize=7, label="Onset")
    ax.set(xlabel=label, ylabel="Order of activation")
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="upper left")
    return ax.figure


def distance_time(
    fit: FractureFit,
    fractures: Any = None,
    *,
    injection: pd.DataFrame | None = None,
    start: Any = None,
    origin: Any = None,
    seed: int = 0,
) -> Figure:
    """Each fracture's distance–time figure with its front, beside the same events with shuffled times.

    `fractures` is an id or several; the default is the three largest that `front_growth` lists, whose
    `start`, `origin` and `seed` these are. `injection` is a table of `time` and `rate` (m³/s) to draw too.
    """
    table, spreads = front_growth(fit, start=start, origin=origin, seed=seed), spreads_of(fit, start, origin)
    chosen = list(spreads)[:3] if fractures is None else np.ravel(fractures).tolist()
    if not chosen or not all(fracture in spreads for fracture in chosen):
        raise WorkbenchError(
            "A front needs a confident plane or a lineament with 40 events or more, at many different times. "
            f"The ids of such fractures in this fit are {list(spreads)}; choose fractures= among them."
        )
    if injection is not None and not {"time", "rate"} <= set(getattr(injection, "columns", ())):
        raise WorkbenchError("injection must be a table with the columns time and rate (m³/s).")
    rng = np.random.default_rng(whole("seed", seed))
    figure, grid = subplots(len(chosen), 2, (10, 0.4 + 2.6 * len(chosen)), sharey="row", squeeze=False)
    for (left, right), fracture in zip(grid, chosen, strict=True):
        (began, seconds, distances), row = spreads[fracture], table.loc[fracture]
        span = min(seconds[-1], 2 * np.quantile(seconds, 0.9))  # a few late events would hide the rest
        (unit, scale), clock = time_unit(span / 2), np.linspace(0, span, 300)
        verdict = f"D = {row.diffusivity:.2g} m²/s" if row.spreads else "no spreading front"
        for ax, values, colour, diffusivity, title in (
            (left, distances, COLOURS[0], row.diffusivity, f"Fracture {fracture}: {verdict}"),
            (right, rng.permutation(distances), GREY, row.shuffled_diffusivity, "Times shuffled"),
        ):
            ax.scatter(seconds / scale, values, s=_dot_size(len(values)), color=colour, linewidths=0)
            ax.plot(clock / scale, np.sqrt(4 * np.pi * diffusivity * clock), color=INK)
            ax.set(xlim=(0, span / scale), ylim=(0, 1.1 * distances.max()))
            ax.set_xlabel(f"Time from its start ({unit})")
            ax.set_title(title + f" (chance {row.chance:.2g})" * (ax is left), size=10)
        left.set_ylabel("Distance (m)")
        if injection is not None:
            pumps, when = left.twinx(), seconds_since(injection["time"], began, "injection's time")
            rates = injection["rate"].where((when >= 0) & (when <= span))
            pumps.plot(when / scale, rates, c=COLOURS[1], lw=1)
            pumps.set_ylabel("Injection (m³/s)", color=COLOURS[1])
            pumps.set_ylim(bottom=0)
    return figure


def reliability(fit: FractureFit) -> Figure:
    """Orientation error and recurrence against the number of events, for a fit from `recurrence`."""
    table = fit.network.attributes
    if "recurrence" not in table:
        raise WorkbenchError("This fit has no recurrence yet. Pass it through microseismic.recurrence first.")
    events_axis = {"xscale": "log", "xlabel": "Events on the fracture"}
    figure, (left, right) = subplots(1, 2)
    for sure, name, colour in ((True, "Confident", COLOURS[0]), (False, "Doubtful", COLOURS[1])):
        part = table[(table["confident"] == sure) & (table["events"] > 0)]
        style = {"color": colour, "marker": "o" if sure else "x", "ls": "", "markersize": 5, "alpha": 0.7}
        left.plot(part["events"], part["orientation_error"], label=name, **style)
        right.plot(part["events"], part["recurrence"], **style)
    left.set(**events_axis, yscale="log", ylabel="Standard error of the pole (°)")
    right.set(**events_axis, ylabel="Share of runs that find it", ylim=(-0.05, 1.05))
    for axis in (left.xaxis, left.yaxis, right.xaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    left.legend()
    return figure


def clusters(intersections: "Intersections", ax: Any = None) -> Figure:
    """The six largest clusters in colour, the rest in grey, and the lines of intersection in black."""
    ax, labels = axes_or_new(ax, (6.4, 5.2), "3d"), intersections.clusters
    sizes = np.bincount(labels)
    coloured = np.flatnonzero(sizes > 1)[:6]
    ranks = pd.Index(coloured).get_indexer(labels)
    _add_faces(ax, intersections.network, label_colours(ranks), 0.3)
    if len(intersections):
        ax.add_collection3d(Line3DCollection(intersections.segments, colors=INK, linewidths=1))
    _legend(ax, {f"Cluster {c}: {sizes[c]}": COLOURS[k] for k, c in enumerate(coloured)} | {"Others": GREY})
    frame_3d(ax, intersections.network.points)
    return ax.figure


def connection(link: "WellConnection", ax: Any = None) -> Figure:
    """Two wells, the shortest chain of fractures between them, and the rest of the backbone."""
    ax, ids = axes_or_new(ax, (6.4, 5.2), "3d"), link.network.ids
    roles = np.select([np.isin(ids, link.path), np.isin(ids, link.backbone)], [0, 1], 2)
    key = {"Shortest chain": COLOURS[1], "Backbone": COLOURS[0], "Others": GREY}
    _add_faces(ax, link.network, np.array(list(key.values()))[roles], np.array([0.7, 0.25, 0.08])[roles])
    for number, well in enumerate(link.wells, 1):
        ax.plot(*well.T, color=INK, linewidth=2, zorder=10)
        ax.text(*well[well[:, 2].argmax()], f" Well {number}", zorder=11)
    _legend(ax, key)
    frame_3d(ax, np.vstack([link.network.points, *link.wells]))
    return ax.figure


def _drawn_rows(events: pd.DataFrame) -> np.ndarray:
    rows = np.flatnonzero(usable(events))
    return rows[:: len(rows) // _MOST_DRAWN + 1]


def _dot_size(count: int) -> float:
    return float(np.clip(200 / np.sqrt(count + 1), 1.2, 16))


def _add_faces(ax: Any, network: Network, colours: np.ndarray, alpha: Any) -> None:
    if len(network):
        faces, edges = to_rgba_array(list(colours), alpha), to_rgba_array(list(colours), 0.8)
        polygons = Poly3DCollection(network.vertices, facecolors=faces, edgecolors=edges, linewidths=0.4)
        ax.add_collection3d(polygons)


def _legend(ax: Any, key: dict[str, str]) -> None:
    handles = [Line2D([], [], color=colour, linewidth=5) for colour in key.values()]
    ax.legend(handles, list(key), loc="upper left", fontsize=8)
