"""The search for the patches that give the mixture its best score: births, deaths, merges and splits."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ...core.compiled import fast_kernel
from ...core.progress import Bar, progress
from .ellipses import make_shapes
from .index import HIT, gather
from .patches import FEWEST_EVENTS, Mixture, Patch

_ROUNDS, _HOPEFUL_ROUNDS = 12, 2
_DISCOUNT = 0.5
_SLICE = 1.25  # a patch stands out if it is this much denser than the slab beside it,
_SIGNIFICANT = 4.0  # and by this many standard deviations of the counts
_CORE, _FLANK = 2.0, 2.5  # thicknesses: where its core ends, and where each slab beside it starts
_NEIGHBOURHOOD = 32
_PLANES_TRIED = 64
_INLIER = 2.5  # location errors
_ENOUGH = 0.5  # nats; a smaller gain is not worth another step


def search(
    mixture: Mixture, rng: np.random.Generator, on_step: Callable[[dict[str, float]], None] | None = None
) -> list[dict[str, float]]:
    """Improve `mixture` in place until a round changes little, and return a row for each round.

    Where many fractures crowd together they make up each other's background, and none pays for
    itself until the rest are found. So the first rounds discount the background. Patches that
    then prove no denser than their surroundings are dropped before the true score takes over.
    """
    rows: list[dict[str, float]] = []
    mixture.update_background(_DISCOUNT)
    with progress(_ROUNDS, "Fitting fractures") as bar:
        for step in range(1, _ROUNDS + 1):
            loose = mixture.unexplained().sum()
            changes = _round(mixture, _DISCOUNT if step <= _HOPEFUL_ROUNDS else 1.0, rng, bar)
            if step == _HOPEFUL_ROUNDS:
                changes["deaths"] += _drop_slices(mixture)
                mixture.update_background()
            state = {"patches": len(mixture.patches), "outliers": int(mixture.unexplained().sum())}
            rows.append({"step": step, **state, **changes})
            if on_step is not None:
                on_step(rows[-1])
            bar.advance()
            # Both limits are shares, so that a larger cloud takes no more rounds.
            quiet = sum(changes.values()) <= 0.025 * state["patches"]
            if step > _HOPEFUL_ROUNDS and quiet and loose - state["outliers"] <= 0.003 * len(mixture.xyz):
                break
    return rows


def _round(mixture: Mixture, discount: float, rng: np.random.Generator, bar: Bar) -> dict[str, int]:
    changes = {"births": _births(mixture, rng, bar)}
    mixture.update_background(discount)
    changes |= {"deaths": _relax(mixture, bar), "merges": _merges(mixture, bar)}
    changes["splits"] = _splits(mixture, rng, bar)
    changes["deaths"] += _relax(mixture, bar)
    return changes


def _drop_slices(mixture: Mixture) -> int:
    """Remove the patches that are mere slices through a filled volume."""
    hits, count = np.empty(len(mixture.xyz), HIT), len(mixture.patches)
    for patch in list(mixture.patches):
        body = make_shapes(patch.centre, patch.frame, 2 * patch.spreads[:2])
        found = gather(mixture.index, body, (_FLANK + 2 * _CORE) * patch.thickness, hits)
        heights = hits["height"][:found] / patch.thickness
        core = np.count_nonzero(np.abs(heights) <= _CORE)
        flank = max(np.count_nonzero(heights > _FLANK), np.count_nonzero(heights < -_FLANK))
        excess = (core - flank) / math.sqrt(core + flank + 1)
        if core < 4 * flank and (core < _SLICE * flank or excess < _SIGNIFICANT):
            mixture.remove(patch)
    return count - len(mixture.patches)


def _births(mixture: Mixture, rng: np.random.Generator, bar: Bar) -> int:
    """Grow patches from the flattest neighbourhoods of unexplained events, best first."""
    loose = np.flatnonzero(mixture.unexplained())
    tried = np.zeros(len(mixture.xyz), bool)
    born = 0
    for events in _flat_neighbourhoods(mixture.xyz, loose, rng):
        fresh = events[(mixture.background[events] > 0.5 * mixture.total[events])]
        if len(fresh) <= FEWEST_EVENTS or tried[fresh].mean() > 0.5:
            continue
        bar.advance(0)
        tried[fresh] = True
        patch, gain = _grown(mixture, mixture.fitted(fresh))
        if patch is not None and gain > 0:
            mixture.add(patch)
            born += 1
    return born


def _grown(mixture: Mixture, patch: Patch | None) -> tuple[Patch | None, float]:
    gain = -math.inf
    for _ in range(40):
        patch = patch and mixture.refitted(patch)
        if patch is None:
            break
        before, gain = gain, mixture.gain(patch)
        if gain - before < _ENOUGH:
            break
    return patch, gain


def _flat_neighbourhoods(xyz: np.ndarray, events: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """For each of `events`, those of its neighbours that lie on its best plane; the fullest first.

    Where events crowd within a few location errors, every plane fits. They are thinned until
    their neighbourhoods are wide enough to show a direction.
    """
    groups: list[np.ndarray] = []
    scores: list[np.ndarray] = []
    waiting = np.ones(len(events), bool)
    while len(events) > FEWEST_EVENTS and waiting.any():
        count = min(_NEIGHBOURHOOD, len(events))
        distances, nearby = KDTree(xyz[events]).query(xyz[events[waiting]], count)
        wide = (distances[:, -1] > 2 * _INLIER) | (len(events) < 4 * _NEIGHBOURHOOD)
        neighbours = events[nearby[wide]]
        score, inliers = np.zeros(len(neighbours)), np.zeros(neighbours.shape, bool)
        _best_planes(xyz, neighbours, rng.random((_PLANES_TRIED * 16, 2)), score, inliers)
        groups += [row[chosen] for row, chosen in zip(neighbours, inliers, strict=True)]
        scores.append(score)
        waiting[np.flatnonzero(waiting)[wide]] = False
        kept = rng.random(len(events)) < 1 / 3
        events, waiting = events[kept], waiting[kept]
    return [groups[k] for k in np.argsort(-np.concatenate([[], *scores]), kind="stable")]


@fast_kernel
def _best_planes(
    xyz: np.ndarray, neighbours: np.ndarray, draws: np.ndarray, scores: np.ndarray, inliers: np.ndarray
) -> None:
    """Try planes through the first event of each row and two others, the nearer ones more often."""
    count = neighbours.shape[1]
    arms, heights = np.empty((3, count)), np.empty(count)
    for row in range(len(neighbours)):
        for k in range(count):
            for axis in range(3):
                arms[axis, k] = xyz[neighbours[row, k], axis] - xyz[neighbours[row, 0], axis]
        for trial in range(row * _PLANES_TRIED, (row + 1) * _PLANES_TRIED):
            i = 1 + int(draws[trial % len(draws), 0] ** 2 * (count - 1))
            j = 1 + int(draws[trial % len(draws), 1] ** 2 * (count - 1))
            nx = arms[1, i] * arms[2, j] - arms[2, i] * arms[1, j]
            ny = arms[2, i] * arms[0, j] - arms[0, i] * arms[2, j]
            nz = arms[0, i] * arms[1, j] - arms[1, i] * arms[0, j]
            squared = nx * nx + ny * ny + nz * nz
            if i == j or squared < 1e-12:
                continue
            score = 0.0
            for k in range(count):
                heights[k] = (arms[0, k] * nx + arms[1, k] * ny + arms[2, k] * nz) ** 2 / squared
                score += max(1 - heights[k] / _INLIER**2, 0.0)
            if score > scores[row]:
                scores[row] = score
                for k in range(count):
                    inliers[row, k] = heights[k] < _INLIER**2


def _relax(mixture: Mixture, bar: Bar) -> int:
    """Refit patches, smallest first, until they rest, and drop those that no longer pay their cost."""
    count, moving = len(mixture.patches), list(mixture.patches)
    for sweeps_left in reversed(range(4)):
        waiting, moving = sorted(moving, key=lambda patch: patch.mass), []
        for patch in waiting:
            bar.advance(0)
            mixture.remove(patch)
            better = mixture.refitted(patch)
            if better is None:
                continue
            change = abs(better.mass / patch.mass - 1)
            better.settled = patch.settled and change < 0.03
            if sweeps_left and change > 0.002:
                moving.append(better)
            elif mixture.gain(better) <= 0:
                continue
            mixture.add(better)
    return count - len(mixture.patches)


def _replace(mixture: Mixture, old: list[Patch], starts: list[Patch | None]) -> bool:
    """Put patches refined from `starts` in the place of `old`, if that raises the score."""
    lost = mixture.withdraw(old)
    new = [patch for patch in starts if patch is not None]
    won = -math.inf
    for _ in range(8):
        new = _refined(mixture, new)
        for patch in new:
            mixture.add(patch)
        before, won = won, mixture.withdraw(new)
        # Give up once even several more steps like the last would not close the gap.
        if won - before < max(_ENOUGH, (lost - won) / 4):
            break
    accepted = won > lost + 1
    for patch in new if accepted else old:
        mixture.add(patch)
    return accepted


def _refined(mixture: Mixture, patches: list[Patch]) -> list[Patch]:
    """One step for patches outside the mixture that compete for events, less the worthless ones."""
    for patch in patches:
        mixture.add(patch)
    kept = []
    for patch in patches:
        mixture.remove(patch)
        better = mixture.refitted(patch)
        if better is not None and mixture.gain(better) > -mixture.cost(better) / 2:
            mixture.add(better)
            kept.append(better)
    for patch in kept:
        mixture.remove(patch)
    return kept


def _merges(mixture: Mixture, bar: Bar) -> int:
    patches = list(mixture.patches)
    merged = 0
    for i, j in touching_pairs(patches, reach=4.0):
        pair = [patches[i], patches[j]]
        if any(patch not in mixture.patches for patch in pair) or all(patch.settled for patch in pair):
            continue
        bar.advance(0)
        events = np.concatenate([patch.events for patch in pair])
        shares = np.concatenate([mixture.shares(patch) for patch in pair])
        merged += _replace(mixture, pair, [mixture.fitted(events, shares)])
    return merged


def touching_pairs(patches: list[Patch], reach: float) -> np.ndarray:
    """Roughly coplanar pairs that touch at `reach` standard deviations, closest first."""
    if len(patches) < 2:
        return np.empty((0, 2), int)
    centres = np.array([patch.centre for patch in patches])
    radii = np.array([patch.frame * patch.spreads[:, None] for patch in patches])
    longest = np.array([patch.spreads[0] for patch in patches])
    nearby = KDTree(centres).query_ball_point(centres, 2 * reach * longest)
    pairs = np.column_stack(
        [np.repeat(np.arange(len(patches)), list(map(len, nearby))), np.concatenate(nearby)]
    )
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
    gaps = centres[pairs[:, 1]] - centres[pairs[:, 0]]
    spans = np.linalg.norm(np.einsum("pkij,pj->pki", radii[pairs], gaps), axis=2).sum(axis=1)
    apart = (gaps**2).sum(axis=1) / np.maximum(spans, 1e-300)
    pairs = pairs[np.argsort(apart, kind="stable")[: np.count_nonzero(apart < reach)]]
    return pairs[_flat_together(centres[pairs], radii[pairs], np.array([p.mass for p in patches])[pairs])]


def _flat_together(centres: np.ndarray, radii: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """Whether the events of each pair, pooled, are under twice as thick as the thicker patch."""
    shares = masses / masses.sum(axis=1, keepdims=True)
    gaps = (centres[:, 1] - centres[:, 0]) * np.sqrt(shares.prod(axis=1, keepdims=True))
    pooled = np.einsum("pk,pkai,pkaj->pij", shares, radii, radii) + gaps[:, :, None] * gaps[:, None, :]
    return np.linalg.eigvalsh(pooled)[:, 0] < 2**2 * (radii[:, :, 2] ** 2).sum(axis=2).max(axis=1)


def _splits(mixture: Mixture, rng: np.random.Generator, bar: Bar) -> int:
    done = 0
    for patch in [patch for patch in mixture.patches if not patch.settled]:
        bar.advance(0)
        patch.settled = True
        members = mixture.members(patch)
        for part in _ways_to_split(mixture, members, patch, rng):
            if _replace(mixture, [patch], [mixture.fitted(members[part]), mixture.fitted(members[~part])]):
                done += 1
                break
    return done


def _ways_to_split(
    mixture: Mixture, members: np.ndarray, patch: Patch, rng: np.random.Generator
) -> list[np.ndarray]:
    """Masks that part a patch's events: end from end, side from side, core from rim, or as two planes."""
    if len(members) <= FEWEST_EVENTS:
        return []
    local = (mixture.xyz[members] - patch.centre) @ patch.frame.T
    along, across, height = local.T
    radii = np.linalg.norm((local[:, :2] - np.median(local[:, :2], axis=0)) / patch.spreads[:2], axis=1)
    ways = [along > 0, across > 0, radii < np.quantile(radii, 0.7)]
    if np.mean(height**2) > 1.2 * mixture.thinnest**2:
        bearing = rng.uniform(0, math.pi)
        ways += [height > 0, height * (along * math.cos(bearing) + across * math.sin(bearing)) > 0]
    return ways
