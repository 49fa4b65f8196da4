"""Assteerawatt et al., §2 to §4.1: statistical and geostatistical networks for the Pliezhausen block.

The wall maps survive only as figures. A synthetic reference block stands in for them, and gives
the targets that the text does not: the neighbourhoods and H(z).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..conditioning import outcrop
from ..conditioning.outcrop import (
    Realisation,
    RectangleSet,
    Scanlines,
    Targets,
    VariogramModel,
    Wall,
    Weights,
)
from ..conditioning.outcrop.block import PAPER_SCHEDULE
from ..conditioning.outcrop.scanlines import families_of
from ..core.checks import one_of
from ..geometry import Erlang, Fisher, Network
from .scorecard import Claim, Scorecard

CASES = ("SFG-A", "SFG-B", "GFG-A", "GFG-B")
REFERENCE = "Synthetic reference"
BLOCK = (0, 0, 0, 8, 10, 2)
# The paper names the walls but gives no plan. Their order here runs clockwise.
_PLAN = [(0, 10), (8, 10), (8, 2), (4, 0), (0, 2), (0, 10)]
_NAMES = ("north", "east", "south-east", "south-west", "west")
WALLS = tuple(
    Wall.between(a, b, 0, 2, name=name) for (a, b), name in zip(pairwise(_PLAN), _NAMES, strict=True)
)
SOUTH_WEST = 3

# Vertical traces, then horizontal ones.
SCANLINES = (
    Scanlines(0, spacing=0.1, segment=0.1, lags=15),
    Scanlines(90, spacing=0.2, segment=0.1, lags=15),
)
VARIOGRAMS = (VariogramModel(0.14, 0.86, 0.80), VariogramModel(0.48, 0.52, 1.67))
P = (0.2112, 0.2377)
TRACE_RATES = (3.93, 5.37)  # λ of Erlang-2, 1/m
CASE_B_RATES = (1.70, 4.28)
SPACING = 1 / 4.57
P32 = 11.34
POLES = ((201, 85, 11.22), (146, 7, 12.05), (229, 8, 10.20))  # Table 1: trend, plunge, spherical aperture
# Eq. 7 on the walls alone, with nothing to hold the intensity.
AS_PUBLISHED: dict[str, Any] = {
    "weights": Weights(),
    "schedule": PAPER_SCHEDULE,
    "interior": 0,
    "hold_intensity": False,
}


@cache
def fracture_sets(variant: str) -> list[RectangleSet]:
    """Table 1 in equal shares of P32. "A" takes trace lengths as sizes; "B" calibrates them on the walls."""
    vertical, horizontal = (Erlang(2 / rate) for rate in TRACE_RATES)
    sets = [
        RectangleSet(
            intensity=P32 / 3,
            orientation=Fisher((trend + 180) % 360, 90 - plunge, 2 / np.sin(np.radians(aperture)) ** 2),
            size=horizontal,
            height=horizontal if plunge > 45 else vertical,
        )
        for trend, plunge, aperture in POLES
    ]
    if one_of("variant", variant, "AB") == "A":
        return sets
    return outcrop.calibrate_sizes(BLOCK, sets, WALLS, [horizontal.mean, vertical.mean, vertical.mean])


@cache
def reference() -> list[Network]:
    """Five synthetic walls with the published variograms and p, and more vertical traces towards the top."""
    sets = [replace(family, intensity=P32 / 5, scale=1.8 * family.scale) for family in fracture_sets("A")]
    start = outcrop.statistical_network(BLOCK, sets, seed=2008)
    goals = _published(outcrop.measure_targets(walls_of(start), SCANLINES))
    vertical = replace(goals.statistics[0], density=P[0] * (0.6 + 0.4 * goals.statistics[0].heights))
    goals = replace(goals, statistics=(vertical, goals.statistics[1]))
    options: dict[str, Any] = {
        **AS_PUBLISHED,
        "weights": Weights(fracture_neighbours=0, matrix_neighbours=0),
    }
    return outcrop.match_walls(start, WALLS, goals, unscored=(), seed=2008, **options).sections()


@cache
def targets() -> Targets:
    return _published(outcrop.measure_targets(reference(), SCANLINES))


def generate(
    case: str, seed: int = 0, *, block: Any = BLOCK, walls: Sequence[Wall] = WALLS, **options: Any
) -> Any:
    """A network for an SFG case, with its spacing optimised; a `Realisation` for a GFG case."""
    start = outcrop.statistical_network(block, fracture_sets(one_of("case", case, CASES)[-1]), seed=seed)
    if case.startswith("SFG"):
        return outcrop.optimise_spacing(start, walls, SCANLINES, SPACING, seed=seed)
    return outcrop.match_walls(start, walls, targets(), seed=seed, **AS_PUBLISHED | options)


def walls_of(result: Network | Realisation) -> list[Network]:
    return (
        result.sections() if isinstance(result, Realisation) else [outcrop.section(result, w) for w in WALLS]
    )


def reference_wall() -> Network:
    """The synthetic south-west wall, which the flow study takes as its outcrop."""
    return reference()[SOUTH_WEST]


def realisation_wall(case: str, *, seed: int = 0, scale: str = "quick") -> Network:
    """The south-west wall of one realisation. The quick scale fills only that corner of the block."""
    corner: dict[str, Any] = {"block": (0, 0, 0, 4, 2, 2), "walls": [WALLS[SOUTH_WEST]]}
    result = generate(
        case, seed, unscored=(), **(corner if one_of("scale", scale, ("quick", "paper")) == "quick" else {})
    )
    return outcrop.section(result.network if isinstance(result, Realisation) else result, WALLS[SOUTH_WEST])


def four_cases(scale: str = "quick", seed: int = 0) -> dict[str, list[Any]]:
    """Five realisations of the whole block for each case, or one at the quick scale."""
    count = 5 if one_of("scale", scale, ("quick", "paper")) == "paper" else 1
    return {case: [generate(case, count * seed + k) for k in range(count)] for case in CASES}


def wall_maps(cases: Mapping[str, Sequence[Any]]) -> dict[str, list[Network]]:
    """All the walls of each case, after those of the reference."""
    return {REFERENCE: reference()} | {
        name: [w for one in runs for w in walls_of(one)] for name, runs in cases.items()
    }


def trace_spacings(maps: Sequence[Network]) -> np.ndarray:
    return np.concatenate(
        [
            outcrop.spacings(wall.select(families_of(wall, SCANLINES) == k), lines.azimuth, lines=20)
            for wall in maps
            for k, lines in enumerate(SCANLINES)
        ]
    )


def misfits(maps: Mapping[str, Sequence[Network]]) -> pd.DataFrame:
    """The mean relative error of each term of eq. 7."""
    return pd.DataFrame({name: outcrop.misfit_terms(list(maps[name]), targets())[:5] for name in CASES}).T


def scorecard(cases: Mapping[str, Sequence[Any]], maps: Mapping[str, Sequence[Network]]) -> Scorecard:
    errors = misfits(maps)
    ratios = errors.loc[list(CASES[2:])] / errors.loc[list(CASES[:2])].to_numpy()
    means = {name: outcrop.measure_targets(list(maps[name]), SCANLINES) for name in CASES}
    traces = {
        name: [sample.mean() * rate / 2 for sample, rate in zip(m.lengths, TRACE_RATES, strict=True)]
        for name, m in means.items()
    }
    scales = [family.scale for family in fracture_sets("B")]
    gaps = {name: abs(trace_spacings(maps[name]).mean() / SPACING - 1) for name in CASES}
    inside = [run.misfits["misfit"] for name in CASES[2:] for run in cases[name]]
    sampled = "on synthetic targets"
    claims = [
        Claim.between("SFG-A: mean trace over Table 1's", "too short", np.mean(traces["SFG-A"]), high=0.93),
        Claim.near("SFG-B: mean trace over Table 1's", 1, traces["SFG-B"], 0.15),
        Claim.near(
            "Case B: λ of the horizontal set",
            CASE_B_RATES[1],
            TRACE_RATES[1] / scales[0],
            0.45,
            unit="/m",
            why="Our walls also cut traces short at their edges, which asks for larger fractures.",
        ),
        Claim.near(
            "Case B: λ of the vertical sets' height",
            CASE_B_RATES[0],
            TRACE_RATES[0] / np.array(scales[1:]),
            0.2,
            unit="/m",
            why="Ours stand upright. The paper does not say how its rectangles lie in their planes.",
        ),
        Claim.between(
            "GFG-B's traces over SFG-B's",
            "shorter",
            np.mean(traces["GFG-B"]) / np.mean(traces["SFG-B"]),
            high=0.9,
            why="Our calibrated fractures are smaller than the paper's, and have less to lose.",
        ),
        Claim.between(
            "Error of mean spacing, SFG over GFG",
            "SFG is closer",
            (gaps["SFG-A"] + gaps["SFG-B"]) / (gaps["GFG-A"] + gaps["GFG-B"]),
            high=1,
        ),
        Claim.between("Variogram error, GFG over SFG", "GFG is closer", ratios["variogram"], high=0.5),
        Claim.between(
            f"Neighbourhood error, GFG over SFG, {sampled}", "GFG is closer", ratios.iloc[:, 1:3], high=0.5
        ),
        Claim.between(
            f"H(z) error, GFG over SFG, {sampled}", "only GFG follows it", ratios["density"], high=0.5
        ),
        Claim.near(
            "GFG: p of vertical traces", P[0], [means[name].statistics[0].p for name in CASES[2:]], 0.01
        ),
        Claim.near(
            "GFG: p of horizontal traces", P[1], [means[name].statistics[1].p for name in CASES[2:]], 0.01
        ),
        Claim.between(
            "Misfit inside the block, annealed over start",
            "the network is matched",
            [row["annealed, unscored"] / row["start, unscored"] for row in inside],
            high=0.25,
            why="Only fractures that cut a scored wall are constrained. The interior stays statistical.",
        ),
        Claim.untestable(
            "The neighbourhoods differ on the southern walls", "Figs 7, 8, 16, 17", "The field maps."
        ),
    ]
    return Scorecard("Assteerawatt et al.: generation", claims)


def _published(measured: Targets) -> Targets:
    statistics = [
        replace(family, p=p, variogram=model(family.scanlines.distances))
        for family, p, model in zip(measured.statistics, P, VARIOGRAMS, strict=True)
    ]
    return replace(measured, statistics=tuple(statistics))
