"""Crack density and its tensors, cell by cell."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from ..core.arguments import recorded
from ..core.checks import per_item, positive
from ..core.errors import WorkbenchError, warn
from ..geometry import Network, Sets
from ..geometry.network import warn_of_doubts
from . import voigt
from .cells import Grid, cut


@recorded("network")
def crack_density(
    network: Network,
    *,
    cell: ArrayLike,
    thickness: float | None = None,
    crack_radius: ArrayLike | None = None,
    sets: Any = None,
    periodic: bool = False,
) -> xr.Dataset:
    """Crack density e = Σ a³ / V on a grid, with fractures cut exactly at the cells' faces.

    Each fracture stands for penny-shaped cracks of radius a with the same total area, so
    e = P32 a / π. Traces are vertical and cross their whole layer, so in 2D e = P21 a / π
    (Shekhar & Gibson 2011, eq. 12).

    Parameters
    ----------
    cell
        The side of a cell in metres, or one side an axis. Cells cut by the domain's boundary
        are measured by the part inside.
    thickness
        Of the layer that holds a 2D network, in metres.
    crack_radius
        In metres: one number, or one a fracture. By default each fracture is a single crack, but in 2D
        no crack is taller than the layer: its radius is at most half the thickness.
    sets
        A result of `find_sets`, an attribute's name, or a label for each fracture. By default
        the attribute "set", if there is one.
    periodic
        Whether what leaves the box enters at the opposite side, as after periodic annealing.

    Returns
    -------
    On the axes x, y and, in 3D, z: "crack_density"; "set_density" for each set; the tensors
    "alpha" = Σ e n n and "beta" = Σ e n n n n (6 × 6); and "coverage", the share of the cell
    in the domain. The attribute "share_outside" is the fracture area that no cell holds.

    Examples
    --------
    >>> network = Network.from_segments([[(0, 5), (20, 5)]], domain=(0, 0, 20, 10))
    >>> (crack_density(network, cell=10, crack_radius=0.5)["crack_density"].values * np.pi).round(3)
    array([[0.05],
           [0.05]])
    """
    warn_of_doubts(network)
    grid = Grid.over(network.domain, cell)
    radii = _radii(network, crack_radius, thickness)
    labels, names = _labels(network, sets)
    coverage = grid.coverage()
    pieces = cut(network, grid, coverage > 0, periodic)

    room = np.where(coverage > 0, coverage * grid.measures(), np.inf).ravel()
    densities = pieces.measures * radii[pieces.owners] / np.pi / room[pieces.cells]
    count = len(densities)
    gather = sparse.csr_array((densities, (pieces.cells, np.arange(count))), (room.size, count))
    dyads = voigt.dyad(pieces.normals)
    beta = np.stack([gather @ (dyads * dyads[:, [k]]) for k in range(6)], axis=1).reshape(*grid.shape, 6, 6)
    slots = labels[pieces.owners] * room.size + pieces.cells
    by_set = np.bincount(slots, densities, len(names) * room.size).astype(float).reshape(-1, *grid.shape)

    dims = tuple("xyz"[: network.ndim])
    whole = (network.lengths if network.ndim == 2 else network.areas).sum()
    outside = max(1 - pieces.measures.sum() / whole, 0.0) if whole else 0.0
    attributes: dict[str, Any] = {"share_outside": outside}
    if thickness is not None and network.ndim == 2:
        attributes["thickness"] = float(thickness)
    if crack_radius is not None and np.ndim(crack_radius) == 0:
        attributes["crack_radius"] = float(np.asarray(crack_radius))
    if network.crs:
        attributes["crs"] = network.crs
    return xr.Dataset(
        {
            "crack_density": (dims, by_set.sum(axis=0)),
            "set_density": (("set", *dims), by_set),
            "alpha": ((*dims, "i", "j"), beta[..., :3].sum(axis=-1)[..., voigt.INDEX]),
            "beta": ((*dims, *voigt.DIMS), beta),
            "coverage": (dims, coverage),
        },
        _coordinates(grid) | {"set": names} | voigt.COORDS,
        attributes,
    )


def _coordinates(grid: Grid) -> dict[Any, Any]:
    coordinates = {}
    for axis, faces, start in zip("xyz", grid.faces, grid.domain.lower, strict=False):
        coordinates[axis] = (axis, start + (faces[:-1] + faces[1:]) / 2, {"units": "m"})
        coordinates[f"{axis}_width"] = (axis, np.diff(faces), {"units": "m"})
    return coordinates


def _radii(network: Network, crack_radius: ArrayLike | None, thickness: float | None) -> np.ndarray:
    if thickness is not None:
        positive("thickness", thickness)
    if crack_radius is not None:
        radii = per_item("crack_radius", crack_radius, len(network))
        if (np.asarray(crack_radius) <= 0).any():
            raise WorkbenchError("crack_radius must be above zero.")
        if network.ndim == 2 and thickness is not None and (2 * radii > thickness).any():
            warn(
                f"A crack of radius {radii.max():.4g} m is taller than the layer, which is {thickness:.4g} m "
                "thick, so the crack density and the softening are overstated. Use a crack_radius of at "
                f"most {thickness / 2:.4g} m."
            )
        return radii
    if network.ndim == 3:
        return np.sqrt(network.areas / np.pi)
    if thickness is None:
        raise WorkbenchError("A trace has no area of its own. Give a crack_radius, or the layer's thickness.")
    return np.minimum(np.sqrt(network.lengths * thickness / np.pi), thickness / 2)


def _labels(network: Network, sets: Any) -> tuple[np.ndarray, np.ndarray]:
    """The index of each fracture's set, and the sets' names."""
    if sets is None:
        sets = "set" if "set" in network.attributes else np.zeros(len(network), int)
    if isinstance(sets, str):
        if sets not in network.attributes:
            raise WorkbenchError(f"The network has no attribute {sets!r}, only {list(network.attributes)}.")
        sets = network.attributes[sets]
    values = np.asarray(sets.labels if isinstance(sets, Sets) else sets)
    if values.shape != (len(network),):
        raise WorkbenchError(f"sets must label each of the {len(network)} fractures, not {values.size}.")
    if values.dtype.kind not in "biuf" or pd.isna(values).any():
        values = np.where(pd.isna(values), "unlabelled", values.astype(str))
    names, labels = np.unique(values, return_inverse=True)
    return labels, names
