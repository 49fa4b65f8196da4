"""Figures that set generated networks beside a map."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..geometry import Network
from .networks import trace_map
from .style import COLOURS, INK, plain, subplots


def examples(networks: Mapping[str, Network]) -> Figure:
    """Trace maps under their names, two to a row."""
    rows = -(-len(networks) // 2)
    figure, axes = subplots(rows, 2, size=(9, 4.2 * rows), squeeze=False)
    for ax, (name, network) in zip(axes.flat, networks.items(), strict=False):
        trace_map(network, ax)
        ax.set_title(plain(name[:1].upper() + name[1:]))
    for ax in axes.flat[len(networks) :]:
        ax.remove()
    return figure


def ensembles(values: pd.DataFrame, labels: Mapping[str, str], reference: str) -> Figure:
    """A panel for each column in `labels`: a dot a network, and a line for the row `reference`."""
    groups = values.drop(index=reference).groupby(level=0, sort=False)
    rows = -(-len(labels) // 2)
    height = rows * (0.7 + 0.3 * groups.ngroups)
    figure, axes = subplots(rows, 2, size=(10, height), sharey=True, squeeze=False)
    for ax, (column, label) in zip(axes.flat, labels.items(), strict=False):
        for level, (_, group) in enumerate(groups):
            heights = level + np.linspace(-0.2, 0.2, len(group))
            ax.plot(group[column], heights, "o", color=COLOURS[level % len(COLOURS)], markersize=4, alpha=0.8)
        line = ax.axvline(values.loc[reference, column], color=INK, linestyle="--", linewidth=1.2)
        ax.set(xlabel=label, ylim=(groups.ngroups - 0.5, -0.5))
        if values[column].max() > 100 * values[column].min() > 0:
            ax.set_xscale("log")
        ax.set_yticks(range(groups.ngroups), [plain(name) for name, _ in groups])
    figure.legend([line], [f"The {reference}'s own value"], loc="outside upper center", frameon=False)
    return figure
