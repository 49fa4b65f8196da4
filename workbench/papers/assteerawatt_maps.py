"""Trace maps on which to test Assteerawatt et al., whose own walls are not published.

None of these maps comes from a generator that is tested on it.
"""

import numpy as np
import shapely

from .. import datasets
from ..core.arguments import explained
from ..core.checks import positive, whole
from ..geometry import Network
from ..io.traces import read_traces
from .field_study import synthetic_map

WALL_P21 = 5.0  # 1/m: about what the published shares of fracture cells amount to
_WIDEST = 6.0  # m, after scaling, which is a few hundred traces
# Every public map that has an outline: its data set, its traces, and its outline. The first four are
# outcrops.
_PUBLIC = {
    "KB11": ("kb11", ["KB11_traces.geojson"], "KB11_area.geojson"),
    "Flatö": ("flato_gpkg", ["Flato_20m_1_traces.gpkg"], "Flato_20m_1_area.gpkg"),
    "Pontrelli": ("pontrelli_shp", ["Set_a.shp", "Set_b.shp", "Set_c.shp"], "Interpretation_boundary.shp"),
    "Tsanfleuron": ("tsanfleuron_shp", ["tsan_fractures.shp"], "boundary.shp"),
    "NetworkGT": ("networkgt_faults", ["Fracture_Network.shp"], "Interpretation.shp"),
    "Hästholmen": ("hastholmen_lineaments", ["hastholmen_traces.geojson"], "hastholmen_area.geojson"),
}


@explained
def outcrops(count: int = 4, *, download: bool = False) -> dict[str, Network]:
    """Windows of up to `count` public maps by name, each scaled to the intensity of the paper's walls.

    If none is to be had, they are `count` synthetic pavements whose younger joints stop on the older.
    """
    maps = public_maps(min(whole("count", count, 1), 4), download=download, stand_ins=count)
    return {name: _like_a_wall(largest_window(mapped)) for name, mapped in maps.items()}


def public_maps(count: int = 6, *, download: bool = False, stand_ins: int = 1) -> dict[str, Network]:
    """Up to `count` whole public maps by name, or else so many synthetic `stand_ins`."""
    maps = {}
    for name, (source, traces, outline) in list(_PUBLIC.items())[:count]:
        if datasets.available(source, download=download):
            folder = datasets.fetch(source)
            maps[name] = read_traces([folder / file for file in traces], folder / outline)
    if not maps:
        print("No public map is on disk, so the maps are synthetic. Set download = True for real rock.")
        maps = {f"Synthetic pavement {k + 1}": synthetic_map(k, turn=20) for k in range(stand_ins)}
    return maps


def largest_window(mapped: Network) -> Network:
    """The map inside the square that fits its area's largest circle: a window that nobody chose."""
    radius = shapely.maximum_inscribed_circle(mapped.domain.polygon)
    centre, half = np.array(radius.coords[0]), radius.length / np.sqrt(2)
    return mapped.clip((*(centre - half), *(centre + half)))


def _like_a_wall(window: Network) -> Network:
    """At the paper's P21, its apertures and matrix give the fractures the same part in the flow."""
    factor = window.intensity / WALL_P21
    side = min(factor * float(window.domain.size.min()), _WIDEST)
    traces = [(trace - window.domain.centre) * factor + side / 2 for trace in window.vertices]
    return Network.from_polylines(traces, (0, 0, side, side)).clip()


@explained
def thinned(network: Network, intensity: float, seed: int = 0) -> Network:
    """A control: the traces that are left when others are removed at random until P21 is `intensity`."""
    order = np.random.default_rng(whole("seed", seed)).permutation(len(network))
    kept = np.cumsum(network.lengths[order]) <= positive("intensity", intensity) * network.domain.measure
    return network.select(np.sort(order[kept]))
