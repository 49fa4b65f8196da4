"""Tadpole plots, stereonets and views of boreholes and of the networks that honour them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ..conditioning.boreholes import Borehole, BoreholeDescription, BoreholeMatch
from ..conditioning.boreholes.sampling import exposure, steps_of
from ..geometry import Domain, Network
from ..geometry.orientation import direction_from_azimuth
from ..geometry.sections import Wall, section
from .grids import level_map
from .networks import _poles, orientation_projection, trace_map, view_3d
from .style import COLOURS, INK, axes_or_new, blank_figure, plain

LITRES_A_MINUTE = 6e4  # in 1 m³/s
_MOST_NAMED = 6  # holes, above which their names would hide each other


def tadpoles(hole: Borehole, ax: Any = None, *, colours: Any = COLOURS[0]) -> Figure:
    """Dip against depth. Each tail points in the dip direction, with north up the page."""
    ax = axes_or_new(ax, (3.4, 5))
    dip, md = hole.picks["dip"], hole.picks["md"]
    if len(md):
        tails = direction_from_azimuth(hole.picks["dip_direction"].to_numpy()).T
        bare = {"headwidth": 1, "headlength": 0, "headaxislength": 0, "clip_on": False}
        bare["in_layout"] = False  # matplotlib mistakes their extent, and a notebook would show all of it
        ax.quiver(dip, md, *tails, color=colours, units="inches", scale=6, width=0.012, **bare)
        ax.scatter(dip, md, s=16, color=colours, linewidths=0, clip_on=False)
    for top, bottom in np.concatenate([[0], hole.logged.ravel(), [hole.length]]).reshape(-1, 2):
        ax.axhspan(top, bottom, color="0.9", linewidth=0, zorder=0)  # not logged
    ax.set(xlim=(0, 90), xticks=[0, 30, 60, 90], ylim=(hole.length, 0), title=plain(hole.name or ""))
    ax.set(xlabel="Dip (°)", ylabel="Measured depth (m)")
    ax.grid(axis="x", alpha=0.4)
    return ax.figure


def stereonet(described: BoreholeDescription, ax: Any = None) -> Figure:
    """The picks' poles by set, with areas in proportion to their weights, and the blind zone in grey."""
    weights = described.picks["p32"].to_numpy()
    mean_size = np.clip(300 / np.sqrt(len(weights) + 200), 3, 20)
    sizes = mean_size * weights / (weights.mean() if len(weights) else 1)
    ax = axes_or_new(ax, (4, 4), orientation_projection(3))
    _poles(described.normals, ax, _set_colours(described, described.picks["set"]), sizes)

    # The net's own coordinates are a longitude and a latitude about the downward vertical.
    longitude, latitude = np.meshgrid(*[np.linspace(-np.pi / 2, np.pi / 2, 121)] * 2)
    radius = np.cos(latitude)
    poles = np.stack([radius * np.sin(longitude), np.sin(latitude), -radius * np.cos(longitude)], axis=-1)
    steps = np.concatenate([steps_of(hole) for hole in described.holes.values()])
    seen = exposure(poles.reshape(-1, 3), steps) / np.linalg.norm(steps, axis=1).sum()
    least = np.sin(np.radians(described.parameters["blind_zone"]))
    if seen.min() < least:
        ax.contourf(longitude, latitude, seen.reshape(latitude.shape), [-1, least], colors="0.85", zorder=0)
    ax.set_title("Grey is the blind zone" if seen.min() < least else "No blind zone", fontsize=10, pad=22)
    return ax.figure


def description(described: BoreholeDescription, hole: str) -> Figure:
    """The stereonet, each set's P32 beside its P10, and one hole's tadpoles beside its P10."""
    along = described.along(hole)
    figure = blank_figure((11.5, 4.4))
    figure.set_layout_engine("none")  # an automatic layout gives up on a stereonet
    stereonet(described, figure.add_axes((0.025, 0.14, 0.27, 0.72), projection=orientation_projection(3)))

    ax, sets = figure.add_axes((0.39, 0.13, 0.19, 0.75)), described.sets
    places, errors = np.arange(len(sets)), [sets.p32 - sets.p32_low, sets.p32_high - sets.p32]
    colours = [*_set_colours(described, sets.index[:-1]), "0.7"]
    ax.bar(places, sets.p32, 0.6, yerr=errors, color=colours, capsize=3)
    ax.plot(places, sets.p10, "o", color="white", markeredgecolor=INK, label="P10 as counted")
    ax.set_xticks(places, map(plain, sets.index))
    percent = 100 * described.parameters["confidence"]
    ax.set(xlabel="Set", ylabel=f"P32 (1/m), with its {percent:g} % interval")
    ax.legend(fontsize=8, loc="upper left")

    log = figure.add_axes((0.65, 0.13, 0.18, 0.75))
    labels = described.picks["set"][described.picks["hole"] == hole]
    tadpoles(described.holes[hole], log, colours=_set_colours(described, labels))
    log.set_title(plain(hole))
    ax, edges = figure.add_axes((0.86, 0.13, 0.13, 0.75), sharey=log), [*along.top, along.bottom.iloc[-1]]
    ax.stairs(along.p10.fillna(0), edges, orientation="horizontal", fill=True, color="0.7", label="Counted")
    ax.stairs(along.p10_terzaghi, edges, orientation="horizontal", color=INK, label="Weighted")
    ax.set(xlabel="P10 (1/m)", ylim=(edges[-1], 0))
    ax.tick_params(labelleft=False)
    ax.legend(fontsize=8, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def matched(match: BoreholeMatch) -> Figure:
    """The discs through picks in 3D, and the traces of all discs on the level through the domain's centre."""
    network, figure = match.network, blank_figure((11, 5))
    block, picked = figure.add_subplot(1, 2, 1, projection="3d"), network.attributes["picked"].to_numpy()
    view_3d(network.select(picked), block)
    for faces in block.collections:
        faces.set(alpha=0.25, facecolor=_set_colours(match.description, network.attributes["set"][picked]))
    paths(match.holes, block)
    block.locator_params(nbins=2)
    block.set_title("The holes, and the discs through their picks", fontsize=10)

    (x0, y0, _), (width, height, _) = network.domain.lower, network.domain.size
    level = network.domain.centre[2]
    traces = section(network, Wall((x0, y0, level), (1, 0, 0), (0, 1, 0), Domain((0, 0, width, height))))
    ax = figure.add_subplot(1, 2, 2)
    kinds = pd.Series(np.where(traces.attributes["picked"], "through a pick", "seen by no hole"))
    trace_map(traces, ax, colour_by=kinds)
    for hole in match.holes.values():
        ax.plot(*(hole.points[:, :2] - [x0, y0]).T, color=INK, linewidth=1.2)
        ax.plot(*(hole.points[0, :2] - [x0, y0]), "o", color=INK, markersize=4)
    ax.set(xlabel="East of the domain's corner (m)", ylabel="North of the domain's corner (m)")
    ax.set_title(f"Traces at z = {level:.5g} m, and the holes in plan", fontsize=10)
    return figure


def paths(holes: Mapping[str, Borehole], ax: Any) -> None:
    """Draw the holes on 3D axes, in front of whatever is there."""
    for name, hole in holes.items():
        ax.plot(*hole.points.T, color=INK, linewidth=1.4, zorder=10)
        if len(holes) <= _MOST_NAMED:
            ax.text(*hole.points[0], f" {plain(name)}", fontsize=8, zorder=11)


def predictions(checked: pd.DataFrame, ax: Any = None) -> Figure:
    """Each hole's count beside the interval that `cross_validate` predicted for it."""
    ax = axes_or_new(ax, (max(4.6, 0.45 * len(checked)), 3.4))
    places = np.arange(len(checked))
    ax.vlines(places, checked["low"], checked["high"], color="0.8", linewidth=8, label="Predicted interval")
    ax.plot(places, checked["predicted"], "_", color=INK, markersize=8, label="Predicted mean")
    ax.plot(places, checked["picks"], "o", color=COLOURS[1], markersize=5, label="Picked")
    ax.set_xticks(places, map(plain, checked.index), rotation=90 if len(checked) > _MOST_NAMED else 0)
    ax.set(xlabel="The hole that was left out", ylabel="Count", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize=8, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return ax.figure


def spread(discharges: ArrayLike, ax: Any = None) -> Figure:
    """The flow between two holes in each realisation, given in m³/s, as a cumulative distribution."""
    ax = axes_or_new(ax, (4.6, 3.4))
    rates, shares = ranked(discharges).T
    ax.plot(rates, shares, "o-", color=COLOURS[0])
    ax.set(xlabel="Flow between the holes (l/min)", ylabel="Share of realisations with less", ylim=(0, 1))
    ax.set_xlim(0, 1.1 * rates.max() or 1)
    ax.grid(alpha=0.4)
    return ax.figure


def ranked(discharges: ArrayLike) -> np.ndarray:
    """Rows of a discharge in litres a minute and its plotting position, from the least to the most."""
    rates = np.sort(np.asarray(discharges, float)) * LITRES_A_MINUTE
    return np.column_stack([rates, (np.arange(len(rates)) + 0.5) / len(rates)])


def layer_of(grid: xr.Dataset, height: float) -> xr.DataArray:
    """The mean diagonal permeability in one layer; `height` is 0 at the bottom and 1 at the top."""
    layer = grid["permeability"].isel(z=round(height * (grid.sizes["z"] - 1)))
    mean = xr.DataArray(np.einsum("...ii", layer.values) / 3, {"x": layer.x, "y": layer.y})
    return mean.assign_coords(z=layer.z)


def grid_layer(
    grid: xr.Dataset, holes: Mapping[str, Borehole], ax: Any = None, *, height: float = 0.5
) -> Figure:
    """A layer of a grid from `upscale`, with the holes in plan."""
    ax = axes_or_new(ax, (5.2, 4.2))
    level_map(grid, ax, "permeability", layer_of(grid, height).z.item())
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # the holes may run out of the grid
    for hole in holes.values():
        ax.plot(*hole.points[:, :2].T, color="white", linewidth=1.2)
    return ax.figure


def busiest(network: Network, count: int) -> Network:
    """The fractures of a solved network that carry most flow."""
    return network.select(np.argsort(-network.attributes["flow"].to_numpy(), kind="stable")[:count])


def doublet(result: Mapping[str, Any], *, shown: int = 30, height: float = 0.5) -> Figure:
    """The fractures that carry most flow between two holes, the ensemble's spread, and the grid."""
    figure = blank_figure((12, 4.2))
    block = figure.add_subplot(1, 3, 1, projection="3d")
    view_3d(busiest(result["network"], shown), block)
    paths(result["wells"], block)
    block.locator_params(nbins=2)
    block.set_title(f"The {shown} fractures that carry most flow", fontsize=10)
    spread(result["discharges"], figure.add_subplot(1, 3, 2))
    grid_layer(result["grid"], result["wells"], figure.add_subplot(1, 3, 3), height=height)
    return figure


def _set_colours(described: BoreholeDescription, labels: Sequence[str] | pd.Series | pd.Index) -> list[str]:
    """A structure belongs to no set, and is grey."""
    known = {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(described.sets.index[:-1])}
    return [known.get(label, "0.4") for label in labels]
