"""Steady Darcy flow through the fractures and the matrix of a 3D network."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import one_of, positive
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ..conditions import Conditions
from ..rock import Rock
from ..steady import SteadyFlow
from ..wells import along
from . import sampling
from .assembly import build_model
from .model import Model
from .parts import MATRIX
from .system import System, permeability_tensor


@dataclass(frozen=True, eq=False, repr=False)
class Flow3D(SteadyFlow, kind="flow_3d"):
    """A steady flow field in a 3D network. Discharges are in m³/s.

    Attributes
    ----------
    model
        The cells of the matrix, the fractures and the wells, and the links between them.
    pressure
        In each cell (Pa); NaN in fractures that no pressure boundary reaches.
    fluxes
        Through each of ``model.links``, from its first cell to its second.
    outflows, well_outflows
        Through each of ``model.faces``, and each well; negative inwards.
    """

    model: Model
    pressure: np.ndarray
    fluxes: np.ndarray
    outflows: np.ndarray
    well_outflows: np.ndarray
    notes: tuple[str, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)

    ndim = 3

    @property
    def mesh(self) -> Model:
        """The `model`, which in 3D is the mesh, the medium and the cells in one."""
        return self.model

    medium = cells = mesh

    @property
    def links(self) -> np.ndarray:
        return self.model.links.cells

    @property
    def exits(self) -> tuple[np.ndarray, np.ndarray]:
        return np.r_[self.model.faces.cells, self.model.well_cells], np.r_[self.outflows, self.well_outflows]

    @property
    def exit_names(self) -> np.ndarray:
        return np.r_[self.model.sides, len(self.model.side_names) + np.arange(len(self.well_outflows))]

    @property
    def well_pressure(self) -> dict[str, float]:
        """The pressure in each well (Pa)."""
        return dict(zip(self.model.well_names, self.pressure[self.model.well_cells].tolist(), strict=True))

    @cached_property
    def velocity(self) -> np.ndarray:
        """The Darcy velocity (m/s) in each cell. In a fracture it is the mean across the aperture."""
        return sampling.velocities(self.model, self.fluxes, self.outflows)

    @property
    def fracture_flux(self) -> np.ndarray:
        """The discharge through each of the links that join two cells of one fracture."""
        first, second = self.model.owners[self.links.T]
        return self.fluxes[(first == second) & (first >= 0)]

    @explained
    def pressure_at(self, points: ArrayLike) -> np.ndarray:
        """The pressure (Pa) at world points (..., 3), in the matrix or on a fracture.

        It is NaN outside the domain, and off the fractures if the matrix is impermeable.
        """
        mobilities = self.model.permeabilities[:, None] / self.parameters["viscosity"]
        gradients = -self.velocity / np.where(mobilities > 0, mobilities, np.inf)
        return sampling.interpolate(self.model, self.pressure, points, gradients)

    @explained
    def permeability_tensor(self, *, boundary: str = "linear") -> np.ndarray:
        """The 3 × 3 permeability K (m²) of the uniform rock with the same mean flux: <q> = -K ∇p / μ.

        It takes three more solutions, and depends neither on this flow's boundary conditions nor on its
        wells. "linear" imposes a uniform gradient on all six sides: K is symmetric, and an upper bound.
        "sealed" drives flow between opposite sides with the others closed, as a permeameter does: the
        diagonal is what would be measured, and K is not quite symmetric.
        """
        links = self.model.links
        no_wells = links[links.cells[:, 1] < self.model.in_fractures.stop]
        return permeability_tensor(replace(self.model, links=no_wells, shares=None), boundary)

    @explained
    def flow_log(self, well: str) -> pd.DataFrame:
        """Where a well takes or gives its water: a row for each fracture and each cell of the matrix.

        "along" is the distance (m) from the well's first point, "z" the elevation, and "fracture" the id,
        which is missing for the matrix. "inflow" (m³/s) enters the well, so it is negative where the well
        injects.
        """
        model, path = self.model, self.parameters["wells"][one_of("well", well, self.well_pressure)].points
        own = np.flatnonzero(self.links[:, 1] == model.well_cells[model.well_names.index(well)])
        cells = self.links[own, 0]
        places = along(path, model.nodes[cells] + model.network.domain.lower)
        table = pd.DataFrame({"along": places, "owner": model.owners[cells], "inflow": self.fluxes[own]})
        parts = table.groupby(np.where(table["owner"] < 0, -1 - cells, table["owner"]))
        log = parts.agg({"along": "mean", "owner": "first", "inflow": "sum"}).sort_values("along")
        log.insert(1, "z", np.interp(log["along"], along(path, path), path[:, 2]))
        log.insert(2, "fracture", log.pop("owner").map(pd.Series(model.network.ids)).astype("Int64"))
        return log.reset_index(drop=True)

    def for_tracing(self) -> "Flow3D":
        """The flow as a tracer should follow it. What runs the wrong way at a side is only rounding here."""
        outflows = self.outflows * (1 - self.returning[: len(self.outflows)])
        return replace(self, outflows=outflows)._without_rounding("fluxes", "outflows", "well_outflows")

    def _by_fracture(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        model, count, own = self.model, len(self.model.network), self.model.in_fractures
        owners = np.where(model.owners < 0, count, model.owners)
        first, second = owners[self.links.T]
        crossing = np.where(first != second, self.fluxes, 0)
        entering = np.bincount(np.where(crossing > 0, second, first), np.abs(crossing), count + 1)
        entering += np.bincount(owners[model.faces.cells], np.maximum(-self.outflows, 0), count + 1)
        return entering[:count], owners[own], model.volumes[own], self.pressure[own]

    def _in_matrix(self) -> np.ndarray:
        model, links = self.model, self.model.links
        # A line of the grid also links two fractures, through the rock between them.
        is_tighter = links.conductances < 0.5 * links.openings * model.permeabilities[self.links].min(axis=1)
        first, second = model.owners[self.links.T]
        parted = (first != second) & np.not_equal(*model.nodes[self.links.T]).any(axis=1)
        return (first == MATRIX) | (second == MATRIX) | (is_tighter & parted & (model.grid is not None))

    def _about_cells(self) -> dict[str, Any]:
        model = self.model
        counts = [model.in_fractures.start, len(model.uv)]
        return {"cells: matrix, fractures": counts, "mesh size (m)": model.mesh_size}


def solve_in_3d(
    rock: Rock,
    mesh_size: float | None,
    tolerance: float | None,
    patches: dict[str, np.ndarray],
    conditions: Conditions,
    viscosity: float,
    check: Any,
) -> Flow3D:
    """`check` is given the matrix's permeabilities, and the pressures and inflows of the faces."""
    domain = rock.network.domain
    mesh_size = None if mesh_size is None else positive("mesh_size", mesh_size)
    tolerance = rock.network.tolerance if tolerance is None else positive("tolerance", tolerance)
    if (tolerance or 0) > (most := domain.size.min() / 10):
        raise WorkbenchError(f"tolerance must be at most {most:.3g} m here, not {tolerance}.")
    model = build_model(rock, patches, conditions.wells, mesh_size, tolerance)
    faces, names = model.faces, model.side_names
    held, velocities = conditions.on_faces(model.sides, names, names, faces.feet + domain.lower)
    in_wells, rates = conditions.of_wells()
    check(model.permeabilities[: model.in_fractures.start] if model.grid else np.zeros(1), held, velocities)

    entering = velocities * faces.areas * (faces.conductances > 0)
    fed = np.bincount(np.r_[faces.cells, model.well_cells], np.r_[entering, rates] != 0, len(model)) > 0
    system = System(model, np.isfinite(held), np.isfinite(in_wells), fed)
    met = {names[side] for side in np.unique(model.sides[faces.conductances > 0])}
    wells = dict(zip(model.well_names, model.well_cells, strict=True))
    met |= {name for name, cell in wells.items() if cell in model.links.cells[:, 1]}
    stranded = {name: name in met for name, cell in wells.items() if system.adrift[cell]}
    notes = _notes(model, system.adrift)
    notes += conditions.close_dead_ends(names, model.sides, system.adrift[faces.cells], entering, stranded)
    # At unit viscosity, the same pressures drive fluxes that are larger by the viscosity.
    found = system.solve(held, in_wells, viscosity * entering, viscosity * rates)
    parts = (found.fluxes, found.outflows, found.well_outflows)
    fluxes, outflows, drawn = (part / viscosity for part in parts)
    flow = Flow3D(model, found.pressure, fluxes, outflows, drawn, (), {"pressure": conditions.pressure})
    boxes = {name: tuple(box.ravel().tolist()) for name, box in patches.items()}
    settings = {"mesh_size": model.mesh_size, "tolerance": model.tolerance, "sides": boxes}
    notes += conditions.no_path(flow.discharge, met, model.grid is None)
    return replace(flow, notes=notes, parameters=settings)


def _notes(model: Model, adrift: np.ndarray) -> tuple[str, ...]:
    count, notes = len(model.network), []
    if outside := int((model.sheets.outlines.counts < 3).sum()):
        notes.append(f"{outside} of {count} fractures lie outside the domain.")
        if outside == count:
            warn("Every fracture lies outside the domain. Check that both are in the same coordinates.")
    if isolated := len(np.unique(model.owners[model.in_fractures][adrift[model.in_fractures]])):
        notes.append(
            f"No pressure boundary reaches {isolated} of {count} fractures, so their pressure is NaN."
        )
    return tuple(notes)
