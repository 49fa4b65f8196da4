"""One fracture's interactions with all others and their periodic images, many pairs at a time."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core import lanes
from ..core.compiled import helper_kernel, inner_kernel, leaf_kernel
from ..core.lanes import LANES
from .cells import Cells, find_runs, sort
from .pairs import Band, Vector, change_in_place, dot, minus, pair_energy, plus, rim_change, row, scaled

NOTHING = (0.0, 0.0, 0.0)
# What a sum takes: all of each pair's energy in 3D or in 2D, or one of the 2D parts beside the far field.
# These are NumPy's integers, since numba would compile a callee anew for each of Python's.
SOLID, FLAT, NEAR, RIM = np.arange(4)


class Neighbours(NamedTuple):
    cells: Cells
    table: np.ndarray  # (6, n + LANES): x, y, z and the vector u, a column for each slot
    runs: np.ndarray  # scratch space for `find_runs`
    quantum: float  # coordinates are rounded to multiples of this
    reach: float
    hollow: float  # cells wholly closer than this are passed over
    band: Band
    part: np.integer  # SOLID, FLAT, NEAR or RIM
    own_images: tuple[Vector, ...]  # M, where u·M·u is a fracture's energy with its own images

    def for_a_thread(self, skin: float = 0.0) -> "Neighbours":
        """The same table with its own scratch space, for fractures that move by up to `skin` after a sort."""
        runs = self.cells.room_for_runs(self.reach + 2 * skin)
        return self._replace(runs=runs, reach=float(self.reach + skin), hollow=float(self.hollow - skin))


@leaf_kernel
def fill(near: Neighbours, centres: np.ndarray, axes: np.ndarray, lengths: np.ndarray) -> None:
    """Sort the fractures into the table. In a periodic cell, `centres` are wrapped into it."""
    sort(near.cells, centres)
    for index in range(len(lengths)):
        u = scaled(row(axes, index), lengths[index])
        place(near.table, near.cells.slots[index], near.quantum, row(centres, index), u)


@inner_kernel
def place(table: np.ndarray, slot: int, quantum: float, centre: Vector, u: Vector) -> None:
    values = _rounded(centre, quantum) + u
    for k in range(6):
        table[k, slot] = values[k]


@helper_kernel
def energy_change(near: Neighbours, index: int, old: Vector, u: Vector, new: Vector, v: Vector) -> float:
    """The change in total energy if fracture `index` goes from the vector u at `old` to v at `new`."""
    old, slot = _rounded(old, near.quantum), near.cells.slots[index]
    shift = minus(_rounded(new, near.quantum), old)
    distance = math.sqrt(dot(shift, shift))
    found = find_runs(
        near.cells, old, near.hollow - distance, near.reach + distance, (slot, slot + 1), near.runs
    )
    pairs = _Pairs(near.table, near.runs, found, _rounded(near.cells.box, near.quantum), near.band)
    # Branches that pass on constants compile to loops without needless work.
    move, stay = (pairs, old, u, shift, v, np.False_), (pairs, old, u, NOTHING, v, np.True_)
    if near.part == RIM:
        change = _sum(*move, RIM)
    elif near.part == NEAR:
        change = _sum(*move, NEAR) if distance else _sum(*stay, NEAR)
    elif near.part == FLAT:
        change = _sum(*move, FLAT) if distance else _sum(*stay, FLAT)
    else:
        change = _sum(*move, SOLID) if distance else _sum(*stay, SOLID)
    return change + _own_energy(near.own_images, v) - _own_energy(near.own_images, u)


@leaf_kernel
def energies(near: Neighbours, which: np.ndarray, halved: bool, out: np.ndarray) -> None:
    """Parts of the total energy that belong to the fractures `which`, in the table's precision.

    A pair is either `halved` between its two fractures, or goes whole to the earlier in the table, which
    takes half as long.
    """
    table = near.table
    for k in range(len(which)):
        slot = near.cells.slots[which[k]]
        centre = (np.float64(table[0, slot]), np.float64(table[1, slot]), np.float64(table[2, slot]))
        u = (np.float64(table[3, slot]), np.float64(table[4, slot]), np.float64(table[5, slot]))
        found = find_runs(near.cells, centre, 0.0, near.reach, (slot * halved, slot + 1), near.runs)
        pairs = _Pairs(table, near.runs, found, _rounded(near.cells.box, near.quantum), near.band)
        energy = _sum(pairs, centre, None, NOTHING, u, np.True_, near.part)
        out[k] = energy / (1 + halved) + _own_energy(near.own_images, u)


class _Pairs(NamedTuple):
    """The others within reach of one fracture."""

    table: np.ndarray
    runs: np.ndarray
    found: int  # the number of runs
    period: Vector
    band: Band


@inner_kernel
def _sum(pairs: _Pairs, old: Vector, u: Any, shift: Vector, v: Vector, stays: Any, part: Any) -> float:
    """The pairs' energy with v at old + shift, less that with u at `old` unless u is None."""
    table, width, band, period = lanes.address(pairs.table), pairs.table.shape[1], pairs.band, pairs.period
    total = nothing = lanes.zeros(table)
    solid = part == SOLID
    after = (v[0], v[1], v[2] if solid else 0.0)
    for number in range(pairs.found):
        run = pairs.runs[np.uint64(number)]
        start = minus(old, (run.x * period[0], run.y * period[1], run.z * period[2]))
        start = (start[0], start[1], start[2] if solid else 0.0)
        end = plus(start, (shift[0], shift[1], shift[2] if solid else 0.0))
        slot = np.intp(run.begin)
        while slot < run.end:
            x, y = lanes.load(table, slot), lanes.load(table, slot + width)
            wx, wy = lanes.load(table, slot + 3 * width), lanes.load(table, slot + 4 * width)
            at = (x, y, lanes.load(table, slot + 2 * width) if solid else nothing)
            w = (wx, wy, lanes.load(table, slot + 5 * width) if solid else nothing)
            change = pair_energy(after, w, minus(at, end), band, part == NEAR)
            if u is not None:
                before = (u[0], u[1], u[2] if solid else 0.0)
                if part == RIM:
                    change = rim_change(before, after, w, minus(at, start), minus(at, end), band)
                elif stays:
                    change = change_in_place(before, after, w, minus(at, start), band, part == NEAR)
                else:
                    change = change - pair_energy(before, w, minus(at, start), band, part == NEAR)
            total += lanes.first(change, run.end - slot)
            slot += LANES
    return lanes.total(total)


@inner_kernel
def _rounded(point: Vector, quantum: float) -> Vector:
    """Differences of rounded points are exact, so the two of a pair agree on whether it is in range."""
    steps = scaled(point, 1 / quantum)
    return scaled((np.rint(steps[0]), np.rint(steps[1]), np.rint(steps[2])), quantum)


@inner_kernel
def _own_energy(matrix: Any, u: Vector) -> float:
    return dot(u, (dot(matrix[0], u), dot(matrix[1], u), dot(matrix[2], u)))
