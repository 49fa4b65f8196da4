"""One member's fit to the readings, by randomised maximum likelihood (Oliver, He and Reynolds, 1996).

A member starts from a draw of the prior, and is fitted to readings with fresh noise of their own error, while
staying as near as it can to its draw. In a linear problem, that gives an exact draw of the posterior.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...core.progress import progress
from .prior import SHARED, Prior
from .survey import Survey

_OUTLIER = 3.0  # standard deviations; a misfit beyond it counts by its size, and no longer by its square
_LONGEST_STEP = 4.0  # in the logarithm of any transmissivity
_HOPELESS = 1e4  # times a reading: what a well with no outlet is taken to show


@dataclass(frozen=True)
class Scale:
    """Turns readings into numbers whose error is 1: logarithms, but linear near a gauge's resolution."""

    errors: np.ndarray
    knees: np.ndarray
    measured: np.ndarray

    @classmethod
    def of(cls, readings: pd.DataFrame) -> "Scale":
        errors, least, measured = readings[["error", "resolution", "measured"]].to_numpy(float).T
        return cls(errors, least / errors, measured)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        most = _HOPELESS * (np.abs(self.measured) + self.knees)
        return np.arcsinh(np.clip(np.nan_to_num(values, nan=np.inf), -most, most) / self.knees) / self.errors

    def slope(self, values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(1 / (np.hypot(values, self.knees) * self.errors))


@dataclass(frozen=True)
class Member:
    """A geometry with its `draw` of the prior and of the `noise`, at some `numbers`, and what it then reads."""

    survey: Survey
    prior: Prior
    scale: Scale
    draw: np.ndarray
    noise: np.ndarray
    numbers: np.ndarray

    @cached_property
    def _read(self) -> tuple[np.ndarray, np.ndarray]:
        values, slopes, _ = self.survey.read(self.prior.logs(self.numbers))
        slopes = self.prior.slopes(self.numbers, slopes) * self.scale.slope(values)[:, None]
        return values, np.nan_to_num(slopes).astype(np.float32)

    @property
    def values(self) -> np.ndarray:
        return self._read[0]

    @property
    def slopes(self) -> np.ndarray:
        return self._read[1].astype(float)

    @cached_property
    def misfits(self) -> np.ndarray:
        """Of each reading, in standard deviations."""
        return self.scale(self.scale.measured) - self.scale(self.values)

    @property
    def misfit(self) -> float:
        return float(np.sqrt(np.mean(self.misfits**2)))

    @cached_property
    def cost(self) -> float:
        losses = 2 * _OUTLIER * (np.hypot(self.misfits + self.noise, _OUTLIER) - _OUTLIER)
        return float(losses.sum() + np.sum((self.numbers - self.draw) ** 2))

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the readings under the prior, were they linear in the numbers."""
        return self.slopes @ self.slopes.T + np.eye(len(self.noise))

    @cached_property
    def surprise(self) -> float:
        """The readings' χ² under the prior, which is large if a fit needs apertures that it all but forbids."""
        gaps = self.misfits + self.slopes @ self.numbers
        return float(gaps @ np.linalg.solve(self.covariance, gaps))

    @property
    def evidence(self) -> float:
        """The logarithm of the likelihood of this geometry, whatever its apertures, by Laplace's method."""
        return -(self.surprise + np.linalg.slogdet(self.covariance)[1]) / 2

    def at(self, numbers: np.ndarray) -> "Member":
        return Member(self.survey, self.prior, self.scale, self.draw, self.noise, numbers)

    def fitted(self, steps: int) -> "Member":
        """After some steps of Gauss and Newton's method, which are solved among the readings, the fewer."""
        best, share = self, 1.0
        with progress(steps, "Fitting a member") as bar:
            for _ in range(steps):
                slopes, gaps, moved = best.slopes, best.misfits + best.noise, best.numbers - best.draw
                system = slopes @ slopes.T + np.diag(np.hypot(gaps / _OUTLIER, 1))
                step = slopes.T @ np.linalg.solve(system, gaps + slopes @ moved) - moved
                if np.sum((slopes @ step) ** 2) + step @ step < 0.5 + 0.02 * len(gaps):
                    break
                reach = np.abs(self.prior.logs(best.numbers + step) - self.prior.logs(best.numbers)).max()
                trial = best.at(best.numbers + share * step * min(1, _LONGEST_STEP / max(reach, 1e-9)))
                best, share = (trial, min(1.5 * share, 1)) if trial.cost < best.cost else (best, share / 2.5)
                bar.advance()
        return best

    def learnt(self) -> np.ndarray:
        """The share of each fracture's prior variance that the readings remove."""
        slopes = self.slopes[:, : -len(SHARED)]
        return np.sum(slopes * np.linalg.solve(self.covariance, slopes), axis=0)

    def left_out(self, tests: np.ndarray) -> np.ndarray:
        """The misfit of each reading, to first order, had its test not been among those fitted."""
        precision = np.linalg.inv(self.covariance)
        pulls = precision @ (self.misfits + self.noise + self.slopes @ (self.numbers - self.draw))
        misfits = np.empty(len(tests))
        for own in (tests == test for test in np.unique(tests)):
            misfits[own] = np.linalg.solve(precision[np.ix_(own, own)], pulls[own])
        return misfits - self.noise
