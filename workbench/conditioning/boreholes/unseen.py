"""The fractures that no hole has seen: a Poisson process of discs, less those that cut a log."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...core.memory import require_memory
from ...geometry.orientation import unit
from .intensity import Intensity
from .sizes import SizeClasses

_GREATEST_BLUR = np.radians(4)
_BYTES_A_DISC, _BYTES_A_TRIAL = 5000, 200


class Discs(NamedTuple):
    centres: np.ndarray
    normals: np.ndarray
    radii: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["Discs"]) -> "Discs":
        none = cls(np.empty((0, 3)), np.empty((0, 3)), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def where(self, which: np.ndarray) -> "Discs":
        return Discs(*(values[which] for values in self))


def poisson_discs(
    intensity: Intensity, poles: np.ndarray, weights: np.ndarray, sizes: SizeClasses, rng: np.random.Generator
) -> tuple[Discs, np.ndarray]:
    """The discs of one set that reach the domain, with a P32 of ``weights.sum()`` times the `intensity`.

    Their orientations are the `poles`, each as often as its weight says, and slightly blurred. The row of
    each one's pole comes with them.
    """
    domain, peak = intensity.domain, intensity.peak
    volumes = np.prod(domain.size + 2 * sizes.radii[:, None], axis=1)
    expected = weights.sum() / sizes.mean_area * (volumes @ sizes.shares)
    require_memory(
        (_BYTES_A_DISC + _BYTES_A_TRIAL * peak) * expected,
        f"A network of {expected:,.0f} discs",
        "Give a smaller domain, or a larger size: the area of the fractures is fixed by the picks.",
    )
    radii = sizes.draw(volumes, rng.poisson(peak * expected), rng)
    arms = (domain.size / 2 + radii[:, None]) * rng.uniform(-1, 1, (len(radii), 3))
    chosen = rng.choice(len(poles), len(radii), p=weights / weights.sum())
    normals = unit(poles[chosen] + _blurs(poles)[chosen, None] * rng.normal(size=arms.shape))
    extents = radii[:, None] * np.sqrt(np.maximum(1 - normals**2, 0))
    reaching = (np.abs(arms) < domain.size / 2 + extents).all(axis=1)
    if intensity.factors:
        reaching[reaching] = peak * rng.random(reaching.sum()) < intensity(domain.centre + arms[reaching])
    return Discs(domain.centre + arms, normals, radii).where(reaching), chosen[reaching]


def _blurs(poles: np.ndarray) -> np.ndarray:
    """The gap from each pole to the next, in radians, so that a tight set stays tight."""
    from scipy.spatial import KDTree

    gaps = KDTree(np.vstack([poles, -poles])).query(poles, k=2)[0][:, 1]
    return np.minimum(gaps, _GREATEST_BLUR)
