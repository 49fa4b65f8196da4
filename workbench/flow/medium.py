"""The rock on a mesh: its permeabilities and apertures, and the conductances that follow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..core.checks import finite_array
from ..core.errors import WorkbenchError
from ..core.result import Saveable
from ..geometry.fields import values_at
from ..geometry.topology import components
from .cells import Cells, build_cells
from .mesh import Mesh
from .rock import fractions

# Limits on a conductance, in units of the matrix's. Beyond them the answer no longer
# changes, but double precision would lose the matrix beside the fracture.
_MOST_OPEN_WALL = 1e7
_MOST_OPEN_ISLAND = 1e12
_MOST_SEALED = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Medium(Saveable, kind="flow_medium"):
    """`matrix_permeability` is per triangle. The rest are per fracture edge; `owners` index the network."""

    mesh: Mesh
    cells: Cells
    matrix_permeability: np.ndarray
    owners: np.ndarray
    apertures: np.ndarray
    permeabilities: np.ndarray

    def conductances(self, held: np.ndarray) -> np.ndarray:
        """The flux through each link for unit pressure difference and viscosity, if the cells `held` are."""
        mesh, cells = self.mesh, self.cells
        lengths = mesh.lengths(mesh.fracture_half_edges)
        flanks = np.stack([mesh.fracture_half_edges, mesh.twins[mesh.fracture_half_edges]])
        own, other = np.where(flanks < 0, 0, self.matrix_permeability[flanks // 3])
        beside, along = np.where(own > 0, own, other), self.permeabilities * self.apertures / lengths
        is_free = (beside == 0) | self._anchored(along > np.sqrt(_MOST_OPEN_ISLAND) * beside, held)
        along = np.where(is_free, along, np.minimum(along, _MOST_OPEN_ISLAND * beside))

        # From the wall to the middle of the aperture; or right through, if the boundary is the other wall.
        depths = self.apertures * np.where(mesh.twins[mesh.fracture_half_edges] < 0, 1, 0.5)
        unit = beside / min(mesh.parameters["mesh_size"], np.sqrt(mesh.areas.sum()))
        openings = np.clip(self.permeabilities / depths, _MOST_SEALED * unit, _MOST_OPEN_WALL * unit)
        across = openings * lengths / 2
        in_matrix = cells.matrix_conductances(mesh, self.matrix_permeability)
        return np.concatenate([in_matrix, along, across[cells.walls[:, 0]], self._junctions()])

    def _anchored(self, is_open: np.ndarray, held: np.ndarray) -> np.ndarray:
        """Which fracture edges have an open path to a pressure boundary."""
        ends = self.cells.edge_ends
        clusters = components(len(held), *ends[is_open].T)
        return np.bincount(clusters, held)[clusters[ends[:, 0]]] > 0

    def _junctions(self) -> np.ndarray:
        """Where a barrier cuts a fracture, the crossing has the harmonic mean of their permeabilities."""
        cells, branch = self.cells, self.cells.junctions
        edge_of = np.zeros(len(cells), int)
        edge_of[cells.edge_ends] = np.arange(len(cells.edge_ends))[:, None]
        barrier = edge_of[cells.links[cells.wall_links.stop :, 1]]
        own, other = self.permeabilities[branch], self.permeabilities[barrier]
        lines_boundary = self.mesh.twins[self.mesh.fracture_half_edges[barrier]] < 0
        depths = self.apertures[barrier] * np.where(lines_boundary, 1, 0.5)
        with np.errstate(divide="ignore"):
            return 2 / (1 / own + 1 / other) * self.apertures[branch] / depths

    def pore_volumes(self, porosity: Any, fracture_porosity: Any) -> np.ndarray:
        """Of each cell, in m² (m³ for each metre of thickness)."""
        of_edges = self.fracture_porosities(fracture_porosity) * self.apertures
        of_edges *= self.mesh.lengths(self.mesh.fracture_half_edges)
        return self.cells.volumes(self.matrix_porosities(porosity) * self.mesh.areas, of_edges)

    def matrix_porosities(self, porosity: Any) -> np.ndarray:
        """Of each triangle, from a number or a function."""
        values = values_at("matrix_porosity", porosity, self.mesh.centroids)
        return fractions("matrix_porosity", values, len(values))

    def fracture_porosities(self, fracture_porosity: Any) -> np.ndarray:
        """Of each fracture edge, from a number or one value a fracture."""
        return fractions("fracture_porosity", fracture_porosity, len(self.mesh.network))[self.owners]

    def interpolate(self, values: np.ndarray, xy: ArrayLike) -> np.ndarray:
        """The matrix cells' `values` (..., cells) at world points (..., 2); in tight rock, the fractures'."""
        points = finite_array("points", xy)
        if points.shape[-1:] != (2,):
            raise WorkbenchError(f"points must have the shape (..., 2), not {points.shape}.")
        triangle, weights = self.mesh.locate(points.reshape(-1, 2))
        found = np.sum(values[..., self.cells.corners[triangle]] * weights, axis=-1)
        if len(tight := np.flatnonzero(self.matrix_permeability[triangle] == 0)):
            found[..., tight] = np.nan
            lines = shapely.linestrings(self.mesh.vertices[self.mesh.fracture_edges])
            places = shapely.points(points.reshape(-1, 2)[tight])
            near, edge = shapely.STRtree(lines).query_nearest(
                places, self.mesh.parameters["tolerance"], all_matches=False
            )
            share = shapely.line_locate_point(lines[edge], places[near], normalized=True)
            first, second = (values[..., cells] for cells in self.cells.edge_ends[edge].T)
            found[..., tight[near]] = first + share * (second - first)
        return found.reshape(values.shape[:-1] + points.shape[:-1])[()]


def build_medium(
    mesh: Mesh, matrix_permeability: np.ndarray, apertures: np.ndarray, permeabilities: np.ndarray
) -> Medium:
    """Of traces that overlap, the tightest barrier stands for all, or else the most open conduit."""
    edge, owner = mesh.traces.T
    b, k = apertures[owner], permeabilities[owner]
    is_barrier = (k < matrix_permeability[mesh.fracture_half_edges[edge] // 3]) | (k == 0)
    resistances = np.where(is_barrier, b / np.maximum(k, 1e-200), 0)
    order = np.lexsort((-k * b, -resistances, edge))
    chosen = order[np.diff(edge[order], prepend=-1) > 0]
    cells = build_cells(mesh, b[chosen], resistances[chosen])
    return Medium(mesh, cells, matrix_permeability, owner[chosen], b[chosen], k[chosen])
