"""From a trace map to its statistics, and to networks like it."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..conditioning.outcrop import MAP_WEIGHTS, describe_map, match_outcrop
from ..geometry import Network
from ..papers.field_study import synthetic_map
from ..plots.outcrop import beside_map
from ..views.panes import Map, Orientations
from ..views.scene import Scene
from ..views.sketch import Sketch
from . import controls
from .loader import Loader
from .panel import Panel
from .sources import BLANK, Source, as_source


class OutcropPanel(Panel):
    """The result holds the map's "description" and a list of "realisations".

    `settings` are starting values for the controls, as in ``OutcropPanel(traces="map.shp", seed=3)``.
    """

    name = "outcrop"
    tools, sketched = ("Hold fixed", "Fracture", "Outline", "Scanline"), ("fixed", "outline")
    onward = ("flow", "seismic")

    def __init__(self, **settings: Any) -> None:
        loader = Loader("Trace map", "traces")
        inputs = {
            "traces": loader.data,
            "area": loader.outline,
            "count": controls.slider(
                "Realisations (count)",
                2,
                1,
                10,
                help="How many networks to make, each with a seed of its own.",
            ),
            "sets": controls.slider(
                "Sets (0: find them)",
                0,
                0,
                5,
                help="The number of directions, each with scanlines of its own.",
            ),
            "nodes": controls.slider(
                "Weight of the nodes",
                int(MAP_WEIGHTS.nodes),
                0,
                10,
                help="How much the shares of crossings, abutments and free tips count.",
            ),
            "seed": controls.seed(),
        }
        number = controls.slider("Realisation", 1, 1, 2, help="Which one is shown, downloaded and sent on.")
        super().__init__(inputs, {"number": number}, loader)
        self.set(**settings)

    def preview(self, traces: Source | None, **_: Any) -> Scene:
        source = _map(traces, None)
        return Scene.of(source.data, source.label)

    def compute(
        self, traces: Any, area: Any, count: int, sets: int, nodes: int, seed: int, sketch: Sketch = BLANK
    ) -> Any:
        mapped = _map(traces, area).sketched(sketch).data
        fixed = None if sketch.fixed is None else np.isin(mapped.ids, sketch.fixed.ids)
        description = describe_map(mapped, sets=sets or None)
        options: dict[str, Any] = {
            "fixed": fixed,
            "sets": sets or None,
            "weights": replace(MAP_WEIGHTS, nodes=nodes),
        }
        realisations: list[Any] = []
        while len(realisations) < count and not any(run.reason == "interrupted" for run in realisations):
            realisations.append(match_outcrop(mapped, seed + len(realisations), **options))
        return {"description": description, "realisations": realisations}

    def adjust_views(self, result: dict[str, Any]) -> None:
        self.views["number"].max = len(result["realisations"])

    def picture(self, result: dict[str, Any], number: int) -> Scene:
        run = result["realisations"][number - 1]
        maps = [Map(self._label(), run.mapped), Map(f"Realisation {number}", run.network)]
        return Scene(
            [*maps],
            [Orientations("Azimuths", network=run.mapped), Orientations("Azimuths", network=run.network)],
        )

    def describe(self, result: dict[str, Any]) -> str:
        run = result["realisations"][self.views["number"].value - 1]
        return run._repr_html_() + controls.folded(
            "The map's statistics", result["description"]._repr_html_()
        )

    def draw(self, result: dict[str, Any], number: int) -> Figure:
        return beside_map(result["realisations"][number - 1], f"Realisation {number}")

    def fractures(self) -> Network:
        return self.result["realisations"][self.views["number"].value - 1].network

    def code(
        self,
        traces: Any,
        area: Any,
        count: int,
        sets: int,
        nodes: int,
        seed: int,
        number: int,
        sketch: Sketch = BLANK,
    ) -> str:
        fixed = None if sketch.fixed is None else f"np.isin(mapped.ids, {sketch.fixed.ids.tolist()})"
        made = len(self.result["realisations"]) if self.result else count
        return (
            "from dataclasses import replace\n\nimport numpy as np\n\nimport workbench as wb\n"
            + "from workbench.papers.field_study import synthetic_map\n" * (traces is None)
            + f"\nmapped = {_map(traces, area).sketched(sketch).code}\n"
            f"sets, fixed = {sets or None}, {fixed}\n"
            f"weights = replace(wb.outcrop.MAP_WEIGHTS, nodes={nodes})\n"
            f"seeds = range({seed}, {seed + made})\n"
            "options = dict(fixed=fixed, sets=sets, weights=weights)\n"
            "runs = [wb.match_outcrop(mapped, seed, **options) for seed in seeds]\n"
            'result = {"description": wb.outcrop.describe_map(mapped, sets=sets), "realisations": runs}\n'
            f"runs[{number - 1}].plot()"
        )


def _map(traces: Any, area: Any) -> Source:
    given = as_source(traces, "traces", area=area and str(area))
    return given or _synthetic()


@cache
def _synthetic() -> Source:
    return Source(synthetic_map(), "Synthetic", lambda: "synthetic_map()")
