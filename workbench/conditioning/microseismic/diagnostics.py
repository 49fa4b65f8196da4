"""What each fitted fracture rests on, and whether to believe it."""

import numpy as np
import pandas as pd
from scipy.special import erf

from .cloud import Cloud
from .ellipses import CENTRE, FRAME, NORMAL, SEMI_AXES
from .index import EventIndex, build_index, gather

_CORE, _FLANK = 2.0, 2.5  # thicknesses: where the core ends, and where each flank starts
_ROUGHEST = 2.0  # location errors; a thicker sheet spills into its own flanks and loses contrast

# A confident fracture passes all five.
_FEWEST_EVENTS = 8
_LEAST_EVIDENCE = np.log(100)
_LEAST_CONTRAST = 2.0
_LEAST_WIDTH = 2.5
_WORST_ORIENTATION = 10.0


def describe(
    cloud: Cloud, shapes: np.ndarray, labels: np.ndarray, evidence: np.ndarray | None
) -> pd.DataFrame:
    """A row for each fracture. `FractureFit` explains the columns."""
    members = pd.Series(labels).groupby(labels).indices
    slabs = Slabs(cloud.xyz, build_index(cloud.xyz))
    rows = []
    for k, shape in enumerate(shapes):
        own, frame = members.get(k, np.empty(0, int)), shape[FRAME].reshape(3, 3)
        errors = np.sqrt(cloud.errors[own if len(own) else slice(1)] ** 2 @ frame.T**2)
        scatter, tilt, width = _scatter((cloud.xyz[own] - shape[CENTRE]) @ frame.T, errors)
        error = float(np.median(errors[:, 2]))
        thickness = float(np.clip(np.nan_to_num(scatter), error, _ROUGHEST * error))
        core, flank = slabs.counts(shape, thickness)
        rows.append((len(own), scatter, tilt, width * error / thickness, core / (flank + 1)))
    names = ["events", "scatter", "orientation_error", "width", "contrast"]
    table = pd.DataFrame(np.reshape(rows, (-1, len(names))), columns=names).astype({"events": int})
    table.insert(1, "major", shapes[:, SEMI_AXES].max(axis=1))
    table.insert(2, "minor", shapes[:, SEMI_AXES].min(axis=1))
    if evidence is not None:
        table["evidence"] = evidence
    width = table.pop("width").to_numpy()
    table["confident"] = (
        (table["events"] >= _FEWEST_EVENTS)
        & (table.get("evidence", np.inf) >= _LEAST_EVIDENCE)
        & (table["contrast"] >= np.maximum(_LEAST_CONTRAST, 1.5 * _ball_contrast(width)))
        & (width >= _LEAST_WIDTH)
        & (table["orientation_error"] <= _WORST_ORIENTATION)
    )
    return table


class Slabs:
    """Counts the events in and beside planes."""

    def __init__(self, xyz: np.ndarray, index: EventIndex) -> None:
        self.xyz, self.index = xyz, index
        self._found, self._local = np.empty(len(xyz), np.int64), np.empty((len(xyz), 2))

    def counts(self, shape: np.ndarray, thickness: float) -> tuple[int, int]:
        """The events in the slab about an ellipse, and in the fuller of two equal slabs beside it."""
        count = gather(self.index, shape, (_FLANK + 2 * _CORE) * thickness, self._found, self._local)
        heights = (self.xyz[self._found[:count]] - shape[CENTRE]) @ shape[NORMAL] / thickness
        flank = max(np.count_nonzero(heights > _FLANK), np.count_nonzero(heights < -_FLANK))
        return int(np.count_nonzero(np.abs(heights) <= _CORE)), int(flank)


def _ball_contrast(width: np.ndarray) -> np.ndarray:
    """The contrast of a slice through a round Gaussian cloud, `width` thicknesses in standard deviation."""
    core, near, far = erf(
        np.outer([_CORE, _FLANK, _FLANK + 2 * _CORE], 1 / np.maximum(width, 1)) / np.sqrt(2)
    )
    return 2 * core / (far - near)


def _scatter(local: np.ndarray, errors: np.ndarray) -> tuple[float, float, float]:
    """The RMS height (m), the standard error of the normal (degrees), and the least spread (in errors).

    Tilt about an axis along which n events have the variance λ, of which s² is error, has the
    variance σ² λ / (n (λ − s²)²). Here σ is the error along the normal, or the scatter if that is more.
    """
    count = len(local)
    scatter = float(np.sqrt(np.mean(local[:, 2] ** 2))) if count else np.nan
    if count < 3:
        return scatter, 90.0, 0.0
    spreads, axes = np.linalg.eigh(np.cov(local[:, :2].T))
    blur = np.mean(errors[:, :2] ** 2, axis=0) @ axes**2
    if (spreads <= blur).any():
        return scatter, 90.0, 1.0
    variance = max(1 / np.mean(errors[:, 2] ** -2), scatter**2 * count / max(count - 3, 1))
    tilt = np.sqrt(np.sum(variance * spreads / (count * (spreads - blur) ** 2)))
    return scatter, float(np.degrees(np.arctan(tilt))), float(np.sqrt((spreads / blur).min()))


def activation(times: pd.Series, labels: np.ndarray, ids: np.ndarray) -> pd.DataFrame:
    """When each fracture was active, earliest first. The onset is its tenth-percentile event time."""
    timed = (labels >= 0) & times.notna().to_numpy()
    groups = times[timed].groupby(ids[labels[timed]])
    table = pd.DataFrame(
        {
            "first": groups.min(),
            "onset": groups.quantile(0.1),
            "median": groups.median(),
            "last": groups.max(),
        }
    ).sort_values("onset", kind="stable")
    table.insert(0, "order", np.arange(1, len(table) + 1))
    return table.rename_axis("id")
