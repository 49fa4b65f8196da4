"""Checks of a fit that the fit itself cannot flatter: held-out events, a null model, and other seeds."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import positive, whole
from ...core.errors import WorkbenchError, WorkbenchWarning
from ...core.progress import progress
from ...geometry import Network
from ...geometry.orientation import angle_between
from .cloud import AXES, event_table, usable
from .ellipses import SEMI_AXES, shapes_of
from .fit import FractureFit, event_distances, fit_fractures


def null_network(network: Network, events: Any, *, seed: int = 0) -> Network:
    """The ellipses of `network`, each turned at random and centred on a random event."""
    rng, table = np.random.default_rng(whole("seed", seed)), event_table(events)
    xyz, count = table[AXES].to_numpy(float)[usable(table)], len(network)
    centres = xyz[rng.choice(len(xyz), count, replace=count > len(xyz))]
    normals, axes = rng.normal(size=(2, count, 3))
    semi_axes = shapes_of(network)[:, SEMI_AXES]
    return Network.from_ellipses(centres, normals, semi_axes, network.domain, axes=axes, crs=network.crs)


def held_out_score(
    fit: FractureFit, *, share: float = 0.2, tolerance: float | None = None, seed: int = 0
) -> pd.DataFrame:
    """Fit again without a random `share` of the events, and measure those beside a null model.

    More ellipses always shorten the distances, even random ones. So the table has a row for the
    "model" and one for the "null" of `null_network`. Its columns are the count of `fractures`, the
    95th-percentile distance to the nearest ellipse (`fitted_p95`, `held_out_p95`, in metres), and
    the share of events within `tolerance` (`fitted_within`, `held_out_within`), by default twice
    the location error. Outliers count like any other event.
    """
    tolerance = 2 * np.mean(fit.parameters["typical_error"]) if tolerance is None else tolerance
    positive("tolerance", tolerance)
    rows = np.random.default_rng(whole("seed", seed)).permutation(np.flatnonzero(usable(fit.events)))
    cut = round(positive("share", share) * len(rows))
    if not 0 < cut <= len(rows) - 3:
        raise WorkbenchError(f"share={share} of {len(rows)} events leaves none to test, or too few to fit.")
    held_out, fitted = rows[:cut], np.sort(rows[cut:])
    model = _refit(fit, fitted, fit.parameters["seed"]).network
    scores = {}
    for name, network in (
        ("model", model),
        ("null", null_network(model, fit.events.iloc[fitted], seed=seed)),
    ):
        distances = event_distances(network, fit.events)
        parts = {"fitted": distances[fitted], "held_out": distances[held_out]}
        scores[name] = (
            {"fractures": len(network)}
            | {f"{part}_p95": np.quantile(d, 0.95, method="inverted_cdf") for part, d in parts.items()}
            | {f"{part}_within": np.mean(d <= tolerance) for part, d in parts.items()}
        )
    return pd.DataFrame.from_dict(scores, orient="index")


def recurrence(fit: FractureFit, *, runs: int = 10, share: float = 1.0, angle: float = 10.0) -> FractureFit:
    """`fit` with two more attributes, from `runs` fits with the seeds that follow its own.

    `recurrence` is the share of runs with a matching fracture: one within `angle` degrees, where
    each holds over half of the other's events. `orientation_spread` is the RMS angle to those
    matches. With a `share` below 1 each run also sees only that share of the events, which tests
    the data as well as the search.
    """
    runs, angle = whole("runs", runs, 1), positive("angle", angle)
    if positive("share", share) > 1:
        raise WorkbenchError(f"share must be at most 1, not {share}.")
    rows, angles = np.flatnonzero(usable(fit.events)), np.full((runs, len(fit.network)), np.nan)
    with progress(runs, "Fitting with other seeds") as bar:
        for run in range(runs):
            seed = fit.parameters["seed"] + 1 + run
            seen = np.sort(np.random.default_rng(seed).permutation(rows)[: round(share * len(rows))])
            other = _refit(fit, seen, seed)
            own, match = _mutual_majorities(fit.labels[seen], other.labels)
            angles[run, own] = angle_between(fit.network.normals[own], other.network.normals[match])
            bar.advance()
    matches = pd.DataFrame(angles).where(angles <= angle)
    network = fit.network.with_attributes(
        recurrence=matches.notna().mean(), orientation_spread=(matches**2).mean() ** 0.5
    )
    return replace(fit, network=network)


def _mutual_majorities(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    pairs, counts = np.unique(np.stack([first, second]), axis=1, return_counts=True)
    larger = np.maximum(np.bincount(first + 1)[pairs[0] + 1], np.bincount(second + 1)[pairs[1] + 1])
    return pairs[:, (2 * counts > larger) & (pairs >= 0).all(axis=0)]


def _refit(fit: FractureFit, rows: np.ndarray, seed: int) -> FractureFit:
    error, mode = fit.parameters["location_error"], fit.parameters["mode"]
    settings = fit.parameters.get("settings")
    if np.ndim(error) == 2 or np.size(error) > 3:
        error = np.asarray(error)[rows]
    with _repeated_warnings_hidden():
        other = fit_fractures(fit.events.iloc[rows], error, mode=mode, settings=settings, seed=seed)
    if other.parameters.get("stopped") == "interrupted":
        raise KeyboardInterrupt
    return other


@contextmanager
def _repeated_warnings_hidden() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WorkbenchWarning)
        yield
