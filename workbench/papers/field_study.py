"""How far the choice of generator moves seismic anisotropy, permeability and arrival time.

Three generators imitate one trace map. Every network, and the map, then goes through the same physics.
"""

import os
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .. import datasets
from ..annealing import Schedule, anneal
from ..annealing.driver import finished
from ..conditioning.outcrop import match_outcrop
from ..core.arguments import explained, recorded
from ..core.checks import positive, whole
from ..core.ensemble import in_order
from ..core.errors import WorkbenchError
from ..core.result import Result
from ..core.units import DAY, MILLIDARCY
from ..effective_media import Rock, effective_stiffness, fast_azimuth, phase_velocities
from ..flow import solve_flow, track_particles
from ..geometry import Network, find_sets, rotate, tile
from ..geometry.topology import topology
from ..io.traces import read_traces

Generator = Callable[[Network, int], Network]

MAP = "map"
HOST = Rock(vp=4250, vs=2350, density=2200)
MEASURES = {
    "p21": "P21 (1/m)",
    "abutments": "Y nodes (% of X, Y, I)",
    "largest_cluster": "Largest cluster (% of length)",
    "splitting": "Shear-wave splitting (%)",
    "local_splitting": "Mean splitting in cells (%)",
    "fast_azimuth": "Fast azimuth (°)",
    "k_max": "Greatest permeability (mD)",
    "k_min": "Least permeability (mD)",
    "early_arrival": "Arrival of 5 % (days)",
    "median_arrival": "Arrival of 50 % (days)",
}
_CELLS_ACROSS, _PARTICLES = 5, 4000


@explained
@dataclass(frozen=True, kw_only=True)
class Physics:
    """What a map does not show, in SI. It is assumed, and is the same for every network.

    `crack_density` is the map's, and sets the radius of the cracks that stand for the traces.
    `gradient` (Pa/m) drives water from west to east, and `across` triangles span the map.
    """

    crack_density: float = 0.04
    matrix_permeability: float = 1e-15
    porosity: float = 0.05
    aperture: float = 1e-4
    gradient: float = 1e3
    across: int = 60

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            positive(name, value)


@dataclass(frozen=True, eq=False, repr=False)
class FieldStudy(Result, kind="field_study"):
    """`measures` has a row for the map and for each network; `examples` has each generator's first.

    The columns are "generator", "seed" and the keys of `MEASURES`, which gives their units.
    `notes` holds the warnings about generated networks, such as slivers too short to mesh.
    """

    measures: pd.DataFrame
    examples: dict[str, Network]
    notes: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    def values(self) -> pd.DataFrame:
        """The measures by generator, with azimuths within 90° of the map's, so that they can be averaged."""
        values = self.measures.set_index("generator")[list(MEASURES)]
        own = values["fast_azimuth"].loc[MAP]
        return values.assign(fast_azimuth=own + (values["fast_azimuth"] - own + 90) % 180 - 90)

    def medians(self) -> pd.DataFrame:
        """A row a measure; a column for the map, and one for each generator."""
        return self.values().groupby(level=0, sort=False).median().T

    def ratios(self) -> pd.DataFrame:
        """Each generator's median over the map's value; NaN where that is zero. The azimuth is left out."""
        medians = self.medians().drop(index="fast_azimuth")
        return medians.drop(columns=MAP).div(medians[MAP].replace(0, np.nan), axis=0)

    def covers(self) -> pd.DataFrame:
        """Whether the map lies within each ensemble's range.

        A perfect generator of n networks still misses with the chance 2 / (n + 1).
        """
        values = self.values()
        groups = values.drop(index=MAP).groupby(level=0, sort=False)
        return (groups.min().le(values.loc[MAP]) & groups.max().ge(values.loc[MAP])).T

    def table(self) -> pd.DataFrame:
        """For reading: the map, and each ensemble's median and range, starred if it misses the map."""
        values, covers = self.values(), self.covers()
        columns = {MAP: values.loc[MAP].map(_figure)}
        for name in covers:
            low, middle, high = (values.loc[[name]].quantile(q).map(_figure) for q in (0, 0.5, 1))
            columns[name] = middle + " (" + low + " to " + high + ")" + np.where(covers[name], "", " *")
        return pd.DataFrame(columns).rename(index=MEASURES)

    def summary(self) -> dict[str, Any]:
        return {
            name: f"covers the map in {hits.sum()} of {len(hits)}" for name, hits in self.covers().items()
        }

    def plot(self) -> Any:
        """Each measure by generator, against the map's value."""
        from ..plots.field_study import ensembles

        return ensembles(self.values(), MEASURES, MAP)

    def plot_examples(self) -> Any:
        """The map, and one network from each generator."""
        from ..plots.field_study import examples

        return examples(self.examples)


def _figure(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"


def synthetic_map(seed: int = 0, *, turn: float = 0) -> Network:
    """A made-up pavement 20 m square: long joints at 70°, and younger ones at 155° that mostly stop on them.

    `turn` is added to both azimuths. None of the three generators works in this way, so the map favours
    none by construction.
    """
    rng = np.random.default_rng(whole("seed", seed))

    def joints(count: int, azimuth: float, length: float) -> tuple[np.ndarray, np.ndarray]:
        angles = np.radians(rng.normal(azimuth + turn, 4, count))
        halves = np.column_stack([np.sin(angles), np.cos(angles)]) * rng.gamma(6, length / 12, (count, 1))
        return rng.uniform(-4, 24, (count, 2)), halves

    centres, halves = joints(85, 70, 7.0)
    older = np.stack([centres - halves, centres + halves], axis=1)
    barriers = shapely.multilinestrings(older)
    younger = [
        [_grown(centre, centre + sign * half, barriers, rng) for sign in (-1, 1)]
        for centre, half in zip(*joints(200, 155, 3.0), strict=True)
    ]
    traces = np.concatenate([older, younger])
    seen = shapely.intersects(shapely.linestrings(traces), shapely.box(0, 0, 20, 20))
    return Network.from_segments(traces[seen], (0, 0, 20, 20))


def _grown(start: np.ndarray, goal: np.ndarray, barriers: Any, rng: np.random.Generator) -> np.ndarray:
    """Where a tip ends, if each barrier on its way stops it four times in five."""
    hits = shapely.get_coordinates(shapely.intersection(shapely.LineString([start, goal]), barriers))
    stops = hits[rng.random(len(hits)) < 0.8]
    return min([*stops, goal], key=lambda point: float(np.linalg.norm(point - start)))


def load_map(
    traces: str | os.PathLike[str] | None = None, area: Any = None, *, download: bool = False
) -> tuple[Network, str]:
    """The user's map, or else KB11 if it is to be had, or a synthetic one; and a line that says which."""
    if traces is not None:
        return read_traces(traces, area), f"The map is {os.path.basename(traces)}."
    if area is not None:
        raise WorkbenchError("An area was given with no traces. Give traces too, or leave both as None.")
    if not datasets.available("kb11", download=download):
        return synthetic_map(), "The map is synthetic. Set download = True for the KB11 outcrop."
    folder = datasets.fetch("kb11", quiet=True)
    mapped = read_traces(folder / "KB11_traces.geojson", folder / "KB11_area.geojson")
    return mapped, f"The map is KB11, at Loviisa. {datasets.credit('kb11')}"


def poisson_like(mapped: Network, seed: int = 0) -> Network:
    """Copies of mapped traces at independent places, with the map's P21 on average."""
    return _cut_out(_scattered(_inside(mapped), seed), mapped, 0)


def energy_like(mapped: Network, seed: int = 0) -> Network:
    """The Poisson network of this seed, turned and shifted to a low elastic energy (Masihi et al. 2012).

    The energy knows no regional direction, so its main set is then turned to that of the map.
    """
    inside = _inside(mapped)
    schedule = Schedule(cooling=0.85, sweeps=8, steps=35)
    run = anneal(_scattered(inside, seed), ("orientation", "position"), seed=seed, schedule=schedule)
    cell = finished(run).network
    return _cut_out(cell, mapped, _main_azimuth(inside) - _main_azimuth(cell))


def geostatistical_like(mapped: Network, seed: int = 0) -> Network:
    """`match_outcrop` with its defaults: the map's statistics, nodes, neighbours, outline and backbone."""
    return finished(match_outcrop(mapped, seed)).network


GENERATORS: dict[str, Generator] = {
    "Poisson": poisson_like,
    "energy": energy_like,
    "geostatistical": geostatistical_like,
}


def _inside(mapped: Network) -> Network:
    mapped.require(2, "The field study")
    inside = mapped.clip()
    if len(inside) < 2:
        raise WorkbenchError("The map has fewer than two traces inside its area. Check the area.")
    return inside


def _scattered(inside: Network, seed: int) -> Network:
    """A periodic square as wide as the map, so that no generator thins out towards the edges."""
    rng, side = np.random.default_rng(whole("seed", seed)), float(inside.domain.size.max())
    count = round(len(inside) * side**2 / inside.domain.measure)
    picks = rng.integers(len(inside), size=count)
    vertices, places = inside.vertices, rng.uniform(0, side, (count, 2))
    copies = [vertices[k] - inside.centres[k] + place for k, place in zip(picks, places, strict=True)]
    return Network.from_polylines(copies, (0, 0, side, side), periodic=True)


def _cut_out(cell: Network, mapped: Network, angle: float) -> Network:
    """The map's area, cut from the endless repeat of `cell` turned clockwise by `angle` degrees."""
    plane = rotate(tile(cell, (3, 3)), angle, periodic=False)
    shift = mapped.domain.centre - plane.domain.centre
    lines = [trace + shift for trace in plane.vertices]
    return Network.from_polylines(lines, mapped.domain, crs=mapped.crs).clip()


def _main_azimuth(network: Network) -> float:
    sets = find_sets(network)
    return float(sets.azimuths[np.bincount(sets.labels, network.lengths).argmax()])


def measure(network: Network, physics: Physics, crack_radius: float) -> dict[str, float]:
    """The `MEASURES` of one network, with dry cracks of `crack_radius` metres."""
    inside = network.clip()
    nodes = topology(inside)
    geometry = {
        "p21": inside.intensity,
        "abutments": 100 * nodes.proportions["Y"],
        "largest_cluster": 100 * nodes.largest_cluster,
    }
    return geometry | _seismic(inside, crack_radius) | _hydraulic(inside, physics)


def _seismic(network: Network, crack_radius: float) -> dict[str, float]:
    side = network.domain.size.max()
    uniform, cells = (
        effective_stiffness(network, HOST, cell=cell, thickness=side, crack_radius=crack_radius)
        for cell in (side, side / _CELLS_ACROSS)
    )
    local = phase_velocities(cells)["splitting"].weighted(cells["coverage"]).mean()
    return {
        "splitting": 100 * phase_velocities(uniform)["splitting"].item(),
        "local_splitting": 100 * local.item(),
        "fast_azimuth": fast_azimuth(uniform).item(),
    }


def _hydraulic(network: Network, physics: Physics) -> dict[str, float]:
    size = network.domain.size
    mesh_size, drop = size.max() / physics.across, {"left": physics.gradient * size[0], "right": 0.0}
    flow = solve_flow(
        network, physics.matrix_permeability, physics.aperture, mesh_size=mesh_size, pressure=drop
    )
    least, greatest = np.linalg.eigvalsh(flow.permeability_tensor()) / MILLIDARCY
    times = track_particles(flow, _PARTICLES, matrix_porosity=physics.porosity, paths=0).times
    # A trapped particle never arrives; leaving it out would make the rest seem early.
    early, median = np.quantile(np.where(np.isnan(times), np.inf, times), [0.05, 0.5], method="lower") / DAY
    return {"k_max": greatest, "k_min": least, "early_arrival": early, "median_arrival": median}


@recorded("mapped")
def compare_generators(
    mapped: Network,
    *,
    realisations: int = 20,
    generators: Mapping[str, Generator] | None = None,
    physics: Physics | None = None,
    seed: int = 0,
) -> FieldStudy:
    """Measure a 2D map, and so many `realisations` from each generator.

    `generators` maps a name to a function of the map and a seed, and is by default `GENERATORS`.
    """
    inside, physics = _inside(mapped), physics or Physics()
    generators = GENERATORS if generators is None else generators
    if not generators or MAP in generators:
        raise WorkbenchError(f"generators must name at least one function, and none {MAP!r}.")
    rng = np.random.default_rng(whole("seed", seed))
    seeds = rng.integers(2**31, size=whole("realisations", realisations, 1)).tolist()
    radius = np.pi * physics.crack_density / inside.intensity  # from e = P21 a / π

    def realisation(case: tuple[str, int]) -> tuple[dict[str, Any], Network]:
        network = generators[case[0]](mapped, case[1])
        return {"generator": case[0], "seed": case[1]} | measure(network, physics, radius), network

    warned = Counter[str]()
    made = in_order(realisation, list(product(generators, seeds)), "Field study", warned=warned)
    rows = [{"generator": MAP, "seed": seed} | measure(inside, physics, radius), *(row for row, _ in made)]
    examples = {MAP: inside} | {row["generator"]: network for row, network in made[:: len(seeds)]}
    parameters = asdict(physics) | {"crack_radius": radius}
    return FieldStudy(pd.DataFrame(rows), examples, tuple(sorted(warned)), parameters)
