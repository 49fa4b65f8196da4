"""Tiling and turning whole networks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..core.arguments import explained
from ..core.checks import finite, whole
from ..core.errors import WorkbenchError, warn
from ..core.memory import require_memory
from .domain import Domain
from .network import Network
from .orientation import turn_between
from .piercing import LOGGED
from .sets import find_sets


@explained
def tile(network: Network, repeats: Sequence[int]) -> Network:
    """Copies of a box side by side, `repeats` along each axis. "source_id" names each copy's original.

    The fractures of a network that is not periodic are cut at the sides of each copy, with a warning.

    Returns
    -------
    A `Network` in the larger box.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> wb.geometry.tile(cross, (3, 1)).domain.bounds
    (0.0, 0.0, 12.0, 4.0)
    """
    if np.shape(repeats) != (network.ndim,):
        raise WorkbenchError(f"repeats must be {network.ndim} numbers, one for each axis, not {repeats}.")
    counts = np.array([whole("Each of repeats", count, minimum=1) for count in repeats])
    domain = network.domain
    _require_room(network, counts.prod(dtype=float))
    tiled = _copies(network, np.indices(tuple(counts)).reshape(network.ndim, -1).T)
    return replace(tiled, domain=Domain((*domain.lower, *(domain.lower + counts * domain.size))))


@explained
def rotate(network: Network, angle: float, *, periodic: bool | None = None) -> Network:
    """Turn positions and orientations together, clockwise in degrees about the domain's vertical axis.

    A periodic cell is tiled, turned and cropped to the centres in its box, so it stays full; the result is
    no longer periodic. Any other network keeps every fracture, and its domain turns too. A 3D domain must
    stay square to the axes, so it becomes the largest box inside the turned one.

    `periodic` overrides ``network.periodic``. With False, a 3D domain becomes the box round the turned
    one instead, whose corners lack fractures.

    Parameters
    ----------
    angle
        In degrees.

    Returns
    -------
    The turned `Network`.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> wb.geometry.rotate(cross, 20, periodic=False).azimuths.round()
    array([110.,  20.])
    """
    cosine, sine = np.cos(np.radians(finite("angle", angle))), np.sin(np.radians(angle))
    turn = np.eye(network.ndim)
    turn[:2, :2] = [[cosine, -sine], [sine, cosine]]  # for row vectors
    domain, source = network.domain, _without_holes(network)
    is_cell = network.periodic if periodic is None else periodic
    if is_cell:
        reach = np.ceil(np.hypot(*domain.size[:2]) / 2 / domain.size[:2]).astype(int)
        _require_room(network, 2 * (2.0 * reach + 1).prod())
        cells = np.array(list(np.ndindex(*(2 * reach + 1)))) - reach
        source = _copies(network, np.pad(cells, ((0, 0), (0, network.ndim - 2))))

    def turned(points: np.ndarray) -> np.ndarray:
        ndim = points.shape[1]
        return (points - domain.centre[:ndim]) @ turn[:ndim, :ndim] + domain.centre[:ndim]

    result = replace(source, periodic=bool(is_cell and network.periodic and angle % 180 == 0))
    if angle % 360:
        result = replace(result, points=turned(source.points), centres=turned(source.centres))
        result = replace(result, normals=source.normals @ turn)
    if is_cell:
        result = result.select(domain.contains(result.centres))
        present = result.attributes["source_id"].nunique()
        return result.with_note(
            f"Turning the periodic cell by {angle:.4g}° left out {len(network) - present} fractures "
            f"and repeated {len(result) - present}."
        )
    if angle % 360 == 0:
        return result
    if network.ndim == 2:
        return result.with_domain(shapely.transform(domain.polygon, turned))
    reaches, sides = np.abs(turn[:2, :2]), domain.size[:2]
    half = np.r_[_inner_sides(sides, reaches) if periodic is None else sides @ reaches, domain.size[2]] / 2
    result = result.with_domain((*(domain.centre - half), *(domain.centre + half)))
    if abs((share := result.domain.measure / domain.measure) - 1) < 1e-6:
        return result
    how = "the largest box inside it" if share < 1 else "the box round it, whose corners lack fractures"
    note = f"A 3D domain cannot turn, so it is now {how}, with {share:.0%} of the volume."
    warn(note)
    return result.with_note(note)


def _inner_sides(sides: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    """Of the largest upright rectangle in a turned one, whose `sides` bound ``reaches @ inner``."""
    # It touches all four of the turned sides, or else only the two that are nearer together.
    narrow = int(sides.argmin())
    if sides[narrow] <= 2 * reaches[0].prod() * sides[1 - narrow] * (1 + 1e-9):
        return sides[narrow] / 2 / reaches[narrow]
    return np.linalg.solve(reaches, sides)


@explained
def align(network: Network, azimuth: float, *, periodic: bool | None = None) -> Network:
    """`rotate` by the least angle that brings one of the main sets to a regional `azimuth`.

    Parameters
    ----------
    network
        A `Network`, or a result that holds one.
    periodic
        As in `rotate`.

    Returns
    -------
    The turned `Network`.

    Examples
    --------
    >>> cross = wb.Network.from_segments([[(0, 2), (4, 2)], [(1, 0), (1, 3)]], domain=(0, 0, 4, 4))
    >>> sorted(wb.geometry.align(cross, 30, periodic=False).azimuths.round().tolist())
    [30.0, 120.0]
    """
    sets = find_sets(network)
    steep = np.linalg.norm(sets.normals[:, :2], axis=1) > 0.5
    if not steep.any():
        raise WorkbenchError("No set dips more than 30°, so none has a strike to align. Use rotate.")
    main = steep & (sets.counts >= sets.counts[steep].max() / 2)
    angles = turn_between(sets.azimuths[main], finite("azimuth", azimuth))
    return rotate(network, angles[np.abs(angles).argmin()], periodic=periodic)


def _without_holes(network: Network) -> Network:
    """Once its fractures are turned or repeated, a network no longer honours its boreholes."""
    if LOGGED not in network.parameters:
        return network
    return replace(network, parameters={k: value for k, value in network.parameters.items() if k != LOGGED})


def _require_room(network: Network, copies: float) -> None:
    each = 100 + 35 * network.points.size + 150 * len(network) + 2 * network.attributes.memory_usage().sum()
    require_memory(copies * each, f"Repeating {len(network):,} fractures", "Use fewer repeats or fractures.")


def _copies(network: Network, cells: np.ndarray) -> Network:
    """The copy in the cell at the origin keeps its ids."""
    if not network.domain.is_box:
        raise WorkbenchError("Only a box can be repeated, and this domain is a polygon. Use periodic=False.")
    if not network.periodic and len(cells) > 1:
        warn(
            "This network is not periodic, so its fractures are cut at the sides of each copy, and end there."
        )
        network = network.clip()
    cells = cells[np.argsort(cells.any(axis=1), kind="stable")]
    copies = _without_holes(network).select(np.tile(np.arange(len(network)), len(cells)))
    number = np.repeat(np.arange(len(cells)), len(network))
    shifts = cells[number] * network.domain.size
    return replace(
        copies.with_attributes(source_id=copies.ids),
        points=copies.points + shifts[copies.owners],
        centres=copies.centres + shifts,
        ids=copies.ids + number * (np.ptp(network.ids) + 1 if len(network) else 0),
    )
