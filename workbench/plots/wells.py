"""Figures of well logs, their fitted correlations and their cross-validation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..conditioning.wells import CrossValidation, JointModel, LogFit, VonKarman
from ..conditioning.wells.logs import curves_of, gather
from ..conditioning.wells.zones import flattened
from .style import COLOURS, INK, blank_figure, legend_above, plain, subplots

NAMES = {"vp": "Vp", "vs": "Vs", "density": "Density"}
LABELS = {"vp": "Vp (m/s)", "vs": "Vs (m/s)", "density": "Density (kg/m³)"}
_MOST_WELLS = 8


def plot_logs(logs: Any) -> Figure:
    """Each curve against depth, above its histogram. Given a `LogFit`, it adds the trends."""
    table = logs.logs if isinstance(logs, LogFit) else gather(logs)
    names = curves_of(table)
    size = (3.1 * len(names) + 1, 6.2)
    figure, axes = subplots(2, len(names), size, squeeze=False, sharex="col", height_ratios=[4, 1])
    for name, track, histogram in zip(names, *axes, strict=True):
        for well, rows in table.groupby("well", sort=False):
            track.plot(rows[name], rows.depth, lw=0.6, label=plain(well))
        if isinstance(logs, LogFit):
            _draw_trends(track, logs, name)
        track.set(ylim=(table.depth.max() + 1, table.depth.min() - 1))
        track.tick_params(labelleft=name == names[0])
        histogram.hist(table[name].dropna(), 60, color=COLOURS[-1])
        histogram.set(xlabel=LABELS[name])
    axes[0, 0].set(ylabel="Depth (m)")
    axes[1, 0].set(ylabel="Samples")
    if table.well.nunique() <= _MOST_WELLS:
        legend_above(figure, axes[0, 0], 4)
    return figure


def _draw_trends(ax: Any, fit: LogFit, name: str) -> None:
    """With tops, a trend lies at another depth in each well."""
    depth, label = flattened(fit.logs, fit.layering).depth, "trend"
    for one in fit.parts:
        own = fit.logs[one.holds(depth)]
        for _, rows in own.groupby("well") if fit.layering else [("", own.sort_values("depth"))]:
            ax.plot(one.transforms[name].trend_at(depth[rows.index]), rows.depth, "--", c=INK, label=label)
            label = ""


def plot_fit(fit: LogFit, published: dict[str, VonKarman] | None = None) -> Figure:
    """The logs' correlations and spectra against the joint model, and any `published` fits by pair."""
    pairs = list(fit.table.index)
    rows = 1 + (len(pairs) > len(fit.model.names))
    figure = blank_figure((11.5, 2.5 * rows + 1.2))
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[2.2, 1])[0]
    axes = left.subplots(rows, len(fit.model.names), squeeze=False, sharex=True, sharey=True)
    for ax, pair in zip(axes.flat, pairs, strict=False):
        _draw_correlation(ax, fit, pair, (published or {}).get(pair))
    for ax in axes.flat[len(pairs) :]:
        ax.set_visible(False)
    left.supxlabel("Vertical lag (m)", size="medium")
    left.supylabel("Correlation of normal scores", size="medium")
    axes[0, 0].legend(frameon=False)
    _draw_spectra(right.subplots(), fit)
    return figure


def _draw_correlation(ax: Any, fit: LogFit, pair: str, published: VonKarman | None) -> None:
    lags, observed = fit.correlations.lag.values, fit.correlations.sel(pair=pair).values
    names = pair.split("–")
    ax.axhline(0, c=COLOURS[-1], lw=0.5)
    ax.plot(lags, observed, ".", ms=3, c=INK, label="logs")
    ax.plot(lags[1:], fit.model.covariance(names[0], names[-1], lags[1:]), c=COLOURS[0], label="joint model")
    if published is not None:
        curve = observed[0] * published.correlation(lags[1:])
        ax.plot(lags[1:], curve, "--", c=COLOURS[1], label="published")
    ax.set_title("–".join(NAMES[name] for name in names), size="medium")


def _draw_spectra(ax: Any, fit: LogFit) -> None:
    step = fit.parameters["step"]
    for (name, rows), colour in zip(fit.spectra().groupby("curve", sort=False), COLOURS, strict=False):
        model, k = fit.model.variables[name], rows.wavenumber.to_numpy()
        folded = model.spectrum(k[:, None] + 2 * np.pi / step * np.arange(-200, 201)).sum(axis=1)
        ax.loglog(k, rows.power, ".", c=colour, label=NAMES[name])
        ax.loglog(k, folded + model.nugget * step, c=colour, lw=1)
    ax.set(xlabel="Vertical wavenumber (rad/m)", ylabel="Power (m)")
    ax.set_title("Spectra: logs (dots) and model", size="medium")
    if ax.lines:
        ax.legend(frameon=False)


def plot_joint_model(model: JointModel) -> Figure:
    """Auto-correlations (solid) and cross-correlations (dashed) along each axis."""
    scales = np.array([one.scales for one in model.variables.values()])
    count = scales.shape[1]
    figure, axes = subplots(1, count, squeeze=False, sharey=True)
    for axis, ax in enumerate(axes[0]):
        distance = np.linspace(0, 4 * scales[:, axis].max(), 200)
        lags = distance if count == 1 else np.outer(distance, np.eye(count)[axis])
        for a, b in zip(*np.triu_indices(len(scales)), strict=True):
            first, second = model.names[a], model.names[b]
            if model.correlation[a, b]:
                curve = model.correlation[a, b] * model.cross(first, second).correlation(lags)
                label = plain(first if a == b else f"{first}–{second}")
                ax.plot(distance, curve, "-" if a == b else "--", label=label)
        ax.set(xlabel="Lag (m)" if count == 1 else f"Lag along axis {axis + 1} (m)")
    axes[0, 0].set(ylabel="Correlation")
    axes[0, 0].legend(frameon=False)
    return figure


def plot_cross_validation(validation: CrossValidation) -> Figure:
    """Up to four wells inside the intervals predicted without them, and the coverage of all."""
    curve = next(name for name in NAMES if name in set(validation.predictions.curve))
    wells = list(validation.predictions.query("curve == @curve").groupby("well", sort=False))[:4]
    figure, axes = subplots(1, len(wells) + 1, (11, 5), width_ratios=[1] * len(wells) + [1.4])
    for ax, (well, rows) in zip(axes, wells, strict=False):
        _draw_interval(ax, rows)
        ax.set(xlabel=LABELS[curve], title=plain(well))
    axes[0].set(ylabel="Depth (m)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False)
    coverage = validation.coverage(tuple(np.linspace(0, 1, 21)))
    axes[-1].plot([0, 1], [0, 1], ":", c=INK, label="ideal")
    for name, row in coverage.iterrows():
        axes[-1].plot(row.index, row.to_numpy(), label=NAMES[str(name)])
    axes[-1].set(xlabel="Level of the interval", ylabel="Share of the log inside it", aspect="equal")
    axes[-1].legend(frameon=False)
    return figure


def _draw_interval(ax: Any, rows: pd.DataFrame) -> None:
    ax.fill_betweenx(
        rows.depth, rows.low, rows.high, color=COLOURS[5], alpha=0.4, lw=0, label="90 % interval"
    )
    ax.plot(rows["median"], rows.depth, c=COLOURS[0], lw=1, label="median")
    ax.plot(rows.logged, rows.depth, c=INK, lw=0.7, label="log left out")
    ax.margins(y=0)
    ax.invert_yaxis()
