"""A stress resolved on the fractures of a 3D network."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite_array
from ..core.errors import WorkbenchError, warn
from ..core.units import check_unit
from .fields import by_fracture
from .network import Network
from .orientation import angle_between, normal_from_pole

_SQUARE_WITHIN = 5.0  # degrees; published axes are rounded, so they are never quite at right angles


@explained
def stress_tensor(principal: ArrayLike) -> np.ndarray:
    """The stress tensor (3, 3) in x, y, z from three rows of magnitude (Pa), trend and plunge (degrees).

    Compression is positive, and so is a downward plunge.

    Parameters
    ----------
    principal
        The three principal stresses, which must be at right angles.

    Returns
    -------
    An array (3, 3) in Pa.

    Examples
    --------
    >>> stress_tensor([(30e6, 0, 90), (20e6, 90, 0), (10e6, 0, 0)]).diagonal().round() / 1e6
    array([20., 10., 30.])
    """
    magnitudes, trends, plunges = finite_array("principal", principal, (3, 3)).T
    axes = normal_from_pole(trends, plunges)
    least = angle_between(axes, np.roll(axes, 1, axis=0)).min()
    if least < 90 - _SQUARE_WITHIN or np.abs(plunges).max() > 90:
        raise WorkbenchError(
            "Each row of principal is a magnitude, a trend and a plunge of at most 90°, and the three axes "
            f"must be at right angles. The nearest two here are {least:.0f}° apart."
        )
    left, _, right = np.linalg.svd(axes)
    axes = left @ right  # the nearest axes that are exactly square
    return axes.T * magnitudes @ axes


@explained
def slip_and_dilation(
    network: Network,
    stress: ArrayLike | Callable[[np.ndarray], ArrayLike],
    *,
    pore_pressure: ArrayLike | Callable[[np.ndarray], ArrayLike] = 0.0,
) -> Network:
    """The network with each fracture's slip and dilation tendency under a stress, as attributes.

    The attributes are ``normal_stress`` (σn less the pore pressure) and ``shear_stress`` (τ) in Pa,
    ``slip_tendency``, which is their ratio τ / (σn − p), and ``dilation_tendency``, which is
    (σ1 − σn) / (σ1 − σ3). A fracture slips where its slip tendency exceeds its coefficient of friction.
    One that the fluid holds open has an infinite slip tendency.

    Parameters
    ----------
    stress
        The total stress in Pa, with compression positive: a tensor (3, 3) in x, y, z such as
        `stress_tensor` makes, one for each fracture, or a function of the centres (n, 3).
    pore_pressure
        In Pa: a number, one for each fracture, a function of the centres, or a grid.

    Returns
    -------
    A copy of the `Network` with those attributes.

    Examples
    --------
    >>> fault = Network.from_discs([(0, 0, 0)], (1, 0, 1), 1.0)
    >>> slip_and_dilation(fault, np.diag([10e6, 20e6, 30e6])).attributes.round(3).values[0, 2:]
    array([0.5, 0.5])
    """
    network.require(3, "Slip and dilation tendency")
    tensors, pressures = checked_stress(network, stress, pore_pressure)
    least, _, most = np.linalg.eigvalsh(tensors).T

    tractions = np.einsum("nij,nj->ni", tensors, network.normals)
    normal = np.sum(tractions * network.normals, axis=1)
    shear = np.linalg.norm(tractions - normal[:, None] * network.normals, axis=1)
    effective, spread = normal - pressures, most - least
    if opened := int((effective <= 0).sum()):
        warn(f"{opened} fractures bear no effective normal stress, so their slip tendency is infinite.")
    isotropic = spread <= 1e-12 * most
    if isotropic.any():
        warn("The stress is the same in every direction, so the dilation tendency is undefined, and NaN.")
    with np.errstate(divide="ignore", invalid="ignore"):
        return network.with_attributes(
            normal_stress=effective,
            shear_stress=shear,
            slip_tendency=np.where(effective > 0, shear / effective, np.inf),
            dilation_tendency=np.where(isotropic, np.nan, np.clip((most - normal) / spread, 0, 1)),
        )


def checked_stress(network: Network, stress: Any, pore_pressure: Any) -> tuple[np.ndarray, np.ndarray]:
    """The stress tensor and the pore pressure at each fracture."""
    tensors = _tensors(stress(network.centres) if callable(stress) else stress, len(network))
    pressures = by_fracture("pore_pressure", pore_pressure, network.centres, network.domain)
    most = np.linalg.eigvalsh(tensors)[:, -1]
    if (most < 0).any():
        raise WorkbenchError("stress is a tension in every direction. Give compression as positive.")
    check_unit("stress", most, "stress")
    check_unit("pore_pressure", pressures, "pressure")
    return tensors, pressures


def _tensors(stress: ArrayLike, count: int) -> np.ndarray:
    tensors = finite_array("stress", stress)
    mend = "wb.geometry.stress_tensor makes one from principal stresses and their directions."
    if tensors.shape not in ((3, 3), (count, 3, 3)):
        raise WorkbenchError(
            f"stress must be a tensor (3, 3), or one for each fracture, not the shape {tensors.shape}. {mend}"
        )
    if not np.allclose(tensors, tensors.swapaxes(-1, -2), rtol=0, atol=1e-6 * np.abs(tensors).max(initial=0)):
        raise WorkbenchError(f"stress must be a symmetric tensor. {mend}")
    return np.broadcast_to(tensors, (count, 3, 3))
