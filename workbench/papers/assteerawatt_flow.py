"""Assteerawatt et al., section 4.2: do generated networks carry water and tracer as the outcrop does?"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure
from scipy import stats

from ..conditioning.outcrop import Weights, match_outcrop
from ..core.checks import one_of, whole
from ..core.progress import progress
from ..flow import Breakthrough, Transport, mesh_network, solve_flow, solve_transport, track_particles
from ..geometry import Network
from ..plots.flow import breakthrough_curves, plume_map
from ..plots.networks import trace_map
from ..plots.style import COLOURS, subplots
from .assteerawatt_generation import CASES, realisation_wall
from .scorecard import Claim, Scorecard

# Table 2. The fractures' permeability, 8.33e-10 m², is the cubic law's.
ROCK: dict[str, Any] = {"matrix_permeability": 1e-13, "aperture": 1e-4}
PORES: dict[str, Any] = {"porosity": 0.13, "fracture_porosity": 0.3}
SPREADING: dict[str, Any] = {"dispersivity": 1e-9, "transverse_dispersivity": 1e-9, "diffusion": 1e-9}

OUTCROP = "Outcrop"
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
_MATRICES = {"sandstone": 1e-13, "granite": 1e-17}  # m²: Table 2's, and one that leaves flow to the fractures
_DIRECTIONS = {"x": ("left", "right"), "y": ("bottom", "top")}
_PREDICTED = {
    "discharge": "Discharge",
    "median_time": "Median arrival time",
    "early_time": "Time of 5 % arrival",
}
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
    walls = {OUTCROP: [wall]} | {
        case: [realisation_wall(case, seed=s, scale=scale) for s in seeds] for case in CASES
    }
    return {
        case: [simulate(one, drop, mesh_size).breakthrough for one in group] for case, group in walls.items()
    }


def measures(curves: Curves) -> pd.DataFrame:
    """A row for each curve, indexed by its case."""
    rows = [(case, *(getattr(c, name) for name in MEASURES)) for case, group in curves.items() for c in group]
    return pd.DataFrame(rows, columns=["case", *MEASURES]).set_index("case")


def table_3(curves: Curves) -> pd.DataFrame:
    """Each case's means over the outcrop's value, in this run and in the paper."""
    tables = {"this run": measures(curves).groupby("case", sort=False).mean(), "paper": TABLE_3}
    return pd.concat(
        {name: (table / table.loc[OUTCROP]).drop(OUTCROP) for name, table in tables.items()}, axis=1
    )


def figure_20(curves: Curves) -> Figure:
    figure, axes = subplots(2, 2, (10, 5.6), sharex=True, sharey=True)
    for ax, case in zip(axes.flat, CASES, strict=True):
        breakthrough_curves({case: curves[case], "reference wall": curves[OUTCROP]}, ax, log=False)
        ax.label_outer()
    # A fracture that spans the wall gives a spike at once, which would flatten every other curve.
    axes[0, 0].set_ylim(0, 1.6 * max(np.median([c.peak_flux for c in group]) for group in curves.values()))
    return figure


def figure_21(curves: Curves) -> Figure:
    """The standardised values of eq. 16: each realisation, their mean, and the paper's mean."""
    table = measures(curves)
    deviations, published = table / table.loc[OUTCROP] - 1, TABLE_3 / TABLE_3.loc[OUTCROP] - 1
    figure, axes = subplots(1, 4, (11, 3.3))
    for ax, (name, title) in zip(axes, MEASURES.items(), strict=True):
        _strips(ax, {case: deviations.loc[[case], name] for case in CASES}, 0)
        ax.plot(np.arange(4) + 0.25, published.loc[list(CASES), name], "x", color=COLOURS[1], label="paper")
        ax.set_title(title)
    axes[0].set_ylabel("(case − wall) / wall")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _strips(ax: Any, groups: Mapping[str, Any], level: float) -> None:
    ax.axhline(level, color="0.4", linestyle="--", linewidth=1)
    for place, values in enumerate(groups.values()):
        ax.plot(np.full(len(values), place), values, "o", color=COLOURS[0], alpha=0.45, markersize=4)
    means = [np.mean(values) for values in groups.values()]
    ax.plot(means, "_", color="black", markersize=16, markeredgewidth=2, label="mean")
    ax.set(xticks=range(len(groups)), xticklabels=list(groups), xlim=(-0.5, len(groups) - 0.5))
    ax.tick_params(axis="x", labelsize=9)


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
        spread = np.sqrt(np.average((curve.times - curve.mean_time) ** 2, weights=curve.arrivals))
        rows[size] = {
            "vertices": len(run.flow.mesh.points),
            "paper's vertices": MESH_VERTICES.get(size),
            "peak flux × mean time": curve.peak_flux * curve.mean_time,
            "spread / mean time": spread / curve.mean_time,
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


def largest_window(mapped: Network) -> Network:
    """The map inside the square that fits its area's largest circle: a window that nobody chose."""
    radius = shapely.maximum_inscribed_circle(mapped.domain.polygon)
    centre, half = np.array(radius.coords[0]), radius.length / np.sqrt(2)
    return mapped.clip((*(centre - half), *(centre + half)))


def imitations(window: Network, count: int, seed: int = 0) -> dict[str, list[Network]]:
    """The map, and `count` networks of each kind.

    "SFG" is statistical. "GFG" anneals it to the paper's eq. 7, and "GFG+" to `match_outcrop`'s
    own objective, which also sees how traces meet each other and the outline, and the backbone.
    """
    seeds = range(seed * count, (seed + 1) * whole("count", count, 1))
    plain = [match_outcrop(window, seed=s, weights=Weights()) for s in seeds]
    return {
        "map": [window],
        "SFG": [fit.start for fit in plain],
        "GFG": [fit.network for fit in plain],
        "GFG+": [match_outcrop(window, seed=s).network for s in seeds],
    }


def predictions(networks: Mapping[str, Sequence[Network]], across: int = 50) -> pd.DataFrame:
    """Each network's discharge and advective arrival times over the map's, both ways, in two matrices.

    The mean arrival time would only repeat the discharge, so the median and an early time are taken.
    """
    rows = []
    with progress(sum(map(len, networks.values())), "Predicting") as bar:
        for model, group in networks.items():
            for network in group:
                rows += [{"model": model} | row for row in _responses(network, across)]
                bar.advance()
    table = pd.DataFrame(rows).set_index(["matrix", "direction", "model"]).sort_index()
    return (table / table.xs("map", level="model")).drop("map", level="model")


def _responses(network: Network, across: int) -> list[dict[str, Any]]:
    mesh, rows = mesh_network(network, network.domain.size.max() / across), []
    for matrix, permeability in _MATRICES.items():
        for direction, (inlet, outlet) in _DIRECTIONS.items():
            flow = solve_flow(mesh, permeability, ROCK["aperture"], pressure={inlet: 1e5, outlet: 0})
            early, median = np.nanquantile(track_particles(flow, 4000, paths=0, **PORES).times, [0.05, 0.5])
            found = {"discharge": flow.discharge, "median_time": median, "early_time": early}
            rows.append({"matrix": matrix, "direction": direction} | found)
    return rows


def answer(ratios: pd.DataFrame) -> pd.DataFrame:
    """The typical factor by which each kind misses the map, and whether annealing did better than SFG.

    The factor is exp of the mean of |log ratio|. A lead that fails a paired t test at 5 % counts as level.
    """
    rows = {}
    for matrix, (name, title) in product(_MATRICES, _PREDICTED.items()):
        # The two directions of one network are one sample, and networks of one seed are paired.
        by_model = np.log(ratios.loc[matrix, name]).abs().groupby("model")
        errors = {model: values.to_numpy().reshape(2, -1).mean(axis=0) for model, values in by_model}
        row: dict[str, Any] = {model: np.exp(errors[model].mean()) for model in ("SFG", "GFG", "GFG+")}
        for model in ("GFG", "GFG+"):
            lead = pd.Series(errors["SFG"] - errors[model])
            is_clear = abs(lead.mean()) > stats.t.ppf(0.975, len(lead) - 1) * lead.sem()
            row[f"{model} is"] = "level" if not is_clear else "better" if lead.mean() > 0 else "worse"
        rows[matrix, title] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def figure_maps(networks: Mapping[str, Sequence[Network]]) -> Figure:
    x, y = networks["map"][0].domain.size
    figure, axes = subplots(1, len(networks), (11, 1.0 + 2.4 * min(y / x, 1)), sharey=True)
    for ax, (model, group) in zip(axes, networks.items(), strict=True):
        trace_map(group[0], ax)
        ax.set_title(model)
        ax.label_outer()
    return figure


def figure_predictions(ratios: pd.DataFrame) -> Figure:
    figure, axes = subplots(2, 3, (11, 5.4), sharex=True)
    for row, matrix in zip(axes, _MATRICES, strict=True):
        for ax, (name, title) in zip(row, _PREDICTED.items(), strict=True):
            groups = np.log10(ratios.loc[matrix, name]).groupby(["direction", "model"])
            _strips(ax, {f"{model}\n{direction}": values for (direction, model), values in groups}, 0)
            ax.set_title(f"{title}, {matrix}", fontsize=11)
        row[0].set_ylabel("log₁₀ (network / map)")
    return figure


def scorecard(curves: Curves, study: Mapping[str, Any]) -> Scorecard:
    ours, theirs = (table_3(curves)[source] for source in ("this run", "paper"))
    meshes, every = mesh_table(study), [curve for group in curves.values() for curve in group]
    permeability = study["particles"].flow.medium.permeabilities
    stand_in = "The scanned wall is not published, and the synthetic one need not be as well connected."
    claims = [
        Claim.near("Fracture permeability is b²/12", 8.33e-10, permeability, 1e-12, unit="m²"),
        Claim.near(
            "Mean arrival time is pore volume over discharge",
            1,
            [curve.mean_time / curve.turnover_time for curve in every],
            0.01,
        ),
    ]
    for name in ("discharge", "mean_time"):
        for family in ("SFG", "GFG"):
            cases = [f"{family}-A", f"{family}-B"]
            claim = f"{family}: {MEASURES[name]} over the outcrop's, mean of A and B"
            published = theirs.loc[cases, name].mean()
            claims.append(
                Claim.near(claim, published, ours.loc[cases, name].mean(), 0.2 * published, why=stand_in)
            )
    for name in ("discharge", "peak_time", "mean_time"):
        miss, published = (
            np.abs(table[name] - 1).groupby(lambda case: case[:3]).mean() for table in (ours, theirs)
        )
        claim = f"GFG is nearer the outcrop in {MEASURES[name]}: its miss over SFG's"
        paper = f"{published['GFG'] / published['SFG']:.2g}"
        claims.append(Claim.between(claim, paper, miss["GFG"] / miss["SFG"], high=1, why=stand_in))
    change = meshes.iloc[-1] / meshes.iloc[0]
    why = "Triangles here shrink at tips and gaps, so even the coarsest mesh resolves much of the wall."
    claims += [
        Claim.between(
            "A finer mesh widens the curve: finest over coarsest",
            "above 1",
            change["spread / mean time"],
            low=1,
            why=why,
        ),
        Claim.between(
            "A finer mesh lowers the peak: finest over coarsest",
            "below 1",
            change["peak flux × mean time"],
            high=1,
            why=why,
        ),
        Claim.untestable(
            "Table 3's own values", "Q = 1.72e-5", "The wall's map and Fig. 19's boundary conditions."
        ),
    ]
    return Scorecard("Assteerawatt et al.: flow and transport", claims)
