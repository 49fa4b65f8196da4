"""Compiled geometry of traces on a map: who is near, who crosses, and where a trace is cut.

A box index is an array of bit sets (axis, side, slab, word). Side 0 marks the items that have
begun by a slab and side 1 those not yet ended, so a search is four ANDs for 64 items.
"""

import math
from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ...core.compiled import leaf_kernel
from ...energy.pairs import Band, pair_energy
from .tally import segment_length

SLABS = 96
SAME_SET_X, OTHER_X, Y, TIPS, TRACES, ISOLATED, ENERGY = range(7)  # places in a sheet's `sums`

TRACE = np.dtype(
    [
        ("start", "i8"),  # its vertices are points[start:stop]
        ("stop", "i8"),
        ("family", "i8"),
        ("length", "f8"),
        ("box", "f8", 4),
        ("hosts", "i8", 2),  # the segments that each tip touches
        ("meetings", "i8"),  # its crossings and abutments
        ("inland", "i8", 2),  # whether each tip is off the boundary
    ],
    align=True,
)


@leaf_kernel
def _slab(rules: Any, axis: int, value: float) -> int:
    return int(min(max(value * rules.per_slab[axis], 0.0), SLABS - 1.0))


@leaf_kernel
def toggle(index: np.ndarray, rules: Any, item: int, box: np.ndarray) -> None:
    """Enter an item in a box index, or take it out again."""
    word, bit = item >> 6, 1 << (item & 63)
    for axis in range(2):
        for slab in range(_slab(rules, axis, box[axis]), SLABS):
            index[axis, 0, slab, word] ^= bit
        for slab in range(_slab(rules, axis, box[axis + 2]) + 1):
            index[axis, 1, slab, word] ^= bit


@leaf_kernel
def _search(index: np.ndarray, rules: Any, found: np.ndarray, a: Any, b: Any, margin: float) -> int:
    """List in `found` the items that may lie within `margin` of the box with corners `a` and `b`."""
    x0, x1 = _slab(rules, 0, min(a[0], b[0]) - margin), _slab(rules, 0, max(a[0], b[0]) + margin)
    y0, y1 = _slab(rules, 1, min(a[1], b[1]) - margin), _slab(rules, 1, max(a[1], b[1]) + margin)
    count = 0
    for word in range(index.shape[3]):
        bits = index[0, 0, x1, word] & index[0, 1, x0, word] & index[1, 0, y1, word] & index[1, 1, y0, word]
        while bits:
            found[count] = 64 * word + trailing_zeros(bits)  # type: ignore[call-arg]
            bits &= bits - 1
            count += 1
    return count


@leaf_kernel
def at(points: np.ndarray, k: int) -> tuple[float, float]:
    return points[k, 0], points[k, 1]


@leaf_kernel
def _crossing(a: Any, b: Any, c: Any, d: Any) -> float:
    """The share of the way from a to b at which it crosses cd, or −1."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], d[0] - c[0], d[1] - c[1]
    if (ux * (c[1] - a[1]) > uy * (c[0] - a[0])) == (ux * (d[1] - a[1]) > uy * (d[0] - a[0])):
        return -1.0
    before, after = vx * (a[1] - c[1]) - vy * (a[0] - c[0]), vx * (b[1] - c[1]) - vy * (b[0] - c[0])
    return before / (before - after) if (before > 0) != (after > 0) else -1.0


@leaf_kernel
def _touches(p: Any, a: Any, b: Any, snap: float) -> bool:
    ux, uy, px, py = b[0] - a[0], b[1] - a[1], p[0] - a[0], p[1] - a[1]
    share = min(max((px * ux + py * uy) / (ux * ux + uy * uy + 1e-300), 0.0), 1.0)
    return (px - share * ux) ** 2 + (py - share * uy) ** 2 <= snap * snap


@leaf_kernel
def measure(points: np.ndarray, trace: Any) -> None:
    """Set a trace's length and bounding box."""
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


@leaf_kernel
def find_inland_tips(sheet: Any, trace: Any) -> None:
    rules = sheet.rules[0]
    for tip in range(2):
        p = at(sheet.points, trace.stop - 1 if tip else trace.start)
        trace.inland[tip], trace.hosts[tip] = 1, 0
        for n in range(_search(sheet.edge_index, rules, sheet.found, p, p, rules.snap)):
            edge = 2 * sheet.found[n]
            if _touches(p, at(sheet.edges, edge), at(sheet.edges, edge + 1), rules.snap):
                trace.inland[tip] = 0


@leaf_kernel
def count_nodes(sheet: Any, slot: int, skipped: int, sign: int) -> None:
    """Add or take away the nodes that one trace makes with all indexed traces but `skipped`."""
    points, rules, trace = sheet.points, sheet.rules[0], sheet.traces[slot]
    sheet.sums[TIPS] += sign * (trace.inland[0] + trace.inland[1])
    sheet.sums[TRACES] += sign
    sheet.sums[ISOLATED] += sign  # until its first meeting is counted, or once its last is taken away
    # The trace lies in a band about its chord, and most segments nearby miss that band.
    (x0, y0), (x1, y1) = at(points, trace.start), at(points, trace.stop - 1)
    nx, ny, low, high = y0 - y1, x1 - x0, math.inf, -math.inf
    for k in range(trace.start, trace.stop):
        side = nx * points[k, 0] + ny * points[k, 1]
        low, high = min(low, side), max(high, side)
    margin, box = 2 * rules.snap * trace.length, trace.box
    for n in range(_search(sheet.boxes, rules, sheet.found, (box[0], box[1]), (box[2], box[3]), rules.snap)):
        if sheet.found[n] == slot or sheet.found[n] == skipped:
            continue
        other = sheet.traces[sheet.found[n]]
        for k in range(other.start, other.stop - 1):
            a, b = nx * points[k, 0] + ny * points[k, 1], nx * points[k + 1, 0] + ny * points[k + 1, 1]
            if max(a, b) >= low - margin and min(a, b) <= high + margin:
                for own in range(trace.start, trace.stop - 1):
                    _count_meeting(points, sheet.sums, rules.snap, trace, own, other, k, sign)


@leaf_kernel
def _count_meeting(
    points: Any, sums: Any, snap: float, one: Any, i: int, other: Any, j: int, sign: int
) -> None:
    """Segments i and j abut, cross or miss, by the same rule as in `topology`."""
    abuts = False
    for trace, k, host in ((one, i, j), (other, j, i)):
        for tip in range(2):
            is_tip = k + 2 == trace.stop if tip else k == trace.start
            if is_tip and _touches(at(points, k + tip), at(points, host), at(points, host + 1), snap):
                abuts = True
                trace.hosts[tip] += sign
                if trace.inland[tip] and trace.hosts[tip] == (sign > 0):
                    sums[Y] += sign
    if not abuts:
        if _crossing(at(points, i), at(points, i + 1), at(points, j), at(points, j + 1)) < 0:
            return
        sums[SAME_SET_X if one.family == other.family else OTHER_X] += sign
    for trace in (one, other):
        trace.meetings += sign
        if trace.meetings == (sign > 0):
            sums[ISOLATED] -= sign


@leaf_kernel
def _dipole(points: np.ndarray, trace: Any) -> tuple[Any, Any]:
    """The middle of a trace's chord, and the vector along it with the trace's length."""
    (x0, y0), (x1, y1) = at(points, trace.start), at(points, trace.stop - 1)
    scale = trace.length / (math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2) + 1e-100)
    return ((x0 + x1) / 2, (y0 + y1) / 2), (scale * (x1 - x0), scale * (y1 - y0), 0.0)


@leaf_kernel
def count_energy(sheet: Any, slot: int, skipped: int, sign: int) -> None:
    """Add or take away one trace's elastic energy with all indexed traces but `skipped`."""
    rules = sheet.rules[0]
    centre, u = _dipole(sheet.points, sheet.traces[slot])
    band = Band(rules.eta, 0.0, rules.cutoff**2, 0.0)
    for n in range(_search(sheet.boxes, rules, sheet.found, centre, centre, rules.cutoff)):
        if sheet.found[n] != slot and sheet.found[n] != skipped:
            there, v = _dipole(sheet.points, sheet.traces[sheet.found[n]])
            apart = (there[0] - centre[0], there[1] - centre[1], 0.0)
            sheet.sums[ENERGY] += sign * pair_energy(u, v, apart, band, False)


@leaf_kernel
def point_along(points: np.ndarray, trace: Any, arc: float) -> tuple[int, tuple[float, float]]:
    """The segment and the point at `arc` from a trace's start. Beyond its tips it runs straight on."""
    k = trace.start
    while k < trace.stop - 2 and arc > segment_length(points, k):
        arc -= segment_length(points, k)
        k += 1
    share = arc / segment_length(points, k)
    (x0, y0), (x1, y1) = at(points, k), at(points, k + 1)
    return k, (x0 + share * (x1 - x0), y0 + share * (y1 - y0))


@leaf_kernel
def _trim(points: np.ndarray, trace: Any, begin: float, end: float) -> None:
    first, head = point_along(points, trace, begin)
    last, tail = point_along(points, trace, end)
    points[first, 0], points[first, 1] = head
    points[last + 1, 0], points[last + 1, 1] = tail
    trace.start, trace.stop = first, last + 2
    measure(points, trace)


@leaf_kernel
def _is_inside(sheet: Any, p: Any) -> bool:
    inside = False
    for n in range(_search(sheet.edge_index, sheet.rules[0], sheet.found, p, (1e300, p[1]), 0.0)):
        (x0, y0), (x1, y1) = at(sheet.edges, 2 * sheet.found[n]), at(sheet.edges, 2 * sheet.found[n] + 1)
        if (y0 > p[1]) != (y1 > p[1]) and p[0] < x0 + (p[1] - y0) * (x1 - x0) / (y1 - y0):
            inside = not inside
    return inside


@leaf_kernel
def _next_boundary(sheet: Any, trace: Any, after: float) -> float:
    """The arc at which a trace next crosses the boundary, or else its length."""
    points, arc, best = sheet.points, 0.0, trace.length
    for k in range(trace.start, trace.stop - 1):
        a, b, size = at(points, k), at(points, k + 1), segment_length(points, k)
        for n in range(_search(sheet.edge_index, sheet.rules[0], sheet.found, a, b, 0.0)):
            edge = 2 * sheet.found[n]
            share = _crossing(a, b, at(sheet.edges, edge), at(sheet.edges, edge + 1))
            if share >= 0 and after < arc + share * size < best:
                best = arc + share * size
        arc += size
    return best


@leaf_kernel
def cut_to_area(sheet: Any, trace: Any) -> bool:
    """Keep a trace's longest part inside the area, and say whether it has any."""
    begin = end = arc = 0.0
    while arc < trace.length:
        crossing = _next_boundary(sheet, trace, arc + 1e-9 * trace.length)
        if crossing - arc > end - begin and _is_inside(
            sheet, point_along(sheet.points, trace, (arc + crossing) / 2)[1]
        ):
            begin, end = arc, crossing
        arc = crossing
    if 0 < end - begin < trace.length:
        _trim(sheet.points, trace, begin, end)
    return end > begin


@leaf_kernel
def end_on_neighbour(sheet: Any, trace: Any, tip: int, skipped: int) -> bool:
    """Cut back or draw out one tip to the nearest trace, within half its own length."""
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
        for n in range(_search(sheet.boxes, rules, sheet.found, a, b, 0.0)):
            host = sheet.traces[sheet.found[n]]
            for j in range(host.start, host.stop - 1 if sheet.found[n] != skipped else 0):
                share = _crossing(a, b, at(points, j), at(points, j + 1))
                hit = begin + share * (end - begin)
                if share >= 0 and abs(hit - goal) < abs(best - goal):
                    # Ending on a tip would make a bend, not an abutment.
                    first, last = at(points, host.start), at(points, host.stop - 1)
                    if not (_touches(first, a, b, 4 * rules.snap) or _touches(last, a, b, 4 * rules.snap)):
                        best = hit
    if best == math.inf:
        return False
    _trim(points, trace, 0.0 if tip else best, best if tip else trace.length)
    return True
