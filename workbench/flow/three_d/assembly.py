"""From a network, its rock and its wells to the cells and links of a `Model`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from ...core.errors import WorkbenchError, warn
from ...core.memory import require_memory
from ...core.progress import progress
from ...geometry import Network
from ...geometry.intersections import meetings
from ...geometry.sheets import Sheets
from ..conditions import with_patches
from ..rock import Rock
from ..wells import Well, reach
from .fracture_cells import FractureCells
from .grid import Grid, cell_for
from .model import Model
from .nodes import Pins, along_intersections, along_well, pins_at, place_nodes, stretch_within
from .parts import MATRIX, SIDES, WELL, Faces, Links, beyond_sides

_BYTES_A_CELL = 1300  # at the peak of a solution


@dataclass(frozen=True, eq=False)
class _Contacts:
    """The cells of a group of pins, and the resistance to each for unit transmissivity and for its own."""

    cells: np.ndarray
    shapes: np.ndarray
    resistances: np.ndarray


def build_model(
    rock: Rock,
    patches: Mapping[str, np.ndarray],
    wells: Mapping[str, Well],
    mesh_size: float | None,
    tolerance: float | None,
    finest: Mapping[str, tuple[float, float]] = MappingProxyType({}),
) -> Model:
    """`patches` are boxes (2, 3) in world coordinates.

    `finest` has the size of the cells that are wanted at some wells: in the fractures, and in the matrix.
    """
    network, apertures, permeabilities = rock.network, rock.apertures, rock.permeabilities
    origin, size = network.domain.lower, network.domain.size
    rounding = 1e-9 * size.max() + network.domain.rounding
    tolerance = float(max(tolerance or 0, rounding))
    boxes = {name: _checked_box(name, box - origin, size, tolerance) for name, box in patches.items()}
    marks = np.array(list(boxes.values())).reshape(-1, 3)
    paths = [_checked_path(name, well.points - origin, well.radius, size) for name, well in wells.items()]
    has_matrix = callable(rock.matrix_permeability) or rock.matrix_permeability > 0

    with progress(4, "Dividing the fractures into cells") as bar:
        sheets = Sheets.of(network).within(np.arange(len(network)), np.zeros(3), size, rounding)
        pairs, segments = _intersections(network, sheets, tolerance, rounding)
        cell, spacings = _resolution(sheets, size, pairs, segments, mesh_size, has_matrix)
        steps = [finest.get(name, (np.inf, np.inf)) for name in wells]
        holes = list(zip(paths, map(reach, wells.values()), steps, strict=True))
        foci = [
            (path, max(step[1], 6 * radius, cell / 100)) for path, radius, step in holes if step[1] < cell
        ]
        grid = Grid.spanning(size, cell, marks, sheets, foci) if has_matrix else None
        centres = np.empty((0, 3)) if grid is None else grid.centres()
        in_matrix = rock.in_matrix(centres + origin)
        _refuse_barriers(network, sheets, grid, in_matrix, apertures, permeabilities)
        bar.advance()

        crossings = [] if grid is None else [grid.crossings(sheets, axis) for axis in range(3)]
        groups = [
            *along_intersections(sheets, spacings, pairs, segments, 0.8 * cell),
            *(along_well(sheets, spacings, path, radius, step[0]) for path, radius, step in holes),
            *(pins_at(sheets, *crossing) for crossing in crossings),
        ]
        pins = Pins.joined(groups)
        group_of = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        rows, uv, pinned = place_nodes(sheets, spacings, pins, (group_of >= 2) & (group_of < 2 + len(wells)))
        bar.advance()
        cells = FractureCells.around(sheets, rows, uv)
        bar.advance()

        first, widths, transmissivities = len(centres), apertures[rows], (apertures * permeabilities)[rows]
        shapes = cells.contact_resistances(pinned, pins.radii)
        one, other, *contacts = (
            _Contacts(first + pinned[group], shapes[group], shapes[group] / transmissivities[pinned[group]])
            for group in (group_of == number for number in range(len(groups)))
        )
        tied, within = np.column_stack([one.cells, other.cells]), cells.links.cells[:, 0]
        shares = cells.links.conductances
        across = widths[tied - first].min(axis=1) / np.maximum(one.shapes + other.shapes, 0.2)
        links = [Links(first + cells.links.cells, shares * transmissivities[within], shares * widths[within])]
        links.append(Links(tied, 1 / (one.resistances + other.resistances), across))
        in_first = [np.ones(len(links[0])), one.resistances * links[1].conductances]
        ends, lining = cells.faces(size, marks, tolerance)
        # An inflow reaches a fracture that lies in a side by the lines of the grid, if there are any.
        ends = replace(ends, areas=ends.areas * widths[ends.cells])
        own = Faces.joined([ends, replace(lining, areas=lining.areas * (grid is None))])
        to_sides = own.conductances * transmissivities[own.cells]
        faces = [replace(own, cells=first + own.cells, conductances=to_sides)]
        nodes = np.concatenate([centres, sheets.in_space(rows, uv), *(p.mean(axis=0)[None] for p in paths)])

        if grid is not None:
            missed = np.ones(len(sheets), bool)
            for axis, (crossed, (met, places)) in enumerate(zip(contacts[-3:], crossings, strict=True)):
                along, outer = grid.lines(axis, in_matrix, crossed.cells, places)
                links.append(along)
                faces.append(outer)
                missed[met] = False
            small = np.flatnonzero(missed[rows])
            places = nodes[first + small]
            links.append(grid.links_to_small(in_matrix, first + small, places, cells.areas[small]))
        in_first += [np.full(len(part), np.nan) for part in links[2:]]
        for number, (name, well) in enumerate(wells.items()):
            taps = contacts[number]
            sheet = rows[taps.cells - first]
            skins = max(well.skin, 0) / (2 * np.pi * transmissivities[taps.cells - first])
            # All the nodes at which a well meets one fracture share its skin.
            indices = 1 / taps.resistances / (1 + skins * np.bincount(sheet, 1 / taps.resistances)[sheet])
            tapped = taps.cells
            if grid is not None:
                passed, drawn = _through_matrix(
                    name, well, paths[number], indices.sum(), grid, in_matrix, cell
                )
                tapped, indices = np.r_[tapped, passed], np.r_[indices, drawn]
            hole = np.full(len(tapped), first + len(rows) + number)
            links.append(Links(np.column_stack([tapped, hole]), indices, np.zeros(len(tapped))))
            in_first.append(np.where(tapped < first, np.nan, 1))
        every, boundary = Links.joined(links), Faces.joined(faces)
        bar.advance()

    in_rock = np.empty(0) if grid is None else grid.widths(np.arange(first)).prod(axis=1)
    # A cell that rounding has left with no area still needs a volume, and a well is given as little.
    volumes = np.r_[in_rock, np.maximum(cells.areas, 1e-12 * spacings[rows] ** 2) * widths]
    covered = {
        name: ((boundary.middles >= lower - tolerance) & (boundary.middles <= upper + tolerance)).all(axis=1)
        for name, (lower, upper) in boxes.items()
    }
    sides, names = with_patches(SIDES, boundary.walls, covered)
    is_real = (every.conductances > 0) & (every.cells[:, 0] != every.cells[:, 1])
    return Model(
        *(network, sheets, grid, apertures),
        owners=np.r_[np.full(first, MATRIX), rows, np.full(len(wells), WELL)],
        nodes=nodes,
        volumes=np.r_[volumes, np.full(len(wells), 1e-6 * volumes.min(initial=1))],
        permeabilities=np.r_[in_matrix, permeabilities[rows], np.zeros(len(wells))],
        uv=uv,
        links=every[is_real],
        faces=boundary,
        sides=sides,
        side_names=names,
        well_names=tuple(wells),
        mesh_size=cell,
        tolerance=tolerance,
        shares=np.concatenate(in_first)[is_real],
    )


def _checked_box(name: str, box: np.ndarray, size: np.ndarray, tolerance: float) -> np.ndarray:
    lower, upper = box
    reaches = ((lower <= tolerance) | (upper >= size - tolerance)).any()
    if not reaches or (lower > size + tolerance).any() or (upper < -tolerance).any():
        raise WorkbenchError(
            f"sides[{name!r}] holds no part of the boundary. Make its box reach a side of the domain."
        )
    return np.clip(box, 0, size)


def _checked_path(name: str, path: np.ndarray, radius: float, size: np.ndarray) -> np.ndarray:
    enter, leave = stretch_within(*(beyond_sides(ends, size) - radius for ends in (path[:-1], path[1:])))
    if not (enter < leave).any():
        raise WorkbenchError(
            f"The well {name!r} lies outside the domain. "
            "Check that both are in the same coordinates, with z up."
        )
    return path


def _through_matrix(
    name: str,
    well: Well,
    path: np.ndarray,
    to_fractures: float,
    grid: Grid,
    in_matrix: np.ndarray,
    cell: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The cells of the grid that a well draws on, and the conductance to each."""
    cells, indices = grid.well_links(path, well.radius, in_matrix, well.skin)
    if reach(well) > 0.25 * cell and indices.sum() > 0.01 * to_fractures:
        warn(
            f"The well {name!r} has a radius of {reach(well):g} m, but it exchanges fluid with the matrix "
            f"as if its radius were {0.2 * cell:.2g} m, a fifth of a cell. Raise mesh_size to "
            f"{5 * reach(well):g} m, or check the radius."
        )
    return cells, indices


def _intersections(
    network: Network, sheets: Sheets, tolerance: float, rounding: float
) -> tuple[np.ndarray, np.ndarray]:
    """The parts of the intersections in the box. Fractures that touch at a point pass nothing."""
    rows = np.flatnonzero(sheets.outlines.counts > 2)
    pairs, segments = meetings(network if len(rows) == len(network) else network.select(rows), tolerance)
    start, end = (segments - network.domain.lower).transpose(1, 0, 2)
    excess = (beyond_sides(part, network.domain.size) - rounding for part in (start, end))
    enter, leave = stretch_within(*excess)
    kept = (leave - enter) * np.linalg.norm(end - start, axis=1) > 3 * tolerance + 30 * rounding
    ends = [start + share[:, None] * (end - start) for share in (enter, leave)]
    return rows[pairs[kept]], np.stack(ends, axis=1)[kept]


def _resolution(
    sheets: Sheets,
    size: np.ndarray,
    pairs: np.ndarray,
    segments: np.ndarray,
    given: float | None,
    has_matrix: bool,
) -> tuple[float, np.ndarray]:
    """The size of the grid's cells, and the spacing of the nodes on each fracture.

    By default a small network is resolved finely, and a large one with some tens of cells a fracture.
    A `given` size scales the spacings with it.
    """
    areas = np.maximum(sheets.outlines.areas, 0)
    count = max(int(np.count_nonzero(areas)), 1)
    cells, nodes = max(100_000, 6 * count), max(100_000, 16 * count)
    usual = max(cell_for(size, cells), size.max() / 1000, float(np.sqrt(areas.sum() / (2 * nodes))))
    cell = usual if given is None else given
    across = max(min(np.sqrt(nodes / count), 50) * usual / cell, 3)
    least, most = sheets.outlines.bounds(sheets.outlines.corners)
    spacings = np.maximum(np.sqrt(areas), (most - least).max(axis=1) / 4) / across
    # The lines of the grid bring nodes of their own, one a cell, between which the lattice need not go.
    spacings = np.clip(spacings, 1e-9 * size.max(), 1.25 * cell if has_matrix else cell)

    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    with np.errstate(over="ignore", divide="ignore"):
        total = np.sum(areas / spacings**2) + 2 * np.sum(1 + lengths / spacings[pairs].min(axis=1))
        total += has_matrix * (np.prod(np.ceil(size / cell)) + areas.sum() / np.float64(cell) ** 2)
    mend = f"Raise mesh_size, which is {cell:.3g} m, or take a smaller domain."
    require_memory(_BYTES_A_CELL * total, f"Flow on about {total:,.0f} cells", mend)
    return float(cell), spacings


def _refuse_barriers(
    network: Network,
    sheets: Sheets,
    grid: Grid | None,
    in_matrix: np.ndarray,
    apertures: np.ndarray,
    permeabilities: np.ndarray,
) -> None:
    """A fracture a little tighter than the rock is let pass, if it is too thin to hold anything back."""
    inside, beside = sheets.outlines.counts > 2, np.zeros(len(sheets))
    if grid is not None:
        rows = sheets.outlines.owners
        cells = grid.cell_at(sheets.in_space(rows, sheets.outlines.corners))
        np.maximum.at(beside, rows, in_matrix[cells])
    slight = 1e-3 * network.domain.size.min() * permeabilities
    barriers = inside & ((permeabilities == 0) | (apertures * (beside - permeabilities) > slight))
    if barriers.any():
        row = barriers.argmax()
        others = f" (as are {barriers.sum() - 1} more)" if barriers.sum() > 1 else ""
        raise WorkbenchError(
            f"Fracture {network.ids[row]} is a barrier{others}: its permeability is "
            f"{permeabilities[row]:.3g} m², and the rock's is {beside[row]:.3g} m². Flow in 3D takes only "
            "fractures that conduct. Leave barriers out with network.select, give a thick one as part of "
            "matrix_permeability, or solve a 2D section, which does take them."
        )
