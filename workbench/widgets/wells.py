"""A panel that turns well logs into a volume, slices it, and sends a wave through it."""

from pathlib import Path
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from ..conditioning.wells import JointModel, VonKarman, fit_logs, simulate_volume, synthetic_logs
from ..conditioning.wells.logs import CURVES
from ..core.errors import WorkbenchError
from ..io.logs import read_logs
from ..papers.huang_2012 import SNAPSHOTS, shot
from ..plots import volumes, waves, wells
from . import controls
from .panel import Panel

_UNSAID = ("as the file says", "")
_VIEWS = ["slices", "wavefield", "histograms", "logs", "fit"]


class WellLogsPanel(Panel):
    """Upload logs, or use synthetic ones. The result holds the "fit", the "volume" and the "shot"."""

    name = "volume"

    def __init__(self) -> None:
        inputs = {
            "logs": controls.Upload("Logs (LAS or table)"),
            "depth_unit": controls.choice("Unit of depth", [_UNSAID, ("m", "m"), ("ft", "ft")]),
            "sonic_unit": controls.choice(
                "Unit of Vp and Vs", [_UNSAID, *((unit, unit) for unit in ("m/s", "ft/s", "us/ft", "us/m"))]
            ),
            "scale_x": controls.slider("Scale along x (m)", 50, 5, 500, 5),
            "scale_y": controls.slider("Scale along y (m)", 100, 5, 500, 5),
            "fitted": controls.toggle("Fit scale, Hurst, correlation"),
            "scale_z": controls.slider("Vertical scale (m)", 10.0, 1, 50, 0.5),
            "hurst": controls.slider("Hurst number", 0.3, 0.05, 1, 0.05),
            "correlation": controls.slider("Vp–Vs correlation", 0.85, -0.95, 0.95, 0.05),
            "conditioned": controls.toggle("Condition on the wells", True),
            "spacing": controls.slider("Cell height (m)", 2.0, 0.5, 10, 0.5),
            "wave": controls.toggle("Send a wave", True),
            "seed": controls.number("Seed", 0),
        }
        views = {
            **{axis: controls.slider(f"Slice at {axis} (m)", 0.0, 0, 1) for axis in ("x", "y", "depth")},
            "view": controls.choice("Show", _VIEWS),
            "curve": controls.choice("Property", [(wells.NAMES[name], name) for name in CURVES]),
            "frame": controls.slider("Wavefield frame", SNAPSHOTS // 3, 0, SNAPSHOTS - 1),
        }
        super().__init__(inputs, views)
        self.player = ipywidgets.Play(views["frame"].value, min=0, max=SNAPSHOTS - 1, interval=350)
        self.player.observe(self._play, "value")
        self.extras.children = [ipywidgets.HBox([ipywidgets.Label("Animate the wave"), self.player])]

    def compute(self, logs: Path | None, **inputs: Any) -> dict[str, Any]:
        table = synthetic_logs() if logs is None else read_logs(self._files(), units=_units(inputs))
        fit = fit_logs(table, resamples=0)
        if inputs["fitted"]:
            model = fit.model_3d((inputs["scale_x"], inputs["scale_y"]))
        else:
            rock = VonKarman(_scales(inputs), inputs["hurst"])
            names = fit.model.names
            model = JointModel(dict.fromkeys(names, rock), _correlations(names, inputs["correlation"]))
        volume = simulate_volume(
            fit, model=model, spacing=_spacing(inputs), conditioned=inputs["conditioned"], seed=inputs["seed"]
        )
        elastic = inputs["wave"] and set(volume) == set(CURVES)
        return {"fit": fit, "volume": volume, "shot": shot(volume, fit.logs) if elastic else None}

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

    def draw(self, result: dict[str, Any], view: str, curve: str, frame: int, **point: float) -> Figure:
        fit, volume = result["fit"], result["volume"]
        if view == "wavefield" and result["shot"] is None:
            raise WorkbenchError(
                'There is no wave. It needs Vp, Vs and density, and "Send a wave" before Run.'
            )
        figure = {
            "slices": lambda: volumes.plot_slices(volume, curve, logs=fit.logs, **point),
            "wavefield": lambda: waves.snapshot(result["shot"], frame),
            "histograms": lambda: volumes.plot_histograms(volume, fit.logs),
            "logs": lambda: wells.plot_logs(fit),
            "fit": fit.plot,
        }[view]()
        if self._used["logs"] is None and view != "logs":
            figure.suptitle("From synthetic logs")
        return figure

    def code(self, logs: str | None, view: str, curve: str, frame: int, **values: Any) -> str:
        names = self.result["fit"].model.names
        lines = [
            "import workbench as wb",
            "from workbench.papers.huang_2012 import shot",
            "from workbench.plots import volumes, waves, wells",
            "",
            "logs = wb.wells.synthetic_logs()"
            if logs is None
            else f"logs = wb.read_logs({[file.name for file in self._files()]}, units={_units(values)})",
            "fit = wb.wells.fit_logs(logs, resamples=0)",
        ]
        if values["fitted"]:
            lines += [f"model = fit.model_3d({_scales(values)[:2]})"]
        else:
            lines += [
                f"rock = wb.VonKarman({_scales(values)}, hurst={values['hurst']})",
                f"correlation = {_correlations(names, values['correlation'])}",
                f"model = wb.wells.JointModel(dict.fromkeys({names}, rock), correlation)",
            ]
        point = ", ".join(f"{axis}={values[axis]}" for axis in ("x", "y", "depth"))
        figures = {
            "slices": f"volumes.plot_slices(volume, {curve!r}, logs=logs, {point})",
            "wavefield": f"waves.snapshot(result['shot'], {frame})",
            "histograms": "volumes.plot_histograms(volume, logs)",
            "logs": "wells.plot_logs(fit)",
            "fit": "fit.plot()",
        }
        wave = "None" if self.result["shot"] is None else "shot(volume, logs)"
        lines += [
            f"volume = wb.wells.simulate_volume(fit, model=model, spacing={_spacing(values)}, "
            f"conditioned={values['conditioned']}, seed={values['seed']})",
            f"result = {{'fit': fit, 'volume': volume, 'shot': {wave}}}",
            figures[view],
        ]
        return "\n".join(lines)

    def _files(self) -> list[Path]:
        return self.inputs["logs"].paths

    def _play(self, change: Any) -> None:
        self.views["frame"].value = change["new"]
        self.views["view"].value = "wavefield"


def _units(inputs: dict[str, Any]) -> dict[str, str]:
    units = {"depth": inputs["depth_unit"], "vp": inputs["sonic_unit"], "vs": inputs["sonic_unit"]}
    return {name: unit for name, unit in units.items() if unit}


def _scales(inputs: dict[str, Any]) -> tuple[float, ...]:
    return inputs["scale_x"], inputs["scale_y"], inputs["scale_z"]


def _spacing(inputs: dict[str, Any]) -> tuple[float, ...]:
    return 2 * inputs["spacing"], 2 * inputs["spacing"], inputs["spacing"]


def _correlations(names: list[str], velocities: float) -> list[list[float]]:
    """The velocities correlate with each other, and density with neither."""
    pairs = {frozenset(["vp", "vs"]): velocities}
    return [[1 if a == b else pairs.get(frozenset([a, b]), 0) for b in names] for a in names]
