"""Networks of independently placed fractures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from ..core.arguments import explained, recorded
from ..core.checks import non_negative, one_of, whole
from ..core.errors import WorkbenchError
from ..core.memory import require_memory
from ..core.result import Saveable
from .distributions import Isotropic, Orientation, Size
from .domain import Domain
from .fields import as_function, values_at
from .network import Network

_TRIAL = 20_000  # draws that estimate a mean size or the peak of a density function


@explained
@dataclass(frozen=True, kw_only=True)
class FractureSet(Saveable, kind="fracture_set"):
    """A family of fractures, by `count` or by `intensity` (P21 in 2D, P32 in 3D; 1/m).

    `size` is a number or a distribution: a trace's length, a square's side or a disc's diameter.
    """

    size: float | Size
    count: int | None = None
    intensity: float | None = None
    orientation: Orientation = field(default_factory=Isotropic)
    name: str | None = None

    def __post_init__(self) -> None:
        if (self.count is None) == (self.intensity is None):
            raise WorkbenchError("Give a set either a count or an intensity.")
        if self.count is None:
            non_negative("intensity", self.intensity)
        else:
            whole("count", self.count)
        self.draw_sizes(0, np.random.default_rng(0))

    def draw_sizes(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return Size.of(self.size).sample(count, rng)


@recorded("domain")
def poisson_network(
    domain: Any,
    sets: FractureSet | Sequence[FractureSet],
    *,
    density: Any = None,
    shape: str = "square",
    seed: int = 0,
) -> Network:
    """Whole fractures with independent centres in `domain`, labelled by the attribute "set".

    `density` weights where centres fall: a function of points (n, d), a grid, or an array that spans the
    domain's bounding box with its axes in the order x, y, z. A network in a box is periodic.
    `shape` is "square" or "disc", in 3D. An intensity is met to within one fracture.

    Parameters
    ----------
    sets
        A `FractureSet`, or a list of them.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `Network`.

    Examples
    --------
    >>> len(poisson_network((0, 0, 10, 10), FractureSet(intensity=0.5, size=2)))
    25
    """
    region = Domain.of(domain)
    families = [sets] if isinstance(sets, FractureSet) else list(sets)
    if not families:
        raise WorkbenchError("sets is empty. Give at least one FractureSet.")
    one_of("shape", shape, ("square", "disc"))
    rng = np.random.default_rng(whole("seed", seed))
    named = any(family.name for family in families)

    parts: list[Network] = []
    for number, family in enumerate(families):
        sizes = _sizes(family, region, shape, rng)
        centres = draw_centres(region, len(sizes), density, rng)
        normals = family.orientation.sample(len(sizes), rng, region.ndim)
        ids = sum(map(len, parts)) + np.arange(len(sizes))
        if region.ndim == 2:
            arms = normals[:, ::-1] * [1, -1] * sizes[:, None] / 2
            part = Network.from_segments(np.stack([centres - arms, centres + arms], axis=1), region, ids=ids)
        elif shape == "square":
            edges = rng.normal(size=normals.shape)
            part = Network.from_squares(centres, normals, sizes, region, axes=edges, ids=ids)
        else:
            part = Network.from_discs(centres, normals, sizes / 2, region, ids=ids)
        parts.append(part.with_attributes(set=(family.name or str(number)) if named else number))
    return replace(reduce(Network.join, parts), parameters={"sets": families}, periodic=region.is_box)


def _sizes(family: FractureSet, region: Domain, shape: str, rng: np.random.Generator) -> np.ndarray:
    def measures(sizes: np.ndarray) -> np.ndarray:
        return sizes if region.ndim == 2 else sizes**2 * (np.pi / 4 if shape == "disc" else 1)

    target = (family.intensity or 0) * region.measure
    count = family.count
    if count is None:
        count = int(target / measures(family.draw_sizes(_TRIAL, rng)).mean()) + 1
    each = 600.0 if region.ndim == 2 else 5000.0 if shape == "disc" else 1200.0
    require_memory(count * each, f"A set of {count:,.0f} fractures", "Ask for fewer, or a smaller domain.")
    sizes = family.draw_sizes(int(count), rng)
    if family.intensity is None:
        return sizes
    while measures(sizes).sum() < target:
        sizes = np.concatenate([sizes, family.draw_sizes(count, rng)])
    totals = np.concatenate([[0], np.cumsum(measures(sizes))])
    return sizes[: np.abs(totals - target).argmin()]


def draw_centres(region: Domain, count: int, density: Any, rng: np.random.Generator) -> np.ndarray:
    """Points in `region`, thinned to follow `density`."""
    if density is None:
        return region.sample(count, rng)
    density = as_function("density", density, region)
    kept, peak = np.empty((0, region.ndim)), 0.0
    while len(kept) < count:
        points = region.sample(max(_TRIAL, 4 * count), rng)
        weights = density_at(points, density, region)
        if weights.max() > peak:
            # Points kept under too low a peak are thinned again, so that no bias remains.
            kept = kept[rng.random(len(kept)) < peak / weights.max()]
            peak = weights.max()
        if peak == 0:
            raise WorkbenchError("density is zero all over the domain.")
        kept = np.concatenate([kept, points[rng.random(len(points)) * peak < weights]])
    return kept[rng.permutation(len(kept))[:count]]


def density_at(points: np.ndarray, density: Any, region: Domain) -> np.ndarray:
    """The value at `points` of a density function, array or DataArray."""
    weights = values_at("density", as_function("density", density, region), points)
    if (weights < 0).any():
        raise WorkbenchError("density must not be negative.")
    return weights
