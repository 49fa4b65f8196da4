"""Measures by which a realisation is judged. Most are no part of any objective."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ...core.checks import positive
from ...core.errors import WorkbenchError
from ...core.parameters import with_findings
from ...core.progress import progress
from ...flow import solve_flow
from ...geometry import Domain, Network
from ...geometry.orientation import turn_between
from ...geometry.topology import on_boundary, tips, topology
from .targets import Targets, Weights

if TYPE_CHECKING:
    from .realisation import Realisation

MAP, STATISTICAL, FITTED = "map", "statistical", "fitted"
REALISATION: str = "realisation"
OUTLINE_TIPS = "Tips on the outline"
PARALLEL = "Nearest neighbour within 10° (%)"
LARGEST_CLUSTER = "Largest cluster (% of length)"
PERMEABILITIES = ("Permeability over the matrix's, x", "Permeability over the matrix's, y")
CORE_P32 = "P32 in the core (1/m)"
_FITTED_BY = {OUTLINE_TIPS: "outline", PARALLEL: "neighbours", LARGEST_CLUSTER: "connectivity"}
_PROBES = 2000  # places from which the distance to a trace is measured


def check_table(columns: Mapping[str, dict[str, float]], weights: Weights, same_window: bool) -> pd.DataFrame:
    """A row for each measure, from what `measure_like` gave for the map, the start and the realisation."""
    table = pd.DataFrame(columns)
    if not same_window:
        table = table.drop([OUTLINE_TIPS, LARGEST_CLUSTER])
    fitted = [name for name, term in _FITTED_BY.items() if getattr(weights, term)]
    return table.assign(**{FITTED: table.index.isin(fitted)}).rename_axis("measure")


def measure_like(mapped: Network, network: Network, snap: float) -> dict[str, float]:
    """The measures of a clipped network. Traces as long as those that hold half of the map are long."""
    if len(network) == 0:
        return {}
    long = np.quantile(mapped.lengths, 0.5, weights=mapped.lengths, method="inverted_cdf")
    lengths, ends = network.lengths, tips(network)
    # A neighbour that does not exist has the index len(network), and so an azimuth and a length of NaN.
    neighbours = KDTree(network.centres).query(network.centres, 6)[1][:, 1:]
    angles = np.abs(turn_between(network.azimuths[:, None], np.append(network.azimuths, np.nan)[neighbours]))
    contrast = np.abs(np.log(np.append(lengths, np.nan)[neighbours[:, 0]] / lengths))
    probes, is_long = network.domain.sample(_PROBES, np.random.default_rng(0)), lengths >= long
    to_any = _distances(probes, network)
    to_long = _distances(np.concatenate([probes, network.centres[~is_long]]), network.select(is_long))
    chords = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    return {
        "Mean distance to a trace (m)": to_any.mean(),
        "Radius of wide gaps (m)": np.quantile(to_any, 0.99),
        "Mean distance to a long trace (m)": to_long[:_PROBES].mean(),
        "From short traces to a long one (m)": np.median(to_long[_PROBES:]) if (~is_long).any() else np.nan,
        "Next four neighbours within 10° (%)": 100 * np.mean(angles[:, 1:] < 10),
        "Longer of two neighbours over the shorter": np.exp(contrast.mean()),
        "Sinuosity": lengths.sum() / chords.sum() if chords.any() else np.nan,
        OUTLINE_TIPS: on_boundary(ends, network.domain, snap).sum(),
        PARALLEL: 100 * np.mean(angles[:, 0] < 10),
        LARGEST_CLUSTER: 100 * topology(network, snap).largest_cluster,
    }


def _distances(places: np.ndarray, traces: Network) -> np.ndarray:
    if len(traces) == 0:
        return np.full(len(places), np.nan)
    tree = shapely.STRtree(shapely.linestrings(traces.segments()[0]))
    return tree.query_nearest(shapely.points(places), return_distance=True, all_matches=False)[1]


def with_permeability(
    runs: Sequence["Realisation"], aperture: float, matrix_permeability: float
) -> list["Realisation"]:
    """Realisations of one map, with the diagonal of each permeability tensor added to their checks."""
    if (mapped := runs[0].mapped) is None:
        raise WorkbenchError("Permeability is checked against a 2D map, and this block has only its walls.")
    aperture, matrix = positive("aperture", aperture), positive("matrix_permeability", matrix_permeability)
    settings, checked = {"aperture": aperture, "matrix_permeability": matrix}, []
    with progress(2 * len(runs) + 1, "Solving for permeability") as bar:

        def diagonal(network: Network) -> np.ndarray:
            tensor = solve_flow(network, matrix, aperture).permeability_tensor()
            bar.advance()
            return tensor.diagonal() / matrix

        own = diagonal(mapped)
        for run in runs:
            columns = {MAP: own, STATISTICAL: diagonal(run.start), REALISATION: diagonal(run.network)}
            rows = pd.DataFrame(columns | {FITTED: False}, list(PERMEABILITIES))
            others = [] if run.check is None else [run.check.drop(rows.index, errors="ignore")]
            check = pd.concat([rows, *others]).rename_axis("measure")
            checked.append(replace(run, check=check, parameters=with_findings(run.parameters, **settings)))
    return checked


def check_block(
    blocks: Mapping[str, Network], unscored: Mapping[str, Sequence[Network]], targets: Targets, held: bool
) -> pd.DataFrame:
    """Each block's P32, and its traces on sections that were not scored beside those of the mapped walls."""
    columns: dict[str, Any] = {MAP: _trace_measures(targets.lengths, targets.area)}
    for name, block in blocks.items():
        cuts = unscored[name]
        columns[name] = _trace_measures([cut.lengths for cut in cuts], sum(c.domain.measure for c in cuts))
        columns[name][CORE_P32] = block.clip(core_of(block.domain)).intensity
    table = pd.DataFrame(columns).dropna(subset=REALISATION)
    return table.assign(**{FITTED: held & (table.index == CORE_P32)}).rename_axis("measure")


def core_of(block: Domain) -> Domain:
    """The middle half along each axis."""
    return Domain((*(block.centre - block.size / 4), *(block.centre + block.size / 4)))


def _trace_measures(samples: Sequence[np.ndarray], area: float) -> dict[str, float]:
    lengths = np.concatenate([np.zeros(0), *samples])
    return {
        "P21 on unscored sections (1/m)": lengths.sum() / area if area else np.nan,
        "Mean trace on unscored sections (m)": lengths.mean() if len(lengths) else np.nan,
    }
