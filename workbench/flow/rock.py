"""The matrix, the fractures and the fluid of a flow in 2D or 3D, and the checks of their units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.checks import non_negative, per_item, shown
from ..core.errors import WorkbenchError, warn
from ..core.units import RANGES, WATER_VISCOSITY, WATER_WEIGHT, check_unit
from ..geometry import Network
from ..geometry.fields import as_function, by_fracture, values_at
from ..geometry.network import warn_of_doubts

DEFAULT_APERTURE = 1e-4
_CUBIC_LAW = WATER_WEIGHT / (12 * WATER_VISCOSITY)  # in 1/(m s)


@dataclass(frozen=True)
class Rock:
    """A network with each fracture's aperture and permeability, and the permeability of its matrix."""

    network: Network
    matrix_permeability: Any
    apertures: np.ndarray
    permeabilities: np.ndarray

    @classmethod
    def checked(cls, network: Network, matrix_permeability: Any, aperture: Any, permeability: Any) -> "Rock":
        warn_of_doubts(network)
        if aperture is permeability is None and "fracture_permeability" in network.attributes:
            permeability = network.attributes["fracture_permeability"]
        aperture = _mapped_apertures(network, permeability is None) if aperture is None else aperture
        apertures = by_fracture("aperture", aperture, network.centres, network.domain)
        permeabilities = apertures**2 / 12
        if permeability is not None:
            permeabilities = by_fracture("permeability", permeability, network.centres, network.domain)
        refuse(network, "aperture must be above zero", apertures, apertures <= 0)
        refuse(network, "permeability must be zero or more", permeabilities, permeabilities < 0)
        matrix = as_function("matrix_permeability", matrix_permeability, network.domain)
        if not callable(matrix):
            non_negative("matrix_permeability", matrix)
        return cls(network, matrix, apertures, permeabilities)

    def in_matrix(self, points: np.ndarray) -> np.ndarray:
        """The matrix's permeability at world points."""
        values = values_at("matrix_permeability", self.matrix_permeability, points)
        if (values < 0).any():
            raise WorkbenchError(f"matrix_permeability must be zero or more, not {values.min():g}.")
        return values

    def check_units(self, in_matrix: np.ndarray) -> None:
        check_unit("matrix_permeability", in_matrix, "matrix permeability")
        is_open = np.array_equal(self.permeabilities, self.apertures**2 / 12)
        if not is_open:
            check_unit("permeability", self.permeabilities, "fracture permeability")
        # A fault zone with its own permeability may be metres wide, so long as the map is far wider.
        if is_open or (self.apertures > 1e-3 * self.network.domain.size.max()).any():
            check_unit("aperture", self.apertures, "aperture")


def listed_networks(given: Any) -> list[Network]:
    """From a list of networks or of results, an ensemble, a calibration, or one network."""
    listed: Any = getattr(given, "networks", getattr(given, "realisations", given))
    listed = listed if isinstance(listed, Sequence | Iterator) else [listed]
    found: list[Any] = [getattr(one, "network", one) for one in listed]
    if not found or not all(isinstance(one, Network) for one in found):
        raise WorkbenchError(f"networks must be a list of networks, or a calibration, not {shown(given)}.")
    if len({one.ndim for one in found}) > 1:
        raise WorkbenchError("networks holds both 2D and 3D networks. Give realisations of one site.")
    return found


def cubic_law_apertures(transmissivities: np.ndarray) -> np.ndarray:
    """The openings (m) between smooth walls that have these transmissivities (m²/s) to water."""
    return np.cbrt(transmissivities / _CUBIC_LAW)


def _mapped_apertures(network: Network, is_open: bool) -> ArrayLike:
    """The attribute "aperture", or else "transmissivity", in any letter case. Gaps get the default."""
    names = [name for name in network.attributes if str(name).lower().startswith("aperture")]
    exact = [name for name in names if name.lower() == "aperture"]
    measured = [name for name in network.attributes if str(name).lower() == "transmissivity"]
    default = f"{DEFAULT_APERTURE * 1000:g} mm"
    if not exact and not measured:
        if names:
            warn(
                f"The attribute {names[0]!r} is not used, so each aperture is {default}. Set aperture=, in m."
            )
        return DEFAULT_APERTURE
    column = max(exact or measured)
    values = pd.to_numeric(network.attributes[column], errors="coerce").to_numpy(float, na_value=np.nan)
    if not exact:
        refuse(network, "transmissivity must be above zero", values, values <= 0)
        values = cubic_law_apertures(values)
    if gaps := np.isnan(values).sum():
        warn(
            f"{gaps} of {len(values)} fractures have no number for their {column.lower()}, and get {default}."
        )
    widest = RANGES["aperture"].most
    if is_open and 0 < (wide := int((values > widest).sum())) < len(values) / 2:
        warn(
            f"{wide} fractures have an aperture of over {widest * 1000:g} mm, and will carry nearly all the "
            "flow. If those are the widths of zones or fillings, and not of openings, give aperture=."
        )
    return np.where(np.isnan(values), DEFAULT_APERTURE, values)


def refuse(network: Network, rule: str, values: np.ndarray, wrong: np.ndarray) -> None:
    if wrong.any():
        value, number = values[wrong][0], network.ids[wrong][0]
        raise WorkbenchError(f"{rule}, but is {value:g} for fracture {number}. Mend or remove it.")


def fractions(name: str, values: Any, count: int) -> np.ndarray:
    array = per_item(name, values, count)
    wrong = array[(array <= 0) | (array > 1)]
    if len(wrong):
        raise WorkbenchError(f"{name} must be a fraction above 0 and at most 1, not {wrong[0]:g}.")
    return array
