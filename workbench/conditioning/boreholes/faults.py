"""Structures that are known as surfaces, such as faults from seismic or from a microseismic fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...core.errors import WorkbenchError
from ...geometry import Network
from ...geometry.network import warn_of_doubts
from ...geometry.orientation import angle_between
from ...geometry.sheets import Sheets
from .borehole import Borehole

_NEAR, _PARALLEL = 0.5, 20.0  # metres and degrees within which a pick is that of a fault


def split_structures(structures: Any) -> tuple[Any, Network | None]:
    """Those that are given by their depths in holes, and those that are given as networks."""
    depths, faults = None, None
    for given in structures if isinstance(structures, list | tuple) else [structures]:
        if isinstance(network := getattr(given, "network", given), Network):
            if network.ndim != 3:
                raise WorkbenchError("structures must be 3D. wb.geometry.stack_beds makes a map so.")
            warn_of_doubts(network)
            faults = network if faults is None else faults.join(network)
        else:
            depths = {**depths, **given} if depths and isinstance(given, Mapping) else given
    if faults is None or not len(faults):
        return depths, None
    names = [f"fault {number}" for number in faults.ids]
    return depths, faults.with_attributes(set="structure", picked=False, structure=names)


def claim_picks(
    holes: dict[str, Borehole], faults: Network
) -> tuple[dict[str, Borehole], list[pd.DataFrame], list[str]]:
    """The holes without the picks that are the faults' own; those picks; and notes on crossings with none."""
    left, claimed, unpicked = dict(holes), [], []
    for name, hole in holes.items():
        cut, free = hole.log(faults), np.ones(len(hole.picks), bool)
        for crossing, normal in zip(cut.picks.itertuples(), cut.normals, strict=True):
            gaps = np.abs((hole.at(hole.picks["md"]) - hole.at(crossing.md)) @ normal)
            angles = angle_between(hole.normals, normal)
            gaps[~free | (angles > _PARALLEL)] = np.inf
            if gaps.min(initial=np.inf) <= max(faults.tolerance or 0, _NEAR):
                free[row := gaps.argmin()] = False
                misfits = {
                    "depth_misfit": crossing.md - hole.picks["md"].iloc[row],
                    "angle_misfit": angles[row],
                }
                labels = {"hole": name, "structure": crossing.structure, "set": "structure", "resized": False}
                claimed.append(
                    hole.picks.iloc[[row]].assign(**labels, **misfits, fracture_id=crossing.fracture_id)
                )
            elif len(hole.logged):
                unpicked.append(f"{crossing.structure} in {name} at {crossing.md:.1f} m")
        left[name] = replace(hole, picks=hole.picks[free])
    note = (
        f"The given structures cross the logs {len(unpicked)} times with no pick to show for it, such as "
        f"{', '.join(unpicked[:3])}. They were kept, so check their places and their extents."
    )
    return left, claimed, [note] * bool(unpicked)


def within(faults: Network, width: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that is 1 at the points within `width` of a fault, and 0 elsewhere."""
    sheets = Sheets.of(faults)

    def is_near(points: np.ndarray) -> np.ndarray:
        near = np.zeros(len(points), int)
        for centre, normal, axes, shape in zip(
            faults.centres, faults.normals, sheets.axes, sheets.shapes, strict=True
        ):
            heights = (points - centre) @ normal
            rows = np.flatnonzero(np.abs(heights) <= width)
            beyond = shapely.distance(shape, shapely.points((points[rows] - centre) @ axes.T))
            near[rows] |= np.hypot(heights[rows], beyond) <= width
        return near

    return is_near
