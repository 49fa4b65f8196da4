"""The classical statistics of a trace map and of measured planes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from ...core.arguments import explained, recorded
from ...core.checks import finite, finite_array, whole
from ...core.errors import WorkbenchError
from ...core.memory import require_memory
from ...core.names import COLUMNS
from ...core.result import Result
from ...geometry import Erlang, Exponential, Fisher, LogNormal, Network, PowerLaw, dip_of, find_sets
from ...geometry.orientation import direction_from_azimuth, normal_from_dip, unit
from ...geometry.topology import Topology, on_boundary, tip_tolerance, tips, topology
from .targets import Targets, as_maps, default_scanlines, mean_azimuth, measure_targets, set_labels


@dataclass(frozen=True, eq=False, repr=False)
class MapDescription(Result, kind="map_description"):
    """What `describe_map` finds.

    Attributes
    ----------
    network
        The traces inside the area, with the attribute "family" naming each one's set.
    sets
        For each set: its azimuth and count; ``p10`` across it (1/m), ``p20`` (1/m², from the tips
        inside the area) and ``p21`` (1/m); and the mean and coefficient of variation of its spacing.
    lengths, targets
        The table of `fit_lengths`, and the scanline statistics of each set.
    """

    network: Network
    sets: pd.DataFrame
    lengths: pd.DataFrame
    topology: Topology
    targets: Targets
    parameters: dict[str, Any]

    def table(self) -> pd.DataFrame:
        """The table `sets`, with each column under one name only."""
        table = self.sets.rename(columns=COLUMNS)
        return table.loc[:, ~table.columns.duplicated()]

    def summary(self) -> dict[str, Any]:
        labelled = self.table().rename(columns={name: label for label, name in COLUMNS.items()})
        rows = {f"{name}, by set": column.to_numpy().round(3) for name, column in labelled.items()}
        best = self.lengths.index[0] if len(self.lengths) else "too few traces"
        return rows | {"best length model": best} | self.topology.summary()

    def plot(self) -> Any:
        from ...plots.outcrop import description

        return description(self)


@recorded("network")
def describe_map(network: Network, *, sets: Any = None, tolerance: float | None = None) -> MapDescription:
    """Sets, intensities, spacing, lengths, nodes and scanline statistics, inside a map's area.

    `sets` is the number of fracture sets, their azimuths, or the attribute that names them; by default they
    are found. A tip within `tolerance` metres of a trace or of the boundary ends on it. By default
    that is the network's own tolerance, or else 1 mm.

    Returns
    -------
    A `MapDescription`, with lengths in metres and intensities in 1/m.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> float(wb.outcrop.describe_map(cross, sets=2).sets["p21"].sum())
    0.4375
    """
    inside, tolerance = as_maps([network])[0].clip(), tip_tolerance(network, tolerance)
    targets = measure_targets(inside, default_scanlines(inside, sets))
    labels, area = set_labels(inside, sets), inside.domain.measure
    rows = {}
    for name in labels.categories:
        traces = inside.select(labels == name)
        azimuth, segments = mean_azimuth(traces), traces.segments()[0]
        gaps = spacings(traces, azimuth)
        rows[name] = {
            "azimuth": azimuth,
            "count": len(traces),
            "p10": np.abs((segments[:, 1] - segments[:, 0]) @ direction_from_azimuth(azimuth)).sum() / area,
            "p20": np.sum(~on_boundary(tips(traces), inside.domain, tolerance)) / 2 / area,
            "p21": traces.intensity,
            "spacing": gaps.mean() if len(gaps) else np.nan,
            "spacing CV": gaps.std() / gaps.mean() if gaps.any() else np.nan,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("set")
    table = table.assign(**{released: table[name] for released, name in COLUMNS.items()})
    fits = _length_fits(inside, tolerance)
    labelled = inside.with_attributes(family=labels)
    return MapDescription(
        labelled, table, fits, topology(inside, tolerance), targets, {"tolerance": tolerance}
    )


@explained
def spacings(network: Network, azimuth: float, *, lines: int = 60) -> np.ndarray:
    """The distances (m) between neighbouring traces, on `lines` scanlines at right angles to `azimuth`.

    A distance that would cross unmapped ground, such as a hole in the area, is left out.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.

    Returns
    -------
    An array of all the distances.

    Examples
    --------
    >>> pair = wb.Network.from_segments([[(1, 0), (1, 4)], [(3.5, 0), (3.5, 4)]], domain=(0, 0, 4, 4))
    >>> wb.outcrop.spacings(pair, azimuth=0, lines=2)
    array([2.5, 2.5])
    """
    traces = as_maps([network])[0].lines()
    domain, along = network.domain, direction_from_azimuth(finite("azimuth", azimuth))
    # Each line crosses about P21 times its length of traces.
    crossings = whole("lines", lines, 1) * (1 + network.intensity * float(np.linalg.norm(domain.size)))
    require_memory(500.0 * crossings, f"Measuring spacing on {lines:,} lines", "Use fewer lines.")
    heights = (shapely.get_coordinates(domain.polygon) - domain.centre) @ along
    levels = heights.min() + np.ptp(heights) * (np.arange(lines) + 0.5) / lines
    middles = domain.centre + levels[:, None] * along
    arm = along[::-1] * [1, -1] * np.linalg.norm(domain.size)
    long_lines = shapely.linestrings(np.stack([middles - arm, middles + arm], axis=1))
    pieces = shapely.get_parts(shapely.intersection(long_lines, domain.polygon))
    piece, trace = shapely.STRtree(traces).query(pieces, predicate="intersects")
    meetings = shapely.intersection(pieces[piece], traces[trace])
    points, hit = shapely.get_coordinates(meetings, return_index=True)
    places = (points - domain.centre) @ unit(arm)
    order = np.lexsort((places, piece[hit]))
    return np.diff(places[order])[np.diff(piece[hit][order]) == 0]


@explained
def fit_lengths(network: Network, *, tolerance: float | None = None) -> pd.DataFrame:
    """Length distributions by maximum likelihood, best first by Akaike's criterion.

    A trace that reaches the boundary is censored: it counts as at least as long as its part inside.
    The column "distribution" holds what `FractureSet` takes as a size.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.
    tolerance
        The distance in metres within which a tip is on the boundary.

    Returns
    -------
    A DataFrame with a row for each kind of distribution. Its means are in metres.

    Examples
    --------
    >>> mapped = wb.read_traces("data/synthetic_traces.geojson")
    >>> sorted(wb.outcrop.fit_lengths(mapped).index)
    ['Erlang-2', 'exponential', 'log-normal', 'power law']
    """
    fits = _length_fits(as_maps([network])[0].clip(), tip_tolerance(network, tolerance))
    if fits.empty:
        raise WorkbenchError(
            "A length fit needs three traces that end inside the area, not all of one length."
        )
    return fits


@explained
def fit_fisher(planes: Network | pd.DataFrame | ArrayLike, *, sets: int | None = None) -> pd.DataFrame:
    """A Fisher distribution for each set of planes, with κ = (n − 1) / (n − R).

    `planes` is a table with "dip_direction" and "dip", a 3D network, or normals (n, 3). `sets` is
    their number, found by default. "cone" is the 95 % confidence angle of the mean pole, in degrees.

    Returns
    -------
    A DataFrame with a row for each set.

    Examples
    --------
    >>> planes = pd.DataFrame({"dip_direction": [88, 92, 90], "dip": [60, 60, 60]})
    >>> wb.outcrop.fit_fisher(planes, sets=1)[["dip_direction", "dip"]].round().values.tolist()
    [[90.0, 60.0]]
    """
    if isinstance(planes, pd.DataFrame):
        if not {"dip_direction", "dip"} <= set(planes):
            raise WorkbenchError("The table needs the columns dip_direction and dip; see read_orientations.")
        planes = normal_from_dip(planes["dip_direction"], planes["dip"])
    normals = finite_array("planes", planes.normals if isinstance(planes, Network) else planes, (None, 3))
    found, rows = find_sets(normals, sets), []
    for label, axis in enumerate(found.normals):
        poles = unit(normals[found.labels == label])
        # The poles of a steep set point both ways.
        total, count = np.copysign(1, poles @ axis) @ poles, len(poles)
        resultant, (direction, dip) = np.linalg.norm(total), dip_of(total)
        scatter = max(count - float(resultant), 0.0)
        kappa = (count - 1) / scatter if scatter > 1e-12 * count else np.inf
        cosine = 1 - scatter / resultant * (20 ** (1 / (count - 1)) - 1) if count > 1 else -1
        cone = np.degrees(np.arccos(max(cosine, -1)))
        model = Fisher(float(direction), float(dip), float(kappa))
        rows.append({"count": count} | vars(model) | {"cone": cone, "distribution": model})
    return pd.DataFrame(rows).rename_axis("set")


def _length_fits(inside: Network, tolerance: float) -> pd.DataFrame:
    from scipy import stats

    lengths, censored = inside.lengths, np.any(on_boundary(tips(inside), inside.domain, tolerance), axis=1)
    complete, cut = lengths[~censored], lengths[censored]
    if len(complete) < 3 or np.ptp(complete) <= 1e-6 * complete.max():
        return pd.DataFrame(columns=["distribution", "mean", "AIC"])
    size = float(np.median(complete))
    data = stats.CensoredData(complete / size, right=cut / size)
    sigma, _, median = stats.lognorm.fit(data, floc=0)
    mean, half = lengths.sum() / len(complete), size * stats.gamma.fit(data, fa=2, floc=0)[2]
    low = float(complete.min())
    power = len(complete) / np.log(np.maximum(lengths / low, 1)).sum()
    models = {
        "log-normal": (LogNormal(float(np.log(size * median)), float(sigma)), 2),
        "exponential": (Exponential(float(mean)), 1),
        "Erlang-2": (Erlang(float(2 * half)), 1),
        "power law": (PowerLaw(float(power + 1), low), 2),
    }
    rows = {}
    for name, (model, free) in models.items():
        law = model.law()
        rows[name] = (model, law.mean(), 2 * (free - law.logpdf(complete).sum() - law.logsf(cut).sum()))
    return pd.DataFrame.from_dict(rows, "index", columns=["distribution", "mean", "AIC"]).sort_values("AIC")
