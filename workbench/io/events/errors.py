"""The location errors of a catalogue, as one standard deviation in metres along each axis."""

import re

import numpy as np
from scipy import special

from ...core.units import METRES_A_DEGREE
from ..report import doubt, note
from ..tables.units import METRES, UNITS
from ..vocabulary import Column, Columns

_SOURCES = {
    "z": ("z_error", "location_error"),
    "x": ("x_error", "longitude_error", "horizontal_error", "location_error"),
    "y": ("y_error", "latitude_error", "horizontal_error", "location_error"),
}
ELLIPSE_OF_68 = "half axis of a 68 percent ellipse"
_LIKELY = (0.5, 20_000.0)  # metres, for a network that locates in degrees
_UNLIKE = 30  # no network locates so many times better along one axis than along another
_MEND = "State its unit, in the header or in columns=."


def standard_deviations(percent: float, axes: int) -> float:
    """The half-width of a Gaussian's confidence interval (1 axis) or circle (2 axes), in deviations.

    >>> round(standard_deviations(95, 1), 2), round(standard_deviations(95, 2), 2)
    (1.96, 2.45)
    """
    return float(np.sqrt(special.chdtri(axes, 1 - percent / 100)))


def read_errors(
    columns: Columns, units: dict[str, str], latitude: np.ndarray | None
) -> dict[str, np.ndarray]:
    """`units` are those of the coordinates. A negative error is an unknown one."""
    errors: dict[str, np.ndarray] = {}
    labels: dict[str, str] = {}
    for axis, keys in _SOURCES.items():
        usable = [c for c in columns.all(*keys) if c.unit is None or c.unit in UNITS]
        column = next((c for c in usable if not columns.is_empty(c)), next(iter(usable), None))
        if column is None or (latitude is None and column.unit in ("deg", "rad", "gon")):
            continue
        raw = columns.numbers(column)
        raw = np.where(raw >= 0, raw, np.nan) / _level(columns, column)
        sizes: dict[str, np.ndarray | float] = {**METRES}
        if latitude is not None:
            shrink = np.cos(np.radians(latitude)) if axis == "x" else 1
            sizes |= {unit: UNITS[unit].size * METRES_A_DEGREE * shrink for unit in ("deg", "rad", "gon")}
        typical = {unit: _typical(raw * size) for unit, size in sizes.items()}
        unit, basis = _unit(columns, column, units[axis], typical, errors.get("z"))
        columns.take(column, unit, basis)
        errors[axis], labels[axis] = raw * sizes[unit], column.label
    _compare(columns.name, errors, labels)
    return {f"{axis}_error": errors[axis] for axis in "xyz" if axis in errors}


def _typical(values: np.ndarray) -> float:
    known = values[values > 0]
    return float(np.median(known)) if len(known) else np.nan


def _level(columns: Columns, column: Column) -> float:
    """The standard deviations that a header such as "error 95 %" or "error (2 sigma)" stands for."""
    if percent := re.search(r"\b(90|95|99)\b", column.wording):
        count = standard_deviations(int(percent[1]), 2 if column.quantity.key == "horizontal_error" else 1)
    elif ELLIPSE_OF_68 in column.wording:
        count = 2.30**0.5  # NonLinLoc's own figure for that level
    elif sigmas := re.search(r"\b([23]) ?(sigma|sig|sd|s|σ)\b", column.wording):
        count = float(sigmas[1])
    else:
        return 1
    note(f"{columns.name}: {column.label!r} was divided by {count:.3g} to give one standard deviation.")
    return count


def _unit(
    columns: Columns, column: Column, inherited: str, typical: dict[str, float], z_error: np.ndarray | None
) -> tuple[str, str]:
    """The unit of an error and how it is known. `typical` is its median in metres under each unit."""
    if column.unit:
        return column.unit, "stated"
    geographic = "deg" in typical
    is_angular = geographic and column.quantity.fits("deg")
    if is_angular:
        choices = ["deg", "km", "m"]
    else:
        choices = [column.custom or inherited, inherited, *(["km", "m"] if geographic else [])]
    lowest = _LIKELY[0] if geographic else 0
    likely = [unit for unit in choices if lowest <= typical[unit] <= _LIKELY[1]] or choices
    if column.custom and typical[column.custom] > 5000:  # an ERH of 15 beside depths in metres
        likely = [inherited]
    if is_angular and z_error is not None and np.isfinite(_typical(z_error) * typical["m"]):
        likely = sorted(choices, key=lambda unit: abs(np.log(typical[unit] / _typical(z_error))))
    unit = likely[0]
    is_open = is_angular or unit != inherited or column.custom not in (None, unit)
    if is_open and np.isfinite(typical[unit]):
        doubt(
            f"{columns.name}: {column.label!r} states no unit, and was read in {unit}, which makes it "
            f"about {typical[unit]:.3g} m. {_MEND}"
        )
    return unit, "by custom" if unit == column.custom else "by its size" if is_open else "as its coordinate"


def _compare(name: str, errors: dict[str, np.ndarray], labels: dict[str, str]) -> None:
    sizes = {axis: size for axis, values in errors.items() if np.isfinite(size := _typical(values))}
    if sizes:
        least, most = (pick(sizes, key=sizes.__getitem__) for pick in (min, max))
        if sizes[most] > _UNLIKE * sizes[least]:
            doubt(
                f"{name}: {labels[most]!r} is about {sizes[most]:.3g} m, but {labels[least]!r} is about "
                f"{sizes[least]:.3g} m. One may be in another unit. {_MEND}"
            )
