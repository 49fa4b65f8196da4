"""A 2D or 3D model as a circuit whose conductances can be scaled without making its cells again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import one_of
from ...core.lazy import cached_property
from ...geometry.fields import values_at
from ...geometry.topology import components
from ..conditions import Conditions
from ..medium import build_medium
from ..mesh import Mesh, mesh_with_wells
from ..point_wells import tap_wells
from ..rock import Rock
from ..three_d.assembly import build_model
from ..wells import Well, along

# What can be scaled, from the end of a list that starts with the transmissivity of each fracture.
MATRIX, STORAGE, FRACTURE_STORAGE, FIXED = -4, -3, -2, -1
WATER_COMPRESSIBILITY = 4.6e-10  # 1/Pa
_MANY_CELLS, _CROWDED = 100_000, 10  # and the others that each fracture meets


@dataclass(frozen=True)
class Setting:
    """All that a test's response depends on but its wells. `held` are the sides that keep their pressure."""

    rock: Rock
    viscosity: float
    storage: Any
    fracture_storage: np.ndarray | None
    held: tuple[str, ...]
    mesh_size: float | None
    tolerance: float | None
    patches: Mapping[str, np.ndarray]
    sides: Any
    mesh: Mesh | None = None

    @property
    def in_fractures(self) -> np.ndarray:
        """The storage of each fracture (m/Pa)."""
        is_given = self.fracture_storage is not None
        return np.asarray(self.fracture_storage if is_given else WATER_COMPRESSIBILITY * self.rock.apertures)


@dataclass(frozen=True)
class Circuit:
    """Nodes, of which the last is the undisturbed rock, and those before it are the ports: wells, or
    stretches.

    Attributes
    ----------
    links, conductances
        Pairs of nodes, and the flow between them for each pascal.
    owners, shares
        The two things in series that make up each link's resistance, and the share of each.
    cells, capacities, keepers
        The nodes that store water, how much for each pascal, and the two things whose scales multiply that:
        a kind of storage, and the fracture if its storage goes with its aperture.
    port_wells, port_places
        The well of each port, and a distance along the well that is within its stretch.
    port_parts, is_drained, is_storing
        The connected part that each port is in, and whether that reaches a held side or stores any water.
    """

    count: int
    links: np.ndarray
    conductances: np.ndarray
    owners: np.ndarray
    shares: np.ndarray
    cells: np.ndarray
    capacities: np.ndarray
    keepers: np.ndarray
    port_wells: np.ndarray
    port_places: np.ndarray
    port_parts: np.ndarray
    is_drained: np.ndarray
    is_storing: np.ndarray
    is_solid: bool  # whether its factorisation would fill in

    @cached_property
    def well_groups(self) -> np.ndarray:
        """A label for each well, which it shares with those that it is joined to."""
        one, other = np.nonzero(self.port_parts[:, None] == self.port_parts)
        return components(self.port_wells[-1] + 1, self.port_wells[one], self.port_wells[other])

    @property
    def inner(self) -> int:
        """How many nodes come before the ports."""
        return self.count - len(self.port_wells) - 1


def build_circuit(
    setting: Setting, wells: Mapping[str, Well], cuts: Mapping[str, np.ndarray], soonest: Mapping[str, float]
) -> Circuit:
    """Wells are divided at their `cuts`, and cells resolve the `soonest` reading after a change."""
    rock, finest = setting.rock, {}
    for name, time in soonest.items():
        centre = wells[name].points.mean(axis=0, keepdims=True)
        stored = values_at("storage", setting.storage, centre)[0]
        in_matrix = rock.in_matrix(centre)[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            along_fractures = rock.apertures * rock.permeabilities / setting.in_fractures
            speeds = np.r_[np.median(along_fractures) if len(rock.network) else 0, in_matrix / stored]
        # A fifth of the distance that pressure has then diffused, in the fractures and in the matrix.
        finest[name] = tuple(0.2 * np.sqrt(np.where(speeds > 0, speeds, np.inf) * time / setting.viscosity))
    build = _in_2d if rock.network.ndim == 2 else _in_3d
    first_well, links, conductances, owners, shares, stores, places = build(setting, wells, finest)

    # Each stretch of a well becomes a port, and the node of the undisturbed rock, -1, comes after them.
    edges = [np.r_[-np.inf, cuts.get(name, [])] for name in wells]
    starts, well_of = first_well + np.cumsum([0, *map(len, edges)]), links[:, 1] - first_well
    for number, name in enumerate(wells):
        own = np.flatnonzero(well_of == number)
        depths = along(wells[name].points, places[links[own, 0]]) if name in cuts else np.zeros(len(own))
        links[own, 1] = starts[number] + np.searchsorted(edges[number], depths, "right") - 1
    links[links < 0] = ground = starts[-1]

    # What is joined to no well cannot be felt in one.
    parts = components(ground + 1, *links[(conductances != 0) & (links[:, 1] < ground)].T)
    is_kept = np.isin(parts, parts[first_well:])
    numbers, (cells, capacities, keepers) = np.cumsum(is_kept) - 1, stores
    live, holds = is_kept[links].all(axis=1) & (conductances != 0), is_kept[cells] & (capacities > 0)
    own, drained = parts[first_well:ground], parts[links[live & (links[:, 1] == ground), 0]]
    return Circuit(
        *(int(is_kept.sum()), numbers[links[live]], conductances[live] / setting.viscosity),
        *(owners[live], np.column_stack([shares, 1 - shares])[live]),
        *(numbers[cells[holds]], capacities[holds], keepers[holds]),
        *(np.repeat(np.arange(len(wells)), np.diff(starts)), np.concatenate(edges)),
        *(own, np.isin(own, drained), np.isin(own, parts[cells[holds]])),
        is_solid=rock.network.ndim == 3 and _is_solid(owners, first_well, len(rock.network)),
    )


def _is_solid(owners: np.ndarray, cells: int, fractures: int) -> bool:
    """Whether a 3D model has a matrix, or else many cells on fractures so crowded that they act as one."""
    if (owners == MATRIX).any():
        return True
    meetings = owners[(owners >= 0).all(axis=1) & (owners[:, 0] != owners[:, 1])]
    return cells > _MANY_CELLS and 2 * len(np.unique(meetings @ (fractures, 1))) > _CROWDED * fractures


class _Cells(NamedTuple):
    """A model's cells, after which the wells are numbered. `shares` is the first owner's part of a link."""

    first_well: int
    links: np.ndarray
    conductances: np.ndarray
    owners: np.ndarray
    shares: np.ndarray
    stores: tuple[np.ndarray, ...]
    places: Any = None


def _stores(setting: Setting, cells: Any, volumes: Any, middles: Any, rows: Any) -> tuple[np.ndarray, ...]:
    """For pieces of `cells`, first of the matrix at `middles` and then of the fractures `rows`."""
    in_matrix = values_at("storage", setting.storage, middles)
    kinds = np.repeat([STORAGE, FRACTURE_STORAGE], [len(middles), len(rows)])
    opens = np.r_[np.full(len(middles), FIXED), np.where(setting.fracture_storage is None, rows, FIXED)]
    return cells, volumes * np.r_[in_matrix, setting.in_fractures[rows]], np.column_stack([kinds, opens])


def _is_held(setting: Setting, names: Any, sides: np.ndarray) -> np.ndarray:
    return np.isin(sides, [names.index(one_of("A side in pressure", side, names)) for side in setting.held])


def _in_3d(setting: Setting, wells: Mapping[str, Well], finest: Any) -> _Cells:
    model = build_model(setting.rock, setting.patches, wells, setting.mesh_size, setting.tolerance, finest)
    faces, inside = model.faces[_is_held(setting, model.side_names, model.sides)], model.in_fractures
    shares = np.r_[np.asarray(model.shares), np.ones(len(faces))]
    links = np.r_[model.links.cells, np.column_stack([faces.cells, np.full(len(faces), -1)])]
    ends = np.r_[model.owners[model.links.cells], np.column_stack([faces.owners, faces.owners])]
    owners = np.where((ends < 0) | np.isnan(shares)[:, None], MATRIX, ends)
    owners[:, 1] = np.where(shares == 1, FIXED, owners[:, 1])
    if model.grid is None:  # then it is a fracture that lies in a side
        owners[owners == MATRIX] = FIXED
    places, rows = model.nodes + model.network.domain.lower, model.owners[inside]
    sizes = model.volumes[: inside.stop] / np.r_[np.ones(inside.start), model.apertures[rows]]
    stores = _stores(setting, np.arange(inside.stop), sizes, places[: inside.start], rows)
    conductances = np.r_[model.links.conductances, faces.conductances]
    return _Cells(inside.stop, links, conductances, owners, np.nan_to_num(shares, nan=1), stores, places)


def _in_2d(setting: Setting, wells: Mapping[str, Well], finest: Any) -> _Cells:
    rock, foci = setting.rock, [(wells[name], min(steps)) for name, steps in finest.items()]
    mesh = setting.mesh or mesh_with_wells(
        rock.network, setting.mesh_size, setting.tolerance, setting.sides, list(wells.values()), foci
    )
    medium = build_medium(mesh, rock.in_matrix(mesh.centroids), rock.apertures, rock.permeabilities)
    conditions = Conditions(dict.fromkeys(setting.held, 0), {}, wells, rock.network.domain)
    medium, taps = tap_wells(medium, conditions)
    cells, count = medium.cells, len(medium.cells)
    tapped = cells.faces[taps.faces, 0]
    held = cells.faces[_is_held(setting, mesh.side_names, cells.faces[:, 1]), 0]
    conductances = medium.conductances(np.bincount(np.r_[tapped, held], minlength=count) > 0)
    owners = np.full(len(conductances), FIXED)
    owners[: cells.along_links.start], owners[cells.along_links] = MATRIX, medium.owners
    of_cells = np.full(count, MATRIX)
    of_cells[cells.edge_ends] = medium.owners[:, None]
    # A skin is in the matrix's units, whatever the well taps.
    has_skin = np.array([well.skin > 0 for well in wells.values()])[taps.wells]
    owners = np.r_[owners, np.where(has_skin, MATRIX, of_cells[tapped])]
    links = np.r_[cells.links, np.column_stack([tapped, count + taps.wells])]
    links[np.isin(links, held)] = -1
    links = np.where(links[:, :1] < 0, links[:, ::-1], links)
    conductances = np.r_[conductances, taps.conductances] * (links[:, 0] >= 0)

    volumes = np.r_[np.repeat(mesh.areas / 3, 3), np.repeat(mesh.lengths(mesh.fracture_half_edges) / 2, 2)]
    pieces = np.r_[cells.corners.ravel(), cells.edge_ends.ravel()]
    middles = np.repeat(mesh.centroids, 3, axis=0)
    stores = _stores(setting, pieces, volumes, middles, np.repeat(medium.owners, 2))
    owners = np.column_stack([owners, np.full(len(owners), FIXED)])
    return _Cells(count, links, conductances, owners, np.ones(len(links)), stores)
