"""Compiled geometry of traces on a map: who is near, who crosses, and where a trace is cut.

A box index is an array of bit sets (axis, side, slab, word). Side 0 marks the items that have
begun by a slab and side 1 those not yet ended, so a search is four ANDs for 64 items.
"""

import math

import numpy as np

from ...core.compiled import helper_kernel, inner_kernel, leaf_kernel
from .sheet import ANGLES, SLABS, Edge, Point, Rules, Sheet, Trace
from .tally import segment_length

_COSINES = np.cos(np.radians(ANGLES))
# Times a single bit, this number has different top six bits for each place of that bit.
_DE_BRUIJN = np.uint64(0x03F79D71B4CB0A89)
_BIT_PLACES = np.argsort((_DE_BRUIJN << np.arange(64, dtype=np.uint64)) >> np.uint64(58))


@inner_kernel
def _slab(rules: Rules, axis: int, value: float) -> int:
    return int(min(max(value * rules.per_slab[axis], 0.0), SLABS - 1.0))


@leaf_kernel
def toggle(index: np.ndarray, rules: Rules, item: int, box: np.ndarray) -> None:
    """Enter an item in a box index, or take it out again."""
    word, bit = item >> 6, 1 << (item & 63)
    for axis in range(2):
        for slab in range(_slab(rules, axis, box[axis]), SLABS):
            index[axis, 0, slab, word] ^= bit
        for slab in range(_slab(rules, axis, box[axis + 2]) + 1):
            index[axis, 1, slab, word] ^= bit


@helper_kernel
def search(index: np.ndarray, rules: Rules, found: np.ndarray, a: Point, b: Point, margin: float) -> int:
    """List in `found` the items that may lie within `margin` of the box with corners `a` and `b`."""
    x0, x1 = _slab(rules, 0, min(a[0], b[0]) - margin), _slab(rules, 0, max(a[0], b[0]) + margin)
    y0, y1 = _slab(rules, 1, min(a[1], b[1]) - margin), _slab(rules, 1, max(a[1], b[1]) + margin)
    count = 0
    for word in range(index.shape[3]):
        bits = index[0, 0, x1, word] & index[0, 1, x0, word] & index[1, 0, y1, word] & index[1, 1, y0, word]
        while bits:
            found[count] = 64 * word + _BIT_PLACES[(np.uint64(bits & -bits) * _DE_BRUIJN) >> np.uint64(58)]
            bits &= bits - 1
            count += 1
    return count


@inner_kernel
def at(points: np.ndarray, k: int) -> Point:
    return points[k, 0], points[k, 1]


@inner_kernel
def touch(sheet: Sheet, slot: int) -> None:
    """Keep a copy of a trace that a move is about to change."""
    rules = sheet.rules[0]
    sheet.touched[rules.touched] = sheet.traces[slot]
    rules.touched += 1


@inner_kernel
def angle_class(cosine: float) -> int:
    wider = 0
    for k in range(len(ANGLES)):
        wider += abs(cosine) <= _COSINES[k]
    return wider


@inner_kernel
def ends_of(edge: Edge) -> tuple[Point, Point]:
    return at(edge.ends, 0), at(edge.ends, 1)


@inner_kernel
def tip_of(points: np.ndarray, trace: Trace, tip: int) -> Point:
    return at(points, trace.stop - 1 if tip else trace.start)


@inner_kernel
def squared_distance(a: Point, b: Point) -> float:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2


@inner_kernel
def crossing(a: Point, b: Point, c: Point, d: Point) -> float:
    """The share of the way from a to b at which it crosses cd, or −1."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], d[0] - c[0], d[1] - c[1]
    if (ux * (c[1] - a[1]) > uy * (c[0] - a[0])) == (ux * (d[1] - a[1]) > uy * (d[0] - a[0])):
        return -1.0
    before, after = vx * (a[1] - c[1]) - vy * (a[0] - c[0]), vx * (b[1] - c[1]) - vy * (b[0] - c[0])
    return before / (before - after) if (before > 0) != (after > 0) else -1.0


@inner_kernel
def nearest_on(p: Point, a: Point, b: Point) -> tuple[float, float]:
    """The squared distance from p to the segment ab, and the share of the way along it that is nearest."""
    ux, uy, px, py = b[0] - a[0], b[1] - a[1], p[0] - a[0], p[1] - a[1]
    share = min(max((px * ux + py * uy) / (ux * ux + uy * uy + 1e-300), 0.0), 1.0)
    return (px - share * ux) ** 2 + (py - share * uy) ** 2, share


@leaf_kernel
def measure(points: np.ndarray, trace: Trace) -> None:
    """Set a trace's length, its bounding box, and the middle and direction of its chord."""
    (x0, y0), (x1, y1) = at(points, trace.start), at(points, trace.stop - 1)
    chord = math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2) + 1e-100
    trace.x, trace.y, trace.ux, trace.uy = (x0 + x1) / 2, (y0 + y1) / 2, (x1 - x0) / chord, (y1 - y0) / chord
    trace.reach, trace.bow = chord / 2, 0.0
    for k in range(trace.start + 1, trace.stop - 1):
        x, y = points[k, 0] - trace.x, points[k, 1] - trace.y
        trace.reach = max(trace.reach, abs(x * trace.ux + y * trace.uy))
        trace.bow = max(trace.bow, abs(y * trace.ux - x * trace.uy))
    box, trace.length = trace.box, 0.0
    for axis in range(2):
        box[axis] = box[axis + 2] = points[trace.start, axis]
    for k in range(trace.start, trace.stop - 1):
        trace.length += segment_length(points, k)
        for axis in range(2):
            box[axis], box[axis + 2] = (
                min(box[axis], points[k + 1, axis]),
                max(box[axis + 2], points[k + 1, axis]),
            )


@helper_kernel
def point_along(points: np.ndarray, trace: Trace, arc: float) -> tuple[int, Point]:
    """The segment and the point at `arc` from a trace's start. Beyond its tips it runs straight on."""
    k = trace.start
    while k < trace.stop - 2 and arc > segment_length(points, k):
        arc -= segment_length(points, k)
        k += 1
    share = arc / segment_length(points, k)
    (x0, y0), (x1, y1) = at(points, k), at(points, k + 1)
    return k, (x0 + share * (x1 - x0), y0 + share * (y1 - y0))


@helper_kernel
def _trim(points: np.ndarray, trace: Trace, begin: float, end: float) -> None:
    first, head = point_along(points, trace, begin)
    last, tail = point_along(points, trace, end)
    points[first, 0], points[first, 1] = head
    points[last + 1, 0], points[last + 1, 1] = tail
    trace.start, trace.stop = first, last + 2
    measure(points, trace)


@inner_kernel
def _is_inside(sheet: Sheet, p: Point) -> bool:
    inside = False
    for n in range(search(sheet.edge_index, sheet.rules[0], sheet.found, p, (1e300, p[1]), 0.0)):
        (x0, y0), (x1, y1) = ends_of(sheet.edges[sheet.found[n]])
        if (y0 > p[1]) != (y1 > p[1]) and p[0] < x0 + (p[1] - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside


@inner_kernel
def _next_boundary(sheet: Sheet, trace: Trace, after: float) -> float:
    """The arc at which a trace next crosses the boundary, or else its length."""
    points, arc, best = sheet.points, 0.0, trace.length
    for k in range(trace.start, trace.stop - 1):
        a, b, size = at(points, k), at(points, k + 1), segment_length(points, k)
        for n in range(search(sheet.edge_index, sheet.rules[0], sheet.found, a, b, 0.0)):
            c, d = ends_of(sheet.edges[sheet.found[n]])
            share = crossing(a, b, c, d)
            if share >= 0 and after < arc + share * size < best:
                best = arc + share * size
        arc += size
    return best


@inner_kernel
def cut_to_area(sheet: Sheet, trace: Trace) -> bool:
    """Keep a trace's longest part inside the area, and say whether it has any."""
    begin = end = arc = 0.0
    while arc < trace.length:
        leaves = _next_boundary(sheet, trace, arc + 1e-9 * trace.length)
        if leaves - arc > end - begin and _is_inside(
            sheet, point_along(sheet.points, trace, (arc + leaves) / 2)[1]
        ):
            begin, end = arc, leaves
        arc = leaves
    if 0 < end - begin < trace.length:
        _trim(sheet.points, trace, begin, end)
    return end > begin


@helper_kernel
def end_on_neighbour(sheet: Sheet, trace: Trace, tip: int, skipped: int, miss: float) -> bool:
    """Cut back or draw out one tip to the nearest trace within half its own length, give or take `miss`."""
    points, rules = sheet.points, sheet.rules[0]
    goal, reach = tip * trace.length, trace.length / 2
    arc, best = 0.0, math.inf
    for k in range(trace.start, trace.stop - 1):
        begin = -reach if k == trace.start else arc
        arc += segment_length(points, k)
        end = arc + reach if k == trace.stop - 2 else arc
        begin, end = max(begin, goal - reach), min(end, goal + reach)
        if begin >= end:
            continue
        a, b = point_along(points, trace, begin)[1], point_along(points, trace, end)[1]
        for n in range(search(sheet.boxes, rules, sheet.found, a, b, 0.0)):
            host = sheet.traces[sheet.found[n]]
            for j in range(host.start, host.stop - 1 if sheet.found[n] != skipped else 0):
                share = crossing(a, b, at(points, j), at(points, j + 1))
                hit = begin + share * (end - begin)
                if share >= 0 and abs(hit - goal) < abs(best - goal):
                    # Ending on a tip would make a bend, not an abutment.
                    first, last = at(points, host.start), at(points, host.stop - 1)
                    if min(nearest_on(first, a, b)[0], nearest_on(last, a, b)[0]) > (4 * rules.snap) ** 2:
                        best = hit
    if best == math.inf:
        return False
    best += max(min(miss, reach / 2), -reach / 2)
    _trim(points, trace, 0.0 if tip else best, best if tip else trace.length)
    return True
