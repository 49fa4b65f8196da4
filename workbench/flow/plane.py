"""Steady Darcy flow through the matrix and the fractures of a 2D network."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import one_of
from ..core.errors import WorkbenchError, warn
from ..geometry.topology import components
from .cells import Cells, net_outflow
from .conditions import Conditions
from .linear import Balance
from .medium import Medium, build_medium
from .mesh import Mesh
from .point_wells import Taps, tap_wells
from .rock import Rock
from .steady import SteadyFlow


@dataclass(frozen=True, eq=False, repr=False)
class Flow(SteadyFlow, kind="flow"):
    """A steady flow field. Discharges are in m²/s: cubic metres a second for each metre of thickness.

    Attributes
    ----------
    medium
        The mesh, its control volumes and their properties.
    pressure
        In each control volume (Pa); NaN in a part of the domain that no pressure boundary reaches.
    fluxes
        Through each of ``cells.links``, from its first cell to its second.
    outflows
        Through each of ``cells.faces``; negative inwards.
    well_pressure
        The pressure in each well (Pa), by name.
    """

    medium: Medium
    pressure: np.ndarray
    fluxes: np.ndarray
    outflows: np.ndarray
    parameters: dict[str, Any] = field(default_factory=dict)
    well_pressure: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    ndim = 2

    @property
    def mesh(self) -> Mesh:
        return self.medium.mesh

    @property
    def model(self) -> Medium:
        return self.medium

    @property
    def cells(self) -> Cells:
        return self.medium.cells

    @property
    def links(self) -> np.ndarray:
        return self.cells.links

    @property
    def exits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.cells.faces[:, 0], self.outflows

    @property
    def exit_names(self) -> np.ndarray:
        return self.cells.faces[:, 1]

    @property
    def well_outflows(self) -> np.ndarray:
        return np.array([self.side_discharge[name] for name in self.well_pressure])

    @property
    def velocity(self) -> np.ndarray:
        """The Darcy velocity (m/s) in each triangle."""
        corners = np.nan_to_num(self.pressure[self.cells.corners])
        gradient = np.einsum("tk,tkd->td", corners - corners[:, :1], self.mesh.shape_gradients())
        return -gradient * self.medium.matrix_permeability[:, None] / self.parameters["viscosity"]

    @property
    def fracture_flux(self) -> np.ndarray:
        """The discharge along each of ``mesh.fracture_edges``, from its first vertex to its second."""
        return self.fluxes[self.cells.along_links]

    @explained
    def pressure_at(self, points: ArrayLike) -> np.ndarray:
        """The matrix pressure (Pa) at world points (..., 2).

        It is NaN outside the domain, and off the fractures if the matrix is impermeable.
        """
        return self.medium.interpolate(self.pressure, points)

    @explained
    def permeability_tensor(self, *, boundary: str = "linear") -> np.ndarray:
        """The 2 × 2 permeability K (m²) of the uniform rock with the same mean flux: <q> = -K ∇p / μ.

        It takes two more solutions, and does not depend on this flow's boundary conditions.
        "linear" imposes a uniform gradient on the whole outline: K is symmetric, and an upper bound.
        "sealed" drives flow between opposite sides of a box with the others closed, as a
        permeameter does: the diagonal is what would be measured, and K is not quite symmetric.
        """
        return plane_tensor(self.medium, boundary)

    def flow_log(self, well: str) -> Any:
        """Only a 3D flow has inflows against depth."""
        raise WorkbenchError(f"In 2D a well is one point, and all its flow is side_discharge[{well!r}].")

    def for_tracing(self) -> "Flow":
        """The flow as a tracer should follow it."""
        return self if self.medium.matrix_permeability.all() else self._without_rounding("fluxes", "outflows")

    def _by_fracture(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        carried, (edges, rows) = np.zeros(len(self.mesh.network)), self.mesh.traces.T
        np.maximum.at(carried, self.medium.owners, np.abs(self.fracture_flux))
        lengths = self.mesh.lengths(self.mesh.fracture_half_edges[edges])
        return carried, rows, lengths, self.pressure[self.cells.edge_ends[edges]].mean(axis=1)

    def _in_matrix(self) -> np.ndarray:
        return np.arange(len(self.links)) < self.cells.along_links.start

    def _about_cells(self) -> dict[str, Any]:
        return {"vertices": len(self.mesh.points), "cleaning": " ".join(self.mesh.notes)}


def solve_in_2d(rock: Rock, mesh: Mesh, conditions: Conditions, viscosity: float, check: Any) -> Flow:
    """`check` is given the matrix's permeabilities, and the pressures and inflows of the faces."""
    in_matrix = rock.in_matrix(mesh.centroids)
    medium, taps = tap_wells(build_medium(mesh, in_matrix, rock.apertures, rock.permeabilities), conditions)
    cells, present = medium.cells, [mesh.side_names[side] for side in np.unique(mesh.sides)]
    (face_cell, sides), names = cells.faces[:, :2].T, (*mesh.side_names, *conditions.wells)
    places = mesh.vertices[cells.vertex[face_cell]]
    held, velocities = conditions.on_faces(sides, mesh.side_names, present, places)
    check(in_matrix, held, velocities)
    system = _System(medium, held, taps)
    entering, notes = velocities * cells.face_widths * system.is_open, tuple[str, ...]()
    met = {names[side] for side in np.unique(sides[system.is_open])}
    if not in_matrix.all():
        adrift = compress(conditions.wells, system.adrift[len(cells) :])
        stranded = {name: name in met for name in adrift}
        notes = conditions.close_dead_ends(names, sides, system.adrift[face_cell], entering, stranded)
    elif entering[system.adrift[face_cell]].any() or taps.rates[system.adrift[len(cells) :]].any():
        raise WorkbenchError("Fluid enters a part of the domain that has no pressure boundary. Give it one.")
    elif system.adrift.any():
        warn("No pressure boundary reaches some parts of the domain. Their pressure is NaN.")
    potentials, fluxes, outflows = system.solve(viscosity, entering)
    in_wells = dict(zip(conditions.wells, potentials[len(cells) :].tolist(), strict=True))
    settings = mesh.parameters | {"pressure": conditions.pressure}
    flow = Flow(medium, potentials[: len(cells)], fluxes, outflows, settings, in_wells)
    if not in_matrix.all():
        notes += conditions.no_path(flow.discharge, met, not in_matrix.any())
    return replace(flow, notes=notes)


def plane_tensor(medium: Medium, boundary: str) -> np.ndarray:
    """See `Flow.permeability_tensor`."""
    mesh, cells = medium.mesh, medium.cells
    if one_of("boundary", boundary, ("linear", "sealed")) == "sealed" and not mesh.network.domain.is_box:
        raise WorkbenchError('boundary="sealed" needs a box. Use boundary="linear" in a polygon.')
    places = mesh.points[cells.vertex[cells.faces[:, 0]]]
    columns = []
    for axis in (0, 1):
        if boundary == "linear":
            held = cells.faces[:, 1] != mesh.side_names.index("holes")
        else:
            held = _on_ends(medium, axis)
        held &= cells.faces[:, 1] < len(mesh.side_names)  # the rest are wells
        pressures = np.where(held, -places[:, axis], np.nan)
        fluxes = _System(medium, pressures, Taps.none()).solve(1.0, np.zeros(len(held)))[1]
        start, end = mesh.points[cells.vertex[cells.links.T]]
        columns.append(fluxes @ (end - start) / mesh.areas.sum())
    return np.column_stack(columns)


def _on_ends(medium: Medium, axis: int) -> np.ndarray:
    """Which faces lie on the two sides of a box across `axis`. A corner cell also has one that does not."""
    mesh, along = medium.mesh, medium.mesh.points[:, axis]
    is_at_end = np.minimum(along, along.max() - along) <= 1e-3 * mesh.parameters["tolerance"]
    ends = mesh.ends(mesh.boundary_half_edges)
    found = is_at_end[medium.cells.vertex[medium.cells.faces[:, 0]]]
    # The faces of the boundary's edges come first, and then those of the ends of fractures.
    is_across = is_at_end[ends].all(axis=1) & (np.ptp(along[ends], axis=1) < along.max() / 2)
    found[: ends.size] = is_across.repeat(2)
    return found


class _System:
    """The cells and then the wells, each of which is linked to the cells that it taps.

    Each face has a pressure, or NaN. It `is_open` unless its cell is of tight rock.
    """

    def __init__(self, medium: Medium, pressures: np.ndarray, taps: Taps) -> None:
        cells = self.cells = medium.cells
        self.taps = taps
        count, face_cell = len(cells) + len(taps.rates), cells.faces[:, 0]
        self.links = np.r_[cells.links, np.c_[face_cell[taps.faces], len(cells) + taps.wells]]
        anchors = np.r_[face_cell[np.isfinite(pressures)], face_cell[taps.faces]]
        own = medium.conductances(np.bincount(anchors, minlength=len(cells)) > 0)
        self.conductances = np.r_[own, taps.conductances]
        passable = self.links[self.conductances != 0]
        self.is_open = np.bincount(passable.ravel(), minlength=count)[face_cell] > 0
        self.held = np.isfinite(pressures) & self.is_open
        held_wells = np.flatnonzero(np.isfinite(taps.pressures))
        holding = np.r_[face_cell[self.held], len(cells) + held_wells]
        given = np.r_[pressures[self.held], taps.pressures[held_wells]]
        self.datum, faces = given.min() if len(given) else 0.0, np.bincount(holding, minlength=count)
        self.starts = np.bincount(holding, given - self.datum, count) / np.maximum(faces, 1)
        parts = components(count, *passable.T)
        self.adrift = np.bincount(parts, faces)[parts] == 0
        self.free = (faces == 0) & ~self.adrift
        if not medium.matrix_permeability.all():
            # A cluster starts at its own boundary's pressure, so one with no outlet has exactly no flow.
            highest = np.zeros(count)
            np.maximum.at(highest, parts, self.starts)
            self.starts[self.free] = highest[parts[self.free]]

    def solve(self, viscosity: float, entering: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pressures, the links' fluxes and the faces' outflows, for a given inflow through each face."""
        cells, taps, count, face_cell = self.cells, self.taps, len(self.free), self.cells.faces[:, 0]
        sources = np.bincount(face_cell, entering, count)
        sources[len(cells) :] = taps.rates
        balance = Balance(self.links, self.conductances / viscosity, self.free)
        potentials, fluxes = balance.solve(self.starts, sources)
        widths = np.where(self.held, cells.face_widths, 0)
        shares = widths / np.where(self.held, np.bincount(face_cell, widths, count)[face_cell], 1)
        outflows = (sources - net_outflow(self.links, fluxes, count))[face_cell] * shares - entering
        outflows[taps.faces] = fluxes[len(cells.links) :]
        return np.where(self.adrift, np.nan, potentials + self.datum), fluxes[: len(cells.links)], outflows
