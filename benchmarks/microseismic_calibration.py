"""How often fit_fractures reports a false plane or lineament, and how often it finds a true one.

Every cloud is synthetic. The rules in conditioning/microseismic were set on the TUNING shapes
with seeds under 40,000. The figures here use later seeds, and the FRESH shapes as well.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from harness import report, start
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from scipy.stats import beta

import workbench as wb
from workbench.core.errors import held_warnings
from workbench.geometry.orientation import angle_between, normal_from_dip

sys.path.append(str(Path(__file__).parents[1] / "tests" / "microseismic"))
import layered_clouds

Rng = np.random.Generator
FIRST_SEED = 40_000
FIRST_SHEET = 20_000  # no rule was set on the sheets with these seeds


def turned(xyz: np.ndarray, rng: Rng) -> np.ndarray:
    """At random, or half the time with its first axis along x, y or z."""
    if rng.random() < 0.5:
        return np.roll(xyz, rng.integers(3), axis=1)
    return Rotation.random(random_state=rng.integers(2**31)).apply(xyz)


# Clouds with no plane in them. Each has a standard deviation of about 1 where it is narrowest.


def ball(count: int, rng: Rng) -> np.ndarray:
    return rng.normal(size=(count, 3))


def box(count: int, rng: Rng) -> np.ndarray:
    return turned(rng.uniform(-1.7, 1.7, (count, 3)) * rng.uniform(1, 2, 3), rng)


def cigar(count: int, rng: Rng) -> np.ndarray:
    return turned(ball(count, rng) * (rng.uniform(2, 10), 1, 1), rng)


def layer(count: int, rng: Rng) -> np.ndarray:
    return rng.uniform(-1.7, 1.7, (count, 3)) * (*rng.uniform(3, 12, 2), 1)


def blobs(count: int, rng: Rng) -> np.ndarray:
    number = rng.integers(2, 9)
    own = rng.choice(number, count, p=rng.dirichlet(np.full(number, 3)))
    centres = rng.normal(size=(number, 3)) * rng.uniform(3, 12)
    return centres[own] + ball(count, rng) * rng.uniform(0.6, 1.5, (number, 1))[own]


def haloed_ball(count: int, rng: Rng) -> np.ndarray:
    return ball(count, rng) / np.sqrt(rng.chisquare(3, (count, 1)) / 3)


def pipe(count: int, rng: Rng) -> np.ndarray:
    radius, bearing = 2 * np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    along = rng.uniform(-1, 1, count) * rng.uniform(4, 20)
    return turned(np.column_stack([along, radius * np.cos(bearing), radius * np.sin(bearing)]), rng)


def cone(count: int, rng: Rng) -> np.ndarray:
    along = rng.random(count) ** (1 / 3)
    return turned(
        ball(count, rng) * np.outer(along, (0, 1.3, 1.3)) + np.outer(along, (rng.uniform(6, 20), 0, 0)), rng
    )


def crust(count: int, rng: Rng) -> np.ndarray:
    """A seismogenic layer, kilometres thick, whose events thin out with depth."""
    return np.column_stack([rng.normal(size=(count, 2)) * rng.uniform(3, 7), -rng.gamma(4, 0.5, count)])


def swarms(count: int, rng: Rng) -> np.ndarray:
    """Many round clusters of unequal size, over an even background."""
    centres = rng.uniform(-1, 1, (rng.integers(8, 25), 3)) * (25, 25, rng.uniform(5, 25))
    own = rng.choice(len(centres), count, p=rng.dirichlet(np.ones(len(centres))))
    scattered = rng.uniform(centres.min(axis=0), centres.max(axis=0), (count, 3))
    return np.where(rng.random((count, 1)) < 0.2, scattered, centres[own] + ball(count, rng))


def in_a_bed(xyz: np.ndarray, rng: Rng) -> np.ndarray:
    """Sheared up and down to follow a bed that dips by up to 15°, which leaves the map as it was."""
    bearing, slope = rng.uniform(0, 2 * np.pi), np.tan(np.radians(rng.uniform(0, 15)))
    return xyz + np.outer(xyz[:, :2] @ (np.cos(bearing), np.sin(bearing)), (0, 0, slope))


def clustered(centres: np.ndarray, count: int, rng: Rng) -> np.ndarray:
    own = rng.choice(len(centres), count, p=rng.dirichlet(np.full(len(centres), 4)))
    return centres[own] + ball(count, rng)


def row_of_clusters(count: int, rng: Rng) -> np.ndarray:
    """Round clusters along a level line, as at the stages of a well."""
    along = np.cumsum(rng.uniform(5, 12, rng.integers(3, 13)))
    return clustered(np.outer(along, (0, 1, 0)) + 0.5 * ball(len(along), rng), count, rng)


def zones_in_a_bed(count: int, rng: Rng) -> np.ndarray:
    """Two or three separate clouds, up to twice as wide as they are thick."""
    centres = rng.uniform(-25, 25, (rng.integers(2, 4), 3)) * (1, 1, 0)
    widths = (*rng.uniform(1, 2, 2), 1)
    return in_a_bed(centres[rng.integers(len(centres), size=count)] + ball(count, rng) * widths, rng)


def arc_of_clusters(count: int, rng: Rng) -> np.ndarray:
    """Round clusters along a well that builds from steep to level."""
    radius = rng.uniform(40, 90)
    angles = np.cumsum(rng.uniform(4, 10, rng.integers(4, 11))) / radius
    return clustered(radius * np.column_stack([0 * angles, np.cos(angles), -np.sin(angles)]), count, rng)


def pad(count: int, rng: Rng) -> np.ndarray:
    """Round clusters along several wells that lie side by side in a bed."""
    wells, stages = np.mgrid[: rng.integers(2, 5), : rng.integers(3, 8)].reshape(2, -1)
    centres = np.column_stack([wells * rng.uniform(10, 25), stages * rng.uniform(6, 12), 0 * wells])
    return in_a_bed(clustered(centres + ball(len(centres), rng), count, rng), rng)


def cascade(count: int, rng: Rng) -> np.ndarray:
    """Aftershocks: each event follows an earlier one, in any direction and at a distance with a long tail."""
    xyz = ball(count, rng) * rng.pareto(1.5, (count, 1))
    for k in range(1, count):
        xyz[k] += xyz[rng.integers(k)]
    return xyz / 2


def ring(count: int, rng: Rng) -> np.ndarray:
    """A level ring of round section, as about a caldera."""
    bearing = rng.uniform(0, 2 * np.pi, count)
    return ball(count, rng) + rng.uniform(4, 8) * np.column_stack(
        [np.cos(bearing), np.sin(bearing), 0 * bearing]
    )


def nested_clusters(count: int, rng: Rng) -> np.ndarray:
    """Clusters of clusters."""
    parents = ball(rng.integers(3, 8), rng) * rng.uniform(10, 25)
    centres = np.repeat(parents, rng.integers(2, 7), axis=0)
    return clustered(centres + ball(len(centres), rng) * rng.uniform(3, 6), count, rng)


def lumps(count: int, rng: Rng) -> np.ndarray:
    """Clusters up to twice as long as they are wide, turned at random, in a volume."""
    number = rng.integers(5, 31)
    own, turns = rng.integers(number, size=count), Rotation.random(number, random_state=rng.integers(2**31))
    xyz = turns[own].apply(ball(count, rng) * rng.uniform(1, 2, (number, 3))[own])
    return xyz + (ball(number, rng) * rng.uniform(6, 20))[own]


def patchy_bed(count: int, rng: Rng) -> np.ndarray:
    """Round clusters at random places in a bed, with a twentieth of the events between them."""
    centres = rng.uniform(-30, 30, (rng.integers(4, 16), 3)) * (1, 1, 0.03)
    between = rng.uniform(-30, 30, (count, 3)) * (1, 1, 0.06)
    return in_a_bed(np.where(rng.random((count, 1)) < 0.05, between, clustered(centres, count, rng)), rng)


# Beds that hold upright fractures. A gentle plane is false here, and so is any other strike.


def strips(centres: np.ndarray, strikes: np.ndarray, count: int, rng: Rng) -> np.ndarray:
    own = rng.integers(len(centres), size=count)
    lengths, height = rng.uniform(20, 50, len(centres)), rng.uniform(3, 10)
    along, angles = rng.uniform(-0.5, 0.5, count) * lengths[own], np.radians(strikes)[own]
    flat = centres[own] + along[:, None] * np.column_stack([np.sin(angles), np.cos(angles)])
    heights = rng.uniform(-0.5, 0.5, count) * height
    return in_a_bed(np.column_stack([flat + rng.normal(size=(count, 2)), heights]), rng)


def bed_of_lineaments(count: int, rng: Rng) -> np.ndarray:
    across = np.cumsum(rng.uniform(6, 14, rng.integers(3, 15)))
    return strips(np.column_stack([across, rng.uniform(-15, 15, len(across))]), 0 * across, count, rng)


def bed_of_two_sets(count: int, rng: Rng) -> np.ndarray:
    number = rng.integers(4, 13)
    return strips(rng.uniform(-50, 50, (number, 2)), 60 * (np.arange(number) % 2), count, rng)


def stages(count: int, rng: Rng) -> np.ndarray:
    """Fractures that cross a well obliquely, each with a ball of events where it leaves the well."""
    centres = np.outer(np.cumsum(rng.uniform(9, 18, rng.integers(3, 11))), (0.87, 0.5))
    wings = strips(centres, np.zeros(len(centres)), count, rng)
    nearest = wings[KDTree(wings[:, :2]).query(centres)[1]]
    return np.where(rng.random((count, 1)) < 0.25, clustered(nearest / 1.5, count, rng) * 1.5, wings)


STRIKES = {bed_of_lineaments: (0,), bed_of_two_sets: (0, 60), stages: (0,)}
TUNING = (ball, box, cigar, layer, blobs, haloed_ball, pipe, cone, crust, swarms)
TUNING += (row_of_clusters, zones_in_a_bed, cascade, nested_clusters, bed_of_lineaments, bed_of_two_sets)
FRESH = (arc_of_clusters, pad, ring, lumps, patchy_bed, stages)


class Catalogue(NamedTuple):
    xyz: np.ndarray
    location_error: Any
    made: str
    strikes: Any = ()


def without_planes(shape: Callable[[int, Rng], np.ndarray], seed: int) -> Catalogue:
    """A cloud of this shape, mislocated and reported in one of the ways that real catalogues are."""
    rng = np.random.default_rng([seed, *shape.__name__.encode()])
    count, size = int(10 ** rng.uniform(1.7, 3.3)), 10 ** rng.uniform(1.5, 3.5)
    if shape is crust:
        size = rng.uniform(700, 4000)
    errors = np.full(3, size * 10 ** rng.uniform(-1.5, -0.3))
    kind = rng.choice(["round", "long", "long", "long", "by event", "not given"])
    if kind in ("long", "by event"):
        errors[rng.choice([0, 1, 2, 2])] *= rng.uniform(2, 6)
        errors *= min(1, 0.7 * size / errors.max())
    if kind == "by event":
        errors = errors * rng.lognormal(0, 0.4, (count, 1))
    bearing = np.random.default_rng(seed).uniform(0, 180)
    xyz = shape(count, rng)
    if shape not in (box, cigar, pipe, cone):  # which turn themselves
        xyz = Rotation.from_euler("z", -bearing, degrees=True).apply(xyz)
    xyz = size * xyz + rng.normal(size=(count, 3)) * errors - (0, 0, 10 * size)
    depths = rng.choice(["exact", "exact", "rounded", "fixed", "rounded and fixed"])
    step = size * rng.uniform(0.2, 1.2)
    if "fixed" in depths:
        xyz[rng.random(count) < rng.uniform(0.05, 0.6), 2] = np.quantile(xyz[:, 2], rng.uniform(0.1, 0.9))
    if "rounded" in depths:
        xyz[:, 2] = np.round(xyz[:, 2] / step) * step
    strikes = bearing + np.array(STRIKES.get(shape, ()))
    return Catalogue(xyz, None if kind == "not given" else errors, f"errors {kind}, depths {depths}", strikes)


def sheet(
    count: int, dip: float, thickness: float, depth_error: float, rng: Rng
) -> tuple[Catalogue, np.ndarray]:
    """A disc 1000 m across, located to 10 m on the map, with a tenth as many events scattered around it.

    `thickness` holds 95 % of its events. Also returns its normal.
    """
    normal = normal_from_dip(rng.uniform(0, 360), dip)
    radius, bearing = 500 * np.sqrt(rng.random(count)), rng.uniform(0, 2 * np.pi, count)
    local = np.column_stack(
        [rng.normal(0, thickness / 4, count), radius * np.cos(bearing), radius * np.sin(bearing)]
    )
    xyz = np.vstack([local @ np.linalg.svd(normal[None])[2], rng.uniform(-600, 600, (count // 10, 3))])
    errors = np.array([10, 10, depth_error])
    return Catalogue(xyz + rng.normal(size=xyz.shape) * errors - (0, 0, 3000), errors, ""), normal


def fitted(catalogue: Catalogue, seed: int) -> wb.microseismic.FractureFit:
    with held_warnings():
        return wb.fit_fractures(catalogue.xyz, catalogue.location_error, seed=seed)


def judged(catalogue: Catalogue, seed: int) -> pd.DataFrame:
    """The planes and lineaments found. One is `true` if it is steep and within 10° of a true strike."""
    table = fitted(catalogue, seed).network.table().query("strike_known")
    gaps = (np.subtract.outer(table["strike"].to_numpy(), catalogue.strikes) + 90) % 180 - 90
    return table.assign(true=(np.abs(gaps) < 10).any(axis=1) & (table["dip"] > 45))


def false_findings(name: str, shapes: tuple[Any, ...], clouds_a_shape: int) -> None:
    seeds, wrong = range(FIRST_SEED, FIRST_SEED + clouds_a_shape), {}
    for shape in shapes:
        tables = [judged(without_planes(shape, seed), seed) for seed in seeds]
        wrong[shape.__name__] = sum(not table["true"].all() for table in tables)
        if shape in STRIKES:
            found = sum(table["true"].any() for table in tables)
            report(f"Clouds of {shape.__name__} in which a true strike is found", f"{found} of {len(seeds)}")
    count, total = sum(wrong.values()), len(shapes) * len(seeds)
    bound = beta.ppf(0.95, count + 1, total - count)
    report(
        f"Clouds that give a false plane or a false lineament, {name} shapes",
        f"{count} of {total}: {count / total:.1%}, and under {bound:.1%} with 95 % confidence",
        ", ".join(f"{shape} {number}" for shape, number in wrong.items()),
    )


def known_clouds(seeds: range) -> None:
    for cloud in layered_clouds.STRIKES:
        with held_warnings():
            faults = {
                seed: layered_clouds.fault_in(wb.fit_fractures(cloud(seed), seed=seed), cloud)
                for seed in seeds
            }
        wrong = [f"seed {seed}: {fault}" for seed, fault in faults.items() if fault]
        report(cloud.__name__, f"right on {len(seeds) - len(wrong)} of {len(seeds)} seeds", "; ".join(wrong))


def power(counts: tuple[int, ...], runs: int) -> None:
    """Found means that the largest confident plane is within 10° of the true one."""
    cases = [(dip, thickness, 10) for dip in (60, 0) for thickness in (0, 100, 200, 300)]
    cases += [(dip, 0, depth_error) for dip in (90, 45, 0) for depth_error in (50, 100, 150)]
    for dip, thickness, depth_error in cases:
        found = dict.fromkeys(counts, 0)
        for count in counts:
            for seed in range(FIRST_SHEET, FIRST_SHEET + runs):
                catalogue, normal = sheet(
                    count, dip, thickness, depth_error, np.random.default_rng([seed, count])
                )
                planes = fitted(catalogue, seed).confident
                found[count] += bool(len(planes) and angle_between(planes.normals[0], normal) < 10)
        report(
            f"A sheet dipping {dip}°, {thickness} m thick, depth error {depth_error} m",
            ", ".join(f"{100 * number / runs:.0f} %" for number in found.values()),
            f"found with {', '.join(map(str, counts))} events; {runs} clouds each",
        )


if __name__ == "__main__":
    quick = start(__doc__)
    known_clouds(range(1 if quick else 10))
    false_findings("tuning", TUNING, 1 if quick else 20)
    false_findings("fresh", FRESH, 1 if quick else 50)
    power(*(((50,), 1) if quick else ((15, 30, 100, 500), 5)))
