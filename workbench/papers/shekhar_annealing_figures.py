"""Figs 1 to 8 of Shekhar & Gibson (2011), and how Figs 9 and 11 depend on the band of fractures."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..annealing import Annealed
from ..plots.networks import trace_map
from ..plots.style import COLOURS, subplots
from .shekhar_annealing import CUTOFF, SWEEPS, CutoffStudy, FieldModel
from .shekhar_gibson_2011 import Measures

_LENGTH_CASES = ("orientation", "length, mean kept", "length, mean free")


def starting_model(study: CutoffStudy) -> Figure:
    figure, axes = subplots(1, 2, (9.5, 4.5))
    trace_map(study.model, axes[0])
    trace_map(study.model.clip((0, 0, 1000, 1000)), axes[1])
    axes[0].set_title("Fig. 1a: the test model")
    axes[1].set_title("Fig. 1b: a detail")
    return figure


def influence(study: CutoffStudy) -> Figure:
    figure, (turn, stretch, total) = subplots(1, 3, (11.5, 3.4))
    turn.plot(study.pairs.iloc[:, 0])
    stretch.plot(study.pairs.iloc[:, 1:], label=list(study.pairs)[1:])
    stretch.legend()
    total.plot(study.totals["energy"], "o-")
    titles = {turn: "Fig. 2a: one neighbour turned by 15°", stretch: "Fig. 2b: one neighbour stretched"}
    for ax, title in titles.items():
        ax.set(title=title, xlabel="Distance (m)", ylabel="Change of energy (m)")
    total.set(title="All pairs together", xlabel="Cutoff (m)", ylabel="Energy (m)", xlim=0, ylim=0)
    total.ticklabel_format(axis="y", scilimits=(0, 4))
    for ax in figure.axes:
        ax.axvline(CUTOFF, color="0.5", linestyle=":")
    return figure


def energies(runs: dict[str, Annealed]) -> Figure:
    figure, (left, right) = subplots(1, 2, (10, 4), width_ratios=[1, 1.4])
    trace_map(runs["orientation"].initial, left)
    left.set_title("Fig. 3a: the start")
    for name in _LENGTH_CASES:
        right.plot(SWEEPS * runs[name].history["step"], runs[name].history["energy"], label=name, linewidth=1)
    right.set(title="Fig. 3b", xlabel="Sweep", ylabel="Energy (m)")
    right.legend()
    return figure


def distributions(runs: dict[str, Annealed]) -> Figure:
    figure, (left, right) = subplots(1, 2, (10, 3.4))
    networks = [runs[name].network for name in _LENGTH_CASES]
    left.hist([network.azimuths for network in networks], np.arange(0, 181, 10), label=_LENGTH_CASES)
    right.hist([network.lengths for network in networks], np.arange(-2.5, 110, 5), label=_LENGTH_CASES)
    left.set(title="Fig. 4a", xlabel="Azimuth (°)", ylabel="Count", xticks=range(0, 181, 45))
    right.set(title="Fig. 4b", xlabel="Length (m)", ylabel="Count")
    right.legend()
    return figure


def displacements(runs: dict[str, Annealed]) -> Figure:
    figure, axes = subplots(1, 4, (11.5, 2.9))
    distances = runs["position"].displacements()
    for ax, label, sweep in zip(axes, ("5a", "5b", "6a", "6b"), (SWEEPS, 2000, 8000, 10_000), strict=True):
        ax.hist(distances.sel(step=sweep // SWEEPS), 12, edgecolor="white")
        ax.set(title=f"Fig. {label}: {sweep:,} sweeps", xlabel="Distance from start (m)", ylabel="Count")
    for ax in axes[2:]:
        ax.axvline(75, color="0.5", linestyle=":")
    return figure


def field(model: FieldModel) -> Figure:
    figure, axes = subplots(2, 2, (9.5, 9))
    run = model.annealed
    maps = {"7a: the start": run.initial, "8a: annealed": run.network, "8b: turned to 45°": model.network}
    for ax, (title, network) in zip(axes.flat[[0, 2, 3]], maps.items(), strict=True):
        trace_map(network, ax)
        ax.set_title(f"Fig. {title}")
    axes[0, 1].plot(run.history["moves"] / len(run.network), run.history["energy"])
    axes[0, 1].set(title="Fig. 7b", xlabel="Sweep", ylabel="Energy (m)", box_aspect=1)
    return figure


def band_widths(bands: Mapping[str, Measures], no_band: Measures) -> Figure:
    """The two results that hang on the band, for every seed and survey, beside their thresholds."""
    figure, axes = subplots(1, 2, (11, 3.6))
    cases = {**bands, "no band": no_band}
    panels = (
        ("set_correlation", 0.7, "Fig. 9: correlation of the two sets' densities"),
        ("reversed", 10, "Fig. 11: share of the map reversed at 36° (%)"),
    )
    for ax, (name, threshold, title) in zip(axes, panels, strict=True):
        for place, seeded in enumerate(cases.values()):
            values = np.ravel([each[name] for each in seeded])
            ax.plot(np.full(len(values), place), values, "o", color=COLOURS[0], alpha=0.6)
        ax.axhline(threshold, color="0.5", linestyle=":")
        ax.set_xticks(range(len(cases)), [label.replace(", ", ",\n") for label in cases], fontsize="small")
        ax.set(title=title, xlabel="Width of the band")
    return figure
