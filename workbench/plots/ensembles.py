"""The range of an ensemble."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..core.ensemble import PERCENTILES
from ..core.errors import WorkbenchError
from .style import COLOURS, INK, plain, subplots


def distributions(values: pd.DataFrame, table: pd.DataFrame, ax: Any = None) -> Figure:
    """A pane for each column of `values`, with the percentiles of `table` marked."""
    count = values.shape[1]
    if count == 0 or (ax is not None and count > 1):
        raise WorkbenchError(
            f"These realisations have {count} measures. Choose one with measure=, a function of a "
            "realisation."
        )
    columns = min(count, 3)
    axes = [ax] if ax is not None else subplots(-(-count // columns), columns, squeeze=False)[1].ravel()
    for pane, name in zip(axes, values, strict=False):
        known = np.sort(values[name].dropna())
        pane.plot(known, np.linspace(0, 1, len(known)), "o-", color=COLOURS[0], markersize=3, linewidth=1)
        marks = table.loc[name, list(PERCENTILES)]
        pane.plot(marks, PERCENTILES.values(), "D", color=INK, markerfacecolor="white")
        pane.set_title(", ".join(f"{label} {value:.3g}" for label, value in marks.items()), fontsize=10)
        spans_decades = len(known) and known[0] > 0 and known[-1] > 100 * known[0]
        pane.set(xlabel=plain(name), ylabel="Share of realisations with less", ylim=(-0.03, 1.03))
        pane.set_xscale("log" if spans_decades else "linear")
        pane.grid(alpha=0.4)
    for pane in axes[count:]:
        pane.remove()
    return axes[0].figure
