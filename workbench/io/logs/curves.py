"""Finding the curves in a table of logs, and bringing each to SI."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ...core.errors import WorkbenchError
from ..report import doubt
from ..tables.headers import key_of, parse_header
from ..tables.table import Table
from ..tables.units import METRES, UNITS, unit_of
from ..vocabulary import QUANTITIES, Column, Columns
from .wells import CURVES

# The keys of curves= and units=, and the quantities that each may be.
KEYS = {
    "depth": ("depth", "measured_depth", "vertical_depth", "subsea_depth"),
    "tvd": ("vertical_depth", "subsea_depth"),
    **{name: (name,) for name in (*CURVES, "x", "y", "longitude", "latitude", "well")},
    **{name: (name,) for name in ("formation", "datum_elevation")},
    **{f"{curve}_trend": (f"{curve}_trend",) for curve in CURVES},
}
_SLOWNESS = re.compile(r"^(dt|ac|sonic|itt)|slowness|transit|delta|travel time|\bdt\b")


class LogColumns(Columns):
    """One file's columns, with the user's choices. `assumed` gathers the units that it left unsaid."""

    def __init__(
        self, table: Table, chosen: Mapping[str, str], units: Mapping[str, str], nulls: Iterable[float]
    ) -> None:
        super().__init__(table, "map", "depths", "logs", "holes", "strata", nulls=nulls)
        self.chosen, self.units = chosen, units
        self.assumed: list[str] = []

    def pick(self, key: str) -> Column | None:
        """The column for a key of curves=: the user's choice, or else the best that the file has."""
        if key in self.chosen:
            wanted, labels = str(self.chosen[key]).partition(" = ")[0], self.table.columns
            matches = [c for c in labels if c == wanted]
            matches += [c for c in labels if key_of(parse_header(c).name) == key_of(wanted)]
            return self.named(matches[0], KEYS[key][0]) if matches else None
        found = [c for c in self.all(*KEYS[key]) if c.label.upper() not in ("E", "N")]  # here, no positions
        if not found and key in self.units:  # the unit that ruled it out is the one that is being mended
            found = self.misfits(*KEYS[key])
        filled = [column for column in found if not self.is_empty(column)]
        if key == "depth":
            filled.sort(key=lambda column: (column.quantity.key in KEYS["tvd"], not column.exact))
        return next(iter(filled if key in (*CURVES, "tvd") else filled + found), None)

    def lengths(self, column: Column, key: str) -> np.ndarray:
        """Metres. A map position with no unit is in metres, as a depth is, with a warning."""
        unit = self._unit(column, key)
        if unit is None and key == "depth":
            self.assumed.append('"depth": "m"')
        if unit not in (None, *METRES):
            raise self._unit_error(column, key, f"has the unknown unit {unit!r}")
        return self.metres(column, unit or "m", "given" if key in self.units else "")

    def curve(self, column: Column, curve: str) -> np.ndarray:
        """A velocity in m/s or a density in kg/m³, with NaN for every value that no rock has."""
        raw, quantity = self.numbers(column), QUANTITIES[curve]
        values = np.where(raw > 0, raw, np.nan)
        if np.isfinite(values).any():
            unit, basis = self._curve_unit(column, curve, float(np.nanmedian(values)))
            self.take(column, unit, basis, mend=f'curves={{"{curve}": ...}}')
            values = values * UNITS[unit].size
            values = 1 / values if UNITS[unit].dimension == "slowness" else values
            median, (low, high) = np.nanmedian(values), quantity.limits
            fault = f"read in {unit}, has a median of {median:.4g} {CURVES[curve]}"
            if not low <= median <= high:
                raise self._unit_error(column, curve, f"{fault}, which no rock has")
            if basis in ("stated", "by its size") and not quantity.usual[0] <= median <= quantity.usual[1]:
                doubt(str(self._unit_error(column, curve, f"{fault}, which is rare in rock")))
            values[(values < low) | (values > high)] = np.nan
        self._check_coverage(column, curve, np.isfinite(values).sum())
        lost = np.flatnonzero(np.isfinite(raw) & np.isnan(values))
        if len(lost):
            doubt(
                f"{self.table.where(lost[0])}: {column.label!r} is {raw[lost[0]]:g}, which no rock has. "
                f"Such values, {len(lost)} in all, were read as gaps."
            )
        return values

    def _check_coverage(self, column: Column, curve: str, count: int) -> None:
        """The preferred mnemonic may be a short run beside a whole log."""
        is_open = column.quantity.key == curve and curve not in self.chosen
        for other in self.all(curve) if is_open else []:
            more = np.sum(self.numbers(other) > 0) if other.exact and self.is_numeric(other) else 0
            if more > 2 * count + 2:
                doubt(
                    f"{self.name}: {column.label!r} was read and has {count} values, but {other.label!r} has "
                    f'{more}. Set curves={{"{curve}": ...}} to choose.'
                )

    def _unit(self, column: Column, key: str) -> str | None:
        return unit_of(str(self.units[key])) if key in self.units else column.unit

    def _curve_unit(self, column: Column, curve: str, median: float) -> tuple[str, str]:
        """The unit, and how it is known."""
        unit = self._unit(column, curve)
        if column.quantity.fits(unit):
            return str(unit), "given" if curve in self.units else "stated"
        if curve == "density" and curve not in self.units and "lb" not in str(unit):
            if unit and not re.match("[kgt]", unit):
                fault = f"was read as a density, though it is in {unit!r}"
                doubt(str(self._unit_error(column, curve, fault)))
            return "g/cm3" if median < 20 else "kg/m3", "by its size"
        if unit is not None:
            raise self._unit_error(column, curve, f"has the unknown unit {unit!r}")
        if _SLOWNESS.search(column.wording):
            raise self._unit_error(column, curve, "is a slowness with no unit")
        if median < 12:
            return "km/s", "by its size"
        self.assumed.append(f'"{curve}": "m/s"')
        return "m/s", "assumed"

    def _unit_error(self, column: Column, key: str, fault: str) -> WorkbenchError:
        return self.unit_error(column, fault, f'Set units={{"{key}": ...}} to the right one.')
