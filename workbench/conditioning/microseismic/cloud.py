"""A user's events, checked and moved to a local origin, with their location errors."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...core.checks import finite_array
from ...core.errors import WorkbenchError, warn
from ...core.lazy import cached_property
from ...core.memory import require_memory
from .rounding import Rounding, find_rounding, harmful, rounding_notes

AXES = ["x", "y", "z"]
ERRORS = ["x_error", "y_error", "z_error"]
FLAGS = ["placeholder", "far_off"]
SHEET_LIKE = 0.2  # thickness over width; neighbourhoods in a random cloud stay above 0.4
_FINEST = 1e-7  # of the cloud's size: no catalogue is located more closely
_FEWER = "Take a part of the catalogue at a time."
_BYTES_AN_EVENT = 2500  # at the peak of a fit, in either mode


@dataclass(frozen=True)
class Located:
    """The events that can bear witness to a plane: one for each place, and none with a fixed coordinate.

    A rounded coordinate is spread evenly over its step, or else every level would be a plane. Each array
    is (n, 3). `blur` holds the standard deviations of the location errors that are known. Where one is
    not, `errors` adds the best estimate, for the search, and `least_errors` a low one, so that a poor
    estimate cannot hide a fault. `piles` lists the fixed values of each axis.
    """

    xyz: np.ndarray
    blur: np.ndarray
    errors: np.ndarray
    least_errors: np.ndarray
    steps: np.ndarray
    piles: list[np.ndarray]

    @cached_property
    def typical_errors(self) -> np.ndarray:
        return np.median(self.errors, axis=0)

    def part(self, rows: np.ndarray) -> "Located":
        arrays = (self.xyz, self.blur, self.errors, self.least_errors, self.steps)
        xyz, blur, errors, least_errors, steps = (array[rows] for array in arrays)
        return Located(xyz, blur, errors, least_errors, steps, self.piles)


@dataclass(frozen=True)
class Cloud:
    """The `used` rows of `events`, as `xyz` about `origin`.

    `place` is each one's row in `located`, or -1, and `fixed` marks the coordinates that the locator set.
    """

    events: pd.DataFrame
    used: np.ndarray
    origin: np.ndarray
    xyz: np.ndarray
    located: Located
    place: np.ndarray
    fixed: np.ndarray
    notes: tuple[str, ...]

    @property
    def typical_errors(self) -> np.ndarray:
        return self.located.typical_errors


def event_table(events: Any) -> pd.DataFrame:
    """A copy of a table with x, y and z, or a table made from an array (n, 3)."""
    if not isinstance(events, pd.DataFrame):
        if isinstance(events, str | os.PathLike):
            raise WorkbenchError(
                "events must be a table or an array, not a path. Read the file with read_events."
            )
        if isinstance(events, np.ndarray):
            require_memory(24 * events.size, f"Copying {events.size // 3:,} events", _FEWER)
        return pd.DataFrame(finite_array("events", events, (None, 3)), columns=AXES)
    require_memory(2 * events.memory_usage().sum(), f"Copying {len(events):,} events", _FEWER)
    if missing := [axis for axis in AXES if axis not in events]:
        raise WorkbenchError(
            f"events lacks the columns {missing}. It needs x, y and z in metres, z up, as read_events gives."
        )
    if events.columns.has_duplicates and (events.columns[events.columns.duplicated()].isin(AXES)).any():
        raise WorkbenchError("events has two columns named x, y or z. Rename or drop one.")
    for column in (name for name in AXES + ERRORS if name in events and events[name].dtype.kind not in "fiu"):
        try:
            events[column].to_numpy(float)
        except (TypeError, ValueError):
            raise WorkbenchError(f"The column {column} of events must hold numbers, in metres.") from None
    return events.copy()


def usable(table: pd.DataFrame) -> np.ndarray:
    """The rows that `read_events` did not flag."""
    return ~table[[flag for flag in FLAGS if flag in table]].eq(True).to_numpy(bool).any(axis=1)


def prepare(events: Any, location_error: Any) -> Cloud:
    table = event_table(events)
    require_memory(_BYTES_AN_EVENT * len(table), f"Fitting {len(table):,} events", _FEWER)
    used, notes = usable(table), []
    finite_array("events", table[AXES].mask(pd.Series(~used, table.index), 0.0, axis=0))
    if not used.all():
        notes.append(f"{(~used).sum()} events flagged as placeholders or far off were left out of the fit.")
    world = table[AXES].to_numpy(float)[used]
    _require_a_plane(world)
    origin = world.mean(axis=0)
    xyz = np.ascontiguousarray(world - origin)
    stated = _stated_errors(table, used, location_error, notes)
    distinct, copy_of = distinct_rows(xyz)  # copies of an event are no further evidence
    steps, fixed = find_rounding(world[distinct], table[used].iloc[distinct])
    free = fixed.sum(axis=1) == 0
    if free.sum() < max(4, 0.05 * len(free)):
        free[:] = True  # with nothing else to go by, the piles are fitted, and their planes doubted
    rows, piles = distinct[free], [np.unique(xyz[distinct[fixed[:, k]], k]) for k in range(3)]
    located = _located(xyz[rows], stated[rows], steps[free], piles, notes)
    steps = steps * located.steps.any(axis=0)
    notes += rounding_notes(world, Rounding(steps[copy_of], fixed[copy_of]))
    for note in notes:
        warn(note)
    place = np.where(free, np.cumsum(free) - 1, -1)[copy_of]
    return Cloud(table, used, origin, xyz, located, place, fixed[copy_of], tuple(notes))


def _located(
    xyz: np.ndarray, stated: np.ndarray, steps: np.ndarray, piles: list[np.ndarray], notes: list[str]
) -> Located:
    """`stated` errors are 0 on the axes that have none."""
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, xyz.shape)
    errors, least, unknown = stated.copy(), stated.copy(), ~stated.any(axis=0)
    if unknown.any():
        spread = xyz + shifts * steps
        finest = sheet_thickness(spread, widest=12)[0]
        # Far above the finest scale, the flattest thing is the layer that holds the events.
        estimate = min(sheet_thickness(spread)[0], 6 * finest)
        if unknown.sum() == 2:
            # The flattest parts may owe their thickness to the known axis, so look along that too.
            estimate = min(estimate, sheet_thickness(spread[:, unknown], widest=400)[0])
        errors[:, unknown], least[:, unknown] = estimate, min(estimate, finest)
        where = "" if unknown.all() else f" for {' and '.join(np.array(AXES)[unknown])}"
        notes.append(
            f"No location error was given{where}, so {estimate:.3g} m was estimated from the flattest parts "
            "of the cloud. Set location_error= if you know it."
        )
    steps = harmful(steps, errors)
    # Rounding adds a twelfth of the step squared to the variance, and spreading adds as much again.
    blur, errors, least = (np.hypot(part, steps / np.sqrt(6)) for part in (stated, errors, least))
    errors, least = np.maximum([errors, least], _FINEST * xyz.std())
    return Located(xyz + shifts * steps, blur, errors, least, steps, piles)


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


def _stated_errors(table: pd.DataFrame, used: np.ndarray, given: Any, notes: list[str]) -> np.ndarray:
    """Errors (n, 3) from the argument, or else from the catalogue's own columns; 0 on an axis with none."""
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
    errors = table.loc[:, table.columns.isin(ERRORS)].reindex(columns=ERRORS).to_numpy(float)[used]
    known = np.isfinite(errors) & (errors > 0)
    if lacking := (~known[:, known.any(axis=0)]).any(axis=1).sum():
        notes.append(f"{lacking} events lack a location error, and were given the median of the others.")
    medians = [np.median(errors[known[:, k], k]) if known[:, k].any() else 0.0 for k in range(3)]
    return np.where(known, errors, medians)


def sheet_thickness(xyz: np.ndarray, widest: float = np.inf) -> tuple[float, float]:
    """The thickness of the flattest quarter of neighbourhoods, and its ratio to their width.

    Both are standard deviations. Neighbourhoods widen until they are sheet-like; if they never
    are, the flattest size answers. The `widest` spans about that many events.
    """
    points = np.random.default_rng(0).permutation(xyz)
    probes, size, best = points[:400], 12, (1.0, 0.0)
    while len(points) > 3 and best[0] >= SHEET_LIKE:
        groups = points[KDTree(points).query(probes, min(size, len(points)))[1]]
        spreads = np.linalg.svd(groups - groups.mean(axis=1, keepdims=True), compute_uv=False)
        thin, wide = spreads[:, -1], spreads[:, -2]
        flatness = np.divide(thin, wide, out=np.ones(len(probes)), where=wide > 0)
        flattest = flatness <= np.quantile(flatness, 0.25)
        thickness = np.median(thin[flattest]) / np.sqrt(groups.shape[1] - 3)
        best = min(best, (flatness[flattest].mean(), thickness))
        if size >= len(points) or size * len(xyz) / len(points) >= widest:
            break
        # Past 96 neighbours, thinning the cloud widens them at no more cost.
        size, points = (2 * size, points) if size < 96 else (size, points[: max(len(points) // 2, size)])
    return float(max(best[1], _FINEST * xyz.std())), float(best[0])


def distinct_rows(xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row at each place, in their order, and for every row the position of its place among them."""
    _, first, copy_of = np.unique(xyz, axis=0, return_index=True, return_inverse=True)
    distinct = np.sort(first)
    return distinct, np.searchsorted(distinct, first)[copy_of]
