"""Well tests: the log–log figure, and how a calibration fits."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.errors import WorkbenchError
from .style import COLOURS, INK, axes_or_new, plain, subplots

_WINDOW = 0.2  # in the natural logarithm of time, to each side of a reading
_BEFORE, _AFTER = COLOURS[7], COLOURS[0]


def bourdet(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The derivative by ln t, from the nearest readings beyond a window to each side. NaN at the ends."""
    x, last = np.log(times), len(times) - 1
    left, right = np.searchsorted(x, x - _WINDOW, "right") - 1, np.searchsorted(x, x + _WINDOW)
    is_inner, left, right = (left >= 0) & (right <= last), left.clip(0), right.clip(max=last)
    behind, ahead = (np.where(is_inner, gap, np.nan) for gap in (x - x[left], x[right] - x))
    slopes = (values - values[left]) / behind, (values[right] - values) / ahead
    return (slopes[0] * ahead + slopes[1] * behind) / (behind + ahead)


def _longest_period(test: Any, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the period with most readings: the time since it began, the change, and the derivative.

    After a change of rate the derivative is taken by superposition time, which removes the earlier periods.
    """
    starts, steps = test.steps()
    known = np.flatnonzero(np.isfinite(values) & (test.times > 0))
    known = known[np.argsort(test.times[known])]
    times, values = test.times[known], values[known]
    periods = np.searchsorted(starts, times) - 1
    period = np.bincount(np.searchsorted(starts, test.times[test.times > 0]) - 1).argmax()
    own, earlier = periods == period, values[periods < period]
    change = np.abs(values[own] - (earlier[-1] if len(earlier) else 0))
    sizes = steps[:, np.abs(steps[period]).argmax()]
    logs = np.log(times[own, None] - starts[: period + 1]) @ sizes[: period + 1] / (sizes[period] or 1)
    lags = times[own] - starts[period]
    with np.errstate(divide="ignore", invalid="ignore"):
        return lags, change, bourdet(lags, change) / bourdet(lags, logs)


def diagnostic(test: Any, response: Any = None, ax: Any = None) -> Figure:
    """Readings as marks and a `response` as lines; or for a steady test, the pressure in each well."""
    ax, computed = axes_or_new(ax, (6.5, 4.5)), response.pressures if response else {}
    if not computed and not test.pressures:
        raise WorkbenchError("This test has no measured pressures to draw. Solve it with wb.solve_well_test.")
    names = [name for name in test.wells if name in computed or name in test.pressures]
    if test.times is None:
        for values, label, style in ((computed, "Computed", "_"), (test.pressures, "Measured", "o")):
            heights = [abs(values.get(name, np.nan)) or np.nan for name in names]
            if values:
                size = 14 if style == "_" else 5
                ax.semilogy([*map(plain, names)], heights, style, markersize=size, label=label)
        ax.set(xlabel="Well", ylabel="Change of pressure (Pa)")
    else:
        top = 0.0
        for number, name in enumerate(names):
            colour, label = COLOURS[number % len(COLOURS)], plain(name)
            for values, styles in ((test.pressures, ("o", "^")), (computed, ("-", "--"))):
                if name in values:
                    lags, change, slope = _longest_period(test, values[name])
                    ax.loglog(lags, change, styles[0], color=colour, markersize=4, label=label)
                    slope[~(slope > 0)] = np.nan
                    ax.loglog(lags, slope, styles[1], color=colour, markersize=4, mfc="none")
                    top, label = change.max(initial=top), ""
        keys = {"o": "Measured", "^": "Its derivative"} if test.pressures else {}
        for style, label in (keys | ({"-": "Computed", "--": "Its derivative"} if computed else {})).items():
            ax.plot([], [], style, color=INK, markersize=4, mfc="none" if style == "^" else INK, label=label)
        ax.set(xlabel="Time since the rate changed (s)", ylabel="Change of pressure, and dp / d ln t (Pa)")
        ax.set_ylim(max(ax.get_ylim()[0], 1e-4 * top), 2 * top or None)
    ax.legend(fontsize=8)
    ax.grid(alpha=0.4)
    return ax.figure


def fit(calibration: Any) -> Figure:
    readings, table = calibration.readings, calibration.table()
    if not len(readings):
        raise WorkbenchError("The tests have no readings, so there is no fit to draw.")
    figure, (left, right) = subplots(1, 2, size=(10.5, 4.4))
    is_pressure = (readings["kind"] == "pressure").to_numpy()
    shown = is_pressure | ~is_pressure.any()
    least = readings["resolution"][shown].to_numpy()
    unit = "Pa" if "pressure" in set(readings["kind"]) else "rate"
    measured = np.maximum(np.abs(readings["measured"][shown]), least)
    after = "After" if calibration.fitted else "Failed attempts"
    for values, colour, label in (
        (calibration.before, _BEFORE, "Before"),
        (calibration.after, _AFTER, after),
    ):
        sizes = np.clip(np.nan_to_num(np.abs(values[:, shown]), nan=np.inf), least, 1e3 * measured.max())
        low, middle, high = np.quantile(sizes, [0.1, 0.5, 0.9], axis=0)
        bars = [middle - low, high - middle]
        left.errorbar(measured, middle, bars, fmt="o", ms=3, lw=0.8, color=colour, label=label)
    left.plot(*[[measured.min(), measured.max()]] * 2, color=INK, linewidth=1)
    left.set(xscale="log", xlabel=f"Measured ({unit})")
    left.set(yscale="log", ylabel=f"Members' P10, P50 and P90 ({unit})")
    for column, style, colour in (
        ("before", "o", _BEFORE),
        ("left out", "s", COLOURS[1]),
        ("after", "o", _AFTER),
    ):
        label = after if column == "after" else column.capitalize()
        right.semilogy(table.index, table[column], style, color=colour, label=label)
    right.axhline(1, color=INK, linewidth=1)
    ticks = table.index[:: len(table) // 15 + 1]
    right.set(xlabel="Test", ylabel="Misfit (standard deviations)", xticks=ticks)
    for pane in (left, right):
        pane.legend()
        pane.grid(alpha=0.4)
    return figure
