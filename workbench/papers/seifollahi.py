"""Seifollahi, Dowd and Xu: fracture networks annealed to microseismic clouds.

The paper gives no bandwidth, outlier penalty, δ, noise level or cooling rate. These are the
defaults of `PaperSettings`, and noise of ±0.02 m.
"""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj

from .. import datasets
from ..conditioning.microseismic import (
    FractureFit,
    PaperSettings,
    SyntheticCloud,
    fit_fractures,
    sample_events,
)
from ..conditioning.microseismic.annealer import lognormal_parameters, random_ellipses, shapes_from
from ..conditioning.microseismic.ellipses import network_of
from ..core.checks import one_of
from ..core.progress import Monitor, monitored, progress
from ..io.events import read_events
from .scorecard import Claim, Scorecard

SYNTHETIC = PaperSettings(size_mean=1.0, size_variance=2.0, threshold=2.0, iterations=10_000)
HABANERO = PaperSettings(size_mean=100.0, size_variance=2000.0, threshold=50.0, iterations=63_876)
NOISE = 0.02
_WELL = (140.7596, -27.8115)  # Habanero 4
_PRICE = (
    "The count follows the price of a fracture, which hangs on the outlier penalty and δ. The paper "
    "gives neither, and about a quarter of the true fractures have under ten events."
)


@dataclass(frozen=True)
class Scale:
    """How much work a notebook does: `runs` of `run_iterations` make Fig. 5."""

    synthetic_iterations: int
    runs: int
    run_iterations: int
    field_iterations: int
    stand_in_events: int


def scale_of(name: str) -> Scale:
    scales = {"quick": Scale(6000, 5, 500, 1000, 3000), "paper": Scale(10_000, 30, 10_000, 63_876, 23_230)}
    return scales[one_of("scale", name, scales)]


def synthetic_cloud(
    seed: int = 0, *, outliers: float = 0.0, noise: float = NOISE, tiles: int = 1
) -> SyntheticCloud:
    """Section 5.1: 2133 events on 68 ellipses, moved off them by up to `noise`.

    `tiles` multiplies the ellipses, the events and the area that they cover.
    """
    rng = np.random.default_rng([seed, 2])
    side = 1 + 9 * np.sqrt(tiles)
    centres = rng.uniform((1, 1, 1), (side, side, 5), (68 * tiles, 3))
    network = network_of(shapes_from(random_ellipses(centres, lognormal_parameters(1, 2), rng)))
    return sample_events(
        network, 2133 * tiles, location_error=noise / np.sqrt(3), outliers=outliers, seed=seed
    )


def synthetic_reservoir(count: int = 4000, seed: int = 0, *, fractures: int = 30) -> SyntheticCloud:
    """A made-up stimulation: gently dipping ellipses in a thin zone 4.2 km down, located to 8 m."""
    rng = np.random.default_rng([seed, 3])
    side = 110 * np.sqrt(fractures)
    centres = rng.uniform((-side, -side, -4260), (side, side, -4140), (fractures, 3))
    ellipses = random_ellipses(centres, lognormal_parameters(260, 70**2), rng)
    ellipses["dip"] /= 2
    ellipses["minor"] = (ellipses["major"] + ellipses["minor"]) / 2
    return sample_events(
        network_of(shapes_from(ellipses)), count, location_error=8.0, outliers=0.03, seed=seed
    )


def field_events(*, download: bool = False, count: int = 4000, seed: int = 0) -> tuple[pd.DataFrame, bool]:
    """The Habanero 4 catalogue about its well, and True; or else a synthetic reservoir, and False."""
    if not datasets.available("habanero4_2012", download=download):
        cloud = synthetic_reservoir(count, seed)
        return cloud.events.assign(
            **dict.fromkeys(["x_error", "y_error", "z_error"], cloud.location_error)
        ), False
    events = read_events(datasets.fetch("habanero4_2012", "Cooper_Basin_Catalog_HAB_4.mat"))
    east, north = pyproj.Transformer.from_crs(4326, events.attrs.pop("crs"), always_xy=True).transform(*_WELL)
    return events.assign(x=events["x"] - east, y=events["y"] - north), True


def anneal(events: Any, settings: PaperSettings, seed: int = 0, **changes: Any) -> FractureFit:
    """The paper's mode on a table with errors, or on a synthetic cloud, with `changes` to `settings`."""
    data = (events.events, events.location_error) if isinstance(events, SyntheticCloud) else (events,)
    return fit_fractures(*data, mode="paper", settings=replace(settings, **changes), seed=seed)


def anneal_many(events: Any, settings: PaperSettings, changes: Sequence[dict[str, Any]]) -> list[FractureFit]:
    """`anneal` once for each of `changes`, on all cores. Each gives what it would alone."""
    quiet = Monitor(lambda label, fraction: None)

    def run(change: dict[str, Any]) -> FractureFit:
        with monitored(quiet):
            return anneal(events, settings, **change)

    with ThreadPoolExecutor(os.cpu_count()) as pool, progress(len(changes), "Annealing") as bar:
        futures = [pool.submit(run, change) for change in changes]
        try:
            while bar.done < len(futures):
                bar.advance(len(wait(futures, timeout=0.2).done) - bar.done)
        finally:
            quiet.stop.set()
            pool.shutdown(cancel_futures=True)
    return [future.result() for future in futures]


def prior_sweep(
    cloud: SyntheticCloud, settings: PaperSettings, runs: int = 30, seed: int = 0
) -> pd.DataFrame:
    """Fig. 5: the final count from priors of 15 to 50 fractures, each run with a seed of its own."""
    counts = np.linspace(15, 50, runs).round().astype(int)
    fits = anneal_many(cloud, settings, [{"prior_count": n, "seed": seed + k} for k, n in enumerate(counts)])
    return pd.DataFrame({"prior": counts, "final": [len(fit.network) for fit in fits]})


def share_sweep(
    cloud: SyntheticCloud, settings: PaperSettings, shares: Sequence[float], seed: int = 0
) -> pd.DataFrame:
    """The recovery for each weight of f2 and f3, which is what a fracture costs."""
    fits = anneal_many(cloud, settings, [{"share": share, "seed": seed} for share in shares])
    return pd.DataFrame([cloud.recovery(fit) for fit in fits], pd.Index(shares, name="share"))


def p95(fit: FractureFit) -> float:
    """The distance that 95 % of the events are within."""
    return float(np.nanquantile(fit.distances, 0.95, method="inverted_cdf"))


def scorecard(
    synthetic: FractureFit,
    runs: pd.DataFrame,
    field: FractureFit,
    short_prior: FractureFit,
    *,
    is_habanero: bool,
) -> Scorecard:
    """The paper's claims, against fits in its own mode."""
    claims = [
        *_synthetic_claims(synthetic),
        *_prior_claims(runs),
        *_field_claims(field, short_prior, is_habanero),
    ]
    return Scorecard("Seifollahi, Dowd and Xu", claims)


def _first_half_of_fall(fit: FractureFit) -> float:
    energy = fit.history["energy"].to_numpy()
    return 100 * (energy[0] - energy[len(energy) // 2]) / (energy[0] - energy[-1])


def _synthetic_claims(fit: FractureFit) -> list[Claim]:
    assert fit.prior is not None
    return [
        Claim.near(
            "Synthetic: fractures in the prior",
            33,
            len(fit.prior.network),
            8,
            why="The prior here uses the objective's distance, so every event must project into an ellipse. "
            "The paper does not say which distance its prior uses.",
        ),
        Claim.near(
            "Synthetic: fractures after annealing (68 are true)", 64, len(fit.network), 10, why=_PRICE
        ),
        Claim.between(
            "Synthetic: annealing shortens the distances (95th percentile, final over prior)",
            "Much shorter (Fig. 2)",
            p95(fit) / p95(fit.prior),
            high=0.5,
        ),
        Claim.between(
            "Synthetic: share of the objective's fall in the first half",
            "A sharp early fall (Fig. 3)",
            _first_half_of_fall(fit),
            low=90,
            unit="%",
        ),
    ]


def _prior_claims(runs: pd.DataFrame) -> list[Claim]:
    typical = ("Synthetic: runs that end with 65 to 80 fractures", "27 of 30")
    unrelated = ("Synthetic: change in the final count for each fracture of the prior", "None (Fig. 5)")
    if len(runs) < 30:
        missing = f'It takes 30 full runs, and this scale makes {len(runs)} short ones. Set scale="paper".'
        return [Claim.untestable(*claim, missing) for claim in (typical, unrelated)]
    return [
        Claim.between(*typical, 100 * runs["final"].between(65, 80).mean(), low=75, unit="%", why=_PRICE),
        Claim.between(
            *unrelated,
            np.polyfit(runs["prior"], runs["final"], 1)[0],
            low=-0.25,
            high=0.25,
            why="The weights are set from the prior, so the prior also sets the price of a fracture.",
        ),
    ]


def _field_claims(fit: FractureFit, short_prior: FractureFit, is_habanero: bool) -> list[Claim]:
    assert fit.prior is not None
    rows = [
        ("Habanero: fractures in the prior", 505, len(fit.prior.network), ""),
        ("Habanero: fractures after annealing", 567, len(fit.network), ""),
        ("Habanero: 95 % of events lie within", 12, p95(fit), "m"),
        ("Habanero: the same from a prior of 371", 11.5, p95(short_prior), "m"),
    ]
    if not is_habanero:
        missing = "This run used a synthetic cloud. Set download=True for the Habanero 4 catalogue."
        return [Claim.untestable(claim, f"{paper} {unit}".strip(), missing) for claim, paper, _, unit in rows]
    why = (
        "Habanero 4 (2012) is a later catalogue than the paper's. The count, and with it the distance, "
        "also hangs on settings that the paper does not give."
    )
    return [
        Claim.near(claim, paper, value, 0.2 * paper, unit=unit, why=why) for claim, paper, value, unit in rows
    ]
