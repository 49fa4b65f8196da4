"""The moves of traces on a map. Each builds its trace in a spare slot, to be traded for an old one.

A map is a window, so a tip on its boundary is not the end of a fracture. Every move first draws such a
tip out into the unseen ground, and cuts the trace again afterwards. Otherwise a cut could never be
undone, and each move that left the boundary would turn a censored trace into a whole one.
"""

import math

import numpy as np
from numpy.random import Generator

from ...core.compiled import helper_kernel, inner_kernel
from .census import ends_on_seams, find_cut_tips
from .contacts import (
    at,
    cut_to_area,
    end_on_neighbour,
    measure,
    point_along,
    search,
    squared_distance,
    tip_of,
)
from .sheet import MOST_VERTICES, MOVES, NONE, Pattern, Point, Sheet, Trace
from .tally import segment_length

ADD, REMOVE, MOVE, TURN, STRETCH, ABUT, ALIGN, LINK = range(len(MOVES))
_ALIGNMENT = math.radians(4)  # the scatter of a trace about the neighbour that it is turned to follow
_LEAST_ALIGNED = math.cos(math.radians(20))  # a wider turn would break the link of length to direction


@helper_kernel
def propose(sheet: Sheet, rng: Generator) -> tuple[int, int]:
    """The slots of the trace that goes and of the one that comes. Either may be NONE."""
    rules, points = sheet.rules[0], sheet.points
    move, draw, free = 0, rng.random(), rules.count - rules.fixed
    while draw >= rules.move_limits[move]:
        move += 1
    if rules.count >= rules.most if move == ADD else free == 0:
        return NONE, NONE
    gone = NONE if move == ADD else sheet.order[rules.fixed + int(rng.random() * free)]
    if move == REMOVE:
        return gone, NONE

    slot = sheet.spare[rules.next_spare]
    old, trace, tip = sheet.traces[gone], sheet.traces[slot], int(rng.random() < 0.5)
    trace.start = len(points) - (len(sheet.traces) - slot) * MOST_VERTICES
    if move == ADD:
        _lay(points, trace, sheet.patterns[int(rng.random() * len(sheet.patterns))], tip)
    elif move == TURN:
        _lay(points, trace, _similar_pattern(sheet.patterns, old, rng.random()), tip)
        scale = math.copysign(old.length / trace.length, trace.ux * old.ux + trace.uy * old.uy)
        _transform(points, trace, (0.0, 0.0), (scale, 0.0), (old.x, old.y))
    else:
        _copy(points, trace, old)
    if move != ADD:
        trace.cut[0], trace.cut[1] = old.cut[0], old.cut[1]

    settled = NONE  # a tip that the move itself has put on another trace
    if move == STRETCH:
        pivot, trace.cut[tip] = tip_of(points, trace, 1 - tip), False
        _transform(points, trace, pivot, (math.exp(rng.random() - 0.5), 0.0), pivot)
    elif move == ALIGN:
        if not _align(sheet, trace, old, rng):
            return NONE, NONE
    elif move == LINK:
        if not _link(sheet, trace, tip, gone, rng):
            return NONE, NONE
        settled, trace.cut[tip] = tip, False
    elif move == ABUT:
        trace.cut[tip] = False
    _draw_out(points, trace, rules.mean_length, rng)
    if move == MOVE and rng.random() < 0.6:
        step = old.length * 0.02 ** rng.random()
        _shift(points, trace, (0.0, 0.0), (step * (rng.random() - 0.5), step * (rng.random() - 0.5)))
    elif move in (ADD, MOVE) and _relocate(sheet, trace, tip, rng):
        settled = tip

    for end in range(2):
        if move == ADD:
            chance = rules.abutting
        elif move in (STRETCH, ABUT, LINK):
            chance = (end == tip) * (1.0 if move == ABUT else rules.abutting / 2)
        else:
            chance = 0.9 * (old.hosts[end] + old.misses[end] > 0)
        if end != settled and not trace.cut[end] and rng.random() < chance:
            miss = rules.near * (2 * rng.random() - 1) if rng.random() < rules.missing else 0.0
            if not end_on_neighbour(sheet, trace, end, gone, miss) and move == ABUT:
                return NONE, NONE
    if not cut_to_area(sheet, trace) or trace.length < rules.shortest:
        return NONE, NONE
    find_cut_tips(sheet, trace)
    return (NONE, NONE) if ends_on_seams(trace) else (gone, slot)


@inner_kernel
def _draw_out(points: np.ndarray, trace: Trace, mean_length: float, rng: Generator) -> None:
    """Continue each cut tip. A fracture that is already long is likely to go on for long."""
    for tip in range(2):
        if trace.cut[tip]:
            end, inner = (trace.stop - 1, trace.stop - 2) if tip else (trace.start, trace.start + 1)
            unseen = max(trace.length / 2, mean_length) * -math.log(1 - rng.random())
            share = unseen / (segment_length(points, min(end, inner)) + 1e-100)
            for axis in range(2):
                points[end, axis] += share * (points[end, axis] - points[inner, axis])
    if trace.cut[0] or trace.cut[1]:
        measure(points, trace)


@inner_kernel
def _any_trace(sheet: Sheet, rng: Generator) -> Trace:
    return sheet.traces[sheet.order[int(rng.random() * sheet.rules[0].count)]]


@inner_kernel
def _relocate(sheet: Sheet, trace: Trace, tip: int, rng: Generator) -> bool:
    """Put a trace anywhere, beside another, or with a tip on another. Says whether it did the last."""
    rules, points, reach = sheet.rules[0], sheet.points, trace.length
    if rng.random() < rules.beside and rules.count > 0:
        other = _any_trace(sheet, rng)
        x, y = point_along(points, other, rng.random() * other.length)[1]
        if rng.random() < rules.abutting * (1 - rules.missing):
            _shift(points, trace, tip_of(points, trace, tip), (x, y))
            return True
        place = (x + reach * (rng.random() - 0.5), y + reach * (rng.random() - 0.5))
    else:
        # The middle may fall outside the area, or the edges would be thinned.
        x, y = (rules.size[0] + reach) * rng.random(), (rules.size[1] + reach) * rng.random()
        place = (x - reach / 2, y - reach / 2)
    _shift(points, trace, (trace.x, trace.y), place)
    return False


@inner_kernel
def _align(sheet: Sheet, trace: Trace, old: Trace, rng: Generator) -> bool:
    """Turn a trace to follow its nearest neighbour, or lay it alongside another trace and bend it to suit."""
    points, angle = sheet.points, _ALIGNMENT * 2.45 * (rng.random() - rng.random())
    if old.nearest != NONE and rng.random() < 0.3:
        guide = sheet.traces[old.nearest]
        (ux, uy), place = (guide.ux, guide.uy), (old.x, old.y)
    else:
        for _ in range(4):
            guide = _any_trace(sheet, rng)
            if abs(guide.ux * old.ux + guide.uy * old.uy) > _LEAST_ALIGNED:
                break
        arc = rng.random() * guide.length
        first, head = point_along(points, guide, max(arc - old.length / 2, 0.0))
        last, tail = point_along(points, guide, min(arc + old.length / 2, guide.length))
        chord = math.sqrt(squared_distance(head, tail)) + 1e-100
        ux, uy = (tail[0] - head[0]) / chord, (tail[1] - head[1]) / chord
        side = math.copysign(sheet.rules[0].mean_length * 0.03 ** rng.random(), rng.random() - 0.5)
        x, y = point_along(points, guide, arc)[1]
        place = (x - side * uy, y + side * ux)
        if 0 < last - first <= MOST_VERTICES - 2 and chord > 0.6 * old.length:
            trace.stop = trace.start + last - first + 2
            for k in range(last - first + 2):
                point = head if k == 0 else tail if k > last - first else at(points, first + k)
                points[trace.start + k, 0], points[trace.start + k, 1] = point
            measure(points, trace)
    cosine, sine = trace.ux * ux + trace.uy * uy, trace.ux * uy - trace.uy * ux
    scale = math.copysign(old.length / trace.length, cosine)
    turn = (scale * (cosine - angle * sine), scale * (sine + angle * cosine))
    _transform(points, trace, (trace.x, trace.y), turn, place)
    return abs(trace.ux * old.ux + trace.uy * old.uy) > _LEAST_ALIGNED


@inner_kernel
def _link(sheet: Sheet, trace: Trace, tip: int, gone: int, rng: Generator) -> bool:
    """Put a tip on another's: carry the trace to go on from any, or swing it to the nearest."""
    points, rules = sheet.points, sheet.rules[0]
    own, pivot = tip_of(points, trace, tip), tip_of(points, trace, 1 - tip)
    if rng.random() < 0.5:
        other = _any_trace(sheet, rng)
        onward = int((trace.ux * other.ux + trace.uy * other.uy > 0) != (tip == 1))
        _shift(points, trace, own, tip_of(points, other, onward))
        return True
    chord = squared_distance(own, pivot)
    least, goal = chord / 4, own
    for n in range(search(sheet.boxes, rules, sheet.found, own, own, math.sqrt(least))):
        for end in range(2 if sheet.found[n] != gone else 0):
            point = tip_of(points, sheet.traces[sheet.found[n]], end)
            if rules.snap**2 < squared_distance(own, point) < least:
                least, goal = squared_distance(own, point), point
    if goal == own:
        return False
    ax, ay, bx, by = own[0] - pivot[0], own[1] - pivot[1], goal[0] - pivot[0], goal[1] - pivot[1]
    _transform(points, trace, pivot, ((ax * bx + ay * by) / chord, (ax * by - ay * bx) / chord), pivot)
    return True


@inner_kernel
def _similar_pattern(patterns: np.ndarray, trace: Trace, draw: float) -> Pattern:
    """A mapped trace of the same family and of about the same length, so that turns keep their link."""
    low, high = 0, len(patterns)
    while low < high:
        middle = (low + high) // 2
        pattern = patterns[middle]
        if pattern.family < trace.family or (
            pattern.family == trace.family and pattern.length < trace.length
        ):
            low = middle + 1
        else:
            high = middle
    index = min(max(low + math.floor(12 * draw) - 6, 0), len(patterns) - 1)
    while index < low and index < len(patterns) - 1 and patterns[index].family != trace.family:
        index += 1
    while index >= low and index > 0 and patterns[index].family != trace.family:
        index -= 1
    return patterns[index]


@helper_kernel
def _lay(points: np.ndarray, trace: Trace, pattern: Pattern, half_turn: int) -> None:
    """Copy a pattern, about the origin."""
    trace.stop = trace.start + pattern.size
    trace.cut[0], trace.cut[1] = pattern.cut[0], pattern.cut[1]
    for k in range(pattern.size):
        for axis in range(2):
            points[trace.start + k, axis] = (1 - 2 * half_turn) * pattern.points[k, axis]
    measure(points, trace)


@inner_kernel
def _copy(points: np.ndarray, trace: Trace, old: Trace) -> None:
    trace.stop = trace.start + old.stop - old.start
    for k in range(old.stop - old.start):
        points[trace.start + k, 0], points[trace.start + k, 1] = at(points, old.start + k)
    measure(points, trace)


@helper_kernel
def _transform(points: np.ndarray, trace: Trace, pivot: Point, factor: Point, target: Point) -> None:
    """Turn and scale a trace about `pivot` by a complex `factor`, and carry that pivot to `target`."""
    for k in range(trace.start, trace.stop):
        x, y = points[k, 0] - pivot[0], points[k, 1] - pivot[1]
        points[k, 0] = target[0] + factor[0] * x - factor[1] * y
        points[k, 1] = target[1] + factor[1] * x + factor[0] * y
    measure(points, trace)


@inner_kernel
def _shift(points: np.ndarray, trace: Trace, pivot: Point, target: Point) -> None:
    _transform(points, trace, pivot, (1.0, 0.0), target)
