"""Assteerawatt et al., section 4.2: do generated networks carry water and tracer as the outcrop does?

This is the scorecard. The experiments that it judges are in `assteerawatt_tracer` and
`assteerawatt_predictions`, and their names can be imported from here.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..flow import Breakthrough
from .assteerawatt_generation import CASES  # noqa: F401
from .assteerawatt_maps import largest_window  # noqa: F401
from .assteerawatt_predictions import (  # noqa: F401
    answer,
    by_seed,
    figure_maps,
    figure_predictions,
    imitations,
    models_of,
    predictions,
)
from .assteerawatt_tracer import (  # noqa: F401
    MEASURES,
    MESH_VERTICES,
    OUTCROP,
    PORES,
    ROCK,
    SPREADING,
    TABLE_3,
    THINNED,
    Curves,
    case_curves,
    figure_20,
    figure_21,
    figure_22,
    figure_23,
    main_peak,
    measures,
    mesh_study,
    mesh_table,
    pressure_drop,
    simulate,
    spread,
    table_3,
)
from .scorecard import BY_CONSTRUCTION, OWN_CHECK, Claim, Scorecard

_FEWEST_SEEDS = 5  # for a verdict on generators, whose realisations scatter widely


def scorecard(
    curves: Curves,
    study: Mapping[str, Any],
    ratios: pd.DataFrame | None = None,
    refined: Mapping[str, Sequence[Sequence[Breakthrough]]] | None = None,
) -> Scorecard:
    """The paper's claims about flow, each judged only on five seeds or more.

    `ratios` holds the `predictions` for maps that no generator made, under the level "map". `refined` has
    a curve on a coarse mesh and one on a fine mesh, for some "fractured" walls and an "unfractured" one.
    """
    if refined is None:
        sizes = (max(study["shared"]), min(study["shared"]))
        refined = {"fractured": [[study["shared"][size].breakthrough for size in sizes]]}
    claims = [
        *_map_claims(ratios),
        *_mesh_claims(refined),
        _circular_check(curves),
        Claim.near(
            "Fracture permeability is b²/12",
            8.33e-10,
            study["particles"].flow.medium.permeabilities,
            1e-12,
            unit="m²",
            basis=BY_CONSTRUCTION,
        ),
        Claim.between(
            "Mean arrival time over pore volume over discharge, in every simulation",
            "–",
            [curve.mean_time / curve.turnover_time for group in curves.values() for curve in group],
            low=0.99,
            high=1.01,
            basis=OWN_CHECK,
            note="So the paper's claims about the mean time repeat those about discharge, and have no rows.",
        ),
        Claim.untestable(
            "Table 3's values, and their ratios to the outcrop's",
            "Q is 0.57 of the outcrop's for SFG, and 0.96 for GFG",
            "The map of the wall and the boundary conditions of Fig. 19 are not published as data.",
        ),
    ]
    return Scorecard("Assteerawatt et al.: flow and transport", claims)


def _circular_check(curves: Curves) -> Claim:
    ratios = {case: [c.discharge / curves[OUTCROP][0].discharge for c in curves[case]] for case in curves}
    kinds = [kind for kind in ("SFG", "GFG", THINNED) if f"{kind}-A" in curves]
    return Claim.between(
        "Discharge over that of a wall that the GFG made, mean of cases A and B",
        "–",
        {kind: np.mean([ratios[f"{kind}-A"], ratios[f"{kind}-B"]], axis=0) for kind in kinds},
        by_seed=True,
        note="This is the paper's experiment, but it is circular without the paper's wall, so it is no test.",
    )


def _map_claims(ratios: pd.DataFrame | None) -> list[Claim]:
    if ratios is None:
        return [Claim.untestable("GFG predicts flow better than SFG", "it does", "No other map was given.")]
    logs = ratios.map(np.log)
    factors, misses = by_seed(logs).map(np.exp), by_seed(logs.abs())
    variants = [model for model in models_of(ratios) if model.startswith("GFG") and model != "GFG+"]

    def over_sfg(model: str, name: str = "discharge", matrix: str = "sandstone") -> np.ndarray:
        return misses.loc[(matrix, model), name].to_numpy() / misses.loc[(matrix, "SFG"), name].mean()

    def nearer(claim: str, paper: str, name: str, high: float) -> Claim:
        further = over_sfg("GFG+", name).mean()
        test = f"with terms for contacts, clusters and the outline (GFG+), the mean ratio is {further:.2f}."
        is_borne_out = further < min(high, *(over_sfg(model, name).mean() for model in variants))
        return Claim.between(
            claim,
            paper,
            {model: over_sfg(model, name) for model in variants},
            high=high,
            by_seed=True,
            control=("thinned SFG", over_sfg(THINNED, name)),
            why="Eq. 7 leaves out much of what makes a network connect.",
            tested_by=test if is_borne_out else "",
        )

    claims = [
        Claim.between(
            "On other maps, SFG is much slower: its discharge over the map's",
            "0.57",
            factors.loc[("sandstone", "SFG"), "discharge"],
            high=0.785,  # half of the paper's shortfall, as in the rows below
            by_seed=True,
            control=("GFG+", factors.loc[("sandstone", "GFG+"), "discharge"]),
            note=f"Each seed is a mean over two directions on {', '.join(ratios.index.unique('map'))}.",
            why="The joints of the paper's wall may abut more than those of these maps.",
        ),
        nearer("On other maps, GFG is nearer in discharge: its miss over SFG's", "nearer", "discharge", 1),
        nearer("On other maps, GFG is nearer in peak time: its miss over SFG's", "nearer", "peak_time", 1),
        nearer(
            "On other maps, GFG removes most of SFG's miss in discharge", "0.12 is left", "discharge", 0.5
        ),
        *(
            Claim.between(
                f"On other maps, GFG+ removes most of SFG's miss in discharge, in {words}",
                "–",
                over_sfg("GFG+", matrix=matrix),
                high=0.5,
                basis=OWN_CHECK,
                by_seed=True,
                control=("thinned SFG", over_sfg(THINNED, matrix=matrix)),
            )
            for matrix, words in {"sandstone": "the paper's matrix", "granite": "a tight matrix"}.items()
        ),
    ]
    return [claim.given_seeds(_FEWEST_SEEDS) for claim in claims]


def _mesh_claims(refined: Mapping[str, Sequence[Sequence[Breakthrough]]]) -> list[Claim]:
    def peak(curve: Breakthrough) -> float:
        return main_peak(curve)[0] * curve.mean_time

    tests = {
        "A finer mesh widens the curve: fine over coarse": (spread, 1, np.inf),
        "A finer mesh lowers the peak: fine over coarse": (peak, -np.inf, 1),
    }
    claims = []
    for name, (measure, low, high) in tests.items():
        ratios = {kind: [measure(b) / measure(a) for a, b in pairs] for kind, pairs in refined.items()}
        row: dict[str, Any] = {"low": low, "high": high, "by_seed": True}
        if "unfractured" in ratios:
            row["control"] = ("no fractures", ratios["unfractured"][0])
        claim = Claim.between(name, "it does (Fig. 22)", ratios["fractured"], **row)
        claims.append(claim.given_seeds(_FEWEST_SEEDS))
    return claims
