"""The pressures and fluxes of a 3D model, for given pressures and inflows on its faces and wells."""

from dataclasses import dataclass

import numpy as np

from ...core.checks import one_of
from ...geometry.topology import components
from ..linear import Balance
from .model import Model

# A cluster that is fed only through the matrix is all at one pressure once it is this much more open than
# the rock. More would change nothing, but double precision would lose the matrix beside it.
_MOST_OPEN_ISLAND = 1e6


@dataclass(frozen=True)
class Solution:
    """By cell, link and face; and the net outflow through each well."""

    pressure: np.ndarray
    fluxes: np.ndarray
    outflows: np.ndarray
    well_outflows: np.ndarray


class System:
    """The equations of a model in which the faces and the wells that are `held` have given pressures.

    Each held face leads to a further cell, outside. `fed` marks the cells into which fluid is forced.
    """

    def __init__(self, model: Model, held: np.ndarray, held_wells: np.ndarray, fed: np.ndarray) -> None:
        self.model, self.held_wells = model, held_wells
        self.faces = np.flatnonzero(held & (model.faces.conductances > 0))
        count = len(model) + len(self.faces)
        outside = np.arange(len(model), count)
        self.fixed = np.r_[outside, model.well_cells[held_wells]]
        is_fixed = np.bincount(self.fixed, minlength=count) > 0
        outward = np.column_stack([model.faces.cells[self.faces], outside])
        self.links = np.concatenate([model.links.cells, outward])
        conductances = np.r_[model.links.conductances, model.faces.conductances[self.faces]]
        self.parts = components(count, *self.links.T)
        self.adrift = np.bincount(self.parts, is_fixed)[self.parts] == 0

        self.clusters = self.parts
        if model.grid is not None:
            in_rock = model.permeabilities[: len(model.grid)].max() * model.network.domain.size.max()
            is_open = conductances > 10 * in_rock
            self.clusters = components(count, *self.links[is_open].T)
            anchored = np.bincount(self.clusters, is_fixed | np.r_[fed, np.zeros(len(outside), bool)]) > 0
            cluster_of = self.clusters[self.links[:, 0]]
            island = is_open & ~anchored[cluster_of]
            # A speck or a sliver has far less hold on the rock than a whole fracture, and so a lower limit.
            ends = self.clusters[self.links[~is_open]]
            outer = conductances[~is_open] * (ends[:, 0] != ends[:, 1])
            holds = np.bincount(ends.ravel(), np.repeat(outer, 2), len(anchored))
            holds = np.where(holds > 0, np.minimum(holds, in_rock), in_rock)[cluster_of[island]]
            # Beyond the limit, the order of the conductances is kept but their range is not.
            excess = np.maximum(conductances[island] / (_MOST_OPEN_ISLAND * holds), 1)
            conductances[island] /= excess**0.9
        self.balance = Balance(self.links, conductances, ~is_fixed & ~self.adrift, model.in_fractures.start)

    def solve(
        self, on_faces: np.ndarray, in_wells: np.ndarray, entering: np.ndarray, rates: np.ndarray
    ) -> Solution:
        """For unit viscosity. Pressures are given for all faces and wells, and read where they are held."""
        model, count = self.model, len(self.parts)
        sources = np.bincount(np.r_[model.faces.cells, model.well_cells], np.r_[entering, rates], count)
        given = np.r_[on_faces[self.faces], in_wells[self.held_wells]]
        # A cluster starts at its own boundary's pressure, so one with no outlet has exactly no flow.
        datum = given.min() if len(given) else 0.0
        starts = np.zeros(count)
        np.maximum.at(starts, self.clusters[self.fixed], given - datum)
        starts = starts[self.clusters]
        starts[self.fixed] = given - datum
        potentials, fluxes = self.balance.solve(starts, sources)

        inner, outflows = fluxes[: len(model.links)], -entering
        outflows[self.faces] = fluxes[len(model.links) :]
        to_wells = model.links.cells[:, 1] - model.in_fractures.stop
        drawn = np.bincount(to_wells[to_wells >= 0], inner[to_wells >= 0], len(rates))
        pressure = np.where(self.adrift, np.nan, potentials + datum)[: len(model)]
        return Solution(pressure, inner, outflows, np.where(self.held_wells, drawn, -rates))


def permeability_tensor(model: Model, boundary: str) -> np.ndarray:
    """K of the uniform rock with the same mean flux, which is the first moment of the outflows."""
    one_of("boundary", boundary, ("linear", "sealed"))
    faces, size = model.faces, model.network.domain.size
    no_wells, system, columns = np.zeros(len(model.well_names)), None, []
    for axis in range(3):
        if boundary == "sealed" or system is None:
            held = (faces.walls // 2 == axis) | (boundary == "linear")
            system = System(model, held, no_wells > 0, np.zeros(len(model), bool))
        # Every face of a side has exactly that side's pressure, whatever the rounding of its place.
        pressures = -np.where(faces.walls // 2 == axis, faces.walls % 2 * size[axis], faces.feet[:, axis])
        outflows = system.solve(pressures, no_wells, np.zeros(len(faces)), no_wells).outflows
        columns.append(outflows @ (faces.middles - size / 2) / size.prod())
    tensor = np.column_stack(columns)
    return (tensor + tensor.T) / 2 if boundary == "linear" else tensor
