"""The cells of a 3D flow and the conductances between them."""

from dataclasses import dataclass

import numpy as np

from ...core.result import Saveable
from ...geometry import Network
from ...geometry.convex import Polygons
from ...geometry.sheets import Sheets
from .grid import Grid
from .parts import Faces, Links


@dataclass(frozen=True, eq=False, repr=False)
class Model(Saveable, kind="flow_model"):
    """The cells of the grid come first, then those of the fractures, then one for each well.

    Attributes
    ----------
    grid
        None if the matrix is impermeable.
    owners
        The row in the network of each cell's fracture, or MATRIX or WELL.
    nodes, volumes, permeabilities
        Where each cell's pressure is, from the domain's lower corner; its volume (m³); its permeability (m²).
    uv
        The nodes of the fracture cells, in the planes of their `sheets`.
    sides, side_names
        For each face, the index of its name. The names are those of the six sides, and then of the patches.
    shares
        Of each link's resistance, the part that is in its first cell's fracture; the rest is in the second
        cell's. It is NaN for a link through the matrix.
    """

    network: Network
    sheets: Sheets
    grid: Grid | None
    apertures: np.ndarray
    owners: np.ndarray
    nodes: np.ndarray
    volumes: np.ndarray
    permeabilities: np.ndarray
    uv: np.ndarray
    links: Links
    faces: Faces
    sides: np.ndarray
    side_names: tuple[str, ...]
    well_names: tuple[str, ...]
    mesh_size: float
    tolerance: float
    shares: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def in_fractures(self) -> slice:
        return slice(len(self) - len(self.well_names) - len(self.uv), len(self) - len(self.well_names))

    @property
    def well_cells(self) -> np.ndarray:
        return np.arange(self.in_fractures.stop, len(self))

    def facets(self, fractures: np.ndarray) -> tuple[Polygons, np.ndarray, np.ndarray]:
        """The outlines of some fractures' cells, their corners in world coordinates, and those cells."""
        chosen = np.flatnonzero(np.isin(self.owners[self.in_fractures], fractures))
        cells = self.in_fractures.start + chosen
        polygons = self.sheets.voronoi(self.owners[cells], self.uv[chosen])
        corners = self.sheets.in_space(self.owners[cells][polygons.owners], polygons.corners)
        return polygons, corners + self.network.domain.lower, cells
