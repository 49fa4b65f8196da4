"""A joint von Kármán model on a grid, as a sum of Gaussian covariances.

    r^ν K_ν(r) / (2^(ν−1) Γ(ν)) = ∫ exp(−r² / 4s) s^ν e^(−s) / Γ(ν) d(ln s)

The trapezoid rule in ln s converges geometrically, so some 25 bands give five digits. A Gaussian is
a product over the axes, which makes its spectrum on the grid, its simulation and its kriging cheap.
Simulation and kriging both take their covariance from here.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse import csgraph

from .covariance import JointModel, gaussian_overlap, stretch

# A Gaussian exp(−(h / l)²) with l under this many cells is white noise on the grid, to 1e-7.
WHITE = 0.25
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class Mixture:
    """Bands from fine to coarse, the first being white noise.

    In band j, white noises with the covariance `weights[j]` (variables, variables) are smoothed so that
    variable a has the correlation exp(−Σ (lag / `lengths[j, a]`)²), with lags in cells along three axes.
    """

    weights: np.ndarray
    lengths: np.ndarray

    @property
    def variables(self) -> int:
        return self.weights.shape[1]

    def pair(self, a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
        """The heights (bands) and lengths (bands, 3) of the Gaussians in the covariance of a and b."""
        alike, lengths = gaussian_overlap(self.lengths[:, a], self.lengths[:, b])
        return self.weights[:, a, b] * alike, lengths

    def __getitem__(self, bands: slice) -> "Mixture":
        return Mixture(self.weights[bands], self.lengths[bands])


def gaussian(lags: np.ndarray, length: np.ndarray | float) -> np.ndarray:
    """exp(−(lag / length)²), with a tail of exact zeros, because denormal numbers are slow."""
    square = (lags / length) ** 2
    return np.where(square < 30, np.exp(-np.minimum(square, 30)), 0.0)


def mixture_on_grid(model: JointModel, spacing: np.ndarray) -> Mixture:
    """The bands of `model` on a grid with one to three axes. Missing axes are added at the end."""
    models = list(model.variables.values())
    hurst, nugget, std = (np.array([getattr(m, key) for m in models]) for key in ("hurst", "nugget", "std"))
    size = np.array([m.scales[-1] for m in models])
    cells = np.array([stretch(m) / spacing for m in models])

    # The gamma density narrows as ν grows, and needs a finer rule.
    step = 0.7 / np.sqrt(1 + hurst.max() / 4)
    longest = 2 * size.max() * np.sqrt(20 + 3 * hurst.max())
    shortest = min(WHITE / cells.max(), 1e-3 * size.min())
    ladder = shortest * np.exp(step / 2 * np.arange(np.ceil(2 * np.log(longest / shortest) / step) + 1))
    s = (ladder[:, None] / (2 * size)) ** 2
    share = (1 - nugget) * step * np.exp(hurst * np.log(s) - s - special.gammaln(hurst))
    # Far above a variable's own scale its share would underflow, sooner in its variance than in a covariance.
    share[(s > 1) & (share < _NEGLIGIBLE**2)] = 0
    products = np.sqrt(share[:, :, None] * share[:, None, :])

    # Below the ladder the shares fall as a geometric series. All of that is white on this grid.
    is_white = ladder * cells.max() <= WHITE * (1 + 1e-9)
    below = products[0] / np.expm1(step * (hurst[:, None] + hurst) / 2)
    alike = gaussian_overlap(cells[:, None], cells[None, :])[0]
    white = alike * (below + products[is_white].sum(axis=0)) + np.sqrt(np.outer(nugget, nugget))

    # Fine bands stay however faint: they are all that separates neighbouring cells of a smooth field.
    kept = ~is_white & ((share.max(axis=1) > _NEGLIGIBLE) | (s.max(axis=1) < 1))
    weights = np.concatenate([white[None], products[kept]]) * model.coherence * np.outer(std, std)
    lengths = np.full((len(weights), len(models), 3), WHITE / 10)
    lengths[1:, :, : len(spacing)] = ladder[kept, None, None] * cells
    return _unrelated_apart(Mixture(weights, lengths), model)


def _unrelated_apart(mixture: Mixture, model: JointModel) -> Mixture:
    """Give uncorrelated variables of unlike anisotropy their own bands.

    Shared noise must be as fine as the shortest length in a band and as wide as the longest.
    """
    count, groups = csgraph.connected_components(model.correlation != 0)
    if count == 1 or np.allclose(mixture.lengths, mixture.lengths[:, :1]):
        return mixture
    members = [groups == group for group in range(count)]
    bands = mixture[1:]
    weights = np.concatenate([bands.weights * np.outer(own, own) for own in members])
    lengths = np.concatenate(
        [bands.lengths[:, np.where(own, np.arange(len(own)), own.argmax())] for own in members]
    )
    order = [band for band in np.argsort(lengths.max(axis=(1, 2))) if weights[band].any()]
    return Mixture(
        np.concatenate([mixture.weights[:1], weights[order]]),
        np.concatenate([mixture.lengths[:1], lengths[order]]),
    )
