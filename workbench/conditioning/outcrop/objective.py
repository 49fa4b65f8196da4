"""The objective: eq. 7 of Assteerawatt et al. and the optional terms beside it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...geometry import Domain, Network
from ...geometry.orientation import turn_between
from .scanlines import MOST_GAP, NEIGHBOURS, NUDGE, ScanlineStatistics, lay_grid, mean_known, pairs
from .tally import BANDS, CLASSES, NODES, Family, Field, Tally, count_traces, score
from .targets import PAPER_TERMS, TERMS, Targets, Weights, as_maps, measure_targets

_FLOOR = 0.1  # no error is taken relative to less than this share of its curve's mean target
_GOALS = [name for name in Field.dtype.names or () if name.endswith("_goal")]


class RawState:
    """The driver's `state` and `restore`, as the bytes of the arrays that moves change."""

    def changing(self) -> list[np.ndarray]:
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        return {str(k): array.view(np.uint8).copy() for k, array in enumerate(self.changing())}

    def restore(self, state: dict[str, Any]) -> None:
        for k, array in enumerate(self.changing()):
            array.view(np.uint8)[...] = state[str(k)]


@explained
def misfit(maps: Network | Sequence[Network], targets: Targets | Network) -> float:
    """The mean relative error of a map's five scanline statistics, which is 0 for a perfect match.

    This is eq. 7 of Assteerawatt et al., with equal weights.

    `targets` is what `measure_targets` returns, or the map to compare with.

    Parameters
    ----------
    maps
        A 2D network, or a list with one for each wall.

    Returns
    -------
    A number with no unit.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> round(wb.outcrop.misfit(mapped, mapped), 6)
    0.0
    """
    return float(misfit_terms(maps, targets)[list(PAPER_TERMS)].mean())


@explained
def misfit_terms(maps: Network | Sequence[Network], targets: Targets | Network) -> pd.Series:
    """The error of each statistic on its own, for a map or over several walls.

    The terms are those of `Weights` from `variogram` to `intensity`, with no weight applied.

    Parameters
    ----------
    maps
        A 2D network, or a list with one for each wall.
    targets
        What `measure_targets` returns, or the map to compare with.

    Returns
    -------
    A Series with a value for each term.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> wb.outcrop.misfit_terms(mapped, mapped).index[:2].tolist()
    ['variogram', 'fracture_neighbours']
    """
    walls = [wall.clip() for wall in as_maps(maps)]
    goals = measure_targets(targets) if isinstance(targets, Network) else targets
    tally = empty_tally([wall.domain for wall in walls], goals, Weights())
    for index, wall in enumerate(walls):
        count_map(tally, index, wall)
    score(tally)
    return pd.Series(tally.terms[:NODES], TERMS[:NODES], name="misfit")


def misfit_table(cases: dict[str, Any], targets: Targets) -> pd.DataFrame:
    """A row for each named map or list of walls: eq. 7, then each term."""
    table = pd.DataFrame({name: misfit_terms(maps, targets) for name, maps in cases.items()}).T
    table.insert(0, "misfit", table[list(PAPER_TERMS)].mean(axis=1))
    return table


def count_map(tally: Tally, wall: int, traces: Network) -> None:
    count_traces(tally, wall, traces.points - traces.domain.lower, traces.offsets.astype(np.int64), 1)


def history_row(tally: Tally, energy: float) -> dict[str, float]:
    """The objective, eq. 7, and each term that is in either."""
    shown = {name: float(tally.terms[k]) for k, name in enumerate(TERMS) if tally.weights[k] or k < 5}
    return {"energy": float(energy), "misfit": float(tally.terms[:5].mean())} | shown


def empty_tally(domains: Sequence[Domain], targets: Targets, weights: Weights) -> Tally:
    """The counts for walls with no trace on them yet."""
    return tally_for_walls([(domain, targets) for domain in domains], targets, weights)


def tally_for_walls(
    walls: Sequence[tuple[Domain, Targets]], overall: Targets, weights: Weights, emphasis: Any = 1
) -> Tally:
    """Each wall has its own scanline goals. Those for lengths, directions and intensity are `overall`.

    `emphasis` is how much each wall counts beside the others.
    """
    layouts = [(domain, family) for domain, goals in walls for family in goals.statistics]
    fields = np.zeros(len(layouts), Field.dtype)
    cells = sum(domain.size.prod() / (s.scanlines.spacing * s.scanlines.segment) for domain, s in layouts)
    require_memory(
        30.0 * cells, f"Scoring {cells:,.0f} scanline cells", "Use wider cells, or fewer sections."
    )
    blocks: list[np.ndarray] = []
    for field, (domain, family) in zip(fields, layouts, strict=True):
        blocks.append(_lay_field(field, domain, family, sum(map(len, blocks))))
    shares = np.repeat(np.broadcast_to(emphasis, len(walls)), len(overall.statistics))
    for name in _GOALS:
        gains = fields[name][..., 1]
        gains *= shares[:, None]
        gains /= shares[gains.any(axis=1)].sum() or 1
    families = _families(overall, sum(domain.measure for domain, _ in walls))
    return Tally(np.concatenate(blocks), fields, families, weights.shares(), np.zeros(len(TERMS)))


def _lay_field(field: Any, domain: Domain, target: ScanlineStatistics, used: int) -> np.ndarray:
    """Fill in a field's record, and return its empty cells."""
    frame, inside, _ = lay_grid(domain, target.scanlines)
    (rows, columns), lags = inside.shape, target.scanlines.lags
    width, band_rows = columns + 2, -(-rows // BANDS)
    lag_pairs = np.array([np.logical_and(*pairs(inside, (lag + 1, 0))).sum() for lag in range(lags)])
    neighbour_pairs = np.array([np.logical_and(*pairs(inside, step)).sum() for step in NEIGHBOURS])
    bands, row_cells = np.arange(rows) // band_rows, inside.sum(axis=1)
    band_cells = np.bincount(bands, row_cells)

    field["frame"], field["first"], field["size"] = frame, used + lags * width + 1, inside.sum()
    field["rows"], field["columns"], field["lags"], field["band_rows"] = rows, columns, lags, band_rows
    field["steps"], field["neighbour_pairs"] = np.dot(NEIGHBOURS, (width, 1)), neighbour_pairs
    field["per_lag_pair"][:lags] = 1 / np.maximum(lag_pairs, 1)
    field["per_band_cell"][: len(band_cells)] = 1 / np.maximum(band_cells, 1)
    field["stale"] = True

    density = np.concatenate([target.density, np.full(rows, np.nan)])[:rows]
    band_density = np.bincount(bands, np.where(row_cells, density * row_cells, 0)) / np.maximum(band_cells, 1)
    _relative_goal(field["variogram_goal"], "variogram", target.variogram, lag_pairs)
    _relative_goal(field["fracture_goal"], "fracture_neighbours", target.fracture_neighbours, neighbour_pairs)
    _relative_goal(field["matrix_goal"], "matrix_neighbours", target.matrix_neighbours, neighbour_pairs)
    _relative_goal(field["density_goal"], "density", band_density, band_cells)
    _relative_goal(field["variance_goal"], "p (1 − p)", [target.p * (1 - target.p)], np.ones(1))
    if np.shape(target.gaps) != (MOST_GAP,):
        raise WorkbenchError(f"The target gaps must have {MOST_GAP} values.")
    if np.isfinite(target.gaps).all():
        # The area between two cumulative curves, over the mean gap.
        field["spacing_goal"][:, 0] = target.gaps
        field["spacing_goal"][:, 1] = 1 / (1 + np.sum(1 - target.gaps))
    return np.pad(inside.astype(np.int32) - 1, ((lags, lags), (1, 1)), constant_values=-1).ravel()


def _relative_goal(goal: np.ndarray, name: str, target: Any, support: np.ndarray) -> None:
    """Gains that give a curve's mean relative error, or its absolute error if all of it is zero."""
    if np.shape(target) != support.shape or (np.asarray(target) < 0).any():
        raise WorkbenchError(f"The target {name} must be {len(support)} values, none of them negative.")
    values = np.where(support > 0, target, np.nan)
    known = np.flatnonzero(np.isfinite(values))
    goal[known, 0] = values[known]
    goal[known, 1] = 1 / (len(known) * np.maximum(values[known], _FLOOR * mean_known(values) or 1))


def _families(targets: Targets, area: float) -> np.ndarray:
    families = np.zeros(len(targets.statistics), Family.dtype)
    families["stale"] = True
    amounts = np.array([(len(sample), sample.sum()) for sample in targets.lengths]) * area / targets.area
    totals = amounts.sum(axis=0)
    families["intensity_goal"][..., 0] = amounts
    families["intensity_goal"][..., 1] = 0.5 / np.where(totals > 0, totals, (1, np.sqrt(area)))
    for index, family in enumerate(families):
        lines, lengths = targets.scanlines[index], targets.lengths[index]
        family["direction"] = lines.direction
        if len(lengths) == 0:
            continue
        gain = amounts[index, 0] / totals[0] / CLASSES
        sines = np.sin(np.radians(turn_between(lines.azimuth, targets.azimuths[index])))
        # Both ends get narrower classes: long traces shape a map, and the shortest escape the scanlines.
        emphasis = 1 + lengths / lengths.mean() + 3 * (lengths < np.quantile(lengths, 0.1))
        family["length_edges"] = _edges(lengths, emphasis, NUDGE * lengths.max())
        family["sine_edges"] = _edges(sines, np.ones(len(sines)), NUDGE)
        _cumulative_goal(family["count_by_length_goal"], family["length_edges"], lengths, None, gain / 2)
        _cumulative_goal(family["length_by_length_goal"], family["length_edges"], lengths, lengths, gain / 2)
        _cumulative_goal(family["count_by_sine_goal"], family["sine_edges"], sines, None, gain)
        # Classes cannot tell how long the longest traces are, and those few carry the flow.
        weighted_mean = np.average(lengths, weights=lengths)
        family["weighted_mean_goal"] = weighted_mean, amounts[index, 1] / totals[1] / weighted_mean
    return families


def _edges(sample: np.ndarray, weights: np.ndarray, margin: float) -> np.ndarray:
    """Quantiles, from just under the least value to just over the greatest."""
    edges = np.quantile(sample, np.linspace(0, 1, CLASSES - 1), weights=weights, method="inverted_cdf")
    return np.concatenate([edges[:1] - margin, edges[1:] + margin])


def _cumulative_goal(
    goal: np.ndarray, edges: np.ndarray, sample: np.ndarray, weights: Any, gain: float
) -> None:
    classes = np.bincount(np.searchsorted(edges, sample), weights, CLASSES)
    goal[:, 0], goal[:, 1] = np.cumsum(classes) / classes.sum(), gain
