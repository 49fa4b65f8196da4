"""From the polygons and facets that files hold to the flat, convex fractures of a network."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ...geometry import Network
from ...geometry.shapes import ELLIPSE_CORNERS, next_corners
from ...geometry.topology import components
from ..report import counted, doubt, note

_FLAT = 0.005  # of a polygon's size. Rounding its corners warps it by less, and a real bend by more.
_ONE_PLANE = np.cos(np.radians(1))


class Outlines(NamedTuple):
    """The corners of each polygon or segment, with a row of attributes, in which "id" names its fracture.

    If they are `facets`, those that adjoin in one plane are one fracture. `unit` is what the file states.
    """

    corners: Sequence[np.ndarray]
    attributes: pd.DataFrame
    domain: Any = None
    unit: str | None = None
    facets: bool = False
    crs: str | None = None


def numbers_in(words: Sequence[str], count: int, where: str) -> np.ndarray:
    """The first `count` words of a line, which must be numbers."""
    with suppress(ValueError):
        if len(values := np.array(words[:count], float)) == count and np.isfinite(values).all():
            return values
    raise WorkbenchError(
        f"{where} should have {count} numbers, not {' '.join(words)[:60]!r}. Mend that line."
    )


def network_of(found: Outlines, name: str) -> Network:
    """The fractures, with each one's row of attributes. Several may have the same id."""
    corners, rows = list(found.corners), found.attributes.reset_index(drop=True)
    if not corners:
        raise WorkbenchError(f"{name} holds no fractures.")
    if not all(np.isfinite(one).all() for one in corners):
        raise WorkbenchError(f"{name} has a corner that is not a number. Export it again.")
    if corners[0].shape[1] == 2:
        return _traces(corners, rows)
    if found.facets:
        corners, rows = _merged(corners, rows, name)
    with suppress(WorkbenchError):
        return _with_shapes(Network.from_polygons(corners, attributes=rows))
    pieces = [_convex_pieces(one) for one in corners]
    counts = np.array([len(one) for one in pieces])
    if not counts.any():
        raise WorkbenchError(f"{name} holds no polygon that has an area.")
    if not counts.all():
        doubt(f"{name}: {(counts == 0).sum()} polygons have no area, and were left out.")
    if (counts > 1).any():
        doubt(f"{name}: {(counts > 1).sum()} polygons are warped or not convex, and were cut into triangles.")
    polygons = [piece for one in pieces for piece in one]
    return Network.from_polygons(polygons, attributes=rows.loc[rows.index.repeat(counts)])


def _traces(segments: list[np.ndarray], rows: pd.DataFrame) -> Network:
    """The segments of one id that follow each other end to start make one trace."""
    ends, ids = np.array(segments), rows["id"].to_numpy() if "id" in rows else rows.index
    goes_on = (ids[1:] == ids[:-1]) & (ends[1:, 0] == ends[:-1, 1]).all(axis=1)
    starts = np.flatnonzero(np.append(True, ~goes_on))
    lines = [np.vstack([run[0, 0], run[:, 1]]) for run in np.split(ends, starts[1:])]
    return Network.from_polylines(lines, attributes=rows.iloc[starts])


def _in_plane(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Points in the coordinates of their best plane, the same points laid on it, and whether they fit it."""
    centre = points.mean(axis=0)
    axes = np.linalg.eigh((points - centre).T @ (points - centre))[1].T
    height, *across = axes @ (points - centre).T
    is_flat = np.abs(height).max() <= _FLAT * np.ptp(across[1])
    return np.transpose(across), points - height[:, None] * axes[0], is_flat


def _corners_of(shape: Any, plan: np.ndarray) -> list[int]:
    """The rows of `plan` at the corners of a polygon that was made from it."""
    return [np.abs(plan - corner).sum(axis=1).argmin() for corner in shapely.get_coordinates(shape)[:-1]]


def _convex_pieces(corners: np.ndarray) -> list[np.ndarray]:
    """One flat polygon if the corners allow it, in whatever order they come, and otherwise triangles."""
    if len(corners) < 3:
        return []
    plan, flattened, is_flat = _in_plane(corners)
    shape = shapely.Polygon(plan)
    hull = shape.convex_hull
    if hull.area <= 1e-9 * hull.length**2:
        return []
    shape = shape if shape.is_valid else hull
    if is_flat and shape.area > (1 - _FLAT) * hull.area:
        return [flattened[_corners_of(hull, plan)]]
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(shape))
    return [corners[_corners_of(one, plan)] for one in triangles if one.area > 1e-9 * hull.area]


def _merged(facets: list[np.ndarray], rows: pd.DataFrame, name: str) -> tuple[list[np.ndarray], pd.DataFrame]:
    """One polygon for each flat, convex patch of facets, with their mean of each measured property."""
    patches, areas = _patches(facets, pd.factorize(rows["id"])[0] if "id" in rows else np.zeros(len(rows)))
    polygons, fracture_of, kept = list[np.ndarray](), np.zeros(len(rows), int), 0
    for members in pd.Series(patches).groupby(patches).indices.values():
        whole = [facets[k] for k in members]
        fracture_of[members] = len(polygons) + np.arange(len(members))
        if len(members) > 1:
            plan, flattened, is_flat = _in_plane(np.concatenate(whole))
            hull = shapely.multipoints(plan).convex_hull
            if is_flat and hull.area > 0 and abs(areas[members].sum() - hull.area) < _FLAT * hull.area:
                whole = [flattened[_corners_of(hull.simplify(1e-6 * hull.length), plan)]]
                fracture_of[members] = len(polygons)
        kept += sum(len(one) == 3 for one in whole)
        polygons += whole
    if len(polygons) < len(facets):
        note(f"{name}: its {len(facets):,} facets make {counted(len(polygons), 'flat, convex fracture')}.")
    if kept > max(len(polygons) / 2, 1):
        doubt(
            f"{name}: {kept:,} fractures are triangles, as on a surface that is curved or not convex. Areas "
            "and connections hold, but counts and sizes are those of the triangles."
        )
    groups = rows.groupby(fracture_of)
    shares = areas / np.maximum(np.bincount(fracture_of, areas), 1e-300)[fracture_of]
    merged = groups.first().reindex(range(len(polygons)))
    for column in rows.select_dtypes(float):
        if (groups[column].nunique() > 1).any():
            note(f"{name}: each fracture has the mean of {column!r} over its area.")
            merged[column] = np.bincount(fracture_of, shares * rows[column])
    return polygons, merged


def _patches(facets: list[np.ndarray], labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each facet, which those of one label share if they adjoin in a plane; and its area."""
    sizes = np.array([len(one) for one in facets])
    points, offsets = np.concatenate(facets), np.append(0, np.cumsum(sizes))
    owner, following = np.repeat(np.arange(len(facets)), sizes), next_corners(offsets)
    arms = points - points[offsets[:-1]][owner]
    vectors = np.add.reduceat(np.cross(arms, arms[following]), offsets[:-1]) / 2
    areas = np.linalg.norm(vectors, axis=1)
    normals = vectors / np.maximum(areas, 1e-300)[:, None]
    place = np.unique(points, axis=0, return_inverse=True)[1].ravel()
    low, high = np.sort([place, place[following]], axis=0)
    edges = pd.DataFrame({"edge": low * len(points) + high, "label": labels[owner], "facet": owner})
    first, second = edges.merge(edges, on=["edge", "label"])[["facet_x", "facet_y"]].to_numpy().T
    is_flush = np.abs(np.sum(normals[first] * normals[second], axis=1)) > _ONE_PLANE
    return components(len(facets), first[is_flush], second[is_flush]), areas


def _with_shapes(network: Network) -> Network:
    """No format tells a square or an ellipse from a polygon, but their corners do."""
    shapes, lengths, sizes = network.shapes.copy(), network.lengths.copy(), np.diff(network.offsets)
    for count, shape in ((4, "square"), (ELLIPSE_CORNERS, "ellipse")):
        rows, turns = np.flatnonzero(sizes == count), np.arange(count)[:, None] * 2 * np.pi / count
        arms = network.points[network.offsets[rows, None] + np.arange(count)] - network.centres[rows, None]
        first, second = arms[:, :1], arms[:, count // 4, None]
        a, b = np.linalg.norm([first[:, 0], second[:, 0]], axis=2)
        misses = np.abs(arms - np.cos(turns) * first - np.sin(turns) * second).max(axis=(1, 2), initial=0)
        misses += np.abs(np.sum(first * second, axis=(1, 2))) / a + (count == 4) * np.abs(a - b)
        fits = misses < 1e-7 * a
        shapes[rows[fits]] = shape
        if shape == "ellipse":
            lengths[rows[fits]] = 2 * np.sqrt(a * b)[fits]
    return replace(network, shapes=shapes, lengths=lengths)
