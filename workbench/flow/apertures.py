"""Hydraulic apertures for the fractures of a network."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite, non_negative, one_of, positive, whole
from ..core.errors import WorkbenchError, warn
from ..core.units import check_unit
from ..geometry import Network
from ..geometry.distributions import Size
from ..geometry.fields import Field, by_fracture
from ..geometry.stress import checked_stress
from .rock import cubic_law_apertures, refuse

_UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "um": 1e-6}


@explained
def assign_apertures(
    network: Network,
    aperture: Any = None,
    *,
    transmissivity: Any = None,
    unit: str = "m",
    exponent: float = 0.0,
    scatter: float = 0.0,
    stress: ArrayLike | Callable[[np.ndarray], ArrayLike] | None = None,
    pore_pressure: ArrayLike | Field = 0.0,
    normal_stiffness: float = 2e10,
    closure: float = 0.9,
    seed: int = 0,
) -> Network:
    """The network with the attribute "aperture" (m), which `solve_flow` and `forecast` then use.

    Parameters
    ----------
    aperture, transmissivity
        Give one of these. It is a number, one value a fracture, a field, a distribution from `wb.geometry`,
        the name of an attribute, or a dictionary with one of those for each set. With "picks", a fracture
        that was measured in a borehole keeps its value, and the others draw from the measurements of their
        set. A transmissivity is in m²/s, and becomes an aperture by the cubic law for water at 20 °C.
    unit
        Of `aperture`: "m", "cm", "mm" or "µm".
    exponent, scatter
        What you gave is multiplied by each fracture's length in metres to the power `exponent`, and by a
        log-normal factor whose natural logarithm has the standard deviation `scatter`.
    stress, pore_pressure
        As in `slip_and_dilation`; a 2D trace is taken to be vertical. With a stress, what you gave is that of
        the unloaded fracture, which then closes by Bandis's hyperbola.
    normal_stiffness, closure
        The stiffness of an unloaded fracture (Pa/m), and the greatest share of its aperture that can close.
    seed
        The same seed gives the same result, and another seed another.

    Returns
    -------
    A copy of the `Network`, with the same ids.

    Examples
    --------
    >>> network = Network.from_segments([[(0, 0), (1, 0)], [(0, 1), (8, 1)]])
    >>> sized = assign_apertures(network, transmissivity=1e-6, exponent=1)
    >>> (sized.attributes["aperture"] * 1000).round(3).tolist()
    [0.107, 0.214]
    """
    if (aperture is None) == (transmissivity is None):
        raise WorkbenchError("Give either an aperture or a transmissivity, as in aperture=1e-4.")
    name, given = ("transmissivity", transmissivity) if aperture is None else ("aperture", aperture)
    if one_of("unit", unit, _UNITS) != "m" and aperture is None:
        raise WorkbenchError("unit is that of an aperture. Give a transmissivity in m²/s, without a unit.")
    rng = np.random.default_rng(whole("seed", seed))
    values = _values(name, given, network, rng) * _UNITS[unit]
    refuse(network, f"{name} must be above zero", values, values <= 0)
    values *= network.lengths ** finite("exponent", exponent)
    values *= rng.lognormal(0, non_negative("scatter", scatter), len(network))
    apertures = cubic_law_apertures(values) if aperture is None else values
    check_unit("aperture", apertures, "aperture")
    if stress is not None:
        apertures = _closed(apertures, network, stress, pore_pressure, normal_stiffness, closure)
    if "fracture_permeability" in network.attributes:
        warn("The network has the attribute 'fracture_permeability', which a flow prefers to the cubic law.")
    return network.with_attributes(aperture=apertures)


def _values(name: str, given: Any, network: Network, rng: np.random.Generator) -> np.ndarray:
    if isinstance(given, Size):
        return given.sample(len(network), rng)
    if isinstance(given, str):
        return _measured(name, given, network, rng)
    if not isinstance(given, Mapping):
        return by_fracture(name, given, network.centres, network.domain)
    if "set" not in network.attributes:
        raise WorkbenchError(
            f"{name} is given by set, but the network has no attribute 'set'. Add one, as in "
            "network.with_attributes(set=wb.find_sets(network).labels)."
        )
    sets, values = _sets(network), np.empty(len(network))
    labels = np.unique(sets).tolist()
    # Boreholes label their sets "1", "2" and so on, for which numbers from 0 serve as they do elsewhere.
    from_zero = 0 in given and "picked" in network.attributes and "0" not in labels
    laws = {str(key + 1 if from_zero and isinstance(key, int) else key): law for key, law in given.items()}
    if set(labels) - set(laws):
        raise WorkbenchError(
            f"{name} has the keys {list(given)}, but needs one for each of the sets {labels}."
        )
    for label in labels:
        values[sets == label] = _values(name, laws[label], network.select(sets == label), rng)
    return values


def _sets(network: Network) -> np.ndarray:
    labels = network.attributes.get("set", [""] * len(network))
    return np.array([f"{label:g}" if isinstance(label, float) else str(label) for label in labels], str)


def _measured(name: str, given: str, network: Network, rng: np.random.Generator) -> np.ndarray:
    """An attribute's values. A fracture that has none draws one from those of its set."""
    table, column = network.attributes, name if given == "picks" else given
    if column not in table:
        raise WorkbenchError(
            f"{name}={given!r} needs the attribute {column!r}, and the network has only {list(table)}."
        )
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    is_bad = (values < 0) | np.isinf(values)
    refuse(network, f"The attribute {column!r} must be a finite size", values, is_bad)
    known, sets = values > 0, _sets(network)  # a log gives 0 for an opening that is too fine to measure
    if given == "picks" and "picked" in table:
        known &= table["picked"].eq(True).to_numpy()
    if len(network) and not known.any():
        raise WorkbenchError(f"No fracture has a measured number above zero in the attribute {column!r}.")
    if given != "picks" and not known.all():
        warn(f"{np.sum(~known)} of {len(known)} fractures have no {column!r}, and draw one from their set.")
    for label in np.unique(sets[~known]):
        own, gaps = known & (sets == label), ~known & (sets == label)
        if not own.any():
            warn(f"No fracture of the set {label} has a measured {column!r}, so it draws on the other sets.")
        values[gaps] = rng.choice(values[own if own.any() else known], gaps.sum())
    return values


def _closed(
    apertures: np.ndarray, network: Network, stress: Any, pore_pressure: Any, stiffness: float, closure: float
) -> np.ndarray:
    """A fracture closes by σ δ / (σ + k δ) under the effective normal stress σ, and by δ at the most."""
    if positive("closure", closure) > 1:
        raise WorkbenchError(f"closure is a share of the aperture, so it must be at most 1, not {closure}.")
    check_unit("normal_stiffness", positive("normal_stiffness", stiffness), "normal stiffness")
    tensors, pressures = checked_stress(network, stress, pore_pressure)
    normals = np.pad(network.normals, ((0, 0), (0, 3 - network.ndim)))
    effective = np.einsum("ni,nij,nj->n", normals, tensors, normals) - pressures
    if opened := int((effective < 0).sum()):
        warn(f"The pore pressure would lift {opened} fractures open. They keep their unloaded apertures.")
    load, most = np.maximum(effective, 0), closure * apertures
    return apertures - load * most / (load + stiffness * most)
