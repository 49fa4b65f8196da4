"""The annealing experiments of Shekhar & Gibson (2011): §3.2, §3.3 and §4.1, Figs 1 to 8."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..annealing import Annealed, Schedule, anneal
from ..core.checks import one_of
from ..energy import elastic_energy
from ..geometry import FractureSet, Network, Normal, Uniform, align, poisson_network
from ..geometry.orientation import direction_from_azimuth
from .scorecard import Claim

CUTOFF = 1200.0
SIDE = 920.0
BOUNDS = (30.0, 70.0)
SWEEPS = 30
ALL_MOVES = ("orientation", "length", "position")
STEP_SIZES = {"orientation": 9.0, "length": 0.5, "position": 0.5}
BAND_WIDTH = 150.0  # m, the standard deviation across the dense band; the paper gives none


@dataclass(frozen=True)
class CutoffStudy:
    model: Network
    pairs: pd.DataFrame  # by distance: the energy change on turning or stretching one neighbour
    totals: pd.DataFrame  # by cutoff: the energy, and the pattern that annealing gives


@dataclass(frozen=True)
class FieldModel:
    annealed: Annealed
    network: Network  # turned to the regional azimuth


def as_published(start: Network, moves: Any, steps: int, seed: int, **options: Any) -> Annealed:
    """The paper's method: joint moves of fixed size, from a temperature as high as the energy."""
    schedule = Schedule(
        temperature=elastic_energy(start, cutoff=CUTOFF), cooling=0.97, sweeps=SWEEPS, steps=steps
    )
    if "length" in moves:
        options = {"length_rule": "rescale", "length_bounds": BOUNDS} | options
    return anneal(
        start,
        moves,
        cutoff=CUTOFF,
        schedule=schedule,
        joint=True,
        step_sizes=STEP_SIZES,
        seed=seed,
        **options,
    )


def cutoff_study(scale: str = "quick", seed: int = 0) -> CutoffStudy:
    """§3.2. The pattern is annealed on the whole model, or at the quick scale on a sixteenth of it."""
    model = _test_model(5000, seed)
    small = model if _is_full(scale) else _test_model(1250, seed)
    totals = []
    for cutoff in (600, 1200, 2400, 4800):
        run = anneal(small, cutoff=cutoff, seed=seed)
        sets = run.sets(2)
        pattern = {
            "order": run.history["order"].iloc[-1],
            "angle": sets.angles[0],
            "share": sets.counts[0] / len(small),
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
    steps, both = 14_000 // SWEEPS, ALL_MOVES[:2]
    return {
        "orientation": as_published(start, ALL_MOVES[:1], steps, seed),
        "length, mean kept": as_published(start, both, steps, seed),
        "length, mean free": as_published(start, both, steps, seed, length_rule="free"),
        "position": as_published(start, ALL_MOVES, 10_000 // SWEEPS, seed, snapshot_every=1),
    }


def band(side: float = SIDE, width: float = BAND_WIDTH) -> Callable[[np.ndarray], np.ndarray]:
    """A density that peaks along the NW-SE diagonal, at five times that far from it."""
    return lambda points: 0.25 + np.exp(-((points.sum(axis=1) - side) ** 2) / (4 * width**2))


def field_start(seed: int = 0, *, count: int = 3000, band_width: float = BAND_WIDTH) -> Network:
    """§4.1: random fractures of mean length 40 m in a band. Other counts scale the model at its density."""
    zoom = np.sqrt(count / 3000)
    family, density = FractureSet(count=count, size=Uniform(32, 48)), band(zoom * SIDE, zoom * band_width)
    start = poisson_network((0, 0, zoom * SIDE, zoom * SIDE), family, density=density, seed=seed)
    return start.moved(lengths=start.lengths * 40 / start.lengths.mean())


def field_model(scale: str = "quick", seed: int = 0, *, band_width: float = BAND_WIDTH) -> FieldModel:
    """The paper's 9e7 moves; or a brisk automatic schedule, with the band prescribed so that it lasts."""
    start = field_start(seed, band_width=band_width)
    if _is_full(scale):
        run = as_published(start, ALL_MOVES, 1000, seed)
    else:
        schedule = Schedule(cooling=0.8, sweeps=12, tolerance=2e-2, patience=5)
        options: dict[str, Any] = {"length_bounds": BOUNDS, "density": band(SIDE, band_width)}
        run = anneal(start, ALL_MOVES, cutoff=CUTOFF, schedule=schedule, seed=seed, **options)
    return FieldModel(run, align(run.network, 45))


def claims(cutoff: CutoffStudy, runs: dict[str, Annealed], field: FieldModel) -> list[Claim]:
    turning, totals, sets = cutoff.pairs["turned by 15°"], cutoff.totals, field.annealed.sets(2)
    kept, free = runs["length, mean kept"], runs["length, mean free"]
    margin = (BOUNDS[1] - BOUNDS[0]) / 8
    at_ends = np.abs(kept.network.lengths[:, None] - BOUNDS).min(axis=1) < margin
    travelled = runs["position"].displacements().isel(step=-1)
    return [
        Claim.between(
            "§3.2 One neighbour at 1200 m matters little",
            "negligible",
            100 * turning[1200] / turning[100],
            high=10,
            unit="% of 100 m",
        ),
        Claim.between(
            "§3.2 Pairs beyond 1200 m add little to the total",
            "negligible",
            100 * (totals["energy"][2400] / totals["energy"][1200] - 1),
            high=10,
            unit="%",
            why="Pairs multiply as fast as each one fades, so the total is in proportion to the cutoff.",
        ),
        Claim.near("§3.2 Orthogonal sets form at every cutoff", 90, totals["angle"], 2, unit="°"),
        Claim.near(
            "§3.3 With the mean length kept, the energy is that of turning alone",
            1,
            kept.energy / runs["orientation"].energy,
            0.05,
        ),
        Claim.between(
            "§3.3 With the mean kept, lengths gather at both bounds",
            "bimodal",
            100 * at_ends.mean(),
            low=75,
            unit="%",
        ),
        Claim.near(
            "§3.3 With the mean free, lengths fall to the lower bound",
            BOUNDS[0],
            free.network.lengths.mean(),
            2,
            unit="m",
        ),
        Claim.between(
            "§3.3 Distance moved by 95 % of the fractures",
            "under 75 m",
            travelled.quantile(0.95),
            high=75 * 1.2,  # a random walk, in an area that the paper does not give
            unit="m",
        ),
        Claim.near("§4.1 The field model's sets are orthogonal", 90, sets.angles, 2, unit="°"),
        Claim.near("§4.1 Each holds about half", 50, 100 * sets.counts / sets.counts.sum(), 5, unit="%"),
    ]


def _is_full(scale: str) -> bool:
    return one_of("scale", scale, ("quick", "paper")) == "paper"


def _test_model(side: float, seed: int) -> Network:
    """Fig. 1: one fracture of 50 m a hectare, within 30° of the x axis."""
    start = poisson_network((0, 0, side, side), FractureSet(count=round(side**2 / 1e4), size=50), seed=seed)
    return start.moved(
        normals=direction_from_azimuth(np.random.default_rng([seed, 1]).uniform(-30, 30, len(start)))
    )


def _pair(x: float, turn: float = 0, ratio: float = 1) -> float:
    """The energy of a fracture at (0, 50) with one at (x, 50), both along x until the second is changed."""
    arm = 25 * ratio * direction_from_azimuth(90 - turn)
    centre = np.array([x, 50])
    return elastic_energy(
        Network.from_segments(np.array([[(-25, 50), (25, 50)], [centre - arm, centre + arm]])), periodic=False
    )
