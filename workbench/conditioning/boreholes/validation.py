"""Leaving each hole out in turn, and predicting its log from the others."""

from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import one_of
from ...core.errors import WorkbenchError
from ...core.progress import progress
from .borehole import named_holes
from .description import check_confidence
from .sampling import Sample, exposure, steps_of


@explained
def cross_validate(
    holes: Any, *, correction: str = "terzaghi", clustering: bool = True, confidence: float = 0.9
) -> pd.DataFrame:
    """Predict each hole's count of picks and their orientations from the other holes.

    Returns a row for each logged hole: its ``picks``, the ``predicted`` count with its interval from ``low``
    to ``high``, and whether that ``count_holds``. ``misfit`` is the distance between the orientation
    tensors of the picks and of the prediction, from 0 to 1, and the ``orientation_holds`` if that is within
    the ``limit`` which chance allows. The prediction does not depend on the fractures' size.

    Parameters
    ----------
    correction
        "terzaghi" is the model of `match_boreholes`. The others are controls. "none" fills the rock with
        the picks as they were counted, with P32 equal to P10. "same log" expects the other holes' P10
        and orientations, whichever way the hole points.
    clustering
        Whether the intervals allow for the clustering that the other holes show, or take the fractures
        as independent.
    confidence
        The probability of the intervals.

    Examples
    --------
    >>> holes, _ = wb.boreholes.synthetic_site()
    >>> wb.boreholes.cross_validate(holes).index.tolist()
    ['A', 'B', 'C', 'D', 'E', 'F']
    """
    logged = {name: hole for name, hole in named_holes(holes).items() if len(hole.logged)}
    one_of("correction", correction, ("terzaghi", "none", "same log"))
    check_confidence(confidence)
    if sum(len(hole.picks) > 0 for hole in logged.values()) < 2:
        raise WorkbenchError("Leaving a hole out needs at least two holes with picks.")
    rows = {}
    with progress(len(logged), "Leaving each hole out") as bar:
        for name, hole in logged.items():
            others = Sample.of({key: other for key, other in logged.items() if key != name})
            # What each of the other picks adds to the expected count of each stretch, and of this hole.
            weights = others.weights if correction == "terzaghi" else others.counts / others.length
            known = weights[:, None] * others.exposures
            rates = weights * exposure(others.normals, steps_of(hole))
            if correction == "same log":
                known = np.outer(weights, [np.linalg.norm(steps, axis=1).sum() for steps in others.steps])
                rates = weights * hole.logged_length
            rates = np.maximum(rates, 1e-12)
            excess = _excesses(others, np.maximum(known, 1e-12)) if clustering else (1.0, 1.0)
            found = len(hole.picks) + len(hole.unoriented)
            rows[name] = _count(found, rates, excess[0], confidence)
            rows[name] |= _orientation(hole.normals, others.normals, rates, excess[1], confidence)
            bar.advance()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("hole")


def _excesses(sample: Sample, rates: np.ndarray) -> tuple[float, float]:
    """How many times the stretches' counts, and their orientations, vary more than by chance."""
    counts, expected = np.bincount(sample.stretch_of, minlength=rates.shape[1]), rates.sum(axis=0)
    expected *= counts.sum() / expected.sum()  # a model's bias is no part of the scatter
    ratios = []
    for stretch in np.flatnonzero(counts):
        mean, covariance = _tensor_moments(sample.normals, rates[:, stretch])
        found = _tensors(sample.normals[sample.stretch_of == stretch]).mean(axis=0)
        ratios.append(counts[stretch] * np.sum((found - mean) ** 2) / (np.trace(covariance) + 1e-12))
    of_counts = np.sum((counts - expected) ** 2 / expected) / (len(counts) - 1)
    return max(float(of_counts), 1.0), max(sum(ratios) / max(len(ratios) - 1, 1), 1.0)


def _count(found: int, rates: np.ndarray, excess: float, confidence: float) -> dict[str, Any]:
    """A negative binomial, with the variance of the count itself and of its estimated mean."""
    from scipy.stats import nbinom

    mean = rates.sum()
    variance = max(excess * (mean + rates @ rates), mean * (1 + 1e-6))
    low, high = nbinom.interval(confidence, mean**2 / (variance - mean), mean / variance)
    holds = bool(low <= found <= high)
    return {"picks": found, "predicted": mean, "low": int(low), "high": int(high), "count_holds": holds}


def _orientation(
    found: np.ndarray, poles: np.ndarray, rates: np.ndarray, excess: float, confidence: float
) -> dict[str, Any]:
    """The squared misfit is a sum of squared normal variables, which is taken as a gamma variable."""
    from scipy.special import gammaincinv

    if not len(found):
        return {"misfit": np.nan, "limit": np.nan, "orientation_holds": True}
    mean, covariance = _tensor_moments(poles, rates)
    per_pick = 1 / len(found) + rates @ rates / rates.sum() ** 2
    covariance = (covariance + 1e-12 * np.eye(9)) * excess * per_pick
    scale = 2 * np.sum(covariance**2) / np.trace(covariance)
    limit = float(np.sqrt(scale * gammaincinv(np.trace(covariance) / scale, confidence)))
    misfit = float(np.linalg.norm(_tensors(found).mean(axis=0) - mean))
    return {"misfit": misfit, "limit": limit, "orientation_holds": misfit <= limit}


def _tensors(normals: np.ndarray) -> np.ndarray:
    """Each normal's outer product with itself, scaled so that planes at right angles are 1 apart."""
    return (normals[:, :, None] * normals[:, None, :]).reshape(-1, 9) / np.sqrt(2)


def _tensor_moments(normals: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tensors, shares = _tensors(normals), weights / weights.sum()
    mean = shares @ tensors
    return mean, (tensors - mean).T * shares @ (tensors - mean)
