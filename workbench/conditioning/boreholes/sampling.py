"""How holes sample fractures: the weight of each pick, and how far a sum of weights can be trusted.

A hole along t meets fractures with the normal n in proportion to |n·t| (Terzaghi 1965). Summed over
every logged piece, that is the length of hole that was *exposed* to the orientation, and each pick
stands for a P32 of one over that length.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError
from ...core.lazy import cached_property
from .borehole import Borehole

# Orientations with less exposure than this share of the logged length all get one weight.
_LEAST_EXPOSURE = np.sin(np.radians(5))
_LEAST_STRETCHES = 10
_SPHERE = 4000  # directions that stand for all orientations


@dataclass(frozen=True)
class Sample:
    """The picks of some holes, and the stretches of log that they came from.

    A stretch is a whole hole, or part of one where the holes are few. Stretches are taken to be
    independent of each other, but the picks within one are not.
    """

    normals: np.ndarray
    stretch_of: np.ndarray  # for each pick
    steps: list[np.ndarray]  # for each stretch, a vector along each of its straight pieces
    counts: np.ndarray  # how many fractures each pick stands for, with its share of those that have no angles

    @classmethod
    def of(cls, holes: Mapping[str, Borehole]) -> "Sample":
        logged = [hole for hole in holes.values() if len(hole.logged)]
        total = sum(hole.logged_length for hole in logged)
        stretch_of: list[np.ndarray] = []
        steps: list[np.ndarray] = []
        for hole in logged:
            parts = max(round(_LEAST_STRETCHES * hole.logged_length / total), 1)
            along = np.concatenate([[0], np.cumsum(np.diff(hole.logged))]).repeat(2)[1:-1]
            edges = np.interp(np.linspace(0, hole.logged_length, parts + 1), along, hole.logged.ravel())
            stretch_of.append(len(steps) + np.searchsorted(edges[1:-1], hole.picks["md"].to_numpy()))
            steps += [steps_of(hole, top, bottom) for top, bottom in pairwise(edges)]
        normals = np.concatenate([hole.normals for hole in logged])
        return cls(normals, np.concatenate(stretch_of), steps, _counts(logged))

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(np.concatenate(self.steps), axis=1).sum())

    @cached_property
    def exposures(self) -> np.ndarray:
        """The length (picks, stretches) that each stretch exposes to the orientation of each pick."""
        return np.column_stack([exposure(self.normals, steps) for steps in self.steps])

    @cached_property
    def weights(self) -> np.ndarray:
        """The P32 that each pick stands for, in 1/m.

        One over a vanishing exposure has no finite variance, and a cap on it would lose area. So the
        least exposed orientations share their mean exposure, which is unbiased if their poles are
        evenly spread across that narrow zone.
        """
        exposed, least = self.exposures.sum(axis=1), _LEAST_EXPOSURE * self.length
        if (exposed >= least).all():
            return self.counts / exposed
        zone = self.exposure_everywhere[self.exposure_everywhere < least]
        return self.counts / np.where(exposed < least, zone.mean() if len(zone) else least, exposed)

    @cached_property
    def exposure_everywhere(self) -> np.ndarray:
        """The exposure of evenly spread orientations."""
        heights, turns = (np.arange(_SPHERE) + 0.5) / _SPHERE, np.arange(_SPHERE) * np.pi * (3 - 5**0.5)
        across = np.sqrt(1 - heights**2)
        poles = np.column_stack([across * np.cos(turns), across * np.sin(turns), heights])
        return sum((exposure(poles, steps) for steps in self.steps), np.zeros(_SPHERE))

    def clustering(self, values: np.ndarray) -> float:
        """How many times a sum of `values` over the picks varies more than if the picks were independent.

        Each stretch's sum is set against what its length and direction should have given.
        """
        exposed = self.exposures + 1e-12 * self.length
        shares = exposed / exposed.sum(axis=1, keepdims=True)
        misses = np.bincount(self.stretch_of, values, len(self.steps)) - values @ shares
        by_chance = values**2 @ (shares * (1 - shares)).sum(axis=1)
        return max(float(misses @ misses / by_chance), 1.0) if by_chance > 0 else 1.0

    def p32(self, chosen: np.ndarray, confidence: float) -> pd.Series:
        """The P32 of the `chosen` picks and its interval, which is Garwood's for equal weights."""
        from scipy.special import gammaincinv

        values = self.weights * chosen
        total, tail = values.sum(), (1 - confidence) / 2
        # With no pick, the bound is for fractures of any orientation, half of which a hole sees.
        scale = self.clustering(values) * (values @ values) / total if total else 2 / self.length
        low = gammaincinv(total / scale, tail) if total else 0.0
        high = gammaincinv(total / scale + 1, 1 - tail)
        return pd.Series({"p32": total, "p32_low": low * scale, "p32_high": high * scale})


def _counts(holes: list[Borehole]) -> np.ndarray:
    """Picks with no angles are taken to be like the others of their hole, or if it has none, of the site."""
    oriented, bare = np.array([(len(hole.picks), len(hole.unoriented)) for hole in holes]).T
    if bare.any() and not oriented.any():
        raise WorkbenchError("No pick has angles, so the holes give neither sets nor P32. Each has its p10.")
    counts = np.repeat(1 + bare / np.maximum(oriented, 1), oriented)
    return counts * (1 + bare[oriented == 0].sum() / max(counts.sum(), 1))


def steps_of(hole: Borehole, top: float = 0.0, bottom: float = np.inf) -> np.ndarray:
    """A vector along each logged piece of a hole between two depths."""
    pieces = np.clip(hole.pieces, top, bottom)
    pieces = pieces[pieces[:, 1] > pieces[:, 0]]
    return hole.direction_at(pieces.mean(axis=1)) * np.diff(pieces)


def exposure(normals: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The picks that these pieces of hole would have for a P32 of 1 /m, for each orientation."""
    blocks = np.array_split(normals, len(normals) * len(steps) // 2_000_000 + 1)
    return np.concatenate([np.abs(block @ steps.T).sum(axis=1) for block in blocks])
