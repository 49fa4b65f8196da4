"""What was done in a well test, and what was measured."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.checks import finite_array, one_of, positive, shown
from ...core.errors import WorkbenchError
from ...core.result import Result
from ..wells import named_wells

_RESOLUTION = 1e-4  # of a test's largest reading


@dataclass(frozen=True, eq=False, repr=False)
class WellTest(Result, kind="well_test"):
    """A test in one well or more, with or without its readings.

    Attributes
    ----------
    wells
        As for `solve_flow`. They start at time 0, in rock that is at rest. A well with ``rate=0`` is a gauge.
        A well's `pressure`, like every pressure here, is counted from the undisturbed one.
    times
        Of the readings (s). Without them the test is steady.
    pressures, rates
        From a well's name to what was measured there: a number in a steady test, and otherwise one for each
        time, with NaN for a gap. Pressures are in Pa, and negative in a drawdown. Rates are those of wells
        that are held at a pressure, in m³/s (m²/s in 2D), and positive for injection.
    error
        The relative standard deviation of a reading. It should also cover what the model leaves out.
    changes
        From a well's name to rows of (time, new rate), or of (time, new pressure) if it has a pressure.
        A rate of 0 shuts it in.
    flow_logs
        From a well's name to rows of (top, base, rate): what that stretch injects, at the last of the times.
        Top and base are distances (m) along the well from its first point. Only in 3D.
    resolution
        The least change of pressure (Pa) that a gauge can tell from none. By default it is a ten-thousandth
        of the test's largest reading, as it always is for rates.

    Examples
    --------
    >>> from workbench.flow import Well
    >>> test = WellTest({"A": Well((0, 0), rate=-1e-4)}, [60, 600, 6000], changes={"A": [(3000, 0)]})
    >>> test.steps()[1].ravel().tolist()
    [-0.0001, 0.0001]
    """

    wells: Any
    times: Any = None
    pressures: Any = None
    error: float = 0.1
    _: KW_ONLY
    changes: Any = None
    rates: Any = None
    flow_logs: Any = None
    resolution: float | None = None

    def __post_init__(self) -> None:
        wells = named_wells(self.wells, None, ())
        if not wells:
            raise WorkbenchError('A test needs a well, as in {"A": wb.flow.Well(points, rate=1e-3)}.')
        times = None if self.times is None else _seconds(self.times)
        checked: dict[str, Any] = {"wells": wells, "times": times, "error": positive("error", self.error)}
        if self.resolution is not None:
            checked["resolution"] = positive("resolution", self.resolution)
        for field, columns in {"pressures": 0, "rates": 0, "changes": 2, "flow_logs": 3}.items():
            given = {} if getattr(self, field) is None else getattr(self, field)
            if not isinstance(given, Mapping | pd.DataFrame | pd.Series):
                raise WorkbenchError(f"{field} must map the names of wells to values, not {shown(given)}.")
            checked[field] = {
                one_of(f"A well in {field}", name, wells): (
                    finite_array(f"{field}[{name!r}]", values, (None, columns))
                    if columns
                    else _readings(f"{field}[{name!r}]", values, times)
                )
                for name, values in given.items()
            }
        for field, value in checked.items():
            object.__setattr__(self, field, value)
        self._check_plan()

    def _check_plan(self) -> None:
        for name, rows in self.changes.items():
            if self.times is None or (np.diff(rows[:, 0], prepend=0) <= 0).any():
                raise WorkbenchError(
                    f"changes[{name!r}] must be at rising times after 0, in a test with times."
                )
        for name, rows in self.flow_logs.items():
            tops, bases = rows[np.argsort(rows[:, 0]), :2].T
            if (
                self.wells[name].points.shape[1] == 2
                or (tops >= bases).any()
                or (tops[1:] < bases[:-1]).any()
            ):
                raise WorkbenchError(
                    f"flow_logs[{name!r}] must be of a well in 3D, in stretches (top, base, rate) that do "
                    "not overlap, each with its top nearer to the well's first point than its base."
                )
        if not self.steps()[1].any():
            raise WorkbenchError("Nothing drives this test. Give a well a rate or a pressure other than 0.")

    def steps(self) -> tuple[np.ndarray, np.ndarray]:
        """The times at which anything changes, and by how much each well's rate or pressure then does."""
        starts = np.unique(np.concatenate([[0.0], *(rows[:, 0] for rows in self.changes.values())]))
        levels = []
        for name, well in self.wells.items():
            first = well.pressure if well.rate is None else well.rate
            when, values = np.r_[[(0, first)], self.changes.get(name, np.empty((0, 2)))].T
            levels.append(values[np.searchsorted(when, starts, "right") - 1])
        return starts, np.diff(np.column_stack(levels), axis=0, prepend=0)

    def summary(self) -> dict[str, Any]:
        active = [name for name, step in zip(self.wells, self.steps()[1].T, strict=True) if step.any()]
        span = "steady" if self.times is None else [self.times.min(), self.times.max()]
        count = sum(np.isfinite(v).sum() for v in (*self.pressures.values(), *self.rates.values()))
        count += sum(map(len, self.flow_logs.values()))
        return {"wells": list(self.wells), "active": active, "times (s)": span, "readings": int(count)}

    def plot(self, ax: Any = None) -> Any:
        """The readings. Those in time are on log–log axes, with Bourdet's derivative."""
        from ...plots.well_tests import diagnostic

        return diagnostic(self, None, ax)


def resolution(values: np.ndarray, given: float | None = None) -> float:
    """Of readings of one kind in one test."""
    return given or _RESOLUTION * float(np.abs(values).max(initial=0)) or 1.0


def _seconds(times: Any) -> np.ndarray:
    if np.asarray(times).dtype.kind == "m":
        times = np.asarray(times) / np.timedelta64(1, "s")
    if np.asarray(times).dtype.kind == "M":
        raise WorkbenchError(
            "times must count from the start of the test. Subtract that moment from the dates."
        )
    times = np.atleast_1d(finite_array("times", times))
    if times.ndim > 1 or times.min(initial=0) < 0 or times.max(initial=0) == 0:
        raise WorkbenchError("times must be a list of seconds since the test began, with none below zero.")
    return times


def _readings(name: str, values: Any, times: np.ndarray | None) -> Any:
    wanted = "one number in a steady test" if times is None else f"{len(times)} numbers, one a time"
    try:
        array = np.array(values, float).reshape(() if times is None else times.shape)
    except (TypeError, ValueError):
        raise WorkbenchError(f"{name} must be {wanted}, not {shown(values)}.") from None
    if np.isinf(array).any():
        raise WorkbenchError(f"{name} has an infinite value. Mark a gap with NaN.")
    return array.item() if times is None else array
