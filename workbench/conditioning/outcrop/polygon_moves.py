"""The Metropolis loop for convex polygons that are scored by their traces on walls.

A move builds its polygon in the slot after the last one in use, and then trades it for an old one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import inner_kernel, leaf_kernel
from ...energy.pairs import Vector, dot, minus, row, scaled
from .tally import IN, OUT, count_trace, score

MOVES = ("add", "remove", "move", "turn", "add corner", "remove corner", "move corner")
ADD, REMOVE, MOVE, TURN, ADD_CORNER, REMOVE_CORNER, MOVE_CORNER = range(7)
FEWEST_CORNERS, MOST_CORNERS = 4, 7
SIZE, SOURCE, IS_NEW = range(3)  # the columns of `labels`

_ATTEMPTS = 40  # at finding a move that any wall can see
_LEAST_TURN = 0.02  # the sine of the flattest corner, which keeps polygons strictly convex
_FIRST, _SECOND = np.int64(0), np.int64(2)


class Block(NamedTuple):
    """Free polygons and walls, measured from the domain's lower corner."""

    corners: np.ndarray  # (slots, MOST_CORNERS + 1, 3); the last row is the normal
    labels: np.ndarray  # the number of corners, the row of `patterns` it came from, and whether it was added
    used: np.ndarray  # one number: the slots in use
    patterns: np.ndarray  # the starting polygons, laid out as `corners` and sorted by set
    pattern_labels: np.ndarray  # each one's number of corners, and the first and last row of its set
    frames: np.ndarray  # (walls, 4, 3): along, up, normal, and the corner that traces are measured from
    fences: np.ndarray  # (walls, edges, 3): a x + b y + c is not negative inside the wall
    box: np.ndarray
    widest: float
    move_limits: np.ndarray  # cumulative shares of `MOVES`
    ends: np.ndarray  # room for one trace


@leaf_kernel
def run(block: Block, tally: Any, temperature: float, moves: int, rng: np.random.Generator) -> int:
    """A move that no wall can see is not made, so the interior keeps its starting statistics."""
    energy, accepted = score(tally), 0
    for _ in range(moves):
        move, draw, old, new = 0, rng.random(), -1, -1
        while draw >= block.move_limits[move]:
            move += 1
        for _ in range(_ATTEMPTS):
            old, new = _propose(block, move, rng)
            if _is_seen(block, old) or _is_seen(block, new):
                break
            old = new = -1
        if old < 0 and new < 0:
            continue
        count_polygon(block, tally, new, IN)
        count_polygon(block, tally, old, OUT)
        after = score(tally)
        if after > energy + temperature * rng.standard_exponential():
            count_polygon(block, tally, old, IN)
            count_polygon(block, tally, new, OUT)
            continue
        energy, accepted = after, accepted + 1
        block.used[0] += int(new >= 0) - int(old >= 0)
        if old >= 0:
            _copy(block.corners, block.labels, block.used[0], block, old)
    return accepted


@leaf_kernel
def count_polygon(block: Block, tally: Any, slot: int, sign: int) -> None:
    for wall in range(len(block.frames) if slot >= 0 else 0):
        if _find_trace(block, slot, wall):
            count_trace(tally, wall, block.ends, _FIRST, _SECOND, sign)


@leaf_kernel
def _is_seen(block: Block, slot: int) -> bool:
    seen = False
    for wall in range(len(block.frames) if slot >= 0 else 0):
        seen = seen or _find_trace(block, slot, wall)
    return seen


@leaf_kernel
def _find_trace(block: Block, slot: int, wall: int) -> bool:
    """Put a polygon's trace on a wall in `ends`, if it has one."""
    frame, ends, size, found = block.frames[wall], block.ends, block.labels[slot, SIZE], 0
    last = minus(row(block.corners[slot], size - 1), row(frame, 3))
    for k in range(size):
        here = minus(row(block.corners[slot], k), row(frame, 3))
        before, after = dot(last, row(frame, 2)), dot(here, row(frame, 2))
        if (before > 0) != (after > 0) and found < 2:
            cut = minus(last, scaled(minus(last, here), before / (before - after)))
            ends[found, 0], ends[found, 1] = dot(cut, row(frame, 0)), dot(cut, row(frame, 1))
            found += 1
        last = here
    if found < 2:
        return False
    x, y, dx, dy = ends[0, 0], ends[0, 1], ends[1, 0] - ends[0, 0], ends[1, 1] - ends[0, 1]
    low, high = 0.0, 1.0
    for edge in range(block.fences.shape[1]):
        a, b, c = row(block.fences[wall], edge)
        depth, rate = a * x + b * y + c, a * dx + b * dy
        if rate > 0:
            low = max(low, -depth / rate)
        elif rate < 0:
            high = min(high, -depth / rate)
        elif depth < 0:
            return False
    ends[0, 0], ends[0, 1], ends[1, 0], ends[1, 1] = x + low * dx, y + low * dy, x + high * dx, y + high * dy
    return low < high


@leaf_kernel
def _propose(block: Block, move: int, rng: Any) -> tuple[int, int]:
    """The slots of the polygon that goes and of the one that comes; −1 stands for none."""
    new = block.used[0]
    if (move == ADD and new >= len(block.labels) - 1) or (move != ADD and new == 0):
        return -1, -1
    old = -1 if move == ADD else int(rng.random() * new)
    if move == REMOVE:
        return old, -1
    polygon, labels = block.corners[new], block.labels[new]
    if move == ADD:
        source = int(rng.random() * len(block.patterns))
        _copy(block.patterns, block.pattern_labels, source, block, new)
        labels[SOURCE], labels[IS_NEW] = source, 1
    else:
        _copy(block.corners, block.labels, old, block, new)

    centre, radius = _extent(polygon, labels[SIZE])
    if move == ADD or (move == MOVE and rng.random() < 0.3):
        for axis in range(3):
            place = (block.box[axis] + 2 * radius) * rng.random() - radius
            _shift(polygon, labels[SIZE], axis, place - centre[axis])
    elif move == MOVE:
        step = 2 * radius * 0.05 ** rng.random()
        for axis in range(3):
            _shift(polygon, labels[SIZE], axis, step * (rng.random() - 0.5))
    elif move == TURN:
        # The new normal is another of the same set, so turns keep its Fisher distribution.
        _, first, last = row(block.pattern_labels, labels[SOURCE])
        other = block.patterns[first + int(rng.random() * (last + 1 - first))]
        _turn(polygon, labels[SIZE], centre, row(other, MOST_CORNERS))
    else:
        labels[SIZE] = _reshape(polygon, labels[SIZE], move, rng)
        if not _is_convex(polygon, labels[SIZE]) or _extent(polygon, labels[SIZE])[1] > block.widest:
            return -1, -1
    return (old, new) if _reaches_box(polygon, labels[SIZE], block.box) else (-1, -1)


@inner_kernel
def _reshape(polygon: np.ndarray, size: int, move: int, rng: Any) -> int:
    """Add, remove or move a corner. Returns the number of corners, or 0 if the move is not allowed."""
    k, normal = int(rng.random() * size), row(polygon, MOST_CORNERS)
    here, ahead, behind = row(polygon, k), row(polygon, (k + 1) % size), row(polygon, (k + size - 1) % size)
    if move == REMOVE_CORNER:
        for later in range(k, size - 1):
            _put(polygon, later, row(polygon, later + 1))
        return size - 1 if size > FEWEST_CORNERS else 0
    if move == ADD_CORNER:
        if size == MOST_CORNERS:
            return 0
        for later in range(size, k + 1, -1):
            _put(polygon, later, row(polygon, later - 1))
        edge = minus(here, ahead)
        outward = scaled(_cross(edge, normal), 0.4 * rng.random())
        _put(polygon, k + 1, minus(minus(here, scaled(edge, 0.2 + 0.6 * rng.random())), outward))
        return size + 1
    step = minus(
        scaled(minus(ahead, here), rng.random() - 0.5), scaled(minus(behind, here), rng.random() - 0.5)
    )
    _put(polygon, k, minus(here, minus(step, scaled(normal, dot(step, normal)))))
    return size


@inner_kernel
def _is_convex(polygon: np.ndarray, size: int) -> bool:
    """Every corner turns left, and the outline goes round once."""
    for k in range(size):
        edge = minus(row(polygon, (k + 1) % size), row(polygon, k))
        for other in range(k + 2, k + size):
            arm = minus(row(polygon, other % size), row(polygon, (k + 1) % size))
            least = _LEAST_TURN * math.sqrt(dot(edge, edge) * dot(arm, arm))
            if dot(_cross(edge, arm), row(polygon, MOST_CORNERS)) <= least:
                return False
    return size > 0


@inner_kernel
def _turn(polygon: np.ndarray, size: int, centre: Vector, normal: Vector) -> None:
    """Two reflections make the least rotation from the old normal to the new."""
    old = row(polygon, MOST_CORNERS)
    new = scaled(normal, math.copysign(1.0, dot(old, normal)))
    halfway = minus(old, scaled(new, -1.0))
    for k in range(size):
        arm = minus(row(polygon, k), centre)
        arm = minus(arm, scaled(halfway, 2 * dot(arm, halfway) / dot(halfway, halfway)))
        _put(polygon, k, minus(centre, minus(scaled(new, dot(arm, new)), arm)))
    _put(polygon, MOST_CORNERS, new)


@inner_kernel
def _extent(polygon: np.ndarray, size: int) -> tuple[Vector, float]:
    centre, squared = (0.0, 0.0, 0.0), 0.0
    for k in range(size):
        centre = minus(centre, scaled(row(polygon, k), -1 / size))
    for k in range(size):
        arm = minus(row(polygon, k), centre)
        squared = max(squared, dot(arm, arm))
    return centre, math.sqrt(squared)


@inner_kernel
def _reaches_box(polygon: np.ndarray, size: int, box: np.ndarray) -> bool:
    for axis in range(3):
        low, high = math.inf, -math.inf
        for k in range(size):
            low, high = min(low, polygon[k, axis]), max(high, polygon[k, axis])
        if high <= 0 or low >= box[axis]:
            return False
    return True


@inner_kernel
def _copy(corners: np.ndarray, labels: np.ndarray, source: int, block: Block, slot: int) -> None:
    for k in range(MOST_CORNERS + 1):
        _put(block.corners[slot], k, row(corners[source], k))
    _put(block.labels, slot, row(labels, source))


@inner_kernel
def _shift(polygon: np.ndarray, size: int, axis: int, distance: float) -> None:
    for k in range(size):
        polygon[k, axis] += distance


@inner_kernel
def _put(array: np.ndarray, index: int, value: Vector) -> None:
    array[index, 0], array[index, 1], array[index, 2] = value


@inner_kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
