"""Triangles that conform to the traces of a 2D network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from ..core.arguments import recorded
from ..core.checks import positive
from ..core.errors import WorkbenchError, warn
from ..core.lazy import cached_property
from ..core.memory import require_memory
from ..core.progress import progress
from ..core.result import Result
from ..geometry import Network
from ..geometry.clipping import lengths_inside
from ..geometry.orientation import cross_2d
from .cleaning import BOUNDARY, Graph, edge_keys, planar_graph
from .conditions import patch_boxes, with_patches
from .grading import graded
from .triangulation import ROW_SPACING, following, triangulate
from .wells import Well, reach, wall_points

SIDES = ("left", "right", "bottom", "top", "holes")
_BYTES_A_VERTEX = 1500  # the peak of meshing and a flow solution


@dataclass(frozen=True, eq=False, repr=False)
class Mesh(Result, kind="flow_mesh"):
    """Triangles whose edges follow the fractures. Make one with `mesh_network`.

    Attributes
    ----------
    points, origin
        Vertices in metres from `origin`; `vertices` gives them in world coordinates.
    triangles, twins
        Corners, anticlockwise. Half-edge 3t + k leaves corner k of triangle t, and `twins`
        gives the half-edge that runs the other way, or -1 at the boundary.
    fracture_half_edges
        A half-edge on each edge that is a fracture.
    traces
        Rows of (index into `fracture_half_edges`, index into the network). Overlapping traces share edges.
    sides, side_names
        For each of `boundary_half_edges`, the index of its side's name.
    report
        What became of each fracture: its status, its length as given, inside the domain, in the
        mesh and shared with others, and the farthest that it was shifted, in metres.
    """

    network: Network
    origin: np.ndarray
    points: np.ndarray
    triangles: np.ndarray
    twins: np.ndarray
    fracture_half_edges: np.ndarray
    traces: np.ndarray
    sides: np.ndarray
    side_names: tuple[str, ...]
    report: pd.DataFrame
    notes: tuple[str, ...]
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def vertices(self) -> np.ndarray:
        return self.points + self.origin

    @property
    def boundary_half_edges(self) -> np.ndarray:
        return np.flatnonzero(self.twins < 0)

    @property
    def fracture_edges(self) -> np.ndarray:
        """The two vertices of each fracture edge."""
        return self.ends(self.fracture_half_edges)

    @cached_property
    def areas(self) -> np.ndarray:
        a, b, c = self.points[self.triangles.T]
        return cross_2d(b - a, c - a) / 2

    def ends(self, half_edges: np.ndarray) -> np.ndarray:
        return self.triangles.ravel()[np.column_stack([half_edges, following(half_edges)])]

    def lengths(self, half_edges: np.ndarray) -> np.ndarray:
        start, end = self.points[self.ends(half_edges).T]
        return np.linalg.norm(end - start, axis=1)

    def shape_gradients(self) -> np.ndarray:
        """The gradient (triangles, 3, 2) of the linear function that is 1 at one corner and 0 at the rest."""
        opposite = self.points[self.triangles[:, [2, 0, 1]]] - self.points[self.triangles[:, [1, 2, 0]]]
        return opposite[..., ::-1] * [-1, 1] / (2 * self.areas[:, None, None])

    @property
    def centroids(self) -> np.ndarray:
        """Of the triangles, in world coordinates."""
        return self.points[self.triangles].mean(axis=1) + self.origin

    @cached_property
    def _centroids(self) -> Any:
        return cKDTree(self.points[self.triangles].mean(axis=1), balanced_tree=False)

    def locate(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The triangle that holds each world point (n, 2), and its corners' weights (NaN outside)."""
        triangle, weights = np.zeros(len(xy), int), np.full((len(xy), 3), np.nan)
        polygon = self.network.domain.polygon
        waiting = np.flatnonzero(shapely.dwithin(polygon, shapely.points(xy), self.parameters["tolerance"]))
        for candidates in (4, 32, 1024):
            for rows in np.array_split(waiting, 1 + len(waiting) * candidates // 500_000):
                triangle[rows], weights[rows] = self._best_of(xy[rows] - self.origin, candidates)
            waiting = waiting[weights[waiting].min(axis=1) < -1e-6]
        weights = np.maximum(weights, 0)
        return triangle, weights / weights.sum(axis=1, keepdims=True)

    def _best_of(self, local: np.ndarray, candidates: int) -> tuple[np.ndarray, np.ndarray]:
        near = self._centroids.query(local, np.arange(min(candidates, len(self.triangles))) + 1)[1]
        arms = self.points[self.triangles[near]] - local[:, None, None]
        weights = cross_2d(arms[:, :, [1, 2, 0]], arms[:, :, [2, 0, 1]]) / (2 * self.areas[near, None])
        best = np.arange(len(local)), weights.min(axis=2).argmax(axis=1)
        return near[best], weights[best]

    def summary(self) -> dict[str, Any]:
        return {
            "vertices": len(self.points),
            "triangles": len(self.triangles),
            "fracture edges": len(self.fracture_half_edges),
            "mesh size (m)": self.parameters["mesh_size"],
            "cleaning": " ".join(self.notes),
        }

    def plot(self, ax: Any = None) -> Any:
        """The triangles, the fractures and the named sides."""
        from ..plots.flow import mesh_map

        return mesh_map(self, ax)


@recorded("network")
def mesh_network(
    network: Network,
    mesh_size: float | None = None,
    *,
    tolerance: float | None = None,
    sides: Mapping[str, Any] | None = None,
) -> Mesh:
    """Clean a 2D network and triangulate its domain, with smaller triangles at tips and in narrow gaps.

    Parameters
    ----------
    mesh_size
        The side of a triangle away from fractures (m). By default, a hundredth of the square root of the
        area.
    tolerance
        Points and traces nearer than this (m) are joined. By default it is the network's own tolerance,
        or else a ten-thousandth of the square root of the area, and at most a tenth of `mesh_size`.
    sides
        Further names for parts of the boundary, each with a box or a shapely polygon that covers its part.
        Otherwise the diagonals of a polygon's bounding box divide its outline into "left",
        "right", "bottom" and "top", and inner outlines are "holes".

    Returns
    -------
    A `Mesh`, which `solve_flow` takes in place of the network.

    Examples
    --------
    >>> twice = Network.from_segments([[(0, 1), (3, 1)], [(0, 1), (3, 1)]], domain=(0, 0, 4, 2))
    >>> mesh_network(twice, 0.5).report["status"].tolist()
    ['overlapping', 'overlapping']
    """
    return mesh_with_wells(network, mesh_size, tolerance, sides, [])


def mesh_with_wells(
    network: Network,
    mesh_size: float | None,
    tolerance: float | None,
    sides: Mapping[str, Any] | None,
    wells: Sequence[Well],
    finest: Sequence[tuple[Well, float]] = (),
) -> Mesh:
    """The mesh of `mesh_network`, with a vertex at each well, and with the `finest` triangles at some."""
    require_traces(network)
    mesh_size, tolerance = scales(network, mesh_size, tolerance)
    origin = network.domain.lower
    polygon = shapely.transform(network.domain.polygon, lambda xy: xy - origin)
    segments, owners = network.segments()
    inside = lengths_inside(network)
    _check_memory(network, inside.sum() + polygon.length, mesh_size)

    with progress(2, "Meshing") as bar:
        graph = planar_graph(segments - origin, owners, network.domain.edges() - origin, polygon, tolerance)
        for well in wells:
            graph = _with_well(graph, well.points[0] - origin, reach(well), polygon, mesh_size, tolerance)
        foci = [(well.points[0] - origin, reach(well), step) for well, step in finest]
        graph, least = graded(graph, foci, polygon, mesh_size, tolerance) if foci else (graph, mesh_size)
        bar.advance()
        _, first, edge_of = np.unique(edge_keys(graph.edges), return_index=True, return_inverse=True)
        is_boundary = np.bincount(edge_of, graph.owners == BOUNDARY) > 0
        points, triangles, twins, half_edges, parents = triangulate(
            graph.points, graph.edges[first], is_boundary, polygon, mesh_size, least / 3
        )
        bar.advance()

    pieces = pd.DataFrame({"edge": parents, "half_edge": half_edges})
    owned = pieces.merge(pd.DataFrame({"edge": edge_of, "owner": graph.owners})[graph.owners != BOUNDARY])
    fracture_half_edges, rows = np.unique(owned["half_edge"].to_numpy(), return_inverse=True)
    traces = np.column_stack([rows, owned["owner"].to_numpy()])

    def segments_of(half_edges: np.ndarray) -> np.ndarray:
        return points[triangles.ravel()[np.column_stack([half_edges, following(half_edges)])]]

    report = _report(network, inside, graph, traces, segments_of(fracture_half_edges), tolerance)
    side_of, names = _name_sides(segments_of(np.flatnonzero(twins < 0)), polygon, origin, sides or {})
    return Mesh(
        *(network, origin, points, triangles, twins, fracture_half_edges, traces, side_of, names, report),
        notes=_notes(report, tolerance),
        parameters={"mesh_size": mesh_size, "tolerance": tolerance, "sides": dict(sides or {})},
    )


def _with_well(
    graph: Graph, centre: np.ndarray, radius: float, polygon: Any, size: float, tolerance: float
) -> Graph:
    """Add a vertex on each edge that the well touches, or else at its centre; and its wall, if it is wide."""
    lines = shapely.linestrings(graph.points[graph.edges])
    touched = np.flatnonzero(shapely.dwithin(lines, shapely.Point(centre), max(radius, tolerance)))
    along = shapely.line_locate_point(lines[touched], shapely.Point(centre))
    inner = np.minimum(along, shapely.length(lines[touched]) - along) > tolerance
    cut = touched[inner]
    # Traces that overlap have an edge each, and must share the new vertex too.
    _, first, foot = np.unique(edge_keys(graph.edges[cut]), return_index=True, return_inverse=True)
    feet = shapely.get_coordinates(shapely.line_interpolate_point(lines[cut], along[inner]))[first]
    edges = np.concatenate([graph.edges, np.column_stack([len(graph.points) + foot, graph.edges[cut, 1]])])
    edges[cut, 1] = len(graph.points) + foot

    # Rings outside the wall lead from its spacing up to the mesh's.
    rings = [wall_points(radius, size) * 1.4**k for k in range(8) if k == 0 or radius * 1.4**k < 2 * size]
    free = centre + np.concatenate([np.zeros((int(len(touched) == 0), 2)), *rings])
    gap = np.clip(np.linalg.norm(free - centre, axis=1) / 6, tolerance, max(size / 3, tolerance))
    parts = [shapely.multilinestrings(lines), shapely.multipoints(graph.points)]
    is_clear = shapely.distance(shapely.GeometryCollection(parts), shapely.points(free)) > gap
    free = free[shapely.contains_xy(polygon, *free.T) & is_clear]
    points, owners = np.concatenate([graph.points, feet, free]), np.r_[graph.owners, graph.owners[cut]]
    return Graph(points, np.pad(graph.ranks, (0, len(feet) + len(free))), edges, owners)


def require_traces(network: Any) -> None:
    if network.ndim != 2:
        raise WorkbenchError(
            "A mesh needs a 2D network, and this one is 3D. solve_flow takes it as it is. For flow in a "
            "plane, cut a section through it first, with "
            "wb.outcrop.section(network, wb.outcrop.Wall.through(point, normal, network.domain))."
        )


def scales(network: Network, mesh_size: float | None, tolerance: float | None) -> tuple[float, float]:
    domain = network.domain
    extent, narrowest = float(np.sqrt(domain.measure)), float(domain.size.min())
    size = extent / 100 if mesh_size is None else positive("mesh_size", mesh_size)
    least, most = 1e-10 * domain.size.max(), narrowest / 10
    if tolerance is None and network.tolerance is None:
        return size, min(1e-4 * extent, size / 10, narrowest / 100)
    tolerance = max(network.tolerance or 0, least, domain.rounding) if tolerance is None else tolerance
    if not least <= positive("tolerance", tolerance) <= most:
        raise WorkbenchError(f"tolerance must be from {least:.3g} to {most:.3g} m here, not {tolerance}.")
    return size, float(tolerance)


def _check_memory(network: Network, length: float, size: float) -> None:
    with np.errstate(over="ignore"):
        vertices = np.float64(network.domain.measure) / size / size / ROW_SPACING + 2 * length / size
        box = np.prod(network.domain.size / size) / ROW_SPACING
    vertices += 3 * len(network.points)
    require_memory(
        max(_BYTES_A_VERTEX * vertices, 80 * box),
        f"A mesh of about {vertices:,.0f} vertices",
        f"Raise mesh_size, which is {size:g} m, or take a smaller domain.",
    )


def _report(
    network: Network,
    inside: np.ndarray,
    graph: Graph,
    traces: np.ndarray,
    edges: np.ndarray,
    tolerance: float,
) -> pd.DataFrame:
    edge, owner = traces.T
    lengths = np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)[edge]
    meshed = np.bincount(owner, lengths, len(network))
    shared = np.bincount(owner, lengths * (np.bincount(edge)[edge] > 1), len(network))

    drawn = graph.owners != BOUNDARY
    ends = shapely.points(graph.points[graph.edges[drawn]] + network.domain.lower)
    shift = np.zeros(len(network))
    gaps = shapely.distance(ends, network.lines()[graph.owners[drawn], None]).max(1)
    np.maximum.at(shift, graph.owners[drawn], gaps)

    rounding = 1e-3 * tolerance
    fates = {
        "outside": (meshed == 0) & (inside == 0) & (network.lengths > 0),
        "collapsed": meshed == 0,
        "overlapping": shared > 0,
        "clipped": inside < network.lengths - rounding,
        "snapped": (shift > rounding) | (np.abs(meshed - inside) > rounding),
    }
    status = np.select(list(fates.values()), list(fates), "unchanged")
    columns = {"length": network.lengths, "inside": inside, "meshed": meshed}
    columns |= {"shared": shared, "shift": shift}
    return pd.DataFrame({"status": status, **columns}, index=pd.Index(network.ids, name="id"))


def _notes(report: pd.DataFrame, tolerance: float) -> tuple[str, ...]:
    counts = report["status"].value_counts()
    fates = ", ".join(f"{number} {status}" for status, number in counts.items()) or "none"
    notes = [f"Fractures, at a tolerance of {tolerance:.3g} m: {fates}."]
    if report["shift"].max() > 1e-3 * tolerance:
        notes.append(f"The largest shift is {report['shift'].max():.2g} m.")
    if "overlapping" in counts:
        notes.append("Where traces overlap, they count as one fracture.")
    lost = report.index[report["status"] == "collapsed"]
    if len(lost):
        listed = ", ".join(map(str, lost[:8])) + (", …" if len(lost) > 8 else "")
        notes.append(f"Too short to mesh: ids {listed}.")
        warn(
            f"{len(lost)} fractures are too short to mesh at a tolerance of {tolerance:.3g} m "
            f"(ids {listed}). Lower tolerance to keep them; the mesh's report lists all."
        )
    if len(report) and counts.get("outside") == len(report):
        warn("Every fracture lies outside the domain. Check that both are in the same coordinates.")
    return tuple(notes)


def _name_sides(
    edges: np.ndarray, polygon: Any, origin: np.ndarray, regions: Mapping[str, Any]
) -> tuple[np.ndarray, tuple[str, ...]]:
    middles, along = edges.mean(axis=1), edges[:, 1] - edges[:, 0]
    rings, part = shapely.get_rings(shapely.get_parts(polygon), return_index=True)
    ring = shapely.STRtree(rings).query_nearest(shapely.points(middles), all_matches=False)[1]
    # The bounds of the outline as meshed: cleaning may have closed a narrow spike.
    corners = pd.DataFrame(edges[:, 0]).groupby(ring)
    bounds = np.hstack([corners.transform("min"), corners.transform("max")])
    # A nudge outwards settles an edge that lies on a diagonal.
    nudged = middles + 1e-3 * along[:, ::-1] * [1, -1]
    u, v = ((nudged - bounds[:, :2]) / (bounds[:, 2:] - bounds[:, :2]) - 0.5).T
    sides = np.where(np.abs(u) >= np.abs(v), u > 0, 2 + (v > 0))
    sides[np.diff(part, prepend=-1)[ring] == 0] = SIDES.index("holes")

    patches = {}
    for name, region in regions.items():
        box = region if hasattr(region, "wkb") else shapely.box(*patch_boxes(regions, 2)[name].ravel())
        patches[name] = shapely.intersects_xy(box, *(middles + origin).T)
        if not patches[name].any():
            raise WorkbenchError(f"sides[{name!r}] covers no boundary edge. Widen it, or lower mesh_size.")
    return with_patches(SIDES, sides, patches)
