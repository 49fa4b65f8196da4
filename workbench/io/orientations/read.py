"""Reading measured orientations of planes."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...core.errors import WorkbenchError, warn
from ...geometry.orientation import normal_from_dip
from ..source import PathLike
from ..tables.table import Table, read_table

_DIP = ("dip", "dip angle", "true dip", "dip amount")
_CONVENTIONS = {
    "dip direction": (("dip direction", "dip dir", "dip azimuth", "dip azi", "dip az", "dd", "ddr"), _DIP),
    "strike": (("strike", "strike rhr", "rhr strike"), _DIP),
    "pole": (("pole trend", "trend"), ("pole plunge", "plunge")),
}
_DEGREES = {"rad": 180 / np.pi, "gon": 0.9}


def read_orientations(
    path: PathLike,
    *,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read planes given by dip direction and dip, strike and dip (right-hand rule), or pole trend and plunge.

    Returns ``dip_direction`` and ``dip`` in degrees, the upward unit normal as ``normal_x``,
    ``normal_y`` and ``normal_z``, and the file's other columns. Rows that lack an angle are left
    out, and counted in a warning and in ``attrs["notes"]``.

    Numbers alone cannot tell these conventions apart, so a file with no header needs `columns`,
    such as ``["strike", "dip"]``. The arguments are those of `workbench.io.read_table`.
    """
    table = read_table(
        path, columns=columns, delimiter=delimiter, decimal=decimal, encoding=encoding, sheet=sheet
    )
    convention, bearing_column, slope_column = _angle_columns(table)
    bearing = _degrees(table, bearing_column, -360, 360)
    slope = _degrees(table, slope_column, -90 if convention == "pole" else 0, 90)
    complete = np.isfinite(bearing + slope)
    if not complete.any():
        raise WorkbenchError(f"No row of {table.name} has both {bearing_column!r} and {slope_column!r}.")
    if bearing_column not in table.units:
        _refuse_radians(table.name, bearing[complete], slope[complete])

    if convention == "strike":
        bearing = bearing + 90
    elif convention == "pole":
        bearing, slope = np.where(slope < 0, bearing, bearing + 180), 90 - np.abs(slope)
    planes = pd.DataFrame({"dip_direction": bearing % 360, "dip": slope})
    planes[["normal_x", "normal_y", "normal_z"]] = normal_from_dip(bearing, slope)
    others = {c: table.values(c) for c in table.columns if c not in (bearing_column, slope_column)}
    planes = planes.assign(**{f"{c}_in_file" if c in planes else c: values for c, values in others.items()})
    planes = planes[complete].reset_index(drop=True)

    planes.attrs["notes"] = []
    if not complete.all():
        note = f"{(~complete).sum()} of {len(table)} rows lack an angle and were left out."
        planes.attrs["notes"].append(note)
        warn(f"{table.name}: {note}")
    return planes


def _angle_columns(table: Table) -> tuple[str, str, str]:
    for convention, (bearings, slopes) in _CONVENTIONS.items():
        bearing, slope = table.find(*bearings), table.find(*slopes)
        if bearing and slope:
            return convention, bearing, slope
    found = f"the columns {table.columns[:12]}" if table.has_header else "no header"
    raise WorkbenchError(
        f"{table.name} has {found}, so which angle is which is ambiguous. Name them in order, as in "
        "columns=['dip_direction', 'dip'], ['strike', 'dip'] or ['trend', 'plunge'], or rename one, "
        "as in columns={'azimuth': 'dip_direction'}."
    )


def _degrees(table: Table, column: str, low: float, high: float) -> np.ndarray:
    angles = table.numbers(column) * _DEGREES.get(table.units.get(column, ""), 1.0)
    slack = 0.01 if table.units.get(column) == "rad" else 0  # π/2 is often rounded up
    wrong = np.flatnonzero((angles < low - slack) | (angles > high + slack))
    if len(wrong):
        raise WorkbenchError(
            f"{table.where(wrong[0])}: {column!r} is {angles[wrong[0]]:g}°, outside {low} to {high}. "
            "Mend that row, or, if the angles are in another order, name them in columns=."
        )
    return np.clip(angles, low, high)


def _refuse_radians(name: str, bearing: np.ndarray, slope: np.ndarray) -> None:
    if len(slope) > 2 and np.abs(bearing).max() < 6.3 and 0 < np.abs(slope).max() < 1.6 and (slope % 1).any():
        raise WorkbenchError(
            f"The angles in {name} are small enough to be radians. State their unit in the header or "
            "in columns=, as in 'strike (rad)' or 'strike (deg)'."
        )
