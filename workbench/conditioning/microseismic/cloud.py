"""A user's events, checked and moved to a local origin, with their location errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...core.checks import finite_array
from ...core.errors import WorkbenchError, warn

AXES = ["x", "y", "z"]
ERRORS = ["x_error", "y_error", "z_error"]
FLAGS = ["placeholder", "far_off"]
SHEET_LIKE = 0.2  # thickness over width; neighbourhoods in a random cloud stay above 0.4
_FINEST = 1e-7  # of the cloud's size: no catalogue is located more closely


@dataclass(frozen=True)
class Cloud:
    """The `used` rows of `events`, as `xyz` about `origin`, with a standard deviation for each coordinate."""

    events: pd.DataFrame
    used: np.ndarray
    origin: np.ndarray
    xyz: np.ndarray
    errors: np.ndarray
    notes: tuple[str, ...]

    @property
    def typical_errors(self) -> np.ndarray:
        return np.median(self.errors, axis=0)


def event_table(events: Any) -> pd.DataFrame:
    """A copy of a table with x, y and z, or a table made from an array (n, 3)."""
    if not isinstance(events, pd.DataFrame):
        return pd.DataFrame(finite_array("events", events, (None, 3)), columns=AXES)
    if missing := [axis for axis in AXES if axis not in events]:
        raise WorkbenchError(
            f"events lacks the columns {missing}. It needs x, y and z in metres, z up, as read_events gives."
        )
    return events.copy()


def usable(table: pd.DataFrame) -> np.ndarray:
    """The rows that `read_events` did not flag."""
    return ~table[[flag for flag in FLAGS if flag in table]].eq(True).to_numpy(bool).any(axis=1)


def prepare(events: Any, location_error: Any) -> Cloud:
    table = event_table(events)
    used, notes = usable(table), []
    finite_array("events", table[AXES].mask(pd.Series(~used, table.index), 0.0, axis=0))
    if not used.all():
        notes.append(f"{(~used).sum()} events flagged as placeholders or far off were left out of the fit.")
    world = table[AXES].to_numpy(float)[used]
    _require_a_plane(world)
    origin = world.mean(axis=0)
    xyz = np.ascontiguousarray(world - origin)
    errors = _stated_errors(table, used, location_error, notes)
    if errors is None:
        errors = np.full(xyz.shape, sheet_thickness(xyz[distinct_rows(xyz)[0]])[0])
        notes.append(
            f"No location error was given, so {errors[0, 0]:.3g} m was estimated from the flattest parts "
            "of the cloud. Set location_error= if you know it."
        )
    for note in notes:
        warn(note)
    return Cloud(table, used, origin, xyz, np.maximum(errors, _FINEST * xyz.std()), tuple(notes))


def _require_a_plane(xyz: np.ndarray) -> None:
    distinct = np.unique(xyz, axis=0)
    if len(distinct) < 3:
        raise WorkbenchError(
            f"A plane needs three events at distinct places, and there are {len(distinct)}. Give more events."
        )
    spreads = np.linalg.svd(distinct - distinct.mean(axis=0), compute_uv=False)
    if spreads[1] <= 1e-9 * spreads[0] + 4 * np.spacing(np.abs(xyz).max()) * np.sqrt(len(distinct)):
        raise WorkbenchError(
            "The events are collinear, so every plane through their line fits. Check the x, y and z columns."
        )


def _stated_errors(table: pd.DataFrame, used: np.ndarray, given: Any, notes: list[str]) -> np.ndarray | None:
    """Errors (n, 3) from the argument, or else from the catalogue's own columns."""
    if given is not None:
        errors = finite_array("location_error", given)
        if errors.shape == (len(table),) and len(table) != 3:
            errors = errors[:, None]
        elif errors.shape not in ((), (3,), (len(table), 3)):
            raise WorkbenchError(
                "location_error must be one number, three (x, y, z), one for each event or three for "
                f"each event, not the shape {errors.shape}."
            )
        errors = np.broadcast_to(errors, (len(table), 3))[used]
        if (errors <= 0).any():
            raise WorkbenchError("location_error must be above zero: it is a standard deviation in metres.")
        return errors
    if not set(ERRORS) <= set(table):
        return None
    errors = table[ERRORS].to_numpy(float)[used]
    known = np.isfinite(errors) & (errors > 0)
    if not known.any(axis=0).all():
        return None
    if not known.all():
        notes.append(f"{(~known).any(axis=1).sum()} events lack a location error and took the median one.")
    return np.where(known, errors, np.nanmedian(np.where(known, errors, np.nan), axis=0))


def sheet_thickness(xyz: np.ndarray) -> tuple[float, float]:
    """The thickness of the flattest quarter of neighbourhoods, and its ratio to their width.

    Both are standard deviations. Neighbourhoods widen until they are sheet-like; if they never
    are, the flattest size answers.
    """
    points = np.random.default_rng(0).permutation(xyz)
    probes, size, best = points[:400], 12, (1.0, 0.0)
    while len(points) > 3 and best[0] >= SHEET_LIKE:
        groups = points[KDTree(points).query(probes, min(size, len(points)))[1]]
        spreads = np.linalg.svd(groups - groups.mean(axis=1, keepdims=True), compute_uv=False)
        flatness = np.divide(spreads[:, 2], spreads[:, 1], out=np.ones(len(probes)), where=spreads[:, 1] > 0)
        flattest = flatness <= np.quantile(flatness, 0.25)
        thickness = np.median(spreads[flattest, 2]) / np.sqrt(groups.shape[1] - 3)
        best = min(best, (flatness[flattest].mean(), thickness))
        if size >= len(points):
            break
        # Past 96 neighbours, thinning the cloud widens them at no more cost.
        size, points = (2 * size, points) if size < 96 else (size, points[: max(len(points) // 2, size)])
    return float(max(best[1], _FINEST * xyz.std())), float(best[0])


def distinct_rows(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row at each place, in their order, and for every row the position of its place among them."""
    _, first, copy_of = np.unique(xyz, axis=0, return_index=True, return_inverse=True)
    distinct = np.sort(first)
    return distinct, np.searchsorted(distinct, first)[copy_of]
