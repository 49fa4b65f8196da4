"""The pressures and rates of a well test in a network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.arguments import recorded
from ...core.checks import positive
from ...core.errors import WorkbenchError, warn
from ...core.result import Result
from ...core.units import check_unit
from ...geometry import Network
from ...geometry.fields import Field, as_function, by_fracture, values_at
from ..conditions import Conditions, patch_boxes
from ..mesh import SIDES, Mesh
from ..pressure import USUAL_MATRIX, warn_of_default_matrix
from ..rock import Rock
from ..three_d.parts import SIDES as SIDES_3D
from ..wells import warn_of_lifting
from .circuit import Setting
from .record import WellTest
from .survey import LOG, PRESSURE, RATE, Survey, group_tests, list_readings

_UNRESOLVED = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Response(Result, kind="well_test_response"):
    """What a network gives in a `test`. Make one with `solve_well_test`.

    Attributes
    ----------
    pressures, rates
        For each well, its pressure above the undisturbed one (Pa) and its rate of injection: an array for the
        test's times, or a number if it is steady. A gauge that nothing reaches reads 0.
    flow_logs
        The rate of each stretch of the test's flow logs.
    """

    test: WellTest
    pressures: dict[str, Any]
    rates: dict[str, Any]
    flow_logs: dict[str, np.ndarray]
    parameters: dict[str, Any] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        last = 0 if self.test.times is None else self.test.times.argmax()
        rows: dict[str, Any] = {"time (s)": "steady" if self.test.times is None else self.test.times[last]}
        for name in self.test.wells:
            pair = [np.ravel(values[name])[last] for values in (self.rates, self.pressures)]
            rows[f"{name}: injection, pressure (Pa)"] = pair
        return rows

    def plot(self, ax: Any = None) -> Any:
        """The response beside the readings. In time it is on log–log axes, with Bourdet's derivative."""
        from ...plots.well_tests import diagnostic

        return diagnostic(self.test, self, ax)


@recorded("network", "test")
def solve_well_test(
    network: Network | Mesh,
    test: WellTest,
    storage: Field | None = None,
    fracture_storage: ArrayLike | Field | None = None,
    *,
    matrix_permeability: Field = USUAL_MATRIX,
    aperture: ArrayLike | Field | None = None,
    permeability: ArrayLike | Field | None = None,
    viscosity: float = 1e-3,
    mesh_size: float | None = None,
    pressure: Mapping[str, Field] | None = None,
    inflow: Mapping[str, Field] | None = None,
    tolerance: float | None = None,
    sides: Mapping[str, Any] | None = None,
) -> Response:
    """Solve S ∂p/∂t = ∇·(k ∇p / μ) for a test, in 2D or 3D. The cells shrink towards the active wells.

    Parameters
    ----------
    storage
        The matrix's porosity times its total compressibility (1/Pa). A transient test needs it, unless the
        matrix is tight.
    fracture_storage
        The water stored for each unit of a fracture's area and pressure (m/Pa). By default it is that of
        water between rigid walls, which is the least possible: real walls yield far more than water does.
    pressure, inflow
        The sides in `pressure` stay at their undisturbed pressure, whatever that is, and the others pass no
        further water. If a steady test has no pressure anywhere, all sides are held, with a warning.
    network
        A `Network`, or a result that holds one.
    aperture, permeability, viscosity, mesh_size, tolerance
        As in `solve_flow`.

    Returns
    -------
    A `Response`, with each well's `pressures` (Pa) and `rates` (m³/s, or m²/s in 2D).

    Examples
    --------
    >>> from workbench.flow import Well
    >>> rock = Network.from_segments([], (-500, -500, 500, 500))
    >>> test = WellTest([Well((0, 0), rate=1e-6)], [1e3])
    >>> found = solve_well_test(rock, test, 1e-9, matrix_permeability=1e-13).pressures["well 1"]
    >>> theis = 1e-6 * 1e-3 / (4 * np.pi * 1e-13) * np.log(2.246 * 0.1 * 1e3 / 0.1**2)
    >>> round(found.item() / theis.item(), 1)
    1.0
    """
    mesh, traces = (network, network.network) if isinstance(network, Mesh) else (None, network)
    rock = Rock.checked(traces, matrix_permeability, aperture, permeability)
    held = held_sides(pressure, inflow, [test], traces)
    setting = settled(
        rock, [test], storage, fracture_storage, viscosity, held, mesh_size, tolerance, sides, mesh
    )
    readings = list_readings([test], everything=True)
    survey = Survey(setting, group_tests([test], readings, traces.ndim), len(readings))
    is_usual = matrix_permeability is USUAL_MATRIX and len(traces) > 0
    values, _, unresolved = survey.read(survey.unscaled, with_slopes=False)
    if len(stuck := readings["well"][~np.isfinite(values)]):
        raise WorkbenchError(
            f"There is no path for the rate of the well {stuck.iloc[0]!r}: no fracture leads from it to a "
            "side or "
            "a well that has a pressure" + ("." if test.times is None else ", or stores any water.")
        )
    if is_usual:
        warn_of_default_matrix()
    warn_of_coarse_cells(unresolved, survey)
    found: dict[str, dict[str, Any]] = {PRESSURE: {}, RATE: {}, LOG: {}}
    for (kind, name), rows in readings.groupby(["kind", "well"], sort=False).indices.items():
        found[kind][name] = values[rows] if test.times is not None or kind == LOG else values[rows].item()
    warn_of_lifting(test.wells, found[PRESSURE])
    return Response(test, found[PRESSURE], found[RATE], found[LOG])


def held_sides(pressure: Any, inflow: Any, tests: Sequence[WellTest], network: Network) -> tuple[str, ...]:
    steady = [test for test in tests if test.times is None]
    if not pressure and any(all(well.pressure is None for well in test.wells.values()) for test in steady):
        warn(
            "A steady test needs a pressure somewhere, so all sides of the domain are held at the "
            "undisturbed "
            'one. Choose them with pressure=, as in pressure={"top": 0}.'
        )
        pressure = dict.fromkeys(set(SIDES[:4] if network.ndim == 2 else SIDES_3D) - set(inflow or ()), 0)
    held = Conditions.checked(pressure, inflow, {}, network.domain).pressure if pressure else {}
    return tuple(sorted(held))


def settled(
    rock: Rock,
    tests: Sequence[WellTest],
    storage: Any,
    fracture_storage: Any,
    viscosity: float,
    held: tuple[str, ...],
    mesh_size: float | None,
    tolerance: float | None,
    sides: Any,
    mesh: Mesh | None = None,
) -> Setting:
    """The checked setting of some tests."""
    network, domain = rock.network, rock.network.domain
    middles = np.array([well.points.mean(axis=0)[: network.ndim] for t in tests for well in t.wells.values()])
    has_matrix = callable(rock.matrix_permeability) or rock.matrix_permeability > 0
    if storage is None and has_matrix and any(test.times is not None for test in tests):
        raise WorkbenchError(
            "A transient test needs the matrix's storage: its porosity times its total compressibility, in "
            "1/Pa. If the rock is tight, give matrix_permeability=0."
        )
    storage = as_function("storage", 0 if storage is None else storage, domain)
    if fracture_storage is not None:
        fracture_storage = by_fracture("fracture_storage", fracture_storage, network.centres, domain)
    if middles.shape[1:] == (network.ndim,):
        stored = values_at("storage", storage, middles)
        if np.r_[stored, 0 if fracture_storage is None else fracture_storage].min() < 0:
            raise WorkbenchError("storage and fracture_storage must be zero or more.")
        if positive("viscosity", viscosity) != 1:  # or else it is dimensionless
            rock.check_units(rock.in_matrix(middles))
            check_unit("viscosity", viscosity, "viscosity")
            check_unit("storage", stored, "storage")
            check_unit("A well's rate", [w.rate or 0 for t in tests for w in t.wells.values()], "well rate")
    mesh_size = None if mesh_size is None else positive("mesh_size", mesh_size)
    if tolerance is not None or network.ndim == 3:
        tolerance = network.tolerance if tolerance is None else positive("tolerance", tolerance)
    patches = patch_boxes({} if sides is None else sides, network.ndim)
    return Setting(
        rock, viscosity, storage, fracture_storage, held, mesh_size, tolerance, patches, sides, mesh
    )


def warn_of_coarse_cells(unresolved: Mapping[str, float], survey: Survey) -> None:
    for name in [name for name, share in unresolved.items() if share > _UNRESOLVED][:1]:
        time = min(group.soonest.get(name, np.inf) for group in survey.groups)
        warn(
            f"The cells round the well {name!r} are too large for a reading {time:.3g} s after a change, so "
            "the first readings may be well off. Lower mesh_size, take a smaller domain, or leave those "
            "readings out."
        )
