"""Events as a mixture of Gaussian blobs of any shape, over an even background."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import fast_kernel, inner_kernel
from .ellipses import VECTOR

# `whitener` turns an offset from the mean into standard deviations. A blob of no weight has died.
BLOB = np.dtype(
    [
        ("weight", "f8"),
        ("mean", *VECTOR),
        ("covariance", "f8", (3, 3)),
        ("whitener", "f8", (3, 3)),
        ("peak", "f8"),
    ]
)


class Blobs(NamedTuple):
    """`background` is a density of events, and `likelihood` the mean log probability density of one."""

    blobs: np.ndarray
    background: float
    likelihood: float

    def labels(self, xyz: np.ndarray) -> np.ndarray:
        """The likeliest blob of each event, or -1 for the background."""
        labels = np.empty(len(xyz), np.int64)
        _fill_labels(np.ascontiguousarray(xyz), self.blobs, self.background, labels)
        return labels


def fit_blobs(
    xyz: np.ndarray, starts: np.ndarray, floor: float, *, steps: int, background: bool = False
) -> Blobs:
    """Expectation-maximisation from blobs about the points `starts`. None gets thinner than `floor`."""
    blobs = np.zeros(len(starts), BLOB)
    blobs["mean"] = starts
    volume = float(np.prod(np.ptp(xyz, axis=0) + floor)) if background else math.inf
    density, likelihood = _refine(np.ascontiguousarray(xyz), blobs, float(floor), volume, steps)
    return Blobs(blobs[blobs["weight"] > 0], density, likelihood)


def best_blobs(xyz: np.ndarray, counts: tuple[int, ...], floor: float) -> tuple[Blobs, float]:
    """The best mixture of one blob or of `counts`, and the nats an event by which it beats one blob.

    Each further blob is charged for six parameters by Schwarz's criterion. The starts are events far
    from one another, so the result needs no seed.
    """
    gaps, starts = ((xyz - xyz.mean(axis=0)) ** 2).sum(axis=1), []
    for first in np.arange(max(counts)) == 0:
        # Not the very farthest, which is often a stray.
        starts.append(xyz[np.argsort(gaps)[int(0.95 * (len(xyz) - 1))]])
        gaps = np.minimum(np.inf if first else gaps, ((xyz - starts[-1]) ** 2).sum(axis=1))
    possible = [1, *(k for k in counts if k == 1 or 4 * k <= len(xyz))]
    fits = [fit_blobs(xyz, np.array(starts[:k]), floor, steps=15) for k in possible]
    scores = [fit.likelihood - 3 * len(fit.blobs) * math.log(len(xyz)) / len(xyz) for fit in fits]
    return fits[np.argmax(scores)], max(scores) - scores[0]


@fast_kernel
def _refine(
    xyz: np.ndarray, blobs: np.ndarray, floor: float, volume: float, steps: int
) -> tuple[float, float]:
    count, shares = len(xyz), np.zeros(len(blobs))
    sums = np.zeros(len(blobs), BLOB)
    for event in range(count):
        nearest, least = 0, np.inf
        for k in range(len(blobs)):
            squared = 0.0
            for axis in range(3):
                squared += (xyz[event, axis] - blobs[k].mean[axis]) ** 2
            if squared < least:
                nearest, least = k, squared
        _add(xyz, event, 1.0, blobs[nearest], sums[nearest])
    loose, likelihood, background = 0.1 * count, 0.0, 0.0
    for _ in range(steps):
        for k in range(len(blobs)):
            _update(blobs[k], sums[k], floor)
        sums = np.zeros(len(blobs), BLOB)
        background, loose, likelihood = loose / volume + 1e-200, 0.0, 0.0
        for event in range(count):
            total = background
            for k in range(len(blobs)):
                shares[k] = _density(xyz, event, blobs[k])
                total += shares[k]
            for k in range(len(blobs)):
                if shares[k] > 1e-3 * total:
                    _add(xyz, event, shares[k] / total, blobs[k], sums[k])
            loose += background / total
            likelihood += math.log(total / count) / count
    return background, likelihood


@fast_kernel
def _fill_labels(xyz: np.ndarray, blobs: np.ndarray, background: float, labels: np.ndarray) -> None:
    for event in range(len(xyz)):
        labels[event], best = -1, background
        for k in range(len(blobs)):
            density = _density(xyz, event, blobs[k])
            if density > best:
                labels[event], best = k, density


@inner_kernel
def _density(xyz: np.ndarray, event: int, blob: Any) -> float:
    x, y, z = xyz[event, 0] - blob.mean[0], xyz[event, 1] - blob.mean[1], xyz[event, 2] - blob.mean[2]
    w = blob.whitener
    squared = (
        (w[0, 0] * x) ** 2 + (w[1, 0] * x + w[1, 1] * y) ** 2 + (w[2, 0] * x + w[2, 1] * y + w[2, 2] * z) ** 2
    )
    return blob.peak * math.exp(-squared / 2) if squared < 60 else 0.0


@inner_kernel
def _add(xyz: np.ndarray, event: int, share: float, blob: Any, sums: Any) -> None:
    """Add to the sums of weights, offsets and their products, taken about the blob's present mean."""
    sums.weight += share
    for i in range(3):
        arm = share * (xyz[event, i] - blob.mean[i])
        sums.mean[i] += arm
        for j in range(i + 1):
            sums.covariance[i, j] += arm * (xyz[event, j] - blob.mean[j])


@inner_kernel
def _update(blob: Any, sums: Any, floor: float) -> None:
    if sums.weight < 3:
        blob.weight = blob.peak = 0.0
        return
    blob.weight, c, w = sums.weight, blob.covariance, blob.whitener
    for i in range(3):
        blob.mean[i] += sums.mean[i] / sums.weight
        for j in range(i + 1):
            c[i, j] = c[j, i] = (
                sums.covariance[i, j] - sums.mean[i] * sums.mean[j] / sums.weight
            ) / sums.weight
        c[i, i] += floor**2
    # The inverse of the covariance's Cholesky factor, written out.
    xx = math.sqrt(c[0, 0])
    yx, zx = c[1, 0] / xx, c[2, 0] / xx
    yy = math.sqrt(max(c[1, 1] - yx**2, floor**2))
    zy = (c[2, 1] - zx * yx) / yy
    zz = math.sqrt(max(c[2, 2] - zx**2 - zy**2, floor**2))
    w[0, 0], w[1, 1], w[2, 2] = 1 / xx, 1 / yy, 1 / zz
    w[1, 0], w[2, 1], w[2, 0] = -yx / (xx * yy), -zy / (yy * zz), (yx * zy - yy * zx) / (xx * yy * zz)
    blob.peak = sums.weight / ((2 * math.pi) ** 1.5 * xx * yy * zz)
