"""Where the rock is more or less fractured than on average: a given trend, formations and damage zones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError, warn
from ...geometry import Domain
from ...geometry.fields import as_function
from ...geometry.poisson import density_at
from .borehole import Borehole

Relative = Callable[[np.ndarray], np.ndarray]  # the intensity at points (n, 3), over the mean in the holes
_MOST_STRETCHES = 500
_SPOTS = 48  # where the centres of the discs that cut one stretch may lie


@dataclass(frozen=True)
class Stretches:
    """The logs in short stretches, each with its `count` of picks and the count that is `expected` so far.

    A stretch is cut by discs whose centres lie round it, with a standard deviation of `blur` along each axis.
    """

    middles: np.ndarray
    steps: np.ndarray
    holes: np.ndarray
    counts: np.ndarray
    expected: np.ndarray
    blur: float

    @classmethod
    def of(
        cls, holes: Mapping[str, Borehole], normals: np.ndarray, p32: np.ndarray, radius: float
    ) -> "Stretches":
        """Each of the `normals` stands for its `p32`, in discs of about this `radius`."""
        step = max(radius / 2, sum(hole.logged_length for hole in holes.values()) / _MOST_STRETCHES)
        ends, counts, numbers = list[Any](), [], []
        for number, hole in enumerate(holes.values()):
            for top, bottom in hole.logged:
                edges = np.linspace(top, bottom, round((bottom - top) / step + 0.5) + 1)
                ends += pairwise(hole.at(edges))
                counts += [*np.histogram(np.append(hole.picks["md"], hole.unoriented["md"]), edges)[0]]
                numbers += [number] * (len(edges) - 1)
        steps = np.diff(ends, axis=1)[:, 0]
        expected = p32 @ np.abs(normals @ steps.T) + 1e-9
        return cls(
            np.mean(ends, axis=1), steps, np.array(numbers), np.array(counts), expected, radius / 6**0.5
        )

    def mean(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Of a function of position, over the centres of the discs that may cut each stretch."""
        rng = np.random.default_rng(0)
        along, aside = np.linspace(-0.5, 0.5, _SPOTS)[:, None], self.blur * rng.normal(size=(_SPOTS // 2, 3))
        spots = self.middles[:, None] + along * self.steps[:, None] + np.vstack([aside, -aside])
        values = function(spots.reshape(-1, 3))
        return values.reshape(len(spots), _SPOTS, *values.shape[1:]).mean(axis=1)

    def following(self, trend: Relative) -> tuple["Stretches", Relative]:
        """With `trend` in what is expected; and the trend, scaled so that the holes expect as many picks."""
        expected = self.expected * self.mean(trend)
        if not expected.any():
            raise WorkbenchError(
                "density is zero all along the holes, so their picks cannot give it a scale."
            )
        scale = self.expected.sum() / expected.sum()
        return replace(self, expected=scale * expected + 1e-9), lambda points: scale * trend(points)

    def rates(self, zone_of: Callable[[np.ndarray], np.ndarray], names: list[str]) -> np.ndarray:
        """The relative intensity in each zone, by expectation–maximisation. Each starts with one pick's
        credit.
        """
        shares, rates = self.mean(lambda points: np.eye(len(names))[zone_of(points)]), np.ones(len(names))
        exposed = self.expected @ shares * self.counts.sum() / self.expected.sum()
        for _ in range(100):
            rates = (rates * (self.counts / (shares @ rates) @ shares) + 1) / (exposed + 1)
        if unseen := [name for name, picks in zip(names, exposed, strict=True) if 0 < picks < 3]:
            warn(f"The holes see too little of {', '.join(unseen)} to say how fractured it is.")
        return rates


def given_trend(density: Any, domain: Domain) -> Relative:
    function = as_function("density", density, domain)
    return lambda points: density_at(points, function, domain)


def formations(
    tops: Any, holes: Mapping[str, Borehole]
) -> tuple[Callable[[np.ndarray], np.ndarray], list[str]]:
    """A function that gives the number of the formation at each point, and the formations' names."""
    from ..wells.layering import layering_of

    paths = [
        pd.DataFrame(hole.at(md) * [1, 1, -1], columns=["x", "y", "depth"]).assign(well=name, md=md)
        for name, hole in holes.items()
        for md in [np.linspace(0, hole.length, 200)]
    ]
    layering = layering_of(tops, pd.concat(paths, ignore_index=True))
    assert layering is not None

    def zone_of(points: np.ndarray) -> np.ndarray:
        return layering.flatten(layering.surfaces(points[:, 0], points[:, 1]), -points[:, 2:])[0][:, 0]

    return zone_of, layering.zone_names
