"""A law of disc diameters, in narrow classes that can be weighted by area or by volume."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import WorkbenchError
from ...geometry import distributions as laws

_CLASSES = 4000
_TAIL = 1e-14  # the share of the discs that is left out at the large end of an unbounded law
_WIDEST_SPAN = 1e5  # from the smallest disc to the largest, in a power law with no upper limit


@dataclass(frozen=True)
class SizeClasses:
    """The least and greatest radius of each class, and its share of the number of discs."""

    lows: np.ndarray
    highs: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, size: Any) -> "SizeClasses":
        """From a diameter or its law."""
        if not (isinstance(size, laws.Size) or np.isscalar(size)):
            raise WorkbenchError(
                "size must be the discs' diameter in metres, or a distribution of diameters, such as "
                "wb.geometry.PowerLaw(3, 2, 50), or a trace map. Boreholes do not show how large fractures "
                "are, so it has no default."
            )
        if isinstance(size, laws.PowerLaw):
            edges = np.geomspace(size.low, _largest(size), _CLASSES + 1)
            shares = (edges[1:] / size.low) ** (1 - size.exponent)
        elif isinstance(law := laws.Size.of(size).law(), float):
            edges, shares = np.array([law, law]), np.ones(1)
        else:
            edges = np.geomspace(law.ppf(1e-6), law.isf(_TAIL), _CLASSES + 1)
            shares = np.maximum(-np.diff(law.sf(edges)), 0)
        return cls(edges[:-1] / 2, edges[1:] / 2, shares / shares.sum())

    @property
    def radii(self) -> np.ndarray:
        return (self.lows + self.highs) / 2

    @property
    def mean_area(self) -> float:
        return float(np.pi * self.radii**2 @ self.shares)

    @property
    def typical_radius(self) -> float:
        """Half of all the area is in larger discs."""
        areas = np.cumsum(self.radii**2 * self.shares)
        return float(self.radii[np.searchsorted(areas, areas[-1] / 2)])

    def draw(self, weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Radii from the law biased by `weights`, which has one value for each class."""
        totals = np.cumsum(self.shares * weights)
        classes = np.searchsorted(totals, totals[-1] * rng.random(count), side="right")
        return rng.uniform(self.lows[classes], self.highs[classes])


def _largest(law: laws.PowerLaw) -> float:
    if law.high == np.inf and law.exponent <= 3:
        raise WorkbenchError(
            f"With an exponent of {law.exponent:g} and no upper limit, the mean area of the discs is "
            "infinite. Give the PowerLaw a high, such as the size of the site."
        )
    return law.low * _WIDEST_SPAN if law.high == np.inf else law.high
