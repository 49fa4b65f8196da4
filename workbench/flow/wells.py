"""Wells that inject or produce fluid, in a 2D or a 3D flow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.checks import finite, finite_array, non_negative, positive, shown
from ..core.errors import WorkbenchError, warn
from ..core.result import Saveable
from ..geometry.piercing import path_of

# A well this wide, as a share of the spacing of the nodes, has its wall drawn with nodes of its own.
WIDE = 0.12
_BUOYANT_WEIGHT = 9.81 * (2600 - 1000)  # of rock under water (Pa/m)


@dataclass(frozen=True, eq=False)
class Well(Saveable, kind="flow_well"):
    """An open hole, with either a `rate` or a `pressure`. Give wells to `solve_flow` as ``wells=``.

    The pressure is the same all along the hole, and the flow divides itself among the fractures and
    the rock that it meets. With ``rate=0`` the well is shut in, and shows the pressure there.

    Attributes
    ----------
    points
        In 3D, the points (k, 3) along the open section, or any object that has them as ``.points``,
        such as a borehole. In 2D, one point (x, y).
    radius
        In metres.
    rate
        What is injected, so production is negative: m³/s in 3D, and m²/s (a metre of thickness) in 2D.
    pressure
        In Pa, above the hydrostatic pressure.
    skin
        The extra loss of pressure at the wall, in units of q μ / (2π k h). It is positive in a damaged well.
        A negative skin widens the well to the radius r exp(-skin).
    storage
        The volume that the well itself takes up for each pascal (m³/Pa; in 2D m²/Pa), in a transient test.
    depth
        Of the open section below the ground (m), for the warning that a pressure would lift the overburden.
        By default the ground is at z = 0, and a well in 2D or above that level is not checked.

    Examples
    --------
    >>> Well([(0, 0, -10), (0, 0, -90)], radius=0.05, rate=1e-3).points.shape
    (2, 3)
    """

    points: Any
    radius: float = 0.1
    rate: float | None = None
    pressure: float | None = None
    skin: float = 0.0
    storage: float = 0.0
    depth: float | None = None

    def __post_init__(self) -> None:
        points = np.atleast_2d(finite_array("A well's points", path_of(self.points)))
        is_path = points.ndim == 2 and points.shape[1] == 3 and (points != points[:1]).any()
        if not is_path and points.shape != (1, 2):
            raise WorkbenchError(
                "A well is one point (x, y) in 2D, or at least two distinct points (x, y, z) in 3D, "
                f"with z up. These points have the shape {points.shape}."
            )
        if (self.rate is None) == (self.pressure is None):
            raise WorkbenchError(
                "Give a well either a rate or a pressure. A well that is shut in has rate=0."
            )
        control = "pressure" if self.rate is None else "rate"
        object.__setattr__(self, "points", points[np.r_[True, np.diff(points, axis=0).any(axis=1)]])
        object.__setattr__(self, "radius", positive("A well's radius", self.radius))
        object.__setattr__(self, control, finite(f"A well's {control}", getattr(self, control)))
        object.__setattr__(self, "skin", finite("A well's skin", self.skin))
        object.__setattr__(self, "storage", non_negative("A well's storage", self.storage))
        if self.depth is not None:
            object.__setattr__(self, "depth", positive("A well's depth", self.depth))


def reach(well: Well) -> float:
    """The radius within which the rock has the well's pressure."""
    return well.radius * float(np.exp(max(-well.skin, 0)))


def warn_of_lifting(wells: Mapping[str, Well], pressures: Mapping[str, Any]) -> None:
    for name, well in wells.items():
        depth = well.depth or (-well.points[:, 2].min() if well.points.shape[1] == 3 else 0)
        if 0 < _BUOYANT_WEIGHT * depth < (most := np.fmax.reduce(np.r_[0, pressures[name]])):
            ground = "" if well.depth else " If the ground is not at z = 0, give the well its depth."
            warn(
                f"The pressure in the well {name!r} rises by {most / 1e6:.3g} MPa, but at a depth of "
                f"{depth:.4g} m about {_BUOYANT_WEIGHT * depth / 1e6:.2g} MPa lifts the overburden. "
                f"Fractures would open, and this model keeps their apertures fixed.{ground}"
            )
            return


def along(path: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How far along a path, from its first point, the nearest place to each point is."""
    steps = np.diff(path, axis=0)
    lengths, arms = np.linalg.norm(steps, axis=1), points[:, None] - path[:-1]
    shares = np.clip(np.sum(arms * steps, axis=2) / lengths**2, 0, 1)
    nearest = np.linalg.norm(arms - shares[..., None] * steps, axis=2).argmin(axis=1)
    return np.r_[0, np.cumsum(lengths)][nearest] + (shares * lengths)[np.arange(len(points)), nearest]


def named_wells(wells: Any, ndim: int | None, taken: Sequence[str]) -> dict[str, Well]:
    """The checked wells by name. Those in a list are called "well 1", "well 2" and so on.

    A borehole or bare points have no rate and no pressure, so they are shut in.
    """
    if wells is None or hasattr(wells, "points"):
        wells = [] if wells is None else [wells]
    if isinstance(wells, list | tuple):
        wells = {f"well {number}": well for number, well in enumerate(wells, 1)}
    example = 'as in wells={"injector": wb.flow.Well(points, radius=0.1, rate=1e-3)}'
    if not isinstance(wells, Mapping):
        raise WorkbenchError(f"wells must map names to wells, {example}, not {shown(wells)}.")
    named = {}
    for name, given in wells.items():
        if not np.iterable(path_of(given)) or isinstance(given, str | Mapping):
            raise WorkbenchError(f"wells[{name!r}] must be a Well, {example}, not {shown(given)}.")
        if name in taken:
            raise WorkbenchError(f"The well {name!r} has the name of a side. Give it another.")
        well = given if isinstance(given, Well) else Well(given, rate=0)
        if ndim == 2 and np.ptp(well.points[:, :2], axis=0).max() <= well.radius:
            well = replace(well, points=well.points[0, :2])
        if ndim and well.points.shape[1] != ndim:
            wanted = "one point (x, y), or vertical" if ndim == 2 else "points (x, y, z) along its length"
            raise WorkbenchError(f"The network is {ndim}D, so the well {name!r} must be {wanted}.")
        named[name] = well
    return named


def wall_points(radius: float, spacing: float) -> np.ndarray:
    """Points (n, 2) round the wall of a well at the origin, or none if it is too narrow to need them."""
    count = max(16, int(2 * np.pi * radius / spacing) + 1) if radius > WIDE * spacing else 0
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])
