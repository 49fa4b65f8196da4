"""The boundary conditions of a flow in 2D or 3D, and the checks of its units."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ..core.checks import one_of, shown
from ..core.errors import WorkbenchError, warn
from ..core.units import check_unit
from ..geometry import Domain
from ..geometry.fields import Field, as_function, values_at
from .wells import Well

LEFT_TO_RIGHT = MappingProxyType({"left": 1e5, "right": 0.0})
_MEND = "Give the matrix a permeability above zero, or see what is joined with wb.find_intersections."


class NoPath(WorkbenchError):
    """A well has a rate, but its water has nowhere to go."""


@dataclass(frozen=True)
class Conditions:
    """What drives a flow: pressures and inflows by side, and wells by name."""

    pressure: Mapping[str, Field]
    inflow: Mapping[str, Field]
    wells: Mapping[str, Well]
    domain: Domain

    @classmethod
    def checked(cls, pressure: Any, inflow: Any, wells: Mapping[str, Well], domain: Domain) -> "Conditions":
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
        return cls(pressure or {}, inflow or {}, wells, domain)

    def on_faces(
        self, sides: np.ndarray, names: Sequence[str], choices: Sequence[str], places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pressure (or NaN) and the inward velocity of faces, from their `sides` and world `places`."""
        held, velocities = np.full(len(sides), np.nan), np.zeros(len(sides))
        for name, given, values in (("inflow", self.inflow, velocities), ("pressure", self.pressure, held)):
            for side, value in given.items():
                faces = sides == names.index(one_of(f"A side in {name}", side, choices))
                if faces.any():
                    label = f"{name}[{side!r}]"
                    values[faces] = values_at(label, as_function(label, value, self.domain), places[faces])
        return held, velocities

    def of_wells(self) -> tuple[np.ndarray, np.ndarray]:
        """The pressure (or NaN) and the rate of each well."""
        wells = self.wells.values()
        return np.array([w.pressure for w in wells], float), np.array([w.rate or 0 for w in wells], float)

    def check_units(self, held: np.ndarray, velocities: np.ndarray) -> None:
        check_unit("inflow", velocities, "Darcy velocity")
        pressures, rates = self.of_wells()
        highest = np.nanmax(np.abs(np.r_[0, held, pressures]))
        if not self.inflow and not rates.any() and highest != 1:  # a drop of 1 is a custom of its own
            check_unit("pressure", highest, "pressure")
        check_unit("A well's rate", rates, "well rate")

    def close_dead_ends(
        self,
        names: Sequence[str],
        sides: np.ndarray,
        adrift: np.ndarray,
        entering: np.ndarray,
        stranded: Mapping[str, bool],
    ) -> tuple[str, ...]:
        """Take out of `entering` what would go into fractures that lead nowhere. Refuse if that is all of it.

        Faces are on `sides` and may be `adrift`. `stranded` says of each well that is adrift whether it meets
        anything.
        """
        for name, is_met in stranded.items():
            if self.wells[name].rate:
                cause = "leads to a pressure boundary" if is_met else "meets it"
                raise NoPath(
                    f"There is no path for the rate of the well {name!r}: "
                    f"the rock is tight, and no fracture {cause}. {_MEND}"
                )
        blind = adrift & (entering != 0)
        share = np.abs(entering[blind]).sum() / (np.abs(entering).sum() or 1)
        entering[blind] = 0
        for side, value in self.inflow.items():
            is_side = sides == names.index(side)
            if not entering[is_side].any() and (blind[is_side].any() or (np.isscalar(value) and value != 0)):
                raise WorkbenchError(
                    f"There is no path from the inflow on {side!r} to a pressure boundary. {_MEND}"
                )
        if not blind.any():
            return ()
        note = f"{100 * share:.3g} % of the inflow would enter fractures that lead nowhere, and is left out."
        warn(note)
        return (note,)

    def no_path(self, discharge: float, met: Collection[str], is_tight: bool) -> tuple[str, ...]:
        """Say why nothing flows, or why a well or a side that is held is not among those that are `met`."""
        held = {**self.pressure, **{name: w.pressure for name, w in self.wells.items() if w.rate is None}}
        notes = []
        if discharge == 0 and (not all(map(np.isscalar, held.values())) or len(set(held.values())) > 1):
            notes.append(
                f"There is no path between {' and '.join(map(repr, held))}, so nothing flows: the rock is "
                f"tight, and no chain of fractures joins them. {_MEND}"
            )
        if unmet := [name for name in (*self.pressure, *self.wells) if name not in met]:
            cause = "No fracture meets" if is_tight else "No permeable cell lies on"
            notes.append(f"{cause} {' or '.join(map(repr, unmet))}.")
        if notes:
            warn(" ".join(notes))
        return tuple(notes)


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


def with_patches(
    usual: Sequence[str], sides: np.ndarray, patches: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The side of each face, and the names, once each patch has taken the faces that it covers.

    A patch that has the name of a usual side replaces it, and what remains of that side is closed.
    """
    names, sides = [*usual, *(name for name in patches if name not in usual)], sides.copy()
    for name in [name for name in usual if name in patches]:
        sides[sides == names.index(name)] = len(names)
        names.append(f"rest of {name}")
    for name, covered in patches.items():
        sides[covered] = names.index(name)
    return sides, tuple(names)
