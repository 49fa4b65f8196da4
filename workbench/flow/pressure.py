"""Steady Darcy flow through the matrix and the fractures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite, one_of, per_item, positive
from ..core.errors import WorkbenchError, warn
from ..core.result import Result
from ..core.units import check_unit
from ..geometry import Network
from .cells import Cells, net_outflow
from .linear import Balance
from .medium import Medium, build_medium, fracture_properties
from .mesh import Mesh, mesh_network, require_traces
from .triangulation import components

Field = float | Callable[[np.ndarray], ArrayLike]
LEFT_TO_RIGHT = MappingProxyType({"left": 1e5, "right": 0.0})


@dataclass(frozen=True, eq=False, repr=False)
class Flow(Result, kind="flow"):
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
    """

    medium: Medium
    pressure: np.ndarray
    fluxes: np.ndarray
    outflows: np.ndarray
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def mesh(self) -> Mesh:
        return self.medium.mesh

    @property
    def cells(self) -> Cells:
        return self.medium.cells

    @property
    def discharge(self) -> float:
        """All that leaves the domain, which equals all that enters."""
        return float(self.outflows[self.outflows > 0].sum())

    @property
    def side_discharge(self) -> dict[str, float]:
        """The net outflow through each side."""
        totals = np.bincount(self.cells.faces[:, 1], self.outflows)
        return {self.mesh.side_names[side]: float(totals[side]) for side in np.unique(self.mesh.sides)}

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

    @property
    def imbalance(self) -> float:
        """The fluid gained or lost in all cells, summed without sign, as a share of the discharge."""
        cells = self.cells
        net = net_outflow(cells.links, self.fluxes, len(cells))
        net += np.bincount(cells.faces[:, 0], self.outflows, len(cells))
        return float(np.abs(net).sum() / (self.discharge or 1))

    def pressure_at(self, xy: ArrayLike) -> np.ndarray:
        """The matrix pressure (Pa) at world points (..., 2); NaN outside the domain."""
        return self.medium.interpolate(self.pressure, xy)

    @explained
    def permeability_tensor(self, *, boundary: str = "linear") -> np.ndarray:
        """The 2 × 2 permeability K (m²) of the uniform rock with the same mean flux: <q> = -K ∇p / μ.

        It takes two more solutions, and does not depend on this flow's boundary conditions.
        "linear" imposes a uniform gradient on the whole outline: K is symmetric, and an upper bound.
        "sealed" drives flow between opposite sides of a box with the others closed, as a
        permeameter does: the diagonal is what would be measured, and K is not quite symmetric.
        """
        mesh, cells = self.mesh, self.cells
        if one_of("boundary", boundary, ("linear", "sealed")) == "sealed" and not mesh.network.domain.is_box:
            raise WorkbenchError('boundary="sealed" needs a box. Use boundary="linear" in a polygon.')
        places = mesh.points[cells.vertex[cells.faces[:, 0]]]
        columns = []
        for axis in (0, 1):
            if boundary == "linear":
                held = cells.faces[:, 1] != mesh.side_names.index("holes")
            else:
                held = np.isin(places[:, axis], [places[:, axis].min(), places[:, axis].max()])
            _, fluxes, _ = _solve(
                self.medium, 1.0, np.where(held, -places[:, axis], np.nan), np.zeros(len(held))
            )
            start, end = mesh.points[cells.vertex[cells.links.T]]
            columns.append(fluxes @ (end - start) / mesh.areas.sum())
        return np.column_stack(columns)

    def summary(self) -> dict[str, Any]:
        return {
            "discharge (m²/s)": self.discharge,
            "pressure: least, most (Pa)": [np.nanmin(self.pressure), np.nanmax(self.pressure)],
            "imbalance": f"{self.imbalance:.0e}",
            "vertices": len(self.mesh.points),
            "cleaning": " ".join(self.mesh.notes),
        }

    def plot(self, ax: Any = None) -> Any:
        """A map of pressure, with each fracture as wide as its flux."""
        from ..plots.flow import pressure_map

        return pressure_map(self, ax)


@explained
def solve_flow(
    network: Network | Mesh,
    matrix_permeability: Field = 1e-13,
    aperture: ArrayLike | None = None,
    permeability: ArrayLike | None = None,
    viscosity: float = 1e-3,
    mesh_size: float | None = None,
    pressure: Mapping[str, Field] | None = LEFT_TO_RIGHT,
    inflow: Mapping[str, Field] | None = None,
    *,
    tolerance: float | None = None,
) -> Flow:
    """Solve ∇·q = 0 with q = -k ∇p / μ, by vertex-centred finite volumes with fractures as lines.

    A fracture of aperture b and permeability k carries k b / μ times the pressure gradient along
    it, and resists flow across it with b μ / k, so it may be a conduit or a barrier.

    Parameters
    ----------
    network
        A 2D network, or its mesh from `mesh_network`, which several solutions can share.
    matrix_permeability
        In m²: a number, or a function of world points (n, 2).
    aperture, permeability
        In m and m²: a number, or one value a fracture. By default the aperture b is the network's
        attribute "aperture", or 0.1 mm if it has none, and the permeability is b²/12.
    viscosity
        In Pa s.
    mesh_size, tolerance
        In metres; see `mesh_network`.
    pressure, inflow
        From a side ("left", "right", "bottom", "top", "holes") to a pressure (Pa) or an inward Darcy
        velocity (m/s), each a number or a function of world points. Other sides are closed.
        By default 100 kPa drives flow from left to right; with `inflow`, give `pressure` too.

    >>> network = Network.from_segments([[(0, 0.5), (1, 0.5)]], domain=(0, 0, 1, 1))
    >>> flow = solve_flow(network, matrix_permeability=1e-13, aperture=1e-4, mesh_size=0.2)
    >>> round(flow.discharge / (1e5 / 1e-3 * (1e-13 + 1e-4**3 / 12)), 9)
    1.0
    """
    if isinstance(network, Mesh) and (mesh_size is not None or tolerance is not None):
        raise WorkbenchError(
            "A mesh already has its mesh_size and tolerance. Give these with a network only."
        )
    traces = network.network if isinstance(network, Mesh) else network
    require_traces(traces)
    apertures, permeabilities = fracture_properties(traces, aperture, permeability)
    viscosity = positive("viscosity", viscosity)
    if not callable(matrix_permeability):
        positive("matrix_permeability", matrix_permeability)
    pressure, inflow = _conditions(pressure, inflow)

    mesh = network if isinstance(network, Mesh) else mesh_network(network, mesh_size, tolerance=tolerance)
    centroids = mesh.points[mesh.triangles].mean(axis=1) + mesh.origin
    in_matrix = _evaluate("matrix_permeability", matrix_permeability, centroids)
    medium = build_medium(mesh, in_matrix, apertures, permeabilities)
    entering = np.nan_to_num(_on_faces(medium, "inflow", inflow)) * medium.cells.face_widths
    held = _on_faces(medium, "pressure", pressure)
    if not (
        viscosity == 1 and in_matrix.min() <= 1 <= in_matrix.max()
    ):  # a dimensionless problem has no units to get wrong
        check_unit("matrix_permeability", in_matrix, "matrix permeability")
        check_unit("viscosity", viscosity, "viscosity")
        check_unit("inflow", entering / medium.cells.face_widths, "Darcy velocity")
        if not inflow and (highest := np.nanmax(np.abs(held))) != 1:  # a drop of 1 is a custom of its own
            check_unit("pressure", highest, "pressure")
        if permeability is not None:
            check_unit("permeability", permeabilities, "fracture permeability")
        # A fault zone with its own permeability may be metres wide, so long as the map is far wider.
        if permeability is None or (apertures > 1e-3 * traces.domain.size.max()).any():
            check_unit("aperture", apertures, "aperture")
    solution = _solve(medium, viscosity, held, entering)
    parameters = {
        "matrix_permeability": _recorded(matrix_permeability),
        "aperture": apertures,
        "permeability": permeabilities,
        "viscosity": viscosity,
        "pressure": {side: _recorded(value) for side, value in pressure.items()},
        "inflow": {side: _recorded(value) for side, value in inflow.items()},
    }
    return Flow(medium, *solution, parameters=parameters | mesh.parameters)


def _conditions(pressure: Any, inflow: Any) -> tuple[Mapping[str, Field], Mapping[str, Field]]:
    for name, given in (("pressure", pressure), ("inflow", inflow)):
        if given is not None and not isinstance(given, Mapping):
            raise WorkbenchError(f'{name} must map sides to values, as in {{"left": 1.0}}, not {given!r}.')
    if not pressure or (inflow and pressure is LEFT_TO_RIGHT):
        raise WorkbenchError(
            "There is no pressure boundary, so the pressure is undetermined. "
            'Hold at least one side, as in pressure={"right": 0.0}.'
        )
    for side in inflow or {}:
        if side in pressure:
            raise WorkbenchError(
                f"The side {side!r} has both a pressure and an inflow. "
                'Hold only other sides, as in inflow={"left": 1e-6}, pressure={"right": 0.0}.'
            )
    return pressure, inflow or {}


def _recorded(value: Field) -> float | str:
    return "a function" if callable(value) else float(value)


def _evaluate(name: str, value: Field, xy: np.ndarray) -> np.ndarray:
    return per_item(name, value(xy) if callable(value) else finite(name, value), len(xy))


def _on_faces(medium: Medium, name: str, given: Mapping[str, Field]) -> np.ndarray:
    """A value on each boundary face, NaN on the sides that are not given."""
    mesh, cells = medium.mesh, medium.cells
    present = [mesh.side_names[side] for side in np.unique(mesh.sides)]
    values = np.full(len(cells.faces), np.nan)
    for side, value in given.items():
        faces = cells.faces[:, 1] == mesh.side_names.index(one_of(f"A side in {name}", side, present))
        xy = mesh.points[cells.vertex[cells.faces[faces, 0]]] + mesh.origin
        values[faces] = _evaluate(f"{name}[{side!r}]", value, xy)
    return values


def _solve(
    medium: Medium, viscosity: float, pressures: np.ndarray, entering: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cell pressures, link fluxes and face outflows, from each face's pressure (or NaN) and inflow."""
    cells, count = medium.cells, len(medium.cells)
    face_cell, held = cells.faces[:, 0], np.isfinite(pressures)
    datum = pressures[held].min()
    held_faces = np.bincount(face_cell[held], minlength=count)
    fixed = np.bincount(face_cell[held], pressures[held] - datum, count) / np.maximum(held_faces, 1)
    sources = np.bincount(face_cell, entering, count)

    parts = components(count, *cells.links.T)
    adrift = np.bincount(parts, held_faces)[parts] == 0
    if sources[adrift].any():
        raise WorkbenchError("Fluid enters a part of the domain that has no pressure boundary. Give it one.")
    if adrift.any():
        warn("No pressure boundary reaches some parts of the domain. Their pressure is NaN.")

    conductances = medium.conductances(held_faces > 0) / viscosity
    potentials, fluxes = Balance(cells.links, conductances, (held_faces == 0) & ~adrift).solve(fixed, sources)
    widths = np.where(held, cells.face_widths, 0)
    shares = widths / np.where(held, np.bincount(face_cell, widths, count)[face_cell], 1)
    outflows = (sources - net_outflow(cells.links, fluxes, count))[face_cell] * shares - entering
    return np.where(adrift, np.nan, potentials + datum), fluxes, outflows


def require_flow(flow: Any) -> None:
    """Raise unless `flow` is a flow field in which something moves."""
    if not isinstance(flow, Flow):
        raise WorkbenchError(f"flow must be the result of solve_flow, not a {type(flow).__name__}.")
    if flow.discharge == 0:
        raise WorkbenchError("Nothing flows, so no tracer can enter. Give two sides different pressures.")
