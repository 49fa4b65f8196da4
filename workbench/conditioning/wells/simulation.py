"""Gaussian random fields with an exact von Kármán covariance on the grid.

The fine bands of the covariance are drawn together by one FFT, on a grid padded so that they do not
wrap round. Coarse bands would need far more padding, so each is drawn as white noise under Gaussian
bumps, which has no period at all. The split falls where the two together cost least.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from ...core.arguments import recorded
from ...core.checks import per_item, positive, whole
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...core.progress import Bar, progress
from .covariance import JointModel, VonKarman
from .mixture import WHITE, Mixture, gaussian, mixture_on_grid
from .separable import Bumps, Term, add_bumps, blocks

# The share of the variance that one band may carry round the padded grid.
_WRAP = 3e-5
# Bumps this far apart, and this far past the ends, in band lengths, give a variance uniform to 3e-5.
_BUMP_STEP, _BUMP_REACH = 0.45, 1.5
# Rough costs in units of one multiply-add in a matrix product. They move the split, never the covariance.
_FFT_CELL_COST, _NOISE_COST, _BAND_COST = 350, 300, 5e6


@recorded()
def random_field(
    model: VonKarman | JointModel,
    shape: int | Sequence[int],
    cell: ArrayLike = 1.0,
    *,
    seed: int | None = 0,
    origin: ArrayLike = 0.0,
    dims: Sequence[str] | None = None,
    dtype: DTypeLike = "float64",
) -> Any:
    """A stationary Gaussian field with zero mean and the covariance of `model`, in 1D, 2D or 3D.

    `shape` counts cells along the model's axes, in their order. `cell`, their side, and `origin` (the first
    cell's centre) are in metres. The axes are named x, y and z unless `dims` names them. Returns a
    DataArray for a `VonKarman`, and a Dataset for a `JointModel`. Cells hold point values, so the
    variance is σ² however rough the field, and opposite edges are no more alike than the model says.

    Parameters
    ----------
    seed
        The same seed gives the same result, and another seed another.
    dtype
        "float64", or "float32" for half the memory.

    Examples
    --------
    >>> field = random_field(VonKarman(scales=(50, 10), hurst=0.25), shape=(200, 100), cell=2.0)
    >>> dict(field.sizes)
    {'x': 200, 'y': 100}
    """
    joint = model if isinstance(model, JointModel) else JointModel({"field": model})
    sizes = [whole("shape", size, 1) for size in np.atleast_1d(shape)]
    steps = np.array([positive("cell", step) for step in per_item("cell", cell, len(sizes))])
    starts = per_item("origin", origin, len(sizes))
    sampler = FieldSampler(joint, sizes, steps)
    names = ("x", "y", "z")[: len(sizes)] if dims is None else tuple(dims)
    if len(set(names) - set(joint.names)) != len(sizes) or len(names) != len(sizes):
        raise WorkbenchError(f"dims must be {len(sizes)} names, unlike each other and the variables.")
    values = sampler.draw(generator(seed), dtype)
    coords = {
        name: (name, start + step * np.arange(size), {"units": "m"})
        for name, start, step, size in zip(names, starts, steps, sizes, strict=True)
    }
    data = xr.Dataset({name: (names, values[a].reshape(sizes)) for a, name in enumerate(joint.names)}, coords)
    for name, one in joint.variables.items():
        data[name].attrs = {"scales": list(one.scales), "hurst": one.hurst, "nugget": one.nugget}
        data[name].attrs |= {"std": one.std} | ({} if seed is None else {"seed": seed})
    return data if isinstance(model, JointModel) else data["field"]


def item_size(dtype: DTypeLike) -> int:
    if dtype not in ("float32", "float64", np.float32, np.float64, float):
        raise WorkbenchError(f'dtype must be "float32" or "float64", not {dtype!r}.')
    return np.dtype(dtype).itemsize


def generator(seed: int | None, *stream: int) -> np.random.Generator:
    """The random numbers of `seed`; each `stream` is independent of the others."""
    entropy = None if seed is None else whole("seed", seed)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(entropy, spawn_key=stream)))


class FieldSampler:
    """Draws fields of one model on one grid. Arrays are (variables, x, y, z), with missing axes of size 1."""

    def __init__(self, model: JointModel, shape: Sequence[int], spacing: np.ndarray) -> None:
        axes = len(next(iter(model.variables.values())).scales)
        if not 1 <= len(shape) <= 3 or axes not in (1, len(shape)):
            raise WorkbenchError(
                f"shape has {len(shape)} axes and the model has {axes} scales. "
                "Give one to three axes, with one scale each or one for all."
            )
        self.shape = (*shape, 1, 1)[:3]
        self.mixture = mixture_on_grid(model, spacing)
        periods = _periods(self.mixture, self.shape)
        counts = _bump_counts(self.mixture, self.shape)
        split = _cheapest_split(counts, self.shape, periods)
        px, py, pz = periods[split - 1]
        half_spectrum, slab = 4 * (px + 2) * self.shape[1] * self.shape[2], 40 * py * pz
        noise = 8 * counts[split:].prod(axis=1).sum()
        self._working_bytes = max(half_spectrum + slab, noise) + 40 * split * (px + py + pz)
        self.fine, self.coarse = self.mixture[:split], self.mixture[split:]
        self.require_memory(4)
        self.period = [fft.next_fast_len(int(size), real=True) for size in periods[split - 1]]
        self.spectra = {
            (a, b): _axis_spectra(self.fine, a, b, self.period)
            for a in range(self.mixture.variables)
            for b in range(a + 1)
        }
        self.bumps = [
            [noise_bumps(size, lengths[:, axis]) for axis, size in enumerate(self.shape)]
            for lengths in self.coarse.lengths
        ]

    def require_memory(self, bytes_each: float, shape: Sequence[int] = ()) -> None:
        """Refuse fields of `bytes_each` a cell, and the work on them. They may be part of a `shape`."""
        shape = shape or self.shape
        size = self.mixture.variables * (math.prod(shape) * bytes_each + self._working_bytes)
        if size > 1e7:
            require_memory(
                size,
                f"A field of {' × '.join(map(str, shape))} cells",
                'Use larger cells, a smaller grid, fewer variables or dtype="float32". '
                "Correlated variables cost least when their scales are in the same proportions.",
            )

    def draw(self, rng: np.random.Generator, dtype: DTypeLike = "float64") -> np.ndarray:
        self.require_memory(item_size(dtype))
        return self.fill(np.empty((self.mixture.variables, *self.shape), dtype), rng)

    def fill(self, fields: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        with progress(3, "Simulating") as bar:
            self._draw_fine(fields, rng, bar)
            self._add_coarse(fields, rng, bar)
        return fields

    def _draw_fine(self, fields: np.ndarray, rng: np.random.Generator, bar: Bar) -> None:
        """Transform slab by slab and crop after each axis, so the padded grid is never held."""
        (px, py, pz), (count, nx, ny, nz) = self.period, fields.shape
        half = np.empty((count, px // 2 + 1, ny, nz), np.complex64)
        for slab in blocks(px // 2 + 1, py * pz, 1 << 16):
            factor = self._spectral_factor(slab)
            size = (count, slab.stop - slab.start, py, 2 * pz)
            noise = rng.standard_normal(size, np.float32).view(np.complex64)
            for a in range(count):
                waves = factor[a, a] * noise[a]
                for b in range(a):
                    waves += factor[a, b] * noise[b]
                waves = fft.ifft(waves, axis=2, norm="forward", overwrite_x=True)[:, :, :nz]
                half[a, slab] = fft.ifft(waves, axis=1, norm="forward", overwrite_x=True)[:, :ny]
            bar.advance(1.5 * size[1] / half.shape[1])
        for rows in blocks(ny, px * nz, 1 << 16):
            for a in range(count):
                fields[a, :, rows] = fft.irfft(half[a, :, rows], px, axis=0, norm="forward")[:nx]
            bar.advance(0.5 * (rows.stop - rows.start) / ny)

    def _spectral_factor(self, slab: slice) -> dict[tuple[int, int], np.ndarray]:
        """The Cholesky factor of the cross-spectral matrix at each wavenumber (Huang et al. 2012, eq. 2)."""
        factor: dict[tuple[int, int], np.ndarray] = {}
        for (a, b), (x, y, z) in self.spectra.items():
            power = ((x[slab, None] * y).reshape(-1, len(z.T)) @ z.T).reshape(-1, len(y), len(z))
            rest = power
            for c in range(b):
                rest = rest - factor[a, c] * factor[b, c]
            if a != b:
                factor[a, b] = rest / np.maximum(factor[b, b], 1e-30)
            else:
                # Rounding can take the rest below zero where variables are fully coherent.
                factor[a, a] = np.sqrt(np.maximum(rest, 1e-6 * power) if a else rest)
        return factor

    def _add_coarse(self, fields: np.ndarray, rng: np.random.Generator, bar: Bar) -> None:
        bands = self.bumps
        if not bands:
            return
        counts = np.array([[len(axis[0].centres) for axis in band] for band in bands])
        lead = int(np.argmin(counts.sum(axis=0) / self.shape))
        noises = [
            np.tensordot(root(weights), rng.standard_normal((len(fields), *size), np.float32), 1)
            for weights, size in zip(self.coarse.weights, counts, strict=True)
        ]

        def terms(a: int) -> Iterator[Term]:
            return ((noise[a], [axis[a] for axis in band]) for noise, band in zip(noises, bands, strict=True))

        for a, field in enumerate(fields):
            add_bumps(field, terms(a), lead, bar)
            bar.advance(1 / len(fields))


def root(covariance: np.ndarray) -> np.ndarray:
    """R with R Rᵀ = `covariance`, accurate for each variable whatever its unit."""
    std = np.maximum(np.sqrt(np.diag(covariance)), 1e-150)
    values, vectors = np.linalg.eigh(covariance / np.outer(std, std))
    unit = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return (std[:, None] * unit).astype(np.float32)


def _periods(mixture: Mixture, shape: Sequence[int]) -> np.ndarray:
    """(bands, 3): the padded size that keeps each band, and all finer ones, from wrapping round."""
    variances = np.einsum("jaa->ja", mixture.weights)
    excess = np.maximum(variances / variances.sum(axis=0) / _WRAP, 1)
    padding = (mixture.lengths * np.sqrt(np.log(excess))[:, :, None]).max(axis=1)
    sizes = np.array(shape)
    return np.where(sizes > 1, sizes + np.floor(np.maximum.accumulate(padding)), 1)


def _bump_counts(mixture: Mixture, shape: Sequence[int]) -> np.ndarray:
    """(bands, 3): the bumps that each band would need along each axis."""
    bands = [zip(shape, lengths.T, strict=True) for lengths in mixture.lengths]
    return np.array([[_bump_lattice(size, lengths)[1] for size, lengths in axes] for axes in bands], float)


def _cheapest_split(counts: np.ndarray, shape: Sequence[int], periods: np.ndarray) -> int:
    """How many bands go to the FFT."""
    lead = counts[np.arange(len(counts)), np.argmin(counts / shape, axis=1)]
    each = _BAND_COST + _NOISE_COST * counts.prod(axis=1) + 2 * lead * math.prod(shape)
    coarse_costs = np.append(np.cumsum(each[:0:-1])[::-1], 0)
    return 1 + int(np.argmin(_FFT_CELL_COST * periods.prod(axis=1) + coarse_costs))


def _axis_spectra(mixture: Mixture, a: int, b: int, period: Sequence[int]) -> list[np.ndarray]:
    """For each axis (wavenumbers, bands). The sum over bands of their products is a wave's variance.

    They transform the sampled covariance, so the variance past the Nyquist wavenumber is folded in.
    """
    heights, lengths = mixture.pair(a, b)
    x, y, z = (_periodic_spectrum(size, lengths[:, axis]) for axis, size in enumerate(period))
    x = x[: period[0] // 2 + 1] * heights / math.prod(period)
    # The inverse real transform counts these waves twice, as themselves and as their conjugates.
    x[1 : (period[0] + 1) // 2] /= 2
    return [spectrum.astype(np.float32) for spectrum in (x, y, z)]


def _periodic_spectrum(period: int, lengths: np.ndarray) -> np.ndarray:
    """The discrete transform of each Gaussian, repeated with `period`. It is never negative."""
    if period == 1:
        return np.ones((1, len(lengths)))
    lags = np.arange(period)[:, None]
    repeated = sum(gaussian(lags + shift * period, lengths) for shift in (-2, -1, 0, 1))
    spectrum = fft.fft(repeated, axis=0).real
    return np.where(spectrum > 1e-9, spectrum, 0.0)


def _bump_lattice(size: int, lengths: np.ndarray) -> tuple[np.ndarray | None, int]:
    """The variables' lengths to use along an axis and the count of bumps; None for one bump a cell."""
    if np.allclose(lengths, lengths[0], rtol=1e-9, atol=0) and (size == 1 or lengths[0] <= WHITE):
        return None, size
    # Below a cell, only the ratios of the lengths matter.
    lengths = lengths * max(1, WHITE / lengths.max())
    span = size - 1 + 2 * _BUMP_REACH * lengths.max()
    return lengths, math.ceil(span / (_BUMP_STEP * lengths.min())) + 1


def noise_bumps(size: int, band_lengths: np.ndarray) -> list[Bumps]:
    """For each variable, the bumps that turn shared white noise into its Gaussian correlation."""
    lengths, count = _bump_lattice(size, band_lengths)
    if lengths is None:
        return [Bumps(size, np.arange(size), WHITE / 10)] * len(band_lengths)
    step = _BUMP_STEP * lengths.min()
    centres = (size - 1) / 2 + step * (np.arange(count) - (count - 1) / 2)
    return [
        Bumps(size, centres, length / math.sqrt(2), math.sqrt(2 * step / (length * math.sqrt(math.pi))))
        for length in lengths
    ]
