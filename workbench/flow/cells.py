"""Control volumes, the links between them, and their faces on the boundary.

Each vertex has one matrix cell for each sector between the fractures that meet there, so that
pressure and concentration can jump across a fracture, and one cell for the fractures themselves.
"""

from dataclasses import dataclass

import numpy as np

from ..core.result import Saveable
from ..geometry.topology import components
from .mesh import Mesh
from .triangulation import following


@dataclass(frozen=True, eq=False, repr=False)
class Cells(Saveable, kind="flow_cells"):
    """The finite volumes of a mesh. Matrix cells come first.

    Attributes
    ----------
    vertex
        The vertex of each cell.
    corners, edge_ends
        The matrix cell at each corner of each triangle; the fracture cell at each end of each fracture edge.
    links
        Pairs of cells: in the matrix, along fracture edges, through walls, then across barriers at junctions.
    link_of
        The matrix link that lies along each half-edge.
    walls
        Rows of (fracture edge, half-edge, its end: 0 or 1), for the links from the matrix to a fracture.
    junctions
        The fracture edge of each link from a branch to the barrier that cuts it.
    faces, face_widths
        Rows of (cell, side, half-edge or -1 for a fracture or a well, its end), and their widths in metres.
        Wells are numbered on from the sides.
    """

    vertex: np.ndarray
    corners: np.ndarray
    edge_ends: np.ndarray
    links: np.ndarray
    link_of: np.ndarray
    walls: np.ndarray
    junctions: np.ndarray
    faces: np.ndarray
    face_widths: np.ndarray

    def __len__(self) -> int:
        return len(self.vertex)

    @property
    def matrix_count(self) -> int:
        return int(self.corners.max()) + 1

    @property
    def along_links(self) -> slice:
        stop = len(self.links) - len(self.junctions) - len(self.walls)
        return slice(stop - len(self.edge_ends), stop)

    @property
    def wall_links(self) -> slice:
        return slice(self.along_links.stop, self.along_links.stop + len(self.walls))

    def volumes(self, of_triangles: np.ndarray, of_edges: np.ndarray) -> np.ndarray:
        """Share out amounts held by triangles and by fracture edges among the cells."""
        in_matrix = np.bincount(self.corners.ravel(), np.repeat(of_triangles / 3, 3), len(self))
        return in_matrix + np.bincount(self.edge_ends.ravel(), np.repeat(of_edges / 2, 2), len(self))

    def matrix_conductances(self, mesh: Mesh, coefficient: np.ndarray) -> np.ndarray:
        """T of each matrix link, for the flux T (u_i - u_j) of -coefficient ∇u with u linear in triangles.

        `coefficient` is a number or a 2 × 2 tensor for each triangle.
        """
        gradients = mesh.shape_gradients()
        fluxes = gradients @ coefficient if coefficient.ndim == 3 else gradients * coefficient[:, None, None]
        shares = -mesh.areas[:, None] * np.einsum("tkd,tkd->tk", fluxes, gradients[:, [1, 2, 0]])
        return np.bincount(self.link_of, shares.ravel())


def net_outflow(links: np.ndarray, fluxes: np.ndarray, count: int) -> np.ndarray:
    """What leaves each cell through its links."""
    return np.bincount(links[:, 0], fluxes, count) - np.bincount(links[:, 1], fluxes, count)


def build_cells(mesh: Mesh, apertures: np.ndarray, resistances: np.ndarray) -> Cells:
    """Each fracture edge has an aperture and a resistance to flow across it, which is 0 for a conduit."""
    every = np.arange(len(mesh.twins))
    both_sides = np.column_stack([mesh.fracture_half_edges, mesh.twins[mesh.fracture_half_edges]])
    twins = mesh.twins.copy()
    twins[both_sides[both_sides >= 0]] = -1
    corners, matrix_vertex = _sectors(mesh, twins)
    first = len(matrix_vertex)
    edge_ends, fracture_vertex, junction_links, junctions = _fracture_cells(mesh, resistances, first)

    leading = twins < every
    link_of = (np.cumsum(leading) - 1)[np.maximum(every, twins)]
    matrix_links = corners[np.column_stack([every[leading], following(every[leading])])]

    edge, flank, end = np.nonzero(np.repeat(both_sides[:, :, None] >= 0, 2, axis=2))
    half_edge = both_sides[edge, flank]
    beside = corners[np.where(end, following(half_edge), half_edge)]
    wall_links = np.column_stack([beside, edge_ends[edge, end ^ flank]])
    return Cells(
        np.concatenate([matrix_vertex, fracture_vertex]),
        corners.reshape(-1, 3),
        edge_ends,
        np.concatenate([matrix_links, edge_ends, wall_links, junction_links]),
        link_of,
        np.column_stack([edge, half_edge, end]),
        junctions,
        *_faces(mesh, corners, edge_ends, apertures, resistances > 0),
    )


def _sectors(mesh: Mesh, twins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell of each corner, and the vertex of each cell. No cell reaches across a missing twin."""
    joined = np.flatnonzero(twins >= 0)
    labels = components(len(twins), joined, following(twins[joined]))
    vertex = np.empty(labels.max() + 1, np.int64)
    vertex[labels] = mesh.triangles.ravel()
    # Neighbours in space become neighbours in memory, which the solvers repay.
    x, y = mesh.points[vertex].T
    order = np.lexsort((x, np.round(y / mesh.parameters["mesh_size"])))
    return np.argsort(order)[labels], vertex[order]


def _fracture_cells(
    mesh: Mesh, resistances: np.ndarray, first: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One cell a vertex. But that would bridge a barrier at a junction, so there each branch has its own."""
    edges = mesh.fracture_edges
    vertex, ends = np.unique(edges, return_inverse=True)
    ends = first + ends.reshape(-1, 2)
    branches = np.bincount(edges.ravel(), minlength=len(mesh.points))
    barriers = np.bincount(edges[resistances > 0].ravel(), minlength=len(mesh.points))
    cut = (branches[edges] > 2) & (barriers[edges] >= 2)
    # The tightest branch keeps the vertex's cell, and the others are linked to it.
    order = np.lexsort((-np.repeat(resistances, 2), edges.ravel()))
    cut.flat[order[np.diff(edges.ravel()[order], prepend=-1) > 0]] = False
    links = np.column_stack([first + len(vertex) + np.arange(cut.sum()), ends[cut]])
    ends[cut] = links[:, 0]
    return ends, np.concatenate([vertex, edges[cut]]), links, np.nonzero(cut)[0]


def _faces(
    mesh: Mesh, corners: np.ndarray, edge_ends: np.ndarray, apertures: np.ndarray, is_barrier: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    boundary = mesh.boundary_half_edges
    cells = corners[np.column_stack([boundary, following(boundary)])]
    # A fracture that lines the boundary stands between it and the matrix.
    lined, lining = np.intersect1d(boundary, mesh.fracture_half_edges, return_indices=True)[1:]
    cells[lined] = edge_ends[lining]
    open_half_edges = boundary.copy()
    open_half_edges[lined] = -1
    sides, ends = np.repeat(mesh.sides, 2), np.tile([0, 1], len(cells))
    faces = np.column_stack([cells.ravel(), sides, np.repeat(open_half_edges, 2), ends])
    rows, widths = [faces], [np.repeat(mesh.lengths(boundary) / 2, 2)]

    lined_side = np.full(len(edge_ends), -1)
    lined_side[lining] = mesh.sides[lined]
    for side in np.unique(mesh.sides):
        on_side = np.isin(mesh.fracture_edges, mesh.ends(boundary[mesh.sides == side]))
        # A fracture that ends on a barrier which lines this side reaches it only through that barrier.
        walled = mesh.fracture_edges[is_barrier & (lined_side == side)]
        on_side &= np.bincount(walled.ravel(), minlength=len(mesh.points))[mesh.fracture_edges] == 0
        edge, end = np.nonzero(on_side & (lined_side != side)[:, None])
        rows.append(np.column_stack(np.broadcast_arrays(edge_ends[edge, end], side, -1, end)))
        widths.append(apertures[edge])
    return np.concatenate(rows), np.concatenate(widths)
