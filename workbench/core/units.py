"""The sizes of customary units, and warnings for arguments that seem to be in one instead of in SI.

How units are spelt in users' files is a matter for the readers, in `io.tables.units`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import warn

FOOT = 0.3048  # m
METRES_A_DEGREE = 111_195.0  # of latitude
DAY = 86400  # s
MILLIDARCY = 9.869233e-16  # m²
PSI = 6894.757  # Pa
WATER_WEIGHT = 9810.0  # Pa for each metre of head
WATER_VISCOSITY = 1e-3  # Pa s, at 20 °C
POUND_PER_CUBIC_FOOT = 16.018463  # kg/m³


class Range(NamedTuple):
    """The SI `unit`, the sizes that pass without a word, a `typical` one, and other units' sizes in SI."""

    unit: str
    least: float
    most: float
    typical: float
    customary: dict[str, float]


RANGES = {
    "aperture": Range("m", 0, 0.02, 2e-4, {"mm": 1e-3, "µm": 1e-6}),
    "matrix permeability": Range("m²", 0, 1e-7, 1e-14, {"mD": MILLIDARCY}),
    "fracture permeability": Range("m²", 0, 1e-3, 1e-11, {"mD": MILLIDARCY, "darcies": 1000 * MILLIDARCY}),
    "viscosity": Range("Pa s", 0, 0.1, 1e-3, {"cP": 1e-3}),
    "pressure": Range("Pa", 100, math.inf, 1e7, {"bar": 1e5, "MPa": 1e6}),
    "Darcy velocity": Range("m/s", 0, 0.05, 1e-6, {"m/day": 1 / DAY}),
    "well rate": Range("m³/s", 0, 0.9, 3e-3, {"l/s": 1e-3, "m³/day": 1 / DAY}),
    "storage": Range("1/Pa", 0, 1e-6, 1e-10, {"1/bar": 1e-5, "1/MPa": 1e-6, "1/psi": 1 / PSI}),
    "diffusion": Range("m²/s", 0, 1e-4, 1e-9, {"m²/year": 1 / (365.25 * DAY)}),
    "P velocity": Range("m/s", 30, 9000, 4000, {"km/s": 1e3, "ft/s": FOOT}),
    "S velocity": Range("m/s", 10, 5200, 2000, {"km/s": 1e3, "ft/s": FOOT}),
    "density": Range("kg/m³", 300, 25_000, 2400, {"g/cm³": 1e3, "lb/ft³": POUND_PER_CUBIC_FOOT}),
    "fluid modulus": Range("Pa", 5e4, math.inf, 1e9, {"GPa": 1e9, "MPa": 1e6}),
    "stiffness": Range("Pa", 1e8, math.inf, 3e10, {"GPa": 1e9, "MPa": 1e6, "psi": PSI}),
    "normal stiffness": Range("Pa/m", 1e7, math.inf, 2e10, {"GPa/m, or MPa/mm": 1e9}),
    "stiffness contrast": Range("Pa", 1e3, math.inf, 1e9, {"GPa": 1e9, "MPa": 1e6}),
    "density contrast": Range("kg/m³", 0.99, math.inf, 100, {"g/cm³": 1e3}),
    "stress": Range("Pa", 2e4, math.inf, 1e7, {"MPa": 1e6, "psi": PSI}),
    "sample interval": Range("s", 0, 0.2, 2e-3, {"ms": 1e-3}),
    "recording time": Range("s", 0, 60, 1, {"ms": 1e-3}),
}


CURVE_QUANTITIES = {"vp": "P velocity", "vs": "S velocity", "density": "density"}


def check_unit(name: str, values: ArrayLike, quantity: str) -> None:
    """Warn if the argument `name` is unusual for a `quantity`, and name the unit that would make it usual.

    An array is judged by its median, since a wrong unit shifts all its values. Zeros suit any unit.
    """
    usual, sizes = RANGES[quantity], np.abs(np.asarray(values, float)).ravel()
    sizes = sizes[:: sizes.size // 10_000 + 1]
    if not (sizes > 0).any():
        return
    size = float(np.median(sizes[sizes > 0]))
    if usual.least <= size <= usual.most:
        return
    unit = min(usual.customary, key=lambda u: abs(math.log(size * usual.customary[u] / usual.typical)))
    warn(
        f"{name} is read in {usual.unit}, and {size:g} {usual.unit} is unusually "
        f"{'large' if size > usual.most else 'small'}. If it is in {unit}, "
        f"multiply it by {usual.customary[unit]:.4g}."
    )


def figures(value: float, count: int = 3) -> str:
    """A number to so many significant figures, written out where a reader would expect it."""
    return f"{float(f'{value:.{count}g}'):,.12g}"
