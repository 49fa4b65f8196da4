"""Clusters of fractures, as a random intensity whose logarithm is Gaussian: a log-Gaussian Cox process.

The intensity varies at up to three scales, each with a Gaussian covariance. The holes see it blurred by the
size of the discs, which lengthens each scale and lowers its variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from .trend import Relative, Stretches

_SCALES = np.array([1.0, 3.0, 9.0])  # times the least that the discs and the stretches can show
_EVIDENCE = 3.0  # standard errors by which the picks must cluster more than chance would have them
_WAVES = 96  # that make up the random field at each scale
_BLOCK = 4000  # points at which it is evaluated at once


@dataclass(frozen=True)
class Clusters:
    """The `variances` of the logarithm of the intensity of centres, at some `scales` in metres."""

    scales: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, logs: Stretches) -> "Clusters | None":
        """From the covariance of the counts along each hole; None if they vary no more than by chance.

        Pairs of holes are not compared, since two that lie close together share fractures in any rock.
        """
        least = max(6**0.5 * logs.blur, np.linalg.norm(logs.steps, axis=1).max())
        longest = np.bincount(logs.holes, np.linalg.norm(logs.steps, axis=1)).max()
        seen = least * _SCALES[: max(np.sum(least * _SCALES < longest / 2), 1)]
        expected = logs.expected * logs.counts.sum() / logs.expected.sum()
        one, other = np.nonzero(logs.holes[:, None] == logs.holes)
        # A stretch that should have no pick at all is not let outweigh the rest.
        errors = np.sqrt(expected + 0.1 * expected.mean())
        misses, sizes = (logs.counts - expected) / errors, expected / errors
        products = misses[one] * misses[other] - (one == other) * (logs.counts / errors**2)[one]
        gaps = np.sum((logs.middles[one] - logs.middles[other]) ** 2, axis=1)
        shapes = (sizes[one] * sizes[other])[:, None] * np.exp(-gaps[:, None] / (2 * seen**2))
        if np.max(products @ shapes / np.sqrt(2 * np.sum(shapes**2, axis=0))) < _EVIDENCE:
            return None
        scales = np.sqrt(seen**2 - 2 * logs.blur**2)
        relative = nnls(shapes, products)[0] * (seen / scales) ** 3
        variances = -np.diff(np.log1p(np.cumsum(relative[::-1])[::-1]), append=0)
        return cls(scales[variances > 0], variances[variances > 0])

    def covariance(self, first: np.ndarray, second: np.ndarray, blurred: float) -> np.ndarray:
        """Between points, of which each end adds the square of its blur to `blurred`."""
        gaps, widths = cdist(first, second, "sqeuclidean").astype(np.float32), self.scales**2 + blurred
        peaks = self.variances * (self.scales**2 / widths) ** 1.5
        parts = zip(peaks.tolist(), widths.tolist(), strict=True)
        return sum((peak * np.exp(np.maximum(gaps / (-2 * width), -60)) for peak, width in parts), 0 * gaps)

    def draw(self, logs: Stretches, rng: np.random.Generator) -> Relative:
        """One intensity that agrees with the counts: a sum of random waves, kriged to the holes."""
        origin, blur = logs.middles.mean(axis=0), logs.blur**2
        waves = rng.normal(size=(len(self.scales) * _WAVES, 3)) / np.repeat(self.scales, _WAVES)[:, None]
        heights = np.repeat(np.sqrt(2 * self.variances / _WAVES), _WAVES)
        phases = rng.uniform(0, 2 * np.pi, len(waves))

        def free(points: np.ndarray, heights: np.ndarray) -> np.ndarray:
            return np.cos(((points - origin) @ waves.T + phases).astype(np.float32)) @ heights

        covariance = self.covariance(logs.middles, logs.middles, 2 * blur).astype(float)
        readings, errors = _as_readings(logs, covariance)
        drawn = free(logs.middles, heights * np.exp(-blur * np.sum(waves**2, axis=1) / 2))
        pulls = np.linalg.solve(covariance + np.diag(errors**2), readings - drawn - rng.normal(0, errors))

        def intensity(points: np.ndarray) -> np.ndarray:
            blocks = np.array_split(points, len(points) // _BLOCK + 1)
            values = [
                free(block, heights) + self.covariance(block, logs.middles, blur) @ pulls for block in blocks
            ]
            return np.exp(np.concatenate(values) - self.variances.sum() / 2)

        return intensity


def _as_readings(logs: Stretches, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The counts as readings of the field with Gaussian errors, by the variational approximation."""
    prior = covariance.diagonal()
    field, spread = np.zeros(len(prior)), prior
    for _ in range(30):
        means = logs.expected * np.exp(field + (spread - prior) / 2) + 1e-3
        readings = field + logs.counts / means - 1
        weights = np.linalg.solve(covariance + np.diag(1 / means), covariance)
        step, spread = readings @ weights - field, prior - np.sum(weights * covariance, axis=0)
        field += np.clip(step, -1, 1)
        if np.abs(step).max() < 0.03:
            break
    return readings, means**-0.5
