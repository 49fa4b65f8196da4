"""The Metropolis loop for traces on a map.

All terms but one follow a single trace as it comes and goes. Connectivity needs a search of the whole
map, so it judges a short run of accepted moves together, and takes all of them back if it refuses.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ...core.compiled import helper_kernel, inner_kernel, leaf_kernel
from .backbone import count_connectivity, drop_old_contacts
from .census import count_censoring, count_energy, count_ground, count_neighbours, find_cut_tips
from .contacts import measure, toggle, touch
from .nodes import count_nodes
from .sheet import BEFORE, FOUND, GAIN, GOAL, NONE, SLACK, Census, Ledger, Sheet
from .tally import (
    CLUSTERING,
    CONNECTIVITY,
    ELASTIC,
    IN,
    NEIGHBOURS,
    NODES,
    OUT,
    OUTLINE,
    SIZE_CLASSES,
    Tally,
    class_of,
    count_trace,
    score,
)
from .trace_moves import propose

_ONLY_WALL = np.int64(0)
_FIRST_COUNTS = {
    NODES: "crossings",
    ELASTIC: "energy",
    NEIGHBOURS: "by_gap_and_angle",
    OUTLINE: "cut_tips",
    CLUSTERING: "clumps",
    CONNECTIVITY: "backbone",
}
_FIELDS: Any = Census.dtype.fields
_STARTS = [_FIELDS[name][1] // 8 for name in _FIRST_COUNTS.values()]
_COLUMNS = np.zeros((CONNECTIVITY + 1, 2), np.int64)  # each term's range in `Sheet.counts`
_COLUMNS[list(_FIRST_COUNTS)] = np.column_stack([_STARTS, [*_STARTS[1:], Census.dtype.itemsize // 8]])


@leaf_kernel
def run(sheet: Sheet, ledger: Ledger, tally: Tally, temperature: float, moves: int, rng: Generator) -> int:
    """Try `moves` and return how many were accepted. With none, it brings `tally.terms` up to date."""
    energy, accepted = _score_places(sheet, ledger, tally) + _score_meetings(sheet, tally), 0
    connectivity = _score_connectivity(sheet, ledger, tally)
    for done in range(0, moves, len(ledger.trades)):
        traded, before = 0, energy
        for _ in range(min(len(ledger.trades), moves - done)):
            old, new = propose(sheet, rng)
            if old != NONE or new != NONE:
                limit = energy - temperature * math.log(1 - rng.random())
                after = _try(sheet, ledger, tally, old, new, limit)
                if after <= limit:
                    _enter(sheet, old, new, IN)
                    ledger.trades[traded].old, ledger.trades[traded].new = old, new
                    energy, traded = after, traded + 1
        if traded and tally.weights[CONNECTIVITY] > 0:
            after = _score_connectivity(sheet, ledger, tally)
            if after <= connectivity - temperature * math.log(1 - rng.random()):
                connectivity = after
            else:
                for k in range(traded - 1, -1, -1):
                    old, new = ledger.trades[k].old, ledger.trades[k].new
                    _count_places(sheet, ledger, tally, new, old)
                    _count_meetings(sheet, ledger, tally, new, old, math.inf)
                    _enter(sheet, new, old, OUT)
                drop_old_contacts(sheet.traces, ledger.graph.contacts, sheet.rules[0])
                energy, traded = before, 0
        accepted += traded
    return accepted


@leaf_kernel
def admit(sheet: Sheet, ledger: Ledger, tally: Tally) -> None:
    rules, nothing = sheet.rules[0], np.int64(NONE)
    for slot in range(rules.count):
        trace = sheet.traces[slot]
        measure(sheet.points, trace)
        find_cut_tips(sheet, trace)
        _count_places(sheet, ledger, tally, nothing, slot)
        _count_meetings(sheet, ledger, tally, nothing, slot, math.inf)
        toggle(sheet.boxes, rules, slot, trace.box)


@inner_kernel
def _try(sheet: Sheet, ledger: Ledger, tally: Tally, old: int, new: int, limit: float) -> float:
    """The objective with `new` in place of `old`. The counts stay so only if that is within `limit`."""
    rules, counts = sheet.rules[0], sheet.counts
    _count_places(sheet, ledger, tally, old, new)
    energy = _score_places(sheet, ledger, tally)
    # The other terms are never negative, so many moves fail here without a search for contacts.
    if energy <= limit:
        listed, first, last = rules.contacts, _COLUMNS[NODES, 0], _COLUMNS[NEIGHBOURS, 1]
        for k in range(first, last):
            counts[BEFORE, k] = counts[FOUND, k]
        energy += _count_meetings(sheet, ledger, tally, old, new, limit - energy)
        # Half of the list is kept free for the contacts of traces that are put back.
        if tally.weights[CONNECTIVITY] > 0 and 2 * rules.contacts > len(ledger.graph.contacts):
            energy = math.inf
        if energy > limit:
            rules.contacts = listed
            for k in range(first, last):
                counts[FOUND, k] = counts[BEFORE, k]
            for k in range(rules.touched - 1, -1, -1):
                sheet.traces[sheet.touched[k].slot] = sheet.touched[k]
    if energy > limit:
        _count_places(sheet, ledger, tally, new, old)
    return energy


@helper_kernel
def _enter(sheet: Sheet, old: int, new: int, sense: int) -> None:
    """Put `new` in place of `old` in the lists and the index. With the sense OUT, this undoes a trade."""
    rules, order, ring = sheet.rules[0], sheet.order, len(sheet.spare)
    if new != NONE:
        toggle(sheet.boxes, rules, new, sheet.traces[new].box)
        order[rules.count], sheet.traces[new].place = new, rules.count
        rules.count += 1
        rules.next_spare = (rules.next_spare + (sense > 0)) % ring
        rules.spares -= 1
    if old != NONE:
        toggle(sheet.boxes, rules, old, sheet.traces[old].box)
        rules.count -= 1
        place, last = sheet.traces[old].place, order[rules.count]
        order[place], sheet.traces[last].place = last, place
        rules.next_spare = (rules.next_spare - (sense < 0)) % ring
        sheet.spare[(rules.next_spare + rules.spares * (sense > 0)) % ring] = old
        rules.spares += 1


@helper_kernel
def _count_places(sheet: Sheet, ledger: Ledger, tally: Tally, old: int, new: int) -> None:
    """The counts that depend on no other trace. Adding first spares the cells of both a double flip."""
    for slot, sign in ((new, IN), (old, OUT)):
        if slot == NONE:
            continue
        trace = sheet.traces[slot]
        trace.family = count_trace(tally, _ONLY_WALL, sheet.points, trace.start, trace.stop, sign)
        if tally.weights[SIZE_CLASSES] > 0:
            size = class_of(ledger.classes.edges, trace.length)
            count_trace(ledger.classes.tally, size, sheet.points, trace.start, trace.stop, sign)
        count_censoring(sheet, trace, sign)
        if tally.weights[OUTLINE] + tally.weights[CLUSTERING] > 0:
            along = tally.families[trace.family].direction
            count_ground(sheet, trace, (along[0], along[1]), sign)


@helper_kernel
def _count_meetings(sheet: Sheet, ledger: Ledger, tally: Tally, old: int, new: int, limit: float) -> float:
    """The counts between traces, and their part of the objective. It gives up once that is over `limit`."""
    sheet.rules[0].touched = 0
    if old != NONE:
        touch(sheet, old)
    energy = 0.0
    for term in (NEIGHBOURS, NODES, ELASTIC):
        for slot, sign in ((old, OUT), (new, IN)):
            if slot == NONE:
                continue
            if term == NEIGHBOURS and tally.weights[NEIGHBOURS] > 0:
                count_neighbours(sheet, slot, old, sign)
            elif term == NODES and tally.weights[NODES] + tally.weights[CONNECTIVITY] > 0:
                count_nodes(sheet, ledger.graph.contacts, slot, old, sign)
            elif term == ELASTIC and tally.weights[ELASTIC] > 0:
                count_energy(sheet, slot, old, sign)
        energy += _score_term(sheet.counts, tally, term)
        if energy > limit:
            break
    return energy


@inner_kernel
def _score_places(sheet: Sheet, ledger: Ledger, tally: Tally) -> float:
    if tally.weights[SIZE_CLASSES] > 0:
        tally.terms[SIZE_CLASSES] = score(ledger.classes.tally)
    energy = score(tally) + tally.weights[SIZE_CLASSES] * tally.terms[SIZE_CLASSES]
    return energy + _score_term(sheet.counts, tally, OUTLINE) + _score_term(sheet.counts, tally, CLUSTERING)


@inner_kernel
def _score_meetings(sheet: Sheet, tally: Tally) -> float:
    energy = _score_term(sheet.counts, tally, NODES) + _score_term(sheet.counts, tally, NEIGHBOURS)
    return energy + _score_term(sheet.counts, tally, ELASTIC)


@inner_kernel
def _score_connectivity(sheet: Sheet, ledger: Ledger, tally: Tally) -> float:
    if tally.weights[CONNECTIVITY] > 0:
        count_connectivity(sheet, ledger.graph)
    return _score_term(sheet.counts, tally, CONNECTIVITY)


@inner_kernel
def _score_term(counts: np.ndarray, tally: Tally, term: int) -> float:
    error = 0.0
    for k in range(np.uint64(_COLUMNS[term, 0]), np.uint64(_COLUMNS[term, 1])):
        error += counts[GAIN, k] * max(abs(counts[FOUND, k] - counts[GOAL, k]) - counts[SLACK, k], 0.0)
    tally.terms[term] = error
    return tally.weights[term] * error
