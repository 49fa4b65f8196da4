"""Huang, Bellefleur and Milkereit (2012), J. Appl. Geophys. 77: volumes conditioned on the Mallik logs.

The fitted parameters and the example's scales are those of the authors' companion paper, Computers &
Geosciences 37, 1763-1776 (2011). The wave experiments are in `huang_waves`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, stats

from .. import datasets
from ..conditioning.wells import (
    CrossValidation,
    Grid,
    LogFit,
    VolumeSimulator,
    VonKarman,
    fit_logs,
    synthetic_logs,
)
from ..conditioning.wells.covariance import von_karman
from ..conditioning.wells.grid import AXES, samples_on_grid
from ..conditioning.wells.logs import gather
from ..core.checks import one_of
from ..io.logs import read_logs
from ..seismic import Ricker
from ..seismic.waves import Explosion, Model, Recording, simulate
from .scorecard import BY_CONSTRUCTION, DIFFERS, OWN_CHECK, Claim, Evidence, as_list

PUBLISHED = {
    "vp": VonKarman((11.5,), 0.25),
    "vp–vs": VonKarman((9.1,), 0.21),
    "vs": VonKarman((7.3,), 0.27),
    "density": VonKarman((4.6,), 1.0, nugget=0.7),
}
SNAPSHOTS = 30
_EXTENT = np.array([200.0, 400.0])
_NAMES = {"vp": "Vp", "vp–vs": "Vp–Vs", "vs": "Vs"}
NO_MALLIK = "The Mallik logs are not on this machine: set download = True."


@dataclass(frozen=True)
class Size:
    """The cells of the volume and of the ensemble in metres, and the counts of realisations and refits."""

    spacing: tuple[float, float, float]
    ensemble_spacing: tuple[float, float, float]
    realisations: int
    resamples: int


def size(scale: str) -> Size:
    sizes = {"quick": Size((4, 4, 2), (5, 20, 2), 8, 10), "paper": Size((2, 2, 2), (4, 8, 2), 50, 60)}
    return sizes[one_of("scale", scale, sizes)]


def load_logs(*, download: bool = False) -> tuple[pd.DataFrame, bool]:
    """The two Mallik wells and True, or else synthetic logs and False."""
    if datasets.available("mallik", download=download):
        return read_logs(datasets.fetch("mallik")), True
    print("SYNTHETIC logs stand in for Mallik's. Set download = True for the real ones.")
    return synthetic_logs(), False


def grid(logs: pd.DataFrame, spacing: tuple[float, float, float]) -> Grid:
    """The authors' 200 m by 400 m, about the wells, over the logged depths."""
    tight = Grid.around(logs, cell=spacing, margin=0)
    shape = np.maximum(np.rint(_EXTENT / spacing[:2]), tight.shape[:2])
    origin = tight.origin[:2] - (shape - tight.shape[:2]) // 2 * spacing[:2]
    return Grid((*origin, tight.origin[2]), (*shape, tight.shape[2]), spacing)


def misfit_at_wells(volume: xr.Dataset, logs: pd.DataFrame) -> float:
    """The largest difference, in SI, between a cell on a well and the log sample nearest its centre."""
    cells = Grid(tuple(float(volume[axis][0]) for axis in AXES), volume.vp.shape, volume.attrs["spacing"])
    samples = samples_on_grid(gather(logs), cells)
    return max(
        float(np.abs(volume[curve].values[rows.i, rows.j, rows.k] - rows.value).max())
        for curve, rows in samples.groupby("curve")
    )


def shot(volume: xr.Dataset, logs: pd.DataFrame) -> Recording:
    """Snapshots of an explosion half way down the first well, in the section along x that holds it.

    The wavelet is the highest that a grid of half the cells' height carries, at six points a wavelength.
    """
    well = gather(logs).iloc[0]
    model = Model.from_volume(volume, y=well.y, cell=volume.attrs["spacing"][2] / 2)
    frequency = model.slowest / (6 * model.spacing) / Ricker(1).highest_frequency
    source = Explosion((well.x, float(volume.depth.mean())), Ricker(frequency))
    duration = 0.75 * max(model.shape) * model.spacing / float(volume.vp.mean())
    return simulate(model, source, duration=duration, snapshots=SNAPSHOTS)


def fit_claims(fit: LogFit, *, mallik: bool) -> list[Claim]:
    """The published parameters, each to within a quarter, over the choices that the authors leave open."""
    fits = {f"{lag} m": fit_logs(fit.logs, max_lag=lag, resamples=0) for lag in (10, 20, 40)}
    refits = {f"lags to {lag}": each.table for lag, each in fits.items()}
    refits |= {f"{lag}, even weights": _evenly_weighted(each) for lag, each in fits.items()}

    def estimates(pair: str, column: str) -> dict[str, float]:
        return {choice: table.loc[pair, column] for choice, table in refits.items()}

    claims = [
        Claim.near(
            f"{label}: {what}",
            value,
            estimates(pair, column),
            value / 4,
            unit=unit,
            note=f"One fit's standard error is {100 * fit.table.loc[pair, f'{column}_error'] / value:.0f} %.",
            why="The fit moves with the range and the weights of the lags, which the authors do not give.",
            tested_by="the six fits in this row.",
        )
        for pair, label in _NAMES.items()
        for column, what, value, unit in (
            ("scale", "vertical scale", PUBLISHED[pair].scales[0], "m"),
            ("hurst", "Hurst number", PUBLISHED[pair].hurst, ""),
        )
    ]
    unexplained = "None of these fits comes near, so the authors' fit differs from ours in some other way."
    claims = [
        replace(row, why=unexplained, tested_by="") if row.verdict == DIFFERS else row for row in claims
    ]
    with_density = fit.correlations.sel(pair=["vp–density", "vs–density"])
    published = PUBLISHED["density"]
    observed = fit.correlations.sel(pair="density").sel(lag=[fit.parameters["step"], 2], method="nearest")
    lags = observed["lag"].values
    modelled = (1 - published.nugget) * von_karman(lags / published.scales[0], published.hurst)
    claims += [
        Claim.near(
            "Density: nugget",
            published.nugget,
            _coarse_nuggets(fit.logs) | {"every sample": fit.table.nugget["density"]},
            published.nugget / 4,
            why="The authors sample the logs every 2 m. At that step a nugget and roughness look alike, "
            "and the fit turns on where the samples happen to fall.",
            tested_by=" ".join(
                f"At {lag:.2g} m the logs correlate at {found:.2f} and that model at {expected:.2f}."
                for lag, found, expected in zip(lags, observed.values, modelled, strict=True)
            ),
        ),
        Claim.near(
            "Density is uncorrelated with both velocities",
            0,
            fit.table.correlation[["vp–density", "vs–density"]],
            0.15,
            control=("Vp with Vs", fit.table.correlation["vp–vs"]),
            note=f"That is at one depth. At other lags it reaches {float(abs(with_density).max()):.2f}.",
        ),
    ]
    return claims if mallik else [Claim.untestable(one.claim, one.paper, NO_MALLIK) for one in claims]


def volume_claims(
    volume: xr.Dataset | Sequence[xr.Dataset],
    fit: LogFit,
    validation: CrossValidation,
    *,
    simulator: VolumeSimulator | None = None,
) -> list[Claim]:
    """What the method imposes on a volume, or on one for each seed. Their `simulator` gives the controls."""
    volumes, logs = as_list(volume), fit.logs
    controls = {}
    if simulator is not None:
        free, smooth = simulator.realisation(conditioned=False), simulator.median()
        unrelated = volumes[0].assign(vs=simulator.realisation(index=1)["vs"])
        controls = {
            misfit_at_wells: ("not conditioned", free),
            _roughness: ("kriging alone", smooth),
            _histogram_distance: ("kriging alone", smooth),
            _correlation_change: ("Vs from another volume", unrelated),
        }

    def imposed(claim: str, paper: str, measure: Any, why: str, **bounds: Any) -> Claim:
        evidence: Evidence = {"basis": BY_CONSTRUCTION, "by_seed": True}
        if measure in controls:
            name, control = controls[measure]
            evidence["control"] = (name, measure(control, logs))
        values = [measure(each, logs) for each in volumes]
        return Claim.between(claim, paper, values, why=why, **bounds, **evidence)

    repaired = "A logged sample with a negative bulk modulus was repaired."
    small = "A volume that is only a few scales wide strays from the statistics of its model."
    return [
        imposed(
            "The volume matches the logs at the wells (largest misfit, SI)",
            "exact",
            misfit_at_wells,
            repaired,
            high=1e-6,
        ),
        imposed(
            "Vp is as rough as its log (ratio of mean steps)",
            "as rough",
            _roughness,
            small,
            low=0.75,
            high=1.33,
        ),
        imposed("The histograms are kept (Kolmogorov distance)", "–", _histogram_distance, small, high=0.1),
        imposed("The Vp–Vs correlation is kept (its change)", "kept", _correlation_change, small, high=0.1),
        Claim.between(
            "90 % intervals cover a well that was left out",
            "–",
            validation.coverage((0.9,))[0.9],
            low=0.8,
            high=0.97,
            basis=OWN_CHECK,
            note="Wells so far apart test the histograms, and hardly the horizontal scales.",
            why="The wells are unlike each other.",
        ),
    ]


def _evenly_weighted(fit: LogFit) -> pd.DataFrame:
    """Plain least squares over all lags but zero. `fit_logs` gives the short lags more weight."""

    def curve(lags: np.ndarray, scale: float, hurst: float, nugget: float) -> np.ndarray:
        return (1 - nugget) * von_karman(lags / scale, hurst)

    rows = {}
    for pair in PUBLISHED:
        observed = fit.correlations.sel(pair=pair).dropna("lag")
        lags, values = observed["lag"].values[1:], observed.values[1:] / observed.values[0]
        bounds = ((0.01, 0.02, 0), (1e3, 1, 1))
        rows[pair] = optimize.curve_fit(curve, lags, values, (5, 0.5, 0.1), bounds=bounds)[0]
    return pd.DataFrame(rows, ["scale", "hurst", "nugget"]).T.round(4)


def _coarse_nuggets(logs: pd.DataFrame) -> dict[str, float]:
    """From the first well, sampled every 2 m, with four places for the first sample."""
    well, nuggets = logs[logs.well == logs.well.iloc[0]].dropna(subset="density"), {}
    for shift in (0, 0.5, 1, 1.5):
        sampled = well.groupby((well.depth - shift) // 2).head(1)[["depth", "density"]]
        nuggets[f"every 2 m from {shift:g} m"] = fit_logs(
            sampled, tops=False, resamples=0
        ).table.nugget.item()
    return nuggets


def _roughness(volume: xr.Dataset, logs: pd.DataFrame) -> float:
    """The mean step in Vp from a cell to the one below, over that of the logs at the same spacing."""
    steps = [
        np.diff(np.interp(volume["depth"], well["depth"], well["vp"], left=np.nan, right=np.nan))
        for _, well in logs.dropna(subset="vp").groupby("well")
    ]
    return float(abs(volume["vp"].diff("depth")).mean() / np.nanmean(np.abs(np.concatenate(steps))))


def _histogram_distance(volume: xr.Dataset, logs: pd.DataFrame) -> float:
    return max(
        stats.ks_2samp(cells.values.ravel()[::7], logs[name].dropna(), method="asymp").statistic
        for name, cells in volume.items()
    )


def _correlation_change(volume: xr.Dataset, logs: pd.DataFrame) -> float:
    return abs(float(xr.corr(volume["vp"], volume["vs"])) - logs["vp"].corr(logs["vs"]))
