"""The figures of Seifollahi, Dowd and Xu. Most take a dict of titled networks or fits, a column each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..conditioning.microseismic import FractureFit, SyntheticCloud, event_distances
from ..conditioning.microseismic.cloud import usable
from ..conditioning.microseismic.ellipses import semi_axes_of, shapes_of
from ..geometry import Network, dip_of
from ..geometry.orientation import plane_axes
from .microseismic import cloud
from .style import COLOURS, subplots

_HISTORY = {
    "fractures": "Fractures",
    "f2": "Fracturing, f₂ (m²)",
    "f3": "Hull volumes, f₃ (m³)",
    "energy": "Objective, f (m²)",
}


def models(events: pd.DataFrame, networks: Mapping[str, Network]) -> Figure:
    """Figs 1 and 6: the events coloured by time, then each network."""
    layout = (2, 2, (10, 8)) if len(networks) == 3 else (1, len(networks) + 1, (11.5, 4.4))
    figure, axes = subplots(*layout, subplot_kw={"projection": "3d"})
    figure.set_layout_engine("constrained", rect=(0, 0, 0.97, 1))  # the layout overlooks the last z label
    cloud(events, ax=axes.flat[0])
    axes.flat[0].set_title(f"{usable(events).sum():,} events")
    for ax, (title, network) in zip(axes.flat[1:], networks.items(), strict=True):
        cloud(network=network, ax=ax)
        ax.set_title(f"{title}: {len(network)} fractures")
    return figure


def associations(fits: Mapping[str, FractureFit | SyntheticCloud]) -> Figure:
    """Figs 2 and 7: the events on each fracture, and their distances from it."""
    figure, axes = subplots(2, len(fits), (11.5, 5.4), squeeze=False)
    for (top, bottom), (title, fit) in zip(axes.T, fits.items(), strict=True):
        distances = (
            fit.distances if isinstance(fit, FractureFit) else event_distances(fit.network, fit.events)
        )
        distances = distances[usable(fit.events) & np.isfinite(distances)]
        counts = np.bincount(fit.labels[fit.labels >= 0], minlength=len(fit.network))
        _histogram(top, counts, "Events on a fracture", "Fractures", title)
        if len(distances):
            most, reach = np.quantile(distances, [0.95, 0.995])
            _histogram(bottom, distances, "Distance (m)", "Events", f"95 % within {most:.3g} m", reach)
    return figure


def history(fit: FractureFit, columns: tuple[str, ...] = tuple(_HISTORY)) -> Figure:
    """Figs 3, 8 and 11: the count and the parts of the objective as the run cools."""
    figure, axes = subplots(1, len(columns), (2.9 * len(columns), 2.9), squeeze=False)
    for ax, column in zip(axes.flat, columns, strict=True):
        ax.plot(fit.history["iteration"], fit.history[column])
        ax.set(xlabel="Iteration", ylabel=_HISTORY[column], yscale="log" if column == "energy" else "linear")
        ax.locator_params(axis="x", nbins=4)
    return figure


def sizes(networks: Mapping[str, Network]) -> Figure:
    """Figs 4 and 9: the major and minor semi-axes."""
    figure, axes = subplots(2, len(networks), (11.5, 5), squeeze=False)
    for column, (title, network) in zip(axes.T, networks.items(), strict=True):
        minor, major = np.sort(semi_axes_of(shapes_of(network)), axis=1).T
        _histogram(column[0], major, "Major semi-axis (m)", "Fractures", title)
        _histogram(column[1], minor, "Minor semi-axis (m)", "Fractures")
    return figure


def orientations(networks: Mapping[str, Network]) -> Figure:
    """Fig. 10: dip direction, dip, and the angle of the major axis from the line of dip."""
    figure, axes = subplots(len(networks), 3, (11.5, 2.4 * len(networks)), squeeze=False)
    for row, (title, network) in zip(axes, networks.items(), strict=True):
        major, (strike, up_dip) = shapes_of(network)["first"], plane_axes(network.normals)
        rotation = np.degrees(np.arctan2(np.sum(major * strike, axis=1), np.sum(major * up_dip, axis=1)))
        angles = (*dip_of(network.normals), rotation % 180)
        ranges = {"Dip direction": 360, "Dip": 90, "Rotation": 180}
        for ax, values, (name, top) in zip(row, angles, ranges.items(), strict=True):
            _histogram(ax, values, f"{name} (°)", "Fractures", title, top)
    return figure


def priors(runs: pd.DataFrame) -> Figure:
    """Fig. 5: the count before and after annealing, with a colour for each "setting" if there are any."""
    figure, ax = subplots(size=(8, 3.6))
    ax.axhspan(65, 80, color="0.85", label="The paper: 27 of 30 runs")
    for label, group in runs.groupby("setting", sort=False) if "setting" in runs else [("These runs", runs)]:
        (dots,) = ax.plot(group["prior"], group["final"], "o", alpha=0.7, label=label)
        if group["prior"].nunique() > 1:
            line = np.polynomial.Polynomial.fit(group["prior"], group["final"], 1)
            ax.plot(*line.linspace(2), color=dots.get_color(), linewidth=1)
    ax.set(xlabel="Fractures in the prior", ylabel="Fractures after annealing", ylim=(0, None))
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _histogram(
    ax: Any, values: np.ndarray, label: str, counted: str, title: str = "", top: Any = None
) -> None:
    span = (0, top or values.max(initial=0) or 1)
    ax.hist(values, bins=18, range=span, color=COLOURS[0], edgecolor="white", linewidth=0.5)
    ax.set(xlabel=label, ylabel=counted)
    ax.set_title(title, size=10)
    ax.locator_params(axis="x", nbins=5)
    ax.locator_params(axis="y", integer=True, nbins=5)
