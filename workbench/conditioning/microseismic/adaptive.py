"""The default mode: fit the mixture, join coplanar patches into fractures, and outline each one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .cloud import SHEET_LIKE, Cloud, distinct_rows, sheet_thickness
from .ellipses import SHAPE_SIZE, enclosing_ellipse, shape_from_radii
from .patches import FEWEST_EVENTS, Mixture, Patch
from .search import search, touching_pairs

_ROUGH = 1.3  # location errors; up to here a patch's own freedom to thicken is enough
_ENOUGH_TO_TELL = 50
_TOUCHING = 2.5  # standard deviations; an evenly filled ellipse ends at 2
_OUTLINED = 3.0  # standard deviations; events beyond do not stretch the outline
_CHANCE_MISFIT = 16.3  # χ² with three degrees of freedom exceeds this once in 1000
_SLIGHT_MISFIT = 0.5**2  # planes within half a location error of each other are one


class Fractures(NamedTuple):
    shapes: np.ndarray
    labels: np.ndarray
    evidence: np.ndarray
    history: pd.DataFrame


def fit_adaptive(cloud: Cloud, seed: int, on_step: Callable[[dict[str, float]], None] | None) -> Fractures:
    # Copies of an event are no further evidence for a plane through it.
    distinct, copy_of = distinct_rows(cloud.xyz)
    # Dividing each axis by its error makes the errors round, and keeps planes flat and ellipses elliptic.
    xyz = cloud.xyz[distinct] / cloud.typical_errors
    variances = np.maximum(np.mean((cloud.errors[distinct] / cloud.typical_errors) ** 2, axis=1), 0.1)
    mixture, history = _best_mixture(xyz, variances, seed, on_step)
    scale = cloud.typical_errors / mixture.thinnest

    groups = _coplanar_groups(mixture)
    labels = _most_likely(mixture, groups)
    members = pd.Series(labels).groupby(labels).indices
    enough = [k for k in range(len(groups)) if len(members.get(k, ())) >= FEWEST_EVENTS]
    worth = {k: mixture.evidence(groups[k], members[k]) for k in enough}
    kept = [k for k in enough if worth[k] > 0]
    shapes = np.reshape([_outline(mixture, groups[k], members[k], scale) for k in kept], (-1, SHAPE_SIZE))
    evidence = np.array([worth[k] for k in kept])
    renumbered = np.full(len(groups) + 1, -1)
    renumbered[kept] = np.arange(len(kept))
    return Fractures(shapes, renumbered[labels][copy_of], evidence, history)


def _best_mixture(
    xyz: np.ndarray, variances: np.ndarray, seed: int, on_step: Any
) -> tuple[Mixture, pd.DataFrame]:
    """Search at the scale of the location error and, if the cloud's sheets are thicker, at theirs too.

    The fine search would take a thick sheet for background, and the coarse one would take a thin
    zone of many fractures for one sheet. The score, in the same units, chooses between them.
    """
    thickness, flatness = sheet_thickness(xyz)
    rough = flatness < SHEET_LIKE and thickness > _ROUGH and len(xyz) >= _ENOUGH_TO_TELL
    trials = []
    for unit in (1.0, thickness) if rough else (1.0,):
        mixture = Mixture(xyz / unit, variances, thinnest=1 / unit)
        history = pd.DataFrame(search(mixture, np.random.default_rng(seed), on_step))
        score = mixture.score() - 3 * np.log(unit) * (len(xyz) + len(mixture.patches))
        # The background is a smoothed copy of the data, so it flatters a fit that leaves most events to it.
        trials.append(((mixture.unexplained().mean() < 0.5, score), mixture, history))
    return max(trials, key=lambda trial: trial[0])[1:]


def _coplanar_groups(mixture: Mixture) -> list[list[Patch]]:
    """Touching patches that one plane fits. Events spread unevenly on a fracture give several."""
    patches = list(mixture.patches)
    groups = {k: [k] for k in range(len(patches))}
    owner = np.arange(len(patches))
    sums = np.array([_sums(mixture, patch) for patch in patches])
    pairs = touching_pairs(patches, _TOUCHING)
    for pair in pairs[np.argsort([_misfit(sums[pair]) for pair in pairs], kind="stable")]:
        keep, absorb = owner[pair]
        if keep != absorb and _misfit(sums[[keep, absorb]]) < 1:
            sums[keep] += sums[absorb]
            owner[groups[absorb]] = keep
            groups[keep] += groups.pop(absorb)
    return [[patches[k] for k in group] for group in groups.values()]


def _sums(mixture: Mixture, patch: Patch) -> np.ndarray:
    """Σ w (x, 1)(x, 1)ᵀ over a patch's events, in extended precision since it is not centred."""
    rows = np.column_stack([mixture.xyz[patch.events], np.ones(len(patch.events))]).astype(np.longdouble)
    return rows.T * (mixture.shares(patch) / mixture.variances[patch.events] / patch.thickness**2) @ rows


def _plane(sums: np.ndarray) -> np.ndarray:
    """The least-squares plane as p, with p · (x, 1) the height above it."""
    centre = sums[:3, 3] / sums[3, 3]
    normal = np.linalg.eigh((sums[:3, :3] - np.outer(centre, sums[:3, 3])).astype(float))[1][:, 0]
    return np.append(normal, -normal @ centre)


def _misfit(parts: np.ndarray) -> float:
    """Below 1 if a common plane fits each part nearly as well as its own, or differs only by chance."""
    common, excess = _plane(parts.sum(axis=0)), np.empty(2)
    for k, sums in enumerate(parts):
        own = _plane(sums)
        excess[k] = common @ sums @ common - own @ sums @ own
    return float(min(excess.sum() / _CHANCE_MISFIT, (excess / parts[:, 3, 3]).max() / _SLIGHT_MISFIT))


def _most_likely(mixture: Mixture, groups: list[list[Patch]]) -> np.ndarray:
    labels, best = np.full(len(mixture.xyz), -1), mixture.background.copy()
    for label, group in enumerate(groups):
        events, slot = np.unique(np.concatenate([patch.events for patch in group]), return_inverse=True)
        intensity = np.bincount(slot, np.concatenate([patch.intensity for patch in group]))
        wins = intensity > best[events]
        labels[events[wins]], best[events[wins]] = label, intensity[wins]
    return labels


def _outline(mixture: Mixture, group: list[Patch], events: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The smallest ellipse around the events on their least-squares plane, back in metres."""
    points, weights = mixture.xyz[events], 1 / mixture.variances[events]
    centre = np.average(points, axis=0, weights=weights)
    axes = np.linalg.eigh(np.cov(points.T, aweights=weights))[1]
    flat = (points - centre) @ axes[:, 1:]
    inside = np.zeros(len(events), bool)
    for patch in group:
        inside |= (
            np.linalg.norm((points - patch.centre) @ patch.frame[:2].T / patch.spreads[:2], axis=1)
            <= _OUTLINED
        )
    shift, radii = enclosing_ellipse(flat[inside] if inside.any() else flat, least=1.0)
    return shape_from_radii((centre + axes[:, 1:] @ shift) * scale, scale[:, None] * axes[:, 1:] @ radii)
