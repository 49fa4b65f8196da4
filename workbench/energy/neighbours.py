"""One fracture's interactions with all others and their periodic images.

Fractures are sorted into rows of cells along x. Those of one row that are within reach
then lie side by side in memory, and a vectorised loop takes them in one run.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled import inner_kernel, leaf_kernel
from .pairs import Band, Vector, dot, minus, pair_energy, plus, rim_change, row, scaled

LANES = 8  # runs are rounded up to this, since a scalar remainder would cost more than the run
NOTHING = (0.0, 0.0, 0.0)
Run = tuple[int, int, int]  # the first column, the one past the last, and the fracture's own
# What a sum takes: all of each pair's energy in 3D or in 2D, or one of the 2D parts beside the far field.
# These are NumPy's integers, since numba would compile a callee anew for each of Python's.
SOLID, FLAT, NEAR, RIM = np.arange(4)


class Neighbours(NamedTuple):
    table: np.ndarray  # (6, n + LANES): x, y, z and the vector u, sorted by cell
    slots: np.ndarray  # each fracture's column in the table
    starts: np.ndarray  # each cell's first column
    cells: tuple[int, int, int]
    box: Vector
    quantum: float  # coordinates are rounded to multiples of this
    wraps: tuple[bool, bool, bool]
    reach: float
    hollow: float  # cells wholly closer than this are passed over
    band: Band
    part: np.integer  # SOLID, FLAT, NEAR or RIM
    own_images: np.ndarray  # M, where u·M·u is a fracture's energy with its own images

    def widened(self, skin: float) -> "Neighbours":
        """The same table, for fractures that may have moved by `skin` since it was sorted."""
        return self._replace(reach=float(self.reach + skin), hollow=float(self.hollow - skin))


@inner_kernel
def place(near: Neighbours, index: int, centre: Vector, u: Vector) -> None:
    for axis in range(3):
        near.table[axis, near.slots[index]] = _rounded(near, centre)[axis]
        near.table[3 + axis, near.slots[index]] = u[axis]


@leaf_kernel
def sort(near: Neighbours, centres: np.ndarray, axes: np.ndarray, lengths: np.ndarray) -> None:
    """Wrap `centres` into the periodic cell and fill the table, by a counting sort."""
    near.starts[:] = 0
    for index in range(len(lengths)):
        cell = 0
        for axis in range(2, -1, -1):
            side, count = near.box[axis], near.cells[axis]
            if near.wraps[axis] and not 0 <= centres[index, axis] < side:
                centres[index, axis] %= side
            cell = cell * count + min(max(int(centres[index, axis] / side * count), 0), count - 1)
        near.slots[index] = cell
        near.starts[cell] += 1
    for cell in range(1, len(near.starts)):
        near.starts[cell] += near.starts[cell - 1]
    for index in range(len(lengths)):
        cell = near.slots[index]
        near.starts[cell] -= 1
        near.slots[index] = near.starts[cell]
        place(near, index, row(centres, index), scaled(row(axes, index), lengths[index]))


@leaf_kernel
def energy_change(near: Neighbours, index: int, old: Vector, u: Vector, new: Vector, v: Vector) -> float:
    """The change in total energy if fracture `index` goes from the vector u at `old` to v at `new`."""
    old, period = _rounded(near, old), _rounded(near, near.box)
    shift = minus(_rounded(near, new), old)
    distance = math.sqrt(dot(shift, shift))
    reach, hollow = near.reach + distance, max(near.hollow - distance, 0.0)
    total = _own_energy(near.own_images, v) - _own_energy(near.own_images, u)
    z_first, z_last = _span(near, 2, old[2], reach)
    y_first, y_last = _span(near, 1, old[1], reach)
    for z in range(z_first, z_last + 1):
        for y in range(y_first, y_last + 1):
            y_gap = _gap(near, 1, y, old[1])
            outer = reach**2 - _gap(near, 2, z, old[2]) ** 2 - y_gap**2
            if outer <= 0:
                continue
            y_image, z_image = _image(near, 1, y), _image(near, 2, z)
            line = (z - z_image * near.cells[2]) * near.cells[1] + y - y_image * near.cells[1]
            here = minus(old, (0.0, y_image * period[1], z_image * period[2]))
            first, last = _span(near, 0, old[0], math.sqrt(outer))
            inner = hollow**2 - (y_gap + near.box[1] / near.cells[1]) ** 2
            left, right = _span(near, 0, old[0], math.sqrt(inner)) if inner > 0 else (last, last)
            while first <= last:
                x_image = _image(near, 0, first)
                stop = min(left if first <= left else last, (x_image + 1) * near.cells[0] - 1)
                cell = (line - x_image) * near.cells[0]
                begin, end = near.starts[cell + first], near.starts[cell + stop + 1]
                at = minus(here, (x_image * period[0], 0.0, 0.0))
                total += _run_change(near, (begin, end, near.slots[index]), at, u, shift, v)
                first = max(right, stop + 1) if stop == left else stop + 1
    return total


@leaf_kernel
def shares(near: Neighbours, centres: Any, axes: Any, lengths: Any, which: Any, out: np.ndarray) -> None:
    """The shares of the total energy that belong to the fractures `which`: half of each pair's."""
    for k, index in enumerate(which):
        centre, u = row(centres, index), scaled(row(axes, index), lengths[index])
        out[k] = (
            energy_change(near, index, centre, NOTHING, centre, u) + _own_energy(near.own_images, u)
        ) / 2


@inner_kernel
def _rounded(near: Neighbours, point: Vector) -> Vector:
    """Differences of rounded points are exact, so the two of a pair agree on whether it is in range."""
    steps = scaled(point, 1 / near.quantum)
    return scaled((np.rint(steps[0]), np.rint(steps[1]), np.rint(steps[2])), near.quantum)


@inner_kernel
def _own_energy(matrix: np.ndarray, u: Vector) -> float:
    return dot(u, (dot(row(matrix, 0), u), dot(row(matrix, 1), u), dot(row(matrix, 2), u)))


@inner_kernel
def _span(near: Neighbours, axis: int, middle: float, reach: float) -> tuple[int, int]:
    """The first and last cell within reach, numbered on into the periodic images."""
    density = near.cells[axis] / near.box[axis]
    first, last = math.floor((middle - reach) * density), math.floor((middle + reach) * density)
    return (first, last) if near.wraps[axis] else (max(first, 0), min(last, near.cells[axis] - 1))


@inner_kernel
def _gap(near: Neighbours, axis: int, cell: int, coordinate: float) -> float:
    width = near.box[axis] / near.cells[axis]
    return max(cell * width - coordinate, coordinate - (cell + 1) * width, 0.0)


@inner_kernel
def _image(near: Neighbours, axis: int, cell: int) -> int:
    return math.floor((cell + 0.5) / near.cells[axis])


@inner_kernel
def _run_change(near: Neighbours, run: Run, old: Vector, u: Vector, shift: Vector, v: Vector) -> float:
    """Branches that pass on constants, here and in the next, compile to loops without needless work."""
    if shift == NOTHING:
        return _part_change(near, run, old, u, NOTHING, v)
    return _part_change(near, run, old, u, shift, v)


@inner_kernel
def _part_change(near: Neighbours, run: Run, old: Vector, u: Vector, shift: Vector, v: Vector) -> float:
    if near.part == NEAR:
        return _sum_change(near, run, old, u, shift, v, NEAR)
    if near.part == RIM:
        return _sum_change(near, run, old, u, shift, v, RIM)
    if near.part == FLAT:
        return _sum_change(near, run, old, u, shift, v, FLAT)
    return _sum_change(near, run, old, u, shift, v, SOLID)


@inner_kernel
def _sum_change(
    near: Neighbours, run: Run, old: Vector, u: Vector, shift: Vector, v: Vector, part: Any
) -> float:
    table, band, real = near.table, near.band, near.table.dtype.type
    begin, end, own = run
    a, b = _cast(old, real, part), _cast(plus(old, shift), real, part)
    before, after = _cast(u, real, part), _cast(v, real, part)
    total = real(0)
    for k in range((end - begin + LANES - 1) // LANES * LANES):
        j = np.uint64(begin + k)  # unsigned, or the test for a negative index would block vectorisation
        at = _cast((table[0, j], table[1, j], table[2, j]), real, part)
        w = _cast((table[3, j], table[4, j], table[5, j]), real, part)
        if part == RIM:
            change = rim_change(before, after, w, minus(at, a), minus(at, b), band)
        else:
            change = pair_energy(after, w, minus(at, b), band, part == NEAR)
            change -= pair_energy(before, w, minus(at, a), band, part == NEAR)
        counted = (np.int32(k) < np.int32(end - begin)) & (np.int32(k) != np.int32(own - begin))
        total += change if counted else real(0)
    return total


@inner_kernel
def _cast(vector: Vector, real: Any, part: Any) -> Vector:
    return real(vector[0]), real(vector[1]), real(vector[2]) if part == SOLID else real(0)
