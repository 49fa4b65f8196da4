"""The energy of one pair. Vectors are tuples of three numbers; in 2D the third is zero.

Constants are single precision, so each kernel keeps the precision of its arguments:
single fills twice as many vector lanes, for moves, and double gives the reported totals.
"""

from typing import Any

import numpy as np

from ..core.compiled import inline_kernel

Vector = tuple[Any, Any, Any]


@inline_kernel
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline_kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline_kernel
def scaled(a: Vector, factor: Any) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline_kernel
def row(array: np.ndarray, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@inline_kernel
def near_share(s: Any) -> Any:
    """The part of a pair's energy that is summed directly, at s times the near radius.

    It falls smoothly from 1 to 0, so that a grid can hold the rest.
    """
    return np.float32(1) - s * s * s * (np.float32(10) + s * (np.float32(6) * s - np.float32(15)))


@inline_kernel
def pair_energy(u: Vector, v: Vector, r: Vector, law: Any, tapered: bool) -> Any:
    """(η |u·v| + |(u·r)(v·r)| / r²) / r, or zero outside the range of `law`."""
    eta, least_squared, most_squared, per_radius = law
    squared = dot(r, r)
    inverse = np.float32(1) / np.sqrt(squared)
    energy = (eta * abs(dot(u, v)) + abs(dot(u, r) * dot(v, r)) * inverse * inverse) * inverse
    if tapered:
        energy *= near_share(squared * inverse * per_radius)
    return energy if (squared > least_squared) & (squared < most_squared) else np.float32(0)
