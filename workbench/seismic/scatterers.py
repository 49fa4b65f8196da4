"""The difference between a rock model and its uniform background."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..core.arguments import explained
from ..core.checks import finite_array, per_item, positive
from ..core.errors import WorkbenchError
from ..core.result import Result
from ..core.units import check_unit
from ..effective_media.rock import Rock, unpack
from ..geometry.fields import cell_faces


@dataclass(frozen=True, eq=False, repr=False)
class Scatterers(Result, kind="scatterers"):
    """Boxes of rock that differ from a `background`. Build them with a ``from_`` method.

    `centres` are (x, y, depth) and `sizes` are sides, in metres; a point has sides of zero and
    its own volume. `stiffness` (n, 6, 6) and `density` are differences from the background.
    """

    centres: np.ndarray
    sizes: np.ndarray
    volumes: np.ndarray
    stiffness: np.ndarray
    density: np.ndarray
    background: Rock

    def __post_init__(self) -> None:
        if len(self.centres) == 0:
            raise WorkbenchError("There are no scatterers. Give at least one.")
        if self.bounds[0, 2] <= 0:
            raise WorkbenchError(
                f"The scatterers' top is at a depth of {self.bounds[0, 2]:g} m, and must lie below the "
                "survey, which is at depth 0. Give a positive depth."
            )
        solid = np.linalg.eigvalsh(self.stiffness + self.background.stiffness).min(axis=1) > 0
        impossible = ~solid | (self.density + self.background.density <= 0)
        if impossible.any():
            raise WorkbenchError(
                f"Scatterer {impossible.argmax()} is impossible rock: with the background added, its density "
                "must be positive and its stiffness positive definite."
            )

    @classmethod
    @explained
    def from_medium(
        cls,
        medium: xr.Dataset,
        background: Rock,
        *,
        depth: float | None = None,
        thickness: float | None = None,
    ) -> "Scatterers":
        """The cells of a gridded medium, or of a volume from logs, with its top at `depth` in metres.

        A map is a layer of `thickness`, by default the one that it was made with. Without
        `depth`, a 3D medium lies at the depth −z.
        """
        stiffness, density = unpack(medium)
        axes = [axis for axis in "xyz" if axis in density.dims]
        if axes[:2] != ["x", "y"] or len(axes) != density.ndim:
            raise WorkbenchError(
                f"medium must be a grid on x, y and perhaps z, not on {density.dims}. "
                "Scatterers.from_layer takes a uniform medium."
            )
        faces = [cell_faces(density, axis) for axis in axes]
        if "z" in axes:
            faces[2] = -faces[2] if depth is None else positive("depth", depth) + faces[2][-1] - faces[2]
        else:
            height = positive("thickness", medium.attrs.get("thickness") if thickness is None else thickness)
            faces.append(positive("depth", depth) + np.array([0, height]))
        sizes = _lattice([np.abs(np.diff(face)) for face in faces])
        centres = _lattice([(face[:-1] + face[1:]) / 2 for face in faces])
        matrices = finite_array("stiffness", stiffness.transpose(*axes, ...)).reshape(-1, 6, 6)
        masses = finite_array("density", density.transpose(*axes)).ravel()
        contrasts = matrices - background.stiffness, masses - background.density
        return cls(centres, sizes, sizes.prod(axis=1), *contrasts, background)

    @classmethod
    @explained
    def from_layer(
        cls, medium: Rock | xr.Dataset, background: Rock, *, bounds: ArrayLike, depth: float, thickness: float
    ) -> "Scatterers":
        """A slab of one uniform medium over `bounds` (x0, y0, x1, y1), with its top at `depth`."""
        stiffness, density = unpack(medium)
        if density.ndim:
            raise WorkbenchError("This medium is a grid. Use Scatterers.from_medium.")
        x0, y0, x1, y1 = finite_array("bounds", bounds, (4,))
        slab = xr.Dataset({"stiffness": stiffness, "density": density}).drop_vars(["x", "y"], errors="ignore")
        slab = slab.expand_dims(x=[(x0 + x1) / 2], y=[(y0 + y1) / 2]).assign_coords(
            x_width=("x", [positive("x1 − x0", x1 - x0)]), y_width=("y", [positive("y1 − y0", y1 - y0)])
        )
        return cls.from_medium(slab, background, depth=depth, thickness=thickness)

    @classmethod
    @explained
    def from_points(
        cls,
        positions: ArrayLike,
        background: Rock,
        *,
        stiffness: ArrayLike | None = None,
        density: ArrayLike = 0.0,
        volume: ArrayLike = 1.0,
    ) -> "Scatterers":
        """Points (x, y, depth) of `volume` m³ that exceed the background by `stiffness` and `density`."""
        centres = finite_array("positions", positions, (None, 3))
        matrices = np.zeros((6, 6)) if stiffness is None else finite_array("stiffness", stiffness)
        if matrices.shape not in ((6, 6), (len(centres), 6, 6)):
            raise WorkbenchError(f"stiffness must be 6 × 6, or that for each point, not {matrices.shape}.")
        if np.abs(matrices - np.swapaxes(matrices, -1, -2)).max(initial=0) > 1e-6 * np.abs(matrices).max():
            raise WorkbenchError("stiffness must be symmetric. Fill in both of its triangles.")
        check_unit("stiffness", matrices, "stiffness contrast")
        masses = per_item("density", density, len(centres))
        check_unit("density", masses, "density contrast")
        volumes = per_item("volume", volume, len(centres))
        if (volumes <= 0).any():
            raise WorkbenchError("volume must be above zero.")
        matrices = np.broadcast_to(matrices, (len(centres), 6, 6)).copy()
        return cls(centres, 0 * centres, volumes, matrices, masses, background)

    @property
    def bounds(self) -> np.ndarray:
        """The least and the greatest (x, y, depth), as two rows."""
        half = self.sizes / 2
        return np.array([(self.centres - half).min(axis=0), (self.centres + half).max(axis=0)])

    def summary(self) -> dict[str, Any]:
        return {
            "scatterers": len(self.centres),
            "depth (m)": self.bounds[:, 2],
            "contrast in C33 (GPa)": np.percentile(self.stiffness[:, 2, 2], [0, 100]) / 1e9,
            "background": self.background,
        }

    def plot(self, ax: Any = None) -> Any:
        """The contrast in C33, in plan."""
        from ..plots.seismic import scatterers

        return scatterers(self, ax)


def _lattice(axes: list[np.ndarray]) -> np.ndarray:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
