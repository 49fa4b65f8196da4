"""What waves see of a stiffness: velocities, shear-wave splitting and anisotropy parameters."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite, finite_array, one_of
from ..core.errors import WorkbenchError
from ..core.memory import require_memory
from ..geometry.orientation import azimuth_of, normal_from_dip
from . import voigt
from .rock import Rock, unpack

_ROUNDING = 1e-9  # relative differences in stiffness below this carry no direction
_BLOCKS = np.array([0, 0, 0, 1, 2, 3])
_ORTHORHOMBIC = np.equal.outer(_BLOCKS, _BLOCKS)


@explained
def phase_velocities(
    medium: Rock | xr.Dataset, *, azimuth: ArrayLike = 0.0, inclination: ArrayLike = 0.0
) -> xr.Dataset:
    """Solve the Christoffel equation, (c_ijkl n_j n_l − ρv² δ_ik) g_k = 0, in every cell.

    The direction n leans `inclination` degrees from straight up, towards `azimuth`. A list of
    either becomes an axis. Returns "vp", "vs_fast" and "vs_slow" (m/s); "splitting", the shear
    velocities' difference over the fast one; "delay", the slow wave's lag (s/m); and the unit
    "polarisation" g of each mode.

    Parameters
    ----------
    medium
        A `Rock`, or a Dataset with a stiffness (Pa) and a density (kg/m³), such as `effective_stiffness`
        gives.

    Examples
    --------
    >>> float(phase_velocities(Rock(4000, 2200, 2200), inclination=30)["vp"].round())
    4000.0
    """
    stiffness, density = unpack(medium)
    bearing, tilt = angle_axis("azimuth", azimuth), angle_axis("inclination", inclination)
    angles = {**bearing.coords, **tilt.coords}
    bearing, tilt = xr.broadcast(bearing, tilt)
    count = density.size * bearing.size
    require_memory(count * 400.0, f"Solving for {count:,} velocities", "Ask for fewer cells or directions.")
    operator = voigt.traction(normal_from_dip(bearing.values, tilt.values))
    matrices = stiffness.values / density.values[..., None, None]
    pairs = np.einsum("...ia,...kb->ab...ik", operator, operator)
    squares, vectors = np.linalg.eigh(np.tensordot(matrices, pairs))
    slow, fast, vp = np.moveaxis(np.sqrt(squares), -1, 0)
    dims, speed = (*density.dims, *bearing.dims), {"units": "m/s"}
    return xr.Dataset(
        {
            "vp": (dims, vp, speed),
            "vs_fast": (dims, fast, speed),
            "vs_slow": (dims, slow, speed),
            "splitting": (dims, 1 - slow / fast),
            "delay": (dims, 1 / slow - 1 / fast, {"units": "s/m"}),
            "polarisation": ((*dims, "component", "mode"), vectors[..., ::-1]),
        },
        {**density.coords, **angles, "component": list("xyz"), "mode": ["p", "s_fast", "s_slow"]},
    )


@explained
def fast_azimuth(medium: Rock | xr.Dataset) -> xr.DataArray:
    """The polarisation of the faster vertical shear wave, in [0, 180); NaN where there is no splitting.

    Parameters
    ----------
    medium
        A `Rock`, or a Dataset with a stiffness (Pa) and a density (kg/m³), such as `effective_stiffness`
        gives.

    Returns
    -------
    A DataArray in degrees, with a value for each cell.

    Examples
    --------
    >>> layer = wb.effective_media.cracked_rock(wb.Rock(4250, 2350, 2200), 0.05, azimuth=30)
    >>> round(wb.effective_media.fast_azimuth(layer).item())
    30
    """
    waves = phase_velocities(medium).drop_vars(["azimuth", "inclination"])
    polarisation = waves["polarisation"].sel(mode="s_fast").values
    azimuths = waves["splitting"].copy(data=azimuth_of(polarisation)).where(waves["splitting"] > _ROUNDING)
    return azimuths.rename("fast_azimuth").assign_attrs(units="degrees")


@explained
def tsvankin(medium: Rock | xr.Dataset, *, azimuth: float | None = None) -> xr.Dataset:
    """Tsvankin's (1997) parameters of orthorhombic rock, with x3 vertical and x1 at `azimuth`.

    By default each cell uses its own symmetry axes, with x1 across the dominant cracks. Returns
    "vp0", "vs0", "epsilon1", "delta1" and "gamma1" (the plane normal to x1), "epsilon2", "delta2",
    "gamma2", "delta3", the "azimuth" of x1, and "misfit": the share of the stiffness's norm that
    is not orthorhombic in those axes.

    Parameters
    ----------
    medium
        A `Rock`, or a Dataset with a stiffness (Pa) and a density (kg/m³), such as `effective_stiffness`
        gives.

    Examples
    --------
    >>> layer = wb.effective_media.cracked_rock(wb.Rock(4250, 2350, 2200), 0.05, azimuth=30)
    >>> round(wb.effective_media.tsvankin(layer)["azimuth"].item())
    120
    """
    c, density, bearing = _in_own_frame(medium, azimuth)
    weighted = c * np.sqrt(np.outer(voigt.ENGINEERING, voigt.ENGINEERING))
    values = _vertical_velocities(c, density.values) | {"azimuth": bearing}
    for suffix, plane in (("1", c[..., [1, 0, 2, 4, 3, 5], :][..., [1, 0, 2, 4, 3, 5]]), ("2", c)):
        values |= {name + suffix: value for name, value in _thomsen(plane).items()}
    values["delta3"] = _delta(c[..., 0, 0], c[..., 0, 1], c[..., 5, 5])
    values["misfit"] = np.linalg.norm(weighted[..., ~_ORTHORHOMBIC], axis=-1)
    values["misfit"] /= np.linalg.norm(weighted, axis=(-2, -1))
    return _on_cells(values, density)


@explained
def thomsen(medium: Rock | xr.Dataset, *, azimuth: float | None = None, axis: str = "vertical") -> xr.Dataset:
    """Thomsen's (1986) "epsilon", "delta", "gamma", "vp0" and "vs0", in the vertical plane at `azimuth`.

    By default that plane crosses each cell's dominant cracks. The reference direction is
    vertical, as in reflection surveys, or with axis="horizontal" it is along `azimuth`, which
    for one set of vertical cracks is the axis of symmetry.

    Parameters
    ----------
    medium
        A `Rock`, or a Dataset with a stiffness (Pa) and a density (kg/m³), such as `effective_stiffness`
        gives.

    Returns
    -------
    A Dataset with a value for each cell. Velocities are in m/s.

    Examples
    --------
    >>> layer = wb.effective_media.cracked_rock(wb.Rock(4250, 2350, 2200), 0.05, azimuth=30)
    >>> round(wb.effective_media.thomsen(layer)["epsilon"].item(), 2)
    -0.11
    """
    c, density, bearing = _in_own_frame(medium, azimuth)
    if one_of("axis", axis, ("vertical", "horizontal")) == "horizontal":
        c = voigt.in_frame(c, np.eye(3)[::-1])
    return _on_cells(_vertical_velocities(c, density.values) | _thomsen(c) | {"azimuth": bearing}, density)


def angle_axis(name: str, degrees: ArrayLike) -> xr.DataArray:
    """One angle as a scalar coordinate, or a list of them as an axis."""
    values = finite_array(name, degrees)
    if values.ndim > 1 or values.size == 0:
        raise WorkbenchError(f"{name} must be one angle or a list of them, not the shape {values.shape}.")
    dims = (name,) * values.ndim
    return xr.DataArray(values, {name: (dims, values, {"units": "degrees"})}, dims)


def _in_own_frame(
    medium: Rock | xr.Dataset, azimuth: float | None
) -> tuple[np.ndarray, xr.DataArray, np.ndarray]:
    stiffness, density = unpack(medium)
    c = stiffness.values
    bearing = _symmetry_azimuth(c) if azimuth is None else np.full(density.shape, finite("azimuth", azimuth))
    return voigt.in_frame(c, voigt.frame_towards(bearing)), density, bearing


def _symmetry_azimuth(c: np.ndarray) -> np.ndarray:
    """The slow shear direction. Equal sets have none, and show their axes in the 4θ term of P velocity."""
    twofold = (c[..., 3, 3] - c[..., 4, 4]) / 2 - 1j * c[..., 3, 4]
    fourfold = (c[..., 0, 0] + c[..., 1, 1] - 2 * c[..., 0, 1]) / 4 - c[..., 5, 5]
    fourfold = fourfold + 1j * (c[..., 0, 5] - c[..., 1, 5])
    floor = _ROUNDING * c[..., 2, 2]
    fallback = np.where(np.abs(fourfold) > floor, np.angle(fourfold) / 4, 0)
    return (90 - np.degrees(np.where(np.abs(twofold) > floor, np.angle(twofold) / 2, fallback))) % 180


def _thomsen(c: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "epsilon": (c[..., 0, 0] / c[..., 2, 2] - 1) / 2,
        "delta": _delta(c[..., 2, 2], c[..., 0, 2], c[..., 4, 4]),
        "gamma": (c[..., 5, 5] / c[..., 3, 3] - 1) / 2,
    }


def _delta(axial: np.ndarray, cross: np.ndarray, shear: np.ndarray) -> np.ndarray:
    return ((cross + shear) ** 2 - (axial - shear) ** 2) / (2 * axial * (axial - shear))


def _vertical_velocities(c: np.ndarray, density: np.ndarray) -> dict[str, np.ndarray]:
    return {"vp0": np.sqrt(c[..., 2, 2] / density), "vs0": np.sqrt(c[..., 4, 4] / density)}


def _on_cells(values: dict[str, Any], cells: xr.DataArray) -> xr.Dataset:
    units = {"vp0": {"units": "m/s"}, "vs0": {"units": "m/s"}, "azimuth": {"units": "degrees"}}
    variables = {name: (cells.dims, value, units.get(name)) for name, value in values.items()}
    return xr.Dataset(variables, cells.coords)
