"""Where straight pieces of a line, such as a borehole, pass through 3D fractures."""

from typing import Any, NamedTuple

import numpy as np

from .network import Network

# The key in a network's parameters for the pieces (m, 2, 3) of the logged boreholes that it honours.
LOGGED = "logged_segments"
_BLOCK = 2_000_000  # pairs of a disc and a segment that are tried at once


class Piercings(NamedTuple):
    rows: np.ndarray  # which fracture
    segments: np.ndarray  # which segment
    shares: np.ndarray  # how far along it, from 0 to 1
    arms: np.ndarray  # from the fracture's centre to the point


def path_of(well: Any) -> Any:
    """The points along a well, which may be given as a `Borehole`, a `Well`, or those points."""
    return getattr(well, "points", well)


def pierce_discs(
    centres: np.ndarray, normals: np.ndarray, radii: np.ndarray, segments: np.ndarray
) -> Piercings:
    """Every passage of `segments` (m, 2, 3) through a disc. A segment in a disc's plane makes none."""
    found = [Piercings(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty((0, 3)))]
    if len(segments) == 0:
        return found[0]
    lower, upper = segments.min(axis=(0, 1)), segments.max(axis=(0, 1))
    rounding = 16 * np.spacing(max(np.abs(segments).max(), 1e3))
    gaps = np.linalg.norm(centres - np.clip(centres, lower, upper), axis=1)
    near = np.flatnonzero(gaps <= radii + rounding)
    starts, steps = segments[:, 0] - lower, segments[:, 1] - segments[:, 0]
    for rows in np.array_split(near, len(near) * len(segments) // _BLOCK + 1):
        local = centres[rows] - lower
        heights = np.sum(local * normals[rows], axis=1, keepdims=True) - normals[rows] @ starts.T
        climbs = normals[rows] @ steps.T
        within = np.abs(heights - climbs / 2) <= np.abs(climbs) / 2 + rounding
        disc, segment = np.nonzero(within & (np.abs(climbs) > 4 * rounding))
        shares = np.clip(heights[disc, segment] / climbs[disc, segment], 0, 1)
        arms = starts[segment] + shares[:, None] * steps[segment] - local[disc]
        hit = np.linalg.norm(arms, axis=1) <= radii[rows[disc]]
        found.append(Piercings(rows[disc[hit]], segment[hit], shares[hit], arms[hit]))
    return Piercings(*map(np.concatenate, zip(*found, strict=True)))


def pierce(network: Network, segments: np.ndarray) -> Piercings:
    """The same for fractures of any shape. An ellipse is taken exactly, not by its corners."""
    found = pierce_discs(network.centres, network.normals, reaches(network), segments)
    inside = np.array([_covers(network, row, arm) for row, arm in zip(found.rows, found.arms, strict=True)])
    return Piercings(*(part[inside.astype(bool)] for part in found))


def reaches(network: Network) -> np.ndarray:
    """The distance from each fracture's centre to its farthest corner."""
    arms = np.linalg.norm(network.points - network.centres[network.owners], axis=1)
    return np.maximum.reduceat(arms, network.offsets[:-1])


def _covers(network: Network, row: int, arm: np.ndarray) -> bool:
    corners = network.points[network.offsets[row] : network.offsets[row + 1]] - network.centres[row]
    if network.shapes[row] == "ellipse":
        axes = corners[[0, len(corners) // 4]]
        return bool(np.sum((axes @ arm / np.sum(axes**2, axis=1)) ** 2) <= 1)
    turns = np.cross(np.roll(corners, -1, axis=0) - corners, arm - corners) @ network.normals[row]
    slack = 1e-9 * network.lengths[row] ** 2
    return bool(turns.min() >= -slack or turns.max() <= slack)
