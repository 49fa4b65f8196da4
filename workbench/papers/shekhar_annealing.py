"""The annealing experiments of Shekhar & Gibson (2011): §3.2, §3.3 and §4.1, Figs 1 to 8."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..annealing import Annealed, Schedule, anneal
from ..energy import elastic_energy
from ..geometry import FractureSet, Network, Normal, Uniform, align, poisson_network
from ..geometry.orientation import direction_from_azimuth
from .masihi_2012 import misfit_to_axes, orthogonality
from .scorecard import BY_CONSTRUCTION, OWN_CHECK, Claim, as_list, is_full

CUTOFF = 1200.0
SIDE = 920.0
BOUNDS = (30.0, 70.0)
SWEEPS = 30
ALL_MOVES = ("orientation", "length", "position")
STEP_SIZES = {"orientation": 9.0, "length": 0.5, "position": 0.5}
BAND_WIDTH = 150.0  # m, the standard deviation across the dense band; the paper gives none
# The four runs of §3.3, as arguments of `published`.
CASES: dict[str, dict[str, Any]] = {
    "orientation": {"moves": ALL_MOVES[:1], "steps": 14_000 // SWEEPS},
    "length, mean kept": {"moves": ALL_MOVES[:2], "steps": 14_000 // SWEEPS},
    "length, mean free": {"moves": ALL_MOVES[:2], "steps": 14_000 // SWEEPS, "length_rule": "free"},
    "position": {"moves": ALL_MOVES, "steps": 10_000 // SWEEPS, "snapshot_every": 1},
}


@dataclass(frozen=True)
class CutoffStudy:
    model: Network
    pairs: pd.DataFrame  # by distance: the energy change on turning or stretching one neighbour
    totals: pd.DataFrame  # by cutoff: the energy, and the pattern that annealing gives


@dataclass(frozen=True)
class FieldModel:
    annealed: Annealed
    network: Network  # turned to the regional azimuth


def published(start: Network, moves: Any, steps: int, **options: Any) -> dict[str, Any]:
    """The paper's settings of `anneal`: joint moves of fixed size, from a temperature equal to the energy."""
    energy = elastic_energy(start, cutoff=CUTOFF)
    schedule = Schedule(temperature=energy, cooling=0.97, sweeps=SWEEPS, steps=steps)
    if "length" in moves:
        options = {"length_rule": "rescale", "length_bounds": BOUNDS} | options
    usual = {"moves": moves, "cutoff": CUTOFF, "schedule": schedule, "joint": True, "step_sizes": STEP_SIZES}
    return usual | options


def as_published(start: Network, moves: Any, steps: int, seed: int, **options: Any) -> Annealed:
    return anneal(start, seed=seed, **published(start, moves, steps, **options))


def cutoff_study(scale: str = "quick", seed: int = 0) -> CutoffStudy:
    """§3.2. The pattern is annealed on the whole model, or at the quick scale on a sixteenth of it."""
    model = _test_model(5000, seed)
    small = model if is_full(scale) else _test_model(1250, seed)
    totals = []
    for cutoff in (600, 1200, 2400, 4800):
        run = anneal(small, cutoff=cutoff, seed=seed)
        sets = run.sets(2)
        pattern = {
            "order": run.history["order"].iloc[-1],
            "angle": sets.angles[0],
            "share": sets.counts[0] / len(small),
            "misfit": misfit_to_axes(run.network),
            "starting_misfit": misfit_to_axes(small),
        }
        totals.append({"cutoff": cutoff, "energy": elastic_energy(model, cutoff=cutoff)} | pattern)
    pairs = {
        x: {"turned by 15°": _pair(x, turn=15) - _pair(x)}
        | {f"length × {ratio:g}": _pair(x, ratio=ratio) - _pair(x) for ratio in (0.5, 1.5, 2)}
        for x in range(100, 4001, 100)
    }
    return CutoffStudy(model, pd.DataFrame(pairs).T, pd.DataFrame(totals).set_index("cutoff"))


def sensitivity_study(seed: int = 0) -> dict[str, Annealed]:
    """§3.3: 14,000 sweeps of 100 fractures. The paper gives no area, so they have the density of §3.2."""
    start = poisson_network((0, 0, 1000, 1000), FractureSet(count=100, size=Normal(50, 20)), seed=seed)
    return {name: as_published(start, seed=seed, **case) for name, case in CASES.items()}


def band(
    side: float = SIDE, width: float = BAND_WIDTH, *, floor: float = 0.25
) -> Callable[[np.ndarray], np.ndarray]:
    """A density of `floor`, plus a bell curve of height 1 across the NW-SE diagonal."""
    return lambda points: floor + np.exp(-((points.sum(axis=1) - side) ** 2) / (4 * width**2))


def field_start(
    seed: int = 0, *, count: int = 3000, band_width: float = BAND_WIDTH, floor: float = 0.25
) -> Network:
    """§4.1: random fractures of mean length 40 m in a `band`. Other counts scale the model at its density.

    The paper's model has a corner with no fractures, so its experiments take a `floor` of 0.
    """
    zoom = np.sqrt(count / 3000)
    family = FractureSet(count=count, size=Uniform(32, 48))
    density = band(zoom * SIDE, zoom * band_width, floor=floor)
    start = poisson_network((0, 0, zoom * SIDE, zoom * SIDE), family, density=density, seed=seed)
    return start.moved(lengths=start.lengths * 40 / start.lengths.mean())


def field_settings(start: Network, scale: str) -> dict[str, Any]:
    """The settings of `anneal` for the paper's 9e7 moves, or for a brisk run in which fractures only turn."""
    if is_full(scale):
        return published(start, ALL_MOVES, 1000)
    return {"cutoff": CUTOFF, "schedule": Schedule(cooling=0.8, sweeps=5, tolerance=2e-2, patience=5)}


def field_model(scale: str = "quick", seed: int = 0, *, band_width: float = BAND_WIDTH) -> FieldModel:
    start = field_start(seed, band_width=band_width, floor=0)
    run = anneal(start, seed=seed, **field_settings(start, scale))
    return FieldModel(run, align(run.network, 45))


def claims(
    cutoff: CutoffStudy | Sequence[CutoffStudy],
    runs: dict[str, Annealed] | Sequence[dict[str, Annealed]],
    field: FieldModel | Sequence[FieldModel],
) -> list[Claim]:
    """Each argument is one result, or one for each seed. `runs` may hold more cases that move positions."""
    annealed = [model.annealed for model in as_list(field)]
    return [
        *_cutoff_claims(as_list(cutoff)),
        *_move_claims(as_list(runs)),
        orthogonality("§4.1 The field model's sets are orthogonal", [annealed]),
    ]


def _cutoff_claims(studies: Sequence[CutoffStudy]) -> list[Claim]:
    turning, totals = studies[0].pairs["turned by 15°"], [study.totals for study in studies]
    energy = totals[0]["energy"]
    power = np.polyfit(np.log(energy.index), np.log(energy), 1)[0]
    return [
        Claim.between(
            "§3.2 One neighbour matters little at 1200 m (beside one at 100 m)",
            "negligible",
            100 * turning[1200] / turning[100],
            high=10,
            unit="%",
            basis=BY_CONSTRUCTION,
            note="The energy falls as 1/r, so this is 100/1200.",
        ),
        Claim.between(
            "§3.2 Pairs beyond 1200 m add little to the total (those out to 2400 m)",
            "negligible",
            [100 * (each["energy"][2400] / each["energy"][1200] - 1) for each in totals],
            high=10,
            unit="%",
            by_seed=True,
            why="Pairs multiply as fast as each one fades.",
            tested_by=f"from 600 to 4800 m the total grows as the cutoff to the power {power:.2f}.",
        ),
        Claim.between(
            "§3.2 Orthogonal sets form at every cutoff (RMS angle to perpendicular axes)",
            "–",
            [each["misfit"] for each in totals],
            high=5,
            unit="°",
            basis=OWN_CHECK,
            by_seed=True,
            control=("the start", [each["starting_misfit"] for each in totals]),
        ),
    ]


def _move_claims(seeded: Sequence[dict[str, Annealed]]) -> list[Claim]:
    turned, kept, free = ([runs[name] for runs in seeded] for name in list(CASES)[:3])

    def relative_energy(runs: list[Annealed]) -> list[float]:
        return [run.energy / other.energy for run, other in zip(runs, turned, strict=True)]

    def at_rarer_bound(runs: list[Annealed]) -> list[float]:
        return [100 * (np.abs(run.network.lengths[:, None] - BOUNDS) < 5).mean(axis=0).min() for run in runs]

    def mean_length(runs: list[Annealed]) -> list[float]:
        return [run.network.lengths.mean() for run in runs]

    travelled = {
        f"{run.network.domain.size[0]:g} m square": np.array(
            [runs[name].displacements().isel(step=-1) for runs in seeded]
        )
        for name, run in seeded[0].items()
        if name.startswith("position")
    }
    within = 100 * np.mean(np.array(list(travelled.values())) <= 75)
    return [
        orthogonality("§3.3 Two orthogonal sets form, whatever the lengths do", [turned, kept, free]),
        Claim.near(
            "§3.3 With the mean length kept, the energy is that of turning alone (ratio)",
            1,
            relative_energy(kept),
            0.05,
            by_seed=True,
            control=("mean free", relative_energy(free)),
        ),
        Claim.between(
            "§3.3 With the mean kept, lengths gather at both bounds (share within 5 m of the rarer)",
            "bimodal",
            at_rarer_bound(kept),
            low=30,
            unit="%",
            by_seed=True,
            control=("turning alone", at_rarer_bound(turned)),
        ),
        Claim.near(
            "§3.3 With the mean free, lengths fall to the lower bound",
            BOUNDS[0],
            mean_length(free),
            2,
            unit="m",
            by_seed=True,
            control=("mean kept", mean_length(kept)),
        ),
        Claim.between(
            "§3.3 No fracture moves more than 75 m (the farthest)",
            "under 75 m",
            {area: distances.max(axis=1) for area, distances in travelled.items()},
            high=75,
            unit="m",
            by_seed=True,
            note=f"{within:.0f} % of the fractures stay within 75 m.",
            why="Hot fractures walk at random, so 75 m is the extreme of one run and not a limit.",
        ),
    ]


def _test_model(side: float, seed: int) -> Network:
    """Fig. 1: one fracture of 50 m a hectare, within 30° of the x axis."""
    start = poisson_network((0, 0, side, side), FractureSet(count=round(side**2 / 1e4), size=50), seed=seed)
    azimuths = np.random.default_rng([seed, 1]).uniform(-30, 30, len(start))
    return start.moved(normals=direction_from_azimuth(azimuths))


def _pair(x: float, turn: float = 0, ratio: float = 1) -> float:
    """The energy of a fracture at (0, 50) with one at (x, 50), both along x until the second is changed."""
    arm = 25 * ratio * direction_from_azimuth(90 - turn)
    centre = np.array([x, 50])
    ends = np.array([[(-25, 50), (25, 50)], [centre - arm, centre + arm]])
    return elastic_energy(Network.from_segments(ends), periodic=False)
