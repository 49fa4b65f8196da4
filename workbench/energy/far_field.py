"""The smooth, distant part of the 2D energy, as angular harmonics on a grid.

With the basis φ = (1, 0, cos 2θ, sin 2θ, cos 4θ, ...), |cos(θ − ψ)| = Σ c φ(θ) φ(ψ). Both terms of the
pair energy are made of such factors, so the field that a fracture feels is a convolution of the
others' harmonics. Quadratic B-splines carry values to and from the grid, and FFTs convolve.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..core.compiled import inner_kernel, leaf_kernel
from .grid import Grid
from .interaction import Interaction
from .neighbours import RIM, Neighbours
from .pairs import Band, Vector, fade, row

CHANNELS = 32  # harmonics up to 30θ
# The second term is averaged over directions, so its harmonics fall off much faster.
_COUPLED = 8


class Field(NamedTuple):
    values: np.ndarray  # (ny, nx, CHANNELS)
    per_metre: tuple[float, float]  # nodes along x and y
    basis: np.ndarray  # scratch space for one fracture's harmonics
    # The variance of the rim's part in a move: times l² and the distance moved, and times |Δu|².
    rim_variance: tuple[float, float] = (0.0, 0.0)


def empty_field() -> Field:
    return Field(np.zeros((0, 0, CHANNELS), np.float32), (0.0, 0.0), np.zeros(CHANNELS, np.float32))


class FarField:
    """Computes the field of any state of one network."""

    def __init__(self, law: Interaction, lengths: np.ndarray) -> None:
        self.law, self.grid = law, Grid(law)
        self._diagonal, self._coupling = self._spectra()
        # Each pair in the rim adds about (η + 1/2) l l′ / √2 R, with a random sign.
        pair = (law.eta + 0.5) ** 2 * float(np.mean(lengths**2)) / (2 * law.radius * law.spacing**2)
        pair *= bool(law.periodic or law.cutoff < np.linalg.norm(law.box))
        self._rim_variance = (4 * pair, 0.6 * self.grid.rim_width * pair)

    def of(self, centres: np.ndarray, axes: np.ndarray, lengths: np.ndarray) -> Field:
        sources = np.zeros((*self.grid.shape, CHANNELS), np.float32)
        field = Field(sources, self.grid.per_metre, np.zeros(CHANNELS, np.float32), self._rim_variance)
        _spread(field, centres, axes, lengths)
        spectrum = fft.rfft2(sources, axes=(0, 1))
        _convolve(spectrum.reshape(-1, CHANNELS), self._diagonal, self._coupling, np.empty(_COUPLED, "c8"))
        return field._replace(values=fft.irfft2(spectrum, self.grid.shape, axes=(0, 1), overwrite_x=True))

    def rim(self, near: Neighbours) -> Neighbours:
        """A view of `near` that sums the grid's error at the cutoff: it fades where the law stops dead."""
        radius, width = self.law.radius, self.grid.rim_width
        least, most = radius * (radius - width), radius * (radius + width)
        band = Band(*map(np.float32, (self.law.eta, least, most, 1 / radius)))
        return near._replace(
            reach=math.sqrt(most), hollow=math.sqrt(least), band=band, part=RIM, own_images=np.zeros((3, 3))
        )

    def _spectra(self) -> tuple[np.ndarray, np.ndarray]:
        """The transforms of the first term, one a channel, and of the second, one a pair of channels."""
        grid = self.grid
        beyond_near = 1 - fade.py_func(np.minimum(grid.r / grid.near_radius, 1))
        weights = grid.inside * beyond_near / np.where(grid.r > 0, grid.r, 1)
        order = np.arange(CHANNELS) // 2
        series = np.where(order == 0, 2, 4) / np.pi * (-1.0) ** (order + 1) / (4 * order**2 - 1)
        angle = 2 * np.arctan2(grid.y, grid.x)
        terms = [series[a] * (np.sin if a % 2 else np.cos)(order[a] * angle) for a in range(_COUPLED)]
        coupling = np.stack([grid.transform(weights * a * b, splines=2) for a in terms for b in terms], -1)
        diagonal = np.outer(grid.transform(weights, splines=2), self.law.eta * series).astype(np.float32)
        return diagonal, coupling.reshape(-1, _COUPLED, _COUPLED)


@leaf_kernel
def far_energy(field: Field, centre: Vector, axis: Vector) -> float:
    """The far part of the interactions of a fracture of unit length."""
    if field.values.size == 0:
        return 0.0
    _harmonics(field.basis, axis)
    columns, x_weights = _stencil(centre[0] * field.per_metre[0], field.values.shape[1])
    rows, y_weights = _stencil(centre[1] * field.per_metre[1], field.values.shape[0])
    total = np.float32(0)
    for channel in range(CHANNELS):
        value = np.float32(0)
        for b in range(3):
            for a in range(3):
                value += y_weights[b] * x_weights[a] * field.values[rows[b], columns[a], channel]
        total += value * field.basis[channel]
    return float(total)


@leaf_kernel
def add_far_shares(field: Field, centres: Any, axes: Any, lengths: Any, out: np.ndarray) -> None:
    for index in range(len(lengths)):
        out[index] += lengths[index] * far_energy(field, row(centres, index), row(axes, index)) / 2


@leaf_kernel
def _spread(field: Field, centres: np.ndarray, axes: np.ndarray, lengths: np.ndarray) -> None:
    for index in range(len(lengths)):
        _harmonics(field.basis, row(axes, index))
        columns, x_weights = _stencil(centres[index, 0] * field.per_metre[0], field.values.shape[1])
        rows, y_weights = _stencil(centres[index, 1] * field.per_metre[1], field.values.shape[0])
        for b in range(3):
            for a in range(3):
                weight = np.float32(lengths[index]) * y_weights[b] * x_weights[a]
                for channel in range(len(field.basis)):
                    field.values[rows[b], columns[a], channel] += weight * field.basis[channel]


@leaf_kernel
def _convolve(spectrum: np.ndarray, diagonal: np.ndarray, coupling: np.ndarray, mixed: np.ndarray) -> None:
    for k in range(len(spectrum)):
        for a in range(_COUPLED):
            real = imaginary = np.float32(0)
            for b in range(_COUPLED):
                real += coupling[k, a, b] * spectrum[k, b].real
                imaginary += coupling[k, a, b] * spectrum[k, b].imag
            mixed[a] = complex(real, imaginary)
        for a in range(CHANNELS):
            spectrum[k, a] *= diagonal[k, a]
        for a in range(_COUPLED):
            spectrum[k, a] += mixed[a]


@inner_kernel
def _harmonics(basis: np.ndarray, axis: Vector) -> None:
    """Chebyshev's recurrence gives each multiple of 2θ from the two before it."""
    cosine, sine = axis[0] ** 2 - axis[1] ** 2, 2 * axis[0] * axis[1]
    twice, last_cosine, last_sine = 2 * cosine, 1.0, 0.0
    for channel in range(0, CHANNELS, 2):
        basis[channel], basis[channel + 1] = last_cosine, last_sine
        cosine, last_cosine = twice * cosine - last_cosine, cosine
        sine, last_sine = twice * sine - last_sine, sine


@inner_kernel
def _stencil(position: float, count: int) -> tuple[Any, Any]:
    """The three nodes round a position, given in node spacings, and their spline weights."""
    nearest = math.floor(position + 0.5)
    t, half = np.float32(position - nearest), np.float32(0.5)
    middle = nearest if 0 <= nearest < count else nearest % count
    nodes = (middle - 1 if middle > 0 else count - 1, middle, middle + 1 if middle + 1 < count else 0)
    weights = (half * (half - t) * (half - t), np.float32(0.75) - t * t, half * (half + t) * (half + t))
    return (np.uint64(nodes[0]), np.uint64(nodes[1]), np.uint64(nodes[2])), weights
