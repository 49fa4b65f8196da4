"""Families of similar orientation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite_array, whole
from ..core.errors import WorkbenchError
from ..core.result import Result
from .network import Network
from .orientation import angle_between, azimuth_of, dip_of, unit

_MOST_SETS = 6
_RESTARTS = 4
_FITTED = 3000  # at most so many normals shape the mixture; all are then labelled
_TIGHTEST = 1500.0  # concentration of a set about 1° wide
_LEAST_SHARE = 0.08  # a smaller group is stragglers
_LEAST_ANGLE = 20.0  # degrees; closer modes are one skewed set


@dataclass(frozen=True, eq=False, repr=False)
class Sets(Result, kind="sets"):
    """The set of each fracture (`labels`) and the mean normal of each set, largest set first."""

    labels: np.ndarray
    normals: np.ndarray
    spreads: np.ndarray  # RMS angle to the mean, degrees

    def __len__(self) -> int:
        return len(self.normals)

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.labels, minlength=len(self))

    @property
    def azimuths(self) -> np.ndarray:
        """The mean trace azimuth, or in 3D strike, of each set."""
        return azimuth_of(self.normals[:, 1::-1] * [1, -1])

    @property
    def angles(self) -> np.ndarray:
        """The angle in degrees between each pair of sets: (0, 1), (0, 2), ..., (1, 2), ..."""
        first, second = np.triu_indices(len(self), 1)
        return angle_between(self.normals[first], self.normals[second])

    def table(self) -> pd.DataFrame:
        columns: dict[str, Any] = {"count": self.counts}
        if self.normals.shape[1] == 2:
            columns["azimuth"] = self.azimuths
        else:
            columns["dip_direction"], columns["dip"] = dip_of(self.normals)
        return pd.DataFrame(columns | {"spread": self.spreads}).rename_axis("set")

    def summary(self) -> dict[str, Any]:
        rows = {str(name): column.to_numpy().round(1) for name, column in self.table().items()}
        return {"sets": len(self)} | rows | {"angles between sets": self.angles.round(1)}

    def plot(self, ax: Any = None) -> Any:
        from ..plots.networks import set_means

        return set_means(self, ax)


@explained
def find_sets(network: Network | ArrayLike, count: int | None = None) -> Sets:
    """Group the fractures of a network, or an array of normals, by orientation.

    Fits a mixture of Watson distributions, exp(κ (n·μ)²). Without `count`, the Bayesian
    information criterion chooses among mixtures whose sets lie at least 20° apart and each
    hold at least 8 % of the fractures.

    Returns
    -------
    `Sets`, with each fracture's label, and each set's mean normal and its spread in degrees.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> sorted(wb.find_sets(cross, 2).azimuths.round().tolist())
    [0.0, 90.0]
    """
    normals = (
        network.normals if isinstance(network, Network) else finite_array("normals", network, (None, None))
    )
    if len(normals) == 0 or normals.shape[1] not in (2, 3) or not normals.any(axis=1).all():
        raise WorkbenchError(
            "Finding sets needs at least one fracture, and 2D or 3D normals that are not zero."
        )
    if count is not None and whole("count", count, minimum=1) > len(normals):
        raise WorkbenchError(f"{len(normals)} fractures cannot form {count} sets.")
    normals, rng = unit(normals), np.random.default_rng(0)
    sample = normals[rng.permutation(len(normals))[:_FITTED]]
    sizes = [int(count)] if count else range(1, min(_MOST_SETS, len(sample)) + 1)
    fits = [_fit_mixture(sample, size, rng) for size in sizes for _ in range(_RESTARTS if size > 1 else 1)]
    if count is None:
        fits = [fit for fit in fits if _distinct(fit.means) and fit.shares.min() >= _LEAST_SHARE]
    labels = min(fits, key=lambda fit: fit.information).log_density(normals).argmax(axis=1)
    return _describe(normals, labels)


@dataclass(frozen=True)
class _Mixture:
    means: np.ndarray
    kappas: np.ndarray
    shares: np.ndarray
    information: float = np.inf

    def log_density(self, normals: np.ndarray) -> np.ndarray:
        from scipy.special import dawsn, i0e

        k = self.kappas
        scale = i0e(k / 2) if normals.shape[1] == 2 else dawsn(np.sqrt(k)) / np.sqrt(k)
        return k * ((normals @ self.means.T) ** 2 - 1) + np.log(self.shares / scale)


def _fit_mixture(normals: np.ndarray, size: int, rng: np.random.Generator) -> _Mixture:
    """Expectation-maximisation from well-spread starting means."""
    count, ndim = normals.shape
    means = normals[[rng.integers(count)]]
    while len(means) < size:
        gaps = (1 - ((normals @ means.T) ** 2).max(axis=1)) ** 2 + 1e-12
        means = np.vstack([means, normals[rng.choice(count, p=gaps / gaps.sum())]])
    mixture, likelihood = _Mixture(means, np.full(size, 10.0), np.full(size, 1 / size)), -np.inf
    outer = (normals[:, :, None] * normals[:, None, :]).reshape(count, -1)
    for _ in range(100):
        logs = mixture.log_density(normals)
        peaks = logs.max(axis=1, keepdims=True)
        weights = np.exp(logs - peaks)
        totals = weights.sum(axis=1, keepdims=True)
        previous, likelihood = likelihood, float((peaks + np.log(totals)).sum())
        if likelihood - previous < 1e-4 * count:
            break
        weights = weights / totals + 1e-12
        scatter = (weights.T @ outer / weights.sum(axis=0)[:, None]).reshape(size, ndim, ndim)
        values, vectors = np.linalg.eigh(scatter)
        mixture = _Mixture(vectors[:, :, -1], _concentration(values[:, -1], ndim), weights.mean(axis=0))
    information = size * (ndim + 1) * np.log(count) - 2 * likelihood
    return _Mixture(mixture.means, mixture.kappas, mixture.shares, information)


def _concentration(alignment: np.ndarray, ndim: int) -> np.ndarray:
    """κ from the mean of (n·μ)², by the bound of Sra & Karp (2013), which is tight at both ends."""
    r, a, c = np.clip(alignment, 1 / ndim + 1e-6, 1 - 1e-9), 0.5, ndim / 2
    kappa = (r * c - a) / (2 * r * (1 - r)) * (1 + np.sqrt(1 + 4 * (c + 1) * r * (1 - r) / (a * (c - a))))
    return np.minimum(kappa, _TIGHTEST)


def _distinct(means: np.ndarray) -> bool:
    first, second = np.triu_indices(len(means), 1)
    return bool((angle_between(means[first], means[second]) >= _LEAST_ANGLE).all())


def _describe(normals: np.ndarray, labels: np.ndarray) -> Sets:
    counts = np.bincount(labels)
    order = np.argsort(-counts, kind="stable")
    labels = np.argsort(order)[labels]
    members = [normals[labels == label] for label in range(np.count_nonzero(counts))]
    means = np.array([np.linalg.eigh(group.T @ group)[1][:, -1] for group in members])
    spreads = [
        np.sqrt(np.mean(angle_between(group, mean) ** 2)) for group, mean in zip(members, means, strict=True)
    ]
    return Sets(labels, means, np.array(spreads))
