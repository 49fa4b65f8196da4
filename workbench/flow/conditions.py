"""The boundary conditions of a flow in 2D or 3D, and the checks of its units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.checks import finite, one_of, per_item
from ..core.errors import WorkbenchError
from ..core.units import check_unit
from ..geometry import Network
from .wells import Well

Field = float | Callable[[np.ndarray], ArrayLike]
LEFT_TO_RIGHT = MappingProxyType({"left": 1e5, "right": 0.0})


@dataclass(frozen=True)
class Conditions:
    """What drives a flow: pressures and inflows by side, and wells by name."""

    pressure: Mapping[str, Field]
    inflow: Mapping[str, Field]
    wells: Mapping[str, Well]

    @classmethod
    def checked(cls, pressure: Any, inflow: Any, wells: Mapping[str, Well]) -> "Conditions":
        for name, given in (("pressure", pressure), ("inflow", inflow)):
            if given is not None and not isinstance(given, Mapping):
                raise WorkbenchError(
                    f'{name} must map sides to values, as in {{"left": 1.0}}, not {given!r}.'
                )
        if pressure is LEFT_TO_RIGHT and (inflow or wells):
            pressure = None
        if not pressure and all(well.pressure is None for well in wells.values()):
            raise WorkbenchError(
                "There is no pressure boundary, so the pressure is undetermined. "
                'Hold at least one side, as in pressure={"right": 0.0}'
                + (", or give one well a pressure in place of its rate." if wells else ".")
            )
        for side in inflow or {}:
            if side in (pressure or {}):
                raise WorkbenchError(
                    f"The side {side!r} has both a pressure and an inflow. "
                    'Hold only other sides, as in inflow={"left": 1e-6}, pressure={"right": 0.0}.'
                )
        return cls(pressure or {}, inflow or {}, wells)

    def on_faces(
        self, sides: np.ndarray, names: Sequence[str], choices: Sequence[str], places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pressure (or NaN) and the inward velocity of faces, from their `sides` and world `places`."""
        held, velocities = np.full(len(sides), np.nan), np.zeros(len(sides))
        for name, given, values in (("inflow", self.inflow, velocities), ("pressure", self.pressure, held)):
            for side, value in given.items():
                faces = sides == names.index(one_of(f"A side in {name}", side, choices))
                if faces.any():
                    values[faces] = evaluate(f"{name}[{side!r}]", value, places[faces])
        return held, velocities

    def of_wells(self) -> tuple[np.ndarray, np.ndarray]:
        """The pressure (or NaN) and the rate of each well."""
        wells = self.wells.values()
        return np.array([w.pressure for w in wells], float), np.array([w.rate or 0 for w in wells], float)

    def recorded(self) -> dict[str, Any]:
        sides = {"pressure": self.pressure, "inflow": self.inflow}
        values = {name: {side: recorded(v) for side, v in given.items()} for name, given in sides.items()}
        return values | ({"wells": dict(self.wells)} if self.wells else {})

    def check_units(self, held: np.ndarray, velocities: np.ndarray) -> None:
        check_unit("inflow", velocities, "Darcy velocity")
        pressures, rates = self.of_wells()
        highest = np.nanmax(np.abs(np.r_[0, held, pressures]))
        if not self.inflow and not rates.any() and highest != 1:  # a drop of 1 is a custom of its own
            check_unit("pressure", highest, "pressure")
        check_unit("A well's rate", rates, "well rate")


def recorded(value: Field) -> float | str:
    return "a function" if callable(value) else float(value)


def evaluate(name: str, value: Field, points: np.ndarray) -> np.ndarray:
    return per_item(name, value(points) if callable(value) else finite(name, value), len(points))


def is_dimensionless(viscosity: float, in_matrix: np.ndarray) -> bool:
    """Such a problem has no units to get wrong."""
    return bool(viscosity == 1 and in_matrix.min() <= 1 <= in_matrix.max())


def check_rock_units(
    network: Network, in_matrix: ArrayLike, apertures: np.ndarray, permeabilities: np.ndarray | None
) -> None:
    """`permeabilities` is None if they follow from the apertures."""
    check_unit("matrix_permeability", in_matrix, "matrix permeability")
    if permeabilities is not None:
        check_unit("permeability", permeabilities, "fracture permeability")
    # A fault zone with its own permeability may be metres wide, so long as the map is far wider.
    if permeabilities is None or (apertures > 1e-3 * network.domain.size.max()).any():
        check_unit("aperture", apertures, "aperture")
