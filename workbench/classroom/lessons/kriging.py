"""Checks for "Random media and kriging". The covariance is exponential, with a variance of 1."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ...conditioning.wells import VonKarman, random_field
from ..hints import compare, compare_function, numbers, require
from . import Draws

_CASES = [(np.array([0.0, 10, 45]), 20.0, 30.0), (np.array([5.0, 60]), 50.0, 15.0)]


def given(seed: int, first_release: bool = False) -> SimpleNamespace:
    """The covariance of a synthetic rock, and the places (m) of five wells in it."""
    if first_release:
        return SimpleNamespace(model=hidden_model(), wells=np.array([20.0, 45, 150, 175, 235]))
    draws = Draws(seed)
    model = VonKarman((draws.between(15, 50),), hurst=0.5)
    # One gap between wells is much the widest, so that few places will do for the next.
    gaps = draws.rng.permutation([*draws.rng.uniform(25, 50, 3), draws.rng.uniform(90, 120)])
    wells = np.cumsum([0, *gaps])
    wells += (300 - wells[-1]) * draws.rng.uniform(0.35, 0.65)
    return SimpleNamespace(model=model, wells=wells.round())


def task_data(given: SimpleNamespace, seed: int) -> dict[str, tuple[Any, ...]]:
    line = random_field(given.model, 20_000, seed=seed).to_series()
    variogram = pd.Series({lag: line.diff(lag).var() / 2 for lag in range(1, 151)})
    return {
        "scale_estimate": (variogram,),
        "next_well": (given.wells, np.arange(301.0), given.model.scales[0]),
    }


def hidden_model() -> VonKarman:
    """The synthetic rock of the first release's notebook."""
    return VonKarman((25,), hurst=0.5)


def _covariance(first: Any, second: Any, scale: float) -> np.ndarray:
    return np.exp(-np.abs(np.subtract.outer(first, second)) / scale)


def _weights(wells: np.ndarray, target: Any, scale: float) -> np.ndarray:
    return np.linalg.solve(_covariance(wells, wells, scale), _covariance(wells, target, scale))


def _explained(wells: np.ndarray, target: Any, scale: float) -> np.ndarray:
    return np.sum(_weights(wells, target, scale) * _covariance(wells, target, scale), axis=0)


def _unit_sum(values: np.ndarray) -> np.ndarray:
    return values / values.sum()


def semivariance(answer: Any) -> None:
    """It rises from zero, for close neighbours, to the variance, for points far apart."""
    series = np.random.default_rng(0).normal(size=30).cumsum()

    def right(values: np.ndarray, lag: int) -> float:
        return np.mean((values[lag:] - values[:-lag]) ** 2) / 2

    compare_function(
        answer,
        [(series, 1), (series, 4)],
        right,
        {
            "It is called the semi-variance for a reason.": lambda v, lag: 2 * right(v, lag),
            "np.roll pairs the end with the start, which are far apart.": lambda v, lag: (
                np.mean((v - np.roll(v, lag)) ** 2) / 2
            ),
            "np.diff(values, n) takes differences n times over, not n apart.": lambda v, lag: (
                np.mean(np.diff(v, lag) ** 2) / 2
            ),
            "Divide by the number of pairs, not of values.": lambda v, lag: (
                right(v, lag) * (1 - lag / len(v))
            ),
        },
        "Set two slices side by side: one without the first `lag` values, one without the last.",
    )


def scale_estimate(answer: Any, variogram: Any) -> None:
    """Even this long a line gives the scale only roughly. A real log is far shorter."""
    right = variogram.index[np.argmax(variogram.to_numpy() >= 1 - np.exp(-1))]
    value = float(numbers(answer))
    require(value > 1, "That looks like a semivariance. The scale is a distance, on the other axis.")
    require(value < 2 * right, "The curve levels off there, at about three scales. What is γ at h = a?")
    otherwise = "Put h = a in the formula, and find where the curve has that height."
    compare(value, right, {}, otherwise, rtol=0.15)


def weights(answer: Any) -> None:
    """A well behind another gets no weight here: the nearer one screens it."""
    compare_function(
        answer,
        _CASES,
        _weights,
        {
            "Those are covariances with the target. Wells also repeat each other: solve for w.": _covariance,
            "The weights need not sum to 1: the rest goes to the known mean.": lambda *case: _unit_sum(
                _weights(*case)
            ),
            "Those are inverse distances, which ignore the scale.": lambda wells, target, _: _unit_sum(
                1 / abs(wells - target)
            ),
        },
        "Build K from the distances between wells, which are never negative. Then use np.linalg.solve.",
        atol=1e-6,
    )


def variance(answer: Any) -> None:
    """No measured value enters it. So you can know what a well is worth before you drill it."""
    compare_function(
        answer,
        _CASES,
        lambda *case: 1 - _explained(*case),
        {
            "That is the part that the wells explain. How much is left?": _explained,
            "That is the standard deviation.": lambda *case: np.sqrt(1 - _explained(*case)),
            "Multiply each weight by its well's covariance with the target.": lambda *c: (
                1 - _weights(*c).sum()
            ),
        },
        "It should be 0 at a well, and 1 far from them all. Is yours?",
    )


def next_well(answer: Any, wells: np.ndarray, x: np.ndarray, scale: float) -> None:
    """The best well informs the rock on both sides. One on the edge would not, however uncertain the edge."""
    place = float(numbers(answer))
    require(x[0] <= place <= x[-1], "Give a position on the line, in metres.")
    require(np.abs(wells - place).min() > 1e-6, "There is a well there already.")
    before = _explained(wells, x, scale)

    def gain(site: float) -> float:
        return np.mean(_explained(np.append(wells, site), x, scale) - before)

    share = gain(place) / max(map(gain, np.setdiff1d(x, wells)))
    edge = min(place - x[0], x[-1] - place) < scale / 2
    advice = "Half of what a well on the edge tells you is off the line." if edge else "Try other gaps."
    require(share >= 0.97, f"That gains {share:.0%} of what the best place would. {advice}")


TASKS = (semivariance, scale_estimate, weights, variance, next_well)
