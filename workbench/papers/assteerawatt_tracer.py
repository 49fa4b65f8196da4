"""Assteerawatt et al., section 4.2: a pulse of tracer across generated walls, and on finer meshes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.checks import one_of, whole
from ..flow import Breakthrough, Transport, solve_flow, solve_transport, track_particles
from ..geometry import Network
from ..plots.flow import breakthrough_curves, plume_map
from ..plots.style import COLOURS, legend_above, subplots
from .assteerawatt_generation import CASES, realisation_wall

# Table 2. The fractures' permeability, 8.33e-10 m², is the cubic law's.
ROCK: dict[str, Any] = {"matrix_permeability": 1e-13, "aperture": 1e-4}
PORES: dict[str, Any] = {"porosity": 0.13, "fracture_porosity": 0.3}
SPREADING: dict[str, Any] = {"dispersivity": 1e-9, "transverse_dispersivity": 1e-9, "diffusion": 1e-9}

OUTCROP, THINNED = "Outcrop", "Thinned"
MEASURES = {"discharge": "Q", "peak_flux": "peak flux", "peak_time": "peak time", "mean_time": "mean time"}
TABLE_3 = pd.DataFrame(
    [
        [1.72e-5, 1.49e-5, 5.12e4, 6.64e4],
        [1.03e-5, 1.53e-5, 1.00e5, 1.06e5],
        [9.36e-6, 1.29e-5, 1.13e5, 1.15e5],
        [1.73e-5, 1.66e-5, 5.97e4, 6.90e4],
        [1.56e-5, 1.41e-5, 6.72e4, 7.74e4],
    ],
    index=[OUTCROP, "SFG-A", "SFG-B", "GFG-A", "GFG-B"],
    columns=list(MEASURES),
)
MESH_VERTICES = {0.2: 528, 0.1: 1177, 0.05: 4277, 0.02: 23389, 0.01: 93547}  # Fig. 22, by mesh size (m)

_SLIVER = 1e-3  # m; a wall that grazes a polygon's corner leaves a trace too short to mesh
SPIKE = 0.1  # of the mean time; what arrives sooner has kept to the fractures, and is not the main peak
MEAN_STYLE: dict[str, Any] = {"marker": "_", "linestyle": "", "color": "black", "markersize": 18, "mew": 2}
Curves = Mapping[str, Sequence[Breakthrough]]


def pressure_drop(wall: Network, mesh_size: float) -> float:
    """The drop (Pa) that gives `wall` the outcrop's discharge, and so the paper's Péclet number."""
    unit = solve_flow(wall, mesh_size=mesh_size, pressure={"left": 1, "right": 0}, **ROCK)
    return float(TABLE_3["discharge"][OUTCROP] / unit.discharge)


def simulate(wall: Network, drop: float, mesh_size: float, **options: Any) -> Transport:
    """A pulse of 1 kg across `wall`, from left to right. `options` go to `solve_transport`."""
    wall = wall.select(wall.lengths > _SLIVER)
    flow = solve_flow(wall, mesh_size=mesh_size, pressure={"left": drop, "right": 0}, **ROCK)
    settings: dict[str, Any] = {"snapshots": 0} | PORES | SPREADING | options
    return solve_transport(flow, **settings)


def case_curves(
    wall: Network,
    drop: float,
    mesh_size: float,
    *,
    realisations: int = 5,
    scale: str = "quick",
    seed: int = 0,
) -> Curves:
    """The breakthrough curves of the reference `wall`, and of each realisation of the four cases."""
    one_of("scale", scale, ("quick", "paper"))
    seeds = range(seed * realisations, (seed + 1) * whole("realisations", realisations, 1))
    generated = {case: [realisation_wall(case, seed=s, scale=scale) for s in seeds] for case in CASES}
    walls = {OUTCROP: [wall]} | generated
    return {
        case: [simulate(one, drop, mesh_size).breakthrough for one in group] for case, group in walls.items()
    }


def measures(curves: Curves) -> pd.DataFrame:
    """A row for each curve, indexed by its case. The peak is the main one, not an early spike."""
    rows = [
        (case, curve.discharge, *main_peak(curve), curve.mean_time)
        for case, group in curves.items()
        for curve in group
    ]
    return pd.DataFrame(rows, columns=["case", *MEASURES]).set_index("case")


def table_3(curves: Curves) -> pd.DataFrame:
    """Each case's means over the outcrop's value, in this run and in the paper."""
    tables = {"this run": measures(curves).groupby("case", sort=False).mean(), "paper": TABLE_3}
    ratios = {name: (table / table.loc[OUTCROP]).drop(OUTCROP) for name, table in tables.items()}
    return pd.concat(ratios, axis=1)


def figure_20(curves: Curves) -> Figure:
    cases = [case for case in curves if case != OUTCROP]
    figure, axes = subplots(2, -(-len(cases) // 2), (11, 5.2), sharex=True, sharey=True)
    for ax, case in zip(axes.flat, cases, strict=False):
        breakthrough_curves({case: curves[case], "reference wall": curves[OUTCROP]}, ax, log=False)
        ax.label_outer()
    # A fracture that spans the wall gives a spike at once, which would flatten every other curve.
    axes[0, 0].set_ylim(0, 1.15 * measures(curves)["peak_flux"].max())
    return figure


def main_peak(curve: Breakthrough) -> tuple[float, float]:
    """Its flux and its time."""
    top = np.argmax(curve.flux * (curve.times > SPIKE * curve.mean_time))
    return float(curve.flux[top]), float(curve.times[top])


def spread(curve: Breakthrough) -> float:
    """The standard deviation of the arrival times, over their mean."""
    return float(np.sqrt(np.average((curve.times / curve.mean_time - 1) ** 2, weights=curve.arrivals)))


def figure_21(curves: Curves) -> Figure:
    """The standardised values of eq. 16: each realisation, their mean, and the paper's mean."""
    table = measures(curves)
    deviations, published = table / table.loc[OUTCROP] - 1, TABLE_3 / TABLE_3.loc[OUTCROP] - 1
    cases = [case for case in curves if case != OUTCROP]
    figure, axes = subplots(1, 4, (11, 3.6))
    for ax, (name, title) in zip(axes, MEASURES.items(), strict=True):
        ax.axhline(0, color="0.4", linestyle="--", linewidth=1)
        ax.plot(deviations[name].drop(OUTCROP), "o", alpha=0.45, markersize=4, label="a realisation")
        ax.plot(deviations[name].groupby("case").mean()[cases], label="their mean", **MEAN_STYLE)
        ax.plot(np.arange(4) + 0.3, published.loc[list(CASES), name], "x", color=COLOURS[1], label="paper")
        ax.set_title(title)
        ax.tick_params(axis="x", labelsize=9, rotation=90)
    axes[0].set_ylabel("(case − wall) / wall")
    legend_above(figure, axes[0], 3)
    return figure


def mesh_study(wall: Network, drop: float, sizes: Sequence[float], seed: int = 0) -> dict[str, Any]:
    """Transports by mesh size, with the paper's "shared" cells and with "separate" ones; and "particles"."""
    times = np.array([0.15, 0.5]) * TABLE_3["mean_time"][OUTCROP]
    study: dict[str, Any] = {"shared": {}, "separate": {}}
    for size in sorted(sizes, reverse=True):
        study["shared"][size] = run = simulate(wall, drop, size, shared_cells=True, snapshots=times)
        study["separate"][size] = solve_transport(run.flow, snapshots=0, **PORES, **SPREADING)
    return study | {"particles": track_particles(run.flow, seed=seed, **PORES)}


def mesh_table(study: Mapping[str, Any]) -> pd.DataFrame:
    """Each mesh's curve by the paper's scheme, and how far both schemes are from the particles' curve."""
    exact = study["particles"].breakthrough

    def gap(curve: Breakthrough) -> float:
        arrived = np.interp(exact.edges[1:], curve.edges[1:], np.cumsum(curve.arrivals))
        return float(np.abs(arrived - np.cumsum(exact.arrivals)).max())

    rows = {}
    for size, run in study["shared"].items():
        curve = run.breakthrough
        rows[size] = {
            "vertices": len(run.flow.mesh.points),
            "paper's vertices": MESH_VERTICES.get(size),
            "peak flux × mean time": main_peak(curve)[0] * curve.mean_time,
            "spread / mean time": spread(curve),
            "gap, shared": gap(curve),
            "gap, separate": gap(study["separate"][size].breakthrough),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("mesh size (m)")


def figure_22(study: Mapping[str, Any]) -> Figure:
    figure, axes = subplots(1, 2, (11, 3.7), sharey=True)
    titles = {"shared": "Fracture and matrix share cells, as in the paper", "separate": "Separate cells"}
    for ax, (scheme, title) in zip(axes, titles.items(), strict=True):
        curves = {f"{size} m": run.breakthrough for size, run in study[scheme].items()}
        breakthrough_curves(curves | {"particles": study["particles"].breakthrough}, ax, log=False)
        ax.lines[-1].set(color="black", linewidth=0.9)
        ax.legend(frameon=False, fontsize=9)
        ax.set_title(title)
        ax.label_outer()
    axes[0].set_ylim(0, 1.05 * max(line.get_ydata().max() for ax in axes for line in ax.lines))
    return figure


def figure_23(study: Mapping[str, Any]) -> Figure:
    figure, axes = subplots(2, 2, (11, 5.4))
    for row, size in zip(axes, (min(study["shared"]), max(study["shared"])), strict=True):
        for snapshot, ax in enumerate(row):
            plume_map(study["shared"][size], snapshot, ax)
            ax.set_title(f"{ax.get_title()}, on a mesh of {size} m")
    return figure
