"""Running a source through a model."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import recorded
from ...core.checks import finite_array, positive, whole
from ...core.errors import WorkbenchError, warn
from ...core.memory import require_memory
from ...core.progress import progress
from ...core.result import Result
from ...core.units import check_unit
from . import stencil
from .grid import Grid, stable_step
from .model import Model
from .sources import Explosion, Force
from .tiling import Source, advance

_FEWEST_POINTS, _ENOUGH_POINTS = 3.0, 5.0  # in the shortest wavelength
_STEPS_PER_PERIOD = 40  # of the highest frequency, by default
_SAMPLES_PER_PERIOD = 8
_BLOWN_UP = 1e6  # times what the source adds in one step


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Result, kind="wave_recording"):
    """Particle velocity in m/s, with a component along each of the model's axes.

    `traces` is on (component, receiver, time), and `snapshots` on (component, time, and the
    model's axes). Time zero is the centre of the source's wavelet.
    """

    traces: xr.DataArray
    snapshots: xr.DataArray
    source: Explosion | Force
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def receivers(self) -> np.ndarray:
        """Their positions (n, 2)."""
        return np.column_stack([self.traces[axis] for axis in self.traces["component"].values])

    def summary(self) -> dict[str, Any]:
        return {
            "receivers": self.traces.sizes["receiver"],
            "snapshots": self.snapshots.sizes["time"],
            "time (s)": self.traces["time"].values[[0, -1]],
            "time step (s)": self.parameters["time_step"],
            "points in the shortest wavelength": self.parameters["points_per_wavelength"],
        }

    def plot(self) -> Any:
        """Both components of the traces, or the last snapshot if there are no receivers."""
        from ...plots import waves

        return waves.gather(self) if self.traces.sizes["receiver"] else waves.snapshot(self, -1)


@recorded("model", "source")
def simulate(
    model: Model,
    source: Explosion | Force,
    receivers: ArrayLike = (),
    *,
    duration: float,
    time_step: float | None = None,
    snapshots: int = 0,
    absorbing_cells: int = 20,
) -> Recording:
    """Solve ρ ∂v/∂t = ∇·σ + f and ∂σ/∂t = c : ∇v in plane strain, until `duration` seconds.

    The grid is staggered and of fourth order, and `absorbing_cells` of perfectly matched layer
    are added outside each edge. The source and `receivers` (n, 2) may lie between nodes.
    `snapshots` is how many evenly spaced pictures of the whole field to keep.

    Before running, an unstable `time_step` is refused, and so is a grid with under 3 points in the
    shortest wavelength; under 5 gives a warning. A shorter step than the default lessens dispersion.

    Returns
    -------
    A `Recording`, with the `traces` of particle velocity and any snapshots.

    Examples
    --------
    >>> from workbench.seismic import Ricker
    >>> model = Model.from_velocities(3000, 1700, 2200, spacing=4, shape=(51, 51))
    >>> simulate(model, Explosion((50, 100), Ricker(30)), [(150, 100)], duration=0.1).traces.dims
    ('component', 'receiver', 'time')
    """
    positions = _inside(model, "receiver", finite_array("receivers", receivers, (None, 2)))
    _inside(model, "source", np.array([source.position]))
    wavelet, pictures = source.wavelet, whole("snapshots", snapshots)
    if len(positions) == 0 and pictures == 0:
        raise WorkbenchError("Nothing would be recorded. Give receivers, or ask for snapshots.")
    points = _points_per_wavelength(model, wavelet.highest_frequency)
    step = _time_step(model, wavelet.highest_frequency, time_step)

    stride = max(int(1 / (_SAMPLES_PER_PERIOD * wavelet.highest_frequency * step)), 1)
    check_unit("duration", positive("duration", duration), "recording time")
    samples = math.ceil((float(duration) + wavelet.half_length) / (stride * step)) + 1
    size = 16.0 * (samples * (len(positions) + stride) + pictures * model.density.size)
    require_memory(size, "This recording", "Ask for a shorter duration, or fewer snapshots or receivers.")
    clock = np.arange(samples * stride) * step - wavelet.half_length
    times = clock[stride - 1 :: stride] + step / 2
    moments = np.linspace(0, duration, pictures + 1)[1:]
    shown = np.unique(np.searchsorted(times, moments).clip(max=samples - 1))

    grid = Grid(model, step, whole("absorbing_cells", absorbing_cells, 8), wavelet.dominant_frequency)
    traces, frames = _run(grid, source, clock, positions, stride, shown)
    parameters = {"time_step": step, "points_per_wavelength": points}
    metres, labels = {"units": "m"}, {"component": list(model.axes)}
    places = {axis: ("receiver", positions[:, k], metres) for k, axis in enumerate(model.axes)}
    nodes = {axis: (axis, values, metres) for axis, values in model.coordinates.items()}
    return Recording(
        _velocities(traces, ("receiver", "time"), labels | places, times),
        _velocities(frames, ("time", *model.axes), labels | nodes, times[shown]),
        source,
        parameters,
    )


def _velocities(
    values: np.ndarray, dims: tuple[str, ...], coordinates: Any, times: np.ndarray
) -> xr.DataArray:
    coordinates = coordinates | {"time": ("time", times, {"units": "s"})}
    return xr.DataArray(values, coordinates, ("component", *dims), "velocity", {"units": "m/s"})


def _run(
    grid: Grid,
    source: Explosion | Force,
    clock: np.ndarray,
    positions: np.ndarray,
    stride: int,
    shown: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    stage, indices, weights, strengths = _injection(grid, source, clock)
    scale = np.abs(weights).max() * np.abs(strengths).max()  # so that the field is of order one
    rows = np.unravel_index(indices, grid.state.shape)[1]
    order = np.argsort(rows)
    cells = Source(stage, rows[order], indices[order], weights[order] / scale)
    footprints = [grid.footprint(positions, plane) for plane in (stencil.VX, stencil.VZ)]
    taps, gains = map(np.array, zip(*footprints, strict=True))

    samples = len(clock) // stride
    traces = np.empty((2, len(positions), samples))
    frames = np.empty((2, len(shown), *grid.model.shape), np.float32)
    stops = np.arange(samples) if len(positions) else np.union1d(shown, np.arange(samples)[::-16])
    with progress(samples, "Propagating") as bar:
        for start, stop in pairwise([0, *(stops + 1).tolist()]):
            steps = slice(start * stride, stop * stride)
            advance(grid.state, grid.layout, cells, strengths[steps], grid.seams, grid.block)
            traces[..., stop - 1] = np.vecdot(grid.state.take(taps), gains)
            if stop - 1 in shown:
                frames[:, np.searchsorted(shown, stop - 1)] = grid.velocity() * scale
            bar.advance(stop - start)
    if not np.abs(grid.state[stencil.VX]).max() < _BLOWN_UP:
        raise WorkbenchError("The wavefield blew up. Halve time_step, or smooth the model near its edges.")
    return traces * scale, frames


def _injection(
    grid: Grid, source: Explosion | Force, clock: np.ndarray
) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The source's stage, its flat indices, their weights, and the factor on those in each step."""
    position, spacing = np.array([source.position]), grid.model.spacing
    planes = (stencil.SXX, stencil.SZZ) if isinstance(source, Explosion) else (stencil.VX, stencil.VZ)
    footprints = [grid.footprint(position, plane) for plane in planes]
    indices, weights = map(np.concatenate, zip(*footprints, strict=True))
    if isinstance(source, Explosion):
        weights *= -source.moment / (grid.impedance * spacing**2)
        return 1, indices.ravel(), weights.ravel(), np.diff(source.wavelet(clock + grid.time_step), prepend=0)
    buoyancy = grid.state.take(indices + (stencil.BUOYANCY_X - stencil.VX) * grid.state[0].size)
    weights *= np.array(source.vector)[:, None] * buoyancy / (stencil.NEAR * grid.impedance * spacing)
    return 0, indices.ravel(), weights.ravel(), source.wavelet(clock)


def _inside(model: Model, name: str, positions: np.ndarray) -> np.ndarray:
    nodes = (positions - model.origin) / model.spacing
    outside = ((nodes < -0.5) | (nodes > np.subtract(model.shape, 0.5))).any(axis=1)
    if outside.any():
        spans = " and ".join(f"{axis} {v[0]:.10g} to {v[-1]:.10g}" for axis, v in model.coordinates.items())
        raise WorkbenchError(
            f"The {name} at {tuple(positions[outside][0].tolist())} is outside the model, "
            f"which spans {spans} m."
        )
    return positions


def _points_per_wavelength(model: Model, frequency: float) -> float:
    wavelength = model.slowest / frequency
    points = wavelength / model.spacing
    if points < _ENOUGH_POINTS:
        message = (
            f"The grid is too coarse for the wavelet: {points:.2f} points span the shortest wavelength "
            f"({model.slowest:.0f} m/s at {frequency:.0f} Hz), and accuracy needs {_ENOUGH_POINTS:g}. "
            f"Use a spacing under {wavelength / _ENOUGH_POINTS:.3g} m, or a wavelet of lower frequency."
        )
        if points < _FEWEST_POINTS:
            raise WorkbenchError(message)
        warn(message)
    return points


def _time_step(model: Model, frequency: float, asked: float | None) -> float:
    limit = stable_step(model)
    if asked is None:
        return min(0.9 * limit, 1 / (_STEPS_PER_PERIOD * frequency))
    if positive("time_step", asked) > limit:
        raise WorkbenchError(
            f"A time_step of {asked:g} s is unstable: with a spacing of {model.spacing:g} m and waves "
            f"at up to {model.fastest:.0f} m/s it must be under {limit:.3g} s. Leave it out for a safe one."
        )
    return float(asked)
