"""From a curve to a Gaussian variable and back: a depth trend, then normal scores."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from ...core.errors import WorkbenchError
from ...core.lazy import cached_property
from ...core.result import Saveable

TRENDS = ("linear", "constant", "given")
FEWEST_SAMPLES = 30
_NOTABLE_CHANGE = 0.03
_TABLE_SIZE = 1 << 15
_SMOOTHING = np.exp(-(np.linspace(-4, 4, 81) ** 2) / 2)


@dataclass(frozen=True, eq=False)
class NormalScores(Saveable, kind="normal_scores"):
    """value = trend(depth) + G⁻¹(Φ(score)), where G is the empirical distribution of the logs' residuals.

    Both maps are piecewise linear through their knots and level beyond them: neither a trend nor a
    tail is extrapolated.
    """

    depths: np.ndarray
    trend: np.ndarray
    residuals: np.ndarray
    scores: np.ndarray

    @classmethod
    def fit(cls, logs: pd.DataFrame, curve: str, trend: str) -> "NormalScores":
        rows = logs.dropna(subset=curve)
        depth, values = rows.depth.to_numpy(), rows[curve].to_numpy()
        if len(rows) < FEWEST_SAMPLES or np.ptp(depth) == 0:
            raise WorkbenchError(
                f"{curve} has {len(rows)} samples over {np.ptp(depth):g} m, and a fit needs {FEWEST_SAMPLES} "
                f'at different depths. Give a longer log, or use logs.drop(columns="{curve}").'
            )
        fitted = cls.of(rows, curve, trend)
        if fitted.is_fixed or np.ptp(values) <= 1e-9 * values.max():
            raise WorkbenchError(
                f'{curve} does not vary about its trend. Leave it out with logs.drop(columns="{curve}").'
            )
        return fitted

    @classmethod
    def of(cls, logs: pd.DataFrame, curve: str, trend: str) -> "NormalScores":
        """`fit` for any samples, however few or alike."""
        rows = logs.dropna(subset=curve)
        depths, level = _trend(rows, curve, trend)
        residuals = rows[curve].to_numpy() - np.interp(rows.depth, depths, level)
        if np.ptp(residuals) <= 1e-9 * level.max():
            return cls(depths, level, np.full(2, residuals[0]), np.array([-1.0, 1.0]))
        lengths = sample_lengths(rows)
        knots, index = np.unique(residuals, return_inverse=True)
        mass = np.bincount(index, lengths) / lengths.sum()
        return cls(depths, level, knots, special.ndtri(np.cumsum(mass) - mass / 2))

    @property
    def is_fixed(self) -> bool:
        """Whether the curve equals its trend, with no scatter."""
        return bool(self.residuals[0] == self.residuals[-1])

    def scaled(self, factor: float) -> "NormalScores":
        return replace(self, trend=factor * self.trend, residuals=factor * self.residuals)

    def trend_at(self, depth: np.ndarray) -> np.ndarray:
        return np.interp(depth, self.depths, self.trend)

    def following(self, guide: "NormalScores") -> "NormalScores":
        """With the trend carried beyond its ends in proportion to that of `guide`, where that matters.

        A level Vs above a short shear log, under a Vp that falls towards the surface, is no rock.
        """
        outside = guide.depths[(guide.depths < self.depths[0]) | (guide.depths > self.depths[-1])]
        ends = np.clip(outside, self.depths[0], self.depths[-1])
        change = guide.trend_at(outside) / guide.trend_at(ends)
        if not (np.abs(change - 1) > _NOTABLE_CHANGE).any() or (change <= 0).any():
            return self
        depths, order = np.unique(np.append(self.depths, outside), return_index=True)
        return replace(self, depths=depths, trend=np.append(self.trend, self.trend_at(ends) * change)[order])

    def to_scores(self, values: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return np.interp(values - self.trend_at(depth), self.residuals, self.scores) * (not self.is_fixed)

    def to_values(self, scores: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return np.interp(scores, self.scores, self.residuals) + self.trend_at(depth)

    def to_values_in_bulk(self, scores: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """`to_values` from an evenly spaced table, which spares each cell a search among the knots."""
        place = (scores - self.scores[0]) * (_TABLE_SIZE / np.ptp(self.scores))
        np.clip(place, 0, _TABLE_SIZE, out=place)
        below = place.astype(np.intp)
        table, slopes = self._table
        return table.take(below) + (place - below) * slopes.take(below) + self.trend_at(depth)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        even = np.linspace(self.scores[0], self.scores[-1], _TABLE_SIZE + 1)
        table = np.interp(even, self.scores, self.residuals)
        return table, np.diff(table, append=table[-1])


def sample_lengths(logs: pd.DataFrame) -> np.ndarray:
    """The metres that each row stands for, so that finely and coarsely sampled wells count the same."""
    return logs.well.map({well: _sample_length(one) for well, one in logs.groupby("well")}).to_numpy()


def _sample_length(well: pd.DataFrame) -> float:
    path = well.sort_values("depth")[["x", "y", "true_depth" if "true_depth" in well else "depth"]]
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    return float(np.median(steps[steps > 0])) if steps.any() else 1e-3


def _trend(rows: pd.DataFrame, curve: str, kind: str) -> tuple[np.ndarray, np.ndarray]:
    if kind == "given":
        column = f"{curve}_trend"
        if column not in rows or rows[column].isna().all():
            raise WorkbenchError(f'trend="given" needs a column {column}. Add it, or use trend="linear".')
        given = rows.groupby("depth")[column].mean().dropna()
        return given.index.to_numpy(), given.to_numpy()
    ends = np.array([rows.depth.min(), rows.depth.max()])
    depth, values = rows.depth.to_numpy() - ends.mean(), rows[curve].to_numpy()
    slope = _sharpest_slope(depth, values) if kind == "linear" and depth.any() else 0.0
    return ends, np.median(values - slope * depth) + slope * (ends - ends.mean())


def _sharpest_slope(depth: np.ndarray, values: np.ndarray) -> float:
    """The slope that leaves residuals of least entropy, which are those least dependent on depth.

    For Gaussian residuals that is least squares. With two modes, least squares tilts towards wherever
    the fast beds happen to lie, and such a trend would smear both modes in the volume.
    """
    start = np.polyfit(depth, values, 1)[0]
    spread = np.std(values - start * depth)
    if spread <= 1e-9 * values.max():
        return start

    def entropy(slope: float) -> float:
        residuals = (values - slope * depth) / spread
        counts = np.bincount((50 * (residuals - residuals.min())).astype(int))
        # Smoothing over a fifth of the spread keeps the search from chasing chance spikes.
        return special.entr(np.convolve(counts / len(values), _SMOOTHING / _SMOOTHING.sum())).sum()

    return min(start + np.linspace(-1, 1, 201) * spread / depth.std(), key=entropy)
