"""A fit in a view that rotates, with a time slider. It needs no connection and no running kernel."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..conditioning.microseismic.cloud import AXES, usable
from ..conditioning.microseismic.fit import FractureFit, has_times
from ..core.checks import whole
from ..geometry import Network
from ..geometry.shapes import ELLIPSE_CORNERS
from .microseismic import GREY, moment_text
from .style import COLOURS

_PALETTE = {
    "colorscale": [[k / 6, colour] for k, colour in enumerate([GREY, *COLOURS[:6]])],
    "cmin": -1,
    "cmax": 5,
}


def view(fit: FractureFit, *, steps: int = 12) -> Any:
    """Each of the slider's `steps` adds an equal share of the events, and the fractures that they wake.

    Doubtful fractures are faint. Hovering over a fracture's centre gives its id, angles and events.
    """
    rows = np.flatnonzero(usable(fit.events))
    moments, event_step, fracture_step = _schedule(fit, rows, whole("steps", steps, 1))
    xyz = fit.events[AXES].to_numpy(float)
    # Browsers draw in single precision, which is too coarse for UTM coordinates.
    origin = np.append(np.round(np.median(xyz[rows, :2], axis=0), -3), 0)
    sure = fit.network.attributes["confident"].to_numpy(bool)
    traces, born = [], []
    for step in range(max(len(moments), 1)):
        now = rows[event_step == step]
        layers = [_dots(xyz[now] - origin, fit.labels[now], 2 if len(rows) > 5000 else 2.5)]
        for chosen, opacity in ((sure, 0.45), (~sure, 0.12)):
            if (chosen := chosen & (fracture_step == step)).any():
                layers += _ellipses(fit.network.select(chosen), origin, opacity)
        traces += layers
        born += [step] * len(layers)
    scene = _scene(fit.network, origin)
    layout = {"scene": scene, "showlegend": False, "height": 600, "margin": {"l": 0, "r": 0, "t": 10, "b": 0}}
    layout["modebar"] = {"remove": ["resetCameraLastSave3d"]}
    sliders = [_slider(moments, np.array(born))] if moments else []
    return go.Figure(traces, layout | {"template": "none", "uirevision": "camera", "sliders": sliders})


def _schedule(fit: FractureFit, rows: np.ndarray, steps: int) -> tuple[list[Any], np.ndarray, np.ndarray]:
    """The end of each step, and the step of each event and fracture. Those with no time come last."""
    if not has_times(fit.events.iloc[rows]):
        return [], np.zeros(len(rows), int), np.zeros(len(fit.network), int)
    times = fit.events["time"].iloc[rows]
    moments = list(times.quantile(np.arange(1, steps + 1) / steps).drop_duplicates())

    def step_of(when: pd.Series) -> np.ndarray:
        return sum((~(when <= moment).to_numpy() for moment in moments[:-1]), np.zeros(len(when), int))

    return moments, step_of(times), step_of(fit.activation()["onset"].reindex(fit.network.ids))


def _coordinates(points: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(AXES, points.T.astype(np.float32), strict=True))


def _shades(labels: np.ndarray) -> np.ndarray:
    return np.where(labels < 0, -1, labels % 6).astype(np.int8)


def _dots(points: np.ndarray, labels: np.ndarray, size: float) -> Any:
    marker = {"size": size, "color": _shades(labels), **_PALETTE}
    return go.Scatter3d(**_coordinates(points), mode="markers", marker=marker, hoverinfo="skip")


def _ellipses(network: Network, origin: np.ndarray, opacity: float) -> list[Any]:
    fan = np.arange(1, ELLIPSE_CORNERS - 1, dtype=np.int32)
    hubs = np.repeat(network.offsets[:-1], len(fan)).astype(np.int32)
    spokes = hubs + np.tile(fan, len(network))
    mesh = go.Mesh3d(
        **_coordinates(network.points - origin),
        **_PALETTE,
        i=hubs,
        j=spokes,
        k=spokes + 1,
        intensity=_shades(network.ids[network.owners]),
        opacity=opacity,
        showscale=False,
        hoverinfo="skip",
    )
    texts = [
        f"Fracture {row.Index}: {row.events} events<br>dips {row.dip:.0f}° to {row.dip_direction:03.0f}°, "
        f"± {row.orientation_error:.1f}°<br>{_verdict(row)}"
        for row in network.table().itertuples()
    ]
    marker = {"size": 3, "color": "black", "symbol": "diamond"}
    centres = _coordinates(network.centres - origin)
    return [mesh, go.Scatter3d(**centres, mode="markers", marker=marker, text=texts, hoverinfo="text")]


def _verdict(row: Any) -> str:
    reason = getattr(row, "doubt", "")  # a fit saved by the first release has none
    return "confident" if row.confident else f"doubtful: {reason}".removesuffix(": ")


def _scene(network: Network, origin: np.ndarray) -> dict[str, Any]:
    """Fixed ranges and equal scales, so that nothing jumps as the slider moves."""
    domain = network.domain
    scene: dict[str, Any] = {"aspectmode": "manual", "camera": {"eye": {"x": 0.9, "y": -1.5, "z": 0.8}}}
    scene["aspectratio"] = dict(zip(AXES, 1.2 * domain.size / domain.size.max(), strict=True))
    for axis, low, high, shift in zip(AXES, domain.lower, domain.upper, origin, strict=True):
        title = f"{axis} {'−' if shift > 0 else '+'} {abs(shift):,.0f} (m)" if shift else f"{axis} (m)"
        scene[f"{axis}axis"] = {"title": title, "range": [low - shift, high - shift], "zeroline": False}
    return scene


def _slider(moments: list[Any], born: np.ndarray) -> dict[str, Any]:
    steps = [
        {"label": moment_text(moment), "method": "restyle", "args": [{"visible": (born <= step).tolist()}]}
        for step, moment in enumerate(moments)
    ]
    padding = {"l": 60, "r": 60, "b": 10}
    return {"steps": steps, "active": len(steps) - 1, "currentvalue": {"prefix": "Up to "}, "pad": padding}
