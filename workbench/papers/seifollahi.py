"""Seifollahi, Dowd and Xu: fracture networks annealed to microseismic clouds.

The paper gives no bandwidth, outlier penalty, δ, noise level or cooling rate. These are the
defaults of `PaperSettings`, and noise of ±0.02 m.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyproj
from scipy.io import loadmat

from .. import datasets
from ..conditioning.microseismic import (
    FractureFit,
    PaperSettings,
    SyntheticCloud,
    event_distances,
    fit_fractures,
    sample_events,
)
from ..conditioning.microseismic.annealer import lognormal_parameters, random_ellipses, shapes_from
from ..conditioning.microseismic.ellipses import network_of
from ..core.arguments import explained
from ..core.checks import one_of
from ..core.ensemble import in_order
from ..io.events import read_events
from .scorecard import BY_CONSTRUCTION, OWN_CHECK, Claim, Scorecard

SYNTHETIC = PaperSettings(size_mean=1.0, size_variance=2.0, threshold=2.0, iterations=10_000)
HABANERO = PaperSettings(size_mean=100.0, size_variance=2000.0, threshold=50.0, iterations=63_876)
NOISE = 0.02
_WELL = (140.7596, -27.8115)  # Habanero 4
# Outlier penalties (m²) for §5.1, from the square of five times the noise to that of the threshold.
_USUAL_PENALTY = 0.25
PENALTIES = (0.01, 0.1, _USUAL_PENALTY, 4.0)
_FEWEST_SEEDS = 3
_seeded_row = partial(Claim.between, by_seed=True)


@dataclass(frozen=True)
class Scale:
    """How much work a notebook does: `run_iterations` is for each of the many runs of a sweep."""

    synthetic_iterations: int
    runs: int
    run_iterations: int
    field_iterations: int
    stand_in_events: int


def scale_of(name: str) -> Scale:
    scales = {"quick": Scale(4000, 5, 300, 500, 2000), "paper": Scale(10_000, 30, 10_000, 63_876, 23_230)}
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
    error = noise / np.sqrt(3)
    return sample_events(network, 2133 * tiles, location_error=error, outliers=outliers, seed=seed)


def synthetic_reservoir(count: int = 4000, seed: int = 0, *, fractures: int = 30) -> SyntheticCloud:
    """A made-up stimulation: gently dipping ellipses in a thin zone 4.2 km down, located to 8 m."""
    rng = np.random.default_rng([seed, 3])
    side = 110 * np.sqrt(fractures)
    centres = rng.uniform((-side, -side, -4260), (side, side, -4140), (fractures, 3))
    ellipses = random_ellipses(centres, lognormal_parameters(260, 70**2), rng)
    ellipses["dip"] /= 2
    ellipses["minor"] = (ellipses["major"] + ellipses["minor"]) / 2
    network = network_of(shapes_from(ellipses))
    return sample_events(network, count, location_error=8.0, outliers=0.03, seed=seed)


def field_events(*, download: bool = False, count: int = 4000, seed: int = 0) -> tuple[pd.DataFrame, bool]:
    """The Habanero 4 catalogue about its well, and True; or else a synthetic reservoir, and False."""
    if not datasets.available("habanero4_2012", download=download):
        cloud = synthetic_reservoir(count, seed)
        errors = dict.fromkeys(["x_error", "y_error", "z_error"], cloud.location_error)
        return cloud.events.assign(**errors), False
    events = read_events(datasets.fetch("habanero4_2012", "Cooper_Basin_Catalog_HAB_4.mat"))
    east, north = pyproj.Transformer.from_crs(4326, events.attrs.pop("crs"), always_xy=True).transform(*_WELL)
    return events.assign(x=events["x"] - east, y=events["y"] - north), True


def forge_stimulation() -> tuple[pd.DataFrame, pd.DataFrame]:
    """The located events of Utah FORGE's 2022 stimulation, and its injection as `time` and `rate` (m³/s).

    The file is downloaded if need be. Both come via Schultz et al. 2025.
    """
    record = loadmat(datasets.fetch("forge_16a", "FORGE2022.mat"), simplify_cells=True)["S"]
    found, pumped = record["cat"], record["inj"]
    # MATLAB counts days from the year 0. The columns called lon and lat are in metres.
    found_at, pumped_at = (pd.to_datetime(part["time"] - 719_529, unit="D") for part in (found, pumped))
    events = pd.DataFrame({"x": found["lon"], "y": found["lat"], "z": found["dep"], "time": found_at})
    located = events[events["z"] != 0].reset_index(drop=True)
    return located, pd.DataFrame({"time": pumped_at, "rate": pumped["rate"] / 60})


def anneal(events: Any, settings: PaperSettings, seed: int = 0, **changes: Any) -> FractureFit:
    """The paper's mode on a table with errors, or on a synthetic cloud, with `changes` to `settings`."""
    data = (events.events, events.location_error) if isinstance(events, SyntheticCloud) else (events,)
    return fit_fractures(*data, mode="paper", settings=replace(settings, **changes), seed=seed)


def anneal_many(events: Any, settings: PaperSettings, changes: Sequence[dict[str, Any]]) -> list[FractureFit]:
    """`anneal` once for each of `changes`, on all cores. Each gives what it would alone."""
    return in_order(lambda change: anneal(events, settings, **change), changes, "Annealing")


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


@explained
def prior_counts(cloud: SyntheticCloud, seed: int = 0) -> dict[str, int]:
    """The size of §5.1's prior for each meaning of "distance to the model", which the paper leaves open."""
    rng, sizes = np.random.default_rng([seed, 4]), lognormal_parameters(1, 2)
    counts = {"over an ellipse": len(anneal(cloud, SYNTHETIC, seed, iterations=0).network)}
    for rule in ("to any point of an ellipse", "to an endless plane"):
        left = cloud.xyz[np.argsort(-np.linalg.norm(cloud.xyz - cloud.xyz.mean(axis=0), axis=1))]
        counts[rule] = 0
        while len(left):
            ellipse = network_of(shapes_from(random_ellipses(left[:1], sizes, rng)))
            heights = np.abs((left - left[0]) @ ellipse.normals[0])
            distances = heights if rule == "to an endless plane" else event_distances(ellipse, left)
            left, counts[rule] = left[distances > SYNTHETIC.threshold], counts[rule] + 1
    return counts


@explained
def describe(cloud: SyntheticCloud, fit: FractureFit) -> dict[str, float]:
    """What the scorecard needs of one run in the paper's mode on a synthetic cloud."""
    assert fit.prior is not None
    settings, energy = fit.parameters["settings"], fit.history["energy"].to_numpy()
    recovery = cloud.recovery(fit)
    return {
        "penalty": settings.outlier_penalty,
        "iterations": settings.iterations,
        "prior": len(fit.prior.network),
        "final": recovery.pop("fractures"),
        **recovery,
        "prior_rand_index": cloud.recovery(fit.prior)["rand_index"],
        "shortening": p95(fit) / p95(fit.prior),
        "early_fall": _early_fall(energy),
    }


@explained
def price(fit: FractureFit) -> float:
    """λ2, the weight of f2, to which the cost of one more fracture is in proportion."""
    prior = fit.history.iloc[0]
    return float(fit.parameters["settings"].share * prior["f1"] / prior["f2"])


def _early_fall(energy: np.ndarray) -> float:
    return float(100 * (energy[0] - energy[len(energy) // 2]) / (energy[0] - energy[-1]))


def scorecard(
    synthetic: FractureFit,
    runs: pd.DataFrame,
    field: FractureFit,
    short_prior: FractureFit,
    *,
    is_habanero: bool,
    **evidence: Any,
) -> Scorecard:
    """The paper's claims, against fits in its own mode.

    `runs` has the "prior" and "final" counts of Fig. 5, and may have the rest of `describe` and a "seed".
    The further `evidence` is:

    - `clouds`: `describe` for several clouds and penalties, and `shuffled`, the same with no planes;
    - `priors`: `prior_counts` for several clouds;
    - `same_price`: as `runs`, but with one `price` for every prior;
    - `repeats`: further fits like `field` from other seeds, and `held_out`, its `held_out_score`.
    """
    fits = [field, *evidence.get("repeats", ())]
    claims = [
        *_synthetic_claims(synthetic, *map(evidence.get, ("clouds", "shuffled", "priors"))),
        *_sweep_claims(runs, evidence.get("same_price")),
        *_field_checks(fits, short_prior, evidence.get("held_out"), is_habanero),
        Claim.untestable(
            "The paper's own results at Habanero",
            "567 fractures; 95 % within 12 m",
            "Its catalogue of 23,230 events is not available to us.",
        ),
    ]
    return Scorecard("Seifollahi, Dowd and Xu", claims)


def _by_penalty(runs: pd.DataFrame) -> Mapping[str, pd.DataFrame]:
    if "penalty" not in runs:
        return {"": runs}
    return {f"penalty {penalty:g} m²": group for penalty, group in runs.groupby("penalty")}


def _is_full(runs: pd.DataFrame) -> bool:
    return "iterations" in runs and runs["iterations"].min() >= SYNTHETIC.iterations


def _judged(claim: Claim, runs: pd.DataFrame) -> Claim:
    """A short run ends while pieces of one plane are still being joined, so it gives no verdict."""
    reason = f'A verdict takes full runs from at least {_FEWEST_SEEDS} seeds. Set scale="paper".'
    return claim if _is_full(runs) and claim.seeds >= _FEWEST_SEEDS else claim.withheld(reason)


def _synthetic_claims(fit: FractureFit, clouds: Any, shuffled: Any, priors: Any) -> list[Claim]:
    assert fit.prior is not None
    early_fall = _early_fall(fit.history["energy"].to_numpy())
    shortening = p95(fit) / p95(fit.prior)
    alone = pd.DataFrame([{"final": len(fit.network), "shortening": shortening, "early_fall": early_fall}])
    clouds = alone if clouds is None else clouds
    priors = pd.DataFrame({"over an ellipse": [len(fit.prior.network)]}) if priors is None else priors
    usual = _by_penalty(clouds).get(f"penalty {_USUAL_PENALTY:g} m²", clouds)
    longest = usual if _is_full(usual) else alone
    control: dict[str, Any] = {} if shuffled is None else {"control": ("no planes", shuffled["final"])}
    count = Claim.near(
        "Synthetic: fractures after annealing (68 are true)",
        64,
        {name: group["final"] for name, group in _by_penalty(clouds).items()},
        10,
        by_seed=True,
        note="The paper does not give the outlier penalty. Each seed is another cloud.",
        **control,
    )
    claims = [
        Claim.near(
            "Synthetic: fractures in the prior",
            33,
            {rule: priors[rule] for rule in priors},
            8,
            by_seed=True,
            note="The paper does not say how an event's distance to the model is measured.",
        ),
        _judged(count, clouds),
        _seeded_row(
            "Synthetic: annealing shortens the distances (95th percentile, final over prior)",
            "much shorter (Fig. 2)",
            longest["shortening"],
            high=0.5,
            basis=BY_CONSTRUCTION,
            note="The distances are the objective."
            + ("" if shuffled is None else f" With no planes it is {shuffled['shortening'].mean():.2f}."),
        ),
        _seeded_row(
            "Synthetic: share of the objective's fall that comes in the first half",
            "a sharp early fall (Fig. 3)",
            longest["early_fall"],
            low=90,
            unit="%",
            basis=BY_CONSTRUCTION,
            note="The cooling rate is ours, since the paper gives none.",
        ),
    ]
    if "rand_index" in usual:
        recovery = _seeded_row(
            "Synthetic: events are grouped as they were drawn (adjusted Rand index)",
            "–",
            usual["rand_index"],
            low=0.5,
            basis=OWN_CHECK,
            control=("the prior", usual["prior_rand_index"]),
        )
        claims.append(_judged(recovery, clouds))
    return claims


def _slopes(runs: pd.DataFrame) -> list[float]:
    groups = [group for _, group in runs.groupby("seed")] if "seed" in runs else [runs]
    return [np.polyfit(group["prior"], group["final"], 1)[0] for group in groups]


def _sweep_claims(runs: pd.DataFrame, same_price: pd.DataFrame | None) -> list[Claim]:
    groups, tested_by = _by_penalty(runs), ""
    if same_price is not None:
        free = np.mean(_slopes(runs[runs["penalty"].isin(same_price["penalty"])]))
        if abs(held := np.mean(_slopes(same_price))) < abs(free) / 2:
            tested_by = f"with one price for every prior, the mean slope goes from {free:.2f} to {held:.2f}."
    claims = [
        _seeded_row(
            "Synthetic: the final count from priors of 15 to 50",
            "65 to 80 in 27 runs of 30",
            {name: group["final"] for name, group in groups.items()},
            low=65,
            high=80,
            note="Each run counts as a seed here. All are on one cloud, as in the paper.",
        ),
        _seeded_row(
            "Synthetic: the final count does not follow the prior's (slope)",
            "no relation (Fig. 5)",
            {name: _slopes(group) for name, group in groups.items()},
            low=-0.25,
            high=0.25,
            why="The weights are set from the prior, so a poor prior makes every fracture dearer.",
            tested_by=tested_by,
        ),
    ]
    return [_judged(claim, runs) for claim in claims]


def _field_checks(
    fits: Sequence[FractureFit], short_prior: FractureFit, held_out: pd.DataFrame | None, is_habanero: bool
) -> list[Claim]:
    in_prior = [fit.history["fractures"].iloc[0] for fit in fits]
    rows = [
        ("fractures in the prior", "505 in its catalogue", in_prior, ""),
        ("fractures after annealing", "567 in its catalogue", [len(fit.network) for fit in fits], ""),
        ("95 % of the fitted events lie within", "12 m in its catalogue", [p95(fit) for fit in fits], "m"),
        ("the same from a prior of 371", "11.5 m in its catalogue", [p95(short_prior)], "m"),
    ]
    if held_out is not None:
        within = 100 * held_out["held_out_within"]
        rows += [
            ("events left out of the fit that lie within 12 m", "–", [within["model"]], "%"),
            ("the same for events from a cloud with no planes", "–", [within["null"]], "%"),
        ]
    note = "Habanero 4, 2012." if is_habanero else "A synthetic reservoir stands in."
    return [
        _seeded_row(f"Another catalogue: {claim}", paper, values, unit=unit, note=note)
        for claim, paper, values, unit in rows
    ]
