"""Singly scattered P waves in a uniform background."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, special

from ..core.arguments import recorded
from ..core.checks import one_of, positive
from ..core.compiled import fast_kernel
from ..core.errors import WorkbenchError, warn
from ..core.memory import require_memory
from ..core.progress import progress
from ..core.result import Result
from ..core.threads import in_threads, thread_count
from ..effective_media.rock import Rock
from .scatterers import Scatterers
from .survey import Survey
from .wavelets import DEFAULT_WAVELET, Wavelet

_FINE_SAMPLES = 16  # in the shortest period, on the time axis that collects arrivals
_PHASE_PER_NODE = 3.5  # radians; Gauss's rule needs a node for every 4 in the limit
_BATCH = 256  # nodes whose arithmetic is vectorised together
_PAIRS_PER_CALL = 5e7  # nodes times traces between checks for an interrupt


@dataclass(frozen=True, eq=False, repr=False)
class Section(Result, kind="seismic_section"):
    """A common-offset section. Its `traces` lie on (x, y, time).

    They are in 1/m, because the incident wave at the distance r is wavelet(t − r/v) / r.
    """

    traces: xr.DataArray
    survey: Survey
    wavelet: Wavelet
    background: Rock
    target: tuple[float, float]  # the depths of the scatterers' top and base
    parameters: dict[str, Any] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        return {
            "midpoints": " × ".join(map(str, self.traces.shape[:2])),
            "offset (m)": self.survey.offset,
            "azimuth (°)": self.survey.azimuth,
            "samples": self.traces.sizes["time"],
            "time (s)": self.traces["time"].values[[0, -1]],
        }

    def plot(self, ax: Any = None, *, y: float | None = None) -> Any:
        """The line of traces nearest to `y`, by default the middle one."""
        from ..plots.seismic import line

        return line(self.traces, ax, y=y)


@recorded("scatterers", "survey")
def ray_born(
    scatterers: Scatterers,
    survey: Survey,
    *,
    wavelet: Wavelet = DEFAULT_WAVELET,
    time_step: float = 0.002,
    component: str = "ray",
) -> Section:
    """PP seismograms from any anisotropic perturbation of a uniform background.

    With p the direction of the incident ray and q that of the scattered one (Beydoun & Mendes 1989),

        u(t) = ∫ (Δc_ijkl p_i p_j q_k q_l / v² − Δρ p·q) w″(t − (r_s + r_r) / v) / (4π ρ v² r_s r_r) dV.

    Each box is integrated by Gauss's rule with as many nodes as the wavelet needs, so cells may be
    of any size. `component` is "ray", the motion along q, or "vertical", the upward motion. A rise
    in impedance gives a positive reflection. `time_step` is in seconds.

    Parameters
    ----------
    scatterers, survey
        The rock that differs from the background, and where the sources and receivers are.

    Returns
    -------
    A `Section`, with `traces` on x, y and time.

    Examples
    --------
    >>> above, host = wb.Rock(4000, 2200, 2200), wb.Rock(4250, 2350, 2200)
    >>> slab = {"bounds": (0, 0, 500, 500), "depth": 500, "thickness": 10}
    >>> layer = wb.seismic.Scatterers.from_layer(host, above, **slab)
    >>> section = wb.seismic.ray_born(layer, wb.seismic.Survey.over(layer))
    >>> section.traces.dims
    ('x', 'y', 'time')
    """
    vertical = one_of("component", component, ("ray", "vertical")) == "vertical"
    highest, rock = wavelet.highest_frequency, scatterers.background
    if positive("time_step", time_step) > 0.5 / highest:
        raise WorkbenchError(
            f"A time_step of {time_step:g} s is too coarse for a wavelet that reaches {highest:.0f} Hz. "
            f"Use {0.49 / highest:.2g} s or less, or a wavelet of lower frequency."
        )
    _warn_outside_theory(scatterers, wavelet)

    origin = np.append(scatterers.bounds.mean(axis=0)[:2], 0.0)
    midpoints = survey.midpoints.reshape(-1, 2) - origin[:2]
    samples = math.ceil((_longest_path(scatterers, survey) / rock.vp + wavelet.half_length) / time_step) + 2
    require_memory(
        len(midpoints) * samples * 8.0, "This section", "Use fewer midpoints or a longer time_step."
    )
    nodes, starts = _quadrature(scatterers, origin, 4 * np.pi * highest / rock.vp)
    fine = math.ceil(_FINE_SAMPLES * highest * time_step)
    size = fine * fft.next_fast_len(samples + math.ceil(wavelet.half_length / time_step), real=True)
    shaping = _second_derivative(wavelet, size, time_step / fine) / (4 * np.pi * rock.density * rock.vp**2)
    contrasts = np.column_stack([scatterers.stiffness.reshape(-1, 36) / rock.vp**2, scatterers.density])

    traces = np.empty((len(midpoints), samples))
    batch = int(np.clip(_PAIRS_PER_CALL / nodes.shape[1], 2, 256))
    with progress(len(midpoints), "Ray-Born") as bar:
        for first in range(0, len(midpoints), batch):
            some = midpoints[first : first + batch]
            spikes = np.zeros((len(some), size))
            rate = fine / (rock.vp * time_step)
            _collect(spikes, some, survey.half_offset, nodes, starts, contrasts, rate, vertical)
            finely_sampled = fft.irfft(fft.rfft(spikes) * shaping, size)
            traces[first : first + batch] = finely_sampled[:, : samples * fine : fine]
            bar.advance(len(some))

    time = ("time", np.arange(samples) * time_step, {"units": "s"})
    grid = xr.DataArray(
        traces.reshape(len(survey.x), len(survey.y), samples),
        {"x": ("x", survey.x, {"units": "m"}), "y": ("y", survey.y, {"units": "m"}), "time": time},
        ("x", "y", "time"),
        name="amplitude",
        attrs={"units": "1/m"},
    )
    top, base = scatterers.bounds[:, 2].tolist()
    return Section(grid, survey, wavelet, rock, (top, base), {"time_step": time_step, "component": component})


def _warn_outside_theory(scatterers: Scatterers, wavelet: Wavelet) -> None:
    rock, top = scatterers.background, scatterers.bounds[0, 2]
    wavelength = rock.vp / wavelet.dominant_frequency
    if top < 2 * wavelength:
        warn(
            f"The scatterers' top, at {top:g} m, is within two wavelengths "
            f"({wavelength:.0f} m each) of the survey, where rays are inaccurate."
        )
    contrast = max(
        np.abs(scatterers.stiffness).max() / (rock.density * rock.vp**2),
        np.abs(scatterers.density).max() / rock.density,
    )
    if contrast > 0.5:
        warn(
            f"The contrast with the background reaches {contrast:.0%}; Born theory holds only for a weak "
            "one, so the amplitudes may be wrong."
        )


def _longest_path(scatterers: Scatterers, survey: Survey) -> float:
    """Path length is convex in position, so it peaks between corners of the survey and of the model."""
    bounds = scatterers.bounds
    x, y = (
        np.subtract.outer(axis[[0, -1]], bounds[:, k]).ravel() for k, axis in enumerate((survey.x, survey.y))
    )
    legs = [
        np.hypot(np.hypot(x[:, None] + hx, y + hy), bounds[1, 2])
        for hx, hy in np.outer([1, -1], survey.half_offset)
    ]
    return float(np.max(legs[0] + legs[1]))


def _quadrature(
    scatterers: Scatterers, origin: np.ndarray, wavenumber: float
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of x, y, depth and volume for the nodes of all boxes, and where each box's nodes start."""
    orders = np.ceil(scatterers.sizes * wavenumber / _PHASE_PER_NODE + 0.5).astype(int)
    total = orders.prod(axis=1, dtype=float).sum()
    require_memory(
        total * 100, f"Integrating over {total:,.0f} nodes", "Use a smaller model or a lower frequency."
    )
    starts = np.concatenate([[0], np.cumsum(orders.prod(axis=1))])
    nodes = np.empty((4, starts[-1]))
    for order in np.unique(orders, axis=0):
        boxes = np.flatnonzero((orders == order).all(axis=1))
        places, weights = zip(*map(special.roots_legendre, order), strict=True)
        slots = starts[boxes, None] + np.arange(order.prod())
        for axis, along in enumerate(np.meshgrid(*places, indexing="ij")):
            centres = scatterers.centres[boxes, axis, None] - origin[axis]
            nodes[axis, slots] = centres + scatterers.sizes[boxes, axis, None] / 2 * along.ravel()
        nodes[3, slots] = np.outer(scatterers.volumes[boxes], np.einsum("i,j,k", *weights) / 8)
    return nodes, starts


def _second_derivative(wavelet: Wavelet, size: int, step: float) -> np.ndarray:
    """The spectrum of w″, with the smoothing undone that comes of sharing a spike between two samples."""
    frequencies = fft.rfftfreq(size, step)
    spectrum = fft.rfft(wavelet(fft.fftfreq(size) * size * step))
    spectrum[frequencies > 2 * wavelet.highest_frequency] = 0
    return -((2 * np.pi * frequencies) ** 2) * spectrum / np.sinc(frequencies * step) ** 2


def _collect(spikes: np.ndarray, midpoints: np.ndarray, *model: Any) -> None:
    def collect(traces: np.ndarray) -> None:
        for trace in traces:
            _collect_trace(spikes[trace], midpoints[trace], *model)

    list(in_threads(collect, np.array_split(np.arange(len(spikes)), thread_count())))


@fast_kernel
def _collect_trace(
    spikes: np.ndarray,
    midpoint: np.ndarray,
    half: np.ndarray,
    nodes: np.ndarray,
    starts: np.ndarray,
    contrasts: np.ndarray,
    rate: float,
    vertical: bool,
) -> None:
    """Add each node's amplitude at its arrival time. `rate` is samples a metre of path."""
    amplitudes, arrivals = np.empty(_BATCH), np.empty(_BATCH)
    source_x, source_y = midpoint[0] - half[0], midpoint[1] - half[1]
    receiver_x, receiver_y = midpoint[0] + half[0], midpoint[1] + half[1]
    for box in range(len(contrasts)):
        c = contrasts[box]
        for first in range(starts[box], starts[box + 1], _BATCH):
            last = min(first + _BATCH, starts[box + 1])
            x, y = nodes[0, first:last], nodes[1, first:last]
            depth, volume = nodes[2, first:last], nodes[3, first:last]
            for n in range(len(x)):
                px, py, z = x[n] - source_x, y[n] - source_y, depth[n]
                qx, qy = receiver_x - x[n], receiver_y - y[n]
                down, up = math.sqrt(px * px + py * py + z * z), math.sqrt(qx * qx + qy * qy + z * z)
                # The rays are left unscaled, p = (px, py, −z) and q = (qx, qy, z), to save divisions.
                p = (px * px, py * py, z * z, -2 * py * z, -2 * px * z, 2 * px * py)
                q = (qx * qx, qy * qy, z * z, 2 * qy * z, 2 * qx * z, 2 * qx * qy)
                strength = -c[36] * (px * qx + py * qy - z * z) * down * up
                for i in range(6):
                    for j in range(6):
                        strength += c[6 * i + j] * p[i] * q[j]
                amplitudes[n] = volume[n] * strength * (z if vertical else up) / ((down * up) ** 3 * up)
                arrivals[n] = (down + up) * rate
            for n in range(len(x)):
                sample = int(arrivals[n])
                late = (arrivals[n] - sample) * amplitudes[n]
                spikes[sample] += amplitudes[n] - late
                spikes[sample + 1] += late
