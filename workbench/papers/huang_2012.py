"""Huang, Bellefleur and Milkereit (2012), J. Appl. Geophys. 77: volumes conditioned on the Mallik logs.

The fitted parameters and the example's scales are those of the authors' companion paper, Computers &
Geosciences 37, 1763-1776 (2011). The wave experiments are in `huang_waves`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from .. import datasets
from ..conditioning.wells import CrossValidation, Grid, LogFit, VonKarman, synthetic_logs
from ..conditioning.wells.grid import AXES, samples_on_grid
from ..conditioning.wells.logs import gather
from ..core.checks import one_of
from ..io.logs import read_logs
from ..seismic import Ricker
from ..seismic.waves import Explosion, Model, Recording, simulate
from .scorecard import Claim

PUBLISHED = {
    "vp": VonKarman((11.5,), 0.25),
    "vp–vs": VonKarman((9.1,), 0.21),
    "vs": VonKarman((7.3,), 0.27),
    "density": VonKarman((4.6,), 1.0, nugget=0.7),
}
SNAPSHOTS = 30
_EXTENT = np.array([200.0, 400.0])
_NAMES = {"vp": "Vp", "vp–vs": "Vp–Vs", "vs": "Vs"}
_NO_MALLIK = "The Mallik logs are not on this machine: set download = True."


@dataclass(frozen=True)
class Size:
    """The cells of the volume and of the ensemble in metres, and the counts of realisations and refits."""

    spacing: tuple[float, float, float]
    ensemble_spacing: tuple[float, float, float]
    realisations: int
    resamples: int


def size(scale: str) -> Size:
    sizes = {"quick": Size((4, 4, 2), (5, 20, 2), 12, 20), "paper": Size((2, 2, 2), (4, 8, 2), 50, 60)}
    return sizes[one_of("scale", scale, sizes)]


def load_logs(*, download: bool = False) -> tuple[pd.DataFrame, bool]:
    """The two Mallik wells and True, or else synthetic logs and False."""
    if datasets.available("mallik", download=download):
        return read_logs(datasets.fetch("mallik")), True
    print("SYNTHETIC logs stand in for Mallik's. Set download = True for the real ones.")
    return synthetic_logs(), False


def grid(logs: pd.DataFrame, spacing: tuple[float, float, float]) -> Grid:
    """The authors' 200 m by 400 m, about the wells, over the logged depths."""
    tight = Grid.around(logs, spacing=spacing, margin=0)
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
    model = Model.from_volume(volume, y=well.y, spacing=volume.attrs["spacing"][2] / 2)
    frequency = model.slowest / (6 * model.spacing) / Ricker(1).highest_frequency
    source = Explosion((well.x, float(volume.depth.mean())), Ricker(frequency))
    duration = 0.75 * max(model.shape) * model.spacing / float(volume.vp.mean())
    return simulate(model, source, duration=duration, snapshots=SNAPSHOTS)


def fit_claims(fit: LogFit, *, mallik: bool) -> list[Claim]:
    """The published parameters, each to within two standard errors of this fit."""
    claims = []
    for pair, label in _NAMES.items():
        row, paper = fit.table.loc[pair], PUBLISHED[pair]
        for column, what, value, unit in (
            ("scale", "vertical scale", paper.scales[0], "m"),
            ("hurst", "Hurst number", paper.hurst, ""),
        ):
            why = "The fit moves with the range and weights of the lags, which the authors do not state."
            tolerance = 2 * row[f"{column}_error"]
            claims.append(Claim.near(f"{label}: {what}", value, row[column], tolerance, unit=unit, why=why))
    density, first_lag = fit.table.loc["density"], fit.correlations.sel(pair="density")[1]
    why = (
        f"Samples {float(first_lag.lag):.2g} m apart correlate at {float(first_lag):.2f}. What decays within "
        f"a metre or two is a scale of {density.scale:.1f} m here, and would be a nugget at coarser lags."
    )
    claims.append(Claim.near("Density: nugget", PUBLISHED["density"].nugget, density.nugget, 0.1, why=why))
    with_density = fit.table.correlation[["vp–density", "vs–density"]]
    claims.append(Claim.near("Density is uncorrelated with both velocities", 0, with_density, 0.15))
    return claims if mallik else [Claim.untestable(one.claim, one.paper, _NO_MALLIK) for one in claims]


def volume_claims(volume: xr.Dataset, fit: LogFit, validation: CrossValidation) -> list[Claim]:
    """What the paper says of its method, which holds or fails on any logs."""
    logs, cells = fit.logs, {name: values.values.ravel()[::7] for name, values in volume.items()}
    distances = [stats.ks_2samp(cells[name], logs[name].dropna()).statistic for name in cells]
    change = abs(np.corrcoef(cells["vp"], cells["vs"])[0, 1] - logs.vp.corr(logs.vs))
    return [
        Claim.between(
            "The volume matches the logs at the wells (largest misfit, SI)",
            "exact",
            misfit_at_wells(volume, logs),
            high=1e-6,
            why="A logged sample with a negative bulk modulus was repaired.",
        ),
        Claim.between(
            "The volume keeps the logs' histograms (Kolmogorov distance)",
            "kept",
            distances,
            high=0.1,
            why="It keeps that of the residuals, and one volume a few scales wide strays even from that.",
        ),
        Claim.between("The Vp–Vs correlation is kept (change from the logs')", "kept", change, high=0.1),
        Claim.between(
            "90 % intervals cover a well that was left out (our own test)",
            "not tested",
            validation.coverage((0.9,))[0.9],
            low=0.8,
            high=0.97,
            why="The horizontal scales are wrong for these wells, or the wells are unlike each other.",
        ),
    ]
