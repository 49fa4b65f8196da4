"""Checks for "Annealing and temperature"."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ...annealing import Annealed, Schedule, anneal
from ...energy import elastic_energy
from ...geometry import FractureSet, Network, poisson_network
from ..hints import compare_function, numbers, require
from . import Draws

_MOST_SWEEPS = 150


def given(seed: int, first_release: bool = False) -> SimpleNamespace:
    """The fractures' length (m), which every temperature is proportional to."""
    return SimpleNamespace(length=1 if first_release else Draws(seed).between(0.4, 12))


def task_data(given: SimpleNamespace, seed: int) -> dict[str, tuple[Any, ...]]:
    side = 5 * given.length
    start = poisson_network((0, 0, side, side), FractureSet(count=100, size=given.length), seed=seed)
    run = anneal(start, seed=seed)
    return {"ordering_temperature": (run,), "schedule": (run,)}


def _energy_of_two(first: float, second: float, distance: float) -> float:
    angles = np.radians([first, second])
    halves, centres = np.column_stack([np.cos(angles), np.sin(angles)]) / 2, np.array([(0, 0), (distance, 0)])
    pair = Network.from_segments(np.stack([centres - halves, centres + halves], axis=1), (-2, -2, 9, 2))
    return elastic_energy(pair, eta=2.0, periodic=False)


def pair_energy(answer: Any) -> None:
    """That is the package's own energy for two fractures. The total is this, summed over all pairs."""
    cos = lambda degrees: np.cos(np.radians(degrees))  # noqa: E731
    compare_function(
        answer,
        [(0, 0, 1.0), (20, 150, 2.0), (75, 40, 3.5), (120, 10, 0.5)],
        _energy_of_two,
        {
            "np.cos takes radians, and the angles come in degrees.": lambda a, b, r: (
                (2 * abs(np.cos(a - b)) + abs(np.cos(a) * np.cos(b))) / r
            ),
            "A fracture turned by 180° is the same fracture. Is your energy the same?": lambda a, b, r: (
                (2 * cos(a - b) + cos(a) * cos(b)) / r
            ),
            "The angles are right. Look again at how the energy falls with distance.": lambda a, b, r: (
                _energy_of_two(a, b, r) / r
            ),
        },
        "Work out two parallel fractures in line, 1 m apart, on paper. Does your function agree?",
    )


def acceptance(answer: Any) -> None:
    """Only the ratio of the rise to the temperature matters, so "hot" means hot beside a typical rise."""
    compare_function(
        answer,
        [(1.0, 2.0), (3.0, 0.5), (0.0, 1.0), (-2.0, 4.0)],
        lambda rise, t: min(1, np.exp(-rise / t)),
        {
            "Try a move that lowers the energy. Can a chance be that large?": lambda rise, t: np.exp(
                -rise / t
            ),
            "Your rule prefers to climb. Check the sign.": lambda rise, t: min(1, np.exp(rise / t)),
            "Your rule is stricter when hot. Should it be?": lambda rise, t: min(1, np.exp(-rise * t)),
            "That is a quench: it never climbs. Where does the temperature enter?": lambda rise, t: rise <= 0,
        },
        "Return the chance itself, not a random decision: certain downhill, and ever smaller uphill.",
    )


def order(answer: Any) -> None:
    """Four times the angle makes 0°, 90°, 180° and 270° one direction, so both sets add up."""

    def resultant(angles: np.ndarray) -> float:
        return abs(np.exp(1j * angles).mean())

    compare_function(
        answer,
        [(np.array(case),) for case in ([10.0, 100, 10, 100], [0.0, 45, 90, 135], [5.0, 20, 97, 160, 171])],
        lambda a: resultant(4 * np.radians(a)),
        {
            "With your m, two sets at right angles cancel. What m stops that?": lambda a: resultant(
                2 * np.radians(a)
            ),
            "The azimuths come in degrees, and np.exp wants radians.": lambda a: resultant(4 * a),
            "Every arrow has length 1. Average the arrows first, then take the length.": lambda a: 1,
        },
        "Choose the smallest m for which turning a fracture by 90° turns its arrow by a whole circle.",
    )


def ordering_temperature(answer: Any, run: Annealed) -> None:
    """The sets form in a narrow range of temperature. The many colder steps only polish them."""
    value, history = float(numbers(answer)), run.history
    first = history[history["order"] > 0.7].iloc[0]
    if abs(value / first["temperature"] - 1) < 0.12:
        return
    require(value != first["step"], "That is the number of the step. Read the temperature in the same row.")
    require(value > first["temperature"], "It had ordered before it was that cold. Take the first such row.")
    require(False, "At that temperature the order had not yet passed 0.7.")


def schedule(answer: Any, run: Annealed) -> None:
    """Molten at first and frozen at last, for a fraction of the automatic schedule's work."""
    require(isinstance(answer, Schedule), "Give a wb.Schedule(temperature=, cooling=, sweeps=, steps=).")
    require(answer.temperature and answer.steps, "Set both the first temperature and the number of steps.")
    count = len(run.initial)
    sweeps = answer.steps * answer.moves_per_step(count) / count
    require(sweeps <= _MOST_SWEEPS, f"That takes {sweeps:.0f} sweeps in all, which is over the budget.")
    trials = [anneal(run.initial, schedule=answer, seed=seed) for seed in range(3)]
    accepted = np.mean([trial.history["acceptance"].iloc[1] for trial in trials])
    require(accepted >= 0.6, f"Only {accepted:.0%} of the first moves were accepted, so it began too cold.")
    excess = np.mean([trial.energy for trial in trials]) / run.energy - 1
    last = trials[0].history["temperature"].iloc[-1]
    require(
        excess <= 0.02, f"It ends {excess:.1%} too high, at T = {last:.2g}. Is that cold enough to freeze?"
    )


TASKS = (pair_energy, acceptance, order, ordering_temperature, schedule)
