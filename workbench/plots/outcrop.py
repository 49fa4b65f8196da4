"""Figures of trace maps, their statistics, and the networks made to match them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..conditioning.outcrop import Ensemble, MapDescription, Realisation
from ..conditioning.outcrop.check import FITTED, MAP, REALISATION, STATISTICAL
from ..conditioning.outcrop.scanlines import NEIGHBOURS, Scanlines, ScanlineStatistics, indicator_field
from ..geometry import Network
from ..geometry.sections import section
from ..geometry.topology import Topology
from .networks import rose, trace_map
from .style import COLOURS, axes_or_new, blank_figure, legend_above, plain, subplots

_NODES = {"X": ("x", "X: crossing"), "Y": ("^", "Y: abutment"), "I": (".", "I: free tip")}
_WIDEST = 4  # the greatest ratio that a check shows


def node_map(topology: Topology, ax: Any = None) -> Figure:
    ax = axes_or_new(ax, (6, 5.4))
    trace_map(topology.network, ax)
    size = float(np.clip(150 / np.sqrt(len(topology.points) + 1), 2, 8))
    for (kind, (marker, label)), colour in zip(_NODES.items(), COLOURS, strict=False):
        x, y = topology.points[topology.kinds == kind].T
        ax.plot(x, y, marker, color=colour, markersize=size, label=f"{label} ({len(x)})")
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, frameon=False, columnspacing=0.6
    )
    return ax.figure


def description(found: MapDescription) -> Figure:
    """The sets, the nodes, the rose, and the lengths with their two best fits."""
    figure = blank_figure((10.5, 8.4))
    grid = figure.add_gridspec(2, 2, height_ratios=[1.6, 1])
    trace_map(found.network, figure.add_subplot(grid[0, 0]), colour_by="family")
    node_map(found.topology, figure.add_subplot(grid[0, 1]))
    rose(found.network, figure.add_subplot(grid[1, 0], projection="polar"), by_length=True)
    ax, rng = figure.add_subplot(grid[1, 1]), np.random.default_rng(0)
    ax.ecdf(found.network.lengths, complementary=True, color="black", label="mapped, cut at the boundary")
    for (name, model), colour in zip(found.lengths["distribution"][:2].items(), COLOURS, strict=False):
        ax.ecdf(model.sample(20_000, rng), complementary=True, color=colour, label=name)
    lengths = found.network.lengths
    ax.set(xscale="log", xlim=(lengths.min() / 1.2, 2 * lengths.max()), xlabel="Length (m)")
    ax.set(yscale="log", ylim=(0.4 / len(lengths), 1.3), ylabel="Share at least so long")
    ax.legend(fontsize=8, loc="lower left")
    return figure


def scanline_curves(cases: Mapping[str, Sequence[ScanlineStatistics]]) -> Figure:
    """A row for each set: variogram, both neighbourhoods and H(z). The first case is black."""
    rows = len(next(iter(cases.values())))
    figure, axes = subplots(rows, 4, (11.5, 2.6 * rows + 0.4), squeeze=False)
    for (name, families), colour in zip(cases.items(), ("black", *COLOURS), strict=False):
        for row, family in zip(axes, families, strict=True):
            look = {"color": colour, "linewidth": 1.1, "markersize": 3, "label": plain(name)}
            row[0].plot(family.scanlines.distances, family.variogram, **look)
            row[1].plot(family.fracture_neighbours, "o-", **look)
            row[2].plot(family.matrix_neighbours, "o-", **look)
            row[3].plot(family.heights, family.density, **look)
            row[0].set(xlabel="Lag (m)", ylabel=f"Variogram, azimuth {family.scanlines.azimuth:.0f}°")
            row[1].set(xlabel="Direction", ylabel="Fracture neighbourhood", xticks=range(8))
            row[2].set(xlabel="Direction", ylabel="Matrix neighbourhood", xticks=range(8))
            row[3].set(xlabel="Distance along the traces (m)", ylabel="Fracture-cell density H")
            row[3].set_visible(len(family.density) > 0)
    if len(cases) > 1:
        legend_above(figure, axes[0, 0], 6)
    return figure


def scanline_method(network: Network, scanlines: Scanlines) -> Figure:
    """Traces, the indicator field that they give, and the numbers of a cell's neighbours."""
    figure, (traces, cells, key) = subplots(1, 3, (11.5, 3.3), width_ratios=[2, 2, 1])
    field = indicator_field(network, scanlines)
    traces.plot(field["x"].values.T, field["y"].values.T, color=COLOURS[5], linewidth=0.6)
    cells.pcolormesh(field["x"], field["y"], field, cmap="Blues", vmax=1.8, edgecolors="0.85", linewidth=0.2)
    for ax, title in ((traces, "Traces and scanlines"), (cells, "Fracture cells")):
        trace_map(network, ax)
        ax.set_title(title)
    for number, (row, column) in enumerate(NEIGHBOURS):
        key.text(column, row, str(number), ha="center", va="center", fontsize=13)
    key.pcolormesh([-1, 0, 1], [-1, 0, 1], np.diag([0, 1, 0]), cmap="Blues", vmax=1.8, edgecolors="0.5")
    key.set(
        aspect="equal", xticks=[], yticks=[], title="Directions", xlabel="Across the traces", ylabel="Along"
    )
    return figure


def maps(networks: Mapping[str, Network], columns: int = 3) -> Figure:
    """Named maps, side by side."""
    rows, columns = -(-len(networks) // columns), min(columns, len(networks))
    figure, axes = subplots(rows, columns, (11, rows * _row_height(networks, columns)), squeeze=False)
    _draw_maps(networks, axes.flat)
    for ax in axes.flat[len(networks) :]:
        ax.remove()
    return figure


def _row_height(networks: Mapping[str, Network], columns: int) -> float:
    aspect = max(network.domain.size[1] / network.domain.size[0] for network in networks.values())
    return float(np.clip(10 / columns * aspect, 1, 5)) + 0.9


def _draw_maps(networks: Mapping[str, Network], axes: Iterable[Any]) -> None:
    for ax, (name, network) in zip(axes, networks.items(), strict=False):
        trace_map(network, ax)
        ax.set_title(plain(name), fontsize=11)


def realisation(result: Realisation) -> Figure:
    """The map, the statistical start and the result, in 3D on the first wall; and the check below them."""
    shown = {} if result.mapped is None else {"Map": result.mapped}
    stages = {"start": ("Statistical start", result.start), "annealed": ("Annealed", result.network)}
    for name, (title, network) in stages.items():
        traces = section(network, result.walls[0]) if result.walls else network
        shown[f"{title}, misfit {result.misfits.loc[name, 'misfit']:.3f}"] = traces
    return maps(shown) if result.check is None else _maps_over_checks(shown, [result.check])


def ensemble(result: Ensemble) -> Figure:
    runs = result.realisations
    shown = {} if runs[0].mapped is None else {"Map": runs[0].mapped}
    shown |= {f"Seed {run.parameters['seed']}": run.network for run in runs[:2]}
    return _maps_over_checks(shown, [run.check for run in runs if run.check is not None])


def _maps_over_checks(networks: Mapping[str, Network], checks: Sequence[pd.DataFrame]) -> Figure:
    heights = [_row_height(networks, len(networks)), 0.26 * len(checks[0]) + 1]
    figure = blank_figure((11, sum(heights)))
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _draw_maps(networks, above.subplots(1, len(networks), squeeze=False).flat)
    _draw_checks(checks, below.subplots())
    return figure


def _draw_checks(checks: Sequence[pd.DataFrame], ax: Any) -> None:
    """Each measure over the map's value. One that no map can give, such as P32, is over the start's."""
    first = checks[0].dropna(subset=REALISATION)
    own, rows = first[MAP].fillna(first[STATISTICAL]), np.arange(len(first))
    looks = {STATISTICAL: ("x", COLOURS[1], -0.15), REALISATION: ("o", COLOURS[0], 0.15)}
    for column, (marker, colour, shift) in looks.items():
        values = pd.concat([check[column].reindex(first.index) for check in checks], axis=1)
        ratios = values.div(own, axis=0).mask(values.eq(own, axis=0), 1).clip(1 / _WIDEST, _WIDEST)
        heights = np.repeat(rows + shift, len(checks))
        ax.plot(
            ratios.to_numpy().ravel(), heights, marker, color=colour, markersize=5, label=column, alpha=0.8
        )
    ax.axvline(1, color="black", linewidth=1, label=MAP)
    ax.set(xscale="log", xlim=(0.95 / _WIDEST, 1.05 * _WIDEST), ylim=(len(rows) - 0.5, -0.5))
    ticks = [1 / _WIDEST, 0.5, 0.8, 1, 1.25, 2, _WIDEST]
    ax.set_xticks(ticks, ["≤ 0.25", "0.5", "0.8", "1", "1.25", "2", "≥ 4"])
    ax.minorticks_off()
    ax.set_xlabel("Over the map's value. Grey rows were fitted; the others are predictions")
    ax.set_yticks(rows, first.index, fontsize=9)
    beside = ax.secondary_yaxis("right")
    sources = np.where(first[MAP].isna(), "start", MAP)
    beside.set_yticks(rows, [f"{s} {value:.4g}" for s, value in zip(sources, own, strict=True)], fontsize=9)
    for row in rows[first[FITTED].to_numpy(bool)]:
        ax.axhspan(row - 0.5, row + 0.5, color="0.92", linewidth=0, zorder=0)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)


def beside_map(result: Realisation, label: str = "Realisation") -> Figure:
    """A 2D realisation beside its map, in a fixed layout that redraws quickly."""
    figure = blank_figure((10.5, 4.8))
    figure.set_layout_engine(None)
    shown = {"Map": result.mapped, f"{label}, misfit {result.misfit:.3f}": result.network}
    for left, (title, network) in zip((0.09, 0.59), shown.items(), strict=True):
        ax = figure.add_axes((left, 0.11, 0.39, 0.81), title=title)
        trace_map(network or result.start, ax)
    return figure


def cumulative(samples: Mapping[str, Mapping[str, np.ndarray]]) -> Figure:
    """A panel for each quantity, in metres, with a curve for each case. The first case is black."""
    figure, axes = subplots(1, len(samples), (3.8 * len(samples), 3.4), squeeze=False)
    for ax, (quantity, cases) in zip(axes[0], samples.items(), strict=True):
        for (name, values), colour in zip(cases.items(), ("black", *COLOURS), strict=False):
            ax.ecdf(values, color=colour, label=name, linewidth=1.1)
        ax.set(xlabel=f"{quantity} (m)", ylabel="Cumulative share")
        ax.set_xlim(0, max(np.quantile(values, 0.99) for values in cases.values()))
    axes[0, 0].legend(fontsize=8, loc="lower right")
    return figure
