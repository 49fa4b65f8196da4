"""What one trace adds to the terms for the outline, clustering, neighbours and elastic energy."""

import math

import numpy as np

from ...core.compiled import helper_kernel, inner_kernel
from ...energy.pairs import Band, pair_energy
from .contacts import angle_class, at, ends_of, nearest_on, search, squared_distance, tip_of, touch
from .nodes import set_of
from .sheet import ANGLES, CUT_CLASSES, DEPTHS, FOUND, GAPS, NONE, Census, Grid, Patch, Point, Sheet, Trace
from .tally import IN, OUT, class_of, segment_length


@helper_kernel
def find_cut_tips(sheet: Sheet, trace: Trace) -> None:
    """Measure how far each tip is from the boundary, and forget what the slot's last trace touched."""
    rules = sheet.rules[0]
    for tip in range(2):
        point, least, outer, seam = tip_of(sheet.points, trace, tip), math.inf, False, False
        for n in range(search(sheet.edge_index, rules, sheet.found, point, point, rules.clearances[-1])):
            edge = sheet.edges[sheet.found[n]]
            a, b = ends_of(edge)
            distance = nearest_on(point, a, b)[0]
            if distance < least:
                least, outer, seam = distance, edge.outer, edge.seam
        trace.clearance[tip] = math.inf if seam else math.sqrt(least)
        trace.cut[tip] = math.sqrt(least) <= rules.snap
        trace.outer[tip] = trace.cut[tip] and outer
        trace.hosts[tip] = trace.links[tip] = trace.misses[tip] = 0
    trace.meetings = 0


@inner_kernel
def ends_on_seams(trace: Trace) -> int:
    first, last = trace.clearance[0] == math.inf, trace.clearance[1] == math.inf
    return int(trace.cut[0] and first) + int(trace.cut[1] and last)


@inner_kernel
def count_censoring(sheet: Sheet, trace: Trace, sign: int) -> None:
    """A trace that the boundary cuts is another kind of observation than a whole one of its length."""
    rules, census = sheet.rules[0], sheet.census[FOUND]
    cuts = int(trace.cut[0]) + int(trace.cut[1]) - ends_on_seams(trace)
    if cuts:
        census.cut_tips += sign * cuts
        census.cut_length[set_of(trace)] += sign * cuts * trace.length
        for k in range(CUT_CLASSES):
            census.cut_by_length[cuts - 1, k] += sign * (trace.length > rules.cut_edges[k])
    for tip in range(2):
        for k in range(DEPTHS):
            census.tips_by_clearance[k] += sign * (trace.clearance[tip] <= rules.clearances[k])


@inner_kernel
def count_ground(sheet: Sheet, trace: Trace, along: Point, sign: int) -> None:
    """Lay a trace, piece by piece, on the raster of depths and on the patches. `along` is its family's."""
    points, rules, census = sheet.points, sheet.rules[0], sheet.census[FOUND]
    for k in range(trace.start, trace.stop - 1):
        (x0, y0), (x1, y1), length = at(points, k), at(points, k + 1), segment_length(points, k)
        if length == 0:
            continue
        pieces = math.ceil(length / rules.piece)
        dx, dy, amount = (x1 - x0) / pieces, (y1 - y0) / pieces, sign * length / pieces
        twist = 2 * (dx * along[0] + dy * along[1]) * (dx * along[1] - dy * along[0]) / (dx * dx + dy * dy)
        for piece in range(pieces):
            x, y = x0 + (piece + 0.5) * dx, y0 + (piece + 0.5) * dy
            row = min(max(int(x * rules.per_pixel), 0), sheet.depths.shape[0] - 1)
            column = min(max(int(y * rules.per_pixel), 0), sheet.depths.shape[1] - 1)
            census.length_by_depth[sheet.depths[row, column]] += amount
            for index in range(len(sheet.grids)):
                grid = sheet.grids[index]
                if grid.family == NONE or grid.family == set_of(trace):
                    _add_length(census, index, sheet.patches[_patch_at(grid, x, y)], amount, twist)
    for index in range(len(sheet.grids)):
        if sheet.grids[index].family == NONE:
            patch = sheet.patches[_patch_at(sheet.grids[index], trace.x, trace.y)]
            census.swarms[index] += 1 + 2 * sign * (patch.middles - patch.even_middles)
            patch.middles += sign


@inner_kernel
def _patch_at(grid: Grid, x: float, y: float) -> int:
    row = int(grid.frame[0, 0] * x + grid.frame[0, 1] * y + grid.frame[0, 2])
    column = int(grid.frame[1, 0] * x + grid.frame[1, 1] * y + grid.frame[1, 2])
    return grid.first + min(max(row, 0), grid.rows - 1) * grid.columns + min(max(column, 0), grid.columns - 1)


@inner_kernel
def _add_length(census: Census, grid: int, patch: Patch, amount: float, twist: float) -> None:
    before, after, even = patch.length, patch.length + amount, patch.even_length
    census.clumps[grid] += amount * (before + after - 2 * even)
    census.voids[grid] += amount - 2 * (math.sqrt(abs(after * even)) - math.sqrt(abs(before * even)))
    census.twists[grid] += amount * twist * (2 * patch.twist + amount * twist)
    patch.length = after
    patch.twist += amount * twist


@helper_kernel
def count_neighbours(sheet: Sheet, slot: int, skipped: int, sign: int) -> None:
    """Add or take away a trace, and keep every trace's nearest neighbour up to date."""
    rules, trace = sheet.rules[0], sheet.traces[slot]
    middle, reach = (trace.x, trace.y), rules.gap_edges[-1]
    if sign > 0:
        trace.nearest, trace.gap = NONE, reach
    found = search(sheet.boxes, rules, sheet.found, middle, middle, math.sqrt(reach))
    for n in range(found):
        index = sheet.found[n]
        if index in (slot, skipped):
            continue
        other = sheet.traces[index]
        nearest, gap = slot, squared_distance(middle, (other.x, other.y))
        if sign > 0 and gap < trace.gap:
            trace.nearest, trace.gap = index, gap
        if gap < other.gap if sign > 0 else other.nearest == slot:
            if sign < 0:
                nearest, gap = _next_nearest(sheet, sheet.found[found:], index, slot, skipped)
            touch(sheet, index)
            _count_nearest(sheet, other, OUT)
            other.nearest, other.gap = nearest, gap
            _count_nearest(sheet, other, IN)
    _count_nearest(sheet, trace, sign)


@inner_kernel
def _next_nearest(sheet: Sheet, found: np.ndarray, slot: int, gone: int, skipped: int) -> tuple[int, float]:
    rules, middle = sheet.rules[0], (sheet.traces[slot].x, sheet.traces[slot].y)
    nearest, least = NONE, rules.gap_edges[-1]
    for n in range(search(sheet.boxes, rules, found, middle, middle, math.sqrt(least))):
        gap = squared_distance(middle, (sheet.traces[found[n]].x, sheet.traces[found[n]].y))
        if gap < least and found[n] != slot and found[n] != gone and found[n] != skipped:
            nearest, least = found[n], gap
    return nearest, least


@inner_kernel
def _count_nearest(sheet: Sheet, trace: Trace, sign: int) -> None:
    if trace.nearest != NONE:
        census, other = sheet.census[FOUND], sheet.traces[trace.nearest]
        angle = angle_class(trace.ux * other.ux + trace.uy * other.uy)
        for k in range(angle, len(ANGLES)):
            census.by_angle[k] += sign
        census.by_gap_and_angle[min(class_of(sheet.rules[0].gap_edges, trace.gap), GAPS - 1), angle] += sign


@inner_kernel
def count_energy(sheet: Sheet, slot: int, skipped: int, sign: int) -> None:
    """Add or take away one trace's elastic energy with all indexed traces but `skipped`."""
    rules, one = sheet.rules[0], sheet.traces[slot]
    middle, u = (one.x, one.y), (one.length * one.ux, one.length * one.uy, 0.0)
    band = Band(rules.eta, 0.0, rules.cutoff**2, 0.0)
    for n in range(search(sheet.boxes, rules, sheet.found, middle, middle, rules.cutoff)):
        if sheet.found[n] != slot and sheet.found[n] != skipped:
            other = sheet.traces[sheet.found[n]]
            v = (other.length * other.ux, other.length * other.uy, 0.0)
            apart = (other.x - one.x, other.y - one.y, 0.0)
            sheet.census[FOUND].energy += sign * pair_energy(u, v, apart, band, False)
