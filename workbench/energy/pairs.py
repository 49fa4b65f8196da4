"""The energy of one pair. Vectors are tuples of three numbers; in 2D the third is zero.

Constants are single precision, so each kernel keeps the precision of its arguments:
single fills twice as many vector lanes, for moves, and double gives the reported totals.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core.compiled import inner_kernel

Vector = tuple[Any, Any, Any]


class Band(NamedTuple):
    """The separations that a sum takes in."""

    eta: Any
    least_squared: Any
    most_squared: Any
    per_radius: Any  # of the fade's end, or of the rim's middle


@inner_kernel
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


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
    """(η |u·v| + |(u·r)(v·r)| / r²) / r, or zero outside the band. It may `fade` towards the band's end."""
    squared = dot(r, r)
    inverse = np.float32(1) / np.sqrt(squared)
    energy = _law(u, v, r, band.eta, inverse)
    if fading:
        energy *= fade(squared * inverse * band.per_radius)
    return energy if (squared > band.least_squared) & (squared < band.most_squared) else np.float32(0)


@inner_kernel
def rim_change(u: Vector, v: Vector, w: Vector, r: Vector, moved: Vector, band: Band) -> Any:
    """The change in the rim's part of a pair with w, as u at the separation r becomes v at `moved`.

    The rim is thin and far off, so one distance and one direction serve for both.
    """
    before, after = _law(u, w, r, band.eta, band.per_radius), _law(v, w, r, band.eta, band.per_radius)
    return after * _rim_weight(moved, band) - before * _rim_weight(r, band)


@inner_kernel
def _law(u: Vector, v: Vector, r: Vector, eta: Any, inverse: Any) -> Any:
    return (eta * abs(dot(u, v)) + abs(dot(u, r) * dot(v, r)) * (inverse * inverse)) * inverse


@inner_kernel
def _rim_weight(r: Vector, band: Band) -> Any:
    """`fade` across the band less a step down at its middle, in t from −1 to 1."""
    half = (band.most_squared - band.least_squared) / np.float32(2)
    t = (dot(r, r) - (band.least_squared + half)) / half
    rise = t * (np.float32(15 / 16) + t * t * (np.float32(3 / 16) * (t * t) - np.float32(10 / 16)))
    return np.copysign(np.float32(0.5), t) - rise if t * t < np.float32(1) else np.float32(0)
