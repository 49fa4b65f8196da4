"""Events and their fractures as one scene, which the panel shows live and `fit.view()` with a time slider."""

from typing import Any

import numpy as np
import pandas as pd

from ..conditioning.microseismic.cloud import AXES, usable
from ..conditioning.microseismic.fit import FractureFit, has_times
from ..core.checks import whole
from ..geometry import Network
from ..plots.microseismic import GREY, moment_text
from ..plots.style import COLOURS, INK
from . import marks
from .panes import Block, Map, Orientations, origin_of
from .scene import Scene

_ROOM = {"l": 50, "r": 40, "b": 100}  # pixels, for the slider and its labels


def scene_of(title: str, network: Network, xyz: np.ndarray, colours: marks.Colouring | str) -> Scene:
    """The events and the fractures in perspective and in plan, and the fractures' poles."""
    block, size = Block(title, network=network, opacity=0.35), 1.5 if len(xyz) > 5000 else 2.5
    block.over = [marks.dots((xyz - block.origin).astype(np.float32), colours, size)]
    plan = Map("Plan", network, under=[marks.dots(xyz[:, :2], colours, size + 0.5)])
    return Scene([block], [plan, Orientations("Poles, lower hemisphere", network=network)], "confident")


def by_fracture(labels: np.ndarray) -> marks.Colouring:
    """Six colours in turn, and grey for -1."""
    return marks.Colouring(np.where(labels >= 0, labels % 6, 6).astype(np.int8), [*COLOURS[:6], GREY])


def timeline(fit: FractureFit, steps: int) -> Any:
    """A plotly figure whose slider adds, at each step, equally many events and the fractures they wake."""
    import plotly.graph_objects as go

    rows = np.flatnonzero(usable(fit.events))
    moments, event_step, fracture_step = _schedule(fit, rows, whole("steps", steps, 1))
    xyz, traces, born = fit.events[AXES].to_numpy(float), [], []
    for step in range(max(len(moments), 1)):
        now, woken = rows[event_step == step], fit.network.select(fracture_step == step)
        layers = scene_of("", woken, xyz[now], by_fracture(fit.labels[now])).figure("confident", 0)["data"]
        layers = [layer for layer in layers if not layer.get("showlegend")] + _names(woken)
        traces += layers
        born += [step] * len(layers)
    frame = scene_of("", fit.network, xyz[:0], GREY).standalone("confident")
    key = [trace for trace in frame["data"] if trace.get("showlegend")]
    stops = [
        {"label": moment_text(moment), "method": "restyle", "args": [{"visible": shown.tolist()}]}
        for step, moment in enumerate(moments)
        for shown in [np.append(born, [0] * len(key)) <= step]
    ]
    slider = {"steps": stops, "active": len(stops) - 1, "currentvalue": {"prefix": "Up to "}}
    figure = go.Figure(traces + key, frame["layout"])
    return figure.update_layout(sliders=[slider] if stops else [], height=560, margin=_ROOM)


def _schedule(fit: FractureFit, rows: np.ndarray, steps: int) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """The end of each step, and the step of each event and fracture. Those with no time come last."""
    if not has_times(fit.events.iloc[rows]):
        return [], np.zeros(len(rows), int), np.zeros(len(fit.network), int)
    times = fit.events["time"].iloc[rows]
    moments = list(times.quantile(np.arange(1, steps + 1) / steps).drop_duplicates())

    def step_of(when: pd.Series) -> np.ndarray:
        return sum((~(when <= moment).to_numpy() for moment in moments[:-1]), np.zeros(len(when), int))

    return moments, step_of(times), step_of(fit.activation()["onset"].reindex(fit.network.ids))


def _names(network: Network) -> list[marks.Trace]:
    """A mark to point at on each fracture, since no kernel is there to say what lies under the pointer."""
    texts = [
        f"Fracture {row.Index}: {row.events} events<br>dips {row.dip:.0f}° to {row.dip_direction:03.0f}°<br>"
        + ("confident" if row.confident else getattr(row, "doubt", "doubtful"))
        for row in network.table().itertuples()
    ]
    centres = network.centres - origin_of(network.domain)
    return [marks.dots(centres, INK, 3, text=texts, hoverinfo="text")] if texts else []
