"""One member's fit to the readings, by randomised maximum likelihood (Oliver, He and Reynolds, 1996).

A member starts from a draw of the prior, and is fitted to readings with fresh noise of their own error, while
staying as near as it can to its draw. In a linear problem, that gives an exact draw of the posterior.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.lazy import cached_property
from ...core.progress import progress
from .prior import SHARED, Prior
from .survey import Survey

_OUTLIER = 3.0  # standard deviations; a misfit beyond it counts by its size, and no longer by its square
_LONGEST_STEP = 4.0  # about the most by which the logarithm of a transmissivity changes
_ENOUGH = 0.03  # of the cost: a step that promises less is not taken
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
    """A geometry with its `draw` of the prior and of the `noise`, at some `numbers`."""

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
        return _cost(self.misfits + self.noise, self.numbers - self.draw)

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the readings under the prior, were they linear in the numbers."""
        return self.slopes @ self.slopes.T + np.eye(len(self.noise))

    @cached_property
    def surprise(self) -> float:
        """The readings' χ² under the prior, which is large if a fit needs apertures that it forbids."""
        gaps = self.misfits + self.slopes @ self.numbers
        return float(gaps @ np.linalg.solve(self.covariance, gaps))

    @property
    def evidence(self) -> float:
        """The logarithm of the likelihood of this geometry, whatever its apertures, by Laplace's method."""
        return -(self.surprise + np.linalg.slogdet(self.covariance)[1]) / 2

    def at(self, numbers: np.ndarray) -> "Member":
        return Member(self.survey, self.prior, self.scale, self.draw, self.noise, numbers)

    def fitted(self, steps: int, radius: float = _LONGEST_STEP / 2) -> "Member":
        """After some steps of Levenberg and Marquardt's method, each within a radius of trust."""
        best = self
        with progress(steps, "Fitting a member") as bar:
            for _ in range(steps):
                step, length, gain = best._step(radius)
                if gain < max(0.5, _ENOUGH * best.cost):
                    break
                trial = best.at(best.numbers + step)
                success = (best.cost - trial.cost) / gain
                wider = min(1.5 * radius, _LONGEST_STEP) if success > 0.6 else min(radius, _LONGEST_STEP)
                radius = length / 2 if success < 0.25 else wider
                best = trial if success > 0 else best
                bar.advance()
        return best

    @property
    def promise(self) -> float:
        """The cost to which one long step would lead, if the readings were linear."""
        return self.cost - self._step(_LONGEST_STEP)[2]

    def _step(self, radius: float) -> tuple[np.ndarray, float, float]:
        """The step, its length and the fall of the cost that it promises. It is solved among the readings."""
        gaps, moved = self.misfits + self.noise, self.numbers - self.draw
        roots, logs = np.hypot(gaps / _OUTLIER, 1) ** -0.5, self.prior.logs(self.numbers)
        slopes = self.slopes * roots[:, None]
        values, turns = np.linalg.eigh(slopes @ slopes.T)
        for damping in 1.6 ** np.arange(40):
            pulls = turns.T @ (roots * gaps + slopes @ moved / damping) / (values + damping)
            step = slopes.T @ (turns @ pulls) - moved / damping
            if (length := np.linalg.norm(self.prior.logs(self.numbers + step) - logs, 4)) <= radius:
                break
        return step, float(length), self.cost - _cost(gaps - self.slopes @ step, moved + step)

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


def losses(gaps: np.ndarray) -> np.ndarray:
    return 2 * _OUTLIER * (np.hypot(gaps, _OUTLIER) - _OUTLIER)


def _cost(gaps: np.ndarray, moved: np.ndarray) -> float:
    return float(losses(gaps).sum() + moved @ moved)
