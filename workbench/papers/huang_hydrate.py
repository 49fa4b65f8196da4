"""Hydrate and gas in place round the first Mallik well, after Huang et al. (2011), section 4.1."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..conditioning.wells import Grid, LogFit, VolumeSimulator, fit_logs, simulate_ensemble
from ..core.checks import one_of
from ..plots.style import COLOURS, INK, subplots
from .huang_2012 import NO_MALLIK
from .scorecard import Claim

# The authors give neither the grains' Vs/Vp nor their density (kg/m³). These run from clay-rich to quartz.
GRAINS = {f"Vs/Vp {a}, {rho} kg/m³": (a, rho) for a, rho in product((0.56, 0.62, 0.68), (2600, 2700))}
# The mean and three standard deviations of the hydrate, in % of the rock, at a horizontal scale of 500 m.
PUBLISHED = {"conditional": (1.2, 0.9), "unconditional": (1.6, 1.5)}
_WIDTH, _HEIGHT, _TOP = 500.0, 226.0, 885.0  # m. The top is our choice, and takes in all the fast beds
_WATER = 1000.0  # kg/m³
_GAS = 164 * _WIDTH**2 * _HEIGHT / 1e8  # 10⁶ m³ of gas for each % of hydrate, as the authors' figures imply


def hydrate_fraction(rock: xr.Dataset, grain_ratio: float, grain_density: float) -> xr.DataArray:
    """The share of the rock that is hydrate, from Vs = Vp α (1 − (1 − c) φ) and the density's porosity φ.

    α is `grain_ratio`, the grains' Vs/Vp, and c the hydrate's share of the pores, held between 0 and 1.
    """
    porosity = ((grain_density - rock.density) / (grain_density - _WATER)).clip(0, 1)
    water = 1 - rock.vs / (grain_ratio * rock.vp)
    return porosity - water.clip(0, porosity)


def study(fit: LogFit, scale: str = "quick", seed: int = 0) -> pd.DataFrame:
    """The hydrate in % of the rock: a column for each of `GRAINS`, by horizontal scale, case and realisation.

    The block is 500 m by 500 m by 226 m, about the first well, and only that well's log in it is used.
    """
    sizes = {"quick": ((20, 100, 500), 9, 12), "paper": ((20, 100, 200, 500), 25, 100)}
    lengths, across, count = sizes[one_of("scale", scale, sizes)]
    well = fit.logs[fit.logs.well == fit.logs.well.iloc[0]].assign(x=0.0, y=0.0)
    own = fit_logs(well[well.depth.between(_TOP, _TOP + _HEIGHT)], tops=False, resamples=0)
    side = _WIDTH / across
    grid = Grid(((side - _WIDTH) / 2,) * 2 + (_TOP + 1,), (across, across, 113), (side, side, 2))
    totals = {
        name: partial(hydrate_fraction, grain_ratio=a, grain_density=rho) for name, (a, rho) in GRAINS.items()
    }
    members = {}
    for length in lengths:
        simulator = VolumeSimulator(own, horizontal_scales=length, grid=grid)
        ensemble = simulate_ensemble(simulator, totals=totals, realisations=count, seed=seed)
        members[length] = ensemble.members.set_index(["case", "realisation"])[list(GRAINS)]
    return 100 * pd.concat(members, names=["scale"]).sort_index() / (_WIDTH**2 * _HEIGHT)


def figure(hydrate: pd.DataFrame, *, mallik: bool) -> Figure:
    """The hydrate of a `study` against the horizontal scale for middling grains, and against the grains."""
    drawn, axes = subplots(1, 2, (11, 4.2), sharey=False)
    middling = list(GRAINS)[3]
    for k, (case, published) in enumerate(PUBLISHED.items()):
        by_scale = hydrate.xs(case, level="case")[middling].groupby("scale")
        by_grains, style = hydrate.loc[500, case], {"fmt": "o", "c": COLOURS[k], "capsize": 3}
        means = by_scale.mean()
        axes[0].errorbar(means.index + 8 * k - 4, means, 3 * by_scale.std(), **style, label=case)
        axes[1].errorbar(np.arange(6) + 0.2 * k - 0.1, by_grains.mean(), 3 * by_grains.std(), **style)
        if mallik:
            axes[1].errorbar(5.9 + 0.2 * k, *published, **style, mfc="white", mec=INK)
    names = [f"{a}\n{rho}" for a, rho in GRAINS.values()] + ["published"] * mallik
    axes[0].set(xlabel="Horizontal scale (m)", title=f"Grains of {middling}")
    axes[1].set(xticks=range(len(names)), xticklabels=names, title="A horizontal scale of 500 m")
    axes[1].set_xlabel("The grains' Vs/Vp, and their density (kg/m³)")
    for ax in axes:
        ax.set(ylabel="Hydrate (% of the rock), mean ± 3σ", ylim=(0, None))
        gas = ax.secondary_yaxis("right", functions=(lambda share: share * _GAS, lambda gas: gas / _GAS))
        gas.set_ylabel("Gas (10⁶ m³)")
    axes[0].legend(frameon=False)
    return drawn


def claims(hydrate: pd.DataFrame, *, mallik: bool) -> list[Claim]:
    """The published amounts, each to within a quarter, and their trends, for each of the `GRAINS`."""
    groups = hydrate.groupby(["scale", "case"])
    mean, std, count = groups.mean(), groups.std(), int(groups.size().min())
    grains = "The amount depends on the grains' values, which the authors do not give."
    rows = []
    for case, (share, spread) in PUBLISHED.items():
        gas, high_end = round((share + spread) * _GAS), (mean + 3 * std) * _GAS
        amounts = [
            (f"Hydrate in place, {case}", share, mean, "%"),
            (f"Its three standard deviations, {case}", spread, 3 * std, "%"),
            (f"The high end of the gas in place, {case}", gas, high_end, "million m³"),
        ]
        rows += [
            Claim.near(name, paper, dict(found.loc[500, case]), paper / 4, unit=unit, why=grains)
            for name, paper, found, unit in amounts
        ]
    rows = rows if mallik else [Claim.untestable(row.claim, row.paper, NO_MALLIK) for row in rows]
    tied, free = (std.xs(case, level="case") for case in PUBLISHED)
    change = (hydrate.loc[500, "conditional"] - hydrate.loc[100, "conditional"]).agg(["mean", "sem"])
    rows += [
        Claim.between(
            "Conditioning narrows the spread of the hydrate (ratio at 500 m)",
            "0.6",
            dict(tied.loc[500] / free.loc[500]),
            high=0.9,
            control=("a scale of 20 m", (tied.loc[20] / free.loc[20]).median()),
            why="One well says little of so rough a rock.",
        ),
        Claim.between(
            "The spread grows with the horizontal scale (500 m over 100 m)",
            "it grows",
            dict(tied.loc[500] / tied.loc[100]),
            low=1.5,
            note=f"Without conditioning the ratio is {(free.loc[500] / free.loc[100]).median():.2f}.",
            why="Wider bodies are fewer, but the well then says more about each of them.",
        ),
        Claim.between(
            "The mean grows with it too (standard errors, from 100 to 500 m)",
            "it grows",
            dict(change.loc["mean"] / change.loc["sem"]),
            low=2,
            why="As the scale grows, the mean only moves towards the amount in the well itself.",
        ),
    ]
    few = f"{count} realisations are too few to tell: set scale = 'paper'."
    return [row.withheld(few) if count < 50 and row.computed != "–" else row for row in rows]
