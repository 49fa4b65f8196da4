"""Cutting convex polygons with straight lines: at a domain's sides, at a grid's faces, and into cells."""

from dataclasses import dataclass

import numpy as np

from ..core.compiled import kernel
from ..core.lazy import cached_property
from ..core.result import Saveable
from .orientation import cross_2d
from .shapes import next_corners

RIM = -1  # the label of an edge on a fracture's outline


@dataclass(frozen=True, eq=False, repr=False)
class Polygons(Saveable, kind="flow_polygons"):
    """Polygon p has ``corners[offsets[p]:offsets[p + 1]]``, anticlockwise, or none if it was cut away.

    Each corner has the label of the edge that leaves it.
    """

    offsets: np.ndarray
    corners: np.ndarray
    labels: np.ndarray

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def counts(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def owners(self) -> np.ndarray:
        """The polygon of each corner."""
        return np.repeat(np.arange(len(self)), self.counts)

    @property
    def following(self) -> np.ndarray:
        """The corner at which each edge ends."""
        return next_corners(self.offsets)

    @cached_property
    def areas(self) -> np.ndarray:
        arms = self.corners - self.corners[self.offsets[self.owners]]
        after = arms[self.following]
        return np.bincount(self.owners, cross_2d(arms, after), len(self)) / 2

    def bounds(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of the corners' `values` (k, n) in each polygon; zeros for an empty one."""
        least, most = np.zeros((2, len(self), values.shape[1]))
        real = self.counts > 0
        least[real] = np.minimum.reduceat(values, self.offsets[:-1][real])
        most[real] = np.maximum.reduceat(values, self.offsets[:-1][real])
        return least, most

    def cut(
        self, sources: np.ndarray, counts: np.ndarray, lines: np.ndarray, labels: np.ndarray, slack: float
    ) -> "Polygons":
        """A piece of each of the polygons `sources`: the part where a u + b v <= c for all its lines.

        The rows (a, b, c) of `lines` are in runs of `counts`, a run for each piece. A new edge has its
        line's label. Corners within `slack` of a line count as on it.
        """
        cuts = np.r_[0, np.cumsum(counts)], np.ascontiguousarray(lines), labels.astype(np.int64)
        longest = 2 * int(self.counts.max(initial=0) + counts.max(initial=0)) + 8
        work = np.empty((2 * longest, 2)), np.empty(2 * longest, np.int64)
        whole, room = (self.offsets, self.corners, self.labels), 7 * len(sources) + len(self.corners)
        while True:
            offsets = np.zeros(len(sources) + 1, np.int64)
            corners, marks = np.empty((room, 2)), np.empty(room, np.int64)
            if _cut_all(whole, sources.astype(np.int64), cuts, float(slack), work, (offsets, corners, marks)):
                return Polygons(offsets, corners[: offsets[-1]], marks[: offsets[-1]])
            room = 2 * room + longest


def runs(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For runs of these lengths laid end to end, the run of each item and its place in that run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - (np.cumsum(counts) - counts)[run]


def lattice(first: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All the indices in blocks that start at `first` and have `counts` (both n, d), each with its block."""
    block, place = runs(counts.prod(axis=1))
    indices = np.empty((len(block), counts.shape[1]), np.int64)
    for axis in range(counts.shape[1]):
        place, indices[:, axis] = np.divmod(place, counts[block, axis])
    return block, indices + first[block]


@kernel
def _cut(corners: np.ndarray, labels: np.ndarray, count: int, line: tuple, slack: float, label: int) -> int:
    """Keep the part where a u + b v <= c, in place, and return its count of corners.

    Corners within `slack` of the line are on it. The second half of each array is working space.
    """
    a, b, c = line
    spare, beyond, within = len(labels) // 2, False, False
    for k in range(count):
        height = a * corners[k, 0] + b * corners[k, 1] - c
        beyond, within = beyond or height > slack, within or height < -slack
    if not (beyond and within):
        return 0 if beyond else count
    end = spare
    for k in range(count):
        m = k + 1 if k + 1 < count else 0
        here, there = a * corners[k, 0] + b * corners[k, 1] - c, a * corners[m, 0] + b * corners[m, 1] - c
        if here <= slack and end < len(labels):
            corners[end, 0], corners[end, 1] = corners[k, 0], corners[k, 1]
            labels[end] = label if here >= -slack and there > slack else labels[k]
            end += 1
        if min(here, there) < -slack and max(here, there) > slack and end < len(labels):
            part = here / (here - there)
            for axis in range(2):
                corners[end, axis] = corners[k, axis] + part * (corners[m, axis] - corners[k, axis])
            labels[end] = label if here < 0 else labels[k]
            end += 1
    for k in range(end - spare):
        corners[k, 0], corners[k, 1] = corners[spare + k, 0], corners[spare + k, 1]
        labels[k] = labels[spare + k]
    return end - spare


@kernel
def _cut_all(
    polygons: tuple, sources: np.ndarray, cuts: tuple, slack: float, work: tuple, pieces: tuple
) -> bool:
    """Make piece p from polygon ``sources[p]``, cut by its own run of lines. False if `pieces` is too small.

    `polygons` and `pieces` are (offsets, corners, labels), and `cuts` is (offsets, lines, labels).
    """
    (starts, points, marks), (first_cuts, lines, line_labels) = polygons, cuts
    (corners, labels), (offsets, kept, kept_labels) = work, pieces
    for p in range(len(sources)):
        start = starts[sources[p]]
        count = starts[sources[p] + 1] - start
        for k in range(count):
            corners[k, 0], corners[k, 1] = points[start + k, 0], points[start + k, 1]
            labels[k] = marks[start + k]
        for c in range(first_cuts[p], first_cuts[p + 1]):
            line = (lines[c, 0], lines[c, 1], lines[c, 2])
            count = _cut(corners, labels, count, line, slack, line_labels[c])
        end = offsets[p]
        if end + count > len(kept):
            return False
        for k in range(count):
            kept[end + k, 0], kept[end + k, 1], kept_labels[end + k] = corners[k, 0], corners[k, 1], labels[k]
        offsets[p + 1] = end + count
    return True
