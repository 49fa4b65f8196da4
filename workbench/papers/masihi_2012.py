"""Masihi et al. (2012), Scientia Iranica 19, 594-604: fracture networks of least elastic energy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..annealing import Annealed, Schedule, anneal
from ..core.checks import one_of
from ..geometry import Exponential, FractureSet, LogNormal, Network, Normal, Uniform, poisson_network
from ..geometry.distributions import Size
from ..geometry.orientation import angle_between, direction_from_azimuth
from .scorecard import Claim, Scorecard

SIDE = 5.0
SCHEDULE = Schedule(temperature=500, cooling=0.97, moves=250)
STEP_SIZES = {"orientation": 9.0, "length": 0.5}
SIZES_2D = {
    "uniform": Uniform(0, 5),  # the range is not printed; this one has the normal case's mean
    "normal": Normal(2.5, 1),
    "log-normal": LogNormal(0.4, 0.5),
    "exponential": Exponential(2),
}
# §4.1 prints no parameters. These have a mean of about 1, the size used in §4.
SIZES_3D = {"uniform": Uniform(0.2, 1.8), "normal": Normal(1, 0.3), "log-normal": LogNormal(-0.1, 0.4)}
TABLE_1 = {"uniform": (33, 35, 32), "normal": (33, 33, 34), "log-normal": (33, 36, 31)}
FINAL_MEAN_LENGTH = 0.41


def seeds(scale: str, seed: int) -> range:
    """The seeds over which a claim is checked."""
    return range(seed, seed + (10 if one_of("scale", scale, ("quick", "paper")) == "paper" else 3))


def orient(ndim: int, seed: int, *, size: float | Size = 1.0, count: int = 100, eta: float = 2.0) -> Annealed:
    """§3.1 and §3.3 in 2D, §4 and §4.1 in 3D: only orientations change. The cutoff is two cells."""
    start = poisson_network((0,) * ndim + (SIDE,) * ndim, FractureSet(count=count, size=size), seed=seed)
    schedule = replace(SCHEDULE, moves=round(2.5 * count), steps=150 if ndim == 3 and size == 1 else None)
    # In 3D the paper changes Euler angles, each by up to 9°; two of them turn the normal.
    steps = {"orientation": STEP_SIZES["orientation"] * np.sqrt(ndim - 1)}
    return anneal(start, eta=eta, cutoff=2 * SIDE, schedule=schedule, step_sizes=steps, seed=seed)


def with_boundary(seed: int, *, turn: float = 0.0) -> Annealed:
    """§3.2: 40 fixed fractures across the boundary, turned clockwise by `turn` degrees from square to it."""
    along = np.tile((np.arange(10) + 0.5) * SIDE / 10, 2)
    across = np.repeat([0, SIDE], 10)
    centres = np.vstack([np.stack([along, across], axis=1), np.stack([across, along], axis=1)])
    arms = direction_from_azimuth(np.repeat([turn, turn + 90], 20)) / 2
    frame = Network.from_segments(np.stack([centres - arms, centres + arms], axis=1), ids=100 + np.arange(40))
    start = poisson_network((0, 0, SIDE, SIDE), FractureSet(count=100, size=1), seed=seed).join(frame)
    options: dict[str, Any] = {"cutoff": 2 * SIDE, "schedule": SCHEDULE, "step_sizes": STEP_SIZES}
    return anneal(start, fixed=start.ids >= 100, seed=seed, **options)


def shrink(seed: int, *, count: int = 400, sweeps: float = 2.5) -> Annealed:
    """§3.4: lengths change too, until their mean is 0.41. The paper gives no count, and no sweeps."""
    start = poisson_network((0, 0, 30, 30), FractureSet(count=count, size=Uniform(0, 7.5)), seed=seed)
    return anneal(
        start,
        ("orientation", "length"),
        joint=True,
        cutoff=60,
        schedule=Schedule(temperature=10_000, cooling=0.93, sweeps=sweeps),
        step_sizes=STEP_SIZES,
        until={"mean_length": FINAL_MEAN_LENGTH},
        seed=seed,
    )


def tail_fit(lengths: np.ndarray) -> dict[str, float]:
    """The log-log slope of the cumulative frequency above the mean length, and a test of that shape.

    `evidence` is Vuong's statistic for a power law against an exponential, each fitted to the
    tail by maximum likelihood: above 2 favours the power law, and below −2 the exponential.
    """
    tail = np.sort(lengths[lengths > lengths.mean()] / lengths.mean())
    slope = np.polyfit(np.log(tail), np.log(np.arange(len(tail), 0, -1)), 1)[0]
    power, rate = 1 / np.log(tail).mean(), 1 / (tail - 1).mean()
    ratios = np.log(power) - (power + 1) * np.log(tail) - np.log(rate) + rate * (tail - 1)
    return {"exponent": -slope, "evidence": ratios.mean() * np.sqrt(len(tail)) / ratios.std()}


def tail_study(scale: str, seed: int) -> pd.DataFrame:
    """§3.4 over seeds and counts at the 2.5 sweeps a temperature of §3.1, and with slower cooling."""
    cases = [(100, 2.5), (400, 2.5), (100, 25), *([(1000, 2.5), (400, 10)] if scale == "paper" else [])]
    rows = [
        {"count": count, "sweeps": sweeps, "seed": each}
        | tail_fit(shrink(each, count=count, sweeps=sweeps).network.lengths)
        for count, sweeps in cases
        for each in seeds(scale, seed)
    ]
    return pd.DataFrame(rows)


def plot_tail(result: Annealed) -> Any:
    """Fig. 14, with both candidate shapes."""
    from ..plots.style import subplots

    lengths = np.sort(result.network.lengths / result.network.lengths.mean())
    tail, share = lengths[lengths > 1], np.mean(lengths > 1)
    figure, ax = subplots(size=(5.6, 3.8))
    ax.loglog(lengths, np.arange(len(lengths), 0, -1) / len(lengths), ".", markersize=4, label="Annealed")
    ax.loglog(tail, share * tail**-1.8, label="Power law, the paper's exponent of 1.8")
    ax.loglog(tail, share * np.exp(-(tail - 1) / (tail - 1).mean()), "--", label="Exponential, fitted")
    ax.set(xlabel="Length / mean length", ylabel="Share at least so long", xlim=(0.05, None))
    ax.legend(loc="lower left")
    return figure


def table_1(results: Mapping[str, Annealed]) -> pd.DataFrame:
    """Fractures in each set, largest first."""
    rows = {
        name: {"paper": sorted(TABLE_1[name], reverse=True), "this run": result.sets(3).counts.tolist()}
        for name, result in results.items()
    }
    return pd.DataFrame(rows).T


def scorecard(
    plane: Sequence[Annealed],
    framed: Mapping[float, Annealed],
    sized: Mapping[str, Annealed],
    shrunk: Annealed,
    tails: pd.DataFrame,
    solid: Sequence[Annealed],
    solid_sized: Mapping[str, Annealed],
) -> Scorecard:
    """`framed` maps the turn of the boundary fractures to its run."""
    misalignments = [
        np.abs((run.sets(2).azimuths - turn + 45) % 90 - 45).max() for turn, run in framed.items()
    ]
    tilts = [angle_between(run.sets(3).normals[:, None], np.eye(3)).min(axis=1).max() for run in solid]
    brisk = tails[tails["sweeps"] == tails["sweeps"].min()]
    claims = [
        Claim.near("§3.1 Two sets form", 2, [len(run.sets()) for run in plane], 0),
        Claim.near("§3.1 The sets are orthogonal", 90, _angles(plane, 2), 2, unit="°"),
        Claim.near("§3.1 Each set holds about half", 50, _shares(plane, 2), 5, unit="%"),
        Claim.near(
            "§3.1 Moves accepted at T = 500", 0.95, [run.history["acceptance"][1] for run in plane], 0.06
        ),
        Claim.near("§3.2 The sets line up with fixed boundary fractures", 0, misalignments, 2, unit="°"),
        Claim.near(
            "§3.3 Orthogonal for any length distribution", 90, _angles(sized.values(), 2), 3, unit="°"
        ),
        Claim.near(
            "§3.4 The mean length falls to the target", 0.41, shrunk.network.lengths.mean(), 0.05, unit="m"
        ),
        Claim.near(
            "§3.4 The tail exponent of the lengths",
            1.8,
            brisk.groupby("count")["exponent"].mean(),
            0.1,
            why="The slope depends on the count and the sweeps, which the paper does not give.",
        ),
        Claim.between(
            "§3.4 The tail is a power law",
            "a power law",
            brisk["evidence"][brisk["count"] >= 400].median(),
            low=2,
            why="Vuong's statistic does not favour it over an exponential, the Boltzmann law for an energy "
            "that is linear in length.",
        ),
        Claim.near("§4 Three sets form", 3, [len(run.sets()) for run in solid], 0),
        Claim.near("§4 The sets are orthogonal", 90, _angles(solid, 3), 3, unit="°"),
        Claim.near(
            "Table 1 Each set holds about a third",
            33.3,
            _shares([*solid, *solid_sized.values()], 3),
            8,
            unit="%",
        ),
        Claim.near(
            "§4.1 The sets lie in the coordinate planes",
            0,
            tilts,
            5,
            unit="°",
            why="The energy hardly changes when all fractures turn together, so the seed picks the way.",
        ),
        Claim.untestable(
            "Anisotropy of the medium was investigated", "in the abstract", "No anisotropic energy is given."
        ),
    ]
    return Scorecard("Masihi et al. (2012)", claims)


def _angles(runs: Iterable[Annealed], count: int) -> np.ndarray:
    return np.concatenate([run.sets(count).angles for run in runs])


def _shares(runs: Iterable[Annealed], count: int) -> np.ndarray:
    return np.concatenate([100 * run.sets(count).counts / len(run.network) for run in runs])
