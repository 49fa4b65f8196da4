"""Traces with heights: whether they lie on the ground or on a wall, and the plane of that wall."""

import numpy as np
import shapely

from ...core.errors import WorkbenchError
from ...geometry import Domain
from ...geometry.orientation import dip_of, plane_axes
from ...geometry.sections import Wall
from ..report import doubt, note

_STEEP = 45.0  # degrees of dip
_FLAT = 0.25  # the spread off a plane, over the lesser spread within it
_LOSS = 0.05  # of the traces' length


def wall_of(lines: np.ndarray, plane: str | None, area_in_plan: bool, name: str) -> Wall | None:
    """The plane to take the traces into, or None to take them in plan. `plane` is the user's choice."""
    xyz = shapely.get_coordinates(lines, include_z=True)
    if not np.isfinite(xyz).all() or not np.ptp(xyz[:, 2]):
        if plane == "best" and not np.isfinite(xyz).all():
            raise WorkbenchError(f"plane='best' needs a height for every vertex, and {name} lacks some.")
        if np.isfinite(xyz[:, 2]).any():
            note("Heights were left out: the traces are in plan.")
        return None
    counts = shapely.get_num_coordinates(lines)
    chords = xyz[np.cumsum(counts) - 1] - xyz[np.cumsum(counts) - counts]
    centre = xyz.mean(axis=0)
    _, spreads, axes = np.linalg.svd(np.vstack([xyz - centre, np.zeros(3)]), full_matrices=False)
    normal = axes[2] * (-1 if axes[2, 2] < 0 else 1)
    lost_in_plan, lost_on_wall = _loss(chords, np.array([0, 0, 1.0])), _loss(chords, normal)
    is_flat = spreads[2] <= _FLAT * spreads[1] and spreads[1] > 1e-6 * spreads[0]
    direction, dip = dip_of(normal)
    is_steep = dip > _STEEP and lost_in_plan > max(lost_on_wall, _LOSS)
    is_wall = is_flat and is_steep and not _has_blanks(xyz[:, 2])
    if plane == "plan" or (plane is None and (area_in_plan or not is_wall)):
        note("Heights were left out: the traces are in plan.")
        if plane is None and lost_in_plan > _LOSS:
            doubt(
                f"{name}: in plan the traces are {lost_in_plan:.0%} shorter than in space. Set plane='best' "
                "to take them into the plane that fits them best, or plane='plan' to keep the map."
            )
        return None
    note(
        f"The traces were taken into their own plane, {direction:03.0f}/{dip:02.0f}, with x along strike and "
        "y up the dip. parameters['wall'].to_world brings points back to 3D."
    )
    if lost_on_wall > _LOSS or not is_flat:
        doubt(
            f"{name}: the traces do not lie in one plane, and lose {lost_on_wall:.0%} of their length in "
            "it. Read each rock face separately."
        )
    frame = np.array(plane_axes(normal))
    local = (xyz - centre) @ frame.T
    corner = local.min(axis=0)
    origin = centre + corner @ frame
    return Wall(tuple(origin), tuple(frame[0]), tuple(frame[1]), Domain.around(local - corner))


def onto_wall(geometries: np.ndarray, wall: Wall) -> np.ndarray:
    moved = shapely.transform(geometries, lambda xyz: (xyz - wall.origin) @ wall.axes.T, include_z=True)
    return shapely.force_2d(moved)


def _loss(chords: np.ndarray, normal: np.ndarray) -> float:
    """The share of the chords' length that is lost in a view along `normal`."""
    seen = np.linalg.norm(chords - np.outer(chords @ normal, normal), axis=1).sum()
    return float(1 - seen / (np.linalg.norm(chords, axis=1).sum() or seen or 1)) if chords.any() else 0.0


def _has_blanks(heights: np.ndarray) -> bool:
    """A GIS gives 0 to the vertices that it could not snap to the ground, far from all other heights."""
    others = np.abs(heights[heights != 0])
    return len(others) < len(heights) and others.min() > 3 * np.ptp(others) > 0
