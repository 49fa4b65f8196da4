"""How the wells of a 2D flow are joined to its cells."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..core.errors import WorkbenchError, warn
from ..geometry.orientation import cross_2d
from .conditions import Conditions
from .medium import Medium
from .wells import Well, reach

_OPEN = 1e5  # the conductance to a cell inside a well, over that of the cell's own links


@dataclass(frozen=True)
class Taps:
    """For each cell that a well draws on, its face, well and conductance; for each well, its control."""

    faces: np.ndarray
    wells: np.ndarray
    conductances: np.ndarray
    pressures: np.ndarray
    rates: np.ndarray

    @classmethod
    def none(cls) -> "Taps":
        return cls(np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0), np.empty(0))


def tap_wells(medium: Medium, conditions: Conditions) -> tuple[Medium, Taps]:
    """The medium with a face for each cell that a well draws on."""
    if not conditions.wells:
        return medium, Taps.none()
    mesh, cells = medium.mesh, medium.cells
    conductances = medium.conductances(np.ones(len(cells), bool))
    found = [
        _behind_skin(medium, name, well, *_tap(medium, conductances, name, replace(well, radius=reach(well))))
        for name, well in conditions.wells.items()
    ]
    tapped, indices = map(np.concatenate, zip(*found, strict=True))
    wells = np.repeat(np.arange(len(found)), [len(part) for part, _ in found])

    names, taken = list(conditions.wells), np.bincount(tapped, minlength=len(cells))
    if (taken > 1).any():
        first, second = wells[tapped == taken.argmax()][:2]
        raise WorkbenchError(
            f"The wells {names[first]!r} and {names[second]!r} fall on one vertex of the mesh. Move them "
            "apart, or lower mesh_size."
        )
    is_open = np.isin(mesh.side_names, [*conditions.pressure, *conditions.inflow])[cells.faces[:, 1]]
    if (on_side := np.isin(tapped, cells.faces[is_open, 0])).any():
        raise WorkbenchError(
            f"The well {names[wells[on_side.argmax()]]!r} lies on a side that has a pressure or an inflow. "
            "Move it inside, or close that side."
        )
    faces = np.column_stack(np.broadcast_arrays(tapped, len(mesh.side_names) + wells, -1, 0))
    widths = np.r_[cells.face_widths, np.zeros(len(faces))]
    taps = Taps(len(cells.faces) + np.arange(len(faces)), wells, indices, *conditions.of_wells())
    return replace(medium, cells=replace(cells, faces=np.r_[cells.faces, faces], face_widths=widths)), taps


def _behind_skin(
    medium: Medium, name: str, well: Well, tapped: np.ndarray, indices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    if well.skin <= 0:
        return tapped, indices
    is_beside = np.isin(medium.mesh.triangles, medium.cells.vertex[tapped]).any(axis=1)
    around = medium.matrix_permeability[is_beside]
    if not around.any():
        raise WorkbenchError(
            f"The well {name!r} has a skin, which in 2D is measured against the matrix's permeability, "
            "and that is zero here. Leave the skin out, or solve the flow in 3D."
        )
    return tapped, indices / (1 + indices.sum() * well.skin / (2 * np.pi * around.mean()))


def _tap(medium: Medium, conductances: np.ndarray, name: str, well: Well) -> tuple[np.ndarray, np.ndarray]:
    """The cells of the vertices inside a well, or else of the nearest, and the conductance to each."""
    mesh, cells, tolerance = medium.mesh, medium.cells, medium.mesh.parameters["tolerance"]
    if not shapely.dwithin(
        mesh.network.domain.polygon, shapely.Point(well.points[0]), well.radius + tolerance
    ):
        raise WorkbenchError(
            f"The well {name!r} lies outside the domain. Check that both are in the same coordinates."
        )
    gaps = np.linalg.norm(mesh.points - (well.points[0] - mesh.origin), axis=1)
    inside = gaps <= max(1.001 * well.radius, gaps.min())
    if gaps.min() > well.radius + 2 * tolerance:
        warn(
            f"The well {name!r} was moved by {gaps.min():.2g} m, to a vertex of the mesh. "
            "Give solve_flow the network in place of its mesh, and it makes a vertex there."
        )
    # Where there is a fracture, the well draws on it, and through its walls on the matrix.
    is_fracture = np.arange(len(cells)) >= cells.matrix_count
    has_fracture = np.bincount(cells.vertex, is_fracture) > 0
    tapped = np.flatnonzero(inside[cells.vertex] & (is_fracture | ~has_fracture[cells.vertex]))
    beside = medium.matrix_permeability[mesh.fracture_half_edges // 3]
    if (np.isin(cells.edge_ends, tapped).any(axis=1) & (medium.permeabilities < beside)).any():
        raise WorkbenchError(f"The well {name!r} lies on a barrier. Move it to one side.")

    ends = cells.vertex[cells.links]
    leaving = np.flatnonzero(inside[ends].sum(axis=1) == 1)
    total = conductances[leaving].sum()
    if inside.sum() > 1:
        return tapped, np.full(len(tapped), _OPEN * np.abs(conductances[leaving]).sum() / len(tapped))
    if not medium.matrix_permeability[inside[mesh.triangles].any(axis=1)].any():
        return tapped, np.full(len(tapped), _OPEN * total / len(tapped))
    # Peaceman's argument: the neighbours have the pressures of radial flow, and the vertex balances them.
    in_matrix = leaving[leaving < cells.along_links.start]
    lengths = np.linalg.norm(np.subtract(*mesh.points[ends[in_matrix].T]), axis=1)
    triangle, corner = np.nonzero(inside[mesh.triangles])
    here, one, other = (mesh.points[mesh.triangles[triangle, (corner + k) % 3]] for k in range(3))
    angles = np.arctan2(cross_2d(one - here, other - here), np.sum((one - here) * (other - here), axis=1))
    rises = conductances[in_matrix] @ np.log(lengths / well.radius)
    drawn = rises / (angles @ medium.matrix_permeability[triangle])
    # Only the matrix's share of the flow converges so; along a fracture it does not.
    resistance = (drawn - 1) * conductances[in_matrix].sum() / total**2
    return tapped, np.full(len(tapped), 1 / max(resistance, 1 / (_OPEN * total)) / len(tapped))
