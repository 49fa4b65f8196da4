"""How the traces of a map meet: nodes, clusters and spanning."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..core.arguments import recorded
from ..core.checks import non_negative
from ..core.memory import require_memory
from ..core.result import Result
from .candidates import count_within, overlapping_boxes, require_room_for_pairs
from .domain import Domain
from .network import Network
from .orientation import cross_2d

_KINDS = np.array(["E", "I", "V", "Y", "X"])  # by the number of branches that meet; E is on the boundary
_MEND = "Take a smaller part of the map, as with network.clip(domain)."
_SIDE = 0.1  # a polygon's "side" is its boundary within this share of its extent from either extreme


@dataclass(frozen=True, eq=False, repr=False)
class Topology(Result, kind="topology"):
    """The nodes and clusters of a trace map.

    Attributes
    ----------
    nodes
        The number of crossings "X", abutments "Y", free tips "I", end-to-end joins "V", and
        tips on the boundary "E".
    points, kinds
        The place and the kind of each node.
    network, clusters
        The traces inside the domain, and the cluster of each; cluster 0 is the longest.
    spans
        Whether one cluster joins the opposite sides, along "x" and along "y".
    """

    nodes: dict[str, int]
    points: np.ndarray
    kinds: np.ndarray
    network: Network
    clusters: np.ndarray
    spans: dict[str, bool]
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def proportions(self) -> dict[str, float]:
        """The shares of X, Y and I among those three kinds."""
        total = max(sum(self.nodes[kind] for kind in "XYI"), 1)
        return {kind: self.nodes[kind] / total for kind in "XYI"}

    @property
    def p21(self) -> float:
        """Trace length inside the domain over its area, 1/m."""
        return self.network.intensity

    @property
    def connections_per_branch(self) -> float:
        """The mean number of a branch's two ends that are connected: 0 for isolated traces, and 2 at most.

        It is (3 Y + 4 X) divided by the number of branches, which is (I + 3 Y + 4 X) / 2.
        """
        joined = 3 * self.nodes["Y"] + 4 * self.nodes["X"]
        return 2 * joined / max(joined + self.nodes["I"], 1)

    @property
    def largest_cluster(self) -> float:
        """The share of all trace length that lies in the longest cluster."""
        lengths = self.network.lengths
        return float(lengths[self.clusters == 0].sum() / lengths.sum()) if len(lengths) else 0.0

    def table(self) -> pd.DataFrame:
        """A row for each node."""
        return pd.DataFrame({"x": self.points[:, 0], "y": self.points[:, 1], "kind": self.kinds})

    def summary(self) -> dict[str, Any]:
        return {
            "nodes": ", ".join(f"{kind} {count}" for kind, count in self.nodes.items()),
            "P21 (1/m)": self.p21,
            "connections per branch": self.connections_per_branch,
            "clusters": len(np.unique(self.clusters)),
            "share of length in the largest": self.largest_cluster,
            "spans": [axis for axis, spanned in self.spans.items() if spanned] or "neither way",
        }

    def plot(self, ax: Any = None) -> Any:
        from ..plots.outcrop import node_map

        return node_map(self, ax)


@recorded("network")
def topology(network: Network, tolerance: float | None = None) -> Topology:
    """Classify the nodes of a 2D network inside its domain, and find its clusters.

    A tip within `tolerance` metres of another trace ends on it, whether it falls short or overshoots.
    Junctions within `tolerance` of each other are one node, named by the branches that meet there:
    four or more make an X. Exact duplicates of a trace are dropped. By default the tolerance is the
    network's own, or else 1 mm.

    Returns
    -------
    A `Topology`, with the counts of `nodes` and the clusters.

    Examples
    --------
    >>> traces = [[(1, 2), (9, 2)], [(3, 1), (3, 5)], [(6, 2), (6, 10)]]
    >>> topology(Network.from_segments(traces, domain=(0, 0, 10, 10))).nodes
    {'X': 1, 'Y': 1, 'I': 4, 'V': 0, 'E': 1}
    """
    network.require(2, "Topology (take a section first)")
    network = network if tolerance is None else network.with_tolerance(tolerance)
    tolerance = tip_tolerance(network, None)
    # Even with no tolerance, a tip computed to lie on a trace misses it by rounding.
    reach = max(tolerance, 4 * network.domain.rounding)
    require_memory(1200.0 * len(network.points), f"The topology of {len(network):,} traces", _MEND)
    inside = _without_duplicates(network.clip())
    visits = _visits(inside, reach)
    tree = KDTree(visits.point)
    require_room_for_pairs(tree.n, lambda rows: count_within(tree, tree.data[rows], reach), 30)
    close = tree.query_pairs(reach, output_type="ndarray")
    node = components(len(visits.point), *close.T)
    points = visits.point[np.unique(node, return_index=True)[1]]

    branches = np.minimum(_branches(visits, node, reach), 4)
    ends = np.unique(node[visits.is_tip])
    branches[ends[on_boundary(points[ends], inside.domain, reach)]] = 0
    kinds = _KINDS[branches]
    clusters = _clusters(inside, visits.trace, node)
    at_edge = branches[node] == 0
    spans = _spans(inside.domain, visits.point[at_edge], clusters[visits.trace[at_edge]], reach)
    nodes = {kind: int(np.sum(kinds == kind)) for kind in "XYIVE"}
    return Topology(nodes, points, kinds, inside, clusters, spans, {"tolerance": tolerance})


def tip_tolerance(network: Network, given: float | None, usual: float = 0.001) -> float:
    """The distance (m) within which a tip ends on a trace: as given, or the network's own, or the `usual`."""
    tolerance = next(one for one in (given, network.tolerance, usual) if one is not None)
    return non_negative("tolerance", tolerance)


def tips(network: Network) -> np.ndarray:
    """The first and last vertex of each trace, (n, 2, 2)."""
    return network.points[np.stack([network.offsets[:-1], network.offsets[1:] - 1], axis=1)]


def on_boundary(points: np.ndarray, domain: Domain, reach: float) -> np.ndarray:
    """Which points (..., 2) lie within `reach` of the domain's boundary."""
    boundary = domain.polygon.boundary
    shapely.prepare(boundary)
    return shapely.dwithin(boundary, shapely.points(points), reach)


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A label for each of `count` items, shared by those that the pairs connect."""
    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


class _Visits(NamedTuple):
    """Each time that a trace comes to a node, and how far along the trace that is."""

    point: np.ndarray
    trace: np.ndarray
    arc: np.ndarray
    is_tip: np.ndarray


def _without_duplicates(network: Network) -> Network:
    repeated = pd.Series(shapely.to_wkb(shapely.normalize(network.lines()))).duplicated().to_numpy()
    if not repeated.any():
        return network
    return network.select(~repeated).with_note(f"{repeated.sum()} duplicate traces were dropped.")


def _visits(network: Network, reach: float) -> _Visits:
    segments, owner = network.segments()
    starts, steps = segments[:, 0], segments[:, 1] - segments[:, 0]
    sizes = np.linalg.norm(steps, axis=1)
    arcs = np.cumsum(sizes) - sizes  # runs on from trace to trace; only differences matter
    lines = shapely.linestrings(segments)
    tree = shapely.STRtree(lines)

    traces = np.arange(len(network))
    last = np.searchsorted(owner, traces, side="right") - 1
    tip_segment = np.stack([np.searchsorted(owner, traces), last], axis=1).ravel()
    tip_arc = arcs[tip_segment] + sizes[tip_segment] * np.tile([0, 1], len(network))
    tip_point = tips(network).reshape(-1, 2)

    around_tips = shapely.box(*(tip_point - reach).T, *(tip_point + reach).T)
    tip, host = overlapping_boxes(tree, around_tips, 120)
    arms = tip_point[tip] - starts[host]
    share = np.clip(np.sum(arms * steps[host], axis=1) / sizes[host] ** 2, 0, 1)
    touching = np.linalg.norm(arms - share[:, None] * steps[host], axis=1) <= reach
    tip, host, share = tip[touching], host[touching], share[touching]

    first, second = overlapping_boxes(tree, lines, 80)
    apart = (second > first + 1) | ((second > first) & (owner[first] != owner[second]))
    # An overshooting tip crosses its host, at a shallow angle well away from the tip itself.
    abutting = np.sort([tip_segment[tip], host], axis=0)
    apart &= ~np.isin(first * len(owner) + second, abutting[0] * len(owner) + abutting[1])
    first, second, along_first, along_second = _crossings(starts, steps, first[apart], second[apart])
    require_memory(450.0 * (len(first) + len(tip)), f"Sorting {len(first) + len(tip):,} nodes", _MEND)
    crossing = starts[first] + along_first[:, None] * steps[first]

    passed = np.concatenate([host, first, second])
    passed_arc = arcs[passed] + sizes[passed] * np.concatenate([share, along_first, along_second])
    return _Visits(
        np.concatenate([tip_point, tip_point[tip], crossing, crossing]),
        owner[np.concatenate([tip_segment, passed])],
        np.concatenate([tip_arc, passed_arc]),
        np.arange(len(tip_point) + len(passed)) < len(tip_point),
    )


def _crossings(starts: Any, steps: Any, first: Any, second: Any) -> tuple[np.ndarray, ...]:
    """The pairs of segments that cross, and the share of the way along each at which they do."""
    gap = starts[second] - starts[first]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.stack([cross_2d(gap, steps[second]), cross_2d(gap, steps[first])])
        shares /= cross_2d(steps[first], steps[second])
    met = (np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=0)
    return first[met], second[met], *shares[:, met]


def _branches(visits: _Visits, node: np.ndarray, reach: float) -> np.ndarray:
    """The branches at each node: one for a trace that ends there, two for one that passes."""
    order = np.lexsort((visits.arc, visits.trace, node))
    node, trace, arc = node[order], visits.trace[order], visits.arc[order]
    fresh = np.ones(len(node), bool)
    fresh[1:] = (np.diff(node) != 0) | (np.diff(trace) != 0) | (np.diff(arc) > 4 * reach)
    ends_here = np.bincount(np.cumsum(fresh) - 1, visits.is_tip[order]) > 0
    return np.bincount(node[fresh], 2 - ends_here).astype(int)


def _clusters(network: Network, trace: np.ndarray, node: np.ndarray) -> np.ndarray:
    count = len(network)
    labels = components(count + node.max(initial=-1) + 1, trace, count + node)[:count]
    longest_first = np.argsort(-np.bincount(labels, network.lengths), kind="stable")
    return np.argsort(longest_first)[labels]


def _spans(domain: Domain, points: np.ndarray, clusters: np.ndarray, reach: float) -> dict[str, bool]:
    margin = reach if domain.is_box else _SIDE * domain.size
    low, high = points <= domain.lower + margin, points >= domain.upper - margin
    return {
        axis: bool(np.isin(clusters[low[:, k]], clusters[high[:, k]]).any()) for k, axis in enumerate("xy")
    }
