"""Velocities in the cells of a 3D flow, and values at any point."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...core.checks import finite_array
from ...core.errors import WorkbenchError
from .model import Model
from .parts import MATRIX

_NEAR = 16  # fracture cells that are looked at round each point
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T


def velocities(model: Model, fluxes: np.ndarray, outflows: np.ndarray) -> np.ndarray:
    """The Darcy velocity in each cell that best fits its fluxes. It is exact for a uniform flow."""
    links, faces, owners, count = model.links, model.faces, model.owners, len(model)
    first, second = links.cells.T
    steps = model.nodes[second] - model.nodes[first]
    own = (faces.owners == owners[faces.cells]) & (faces.conductances > 0)
    inner = faces.cells[own]
    to_faces = faces.feet[own] - model.nodes[inner]
    groups = [(inner, to_faces, outflows[own], faces.conductances[own] / model.permeabilities[inner])]
    for cells in (first, second):
        own = ((owners[cells] == MATRIX) | (owners[first] == owners[second])) & (links.openings > 0)
        groups.append((cells[own], steps[own], fluxes[own], links.openings[own]))
    moments, spreads = np.zeros((count, 3)), np.zeros((count, 3, 3))
    for cells, arms, carried, openings in groups:
        for i in range(3):
            moments[:, i] += np.bincount(cells, carried * arms[:, i], count)
            for j in range(3):
                spreads[:, i, j] += np.bincount(cells, openings * arms[:, i] * arms[:, j], count)
    # No link leads out of a fracture's plane, so the fit is told to find nothing there.
    spreads += (1e-10 * np.trace(spreads, axis1=1, axis2=2) + 1e-200)[:, None, None] * np.eye(3)
    found = np.linalg.solve(spreads, moments[:, :, None])[:, :, 0]
    normals, flat = model.sheets.normals[owners[model.in_fractures]], found[model.in_fractures]
    flat -= normals * np.sum(flat * normals, axis=1, keepdims=True)
    return found


def interpolate(model: Model, values: np.ndarray, xyz: ArrayLike, gradients: np.ndarray | None = None) -> Any:
    """The cells' `values` (..., cells) at world points (..., 3); NaN outside the box and in tight rock.

    A field with `gradients` is continuous at a fracture, as pressure is. One without may jump there, as a
    tracer does, so off the fractures it is taken from the matrix on the point's own side alone.
    """
    points = finite_array("points", xyz)
    if points.shape[-1:] != (3,):
        raise WorkbenchError(f"points must have the shape (..., 3), not {points.shape}.")
    size = model.network.domain.size
    local = points.reshape(-1, 3) - model.network.domain.lower
    found = np.full((*values.shape[:-1], len(local)), np.nan)
    inside = np.flatnonzero((np.abs(local - size / 2) <= size / 2 + 1e-6 * size.max()).all(axis=1))
    tree = cKDTree(model.nodes[model.in_fractures], balanced_tree=False)
    for rows in np.array_split(inside, 1 + len(inside) // 5000):
        cells, places, weights = _stencils(model, tree, np.clip(local[rows], 0, size))
        there = values[..., cells]
        if gradients is None:
            weights = weights * np.where(model.owners[cells] == MATRIX, 1, 1e-12)
        else:
            there = there + np.sum(gradients[cells] * (places - model.nodes[cells]), axis=-1)
        weights = weights * np.isfinite(there)
        with np.errstate(invalid="ignore"):
            found[..., rows] = np.sum(np.nan_to_num(there) * weights, axis=-1) / weights.sum(axis=-1)
    return found.reshape(values.shape[:-1] + points.shape[:-1])[()]


def _stencils(model: Model, tree: Any, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each point, eight cells, the places that they stand for, and their weights.

    The weights are trilinear. But where a fracture hides a corner, the fracture takes its place, and weighs
    more as it is nearer. So the kink at a fracture is kept, and a point on a fracture has its value.
    """
    count, sheets = len(points), model.sheets
    cells, weights = np.zeros((count, 8), int), np.zeros((count, 8))
    places = np.repeat(points[:, None], 8, axis=1)
    if model.grid is not None:
        weights += 1
        for axis, (planes, middles) in enumerate(zip(model.grid.planes, model.grid.middles, strict=True)):
            stations = np.r_[0, middles, planes[-1]]
            below = np.searchsorted(middles, points[:, [axis]])
            share = (points[:, [axis]] - stations[below]) / np.diff(stations)[below]
            weights *= np.where(_CORNERS[:, axis], share, 1 - share)
            places[:, :, axis] = stations[below + _CORNERS[:, axis]]
        cells = model.grid.cell_at(places.reshape(-1, 3)).reshape(-1, 8)
    if tree.n == 0 or count == 0:
        return cells, places, weights

    near = model.in_fractures.start + tree.query(points, np.arange(min(_NEAR, tree.n)) + 1)[1]
    rays, shares, is_on = places - points[:, None], np.ones((count, 8)), np.zeros(count, bool)
    for rank, cell in enumerate(near.T):
        rows = model.owners[cell]
        is_new = (model.owners[near[:, :rank]] != rows[:, None]).all(axis=1) & ~is_on
        heights = np.sum((sheets.centres[rows] - points) * sheets.normals[rows], axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            reached = heights[:, None] / np.einsum("nkd,nd->nk", rays, sheets.normals[rows])
        point, corner = np.nonzero(is_new[:, None] & (reached > 0) & (reached < shares))
        hits = points[point] + reached[point, corner, None] * rays[point, corner]
        met = sheets.hold(rows[point], sheets.in_plane(rows[point], hits))
        at = point[met], corner[met]
        cells[at], places[at], shares[at] = cell[at[0]], hits[met], reached[at]

        on = np.flatnonzero(is_new & (np.abs(heights) <= model.apertures[rows] / 2 + model.tolerance))
        # A nudge towards the node keeps a point of the rim on the fracture.
        nudged = points[on] + 1e-4 * (model.nodes[cell[on]] - points[on])
        on = on[sheets.hold(rows[on], sheets.in_plane(rows[on], nudged))]
        cells[on], places[on] = cell[on, None], points[on, None]
        weights[on], shares[on], is_on[on] = 1, 1, True
    return cells, places, weights / shares
