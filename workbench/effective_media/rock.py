"""Intact rock, crack fluids, and the Dataset that holds any elastic medium."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite_array, non_negative, one_of, positive
from ..core.errors import WorkbenchError
from ..core.memory import require_memory
from ..core.result import Saveable
from ..core.units import check_unit
from . import voigt

_LEAST_SI_VALUE = 30.0  # below this, a velocity is in km/s or a density in g/cm³


class Isotropic:
    """The moduli (Pa) that follow from `vp`, `vs` and `density`, which may be arrays."""

    vp: Any
    vs: Any
    density: Any

    @property
    def shear_modulus(self) -> Any:
        return self.density * self.vs**2

    @property
    def bulk_modulus(self) -> Any:
        return self.density * self.vp**2 - 4 / 3 * self.shear_modulus

    @property
    def poisson_ratio(self) -> Any:
        return (self.vp**2 - 2 * self.vs**2) / (2 * (self.vp**2 - self.vs**2))

    @property
    def young_modulus(self) -> Any:
        return 2 * self.shear_modulus * (1 + self.poisson_ratio)

    @property
    def stiffness(self) -> np.ndarray:
        """The 6 × 6 Voigt matrix, in Pa."""
        matrix = np.multiply.outer(2 * self.shear_modulus, np.diag(1 / voigt.ENGINEERING))
        matrix[..., :3, :3] += np.asarray(self.bulk_modulus - 2 / 3 * self.shear_modulus)[..., None, None]
        return matrix


@dataclass(frozen=True)
class Rocks(Isotropic):
    """An isotropic solid in each cell of a grid."""

    vp: np.ndarray
    vs: np.ndarray
    density: np.ndarray

    def __post_init__(self) -> None:
        if not (np.minimum(np.minimum(self.vs, self.density), self.bulk_modulus) > 0).all():
            raise WorkbenchError("In every cell, vs and density must be above zero, and vp/vs above 1.155.")
        require_si(self.vp.min(), self.density.min())
        check_rock_units(self.vp, self.vs, self.density)


def is_volume(medium: Any) -> bool:
    """Whether it gives vp, vs and density by name, as a volume from logs does."""
    return isinstance(medium, Mapping) and {"vp", "vs", "density"} <= set(medium)


@dataclass(frozen=True)
class Rock(Isotropic, Saveable, kind="rock"):
    """An isotropic solid: velocities in m/s, density in kg/m³.

    Examples
    --------
    >>> rock = Rock(vp=4000, vs=2200, density=2200)
    >>> round(rock.poisson_ratio, 3), rock.shear_modulus / 1e9
    (0.283, 10.648)
    """

    vp: float
    vs: float
    density: float

    def __post_init__(self) -> None:
        for name in ("vp", "vs", "density"):
            object.__setattr__(self, name, positive(name, getattr(self, name)))
        require_si(self.vp, self.density)
        if self.bulk_modulus <= 0:
            raise WorkbenchError(
                f"No rock has vp = {self.vp:g} and vs = {self.vs:g} m/s: its bulk modulus would be negative. "
                f"vp/vs must exceed 2/√3 = 1.155, so vs must be under {self.vp * math.sqrt(0.75):.0f} m/s."
            )
        check_rock_units(self.vp, self.vs, self.density)


@explained
@dataclass(frozen=True)
class Fluid(Saveable, kind="crack_fluid"):
    """A fluid of `bulk_modulus` (Pa), sealed in cracks whose thickness is `aspect_ratio` of their width."""

    bulk_modulus: float
    aspect_ratio: float = 1e-3

    def __post_init__(self) -> None:
        non_negative("bulk_modulus", self.bulk_modulus)
        if 0 < self.bulk_modulus < 1e3:
            raise WorkbenchError(
                f"bulk_modulus is in Pa (water has 2.25e9), so {self.bulk_modulus} is too low."
            )
        check_unit("bulk_modulus", self.bulk_modulus, "fluid modulus")
        if positive("aspect_ratio", self.aspect_ratio) > 0.2:
            raise WorkbenchError(
                f"Cracks are thin: aspect_ratio must be at most 0.2, not {self.aspect_ratio}."
            )

    @classmethod
    def of(cls, fluid: "Fluid | str | None") -> "Fluid":
        """A fluid from its name: "dry" (or None), "gas", "oil" or "water"."""
        if isinstance(fluid, Fluid):
            return fluid
        return cls(FLUID_MODULI[one_of("fluid", "dry" if fluid is None else fluid, FLUID_MODULI)])


FLUID_MODULI = {"dry": 0.0, "gas": 2e7, "oil": 1e9, "water": 2.25e9}


def require_si(vp: float, density: float) -> None:
    if vp < _LEAST_SI_VALUE or density < _LEAST_SI_VALUE:
        raise WorkbenchError(
            f"vp = {vp:g} with density = {density:g} is no rock in SI units. "
            "Give velocities in m/s and density in kg/m³: multiply km/s and g/cm³ by 1000."
        )


def check_rock_units(vp: ArrayLike, vs: ArrayLike, density: ArrayLike) -> None:
    check_unit("vp", vp, "P velocity")
    check_unit("vs", vs, "S velocity")
    check_unit("density", density, "density")


@explained
def elastic_medium(stiffness: ArrayLike, density: ArrayLike) -> xr.Dataset:
    """A medium from any Voigt `stiffness` (..., 6, 6) in Pa and `density` (...) in kg/m³.

    The leading axes are named x, y and z.

    Returns
    -------
    A Dataset that the functions of this package take as a medium.

    Examples
    --------
    >>> medium = wb.effective_media.elastic_medium(wb.Rock(4000, 2200, 2400).stiffness, 2400)
    >>> round(wb.effective_media.phase_velocities(medium)["vp"].item())
    4000
    """
    matrices = finite_array("stiffness", stiffness)
    if matrices.shape[-2:] != (6, 6) or matrices.ndim > 5:
        raise WorkbenchError(f"stiffness must have the shape ([nx, ny, nz,] 6, 6), not {matrices.shape}.")
    if np.abs(matrices - np.swapaxes(matrices, -1, -2)).max() > 1e-6 * np.abs(matrices).max():
        raise WorkbenchError("stiffness must be symmetric. Fill in both of its triangles.")
    if (np.linalg.eigvalsh(matrices) <= 0).any():
        raise WorkbenchError("No rock has this stiffness: it is not positive definite. Check its entries.")
    masses = finite_array("density", density)
    if masses.shape not in ((), matrices.shape[:-2]):
        raise WorkbenchError(f"density must be one number or have the shape {matrices.shape[:-2]}.")
    require_si(math.sqrt(matrices[..., 2, 2].min() / positive("density", masses.min())), masses.min())
    check_unit("density", masses, "density")
    check_unit("stiffness", matrices[..., 2, 2], "stiffness")
    return as_dataset(matrices, masses, tuple("xyz"[: matrices.ndim - 2]))


def as_dataset(stiffness: np.ndarray, density: ArrayLike, dims: tuple[Any, ...]) -> xr.Dataset:
    masses = np.broadcast_to(density, stiffness.shape[:-2]).copy()
    matrices = ((*dims, *voigt.DIMS), stiffness, {"units": "Pa"})
    return xr.Dataset({"stiffness": matrices, "density": (dims, masses, {"units": "kg/m³"})}, voigt.COORDS)


def unpack(medium: Rock | xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The stiffness, with its Voigt axes last, and the density on the same cells."""
    if isinstance(medium, Rock):
        medium = as_dataset(medium.stiffness, medium.density, ())
    if isinstance(medium, xr.Dataset) and is_volume(medium) and "stiffness" not in medium:
        require_memory(900.0 * medium["vp"].size, "This volume's stiffness", "Select a part, or coarsen it.")
        parts = xr.broadcast(medium["vp"], medium["vs"], medium["density"])
        rocks = Rocks(*(part.values.astype(float) for part in parts))
        medium = as_dataset(rocks.stiffness, rocks.density, parts[0].dims).assign_coords(parts[0].coords)
        if "depth" in medium.dims:
            medium = medium.assign_coords(depth=-medium["depth"]).rename(depth="z").sortby("z")
    if not isinstance(medium, xr.Dataset) or not {"stiffness", "density"} <= set(medium.data_vars):
        raise WorkbenchError(
            "medium must be a Rock, a volume of vp, vs and density, or a Dataset from effective_stiffness, "
            "cracked_rock or elastic_medium."
        )
    stiffness = medium["stiffness"].transpose(..., *voigt.DIMS)
    cells = stiffness.isel(row=0, column=0, drop=True)
    return stiffness, medium["density"].broadcast_like(cells).transpose(*cells.dims)
