"""Figures of an elastic-energy annealing run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..annealing import Annealed
from ..geometry import Network
from . import networks
from .style import COLOURS, blank_figure, subplots

_LABELS = {
    "energy": "Energy (m)",
    "order": "Order parameter",
    "acceptance": "Acceptance",
    "mean_length": "Mean length (m)",
    "temperature": "Temperature (m)",
}


def before_and_after(result: Annealed) -> Figure:
    """Maps and orientations of the free fractures, before and after, over the history."""
    figure = blank_figure((10.5, 8.4))
    figure.set_layout_engine("constrained", h_pad=0.12)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.8, 1.1])[:, 0]
    for column, (title, network) in enumerate({"Before": result.initial, "After": result.network}.items()):
        _network(network, result.fixed, title, top.add_subplot, 1, 2, column + 1)
        _orientations(network.select(~result.fixed), bottom.add_subplot, 1, 3, 2 * column + 1)
    _cooling(result.history, bottom.add_subplot(1, 3, 2))
    return figure


def state(network: Network, fixed: np.ndarray, history: pd.DataFrame, step: int) -> Figure:
    """One moment of a run: the network, its orientations, and where that is in the cooling."""
    figure = blank_figure((10, 5))
    figure.set_layout_engine(None)  # fixed places redraw faster, and hold still while scrubbing
    row = history.iloc[step]
    title = f"Step {row['step']:.0f}: temperature {row['temperature']:.3g}, order {row['order']:.2f}"
    _network(network, fixed, title, figure.add_axes, (0.09, 0.1, 0.45, 0.83))
    _orientations(network.select(~fixed), figure.add_axes, (0.68, 0.59, 0.2, 0.35))
    ax = figure.add_axes((0.65, 0.1, 0.27, 0.31))
    _cooling(history, ax)
    ax.axvline(row["step"], color="0.4", linestyle=":")
    return figure


def history(result: Annealed, columns: Sequence[str] = ("energy", "order", "acceptance")) -> Figure:
    """Columns of the history against the temperature step."""
    figure, axes = subplots(1, len(columns), (3.6 * len(columns), 3), squeeze=False)
    for ax, column in zip(axes[0], columns, strict=True):
        ax.plot(result.history["step"], result.history[column])
        ax.set(xlabel="Temperature step", ylabel=_LABELS.get(column, column))
        ax.set_yscale("log" if column == "temperature" else "linear")
    return figure


def gallery(results: Mapping[str, Annealed]) -> Figure:
    """A row for each run: the network before and after, its final orientations and its lengths."""
    figure = blank_figure((11.5, 2.9 * len(results)))
    rows = figure.subfigures(len(results), 1, squeeze=False)[:, 0]
    for row, (name, result) in zip(rows, results.items(), strict=True):
        for column, (when, network) in enumerate({"before": result.initial, "after": result.network}.items()):
            _network(network, result.fixed, f"{name}, {when}", row.add_subplot, 1, 4, column + 1)
        _orientations(result.network, row.add_subplot, 1, 4, 3)
        networks.length_distribution(result.network, row.add_subplot(1, 4, 4))
    return figure


def _network(network: Network, fixed: np.ndarray, title: str, add_axes: Any, *place: Any) -> None:
    """Draw the network on new axes, which `add_axes` makes at `place`."""
    ax = add_axes(*place, projection="3d" if network.ndim == 3 else None)
    roles = pd.Categorical.from_codes(fixed.astype(int), ["free", "fixed"])
    networks.draw(network, ax, colour_by=roles if fixed.any() else None)
    ax.set_title(title, fontsize=11)


def _orientations(network: Network, add_axes: Any, *place: Any) -> None:
    ax = add_axes(*place, projection=networks.orientation_projection(network.ndim))
    (networks.rose if network.ndim == 2 else networks.stereonet)(network, ax)


def _cooling(history: pd.DataFrame, ax: Any) -> None:
    ax.set_xlabel("Temperature step")
    ax.ticklabel_format(axis="y", scilimits=(-3, 5))
    for axis, column, colour in zip((ax, ax.twinx()), ("energy", "order"), COLOURS, strict=False):
        axis.plot(history["step"], history[column], color=colour)
        axis.set_ylabel(_LABELS[column], color=colour)
        axis.locator_params(nbins=5)
