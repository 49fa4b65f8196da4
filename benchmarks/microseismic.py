"""Fitting fractures to events: accuracy beside sequential RANSAC, Habanero 4, and scaling.

The Habanero rows need the public catalogue on disk (see `workbench.datasets`); without it they
run on a synthetic reservoir of the same size, and say so.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from harness import report, start, timed

import workbench as wb
from workbench.conditioning import microseismic as ms
from workbench.geometry.intersections import find_intersections
from workbench.papers import seifollahi as paper


def sequential_ransac(xyz: np.ndarray, tolerance: float, seed: int, trials: int = 1000) -> np.ndarray:
    """The baseline: take away the fullest of `trials` random planes until none holds ten events."""
    rng, labels = np.random.default_rng(seed), np.full(len(xyz), -1)
    while len(left := np.flatnonzero(labels < 0)) >= 10:
        a, b, c = xyz[rng.choice(left, (3, trials))]
        normals = np.cross(b - a, c - a)
        heights = np.abs(xyz[left] @ normals.T - np.sum(a * normals, axis=1))
        inliers = heights < tolerance * np.linalg.norm(normals, axis=1)
        best = inliers[:, inliers.sum(axis=0).argmax()]
        if best.sum() < 10:
            break
        labels[left[best]] = labels.max() + 1
    return labels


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


def ransac_text(clouds: list[ms.SyntheticCloud]) -> str:
    rows = []
    for seed, cloud in enumerate(clouds):
        seconds, labels = timed(partial(sequential_ransac, cloud.xyz, 1.25 * paper.NOISE, seed))
        rows.append(
            (ms.adjusted_rand_index(cloud.labels[cloud.labels >= 0], labels[cloud.labels >= 0]), seconds)
        )
    return "sequential RANSAC: Rand index {:.2f}, {:.2g} s".format(*np.median(rows, axis=0))


def synthetic(quick: bool) -> None:
    settings = replace(paper.SYNTHETIC, iterations=200) if quick else paper.SYNTHETIC
    for outliers, paper_seeds in ((0.0, 10), (0.1, 3)):
        clouds = [paper.synthetic_cloud(seed, outliers=outliers) for seed in range(2 if quick else 10)]
        case = f"2133 synthetic events, {outliers:.0%} outliers"
        report(f"{case}, default mode, median of {len(clouds)}", recovery_text(clouds), ransac_text(clouds))
        few = clouds[:paper_seeds]
        report(
            f"{case}, paper's mode, median of {len(few)}", recovery_text(few, mode="paper", settings=settings)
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
            f"{row.fitted_p95:.3g} m fitted, {row.held_out_p95:.3g} m held out"
            for row in ms.held_out_score(fit).itertuples()
        )
        report(f"{name}, {mode}, a fifth held out", model, f"null model: {null}")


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
    for part in (synthetic, field, scaling):
        part(is_quick)
