"""The Metropolis loop for traces on a map.

A move builds its trace in a spare slot, and then trades it for an old one; −1 stands for none.
``order`` lists the slots of the fixed traces, then of the free ones, then the spare ones.
"""

import math
from typing import Any

import numpy as np

from ...core.compiled import kernel, leaf_kernel
from .contacts import (
    ENERGY,
    ISOLATED,
    OTHER_X,
    SAME_SET_X,
    TIPS,
    TRACES,
    Y,
    at,
    count_energy,
    count_nodes,
    cut_to_area,
    end_on_neighbour,
    find_inland_tips,
    measure,
    point_along,
    toggle,
)
from .tally import ELASTIC, IN, NODES, OUT, SIZE_CLASSES, class_of, count_trace, score

MOVES = ("add", "remove", "move", "turn", "stretch", "abut")
ADD, REMOVE, MOVE, TURN, STRETCH, ABUT = range(6)
MOST_VERTICES = 10

RULES = np.dtype(
    [
        ("size", "f8", 2),
        ("per_slab", "f8", 2),
        ("snap", "f8"),
        ("shortest", "f8"),
        ("eta", "f8"),
        ("cutoff", "f8"),
        ("energy_goal", "f8"),
        ("node_goal", "f8", 4),  # the shares of X within a set, other X, Y and I
        ("isolated_goal", "f8"),  # the share of traces that meet no other
        ("abutting", "f8"),  # the chance that a new tip is ended on a neighbour
        ("beside", "f8"),  # the chance that a trace is put near another, not anywhere
        ("move_limits", "f8", len(MOVES)),  # cumulative shares
        ("fixed", "i8"),
        ("count", "i8"),
    ],
    align=True,
)
# A mapped trace about the middle of its chord. They are sorted by family, then by length.
PATTERN = np.dtype(
    [("points", "f8", (MOST_VERTICES, 2)), ("size", "i8"), ("length", "f8"), ("family", "i8")], align=True
)
_ONLY_WALL = np.int64(0)
_DRAWS = 13  # uniform numbers, enough for any move


@kernel
def run(sheet: Any, tally: Any, temperature: float, moves: int, rng: np.random.Generator) -> int:
    draws, accepted = np.empty(_DRAWS), 0
    energy = objective(sheet, tally)
    for _ in range(moves):
        for k in range(_DRAWS):
            draws[k] = rng.random()
        old, new = _propose(sheet, draws)
        if old >= 0 or new >= 0:
            limit = energy - temperature * math.log(1 - draws[_DRAWS - 1])
            after = _trade(sheet, tally, old, new, limit)
            if after <= limit:
                energy = after
                accepted += 1
    return accepted


@leaf_kernel
def objective(sheet: Any, tally: Any) -> float:
    return _score_cells(sheet, tally) + _score_contacts(sheet, tally)


@leaf_kernel
def admit_fixed(sheet: Any, tally: Any) -> None:
    rules = sheet.rules[0]
    for slot in range(rules.fixed):
        trace = sheet.traces[slot]
        measure(sheet.points, trace)
        find_inland_tips(sheet, trace)
        _count_cells(sheet, tally, slot, IN)
        _count_contacts(sheet, tally, slot, slot, IN)
        toggle(sheet.boxes, rules, slot, trace.box)


@leaf_kernel
def _trade(sheet: Any, tally: Any, place: int, new: int, limit: float) -> float:
    """Trade the trace at ``order[place]`` for slot `new` if the objective ends within `limit`."""
    order, rules = sheet.order, sheet.rules[0]
    old = order[place] if place >= 0 else -1
    # Adding first spares the cells that both traces cut a double flip.
    _count_cells(sheet, tally, new, IN)
    _count_cells(sheet, tally, old, OUT)
    energy = _score_cells(sheet, tally)
    # The other terms are never negative, so most moves fail here without a search for contacts.
    if energy <= limit:
        _count_contacts(sheet, tally, old, old, OUT)
        _count_contacts(sheet, tally, new, old, IN)
        energy += _score_contacts(sheet, tally)
        if energy > limit:
            _count_contacts(sheet, tally, new, old, OUT)
            _count_contacts(sheet, tally, old, old, IN)
    if energy > limit:
        _count_cells(sheet, tally, old, IN)
        _count_cells(sheet, tally, new, OUT)
        return energy
    if new >= 0:
        toggle(sheet.boxes, rules, new, sheet.traces[new].box)
        rules.count += 1
    if old >= 0:
        toggle(sheet.boxes, rules, old, sheet.traces[old].box)
        rules.count -= 1
        order[place], order[rules.count] = order[rules.count], old
    return energy


@leaf_kernel
def _count_cells(sheet: Any, tally: Any, slot: int, sign: int) -> None:
    if slot >= 0:
        trace = sheet.traces[slot]
        trace.family = count_trace(tally, _ONLY_WALL, sheet.points, trace.start, trace.stop, sign)
        if tally.weights[SIZE_CLASSES] > 0:
            size = class_of(sheet.classes.edges, trace.length)
            count_trace(sheet.classes.tally, size, sheet.points, trace.start, trace.stop, sign)


@leaf_kernel
def _score_cells(sheet: Any, tally: Any) -> float:
    if tally.weights[SIZE_CLASSES] > 0:
        tally.terms[SIZE_CLASSES] = score(sheet.classes.tally)
    return score(tally) + tally.weights[SIZE_CLASSES] * tally.terms[SIZE_CLASSES]


@leaf_kernel
def _count_contacts(sheet: Any, tally: Any, slot: int, skipped: int, sign: int) -> None:
    if slot >= 0 and tally.weights[NODES] > 0:
        count_nodes(sheet, slot, skipped, sign)
    if slot >= 0 and tally.weights[ELASTIC] > 0:
        count_energy(sheet, slot, skipped, sign)


@leaf_kernel
def _score_contacts(sheet: Any, tally: Any) -> float:
    sums, rules, terms = sheet.sums, sheet.rules[0], tally.terms
    counts = (sums[SAME_SET_X], sums[OTHER_X], sums[Y], sums[TIPS] - sums[Y])
    total = max(sums[SAME_SET_X] + sums[OTHER_X] + sums[TIPS], 1.0)
    terms[NODES] = abs(sums[ISOLATED] / max(sums[TRACES], 1.0) - rules.isolated_goal) / 2
    for kind in range(4):
        terms[NODES] += abs(counts[kind] / total - rules.node_goal[kind]) / 2
    terms[ELASTIC] = abs(sums[ENERGY] / rules.energy_goal - 1)
    return tally.weights[NODES] * terms[NODES] + tally.weights[ELASTIC] * terms[ELASTIC]


@leaf_kernel
def _propose(sheet: Any, draws: np.ndarray) -> tuple[int, int]:
    """The place in `order` of the trace that goes, and the slot of the one that comes."""
    rules, points = sheet.rules[0], sheet.points
    move, free = 0, rules.count - rules.fixed
    while draws[0] >= rules.move_limits[move]:
        move += 1
    if (move != ADD and free == 0) or (move == ADD and rules.count >= len(sheet.order) - 1):
        return -1, -1
    place = -1 if move == ADD else rules.fixed + int(draws[1] * free)
    if move == REMOVE:
        return place, -1

    slot = sheet.order[rules.count]
    skipped = -1 if move == ADD else sheet.order[place]
    old, trace = sheet.traces[skipped], sheet.traces[slot]
    trace.start = len(points) - (len(sheet.order) - slot) * MOST_VERTICES
    tip = int(draws[2] < 0.5)
    if move == ADD:
        pattern = sheet.patterns[int(draws[3] * len(sheet.patterns))]
        _lay(points, trace, pattern, 2.0 * tip - 1, _anywhere(sheet, pattern.length, draws))
    elif move == TURN:
        pattern = _similar_pattern(sheet.patterns, old, draws[3])
        _lay(points, trace, pattern, (2 * tip - 1) * old.length / pattern.length, _middle(points, old))
    elif move == MOVE:
        centre = _middle(points, old)
        step = old.length * 0.02 ** draws[4]
        nearby = (centre[0] + step * (draws[5] - 0.5), centre[1] + step * (draws[6] - 0.5))
        _copy(
            points, trace, old, centre, 1.0, nearby if draws[3] < 0.6 else _anywhere(sheet, old.length, draws)
        )
    else:
        pivot = at(points, old.start if tip else old.stop - 1)
        _copy(points, trace, old, pivot, math.exp(draws[3] - 0.5) if move == STRETCH else 1.0, pivot)
    measure(points, trace)

    for end in range(2):
        if move >= STRETCH:
            wanted = end == tip and (move == ABUT or draws[10] < rules.abutting / 2)
        elif move == ADD:
            wanted = draws[10 + end] < rules.abutting
        else:
            wanted = old.hosts[end] > 0 and draws[10 + end] < 0.9
        if wanted and not end_on_neighbour(sheet, trace, end, skipped) and move == ABUT:
            return -1, -1
    if not cut_to_area(sheet, trace) or trace.length < rules.shortest:
        return -1, -1
    find_inland_tips(sheet, trace)
    return place, slot


@leaf_kernel
def _middle(points: np.ndarray, trace: Any) -> tuple[float, float]:
    (x0, y0), (x1, y1) = at(points, trace.start), at(points, trace.stop - 1)
    return (x0 + x1) / 2, (y0 + y1) / 2


@leaf_kernel
def _anywhere(sheet: Any, length: float, draws: np.ndarray) -> tuple[float, float]:
    """A centre for a trace. It may fall outside the area, or the edges would be thinned."""
    rules = sheet.rules[0]
    if draws[7] < rules.beside and rules.count > 0:
        other = sheet.traces[sheet.order[int(draws[8] * rules.count)]]
        x, y = point_along(sheet.points, other, draws[9] * other.length)[1]
        return x + length * (draws[5] - 0.5), y + length * (draws[6] - 0.5)
    return (rules.size[0] + length) * draws[5] - length / 2, (rules.size[1] + length) * draws[6] - length / 2


@leaf_kernel
def _similar_pattern(patterns: np.ndarray, trace: Any, draw: float) -> Any:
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


@leaf_kernel
def _lay(points: np.ndarray, trace: Any, pattern: Any, scale: float, centre: Any) -> None:
    trace.stop = trace.start + pattern.size
    for k in range(pattern.size):
        source = k if scale > 0 else pattern.size - 1 - k
        for axis in range(2):
            points[trace.start + k, axis] = centre[axis] + scale * pattern.points[source, axis]


@leaf_kernel
def _copy(points: np.ndarray, trace: Any, old: Any, pivot: Any, scale: float, target: Any) -> None:
    """Scale a trace about `pivot`, which then goes to `target`."""
    trace.stop = trace.start + old.stop - old.start
    for k in range(old.stop - old.start):
        for axis in range(2):
            points[trace.start + k, axis] = target[axis] + scale * (points[old.start + k, axis] - pivot[axis])
