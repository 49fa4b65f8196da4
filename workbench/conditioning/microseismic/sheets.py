"""A group of events measured as a sheet, in metres, with their location errors taken out.

The group gives the plane and its footprint. Everything across the plane is measured on all the events
above and below that footprint, so a slice of a larger cloud shows as one however it was cut.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.special import ndtr

from ...core.compiled import fast_kernel
from ...core.lazy import cached_property
from .blobs import best_blobs
from .cloud import Located
from .ellipses import make_shapes
from .index import HIT, build_index, gather

_FOOTPRINT = 2.0  # standard deviations; an evenly filled ellipse ends here
_NEAR = 9.0  # standard deviations
_EDGE, _FACE = 3.2, 3.5  # standard deviations at which a sheet ends, along it and across it
_WINDOW = 6.0  # standard deviations across a sheet, within which its profile is fitted
_ROUND = 1.25  # a volume may be this much wider than it is thick
_ENOUGH = 2000  # events; more add time and no knowledge
_FLAT_PIECE, _MANY_CLUMPS = 2.0, 55
_SMEAR, _WIDE_SMEAR = 4.0, 2.5  # standard deviations of depth; where many are bad, nearer ones are too
_NONE = np.empty(0, int)


class Gauge:
    """Measures groups of the events of one cloud."""

    def __init__(self, events: Located) -> None:
        self.events, self.index = events, build_index(events.xyz)
        self.variances = events.least_errors**2
        self._precisions = np.median(events.least_errors, axis=0) ** -2

    def around(self, shape: Any, reach: float) -> np.ndarray:
        hits = np.empty(len(self.events.xyz), HIT)
        return hits[: gather(self.index, shape, reach, hits)]

    def without_smear(self, members: np.ndarray) -> np.ndarray:
        """`members` less those far above or below the rest and no more spread out on the map.

        Those have bad depths. A fault that reached so far up or down would reach further sideways too.
        """
        if len(members) < 30:
            return members
        xyz = self.events.xyz[members]
        offsets = np.abs(xyz[:, 2] - _median(xyz[:, 2]))
        offsets /= 1.48 * _median(offsets) + self.events.typical_errors[2] / 10
        far = offsets > _SMEAR
        if not far.any():
            return members
        ranges = np.linalg.norm(xyz[:, :2] - xyz[~far, :2].mean(axis=0), axis=1)
        if _median(ranges[far]) > 2 * _median(ranges[~far]):
            return members
        return members[offsets < (_WIDE_SMEAR if far.mean() > 0.02 else _SMEAR)]

    def measure(self, members: np.ndarray, plane: Any = None, twin: np.ndarray = _NONE) -> "Sheet":
        """The sheet of `members`, on the plane of the ellipse `plane`, or else on their own.

        The events of a `twin` strand do not count as its surroundings.
        """
        sample = self.without_smear(thinned(members, _ENOUGH))
        points, errors = self.events.xyz[sample], self.events.least_errors[sample]
        # A few badly located events should not set the shape.
        badness = errors**2 @ self._precisions
        weights = 1 / np.maximum(badness, _median(badness))
        if plane is None:
            weights = _without_strays(points, weights)
        centre, covariance = _moments(points, weights)
        blur = np.diag(weights @ self.events.blur[sample] ** 2 / weights.sum())
        if plane is None:
            normal = _true_normal(covariance, blur)
        else:
            normal = np.array(plane["normal"])
            centre -= normal * ((centre - plane["centre"]) @ normal)
        across = np.linalg.svd(normal[None])[2][1:]
        variances, turn = np.linalg.eigh(across @ covariance @ across.T)
        frame = np.vstack([turn.T[::-1] @ across, normal])
        spreads = np.sqrt(np.maximum(variances[::-1], 1e-4 * errors.min() ** 2))
        start = 1.48 * _median(np.abs((points - centre) @ normal))
        return Sheet(self, members, centre, frame, spreads, frame @ blur @ frame.T, float(start), twin)


@dataclass(eq=False)
class Sheet:
    """`frame` holds the long axis, the short axis and the normal, and `spreads` the standard deviations
    along the first two. `blur` is the covariance, in that frame, of the errors that are known.
    """

    gauge: Gauge
    members: np.ndarray
    centre: np.ndarray
    frame: np.ndarray
    spreads: np.ndarray
    blur: np.ndarray
    first_guess: float
    twin: np.ndarray

    def __post_init__(self) -> None:
        self.error = _median(self._errors_across(thinned(self.members, _ENOUGH)))
        self.width = math.sqrt(max(self.least_variance(1.0), 0.0))
        self._reach = max(2.5 * self.spreads[1], 1.5 * _WINDOW * max(self.first_guess, self.error))
        everything = self._over(_FOOTPRINT, self._reach)
        column = thinned(everything, 3 * _ENOUGH)
        errors = self._errors_across(column["event"])
        self._offset, self.scatter, self._mass, self._background = fit_profile(
            column["height"].copy(), errors, self.error, max(self.first_guess, self.error), self._reach
        )
        self._heights, self._sigmas = column["height"] - self._offset, self._sigmas_for(errors)
        self.events_on_plane = self._mass * len(everything) / max(len(column), 1)

    def least_variance(self, errors: float) -> float:
        """Within the plane, after taking out that many times the variance of the known errors."""
        return float(np.linalg.eigvalsh(np.diag(self.spreads**2) - errors * self.blur[:2, :2])[0])

    @property
    def normal(self) -> np.ndarray:
        return self.frame[2]

    @property
    def dip(self) -> float:
        return math.degrees(math.acos(min(abs(self.normal[2]), 1.0)))

    @property
    def true_scatter(self) -> float:
        """The standard deviation across the sheet that known errors do not account for."""
        known = min(self.blur[2, 2], self.error**2)
        return math.sqrt(max(self.scatter**2 - known, 0.0))

    @property
    def own_scatter(self) -> float:
        """`true_scatter` without the floor of an estimated error, which other faults may have set."""
        if self.scatter > 1.05 * self.error or not self.true_scatter:
            return self.true_scatter
        least = max(math.sqrt(self.blur[2, 2]), 1e-3 * self.error)
        heights, start = self._heights + self._offset, max(self.first_guess, least)
        scatter = fit_profile(heights, np.full(len(heights), least), least, start, self._reach)[1]
        return math.sqrt(max(min(scatter, self.scatter) ** 2 - self.blur[2, 2], 0.0))

    @property
    def is_resolved(self) -> bool:
        """Whether its own thickness is more than its location errors."""
        return self.true_scatter > self.error

    @property
    def flatness(self) -> float:
        """True width over true thickness, the latter taken one standard error on the high side."""
        doubt = self.scatter**2 * math.sqrt(2 / max(self._mass, 1.0))
        return self.width / math.sqrt(self.true_scatter**2 + doubt)

    @property
    def aspect(self) -> float:
        """Width over thickness as located, errors and all."""
        return float(self.spreads[1] / self.scatter)

    @cached_property
    def counts(self) -> tuple[float, float]:
        """The events in the sheet, and in the fuller of the two equal slabs beside it.

        Slabs close by can see the gap to a parallel sheet, and wider ones count more events. The pair
        that shows the sheet better answers.
        """
        heights, pairs = self._heights / self._sigmas, []
        for core, near in ((1.0, 2.0), (2.0, 2.5)):
            beside = heights[(np.abs(heights) > near) & (np.abs(heights) < near + 2 * core)]
            flank = max(np.sum(beside > 0), np.sum(beside < 0))
            pairs.append((float(np.sum(np.abs(heights) <= core)), float(flank)))
        return max(pairs, key=lambda pair: (pair[0] - 1.5 * pair[1]) / math.sqrt(sum(pair) + 1))

    @property
    def contrast(self) -> float:
        return self.counts[0] / (self.counts[1] + 1)

    @cached_property
    def over_volume(self) -> float:
        """The log-likelihood ratio of a sheet within a volume of events to the volume alone.

        Across the plane, the volume is either even or a Gaussian that is nearly as thick, in true
        space, as the sheet is wide.
        """
        least = max(math.sqrt((self.width / _ROUND) ** 2 + self.blur[2, 2]), self.scatter)
        half = min(3 * least, self._reach)
        inside = np.abs(self._heights) < half
        heights, sigmas = self._heights[inside], self._sigmas[inside]
        if len(heights) < 3:
            return 0.0
        middle = heights.mean()
        spread = np.sqrt(max(least, heights.std()) ** 2 + np.maximum(sigmas**2 - self.scatter**2, 0))
        within = ndtr((half - middle) / spread) - ndtr((-half - middle) / spread)
        bell = _bell(heights - middle, spread) / within
        even = np.full(len(heights), 1 / min(max(np.ptp(heights), 2.5 * least), 2 * half))
        volume = max(bell, even, key=lambda density: np.log(density).sum())
        ratios = _bell(heights, sigmas) / volume
        shares = np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99])
        return float(np.log1p(np.outer(shares, ratios - 1)).sum(axis=1).max())

    @property
    def evidence(self) -> float:
        """`over_volume`, less the cost of choosing among all the places, offsets and tilts."""
        return self.over_volume - math.log(len(self.gauge.events.xyz)) - 3 * math.log(max(self.aspect, 1.0))

    @cached_property
    def peakedness(self) -> float:
        """The log-likelihood ratio of a Gaussian profile to an evenly filled layer.

        The layer's faces are blurred by the errors, or sharp in case those are overstated.
        """
        if len(self.twin):
            return math.inf  # the valley between the two has shown that neither is a layer
        inside = np.abs(self._heights) < _WINDOW * self.scatter
        heights, sigmas = self._heights[inside], self._sigmas[inside]
        rest, ratios = max(self._background / max(self._mass, 1.0), 1e-4 / self.scatter), []
        for share in (np.clip(self.true_scatter / self.scatter, 0.1, 0.97), 0.97):
            half = math.sqrt(3) * share * self.scatter
            blur = np.sqrt(np.maximum(sigmas**2 - half**2 / 3, (0.2 * self.scatter) ** 2))
            even = (ndtr((heights + half) / blur) - ndtr((heights - half) / blur)) / (2 * half)
            ratios.append(float(np.log((_bell(heights, sigmas) + rest) / (even + rest)).sum()))
        return min(ratios)

    @cached_property
    def pieces(self) -> tuple[float, float]:
        """The share of the sheet that its clusters fill, and the share of its events in flat clusters."""
        local = (self.gauge.events.xyz[thinned(self.members, 800)] - self.centre) @ self.frame.T
        on_plane = local * (1, 1, 0)
        mixture, gain = best_blobs(on_plane, (2, 3, 5), 0.3 * self.scatter)
        labels, flat = mixture.labels(on_plane), 0
        for k, blob in enumerate(mixture.blobs):
            if len(heights := local[labels == k, 2]) > 3:
                across = (len(heights) * heights.var() + 5 * self.scatter**2) / (len(heights) + 5)
                along = np.linalg.eigvalsh(blob["covariance"][:2, :2] - self.blur[:2, :2])[0]
                flat += len(heights) * (along > _FLAT_PIECE**2 * across)
        return math.exp(-gain), flat / len(local)

    def is_clumped(self, excess: float) -> bool:
        """Whether close pairs are `excess` times as common as on an even sheet, and few clumps hold them."""
        flat = self.gauge.events.xyz[thinned(self.members, 600)] @ self.frame[:2].T
        gaps = pdist(flat)
        close, even = np.sum(gaps < self.scatter), len(gaps) * self.scatter**2 / (4 * self.spreads.prod())
        return bool(close > max(excess * even, even + 2 * math.sqrt(even), len(gaps) / _MANY_CLUMPS))

    @property
    def scattered_clusters(self) -> float:
        """How many clusters of equal size it amounts to, or 1 if they stand in a row."""
        local = (self.gauge.events.xyz[thinned(self.members, 800)] - self.centre) @ self.frame.T * (1, 1, 0)
        blobs = best_blobs(local, (5, 8, 12, 16), self.scatter)[0].blobs
        shares, means = blobs["weight"] / blobs["weight"].sum(), blobs["mean"][:, :2]
        narrowest = np.linalg.eigvalsh(_moments(means, shares)[1])[0]
        return math.exp(-shares @ np.log(shares)) if narrowest > 0.7 * self.spreads[1] ** 2 else 1.0

    @cached_property
    def texture(self) -> tuple[float, float]:
        """How hollow it is, and how grained; both are about 0 for a sheet that is filled across its plane.

        The first is the share of the places midway between two events that are bare. The second is how
        well the directions from events to their neighbours agree, from 0 to 1, beyond chance.
        """
        rng = np.random.default_rng(0)
        flat = (self.gauge.events.xyz[thinned(self.members, 800)] - self.centre) @ self.frame[:2].T
        tree = KDTree(flat)
        distances, nearby = tree.query(flat, min(49, len(flat)))
        midway = flat[rng.integers(len(flat), size=(2, 400))].mean(axis=0)
        rank = min(6, len(flat) - 1)
        hollow = np.mean(tree.query(midway, [rank])[0] > 2 * np.quantile(distances[:, rank], 0.75))
        turns, grain = np.exp(2j * np.angle((flat[nearby] - flat[:, None]) @ (1, 1j))), 0.0
        for ring in (slice(1, 5), slice(5, 17), slice(17, None)):
            # Further apart than this, pairs line up with the outline.
            pairs = turns[:, ring][distances[:, ring] < 0.8 * self.spreads[1]]
            grain = max(grain, (abs(pairs.sum()) - 3 * math.sqrt(len(pairs))) / max(len(pairs), len(flat)))
        return float(hollow), grain

    @property
    def orientation_error(self) -> float:
        """The standard error of the normal, in degrees.

        Tilt about an axis along which n events have the variance λ, of which s² is error, has the
        variance σ² λ / (n (λ − s²)²), where σ is the scatter across the plane.
        """
        variances, count = self.spreads**2, len(self.members)
        true_variances = variances - np.maximum(np.diag(self.blur)[:2], self.true_scatter**2)
        if count <= 3 or (true_variances <= 0).any():
            return 90.0
        tilt = self.scatter * np.sqrt(np.sum(variances / (count * true_variances**2)))
        return math.degrees(math.atan(tilt))

    def claimed(self) -> np.ndarray:
        """The events, members or not, that are likelier to be the sheet's than the background's."""
        hits = self._over(_EDGE, self._reach)
        heights, sigmas = hits["height"] - self._offset, self._sigmas_for(self._errors_across(hits["event"]))
        # Towards the rim an event needs to be closer to the plane.
        taper = np.minimum(np.exp((_FOOTPRINT**2 - _EDGE**2 * hits["radius_squared"]) / 2), 1.0)
        likelier = self._mass * taper * _bell(heights, sigmas) > self._background
        return np.sort(hits["event"][likelier & (np.abs(heights) < _FACE * sigmas)])

    def neighbourhood(self) -> tuple[np.ndarray, np.ndarray]:
        """The events near its plane, well beyond its rim too, and their heights in standard deviations."""
        hits = self._over(3 * _EDGE, _NEAR * self.scatter)
        sigmas = self._sigmas_for(self._errors_across(hits["event"]))
        return hits["event"], (hits["height"] - self._offset) / sigmas

    def misfit(self, events: np.ndarray) -> float:
        """The median distance of `events` from the plane, in location errors."""
        events = thinned(events, _ENOUGH)
        heights = (self.gauge.events.xyz[events] - self.centre) @ self.normal
        return _median(np.abs(heights) / self._errors_across(events))

    def _over(self, spreads: float, reach: float) -> np.ndarray:
        hits = self.gauge.around(make_shapes(self.centre, self.frame, spreads * self.spreads), reach)
        return hits[~np.isin(hits["event"], self.twin)] if len(self.twin) else hits

    def _errors_across(self, events: np.ndarray) -> np.ndarray:
        return np.sqrt(self.gauge.variances.take(events, axis=0) @ self.normal**2)

    def _sigmas_for(self, errors: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(errors, self.error / 2) ** 2 + max(self.scatter**2 - self.error**2, 0.0))


def thinned(items: np.ndarray, most: int) -> np.ndarray:
    return items[:: len(items) // most + 1]


def strands_of(heights: np.ndarray) -> np.ndarray | None:
    """A mask of the upper strand, if a valley under half as high as both peaks parts `heights` in two."""
    squares = (heights - heights.mean()) ** 2
    if np.mean(squares**2) > 2.7 * squares.mean() ** 2:
        return None  # one peak has a kurtosis of 3, and two have less
    upper = heights > heights.mean()
    for _ in range(5):
        if min(upper.sum(), (~upper).sum()) < 15:
            return None
        low, high = _median(heights[~upper]), _median(heights[upper])
        upper = heights > (low + high) / 2
    first, valley, second = (
        np.count_nonzero(np.abs(heights - level) < (high - low) / 6) for level in np.linspace(low, high, 3)
    )
    peak = (first + second) / 2
    is_deep = 2 * valley < min(first, second) and peak - valley > 3.5 * math.sqrt(peak / 2 + valley)
    return upper if is_deep else None


def _median(values: np.ndarray) -> float:
    """Several times quicker than NumPy's on the short arrays here."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _bell(offsets: np.ndarray, sigmas: Any) -> np.ndarray:
    return np.exp(-((offsets / sigmas) ** 2) / 2) / (math.sqrt(2 * math.pi) * sigmas)


def _moments(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centre = weights @ points / weights.sum()
    arms = points - centre
    return centre, arms.T * weights @ arms / weights.sum()


def _without_strays(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    kept = weights
    for _ in range(3):
        centre, covariance = _moments(points, kept)
        variances, axes = np.linalg.eigh(covariance)
        squared = ((points - centre) @ axes) ** 2 @ (1 / (variances + 1e-12 * variances[2]))
        kept = weights * (squared < 14)
    return kept


def _true_normal(covariance: np.ndarray, blur: np.ndarray) -> np.ndarray:
    """The direction of least spread without the errors, or as much of them as there is room for."""
    variances, axes = np.linalg.eigh(covariance)
    whitener = axes / np.sqrt(np.maximum(variances, 1e-14 * variances[2]))
    excess = np.linalg.eigvalsh(whitener.T @ blur @ whitener)[2]
    return np.linalg.eigh(covariance - blur / max(excess, 1.0))[1][:, 0]


@fast_kernel
def fit_profile(
    heights: np.ndarray, errors: np.ndarray, typical: float, scatter: float, reach: float
) -> tuple[float, float, float, float]:
    """A Gaussian over an even background: its offset, scatter and events, and the background's per metre.

    An event's variance is its error's plus the sheet's own. `scatter` goes with the `typical` error.
    """
    offset, share, mass, background = 0.0, 0.7, 0.0, 0.0
    for step in range(25):
        half = min(_WINDOW * scatter, reach)
        count = mass = precision = moment = squares = 0.0
        for k in range(len(heights)):
            height = heights[k] - offset
            if abs(height) < half:
                variance = max(errors[k], typical / 2) ** 2 + scatter**2 - typical**2
                sheet = share * math.exp(-(height**2) / variance / 2) / math.sqrt(2 * math.pi * variance)
                weight = sheet / (sheet + (1 - share) / (2 * half))
                count, mass, precision = count + 1, mass + weight, precision + weight / variance
                moment, squares = moment + weight * height / variance, squares + weight * height**2 / variance
        if mass < 1:
            break
        share, background = min(mass / count, 0.995), (count - mass) / (2 * half)
        offset, before = offset + moment / precision, scatter
        # The plane was fitted to these events, which takes three degrees of freedom.
        scatter = max(scatter * math.sqrt(squares / max(mass - 3, mass / 2)), typical)
        if step > 4 and abs(scatter / before - 1) < 2e-3:
            break
    return offset, scatter, mass, background
