"""Ridges of epicentres on the map. Depths play no part in finding them, so poor depths cannot hide them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import xlogy

from ...core.lazy import cached_property
from ...core.progress import progress
from .blobs import fit_blobs
from .cloud import Located
from .sheets import fit_profile, thinned

FEWEST = 20  # events
_SAMPLE, _PROBES = 20_000, 1500
_NEIGHBOURS, _IN_LINE = 32, 17  # an even scatter has 10 in any one band
_BEARINGS = np.radians(np.arange(0, 180, 10))
_CORE, _FLANK, _FACE = 2.0, 4.0, 3.0  # widths from the crest
_FADED = 0.2  # of its mean density; here a ridge ends
_GAP_WIDTHS, _GAP_SPACINGS, _GAP_SHARE = 6.0, 15.0, 0.25  # a break that is shorter than any does not end it
_CONTRAST, _AFTER_SEARCH = 2.5, 5.0  # a ratio of densities, and nats
_BETTER, _NARROWER = 0.12, 0.85  # nats an event, more than halving an even band gains; a ratio of widths
_STEPPED = 3.0


@dataclass(eq=False)
class Ridge:
    """`frame` holds the directions along and across it. `width` is the standard deviation across it,
    and `ends` are measured along it from `centre`.
    """

    centre: np.ndarray
    frame: np.ndarray
    width: float
    ends: np.ndarray
    xy: np.ndarray

    @cached_property
    def members(self) -> np.ndarray:
        along, across = self.local(self.xy)
        margin = self.width * np.array([-1, 1])
        low, high = self.ends + margin
        return np.flatnonzero((along >= low) & (along <= high) & (np.abs(across) < _FACE * self.width))

    def local(self, xy: np.ndarray) -> np.ndarray:
        return self.frame @ xy.T - (self.frame @ self.centre)[:, None]

    @cached_property
    def stands_out(self) -> bool:
        """Whether both its sides fall to a valley, by more than the best of many chance alignments."""
        along, across = self.local(self.xy)
        across = across[(along >= self.ends[0]) & (along <= self.ends[1])] / self.width

        def density(near: float, far: float) -> float:
            """On the high side of what the count allows."""
            count = np.count_nonzero((across > near) & (across < far))
            return (count + 1.5 * math.sqrt(count)) / (far - near)

        valley = max(min(density(2, 3.5), density(2.5, 5)), min(density(-3.5, -2), density(-5, -2.5)))
        counts = np.histogram(np.abs(across), [0, _CORE, _FLANK])[0]
        evidence = xlogy(counts, counts / max(counts.mean(), 1)).sum()
        cost = math.log(len(self.xy)) + 2 * math.log(np.ptp(self.ends) / self.width / 3) + _AFTER_SEARCH
        crest = np.count_nonzero(np.abs(across) < 1) / 2
        return bool(crest >= _CONTRAST * valley and counts[0] > counts[1] and evidence > cost)


def find_ridges(events: Located) -> list[Ridge]:
    """Ridges of every width, the sharpest first. They may overlap. No seed is involved."""
    xy = np.ascontiguousarray(events.xyz[:, :2])
    sample = np.random.default_rng(0).permutation(xy)[:_SAMPLE]
    # Any narrower, and the rows of a grid that is too fine to matter elsewhere would be ridges.
    least = 0.35 * events.typical_errors[:2].min()
    ridges, points = [], sample
    with progress(None, "Looking for lineaments") as bar:
        while len(points) >= FEWEST:
            tried = np.zeros(len(sample), bool)
            for rows, ridge in _seeds(points, sample[: 9 * len(points)], least):
                if tried[rows].mean() < 0.5:
                    bar.advance()
                    tried[rows] = True
                    if settled := _settled(ridge, least):
                        tried[settled.members] |= settled.width < 3 * ridge.width
                        whole = replace(settled, xy=sample)
                        ridges += [whole] if whole.stands_out else []
            points = points[: len(points) // 3]  # thinning widens the neighbourhoods
    ridges = [replace(ridge, xy=xy) for ridge in _distinct(ridges, len(sample))]
    return [strand for ridge in ridges for strand in _strands(ridge)]


def _seeds(points: np.ndarray, xy: np.ndarray, least: float) -> Iterator[tuple[np.ndarray, Ridge]]:
    """Neighbourhoods that have most of their events in one narrow band, the fullest first."""
    probes = points[: min(_PROBES, len(points) // 2 + _NEIGHBOURS)]
    distances, nearby = KDTree(points).query(probes, min(_NEIGHBOURS, len(points)))
    radii, normals = distances[:, -1], np.stack([np.cos(_BEARINGS), -np.sin(_BEARINGS)])
    in_band = np.abs((points[nearby] - probes[:, None]) @ normals) < radii[:, None, None] / 4
    counts = in_band.sum(axis=1)
    for k in np.argsort(-counts.max(axis=1), kind="stable"):
        best = counts[k].argmax()
        if counts[k, best] >= _IN_LINE and radii[k] > 4 * least:
            rows, (x, y) = nearby[k, in_band[k, :, best]], normals[:, best]
            frame, ends = np.array([[-y, x], [x, y]]), radii[k] * np.array([-1, 1])
            yield rows, Ridge(points[rows].mean(axis=0), frame, max(radii[k] / 7, least), ends, xy)


def _settled(ridge: Ridge, least: float) -> Ridge | None:
    """The ridge that this one grows into, or None if it dwindles or swells into a blob."""
    for _ in range(12):
        along, across = ridge.local(ridge.xy)
        near = np.abs(across) < (_FLANK + 1) * ridge.width
        along, across = along[near], across[near]
        inside = (along >= ridge.ends[0]) & (along <= ridge.ends[1])
        heights = thinned(across[inside], 1000).copy()
        offset, width, mass, background = fit_profile(
            heights, np.full(len(heights), least), least, ridge.width, _FLANK * ridge.width
        )
        if mass < max(8, 2.5 * width * background) or np.ptp(ridge.ends) < 4 * width:
            return None
        across -= offset
        bell = mass * np.exp(-((across[inside] / width) ** 2) / 2) / (2.5 * width)
        weights = bell / (bell + background + 1e-3 * mass / width)
        middle = np.average(along[inside], weights=weights)
        arms = along[inside] - middle
        turn = math.atan2(weights @ (arms * across[inside]), weights @ arms**2)
        ends = _ends(along - middle, (across - turn * (along - middle)) / width, ridge.ends - middle, width)
        rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
        moved = max(np.abs(ends + middle - ridge.ends).max() / 10, abs(turn) * np.ptp(ends) / 2)
        at_rest = moved < 0.1 * width and abs(width / ridge.width - 1) < 0.02
        centre = ridge.centre + np.array([middle, offset]) @ ridge.frame
        ridge = Ridge(centre, rotation @ ridge.frame, width, ends, ridge.xy)
        if at_rest:
            break
    return ridge if np.ptp(ridge.ends) > 8 * ridge.width and len(ridge.members) >= FEWEST else None


def _ends(along: np.ndarray, across: np.ndarray, ends: np.ndarray, width: float) -> np.ndarray:
    """Walk each way for as long as the crest stays fuller than the flanks. `across` is in widths."""
    scores = np.select([np.abs(across) < _CORE, np.abs(across) < _FLANK], [1.0, -1.0])
    density = max(scores[(along >= ends[0]) & (along <= ends[1])].sum(), 1) / max(np.ptp(ends), width)
    gap = max(_GAP_WIDTHS * width, _GAP_SPACINGS / density, _GAP_SHARE * np.ptp(ends))
    patience = _FADED * gap * density + 2
    found = np.zeros(2)
    for k, side in enumerate((-1, 1)):
        ahead = np.flatnonzero((side * along > 0) & (side * along < side * ends[k] + np.ptp(ends)))
        ahead = ahead[np.argsort(side * along[ahead])]
        gains = np.append(0, np.cumsum(scores[ahead]) - _FADED * density * side * along[ahead])
        lost = np.append(np.maximum.accumulate(gains) - gains > patience, True)
        found[k] = np.append(0, along[ahead])[gains[: lost.argmax()].argmax()]
    return found


def _distinct(ridges: list[Ridge], count: int) -> list[Ridge]:
    """Many seeds lead to the same ridge, or to a part of it."""
    kept: list[Ridge] = []
    owner = np.full(count, -1)
    for ridge in sorted(ridges, key=lambda ridge: -len(ridge.members) / ridge.width**2):
        if np.bincount(owner[ridge.members] + 1, minlength=2)[1:].max() < 0.8 * len(ridge.members):
            owner[ridge.members] = len(kept)
            kept.append(ridge)
    return kept


def _strands(ridge: Ridge) -> list[Ridge]:
    """The ridge, after any narrower strands that it is made of, side by side or en echelon."""
    local = np.column_stack([*ridge.local(ridge.xy[ridge.members]), np.zeros(len(ridge.members))])
    sample, floor = thinned(local, 2000), ridge.width / 10
    starts = [local.mean(axis=0) + np.outer([-1, 1], step) for step in np.eye(3)[:2]]
    one, *twos = (fit_blobs(sample, start, floor, steps=30) for start in (local[:1], *starts))
    two = max(twos, key=lambda fit: fit.likelihood)
    variances, axes = np.linalg.eigh(two.blobs["covariance"][:, :2, :2])
    labels, counts, strands = two.labels(local), two.blobs["weight"], []
    if min(np.sum(labels == 0), np.sum(labels == 1)) < FEWEST:
        return [ridge]
    elongations = np.sqrt(variances[:, 1] / variances[:, 0])
    narrowing = math.sqrt(np.average(variances[:, 0], weights=counts) / one.blobs["covariance"][0, 1, 1])
    is_better = two.likelihood - one.likelihood > _BETTER + 10 / len(sample) and narrowing < _NARROWER
    # In standard errors. Strands en echelon turn the same way from the whole, and a bend's halves do not.
    turns = np.arctan2(axes[:, 0, 1] * axes[:, 1, 1], axes[:, 0, 1] ** 2) * elongations * np.sqrt(counts)
    if (is_better or max(turns.min(), -turns.max()) > _STEPPED) and elongations.min() > 3:
        for k, blob in enumerate(two.blobs):
            centre, frame = ridge.centre + blob["mean"][:2] @ ridge.frame, axes[k].T[::-1] @ ridge.frame
            ends = np.sqrt(3 * variances[k, 1]) * np.array([-1, 1])
            strand = Ridge(centre, frame, math.sqrt(variances[k, 0]), ends, ridge.xy)
            strand.members = ridge.members[labels == k]
            strands += _strands(strand) if is_better else [strand]
    return [*strands, ridge]
