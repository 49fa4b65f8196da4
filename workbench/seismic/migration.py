"""Common-offset phase-shift migration at constant velocity."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy  # it loads scipy.signal, which is slow to import, on first use
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from ..core.arguments import recorded
from ..core.checks import finite_array, positive
from ..core.compiled import fast_kernel, inline_kernel
from ..core.errors import WorkbenchError
from ..core.memory import require_memory
from ..core.parameters import with_findings
from ..core.progress import progress
from ..core.result import Result
from ..core.threads import in_threads
from ..core.units import check_unit
from ..geometry.orientation import direction_from_azimuth
from .born import Section
from .survey import Survey
from .wavelets import Wavelet

_TABLE = 128  # nodes along each axis of the table of time shifts
_TAPER = 0.25  # the share of the range of dips, and of the aperture, that is faded out


@dataclass(frozen=True, eq=False, repr=False)
class Image(Result, kind="seismic_image"):
    """A migrated image. Its `traces` lie on (x, y, depth).

    A flat interface appears as the wavelet, scaled by its reflection coefficient.
    """

    traces: xr.DataArray
    survey: Survey
    wavelet: Wavelet
    velocity: float
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def envelope(self) -> xr.DataArray:
        """Reflection strength. It peaks at a point or a thin layer, where the traces cross zero."""
        count = self.traces.sizes["depth"]
        analytic = scipy.signal.hilbert(self.traces.values, 4 * count)[..., :count]
        return self.traces.copy(data=np.abs(analytic)).rename("envelope")

    def summary(self) -> dict[str, Any]:
        return {
            "midpoints": " × ".join(map(str, self.traces.shape[:2])),
            "offset (m)": self.survey.offset,
            "azimuth (°)": self.survey.azimuth,
            "depth (m)": self.traces["depth"].values[[0, -1]],
            "largest amplitude": float(np.abs(self.traces).max()),
        }

    def plot(self, ax: Any = None, *, y: float | None = None) -> Any:
        """The line of traces nearest to `y`, by default the middle one."""
        from ..plots.seismic import line

        return line(self.traces, ax, y=y)


@recorded("section")
def migrate(
    section: Section, *, depths: ArrayLike | None = None, velocity: float | None = None, max_dip: float = 60.0
) -> Image:
    """Migrate one common-offset section to `depths` (m), by default those around its scatterers.

    The image is Σ_ω U(k, ω) exp(iω τ(k/ω, z)), where τ is the double-square-root time shift at its
    stationary offset wavenumber: the least, over midpoints m, of a diffraction's time T(m) − p·m.
    At zero offset this is Gazdag's phase shift. Spherical spreading is undone. `velocity` (m/s) is
    the background's by default, and dips fade out towards `max_dip` degrees.

    Returns
    -------
    An `Image`, whose `traces` read as reflection coefficients.

    Examples
    --------
    >>> above, host = wb.Rock(4000, 2200, 2200), wb.Rock(4250, 2350, 2200)
    >>> slab = {"bounds": (0, 0, 500, 500), "depth": 500, "thickness": 10}
    >>> layer = wb.seismic.Scatterers.from_layer(host, above, **slab)
    >>> section = wb.seismic.ray_born(layer, wb.seismic.Survey.over(layer))
    >>> wb.seismic.migrate(section).traces.dims
    ('x', 'y', 'depth')
    """
    speed = section.background.vp if velocity is None else positive("velocity", velocity)
    check_unit("velocity", speed, "P velocity")
    if positive("max_dip", max_dip) > 85:
        raise WorkbenchError(f"max_dip must be at most 85 degrees, not {max_dip}.")
    survey, wavelet = section.survey, section.wavelet
    steps = require_fine_midpoints(survey, wavelet, speed, max_dip)
    levels = (
        _default_depths(section, speed) if depths is None else np.atleast_1d(finite_array("depths", depths))
    )
    if levels.ndim != 1 or len(levels) == 0 or levels[0] <= 0 or (np.diff(levels) <= 0).any():
        raise WorkbenchError("depths must be a list of positive depths in increasing order.")

    # Energy moves no further than the aperture, so that much padding keeps it from wrapping round.
    half, shape = survey.offset / 2, section.traces.shape[:2]
    aperture = 1.25 * max(np.ptp(survey.x), np.ptp(survey.y), speed / wavelet.dominant_frequency)
    padded = [
        fft.next_fast_len(n + math.ceil(aperture / d)) if n > 1 else 1
        for n, d in zip(shape, steps, strict=True)
    ]
    earliest = 2 * math.hypot(levels[0], half) / speed - wavelet.half_length
    latest = 2 * math.hypot(levels[-1], half, aperture) / speed + wavelet.half_length
    image_size = 8.0 * math.prod(shape) * len(levels) + 100.0 * math.prod(padded)
    spectrum, omega = _spectrum(section, padded, earliest, latest, image_size)
    wavenumbers = [2 * np.pi * fft.fftfreq(n, d) for n, d in zip(padded, steps, strict=True)]
    kx, ky = np.meshgrid(*wavenumbers, indexing="ij")
    east, north = direction_from_azimuth(survey.azimuth)
    along, across = (np.abs(k).ravel() for k in (kx * east + ky * north, kx * north - ky * east))

    image = np.empty((*shape, len(levels)))

    def at_depth(depth: float) -> np.ndarray:
        plane, table = np.empty(len(along), complex), np.empty((_TABLE, _TABLE, 2))
        _tabulate(table, depth, half, aperture, math.radians(max_dip))
        _shift(plane, spectrum, omega / speed, along, across, table)
        spreading = 2 * math.hypot(depth, half)
        return spreading * fft.ifft2(plane.reshape(padded)).real[: shape[0], : shape[1]]

    with progress(len(levels), "Migrating") as bar:
        for index, level in enumerate(in_threads(at_depth, levels)):
            image[..., index] = level
            bar.advance()
    coordinates = {axis: section.traces[axis] for axis in "xy"} | {"depth": ("depth", levels, {"units": "m"})}
    traces = xr.DataArray(image, coordinates, ("x", "y", "depth"), name="amplitude")
    findings = getattr(section.parameters, "findings", {})
    parameters = with_findings({"max_dip": max_dip}, **section.parameters, **findings)
    return Image(traces, survey, wavelet, speed, parameters)


def require_fine_midpoints(survey: Survey, wavelet: Wavelet, velocity: float, max_dip: float) -> list[float]:
    """The spacing along x and y, if it is even and does not alias the dominant frequency."""
    widest = velocity / (4 * wavelet.dominant_frequency * math.sin(math.radians(max_dip)))
    steps = []
    for name, gaps in (("x", np.diff(survey.x)), ("y", np.diff(survey.y))):
        if len(gaps) and np.ptp(gaps) > 1e-4 * gaps.mean():
            raise WorkbenchError(f"Phase-shift migration needs evenly spaced midpoints, and {name} is not.")
        if len(gaps) and gaps.mean() > widest:
            raise WorkbenchError(
                f"Midpoints {gaps.mean():g} m apart are too coarse for a wavelet of "
                f"{wavelet.dominant_frequency:.0f} Hz: dips under {max_dip:g}° would be aliased. "
                f"Use a spacing under {widest:.3g} m, a lower frequency or a smaller max_dip."
            )
        steps.append(float(gaps.mean()) if len(gaps) else 1.0)
    return steps


def _default_depths(section: Section, velocity: float) -> np.ndarray:
    """Round depths that sample the wavelet well, with room above and below the target for its main lobes."""
    top, base = np.array(section.target) * velocity / section.background.vp
    finest = velocity / (8 * section.wavelet.highest_frequency)
    decade = 10 ** math.floor(math.log10(finest))
    step = decade * max(digit for digit in (1, 2, 5) if digit * decade <= finest)
    stretch = min(math.hypot(1, section.survey.offset / (2 * top)), 3)
    margin = 0.6 * stretch * velocity / section.wavelet.dominant_frequency
    first, last = max(math.floor((top - margin) / step), 1), math.ceil((base + margin) / step)
    return step * np.arange(first, last + 1.0)


def _spectrum(
    section: Section, padded: list[int], earliest: float, latest: float, image_size: float
) -> tuple[np.ndarray, np.ndarray]:
    """The transform (wavenumber, frequency) of the times that can reach the image, and its frequencies."""
    time = section.traces["time"].values
    step = time[1] - time[0]
    first = max(math.floor((earliest - time[0]) / step), 0)
    size = fft.next_fast_len(math.ceil((latest - earliest) / step) + 1, real=True)
    highest = 1.1 * section.wavelet.highest_frequency
    spectra = size * (24.0 * math.prod(section.traces.shape[:2]) + 48.0 * math.prod(padded) * highest * step)
    require_memory(spectra + image_size, "Migrating this section", "Use fewer midpoints or depths.")
    frequencies = fft.rfftfreq(size, step)
    band = np.flatnonzero((frequencies > 0) & (frequencies <= highest))
    omega = 2 * np.pi * frequencies[band]
    window = np.zeros((*section.traces.shape[:2], size))
    recorded = section.traces.values[..., first : first + size]
    window[..., : recorded.shape[-1]] = recorded
    spectrum = fft.rfft(window)[..., band] * np.exp(-1j * omega * (time[0] + first * step)) * 2 / size
    return np.ascontiguousarray(fft.fft2(spectrum, padded, axes=(0, 1)).reshape(-1, len(band))), omega


@fast_kernel
def _tabulate(table: np.ndarray, depth: float, half: float, aperture: float, max_dip: float) -> None:
    """The shift vτ and a weight, for slownesses vp from 0 to 2 along and across the offset."""
    table[:] = 0.0
    row_x = 0.0
    for i in range(_TABLE):
        x, y = row_x, 0.0
        for j in range(_TABLE):
            px, py = 2 * i / (_TABLE - 1), 2 * j / (_TABLE - 1)
            if math.hypot(px, py) > 1.995:
                break
            x, y, shift, pz = _stationary_point(x, y, px, py, depth, half)
            row_x = x if j == 0 else row_x
            reach = max(math.atan2(math.hypot(px, py), pz) / max_dip, math.hypot(x, y) / aperture)
            table[i, j, 0] = shift
            table[i, j, 1] = math.sin(math.pi / 2 * min(max((1 - reach) / _TAPER, 0.0), 1.0)) ** 2
            if reach > 1.5:
                break


@fast_kernel
def _stationary_point(
    x: float, y: float, px: float, py: float, depth: float, half: float
) -> tuple[float, float, float, float]:
    """Minimise r_s + r_r − p·m by Newton's method from (x, y). Gives m, the least value and its z slope."""
    for _ in range(100):
        gx, gy, hxx, hxy, hyy, shift, pz = -px, -py, 0.0, 0.0, 0.0, -px * x - py * y, 0.0
        for leg in (x - half, x + half):
            r = math.sqrt(leg * leg + y * y + depth * depth)
            a, b = leg / r, y / r
            gx, gy, shift, pz = gx + a, gy + b, shift + r, pz + depth / r
            hxx, hxy, hyy = hxx + (1 - a * a) / r, hxy - a * b / r, hyy + (1 - b * b) / r
        determinant = hxx * hyy - hxy * hxy
        dx, dy = (hxy * gy - hyy * gx) / determinant, (hxy * gx - hxx * gy) / determinant
        # A step is trusted for half of the shorter leg, over which the curvature changes little.
        trusted = 0.5 * math.sqrt((abs(x) - half) ** 2 + y * y + depth * depth)
        length = math.sqrt(dx * dx + dy * dy)
        if length < 1e-4 * trusted:
            break
        x, y = x + dx * min(1.0, trusted / length), y + dy * min(1.0, trusted / length)
    return x, y, shift, pz


@fast_kernel
def _shift(
    plane: np.ndarray,
    spectrum: np.ndarray,
    omega: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
    table: np.ndarray,
) -> None:
    """Sum each wavenumber's shifted frequencies. `omega` is over the velocity."""
    for k in range(len(plane)):
        total = 0j
        for w in range(len(omega)):
            scale = (_TABLE - 1) / (2 * omega[w])
            u, v = along[k] * scale, across[k] * scale
            i, j = int(u), int(v)
            if max(i, j) >= _TABLE - 1 or table[i + 1, j + 1, 1] == 0:
                continue
            phase = omega[w] * _between(table, i, j, u - i, v - j, 0)
            weight = _between(table, i, j, u - i, v - j, 1)
            total += weight * spectrum[k, w] * complex(math.cos(phase), math.sin(phase))
        plane[k] = total


@inline_kernel
def _between(table: np.ndarray, i: int, j: int, u: float, v: float, layer: int) -> float:
    near = (1 - v) * table[i, j, layer] + v * table[i, j + 1, layer]
    return (1 - u) * near + u * ((1 - v) * table[i + 1, j, layer] + v * table[i + 1, j + 1, layer])
