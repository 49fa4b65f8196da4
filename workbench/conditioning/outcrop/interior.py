"""Sections inside a block: those that are scored like its walls, and those that are kept for a check."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...geometry import Domain, Network
from ...geometry.sections import Wall

_MOST_SECTIONS = 160  # by default, over all directions


def inward(wall: Wall, block: Domain) -> Wall:
    """A parallel section, a quarter of the block's width further in."""
    normal = wall.axes[2]
    offset = (block.centre - wall.origin) @ normal
    origin = wall.origin + np.copysign(np.abs(normal) @ block.size / 4, offset) * normal
    moved = replace(wall, origin=origin, name=f"inside {wall.name}".strip())
    corners = moved.to_world(shapely.get_coordinates(wall.domain.polygon))
    fits = (np.abs(corners - block.centre) <= block.size * (0.5 + 1e-9)).all()
    return moved if fits else Wall.through(origin, normal, block, name=moved.name)


def interior_sections(
    start: Network, walls: Sequence[Wall], unscored: Sequence[Wall], count: int | None
) -> list[Wall]:
    """About `count` whole cuts parallel to each direction of wall.

    By default they lie a third of a fracture's size apart: between wider ones, the annealer hides the
    fractures that do not suit it. They keep clear of the walls and of the `unscored` sections.
    """
    block = start.domain
    directions = [wall for k, wall in enumerate(walls) if not any(_parallel(wall, w) for w in walls[:k])]
    apart = float(np.average(start.lengths, weights=start.areas)) / 3
    sections = []
    for wall in directions if count != 0 else ():
        normal = wall.axes[2]
        width = np.abs(normal) @ block.size
        number = count or int(np.clip(np.ceil(width / apart), 2, max(_MOST_SECTIONS // len(directions), 2)))
        spacing = width / number
        taken = [(w.origin - block.centre) @ normal for w in (*unscored, *walls) if _parallel(wall, w)]
        # The first unscored section falls midway between two scored ones, where it is least constrained.
        offsets = (taken[0] + spacing / 2 + width / 2) % spacing + spacing * np.arange(number) - width / 2
        clear = np.abs(offsets[:, None] - [*taken, -width / 2, width / 2]).min(axis=1) > spacing / 5
        cuts = [_cut(wall, block, offset) for offset in offsets[clear]]
        largest = max((cut.domain.measure for cut in cuts), default=0)
        # The corner that an oblique plane cuts off is too small to have the statistics of the whole.
        sections += [cut for cut in cuts if cut.domain.measure > largest / 4]
    return sections


def _parallel(one: Wall, other: Wall) -> bool:
    return bool(abs(one.axes[2] @ other.axes[2]) > np.cos(np.radians(5)))


def _cut(wall: Wall, block: Domain, offset: float) -> Wall:
    """The whole cut at `offset` from the block's centre, in the wall's own axes so that its sets agree."""
    origin = wall.origin + ((block.centre - wall.origin) @ wall.axes[2] + offset) * wall.axes[2]
    whole = Wall.through(origin, wall.axes[2], block)
    corners = (whole.to_world(shapely.get_coordinates(whole.domain.polygon)) - origin) @ wall.axes[:2].T
    outline = shapely.Polygon(corners)
    is_box = outline.area >= (1 - 1e-9) * outline.envelope.area
    return replace(wall, origin=origin, domain=Domain.of(outline.bounds if is_box else outline), name="")


def same_heights(cut: Wall, walls: Sequence[Wall]) -> bool:
    """H(z) is measured from the foot of a wall, so it carries over only to a section with that foot."""
    feet = [wall.domain for wall in walls if _parallel(cut, wall) and abs(wall.axes[2][2]) < 0.1][:1]
    return any(abs(cut.domain.lower[1] - foot.lower[1]) < 0.05 * foot.size[1] for foot in feet)
