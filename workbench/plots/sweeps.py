"""Figures of a sweep's table."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..core.checks import one_of
from ..core.errors import WorkbenchError
from .style import axes_or_new, plain


def against(
    table: pd.DataFrame,
    x: str,
    y: str,
    *,
    by: str | None = None,
    means: bool = True,
    labels: Mapping[str, str] | None = None,
    ax: Any = None,
) -> Any:
    """A dot for each run that succeeded and a line through the `means`, in a colour for each value of `by`.

    `labels` gives the text, with units, to show for a column's name.
    """
    names = [one_of("A column", name, list(table)) for name in (x, y, by) if name is not None]
    text = {name: plain((labels or {}).get(name, name)) for name in names}
    runs = table[table["status"] == "ok"].dropna(subset=[x, y])
    if runs.empty:
        raise WorkbenchError(f"No run that succeeded has both {x!r} and {y!r}. See the column 'error'.")
    if not pd.api.types.is_numeric_dtype(runs[x]):
        runs = runs.assign(**{x: runs[x].map(plain)})
    ax = axes_or_new(ax, (6.4, 4))
    for value, group in runs.groupby(by, dropna=False) if by else [(None, runs)]:
        [dots] = ax.plot(group[x], group[y], "o", markersize=4.5, alpha=0.6, label=plain(value))
        if means:
            mean = group.groupby(x)[y].mean()
            ax.plot(mean.index, mean.to_numpy(), color=dots.get_color())
    ax.set(xlabel=text[x], ylabel=text[y])
    if by:
        ax.legend(title=text[by])
    return ax.figure
