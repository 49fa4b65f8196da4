"""Steady Darcy flow through the fractures and the matrix of a 3D network."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import non_negative, positive, shown
from ...core.errors import WorkbenchError, warn
from ...core.result import Result
from ...core.units import check_unit
from ...geometry import Network
from ..cells import net_outflow
from ..conditions import Conditions, Field, check_rock_units, is_dimensionless, recorded
from ..medium import fracture_properties
from . import sampling
from .assembly import build_model
from .model import Model
from .system import System, permeability_tensor


@dataclass(frozen=True, eq=False, repr=False)
class Flow3D(Result, kind="flow_3d"):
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

    @property
    def exits(self) -> tuple[np.ndarray, np.ndarray]:
        """The cell and the outflow of every face and every well."""
        return np.r_[self.model.faces.cells, self.model.well_cells], np.r_[self.outflows, self.well_outflows]

    @property
    def links(self) -> np.ndarray:
        return self.model.links.cells

    @property
    def discharge(self) -> float:
        """All that leaves the domain, by its sides and its wells, which equals all that enters."""
        return float(np.maximum(self.exits[1], 0).sum())

    @property
    def side_discharge(self) -> dict[str, float]:
        """The net outflow through each side, patch and well."""
        model = self.model
        totals = np.r_[np.bincount(model.sides, self.outflows, len(model.side_names)), self.well_outflows]
        return dict(zip((*model.side_names, *model.well_names), totals.tolist(), strict=True))

    @property
    def well_pressure(self) -> dict[str, float]:
        """The pressure in each well (Pa)."""
        return dict(zip(self.model.well_names, self.pressure[self.model.well_cells].tolist(), strict=True))

    @cached_property
    def velocity(self) -> np.ndarray:
        """The Darcy velocity (m/s) in each cell. In a fracture it is the mean across the aperture."""
        return sampling.velocities(self.model, self.fluxes, self.outflows)

    @cached_property
    def network(self) -> Network:
        """The network with two more attributes, for `plot`, `view` and `export` to colour by.

        "flow" is all that passes through each fracture (m³/s), and "pressure" is its mean pressure (Pa).
        """
        model, count = self.model, len(self.model.network)
        owners = np.where(model.owners < 0, count, model.owners)
        first, second = owners[model.links.cells.T]
        crossing = np.where(first != second, self.fluxes, 0)
        entering = np.bincount(np.where(crossing > 0, second, first), np.abs(crossing), count + 1)
        entering += np.bincount(owners[model.faces.cells], np.maximum(-self.outflows, 0), count + 1)
        volumes = np.where(np.isfinite(self.pressure), model.volumes, 0)
        sums, totals = (
            np.bincount(owners, volumes * v, count + 1) for v in (np.nan_to_num(self.pressure), 1)
        )
        means = np.divide(sums, totals, out=np.full(count + 1, np.nan), where=totals > 0)
        return model.network.with_attributes(flow=entering[:count], pressure=means[:count])

    @property
    def imbalance(self) -> float:
        """The fluid gained or lost in all cells, summed without sign, as a share of the discharge."""
        count = len(self.model)
        net = net_outflow(self.model.links.cells, self.fluxes, count) + np.bincount(*self.exits, count)
        return float(np.abs(net).sum() / (self.discharge or 1))

    def pressure_at(self, xyz: ArrayLike) -> np.ndarray:
        """The pressure (Pa) at world points (..., 3), in the matrix or on a fracture.

        It is NaN outside the domain, and off the fractures if the matrix is impermeable.
        """
        mobilities = self.model.permeabilities[:, None] / self.parameters["viscosity"]
        gradients = -self.velocity / np.where(mobilities > 0, mobilities, np.inf)
        return sampling.interpolate(self.model, self.pressure, xyz, gradients)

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
        return permeability_tensor(replace(self.model, links=no_wells), boundary)

    def summary(self) -> dict[str, Any]:
        model, known = self.model, self.pressure[np.isfinite(self.pressure)]
        rows: dict[str, Any] = {
            "discharge (m³/s)": self.discharge,
            "pressure: least, most (Pa)": [known.min(), known.max()] if len(known) else "none",
        }
        for name, pressure in self.well_pressure.items():
            rows[f"{name}: injection (m³/s), pressure (Pa)"] = [0 - self.side_discharge[name], pressure]
        rows["imbalance"] = f"{self.imbalance:.0e}"
        rows["cells: matrix, fractures"] = [model.in_fractures.start, len(model.uv)]
        rows["mesh size (m)"] = model.mesh_size
        return rows | ({"notes": " ".join(self.notes)} if self.notes else {})

    def plot(self, ax: Any = None) -> Any:
        """The pressure on the fractures that carry the flow, with the wells."""
        from ...plots.flow_3d import pressure_view

        return pressure_view(self, ax)


def patch_boxes(sides: Any, ndim: int) -> dict[str, np.ndarray]:
    """The lower and the upper corner of each named box."""
    corners = "(x0, y0, z0, x1, y1, z1)" if ndim == 3 else "(x0, y0, x1, y1)"
    if not isinstance(sides, Mapping):
        raise WorkbenchError(
            f'sides must map names to boxes, as in {{"inlet": {corners}}}, not {shown(sides)}.'
        )
    boxes = {}
    for name, box in sides.items():
        try:
            boxes[name] = np.array(getattr(box, "bounds", box), float).reshape(2, ndim)
        except (TypeError, ValueError):
            raise WorkbenchError(f"sides[{name!r}] must be a box, {corners}, not {shown(box)}.") from None
        if not (boxes[name][0] <= boxes[name][1]).all():
            raise WorkbenchError(
                f"sides[{name!r}] must be {corners} with no upper bound below its lower one."
            )
    return boxes


def solve_in_3d(
    network: Network,
    matrix_permeability: Field,
    aperture: ArrayLike | None,
    permeability: ArrayLike | None,
    viscosity: float,
    mesh_size: float | None,
    tolerance: float | None,
    patches: dict[str, np.ndarray],
    conditions: Conditions,
) -> Flow3D:
    apertures, permeabilities = fracture_properties(network, aperture, permeability)
    if not callable(matrix_permeability):
        matrix_permeability = non_negative("matrix_permeability", matrix_permeability)
    mesh_size = None if mesh_size is None else positive("mesh_size", mesh_size)
    if tolerance is not None and positive("tolerance", tolerance) > (most := network.domain.size.min() / 10):
        raise WorkbenchError(f"tolerance must be at most {most:.3g} m here, not {tolerance}.")
    model = build_model(
        network,
        matrix_permeability,
        apertures,
        permeabilities,
        patches,
        conditions.wells,
        mesh_size,
        tolerance,
    )
    faces, names = model.faces, model.side_names
    held, velocities = conditions.on_faces(model.sides, names, names, faces.feet + network.domain.lower)
    in_wells, rates = conditions.of_wells()
    in_matrix = model.permeabilities[: model.in_fractures.start] if model.grid is not None else np.zeros(1)
    if not is_dimensionless(viscosity, in_matrix):
        check_rock_units(network, in_matrix, apertures, None if permeability is None else permeabilities)
        check_unit("viscosity", viscosity, "viscosity")
        conditions.check_units(held, velocities)

    entering = velocities * faces.areas * (faces.conductances > 0)
    fed = np.bincount(np.r_[faces.cells, model.well_cells], np.r_[entering, rates] != 0, len(model)) > 0
    system = System(model, np.isfinite(held), np.isfinite(in_wells), fed)
    notes = _notes(model, system.adrift) + _close_dead_ends(model, conditions, system.adrift, entering)
    # At unit viscosity, the same pressures drive fluxes that are larger by the viscosity.
    found = system.solve(held, in_wells, viscosity * entering, viscosity * rates)
    fluxes, outflows, drawn = (
        part / viscosity for part in (found.fluxes, found.outflows, found.well_outflows)
    )
    parameters = {
        "matrix_permeability": recorded(matrix_permeability),
        "aperture": apertures,
        "permeability": permeabilities,
        "viscosity": viscosity,
        "mesh_size": model.mesh_size,
        "tolerance": model.tolerance,
        "sides": {name: tuple(box.ravel().tolist()) for name, box in patches.items()},
    }
    flow = Flow3D(model, found.pressure, fluxes, outflows, drawn, notes, parameters | conditions.recorded())
    return replace(flow, notes=notes + _no_path(flow, conditions))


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


def _close_dead_ends(
    model: Model, conditions: Conditions, adrift: np.ndarray, entering: np.ndarray
) -> tuple[str, ...]:
    """Take out of `entering` what would go into fractures that lead nowhere. Refuse if that is all of it."""
    mend = "Give the matrix a permeability above zero, or see what is connected with wb.find_intersections."
    for (name, well), cell in zip(conditions.wells.items(), model.well_cells, strict=True):
        if well.rate and adrift[cell]:
            cause = "leads to a pressure boundary" if (model.links.cells[:, 1] == cell).any() else "meets it"
            raise WorkbenchError(
                f"There is no path for the rate of the well {name!r}: "
                f"the rock is tight, and no fracture {cause}. {mend}"
            )
    blind = adrift[model.faces.cells] & (entering != 0)
    share = np.abs(entering[blind]).sum() / (np.abs(entering).sum() or 1)
    entering[blind] = 0
    for side, value in conditions.inflow.items():
        is_side = model.sides == model.side_names.index(side)
        if not entering[is_side].any() and (blind[is_side].any() or (not callable(value) and value != 0)):
            raise WorkbenchError(
                f"There is no path from the inflow on {side!r} to a pressure boundary. {mend}"
            )
    if not blind.any():
        return ()
    note = f"{100 * share:.3g} % of the inflow would enter fractures that lead nowhere, and is left out."
    warn(note)
    return (note,)


def _no_path(flow: Flow3D, conditions: Conditions) -> tuple[str, ...]:
    """Say why nothing flows, or why a well or a side that is held takes no part."""
    model = flow.model
    reached = set(np.unique(model.sides[model.faces.conductances > 0]).tolist())
    unmet = [side for side in conditions.pressure if model.side_names.index(side) not in reached]
    linked = np.isin(model.well_cells, model.links.cells[:, 1])
    unmet += [name for name, is_linked in zip(model.well_names, linked, strict=True) if not is_linked]
    given = [
        *conditions.pressure.values(),
        *(w.pressure for w in conditions.wells.values() if w.rate is None),
    ]
    notes = []
    if flow.discharge == 0 and (len(set(given)) > 1 or any(map(callable, given))):
        held = [*conditions.pressure, *(name for name, w in conditions.wells.items() if w.rate is None)]
        notes.append(
            f"There is no path between {' and '.join(map(repr, held))}, so nothing flows: the rock is tight, "
            "and no chain of fractures joins them. Give the matrix a permeability above zero, or see what "
            "is connected with wb.find_intersections."
        )
    if unmet:
        cause = "No fracture meets" if model.grid is None else "No permeable cell lies on"
        notes.append(f"{cause} {' or '.join(map(repr, unmet))}.")
    if notes:
        warn(" ".join(notes))
    return tuple(notes)
