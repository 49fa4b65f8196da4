"""The energy of one pair. Vectors are tuples of three numbers; in 2D the third is zero.

Constants are single precision, so each kernel keeps the precision of its arguments:
single fills twice as many vector lanes, for moves, and double gives the reported totals.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.compiled import inner_kernel

Vector = tuple[Any, Any, Any]


class Band(NamedTuple):
    """The separations that a sum takes in. If `per_width` is not zero, pairs `fade` across the band."""

    eta: Any
    least_squared: Any
    most_squared: Any
    start: Any
    per_width: Any
    step_squared: Any  # a fading pair closer than this has its whole energy taken off


@inner_kernel
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner_kernel
def scaled(a: Vector, factor: Any) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inner_kernel
def row(array: np.ndarray, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@inner_kernel
def fade(s: Any) -> Any:
    """Falls from 1 at s = 0 to 0 at s = 1, smoothly enough for a grid to hold."""
    return np.float32(1) - s * s * s * (np.float32(10) + s * (np.float32(6) * s - np.float32(15)))


@inner_kernel
def pair_energy(u: Vector, v: Vector, r: Vector, band: Band, fading: bool) -> Any:
    """(η |u·v| + |(u·r)(v·r)| / r²) / r, or zero outside the band."""
    squared = dot(r, r)
    inverse = np.float32(1) / np.sqrt(squared)
    energy = (band.eta * abs(dot(u, v)) + abs(dot(u, r) * dot(v, r)) * inverse * inverse) * inverse
    if fading:
        weight = fade((squared * inverse - band.start) * band.per_width)
        energy *= weight - np.float32(1) if squared < band.step_squared else weight
    return energy if (squared > band.least_squared) & (squared < band.most_squared) else np.float32(0)
