"""How one trace meets the others: crossings, abutments, links from tip to tip, and near misses."""

import math

import numpy as np

from ...core.compiled import helper_kernel, inner_kernel
from .contacts import angle_class, at, crossing, nearest_on, search, squared_distance, tip_of, touch
from .sheet import FOUND, MEETINGS, MOST_SETS, NONE, SIZES, Census, Point, Rules, Sheet, Trace
from .tally import segment_length


@helper_kernel
def count_nodes(sheet: Sheet, contacts: np.ndarray, slot: int, skipped: int, sign: int) -> None:
    """Add or take away the nodes that one trace makes with all indexed traces but `skipped`.

    Those that are added are also listed in `contacts`, under a new serial number.
    """
    points, rules, census, trace = sheet.points, sheet.rules[0], sheet.census[FOUND], sheet.traces[slot]
    rules.serial += 1
    trace.serial = rules.serial
    census.by_meetings[0] += sign  # until its first meeting is counted, or once its last is taken away
    for tip in range(2):
        _count_free_tip(census, rules, trace, sign * (not trace.cut[tip]))
        if trace.outer[tip] and sign > 0:
            point = tip_of(points, trace, tip)
            _list(sheet.traces, contacts, rules, (slot, NONE), (tip * trace.length, 0.0), point)

    box = trace.box
    for n in range(search(sheet.boxes, rules, sheet.found, (box[0], box[1]), (box[2], box[3]), rules.near)):
        other = sheet.found[n]
        if other != slot and other != skipped and not _are_apart(trace, sheet.traces[other], rules.near):
            touch(sheet, other)
            # Always in one order, so that rounding cannot tell adding from taking away.
            _count_pair(sheet, contacts, min(slot, other), max(slot, other), sign)


@inner_kernel
def _are_apart(one: Trace, other: Trace, margin: float) -> bool:
    """Each trace lies in a rectangle about its chord. Whether a line along either chord parts the two."""
    cosine, sine = abs(one.ux * other.ux + one.uy * other.uy), abs(one.ux * other.uy - one.uy * other.ux)
    dx, dy = other.x - one.x, other.y - one.y
    from_one = abs(dy * one.ux - dx * one.uy) - one.bow - other.reach * sine - other.bow * cosine
    from_other = abs(dy * other.ux - dx * other.uy) - other.bow - one.reach * sine - one.bow * cosine
    return max(from_one, from_other) > margin


@inner_kernel
def _side(trace: Trace, point: Point) -> float:
    """The signed distance of a point from the line of a trace's chord."""
    return (point[1] - trace.y) * trace.ux - (point[0] - trace.x) * trace.uy


@inner_kernel
def _count_pair(sheet: Sheet, contacts: np.ndarray, first: int, second: int, sign: int) -> None:
    """Two traces abut, link, cross or miss, by the same rule as in `topology`."""
    points, rules, census = sheet.points, sheet.rules[0], sheet.census[FOUND]
    snap, touching = rules.snap**2, False
    for slot, host_slot in ((first, second), (second, first)):
        trace, host = sheet.traces[slot], sheet.traces[host_slot]
        for tip in range(2):
            point, box = tip_of(points, trace, tip), host.box
            outside = max(box[0] - point[0], point[0] - box[2], box[1] - point[1], point[1] - box[3])
            if max(outside, abs(_side(host, point)) - host.bow) > rules.near:
                continue
            distance, segment, share = _nearest_segment(points, host, point)
            if distance > snap:
                if distance <= rules.near**2 and not trace.cut[tip]:
                    trace.misses[tip] += sign
                    census.near_misses += sign * (trace.misses[tip] == (sign > 0))
                continue
            touching = True
            if trace.cut[tip]:
                continue
            to_start = squared_distance(point, at(points, host.start))
            is_link = min(to_start, squared_distance(point, at(points, host.stop - 1))) <= snap
            _count_linked_tip(census, trace, tip, -1)
            trace.hosts[tip] += sign
            trace.links[tip] += sign * is_link
            _count_linked_tip(census, trace, tip, 1)
            _count_free_tip(census, rules, trace, -sign * (trace.hosts[tip] == (sign > 0)))
            if not is_link:
                census.abutments[set_of(trace), set_of(host)] += sign
                own = trace.stop - 2 if tip else trace.start
                census.abutments_by_angle[_angle_between(points, own, segment)] += sign
            elif slot < host_slot:
                census.links += sign
            else:
                continue  # the link is counted from its other tip
            _count_meeting(census, trace, host, sign)
            if sign > 0:
                arcs = (tip * trace.length, _arc(points, host, segment, share))
                _list(sheet.traces, contacts, rules, (slot, host_slot), arcs, point)

    one, other = sheet.traces[first], sheet.traces[second]
    for j in range(other.start, other.stop - 1):
        c, d = at(points, j), at(points, j + 1)
        sides = (_side(one, c), _side(one, d))
        if max(min(sides), -max(sides)) > one.bow + rules.snap:
            continue
        for i in range(one.start, one.stop - 1):
            a, b = at(points, i), at(points, i + 1)
            share = crossing(a, b, c, d)
            if share < 0 or (
                touching and (_ends_on(points, one, i, j, snap) or _ends_on(points, other, j, i, snap))
            ):
                continue
            census.crossings[min(set_of(one), set_of(other)), max(set_of(one), set_of(other))] += sign
            census.crossings_by_angle[_angle_between(points, i, j)] += sign
            _count_meeting(census, one, other, sign)
            if sign > 0:
                point = (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]))
                arcs = (_arc(points, one, i, share), _arc(points, other, j, nearest_on(point, c, d)[1]))
                _list(sheet.traces, contacts, rules, (first, second), arcs, point)


@inner_kernel
def set_of(trace: Trace) -> int:
    return min(trace.family, MOST_SETS - 1)


@inner_kernel
def _nearest_segment(points: np.ndarray, trace: Trace, point: Point) -> tuple[float, int, float]:
    """The squared distance to a trace, its nearest segment, and the share of the way along that."""
    best = (math.inf, trace.start, 0.0)
    for k in range(trace.start, trace.stop - 1):
        distance, share = nearest_on(point, at(points, k), at(points, k + 1))
        if distance < best[0]:
            best = (distance, k, share)
    return best


@inner_kernel
def _ends_on(points: np.ndarray, trace: Trace, own: int, host: int, snap: float) -> bool:
    """Whether the segment `own` has one of its trace's tips on the segment `host`."""
    a, b = at(points, host), at(points, host + 1)
    return (own == trace.start and nearest_on(at(points, own), a, b)[0] <= snap) or (
        own == trace.stop - 2 and nearest_on(at(points, own + 1), a, b)[0] <= snap
    )


@inner_kernel
def _arc(points: np.ndarray, trace: Trace, segment: int, share: float) -> float:
    arc = share * segment_length(points, segment)
    for k in range(trace.start, segment):
        arc += segment_length(points, k)
    return arc


@inner_kernel
def _angle_between(points: np.ndarray, i: int, j: int) -> int:
    """The class of the angle between two segments."""
    (ax, ay), (bx, by), (cx, cy), (dx, dy) = (
        at(points, i),
        at(points, i + 1),
        at(points, j),
        at(points, j + 1),
    )
    product = (bx - ax) * (dx - cx) + (by - ay) * (dy - cy)
    return angle_class(product / (segment_length(points, i) * segment_length(points, j) + 1e-300))


@inner_kernel
def _count_free_tip(census: Census, rules: Rules, trace: Trace, change: int) -> None:
    size = 0
    for edge in SIZES:
        size += trace.length > edge * rules.mean_length
    census.free_tips += change
    census.free_tips_by_length[size] += change


@inner_kernel
def _count_linked_tip(census: Census, trace: Trace, tip: int, change: int) -> None:
    if trace.links[tip]:
        census.linked_tips[min(trace.links[tip], 3) - 1, int(trace.hosts[tip] > trace.links[tip])] += change


@inner_kernel
def _count_meeting(census: Census, one: Trace, other: Trace, sign: int) -> None:
    for trace in (one, other):
        census.by_meetings[min(trace.meetings, MEETINGS - 1)] -= 1
        trace.meetings += sign
        census.by_meetings[min(trace.meetings, MEETINGS - 1)] += 1


@inner_kernel
def _list(
    traces: np.ndarray, contacts: np.ndarray, rules: Rules, slots: tuple[int, int], arcs: Point, point: Point
) -> None:
    """A contact that finds no room is counted all the same, so that the caller can tell."""
    if rules.contacts < len(contacts):
        contact = contacts[rules.contacts]
        contact.slots[0], contact.slots[1] = slots
        contact.serials[0], contact.serials[1] = traces[slots[0]].serial, traces[slots[1]].serial
        contact.arcs[0], contact.arcs[1] = arcs
        contact.x, contact.y = point
    rules.contacts += 1
