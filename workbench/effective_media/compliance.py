"""The stiffness of cracked rock, in the non-interaction approximation."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import explained, recorded
from ..core.checks import per_item
from ..core.errors import WorkbenchError, warn
from ..core.units import CURVE_QUANTITIES
from ..geometry import Network, normal_from_dip
from ..geometry.fields import as_function, values_at
from . import cracks, voigt
from .cells import Grid
from .rock import Fluid, Isotropic, Rock, Rocks, as_dataset, is_volume

DILUTE_LIMIT = 0.15  # crack density past which interaction between cracks can no longer be ignored
_SAMPLES = 4  # of a host that varies, along each side of a cell


@recorded("network", "host")
def effective_stiffness(
    network: Network,
    host: Rock | Mapping[str, Any],
    *,
    cell: ArrayLike,
    thickness: float | None = None,
    crack_radius: ArrayLike | None = None,
    fluid: Fluid | str | None = None,
    sets: Any = None,
    periodic: bool = False,
) -> xr.Dataset:
    """The stiffness of `host` with the network's cracks, in each cell of a grid.

    The cracks add the compliance (Sayers & Kachanov 1995; Shekhar & Gibson 2011, eq. 11)

        Δs_ijkl = Z_T (α_ik δ_jl + α_il δ_jk + α_jk δ_il + α_jl δ_ik) / 4 + (Z_N − Z_T) β_ijkl,

    where, when dry, Z_N = 16 (1 − ν²) / 3E and Z_T = Z_N / (1 − ν/2). `fluid` is "dry", "gas",
    "oil", "water" or a `Fluid`, and lowers Z_N. The other arguments are those of `crack_density`.

    `host` is a `Rock`, or a volume from logs, or a dictionary of "vp", "vs" and "density" that are each a
    number, a function of world points or a grid. Each cell takes the harmonic mean of its moduli. For a 2D
    network, select the depth of its layer from the volume first.

    Returns that function's Dataset, with "stiffness" (x, y[, z], 6, 6) in Pa and "density" in
    kg/m³. A cell outside the domain holds intact rock. Warns where crack density passes 0.15.

    Parameters
    ----------
    cell, thickness, crack_radius
        In metres, as in `crack_density`.
    sets, periodic
        As in `crack_density`.

    Examples
    --------
    >>> network = Network.from_segments([[(0, 5), (10, 5)]], domain=(0, 0, 10, 10))
    >>> medium = effective_stiffness(network, Rock(4250, 2350, 2200), cell=10, crack_radius=0.5)
    >>> (medium["stiffness"].values[0, 0].diagonal() / 1e9).round(1)
    array([39.2, 36.1, 39.2, 11.7, 12.1, 11.7])
    """
    rock: Any = _in_cells(host, network, cell) if is_volume(host) else host
    if not isinstance(rock, Isotropic):
        raise WorkbenchError("host must be a Rock(vp=..., vs=..., density=...), or a volume of those three.")
    filling = Fluid.of(fluid)
    grid = cracks.crack_density(
        network, cell=cell, thickness=thickness, crack_radius=crack_radius, sets=sets, periodic=periodic
    )
    _warn_if_dense(grid["crack_density"].values, "A smaller crack_radius or a larger cell lowers it.")
    stiffness = with_cracks(rock, filling, grid["alpha"].values, grid["beta"].values)
    medium = grid.merge(as_dataset(stiffness, rock.density, grid["crack_density"].dims), compat="equals")
    return medium.assign_attrs(grid.attrs | _describe(rock, filling))


def _in_cells(host: Any, network: Network, cell: ArrayLike) -> Rocks:
    fields = {key: as_function(f"host[{key!r}]", host[key], network.domain) for key in CURVE_QUANTITIES}

    def compliances(points: np.ndarray) -> np.ndarray:
        rocks = Rocks(*(values_at(name, field, points) for name, field in fields.items()))
        return np.array([1 / (rocks.density * rocks.vp**2), 1 / rocks.shear_modulus, rocks.density])

    grid = Grid.over(network.domain, cell)
    of_p, of_s, density = grid.means(compliances, _SAMPLES).reshape(3, *grid.shape)
    return Rocks((of_p * density) ** -0.5, (of_s * density) ** -0.5, density)


@explained
def cracked_rock(
    host: Rock,
    crack_density: ArrayLike,
    *,
    azimuth: ArrayLike = 0.0,
    dip: ArrayLike = 90.0,
    fluid: Fluid | str | None = None,
) -> xr.Dataset:
    """A uniform medium with sets of parallel cracks: one `crack_density`, `azimuth` and `dip` a set.

    `azimuth` is the strike, and a set dips to the right of it.

    Parameters
    ----------
    host
        The `Rock` without its cracks.
    fluid
        As in `effective_stiffness`. By default the cracks are dry.

    Returns
    -------
    A Dataset with the "stiffness" (6, 6) in Pa and the "density" in kg/m³.

    Examples
    --------
    >>> medium = cracked_rock(Rock(4250, 2350, 2200), [0.02, 0.02], azimuth=[0, 90])
    >>> round(float(medium["stiffness"].sel(row=3, column=3)) / 1e9, 2)
    38.45
    """
    count = max(np.size(crack_density), np.size(azimuth), np.size(dip))
    densities = per_item("crack_density", crack_density, count)
    if (densities < 0).any():
        raise WorkbenchError(f"crack_density must be zero or more, not {crack_density}.")
    normals = normal_from_dip(per_item("azimuth", azimuth, count) + 90, per_item("dip", dip, count))
    dyads, filling = voigt.dyad(normals), Fluid.of(fluid)
    _warn_if_dense(np.asarray(densities.sum()), "")
    alpha, beta = (densities @ dyads)[voigt.INDEX], (dyads.T * densities) @ dyads
    medium = as_dataset(with_cracks(host, filling, alpha, beta), host.density, ())
    return medium.assign(crack_density=densities.sum()).assign_attrs(_describe(host, filling))


def crack_compliances(host: Isotropic, fluid: Fluid) -> tuple[Any, Any]:
    """Z_N and Z_T for unit crack density, in 1/Pa."""
    if fluid.bulk_modulus >= np.min(host.bulk_modulus):
        raise WorkbenchError(
            f"The fluid ({fluid.bulk_modulus:.3g} Pa) must be softer than the host "
            f"({np.min(host.bulk_modulus):.3g} Pa)."
        )
    dry = 16 * (1 - host.poisson_ratio**2) / (3 * host.young_modulus)
    # The fluid cannot leave its crack, so it is a spring in parallel with the crack's walls.
    porosity = 4 * np.pi / 3 * fluid.aspect_ratio
    spring = fluid.bulk_modulus / (1 - fluid.bulk_modulus / host.bulk_modulus) / porosity
    return 1 / (1 / dry + spring), dry / (1 - host.poisson_ratio / 2)


def with_cracks(host: Isotropic, fluid: Fluid, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    normal, shear = (np.asarray(part)[..., None, None] for part in crack_compliances(host, fluid))
    tractions = voigt.traction(np.eye(3))
    sliding = np.tensordot(alpha, np.einsum("ika,jkb->ijab", tractions, tractions))
    opening = beta * np.outer(voigt.ENGINEERING, voigt.ENGINEERING)
    stiffness = np.linalg.inv(np.linalg.inv(host.stiffness) + shear * sliding + (normal - shear) * opening)
    return (stiffness + np.swapaxes(stiffness, -1, -2)) / 2


def _warn_if_dense(density: np.ndarray, mend: str) -> None:
    dense = np.count_nonzero(density > DILUTE_LIMIT)
    if dense:
        where = f" in {dense} of {density.size} cells" if density.ndim else ""
        warn(
            f"Crack density is above {DILUTE_LIMIT}{where}, reaching {density.max():.3g}. That is beyond the "
            f"range of a theory that ignores interaction between cracks. {mend}".strip()
        )


def _describe(host: Isotropic, fluid: Fluid) -> dict[str, float]:
    return {
        "host_vp": float(np.mean(host.vp)),
        "host_vs": float(np.mean(host.vs)),
        "host_density": float(np.mean(host.density)),
        "fluid_bulk_modulus": fluid.bulk_modulus,
        "aspect_ratio": fluid.aspect_ratio,
    }
