"""The Distance-Directional Transform, which suggests planes through a group of events."""

import math

import numpy as np

from ...core.compiled import kernel

MOST_SAMPLED = 20
BINS = 360 * 90  # one degree of dip direction by one of dip
_EXPONENT = 0.5
# The best plane through an event. Angles are in radians, and a vote of 0 means that none was found.
ROW = np.dtype([("vote", "f8"), ("event", "i8"), ("dip_direction", "f8"), ("dip", "f8")])


@kernel
def transform(
    xyz: np.ndarray,
    events: np.ndarray,
    count: int,
    votes: np.ndarray,
    rows: np.ndarray,
    rng: np.random.Generator,
) -> int:
    """Fill `rows` for 10 to 20 of `events`, and return how many.

    For an event i, each pair j, k of the sample votes arctan(d_ij^−r + d_ik^−r), with r = 0.5, for
    the orientation of the plane through all three (eq. 6), and the row holds the winner.
    `votes` is BINS zeros, and is left so.
    """
    size = min(count, 10 + int(11 * rng.random()))
    points, nearness = np.empty((size, 3)), np.empty((size, size))
    for i in range(size):
        pick = i + int((count - i) * rng.random())
        events[i], events[pick] = events[pick], events[i]
        x, y, z = xyz[events[i], 0], xyz[events[i], 1], xyz[events[i], 2]
        points[i, 0], points[i, 1], points[i, 2] = x, y, z
        for j in range(i):
            squared = (x - points[j, 0]) ** 2 + (y - points[j, 1]) ** 2 + (z - points[j, 2]) ** 2
            nearness[i, j] = nearness[j, i] = squared ** (-_EXPONENT / 2)

    # One plane serves each of its three corners as the centre.
    cells, weights = np.empty((size, size * size // 2), np.int64), np.empty((size, size * size // 2))
    cast = np.zeros(size, np.int64)
    for i in range(size):
        for j in range(i):
            for k in range(j):
                cell = _orientation_cell(points, i, j, k)
                if cell >= 0:
                    for own, one, other in ((i, j, k), (j, i, k), (k, i, j)):
                        cells[own, cast[own]] = cell
                        weights[own, cast[own]] = math.atan(nearness[own, one] + nearness[own, other])
                        cast[own] += 1

    for i in range(size):
        winner, most = 0, 0.0
        for k in range(cast[i]):
            votes[cells[i, k]] += weights[i, k]
        for k in range(cast[i]):
            if votes[cells[i, k]] > most:
                winner, most = cells[i, k], votes[cells[i, k]]
            votes[cells[i, k]] = 0.0
        rows[i].vote, rows[i].event = most, events[i]
        rows[i].dip_direction, rows[i].dip = math.radians(winner // 90 + 0.5), math.radians(winner % 90 + 0.5)
    return size


@kernel
def _orientation_cell(points: np.ndarray, i: int, j: int, k: int) -> int:
    """The bin of the plane through three points, or -1 if they are in line."""
    ux, uy, uz = points[j, 0] - points[i, 0], points[j, 1] - points[i, 1], points[j, 2] - points[i, 2]
    vx, vy, vz = points[k, 0] - points[i, 0], points[k, 1] - points[i, 1], points[k, 2] - points[i, 2]
    x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
    squared = x * x + y * y + z * z
    if squared <= 1e-18 * (ux * ux + uy * uy + uz * uz) * (vx * vx + vy * vy + vz * vz):
        return -1
    if z < 0:
        x, y = -x, -y
    direction = int(math.degrees(math.atan2(x, y)) + 360) % 360
    return 90 * direction + min(int(math.degrees(math.acos(min(abs(z) / math.sqrt(squared), 1.0)))), 89)


@kernel
def best_row(rows: np.ndarray, count: int, direction: float, dip: float, least_angle: float) -> int:
    """The row with most votes among those at least `least_angle` from the given plane, or -1."""
    best, most = -1, 0.0
    for k in range(count):
        cosine = math.sin(dip) * math.sin(rows[k].dip) * math.cos(direction - rows[k].dip_direction)
        cosine += math.cos(dip) * math.cos(rows[k].dip)
        if rows[k].vote > most and min(abs(cosine), 1.0) <= math.cos(least_angle):
            best, most = k, rows[k].vote
    return best
