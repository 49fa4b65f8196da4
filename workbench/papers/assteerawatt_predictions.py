"""The question of Assteerawatt et al., asked of real maps: which generator predicts their flow?"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from ..conditioning.outcrop import Weights, match_outcrop
from ..core.checks import whole
from ..core.progress import progress
from ..flow import mesh_network, solve_flow, track_particles
from ..geometry import Network
from ..plots.outcrop import maps
from ..plots.style import legend_above, subplots
from .assteerawatt_tracer import MEAN_STYLE, PORES, ROCK, SPIKE, THINNED

_MATRICES = {"sandstone": 1e-13, "granite": 1e-17}  # m²: Table 2's, and one that leaves flow to the fractures
_DIRECTIONS = {"x": ("left", "right"), "y": ("bottom", "top")}
_PREDICTED = {
    "discharge": "Discharge",
    "median_time": "Median arrival time",
    "early_time": "Time of 5 % arrival",
}
_SHOWN = {
    ("sandstone", "discharge"): "Discharge, in the paper's matrix",
    ("sandstone", "peak_time"): "Peak time, in the paper's matrix",
    ("granite", "discharge"): "Discharge, in a tight matrix",
}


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

    The mean arrival time would only repeat the discharge, so the peak, the median and an early time
    are taken.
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
            times = track_particles(flow, 4000, paths=0, **PORES).times
            early, median = np.nanquantile(times, [0.05, 0.5])
            found = {"discharge": flow.discharge, "median_time": median, "early_time": early}
            rows.append({"matrix": matrix, "direction": direction, "peak_time": _busiest(times)} | found)
    return rows


def _busiest(times: np.ndarray) -> float:
    """The peak time of particles: the middle of the shortest span that holds a quarter of the arrivals."""
    later = np.sort(times[times > SPIKE * np.nanmean(times)])
    quarter = len(later) // 4
    first = np.argmin(later[quarter:] - later[: len(later) - quarter])
    return float(later[first + quarter // 2])


def by_seed(values: pd.DataFrame) -> pd.DataFrame:
    """The mean over maps and directions, for each matrix, model and seed, in the order of the seeds."""
    seeds = values.groupby(values.index.names).cumcount().rename("seed")
    return values.set_index(seeds, append=True).groupby(["matrix", "model", "seed"]).mean()


def answer(ratios: pd.DataFrame) -> pd.DataFrame:
    """The typical factor by which each kind misses the map, and whether annealing did better than SFG.

    The factor is exp of the mean of |log ratio|. A lead that fails a paired t test at 5 % counts as level.
    """
    misses, rows = by_seed(ratios.map(np.log).abs()), {}
    for matrix, (name, title) in product(_MATRICES, _PREDICTED.items()):
        errors = misses.loc[matrix, name].unstack("model")[models_of(ratios)]
        row: dict[str, Any] = np.exp(errors.mean()).to_dict()
        for model in errors.filter(like="GFG"):
            lead = errors["SFG"] - errors[model]
            is_clear = abs(lead.mean()) > stats.t.ppf(0.975, len(lead) - 1) * lead.sem()
            row[f"{model} is"] = "level" if not is_clear else "better" if lead.mean() > 0 else "worse"
        rows[matrix, title] = row
    return pd.DataFrame.from_dict(rows, orient="index")


def models_of(ratios: pd.DataFrame) -> list[str]:
    """From the crudest generator to the most elaborate."""
    names = ratios.index.unique("model")
    return sorted(names, key=lambda name: (name != THINNED, name != "SFG", name == "GFG+", name))


def figure_maps(networks: Mapping[str, Sequence[Network]], name: str = "map") -> Figure:
    """The first network of each kind, with `name` as the map's title."""
    first = {name if model == "map" else model: group[0] for model, group in networks.items()}
    return maps(first, 3 if len(first) > 4 else 4)


def figure_predictions(ratios: pd.DataFrame) -> Figure:
    """Each network's value over its map's, for both directions. Several maps are under the level "map"."""
    groups = ratios.groupby("map", sort=False) if "map" in ratios.index.names else [("one network", ratios)]
    models, (figure, axes) = models_of(ratios), subplots(1, len(_SHOWN), (11.5, 4))
    for ax, ((matrix, name), title) in zip(axes, _SHOWN.items(), strict=True):
        ax.axhline(1, color="0.4", linestyle="--", linewidth=1)
        for k, (label, group) in enumerate(groups):
            values = group.xs(matrix, level="matrix")[name]
            shift = 0.15 * (k + 0.5 - len(groups) / 2)
            places = values.index.get_level_values("model").map(models.index) + shift
            ax.plot(places, values.to_numpy(), "o", alpha=0.6, markersize=3.5, label=label)
        means = ratios.xs(matrix, level="matrix")[name].groupby("model").agg(stats.gmean)[models]
        ax.plot(means.to_numpy(), label="geometric mean", **MEAN_STYLE)
        ax.set_xticks(range(len(models)), [model.replace(", ", ",\n") for model in models], fontsize=9)
        ax.set(xlim=(-0.5, len(models) - 0.5), yscale="log" if matrix == "granite" else "linear")
        ax.set_title(title, fontsize=11)
    axes[0].set_ylabel("Network over map")
    legend_above(figure, axes[0], 5)
    return figure
