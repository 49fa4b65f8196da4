"""The intervals of a site that each have a trend, a histogram and a correlation of their own."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ...core.result import Saveable
from .breaks import find_breaks
from .covariance import JointModel
from .layering import Layering
from .logs import curves_of
from .transforms import FEWEST_SAMPLES, NormalScores

VELOCITIES = {"vp": "vs", "vs": "vp"}  # each, and the other


@dataclass(frozen=True, eq=False)
class Interval(Saveable, kind="log_interval"):
    """A zone, or a part of one in which the rock changes, from `top` to `base` in stratigraphic depth (m).

    `transforms` has each curve's trend and histogram, and `model` the vertical correlations. `pooled`
    says that it had too little log for correlations of its own, and `borrowed` names the curves that it
    lacks altogether.
    """

    zone: int
    top: float
    base: float
    transforms: dict[str, NormalScores]
    model: JointModel | None = None
    pooled: bool = True
    borrowed: tuple[str, ...] = ()

    def holds(self, depth: np.ndarray | pd.Series) -> np.ndarray:
        return np.asarray((depth >= self.top) & (depth < self.base))


def flattened(points: pd.DataFrame, layering: Layering | None) -> pd.DataFrame:
    """A table with x, y and depth, at its stratigraphic depths. It keeps the others as true_depth."""
    if layering is None:
        return points
    return points.assign(true_depth=points.depth, depth=layering.locate(points)[1])


def intervals_of(flat: pd.DataFrame, layering: Layering | None, trend: str) -> list[Interval]:
    """The zones, each cut at its breaks, with their transforms. `flat` are the `flattened` logs."""
    names, intervals = curves_of(flat), []
    for zone, (top, base) in enumerate(pairwise([-np.inf, *(layering.levels if layering else []), np.inf])):
        rows = flat[Interval(zone, top, base, {}).holds(flat.depth)]
        breaks = find_breaks(rows, names, strict=layering is not None) if trend == "linear" else []
        for upper, lower in pairwise([top, *breaks, base]):
            intervals.append(Interval(zone, float(upper), float(lower), {}))
    logs = [flat[one.holds(flat.depth)] for one in intervals]
    own = [
        {name: NormalScores.of(rows, name, trend) for name in names if rows[name].count() >= FEWEST_SAMPLES}
        for rows in logs
    ]
    for k, rows in enumerate(logs):
        lacking = tuple(name for name in names if not rows[name].count())
        transforms = {name: own[k].get(name) or _pooled(name, k, logs, own) for name in names}
        intervals[k] = replace(intervals[k], transforms=transforms, borrowed=lacking)
        if {"vp", "vs"} <= set(own[k]):
            vp, vs = transforms["vp"], transforms["vs"]
            transforms |= {"vp": vp.following(vs), "vs": vs.following(vp)}
    return intervals


def _pooled(name: str, k: int, logs: list[pd.DataFrame], own: list[dict[str, NormalScores]]) -> NormalScores:
    """For interval `k`, which has few samples of a curve or none."""
    nearest = sorted(range(len(logs)), key=lambda j: (abs(j - k), j))
    logged = [logs[j] for j in nearest if logs[j][name].count()]
    other = VELOCITIES.get(name, "")
    paired = [
        ratio for j in nearest if other in logs[j] and (ratio := logs[j][name] / logs[j][other]).count()
    ]
    if paired and logs[k][other].count() > 2 * logs[k][name].count():
        # One velocity follows the other, since the neighbour's may be that of a very different rock.
        guide = own[k].get(other) or _pooled(other, k, logs, own)
        return guide.scaled(float(paired[0].median()))
    # Its own few values are joined by the nearest others, each as a ratio to the median of its interval.
    ratios = np.concatenate([(rows[name] / rows[name].median()).dropna() for rows in logged])
    values = logged[0][name].median() * ratios[: max(FEWEST_SAMPLES, logged[0][name].count())]
    pool = pd.DataFrame({"well": "", "x": 0, "y": 0, "depth": 0.0, name: values})
    return NormalScores.of(pool, name, "constant")
