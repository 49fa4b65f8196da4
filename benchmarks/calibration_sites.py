"""Synthetic sites for judging a calibration: a true rock, its holes and tests, and networks matched to the picks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import workbench as wb
from workbench.flow import Well, WellTest
from workbench.geometry import Fisher, LogNormal, PowerLaw

LAW, SIZES, ERROR = LogNormal(np.log(1e-4), 0.4), PowerLaw(3, 6, 24), 0.1
ROCK = {"matrix_permeability": 0, "pressure": dict.fromkeys(["left", "right", "front", "back", "bottom", "top"], 0)}
HOLES = {"A": (0.35, 0.35, 45), "B": (0.65, 0.35, 200), "C": (0.35, 0.65, 300), "D": (0.65, 0.65, 120)}


@dataclass(frozen=True)
class Site:
    """`exact` are the tests without their noise."""

    truth: wb.Network
    holes: dict[str, wb.Borehole]
    tests: list[WellTest]
    exact: list[WellTest]

    def priors(self, members: int) -> list[wb.Network]:
        return [
            wb.match_boreholes(self.holes, domain=self.truth.domain, size=SIZES, seed=seed).network
            for seed in range(members)
        ]


def make_site(seed: int, side: float = 60, sizes: Any = SIZES, p32: float = 0.4, intervals: int = 3) -> Site:
    """Some intervals in each of four holes. Each that takes water is tested, with gauges in all."""
    rng, top = np.random.default_rng(seed), -500
    sets = [
        wb.FractureSet(size=sizes, intensity=p32 * share, orientation=poles)
        for share, poles in ((0.4, Fisher(100, 60, 25)), (0.35, Fisher(10, 55, 25)), (0.25, Fisher(220, 15, 20)))
    ]
    rock = wb.poisson_network((-12, -12, top - side - 12, side + 12, side + 12, top + 12), sets, shape="disc", seed=seed)
    holes = {
        name: wb.Borehole.straight((x * side, y * side, top), azimuth, 75, 0.9 * side, name=name).log(rock)
        for name, (x, y, azimuth) in HOLES.items()
    }
    holes = {name: replace(hole, picks=hole.picks[["md", "dip_direction", "dip"]]) for name, hole in holes.items()}
    truth = rock.with_domain((0, 0, top - side, side, side, top)).with_attributes(aperture=LAW.sample(len(rock), rng))
    gauges = {
        f"{name}{k + 1}": Well(hole.between(side * (0.15 + 0.72 * k / intervals), side * (0.13 + 0.72 * (k + 1) / intervals)), 0.05, rate=0)
        for name, hole in holes.items()
        for k in range(intervals)
    }
    plans = [WellTest(gauges | {name: replace(well, rate=1e-6)}, error=ERROR) for name, well in gauges.items()]
    exact = [
        replace(plan, pressures=dict(zip(gauges, row, strict=True)))
        for plan, row in zip(plans, predict(truth, plans), strict=True)
        if np.isfinite(row).all()
    ]
    noisy = [
        replace(test, pressures={name: p * np.exp(rng.normal(0, ERROR)) for name, p in test.pressures.items()})
        for test in exact
    ]
    return Site(truth, holes, noisy, exact)


def predict(network: wb.Network, tests: list[WellTest]) -> np.ndarray:
    """The pressures (tests, wells), from one factorisation; infinite where a well can take no water."""
    from workbench.flow.rock import Rock
    from workbench.flow.well_tests import response, survey

    held, size = tuple(ROCK["pressure"]), network.domain.size[0] / 16  # finer than the calibration's own mesh
    setting = response.settled(Rock.checked(network, 0, None, None), tests, None, None, 1e-3, held, size, None, None)
    readings = survey.list_readings(tests, everything=True).query("kind == 'pressure'").reset_index(drop=True)
    solver = survey.Survey(setting, survey.group_tests(tests, readings, 3), len(readings))
    return solver.read(solver.unscaled, with_slopes=False)[0].reshape(len(tests), -1)
