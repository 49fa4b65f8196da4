"""The fractures that the holes have seen: which picks belong to one, and a disc for each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...core.checks import finite, shown
from ...core.errors import WorkbenchError
from ...geometry.orientation import angle_between, plane_axes
from ...geometry.piercing import pierce_discs
from ...geometry.shapes import ELLIPSE_CORNERS
from .borehole import Borehole
from .sizes import SizeClasses

# A disc's corners make a polygon inside it. A pick lies within that too, since flow uses the corners.
_INNER = float(np.cos(np.pi / ELLIPSE_CORNERS))
_EXACT = 1e-5  # metres off a plane that are only rounding
_PARALLEL = 1e-7  # the same for unit normals
_CLAIM = 0.05  # metres, within which a structure's depth in a hole is that of a pick
_GREATEST_SWING = 15.0  # degrees that a structure may turn from its picks to pass through them exactly
_WAVINESS = 1.0  # metres off a structure's plane that count as much as a radian off its orientation
_TRIES = (16, 256, 4096)
_RESIZE = 0.85


@dataclass(frozen=True)
class Seen:
    """A plane, the `rows` of the picks that belong to it, and their `points` (k, 3) on it."""

    rows: list[int]
    points: np.ndarray
    normal: np.ndarray


class Disc(NamedTuple):
    centre: np.ndarray
    radius: float
    resized: bool  # whether no disc of the size law would do


def structure_picks(structures: Any, holes: dict[str, Borehole], picks: pd.DataFrame) -> pd.DataFrame:
    """The picks with the column "structure", and a new row for each depth of one that has no pick."""
    structures = {} if structures is None else structures
    if not isinstance(structures, Mapping) or not all(hasattr(one, "items") for one in structures.values()):
        raise WorkbenchError(
            "structures must give each structure's measured depth in each hole, as in "
            f'{{"fault": {{"A": 28.2, "B": 20.3}}}}, not {shown(structures)}.'
        )
    picks = picks.assign(structure=pd.Series("", picks.index, dtype=object))
    for name, depths in structures.items():
        known = {str(hole): md for hole, md in depths.items() if not pd.isna(md)}
        for hole, md in known.items():
            if hole not in holes or not 0 <= finite(f"The depth of {name}", md) <= holes[hole].length:
                raise WorkbenchError(
                    f"The structure {name!r} is at {md} m in {hole!r}, but there is no such hole or depth. "
                    f"The holes are {', '.join(f'{key} ({one.length:g} m)' for key, one in holes.items())}."
                )
            gaps = (picks["md"] - float(md)).abs()[(picks["hole"] == hole) & (picks["structure"] == "")]
            if gaps.min() <= _CLAIM:
                picks.loc[gaps.idxmin(), "structure"] = str(name)
            else:
                new = pd.DataFrame({"hole": [hole], "md": [float(md)], "structure": [str(name)]})
                picks = pd.concat([picks, new], ignore_index=True)
        if not known:
            raise WorkbenchError(f"The structure {name!r} has no depth in any hole.")
    return picks


def structure_plane(name: str, rows: list[int], points: np.ndarray, normals: np.ndarray) -> Seen:
    """The plane through the points that is nearest to the picked `normals`, or else the best compromise."""
    normals = normals[np.isfinite(normals[:, 0])]
    middle = points.mean(axis=0)
    arms, picked = points - middle, normals.T @ normals
    _, extents, axes = np.linalg.svd(np.vstack([arms, np.zeros((2, 3))]))
    open_axes = axes[extents <= _EXACT]
    if len(open_axes) > 1 and not len(normals):
        raise WorkbenchError(
            f"The structure {name!r} has no orientation. Give its depth in three holes, at points that are "
            f"not in line, or give a depth within {_CLAIM} m of a pick."
        )
    normal = np.linalg.eigh(arms.T @ arms / _WAVINESS**2 - picked)[1][:, 0]
    if len(open_axes):
        exact = np.linalg.eigh(open_axes @ picked @ open_axes.T)[1][:, -1] @ open_axes
        if not len(normals) or angle_between(exact, np.linalg.eigh(picked)[1][:, -1]) <= _GREATEST_SWING:
            normal = exact
    return Seen(rows, points, normal)


def coplanar_groups(
    rows: np.ndarray, points: np.ndarray, normals: np.ndarray, copies: np.ndarray
) -> list[Seen]:
    """Picks that lie in exactly one plane, as those cut from one fracture of a model do, are grouped.

    The `copies`, which repeat another pick of their hole, stay fractures of their own.
    """
    from scipy.spatial import KDTree

    if not len(rows):
        return []
    normal, point = normals[rows], points[rows]
    # The outer product is the same for a normal and its opposite.
    shapes = (normal[:, :, None] * normal[:, None, :]).reshape(-1, 9)
    tree, free, groups = KDTree(shapes), np.ones(len(rows), bool), []
    for first in range(len(rows)):
        if not free[first]:
            continue
        alike = np.array(tree.query_ball_point(shapes[first], _PARALLEL, return_sorted=True))
        alike = alike[free[alike] & (np.abs((point[alike] - point[first]) @ normal[first]) <= _EXACT)]
        alike = alike[:1] if copies[rows[first]] else alike[~copies[rows[alike]]]
        free[alike] = False
        groups.append(Seen(rows[alike].tolist(), point[alike], normal[first]))
    return groups


def place_disc(
    seen: Seen,
    sizes: SizeClasses,
    segments: np.ndarray,
    own: np.ndarray,
    rng: np.random.Generator,
    may_resize: bool,
) -> Disc | np.ndarray:
    """A disc that holds the points and cuts none of the `segments` elsewhere, or else the point in its way.

    `own` (m, k) is True where a segment belongs to the hole of a point.

    Of the discs of one radius, those that hold a point have their centres in a circle of that radius.
    So the radius is drawn in proportion to that circle's area, and the centre evenly within it.
    """
    origin, axes = seen.points.mean(axis=0), np.array(plane_axes(seen.normal))
    held = (seen.points - origin) @ axes.T
    found = pierce_discs(origin[None], seen.normal[None], np.array([np.inf]), segments)
    crossings, theirs = found.arms @ axes.T, np.zeros(len(found.arms), bool)
    for column, point in enumerate(seen.points - origin):
        gaps = np.where(own[found.segments, column], np.linalg.norm(found.arms - point, axis=1), np.inf)
        if np.isfinite(gaps).any() and (gaps.min() <= 1e-3 or _is_warped(seen)):
            theirs |= gaps <= gaps.min() + _EXACT
            held[column] = crossings[gaps.argmin()]
    barred = crossings[~theirs]
    middle, least = _enclosing_circle(held)

    def first_fit(radii: np.ndarray) -> tuple[np.ndarray, float] | None:
        room = np.sqrt(np.maximum((_INNER * radii) ** 2 - least**2, 0) * rng.random(len(radii)))
        turns = rng.uniform(0, 2 * np.pi, len(radii))
        centres = middle + room[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
        fits = (np.linalg.norm(centres[:, None] - held, axis=2) <= _INNER * radii[:, None]).all(axis=1)
        fits &= (np.linalg.norm(centres[:, None] - barred, axis=2) > radii[:, None] + _EXACT).all(axis=1)
        return (origin + centres[fits.argmax()] @ axes, float(radii[fits.argmax()])) if fits.any() else None

    weights = np.maximum((_INNER * sizes.radii) ** 2 - least**2, 0)
    for tries in _TRIES if weights @ sizes.shares > 0 else ():
        if fit := first_fit(sizes.draw(weights, tries, rng)):
            return Disc(*fit, resized=False)
    smallest = max(1.001 * least / _INNER, 10 * _EXACT)
    steps = _RESIZE ** np.arange(120)
    radii = np.append(sizes.typical_radius * steps[1:], smallest / steps[:15]) if may_resize else np.empty(0)
    for radius in sorted(radii[radii >= smallest], key=lambda r: abs(np.log(r / sizes.typical_radius))):
        if fit := first_fit(np.full(_TRIES[1], radius)):
            return Disc(*fit, resized=True)
    obstacle = barred[np.linalg.norm(barred - middle, axis=1).argmin()] if len(barred) else middle
    return origin + obstacle @ axes


def _is_warped(seen: Seen) -> bool:
    """Whether the points are off the plane, which then cuts their holes at other depths."""
    return bool(np.ptp(seen.points @ seen.normal) > 2 * _EXACT)


def _enclosing_circle(points: np.ndarray) -> tuple[np.ndarray, float]:
    if np.ptp(points, axis=0).max() <= _EXACT:
        return points[0], 0.0
    cloud = shapely.multipoints(points)
    middle = shapely.get_coordinates(shapely.minimum_bounding_circle(cloud).centroid)[0]
    return middle, float(shapely.minimum_bounding_radius(cloud))
