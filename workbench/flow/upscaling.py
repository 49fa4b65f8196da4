"""The permeability and porosity of a fractured rock on a coarse grid, for a reservoir simulator."""

import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import recorded
from ..core.checks import one_of, positive
from ..core.ensemble import realise
from ..core.errors import WorkbenchError, held_warnings, warn
from ..effective_media.cells import Grid, Pieces, cut
from ..geometry import Network
from ..geometry.fields import Field, as_function, values_at
from .connectivity import connected_share
from .medium import build_medium
from .mesh import mesh_network, scales
from .plane import plane_tensor
from .rock import Rock, fractions
from .three_d.assembly import build_model
from .three_d.system import permeability_tensor

_SAMPLES = 3  # of a property of the matrix, along each side of a cell
_STEPS = {2: 20, 3: 10}  # of the mesh along each side of a cell, by default
# By dimension: below this share, Oda's permeability of random networks is over about three times the flow's.
_WELL_CONNECTED = {2: 0.7, 3: 0.8}


@recorded("network")
def upscale(
    network: Network,
    cell: ArrayLike,
    aperture: ArrayLike | None = None,
    matrix_permeability: Field = 0.0,
    *,
    method: str = "oda",
    permeability: ArrayLike | None = None,
    matrix_porosity: Field = 0.0,
    fracture_porosity: ArrayLike = 1.0,
    boundary: str = "sealed",
    mesh_size: float | None = None,
    tolerance: float | None = None,
) -> xr.Dataset:
    """A permeability tensor and a porosity for each cell of a grid over a 2D or 3D network.

    Oda's method adds k b (I - n nᵀ) A / V to the matrix for each piece of fracture in a cell. It is
    quick, and exact for fractures that go right through, but it counts an isolated fracture as fully as a
    connected one. The method "flow" solves the flow through each cell, and so allows for connectivity.

    Parameters
    ----------
    cell
        The side of a cell in metres, or one side an axis. The grid starts at the domain's lower corner,
        and its last cells end at the domain's sides.
    aperture, permeability
        Of the fractures, in m and m², as in `solve_flow`.
    matrix_permeability, matrix_porosity
        In m² and as a fraction: a number, which may be 0, a function of world points, or a grid.
    method
        "oda" or "flow".
    fracture_porosity
        The open share of the aperture: a number, or one value a fracture.
    boundary, mesh_size
        For "flow". "sealed" drives flow between opposite faces of a cell with the others closed, so only
        a path right across the cell counts. "linear" imposes a uniform gradient on all its faces, so a
        fracture that cuts a corner counts too; choose it if fractures are longer than cells.
        By default `mesh_size` is a tenth of a cell in 3D, and a twentieth in 2D.
    tolerance
        Fractures this near (m) are joined. By default it is what `solve_flow` takes for the whole network.

    Returns
    -------
    On the axes x, y and, in 3D, z: "permeability" (3 × 3, m², symmetric); "porosity", and the part of it
    that is "fracture_porosity"; "shape_factor" (1/m²), which is Kazemi's, for the exchange between fractures
    and matrix in a dual-porosity model; "intensity" (P32, or P21 in 2D); and "coverage", the share of the
    cell in the domain. Traces stand for vertical fractures, so a 2D grid has a vertical permeability too.

    Examples
    --------
    >>> network = Network.from_segments([[(0, 5), (8, 5)]], domain=(0, 0, 10, 10))
    >>> for method in ("oda", "flow"):
    ...     grid = upscale(network, cell=10, aperture=1e-4, method=method)
    ...     print(f"{grid['permeability'][0, 0, 0, 0].item() * 1e15:.2f}")
    6.67
    0.00
    """
    one_of("method", method, ("oda", "flow"))
    one_of("boundary", boundary, ("sealed", "linear"))
    grid = Grid.over(network.domain, cell)
    step = grid.cell.min() / _STEPS[network.ndim] if mesh_size is None else positive("mesh_size", mesh_size)
    rock = Rock.checked(network, matrix_permeability, aperture, permeability)
    apertures, permeabilities = rock.apertures, rock.permeabilities
    openings = apertures * fractions("fracture_porosity", fracture_porosity, len(network))
    in_matrix = _cell_means(grid, "matrix_permeability", rock.matrix_permeability, np.inf)
    pores = _cell_means(grid, "matrix_porosity", matrix_porosity, 1)
    rock.check_units(in_matrix)
    reach = network.tolerance if tolerance is None else positive("tolerance", tolerance)
    reach = scales(network, None, tolerance)[1] if network.ndim == 2 else reach or 0.0

    coverage = grid.coverage()
    pieces = cut(network, grid, coverage > 0, periodic=False)
    if len(network) and len(pieces.cells) == 0:
        warn("Every fracture lies outside the domain. Check that both are in the same coordinates.")
    volumes = np.where(coverage > 0, coverage * grid.measures(), np.nan).ravel()

    def density(values: ArrayLike) -> np.ndarray:
        return np.bincount(pieces.cells, pieces.measures * values, len(volumes)) / volumes

    conducting, normals = (apertures * permeabilities)[pieces.owners], pieces.normals
    parts = [density(conducting * ((i == j) - normals[:, i] * normals[:, j])) for i, j in np.ndindex(3, 3)]
    tensors = np.column_stack(parts).reshape(-1, 3, 3) + in_matrix[:, None, None] * np.eye(3)
    if method == "flow":
        _solve_cells(rock, grid, pieces, coverage.ravel(), boundary, step, reach, tensors)
    else:
        _warn_against_oda(rock, grid, pieces, in_matrix, reach)

    axes, open_share = tuple("xyz"[: network.ndim]), density(openings[pieces.owners])
    # The eigenvalues of the tensor of n nᵀ A / V are one over the sides of the blocks between the fractures.
    shape_factor = 4 * sum(density(normals[:, i] * normals[:, j]) ** 2 for i, j in np.ndindex(3, 3))
    fields = {
        "porosity": (open_share + pores * (1 - density(apertures[pieces.owners])), "1"),
        "fracture_porosity": (open_share, "1"),
        "shape_factor": (np.asarray(shape_factor), "1/m²"),
        "intensity": (density(1.0), "1/m"),
        "coverage": (coverage, "1"),
    }
    variables = {"permeability": ((*axes, "i", "j"), tensors.reshape(*grid.shape, 3, 3), {"units": "m²"})}
    variables |= {name: (axes, v.reshape(grid.shape), {"units": unit}) for name, (v, unit) in fields.items()}
    coordinates: dict = {"i": list("xyz"), "j": list("xyz")}
    for axis, lower, faces in zip(axes, network.domain.lower, grid.faces, strict=True):
        coordinates[axis] = (axis, lower + (faces[:-1] + faces[1:]) / 2, {"units": "m"})
        coordinates[f"d{axis}"] = (axis, np.diff(faces), {"units": "m"})
    matrix = "a function" if callable(rock.matrix_permeability) else rock.matrix_permeability
    settings = {"method": method, "matrix_permeability": matrix}
    settings |= {"boundary": boundary, "mesh_size": float(step)} if method == "flow" else {}
    return xr.Dataset(variables, coordinates, settings | ({"crs": network.crs} if network.crs else {}))


def _cell_means(grid: Grid, name: str, value: Field, most: float) -> np.ndarray:
    def checked(points: np.ndarray) -> np.ndarray:
        values = values_at(name, value, points)
        if len(wrong := values[(values < 0) | (values > most)]):
            allowed = "a fraction from 0 to 1" if most == 1 else "zero or more"
            raise WorkbenchError(f"{name} must be {allowed}, not {wrong[0]:g}.")
        return values

    value = as_function(name, value, grid.domain)
    return grid.means(checked, _SAMPLES if callable(value) else 1)


def _warn_against_oda(rock: Rock, grid: Grid, pieces: Pieces, in_matrix: np.ndarray, reach: float) -> None:
    is_barrier = rock.permeabilities[pieces.owners] < in_matrix[pieces.cells]
    if barriers := len(np.unique(pieces.owners[is_barrier])):
        warn(
            f"{barriers} fractures are tighter than the matrix, and Oda's method takes no account of the "
            'flow that they block. In 2D, method="flow" does.'
        )
    areas = np.bincount(pieces.owners, pieces.measures, len(rock.network))
    carrying = areas * rock.apertures * rock.permeabilities
    fractures, matrix = carrying.sum(), in_matrix.mean() * grid.domain.measure
    if fractures > matrix:
        share = carrying @ connected_share(rock.network, grid.cell.min(), reach) / fractures
        if (share * fractures + matrix) < _WELL_CONNECTED[rock.network.ndim] * (fractures + matrix):
            warn(
                "This network is poorly connected, but Oda's method counts each fracture as if water "
                'ran all along it. So the permeability may be many times too high. Use method="flow".'
            )


def _solve_cells(
    rock: Rock,
    grid: Grid,
    pieces: Pieces,
    coverage: np.ndarray,
    boundary: str,
    step: float,
    reach: float,
    tensors: np.ndarray,
) -> None:
    """Replace Oda's `tensors` by those of the flow through each cell; in 2D, their horizontal part."""
    network, ndim, domain = rock.network, rock.network.ndim, grid.domain
    areas = np.bincount(pieces.owners, pieces.measures, len(network))
    sizes = areas if ndim == 2 else np.sqrt(areas)
    carrying = areas * rock.apertures * rock.permeabilities
    if boundary == "sealed" and carrying[sizes > 2 * grid.cell.max()].sum() > carrying.sum() / 2:
        warn(
            "Most of the fractures are over twice as long as a cell, and sealed cells miss those that only "
            'cut their corners, so the permeability is too low. Set boundary="linear", or use larger cells.'
        )
    order = np.argsort(pieces.cells, kind="stable")
    starts = np.searchsorted(pieces.cells[order], np.arange(len(coverage) + 1))
    wanted = np.flatnonzero((coverage > 0) & ((np.diff(starts) > 0) | callable(rock.matrix_permeability)))
    faces = grid.faces

    def solved(number: int) -> np.ndarray:
        index = np.unravel_index(number, grid.shape)
        lower, upper = (np.array([f[i + k] for f, i in zip(faces, index, strict=True)]) for k in (0, 1))
        box = (*(domain.lower + lower), *(domain.lower + upper))
        region = box if coverage[number] == 1 else _part_inside(box, domain.polygon)
        rows = np.unique(pieces.owners[order[starts[number] : starts[number + 1]]])
        local = network.select(rows).with_domain(region)
        if ndim == 2:  # a bent trace may lie in a face for only part of its length
            segments, owners = local.segments()
            local, rows = Network.from_segments(segments, region), rows[owners]
        # A fracture that lies in the face between two cells is half in each.
        apertures = rock.apertures[rows] * np.where(_in_inner_face(local, grid, lower, upper), 0.5, 1)
        here = Rock(local, rock.matrix_permeability, apertures, rock.permeabilities[rows])
        return _symmetric(_tensor(here, boundary if local.domain.is_box else "linear", step, reach))

    with held_warnings():  # of the slivers that a cell cuts
        for number, tensor in realise(solved, wanted.tolist(), "Upscaling"):
            tensors[number, :ndim, :ndim] = tensor


def _part_inside(box: tuple[float, ...], outline: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.intersection(shapely.box(*box), outline))
    return shapely.multipolygons(parts[shapely.area(parts) > 0])


def _in_inner_face(local: Network, grid: Grid, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    places, hair = local.points - grid.domain.lower, 1e-8 * grid.cell.min()
    on = [(np.abs(places - face) < hair) & (face > 0) & (face < grid.domain.size) for face in (lower, upper)]
    return np.logical_and.reduceat(np.hstack(on), local.offsets[:-1]).sum(axis=1) > 0


def _tensor(rock: Rock, boundary: str, step: float, reach: float) -> np.ndarray:
    reach = min(reach, rock.network.domain.size.min() / 10)
    if rock.network.ndim == 3:
        return permeability_tensor(build_model(rock, {}, {}, step, reach), boundary)
    mesh = mesh_network(rock.network.with_tolerance(reach), step)
    medium = build_medium(mesh, rock.in_matrix(mesh.centroids), rock.apertures, rock.permeabilities)
    return plane_tensor(medium, boundary)


def _symmetric(tensor: np.ndarray) -> np.ndarray:
    """The symmetric part, with its cross terms reduced as far as is needed for no flow to run uphill."""
    diagonal = np.maximum(np.diag(tensor), 0)
    scales = np.sqrt(np.outer(diagonal, diagonal))
    cross = np.clip((tensor + tensor.T) / 2, -scales, scales) * (1 - np.eye(len(tensor)))
    least = np.linalg.eigvalsh(cross / np.where(scales > 0, scales, 1))[0]
    return np.diag(diagonal) + cross / max(1, -least)
