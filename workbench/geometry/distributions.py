"""Distributions of fracture size (metres) and orientation (degrees)."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # its stats are slow to import, and load on first use

from ..core.arguments import explained
from ..core.checks import finite, non_negative, positive, whole
from ..core.errors import WorkbenchError
from ..core.result import Saveable
from .orientation import direction_from_azimuth, normal_from_dip, plane_axes, unit


class Size(Saveable):
    """A distribution of positive sizes."""

    @staticmethod
    def of(size: Any) -> "Size":
        return size if isinstance(size, Size) else Constant(size)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def law(self) -> Any:
        """The same as a frozen distribution of scipy's, or as a number if it has no spread."""
        sizes = self.sample(200_000, np.random.default_rng(0))
        return scipy.stats.rv_histogram(np.histogram(sizes, 4000), density=False)


@explained
@dataclass(frozen=True)
class Constant(Size, kind="constant_size"):
    """One size for all."""

    value: float

    def __post_init__(self) -> None:
        positive("A size", self.value)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.full(count, float(self.value))

    def law(self) -> Any:
        return float(self.value)


@explained
@dataclass(frozen=True)
class Uniform(Size, kind="uniform_size"):
    """Every size from `low` to `high` equally likely."""

    low: float
    high: float

    def __post_init__(self) -> None:
        if non_negative("low", self.low) > positive("high", self.high):
            raise WorkbenchError(f"low ({self.low}) must not be above high ({self.high}).")

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.high - (self.high - self.low) * rng.random(count)

    def law(self) -> Any:
        width = self.high - self.low
        return scipy.stats.uniform(self.low, width) if width else float(self.high)


@explained
@dataclass(frozen=True)
class Normal(Size, kind="normal_size"):
    """A normal distribution cut off at zero; `mean` and `std` are those before the cut."""

    mean: float
    std: float

    def __post_init__(self) -> None:
        positive("mean", self.mean)
        non_negative("std", self.std)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        sizes = np.zeros(count)
        while (redraw := sizes <= 0).any():
            sizes[redraw] = rng.normal(self.mean, self.std, redraw.sum())
        return sizes

    def law(self) -> Any:
        mean, std = self.mean, self.std
        return scipy.stats.truncnorm(-mean / std, np.inf, mean, std) if std else float(mean)


@explained
@dataclass(frozen=True)
class LogNormal(Size, kind="log_normal_size"):
    """Sizes whose natural logarithm has the mean `mu` and the standard deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        finite("mu", self.mu)
        non_negative("sigma", self.sigma)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.lognormal(self.mu, self.sigma, count)

    def law(self) -> Any:
        return scipy.stats.lognorm(self.sigma, scale=math.exp(self.mu)) if self.sigma else math.exp(self.mu)


@explained
@dataclass(frozen=True)
class Exponential(Size, kind="exponential_size"):
    """A density proportional to exp(−size / mean)."""

    mean: float

    def __post_init__(self) -> None:
        positive("mean", self.mean)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.exponential(self.mean, count)

    def law(self) -> Any:
        return scipy.stats.expon(scale=self.mean)


@explained
@dataclass(frozen=True)
class Erlang(Size, kind="erlang_size"):
    """The sum of `order` exponential variables; the rate λ is order / mean."""

    mean: float
    order: int = 2

    def __post_init__(self) -> None:
        positive("mean", self.mean)
        whole("order", self.order, minimum=1)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma(self.order, self.mean / self.order, count)

    def law(self) -> Any:
        return scipy.stats.gamma(self.order, scale=self.mean / self.order)


@explained
@dataclass(frozen=True)
class PowerLaw(Size, kind="power_law_size"):
    """A density proportional to size ** -exponent, from `low` to `high`."""

    exponent: float
    low: float
    high: float = math.inf

    def __post_init__(self) -> None:
        if positive("low", self.low) >= (math.inf if self.high == math.inf else finite("high", self.high)):
            raise WorkbenchError(f"low ({self.low}) must be below high ({self.high}).")
        if finite("exponent", self.exponent) <= 1 and math.isinf(self.high):
            raise WorkbenchError("A power law with an exponent of 1 or less needs a finite high.")

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        share, power, span = rng.random(count), 1 - self.exponent, self.high / self.low
        if power == 0:
            return self.low * span**share
        return self.low * (1 + share * (span**power - 1)) ** (1 / power)

    def law(self) -> Any:
        """Only a power law with no upper limit, since scipy has none with a limit for every exponent."""
        return scipy.stats.pareto(self.exponent - 1, 0, self.low) if math.isinf(self.high) else super().law()


class Orientation(Saveable):
    """A distribution of unit normals."""

    def sample(self, count: int, rng: np.random.Generator, ndim: int) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True)
class Isotropic(Orientation, kind="isotropic_orientation"):
    """Every orientation equally likely, in 2D or 3D."""

    def sample(self, count: int, rng: np.random.Generator, ndim: int) -> np.ndarray:
        return unit(rng.normal(size=(count, ndim)))


@explained
@dataclass(frozen=True)
class VonMises(Orientation, kind="von_mises_orientation"):
    """Traces, or in 3D vertical fractures, that strike about `azimuth`.

    A line is the same after half a turn, so the density is exp(kappa cos 2(θ − azimuth)).
    The standard deviation is near 28.6° / √kappa; an infinite kappa gives parallel fractures.
    """

    azimuth: float
    kappa: float

    def __post_init__(self) -> None:
        finite("azimuth", self.azimuth)
        _check_kappa(self.kappa)

    def sample(self, count: int, rng: np.random.Generator, ndim: int) -> np.ndarray:
        scatter = np.zeros(count) if math.isinf(self.kappa) else rng.vonmises(0, self.kappa, count) / 2
        normals = direction_from_azimuth(self.azimuth + np.degrees(scatter) - 90)
        return np.pad(normals, ((0, 0), (0, ndim - 2)))


@explained
@dataclass(frozen=True)
class Fisher(Orientation, kind="fisher_orientation"):
    """3D poles with the density exp(kappa cos θ), at the angle θ from the mean plane's."""

    dip_direction: float
    dip: float
    kappa: float

    def __post_init__(self) -> None:
        finite("dip_direction", self.dip_direction)
        if not 0 <= finite("dip", self.dip) <= 90:
            raise WorkbenchError(f"dip must lie from 0 to 90, not {self.dip}. The dip direction comes first.")
        _check_kappa(self.kappa)

    def sample(self, count: int, rng: np.random.Generator, ndim: int = 3) -> np.ndarray:
        if ndim != 3:
            raise WorkbenchError("Fisher orientations are for 3D. Use VonMises for traces.")
        kappa = max(self.kappa, 1e-12)
        cosine = 1 + np.log1p(rng.random((count, 1)) * np.expm1(-2 * kappa)) / kappa
        spin = rng.uniform(0, 2 * np.pi, (count, 1))
        pole = normal_from_dip(self.dip_direction, self.dip)
        first, second = plane_axes(pole)
        sine = np.sqrt(np.maximum(1 - cosine**2, 0))
        return cosine * pole + sine * (np.cos(spin) * first + np.sin(spin) * second)


def _check_kappa(kappa: Any) -> None:
    if kappa != math.inf:
        non_negative("kappa", kappa)
