"""A model laid out for the stencil: staggered, framed by absorbing layers, in single precision."""

import math

import numba
import numpy as np
from scipy import ndimage

from ...core.lanes import LANES
from ...core.memory import require_memory
from . import stencil
from .model import Model, speeds
from .tiling import Layout

_REFLECTION = 1e-10  # of an ideal frame at normal incidence; what is left over serves grazing waves
_SPONGE = 0.3  # the most plain damping at the frame's outer edge, as a share of the frame's own
_SINC_REACH, _SINC_WINDOW = 4, 6.31  # Hicks (2002): accurate to 0.1 % from four points a wavelength
_CELLS_PER_THREAD = 10_000
_MOST_STAGES = 10  # in flight at once; the rows of more would overflow the cache
_OFFSETS = {stencil.VX: (0.5, 0), stencil.VZ: (0, 0.5), stencil.SXX: (0, 0), stencil.SZZ: (0, 0)}


def stable_step(model: Model) -> float:
    """The longest stable time step: Δx / (√2 (9/8 + 1/24) v) in uniform isotropic rock.

    The grid's fastest mode runs along a diagonal. Where density varies, a stiff node may sit beside
    a light one, so each node is paired with the lightest of its neighbours.
    """
    lightest = ndimage.minimum_filter(model.density, 3, mode="nearest")
    mass = (model.density + lightest) / 2
    if model.is_isotropic:
        diagonal = math.sqrt((model.moduli[0] / mass).max())
    else:
        diagonal = max(speeds(model.stiffness, mass, angle)[1].max() for angle in (np.pi / 4, -np.pi / 4))
    return model.spacing / (math.sqrt(2) * stencil.NEAR * (1 + stencil.FAR) * max(diagonal, model.fastest))


class Grid:
    """`state` holds velocities, and stresses divided by a typical impedance."""

    def __init__(self, model: Model, time_step: float, frame: int, frequency: float) -> None:
        self.model, self.time_step = model, time_step
        self.impedance = float(model.density.mean()) * model.fastest
        self.corner = (frame + stencil.HALO, frame + LANES)  # the indices of the model's first node
        # Odd numbers of rows and of blocks keep rows and planes from competing for the same cache lines.
        rows = (model.shape[0] + 2 * self.corner[0]) | 1
        width = LANES * (math.ceil((model.shape[1] + 2 * self.corner[1]) / LANES) | 1)
        tilted = not model.is_isotropic and model.stiffness[..., :2, 2].any()
        shape = (stencil.TILTED_PLANES if tilted else stencil.PLANES, rows, width)
        require_memory(rows * width * 200.0, f"A grid of {rows} × {width}", "Use a wider spacing.")
        self.state = _aligned_zeros(shape)
        self._fill_coefficients()

        damping = -1.5 * model.fastest * math.log(_REFLECTION) / (frame * model.spacing)
        rates = (damping * time_step, 2 * np.pi * frequency * time_step)
        profiles = [
            _profile(
                np.arange(size) - self.corner[axis], model.shape[axis], frame, *rates, _sponges(model, axis)
            )
            for axis, size in enumerate((rows, width))
        ]
        first = -(-self.corner[1] // LANES) * LANES
        last = (self.corner[1] + model.shape[1] - 1) // LANES * LANES
        end = LANES * math.ceil((self.corner[1] + model.shape[1] + frame) / LANES)  # the rest is padding
        inner = (self.corner[0], self.corner[0] + model.shape[0] - 1, first, max(first, last), end)
        strips = max(min(numba.get_num_threads(), rows * width // _CELLS_PER_THREAD, rows // 80), 1)
        self.seams = np.linspace(stencil.HALO, rows - stencil.HALO, strips + 1).astype(np.int64)
        stages = min(_MOST_STAGES, np.diff(self.seams).min() // (2 * stencil.HALO))
        self.block = int(stages) // (4 if tilted else 2)
        # In isotropic rock one plane serves for two, which leaves more of the cache for the rest.
        along_x, along_z = profiles
        self.layout = Layout(along_x, along_z, stencil.C11 if model.is_isotropic else stencil.C33, *inner)

    def _fill_coefficients(self) -> None:
        planes, rows, width = self.state.shape
        sizes = zip(self.corner, (rows, width), self.model.shape, strict=True)
        margins = [(before, size - count - before + 1) for before, size, count in sizes]

        def padded(values: np.ndarray) -> np.ndarray:
            return np.pad(values.astype(np.float32), margins, mode="edge")

        c11, c13, c33, c15, c35, c55 = self.model.moduli
        rate = stencil.NEAR * self.time_step / self.model.spacing
        mass = padded(self.model.density / (rate * self.impedance))
        softness = padded(self.impedance / rate / c55)
        self.state[stencil.BUOYANCY_X] = 2 / (mass[:-1, :-1] + mass[1:, :-1])
        self.state[stencil.BUOYANCY_Z] = 2 / (mass[:-1, :-1] + mass[:-1, 1:])
        softness = softness[:-1] + softness[1:]
        self.state[stencil.C55] = 4 / (softness[:, :-1] + softness[:, 1:])
        if planes > stencil.PLANES:
            c11, c13, c33 = c11 - c15**2 / c55, c13 - c15 * c35 / c55, c33 - c35**2 / c55
            self.state[stencil.TILT_X] = padded(c15 / c55)[:-1, :-1]
            self.state[stencil.TILT_Z] = padded(c35 / c55)[:-1, :-1]
        for plane, modulus in ((stencil.C11, c11), (stencil.C13, c13), (stencil.C33, c33)):
            self.state[plane] = padded(modulus * (rate / self.impedance))[:-1, :-1]

    def footprint(self, positions: np.ndarray, plane: int) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices in `plane`, and the windowed-sinc weights, that interpolate at each position."""
        places = (positions - self.model.origin) / self.model.spacing + self.corner - _OFFSETS[plane]
        nodes = np.floor(places).astype(np.int64)[..., None] + np.arange(1 - _SINC_REACH, _SINC_REACH + 1)
        gaps = nodes - places[..., None]
        taper = np.i0(_SINC_WINDOW * np.sqrt(1 - (gaps / _SINC_REACH) ** 2)).reshape(gaps.shape)
        weights = np.sinc(gaps) * taper / np.i0(_SINC_WINDOW)
        indices = np.ravel_multi_index((plane, nodes[:, 0, :, None], nodes[:, 1, None, :]), self.state.shape)
        shape = (len(positions), 4 * _SINC_REACH**2)
        return indices.reshape(shape), (weights[:, 0, :, None] * weights[:, 1, None, :]).reshape(shape)

    def velocity(self) -> np.ndarray:
        """Both components (2, n1, n2) at the model's nodes."""
        (i, j), (rows, columns) = self.corner, self.model.shape
        vx = [self.state[stencil.VX, i + k : i + k + rows, j : j + columns] for k in range(-2, 2)]
        vz = [self.state[stencil.VZ, i : i + rows, j + k : j + k + columns] for k in range(-2, 2)]
        return np.array([(9 * (v[1] + v[2]) - v[0] - v[3]) / 16 for v in (vx, vz)])


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    size = math.prod(shape)
    buffer = np.zeros(size + 16, np.float32)
    start = -buffer.ctypes.data % 64 // 4
    return buffer[start : start + size].reshape(shape)


def _profile(
    nodes: np.ndarray, count: int, frame: int, damping: float, shift: float, sponges: np.ndarray
) -> np.ndarray:
    """The frame's coefficients along an axis of `count` nodes. `damping` and `shift` are rates a step."""
    profile = np.empty((2, stencil.HALF, len(nodes)), np.float32)
    for rows, places in zip(profile, (nodes, nodes + 0.5), strict=True):
        depth = np.clip(np.maximum(-places, places - (count - 1)) / frame, 0, 1)
        rate, relief = damping * depth**2, shift * (1 - depth)
        rows[stencil.DECAY] = np.exp(-rate - relief)
        rows[stencil.GAIN] = rate * np.expm1(-rate - relief) / (rate + relief)
        outer, throughout = sponges[(places > 0).astype(int)].T
        rows[stencil.KEEP] = np.exp(-rate * (outer * depth**8 + throughout))
    return profile


def _sponges(model: Model, axis: int) -> np.ndarray:
    """For the layer at each end of `axis`, the plain damping in its outer part and throughout it.

    A matched layer amplifies waves whose energy and phase cross it in opposite directions (Bécache et al.
    2003): those guided by contrasts along the edge, and some in anisotropic rock. Plain damping stops that,
    but it reflects grazing waves, so each edge gets only what its rock calls for. The factors are empirical.
    """
    angles, shares = np.linspace(0, np.pi, 37)[:, None], []
    for end in (0, -1):
        edge = (slice(None),) * axis + (end,)
        logs = np.log(speeds(model.stiffness[edge], model.density[edge], angles))
        contrast = np.ptp(logs, axis=2).max() + np.ptp(np.log(model.density[edge])) / 2
        # Slowness times group velocity along the axis, which is negative for a backward wave.
        turned = angles - axis * np.pi / 2
        product = np.cos(turned) * (np.cos(turned) - np.sin(turned) * np.gradient(logs, angles[1, 0], axis=1))
        backward = max(-product.min(), 0)
        shares.append([_SPONGE * min(contrast / 0.5 + (backward / 0.1) ** 2, 1), max(backward - 0.03, 0)])
    return np.array(shares)
