"""From trace maps to 3D joints that each span one bed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..core.arguments import recorded
from ..core.checks import finite_array
from ..core.errors import WorkbenchError, warn
from .network import Network
from .topology import tip_tolerance


@recorded("maps")
def stack_beds(
    maps: Network | Sequence[Network | None], levels: ArrayLike, *, partings: bool = False
) -> Network:
    """Turn each trace of a map into a vertical joint from the top of its bed to the base, and stack the beds.

    A joint that ends on another in the map does so through the whole bed. Joints of two beds meet only at
    points, so water passes between beds only through the matrix or along `partings`.

    Parameters
    ----------
    maps
        A 2D network or realisation, or one for each bed from the highest down. None is a bed with no joints.
    levels
        The elevations in metres of the top of each bed, and then of the base of the lowest.
    partings
        Whether each contact between two beds is an open fracture, right across the domain.

    Returns
    -------
    A 3D network with a rectangle for each straight piece of a trace. It has the trace's attributes, its id
    as "trace_id", and the number of its "bed" from 0. A parting belongs to the bed below it, and is marked
    by the attribute "parting".

    Examples
    --------
    >>> joints = Network.from_segments([[(0, 5), (10, 5)]], domain=(0, 0, 10, 10))
    >>> stack_beds([joints, joints], levels=[0, -2, -5]).areas.round(9)
    array([20., 30.])
    """
    beds = [getattr(one, "network", one) for one in (maps if isinstance(maps, Sequence) else [maps])]
    heights, mapped = finite_array("levels", levels, (None,)), [bed for bed in beds if bed is not None]
    if not mapped or not all(isinstance(bed, Network) and bed.ndim == 2 for bed in mapped):
        raise WorkbenchError("maps must be a 2D network, or a list with one for each bed.")
    if len(heights) != len(beds) + 1 or (np.diff(heights) >= 0).any():
        raise WorkbenchError(
            f"levels must be {len(beds) + 1} elevations that fall from the top of the highest bed to the "
            f"base of the lowest, such as {[-2 * k for k in range(len(beds) + 1)]}, not {heights.tolist()}."
        )
    x0, y0 = np.min([bed.domain.lower for bed in mapped], axis=0)
    x1, y1 = np.max([bed.domain.upper for bed in mapped], axis=0)
    box, parts = (x0, y0, heights[-1], x1, y1, heights[0]), []
    for number, (bed, top, base) in enumerate(zip(beds, heights, heights[1:], strict=False)):
        if bed is not None:
            parts.append(_joints(bed.clip(), top, base, box).with_attributes(bed=number))
        if partings and number:
            corners = [(x0, y0, top), (x1, y0, top), (x1, y1, top), (x0, y1, top)]
            parts.append(Network.from_polygons([corners], box).with_attributes(bed=number, parting=True))
    stack = reduce(Network.join, parts)
    stack = replace(stack, ids=np.arange(len(stack)), notes=(), periodic=False)
    if "parting" in stack.attributes:
        stack = stack.with_attributes(parting=stack.attributes["parting"].notna())
    if (share := min(bed.domain.measure for bed in mapped) / (x1 - x0) / (y1 - y0)) < 0.99:
        note = (
            f"A 3D domain is a box, and a map fills only {share:.0%} of this one. The rest has no joints. "
            "Clip the maps to one rectangle, or fill the box with match_outcrop(domain=...)."
        )
        warn(note)
        stack = stack.with_note(note)
    return stack


def _joints(bed: Network, top: float, base: float, box: tuple[float, ...]) -> Network:
    ends, owners = bed.segments()
    corners = np.dstack([ends[:, [0, 1, 1, 0]], np.tile([top, top, base, base], (len(ends), 1))])
    attributes = bed.attributes.iloc[owners].assign(trace_id=bed.ids[owners])
    return Network.from_polygons(
        corners, box, attributes=attributes, crs=bed.crs, tolerance=tip_tolerance(bed, None)
    )
