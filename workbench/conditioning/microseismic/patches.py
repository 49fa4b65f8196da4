"""The mixture behind the default mode: flat Gaussian patches over a smooth background.

Events are a Poisson process of intensity λ(x) = b(x) + Σ m_k f_k(x). Lengths are in units of the
location error, so a patch is about 1 thick. The score is Σ log λ(x_j) − Σ m_k − Σ cost_k.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...core.compiled import fast_kernel
from .ellipses import SHAPE, VECTOR, frames_of
from .index import HIT, EventIndex, build_index, gather

GATE = 4.5  # standard deviations at which a patch ends
FEWEST_EVENTS = 4.0  # any three events lie on a plane
_NEIGHBOURS = 32
_THICKEST = 2.0  # real fractures are rough, and stated errors are often hopeful
_TRUST = 10.0  # the stated error weighs as much as this many events in a patch's thickness
_LEAST_SMOOTHING = 6.0  # the background must be too smooth to imitate a sheet
_MOMENTS = np.dtype([("weight", "f8"), ("mean", *VECTOR), ("covariance", "f8", (3, 3))])


@dataclass(eq=False)
class Patch:
    """`shape` is the ellipse at the gate, `mass` is m, and `intensity` is m f at `events`."""

    shape: np.ndarray
    thickness: float
    mass: float
    events: np.ndarray
    intensity: np.ndarray
    settled: bool = False

    @property
    def centre(self) -> np.ndarray:
        return self.shape["centre"]

    @property
    def frame(self) -> np.ndarray:
        return frames_of(self.shape)

    @property
    def spreads(self) -> np.ndarray:
        """The standard deviation along each axis of `frame`."""
        return np.array([self.shape["a"] / GATE, self.shape["b"] / GATE, self.thickness])


class Mixture:
    """The patches, and the intensity `total` that they and the background give at each event."""

    def __init__(self, xyz: np.ndarray, variances: np.ndarray, thinnest: float = 1.0) -> None:
        self.xyz, self.variances, self.thinnest = xyz, variances, thinnest
        self.index = build_index(xyz)
        self.patches: dict[Patch, None] = {}  # an ordered set
        self.background, self.total = np.ones(len(xyz)), np.ones(len(xyz))
        self._radii = np.ones(len(xyz))
        self._reach = GATE * math.sqrt(np.quantile(variances, 0.99))
        self._hits = np.empty(len(xyz), HIT)

    def unexplained(self) -> np.ndarray:
        return self.background > 0.5 * self.total

    def update_background(self, discount: float = 1.0) -> None:
        """Estimate b(x) from the events that no patch explains, by counting them in a ball."""
        loose = self.xyz[self.unexplained()]
        if len(loose) > _NEIGHBOURS:
            self.background, self._radii = _ball_density(loose, self.xyz)
        else:
            span = max(np.linalg.norm(self.xyz - self.xyz.mean(axis=0), axis=1).max(), _LEAST_SMOOTHING)
            self.background = np.full(len(self.xyz), max(len(loose), 1) / _ball_volume(span))
            self._radii = np.full(len(self.xyz), span)
        self.background *= discount
        self.total = self.background.copy()
        for patch in self.patches:
            self.total[patch.events] += patch.intensity

    def score(self) -> float:
        expected = self.unexplained().sum() + sum(patch.mass + self.cost(patch) for patch in self.patches)
        return float(np.log(self.total).sum() - expected)

    def add(self, patch: Patch) -> None:
        self.patches[patch] = None
        self.total[patch.events] += patch.intensity

    def remove(self, patch: Patch) -> None:
        del self.patches[patch]
        rest = self.total[patch.events] - patch.intensity
        self.total[patch.events] = np.maximum(rest, self.background[patch.events])

    def withdraw(self, patches: list[Patch]) -> float:
        """Remove `patches`, and return what they added to the score."""
        worth = 0.0
        for patch in patches:
            self.remove(patch)
            worth += self.gain(patch)
        return worth

    def evidence(self, patches: list[Patch], members: np.ndarray) -> float:
        """The score that `patches` add, against a background that has taken their `members` back.

        Without that, a chance alignment would profit from the hole that it leaves in the background.
        """
        events = np.unique(np.concatenate([patch.events for patch in patches]))
        sample = members[:: len(members) // 200 + 1]
        counts = KDTree(self.xyz[sample]).query_ball_point(
            self.xyz[events], self._radii[events], return_length=True
        )
        before = self.total[events]
        self.total[events] += counts * len(members) / len(sample) / _ball_volume(self._radii[events])
        worth = self.withdraw(patches)
        self.patches |= dict.fromkeys(patches)
        self.total[events] = before
        return worth

    def shares(self, patch: Patch) -> np.ndarray:
        """The probability that each of its events belongs to a patch of the mixture."""
        return patch.intensity / self.total[patch.events]

    def members(self, patch: Patch) -> np.ndarray:
        return patch.events[self.shares(patch) > 0.5]

    def gain(self, patch: Patch) -> float:
        """How much the score would rise if `patch`, now outside the mixture, were added."""
        likelihood = np.log1p(patch.intensity / self.total[patch.events]).sum() - patch.mass
        return float(likelihood) - self.cost(patch)

    def cost(self, patch: Patch) -> float:
        """The nats needed to state a patch as closely as its events determine it.

        One event of the catalogue says where it is; its offset and two tilts each take one of
        spread / error values; and each of the ten parameters is known √m times more finely.
        """
        plane = 1.5 * math.log(patch.shape["a"] * patch.shape["b"] / GATE**2)
        return math.log(len(self.xyz)) + plane + 5 * math.log(patch.mass)

    def fitted(self, events: np.ndarray, weights: np.ndarray | None = None) -> Patch | None:
        """The most likely patch for these weighted events, or None if they are too few."""
        weights = np.ones(len(events)) if weights is None else weights
        plain, precise = np.zeros(2, _MOMENTS)
        _fill_moments(self.xyz, self.variances, events, weights, plain, precise)
        mass = plain["weight"]
        if mass < FEWEST_EVENTS - 0.5:
            return None
        shape = np.empty(1, SHAPE)[0]
        scatter, axes = np.linalg.eigh(precise["covariance"])
        _fill_shape(plain, precise, axes, shape)
        measured = math.sqrt((scatter[0] * precise["weight"] + _TRUST) / (mass - 3 + _TRUST))
        thickness = max(min(measured, _THICKEST, shape["b"] / GATE / 2), self.thinnest)
        return Patch(shape, thickness, mass, *self._weighed(shape, thickness, mass))

    def spread_over(self, xyz: np.ndarray, variances: np.ndarray) -> "Mixture":
        """The same patches and background at other events, of which these were a sample."""
        whole = Mixture(xyz, variances, self.thinnest)
        nearest = KDTree(self.xyz).query(xyz)[1]
        whole.background, whole.total = self.background[nearest], self.background[nearest]
        for patch in self.patches:
            sizes = (patch.shape, patch.thickness, patch.mass)
            whole.add(Patch(*sizes, *whole._weighed(*sizes)))
        return whole

    def _weighed(self, shape: Any, thickness: float, mass: float) -> tuple[np.ndarray, np.ndarray]:
        return _weigh(self.index, self.variances, shape, thickness, mass, self._reach * thickness, self._hits)

    def refitted(self, patch: Patch) -> Patch | None:
        """One step of expectation-maximisation for a patch outside the mixture."""
        return self.fitted(patch.events, patch.intensity / (patch.intensity + self.total[patch.events]))


def _ball_volume(radius: Any) -> Any:
    return 4 / 3 * math.pi * radius**3


def _ball_density(sources: np.ndarray, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The density of `sources` at `xyz`, and the radius of the ball, never empty or tiny, that gave it."""
    tree = KDTree(sources)
    radii = tree.query(xyz, [_NEIGHBOURS])[0][:, 0]
    counts = np.full(len(xyz), _NEIGHBOURS - 1.0)
    crowded = radii < _LEAST_SMOOTHING
    radii[crowded] = _LEAST_SMOOTHING
    counts[crowded] = tree.query_ball_point(xyz[crowded], _LEAST_SMOOTHING, return_length=True)
    return counts / _ball_volume(radii), radii


@fast_kernel
def _fill_moments(
    xyz: np.ndarray, variances: np.ndarray, events: np.ndarray, weights: np.ndarray, plain: Any, precise: Any
) -> None:
    """The `precise` moments favour well-located events."""
    for out, favour in ((plain, False), (precise, True)):
        total = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
        for k in range(len(events)):
            weight = weights[k] / variances[events[k]] if favour else weights[k]
            total += weight
            x += weight * xyz[events[k], 0]
            y += weight * xyz[events[k], 1]
            z += weight * xyz[events[k], 2]
        x, y, z = x / total, y / total, z / total
        for k in range(len(events)):
            weight = (weights[k] / variances[events[k]] if favour else weights[k]) / total
            dx, dy, dz = xyz[events[k], 0] - x, xyz[events[k], 1] - y, xyz[events[k], 2] - z
            xx, xy, xz = xx + weight * dx * dx, xy + weight * dx * dy, xz + weight * dx * dz
            yy, yz, zz = yy + weight * dy * dy, yz + weight * dy * dz, zz + weight * dz * dz
        out.weight, out.mean[0], out.mean[1], out.mean[2] = total, x, y, z
        for i, row in enumerate(((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))):
            for j in range(3):
                out.covariance[i, j] = row[j]


@fast_kernel
def _fill_shape(plain: Any, precise: Any, axes: np.ndarray, shape: Any) -> None:
    """The plane comes from the precision-weighted moments, and the extent in it from the plain ones."""
    offset = uu = uv = vv = 0.0
    for i in range(3):
        offset += (precise.mean[i] - plain.mean[i]) * axes[i, 0]
        for j in range(3):
            uu += axes[i, 2] * plain.covariance[i, j] * axes[j, 2]
            uv += axes[i, 2] * plain.covariance[i, j] * axes[j, 1]
            vv += axes[i, 1] * plain.covariance[i, j] * axes[j, 1]
    turn = 0.5 * math.atan2(2 * uv, uu - vv)
    for i in range(3):
        shape.centre[i] = plain.mean[i] + offset * axes[i, 0]
        shape.first[i] = math.cos(turn) * axes[i, 2] + math.sin(turn) * axes[i, 1]
        shape.second[i] = math.cos(turn) * axes[i, 1] - math.sin(turn) * axes[i, 2]
        shape.normal[i] = axes[i, 0]
    mean, swing = (uu + vv) / 2, math.sqrt((uu - vv) ** 2 / 4 + uv * uv)
    unbiased = plain.weight / max(plain.weight - 1, 1.0)
    shape.a = GATE * math.sqrt(max((mean + swing) * unbiased, 1.0))
    shape.b = GATE * math.sqrt(max((mean - swing) * unbiased, 1.0))


@fast_kernel
def _weigh(
    index: EventIndex,
    variances: np.ndarray,
    shape: Any,
    thickness: float,
    mass: float,
    reach: float,
    hits: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The events inside a patch's gate, and its intensity at each."""
    peak = mass * GATE**2 / ((2 * math.pi) ** 1.5 * shape.a * shape.b)
    count, kept = gather(index, shape, reach, hits), 0
    events, intensity = np.empty(count, np.int64), np.empty(count)
    for k in range(count):
        hit = hits[k]
        variance = variances[hit.event] * thickness**2
        squared = hit.height**2 / variance + hit.radius_squared * GATE**2
        if squared < 1.5 * GATE**2:
            events[kept], intensity[kept] = hit.event, peak * math.exp(-squared / 2) / math.sqrt(variance)
            kept += 1
    return events[:kept], intensity[:kept]
