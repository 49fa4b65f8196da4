"""Checks for "Fractures and seismic anisotropy", and the synthetic survey that students interpret."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...effective_media import Rock, cracked_rock, phase_velocities
from ..hints import compare, compare_azimuth, compare_function, is_close, numbers, require
from . import Draws


def given(seed: int, first_release: bool = False) -> SimpleNamespace:
    """A host rock, the crack density of one set in it, and the total that is to be hidden."""
    if first_release:
        host = Rock(vp=4250, vs=2350, density=2200)
        return SimpleNamespace(host=host, crack_density=0.05, total_density=0.08)
    draws = Draws(seed)
    vs = draws.between(1900, 3200, figures=3)
    host = Rock(vp=round(1.8 * vs, -1), vs=vs, density=draws.between(2200, 2650, figures=3))
    return SimpleNamespace(
        host=host, crack_density=draws.between(0.04, 0.1), total_density=draws.between(0.04, 0.12)
    )


def task_data(given: SimpleNamespace, seed: int) -> dict[str, tuple[Any, ...]]:
    rock = cracked_rock(given.host, given.crack_density, azimuth=0)
    speeds, observed_delay = survey(given.host, seed)
    return {
        "shear_speeds": (rock,),
        "delay": (rock,),
        "strike": (speeds,),
        "hidden_density": (given.host, observed_delay),
        "invisible": (given.host, given.total_density),
    }


def survey(host: Rock, seed: int = 0) -> tuple[pd.DataFrame, float]:
    """Noisy horizontal P velocities, and the shear delay (ms) over 200 m, of one hidden dry set."""
    rng = np.random.default_rng(seed)
    strike = rng.uniform(15, 30) + 90 * rng.integers(2)  # away from 45°, where two slips give one answer
    rock = cracked_rock(host, rng.uniform(0.03, 0.09), azimuth=strike)
    azimuths = np.arange(0.0, 180, 10)
    vp = phase_velocities(rock, azimuth=azimuths, inclination=90)["vp"].to_numpy()
    table = pd.DataFrame({"azimuth": azimuths, "vp": vp + rng.normal(0, 40, len(vp))})
    return table, round(_delay(rock, 200), 2)


def _delay(rock: xr.Dataset, thickness: float) -> float:
    return 1000 * thickness * phase_velocities(rock)["delay"].item()


def crack_density(answer: Any) -> None:
    """One crack of radius 1 m softens the rock as much as a thousand of 0.1 m. Aperture does not enter."""
    compare_function(
        answer,
        [(np.array([0.5, 2.0, 1.5]), 100.0), (np.array([0.1, 0.3]), 2.0)],
        lambda radii, volume: np.sum(radii**3) / volume,
        {
            "Crack density has no unit, and yours is in 1/m.": lambda a, volume: np.sum(a**2) / volume,
            "The cube of the mean is not the mean of the cubes.": lambda a, v: len(a) * a.mean() ** 3 / v,
            "More cracks should give more density, but yours averages them.": lambda a, v: np.mean(a**3) / v,
        },
        "Cube each radius, then add them up.",
    )


def shear_speeds(answer: Any, rock: xr.Dataset) -> None:
    """The wave that shakes along the cracks does not feel them. The other makes them slide."""
    waves = phase_velocities(rock)
    right = np.array([waves["vs_fast"].item(), waves["vs_slow"].item()])
    speeds = np.sqrt(np.diag(rock["stiffness"].to_numpy()) / rock["density"].item())
    slips = {
        "Give the faster one first.": right[::-1],
        "Those are squares of velocities.": right**2,
        "One of those is a P wave. Shear has the last three places.": speeds[2:4],
        "Python counts from 0, so C44 is not stiffness[4, 4].": speeds[4:],
    }
    otherwise = "A vertical wave shears the planes yz and xz. Use Pa and kg/m³."
    compare(answer, right, slips, otherwise, rtol=0.005)


def delay(answer: Any, rock: xr.Dataset) -> None:
    """That is a fraction of one period at 30 Hz, which is why splitting needs a thick layer to be seen."""
    right, waves = _delay(rock, 200), phase_velocities(rock)
    slips = {
        "That is in seconds.": right / 1000,
        "Which wave takes longer?": -right,
        "The waves cross the layer only once.": 2 * right,
        "Subtract the two travel times, not the velocities.": 2e5
        / (waves["vs_fast"] - waves["vs_slow"]).item(),
    }
    # The difference of two close velocities magnifies the rounding of the numbers that it is worked from.
    stiffness, density = np.diag(rock["stiffness"].to_numpy())[3:5], rock["density"].item()
    speeds = [np.sqrt(np.round(stiffness, places) / density) for places in (0, -7, -8)]
    speeds += [np.round(pair, -1) for pair in speeds]
    if any(is_close(numbers(answer), np.ptp(2e5 / pair), 0.005) for pair in speeds):
        return
    compare(answer, right, slips, "Find each wave's time through the layer, and subtract.", rtol=0.02)


def strike(answer: Any, speeds: pd.DataFrame) -> None:
    """P waves are fastest along the cracks, where they need not squeeze them shut."""
    right = np.angle(np.sum(speeds["vp"] * np.exp(2j * np.radians(speeds["azimuth"]))), deg=True) / 2
    slips = {
        "That is the slowest direction. Is a wave slowed more along the cracks, or across them?": right + 90,
        "The fit gives twice the angle.": 2 * right,
        "Check the order of np.arctan2's arguments: the sine's part comes first.": 45 - right,
    }
    otherwise = "Use all the points, since the fastest one is moved by noise, and answer in degrees."
    compare_azimuth(answer, right, slips, otherwise, within=1.5)


def hidden_density(answer: Any, host: Rock, observed_delay: float) -> None:
    """You have inverted a seismic measurement. It gave the sum of cubes, but neither size nor number."""
    value = float(numbers(answer))
    require(0 < value <= 0.15, "The theory holds from 0 to about 0.15. Give a fraction, not a percentage.")
    predicted = _delay(cracked_rock(host, value), 200)
    hint = f"That density would give {predicted:.2f} ms. How does the delay change with density?"
    require(abs(predicted / observed_delay - 1) < 0.03, hint)


def invisible(answer: Any, host: Rock, total: float = 0.08) -> None:
    """So no splitting does not mean no fractures. Both shear waves are slowed, and by the same amount."""
    sets = numbers(answer, None)
    require(sets.ndim == 2 and sets.shape[1] == 2, "Give a list of pairs: (crack density, strike).")
    require(abs(sets[:, 0].sum() / total - 1) < 0.04, f"The crack densities must add up to {total}.")
    splitting = phase_velocities(cracked_rock(host, sets[:, 0], azimuth=sets[:, 1]))["splitting"].item()
    hint = f"The splitting is {splitting:.2%}. Which cracks would slow the wave that is now the faster?"
    require(splitting < 1e-3, hint)


TASKS = (crack_density, shear_speeds, delay, strike, hidden_density, invisible)
