"""A panel that fits fractures to a catalogue of events."""

import json
from functools import cache
from html import escape
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..conditioning.microseismic import FractureFit
from ..conditioning.microseismic.fit import has_times
from ..geometry import Domain, Network
from ..geometry.intersections import connect_wells
from ..plots.microseismic import GREY, overview
from ..views import marks
from ..views.microseismic import by_fracture, scene_of
from ..views.scene import Scene
from . import controls
from .loader import Loader
from .panel import Panel
from .script import Script
from .sources import Source, as_source

_CLOUD = "synthetic_reservoir(1200, fractures=10)"
_READING = ("unit", "vertical_unit", "vertical", "day_first")
_XYZ = ["x", "y", "z"]


class MicroseismicPanel(Panel):
    """Fits your catalogue, or a synthetic one. An error of 0 takes the file's, or estimates it.

    `settings` are starting values for the controls, as in ``MicroseismicPanel(catalogue="events.csv")``.
    """

    name = "fractures"
    tools, onward = ("Well", "Section"), ("flow",)

    def __init__(self, *, mode: str = "adaptive", **settings: Any) -> None:
        loader = Loader("Catalogue", "events")
        inputs = {
            "catalogue": loader.data,
            "location_error": controls.number(
                "Location error (m)",
                0.0,
                0,
                1e5,
                help="One standard deviation. 0 takes the file's own, or estimates it.",
            ),
            **{name: loader.options[name] for name in _READING},
            "mode": controls.choice(
                "Mode",
                [("adaptive", "adaptive"), ("the paper's", "paper")],
                mode,
                help="The adaptive mode keeps only what the events support.",
            ),
            "iterations": controls.slider(
                "Iterations (count)",
                2000,
                0,
                64_000,
                500,
                help="The length of the annealing, in the paper's mode only.",
            ),
            "seed": controls.seed(),
        }
        views = {
            "until": controls.slider(
                "Time (share of events)",
                1.0,
                0.02,
                1.0,
                0.02,
                help="Show only the earliest events, and the fractures that they woke.",
            ),
            "colour_by": controls.choice(
                "Colour events by", ["fracture", "time"], help="Events that no fracture explains are grey."
            ),
            "confident": controls.toggle(
                "Confident only", help="Hide the fractures that the events do not clearly support."
            ),
        }
        super().__init__(inputs, views, loader)
        self._sends_doubted = controls.toggle(
            "Send doubted planes too", help="Otherwise only the confident fractures go on to flow."
        )
        self.extras.children = [self._sends_doubted]
        self.set(**settings)

    @property
    def scene(self) -> Any:
        """The fit's own 3D view, which needs no running kernel, as an Output widget."""
        data = (
            {}
            if self.result is None
            else {"application/vnd.plotly.v1+json": json.loads(self.result.view().to_json())}
        )
        return ipywidgets.Output(outputs=({"output_type": "display_data", "data": data, "metadata": {}},))

    def preview(self, catalogue: Source | None, **_: Any) -> Scene:
        source = catalogue or _synthetic()
        xyz = source.data[_XYZ].dropna().to_numpy(float)
        nothing = Network.from_polygons([], Domain.around(xyz))
        return Scene(scene_of(source.label, nothing, xyz, GREY).panes[:2], editable=False)

    def compute(
        self, catalogue: Any, location_error: float, mode: str, iterations: int, seed: int, **reading: Any
    ) -> FractureFit:
        return self.code(catalogue, location_error, mode, iterations, seed, 1, "", False, **reading).run()

    def picture(self, result: FractureFit, until: float, colour_by: str, confident: bool) -> Scene:
        events = result.events
        order = events["time"] if has_times(events) else pd.Series(np.arange(len(events)))
        share = order.rank(method="first", pct=True, na_option="bottom").to_numpy()
        shown = (share <= until) & events[_XYZ].notna().all(axis=1).to_numpy()
        network = result.confident if confident else result.network
        if until < 1:
            network = network.select(np.isin(network.ids, result.labels[shown]))
        labels = result.labels[shown]
        colours = by_fracture(np.where(np.isin(labels, network.ids), labels, -1))
        if colour_by == "time":
            colours = marks.graded(share[shown], 0, 1, marks.shades("viridis"))
        return scene_of(self._label(), network, events[_XYZ].to_numpy(float)[shown], colours)

    def describe(self, result: FractureFit) -> str:
        return self._between_wells() + result._repr_html_()

    def _between_wells(self) -> str:
        network, places = self.fractures(), self.view.sketch.wells[-2:]
        if len(places) < 2 or not len(network):
            return ""
        wells = [[(x, y, network.domain.upper[2]), (x, y, network.domain.lower[2])] for x, y in places]
        link = connect_wells(network, *wells)
        way = f"are joined by the fractures {link.path.tolist()}" if link.connected else "are not joined"
        return f"<b>{escape(f'The last two wells, taken as vertical, {way}.')}</b><br>"

    def draw(self, result: FractureFit, **views: Any) -> Figure:
        figure = overview(result, **views)
        if self._label() == "Synthetic":
            figure.suptitle("Synthetic events")
        return figure

    def fractures(self) -> Network:
        return self.result.confident if self.views["confident"].value else self.result.network

    def _choice(self) -> int:
        return int(self._sends_doubted.value and not self.views["confident"].value)

    def _sent(self, choice: int) -> tuple[str, str]:
        part, which = (".network", "All planes") if choice else (".confident", "Confident planes")
        return part, f"{which} in {self._label()}"

    def code(
        self,
        catalogue: Any,
        location_error: float,
        mode: str,
        iterations: int,
        seed: int,
        until: float,
        colour_by: str,
        confident: bool,
        **reading: Any,
    ) -> Script:
        source = as_source(catalogue, "events", **reading) or _synthetic()
        known = _synthetic_cloud().data.location_error if catalogue is None else None
        papers = ", mode='paper', settings=wb.microseismic.PaperSettings(iterations=$iterations)"
        views = f"until={until}, colour_by={colour_by!r}, confident={confident}"
        return Script(
            {"events": source},
            f"result = wb.fit_fractures(events, $location_error{papers * (mode == 'paper')}, seed=$seed)",
            {
                "location_error": location_error or np.asarray(known).tolist(),
                "iterations": iterations,
                "seed": seed,
            },
            f"microseismic_plots.overview(result, {views})",
            fractures="len(result.network)",
            confident="len(result.confident)",
        )


@cache
def _synthetic_cloud() -> Source:
    return Source.made(_CLOUD, "Synthetic")


def _synthetic() -> Source:
    return Source(_synthetic_cloud().data.events.copy(), "Synthetic", lambda: f"{_CLOUD}.events")
