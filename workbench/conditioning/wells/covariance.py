"""The von Kármán covariance of one variable, and the joint model of several."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...core.arguments import explained
from ...core.checks import finite, finite_array, one_of, positive
from ...core.errors import WorkbenchError, warn
from ...core.result import Result, Saveable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SMOOTHEST = 5.0


def von_karman(distance: np.ndarray, hurst: float) -> np.ndarray:
    """r^ν K_ν(r) / (2^(ν−1) Γ(ν)) at the scaled distance r, which is 1 at r = 0."""
    r = np.clip(distance, 1e-50, 800.0)
    value = r**hurst * special.kv(hurst, r) / (2 ** (hurst - 1) * special.gamma(hurst))
    return np.where(distance > 0, np.minimum(value, 1.0), 1.0)


@explained
@dataclass(frozen=True)
class VonKarman(Saveable, kind="von_karman"):
    """The covariance σ² (1 − n₀) r^ν K_ν(r) / (2^(ν−1) Γ(ν)), with r² = Σ (lag / a)², and σ² at r = 0.

    Huang et al. (2012), eq. 3. `scales` are the lengths a in metres, one an axis, or one for all
    axes. `hurst` is ν: near 0 is rough, 0.5 is exponential, and above 1 the field has a slope.
    `nugget` is the share n₀ of the variance that is uncorrelated, and `std` is σ.

    Examples
    --------
    >>> model = VonKarman(scales=(50, 10), hurst=0.5)
    >>> model.correlation([[0, 0], [50, 0], [0, 20]]).round(4).tolist()
    [1.0, 0.3679, 0.1353]
    """

    scales: tuple[float, ...]
    hurst: float
    _: KW_ONLY
    nugget: float = 0.0
    std: float = 1.0

    def __post_init__(self) -> None:
        scales = np.atleast_1d(finite_array("scales", self.scales))
        if scales.ndim != 1 or not 1 <= scales.size <= 3:
            raise WorkbenchError(f"scales must be one, two or three lengths, not {self.scales}.")
        if not 0 < finite("hurst", self.hurst) <= _SMOOTHEST:
            raise WorkbenchError(
                f"hurst must be above 0 and at most {_SMOOTHEST:g}, not {self.hurst}. Rock has 0.1 to 1."
            )
        if not 0 <= finite("nugget", self.nugget) <= 1:
            raise WorkbenchError(f"nugget is a share of the variance, from 0 to 1, not {self.nugget}.")
        object.__setattr__(self, "scales", tuple(positive("scales", scale) for scale in scales))
        for name in ("hurst", "nugget", "std"):
            object.__setattr__(self, name, float(finite(name, getattr(self, name))))
        positive("std", self.std)

    def correlation(self, lags: ArrayLike) -> np.ndarray:
        """The correlation at `lags` in metres: vectors (..., axes), or distances if there is one scale."""
        distance = self._norm("lags", lags, 1 / np.array(self.scales))
        return np.where(distance > 0, (1 - self.nugget) * von_karman(distance, self.hurst), 1.0)

    def covariance(self, lags: ArrayLike) -> np.ndarray:
        """σ² times the correlation."""
        return self.std**2 * self.correlation(lags)

    def spectrum(self, wavenumbers: ArrayLike) -> np.ndarray:
        """The power spectrum without the nugget, at `wavenumbers` in rad/m, in d dimensions, one a scale.

        S = σ² (1 − n₀) (4π)^(d/2) Π(a) Γ(ν + d/2) / Γ(ν) · (1 + Σ k²a²)^−(ν + d/2), and ∫ S dk / (2π)^d
        is the variance.
        """
        half = len(self.scales) / 2
        level = (4 * np.pi) ** half * np.prod(self.scales) * special.poch(self.hurst, half)
        scaled = self._norm("wavenumbers", wavenumbers, np.array(self.scales))
        return self.std**2 * (1 - self.nugget) * level * (1 + scaled**2) ** -(self.hurst + half)

    def _norm(self, name: str, vectors: ArrayLike, factors: np.ndarray) -> np.ndarray:
        array = finite_array(name, vectors)
        if factors.size == 1:
            return np.abs(array) * factors[0]
        if array.shape[-1:] != factors.shape:
            raise WorkbenchError(f"{name} must have the shape (..., {factors.size}), not {array.shape}.")
        return np.linalg.norm(array * factors, axis=-1)


@dataclass(frozen=True, eq=False, repr=False)
class JointModel(Result, kind="joint_von_karman"):
    """Named von Kármán variables, and their correlation at one point: a matrix, or one number for all pairs.

    Each variable keeps its own scales, Hurst number and nugget. The cross-covariance of a pair is a
    von Kármán function too (see `cross`), chosen so that the cross-spectral matrix is positive
    semi-definite at every wavenumber. Variables with different scales or Hurst numbers cannot be perfectly
    correlated, so a correlation that is too strong for them is replaced by a valid one, with a warning, and
    `repair` is the largest change.

    Examples
    --------
    >>> pair = JointModel({"vp": VonKarman(11.5, 0.25), "vs": VonKarman(7.3, 0.27)}, correlation=0.87)
    >>> round(pair.cross("vp", "vs").scales[0], 1), pair.repair
    (8.7, 0.0)
    """

    variables: dict[str, VonKarman]
    correlation: Any = 0.0
    _: KW_ONLY
    repair: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "variables", _checked_variables(self.variables))
        asked = _checked_correlation(self.correlation, len(self.variables))
        overlap = self._overlap()
        coherence = asked / overlap
        if np.linalg.eigvalsh(coherence)[0] < -1e-9:
            valid = _valid_correlation(coherence) * overlap
            a, b = np.unravel_index(np.abs(valid - asked).argmax(), asked.shape)
            warn(
                "These variables cannot have the correlations asked for, so valid ones take their place. "
                f"The largest change is for {self.names[a]} and {self.names[b]}, "
                f"from {asked[a, b]:.3f} to {valid[a, b]:.3f}."
            )
            object.__setattr__(self, "repair", float(abs(valid[a, b] - asked[a, b])))
            asked = valid
        object.__setattr__(self, "correlation", asked)

    @property
    def names(self) -> list[str]:
        return list(self.variables)

    @property
    def coherence(self) -> np.ndarray:
        """The correlation between the variables within any one band of scales."""
        return self.correlation / self._overlap()

    def cross(self, first: str, second: str) -> VonKarman:
        """The shape of a pair's cross-correlation: the mean ν, and along the last axis the mean 1/a²."""
        one, other = (self.variables[one_of("A variable", name, self.names)] for name in (first, second))
        return _cross(one, other)[0]

    def covariance(self, first: str, second: str, lags: ArrayLike) -> np.ndarray:
        """The covariance of two variables at `lags` in metres."""
        shape = self.cross(first, second).correlation(lags)
        at_zero = self.correlation[self.names.index(first), self.names.index(second)]
        return self.variables[first].std * self.variables[second].std * at_zero * shape

    def summary(self) -> dict[str, Any]:
        rows: dict[str, Any] = {
            name: f"scales {', '.join(f'{a:.3g}' for a in model.scales)} m, "
            f"Hurst {model.hurst:.2f}, nugget {model.nugget:.2f}"
            for name, model in self.variables.items()
        }
        for a, b in zip(*np.triu_indices(len(rows), 1), strict=True):
            rows[f"correlation of {self.names[a]} and {self.names[b]}"] = round(self.correlation[a, b], 3)
        return rows | {"largest repair of a correlation": self.repair}

    def plot(self) -> "Figure":
        """The auto- and cross-correlations along each axis."""
        from ...plots.wells import plot_joint_model

        return plot_joint_model(self)

    def _overlap(self) -> np.ndarray:
        models = self.variables.values()
        return np.array([[_cross(one, other)[1] for other in models] for one in models])


def stretch(model: VonKarman) -> np.ndarray:
    """Each scale over the last one."""
    return np.array(model.scales) / model.scales[-1]


def gaussian_overlap(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation and cross length of one white noise, smoothed by Gaussians of lengths (..., axes)."""
    mean_square = (one**2 + other**2) / 2
    return np.sqrt(one * other / mean_square).prod(axis=-1), np.sqrt(mean_square)


def _cross(one: VonKarman, other: VonKarman) -> tuple[VonKarman, float]:
    """The cross-correlation of two fully coherent variables: its shape, and its value at lag zero.

    A von Kármán function is a gamma mixture of Gaussians. The geometric mean of two gamma densities
    is a third, times the ratio of their normalising constants.
    """

    def log_constant(hurst: float, scale: float) -> float:
        return special.gammaln(hurst) + 2 * hurst * np.log(scale)

    hurst = (one.hurst + other.hurst) / 2
    scale = ((one.scales[-1] ** -2 + other.scales[-1] ** -2) / 2) ** -0.5
    apart = (log_constant(one.hurst, one.scales[-1]) + log_constant(other.hurst, other.scales[-1])) / 2
    alike, ratios = gaussian_overlap(stretch(one), stretch(other))
    smooth = alike * np.exp(log_constant(hurst, scale) - apart)
    smooth *= np.sqrt((1 - one.nugget) * (1 - other.nugget))
    white = np.sqrt(one.nugget * other.nugget)
    total = max(float(smooth + white), 1e-12)
    return VonKarman(tuple(scale * ratios), hurst, nugget=white / total), total


def _valid_correlation(matrix: np.ndarray) -> np.ndarray:
    """Drop negative eigenvalues and restore the unit diagonal."""
    values, vectors = np.linalg.eigh(np.clip(matrix, -1, 1))
    valid = (vectors * np.maximum(values, 0)) @ vectors.T
    return valid / np.sqrt(np.outer(np.diag(valid), np.diag(valid)))


def _checked_variables(variables: Any) -> dict[str, VonKarman]:
    models = list(variables.values()) if isinstance(variables, Mapping) else []
    if not models or not all(isinstance(model, VonKarman) for model in models):
        raise WorkbenchError('variables must map names to models, like {"vp": VonKarman(10, 0.3)}.')
    counts = {len(model.scales) for model in models}
    if len(counts) > 1:
        raise WorkbenchError(f"Give every variable the same number of scales, not {sorted(counts)}.")
    return {str(name): model for name, model in variables.items()}


def _checked_correlation(correlation: Any, count: int) -> np.ndarray:
    matrix = finite_array("correlation", correlation)
    if np.abs(matrix).max(initial=0) > 1 + 1e-9:
        raise WorkbenchError(f"A correlation lies between -1 and 1; {np.abs(matrix).max():g} does not.")
    if matrix.ndim == 0:
        return np.where(np.eye(count, dtype=bool), 1.0, matrix)
    is_square = matrix.shape == (count, count)
    if not (is_square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise WorkbenchError(
            f"correlation must be one number, or a symmetric {count} × {count} matrix with 1 on its diagonal."
        )
    return np.where(np.eye(count, dtype=bool), 1.0, (matrix + matrix.T) / 2)
