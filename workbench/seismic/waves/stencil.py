"""The velocity-stress scheme: fourth order in space, second in time (Levander 1988).

Normal stresses lie at (i, j), vx at (i + ½, j), vz at (i, j + ½) and shear stress at (i + ½, j + ½).
One array (plane, row, column) holds everything, and a cell is known by its flat index. Coefficients
carry the factor (9/8) Δt / Δx.
"""

from typing import Any

from ...core.compiled import inline_kernel
from ...core.lanes import LANES, load, shifted, store

VX, VZ, SXX, SZZ, SXZ, BUOYANCY_X, BUOYANCY_Z, C11, C13, C33, C55 = range(11)
MEMORY = 11  # eight planes: the past of each derivative, in the absorbing frame
TILT_X, TILT_Z, NORMAL_RATE, SHEAR_RATE = range(19, 23)  # only where C15 or C35 is not zero
PLANES, TILTED_PLANES = 19, 23
# Rows of an axis's absorbing profile, at whole and then at half positions.
GAIN, DECAY, KEEP, HALF = 0, 1, 2, 3
HALO = 2  # rows left at zero on either side; columns leave LANES
NEAR, FAR = 9 / 8, 1 / 27  # the derivative is NEAR × (inner difference − FAR × outer difference)
_SMALL = 2.0**-60


@inline_kernel
def _flushed(value: Any) -> Any:
    """Rounding drops what is under 1e-25. The far tail of a wave would go subnormal, which is very slow."""
    return value + _SMALL - _SMALL


@inline_kernel
def _difference(grid: Any, at: int, step: int) -> Any:
    """Midway between `at` and `at + step`."""
    outer = load(grid, at + 2 * step) - load(grid, at - step)
    return load(grid, at + step) - load(grid, at) - FAR * outer


@inline_kernel
def _stretched(grid: Any, at: int, derivative: Any, gain: Any, decay: Any) -> Any:
    """A derivative in a convolutional perfectly matched layer (Komatitsch & Martin 2007)."""
    memory = _flushed(decay * load(grid, at) + gain * derivative)
    store(grid, at, memory)
    return derivative + memory


@inline_kernel
def _absorbed(
    grid: Any, at: int, dx: Any, dz: Any, frame: Any, i: int, j: int, half_x: int, half_z: int
) -> Any:
    """Both derivatives of a point in the frame. Their memories are at `at` and in the next plane."""
    along_x, along_z, rows, width, _, _ = frame
    x, z = half_x * HALF * rows + i, half_z * HALF * width + j
    if along_x[x + GAIN * rows] != 0:
        dx = _stretched(grid, at, dx, along_x[x + GAIN * rows], along_x[x + DECAY * rows])
    if along_z[z + GAIN * width] != 0 or along_z[z + GAIN * width + LANES - 1] != 0:
        dz = _stretched(
            grid, at + rows * width, dz, load(along_z, z + GAIN * width), load(along_z, z + DECAY * width)
        )
    return dx, dz


@inline_kernel
def _kept(frame: Any, i: int, j: int) -> Any:
    along_x, along_z, rows, width, _, _ = frame
    return along_x[KEEP * rows + i] * load(along_z, KEEP * width + j)


@inline_kernel
def _velocities(grid: Any, frame: Any, i: int, start: int, stop: int, absorbing: bool) -> None:
    row, plane = frame[3], frame[2] * frame[3]
    for block in range((stop - start) // LANES):
        j = start + block * LANES
        here = shifted(grid, i * row + j)
        xx, xz = _difference(here, SXX * plane, row), _difference(here, SXZ * plane - 1, 1)
        zx, zz = _difference(here, SXZ * plane - row, row), _difference(here, SZZ * plane, 1)
        vx, vz = load(here, VX * plane), load(here, VZ * plane)
        if absorbing:
            xx, xz = _absorbed(here, MEMORY * plane, xx, xz, frame, i, j, 1, 0)
            zx, zz = _absorbed(here, (MEMORY + 2) * plane, zx, zz, frame, i, j, 0, 1)
            keep = _kept(frame, i, j)
            vx, vz = keep * vx, keep * vz
        vx = vx + load(here, BUOYANCY_X * plane) * (xx + xz)
        vz = vz + load(here, BUOYANCY_Z * plane) * (zx + zz)
        store(here, VX * plane, _flushed(vx))
        store(here, VZ * plane, _flushed(vz))


@inline_kernel
def _stresses(grid: Any, frame: Any, i: int, start: int, stop: int, absorbing: bool) -> None:
    row, plane, tilted, c33 = frame[3], frame[2] * frame[3], frame[4], frame[5]
    for block in range((stop - start) // LANES):
        j = start + block * LANES
        here = shifted(grid, i * row + j)
        xx, zz = _difference(here, VX * plane - row, row), _difference(here, VZ * plane - 1, 1)
        zx, xz = _difference(here, VZ * plane, row), _difference(here, VX * plane, 1)
        sxx, szz, sxz = load(here, SXX * plane), load(here, SZZ * plane), load(here, SXZ * plane)
        if absorbing:
            xx, zz = _absorbed(here, (MEMORY + 4) * plane, xx, zz, frame, i, j, 0, 0)
            zx, xz = _absorbed(here, (MEMORY + 6) * plane, zx, xz, frame, i, j, 1, 1)
            keep = _kept(frame, i, j)
            sxx, szz, sxz = _flushed(keep * sxx), _flushed(keep * szz), _flushed(keep * sxz)
        cross, shear = load(here, C13 * plane), load(here, C55 * plane) * (zx + xz)
        sxx = sxx + load(here, C11 * plane) * xx + cross * zz
        szz = szz + load(here, c33 * plane) * zz + cross * xx
        store(here, SXX * plane, sxx)
        store(here, SZZ * plane, szz)
        store(here, SXZ * plane, sxz + shear)
        if absorbing and tilted:  # tilted rock takes the frame's path everywhere
            normal = load(here, TILT_X * plane) * xx + load(here, TILT_Z * plane) * zz
            store(here, NORMAL_RATE * plane, normal)
            store(here, SHEAR_RATE * plane, shear)


@inline_kernel
def _midway(grid: Any, at: int, row: int) -> Any:
    """Fourth-order interpolation to the middle of the square from `at` to `at + row + 1`."""
    near = load(grid, at) + load(grid, at + 1) + load(grid, at + row) + load(grid, at + row + 1)
    far = load(grid, at - 1) + load(grid, at + 2) + load(grid, at + row - 1) + load(grid, at + row + 2)
    far = far + load(grid, at - row) + load(grid, at - row + 1)
    return 10 / 32 * near - 1 / 32 * (far + load(grid, at + 2 * row) + load(grid, at + 2 * row + 1))


@inline_kernel
def _add(grid: Any, at: int, value: Any) -> None:
    store(grid, at, load(grid, at) + value)


@inline_kernel
def _couple(grid: Any, row: int, plane: int, start: int, stop: int, into_shear: bool) -> None:
    """Add the terms in C15 and C35, which join strains that lie at different points.

    The energy is written as a sum of squares, with the shear strain ε_xz + (C15 ε_xx + C35 ε_zz) / C55,
    so that it stays positive however sharply the rock varies.
    """
    for at in range(start, stop, LANES):
        if into_shear:
            extra = load(grid, at + C55 * plane) * _midway(grid, at + NORMAL_RATE * plane, row)
            _add(grid, at + SXZ * plane, extra)
            _add(grid, at + SHEAR_RATE * plane, extra)
        else:
            shear = _midway(grid, at + SHEAR_RATE * plane - row - 1, row)
            _add(grid, at + SXX * plane, load(grid, at + TILT_X * plane) * shear)
            _add(grid, at + SZZ * plane, load(grid, at + TILT_Z * plane) * shear)


@inline_kernel
def update(grid: Any, frame: Any, inner: Any, stage: int, i: int) -> None:
    """One stage of a time step in row i: velocities, stresses and, in tilted rock, two of coupling.

    Each reads HALO rows each way. `frame` is the two absorbing profiles, the numbers of rows and columns,
    whether the rock is tilted, and the plane that holds C33. `inner` bounds the rows and columns that lie
    outside the absorbing frame, and then gives the column at which the padding begins.
    """
    rows, width = frame[2], frame[3]
    start, stop = LANES, inner[4]
    first, last = (inner[2], inner[3]) if inner[0] <= i < inner[1] and not frame[4] else (stop, stop)
    if stage == 0:
        _velocities(grid, frame, i, start, first, True)
        _velocities(grid, frame, i, first, last, False)
        _velocities(grid, frame, i, last, stop, True)
    elif stage == 1:
        _stresses(grid, frame, i, start, first, True)
        _stresses(grid, frame, i, first, last, False)
        _stresses(grid, frame, i, last, stop, True)
    else:
        _couple(grid, width, rows * width, i * width + start, i * width + stop, stage == 2)
