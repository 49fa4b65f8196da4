"""A panel that fits fractures to a catalogue of events."""

import json
from pathlib import Path
from typing import Any

import ipywidgets
from matplotlib.figure import Figure

from ..conditioning.microseismic import FractureFit, PaperSettings, fit_fractures
from ..io.events import read_events
from ..papers.seifollahi import synthetic_reservoir
from ..plots.microseismic import overview
from . import controls
from .panel import Panel

_EVENTS, _FRACTURES = 1200, 10
_UNSAID = ("as the file says", "")  # not None, which a dropdown shows as a blank


class MicroseismicPanel(Panel):
    """Upload a catalogue, or use a synthetic one. An error of 0 takes the file's, or estimates it."""

    name = "fractures"

    def __init__(self, *, mode: str = "adaptive") -> None:
        inputs = {
            "catalogue": controls.Upload("Catalogue"),
            "location_error": controls.number("Error (m; 0 is auto)", 0.0),
            "unit": controls.choice(
                "Lengths (unit)", [_UNSAID, *((unit, unit) for unit in ("m", "km", "ft"))]
            ),
            "vertical_unit": controls.choice(
                "Depths (vertical_unit)", [_UNSAID, *((unit, unit) for unit in ("m", "km", "ft"))]
            ),
            "vertical": controls.choice(
                "z points (vertical)", [_UNSAID, ("up: elevation", "up"), ("down: depth", "down")]
            ),
            "day_first": controls.choice(
                "Dates (day_first)", [_UNSAID, ("day first", True), ("month first", False)]
            ),
            "mode": controls.choice("Mode", [("adaptive", "adaptive"), ("the paper's", "paper")], mode),
            "iterations": controls.slider("The paper's iterations", 2000, 0, 64_000, 500),
            "seed": controls.number("Seed", 0),
        }
        views = {
            "until": controls.slider("Time (share of events)", 1.0, 0.02, 1.0, 0.02),
            "colour_by": controls.choice("Colour by", ["fracture", "time"]),
            "confident": controls.toggle("Confident only"),
        }
        super().__init__(inputs, views)
        self.scene = ipywidgets.Output()
        self.extras.children = [self.scene]

    def compute(
        self,
        catalogue: Path | None,
        location_error: float,
        mode: str,
        iterations: int,
        seed: int,
        **reading: Any,
    ) -> FractureFit:
        if catalogue is None:
            cloud = synthetic_reservoir(_EVENTS, fractures=_FRACTURES)
            events, known = cloud.events, cloud.location_error
        else:
            events, known = read_events(catalogue, **_given(reading)), None
        settings = PaperSettings(iterations=iterations) if mode == "paper" else None
        return fit_fractures(events, location_error or known, mode=mode, settings=settings, seed=seed)

    def adjust_views(self, result: FractureFit) -> None:
        # Setting the outputs works from the worker thread, where capturing a display does not.
        data = {
            "application/vnd.plotly.v1+json": json.loads(result.view().to_json()),
            "text/plain": "3D view",
        }
        self.scene.outputs = ({"output_type": "display_data", "data": data, "metadata": {}},)

    def draw(self, result: FractureFit, **views: Any) -> Figure:
        figure = overview(result, **views)
        if self._used["catalogue"] is None:
            figure.suptitle("Synthetic events")
        return figure

    def code(
        self,
        catalogue: str | None,
        location_error: float,
        mode: str,
        iterations: int,
        seed: int,
        until: float,
        colour_by: str,
        confident: bool,
        **reading: Any,
    ) -> str:
        lines = ["import workbench as wb", "from workbench.plots.microseismic import overview"]
        if catalogue is None:
            lines += ["from workbench.papers.seifollahi import synthetic_reservoir", ""]
            lines += [
                f"cloud = synthetic_reservoir({_EVENTS}, fractures={_FRACTURES})",
                "events = cloud.events",
            ]
        else:
            given = "".join(f", {name}={value!r}" for name, value in _given(reading).items())
            lines += ["", f"events = wb.read_events({catalogue!r}{given})"]
        error = location_error or ("cloud.location_error" if catalogue is None else None)
        paper = f", mode='paper', settings=wb.microseismic.PaperSettings(iterations={iterations})"
        lines += [
            f"result = wb.fit_fractures(events, {error}{paper if mode == 'paper' else ''}, seed={seed})",
            f"overview(result, until={until}, colour_by={colour_by!r}, confident={confident})",
        ]
        return "\n".join(lines)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value != ""}
