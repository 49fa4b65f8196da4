"""A 2D elastic model on square cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...core.arguments import explained
from ...core.checks import finite, finite_array, non_negative, positive
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ...core.memory import require_memory
from ...core.result import Result
from ...effective_media.rock import Rock, check_rock_units, require_si, unpack
from ...geometry.fields import cell_faces

# The Voigt indices of the strains in a plane, and their signs once z has become depth.
_PLANES = {"x": ([0, 2, 4], [1, 1, -1]), "y": ([1, 2, 3], [1, 1, -1]), "map": ([0, 1, 5], [1, 1, 1])}
_COUPLING = 0.01  # of the P modulus: more than this to motion out of the plane is worth a warning
_DIRECTIONS = np.radians(np.arange(0, 180, 5))


@explained
@dataclass(frozen=True, eq=False, repr=False)
class Model(Result, kind="wave_model"):
    """Rock at nodes `spacing` metres apart, from `origin` along two `axes`. Build it with a ``from_`` method.

    `stiffness` (n1, n2, 3, 3) is in Pa, for the strains along the first axis, along the second, and in shear.

    Examples
    --------
    >>> Model.from_velocities(3000, 1500, 2000, cell=2, shape=(50, 40)).slowest
    1500.0
    """

    stiffness: np.ndarray
    density: np.ndarray
    spacing: float
    origin: tuple[float, ...] = (0.0, 0.0)
    axes: tuple[str, str] = ("x", "depth")

    def __post_init__(self) -> None:
        object.__setattr__(self, "spacing", positive("cell", self.spacing))
        object.__setattr__(self, "origin", tuple(finite_array("origin", self.origin, (2,)).tolist()))
        if self.density.ndim != 2 or min(self.shape) < 2 or self.stiffness.shape != (*self.shape, 3, 3):
            raise WorkbenchError(
                f"A model needs a 2D grid of at least 2 × 2 nodes, not the shape {self.shape}."
            )
        c11, c13, c33, c15, c35, c55 = self.moduli
        minor = c11 * c33 - c13**2
        determinant = c55 * minor - c11 * c35**2 - c33 * c15**2 + 2 * c13 * c15 * c35
        _require_everywhere(self.density > 0, "density must be above zero")
        _require_everywhere(
            (c11 > 0) & (minor > 0) & (determinant > 0), "stiffness must be positive definite"
        )
        require_si(float(np.sqrt((c33 / self.density).min())), self.density.min())

    @classmethod
    @explained
    def from_velocities(
        cls,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        *,
        cell: float,
        shape: tuple[int, int] | None = None,
        origin: tuple[float, ...] = (0.0, 0.0),
        axes: tuple[str, str] = ("x", "depth"),
    ) -> "Model":
        """Isotropic rock, from arrays (x, depth) in SI. With `shape`, numbers and depth profiles will do."""
        arrays = [finite_array(*pair) for pair in (("vp", vp), ("vs", vs), ("density", density))]
        try:
            full = np.broadcast_shapes(*(array.shape for array in arrays), shape or ())
        except (ValueError, TypeError):
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise WorkbenchError(
                f"vp, vs and density have the shapes {shapes}, which fit no one grid."
            ) from None
        _require_room(full)
        p, s, mass = (np.broadcast_to(array, full) for array in arrays)
        _require_everywhere(s > 0, "vs must be above zero (fluids are not modelled)")
        _require_everywhere(p > s * 2 / np.sqrt(3), "vp/vs must exceed 2/√3, for a positive bulk modulus")
        stiffness = np.moveaxis(np.zeros((3, 3, *full)), (0, 1), (-2, -1))  # each modulus is contiguous
        stiffness[..., 0, 0] = stiffness[..., 1, 1] = mass * p**2
        stiffness[..., 0, 1] = stiffness[..., 1, 0] = mass * (p**2 - 2 * s**2)
        stiffness[..., 2, 2] = mass * s**2
        model = cls(stiffness, mass.copy(), cell, origin, axes)
        check_rock_units(*arrays)
        return model

    @classmethod
    @explained
    def from_volume(
        cls, volume: xr.Dataset, *, x: float | None = None, y: float | None = None, cell: float | None = None
    ) -> "Model":
        """The vertical section, at `x` or at `y`, of a Dataset of "vp", "vs" and "density" against depth.

        By default it is the middle section along x, at the volume's finest cell size.
        """
        if not {"vp", "vs", "density"} <= set(getattr(volume, "data_vars", ())) or "depth" not in volume.dims:
            raise WorkbenchError("volume must be a Dataset of vp, vs and density on x, depth and perhaps y.")
        along, section = _vertical_section(volume[["vp", "vs", "density"]], x, y)
        if set(section.dims) != {along, "depth"}:
            raise WorkbenchError(
                f"The section has the axes {tuple(section.dims)}. Select one of each extra axis."
            )
        faces = [cell_faces(section, axis) for axis in (along, "depth")]
        step = min(np.diff(face).min() for face in faces) if cell is None else positive("cell", cell)
        origin, cells, _ = _resample(faces, step, 0.0)
        vp, vs, density = (
            section[name].transpose(along, "depth").values[cells] for name in ("vp", "vs", "density")
        )
        return cls.from_velocities(vp, vs, density, cell=step, origin=origin, axes=(along, "depth"))

    @classmethod
    @explained
    def from_medium(
        cls,
        medium: Rock | xr.Dataset,
        *,
        cell: float,
        x: float | None = None,
        y: float | None = None,
        depth: float | None = None,
        shape: tuple[int, int] | None = None,
        background: Rock | None = None,
        margin: float = 0.0,
    ) -> "Model":
        """A section of an effective medium: vertical, at `x` or at `y`, or else a map's own plane.

        A map becomes a layer of its own thickness, with its top at `depth`; by default that is 0,
        and a 3D medium lies at the depth −z. `margin` metres of `background` (by default, of the
        edge cells) surround the section. A uniform medium fills `shape` nodes in the x, depth plane.
        """
        stiffness, density = unpack(medium)
        step = positive("cell", cell)
        if density.ndim == 0:
            if shape is None:
                raise WorkbenchError(
                    "A uniform medium has no size. Give shape, the number of nodes along each axis."
                )
            _require_room(shape)
            matrix = np.broadcast_to(_in_plane(stiffness.values, "x"), (*shape, 3, 3))
            return cls(matrix.copy(), np.full(shape, density.item()), step)

        section = xr.Dataset({"stiffness": stiffness, "density": density})
        if x is None and y is None and "z" not in section.dims:
            plane, axes = "map", ("x", "y")
        else:
            plane, section = _vertical_section(section, x, y)
            section, axes = _against_depth(section, depth, getattr(medium, "attrs", {})), (plane, "depth")
        section = section.transpose(*axes, ...)
        faces = [cell_faces(section, axis) for axis in axes]
        origin, cells, outside = _resample(faces, step, non_negative("margin", margin))
        matrices = _in_plane(section["stiffness"].values, plane)[cells]
        masses = section["density"].values[cells]
        if background is not None:
            matrices[outside] = _in_plane(background.stiffness, plane)
            masses[outside] = background.density
        return cls(matrices, masses, step, origin, axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.density.shape

    @property
    def coordinates(self) -> dict[str, np.ndarray]:
        nodes = zip(self.axes, self.origin, self.shape, strict=True)
        return {axis: start + self.spacing * np.arange(count) for axis, start, count in nodes}

    @property
    def moduli(self) -> tuple[np.ndarray, ...]:
        """C11, C13, C33, C15, C35 and C55, with 1 the first axis and 3 the second."""
        return plane_moduli(self.stiffness)

    @cached_property
    def is_isotropic(self) -> bool:
        c11, c13, c33, c15, c35, c55 = self.moduli
        return not (c15.any() or c35.any()) and np.allclose(c11, c33) and np.allclose(c11 - c13, 2 * c55)

    @cached_property
    def _speeds(self) -> tuple[float, float]:
        angles = [0.0] if self.is_isotropic else _DIRECTIONS
        extremes = [(s.min(), p.max()) for s, p in (speeds(self.stiffness, self.density, a) for a in angles)]
        return float(np.min(extremes)), float(np.max(extremes))

    @property
    def slowest(self) -> float:
        """The least shear velocity in any node and direction, in m/s."""
        return self._speeds[0]

    @property
    def fastest(self) -> float:
        """The greatest P velocity in any node and direction, in m/s."""
        return self._speeds[1]

    def summary(self) -> dict[str, Any]:
        spans = {f"{axis} (m)": values[[0, -1]] for axis, values in self.coordinates.items()}
        nodes = f"{self.shape[0]} × {self.shape[1]}, {self.spacing:g} m apart"
        return {"nodes": nodes} | spans | {"slowest S, fastest P (m/s)": self._speeds}

    def plot(self, ax: Any = None) -> Any:
        """P velocity along the second axis."""
        from ...plots.waves import model

        return model(self, ax)


def plane_moduli(stiffness: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(stiffness[..., i, j] for i, j in ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)))


def speeds(stiffness: np.ndarray, density: ArrayLike, angle: Any) -> tuple[np.ndarray, np.ndarray]:
    """The S and P phase velocities at `angle` radians from the first axis."""
    c11, c13, c33, c15, c35, c55 = plane_moduli(stiffness)
    xx, zz, xz = np.cos(angle) ** 2, np.sin(angle) ** 2, np.cos(angle) * np.sin(angle)
    first, second = c11 * xx + c55 * zz + 2 * c15 * xz, c55 * xx + c33 * zz + 2 * c35 * xz
    cross = c15 * xx + c35 * zz + (c13 + c55) * xz
    mean, spread = (first + second) / 2, np.sqrt((first - second) ** 2 / 4 + cross**2)
    return np.sqrt((mean - spread) / density), np.sqrt((mean + spread) / density)


def _require_room(shape: tuple[int, ...]) -> None:
    nodes = np.prod(shape, dtype=float)
    require_memory(nodes * 300, f"A model of {nodes:,.0f} nodes", "Use a larger cell or a smaller section.")


def _require_everywhere(holds: np.ndarray, rule: str) -> None:
    if not holds.all():
        first = tuple(np.argwhere(~holds)[0].tolist())
        raise WorkbenchError(
            f"Impossible rock in {np.count_nonzero(~holds)} nodes, the first at {first}: {rule}."
        )


def _vertical_section(grid: xr.Dataset, x: float | None, y: float | None) -> tuple[str, xr.Dataset]:
    """The horizontal axis that remains, and the section."""
    if x is not None and y is not None:
        raise WorkbenchError("Give x for a section along y, or y for a section along x, not both.")
    along, across, place = ("y", "x", x) if x is not None or "x" not in grid.dims else ("x", "y", y)
    if across not in grid.dims:
        return along, grid
    index = grid.sizes[across] // 2
    if place is not None and (index or f"{across}_width" in grid.coords):
        faces = cell_faces(grid, across)
        if not faces[0] <= finite(across, place) <= faces[-1]:
            raise WorkbenchError(
                f"{across} = {place} is outside the grid, which spans {faces[0]:.10g} to {faces[-1]:.10g}."
            )
        index = int(np.searchsorted(faces[1:-1], place))
    return along, grid.isel({across: index})


def _against_depth(section: xr.Dataset, top: float | None, attributes: dict[str, Any]) -> xr.Dataset:
    if "z" in section.dims:
        faces = -cell_faces(section, "z")[::-1]
        downwards = section.isel(z=slice(None, None, -1))
        section = downwards.drop_vars(["z", "z_width"], errors="ignore").rename(z="depth")
    elif "thickness" in attributes:
        faces, section = np.array([0, attributes["thickness"]]), section.expand_dims("depth")
    else:
        raise WorkbenchError("A vertical section of a map needs its thickness. Give effective_stiffness one.")
    if top is not None:
        faces = faces - faces[0] + finite("depth", top)
    return section.assign_coords(depth=(faces[:-1] + faces[1:]) / 2, depth_width=("depth", np.diff(faces)))


def _resample(
    faces: list[np.ndarray], step: float, margin: float
) -> tuple[tuple[float, ...], Any, np.ndarray]:
    """The first node, the index of the cell nearest to each node, and which nodes lie in no cell."""
    extra = int(np.ceil(margin / step))
    counts = [max(round((face[-1] - face[0]) / step), 1) for face in faces]
    _require_room(tuple(count + 2 * extra for count in counts))
    nodes = [
        face[0] + step * (np.arange(-extra, n + extra) + 0.5) for face, n in zip(faces, counts, strict=True)
    ]
    cells = [np.searchsorted(face[1:-1], places) for face, places in zip(faces, nodes, strict=True)]
    outside = np.pad(np.zeros(counts, bool), extra, constant_values=True)
    return tuple(places[0] for places in nodes), np.ix_(*cells), outside


def _in_plane(stiffness: np.ndarray, plane: str) -> np.ndarray:
    indices, signs = _PLANES[plane]
    matrices = stiffness[..., indices, :][..., indices] * np.outer(signs, signs)
    # Rounding would set off the costlier tilted scheme.
    matrices[np.abs(matrices) < 1e-9 * matrices.max()] = 0
    others = [index for index in (3, 4, 5) if index not in indices]
    coupling = np.abs(stiffness[..., indices, :][..., others]).max() / matrices.max()
    if coupling > _COUPLING:
        warn(
            f"This section is not a plane of symmetry: terms of up to {coupling:.1%} of the P modulus, which "
            "drive motion out of it, are dropped. Cut along or across the fractures to avoid that."
        )
    return matrices
