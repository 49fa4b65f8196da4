"""How well calibrated networks predict tests that they have not seen, and how long a calibration takes.

PART=sites judges synthetic sites against their prior, PART=speed times fifty members, and PART=field fits the
two public records. SITES is the range of the sites' seeds; those below 100 were used in choosing the
defaults.
"""

import itertools
import os
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from calibration_sites import ERROR, LAW, ROCK, SIZES, Site, make_site, predict
from scipy.special import stdtrit

import workbench as wb
from workbench.core.errors import held_warnings
from workbench.flow import Well, WellTest
from workbench.geometry import LogNormal

OTHER_SIZES = LogNormal(np.log(7), 0.5)


def judge(seed: int, sizes: object, members: int = 12) -> dict[str, float]:
    """Every third test is left out. Its wells stay as gauges, so a tested well's own pressure is the harder
    case.
    """
    site = make_site(seed, 30, sizes, intervals=2)
    seen = [test for k, test in enumerate(site.tests) if k % 3]
    result = wb.calibrate(site.priors(members), seen, LAW, seed, workers=1, **ROCK)
    truth = np.array([list(test.pressures.values()) for test in site.exact[::3]])
    is_own = np.array([[well.rate != 0 for well in test.wells.values()] for test in site.exact[::3]])
    floor = 1e-3 * truth.max(axis=1, keepdims=True)

    def logs(pressures: np.ndarray) -> np.ndarray:
        return np.log(np.clip(pressures, 0, 1e5 * floor) + floor)

    row = {"fitted": result.fitted, "misfit": result.summary()["misfit after (standard deviations)"]}
    for name, networks in (("prior", result.priors), ("after", result.networks)):
        found = logs(np.array([predict(network, site.exact[::3]) for network in networks]))
        # Student's interval for one further draw, since so few members have no 5th percentile.
        reach = stdtrit(members - 1, 0.95) * found.std(axis=0, ddof=1) * np.sqrt(1 + 1 / members)
        low, high = found.mean(axis=0) - reach, found.mean(axis=0) + reach
        gaps, is_felt = np.median(found, axis=0) - logs(truth), truth > 0
        row[f"error {name}"] = np.sqrt(np.mean(gaps[is_felt] ** 2))
        row[f"own well {name}"] = np.sqrt(np.mean(gaps[is_own] ** 2))
        row[f"cover {name}"] = np.mean(((low <= logs(truth)) & (logs(truth) <= high))[is_felt])
    return row | (judge_forecast(site, seen, result) if result.fitted else {})


def judge_forecast(site: Site, tests: list[WellTest], result: wb.flow.Calibration) -> dict[str, float]:
    """Whether P10 to P90 holds the truth, between the two best joined intervals of different holes."""
    tested = {next(name for name, well in test.wells.items() if well.rate): test.pressures for test in tests}
    pairs = [(a, b) for a in tested for b in tested if a[0] < b[0]]
    ends = max(pairs, key=lambda pair: np.prod([tested[a][b] / tested[a][a] for a, b in (pair, pair[::-1])]))
    drives = zip(ends, (1e6, -1e6), strict=True)
    wells = {name: replace(tests[0].wells[name], rate=None, pressure=drive) for name, drive in drives}
    truth = wb.forecast([site.truth], wells, count=1000, **result.rocks[0]).values().iloc[0]
    outlook = wb.forecast(result, wells, count=1000, workers=1)
    row = {"independent geometries": result.geometries}
    for label, table in (("held", outlook.table()), ("held unwidened", replace(outlook, widening=1).table())):
        row |= truth.between(table["P10"], table["P90"]).add_prefix(f"{label}: ").to_dict()
    return row


def sites() -> None:
    seeds = range(
        *map(int, os.environ.get("SITES", "100,102" if "--quick" in sys.argv else "100,130").split(","))
    )
    for label, sizes in (("The prior's law of sizes", SIZES), ("Another law", OTHER_SIZES)):
        with held_warnings():
            rows = wb.run_ensemble(lambda seed, law=sizes: judge(seed, law), len(seeds), seeds[0]).values()
        means = pd.concat([rows.mean(), rows.median()], axis=1, keys=["mean", "median"])
        print(f"{label}, {len(rows)} synthetic sites, of which {(rows['misfit'] < 2).sum()} fit closely")
        print(means.round(2), flush=True)


def speed() -> None:
    with held_warnings():
        # The first site that has all twelve tests, and from 1500 to 1600 discs in a member.
        made = (make_site(seed, 60, p32=0.5) for seed in itertools.count(100))
        site = next(one for one in made if len(one.tests) == 12 and 1500 <= len(one.priors(1)[0]) <= 1600)
        priors = site.priors(5 if "--quick" in sys.argv else 50)
        predict(priors[0], site.tests)
    start = time.perf_counter()
    predict(priors[0], site.tests)
    one, start, used = time.perf_counter() - start, time.perf_counter(), time.process_time()
    result = wb.calibrate(priors, site.tests, LAW, **ROCK)
    print(
        f"{len(priors[0])} discs, {len(site.tests)} tests of {ERROR:.0%} error. One forward solution: "
        f"{one:.2f} s"
    )
    print(
        f"Calibration: {time.perf_counter() - start:.0f} s, {time.process_time() - used:.0f} s of processor "
        "time"
    )
    print(result)


def gringarten(until: float = 12) -> tuple[wb.flow.Calibration, WellTest]:
    """Fitted to the first hours. The fracture's half-length is anything from 10 to 150 m."""
    hours, psi = np.loadtxt(wb.datasets.fetch("gringarten_1975", "grg_ds1.dat"), delimiter=",").T
    whole = WellTest([Well((0, 0), 0.0825, rate=9.71e-4 / 25)], 3600 * hours, {"well 1": 6894.76 * psi}, 0.03)
    early = replace(
        whole, times=whole.times[hours <= until], pressures={"well 1": 6894.76 * psi[hours <= until]}
    )
    box = (-1500, -1500, 1500, 1500)
    priors = [wb.Network.from_segments([[(-half, 0), (half, 0)]], box) for half in np.geomspace(10, 150, 40)]
    rock = {"matrix_permeability": LogNormal(np.log(1e-14), 1.5), "storage": 3.6e-10, "viscosity": 0.65e-3}
    return wb.calibrate(priors, early, LogNormal(np.log(3e-3), 0.5), mesh_size=100, **rock), whole


def yucca_mountain() -> wb.flow.Calibration:
    """A uniform aquifer, 400 m thick, and a well with storage. The best of five casings is returned."""
    seconds, drawdown = np.loadtxt(wb.datasets.fetch("yucca_mountain", "war_ds1.dat")).T
    box, slices = (-5000, -5000, 5000, 5000), []
    for casing in np.geomspace(0.05, 0.2, 5):
        well = Well((0, 0), 0.11, rate=-0.0358 / 400, storage=np.pi * casing**2 / 9810 / 400)
        test = WellTest([well], seconds, {"well 1": -9810 * drawdown}, 0.02)
        rock = {"matrix_permeability": LogNormal(np.log(1e-12), 1), "storage": LogNormal(np.log(1e-9), 3)}
        with held_warnings():
            slices.append(wb.calibrate([wb.Network.from_segments([], box)] * 2, test, mesh_size=300, **rock))
    return min(slices, key=lambda result: result.table()["after"].item())


def field() -> None:
    print("The whole record:", gringarten(np.inf)[0])
    result, whole = gringarten()
    print(
        result,
        "\nHalf-lengths (m):",
        np.percentile([one.lengths[0] / 2 for one in result.networks], [10, 50, 90]),
    )
    members = zip(result.networks, result.rocks, result.storages, strict=True)
    responses = [wb.solve_well_test(network, whole, **rock, **storage) for network, rock, storage in members]
    late = whole.times > 12 * 3600
    errors = np.median([one.pressures["well 1"] for one in responses], axis=0) / whole.pressures["well 1"] - 1
    print(f"After 12 hours: {np.sqrt(np.mean(errors[late] ** 2)):.1%} RMS, and {errors[-1]:+.1%} at the end")
    result = yucca_mountain()
    print(result, "\nCasing's storage:", result.tests[0].wells["well 1"].storage)


if __name__ == "__main__":
    for part in os.environ.get("PART", "sites,speed,field").split(","):
        {"sites": sites, "speed": speed, "field": field}[part]()
