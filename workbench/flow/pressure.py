"""Steady Darcy flow through the matrix and the fractures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import recorded
from ..core.checks import positive
from ..core.errors import WorkbenchError, warn
from ..core.units import check_unit
from ..geometry import Network
from ..geometry.fields import Field
from .conditions import LEFT_TO_RIGHT, Conditions, patch_boxes
from .mesh import SIDES, Mesh, mesh_with_wells
from .plane import solve_in_2d
from .rock import Rock
from .three_d.flow import solve_in_3d
from .three_d.parts import SIDES as SIDES_3D
from .wells import Well, named_wells, warn_of_lifting

USUAL_MATRIX = 1e-13


@recorded("network")
def solve_flow(
    network: Network | Mesh,
    matrix_permeability: Field = USUAL_MATRIX,
    aperture: ArrayLike | Field | None = None,
    permeability: ArrayLike | Field | None = None,
    viscosity: float = 1e-3,
    mesh_size: float | None = None,
    pressure: Mapping[str, Field] | None = LEFT_TO_RIGHT,
    inflow: Mapping[str, Field] | None = None,
    *,
    tolerance: float | None = None,
    sides: Mapping[str, Any] | None = None,
    wells: Mapping[str, Well] | Sequence[Well] | Well | None = None,
) -> Any:
    """Solve ∇·q = 0 with q = -k ∇p / μ in the fractures and the matrix. Returns a `Flow` or a `Flow3D`.

    A fracture of aperture b and permeability k carries k b / μ times the pressure gradient along it.
    In 2D it also resists flow across it with b μ / k, so it may be a barrier; in 3D barriers are refused.

    Parameters
    ----------
    network
        A 2D or 3D network, or a result that has one, such as a microseismic fit; or a 2D mesh from
        `mesh_network`, which several solutions can share.
    matrix_permeability
        In m²: a number, a function of world points (n, 2) or (n, 3), or a grid. Where it is 0, the rock
        takes no part in flow or transport. The default is that of a porous sandstone.
    aperture, permeability
        In m and m²: a number, one value a fracture, or a field. By default the aperture b is the network's
        attribute "aperture", or follows from its attribute "transmissivity" (m²/s), or else is 0.1 mm. The
        permeability is then b²/12.
    viscosity
        In Pa s.
    mesh_size, tolerance
        In metres; for 2D see `mesh_network`. In 3D `mesh_size` is the size of the matrix's cells, and the
        fractures' cells shrink and grow with it. Fractures within `tolerance` of each other are joined,
        and by default those within the network's own tolerance, or else only those that touch.
    pressure, inflow
        From a side to a pressure (Pa) or an inward Darcy velocity (m/s), each a number, a function of
        world points or a grid. Other sides are closed. The sides are "left", "right", "bottom", "top" and
        "holes" in 2D; and "left" and "right" (x), "front" and "back" (y), "bottom" and "top" (z) in 3D. By
        default 100 kPa drives flow from left to right, unless `inflow` or `wells` is given.
    sides
        Further names, each for the part of the boundary inside a box: (x0, y0, z0, x1, y1, z1), or in 2D
        (x0, y0, x1, y1) or a shapely polygon. That part no longer belongs to the side that it is on. If it
        has the name of a side, it replaces that side, and the rest of the side is closed.
    wells
        From a name to a `Well`: a path in 3D or a point (x, y) in 2D, with a radius, and a rate (positive
        for injection) or a pressure. The result has each well's outflow in ``side_discharge[name]`` and
        its pressure in ``well_pressure[name]``. Tracer and particles enter by the wells that inject.
        At least one side or one well must have a pressure. A `Borehole`, or bare points, is shut in.

    Examples
    --------
    >>> network = Network.from_segments([[(0, 0.5), (1, 0.5)]], domain=(0, 0, 1, 1))
    >>> flow = solve_flow(network, matrix_permeability=1e-13, aperture=1e-4, mesh_size=0.2)
    >>> round(flow.discharge / (1e5 / 1e-3 * (1e-13 + 1e-4**3 / 12)), 9)
    1.0
    >>> doublet = {"in": Well((0.2, 0.5), 0.01, rate=1e-6), "out": Well((0.8, 0.2), 0.01, pressure=0)}
    >>> round(solve_flow(network, mesh_size=0.1, wells=doublet).side_discharge["out"], 12)
    1e-06
    """
    mesh, traces = (network, network.network) if isinstance(network, Mesh) else (None, network)
    meshing = {"mesh_size": mesh_size, "tolerance": tolerance, "sides": sides}
    if mesh and any(value is not None and value != mesh.parameters[name] for name, value in meshing.items()):
        raise WorkbenchError(
            "A mesh already has its mesh_size, tolerance and sides. Give these with a network only."
        )
    viscosity = positive("viscosity", viscosity)
    patches = patch_boxes({} if sides is None else sides, traces.ndim)
    usual = mesh.side_names if mesh else SIDES if traces.ndim == 2 else SIDES_3D
    holes = named_wells(wells, traces.ndim, [*usual, *patches])
    conditions = Conditions.checked(pressure, inflow, holes, traces.domain)
    rock = Rock.checked(traces, matrix_permeability, aperture, permeability)

    def check_units(in_matrix: np.ndarray, held: np.ndarray, velocities: np.ndarray) -> None:
        if not (viscosity == 1 and in_matrix.min() <= 1 <= in_matrix.max()):  # or else it is dimensionless
            rock.check_units(in_matrix)
            check_unit("viscosity", viscosity, "viscosity")
            conditions.check_units(held, velocities)

    flow: Any
    if traces.ndim == 3:
        flow = solve_in_3d(rock, mesh_size, tolerance, patches, conditions, viscosity, check_units)
    else:
        mesh = mesh or mesh_with_wells(traces, mesh_size, tolerance, sides, list(conditions.wells.values()))
        flow = solve_in_2d(rock, mesh, conditions, viscosity, check_units)
    if matrix_permeability is USUAL_MATRIX and len(flow.mesh.network) and flow.matrix_share > 0.5:
        warn_of_default_matrix(f", and it governs {flow.matrix_share:.0%} of this flow")
    warn_of_lifting(holes, flow.well_pressure)
    settled = {"aperture": rock.apertures, "permeability": rock.permeabilities, "viscosity": viscosity}
    settled |= {"pressure": conditions.pressure, "inflow": conditions.inflow, "wells": conditions.wells}
    return replace(flow, parameters=flow.parameters | settled)


def warn_of_default_matrix(effect: str = "") -> None:
    warn(
        f"The matrix has the default permeability of {USUAL_MATRIX:g} m² (100 mD, a porous sandstone)"
        f"{effect}. Give the rock's own matrix_permeability, or 0 if it is tight, as granite is."
    )
