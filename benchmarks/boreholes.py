"""Networks from borehole picks: speed, P32 from a known network, halos, and Grimsel's holes left out."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from harness import report, start, timed
from scipy.spatial import KDTree

import workbench as wb
from workbench.geometry import Fisher, Isotropic, PowerLaw

Holes = dict[str, wb.Borehole]
BOX = (0, 0, -100, 100, 100, 0)
ROCKS = {
    "two sets": [(0.5, Fisher(90, 70, 30)), (0.3, Fisher(200, 20, 15))],
    "one upright set": [(0.8, Fisher(40, 90, 30))],
    "isotropic": [(0.8, Isotropic())],
}
SHELLS = [0, 1, 3, 6, 10]  # metres from the nearest hole


def rock(sets: list, size: object, box: object, seed: int) -> wb.Network:
    families = [wb.FractureSet(size=size, intensity=p32, orientation=law) for p32, law in sets]
    return wb.poisson_network(np.add(box, [-15] * 3 + [15] * 3), families, shape="disc", seed=seed)


def ring(count: int) -> Holes:
    """Holes of 90 m that plunge at 45° to 85° from a ring of heads."""
    turns = np.arange(count) * 360 / count
    heads = 50 + 40 * np.column_stack([np.sin(np.radians(turns)), np.cos(np.radians(turns))])
    return {
        str(k): wb.Borehole.straight((*heads[k], -2), turns[k] + 150, 45 + k % 3 * 20, 90)
        for k in range(count)
    }


def logged(holes: Holes, network: wb.Network) -> Holes:
    return {name: hole.log(network) for name, hole in holes.items()}


def is_honoured(hole: wb.Borehole, network: wb.Network) -> bool:
    cut = hole.log(network)
    if len(cut.picks) != len(hole.picks):
        return False
    parallel = np.allclose(np.abs(np.sum(cut.normals * hole.normals, axis=1)), 1, rtol=0, atol=1e-12)
    return parallel and np.allclose(cut.picks.md, hole.picks.md, rtol=0, atol=1e-6)


def recovery(name: str, seeds: int) -> None:
    size, rows = PowerLaw(3, 8, 30), []
    for seed in range(seeds):
        holes = logged(ring(12), rock(ROCKS[name], size, BOX, seed))
        match = wb.match_boreholes(holes, BOX, size, seed)
        total, honoured = (
            match.description.sets.loc["all"],
            [is_honoured(h, match.network) for h in holes.values()],
        )
        rows.append(
            [
                total.picks,
                match.p32 / 0.8,
                total.p32_low <= 0.8 <= total.p32_high,
                sum(honoured),
                total.p10 / 0.8,
            ]
        )
    picks, ratios, held, honoured, plain = np.array(rows, float).T
    report(
        f"P32 of a known network, {name}, 12 holes, about {picks.mean():.0f} picks, {seeds} seeds",
        f"{ratios.mean():.3f} ± {ratios.std(ddof=1):.3f} of the truth, within 10 % in "
        f"{np.sum(abs(ratios - 1) <= 0.1)}; the 90 % interval holds in {held.sum():.0f}; "
        f"{honoured.sum():.0f} of {12 * seeds} holes honoured",
        f"P10 taken as P32: {plain.mean():.2f}",
    )


def speed(size: float) -> None:
    holes = logged(ring(12), rock(ROCKS["two sets"], 15, BOX, 0))
    seconds, match = timed(lambda: wb.match_boreholes(holes, BOX, size), 2)
    family = wb.FractureSet(size=size, count=len(match.network))
    plain, _ = timed(lambda: wb.poisson_network(BOX, family, shape="disc"), 2)
    case = f"match_boreholes, {len(match.picks)} picks, {len(match.network):,} discs"
    report(case, f"{seconds:.2f} s", f"as many discs with no holes: {plain:.2f} s")


def profile(network: wb.Network, tree: KDTree) -> np.ndarray:
    """P32 in each shell round the holes, from points scattered over the discs and through the box."""
    rng, box = np.random.default_rng(0), network.domain
    rows = np.repeat(np.arange(len(network)), 30)
    arms = np.cross(network.normals[rows], rng.normal(size=(len(rows), 3)))
    arms *= (network.lengths[rows] / 2 * np.sqrt(rng.random(len(rows))) / np.linalg.norm(arms, axis=1))[
        :, None
    ]
    on_discs, in_box = (
        tree.query(points, distance_upper_bound=SHELLS[-1] + 1)[0]
        for points in (network.centres[rows] + arms, box.sample(300_000, rng))
    )
    volumes = np.histogram(in_box, SHELLS)[0] / len(in_box) * box.measure
    return np.histogram(on_discs, SHELLS, weights=network.areas[rows] / 30)[0] / volumes


def halo(paths: Holes, size: object, label: str, seeds: int) -> None:
    points = np.concatenate([hole.at(np.arange(0, hole.length, 0.2)) for hole in paths.values()])
    tree, box = KDTree(points), (*points.min(axis=0) - 10, *points.max(axis=0) + 10)
    ratios = []
    for seed in range(seeds):
        exact = logged(paths, rock(ROCKS["isotropic"], size, box, seed))
        rounded = {name: replace(h, picks=h.picks.round({"dip": 1})) for name, h in exact.items()}
        matches = [wb.match_boreholes(holes, box, size, seed, sets=1) for holes in (exact, rounded)]
        ratios.append([profile(match.network, tree) / match.description.p32 for match in matches])
    exact_text, rounded_text = (", ".join(f"{ratio:.2f}" for ratio in row) for row in np.mean(ratios, axis=0))
    case = f"Relative P32 at 0-1, 1-3, 3-6 and 6-10 m from Grimsel's holes, synthetic discs of {label}"
    report(case, f"picks rounded: {rounded_text}", f"picks exact: {exact_text}")


def grimsel() -> Holes:
    return wb.read_boreholes(
        wb.datasets.fetch("grimsel_isc", quiet=True),
        columns=["x", "y", "z", "length", "diameter (mm)", "azimuth", "inclination"],
        pick_columns={"Azimuth": "dip_direction"},
        inclination="up",
        types="Fracture",
    )


def left_out(holes: Holes) -> None:
    for correction in ("terzaghi", "none", "same log"):
        table, bare = (
            wb.boreholes.cross_validate(holes, correction=correction, clustering=c) for c in (True, False)
        )
        report(
            f"Grimsel, each of {len(table)} holes left out, correction={correction!r}",
            f"the 90 % interval holds {table.count_holds.sum()} counts and {table.orientation_holds.sum()} "
            f"orientations; {table.predicted.sum():.0f} picks predicted of {table.picks.sum()}; mean error "
            f"{(table.predicted - table.picks).abs().mean():.1f} picks, and {table.misfit.mean():.2f} "
            "in orientation",
            f"with no clustering it holds {bare.count_holds.sum()} and {bare.orientation_holds.sum()}",
        )


def left_out_of_networks(holes: Holes, label: str, realisations: int, clustering: bool) -> None:
    """The same test on what `match_boreholes` draws, by cutting each realisation with the missing hole."""

    def row(name: str) -> list[float]:
        hole, others = holes[name], {key: other for key, other in holes.items() if key != name}
        box = (*hole.points.min(axis=0) - 1, *hole.points.max(axis=0) + 1)
        options = {"sets": 1, "resample": True, "clustering": clustering}
        networks = (
            wb.match_boreholes(others, box, 5, seed, **options).network for seed in range(realisations)
        )
        counts = [len(hole.log(network).picks) for network in networks]
        return [len(hole.picks), np.mean(counts), *np.quantile(counts, [0.05, 0.95], method="weibull")]

    rows = wb.run_ensemble(lambda k: row(list(holes)[k]), len(holes)).realisations
    table = pd.DataFrame(rows, columns=["picks", "mean", "low", "high"])
    report(
        f"{label}, each of {len(holes)} holes left out of {realisations} networks, {clustering=}",
        f"their 90 % range holds {table.picks.between(table.low, table.high).sum()} counts, and is "
        f"{(table.high - table.low).mean():.1f} picks wide; mean error "
        f"{(table['mean'] - table.picks).abs().mean():.1f}",
    )


def coverage(site: Holes, realisations: int) -> None:
    points = np.concatenate([hole.points for hole in site.values()])
    even = logged(site, rock([(1.3, Isotropic())], 5, (*points.min(axis=0), *points.max(axis=0)), 0))
    for clustering in (True, False):
        left_out_of_networks(site, "Grimsel", realisations, clustering)
    left_out_of_networks(even, "Poisson rock cut by the same holes", realisations, True)


if __name__ == "__main__":
    quick = start(__doc__)
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    speed(10 if quick else 2)
    for name in ROCKS:
        recovery(name, 2 if quick else 20 if name == "two sets" else 10)
    if wb.datasets.available("grimsel_isc"):
        site = grimsel()
        left_out(site)
        coverage(site, 2 if quick else 39)
        for size, label in ((10, "10 m"), (20, "20 m"), (PowerLaw(3, 3, 30), "3 to 30 m"))[
            : 1 if quick else 3
        ]:
            halo(site, size, label, 1 if quick else 3)
    else:
        report("Grimsel", 'not on disk; wb.datasets.fetch("grimsel_isc") downloads it')
