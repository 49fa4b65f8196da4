"""The default mode: thin fractures from a mixture of patches, and fault zones where those fall short."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.ensemble import in_order
from .cloud import SHEET_LIKE, sheet_thickness
from .doubts import doubt, instability, unfilled
from .ellipses import enclosing_ellipse, shape_from_radii
from .lineaments import with_lineaments
from .patches import FEWEST_EVENTS, Mixture, Patch
from .ridges import find_ridges
from .search import search, touching_pairs
from .sheets import Gauge
from .zones import Fracture, find_zones, outlined, with_zones

_ROUGH = 1.3  # location errors; up to here a patch's own freedom to thicken is enough
_ENOUGH_TO_TELL = 50
_TOUCHING = 2.5  # standard deviations; an evenly filled ellipse ends at 2
_OUTLINED = 3.0  # standard deviations; events beyond do not stretch the outline
_CHANCE_MISFIT = 16.3  # χ² with three degrees of freedom exceeds this once in 1000
_SLIGHT_MISFIT = 0.5**2  # planes within half a location error of each other are one
_SAMPLE, _WELL_SAMPLED = 4000, 25  # events in one search, and on one fracture in it
_OWN_SHARE = 0.25  # of the events on its plane; with fewer, a fracture is only the fringe of another
_SHARED = 0.6  # and with fewer than this, the rest may give it another shape
_WORTH_THREADS = 20_000  # events; with fewer, threads only wait for each other in Python
_ALIKE = np.cos(np.radians(15))


class _Search(NamedTuple):
    fractures: list[Fracture]
    thin: list[Fracture]
    history: pd.DataFrame


def fit_adaptive(
    gauge: Gauge, seed: int, repeats: int, on_step: Callable[[dict[str, float]], None] | None
) -> tuple[list[Fracture], pd.DataFrame]:
    """Search 1 + `repeats` times, and keep the search that the others bear out best."""
    ridges = find_ridges(gauge.events)
    starts = [ridge.members for ridge in ridges]
    first = _one_search(gauge, starts, seed, on_step)
    runs, sure = [first], [fracture for fracture in first.fractures if not fracture.doubt]
    if repeats and sure:
        # The search for thin fractures is the slow one, and is repeated only if any of them stand.
        reused = first if all(fracture.shape is None for fracture in sure) else None
        seeds = np.random.default_rng([seed, 5]).integers(2**31, size=repeats).tolist()
        threads = None if len(gauge.events.xyz) > _WORTH_THREADS else 1
        runs += in_order(
            lambda other: _one_search(gauge, starts, other, None, reused),
            seeds,
            "Checking with other seeds",
            workers=threads,
        )
    normals = np.zeros((len(runs), *gauge.events.xyz.shape))
    for run, (fractures, *_) in zip(normals, runs, strict=True):
        for fracture in fractures:
            run[fracture.sheet.members] = 0.0 if fracture.doubt else fracture.sheet.normal
    # Two searches agree on an event if both put it on confident planes that are alike, or neither on any.
    alike = np.abs(np.einsum("anx,bnx->abn", normals, normals)) > _ALIKE
    placed = np.abs(normals).sum(axis=2) > 0
    best = int((alike | ~(placed[:, None] | placed)).sum(axis=(1, 2)).argmax())
    (fractures, _, history), others = runs[best], np.delete(normals, best, axis=0)
    fractures = outlined(fractures, len(gauge.events.xyz))
    for k, fracture in enumerate(fractures if len(others) else []):
        sheet = fracture.sheet
        share = np.mean((np.abs(others[:, sheet.members] @ sheet.normal) > _ALIKE).mean(axis=1) > 0.5)
        reason = fracture.doubt or instability(len(fracture.events), share)
        fractures[k] = fracture._replace(stability=share, doubt=reason)
    return with_lineaments(fractures, ridges, gauge), history


def _one_search(
    gauge: Gauge, ridges: list[np.ndarray], seed: int, on_step: Any, reused: _Search | None = None
) -> _Search:
    rng = np.random.default_rng([seed, 4])
    zones = find_zones(gauge, ridges, rng)
    thin, history = _thin_fractures(gauge, seed, on_step) if reused is None else (reused.thin, reused.history)
    return _Search(with_zones(thin, zones, gauge), thin, history)


def _thin_fractures(gauge: Gauge, seed: int, on_step: Any) -> tuple[list[Fracture], pd.DataFrame]:
    """A sample of a large cloud shows its large fractures. The events that those leave are searched next."""
    rng, left, size = np.random.default_rng([seed, 6]), np.arange(len(gauge.events.xyz)), _SAMPLE
    fractures: list[Fracture] = []
    histories: list[pd.DataFrame] = []
    while len(left) > FEWEST_EVENTS or not histories:
        is_last = len(left) <= 2 * size
        sample = np.arange(len(left)) if is_last else np.sort(rng.permutation(len(left))[:size])
        found, history = _fractures_among(gauge, left, sample, seed, on_step)
        fractures += found
        histories.append(history)
        if is_last:
            break
        rest = np.setdiff1d(left, np.concatenate([left[:0], *(f.sheet.members for f in found)]), True)
        left, size = rest, size if len(rest) < 0.7 * len(left) else 4 * size
    history = pd.concat(histories, ignore_index=True)
    return fractures, history.assign(step=history.index + 1)


def _fractures_among(
    gauge: Gauge, rows: np.ndarray, sample: np.ndarray, seed: int, on_step: Any
) -> tuple[list[Fracture], pd.DataFrame]:
    """The thin fractures among the events `rows`, as a `sample` of those shows them."""
    events = gauge.events
    # Dividing each axis by its error makes the errors round, and keeps planes flat and ellipses elliptic.
    # It also flattens balls, so what the search finds is judged afterwards, in metres.
    xyz = events.xyz[rows] / events.typical_errors
    variances = np.maximum(np.mean((events.errors[rows] / events.typical_errors) ** 2, axis=1), 0.1)
    mixture, history = _best_mixture(xyz[sample], variances[sample], seed, on_step)
    is_whole = len(sample) == len(rows)
    whole = mixture if is_whole else mixture.spread_over(xyz * mixture.thinnest, variances)
    counterpart = dict(zip(mixture.patches, whole.patches, strict=True))
    groups = _coplanar_groups(mixture, gauge, rows[sample])
    labels = _most_likely(whole, [[counterpart[patch] for patch in group] for group in groups])
    members, sampled = (pd.Series(each).groupby(each).indices for each in (labels, labels[sample]))
    fractures, fewest = [], FEWEST_EVENTS if is_whole else _WELL_SAMPLED
    for k, group in enumerate(groups):
        if len(sampled.get(k, ())) >= fewest and (evidence := mixture.evidence(group, sampled[k])) > 0:
            own = rows[members[k]]
            placed = np.searchsorted(rows, gauge.without_smear(own))
            shape = _outline(whole, group, placed, events.typical_errors / mixture.thinnest)
            sheet = gauge.measure(own, shape)
            if len(own) > _OWN_SHARE * sheet.events_on_plane:
                reason = doubt(sheet, evidence)
                if not reason and len(own) < _SHARED * sheet.events_on_plane:
                    reason = doubt(gauge.measure(np.union1d(own, sheet.claimed())))
                fractures.append(Fracture(sheet, evidence, reason, shape))
    return fractures, history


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


def _coplanar_groups(mixture: Mixture, gauge: Gauge, rows: np.ndarray) -> list[list[Patch]]:
    """Touching patches that one plane fits. Events spread unevenly on a fracture give several.

    Where depths are poor, one plane fits everything in a bed, so a group that does not fill it is parted.
    """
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
    kept = []
    for group in ([patches[k] for k in group] for group in groups.values()):
        members = np.unique(np.concatenate([mixture.members(patch) for patch in group]))
        parted = len(group) > 1 and len(members) > FEWEST_EVENTS and unfilled(gauge.measure(rows[members]))
        kept += [[patch] for patch in group] if parted else [group]
    return kept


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
        scaled = (points - patch.centre) @ patch.frame[:2].T / patch.spreads[:2]
        inside |= np.linalg.norm(scaled, axis=1) <= _OUTLINED
    shift, radii = enclosing_ellipse(flat[inside] if inside.any() else flat, least=1.0)
    return shape_from_radii((centre + axes[:, 1:] @ shift) * scale, scale[:, None] * axes[:, 1:] @ radii)
