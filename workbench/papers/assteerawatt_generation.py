"""Assteerawatt et al., §2 to §4.1: statistical and geostatistical networks for the Pliezhausen block.

The wall maps survive only as figures. A synthetic reference block stands in for them, and gives
the targets that the text does not: the neighbourhoods and H(z).
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..conditioning import outcrop
from ..conditioning.outcrop import Realisation, RectangleSet, Scanlines, Targets, Wall, Weights
from ..conditioning.outcrop.block import PAPER_SCHEDULE
from ..conditioning.outcrop.scanlines import families_of
from ..core.checks import one_of
from ..geometry import Erlang, Fisher, Network
from .assteerawatt_maps import thinned
from .scorecard import BY_CONSTRUCTION, Claim, Scorecard, is_full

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
_FEWEST_SEEDS = 3  # for a verdict that one seed could turn

# Vertical traces, then horizontal ones.
SCANLINES = (
    Scanlines(0, spacing=0.1, segment=0.1, lags=15),
    Scanlines(90, spacing=0.2, segment=0.1, lags=15),
)
VARIOGRAMS = (outcrop.VariogramModel(0.14, 0.86, 0.80), outcrop.VariogramModel(0.48, 0.52, 1.67))
P = (0.2112, 0.2377)
TRACE_RATES = (3.93, 5.37)  # λ of Erlang-2, 1/m
MEAN_TRACES = tuple(2 / rate for rate in TRACE_RATES)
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
_seeded_row = partial(Claim.between, by_seed=True)  # each realisation counts as a seed


@cache
def fracture_sets(variant: str) -> list[RectangleSet]:
    """Table 1 in equal shares of P32. "A" takes trace lengths as sizes; "B" calibrates them on the walls."""
    vertical, horizontal = map(Erlang, MEAN_TRACES)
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
    options: dict[str, Any] = {**AS_PUBLISHED, "weights": Weights(fracture_neighbours=0, matrix_neighbours=0)}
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
    if isinstance(result, Realisation):
        return result.sections()
    return [outcrop.section(result, wall) for wall in WALLS]


def reference_wall() -> Network:
    """The synthetic south-west wall. The GFG made it, so it cannot show that the GFG is right."""
    return reference()[SOUTH_WEST]


def realisation_wall(case: str, *, seed: int = 0, scale: str = "quick") -> Network:
    """The south-west wall of one realisation. The quick scale fills only that corner of the block."""
    corner: dict[str, Any] = {"block": (0, 0, 0, 4, 2, 2), "walls": [WALLS[SOUTH_WEST]]}
    result = generate(case, seed, unscored=(), **({} if is_full(scale) else corner))
    return outcrop.section(result.network if isinstance(result, Realisation) else result, WALLS[SOUTH_WEST])


def four_cases(scale: str = "quick", seed: int = 0) -> dict[str, list[Any]]:
    """Five realisations of the whole block for each case, or one at the quick scale."""
    count = 5 if is_full(scale) else 1
    return {case: [generate(case, count * seed + k) for k in range(count)] for case in CASES}


def wall_maps(cases: Mapping[str, Sequence[Any]]) -> dict[str, list[Network]]:
    """All the walls of each case, after those of the reference."""
    generated = {name: [wall for one in runs for wall in walls_of(one)] for name, runs in cases.items()}
    return {REFERENCE: reference()} | generated


def trace_spacings(maps: Sequence[Network], scanlines: Sequence[Scanlines] = SCANLINES) -> np.ndarray:
    """The distances (m) between neighbouring traces of one family, for all families and maps together."""
    spacings = [
        outcrop.spacings(wall.select(families_of(wall, scanlines) == k), lines.azimuth, lines=20)
        for wall in maps
        for k, lines in enumerate(scanlines)
    ]
    return np.concatenate(spacings)


def table_1_samples() -> dict[str, np.ndarray]:
    """Even quantiles of Table 1's laws, which the figures and the scorecard both measure against."""
    shares = (np.arange(2000) + 0.5) / 2000
    return {
        "Vertical trace length": stats.gamma.ppf(shares, 2, scale=1 / TRACE_RATES[0]),
        "Horizontal trace length": stats.gamma.ppf(shares, 2, scale=1 / TRACE_RATES[1]),
        "Spacing": stats.expon.ppf(shares, scale=SPACING),
    }


def misfits(maps: Mapping[str, Sequence[Network]]) -> pd.DataFrame:
    """The mean relative error of each term of eq. 7."""
    return pd.DataFrame({name: outcrop.misfit_terms(list(maps[name]), targets())[:5] for name in CASES}).T


def map_errors(fit: Realisation) -> pd.DataFrame:
    """How far a 2D realisation, its start, and that start at half the intensity are from their map.

    The columns are the mean relative errors of eq. 7, and the largest gap between the cumulative spacings.
    """
    assert fit.mapped is not None
    networks = {"SFG": fit.start, "GFG": fit.network, "Thinned": thinned(fit.start, fit.start.intensity / 2)}
    own, rows = trace_spacings([fit.mapped], fit.targets.scanlines), {}
    for name, network in networks.items():
        terms = outcrop.misfit_terms(network, fit.targets)
        rows[name] = {
            "variogram": terms["variogram"],
            "neighbourhoods": terms[["fracture_neighbours", "matrix_neighbours"]].mean(),
            "H(z)": terms["density"],
            "spacing": _gap(trace_spacings([network], fit.targets.scanlines), own),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("generator")


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    return float(stats.ks_2samp(first, second, method="asymp").statistic)


def scorecard(
    cases: Mapping[str, Sequence[Any]],
    maps: Mapping[str, Sequence[Network]],
    on_maps: pd.DataFrame | None = None,
) -> Scorecard:
    """`on_maps` holds the `map_errors` of independent maps, under the further levels "map" and "seed"."""
    runs = {
        name: [maps[name][k : k + len(WALLS)] for k in range(0, len(maps[name]), len(WALLS))]
        for name in CASES
    }
    for variant in "AB":
        runs[f"start-{variant}"] = [walls_of(run.start) for run in cases[f"GFG-{variant}"]]
        runs[f"thinned-{variant}"] = [
            [thinned(wall, goal.intensity) for wall, goal in zip(*pair, strict=True)]
            for pair in zip(runs[f"SFG-{variant}"], runs[f"GFG-{variant}"], strict=True)
        ]
    found = {name: pd.DataFrame(map(_measure, group)) for name, group in runs.items()}
    claims = [
        *_size_claims(found, cases["GFG-B"]),
        *_wall_claims(found),
        *_block_checks(found, cases),
        *_map_claims(on_maps),
        Claim.untestable(
            "The neighbourhoods differ on the southern walls",
            "Figs 7, 8, 16, 17",
            "The maps of the walls are not published as data.",
        ),
    ]
    return Scorecard("Assteerawatt et al.: generation", claims)


def _measure(walls: Sequence[Network]) -> dict[str, float]:
    """One realisation's walls against the published values."""
    found = outcrop.measure_targets(list(walls), SCANLINES)
    return outcrop.misfit_terms(list(walls), targets())[:5].to_dict() | {
        "traces": np.mean([sample.mean() for sample in found.lengths] / np.array(MEAN_TRACES)),
        "median": np.median(np.concatenate(found.lengths)),
        "p": np.mean([family.p for family in found.statistics] / np.array(P)),
        "gap": _gap(trace_spacings(walls), table_1_samples()["Spacing"]),
    }


def _both(found: Mapping[str, pd.DataFrame], generator: str, column: str) -> np.ndarray:
    """A row for each seed, with the values of cases A and B."""
    return np.column_stack([found[f"{generator}-{variant}"][column] for variant in "AB"])


def _size_claims(found: Mapping[str, pd.DataFrame], runs: Sequence[Realisation]) -> list[Claim]:
    scales = np.array([[family.scale for family in run.start.parameters["sets"]] for run in runs])
    # The mean chord of a rectangle, cut in any direction, is π times its area over its perimeter (Cauchy).
    width = 4 / np.pi * MEAN_TRACES[1]
    height = 1 / (np.pi / 2 / MEAN_TRACES[0] - 1 / width)
    rates = {
        "horizontal": (CASE_B_RATES[1], 0.45, TRACE_RATES[1] / scales[:, 0], 2 / width),
        "vertical": (CASE_B_RATES[0], 0.2, TRACE_RATES[0] / scales[:, 1:].mean(axis=1), 2 / height),
    }
    shrinkage = found["GFG-B"] / found["SFG-B"]
    shortening = _seeded_row(
        "Annealing shortens the traces of case B: GFG over SFG",
        "shorter (Fig. 11)",
        {"mean": shrinkage["traces"], "median": shrinkage["median"]},
        high=0.9,
        control=("median, not annealed", found["start-B"]["median"] / found["SFG-B"]["median"]),
        note="The paper shows curves and gives no number, so two summaries of them are tried.",
    )
    return [
        _seeded_row(
            "Trace lengths taken as sizes give short traces: SFG-A's mean over Table 1's",
            "too short (Fig. 11)",
            found["SFG-A"]["traces"],
            high=0.85,
            control=("SFG-B", found["SFG-B"]["traces"]),
        ),
        Claim.near(
            "SFG-B's mean trace over Table 1's",
            1,
            found["SFG-B"]["traces"],
            0.15,
            basis=BY_CONSTRUCTION,
            by_seed=True,
            note="Its sizes are calibrated to this.",
        ),
        *(
            Claim.near(
                f"Case B needs this λ for the {name} length",
                published,
                {"edges along strike, traces cut by the walls": ours, "edges at random, whole traces": exact},
                tolerance,
                unit="/m",
                note="The paper does not say how its rectangles lie in their planes. The first value is "
                f"calibrated (seeds: {len(ours)}), and the second is Cauchy's formula for the mean chord.",
            )
            for name, (published, tolerance, ours, exact) in rates.items()
        ),
        shortening.given_seeds(_FEWEST_SEEDS),
    ]


def _wall_claims(found: Mapping[str, pd.DataFrame]) -> list[Claim]:
    def over_sfg(generator: str, terms: Sequence[str]) -> np.ndarray:
        ours, sfg = (sum(_both(found, name, term) for term in terms) for name in (generator, "SFG"))
        return np.divide(ours, sfg)

    fitted = {
        "the published variograms": ["variogram"],
        "the synthetic neighbourhoods": ["fracture_neighbours", "matrix_neighbours"],
        "the synthetic H(z)": ["density"],
    }
    return [
        _seeded_row(
            "SFG follows Table 1's spacing: largest gap between the cumulative curves",
            "better than GFG (Fig. 12)",
            _both(found, "SFG", "gap"),
            high=0.07,
            basis=BY_CONSTRUCTION,
            control=("GFG", _both(found, "GFG", "gap")),
            note="Its fractures are shifted to fit this.",
        ),
        _seeded_row(
            "GFG also gives Table 1's spacing, which it does not fit: the same gap",
            "fairly well (Fig. 12)",
            _both(found, "GFG", "gap"),
            high=0.2,
            control=("not annealed", _both(found, "start", "gap")),
        ),
        _seeded_row(
            "SFG misses the published variograms: mean relative error",
            "it does (Fig. 13)",
            _both(found, "SFG", "variogram"),
            low=0.2,
            control=("GFG", _both(found, "GFG", "variogram")),
        ),
        *(
            _seeded_row(
                f"GFG is closer to {name}: its error over SFG's",
                "closer",
                over_sfg("GFG", terms),
                high=0.2,
                basis=BY_CONSTRUCTION,
                control=("SFG thinned to the same P21", over_sfg("thinned", terms)),
            )
            for name, terms in fitted.items()
        ),
        Claim.near(
            "GFG's share of fracture cells, p, over the published one",
            1,
            _both(found, "GFG", "p"),
            0.05,
            basis=BY_CONSTRUCTION,
            by_seed=True,
        ),
    ]


def _block_checks(found: Mapping[str, pd.DataFrame], cases: Mapping[str, Sequence[Any]]) -> list[Claim]:
    pairs = list(zip(cases["GFG-A"], cases["GFG-B"], strict=True))
    misfits = [[run.misfits["misfit"] for run in pair] for pair in pairs]
    return [
        _seeded_row(
            "SFG's share of fracture cells over the published one",
            "–",
            _both(found, "SFG", "p"),
            note="Table 1's P32, shared equally among the sets, does not agree with the published p.",
        ),
        _seeded_row(
            "GFG's misfit on sections inside the block, over its misfit on the walls",
            "–",
            [[run["annealed, unscored"] / run["annealed"] for run in pair] for pair in misfits],
            note="Eq. 7 scores the walls alone.",
        ),
        _seeded_row(
            "GFG's misfit on those sections, over that of its start",
            "–",
            [[run["annealed, unscored"] / run["start, unscored"] for run in pair] for pair in misfits],
            note="So the inside improves too, though far less than the walls.",
        ),
        _seeded_row(
            "GFG's P32 over Table 1's",
            "–",
            [[run.network.clip().intensity / P32 for run in pair] for pair in pairs],
        ),
    ]


def _map_claims(errors: pd.DataFrame | None) -> list[Claim]:
    if errors is None:
        return []
    by_seed = errors.groupby(["generator", "seed"]).mean()
    note = f"The mean over these maps: {', '.join(errors.index.unique('map'))}."
    claims = [
        _seeded_row(
            "On other maps, GFG gives the spacing: largest gap between the cumulative curves",
            "fairly well",
            by_seed.loc["GFG", "spacing"],
            high=0.2,
            control=("not annealed", by_seed.loc["SFG", "spacing"]),
            note=note,
        ),
        _seeded_row(
            "On other maps, SFG gives the neighbourhoods: mean relative error",
            "adequately",
            by_seed.loc["SFG", "neighbourhoods"],
            high=0.2,
            control=("SFG thinned by half", by_seed.loc["Thinned", "neighbourhoods"]),
            note=note,
        ),
    ]
    return [claim.given_seeds(_FEWEST_SEEDS) for claim in claims]


def _published(measured: Targets) -> Targets:
    statistics = [
        replace(family, p=p, variogram=model(family.scanlines.distances))
        for family, p, model in zip(measured.statistics, P, VARIOGRAMS, strict=True)
    ]
    return replace(measured, statistics=tuple(statistics))
