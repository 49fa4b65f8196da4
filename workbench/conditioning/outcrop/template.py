"""What the 2D generator takes from a map before it counts anything: shapes to copy, and scales."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...geometry import Network
from ...geometry.topology import on_boundary, tips
from .scanlines import NUDGE, families_of
from .sheet import CUT_CLASSES, DEPTHS, GAPS, MOST_SETS, MOST_VERTICES, Pattern, Rules
from .targets import Targets


@dataclass(frozen=True)
class Template:
    """`mapped` is clipped. Distances are in metres."""

    mapped: Network
    targets: Targets
    patterns: np.ndarray
    snap: float
    eta: float
    cutoff: float

    @classmethod
    def of(
        cls, mapped: Network, targets: Targets, straight: bool, snap: float, eta: float, cutoff: float
    ) -> "Template":
        return cls(mapped, targets, _patterns(mapped, targets, straight, snap), snap, eta, cutoff)

    @property
    def spread(self) -> float:
        """The side of the square that holds one trace on average. Every scale is a multiple of it."""
        return float(np.sqrt(self.mapped.domain.measure / len(self.mapped)))

    @property
    def intensities(self) -> np.ndarray:
        """The P21 of each set."""
        sets = np.minimum(self.patterns["family"], MOST_SETS - 1)
        return np.bincount(sets, self.patterns["length"]) / self.mapped.domain.measure

    def rules(self) -> np.ndarray:
        """One `Rules`, with all that is the same for the map and for its realisations."""
        rules, lengths, centres = np.zeros(1, Rules.dtype), self.patterns["length"], self.mapped.centres
        rules["snap"], rules["eta"], rules["cutoff"] = self.snap, self.eta, self.cutoff
        rules["near"] = max(min(self.spread, np.median(lengths)) / 16, self.snap)
        rules["shortest"], rules["mean_length"] = 0.999 * lengths.min(), lengths.mean()
        rules["piece"] = self.spread / 2
        rules["clearances"] = self.spread * np.geomspace(1 / 64, 1, DEPTHS)
        cut = lengths[self.patterns["cut"].any(axis=1)]
        if len(cut):
            # Half of the classes by number and half by length, since the few long ones carry the flow.
            shares = np.linspace(0, 1, CUT_CLASSES // 2 + 1)[:-1]
            by_length = np.quantile(cut, shares + shares[1] / 2, weights=cut, method="inverted_cdf")
            rules["cut_edges"] = 0.97 * np.sort([*np.quantile(cut, shares), *by_length])
        gaps = np.minimum(KDTree(centres).query(centres, 2)[0][:, 1], 4 * self.spread)
        edges = np.quantile(gaps, [*np.linspace(0, 1, GAPS)[1:-1], 0.92, 0.99])
        rules["gap_edges"] = ((1 + NUDGE) * np.maximum(edges, self.snap)) ** 2
        return rules


def _patterns(mapped: Network, targets: Targets, straight: bool, snap: float) -> np.ndarray:
    """The mapped traces as shapes to copy, with few vertices but with their own lengths and azimuths."""
    patterns = np.zeros(len(mapped), Pattern.dtype)
    patterns["length"], patterns["family"] = mapped.lengths, families_of(mapped, targets.scanlines)
    patterns["cut"] = on_boundary(tips(mapped), mapped.domain, snap)
    lines, tolerance = mapped.lines(), 0.002 * mapped.lengths
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    while (detailed := shapely.get_num_points(simple) > MOST_VERTICES).any():
        tolerance *= 1.3
        simple[detailed] = shapely.simplify(lines[detailed], tolerance[detailed], preserve_topology=False)
    for pattern, line, direction in zip(patterns, simple, mapped.directions, strict=True):
        points = shapely.get_coordinates(line)
        # Hooks and loops have no direction worth copying.
        if straight or np.linalg.norm(points[-1] - points[0]) < pattern["length"] / 2:
            points = np.outer([-1, 1], direction)
        points = points - (points[0] + points[-1]) / 2
        pattern["size"] = len(points)
        length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
        pattern["points"][: len(points)] = points * pattern["length"] / length
    return patterns[np.lexsort((patterns["length"], patterns["family"]))]
