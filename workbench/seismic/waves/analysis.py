"""What the direct P wave says about the rock that it crossed."""

import numpy as np
import scipy  # it loads scipy.signal, which is slow to import, on first use
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import finite_array, positive
from ...core.errors import WorkbenchError
from .solver import Recording

_ONSET = 0.2  # of a trace's strongest motion: the first peak above this is the direct wave


@explained
def transverse_spectra(
    recording: Recording, *, periods: float = 4.0, band: ArrayLike | None = None
) -> xr.Dataset:
    """Resonance scattering: the spectrum, at each receiver, of motion across the direct P wave.

    Each receiver is turned to the polarisation of its first arrival, so uniform rock leaves nothing
    transverse. The window lasts `periods` dominant periods after that arrival. `band` (Hz) is by
    default where the wavelet's spectrum is above a quarter of its peak.

    Returns amplitude spectra "radial" and "transverse" on (receiver, frequency); "ratio", which is
    the transverse over the peak of the radial; and each receiver's "arrival" time (s) and
    "deflection", the angle in degrees from the straight ray to the polarisation.

    Parameters
    ----------
    recording
        The result of `simulate`.

    Examples
    --------
    >>> waves, wavelet = wb.seismic.waves, wb.seismic.Ricker(30)
    >>> model = waves.Model.from_velocities(3000, 1700, 2200, spacing=4, shape=(101, 41))
    >>> receivers = [(150, 80), (350, 80)]
    >>> recording = waves.simulate(model, waves.Explosion((20, 80), wavelet), receivers, duration=0.3)
    >>> waves.transverse_spectra(recording)["ratio"].max().item() < 0.01  # the rock is uniform
    True
    """
    arrivals, polarisation = _direct_wave(recording)
    window = _window(recording, arrivals, positive("periods", periods))
    across = np.array([-polarisation[1], polarisation[0]])
    turned = np.einsum("acr,crt->art", [polarisation, across], recording.traces.values)
    frequencies, (radial, transverse) = _spectra(recording, turned * window, band)
    rays = (recording.receivers - recording.source.position).T
    turn = np.arctan2(*polarisation[::-1]) - np.arctan2(*rays[::-1])
    dims = ("receiver", "frequency")
    return xr.Dataset(
        {
            "radial": (dims, radial, {"units": "m"}),
            "transverse": (dims, transverse, {"units": "m"}),
            "ratio": (dims, transverse / radial.max(axis=1, keepdims=True)),
            "arrival": ("receiver", arrivals, {"units": "s"}),
            "deflection": ("receiver", (np.degrees(turn) + 90) % 180 - 90, {"units": "degrees"}),
        },
        _coordinates(recording, frequencies),
    )


@explained
def apparent_attenuation(
    recording: Recording, *, reference: int = 0, periods: float = 1.5, band: ArrayLike | None = None
) -> xr.Dataset:
    """1/Q between the receiver numbered `reference` and each other one, by spectral ratios.

    The slope of ln(A / A_ref) = constant − π f Δt / Q is fitted over `band`, where A is the spectrum
    of both components of the direct wave, and Δt the difference in arrival time. Spreading only moves
    the constant. `periods` and `band` are as in `transverse_spectra`.

    Returns "log_ratio" on (receiver, frequency), and for each receiver "inverse_q", "delay" Δt (s) and
    the line's "intercept". 1/Q is NaN where Δt is under half a period, too short to measure anything.

    Parameters
    ----------
    recording
        The result of `simulate`.

    Examples
    --------
    >>> waves, wavelet = wb.seismic.waves, wb.seismic.Ricker(30)
    >>> model = waves.Model.from_velocities(3000, 1700, 2200, spacing=4, shape=(101, 41))
    >>> receivers = [(150, 80), (350, 80)]
    >>> recording = waves.simulate(model, waves.Explosion((20, 80), wavelet), receivers, duration=0.3)
    >>> abs(waves.apparent_attenuation(recording)["inverse_q"][1].item()) < 0.01  # the rock is elastic
    True
    """
    arrivals, _ = _direct_wave(recording)
    if not isinstance(reference, int | np.integer) or not -len(arrivals) <= reference < len(arrivals):
        raise WorkbenchError(
            f"reference must number one of the {len(arrivals)} receivers, not {reference!r}."
        )
    window = _window(recording, arrivals, positive("periods", periods))
    frequencies, components = _spectra(recording, recording.traces.values * window, band)
    logs = np.log(np.hypot(*components))
    slopes, intercepts = np.polyfit(frequencies, (logs - logs[reference]).T, 1)
    delays = arrivals - arrivals[reference]
    usable = np.abs(delays) * recording.source.wavelet.dominant_frequency > 0.5
    return xr.Dataset(
        {
            "log_ratio": (("receiver", "frequency"), logs - logs[reference]),
            "inverse_q": ("receiver", -slopes / (np.pi * np.where(usable, delays, np.nan))),
            "delay": ("receiver", delays, {"units": "s"}),
            "intercept": ("receiver", intercepts),
        },
        _coordinates(recording, frequencies),
    )


def _direct_wave(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """The time of each trace's first strong peak of envelope, and the axis (2, n) of the motion up to it."""
    if recording.traces.sizes["receiver"] == 0:
        raise WorkbenchError("This needs a Recording with traces. Give simulate some receivers.")
    values, time = recording.traces.values, recording.traces["time"].values
    envelope = np.hypot(*np.abs(scipy.signal.hilbert(values, 2 * len(time))[..., : len(time)]))
    falling = np.diff(envelope, append=np.inf) < 0
    peaks = falling & (envelope > _ONSET * envelope.max(axis=1, keepdims=True))
    period = 1 / recording.source.wavelet.dominant_frequency
    arrivals = time[peaks.argmax(axis=1)]
    missed = ~peaks.any(axis=1) | (arrivals > time[-1] - period)
    if missed.any():
        raise WorkbenchError(
            f"The record ends before the direct wave has passed receiver {missed.argmax()}. "
            "Use a longer duration."
        )
    lags = (time - arrivals[:, None]) / period
    early = values * ((lags > -1) & (lags < 0.25))
    return arrivals, np.linalg.eigh(np.einsum("art,brt->rab", early, early))[1][:, :, -1].T


def _window(recording: Recording, arrivals: np.ndarray, periods: float) -> np.ndarray:
    """One from a period before each arrival, and fading over the last half period of `periods` after it."""
    time = recording.traces["time"].values
    lags = (time - arrivals[:, None]) * recording.source.wavelet.dominant_frequency
    if lags[:, -1].min() < periods:
        needed = arrivals.max() + periods / recording.source.wavelet.dominant_frequency
        raise WorkbenchError(
            f"The window runs to {needed:.3g} s, past the record's end. "
            "Use a longer duration, or fewer periods."
        )
    return np.sin(np.pi / 2 * np.clip(2 * np.minimum(lags + 1.5, periods - lags), 0, 1)) ** 2


def _spectra(
    recording: Recording, traces: np.ndarray, band: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """Amplitudes at 48 frequencies across the band, the same whatever the time step."""
    time = recording.traces["time"].values
    step = time[1] - time[0]
    low, high = recording.source.wavelet.band(0.25) if band is None else finite_array("band", band, (2,))
    if not 0 <= low < high <= 0.5 / step:
        raise WorkbenchError(
            f"band must be two rising frequencies from 0 to {0.5 / step:.0f} Hz, not {band}."
        )
    frequencies = np.linspace(low, high, 48)
    return frequencies, np.abs(traces @ np.exp(-2j * np.pi * np.outer(time, frequencies))) * step


def _coordinates(recording: Recording, frequencies: np.ndarray) -> dict[str, object]:
    places = {axis: recording.traces[axis] for axis in recording.traces["component"].values.tolist()}
    return places | {"frequency": ("frequency", frequencies, {"units": "Hz"})}
