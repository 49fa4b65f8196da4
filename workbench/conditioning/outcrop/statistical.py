"""The statistical fracture generator (SFG): independent fractures, as dense at the edges as inside."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arguments import explained, recorded
from ...core.checks import per_item, positive, whole
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...geometry import Domain, FractureSet, Network
from ...geometry.distributions import Size
from ...geometry.orientation import plane_axes
from ...geometry.sections import Wall, section

_POOL = 50_000  # sizes from which fractures are drawn, each as often as it would reach the domain
_CALIBRATION_FRACTURES = 12_000
_CALIBRATION_ROUNDS = 12


@explained
@dataclass(frozen=True, kw_only=True)
class RectangleSet(FractureSet, kind="rectangle_set"):
    """Rectangles `size` long along strike and `height` down the dip, both times `scale`."""

    height: float | Size
    scale: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        positive("scale", self.scale)
        self.draw_sides(0, np.random.default_rng(0))

    def draw_sides(self, count: int, rng: np.random.Generator) -> np.ndarray:
        heights = Size.of(self.height).sample(count, rng)
        return self.scale * np.stack([self.draw_sizes(count, rng), heights], axis=1)


@recorded("domain")
def statistical_network(
    domain: Any, sets: FractureSet | Sequence[FractureSet], *, known: Network | None = None, seed: int = 0
) -> Network:
    """The whole fractures that reach into `domain`, wherever their centres lie.

    Each set's intensity, P21 or P32, is met inside the domain to within one fracture, as
    ``network.clip().intensity`` shows. `known` fractures are kept, and count towards the sets in
    proportion. The attribute "fixed" marks them. In 3D a plain `FractureSet` gives squares.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A `Network`.

    Examples
    --------
    >>> joints = wb.FractureSet(intensity=1.5, size=1)
    >>> round(wb.outcrop.statistical_network((0, 0, 10, 10), joints).clip().intensity, 1)
    1.5
    """
    region, families = Domain.of(domain), _checked(sets)
    rng = np.random.default_rng(whole("seed", seed))
    parts = [] if known is None else [known.with_domain(region).with_attributes(fixed=True)]
    wanted = sum(family.intensity or 0 for family in families)
    present = parts[0].clip().intensity if parts else 0.0
    left = max(1 - present / wanted, 0.0) if wanted else 0.0
    for number, family in enumerate(families):
        part = _fill(region, family, left * (family.intensity or 0) * region.measure, rng)
        first_id = max((int(earlier.ids.max(initial=-1)) for earlier in parts), default=-1) + 1
        part = replace(part, ids=first_id + np.arange(len(part)), notes=())
        label = (family.name or str(number)) if any(each.name for each in families) else number
        parts.append(part.with_attributes(fixed=False, set=label))
    network = replace(reduce(Network.join, parts), parameters={"sets": families}, periodic=False)
    return (
        network.with_note("The known fractures alone exceed the intensity.") if present > wanted else network
    )


@explained
def calibrate_sizes(
    domain: Any, sets: Sequence[RectangleSet], walls: Sequence[Wall], mean_traces: ArrayLike, *, seed: int = 0
) -> list[RectangleSet]:
    """Scale each set until its traces on `walls` have the mean length (m) in `mean_traces`.

    This is case B of Assteerawatt et al.

    A wall cuts a fracture along a chord, and its own edges cut traces short, so sizes taken
    straight from trace lengths are too small.

    Parameters
    ----------
    domain
        (x0, y0, x1, y1) or a polygon in 2D, or (x0, y0, z0, x1, y1, z1), in metres.
    sets
        A list of `RectangleSet`.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    The sets, each with a new `scale`.

    Examples
    --------
    >>> joints = wb.outcrop.RectangleSet(intensity=2, size=1, height=1)
    >>> box, wall = (0, 0, 0, 4, 4, 3), wb.outcrop.Wall.between((0, 0), (4, 0), bottom=0, top=3)
    >>> wb.outcrop.calibrate_sizes(box, [joints], [wall], mean_traces=1.0)[0].scale > 1
    True
    """
    region = Domain.of(domain)
    if region.ndim != 3 or not walls or not all(isinstance(family, RectangleSet) for family in sets):
        raise WorkbenchError("Calibration needs a 3D domain, RectangleSets and at least one wall.")
    calibrated = []
    for family, goal in zip(sets, per_item("mean_traces", mean_traces, len(sets)), strict=True):
        positive("Each mean trace length", goal)
        for _ in range(_CALIBRATION_ROUNDS):
            drawn = _draw(region, family, _CALIBRATION_FRACTURES, np.random.default_rng(whole("seed", seed)))
            lengths = np.concatenate([section(drawn, wall).lengths for wall in walls])
            if len(lengths) < 30:
                raise WorkbenchError(
                    "A set leaves too few traces on the walls to measure their mean length. Use a domain "
                    "that fits them more closely."
                )
            ratio = float(goal / lengths.mean())
            family = replace(family, scale=family.scale * ratio)
            if abs(ratio - 1) < 0.04:
                break
        else:
            raise WorkbenchError(f"No size gives traces of {goal:g} m on average: the walls are too small.")
        calibrated.append(family)
    return calibrated


def _checked(sets: Any) -> list[FractureSet]:
    families = [sets] if isinstance(sets, FractureSet) else list(sets)
    if not families or any(getattr(family, "intensity", None) is None for family in families):
        raise WorkbenchError(
            "Give at least one set, each with an intensity. For a count, use poisson_network."
        )
    return families


def _sides(family: FractureSet, count: int, rng: np.random.Generator, ndim: int) -> np.ndarray:
    if isinstance(family, RectangleSet):
        return family.draw_sides(count, rng)[:, : ndim - 1]
    return np.tile(family.draw_sizes(count, rng)[:, None], ndim - 1)


def _draw(region: Domain, family: FractureSet, count: int, rng: np.random.Generator) -> Network:
    """Fractures whose bounding boxes meet the domain's. The larger one is, the further away it may lie."""
    pool = max(_POOL, count)
    sides, normals = _sides(family, pool, rng, region.ndim), family.orientation.sample(pool, rng, region.ndim)
    axes = (
        np.stack(plane_axes(normals), axis=1) if region.ndim == 3 else (normals[:, ::-1] * [1, -1])[:, None]
    )
    arms = axes * sides[..., None] / 2
    reach = np.abs(arms).sum(axis=1)
    room = np.prod(region.size + 2 * reach, axis=1)
    chosen = rng.choice(pool, count, p=room / room.sum())
    centres = region.centre + (region.size / 2 + reach[chosen]) * rng.uniform(-1, 1, (count, region.ndim))
    if region.ndim == 2:
        return Network.from_segments(centres[:, None] + np.array([[-1], [1]]) @ arms[chosen], region)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ arms[chosen]
    return Network.from_polygons(centres[:, None] + corners, region)


def _fill(region: Domain, family: FractureSet, target: float, rng: np.random.Generator) -> Network:
    """Fractures until their length or area inside the domain is `target`."""
    typical = float(_sides(family, 1000, rng, region.ndim).prod(axis=1).mean())
    count = int(target / typical) + 20
    require_memory(3000.0 * count, f"A set of {count:,} fractures", "Ask for less, or for larger fractures.")
    network, inside = _draw(region, family, 0, rng), np.zeros(0)
    while inside.sum() < target:
        drawn = _draw(region, family, count, rng)
        clipped = drawn.clip()
        measures = np.bincount(clipped.ids, clipped.lengths if region.ndim == 2 else clipped.areas, count)
        network, inside = network.join(drawn.select(measures > 0)), np.append(inside, measures[measures > 0])
        count = int(np.clip(1.2 * (target - inside.sum()) / (measures.mean() or typical), 20, 10 * count))
    return network.select(slice(np.abs(np.cumsum([0, *inside]) - target).argmin()))
