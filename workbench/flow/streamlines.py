"""A velocity field with no divergence, rebuilt from the fluxes, and particles that follow it.

The pressure's gradient jumps between triangles, and would make streamlines merge. So each
triangle is cut in four at the middles of its edges (Cordes and Kinzelbach, 1992). The middle
part keeps its velocity, and the parts at the corners get the velocities that balance round each
vertex. Part 4t + k is at corner k of triangle t, and part 4t + 3 in its middle. Face f of a part
is opposite its point f; a corner part's points are its vertex, then the middles of the half-edges
that leave and reach it. So all fluxes are constant, and a crossing needs no geometry.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..core.compiled import kernel
from .plane import Flow
from .three_d.flow import Flow3D
from .triangulation import following

OUT = -1  # a destination: 3 × part + face, this, or -2 - cell for a fracture cell
Ends = tuple[str, str] | None  # the names of the only inlet and the only outlet that count


@dataclass(frozen=True)
class Routes:
    """Where fluid goes next, from each face of each part, and from each fracture cell or the inlet.

    The inlet is the last "cell", and the one before it is a dead end for fluid that leaves by an outlet
    which is not watched. The ways out of cell c are ``starts[c]:starts[c + 1]``.
    """

    fluxes: np.ndarray  # (parts, 3), outwards
    beyond: np.ndarray  # (parts, 3), destinations
    volumes: np.ndarray  # of each part's pores
    stays: np.ndarray  # the time to pass through each cell
    starts: np.ndarray
    totals: np.ndarray  # the running sum of each cell's outflows
    ways: np.ndarray  # destinations


def build_routes(flow: Flow, porosity: Any, fracture_porosity: Any, ends: Ends = None) -> Routes:
    mesh, cells = flow.mesh, flow.cells
    corner = np.arange(len(mesh.twins))
    part = corner + corner // 3
    # The two halves of each half-edge, as faces of the parts at its start and its end.
    halves = np.column_stack([3 * part + 2, 3 * part[following(corner)] + 1])
    beyond = np.full(4 * len(corner), OUT)
    paired = mesh.twins >= 0
    beyond[halves[paired]] = halves[mesh.twins[paired], ::-1]
    middle = 3 * (corner // 3 * 4 + 3) + (corner + 1) % 3
    beyond[3 * part], beyond[middle] = middle, 3 * part

    walls, fracture_cell = halves[cells.walls[:, 1], cells.walls[:, 2]], cells.links[cells.wall_links, 1]
    beyond[walls] = -2 - fracture_cell
    in_matrix = cells.faces[:, 2] >= 0
    rim = np.where(in_matrix, halves[cells.faces[:, 2], cells.faces[:, 3]], -2 - cells.faces[:, 0])

    fluxes = np.zeros(len(beyond))
    # With linear pressure, what leaves a corner's part towards the middle is what leaves its control volume.
    away = (-mesh.areas[:, None] * np.einsum("tkd,td->tk", mesh.shape_gradients(), flow.velocity)).ravel()
    fluxes[3 * part], fluxes[middle] = away, -away
    fluxes[halves[:, 0]] = away[following(following(corner))]
    fluxes[walls], fluxes[rim[in_matrix]] = flow.fluxes[cells.wall_links], flow.outflows[in_matrix]
    _balance_fans(fluxes, beyond, part)
    # Round a well in the matrix, the corner parts together are one mixed cell, as a fracture's is.
    tapped = np.flatnonzero(np.isin(cells.corners.ravel(), cells.faces[~in_matrix, 0]))
    well_cell = cells.corners.ravel()[tapped]
    beyond[middle[tapped]] = -2 - well_cell

    lines = np.r_[cells.along_links, cells.wall_links.stop : len(cells.links)]
    # A side or a well at which some water only goes out and comes back in is one more mixed cell.
    mixer, back = len(cells) + flow.exit_names, flow.outflows * flow.returning
    count = len(cells) + len(flow.names) + 1
    is_inlet, final = _ends(flow, ends, count - 1)
    outside = np.where(back > 0, -2 - mixer, final)
    beyond[rim[in_matrix]] = outside[in_matrix]
    (first, second), inlet = cells.links[lines].T, np.full(len(rim), count)
    starts, totals, ways = _ways(
        count + 1,
        (first, flow.fluxes[lines], -2 - second),
        (second, -flow.fluxes[lines], -2 - first),
        (fracture_cell, -flow.fluxes[cells.wall_links], walls),
        (well_cell, away[tapped], middle[tapped]),
        (cells.faces[~in_matrix, 0], flow.outflows[~in_matrix], outside[~in_matrix]),
        (mixer, -back, rim),
        (mixer, (flow.outflows - back) * (back > 0), final),
        (inlet, (back - flow.outflows) * is_inlet, rim),
    )
    through = np.where(np.diff(starts) > 0, totals[starts[1:] - 1], np.inf)
    stays = np.pad(flow.medium.pore_volumes(porosity, fracture_porosity), (0, len(flow.names) + 2)) / through
    stays[np.unique(well_cell)] *= 3 / 4  # a corner part is a quarter of its triangle, and a cell has a third
    volumes = np.repeat(flow.medium.matrix_porosities(porosity) * mesh.areas / 4, 4)
    return Routes(fluxes.reshape(-1, 3), beyond.reshape(-1, 3), volumes, stays, starts, totals, ways)


def routes_between_cells(flow: Flow3D, pore_volumes: np.ndarray, ends: Ends = None) -> Routes:
    """The routes of a 3D flow, in which every cell is mixed."""
    (first, second), (cells, leaving) = flow.links.T, flow.exits
    is_inlet, final = _ends(flow, ends, len(pore_volumes))
    starts, totals, ways = _ways(
        len(pore_volumes) + 2,
        (first, flow.fluxes, -2 - second),
        (second, -flow.fluxes, -2 - first),
        (cells, leaving, final),
        (np.full(len(cells), len(pore_volumes) + 1), -leaving * is_inlet, -2 - cells),
    )
    stays = np.pad(pore_volumes, (0, 2)) / np.where(np.diff(starts) > 0, totals[starts[1:] - 1], np.inf)
    return Routes(np.empty((0, 3)), np.empty((0, 3), np.int64), np.empty(0), stays, starts, totals, ways)


def part_points(flow: Flow) -> np.ndarray:
    """The three points of each part, (parts, 3, 2)."""
    corners = flow.mesh.points[flow.mesh.triangles]
    middles = (corners + np.roll(corners, -1, axis=1)) / 2
    at_corners = np.stack([corners, middles, np.roll(middles, 1, axis=1)], axis=2)
    return np.concatenate([at_corners, middles[:, None]], axis=1).reshape(-1, 3, 2)


def _ends(flow: Flow | Flow3D, ends: Ends, dead_end: int) -> tuple[np.ndarray, np.ndarray]:
    """For each exit, whether particles are released there, and the destination of those that leave by it."""
    is_inlet, is_outlet = (
        np.isin(flow.names, ends[k] if ends else flow.names)[flow.exit_names] for k in range(2)
    )
    return is_inlet, np.where(is_outlet, OUT, -2 - dead_end)


def _ways(count: int, *groups: tuple[np.ndarray, np.ndarray, np.ndarray]) -> tuple[np.ndarray, ...]:
    cell, flux, way = (np.concatenate(column) for column in zip(*groups, strict=True))
    order = np.flatnonzero(flux > 0)
    order = order[np.argsort(cell[order], kind="stable")]
    # Summed cell by cell, since a sum over all would drown the small fluxes.
    totals = pd.Series(flux[order]).groupby(cell[order]).cumsum().to_numpy(copy=True)
    return np.searchsorted(cell[order], np.arange(count + 1)), totals, way[order]


@kernel
def _balance_fans(fluxes: np.ndarray, beyond: np.ndarray, parts: np.ndarray) -> None:
    """Walk anticlockwise round each vertex, passing on through face 1 what faces 0 and 2 leave over.

    A fan that starts at a wall or the boundary is fixed by the flux there. A closed one is free
    to circulate, and takes the circulation that keeps it nearest the fluxes that it came with.
    """
    seen = np.zeros(len(fluxes) // 3, np.bool_)
    for closed in range(2):
        for first in parts:
            if seen[first] or (closed == 0 and beyond[3 * first + 2] >= 0):
                continue
            entering = -fluxes[3 * first + 2]
            if closed:
                part, passing, excess, count = first, entering, 0.0, 0
                while count == 0 or part != first:
                    excess += passing + fluxes[3 * part + 2]
                    passing -= fluxes[3 * part]
                    part, count = beyond[3 * part + 1] // 3, count + 1
                entering -= excess / count
            part = first
            while part >= 0 and not seen[part]:
                seen[part] = True
                fluxes[3 * part + 2] = -entering
                entering -= fluxes[3 * part]
                if beyond[3 * part + 1] >= 0:
                    fluxes[3 * part + 1] = entering
                part = beyond[3 * part + 1] // 3
            if part == first:
                fluxes[beyond[3 * first + 2]] = -fluxes[3 * first + 2]


@kernel
def follow(routes: tuple, share: float, rng: Any, trail: np.ndarray) -> tuple[float, int]:
    """The travel time of the particle released at `share` of the inflow, or NaN if it is trapped.

    Also returns the rows of `trail` that were filled, each with a destination and the place along it.
    """
    fluxes, beyond, volumes, stays, starts, totals, ways = routes
    at, place, time, rows = -1 - len(stays), 0.0, 0.0, 0
    for _ in range(2 * len(volumes) + len(stays) + 1000):
        if at < OUT:
            cell = -2 - at
            way, last = starts[cell], starts[cell + 1] - 1
            if last < way:
                break
            drawn, below = share * totals[last], 0.0
            while way < last and totals[way] <= drawn:
                below, way = totals[way], way + 1
            at, place = ways[way], (drawn - below) / (totals[way] - below)
            time += stays[cell]
            share = rng.random()
            mark = at, place
        else:
            part, entry = at // 3, at % 3
            one, other = (entry + 1) % 3, (entry + 2) % 3
            # The weight of point f falls in proportion to the flux through face f; the first to vanish exits.
            by_one = (1 - place) / fluxes[part, one] if fluxes[part, one] > 0 else np.inf
            by_other = place / fluxes[part, other] if fluxes[part, other] > 0 else np.inf
            span = min(by_one, by_other)
            if span == np.inf:
                break
            time += 2 * volumes[part] * span
            if by_one <= by_other:
                face, place = one, -fluxes[part, entry] * span
            else:
                face, place = other, 1 + fluxes[part, entry] * span
            place = min(max(place, 0.0), 1.0)
            mark = 3 * part + face, place
            at, place = beyond[part, face], 1 - place
        if rows < len(trail) and mark[0] != OUT:
            trail[rows, 0], trail[rows, 1] = mark
            rows += 1
        if at == OUT:
            return time, rows
    return np.nan, rows


@kernel
def follow_many(routes: tuple, shares: np.ndarray, rng: Any, no_trail: np.ndarray) -> np.ndarray:
    times = np.empty(len(shares))
    for k in range(len(shares)):
        times[k] = follow(routes, shares[k], rng, no_trail)[0]
    return times
