"""A panel that turns well logs into a volume, slices it, and sends a wave through it."""

from functools import cache
from itertools import cycle
from types import MappingProxyType
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.figure import Figure

from ..conditioning.wells.logs import CURVES, gather
from ..core.errors import WorkbenchError
from ..core.units import figures
from ..papers.huang_2012 import SNAPSHOTS
from ..plots import volumes, waves, wells
from ..plots.style import COLOURS
from ..views import marks
from ..views.panes import Map, chart
from ..views.scene import Scene
from . import controls
from .loader import Loader, log_units
from .panel import Panel
from .picker import Picker
from .script import Script
from .sources import Source, as_source

_VIEWS = ["slices", "section", "wavefield", "histograms", "logs", "fit"]
_AXES = ("x", "y", "depth")
_FITTED_MODEL = "correlation = {'horizontal_scales': ($scale_x, $scale_y)}"
_CHOSEN_MODEL = """rock = wb.VonKarman(($scale_x, $scale_y, $scale_z), hurst=$hurst)
# The velocities correlate with each other, and density with neither.
names = fit.model.names
matrix = [[1 if a == b else $correlation if {a, b} == {"vp", "vs"} else 0 for b in names] for a in names]
correlation = {"model": wb.wells.JointModel(dict.fromkeys(names, rock), matrix)}"""
_VOLUME = """fit = wb.wells.fit_logs(logs, tops={tops}, resamples=0)
{model}
volume = wb.wells.simulate_volume(
    fit,
    **correlation,
    cell=($aspect * $spacing, $aspect * $spacing, $spacing),
    conditioned=$conditioned,
    seed=$seed,
)
has_wave = $wave and {{"vp", "vs", "density"}} <= set(volume)
result = {{"fit": fit, "volume": volume, "shot": shot(volume, fit.logs) if has_wave else None}}"""


class WellLogsPanel(Panel):
    """Fills a volume from your logs, or synthetic ones. The result holds the "fit", "volume" and "shot".

    `settings` are starting values for the controls, as in ``WellLogsPanel(logs="well.las", seed=3)``.
    """

    name = "volume"
    tools = ("Slice",)
    _grids = MappingProxyType({".vtk": "volume"})

    def __init__(self, **settings: Any) -> None:
        loader = Loader("Logs (LAS or table)", "logs")
        along = "The length along {} over which the rock stays alike. Logs cannot give it."
        inputs = {
            "logs": loader.data,
            **{name: loader.options[name] for name in ("depth_unit", "sonic_unit")},
            "tops": Picker("Formation tops", "tops", "None", "A table of tops, or one file for each well."),
            "scale_x": controls.slider("Scale along x (m)", 50, 5, 500, 5, help=along.format("x")),
            "scale_y": controls.slider("Scale along y (m)", 100, 5, 500, 5, help=along.format("y")),
            "fitted": controls.toggle(
                "Fit the next three to the logs",
                help="Take the vertical scale, Hurst number and correlation from the logs.",
            ),
            "scale_z": controls.slider(
                "Vertical scale (m)", 10.0, 1, 50, 0.5, help="The depth over which the rock stays alike."
            ),
            "hurst": controls.slider(
                "Hurst number",
                0.3,
                0.05,
                1,
                0.05,
                help="Roughness: near 0 is grainy, 0.5 is exponential, and 1 is smooth.",
            ),
            "correlation": controls.slider(
                "Vp–Vs correlation", 0.85, -0.95, 0.95, 0.05, help="How closely Vs follows Vp at one point."
            ),
            "conditioned": controls.toggle(
                "Condition on the wells", True, help="Whether the volume must equal the logs at the wells."
            ),
            "spacing": controls.slider(
                "Cell height (m)", 2.0, 0.5, 10, 0.5, help="The height of the volume's cells."
            ),
            "aspect": controls.slider(
                "Cell width over height", 2, 1, 200, help="Raise it for wells that are far apart."
            ),
            "wave": controls.toggle(
                "Send a wave", True, help="Fire a shot in one section. It needs Vp, Vs and density."
            ),
            "seed": controls.seed(),
        }
        views = {
            **{
                axis: controls.slider(f"Slice at {axis} (m)", 0.0, 0, 1, help="Where the volume is cut.")
                for axis in _AXES
            },
            "view": controls.choice(
                "Show", _VIEWS, help="The volume, the wave, or how they compare with the logs."
            ),
            "curve": controls.choice(
                "Property", [(wells.NAMES[name], name) for name in CURVES], help="What the slices show."
            ),
            "frame": controls.slider(
                "Wavefield frame",
                SNAPSHOTS // 3,
                0,
                SNAPSHOTS - 1,
                help="The moment of the wave that is shown.",
            ),
        }
        super().__init__(inputs, views, loader)
        self.player = ipywidgets.Play(views["frame"].value, min=0, max=SNAPSHOTS - 1, interval=150)
        self.player.observe(self._play, "value")
        self.extras.children = [ipywidgets.HBox([ipywidgets.Label("Animate the wave"), self.player])]
        self.view.observe(self._slice_through, "clicked")
        self.set(**settings)

    def preview(self, logs: Source | None, **_: Any) -> Scene:
        source = logs or _synthetic()
        table, charts = gather(source.data), []
        for name in (name for name in CURVES if name in table):
            holes = table.dropna(subset=name).groupby("well", sort=False)
            profiles = (hole[[name, "depth"]] for _, hole in holes)
            curves = [marks.line(points, colour, 1) for points, colour in zip(profiles, cycle(COLOURS))]
            title = f"{source.label}: {wells.NAMES[name]}"
            charts.append(chart(wells.LABELS[name], "Depth (m)", *curves, title=title))
            charts[-1].y["autorange"] = "reversed"
        return Scene(charts, editable=False)

    def compute(self, logs: Any, **inputs: Any) -> dict[str, Any]:
        return self.code(logs, **controls.values(self.views) | inputs).run()

    def adjust_views(self, result: dict[str, Any]) -> None:
        volume, first = result["volume"], result["fit"].logs.iloc[0]
        for axis, step in zip(("x", "y", "depth"), volume.attrs["spacing"], strict=True):
            slider, low, high = self.views[axis], float(volume[axis][0]), float(volume[axis][-1])
            if (slider.min, slider.max) != (low, high):
                # Widen, move, then narrow: the browser would send back a value that a new limit had clipped.
                slider.min, slider.max = min(slider.min, low), max(slider.max, high)
                slider.value = float(volume.depth[volume.depth.size // 2] if axis == "depth" else first[axis])
                slider.min, slider.max, slider.step, slider.readout_format = low, high, step, ".0f"
        if self.views["curve"].value not in volume:
            self.views["curve"].value = next(iter(volume))
        if result["shot"] is None and self.views["view"].value == "wavefield":
            self.views["view"].value = "slices"

    def picture(
        self, result: dict[str, Any], view: str, curve: str, frame: int, **point: float
    ) -> Scene | None:
        if view == "wavefield":
            speeds = (_shot(result).snapshots ** 2).sum("component") ** 0.5
            now, most = speeds.isel(time=frame), np.percentile(speeds[::3], 99.5)
            title = f"{self._label()}, after {1000 * now['time'].item():.0f} ms"
            return Scene([_sheet(now, title, "Particle speed (m/s)", "magma", (0, most))], editable=False)
        if view != "slices":
            return None
        values, logs, panes = result["volume"][curve], result["fit"].logs, []
        limits = np.percentile(values.values.ravel()[:: values.size // 50_000 + 1], [0.5, 99.5])
        for axis in ("y", "x", "depth"):
            sheet = values.sel({axis: point[axis]}, method="nearest")
            title = f"{self._label()}, " * (axis == "y") + f"{axis} = {sheet[axis].item():.0f} m"
            pane = _sheet(sheet, title, wells.LABELS[curve], "viridis", limits)
            pane.under[0]["showscale"] = axis == "depth"
            reach = result["volume"].attrs["spacing"][_AXES.index(axis)]
            near = logs[np.abs(logs[axis] - point[axis]) <= reach][list(sheet.dims)].drop_duplicates()
            pane.over = [marks.dots(near, "white", 6 if axis == "depth" else 1.5)]
            panes.append(pane)
        return Scene([*panes])

    def describe(self, result: dict[str, Any]) -> str:
        curve = self.views["curve"].value
        values = result["volume"][curve]
        cells = " × ".join(str(result["volume"].sizes[axis]) for axis in _AXES)
        mean, spread = figures(values.mean().item(), 4), figures(values.std().item())
        return (
            f"<b>{wells.LABELS[curve]} has a mean of {mean}</b> and a standard deviation of {spread}, "
            f"in {cells} cells."
        )

    def draw(self, result: dict[str, Any], view: str, curve: str, frame: int, **point: float) -> Figure:
        fit, volume = result["fit"], result["volume"]
        figure = {
            "slices": lambda: volumes.plot_slices(volume, curve, logs=fit.logs, **point),
            "section": lambda: volumes.plot_fence(volume, fit, curve),
            "wavefield": lambda: waves.snapshot(_shot(result), frame),
            "histograms": lambda: volumes.plot_histograms(volume, fit.logs),
            "logs": lambda: wells.plot_logs(fit),
            "fit": fit.plot,
        }[view]()
        if self._label() == "Synthetic" and view != "logs":
            figure.suptitle("From synthetic logs")
        return figure

    def code(self, logs: Any, view: str, curve: str, frame: int, **values: Any) -> Script:
        point = ", ".join(f"{axis}={values[axis]}" for axis in _AXES)
        figures = {
            "slices": f"volumes.plot_slices(volume, {curve!r}, logs=fit.logs, {point})",
            "section": f"volumes.plot_fence(volume, fit, {curve!r})",
            "wavefield": f"waves.snapshot(result['shot'], {frame})",
            "histograms": "volumes.plot_histograms(volume, fit.logs)",
            "logs": "wells_plots.plot_logs(fit)",
            "fit": "fit.plot()",
        }
        tops = values.get("tops")
        units = log_units(values["depth_unit"], values["sonic_unit"])
        return Script(
            {"logs": as_source(logs, "logs", units=units) or _synthetic()} | ({"tops": tops} if tops else {}),
            _VOLUME.format(model=_FITTED_MODEL if values["fitted"] else _CHOSEN_MODEL, tops=tops and "tops"),
            {"aspect": 2} | values,
            figures[view],
            mean=f"volume[{curve!r}].mean().item()",
        )

    def _slice_through(self, change: Any) -> None:
        pane, *place = change["new"]
        for axis, value in zip((pane.x, pane.y), place, strict=True):
            self.views[axis["meta"]].value = value

    def _play(self, change: Any) -> None:
        self.views["frame"].value = change["new"]
        self.views["view"].value = "wavefield"


@cache
def _synthetic() -> Source:
    return Source.made("wb.wells.synthetic_logs()", "Synthetic")


def _shot(result: dict[str, Any]) -> Any:
    if result["shot"] is None:
        raise WorkbenchError('There is no wave. It needs Vp, Vs and density, and "Send a wave" before Run.')
    return result["shot"]


def _sheet(values: Any, title: str, label: str, colours: str, limits: Any) -> Map:
    across, down = values.dims
    x, y = ({"title": {"text": f"{name} (m)"}, "meta": name, "constrain": "domain"} for name in values.dims)
    for look, name in ((x, across), (y, down)):
        look["range"] = values[name].values[[-1, 0] if name == "depth" else [0, -1]].tolist()
    image = marks.field(values[across], values[down], values, label, marks.shades(colours), limits)
    return Map(title, under=[image], x=x, y=y, linked=False)
