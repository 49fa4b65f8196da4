"""Where 3D fractures cut one another, the clusters that they form, and what joins two wells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from ..core.arguments import recorded
from ..core.checks import finite_array, non_negative
from ..core.compiled import kernel
from ..core.errors import WorkbenchError
from ..core.result import Result
from .candidates import count_within, require_room_for_pairs
from .network import Network, warn_of_doubts
from .orientation import plane_axes
from .piercing import path_of, reaches
from .topology import components

__all__ = ["Intersections", "WellConnection", "connect_wells", "find_intersections"]

_APART, _CROSSING, _COPLANAR = 0, 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class Intersections(Result, kind="intersections"):
    """The lines along which the fractures of a 3D network intersect, and the clusters that they form.

    Attributes
    ----------
    pairs, segments
        The rows (m, 2) in `network` of fractures that meet, and the ends (m, 2, 3) of the line that
        they share. Coplanar fractures share an area, for which its longest chord is given.
    clusters
        Each fracture's cluster. Cluster 0 has the most area.
    """

    network: Network
    pairs: np.ndarray
    segments: np.ndarray
    clusters: np.ndarray
    parameters: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def lengths(self) -> np.ndarray:
        return np.linalg.norm(self.segments[:, 1] - self.segments[:, 0], axis=1)

    def table(self) -> pd.DataFrame:
        """A row for each intersection: the two ids, its length, and its cluster."""
        first, second = self.network.ids[self.pairs.T]
        cluster = self.clusters[self.pairs[:, 0]]
        return pd.DataFrame({"first": first, "second": second, "length": self.lengths, "cluster": cluster})

    def summary(self) -> dict[str, Any]:
        sizes = np.bincount(self.clusters, minlength=1)
        return {
            "fractures": len(self.network),
            "intersections": len(self),
            "their length (m)": self.lengths.sum(),
            "clusters of two or more": int((sizes > 1).sum()),
            "fractures in the largest cluster": int(sizes[0]),
            "isolated fractures": int((sizes == 1).sum()),
        }

    def plot(self, ax: Any = None) -> Any:
        """The largest clusters in colour, with the lines of intersection."""
        from ..plots.microseismic import clusters

        return clusters(self, ax)


@dataclass(frozen=True, eq=False, repr=False)
class WellConnection(Result, kind="well_connection"):
    """The fractures between two wells. Every array holds fracture ids.

    Attributes
    ----------
    first_hits, second_hits
        The fractures that each well passes through, in order along it.
    path
        A chain of fewest fractures from the first well to the second; empty if there is none.
    backbone
        Every fracture that lies on some path between the wells which passes no fracture twice. Dead ends
        are left out.
    """

    network: Network
    wells: tuple[np.ndarray, np.ndarray]
    first_hits: np.ndarray
    second_hits: np.ndarray
    path: np.ndarray
    backbone: np.ndarray
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def connected(self) -> bool:
        return len(self.path) > 0

    def summary(self) -> dict[str, Any]:
        return {
            "connected": self.connected,
            "fractures cut by each well": (len(self.first_hits), len(self.second_hits)),
            "shortest chain (ids)": self.path if self.connected else "none",
            "fractures in the backbone": len(self.backbone),
        }

    def plot(self, ax: Any = None) -> Any:
        """The wells, the shortest chain and the backbone."""
        from ..plots.microseismic import connection

        return connection(self, ax)


@recorded("network")
def find_intersections(network: Network, *, min_length: float = 0.0) -> Intersections:
    """The lines, at least `min_length` long, along which 3D fractures meet, and the clusters that result.

    An ellipse is taken as its 32-sided polygon, which lies within 0.5 % of its rim. Fractures meet if
    they touch, or come within the network's tolerance.

    Returns
    -------
    `Intersections`, with the pairs of fractures, the lines' ends and their `lengths` in metres.

    Examples
    --------
    >>> cross = Network.from_squares([(0, 0, 0), (0, 0, 0)], [(1, 0, 0), (0, 1, 0)], 2.0)
    >>> find_intersections(cross).lengths
    array([2.])
    """
    network.require(3, "A search for intersections")
    min_length = non_negative("min_length", min_length)
    pairs, segments = meetings(network, max(network.tolerance or 0, _tolerance(network)))
    kept = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1) >= min_length
    found = components(len(network), *pairs[kept].T)
    rank = np.argsort(np.argsort(-np.bincount(found, network.areas), kind="stable"))
    return Intersections(network, pairs[kept], segments[kept], rank[found])


def meetings(network: Network, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of rows that come within `tolerance` of each other, and the line that each pair shares."""
    pairs = _close_pairs(network, tolerance)
    kinds, segments = np.zeros(len(pairs), np.int64), np.zeros((len(pairs), 2, 3))
    arms = network.points - network.centres[network.owners]
    geometry = (np.array(part) for part in (arms, network.offsets, network.centres, network.normals))
    _cut_pairs(*geometry, pairs, tolerance, kinds, segments)
    for k in np.flatnonzero(kinds == _COPLANAR):
        kinds[k], segments[k] = _shared_chord(network, pairs[k], tolerance)
    return pairs[kinds != _APART], segments[kinds != _APART]


@recorded("network", "first", "second")
def connect_wells(network: Network, first: Any, second: Any, *, min_length: float = 0.0) -> WellConnection:
    """Which fractures join two wells, each a `Borehole`, a `Well`, or points (k, 3) along its open section.

    Intersections shorter than `min_length` do not count.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.
    first, second
        The two wells, in metres with z up.

    Returns
    -------
    A `WellConnection`, which says whether they are `connected`, and by which fractures.

    Examples
    --------
    >>> sheet = Network.from_discs([(0, 0, -100)], (0, 0, 1), 50.0)
    >>> connect_wells(sheet, [(-30, 0, 0), (-30, 0, -200)], [(30, 0, 0), (30, 0, -200)]).connected
    True
    """
    pairs = find_intersections(network, min_length=min_length).pairs
    warn_of_doubts(network)
    wells = _well("first", first), _well("second", second)
    hits = [_pierced(network, well) for well in wells]
    # The wells are two more nodes of the graph.
    source, sink = len(network), len(network) + 1
    ends = [np.column_stack([rows, np.full(len(rows), source + k)]) for k, rows in enumerate(hits)]
    edges = np.vstack([pairs, *ends])
    previous = csgraph.breadth_first_order(_graph(edges, sink + 1), sink)[1]
    path, node = [], previous[source]
    while 0 <= node != sink:
        path.append(node)
        node = previous[node]
    backbone = _backbone(_graph(np.vstack([edges, [[source, sink]]]), sink + 1), source, sink)
    ids = [network.ids[np.array(rows, int)] for rows in (*hits, path, backbone)]
    return WellConnection(network, wells, ids[0], ids[1], ids[2], ids[3])


def _tolerance(network: Network) -> float:
    """Nearer than this is touching. It allows for the rounding of UTM-sized coordinates."""
    rounding = 16 * np.spacing(np.abs(network.points).max(initial=0))
    return float(1e-9 * network.lengths.max(initial=0) + rounding)


def _radii(network: Network) -> np.ndarray:
    """Of spheres about the centres that hold the fractures."""
    return reaches(network) + _tolerance(network)


def _close_pairs(network: Network, tolerance: float) -> np.ndarray:
    """Pairs whose bounding spheres meet. The larger of two looks for the smaller."""
    if len(network) < 2:
        return np.empty((0, 2), np.int64)
    radii = _radii(network) + tolerance
    tree = KDTree(network.centres)
    require_room_for_pairs(tree.n, lambda rows: count_within(tree, tree.data[rows], 2 * radii[rows]), 130)
    nearby = tree.query_ball_point(network.centres, 2 * radii)
    large, small = np.repeat(np.arange(len(network)), list(map(len, nearby))), np.concatenate(nearby)
    rank = np.argsort(np.argsort(radii))
    pairs = np.column_stack([large, small])[rank[small] < rank[large]].astype(np.int64)
    gaps = np.linalg.norm(network.centres[pairs[:, 0]] - network.centres[pairs[:, 1]], axis=1)
    pairs = np.sort(pairs[gaps <= radii[pairs].sum(axis=1)], axis=1)
    return pairs[np.lexsort(pairs.T[::-1])]


@kernel
def _cut_pairs(
    arms: np.ndarray,
    offsets: np.ndarray,
    centres: np.ndarray,
    normals: np.ndarray,
    pairs: np.ndarray,
    tolerance: float,
    kinds: np.ndarray,
    segments: np.ndarray,
) -> None:
    """Each polygon meets the other's plane in a stretch of one line. The overlap of the two is the answer."""
    line, ends = np.empty(3), np.empty((2, 2, 4))  # polygon, low or high end, (x, y, z, place on the line)
    for k in range(len(pairs)):
        for axis in range(3):
            u, v = (axis + 1) % 3, (axis + 2) % 3
            line[axis] = normals[pairs[k, 0], u] * normals[pairs[k, 1], v]
            line[axis] -= normals[pairs[k, 0], v] * normals[pairs[k, 1], u]
        coplanar = False
        for side in range(2):
            own, other = pairs[k, side], pairs[k, 1 - side]
            corners = arms[offsets[own] : offsets[own + 1]]
            coplanar |= _stretch(
                corners, centres[own], centres[other], normals[other], line, tolerance, ends[side]
            )
        # Each stretch was placed from the other's centre; measure both from the second centre.
        slack = tolerance * math.sqrt(line[0] ** 2 + line[1] ** 2 + line[2] ** 2)
        for axis in range(3):
            for end in range(2):
                ends[1, end, 3] += line[axis] * (centres[pairs[k, 0], axis] - centres[pairs[k, 1], axis])
        low, high = int(ends[1, 0, 3] > ends[0, 0, 3]), int(ends[1, 1, 3] < ends[0, 1, 3])
        if coplanar:
            kinds[k] = _COPLANAR
        elif ends[low, 0, 3] <= ends[high, 1, 3] + slack:
            kinds[k] = _CROSSING
            for axis in range(3):
                segments[k, 0, axis] = ends[low, 0, axis] + centres[pairs[k, 1 - low], axis]
                segments[k, 1, axis] = ends[high, 1, axis] + centres[pairs[k, 1 - high], axis]


@kernel
def _stretch(
    corners: np.ndarray,
    centre: np.ndarray,
    point: np.ndarray,
    normal: np.ndarray,
    line: np.ndarray,
    tolerance: float,
    ends: np.ndarray,
) -> bool:
    """Put in `ends` where a polygon crosses a plane, from the plane's `point`; True if it lies in it."""
    ends[0, 3], ends[1, 3] = np.inf, -np.inf
    shift = (centre[0] - point[0], centre[1] - point[1], centre[2] - point[2])
    flat = True
    for i in range(len(corners)):
        j, here, there = (i + 1) % len(corners), 0.0, 0.0
        for axis in range(3):
            here += (corners[i, axis] + shift[axis]) * normal[axis]
            there += (corners[j, axis] + shift[axis]) * normal[axis]
        flat &= abs(here) <= tolerance
        if abs(here) <= tolerance or here * there < 0:
            part = 0.0 if abs(here) <= tolerance else here / (here - there)
            x = shift[0] + corners[i, 0] + part * (corners[j, 0] - corners[i, 0])
            y = shift[1] + corners[i, 1] + part * (corners[j, 1] - corners[i, 1])
            z = shift[2] + corners[i, 2] + part * (corners[j, 2] - corners[i, 2])
            place = x * line[0] + y * line[1] + z * line[2]
            for end in range(2):
                if place > ends[1, 3] if end else place < ends[0, 3]:
                    ends[end, 0], ends[end, 1], ends[end, 2], ends[end, 3] = x, y, z, place
    return flat


def _outline(network: Network, row: Any, origin: np.ndarray, axes: np.ndarray) -> Any:
    return shapely.Polygon((network.vertices[row] - origin) @ axes.T)


def _shared_chord(network: Network, pair: np.ndarray, tolerance: float) -> tuple[int, np.ndarray]:
    origin, axes = network.centres[pair[0]], np.array(plane_axes(network.normals[pair[0]]))
    first, second = (_outline(network, row, origin, axes) for row in pair)
    corners = shapely.get_coordinates(first.intersection(second.buffer(tolerance, join_style="mitre")))
    if len(corners) == 0:
        return _APART, np.zeros((2, 3))
    gaps = np.linalg.norm(corners[:, None] - corners, axis=2)
    return _COPLANAR, origin + corners[list(divmod(gaps.argmax(), len(corners)))] @ axes


def _well(name: str, points: Any) -> np.ndarray:
    well = finite_array(f"The {name} well", path_of(points), (None, 3))
    if len(np.unique(well, axis=0)) < 2:
        raise WorkbenchError(f"The {name} well needs at least two distinct points (x, y, z), with z up.")
    return well


def _pierced(network: Network, well: np.ndarray) -> np.ndarray:
    """The rows of the fractures that a well passes through or runs along, in order down it."""
    tolerance, radii, rows = _tolerance(network), _radii(network), []
    for start, end in pairwise(well):
        arms, step = network.centres - start, end - start
        nearest = np.clip(arms @ step / (step @ step or 1), 0, 1)[:, None] * step
        above, below = (np.sum((point - arms) * network.normals, axis=1) for point in (0, step))
        straddled = (np.minimum(above, below) <= tolerance) & (np.maximum(above, below) >= -tolerance)
        hits = []
        for row in np.flatnonzero(straddled & (np.linalg.norm(arms - nearest, axis=1) <= radii)):
            axes = np.array(plane_axes(network.normals[row]))
            along = abs(above[row] - below[row]) <= tolerance
            parts = np.array([0.0, 1.0] if along else [above[row] / (above[row] - below[row])])
            touch = shapely.multipoints((parts[:, None] * step - arms[row]) @ axes.T).convex_hull
            if _outline(network, row, network.centres[row], axes).distance(touch) <= tolerance:
                hits.append((parts[0], row))
        rows += [row for _, row in sorted(hits)]
    return np.array(list(dict.fromkeys(rows)), np.int64)


def _graph(edges: np.ndarray, nodes: int) -> Any:
    both = np.vstack([edges, edges[:, ::-1]]).astype(np.int32)
    return coo_array((np.ones(len(both)), (both[:, 0], both[:, 1])), shape=(nodes, nodes)).tocsr()


def _neighbours(graph: Any, node: int) -> Iterator[int]:
    return iter(graph.indices[graph.indptr[node] : graph.indptr[node + 1]].tolist())


def _backbone(graph: Any, source: int, sink: int) -> np.ndarray:
    """The biconnected block of the edge from `source` to `sink`, after Hopcroft and Tarjan."""
    # The search leaves the source by that edge, so the block is what hangs on the sink without a cut node.
    seen = {source: 0, sink: 1}
    lowest, block = dict(seen), [sink]
    trail = [(sink, _neighbours(graph, sink), 0)]
    while trail:
        node, neighbours, mark = trail[-1]
        other = next(neighbours, None)
        if other is None:
            trail.pop()
            if trail:
                parent = trail[-1][0]
                lowest[parent] = min(lowest[parent], lowest[node])
                if lowest[node] >= seen[parent]:
                    del block[mark:]
        elif other in seen:
            lowest[node] = min(lowest[node], seen[other])
        else:
            seen[other] = lowest[other] = len(seen)
            trail.append((other, _neighbours(graph, other), len(block)))
            block.append(other)
    return np.sort(np.array(block[1:], int))
