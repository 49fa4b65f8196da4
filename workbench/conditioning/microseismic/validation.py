"""Checks of a fit that the fit itself cannot flatter: held-out events, other seeds, and focal mechanisms."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import positive, whole
from ...core.ensemble import realise
from ...core.errors import WorkbenchError, held_warnings, warn
from ...core.memory import require_memory
from ...geometry import Network
from ...geometry.orientation import angle_between
from .blobs import fit_blobs
from .cloud import AXES, event_table, usable
from .ellipses import semi_axes_of, shapes_of
from .fit import FractureFit, event_distances, fit_fractures
from .mechanisms import agreement, match_in_time, nodal_poles

_DRAWN = 5000  # events of the null cloud
_MOST_BLOBS, _EVENTS_A_BLOB = 12, 25


@explained
def null_network(network: Network, events: Any, *, seed: int = 0) -> Network:
    """The ellipses of `network`, each turned at random and centred on a random event.

    Parameters
    ----------
    events
        A table with x, y and z in metres, or an array (n, 3).
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `Network` of as many ellipses, which serves as a control.

    Examples
    --------
    >>> disc = wb.Network.from_discs([(0, 0, 0)], (0, 0, 1), 50.0)
    >>> wb.microseismic.null_network(disc, [(5, 5, 5)]).centres
    array([[5., 5., 5.]])
    """
    rng, table = np.random.default_rng(whole("seed", seed)), event_table(events)
    semi_axes = semi_axes_of(shapes_of(network))
    xyz, count = table[AXES].to_numpy(float)[usable(table)], len(network)
    if count and not len(xyz):
        raise WorkbenchError("events holds no located event to centre an ellipse on.")
    centres = xyz[rng.choice(len(xyz), count, replace=count > len(xyz))]
    normals, axes = rng.normal(size=(2, count, 3))
    return Network.from_ellipses(centres, normals, semi_axes, network.domain, axes=axes, crs=network.crs)


@explained
def held_out_score(
    fit: FractureFit, *, share: float = 0.2, tolerance: float | None = None, seed: int = 0
) -> pd.DataFrame:
    """Fit again without a random `share` of the events, and see how well the fit predicts them.

    With enough ellipses, every event lies close to one, whether or not the cloud has planes. So the table
    has two rows. "model" measures the refit against the real events. "null" measures it against events
    drawn from a cloud with the same clusters and no planes, each cluster being made as thick as it is wide.
    A model that does no better on the real events has found nothing.

    The columns are the count of `fractures`, the 95th-percentile distance to the nearest ellipse
    (`fitted_p95`, `held_out_p95`, in metres), and the share of events within `tolerance` (`fitted_within`,
    `held_out_within`), by default twice the location error. `one_plane_p95` and `one_plane_within` are
    for the held-out events and a single plane through the whole cloud. Outliers count like any other event.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A DataFrame.

    Examples
    --------
    >>> xyz = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (100, 50, 1.7)  # one level plane
    >>> fit = wb.fit_fractures(xyz, location_error=1.0, repeats=0)
    >>> wb.microseismic.held_out_score(fit).index.tolist()
    ['model', 'null']
    """
    tolerance = 2 * np.mean(fit.parameters["typical_error"]) if tolerance is None else tolerance
    tolerance, rng = positive("tolerance", tolerance), np.random.default_rng(whole("seed", seed))
    rows = rng.permutation(np.flatnonzero(usable(fit.events)))
    cut = round(positive("share", share) * len(rows))
    if not 0 < cut <= len(rows) - 3:
        raise WorkbenchError(f"share={share} of {len(rows)} events leaves none to test, or too few to fit.")
    held_out, fitted = rows[:cut], np.sort(rows[cut:])
    model = _refit(fit, fitted, fit.parameters["seed"]).network
    xyz = fit.events[AXES].to_numpy(float)
    centre = xyz[fitted].mean(axis=0)
    normal = np.linalg.eigh(np.cov(xyz[fitted].T))[1][:, 0]
    null = centre + _without_planes(xyz[fitted] - centre, fit.parameters["typical_error"], rng)
    scores = {}
    for name, (seen, unseen) in {"model": (xyz[fitted], xyz[held_out]), "null": np.split(null, 2)}.items():
        parts = {"fitted": event_distances(model, seen), "held_out": event_distances(model, unseen)}
        heights = np.abs((unseen - centre) @ normal)
        scores[name] = (
            {"fractures": len(model)}
            | {f"{part}_p95": _p95(distances) for part, distances in parts.items()}
            | {f"{part}_within": np.mean(distances <= tolerance) for part, distances in parts.items()}
            | {"one_plane_p95": _p95(heights), "one_plane_within": np.mean(heights <= tolerance)}
        )
    return pd.DataFrame.from_dict(scores, orient="index")


def _p95(distances: np.ndarray) -> float:
    return float(np.quantile(distances, 0.95, method="inverted_cdf"))


def _without_planes(xyz: np.ndarray, errors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Events from blobs fitted to `xyz`, each swollen until in true space it is as thick as it is wide."""
    sample, blur = rng.permutation(xyz)[:_DRAWN], np.diag(np.square(errors))
    starts = sample[: min(_MOST_BLOBS, len(sample) // _EVENTS_A_BLOB + 1)]
    blobs = fit_blobs(sample, starts, min(errors) / 10, steps=30).blobs
    variances, axes = np.linalg.eigh(blobs["covariance"] - blur)
    own = rng.choice(len(blobs), 2 * _DRAWN, p=blobs["weight"] / blobs["weight"].sum())
    swelling = np.sqrt(variances[:, 1] - variances[:, 0])[:, None] * axes[:, :, 0]
    roots = np.linalg.cholesky(blobs["covariance"])[own]
    spread = np.einsum("nij,nj->ni", roots, rng.normal(size=(len(own), 3)))
    return blobs["mean"][own] + spread + swelling[own] * rng.normal(size=(len(own), 1))


@explained
def compare_mechanisms(
    fit: FractureFit, mechanisms: pd.DataFrame | None = None, *, seconds: float = 60.0, seed: int = 0
) -> pd.DataFrame:
    """Compare each fracture with the nodal planes of its events, beside randomly turned planes.

    The mechanisms are the strike, dip and rake columns of the fitted events, or of a table of their own.
    Each row of such a table goes to the largest event within `seconds` of its time.

    There is a row for each fracture that has any, and a last one, "confident", for all confident
    fractures together. The columns are the count of `mechanisms`; `angle`, the median angle in degrees to
    the nearer nodal plane; `random_angle`, the same for randomly turned planes; and `chance`, the share of
    a thousand random turns that agree as well.

    Parameters
    ----------
    fit
        The result of `fit_fractures`.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A DataFrame.

    Examples
    --------
    >>> xyz = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (100, 50, 1.7)  # one level plane
    >>> events = pd.DataFrame(xyz, columns=["x", "y", "z"]).assign(strike=0, dip=10, rake=90)
    >>> fit = wb.fit_fractures(events, location_error=1.0, repeats=0)
    >>> round(wb.microseismic.compare_mechanisms(fit).loc["confident", "angle"])
    10
    """
    table = fit.events if mechanisms is None else mechanisms
    poles, labels, seconds = nodal_poles(table), fit.labels, positive("seconds", seconds)
    if poles is None:
        raise WorkbenchError(
            "No focal mechanisms were found. Give mechanisms= a table with strike, dip and rake columns."
        )
    if mechanisms is not None:
        rows = match_in_time(mechanisms, fit.events, seconds)
        if missed := np.count_nonzero(rows < 0):
            warn(f"{missed} of {len(rows)} mechanisms have no event within {seconds:g} s, and were left out.")
        labels = np.where(rows < 0, -1, labels[rows])
    return agreement(fit.network, labels, poles, whole("seed", seed))


@explained
def recurrence(
    fit: FractureFit, *, realisations: int = 10, share: float = 1.0, angle: float = 10.0
) -> FractureFit:
    """Repeat a fit with other seeds, and see how often each of its fractures is found again.

    The seeds are those that follow its own. The result is `fit` with two more attributes on its network.

    `recurrence` is the share of runs with a matching fracture: one within `angle` degrees, where
    each holds over half of the other's events. `orientation_spread` is the RMS angle to those
    matches. With a `share` below 1 each run also sees only that share of the events, which tests
    the data as well as the search.

    Parameters
    ----------
    realisations
        How many times the fit is repeated.

    Returns
    -------
    A `FractureFit`.

    Examples
    --------
    >>> xyz = np.random.default_rng(0).uniform(-1, 1, (200, 3)) * (100, 50, 1.7)  # one level plane
    >>> fit = wb.fit_fractures(xyz, location_error=1.0, repeats=0)
    >>> wb.microseismic.recurrence(fit, realisations=2).network.attributes["recurrence"].tolist()
    [1.0]
    """
    runs = whole("realisations", realisations, 1)
    angle, share = positive("angle", angle), positive("share", share)
    require_memory(32 * runs * len(fit.network), f"Comparing {runs:,} runs", "Ask for fewer runs.")
    if share > 1:
        raise WorkbenchError(f"share must be at most 1, not {share}.")
    rows, angles = np.flatnonzero(usable(fit.events)), np.full((runs, len(fit.network)), np.nan)

    def refitted(seed: int) -> tuple[np.ndarray, FractureFit]:
        seen = np.sort(np.random.default_rng(seed).permutation(rows)[: round(share * len(rows))])
        return seen, _refit(fit, seen, seed)

    first = fit.parameters["seed"] + 1
    for seed, (seen, other) in realise(refitted, range(first, first + runs), "Fitting with other seeds"):
        own, match = _mutual_majorities(fit.labels[seen], other.labels)
        angles[seed - first, own] = angle_between(fit.network.normals[own], other.network.normals[match])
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
    with held_warnings():  # the first fit gave them
        other = fit_fractures(
            fit.events.iloc[rows], error, mode=mode, settings=settings, seed=seed, repeats=0
        )
    if other.parameters.get("stopped") == "interrupted":
        raise KeyboardInterrupt
    return other
