"""Fitting fractures to events: accuracy beside RANSAC, Habanero 4, focal mechanisms, and scaling.

The Habanero rows need the public catalogue on disk (see `workbench.datasets`); without it they
run on a synthetic reservoir of the same size, and say so. PART=large, for one, runs only that part.
"""

import os
import time
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from harness import report, start, timed
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import workbench as wb
from workbench.conditioning import microseismic as ms
from workbench.geometry.intersections import find_intersections
from workbench.geometry.orientation import angle_between
from workbench.papers import seifollahi as paper


def sequential_ransac(
    xyz: np.ndarray, tolerance: float, link: float, seed: int, trials: int = 200
) -> np.ndarray:
    """The baseline: take away the best plane until none is left that holds six events.

    Each trial passes through an event and two of its twelve nearest neighbours. The ten fullest are refitted
    by least squares, and cut down to their largest part with no gap wider than `link`.
    """
    rng, labels = np.random.default_rng(seed), np.full(len(xyz), -1)
    while len(left := np.flatnonzero(labels < 0)) > 12:
        points = xyz[left]
        anchors = points[rng.integers(len(points), size=trials)]
        nearby = rng.permuted(KDTree(points).query(anchors, 13)[1][:, 1:], axis=1)
        normals = np.cross(points[nearby[:, 0]] - anchors, points[nearby[:, 1]] - anchors)
        heights = np.abs(points @ normals.T - np.sum(anchors * normals, axis=1))
        inliers = heights < tolerance * np.linalg.norm(normals, axis=1)
        fullest = np.argsort(-inliers.sum(axis=0))[:10]
        best = max(
            (refitted(points, np.flatnonzero(inliers[:, k]), tolerance, link) for k in fullest), key=len
        )
        if len(best) < 6:
            break
        labels[left[best]] = labels.max() + 1
    return labels


def refitted(points: np.ndarray, members: np.ndarray, tolerance: float, link: float) -> np.ndarray:
    for _ in range(3):
        if len(members) < 3:
            break
        centre = points[members].mean(axis=0)
        normal = np.linalg.eigh(np.cov(points[members].T))[1][:, 0]
        members = np.flatnonzero(np.abs((points - centre) @ normal) < tolerance)
        tree = KDTree(points[members])
        parts = connected_components(tree.sparse_distance_matrix(tree, link), directed=False)[1]
        members = members[parts == np.bincount(parts, minlength=1).argmax()]
    return members


def recovery_text(clouds: list[ms.SyntheticCloud], **options: object) -> str:
    rows = []
    for seed, cloud in enumerate(clouds):
        seconds, fit = timed(partial(wb.fit_fractures, cloud.xyz, cloud.location_error, seed=seed, **options))
        rows.append(cloud.recovery(fit) | {"seconds": seconds})
    middle, least = pd.DataFrame(rows).median(), pd.DataFrame(rows).min()
    return (
        f"Rand index {middle['rand_index']:.2f} (least {least['rand_index']:.2f}), "
        f"found {middle['found']:.0%} (least {least['found']:.0%}), "
        f"{middle['fractures']:.0f} fractures, {middle['seconds']:.2g} s"
    )


def ransac_text(clouds: list[ms.SyntheticCloud], quick: bool) -> str:
    """RANSAC gets the settings that do best on the first two clouds, with the truth in hand."""

    def medians(settings: tuple[float, float], some: list[ms.SyntheticCloud]) -> np.ndarray:
        rows = []
        for seed, cloud in enumerate(some):
            seconds, labels = timed(partial(sequential_ransac, cloud.xyz, *settings, seed))
            on_fractures = cloud.labels >= 0
            rows.append((ms.adjusted_rand_index(cloud.labels[on_fractures], labels[on_fractures]), seconds))
        return np.median(rows, axis=0)

    tried = [(0.025, 1.0)] if quick else list(product((0.022, 0.028), (0.7, 1.0, 1.5)))
    best = max(tried, key=lambda settings: medians(settings, clouds[:2])[0])
    index, seconds = medians(best, clouds)
    return f"RANSAC: Rand index {index:.2f}, {seconds:.2g} s (tolerance {best[0]} m, links {best[1]} m)"


def synthetic(quick: bool) -> None:
    settings = replace(paper.SYNTHETIC, iterations=200) if quick else paper.SYNTHETIC
    for outliers, paper_seeds in ((0.0, 10), (0.1, 3)):
        clouds = [paper.synthetic_cloud(seed, outliers=outliers) for seed in range(2 if quick else 10)]
        case = f"2133 synthetic events, {outliers:.0%} outliers"
        report(
            f"{case}, default mode, median of {len(clouds)}",
            recovery_text(clouds),
            ransac_text(clouds, quick),
        )
        few = clouds[:paper_seeds]
        for name, chosen in (
            ("the paper's sizes", settings),
            ("no settings", ms.PaperSettings(iterations=settings.iterations)),
        ):
            report(
                f"{case}, paper's mode with {name}, median of {len(few)}",
                recovery_text(few, mode="paper", settings=chosen),
            )


def field(quick: bool) -> None:
    events, is_habanero = paper.field_events(count=20_735)
    events = events[:: 10 if quick else 1]
    settings = replace(paper.HABANERO, well=(0, 0), iterations=200 if quick else paper.HABANERO.iterations)
    name = f"{'Habanero 4' if is_habanero else 'Synthetic reservoir'}, {len(events):,} events"
    modes = {
        "default mode": {},
        f"{settings.iterations:,} iterations": {"mode": "paper", "settings": settings},
    }
    for mode, options in modes.items():
        seconds, fit = timed(partial(wb.fit_fractures, events, **options))
        count = f"{len(fit.network)} fractures ({len(fit.confident)} confident)"
        report(
            f"{name}, {mode}",
            f"{seconds:.3g} s, {count}, 95 % within {paper.p95(fit):.3g} m",
            "the paper: 567, 12 m",
        )
        model, null = (
            f"{row.fractures} fractures; 95 % within "
            f"{row.fitted_p95:.3g} m fitted, {row.held_out_p95:.3g} m held out, "
            f"{row.one_plane_p95:.3g} m of one plane"
            for row in ms.held_out_score(fit).itertuples()
        )
        report(f"{name}, {mode}, a fifth held out", model, f"events with no planes: {null}")


def mechanisms(quick: bool) -> None:
    """The confident planes over five seeds, and against mechanisms that the fit never saw."""
    catalogues = {}
    if wb.datasets.available("habanero4_2012"):
        catalogues["Habanero 4"] = paper.field_events()[0], None
    if wb.datasets.available("swiss_hypodd"):
        events, planes = (
            wb.datasets.fetch("swiss_hypodd", f"{name}_Anzere.txt") for name in ("hypoDD", "FocalMechanisms")
        )
        catalogues["Anzère"] = wb.read_events(events), wb.read_events(planes, unit="km", vertical="down")
    for name, (events, table) in catalogues.items():
        fits = [wb.fit_fractures(events, seed=seed) for seed in range(2 if quick else 5)]
        normals = [fit.confident.normals for fit in fits]
        worst = max(
            angle_between(one[:, None], other).min(axis=1).max() for one in normals for other in normals
        )
        counts = ", ".join(str(len(each)) for each in normals)
        report(
            f"{name}, confident planes by seed",
            f"{counts}; each within {worst:.1f}° of one of every other seed",
        )
        row = ms.compare_mechanisms(fits[0], table).loc["confident"]
        report(
            f"{name}, {row['mechanisms']:.0f} mechanisms on confident planes",
            f"a median of {row['angle']:.0f}° to the nearer nodal plane",
            f"random planes: {row['random_angle']:.0f}°; as good in {row['chance']:.1%} of turns",
        )


def large(quick: bool) -> None:
    count, rng = 4000 if quick else 100_000, np.random.default_rng(0)
    discs = wb.Network.from_discs(
        rng.uniform(0, 3000, (50, 3)), rng.normal(size=(50, 3)), rng.uniform(150, 400, 50)
    )
    clouds = {
        "30 crowded fractures": paper.synthetic_reservoir(round(count / 1.03)),
        "50 scattered fractures": ms.sample_events(
            discs, round(count / 1.05), location_error=5, outliers=0.05
        ),
    }
    for name, cloud in clouds.items():
        began = time.process_time()
        seconds, fit = timed(partial(wb.fit_fractures, cloud.events, cloud.location_error))
        report(
            f"{len(cloud.events):,} synthetic events on {name}",
            f"{seconds:.3g} s, and {time.process_time() - began:.3g} s of processor time",
            f"{cloud.recovery(fit)['found']:.0%} found; target: 20 s",
        )


def scaling(quick: bool) -> None:
    tiles, seconds = 2 if quick else 10, {}
    for size, seeds in ((1, 10), (tiles, 2)):
        clouds = [paper.synthetic_cloud(seed, tiles=size) for seed in range(seeds)]
        times, fits = zip(
            *(timed(partial(wb.fit_fractures, c.xyz, c.location_error)) for c in clouds), strict=True
        )
        seconds[size] = np.mean(times)
    ratio = seconds[tiles] / seconds[1]
    report(
        f"{tiles} times the events and area, default mode",
        f"{seconds[tiles]:.2g} s, {ratio:.1f} times",
        f"{seconds[1]:.2g} s",
    )
    took, found = timed(partial(find_intersections, fits[0].network), repeats=2)
    report(f"Intersections of {len(fits[0].network)} ellipses", f"{len(found)} in {1000 * took:.2g} ms")


if __name__ == "__main__":
    is_quick = start(__doc__)
    for compiled in ({}, {"mode": "paper", "settings": ms.PaperSettings(iterations=1)}):
        wb.fit_fractures(paper.synthetic_cloud().xyz[:500], 0.01, **compiled)
    for part in (synthetic, field, mechanisms, large, scaling):
        if os.environ.get("PART", part.__name__) == part.__name__:
            part(is_quick)
