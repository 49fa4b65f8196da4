"""What a realisation should match, and how much each part of that counts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ...core.arguments import explained
from ...core.checks import non_negative, one_of, whole
from ...core.errors import WorkbenchError
from ...core.result import Result, Saveable
from ...geometry import Network, find_sets
from ...geometry.orientation import azimuth_of
from .scanlines import Scanlines, ScanlineStatistics, families_of, mean_known, scanline_statistics

_FRACTURE_SHARE = 0.15  # default cells are so long that about this share of them is cut
_MOST_CELLS = 400_000  # in a default field


@explained
@dataclass(frozen=True, kw_only=True)
class Weights(Saveable, kind="outcrop_weights"):
    """The weight of each term of the objective; only their ratios matter.

    The first five are the scanline statistics in eq. 7 of Assteerawatt et al., and the defaults give that
    equation. The next four match the gaps between traces, their lengths, their directions, and their number
    and total length. The rest are for 2D maps. They match the crossings and abutments (`nodes`), the
    elastic energy, the scanline statistics of short and long traces apart (`size_classes`), how the traces
    meet the boundary (`outline`), the distance and angle to the nearest trace (`neighbours`), how evenly
    the ground is fractured (`clustering`), and the clusters and their backbone (`connectivity`).
    """

    variogram: float = 1
    fracture_neighbours: float = 1
    matrix_neighbours: float = 1
    density: float = 1
    variance: float = 1
    spacing: float = 0
    lengths: float = 0
    orientations: float = 0
    intensity: float = 0
    nodes: float = 0
    elastic: float = 0
    size_classes: float = 0
    outline: float = 0
    neighbours: float = 0
    clustering: float = 0
    connectivity: float = 0

    def __post_init__(self) -> None:
        if sum(non_negative(f"The weight of {name}", getattr(self, name)) for name in TERMS) == 0:
            raise WorkbenchError("All weights are zero. Give at least one term a weight.")

    def shares(self) -> np.ndarray:
        """The weights in the order of `TERMS`, with a sum of 1."""
        return np.array(astuple(self), dtype=float) / sum(astuple(self))


TERMS = tuple(term.name for term in fields(Weights))
PAPER_TERMS = TERMS[:5]


@dataclass(frozen=True, eq=False, repr=False)
class Targets(Result, kind="outcrop_targets"):
    """The statistics to match, with one entry in each tuple for each family of traces.

    `lengths` and `azimuths` are samples of the traces, and `area` (m²) is what they were found on.
    Get one from `measure_targets`, and put in published values with `dataclasses.replace`.
    """

    statistics: tuple[ScanlineStatistics, ...]
    lengths: tuple[np.ndarray, ...]
    azimuths: tuple[np.ndarray, ...]
    area: float

    @property
    def scanlines(self) -> list[Scanlines]:
        return [family.scanlines for family in self.statistics]

    def without_trend(self) -> "Targets":
        """The targets less H(z)."""
        return replace(self, statistics=tuple(replace(s, density=np.empty(0)) for s in self.statistics))

    def summary(self) -> dict[str, Any]:
        return {
            "trace azimuths": [round(lines.azimuth, 1) for lines in self.scanlines],
            "traces": [len(sample) for sample in self.lengths],
            "P21 (1/m)": [sample.sum() / self.area for sample in self.lengths],
            "p": [family.p for family in self.statistics],
        }

    def plot(self) -> Any:
        from ...plots.outcrop import scanline_curves

        return scanline_curves({"": self.statistics})


@explained
def measure_targets(
    maps: Network | Sequence[Network], scanlines: Sequence[Scanlines] | None = None
) -> Targets:
    """The statistics of a trace map, or their mean over several walls.

    Each trace belongs to the `scanlines` of the nearest azimuth; by default there is one for
    each set of the first map. Over several walls, the trend of fracture density along the traces, H(z), is
    kept only for traces near vertical, since height is the one coordinate that walls share.

    Parameters
    ----------
    maps
        A 2D network, or a list with one for each wall.

    Returns
    -------
    `Targets`, for `match_walls` or `misfit`.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> len(wb.outcrop.measure_targets(mapped).scanlines)
    2
    """
    walls = [wall.clip() for wall in as_maps(maps)]
    lines = default_scanlines(walls[0]) if scanlines is None else checked_scanlines(scanlines)
    labels = [families_of(wall, lines) for wall in walls]
    statistics, lengths, azimuths = [], [], []
    for index, family in enumerate(lines):
        parts = [wall.select(label == index) for wall, label in zip(walls, labels, strict=True)]
        mean = _mean([scanline_statistics(part, family) for part in parts])
        if len(walls) > 1 and abs(family.direction[1]) < np.sqrt(0.5):
            mean = replace(mean, density=np.empty(0))
        statistics.append(mean)
        lengths.append(np.concatenate([part.lengths for part in parts]))
        azimuths.append(np.concatenate([part.azimuths for part in parts]))
    return Targets(tuple(statistics), tuple(lengths), tuple(azimuths), sum(w.domain.measure for w in walls))


def default_scanlines(network: Network, sets: Any = None, longest_cell: float = np.inf) -> list[Scanlines]:
    """Scanlines across each set of a clipped map, with cells sized from its traces."""
    if len(network) == 0:
        raise WorkbenchError("The map has no trace inside its area, so there is nothing to measure.")
    rough = [Scanlines(azimuth, 1, 1) for azimuth in set_azimuths(network, sets)]
    labels, area = families_of(network, rough), network.domain.measure
    widest = np.sqrt(area) / 8
    scanlines = []
    for index, family in enumerate(rough):
        lengths = network.lengths[labels == index] if (labels == index).any() else network.lengths
        spacing = min(np.median(lengths) / 2, widest)
        segment = min(_FRACTURE_SHARE * area / lengths.sum(), widest, longest_cell)
        coarser = max(np.sqrt(np.prod(network.domain.size) / (spacing * segment * _MOST_CELLS)), 1)
        lags = np.clip(np.quantile(lengths, 0.95) / (spacing * coarser), 4, 24)
        scanlines.append(
            Scanlines(family.azimuth, float(spacing * coarser), float(segment * coarser), int(lags))
        )
    return scanlines


def set_labels(network: Network, sets: Any) -> pd.Categorical:
    """The set of each trace, from None (find them), a count, an attribute's name, or a list of azimuths."""
    if isinstance(sets, str):
        if sets not in network.attributes or network.attributes[sets].isna().any():
            raise WorkbenchError(
                f"sets={sets!r} must name an attribute that every trace has: {list(network.attributes)}."
            )
        return pd.Categorical(network.attributes[sets]).remove_unused_categories()
    if not np.iterable(sets):
        return pd.Categorical(find_sets(network, None if sets is None else whole("sets", sets, 1)).labels)
    return pd.Categorical(families_of(network, checked_scanlines([Scanlines(a, 1, 1) for a in sets])))


def set_azimuths(network: Network, sets: Any) -> list[float]:
    if np.iterable(sets) and not isinstance(sets, str):
        return [lines.azimuth for lines in checked_scanlines([Scanlines(a, 1, 1) for a in sets])]
    labels = set_labels(network, sets)
    return [mean_azimuth(network.select(labels == name)) for name in labels.categories]


def mean_azimuth(traces: Network) -> float:
    """The principal direction of the traces, weighted by length."""
    scatter = (traces.directions.T * traces.lengths) @ traces.directions
    return float(azimuth_of(np.linalg.eigh(scatter)[1][:, -1]))


def as_maps(maps: Any) -> list[Network]:
    walls = list(maps) if isinstance(maps, list | tuple) else [maps]
    if not walls or not all(isinstance(wall, Network) for wall in walls):
        raise WorkbenchError("Give a trace map as a Network, such as read_traces returns.")
    for wall in walls:
        wall.require(2, "A trace map (take a section first)")
    return walls


def checked_mask(fixed: Any, shapes: Sequence[tuple[int, ...]], wanted: str) -> np.ndarray:
    with suppress(ValueError):  # a ragged list
        mask = np.asarray(fixed)
        if mask.dtype == bool and mask.shape in shapes:
            return mask
    raise WorkbenchError(f"fixed must be {wanted}.")


def checked_scanlines(scanlines: Any) -> list[Scanlines]:
    lines = list(scanlines) if isinstance(scanlines, list | tuple) else [scanlines]
    if not lines or not all(isinstance(family, Scanlines) for family in lines):
        raise WorkbenchError("Give at least one set, and scanlines as a list of Scanlines.")
    if len({family.azimuth % 180 for family in lines}) < len(lines):
        raise WorkbenchError("Two sets have the same azimuth. Give each direction once.")
    return lines


def _mean(walls: list[ScanlineStatistics]) -> ScanlineStatistics:
    curves = {
        name: mean_known(list(zip_longest(*(getattr(wall, name) for wall in walls), fillvalue=np.nan)), 1)
        for name in ("variogram", "fracture_neighbours", "matrix_neighbours", "density", "gaps")
    }
    return replace(walls[0], p=float(np.mean([wall.p for wall in walls])), **curves)


def move_shares(shares: dict[str, int], moves: Sequence[str] | None) -> dict[str, int]:
    """How often to try each of the chosen `moves`; None chooses all."""
    chosen = list(shares) if moves is None else [moves] if isinstance(moves, str) else list(moves)
    if not chosen:
        raise WorkbenchError(f"moves is empty. Choose from {', '.join(shares)}.")
    return {move: shares[one_of("Each move", move, shares)] for move in chosen}
