"""Source wavelets. Each is a function of time in seconds, centred on zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite_array, positive
from ..core.errors import WorkbenchError
from ..core.lazy import cached_property
from ..core.result import Saveable
from ..core.units import check_unit

_BAND_EDGE = 0.01  # of the peak of the amplitude spectrum


class Wavelet(Saveable):
    """A subclass gives its values, `half_length` and a `_fine_step`; its band is measured from those."""

    def __call__(self, time: ArrayLike) -> np.ndarray:
        raise NotImplementedError

    @property
    def half_length(self) -> float:
        """The time from the centre beyond which the wavelet is negligible."""
        raise NotImplementedError

    @property
    def _fine_step(self) -> float:
        raise NotImplementedError

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        values = self(np.arange(-self.half_length, self.half_length, self._fine_step))
        size = 32 * len(values)
        return np.fft.rfftfreq(size, self._fine_step), np.abs(np.fft.rfft(values, size))

    @property
    def dominant_frequency(self) -> float:
        """The mean frequency, weighted by power, in Hz."""
        frequencies, amplitudes = self._spectrum
        return float(np.average(frequencies, weights=amplitudes**2))

    @property
    def highest_frequency(self) -> float:
        """Where the amplitude spectrum falls to 1 % of its peak for good, in Hz."""
        return self.band(_BAND_EDGE)[1]

    def band(self, level: float) -> tuple[float, float]:
        """The lowest and highest frequencies at which the amplitude spectrum reaches `level` of its peak."""
        frequencies, amplitudes = self._spectrum
        strong = frequencies[amplitudes >= level * amplitudes.max()]
        return float(strong[0]), float(strong[-1])


@explained
@dataclass(frozen=True)
class Ricker(Wavelet, kind="ricker"):
    """(1 − 2 (π f t)²) exp(−(π f t)²), whose spectrum peaks at `frequency` in Hz.

    Examples
    --------
    >>> float(Ricker(30)(0.0)), round(Ricker(30).highest_frequency)
    (1.0, 83)
    """

    frequency: float = 30.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "frequency", positive("frequency", self.frequency))

    def __call__(self, time: ArrayLike) -> np.ndarray:
        square = (np.pi * self.frequency * np.asarray(time)) ** 2
        return (1 - 2 * square) * np.exp(-square)

    @property
    def half_length(self) -> float:
        return 1.4 / self.frequency

    @property
    def _fine_step(self) -> float:
        return 0.05 / self.frequency


@explained
@dataclass(frozen=True)
class Ormsby(Wavelet, kind="ormsby"):
    """A zero-phase wavelet whose spectrum is a trapezium with four `corners` in Hz; its tails taper."""

    corners: tuple[float, float, float, float] = (5.0, 15.0, 45.0, 60.0)

    def __post_init__(self) -> None:
        corners = finite_array("corners", self.corners, (4,))
        if not 0 <= corners[0] < corners[1] <= corners[2] < corners[3]:
            raise WorkbenchError(f"corners must be four rising frequencies, not {self.corners}.")
        object.__setattr__(self, "corners", tuple(corners.tolist()))

    def __call__(self, time: ArrayLike) -> np.ndarray:
        times, (a, b, c, d) = np.asarray(time), self.corners

        def low_pass(start: float, stop: float) -> np.ndarray:
            return (start + stop) * np.sinc((start + stop) * times) * np.sinc((stop - start) * times)

        taper = np.cos(np.pi / 2 * np.clip(times / self.half_length, -1, 1)) ** 2
        return (low_pass(c, d) - low_pass(a, b)) / (c + d - a - b) * taper

    @property
    def half_length(self) -> float:
        return 2.5 / min(self.corners[1] - self.corners[0], self.corners[3] - self.corners[2])

    @property
    def _fine_step(self) -> float:
        return 0.1 / self.corners[3]


@explained
@dataclass(frozen=True, eq=False)
class SampledWavelet(Wavelet, kind="sampled_wavelet"):
    """Any wavelet, from `values` that are `time_step` seconds apart. The middle one is at time zero."""

    values: np.ndarray
    time_step: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", finite_array("values", self.values, (None,)))
        object.__setattr__(self, "time_step", positive("time_step", self.time_step))
        check_unit("time_step", self.time_step, "sample interval")
        if len(self.values) < 3 or not self.values.any():
            raise WorkbenchError("values must hold at least three samples, not all zero.")

    def __call__(self, time: ArrayLike) -> np.ndarray:
        places = np.asarray(time) / self.time_step + (len(self.values) - 1) / 2
        inside = np.abs(time) <= self.half_length
        result = np.zeros(np.shape(places))
        result[inside] = np.sinc(places[inside][:, None] - np.arange(len(self.values))) @ self.values
        return result

    @property
    def half_length(self) -> float:
        return (len(self.values) + 1) / 2 * self.time_step

    @property
    def _fine_step(self) -> float:
        return self.time_step


DEFAULT_WAVELET = Ricker(30.0)
