"""A forecast before and after calibration."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.ensemble import Ensemble
from .style import COLOURS, INK, subplots

_UNITS = {"(m³/s)": ("(l/min)", 6e4), "(s)": ("(days)", 1 / 86400)}


def curves(before: Ensemble, after: Ensemble) -> dict[str, list[tuple[np.ndarray, str, str]]]:
    """By measure, the points, the colour and the percentiles of each cumulative distribution.

    A rate of 0 or an infinite time keeps its share, but has no point.
    """
    found: dict[str, list[tuple[np.ndarray, str, str]]] = {}
    for ensemble, label, colour in ((before, "Before", COLOURS[7]), (after, "After", COLOURS[0])):
        widened = ", widened" * (ensemble.widening > 1)
        for name, values in ensemble.values().items():
            title, _, unit = str(name).capitalize().rpartition(" ")
            unit, size = _UNITS.get(unit, (str(name).split()[-1], 1))
            marks = ", ".join(f"{size * value:.3g}" for value in ensemble.table().loc[name].iloc[:3])
            points = np.c_[np.sort(size * values), np.linspace(0, 1, len(values))]
            points = points[np.isfinite(points[:, 0]) & (points[:, 0] > 0)]
            found.setdefault(f"{title} {unit}", []).append((points, colour, f"{label}{widened}: {marks}"))
    return found


def before_and_after(before: Ensemble, after: Ensemble) -> Figure:
    """A pane for each measure of two forecasts."""
    figure, axes = subplots(1, len(found := curves(before, after)), (3.7 * len(found), 4.2))
    for pane, (name, lines) in zip(axes, found.items(), strict=True):
        pane.set(xscale="log", xlabel=name, ylabel="Share with less", ylim=(-0.03, 1.03))
        for points, colour, label in lines:
            pane.plot(*points.T, "o-", color=colour, markersize=3, label=label)
        pane.legend(title="P10, P50, P90", loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return figure


def by_stage(forecasts: pd.DataFrame) -> Figure:
    """P10, P50 and P90 over the "truth", from a table with a row for each site, stage and measure."""
    measures, stages = (forecasts.index.unique(level) for level in ("measure", "stage"))
    figure, axes = subplots(1, len(measures), (5.6 * len(measures), 4), squeeze=False)
    for ax, measure in zip(axes[0], measures, strict=True):
        for place, stage in enumerate(stages):
            rows = forecasts.xs((stage, measure), level=("stage", "measure"))
            ratios = rows[["P10", "P50", "P90"]].div(rows["truth"], axis=0).clip(1e-3, 1e3).sort_values("P50")
            places = place + np.linspace(-0.4, 0.4, len(rows) + 2)[1:-1]
            ax.vlines(places, ratios["P10"], ratios["P90"], f"C{place}", linewidth=1.2)
            ax.plot(places, ratios["P50"], ".", color=f"C{place}")
        ax.axhline(1, color=INK, linewidth=0.8)
        ax.set(yscale="log", ylabel="Forecast over truth", title=measure.split(" (")[0].capitalize())
        ax.set_xticks(range(len(stages)), stages)
    return figure
