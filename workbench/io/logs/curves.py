"""Finding the curves in a table of logs, and bringing each to SI."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...core.errors import WorkbenchError, warn
from ..tables.headers import METRES, key_of, split_header, unit_of
from ..tables.table import Table

# Each quantity's names, the preferred first.
NAMES = {
    "depth": "depth dept depthwmsf depthwsf depthmbsf dep md measureddepth tvd tvdkb trueverticaldepth",
    "tvd": "tvd tvdkb trueverticaldepth",
    "vp": "vp velp pvel vpvelocity pvelocity pwavevelocity pwave compressionalvelocity vco velocity vel "
    "dt dtc dtco dtp dt4p dtcomp dtln dtlf ac sonic slowness pslowness pwaveslowness",
    "vs": "vs vels svel svelocity swavevelocity swave shearvelocity "
    "dts dtsm dtsh dt4s dtshear acs sslowness swaveslowness shearslowness",
    "density": "density rhob rho den dens rhoz rhom zden bulkdensity",
    "x": "x easting east utmx utme xcoord",
    "y": "y northing north utmy utmn ycoord",
    "longitude": "longitude lon long",
    "latitude": "latitude lat lati",
    "well": "well wellname wellid uwi hole borehole",
    **{f"{curve}_trend": f"{curve}trend" for curve in ("vp", "vs", "density")},
}
NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, -999.2, -999.99, 999.25, 99999.0)
_SLOWNESS_NAME = re.compile(r"^(dt|ac|sonic)|slowness")
_SPEEDS = {"m/s": 1.0, "km/s": 1e3, "ft/s": 0.3048, "kft/s": 304.8}
_SLOWNESSES = {"us/ft": 1e-6 / 0.3048, "us/m": 1e-6, "s/m": 1.0, "s/km": 1e-3, "ms/m": 1e-3}
_DENSITIES = {"kg/m3": 1.0, "g/cm3": 1e3}
# Wider than any rock or sediment: a value outside is a null or a fault of the tool.
_PLAUSIBLE = {"vp": (100.0, 12_000.0), "vs": (10.0, 8_000.0), "density": (500.0, 9_000.0)}


def _key(column: str) -> str:
    """Without its unit, and without the number that marks a repeated name."""
    return key_of(split_header(re.sub(r"( #|:)\d+$", "", column.partition(" = ")[0]))[0])


@dataclass
class LogColumns:
    """One file's columns. `assumed` gathers the units that it left unsaid."""

    table: Table
    chosen: Mapping[str, str]
    units: Mapping[str, str]
    nulls: Iterable[float]
    assumed: list[str]

    def find(self, quantity: str) -> str | None:
        """The column of a quantity: the user's choice, or else the first by name that has values."""
        columns = self.table.columns
        if quantity in self.chosen:
            wanted = str(self.chosen[quantity])
            matches = [c for c in columns if wanted in (c, c.partition(" = ")[0])]
            return next(iter(matches + [c for c in columns if _key(c) == key_of(wanted)]), None)
        names = NAMES[quantity].split()
        found = [c for name in names for c in columns if _key(c) == name]
        found += [c for c in columns if c.partition(" = ")[2].lower() in names and c not in found]
        if quantity in _PLAUSIBLE:
            found = [column for column in found if np.isfinite(self.numbers(column)).any()]
            if len(found) > 1 and _key(found[0]) == _key(found[1]):
                warn(
                    f"{self.table.name} has both {found[0]!r} and {found[1]!r}, and the first was read. "
                    f'Set curves={{"{quantity}": ...}} to choose.'
                )
        return next(iter(found), None)

    def depth_column(self, curve: str, first: str) -> str:
        """The depths of a curve. In a table with several columns of depth, they stand to its left."""
        if "depth" in self.chosen:
            return first
        before = self.table.columns[: self.table.columns.index(curve)]
        return next((c for c in reversed(before) if is_depth(c)), first)

    def numbers(self, column: str) -> np.ndarray:
        values = self.table.numbers(column)
        return np.where(np.isin(values, list(self.nulls)) | np.isinf(values), np.nan, values)

    def lengths(self, column: str, quantity: str) -> np.ndarray:
        """Metres. A map position with no unit is in metres, as a depth is, with a warning."""
        unit = self._unit(column, quantity)
        if unit is None and quantity == "depth":
            self.assumed.append(f'"{quantity}": "m"')
        unit = {None: "m", "f": "ft"}.get(unit, unit)
        if unit not in METRES:
            raise self._unit_error(column, quantity, f"has the unknown unit {unit!r}", METRES)
        return self.numbers(column) * METRES[unit]

    def curve(self, column: str, curve: str) -> np.ndarray:
        """A velocity in m/s or a density in kg/m³, with NaN for every value that no rock has."""
        raw = self.numbers(column)
        values = np.where(raw > 0, raw, np.nan)
        if np.isfinite(values).any():
            unit = self._curve_unit(column, curve, float(np.nanmedian(values)))
            values = (
                1 / (values * _SLOWNESSES[unit])
                if unit in _SLOWNESSES
                else values * (_SPEEDS | _DENSITIES)[unit]
            )
            low, high = _PLAUSIBLE[curve]
            if not low <= np.nanmedian(values) <= high:
                fault = f"read in {unit}, has a median of {np.nanmedian(values):.3g} in SI, which no rock has"
                raise self._unit_error(column, curve, fault, _units_of(curve))
            values[(values < low) | (values > high)] = np.nan
        lost = np.flatnonzero(np.isfinite(raw) & np.isnan(values))
        if len(lost):
            warn(
                f"{self.table.where(lost[0])}: {column!r} is {raw[lost[0]]:g}, which no rock has. "
                f"Such values, {len(lost)} in all, were read as gaps."
            )
        return values

    def _unit(self, column: str, quantity: str) -> str | None:
        return unit_of(str(self.units[quantity])) if quantity in self.units else self.table.units.get(column)

    def _curve_unit(self, column: str, curve: str, median: float) -> str:
        unit, known = self._unit(column, curve), _units_of(curve)
        if unit in known:
            return str(unit)
        if curve == "density" and curve not in self.units and "lb" not in str(unit):
            return "g/cm3" if median < 20 else "kg/m3"
        if unit is not None:
            raise self._unit_error(column, curve, f"has the unknown unit {unit!r}", known)
        if _SLOWNESS_NAME.search(_key(column)) or " = DT" in column:
            raise self._unit_error(column, curve, "is a slowness with no unit", _SLOWNESSES)
        if median < 12:
            return "km/s"
        self.assumed.append(f'"{curve}": "m/s"')
        return "m/s"

    def _unit_error(self, column: str, quantity: str, fault: str, known: Iterable[str]) -> WorkbenchError:
        return WorkbenchError(
            f"{self.table.name}: {column!r} {fault}. "
            f'Set units={{"{quantity}": ...}} to one of {", ".join(known)}.'
        )


def is_depth(column: str) -> bool:
    """Whether a column holds depths along the hole, under a name such as Depth, MD, DEPT_2 or depth_rhob."""
    return re.fullmatch(r"(dept(h|$|\d)|md$|md\d).*", _key(column)) is not None


def _units_of(curve: str) -> dict[str, float]:
    return _DENSITIES if curve == "density" else _SPEEDS | _SLOWNESSES
